"""What `[tile]` needs of the array that is made of it."""

import numpy as np

from sparsebeam.model.arrays.point_sets import gaps_wl, overlapping_footprints
from sparsebeam.model.arrays.tile import Tile
from sparsebeam.model.basics.errors import InputError
from sparsebeam.model.basics.thresholds import LENGTH_TOLERANCE_WL, MAX_ELEMENTS
from sparsebeam.model.elements.element import ThreeGpp
from sparsebeam.model.elements.piston import Piston
from sparsebeam.model.elements.tabulated import Tabulated
from sparsebeam.model.rules.subarray_rules import check_shared_steering
from sparsebeam.model.statement import Statement


def check_tiles(side: Statement) -> None:
    array, tile = side.array, side.tile
    if tile is None:
        if array.tiles is not None:
            raise InputError("array.tiles counts the copies of a module; describe it in a [tile] table", key=("tile",))
        if array.subarrays == "tiles":
            raise InputError(
                'array.subarrays = "tiles" needs tiles; add a [tile] table, and under [transmit] tiles', key=("tile",)
            )
        return
    _check_aperture(side, tile)
    _check_number(side, tile)
    _check_module(side, tile)
    if tile.is_turned and side.element_turns is None:
        _check_scalar_turns(side, tile)
    if side.has_subarrays:
        _check_groups(side, tile)
    for key in () if side.has_subarrays else ("max_subarray_size", "subarray_shares"):
        if getattr(array, key) is not None:
            raise InputError(
                f'array.{key} applies to subarrays; give array.subarrays = "tiles", or leave it out',
                key=("array", "subarrays"),
            )


def _check_aperture(side: Statement, tile: Tile) -> None:
    array = side.array
    if side.modifies:
        raise InputError(
            f"{side.goal} keeps a given array, and [tile] asks for a new one; leave out [tile]", key=("tile",)
        )
    if array.positions is not None or array.spacing is not None:
        key = "file" if array.spacing is None else "spacing"
        raise InputError(
            f"array.{key} and [tile] each say where elements sit; give the tiles a free aperture instead",
            key=("array", key),
        )
    if array.shape in ("rings", "circle"):
        raise InputError(
            f'array.shape = "{array.shape}" puts every element on a circle, not on tiles; use "disc"',
            key=("array", "shape"),
        )
    if not len(tile.turns_along(array.spread)):
        remedy = "give it one row, and a turn that lays that along the line" if array.line_axis else "give them z = 0"
        raise InputError(
            f"the elements of the tile do not all lie in the {array.shape} at any allowed turn; {remedy}",
            key=("tile", "count" if tile.positions is None else "file"),
        )


def _check_number(side: Statement, tile: Tile) -> None:
    array, each = side.array, tile.element_count
    if array.total_count is not None and (array.total_count != side.total_count or array.total_count % each):
        raise InputError(
            f"array.count = {array.count} is not what tiles of {each:,} elements give; state array.tiles alone",
            key=("array", "count"),
        )
    if (side.total_count or 0) > MAX_ELEMENTS:
        raise InputError(
            f"array.tiles gives {side.total_count:,} elements, above the limit of {MAX_ELEMENTS:,}; use fewer",
            key=("array", "tiles"),
        )
    if side.goal == "fewest-subarrays" and side.total_count is not None:
        raise InputError(
            "fewest-subarrays finds the number of tiles; leave out array.tiles, or use lowest-sidelobes",
            key=("array", "tiles"),
        )


def _check_module(side: Statement, tile: Tile) -> None:
    """Rules on neighbours hold within a tile too."""
    array = side.array
    if tile.least_spacing_wl < side.min_spacing_wl - LENGTH_TOLERANCE_WL:
        raise InputError(
            f"the elements of the tile are {tile.least_spacing_wl:.6g} wavelengths apart, closer than "
            f"array.min_spacing = {side.min_spacing_wl:.6g}; lower that, or leave it out",
            key=("array", "min_spacing"),
        )
    for module_wl in tile.turned_wl(tile.turns_along(array.spread)[:1]) if tile.element_count > 1 else ():
        if array.footprint is not None and (pair := overlapping_footprints(module_wl, array.footprint)):
            raise InputError(
                f"the footprints of elements {pair[0] + 1} and {pair[1] + 1} of the tile overlap; "
                "shrink array.footprint, or spread them",
                key=("array", "footprint"),
            )
        if array.max_spacing and (gap_wl := gaps_wl(module_wl, array.spread[0]).max()) > array.max_spacing + 1e-9:
            raise InputError(
                f"the tile has a gap of {gap_wl:.6g} wavelengths, past array.max_spacing; raise that",
                key=("array", "max_spacing"),
            )


def _check_scalar_turns(side: Statement, tile: Tile) -> None:
    """Only a vector field is turned, so a scalar pattern must look the same at every allowed turn."""
    element = side.array.shared_pattern
    if isinstance(element, Piston) and element.size is not None:
        period_deg = 90 if element.size[0] == element.size[1] else 180
    elif isinstance(element, ThreeGpp | Tabulated):
        period_deg = 360 if isinstance(element, Tabulated) else 180
    else:
        return
    if isinstance(tile.rotations, str) or np.mod(tile.rotations, period_deg).any():
        raise InputError(
            f"tile.rotations turns the element ({element.name}) too, which needs its polarisation; "
            'give array.element one, such as polarisation = "rhcp", or leave the tiles unturned',
            key=("array", "element"),
        )


def _check_groups(side: Statement, tile: Tile) -> None:
    array = side.array
    if isinstance(array.subarrays, int) or array.subarray_shape is not None:
        key = "subarrays" if array.subarray_shape is None else "subarray_shape"
        raise InputError(
            f"array.{key} lets the design choose each group, but all tiles are alike; "
            'give array.subarrays = "tiles", or a block [x, y] of the tile',
            key=("array", key),
        )
    groups = tile.groups(array.subarrays)
    if (largest := np.bincount(groups).max()) > (array.max_subarray_size or np.inf):
        raise InputError(
            f"a subarray of the tile has {largest:,} elements, above array.max_subarray_size = "
            f"{array.max_subarray_size}; raise it, or leave it out",
            key=("array", "max_subarray_size"),
        )
    if side.steers_groups and side.beam is None and not side.patterns:
        raise InputError("a [scan] of subarrays needs a beam to refer to; add [beam] with theta = 0", key=("beam",))
    for module_wl in tile.turned_wl(tile.turns_along(array.spread)):
        check_shared_steering(side, module_wl, groups)
