"""Enclosures of element patterns over cells of directions and frequencies."""

from collections.abc import Callable, Iterator
from functools import partial, wraps
from itertools import pairwise
from typing import TypeAlias, TypeVar
from weakref import WeakKeyDictionary

import numpy as np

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
from sparsebeam.model.elements.tabulated import Tabulated
from sparsebeam.model.elements.wideband import Wideband

Vector: TypeAlias = tuple[Taylor, Taylor, Taylor]
_Found = TypeVar("_Found")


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
        case Wideband():
            top = np.zeros(x.value.shape)
            for place, cells, part in _tables_in_reach(element, direction, ratio):
                top[cells] = np.maximum(top[cells], _largest(element.tables[place], _angles(part)[0]))
            return _wideband(element, direction, ratio).reshaped(lambda part: part[..., 0]), top
        case Tabulated():
            angles = _angles(direction)
            return _tabulated(element, *angles).reshaped(lambda part: part[..., 0]), _largest(element, angles[0])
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
    patterns = (
        _wideband(element, direction, ratio)
        if isinstance(element, Wideband)
        else _tabulated(element, *_angles(direction))
    )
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
    x, y, z = map(_with_site_axis, direction)
    twist = x * 0.0
    if element.polarisation in SPHERICAL and (element.dipole_axes is not None or not element.is_as_listed):
        twist = -arctan2(y, x)
    if (axes := element.dipole_axes) is not None:
        cos, sin = _phasor(arctan2(y, x))
        lost = (-z + 1.0) * combine(axes.T[:2], [cos, sin])
        first, second = (
            -(own * lost) - along * axes[:, 2] + axis
            for own, along, axis in zip((cos, sin), (x, y), axes.T, strict=False)
        )
        return _probed(element.probe, [first, second], np.eye(2), twist)
    if element.normals is not None:
        along, across = element.spinors
        real, imag = combine([along, across.real, -across.imag], [z + 1.0, x, y]), x * across.imag + y * across.real
        twist = twist + arctan2(imag, real) * 2.0
    patterns, vectors = zip(*element.terms, strict=True)
    every_site = np.arange(element.site_count or 1)
    parts = [
        _in_frames(one, element.frames, direction, ratio)
        if element.is_placed
        else enclose_per_site(one, direction, ratio, every_site)
        for one in patterns
    ]
    return _probed(element.probe, parts, np.array(vectors), twist + element.turns_rad)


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
        passed = passed + through(step) * _with_site_axis(_ramp(ratio, *ends))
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


def _angles(direction: Vector) -> tuple[Taylor, Taylor]:
    """Theta and phi."""
    x, y, z = direction
    return arctan2(hypot(x, y), z), arctan2(y, x)


def _tabulated(element: Tabulated, *angles: Taylor) -> Taylor:
    value = element.interpolate(angles[0].value, angles[1].value)
    if not len(angles[0].slopes):
        return Taylor(value, *np.zeros((2, 0, *value.shape)))
    derivatives = [element.interpolate(angles[0].value, angles[1].value, orders) for orders in ((1, 0), (0, 1))]
    theta, phi = (angle.reshaped(lambda part: part[..., None]) for angle in angles)
    _, steepest, bend_theta, twist, bend_phi, bend_growth, at_north, at_south = _spline_bounds(element)
    to_north, to_south = theta.value + theta.radius, np.pi - theta.value + theta.radius
    # Phi is of little use near a pole, but there the pattern hardly depends on it.
    off_pole = np.minimum(to_north + 1e30 * (at_north > 1e-12), to_south + 1e30 * (at_south > 1e-12))
    bend_phi = np.minimum(bend_phi, bend_growth * off_pole + 1e-9)
    linear = combine(derivatives, [theta, phi])
    remainder = theta.spreads * (bend_theta * theta.radius + twist * phi.radius)
    remainder += phi.spreads * (twist * theta.radius + bend_phi * phi.radius)
    # A centre past the table's last row has that row's value, which lies so far from where it is taken to be.
    rows = element.spline.t[0]
    remainder += 2 * theta.shares * steepest * abs(theta.value - theta.value.clip(rows[0], rows[-1]))
    deviation = np.minimum(2 * steepest * to_north + at_north, 2 * steepest * to_south + at_south)
    radial = theta.radius / (np.minimum(to_north, to_south) + 1e-30)
    shares = radial * theta.shares + (1 - radial) * phi.shares
    return Taylor(value, linear.slopes, linear.errors + remainder / 2).or_within(deviation, shares)


def _wideband(element: Wideband, direction: Vector, ratio: Taylor) -> Taylor:
    """f = f₀ + Σ ramp (f_next - f) over the tables that a cell reaches, with each ramp rising from 0 to 1 between two.

    That is applied to the tables' linear parts, whose differences are small. The field is a mean of the tables, so
    what those parts leave out adds no more than its largest.
    """
    knots, shape = element.table_ratios, (*direction[0].value.shape, element.site_count or 1)
    parts = (len(ratio.slopes), *shape)
    value, last_value = np.zeros((2, *shape), complex)
    (slopes, last_slopes), (errors, left_out) = np.zeros((2, *parts), complex), np.zeros((2, *parts))
    for place, cells, part in _tables_in_reach(element, direction, ratio):
        own = _tabulated(element.tables[place], *_angles(part))
        step = Taylor(own.value - last_value[cells], own.slopes - last_slopes[:, cells], np.zeros_like(own.errors))
        if place:
            ramp = _ramp(ratio.of_cells(cells), knots[place - 1], knots[place])
            step *= ramp.reshaped(partial(np.expand_dims, axis=tuple(range(1 - len(shape), 0))))
        value[cells] += step.value
        slopes[:, cells] += step.slopes
        errors[:, cells] += step.errors
        last_value[cells], last_slopes[:, cells] = own.value, own.slopes
        left_out[:, cells] = np.maximum(left_out[:, cells], own.errors)
    return Taylor(value, slopes, errors + left_out)


def _tables_in_reach(element: Wideband, direction: Vector, ratio: Taylor) -> Iterator[tuple[int, Indices, Vector]]:
    """In rising order: the place of a table, the cells in which it counts, and their directions."""
    knots = (-np.inf, *element.table_ratios, np.inf)
    for place, (below, above) in enumerate(zip(knots, knots[2:], strict=False)):
        cells = np.flatnonzero((ratio.value + ratio.radius > below) & (ratio.value - ratio.radius < above))
        if len(cells):
            x, y, z = (part.of_cells(cells) for part in direction)
            yield place, cells, (x, y, z)


def _ramp(x: Taylor, start: float, end: float) -> Taylor:
    """0 up to `start`, and 1 from `end`. It is farthest from a line at one of those kinks or at an end of the cell."""
    low, high = x.value - x.radius, x.value + x.radius
    places = np.array([x.value, low, high, np.clip(start, low, high), np.clip(end, low, high)])
    heights = np.interp(places, (start, end), (0, 1))
    slope = (heights[2] - heights[1]) / (high - low + 1e-30)
    return x.chained(heights[0], slope, abs(heights - heights[0] - slope * (places - x.value)).max(0))


def _largest(element: Tabulated, theta: Taylor) -> Floats:
    """A bound on a shared |f| that stays tight at a pole where f turns with phi: max |f(0, φ)| + θ max |f_θ|."""
    anywhere, steepest, *_ = (bound[0] for bound in _spline_bounds(element))
    north, south = _largest_at_poles(element)
    by_pole = np.minimum(north + steepest * theta.value, south + steepest * (np.pi - theta.value))
    return np.asarray(np.minimum(anywhere, by_pole + steepest * theta.radius))


def _kept_with_table(find: Callable[[Tabulated], _Found]) -> Callable[[Tabulated], _Found]:
    """A cache for as long as the table lives, since a band may need any number of them in turn."""
    found: WeakKeyDictionary[Tabulated, _Found] = WeakKeyDictionary()

    @wraps(find)
    def kept(table: Tabulated) -> _Found:
        if table not in found:
            found[table] = find(table)
        return found[table]

    return kept


@_kept_with_table
def _largest_at_poles(element: Tabulated) -> Floats:
    """|f| exceeds its samples, h apart, by h² max |f_φφ| / 8 at most. Beyond its rows the spline repeats the last."""
    phis, step = np.linspace(0, 2 * np.pi, 4096, retstep=True)
    values = element.interpolate(*np.meshgrid([0, np.pi], phis, indexing="ij"))
    return np.asarray(abs(values).max((1, 2)) + step**2 / 8 * _spline_bounds(element)[4][0])


@_kept_with_table
def _spline_bounds(element: Tabulated) -> tuple[Floats, ...]:
    """Per site: the largest |f|, |f_θ|, |f_θθ|, |f_θφ|, |f_φφ| and |f_θφφ|, then how much f varies at each pole.

    A B-spline lies in the convex hull of its coefficients, and so do its derivatives.
    """
    spline = element.spline
    coefficients = spline.c[..., 0] + 1j * spline.c[..., 1]

    def largest(*orders: int) -> Floats:
        table = coefficients
        for knots, order in zip(spline.t, orders, strict=True):
            for degree in range(3, 3 - order, -1):
                table = (
                    degree * np.diff(table, axis=0) / (knots[degree + 1 : -1] - knots[1 : -degree - 1])[:, None, None]
                )
                knots = knots[1:-1]
            table = table.swapaxes(0, 1)
        return abs(table).max((0, 1))

    def at_pole(row: int, theta_deg: float) -> Floats:
        varies = 2 * abs(coefficients[row] - coefficients[row].mean(0)).max(0)
        return varies + (0 if element.theta_deg[row] == theta_deg else 1e30)

    return (
        largest(0, 0),
        largest(1, 0),
        largest(2, 0),
        largest(1, 1),
        largest(0, 2),
        largest(1, 2),
        at_pole(0, 0),
        at_pole(-1, 180),
    )
