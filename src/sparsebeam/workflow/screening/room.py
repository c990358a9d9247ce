"""Boards that have no room for what is asked of them. Each bound is certain, and none is tight."""

import math
from dataclasses import replace

import numpy as np

from sparsebeam.analysis.rules import board_faults
from sparsebeam.formulation.board import wide_gaps
from sparsebeam.formulation.free_area import AREA_ERROR_WL, FreeArea, free_area
from sparsebeam.formulation.rings import fixed_rings
from sparsebeam.model.arrays.array import Array
from sparsebeam.model.arrays.layout import Layout
from sparsebeam.model.arrays.point_sets import least_spacing_wl
from sparsebeam.model.basics.errors import InputError
from sparsebeam.model.basics.numeric import Floats, direction
from sparsebeam.model.basics.thresholds import LENGTH_TOLERANCE_WL
from sparsebeam.model.key_paths import size_key
from sparsebeam.model.spec import Spec
from sparsebeam.model.statement import Statement
from sparsebeam.workflow.screening.impossible import ImpossibleError
from sparsebeam.workflow.screening.shared_board import clash_of_sides
from sparsebeam.workflow.screening.tile_room import lack_of_room_for_tiles

_MOST_CELLS = 200_000  # of footprints that are laid over a board; more take a second
_FEW_MULTIPLES, _RIM_STEP_DEG = 10_000, 0.1
_SURELY_ROOMY = 0.3  # elements that cover less than this share of an area are not worth a closer bound


def lack_of_room(spec: Spec) -> ImpossibleError | None:
    """That of the first side that has one."""
    for (name, side), count in zip(spec.sides.items(), spec.side_counts, strict=True):
        count = None if spec.transmit is None and spec.goal == "fewest-elements" else count
        if side.tile is not None:
            if refusal := lack_of_room_for_tiles(side, side.tile):
                return refusal.of_table(name)
            continue
        is_whole = side.given is not None and count == (~side.blocked).sum()
        refusal = _no_place(side) or (
            _given_misfit(side) if is_whole else _too_many(side, count) or _too_few(side, count)
        )
        if refusal:
            return refusal.of_table(name)
    return clash_of_sides(spec)


def _no_place(spec: Statement) -> ImpossibleError | None:
    array = spec.array
    for first, sizes in fixed_rings(spec) if array.shape == "rings" else ():
        if not sizes:
            return ImpossibleError(
                f"no even ring on the board meets all of array.fixed at the radius {np.linalg.norm(first):.6g}; "
                'move them, or use shape = "disc"',
                key=("array", "fixed"),
            )
    if array.sites is not None and not spec.usable.any():
        return ImpossibleError(
            "array: every site has failed or is off the board; check the outline, array.keep_out and their units",
            key=("array", "keep_out" if array.zones else "failed" if array.dead.all() else "file"),
        )
    if array.sites is None and (keys := [key for key in array.placement_keys if key != "offset"]) and _is_full(array):
        names = ", ".join(f"array.{key}" for key in [*keys, *["keep_out"] * bool(array.zones)])
        return ImpossibleError(
            f"array: no place on the board is left for an element by {names}; check the lengths and their units",
            key=("array", keys[0]),
        )
    if array.sites is None and array.zones and not free_area(array).size_wl2:
        return ImpossibleError(
            "array.keep_out covers the whole board; shrink it, or check the lengths' units", key=("array", "keep_out")
        )
    return None


def _is_full(array: Array) -> bool:
    """Whether no free element has a place. A circle's rim and the multiples of a snap are tried point by point."""
    if array.line_axis == "z":
        return False
    if not free_area(array).size_wl2:
        return True
    if array.shape == "circle":
        rim_wl = array.middle_wl + (array.radius or 0) * direction(90, np.arange(0, 360, _RIM_STEP_DEG))
        return bool(array.is_off_board(rim_wl).all())
    if array.snap is None or np.prod(2 * array.half_sizes / array.snap + 1) > _FEW_MULTIPLES:
        return False
    try:
        replace(array, grid=array.snap, count=None, shape="disc" if array.shape == "rings" else array.shape)
    except InputError:
        return True
    return False


def _given_misfit(spec: Statement) -> ImpossibleError | None:
    """Of elements that are all kept."""
    assert spec.given is not None
    array, spacing, positions = spec.array, spec.min_spacing_wl, spec.given.bare_sites.positions_wl[~spec.blocked]
    reach = 2 * (array.max_move or math.inf) if spec.goal == "fewest-moves" else 0
    if (least := least_spacing_wl(positions)) + reach < spacing - LENGTH_TOLERANCE_WL:
        remedy = "lower it or raise array.max_move" if reach else "lower it, as this goal moves no element"
        return ImpossibleError(
            f"given elements are {least:.6g} wavelengths apart, below array.min_spacing = {spacing:g}; {remedy}",
            key=("array", "min_spacing"),
        )
    if reach:
        return None
    if array.vertices is not None and (beyond := array.outside_wl(positions)).max() > LENGTH_TOLERANCE_WL:
        return ImpossibleError(
            f"given element {beyond.argmax() + 1} lies outside array.vertices, and this goal moves none; enlarge them",
            key=("array", "vertices"),
        )
    for fault in board_faults(spec, Layout(positions, np.ones(len(positions)))):
        return ImpossibleError(
            f"in the given array {fault.text}, and this goal moves no element; {fault.rule.remedy}",
            key=("array", "file" if array.spacing is None else "spacing"),
        )
    return None


def _too_many(spec: Statement, count: int | None) -> ImpossibleError | None:
    array = spec.array
    if count is None:
        return None
    if array.sites is not None and count > (usable := int(spec.usable.sum())):
        return ImpossibleError(
            f"array.count = {count} exceeds the {usable:,} sites that work and are on the board; lower it",
            key=("array", "count"),
        )
    if spec.given is not None or count <= (most := capacity(spec, count)):
        return None
    if keys := [f"array.{key}" for key in array.placement_keys if key != "offset"]:
        return ImpossibleError(
            f"array.count = {count} cannot fit: the board holds at most {most:,.0f} elements; enlarge it, lower the "
            f"count, or relax {' or '.join(keys)}",
            key=size_key(array),
        )
    if array.footprint is not None:
        return ImpossibleError(
            f"array.count = {count} cannot fit: the board holds at most {most:,.0f} elements of this footprint and "
            "spacing; enlarge it, or lower the count or array.footprint",
            key=size_key(array),
        )
    return ImpossibleError(
        f"array.count = {count} cannot fit: at {spec.min_spacing_wl:g} wavelengths apart the aperture holds at most "
        f"{most:,.0f}; enlarge it, or lower the count or array.min_spacing",
        key=size_key(array),
    )


def _too_few(spec: Statement, count: int | None) -> ImpossibleError | None:
    array = spec.array
    if count is None or array.max_spacing is None:
        return None
    excess_wl = wide_gaps(array.fixed_wl[:, array.spread[0]], array.max_spacing + LENGTH_TOLERANCE_WL)[2]
    if count >= (least := len(array.fixed_wl) + int(np.ceil(excess_wl / array.max_spacing).sum())):
        return None
    return ImpossibleError(
        f"array.count = {count} cannot span array.fixed with gaps of at most {array.max_spacing:g} wavelengths, "
        f"which takes {least:,}; raise it, or array.max_spacing",
        key=("array", "count"),
    )


def capacity(spec: Statement, wanted: float = math.inf) -> float:
    """An upper bound on the count in a free aperture or on its grid. It is looser where `wanted` plainly fits."""
    array = spec.array
    footprint = np.subtract(array.footprint or (0.0, 0.0), LENGTH_TOLERANCE_WL)
    clearance_wl = array.clearance or 0.0
    spacing = max(spec.min_spacing_wl, footprint.min() + clearance_wl, array.snap or 0.0)
    spacing = (
        array.whole_steps_wl(max(spec.room_wl, array.snap or 0), 1) if array.line_axis else spacing
    ) - LENGTH_TOLERANCE_WL
    footprint += clearance_wl / math.sqrt(2)  # corners may be nearer along each axis than sides
    if spacing <= 0:
        return math.inf
    if array.shape == "line":
        return _on_line(spec, spacing)
    if array.shape == "circle" and array.radius is not None:
        spacing = max(spacing - 2 * array.snap_error_wl, LENGTH_TOLERANCE_WL)
        return math.floor(math.pi / math.asin(share) + 1e-4) if (share := spacing / (2 * array.radius)) <= 1 else 1
    most = _in_convex(spec, spacing)
    if footprint.min() > 0:
        most = min(most, np.prod(2 * array.half_sizes[:2] // footprint + 1))
    if array.vertices is None and not array.zones and array.footprint is None and not array.placement_keys:
        return most
    area = free_area(array)
    if wanted * spec.room_wl**2 < _SURELY_ROOMY * area.size_wl2:
        return most
    # Discs of this diameter about the centres do not overlap.
    most = min(most, int(area.grown(spacing / 2 + AREA_ERROR_WL).area / (math.pi * spacing**2 / 4)))
    return min(most, _cells_touched(area, footprint)) if footprint.min() > 0 else most


def _on_line(spec: Statement, spacing_wl: float) -> int:
    """In each stretch between keep-outs."""
    array = spec.array
    lengths_wl = np.array([2 * array.half_sizes.max()])
    if array.rows is not None:
        spacing_wl = math.ceil(spacing_wl / array.rows.least_pitch_wl) * array.rows.least_pitch_wl
    if array.zones or array.reach or array.clearance is not None:
        lengths_wl = free_area(array).part_sizes_wl[:, array.spread[0]] + 2 * AREA_ERROR_WL
    return int((lengths_wl / spacing_wl + 1 + 1e-4).astype(int).sum())


def _in_convex(spec: Statement, spacing_wl: float) -> int:
    """Oler's inequality, for the disc or the box that holds the aperture."""
    array = spec.array
    if array.radius is not None:
        area, perimeter = math.pi * array.radius**2, 2 * math.pi * array.radius
    else:
        sides = 2 * array.half_sizes[:2]
        area, perimeter = sides.prod(), 2 * sides.sum()
    return int(2 * area / (math.sqrt(3) * spacing_wl**2) + perimeter / (2 * spacing_wl) + 1 + 1e-4)


def _cells_touched(area: FreeArea, footprint_wl: Floats) -> float:
    """No two centres lie in one cell of a grid of footprints."""
    import shapely

    figure = area.grown(AREA_ERROR_WL)
    low, high = np.reshape(figure.bounds, (2, 2))
    if np.prod(counts := (high - low) // footprint_wl + 1) > _MOST_CELLS:
        return math.inf
    corners = low + np.indices(counts.astype(int).tolist()).reshape(2, -1).T * footprint_wl
    shapely.prepare(figure)
    return int(shapely.intersects(figure, shapely.box(*corners.T, *(corners + footprint_wl).T)).sum())
