"""Enclosures of the patterns of elements that each look in a direction of their own."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from sparsebeam.analysis.proof.directions import Angled, Vector
from sparsebeam.analysis.proof.element_bounds import enclose_per_site, enclose_shared
from sparsebeam.analysis.proof.taylor import Taylor, arctan2, power
from sparsebeam.analysis.proof.ways import Ways
from sparsebeam.model.arrays.radiating import Radiators
from sparsebeam.model.basics.numeric import Floats, Indices
from sparsebeam.model.elements.component import Component
from sparsebeam.model.elements.element import Cosine, Element, Isotropic, Oriented
from sparsebeam.model.elements.jones import SPHERICAL
from sparsebeam.model.elements.piston import Piston


class TermPatterns:
    """Of `count` rows. The patterns are to be multiplied by constant `factors`.

    Where it `is_ahead`, they are only asked for directions that do not point below the horizon.
    """

    def __init__(self, radiators: Radiators, count: int, is_ahead: bool = False) -> None:
        (self.element, self.columns), self.factors = radiators.separated(np.ones(count))
        self._count, self._shape = count, self.element.element if isinstance(self.element, Oriented) else self.element
        self._ignores_height = is_ahead and isinstance(self.element, Piston)

    def in_one_direction(self, direction: Vector, ratio: Taylor) -> Taylor:
        """(M, N), or (M, 1) where all share one."""
        columns = np.zeros(1, int) if self.columns is None else self.columns
        return enclose_per_site(self.element, direction, ratio, columns)

    def over_distance(self, ways: Ways, length: Taylor, ratio: Taylor) -> Taylor:
        """(M, N): the patterns along these ways, times `length` / R."""
        if isinstance(self._shape, Isotropic):
            return ways.spreading(length)
        if isinstance(self._shape, Cosine) and (found := ways.cosine_spreading(length, self._axes[2], self._shape.q)):
            return found
        return ways.spreading(length) * self.towards(ways.along, ratio)

    def towards(self, along: Callable[[Floats], Taylor], ratio: Taylor) -> Taylor:
        """(M, N), from the parts of the rows' directions `along` any axes (N, 3)."""
        element = self._shape
        if isinstance(element, Cosine):
            return power(along(self._axes[2]), element.q)
        direction = [along(axes) for axes in self._axes]
        if self._ignores_height:  # whose model would pass the edge of the baffle, where the field falls at once
            direction[2] = direction[2] * 0.0 + 1.0
        if not element.site_count:
            return _of_one_kind(element, direction, ratio)
        value, slopes = np.empty(direction[0].value.shape, complex), np.empty(direction[0].slopes.shape, complex)
        errors = np.empty(slopes.shape)
        for rows, kind in self._kinds:
            own = _of_one_kind(kind, [_of_rows(part, rows) for part in direction], ratio)
            value[:, rows], slopes[..., rows], errors[..., rows] = own.value, own.slopes, own.errors
        return Taylor(value, slopes, errors)

    @cached_property
    def _axes(self) -> Floats:
        """(3, N, 3): each row's own x, y and z."""
        frames = self.element.frames[self.columns] if isinstance(self.element, Oriented) else np.eye(3)
        return np.broadcast_to(frames, (self._count, 3, 3)).swapaxes(0, 1).copy()

    @cached_property
    def _kinds(self) -> list[tuple[Indices, Element]]:
        assert self.columns is not None
        kinds = np.unique(self.columns)[:, None]
        return [(np.flatnonzero(self.columns == kind), self.element.on_sites(kind)) for kind in kinds]


def _of_rows(model: Taylor, rows: Indices) -> Taylor:
    return model.reshaped(lambda part: part[..., rows])


def _of_one_kind(element: Element, direction: list[Taylor], ratio: Taylor) -> Taylor:
    """Each pair of a cell and a row is taken for a cell."""
    cells, rows = direction[0].value.shape
    x, y, z = (one.reshaped(lambda part: part.reshape(*part.shape[:-2], cells * rows)) for one in direction)
    seen, ratio = with_true_azimuth(element, (x, y, z)), ratio.reshaped(lambda part: part.repeat(rows, -1))
    if element.site_count:
        found = enclose_per_site(element, seen, ratio, np.zeros(1, int)).reshaped(lambda part: part[..., 0])
    else:
        found = enclose_shared(element, seen, ratio)[0]
    return found.reshaped(lambda part: part.reshape(*part.shape[:-1], cells, rows))


def with_true_azimuth(element: Element, direction: Vector) -> Vector:
    """Half a turn of phi changes the sign of a field along theta or phi. That counts where it is not all terms'."""
    x, y, z = direction
    is_spherical = isinstance(element, Component) and element.polarisation in SPHERICAL
    return Angled((x, y, z), arctan2(y, x)) if is_spherical else direction
