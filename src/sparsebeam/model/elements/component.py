"""One component of a vector field, from elements that may each face their own way and be turned about it.

A field is held as its pair on Ludwig's third basis, which is x and y after the shortest turn from +z to the direction.
An element's own basis and the array's then differ by a twist about that direction.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from sparsebeam.model.basics.numeric import Complexes, Flags, Floats, Indices, angles_deg
from sparsebeam.model.elements.element import Element, LevelDipole, ShortDipole, ThreeGpp, frames_of
from sparsebeam.model.elements.jones import LUDWIG, SPHERICAL, Polarisation, basis, rotated
from sparsebeam.model.elements.piston import is_rectangular_piston
from sparsebeam.model.elements.polarised import Polarised
from sparsebeam.model.elements.tabulated import Tabulated

_UP = np.array([[0.0, 0, 1]])


def own_polarisation(element: Element) -> Polarisation | None:
    """None unless the whole vector is known."""
    match element:
        case Polarised():
            return element.polarisation
        case LevelDipole():
            return element.axis
        case ShortDipole():
            return "theta"
        case Tabulated() if element.cross_values is not None and element.polarisation in (*LUDWIG, *SPHERICAL):
            return element.polarisation
    return None


def has_both_components(element: Element) -> bool:
    """On any basis, known or not."""
    return own_polarisation(element) is not None or (
        isinstance(element, Tabulated) and element.cross_values is not None
    )


@dataclass(frozen=True, eq=False)
class Component(Element):
    """The part of `element`'s field along a polarisation, or across it if it `is_cross`.

    `normals` (sites, 3) and `turns_deg` (sites,) may each be None. A table whose two components are on no known basis
    counts as one of x and y.
    """

    element: Element
    polarisation: Polarisation
    normals: Floats | None = None
    turns_deg: Floats | None = None
    is_cross: bool = False

    @property
    def name(self) -> str:
        return self.element.name + ", oriented per site" * (self.normals is not None)

    @property
    def site_count(self) -> int | None:
        return len(self.frames) if self.is_placed else self.element.site_count

    @property
    def is_placed(self) -> bool:
        """Whether any site has axes of its own."""
        return self.normals is not None or self.turns_deg is not None

    @cached_property
    def cross(self) -> "Component":
        return replace(self, is_cross=not self.is_cross)

    @property
    def table_ratios(self) -> tuple[float, ...]:
        return self.element.table_ratios

    @property
    def across_wl(self) -> float:
        return self.element.across_wl

    @cached_property
    def turns_rad(self) -> Floats:
        """One for each of `frames`."""
        count = 1 if self.normals is None else len(self.normals)
        return np.zeros(count) if self.turns_deg is None else np.radians(self.turns_deg)

    @cached_property
    def frames(self) -> Floats:
        """(sites, 3, 3): the rows are each element's own x, y and z axes."""
        x, y, z = frames_of(_UP if self.normals is None else self.normals).swapaxes(0, 1)
        return np.stack(np.broadcast_arrays(*rotated(x, y, -self.turns_rad[:, None]), z), 1)

    @cached_property
    def spinors(self) -> tuple[Floats, Complexes]:
        """For each normal a and b, by which half the twist is the angle of a (1 + z) + b (x + jy)."""
        theta, phi = np.radians(angles_deg(self.frames[:, 2]))
        return np.cos(theta / 2), np.sin(theta / 2) * np.exp(-1j * phi)

    @property
    def probe(self) -> Complexes:
        """Its product with a field's pair is this component."""
        return basis(self.polarisation)[int(self.is_cross)].conj()

    @property
    def dipole_axes(self) -> Floats | None:
        """(sites, 3), if the element is a dipole."""
        if not isinstance(self.element, LevelDipole | ShortDipole):
            return None
        return self.frames[:, "xyz".index(getattr(self.element, "axis", "z"))]

    @property
    def is_as_listed(self) -> bool:
        """Whether it is one of a table's own theta and phi components."""
        return self.polarisation in SPHERICAL and own_polarisation(self.element) in SPHERICAL and not self.is_placed

    @property
    def terms(self) -> list[tuple[Element, Complexes]]:
        """Scalar patterns, each with the Jones vector that it multiplies. Any field but a dipole's is their sum."""
        element = self.element
        if isinstance(element, Polarised):
            return [(element.element, element.jones)]
        assert isinstance(element, Tabulated)
        element = element if self.is_as_listed else element.on_ludwig_basis
        pairs = zip((element, element.cross), basis(own_polarisation(element) or "x"), strict=True)
        return [(table, vector) for table, vector in pairs if table is not None]

    @property
    def is_round(self) -> bool:
        """Whether a turn by α only mixes two fields, by cos α and sin α."""
        shape = self.element.element if isinstance(self.element, Polarised) else self.element
        return not (isinstance(shape, Tabulated | ThreeGpp) or is_rectangular_piston(shape))

    @cached_property
    def separated(self) -> tuple[Element, Complexes] | None:
        element, faces_up = self.element, self.normals is None and self.polarisation not in SPHERICAL
        if not (isinstance(element, Polarised) and faces_up and (self.is_round or self.turns_deg is None)):
            return None
        return element.element, self._probed(*rotated(element.jones[0], element.jones[1], self.turns_rad))

    @cached_property
    def _repeats(self) -> tuple["Component", Indices] | None:
        """Where sites are placed alike: one of each kind, and the kind of each."""
        if self.element.site_count or not self.is_placed:
            return None
        _, firsts, kinds = np.unique(self.frames.reshape(-1, 9), True, True, axis=0)
        return (self.on_sites(firsts), kinds.ravel()) if len(firsts) < len(self.frames) else None

    def field(self, directions: Floats) -> Complexes:
        return self.field_at(directions, 1.0)

    def field_at(self, directions: Floats, ratios: Floats | float) -> Complexes:
        if self.separated is not None:
            values = np.outer(self.separated[0].field_at(directions, ratios), self.separated[1])
        elif self._repeats is not None:
            values = self._repeats[0].field_at(directions, ratios)[:, self._repeats[1]]
        else:
            phi = np.arctan2(directions[:, 1:2], directions[:, :1])
            onto_basis = -phi if self.polarisation in SPHERICAL else 0.0
            if (axes := self.dipole_axes) is not None:
                values = self._probed(*rotated(*_of_dipoles(axes, directions, phi), onto_basis))
            else:
                values = self._probed(*self._twisted(directions, ratios, onto_basis))
        return values if self.site_count else values[:, 0]

    def _probed(self, first: Complexes, second: Complexes) -> Complexes:
        return self.probe[0] * first + self.probe[1] * second

    def _local(self, directions: Floats) -> Floats:
        return (directions @ self.frames.reshape(-1, 3).T).reshape(-1, 3) if self.is_placed else directions

    def _twisted(
        self, directions: Floats, ratios: Floats | float, onto_basis: Floats | float
    ) -> tuple[Complexes, Complexes]:
        """The pair (M, sites) of any but a dipole."""
        local, count = self._local(directions), len(directions)
        ratios = np.repeat(ratios, len(self.frames)) if np.size(ratios) > 1 else ratios
        shape = count, self.site_count or 1
        parts = [np.multiply.outer(vector, one.field_at(local, ratios).reshape(shape)) for one, vector in self.terms]
        twists = self.turns_rad + (0.0 if self.is_as_listed else onto_basis)
        if self.normals is not None:
            (x, y, z), (along, across) = directions.T[..., None], self.spinors
            twists = twists + 2 * np.angle(along * (1 + z) + across * (x + 1j * y))
        first, second = np.sum(parts, 0)
        return rotated(first, second, twists)

    def covers(self, directions: Floats) -> Flags:
        if not isinstance(self.element, Tabulated):
            return super().covers(directions)
        if self._repeats is not None:
            return self._repeats[0].covers(directions)
        known = self.element.covers(self._local(directions))
        return np.asarray(known.reshape(len(directions), len(self.frames)).all(1))

    def on_sites(self, sites: Indices) -> "Component":
        normals, turns_deg = (None if part is None else part[sites] for part in (self.normals, self.turns_deg))
        return replace(self, element=self.element.on_sites(sites), normals=normals, turns_deg=turns_deg)

    def turned(self, turns_deg: Floats) -> "Component":
        """With each site turned further by each of (sites, T) angles, or all by the same (T,). Sites run slowest."""
        further = np.degrees(self.turns_rad)[:, None] + turns_deg
        normals = None if self.normals is None else self.normals.repeat(further.shape[1], 0)
        return replace(self, normals=normals, turns_deg=further.ravel())


def _of_dipoles(axes: Floats, directions: Floats, phi: Floats) -> tuple[Floats, Floats]:
    """The pair (M, sites) of each axis, less its part along the direction."""
    (x, y, z), (cos, sin) = directions.T[..., None], (np.cos(phi), np.sin(phi))
    lost = (1 - z) * (cos * axes[:, 0] + sin * axes[:, 1])
    return axes[:, 0] - cos * lost - x * axes[:, 2], axes[:, 1] - sin * lost - y * axes[:, 2]
