"""Element patterns: the analytic ones, and any element turned to face its own way at each site."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sparsebeam.model.basics.errors import InputError, about, choice, under
from sparsebeam.model.basics.numeric import Complexes, Flags, Floats, Indices, frozen
from sparsebeam.model.basics.thresholds import HIGHEST_Q
from sparsebeam.model.keys.element import ELEMENT, ELEMENT_NAMES


class Element(ABC):
    """The field f(d) of an element about its own position. Only the classes of this package can be verified."""

    is_coupled = False  # whether it knows where its sites are, and so stands for their whole array

    @property
    @abstractmethod
    def name(self) -> str:
        """What a report calls it."""

    @property
    def site_count(self) -> int | None:
        """How many sites have a pattern of their own, or None when all share one."""
        return None

    @abstractmethod
    def field(self, directions: Floats) -> Complexes:
        """Values at (M, 3) directions: (M,) when shared, else (M, site_count)."""

    def field_at(self, directions: Floats, ratios: Floats | float) -> Complexes:
        """The same at other frequencies, each over the nominal one."""
        return self.field(directions)

    @property
    def table_ratios(self) -> tuple[float, ...]:
        """The rising frequency ratios at which the field has a kink. Only tables have any."""
        return ()

    @property
    def across_wl(self) -> float:
        """The width of its face, where that is what shapes its pattern, which then changes with the frequency."""
        return 0.0

    @property
    def varies(self) -> bool:
        """Whether frequency changes anything."""
        return bool(self.table_ratios or self.across_wl)

    def scaled(self, ratio: float) -> "Element":
        """A stated element, with its lengths in the wavelengths of `ratio` times the frequency."""
        return self

    def tuned(self, frequency_hz: float | None) -> "Element":
        """With this as the nominal frequency, or else the one that it was first given."""
        return self

    def covers(self, directions: Floats) -> Flags:
        """Where the pattern is known."""
        return np.ones(len(directions), bool)

    def on_sites(self, sites: Indices) -> "Element":
        """For an array of only these sites."""
        return self

    @property
    def cross(self) -> "Element | None":
        """The other polarisation as an element of its own, where it is known."""
        return None

    @property
    def separated(self) -> "tuple[Element, Complexes] | None":
        """A simpler pattern that all sites share, and the constant that each multiplies it by, if there is one."""
        return None


def polarisations(element: Element) -> list[Element]:
    """The element, and its other polarisation where it has one."""
    return [element, *filter(None, [element.cross])]


@dataclass(frozen=True)
class Isotropic(Element):
    @property
    def name(self) -> str:
        return "isotropic"

    def field(self, directions: Floats) -> Floats:
        return np.ones(len(directions))


@dataclass(frozen=True)
class ShortDipole(Element):
    """Field sin θ."""

    @property
    def name(self) -> str:
        return "short-dipole-z"

    def field(self, directions: Floats) -> Floats:
        return np.hypot(directions[:, 0], directions[:, 1])


@dataclass(frozen=True)
class LevelDipole(Element):
    """A short dipole along x or y. Its vector field is its axis, less the part of that along the direction."""

    axis: str

    @property
    def name(self) -> str:
        return f"short-dipole-{self.axis}"

    def field(self, directions: Floats) -> Floats:
        return np.linalg.norm(np.delete(directions, "xy".index(self.axis), 1), axis=1)


@dataclass(frozen=True)
class Cosine(Element):
    """Field cos^q θ in front, nothing behind."""

    q: float = 1.0

    def __post_init__(self) -> None:
        with under("array"):
            object.__setattr__(self, "q", ELEMENT.value("element", "q", self.q))

    @property
    def name(self) -> str:
        return "cosine" if self.q == 1 else f"cosine^{self.q:g}"

    def field(self, directions: Floats) -> Floats:
        return np.maximum(directions[:, 2], 0) ** self.q


@dataclass(frozen=True)
class ThreeGpp(Element):
    """The element of 3GPP TR 38.901, table 7.3-1, facing +z with its vertical along y."""

    BEAMWIDTH_DEG = 65.0
    FLOOR_DB = -30.0

    @property
    def name(self) -> str:
        return "3gpp"

    def field(self, directions: Floats) -> Floats:
        x, y, z = directions.T
        off_axis_deg = np.degrees(np.hypot(np.arcsin(np.clip(y, -1, 1)), np.arctan2(x, z)))
        return 10 ** (np.maximum(-12 * (off_axis_deg / self.BEAMWIDTH_DEG) ** 2, self.FLOOR_DB) / 20)


@dataclass(frozen=True, eq=False)
class Oriented(Element):
    """One shared element whose +z axis points along each site's normal, by the shortest turn.

    Its polarisation turns with it where a specification deals in both. Elsewhere the pattern is turned as a scalar.
    """

    element: Element
    normals: Floats

    def __post_init__(self) -> None:
        if self.element.site_count is not None:
            raise InputError(
                "embedded patterns already face their own way; leave out the normals", key=("array", "file")
            )
        normals = np.array(self.normals, float)
        if normals.ndim != 2 or normals.shape[1] != 3 or not np.isfinite(normals).all() or not normals.any(1).all():
            raise InputError("normals must be one finite, non-zero row of x, y, z per site", key=("array", "file"))
        lengths = np.linalg.norm(normals, axis=1, keepdims=True)
        # Unit vectors keep their last digit, so that a stored element comes back exactly.
        object.__setattr__(self, "normals", frozen(normals / np.where(abs(lengths - 1) < 1e-15, 1, lengths)))

    @property
    def name(self) -> str:
        return f"{self.element.name}, oriented per site"

    @property
    def site_count(self) -> int:
        return len(self.normals)

    @property
    def frames(self) -> Floats:
        """(sites, 3, 3): the rows are each element's own x, y and z axes."""
        return frames_of(self.normals)

    @cached_property
    def cross(self) -> "Oriented | None":
        return None if self.element.cross is None else Oriented(self.element.cross, self.normals)

    def _local(self, directions: Floats) -> Floats:
        return (directions @ self.frames.reshape(-1, 3).T).reshape(-1, 3)

    def field(self, directions: Floats) -> Complexes:
        return self.field_at(directions, 1.0)

    def field_at(self, directions: Floats, ratios: Floats | float) -> Complexes:
        ratios = np.repeat(ratios, self.site_count) if np.size(ratios) > 1 else ratios
        return self.element.field_at(self._local(directions), ratios).reshape(len(directions), self.site_count)

    @property
    def table_ratios(self) -> tuple[float, ...]:
        return self.element.table_ratios

    @property
    def across_wl(self) -> float:
        return self.element.across_wl

    def scaled(self, ratio: float) -> "Oriented":
        return Oriented(self.element.scaled(ratio), self.normals)

    def tuned(self, frequency_hz: float | None) -> "Oriented":
        element = self.element.tuned(frequency_hz)
        return self if element is self.element else Oriented(element, self.normals)

    def covers(self, directions: Floats) -> Flags:
        return np.asarray(self.element.covers(self._local(directions)).reshape(len(directions), self.site_count).all(1))

    def on_sites(self, sites: Indices) -> "Oriented":
        return Oriented(self.element, self.normals[sites])


def frames_of(normals: Floats) -> Floats:
    """(sites, 3, 3): x, y and z after the shortest turn that takes z to each unit normal."""
    theta, phi = np.arccos(np.clip(normals[:, 2], -1, 1)), np.arctan2(normals[:, 1], normals[:, 0])
    cos, sin = np.cos(phi)[:, None], np.sin(phi)[:, None]
    along_theta = np.hstack([np.cos(theta)[:, None] * cos, np.cos(theta)[:, None] * sin, -np.sin(theta)[:, None]])
    along_phi = np.hstack([-sin, cos, 0 * cos])
    return np.stack([cos * along_theta - sin * along_phi, sin * along_theta + cos * along_phi, normals], 1)


@dataclass(frozen=True)
class Product(Element):
    """The two-way field of a transmit and a receive element. Its sites are the pairs of theirs, row by row."""

    transmit: Element
    receive: Element

    @property
    def name(self) -> str:
        return f"{self.transmit.name} times {self.receive.name}"

    @property
    def site_count(self) -> int | None:
        first, second = self.transmit.site_count, self.receive.site_count
        return None if first is None and second is None else (first or 1) * (second or 1)

    def field(self, directions: Floats) -> Complexes:
        return self.field_at(directions, 1.0)

    def field_at(self, directions: Floats, ratios: Floats | float) -> Complexes:
        first, second = self.transmit.field_at(directions, ratios), self.receive.field_at(directions, ratios)
        if self.site_count is None:
            return first * second
        shapes = (len(directions), self.transmit.site_count or 1, 1), (len(directions), 1, self.receive.site_count or 1)
        return (first.reshape(shapes[0]) * second.reshape(shapes[1])).reshape(len(directions), self.site_count)

    @property
    def table_ratios(self) -> tuple[float, ...]:
        return tuple(sorted({*self.transmit.table_ratios, *self.receive.table_ratios}))

    @property
    def across_wl(self) -> float:
        return self.transmit.across_wl + self.receive.across_wl

    def covers(self, directions: Floats) -> Flags:
        return self.transmit.covers(directions) & self.receive.covers(directions)

    @property
    def cross(self) -> "Product | None":
        """What is sent in the other polarisation, as the receiver would see it if it were co-polar."""
        return None if self.transmit.cross is None else Product(self.transmit.cross, self.receive)

    @cached_property
    def separated(self) -> tuple[Element, Complexes] | None:
        if self.transmit.separated is None and self.receive.separated is None:
            return None
        (first, own), (second, other) = (one.separated or (one, np.ones(1)) for one in (self.transmit, self.receive))
        return (
            None if first.site_count or second.site_count else (product_of(first, second), np.outer(own, other).ravel())
        )


def product_of(transmit: Element, receive: Element) -> Element:
    """In closed form where there is one, since proofs and searches know those elements' symmetries."""
    if transmit.is_coupled or receive.is_coupled:
        return Product(transmit, receive)
    if isinstance(transmit, Isotropic) or isinstance(receive, Isotropic):
        return receive if isinstance(transmit, Isotropic) else transmit
    if isinstance(transmit, Cosine) and isinstance(receive, Cosine) and transmit.q + receive.q <= HIGHEST_Q:
        return Cosine(transmit.q + receive.q)
    return Product(transmit, receive)


def factors_of(element: Element) -> tuple[Element, ...]:
    return (element.transmit, element.receive) if isinstance(element, Product) else (element,)


BUILT_IN = {
    element.name: element for element in (Isotropic(), ShortDipole(), *map(LevelDipole, "xy"), Cosine(), ThreeGpp())
}


def named_element(name: object, *key_in_element: str) -> Element:
    with about("array", "element", *key_in_element):
        if isinstance(name, str) and name == "piston":
            raise InputError('array.element: a piston needs its size; give { name = "piston", radius = "1.5 mm" }')
        return BUILT_IN[choice("array.element", name, ELEMENT_NAMES)]
