"""The same hardware at another frequency, where every length is another number of wavelengths."""

from dataclasses import replace
from typing import Any

import numpy as np

from sparsebeam.model.arrays.array import Array
from sparsebeam.model.arrays.coupling import PartlyFed
from sparsebeam.model.arrays.feed import Feed
from sparsebeam.model.arrays.outline import KeepOut
from sparsebeam.model.keys.array import ARRAY, FEED, KEEP_OUT


def scaled_lengths(array: Array, min_spacing_wl: float, ratio: float) -> dict[str, Any]:
    """The keys of an array that change at `ratio` times its frequency. A default spacing becomes a stated one."""
    zones = [KeepOut(**_scaled(zone, KEEP_OUT.lengths, ratio)) for zone in array.zones]
    keys = _scaled(array, (*ARRAY.lengths, "positions"), ratio) | {
        "min_spacing": ratio * min_spacing_wl,
        "keep_out": zones,
    }
    if array.reach is not None:
        keys["reach"] = {key: np.multiply(length, ratio).tolist() for key, length in array.reach.items()}
    if array.pattern.across_wl:
        keys["element"] = array.pattern.scaled(ratio)
    if (feed := array.source) is not None:
        keys["feed"] = replace(feed, **_scaled(feed, FEED.lengths, ratio))
    if isinstance(part := array.coupling, PartlyFed):
        keys["coupling"] = replace(part, whole=replace(part.whole, **scaled_lengths(part.whole, min_spacing_wl, ratio)))
    return keys


def _scaled(table: Array | KeepOut | Feed, keys: tuple[str, ...], ratio: float) -> dict[str, Any]:
    return {key: np.multiply(value, ratio).tolist() for key in keys if (value := getattr(table, key)) is not None}
