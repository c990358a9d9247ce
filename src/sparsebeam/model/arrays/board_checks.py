"""The checks of a board's keys that their forms cannot make."""

from functools import partial
from typing import Any

import numpy as np

from sparsebeam.model.arrays.columns import check_aperture
from sparsebeam.model.arrays.outline import checked_keep_outs, checked_point, checked_polygon
from sparsebeam.model.basics.errors import InputError
from sparsebeam.model.basics.thresholds import FINEST_SNAP_WL
from sparsebeam.model.keys.array import ARRAY
from sparsebeam.model.keys.table import OwnChecks


def _within_an_aperture(key: str, value: object) -> Any:
    """A length past the largest aperture has lost its unit."""
    check_aperture(f"array.{key}", np.max(lengths_wl := ARRAY.value("array", key, value)))
    return lengths_wl


def _snap(value: object) -> float:
    if (snap_wl := _within_an_aperture("snap", value)) < FINEST_SNAP_WL:
        raise InputError(
            f"array.snap = {snap_wl:.3g} wavelengths is finer than the {FINEST_SNAP_WL:g} to which positions are "
            "judged; leave it out"
        )
    return snap_wl


BOARD_CHECKS: OwnChecks = {
    **{key: partial(_within_an_aperture, key) for key in ("min_spacing", "footprint", "clearance")},
    "vertices": partial(checked_polygon, "array.vertices"),
    "keep_out": checked_keep_outs,
    "offset": partial(checked_point, "array.offset"),
    "snap": _snap,
}
