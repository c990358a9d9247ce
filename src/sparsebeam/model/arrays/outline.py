"""Polygons and circles in the x-y plane: a board's outline, and the zones that elements must keep out of."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from sparsebeam.model.arrays.columns import check_aperture
from sparsebeam.model.basics.errors import InputError, about, choice, naming, under
from sparsebeam.model.basics.numeric import Flags, Floats, Indices, direction
from sparsebeam.model.basics.thresholds import LENGTH_TOLERANCE_WL, MAX_KEEP_OUTS, MAX_VERTICES
from sparsebeam.model.keys.array import KEEP_OUT, ON_BOARD
from sparsebeam.model.keys.forms import is_list
from sparsebeam.model.keys.table import OwnChecks

Point = tuple[float, float]

_RING_WL = 1.5 * LENGTH_TOLERANCE_WL  # so that a gap narrower than the tolerance is a seam too
_RING = _RING_WL * direction(90, np.arange(0, 360, 2))[:, :2]


@dataclass(frozen=True, kw_only=True)
class KeepOut:
    """A circle or a polygon in which no element's centre may lie, whatever its z. Lengths are wavelengths."""

    centre: Sequence[float] | None = None
    radius: float | None = None
    vertices: Sequence[Sequence[float]] | None = None

    def __post_init__(self) -> None:
        is_circle = self.centre is not None and self.radius is not None and self.vertices is None
        if not is_circle and (self.vertices is None or self.centre is not None or self.radius is not None):
            raise InputError("this is neither a circle nor a polygon; give centre with radius, or vertices alone")
        own_checks: OwnChecks = {
            "centre": partial(checked_point, "centre"),
            "vertices": partial(checked_polygon, "vertices"),
        }
        KEEP_OUT.standardise(self, "", own_checks)
        with about("radius"):
            check_aperture("the circle", self.radius or 0)

    def depths_wl(self, positions_wl: Floats) -> Floats:
        """How far inside it each position lies; negative outside."""
        if self.vertices is not None:
            return depths_inside_wl(self.vertices, positions_wl)
        return np.asarray(self.radius - np.linalg.norm(positions_wl[:, :2] - self.centre, axis=1))

    def holds(self, positions_wl: Floats, depth_wl: float = LENGTH_TOLERANCE_WL) -> Flags:
        """Which positions lie inside it by more than this."""
        corners = np.array(self.vertices or np.add(np.array(self.centre), np.outer([-1, 1], [self.radius] * 2)))
        low, high = corners.min(0) + depth_wl, corners.max(0) - depth_wl
        inside = ((positions_wl[:, :2] > low) & (positions_wl[:, :2] < high)).all(1)
        inside[inside] = self.depths_wl(positions_wl[inside]) > depth_wl
        return inside


def holding_zones(zones: Sequence[KeepOut], positions_wl: Floats) -> Indices:
    """For each position inside the union of the zones, the number from 1 of a zone that holds it; else 0.

    One on a seam lies in no zone by more than the tolerance, but the zones together hold a small ring about it.
    """
    numbers, touched, touches = np.zeros((3, len(positions_wl)), int)
    for place, zone in reversed(list(enumerate(zones, 1))):
        near = np.flatnonzero(zone.holds(positions_wl, -_RING_WL))
        numbers[near[zone.holds(positions_wl[near])]], touched[near] = place, place
        touches[near] += 1
    if len(doubtful := np.flatnonzero((numbers == 0) & (touches > 1))):
        rings = (positions_wl[doubtful, None, :2] + _RING).reshape(-1, 2)
        held = np.zeros(len(rings), bool)
        for zone in zones:
            held |= zone.holds(rings, LENGTH_TOLERANCE_WL - _RING_WL)
        numbers[doubtful] = touched[doubtful] * held.reshape(len(doubtful), -1).all(1)
    return numbers


def depths_inside_wl(vertices: Sequence[Sequence[float]] | Floats, positions_wl: Floats) -> Floats:
    """The distance of each position from a polygon's edge; negative outside."""
    import shapely

    polygon, points = shapely.Polygon(vertices), shapely.points(positions_wl[:, :2])
    edge = polygon.exterior
    shapely.prepare([polygon, edge])
    distances_wl = shapely.length(shapely.shortest_line(edge, points))  # unlike `distance`, this uses the index
    return np.where(shapely.contains(polygon, points), distances_wl, -distances_wl)


def checked_point(key: str, value: object) -> Point:
    if not is_list(value) or len(pair := list(value)) != 2:  # type: ignore[call-overload]
        raise InputError(f"{key} has the point {value!r:.40}, which is not [x, y]; give two lengths for each point")
    x, y = (ON_BOARD.checked(key, length) for length in pair)
    return x, y


def checked_polygon(key: str, value: object) -> tuple[Point, ...]:
    """The corners of a simple polygon. One that repeats its neighbour is dropped, as the last often does the first."""
    import shapely

    if not is_list(value):
        raise InputError(f"{key} has the wrong form; give the corners in turn, as [[x, y], [x, y], [x, y]]")
    _check_vertex_count(key, len(listed := list(value)))  # type: ignore[call-overload]
    points = [checked_point(key, point) for point in listed]
    corners = tuple(point for point, after in zip(points, points[1:] + points[:1], strict=True) if point != after)
    if len(corners) < 3 or (polygon := shapely.Polygon(corners)).convex_hull.area < LENGTH_TOLERANCE_WL**2:
        raise InputError(f"{key} enclose no area; give three or more corners that are not in one line")
    check_aperture(f"the polygon of {key}", float(np.ptp(corners, axis=0).max()))
    if not polygon.is_valid:
        where = shapely.is_valid_reason(polygon).partition("[")[2].rstrip("]").split()
        raise InputError(
            f"{key} make a polygon that crosses or touches itself, at [{', '.join(f'{float(x):.6g}' for x in where)}] "
            "wavelengths; list the corners in turn round the edge, and give a hole as a keep_out"
        )
    return corners


@about("array", "keep_out")
def checked_keep_outs(value: object) -> tuple[KeepOut, ...]:
    """From `KeepOut`s, or from tables of their keys."""
    if not isinstance(value, list | tuple) or not all(isinstance(zone, KeepOut | Mapping) for zone in value):
        raise InputError("array.keep_out has the wrong form; give a list, as [{ centre = [0, 0], radius = 1 }]")
    if len(value) > MAX_KEEP_OUTS:
        raise InputError(f"array.keep_out has {len(value):,} zones, above the limit of {MAX_KEEP_OUTS:,}; join some")
    zones, vertices = [], 0
    for place, zone in enumerate(value, 1):
        if isinstance(zone, Mapping):
            with naming(f"array.keep_out {place}"), under("array", "keep_out", place - 1):
                zone = _keep_out_of(zone)
        zones.append(zone)
        _check_vertex_count("array.keep_out", vertices := vertices + len(zone.vertices or ()))
    return tuple(zones)


def _keep_out_of(table: Mapping[str, Any]) -> KeepOut:
    for key in table:
        with about(key):
            choice("the key", key, KEEP_OUT.names)
    return KeepOut(**table)


def _check_vertex_count(key: str, count: int) -> None:
    if count > MAX_VERTICES:
        raise InputError(f"{key} has more corners than the limit of {MAX_VERTICES:,}; simplify the drawing")
