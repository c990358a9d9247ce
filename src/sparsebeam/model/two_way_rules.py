"""What a specification with `[transmit]` must give, and what cannot go with it."""

from collections.abc import Iterator

from sparsebeam.model.errors import InputError
from sparsebeam.model.statement import Statement

_KEYS_OF_SUBARRAYS = ("subarrays", "max_subarray_size", "subarray_shares")
_KEYS_OF_ONE_ARRAY = ("failed", "adjustable", "max_changes", "max_move", "phase_bits", "amplitude_bits")


def check_two_way(spec: Statement) -> None:
    if spec.goal not in ("lowest-sidelobes", "fewest-elements"):
        raise InputError(f"{spec.goal} cannot go with [transmit]; use lowest-sidelobes or fewest-elements")
    if spec.beam is None:
        raise InputError("[transmit] needs a [beam], to which both sides are steered; add one")
    for subject, remedy in _unsupported(spec):
        raise InputError(f"{subject} cannot go with [transmit]; {remedy}")
    counts = dict(zip(spec.sides, spec.side_counts, strict=True))
    if spec.goal == "fewest-elements" and None not in counts.values():
        raise InputError("both sides have their count, so fewest-elements has none to find; use lowest-sidelobes")
    for name, count in counts.items():
        if spec.goal == "lowest-sidelobes" and count is None:
            raise InputError(f"lowest-sidelobes needs {name}.count, or a given array in {name}.file")


def _unsupported(spec: Statement) -> Iterator[tuple[str, str]]:
    """Each with its remedy."""
    assert spec.beam is not None
    for name, side in spec.sides.items():
        keys = (*_KEYS_OF_ONE_ARRAY, *_KEYS_OF_SUBARRAYS)
        yield from ((f"{name}.{key}", "leave it out") for key in keys if getattr(side.array, key))
        if side.array.subarray_labels is not None:
            yield f"{name}.subarray_labels", "leave them out"
        if side.array.shape == "rings":
            yield f'{name}.shape = "rings"', 'use "disc"'
        if side.element.site_count:
            yield f"a pattern or a normal for each site of [{name}]", "give each side one element that it shares"
    for floor in spec.gain_floors:
        yield f"beam.{floor.kind.key}", "leave it out, and bound each side's taper by its max_dynamic_range_db"
    yield from ((f"{limit.key} in {limit.name}", "give the level in dB") for limit in spec.limits if limit.absolute)
    yield from ((f"beam.{key}", "state the sidelobes as a [[mask]]") for key in spec.beam.pencil_keys)
    if spec.tolerance is not None and spec.tolerance.has_errors:
        yield "random errors in [tolerance]", "ask for a tolerance.margin_db instead"
