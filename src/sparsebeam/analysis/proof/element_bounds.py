"""Enclosures of element patterns over cells of directions and frequencies."""

from itertools import pairwise

import numpy as np

from sparsebeam.analysis.proof.directions import Angled, Listed, Vector, azimuth_of, known_azimuth
from sparsebeam.analysis.proof.piston_bounds import enclose_piston
from sparsebeam.analysis.proof.table_bounds import enclose_shared_table, enclose_tables, ramp_of
from sparsebeam.analysis.proof.taylor import Taylor, arctan2, combine, cos_sin, hypot, monotone, power
from sparsebeam.model.basics.errors import InputError
from sparsebeam.model.basics.numeric import DB_PER_NEPER, Complexes, Floats, Indices
from sparsebeam.model.elements.component import Component
from sparsebeam.model.elements.coupled import Coupled
from sparsebeam.model.elements.element import (
    Cosine,
    Element,
    Isotropic,
    Oriented,
    Product,
    ShortDipole,
    ThreeGpp,
    factors_of,
)
from sparsebeam.model.elements.jones import SPHERICAL
from sparsebeam.model.elements.piston import Piston
from sparsebeam.model.elements.tabulated import Tabulated


def enclose_shared(element: Element, direction: Vector, ratio: Taylor) -> tuple[Taylor, Floats | float]:
    """The field over each cell, and a plain bound on its magnitude for where the expansion is poor."""
    x, y, z = direction
    match element:
        case Isotropic():
            return x * 0.0 + 1.0, 1.0
        case ShortDipole():
            return hypot(x, y), 1.0 + 1e-9
        case Cosine():
            return power(z, element.q), 1.0
        case ThreeGpp():
            return _three_gpp(direction)
        case Piston():
            return enclose_piston(element, direction, ratio)
        case Tabulated():
            field, top = enclose_shared_table(element, direction, ratio)
            return field.reshaped(lambda part: part[..., 0]), top
        case Component():
            return _component(element, direction, ratio).reshaped(lambda part: part[..., 0]), _top(
                element, direction, ratio
            )
        case Product():
            (first, first_top), (second, second_top) = (
                enclose_shared(one, direction, ratio) for one in factors_of(element)
            )
            return first * second, first_top * second_top
    raise InputError(f"the element {element.name} cannot be bounded; give its pattern as a table")


def enclose_per_site(element: Element, direction: Vector, ratio: Taylor, sites: Indices) -> Taylor:
    """The patterns of `sites`, along a new last axis."""
    if not element.site_count:
        return enclose_shared(element, direction, ratio)[0].reshaped(lambda part: part[..., None])
    if isinstance(element, Product):
        first, second = np.divmod(sites, element.receive.site_count or 1)
        return enclose_per_site(element.transmit, direction, ratio, first) * enclose_per_site(
            element.receive, direction, ratio, second
        )
    if isinstance(element, Component):
        return _component(element, direction, ratio).reshaped(lambda part: part[..., sites])
    if isinstance(element, Coupled):
        return _coupled(element, direction, ratio).reshaped(lambda part: part[..., sites])
    if isinstance(element, Oriented):
        return _in_frames(element.element, element.frames[sites], direction, ratio)
    assert isinstance(element, Tabulated)
    patterns = enclose_tables(element, direction, ratio)
    is_every_site = np.array_equal(sites, np.arange(len(element.values)))
    return patterns if is_every_site else patterns.reshaped(lambda part: part[..., sites])


def _with_site_axis(model: Taylor) -> Taylor:
    return model.reshaped(lambda values: values[..., None])


def _in_frames(element: Element, frames: Floats, direction: Vector, ratio: Taylor) -> Taylor:
    """A shared pattern along the axes of each of (sites, 3, 3)."""
    columns = [_with_site_axis(part) for part in direction]
    frames, facing = np.unique(frames, axis=0, return_inverse=True)
    x, y, z = (combine(axis.T, columns) for axis in frames.swapaxes(0, 1))
    return enclose_shared(element, (x, y, z), ratio)[0].reshaped(lambda part: part[..., facing.ravel()])


def _component(element: Component, direction: Vector, ratio: Taylor) -> Taylor:
    """With all its sites along a last axis, which has one entry where they are alike."""
    if (axes := element.dipole_axes) is not None:
        return combine(element.probe, _of_dipoles(axes, direction, element.polarisation in SPHERICAL))
    is_twisted = element.polarisation in SPHERICAL and not element.is_as_listed
    twist = _with_site_axis(-azimuth_of(direction) if is_twisted else direction[0] * 0.0)
    if element.normals is not None:
        twist = twist + _twists(element, direction)
    patterns, vectors = zip(*element.terms, strict=True)
    if element.is_as_listed and (phi := known_azimuth(direction)):
        direction = Listed(direction, phi, getattr(direction, "theta_rad", None))
    every_site = np.arange(element.site_count or 1)
    parts = [
        _in_frames(one, element.frames, direction, ratio)
        if element.is_placed
        else enclose_per_site(one, direction, ratio, every_site)
        for one in patterns
    ]
    return _probed(element.probe, parts, np.array(vectors), twist + element.turns_rad)


def _of_dipoles(axes: Floats, direction: Vector, is_spherical: bool) -> list[Taylor]:
    """Along theta and phi, or else x and y of Ludwig's third basis."""
    (x, y, z), (cos, sin) = map(_with_site_axis, direction), _phasor(_with_site_axis(azimuth_of(direction)))
    outwards = combine(axes.T[:2], [cos, sin])
    if is_spherical:
        return [z * outwards - (x * cos + y * sin) * axes[:, 2], combine(axes.T[:2], [-sin, cos])]
    lost = (-z + 1.0) * outwards
    return [
        -(own * lost) - along * axes[:, 2] + axis for own, along, axis in zip((cos, sin), (x, y), axes.T, strict=False)
    ]


def _twists(element: Component, direction: Vector) -> Taylor:
    """From each site's own basis to the array's. A factor cos(θ/2), which vanishes behind, is left out if it can be."""
    x, y, z = direction
    z = z + 1.0
    if isinstance(direction, Angled) and direction.theta_rad is not None:
        z, sine = cos_sin(direction.theta_rad * 0.5)
        x, y = (part * sine for part in cos_sin(direction.phi_rad))
    (along, across), (x, y, z) = element.spinors, map(_with_site_axis, (x, y, z))
    return arctan2(x * across.imag + y * across.real, combine([along, across.real, -across.imag], [z, x, y])) * 2.0


def _probed(probe: Complexes, parts: list[Taylor], vectors: Complexes, twist: Taylor) -> Taylor:
    """probe · (Σ part vector), after that is turned by the twist."""
    straight, across = vectors @ probe, vectors @ [probe[1], -probe[0]]
    if not twist.radius.any():
        cos, sin = np.cos(twist.value), np.sin(twist.value)
        return combine([own * cos + other * sin for own, other in zip(straight, across, strict=True)], parts)
    return combine(_phasor(twist), [combine(shares, parts) for shares in (straight, across)])


def _phasor(angle: Taylor) -> list[Taylor]:
    """Cosine and sine, which stay within 2 of their values where the angle means nothing."""
    return [part.or_within(np.full(part.value.shape, 2.0), angle.shares) for part in cos_sin(angle)]


def _top(element: Component, direction: Vector, ratio: Taylor) -> Floats | float:
    """No component is larger than the whole field."""
    if element.dipole_axes is not None:
        return 1.0 + 1e-9
    tops = [enclose_shared(one, direction, ratio)[1] * np.linalg.norm(vector) for one, vector in element.terms]
    return np.asarray(np.sqrt(np.sum(np.square(tops), 0)))


def _coupled(element: Coupled, direction: Vector, ratio: Taylor) -> Taylor:
    """Only as a factor of a product. Alone, `FieldBounds` has a tighter way."""
    network = element.network
    waves = [_with_site_axis(part * ratio) for part in direction]
    cos, sin = _phasor(combine(2 * np.pi * (network.positions_wl - network.positions_wl.mean(0)).T, waves))
    own = enclose_per_site(element.element, direction, ratio, np.arange(len(network.positions_wl)))
    arriving = own * (cos + sin * 1j)

    def through(matrix: Complexes) -> Taylor:
        return Taylor(arriving.value @ matrix, arriving.slopes @ matrix, arriving.errors @ abs(matrix))

    passed = through(network.matrices[0])
    for step, ends in zip(np.diff(network.matrices, axis=0), pairwise(network.ratios), strict=True):
        passed = passed + through(step) * _with_site_axis(ramp_of(ratio, *ends))
    return (own + passed * (cos - sin * 1j) * network.sign).reshaped(lambda part: part[..., network.fed])


def _three_gpp(direction: Vector) -> tuple[Taylor, Floats]:
    x, y, z = direction
    elevation, azimuth = arctan2(y, hypot(x, z)), arctan2(x, z)
    squared = elevation * elevation + azimuth * azimuth
    rate = 12 / DB_PER_NEPER / np.radians(ThreeGpp.BEAMWIDTH_DEG) ** 2
    floor_at = -ThreeGpp.FLOOR_DB / DB_PER_NEPER / rate

    def field(squared: Floats) -> Floats:
        return np.exp(-rate * np.clip(squared, 0, floor_at))

    # Round the element's own poles the azimuth means nothing, and only the function's range is of use.
    nearest = np.sum([np.maximum(abs(angle.value) - angle.radius, 0) ** 2 for angle in (elevation, azimuth)], axis=0)
    derivative = np.where(squared.value < floor_at, -rate * field(squared.value), 0)
    deviation = np.maximum(
        field(nearest) - field(squared.value), field(squared.value) - field(squared.value + squared.radius)
    )
    smooth = monotone(squared, lambda t: np.exp(-rate * np.clip(t, -floor_at, floor_at)), derivative, floor_at)
    return smooth.or_within(deviation, squared.shares, squared.value - squared.radius < -floor_at), field(nearest)
