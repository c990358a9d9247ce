"""The aperture that holds the sum of any transmit and any receive position."""

from itertools import product
from typing import Any

import numpy as np

from sparsebeam.model.arrays.array import Array
from sparsebeam.model.arrays.columns import check_aperture
from sparsebeam.model.basics.errors import InputError, about
from sparsebeam.model.basics.numeric import Floats
from sparsebeam.model.basics.thresholds import MAX_ELEMENTS

_LEAST_SIZE_WL = 1e-3  # of two single elements


def virtual_aperture(transmit: Array, receive: Array, counted: bool) -> Array:
    """A line, a rectangle, or the corners of a box. The number of pairs is its count if the sides are `counted`."""
    sides = (transmit, receive)
    # A single element lies along every axis, so it leaves the choice to the other side.
    spread = sorted({axis for side in sides if extent_wl(side).any() for axis in side.spread} or receive.spread)
    sizes_wl = np.maximum(extent_wl(transmit) + extent_wl(receive), _LEAST_SIZE_WL)[spread].tolist()
    with about("transmit"):
        check_aperture("the virtual array of [transmit] and [array]", max(sizes_wl))
    count = int(np.prod([side.total_count or (1 if side.sites is None else len(side.sites)) for side in sides]))
    if counted:
        with about("array", "count"):
            check_channel_count(count)
    kinds = {side.excitation for side in sides}
    excitation = "complex" if kinds & {"complex", "phase-only"} else "real" if "real" in kinds else "positive"
    shape: dict[str, Any] = {"shape": "rectangle", "size": sizes_wl, "count": count if counted else None}
    if len(spread) == 1:
        shape |= {"shape": "line", "axis": "xyz"[spread[0]], "length": sizes_wl[0], "size": None}
    elif spread != [0, 1]:
        corners = np.zeros((2 ** len(spread), 3))
        corners[:, spread] = np.array(list(product((-0.5, 0.5), repeat=len(spread)))) * sizes_wl
        shape = {"positions": corners}
    return Array(min_spacing=0, excitation=excitation, **shape)


def check_channel_count(count: int) -> None:
    if count > MAX_ELEMENTS:
        raise InputError(f"{count:,} virtual channels exceed the limit of {MAX_ELEMENTS:,}; use fewer elements")


def extent_wl(array: Array) -> Floats:
    """Along x, y and z."""
    return 2 * array.half_sizes if array.sites is None else np.ptp(array.sites, axis=0)
