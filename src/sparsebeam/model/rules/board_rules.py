"""Rules that tie the keys of a board to each other: fixed and failed elements, footprints, gaps and snap."""

import numpy as np

from sparsebeam.model.arrays.point_sets import least_spacing_wl, nearest, overlapping_footprints
from sparsebeam.model.basics.errors import InputError, about
from sparsebeam.model.basics.thresholds import LENGTH_TOLERANCE_WL
from sparsebeam.model.statement import Statement


def check_board(spec: Statement) -> None:
    array = spec.array
    for key in ("keep_out", "footprint", "clearance", "reach"):
        if array.line_axis == "z" and getattr(array, key) is not None:
            raise InputError(
                f'array.{key} lies in the x-y plane, where a line along z is one point; use axis = "x"',
                key=("array", "axis"),
            )
    if array.max_spacing is not None:
        if array.line_axis is None:
            raise InputError(
                "array.max_spacing is the widest gap on a line, and this array is not one; leave it out",
                key=("array", "max_spacing"),
            )
        if array.max_spacing < spec.room_wl - LENGTH_TOLERANCE_WL:
            raise InputError(
                f"array.max_spacing = {array.max_spacing:g} is below the {spec.room_wl:g} wavelengths that elements "
                "must keep apart; raise it, or lower array.min_spacing or the footprint",
                key=("array", "max_spacing"),
            )
    if array.failed is not None and (array.dead | (array.weights is not None and array.weights == 0)).all():
        raise InputError("array.failed lists every element that is fed; leave some working", key=("array", "failed"))
    if array.snap is not None:
        _check_snap(spec)
    if array.fixed is not None:
        with about("array", "fixed"):
            _check_fixed_places(spec)
            _check_fixed_apart(spec)
            _check_fixed_on_board(spec)


def _check_snap(spec: Statement) -> None:
    array = spec.array
    across_wl = array.offset_wl * (array.half_sizes == 0)
    if (array.sites is None or spec.goal == "fewest-moves") and array.is_off_snap(across_wl[None]).any():
        raise InputError(
            "array.offset puts the line between multiples of array.snap; make it a multiple", key=("array", "offset")
        )
    if array.max_spacing and array.whole_steps_wl(array.max_spacing, -1) < array.whole_steps_wl(
        spec.room_wl or 1e-3, 1
    ):
        raise InputError(
            "no multiple of array.snap lies between the least spacing and array.max_spacing; lower it",
            key=("array", "snap"),
        )
    if array.positions is not None and spec.goal != "fewest-moves":
        for site in np.flatnonzero(array.is_off_snap(np.asarray(array.sites)) & ~spec.blocked):
            raise InputError(
                f"given site {site + 1} is not at multiples of array.snap, and this goal moves none; "
                "round the sites and any offset, or leave it out",
                key=("array", "file"),
            )


def _check_fixed_on_board(spec: Statement) -> None:
    array, fixed = spec.array, spec.array.fixed_wl
    causes = {
        "is farther from the chip than array.reach": array.past_reach_wl(fixed) > LENGTH_TOLERANCE_WL,
        "is not at multiples of array.snap": array.is_off_snap(fixed) & (spec.goal != "fewest-moves"),
    }
    if array.clearance is not None and spec.tile is None:
        crowded = np.isin(np.arange(len(fixed)), array.footprints(fixed).near_each_other(array.clearance))
        causes["lacks array.clearance from the outline or a keep-out"] = array.is_off_board(fixed)
        causes["lacks array.clearance from another of them"] = crowded
    for cause, is_so in causes.items():
        if is_so.any():
            raise InputError(f"array.fixed {is_so.argmax() + 1} {cause}; move it, or change that key")


def _check_fixed_places(spec: Statement) -> None:
    array, fixed = spec.array, spec.array.fixed_wl
    for zone in array.zones:
        if (inside := zone.holds(fixed)).any():
            raise InputError(f"array.fixed {inside.argmax() + 1} lies in {spec.zone_name(zone)}; move one of them")
    if (outside_wl := array.outside_wl(fixed)).max() > LENGTH_TOLERANCE_WL:
        raise InputError(
            f"array.fixed {outside_wl.argmax() + 1} lies {outside_wl.max():.4g} wavelengths off the {array.shape}; "
            "move it, or change the aperture"
        )
    if array.total_count is not None and len(fixed) > array.total_count:
        raise InputError(
            f"array.fixed lists {len(fixed):,} elements, more than array.count = {array.total_count:,}, "
            "which counts them too; raise it",
            key=("array", "count"),
        )
    if array.sites is None:
        return
    distances_wl, sites = nearest(fixed, array.sites)
    if distances_wl.max() > LENGTH_TOLERANCE_WL / 2:
        raise InputError(
            f"array.fixed {distances_wl.argmax() + 1} is {distances_wl.max():.4g} wavelengths from the nearest site; "
            "put it on one, or use a free aperture"
        )
    if (dead := array.dead[sites]).any():
        raise InputError(f"array.fixed {dead.argmax() + 1} is an element that has failed; leave it out of one list")


def _check_fixed_apart(spec: Statement) -> None:
    array, fixed = spec.array, spec.array.fixed_wl
    if array.footprint is not None and (pair := overlapping_footprints(fixed, array.footprint)):
        raise InputError(f"the footprints of array.fixed {pair[0] + 1} and {pair[1] + 1} overlap; move one")
    if (least_wl := least_spacing_wl(fixed)) < spec.min_spacing_wl - LENGTH_TOLERANCE_WL:
        raise InputError(
            f"two of array.fixed are {least_wl:.6g} wavelengths apart, closer than the least spacing of "
            f"{spec.min_spacing_wl:.6g}; move one, or set array.min_spacing lower"
        )
