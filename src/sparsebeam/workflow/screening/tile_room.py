"""Boards that have no room for their tiles. The bound is certain, and not tight."""

import math

import numpy as np

from sparsebeam.formulation.free_area import AREA_ERROR_WL, free_area
from sparsebeam.formulation.tile_placing import TilePlacing
from sparsebeam.model.arrays.tile import Tile
from sparsebeam.model.key_paths import size_key
from sparsebeam.model.statement import Statement
from sparsebeam.workflow.screening.impossible import ImpossibleError


def lack_of_room_for_tiles(side: Statement, tile: Tile) -> ImpossibleError | None:
    if not len(turns_deg := TilePlacing(side).turns_deg):
        return ImpossibleError(
            "array: no tile fits on the board at any allowed turn; enlarge it, or check the units of tile and array",
            key=size_key(side.array),
        )
    count = (side.total_count or 0) // tile.element_count
    if count > 1 and count > (most := _capacity(side, tile, turns_deg.tolist())):
        return ImpossibleError(
            f"array.tiles = {count:,} cannot fit: the board holds at most {most:,}; lower it, or enlarge the board",
            key=("array", "tiles"),
        )
    return None


def _capacity(side: Statement, tile: Tile, turns_deg: list[float]) -> int:
    """Outlines do not overlap, and lie within half a diagonal of where centres can. A free turn is any turn."""
    import shapely

    array, radius_wl = side.array, math.hypot(*tile.size) / 2 + AREA_ERROR_WL
    areas = [free_area(array, tile, turn_deg) for turn_deg in turns_deg]
    if array.line_axis is not None:
        span_wl = np.ptp([area.bounds_wl[:, array.spread[0]] for area in areas]) + 2 * AREA_ERROR_WL
        is_along = all(turn_deg % 180 == 90 * array.spread[0] for turn_deg in turns_deg) and tile.rotations != "free"
        return int(span_wl / (tile.size[0] if is_along else min(tile.size))) + 1
    if tile.rotations == "free":
        return int(free_area(array).grown(2 * radius_wl).area / math.prod(tile.size))
    return int(shapely.union_all([area.grown(radius_wl) for area in areas]).area / math.prod(tile.size))
