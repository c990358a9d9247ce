"""The ways from N places to cells of points: their lengths to second order, their directions and 1/R to first.

Along any straight line the derivatives of a length R are at most 1, 1/R, 2/(√3 R²) and 3/R³. The second and third are
also those of the direction, and the second of 1/R is at most 2/R³.
"""

from functools import cached_property

import numpy as np

from sparsebeam.analysis.proof.directions import Vector
from sparsebeam.analysis.proof.phases import Phases, Stray, pairs, shares_of
from sparsebeam.analysis.proof.sum_bounds import reach_of
from sparsebeam.analysis.proof.taylor import Taylor
from sparsebeam.model.basics.numeric import Floats
from sparsebeam.model.basics.thresholds import LENGTH_TOLERANCE_WL

_THIRD, _FOURTH = 2 / np.sqrt(3), 3.0
_WELL_IN_FRONT = 3  # times the reach of a cell


class Ways:
    def __init__(self, point: Vector, places_wl: Floats) -> None:
        self._point, self._places_wl = point, places_wl
        self._centres_wl, self._edges_wl = (
            np.stack([getattr(part, key) for part in point], -1) for key in ("value", "slopes")
        )
        self._squares = np.einsum("mi,mi->m", self._centres_wl, self._centres_wl)[:, None]
        self._gained = self._centres_wl @ (2 * places_wl.T) - np.einsum("ni,ni->n", places_wl, places_wl)
        self.lengths_wl: Floats = np.sqrt(np.maximum(self._squares - self._gained, LENGTH_TOLERANCE_WL**2))
        self._inverses = 1 / self.lengths_wl
        self._reach_wl, shares, self._bent_wl = reach_of(list(point))
        self._shares = shares_of(shares)

    def _parts_along(self, vectors: Floats) -> Floats:
        """(..., M, N): the products of each direction with vectors (..., M, 3)."""
        return np.asarray(
            ((vectors * self._centres_wl).sum(-1)[..., None] - vectors @ self._places_wl.T) * self._inverses
        )

    @cached_property
    def slopes_wl(self) -> Floats:
        """(P, M, N), of the lengths."""
        return self._parts_along(self._edges_wl)

    def leads(self, radius_wl: float = np.inf) -> Phases:
        """How much nearer than the origin each place is, up to a change that they all share.

        From afar, places within `radius_wl` of some centre share most of what the second order leaves out, too.
        """
        value = self._gained / (np.sqrt(self._squares) + self.lengths_wl)  # a difference would lose its digits
        if not len(slopes := self.slopes_wl):
            return Phases(value, slopes, self._bent_wl)
        first, second = pairs(len(slopes))
        squares = (self._edges_wl[first] * self._edges_wl[second]).sum(-1)[..., None]
        curvature = np.empty((len(first), *value.shape))
        for own, one, other, square in zip(curvature, first, second, squares, strict=True):  # each stays in the cache
            np.multiply(slopes[one], slopes[other], out=own)
            own -= square
            own *= self._inverses
        gap_wl = np.maximum(self.lengths_wl.min(1) - self._reach_wl, LENGTH_TOLERANCE_WL)
        clear_wl = np.maximum(gap_wl - radius_wl, LENGTH_TOLERANCE_WL)
        own, apart = self._rest(1 / gap_wl, _THIRD / gap_wl**2), self._rest(_THIRD / clear_wl**2, _FOURTH / clear_wl**3)
        rest = own
        if np.isfinite(radius_wl):
            rest = np.where((gap_wl > radius_wl) & (apart.sum(0) * radius_wl < own.sum(0)), apart * radius_wl, own)
        strays = [
            Stray((self._places_wl[:, axis] - part.value[:, None]) * self._inverses, part.errors)
            for axis, part in enumerate(self._point)
            if part.errors.any()
        ]
        return Phases(value, -slopes, rest, curvature, tuple(strays))

    def _rest(self, second: Floats, third: Floats) -> Floats:
        """From bounds on those derivatives. The second meets the point's own errors."""
        bent_wl = (self._bent_wl + self._shares * self._bent_wl.sum(0)) / 2
        return bent_wl * self._reach_wl * second + self._shares * third * self._reach_wl**3 / 6

    @cached_property
    def _nearness(self) -> Floats:
        """The most that 1/R can be."""
        return 1 / np.maximum(self.lengths_wl - self._reach_wl[:, None], LENGTH_TOLERANCE_WL)

    def spreading(self, length: Taylor) -> Taylor:
        """length / R."""
        if not len(slopes := self.slopes_wl):
            return Taylor(length.value[:, None] * self._inverses, slopes, slopes)
        return self._times(length, self._inverses, slopes * -self._inverses, self._nearness, self._nearness, 2.0)

    def cosine_spreading(self, length: Taylor, normals: Floats, q: float) -> Taylor | None:
        """length × cos^q / R about unit normals (N, 3). None unless all the cells lie well in front of all of them.

        With h the height and R the distance, that is h^q / R^(q + 1), whose logarithm has plain derivatives.
        """
        heights_wl = self._centres_wl @ normals.T - np.einsum("ni,ni->n", self._places_wl, normals)
        if not len(self.slopes_wl):
            value = np.maximum(heights_wl * self._inverses, 0) ** q * self._inverses
            return Taylor(length.value[:, None] * value, self.slopes_wl, self.slopes_wl)
        reach_wl = self._reach_wl[:, None]
        if not (heights_wl > _WELL_IN_FRONT * max(q, 1) * reach_wl).all():
            return None
        rates = self._edges_wl @ normals.T * (q / heights_wl) - self.slopes_wl * ((q + 1) * self._inverses)
        lowness, value = 1 / (heights_wl - reach_wl), (heights_wl * self._inverses) ** q * self._inverses
        # |q n / h - (q + 1) d / R|² = q² / h² + (1 - q²) / R², and R ≥ h.
        steepest, most = max(q, 1) * lowness, value * np.exp(max(q, 1) * lowness * reach_wl)
        return self._times(length, value, rates, most, steepest, 1 + (2 * q + 1) / max(q, 1) ** 2)

    def _times(self, length: Taylor, value: Floats, rates: Floats, most: Floats, steep: Floats, bend: float) -> Taylor:
        """A length times g, from the value of that and the slopes of ln g. In a cell g is at `most` so large, and along
        any line its derivatives are at most that times `steep`, and times `bend` × steep²."""
        own, reach_wl, first = length.value[:, None], self._reach_wl[:, None], most * steep
        scales = (
            self._bent_wl * length.value
            + (length.spreads * self._reach_wl + self._shares * self._reach_wl * length.radius) / 2
        )
        parts = np.stack([scales, self._shares * length.value * bend / 2, length.errors], -1)
        errors = (parts.swapaxes(0, 1) @ np.stack([first, first * steep * reach_wl**2, value], 1)).swapaxes(0, 1)
        rates *= own
        rates += length.slopes[..., None]
        rates *= value
        return Taylor(own * value, rates, errors)

    def along(self, axes: Floats) -> Taylor:
        """Each direction's part along a unit vector (N, 3) of its own."""
        value = (self._centres_wl @ axes.T - np.einsum("ni,ni->n", self._places_wl, axes)) * self._inverses
        if not len(self.slopes_wl):
            return Taylor(value, self.slopes_wl, self.slopes_wl)
        return Taylor(
            value, (self._edges_wl @ axes.T - value * self.slopes_wl) * self._inverses, self._direction_errors
        )

    @cached_property
    def _direction_errors(self) -> Floats:
        """No direction is further than 2 from another, so no error need be more than that and its slopes."""
        bent, squares = self._bent_wl[..., None] * self._inverses, (self._reach_wl[:, None] * self._nearness) ** 2
        most = 2 + self._reach_wl[:, None] * self._inverses
        return np.minimum(bent + self._shares[..., None] * (_THIRD / 2 * squares), most)


def distance_of(point: Vector) -> Taylor:
    """From the origin."""
    ways = Ways(point, np.zeros((1, 3)))
    value = np.linalg.norm([part.value for part in point], axis=0)
    if not len(slopes := ways.slopes_wl[..., 0]):
        return Taylor(value, slopes, slopes)
    reach_wl, shares, bent_wl = reach_of(list(point))
    bend = np.minimum(reach_wl / (2 * np.maximum(value - reach_wl, LENGTH_TOLERANCE_WL)), 2)
    return Taylor(value, slopes, bent_wl + shares * reach_wl * bend)
