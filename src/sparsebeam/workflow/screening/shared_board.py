"""Two sides that plainly cannot keep their clearance from each other."""

import numpy as np

from sparsebeam.model.basics.thresholds import LENGTH_TOLERANCE_WL
from sparsebeam.model.spec import Spec
from sparsebeam.workflow.screening.impossible import ImpossibleError

_REMEDY = "give each side a row of its own by its offset"


def clash_of_sides(spec: Spec) -> ImpossibleError | None:
    if (clearance_wl := spec.clearance_between_wl) is None:
        return None
    return _staying_clash(spec, clearance_wl) or _overfull_row(spec)


def _staying_clash(spec: Spec, clearance_wl: float) -> ImpossibleError | None:
    """Of the elements that must stay where they are."""
    staying = []
    for side, count in zip(spec.sides.values(), spec.side_counts, strict=True):
        array = side.array
        places_wl, stays = array.fixed_wl, np.ones(len(array.fixed_wl), bool)
        if side.given is not None and count == (~side.blocked).sum():
            places_wl, stays = np.asarray(array.sites), ~side.blocked
            stays[side.adjustable] &= side.goal != "fewest-moves"
        staying.append((array.footprints(places_wl[stays]), np.flatnonzero(stays) + 1))
    (sent, first), (received, second) = staying
    for one, other in sent.near_each_other(clearance_wl, received) if len(first) and len(second) else ():
        return ImpossibleError(
            f"transmit element {first[one]} and receive element {second[other]} lack their clearance, and neither may "
            f"move; {_REMEDY}, or lower the clearance",
            key=("transmit", "offset"),
        )
    return None


def _overfull_row(spec: Spec) -> ImpossibleError | None:
    """Of two lines so near each other that their footprints must stand side by side."""
    arrays = [side.array for side in spec.sides.values()]
    if {(array.shape, array.axis) for array in arrays} not in ({("line", "x")}, {("line", "y")}) or spec.tile:
        return None
    along, counts = arrays[0].spread[0], np.array([count or 1 for count in spec.side_counts])
    sizes_wl = np.array([array.footprint or (0.0, 0.0) for array in arrays])
    apart_wl = abs(arrays[0].middle_wl - arrays[1].middle_wl)[1 - along]
    if apart_wl >= sizes_wl[:, 1 - along].mean() - LENGTH_TOLERANCE_WL:
        return None
    needed_wl = counts @ sizes_wl[:, along] + (counts.sum() - 1) * min(array.clearance or 0 for array in arrays)
    reaches_wl = [
        array.half_sizes[along] + (size_wl / 2 if array.clearance is None else -array.clearance)
        for array, size_wl in zip(arrays, sizes_wl[:, along], strict=True)
    ]
    middles_wl = np.array([array.middle_wl[along] for array in arrays])
    length_wl = (middles_wl + reaches_wl).max() - (middles_wl - reaches_wl).min()
    if needed_wl <= length_wl + counts.sum() * LENGTH_TOLERANCE_WL:
        return None
    return ImpossibleError(
        f"the two sides share one row of {length_wl:.4g} wavelengths, and their footprints need {needed_wl:.4g}; "
        f"{_REMEDY}, or lengthen them",
        key=("transmit", "offset"),
    )
