"""What a specification with `[[pattern]]` must give."""

from sparsebeam.model.basics.errors import InputError
from sparsebeam.model.demands.pattern import REGION_KINDS
from sparsebeam.model.key_paths import pattern_key
from sparsebeam.model.rules.consistency import check_sides
from sparsebeam.model.rules.near_rules import check_scan_fits
from sparsebeam.model.statement import Statement

_RATIOS = (1e-3, 100)  # of frequencies; beyond these, one of the two has lost its unit


def check_patterns(spec: Statement) -> None:
    """Those rules that no one pattern is to blame for."""
    _check_table(spec)
    for name, side in spec.sides.items():
        sets = 1 if side.array.other_weights is None else 1 + len(side.array.other_weights)
        if sets not in (1, len(spec.patterns), len(spec.all_patterns)):
            raise InputError(
                f"{name} has {sets} sets of weights for {len(spec.pattern_labels)} patterns; give one, or one each",
                key=(name, "file"),
            )
        if side.array.shared_amplitudes and not (spec.patterns or spec.table):
            raise InputError(
                f"{name}.shared_amplitudes ties several [[pattern]] tables; add them, or leave it out",
                key=(name, "shared_amplitudes"),
            )
    if not spec.all_patterns:
        return
    if spec.patterns:
        _check_tables(spec)
    _check_names(spec)
    _check_frequencies(spec)
    check_sides(spec)


def _check_table(spec: Statement) -> None:
    marks, targets = tuple(one.scanned_to for one in spec.patterns), spec.table_targets
    if any(marks):
        if strays := set(marks) - set(targets):
            place = next(place for place, mark in enumerate(marks) if mark in (strays - {None} or strays))
            raise InputError(
                "scanned_to marks the patterns that were made for a beam table; leave it out",
                key=("pattern", place, "scanned_to"),
            )
        return
    if spec.table is None or spec.scanned_to is not None:
        return
    if spec.beam is not None:
        check_scan_fits(spec.table, spec.beam)
    for place, pattern in enumerate(spec.patterns):
        if pattern.beam is not None:
            check_scan_fits(spec.table, pattern.beam, ("pattern", place, "beam"))


def _check_tables(spec: Statement) -> None:
    for key in (*REGION_KINDS, "beam"):
        if getattr(spec, key):
            heading, name = "[{}]" if key == "beam" else "[[{}]]", key.removesuffix("s")
            raise InputError(
                f"{heading.format(name)} stands beside [[pattern]], and so belongs to none; "
                f"put it in each pattern that it is for, as {heading.format('pattern.' + name)}",
                key=("beam",) if key == "beam" else (name, 0),
            )


def _check_names(spec: Statement) -> None:
    seen: dict[str, int] = {}
    for place, name in enumerate(spec.pattern_names, 1):
        if (first := seen.setdefault(name, place)) != place:
            raise InputError(
                f"patterns {first} and {place} are both named {name!r}; give each a name of its own",
                key=(*pattern_key(spec, place - 1), "name"),
            )


def _check_frequencies(spec: Statement) -> None:
    for place, pattern in enumerate(spec.all_patterns):
        label, ratio = spec.pattern_labels[place], spec.frequency_ratios[place]
        if pattern.frequency_hz is None:
            continue
        if spec.frequency_hz is None:
            raise InputError(
                f"{label} has a frequency, and the specification none; "
                "give the one at which lengths count as wavelengths, at the top of the file",
                key=("frequency",),
            )
        if not _RATIOS[0] <= ratio <= _RATIOS[1]:
            raise InputError(
                f'{label}: frequency is far from that of the specification; give its unit, as in "4 kHz"',
                key=(*pattern_key(spec, place), "frequency"),
            )
