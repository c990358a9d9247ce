"""The aperture that holds the sum of any transmit and any receive position, and the element that such a pair has."""

import numpy as np

from sparsebeam.model.array import Array
from sparsebeam.model.element import product_of
from sparsebeam.model.errors import InputError
from sparsebeam.model.layout import check_aperture
from sparsebeam.model.numeric import Floats
from sparsebeam.model.thresholds import MAX_ELEMENTS

_LEAST_SIZE_WL = 1e-3  # of two single elements


def virtual_aperture(transmit: Array, receive: Array, counted: bool) -> Array:
    """A line or a rectangle. It has the number of pairs as its count if the sides are `counted`."""
    sides = (transmit, receive)
    # A single element lies along every axis, so it leaves the choice to the other side.
    spread = sorted({axis for side in sides if extent_wl(side).any() for axis in side.spread} or receive.spread)
    if len(spread) > 1 and spread != [0, 1]:
        raise InputError(
            "[transmit] and [array] reach along z and across it; put both in the x-y plane, or on one line"
        )
    sizes_wl = np.maximum(extent_wl(transmit) + extent_wl(receive), _LEAST_SIZE_WL)[spread].tolist()
    check_aperture("the virtual array of [transmit] and [array]", max(sizes_wl))
    count = int(np.prod([side.total_count or (1 if side.sites is None else len(side.sites)) for side in sides]))
    if counted:
        check_channel_count(count)
    kinds = {side.excitation for side in sides}
    excitation = "complex" if kinds & {"complex", "phase-only"} else "real" if "real" in kinds else "positive"
    is_line = len(spread) == 1
    return Array(
        shape="line" if is_line else "rectangle",
        axis="xyz"[spread[0]],
        length=sizes_wl[0] if is_line else None,
        size=None if is_line else sizes_wl,
        count=count if counted else None,
        min_spacing=0,
        excitation=excitation,
        element=product_of(transmit.pattern, receive.pattern),
    )


def check_channel_count(count: int) -> None:
    if count > MAX_ELEMENTS:
        raise InputError(f"{count:,} virtual channels exceed the limit of {MAX_ELEMENTS:,}; use fewer elements")


def extent_wl(array: Array) -> Floats:
    """Along x, y and z."""
    return 2 * array.half_sizes if array.sites is None else np.ptp(array.sites, axis=0)
