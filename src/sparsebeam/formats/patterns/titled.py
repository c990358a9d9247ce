"""Patterns in tables whose titles say what each column holds: a row for each direction, or a column for each cut."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from sparsebeam.formats.patterns.components import Components, angle_deg, read_components
from sparsebeam.formats.patterns.far_field import FarField, joined
from sparsebeam.formats.patterns.titles import Title, fixed_quantity, parse_title
from sparsebeam.formats.tables.table import MOST_RADIANS, RADIANS
from sparsebeam.formats.text import chosen_option, option
from sparsebeam.formats.units import HERTZ
from sparsebeam.model.basics.errors import InputError
from sparsebeam.model.basics.numeric import Floats, Indices

NO_PATTERN = (
    "this is no pattern that can be read; give .ffd, .ffs, .ffe, .cut, .msi, a CST export, NEC output, "
    "a table with titles such as theta_deg, phi_deg, gain_db, phase_deg, or a matrix whose first row is all angles"
)

_ANGLES = ("theta", "elevation", "angle", "phi", "azimuth")
_ROUND_Z_DEG = np.arange(0.0, 360, 30)
_SURELY_HERTZ = 1e7  # a bare frequency of this size is in no larger unit
_MAY_BE_PHASE = re.compile(r"\b(ph|pha|phs|psi|ψ|delay)\b")
_MAY_BE_CUT = re.compile(r"^(horizontal|vertical|azimuth|elevation)$|\b(plane|cut)\b")
_MAY_BE_SWEPT = re.compile(r"\b(port|element|site|channel|antenna|beam|state|freq|wavelength|lambda|pol)")


def list_pattern_columns() -> str:
    return f"list what each column holds in {option('columns')}, with - for one to skip: theta_deg,phi_deg,-,gain_db"


def unknown_titles(names: Sequence[str], lacking: str) -> InputError:
    return InputError(
        f"this is no pattern that can be read, as no title of {', '.join(names)[:80]!r} names {lacking}; "
        + list_pattern_columns()
    )


@dataclass(frozen=True, eq=False)
class Columns:
    """`read` gives a column's numbers, and `texts` its cells where they need not be numbers.

    `power` says that linear magnitudes are squares, and `degrees` that angles without a unit are degrees.
    """

    names: Sequence[str]
    read: Callable[[int], Floats]
    lines: Indices
    texts: Callable[[int], Sequence[str]] | None = None
    ignore: Sequence[str] = ()
    power: bool = False
    degrees: bool = False

    @cached_property
    def titles(self) -> list[Title]:
        left_out = {self._place(name) for name in self.ignore}
        return [parse_title(place, name) for place, name in enumerate(self.names) if place not in left_out]

    def _place(self, name: str) -> int:
        """The column that a number stands for, or a name, which may lack its unit."""
        if name in map(str, range(1, len(self.names) + 1)):
            return int(name) - 1
        same = [
            title for title in self.names if name.lower() in (title.lower(), re.split(r" *[\[(]", title.lower())[0])
        ]
        return self.names.index(same[0] if len(same) == 1 else chosen_option("ignore", name, self.names))

    def labels(self, place: int) -> Sequence[str]:
        return self.texts(place) if self.texts else [f"{value:g}" for value in self.read(place)]


def from_columns(columns: Columns) -> list[FarField]:
    """One field for each frequency, port or other variable, whether it changes down the rows or across the titles."""
    titles = columns.titles
    values = [title for title in titles if title.part]
    if all(title.part == "ratio" for title in values):
        values += [title for title in titles if not title.axis and not title.part and (title.in_db or title.fixed)]
    if not any(title.axis in _ANGLES for title in titles):
        raise unknown_titles(columns.names, "an angle")
    if all(title.part == "ratio" for title in values):
        raise unknown_titles(columns.names, "a gain or a field")
    axes = _axes(columns)
    _check_named_planes(titles)
    cuts = _cuts(columns, values)
    others = [title for title in titles if not title.axis and title not in values]
    swept = _swept(columns, axes, others)
    others = [title for title in others if title not in swept]
    _check_ignored(columns, others, all(parts.has_phase for parts in cuts.values()))
    kept = {title.place for title in titles} - {title.place for title in others}
    ignored = [_name(columns, place) for place in range(len(columns.names)) if place not in kept]
    used = [title.text for title in titles if title.axis or title in swept]
    fields = []
    for label, rows in _row_blocks(columns, axes, swept):
        blocks: dict[tuple[float | None, str], list[FarField]] = {}
        for fixed, parts in cuts.items():
            cut = _cut({axis: numbers[rows] for axis, numbers in axes.items()}, dict(fixed), parts, rows, columns.lines)
            blocks.setdefault((cut.frequency_hz, cut.label), []).append(cut)
        for own in blocks.values():
            if len({(*sorted(cut.components), cut.has_phase) for cut in own}) > 1:
                raise InputError("the cuts hold different quantities; export the same ones at every phi")
            field = joined(own)
            # A lone cut round the horizon says no more of the way that the element faces than an azimuth does.
            if "theta" not in axes and (field.theta_deg == 90).all():
                field = replace(field, azimuthal=True)
            name = " and ".join(filter(None, (label, field.label)))
            fields.append(replace(field, label=name, used=(*used, *field.used), ignored=(*field.ignored, *ignored)))
    return fields


def _name(columns: Columns, place: int) -> str:
    return columns.names[place] or f"column {place + 1}"


def _axes(columns: Columns) -> dict[str, Floats]:
    """The angles in degrees and the frequencies in hertz that columns hold."""
    axes: dict[str, Floats] = {}
    degrees = columns.degrees
    for axis in (*_ANGLES, "freq"):
        for title in (title for title in columns.titles if title.axis == axis):
            if axis == "freq":
                numbers = _frequencies_hz(title, columns.read(title.place))
            else:
                numbers = angle_deg(title, columns.read, degrees)
                degrees = degrees or (abs(numbers).max() > MOST_RADIANS and RADIANS.get(title.unit) != 1)
            if not np.allclose(axes.setdefault(axis, numbers), numbers):
                raise InputError(f"two columns hold different values of {axis}; name one in {option('ignore')}")
    return axes


def _frequencies_hz(title: Title, values: Floats) -> Floats:
    if title.unit not in HERTZ and (title.unit not in ("", "linear") or values.min() < _SURELY_HERTZ):
        raise InputError(f"the frequency {title.text!r} has no unit; end its title in _hz, _mhz or _ghz")
    return values * HERTZ.get(title.unit, 1.0)


def _cuts(columns: Columns, values: list[Title]) -> dict[tuple[tuple[str, str], ...], Components]:
    """The components for each set of fixed values that the titles name. A title that names none serves them all."""
    sets = list(dict.fromkeys(title.fixed for title in values if title.fixed)) or [()]
    own = {fixed: [title for title in values if title.fixed in (fixed, ())] for fixed in sets}
    return {fixed: read_components(titles, columns.read, columns.power) for fixed, titles in own.items()}


def _swept(columns: Columns, axes: dict[str, Floats], others: list[Title]) -> list[Title]:
    """The unknown columns that tell apart rows of the same direction and frequency."""
    if not others:
        return []
    keys = np.column_stack(list(axes.values()))
    counts = np.unique(keys, axis=0, return_counts=True)[1]
    swept, told = list[Title](), len(counts)
    for title in others:
        names, codes = np.unique(columns.labels(title.place), return_inverse=True)
        if 1 < len(names) <= counts.max() and len(np.unique(wider := np.column_stack([keys, codes]), axis=0)) > told:
            swept, keys, told = [*swept, title], wider, len(np.unique(wider, axis=0))
    return swept


def _check_named_planes(titles: list[Title]) -> None:
    planes = [title.text for title in titles if _MAY_BE_CUT.search(title.words) and title.in_db and not title.fixed]
    if len(planes) > 1 and sum(title.axis in _ANGLES for title in titles) == 1:
        raise InputError(
            f"{planes[0]!r} and {planes[1]!r} may be cuts, but not at a known phi; put that in their titles, "
            "such as phi=0 and phi=90, or title polarisations as hpol_db and vpol_db"
        )


def _check_ignored(columns: Columns, others: list[Title], has_phase: bool) -> None:
    for title in others:
        is_phase = not has_phase and (title.unit in RADIANS or _MAY_BE_PHASE.search(title.words))
        if (is_phase or _MAY_BE_SWEPT.search(title.words)) and len(set(columns.labels(title.place))) > 1:
            doubt = "changes within one pattern; give every direction for each of its values"
            doubt = "may be a phase; title it phase_deg or phase_rad" if is_phase else doubt
            raise InputError(f"the column {title.text!r} {doubt}, or name it in {option('ignore')}")


def _row_blocks(columns: Columns, axes: dict[str, Floats], swept: list[Title]) -> Iterator[tuple[str, Indices]]:
    """The label and rows of each block: by rising frequency, then by rising number or in the order of the file."""
    labels = [columns.labels(title.place) for title in swept]
    keys = np.column_stack([axes.get("freq", np.zeros(len(columns.lines))), *map(_ranks, labels)])
    blocks = np.unique(keys, axis=0, return_inverse=True)[1].ravel()
    order = np.argsort(blocks, kind="stable")
    for rows in np.split(order, np.flatnonzero(np.diff(blocks[order])) + 1):
        yield " and ".join(f"{title.text} = {cells[rows[0]]}" for title, cells in zip(swept, labels, strict=True)), rows


def _ranks(labels: Sequence[str]) -> Indices:
    names = list(dict.fromkeys(labels))
    if len({re.sub(r"\d+", "", name) for name in names}) == 1:
        names.sort(key=lambda name: [int(digits) for digits in re.findall(r"\d{1,18}", name)])
    ranks = {name: rank for rank, name in enumerate(names)}
    return np.array([ranks[label] for label in labels])


def _cut(axes: dict[str, Floats], fixed: dict[str, str], parts: Components, rows: Indices, lines: Indices) -> FarField:
    """Some rows of one set of columns, at the angles and frequency that other columns or their own titles give."""
    stated = {axis: np.full(len(rows), _fixed_value(axis, fixed[axis])) for axis in fixed if axis in (*_ANGLES, "freq")}
    angles = stated | axes
    frequency_hz = float(angles.pop("freq", [0])[0]) or None
    theta, phi, azimuthal, assumed = _directions(angles)
    if phi is None:
        theta, phi = np.tile(theta, len(_ROUND_Z_DEG)), np.repeat(_ROUND_Z_DEG, len(rows))
        rows = np.tile(rows, len(_ROUND_Z_DEG))
    return FarField(
        theta,
        phi,
        {name: values[rows] for name, values in parts.values.items()},
        lines[rows],
        frequency_hz,
        parts.has_phase,
        label=" and ".join(f"{name} = {value}" for name, value in fixed.items() if name not in stated),
        azimuthal=azimuthal,
        used=tuple(title.text for title in parts.used),
        ignored=tuple(title.text for title in parts.ignored),
        assumed=assumed,
    )


def _fixed_value(axis: str, text: str) -> float:
    value, unit = fixed_quantity(text) or (np.nan, "")
    scales = HERTZ if axis == "freq" else {name: np.degrees(size) for name, size in RADIANS.items()} | {"": 1.0}
    if unit not in scales or not np.isfinite(value):
        example = "2.4GHz" if axis == "freq" else "90deg"
        raise InputError(f"a title has {axis} = {text}; give a number with its unit, such as {example}")
    return float(value * scales[unit])


def _directions(angles: dict[str, Floats]) -> tuple[Floats, Floats | None, bool, tuple[str, ...]]:
    """Theta; phi, or None for every phi; whether these stand for elevation and azimuth; and what is assumed."""
    downs: list[str] = [axis for axis in ("theta", "elevation") if axis in angles]
    rounds: list[str] = [axis for axis in ("phi", "azimuth") if axis in angles]
    if "angle" in angles:  # it is whichever of the two is not given otherwise
        (rounds if downs and not rounds else downs).append("angle")
    if len(downs) > 1 or len(rounds) > 1:
        raise InputError(
            f"the angles {', '.join(downs + rounds)} are too many; name those to leave out in {option('ignore')}"
        )
    down, around = (angles[axis[0]] if axis else None for axis in (downs, rounds))
    if down is None:
        assert around is not None
        return np.full(len(around), 90.0), around, True, ("the cut is at elevation 0",)
    if downs == ["elevation"] or (downs, rounds) == (["angle"], ["azimuth"]):
        if down.min() >= 0 and 90 < down.max() <= 180:
            raise InputError(f"elevation runs from {down.min():g} to {down.max():g}; title it theta if 0 is the zenith")
        alone = ("the cut is at azimuth 0",) * (around is None)
        return 90 - down, 0 * down if around is None else around, True, alone
    if around is not None:
        return down, around, False, ()
    if downs == ["theta"] and down.min() >= 0 and down.max() <= 180:
        return down, None, False, ("the pattern is the same at every phi",)
    return down, 0 * down, False, ("the cut lies in the x-z plane",)
