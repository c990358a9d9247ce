"""The checks of an `[array]` or `[transmit]` table by itself. Each leaves its keys in their standard form."""

from dataclasses import replace
from os import PathLike
from typing import TYPE_CHECKING, Any

import numpy as np

from sparsebeam.model.arrays.board_checks import BOARD_CHECKS
from sparsebeam.model.arrays.columns import (
    check_aperture,
    checked_filters,
    checked_labels,
    checked_other_weights,
    checked_positions,
    checked_turns,
    checked_weights,
)
from sparsebeam.model.arrays.coupling import Coupling
from sparsebeam.model.arrays.feed import checked_feed
from sparsebeam.model.arrays.group_shape import checked_shape
from sparsebeam.model.arrays.point_sets import nearest
from sparsebeam.model.arrays.turns import checked_rotations
from sparsebeam.model.basics.errors import InputError, about, expect, naming, number, whole
from sparsebeam.model.basics.numeric import Floats, to_db
from sparsebeam.model.basics.thresholds import LENGTH_TOLERANCE_WL, MAX_ELEMENTS
from sparsebeam.model.elements.element import Element, named_element
from sparsebeam.model.keys.array import ARRAY, BLOCK_COUNT, COUNT, ELEMENT_NUMBERS, SIZE_KEYS, TRANSMIT
from sparsebeam.model.keys.forms import Whole, is_list
from sparsebeam.model.keys.table import OwnChecks

if TYPE_CHECKING:
    from sparsebeam.model.arrays.array import Array

MATCH_KEYS = ("max_active_reflection_db", "max_reflected_power_db")
_MOST_CALIBRATION_DB = 60
# Their checks rest on other keys, and come once those are settled.
_CHECKED_LATER = ("count", "fixed", "adjustable", "failed", "calibration")


def check_array(array: "Array") -> None:
    for key in ("keep_out", "fixed", "failed"):  # an empty list is how a sweep says "none"
        if is_list(value := getattr(array, key)) and not len(value):
            _set(array, key, None)
    TRANSMIT.standardise(array, "array", _OWN_CHECKS)
    _check_count(array)
    _check_loss(array)
    _check_fixed(array)
    _check_shape(array)
    _check_lattice(array)
    _check_sites(array)
    _check_sharing(array)
    _check_filters(array)
    _check_calibration(array)


def _refused(key: str, message: str) -> InputError:
    return InputError(message, key=("array", key))


def _set(array: "Array", key: str, value: Any) -> None:
    object.__setattr__(array, key, value)


def _element(value: Any) -> Any:
    if not isinstance(value, Element):
        named_element(value)
    return value


def _coupling(value: Any) -> Any:
    expect("array.coupling", value, Coupling, 'give { file = "panel.s16p", radiates = "current" }')
    return value


def _any_failed(value: Any) -> int | None:
    if (count := whole("array.any_failed", value, 0, MAX_ELEMENTS)) > 1:
        raise InputError(
            f"array.any_failed = {value} cannot be proved, only the loss of one; give 1, "
            "and tolerance.failure_rate for more, or judge some with check --without"
        )
    return count or None


def _subarrays(value: Any) -> Any:
    if isinstance(value, str) and value != "tiles":
        raise InputError(
            f'array.subarrays = {value!r:.40} is not a number, a block [x, y] or "tiles"; '
            "for the groups in the column subarray of array.file, leave it out"
        )
    return TRANSMIT.value("array", "subarrays", value)


_OWN_CHECKS: OwnChecks = {
    "element": _element,
    "coupling": _coupling,
    "any_failed": _any_failed,
    "rotations": checked_rotations,
    "feed": checked_feed,
    "subarrays": _subarrays,
    "subarray_shape": checked_shape,
    **BOARD_CHECKS,
    **dict.fromkeys(_CHECKED_LATER),
}


def _check_count(array: "Array") -> None:
    if array.count is not None:
        is_block = array.shape == "rectangle" and array.spacing is not None
        _set(array, "count", ARRAY.value("array", "count", array.count, BLOCK_COUNT if is_block else COUNT))


def _check_loss(array: "Array") -> None:
    if array.element_gain_dbi is not None and array.element_efficiency is not None:
        message = "array.element_gain_dbi and array.element_efficiency each state the loss; keep one"
        raise _refused("element_efficiency", message)


@about("array", "fixed")
def _check_fixed(array: "Array") -> None:
    if array.fixed is None:
        return
    if not is_list(places := array.fixed):
        ARRAY.value("array", "fixed", places)
    if not any(map(is_list, places)):
        if array.shape != "line":
            raise InputError("array.fixed lists single lengths, as on a line; give each position as [x, y]")
        axis = "xyz".index(array.axis)
        places = [np.where(np.arange(3) == axis, number("array.fixed", x), array.offset_wl) for x in places]
    with naming("array.fixed"):
        _set(array, "fixed", checked_positions(list(places)))
    _check_apart(array.fixed_wl, "array.fixed")


def _check_shape(array: "Array") -> None:
    if array.shape is None and array.positions is None:
        raise _refused("shape", 'array has neither a shape nor a file; give one, such as shape = "line" with a length')
    own = None if array.shape is None else SIZE_KEYS[array.shape]
    for key in dict.fromkeys(SIZE_KEYS.values()):
        if getattr(array, key) is not None:
            if key != own:
                remedy = f"give array.{own}" if own else "give a shape or leave it out"
                raise _refused(key, f"array.{key} does not apply to {array.shape or 'a file of sites'}; {remedy}")
            if key != "vertices":
                with about("array", key):
                    check_aperture(f"array.{key}", np.max(getattr(array, key)) * (2 if key == "radius" else 1))
    if array.axis != "x" and array.shape != "line":
        raise _refused("axis", "array.axis applies only to a line; leave it out")
    stated = {"grid": array.grid, "spacing": array.spacing, "file": array.positions}
    sources = [key for key, value in stated.items() if value is not None]
    if len(sources) > 1:
        names = " and ".join(f"array.{key}" for key in sources)
        raise _refused(sources[0], f"{names} each say where elements sit; keep one")
    if sources and array.shape == "rings":
        raise _refused("shape", 'rings choose their own radii; use shape = "disc" with a grid or given sites')
    if array.spacing is not None and (array.count is None or array.shape not in ("line", "rectangle")):
        message = "array.spacing makes a uniform line or rectangle; give that shape and a count with it"
        raise _refused("count" if array.shape in ("line", "rectangle") else "spacing", message)
    is_sized_by_sites = array.shape in ("line", "rectangle", "disc") and sources not in ([], ["grid"])
    if own and getattr(array, own) is None and not is_sized_by_sites:
        raise _refused(own, f"array.{own} is missing; a {array.shape} aperture needs it")


def _check_lattice(array: "Array") -> None:
    key = "grid" if array.grid is not None else "spacing"
    if array.lattice is not None and getattr(array, key) is None:
        raise _refused("lattice", "array.lattice arranges a grid or a uniform array; give array.grid or array.spacing")
    if array.shape == "line" and (array.lattice == "triangular" or is_list(getattr(array, key))):
        message = f"a line has one row and one pitch; give array.{key} one length, and no array.lattice"
        raise _refused("lattice" if array.lattice == "triangular" else key, message)
    if array.shape == "circle" and array.grid is not None:
        message = "array.grid has no sites on a circle; give array.count for a uniform ring to choose from"
        raise _refused("grid", message)


def _check_sites(array: "Array") -> None:
    if array.positions is not None:
        with about("array", "file"):
            _set(array, "positions", checked_positions(array.positions))
            _check_apart(checked_positions(array.positions), "array.file")
    with about("array", "grid" if array.grid is not None else "count"):
        total = None if array.sites is None else len(array.sites)
    if array.weights is not None:
        if total is None or array.grid is not None:
            raise InputError("array.weights need a given array; give positions, or count and spacing")
        with about("array", "file"):
            _set(array, "weights", checked_weights(array.weights, total * array.port_count))
    if array.failed is not None and (total is None or array.grid is not None):
        message = "array.failed numbers the elements of a given array; give array.file, or count and spacing"
        raise _refused("failed", message)
    for key in ("adjustable", "failed"):
        if (listed := getattr(array, key)) is not None:
            numbers = replace(ELEMENT_NUMBERS, item=Whole(1, total or MAX_ELEMENTS))
            _set(array, key, tuple(sorted(set(ARRAY.value("array", key, listed, numbers)))))
    # What keep-outs leave of a grid is the workflow's to refuse.
    if total is not None and (array.total_count or 0) > total and not (array.grid and array.keep_out):
        raise _refused("count", f"array.count = {array.count} exceeds the {total} sites; lower it or add sites")
    if array.rotations_deg is not None:
        if total is None:
            raise InputError("array.rotations_deg need sites; give positions, or count and spacing")
        _set(array, "rotations_deg", checked_turns(array.rotations_deg, total))
    patterns, each = array.pattern.site_count, array.port_count if array.is_embedded else 1
    if patterns is not None and patterns != (total or 0) * each:
        raise _refused(
            "element",
            f"array.element has {patterns} patterns or normals for {total or 'no given'} sites; "
            f"give one per {'site' if each == 1 else 'port, site by site'}",
        )


def _check_sharing(array: "Array") -> None:
    total = 0 if array.sites is None else len(array.sites)
    if array.subarray_labels is not None:
        if array.subarrays is not None:
            message = "array.subarrays and array.subarray_labels each say what the groups are; keep one"
            raise _refused("subarrays", message)
        _set(array, "subarray_labels", checked_labels(array.subarray_labels, total))
    if array.other_weights is not None and array.weights is None:
        raise InputError("array.other_weights follow those of the first pattern; give array.weights too")
    _set(array, "other_weights", checked_other_weights(array.other_weights, total * array.port_count))


@about("array", "taps")
def _check_filters(array: "Array") -> None:
    if array.filters is None:
        return
    if array.sites is None or array.grid is not None:
        raise InputError("array.filters need a given array; give positions, or count and spacing")
    _set(array, "filters", checked_filters(array.filters, len(array.sites) * array.port_count))
    if (length := np.shape(array.filters)[-1]) != array.taps:
        raise InputError(f"the given filters have {length} taps; set array.taps = {length}")


@about("array", "calibration")
def _check_calibration(array: "Array") -> None:
    if array.calibration is None:
        return
    if array.sites is None:
        raise InputError("array.calibration is that of given channels; give array.file, or count and spacing")
    if isinstance(array.calibration, str | PathLike):
        raise InputError("array.calibration is no file here; give a complex gain for each channel, or use load_spec")
    channels = len(array.sites) * array.port_count
    if is_list(array.calibration) and len(array.calibration) != channels:
        raise InputError(
            f"array.calibration has {len(array.calibration):,} channels, and the array {channels:,}; "
            "give one row for each, in the order of the sites"
        )
    with naming("array.calibration"):
        _set(array, "calibration", gains := checked_weights(array.calibration, channels))
    if (levels_db := abs(to_db(gains))).max() > _MOST_CALIBRATION_DB:
        raise InputError(
            f"array.calibration gives channel {levels_db.argmax() + 1} a gain beyond ±{_MOST_CALIBRATION_DB} dB; "
            "state gains against a typical channel, and list a dead one in array.failed"
        )


def _check_apart(positions: Floats, key: str) -> None:
    if len(positions) > 1:
        first = int(nearest(positions, positions, 2)[0].argmin())
        same = np.flatnonzero(np.linalg.norm(positions - positions[first], axis=1) < LENGTH_TOLERANCE_WL) + 1
        if len(same) > 1:
            raise InputError(f"elements {same[0]} and {same[1]} of {key} coincide; remove or move one")
