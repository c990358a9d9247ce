"""Where elements may sit: inside an outline, and a spacing apart. A fault has a depth and a direction."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from sparsebeam.model.layout import least_spacing_wl
from sparsebeam.model.numeric import Flags, Floats, Indices
from sparsebeam.model.spec import Spec
from sparsebeam.model.thresholds import LENGTH_TOLERANCE_WL


class Trespasses(NamedTuple):
    """Point `points[k]` lies `depths_wl[k]` too far along the unit vector `outwards[k]`. It may be listed twice."""

    points: Indices
    depths_wl: Floats
    outwards: Floats


@dataclass(frozen=True, eq=False)
class Board:
    """A box about the origin, cut by a circle if there is a radius. A side is infinite where nothing bounds it."""

    half_sizes_wl: Floats
    radius_wl: float | None
    spacing_wl: float

    @classmethod
    def of(cls, spec: Spec) -> "Board":
        """For points of x, y and z."""
        sizes, radius_wl = spec.array.half_sizes, spec.array.radius
        return cls(np.where((sizes > 0) & (radius_wl is None), sizes, np.inf), radius_wl, spec.min_spacing_wl)

    def within(self, half_sizes_wl: Floats) -> "Board":
        """A part of it, for points along the array's own axes."""
        radius_wl = None if self.radius_wl is None else min(self.radius_wl, float(half_sizes_wl.max()))
        return replace(self, half_sizes_wl=half_sizes_wl, radius_wl=radius_wl)

    @cached_property
    def is_round(self) -> bool:
        """Whether turning a point about z changes nothing."""
        return self.radius_wl is not None and bool(self.half_sizes_wl.min() >= self.radius_wl)

    def trespasses(self, points: Floats, slack_wl: float = 0.0) -> list[Trespasses]:
        """The points that are not this far inside the outline."""
        found = [] if self.radius_wl is None else beyond_reach(points, self.radius_wl - slack_wl)
        if not self.is_round and (beyond := abs(points) - (self.half_sizes_wl - slack_wl)).max() > 0:
            point, axis = np.nonzero(beyond > 0)
            outwards = np.eye(points.shape[1])[axis] * np.sign(points[point, axis])[:, None]
            found.append(Trespasses(point, beyond[point, axis], outwards))
        return found

    def holds(self, points: Floats) -> Flags:
        inside = np.ones(len(points), bool)
        for found in self.trespasses(points):
            inside[found.points] = False
        return inside

    def conflicts(self, sites: Floats) -> list[Indices]:
        """For each site, the others that are closer than the spacing."""
        reach_wl = self.spacing_wl - LENGTH_TOLERANCE_WL / 2
        if least_spacing_wl(sites) >= reach_wl:
            return [np.zeros(0, int)] * len(sites)
        from scipy.spatial import KDTree

        near = KDTree(sites).query_ball_point(sites, reach_wl)
        return [np.setdiff1d(others, site, assume_unique=True) for site, others in enumerate(near)]


def beyond_reach(offsets: Floats, reach_wl: float) -> list[Trespasses]:
    """The offsets that are longer than this, if any."""
    lengths = np.sqrt(np.einsum("ij,ij->i", offsets, offsets))
    far = np.flatnonzero(lengths > max(reach_wl, 0))
    return [Trespasses(far, lengths[far] - reach_wl, offsets[far] / lengths[far, None])] if len(far) else []


def overlaps(apart: Floats, spacing_wl: float, axis: int = 0) -> Trespasses:
    """The pairs, from their offsets, that are closer than this. Those that coincide are parted along `axis`."""
    lengths = np.sqrt(np.einsum("ij,ij->i", apart, apart))
    close = (lengths < spacing_wl).nonzero()[0]
    if len(close) < len(lengths):
        lengths, apart = lengths[close], apart[close]
    if not lengths.all():
        apart = np.where(lengths[:, None] > 0, apart, 1e-12 * np.eye(apart.shape[1])[axis])
    return Trespasses(close, spacing_wl - lengths, apart / -np.maximum(lengths, 1e-12)[:, None])


def spaced(order: Indices, too_close: list[Indices]) -> Indices:
    """The sites of `order`, less each that conflicts with one taken before it."""
    free: Flags = np.ones(len(too_close), bool)
    for site in order:
        if free[site]:
            free[too_close[site]] = False
    return order[free[order]]


def too_close_among(sites: Indices, too_close: list[Indices]) -> Flags | None:
    """The pairs of these sites that conflict; None if there are none."""
    if not any(len(too_close[site]) for site in sites):
        return None
    return np.array([np.isin(sites, too_close[site]) for site in sites])
