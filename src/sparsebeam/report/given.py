"""The array that changes or moves started from."""

import numpy as np

from sparsebeam.model.arrays.layout import Layout
from sparsebeam.model.result import Result
from sparsebeam.model.several import given_layout


def layout_before(result: Result) -> Layout | None:
    """Of one pattern, with the elements of both sides in the result's order. None under any other goal."""
    if not result.spec.modifies:
        return None
    given, rows = given_layout(result.spec), np.argsort(np.concatenate(result.layout.side_members))
    labels = None if given.subarrays is None else given.subarrays[rows]
    turns_deg = None if given.rotations_deg is None else given.rotations_deg[rows]
    filters = None if given.filters is None else given.filters[rows]
    return Layout(
        given.positions_wl[rows],
        given.weights[rows],
        result.layout.transmit,
        None,
        labels,
        rotations_deg=turns_deg,
        filters=filters,
    )
