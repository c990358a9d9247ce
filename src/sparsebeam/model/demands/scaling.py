"""The same points in space at another frequency, where every length is another number of wavelengths."""

from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from sparsebeam.model.demands.pattern import REGION_KINDS
from sparsebeam.model.keys.conditions import BEAM, SCAN
from sparsebeam.model.keys.regions import MASK

Table = TypeVar("Table")

POINT_LENGTHS = {*BEAM.lengths, *MASK.lengths, *SCAN.lengths}


def with_scaled_points(table: Table, ratio: float) -> Table:
    stated = {key: value for key in POINT_LENGTHS if (value := getattr(table, key, None)) is not None}
    if ratio == 1 or not stated:
        return table
    return replace(table, **{key: np.multiply(value, ratio).tolist() for key, value in stated.items()})  # type: ignore[type-var]


def scaled_demands(owner: object, ratio: float) -> dict[str, Any]:
    """The beam and the regions of a pattern or a specification, by their keys."""
    regions = {key: [with_scaled_points(entry, ratio) for entry in getattr(owner, key)] for key in REGION_KINDS}
    return {"beam": with_scaled_points(getattr(owner, "beam", None), ratio), **regions}
