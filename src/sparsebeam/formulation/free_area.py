"""A board's outline less its keep-outs, as one figure, and the shortest way into it.

Zones that overlap each other or the edge would each push an element into the other, so they are never taken singly.
Circles become polygons that err on the safe side.
"""

from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from sparsebeam.model.arrays.array import Array
from sparsebeam.model.basics.numeric import Flags, Floats
from sparsebeam.model.basics.thresholds import LENGTH_TOLERANCE_WL

AREA_ERROR_WL = 1e-3  # the most by which it falls short of a true circle
_FEWEST_SIDES = 8  # of a quarter circle
_OPEN_REACH_WL = 100.0  # beyond the sites, where no outline bounds them
_PROBES = 2000  # that stand for the area when a part of it is chosen


class FreeArea:
    """Points are (N, 2)."""

    def __init__(self, figure: Any) -> None:
        self.figure = figure
        self._inset: dict[float, Any] = {}
        self._edges: dict[float, Floats] = {}

    @property
    def size_wl2(self) -> float:
        return float(self.figure.area)

    @property
    def bounds_wl(self) -> Floats:
        """The lowest and the highest corner."""
        return np.reshape(self.figure.bounds, (2, 2))

    @property
    def part_sizes_wl(self) -> Floats:
        """(parts, 2): the extent of each of its separate pieces."""
        import shapely

        bounds = shapely.bounds(shapely.get_parts(self.figure))
        return np.asarray(bounds[:, 2:] - bounds[:, :2])

    def grown(self, by_wl: float) -> Any:
        """A figure that holds every point this near."""
        return self.figure.buffer(by_wl / np.cos(np.pi / (4 * _FEWEST_SIDES)), quad_segs=_FEWEST_SIDES)

    def holds(self, points: Floats, slack_wl: float = 0.0) -> Flags:
        import shapely

        return np.asarray(shapely.intersects_xy(self._inside(slack_wl), points[:, 0], points[:, 1]))

    def nearest(self, points: Floats, slack_wl: float = 0.0) -> Floats:
        """The closest places that are this far inside."""
        import shapely

        ways = shapely.shortest_line(self._inside(slack_wl), shapely.points(points))
        return np.asarray(shapely.get_coordinates(ways)[::2])

    def edges(self, slack_wl: float) -> Floats:
        """(edges, 4): the two ends of each piece of the border that is this far inside."""
        import shapely

        if slack_wl not in self._edges:
            rings = map(shapely.get_coordinates, shapely.get_rings(shapely.get_parts(self._inside(slack_wl))))
            self._edges[slack_wl] = np.concatenate([np.zeros((0, 4)), *(np.c_[one[:-1], one[1:]] for one in rings)])
        return self._edges[slack_wl]

    @cached_property
    def probes(self) -> Floats:
        """Points spread evenly over it, and at least one."""
        low, high = self.bounds_wl
        side = int(np.sqrt(_PROBES))
        grid = low + (np.indices((side, side)).reshape(2, -1).T + 0.5) / side * (high - low)
        return np.r_[grid[self.holds(grid)], np.array(self.figure.representative_point().coords)]

    def _inside(self, slack_wl: float) -> Any:
        import shapely

        if slack_wl not in self._inset:
            inset = self.figure.buffer(-slack_wl, join_style="mitre") if slack_wl else self.figure
            self._inset[slack_wl] = self.figure if inset.is_empty else inset
            shapely.prepare(self._inset[slack_wl])
        return self._inset[slack_wl]


@lru_cache(maxsize=4)
def free_area(array: Array) -> FreeArea:
    """That of a line is a strip, which a keep-out cuts right across, since its elements cannot step aside."""
    import shapely

    outline = _outline(array)
    zones = shapely.union_all(
        [
            shapely.Polygon(zone.vertices) if zone.vertices else _circle(zone.centre, zone.radius, True)
            for zone in array.zones
        ]
    )
    if len(array.zones) > 1:  # a hairline between two zones is no place for an element
        grown = zones.buffer(LENGTH_TOLERANCE_WL, join_style="mitre")
        zones |= grown.buffer(-1.5 * LENGTH_TOLERANCE_WL, join_style="mitre")
    if array.line_axis is not None and array.zones:
        along, place = array.spread[0], np.zeros(2) if array.sites is None else array.sites[0, :2]
        low, high = np.reshape(outline.bounds, (2, 2))
        is_along = np.arange(2) == along
        line = shapely.LineString([np.where(is_along, low, place), np.where(is_along, high, place)])
        cuts = [np.reshape(part.bounds, (2, 2)) for part in shapely.get_parts(line & zones) if part.length]
        zones = shapely.union_all([shapely.box(*np.where(is_along, cut, [low - 1, high + 1]).ravel()) for cut in cuts])
    return FreeArea(outline.difference(zones))


def _outline(array: Array) -> Any:
    import shapely

    if array.vertices is not None:
        return shapely.Polygon(array.vertices)
    if array.radius is not None and array.shape != "circle":
        return _circle((0, 0), array.radius, False)
    reach_wl = _OPEN_REACH_WL + (array.radius or (0 if array.sites is None else abs(array.sites).max()))
    is_bounded = (array.half_sizes > 0) & np.isfinite(array.half_sizes) & (array.radius is None)
    halves = np.where(is_bounded, array.half_sizes, reach_wl)[:2]
    return shapely.box(*-halves, *halves)


def _circle(centre: Any, radius_wl: Any, encloses: bool) -> Any:
    import shapely

    sides = max(int(np.pi / 4 * np.sqrt(radius_wl / (2 * AREA_ERROR_WL))) + 1, _FEWEST_SIDES)
    return shapely.Point(centre).buffer(radius_wl / np.cos(np.pi / (4 * sides)) ** encloses, quad_segs=sides)
