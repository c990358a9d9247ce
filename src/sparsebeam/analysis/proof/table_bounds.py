"""Enclosures of tabulated patterns over cells of directions and frequencies."""

from collections.abc import Callable, Iterator
from functools import partial, wraps
from typing import TypeVar
from weakref import WeakKeyDictionary

import numpy as np

from sparsebeam.analysis.proof.directions import (
    Listed,
    Vector,
    of_cells,
    polar_angle_of,
)
from sparsebeam.analysis.proof.taylor import Taylor, arctan2, combine, hypot
from sparsebeam.model.basics.numeric import Floats, Indices
from sparsebeam.model.elements.tabulated import Tabulated
from sparsebeam.model.elements.wideband import Wideband

_Found = TypeVar("_Found")
_ON_POLE_RAD = 1e-12


def enclose_tables(element: Tabulated, direction: Vector, ratio: Taylor) -> Taylor:
    """With its sites along a last axis."""
    return _wideband(element, direction, ratio) if isinstance(element, Wideband) else _table(element, direction)


def enclose_shared_table(element: Tabulated, direction: Vector, ratio: Taylor) -> tuple[Taylor, Floats]:
    """With a last axis of one site, and a plain bound on its magnitude."""
    if not isinstance(element, Wideband):
        return _table(element, direction, theta := _theta(direction)), _largest(element, theta)
    top = np.zeros(direction[0].value.shape)
    for place, cells, part in _tables_in_reach(element, direction, ratio):
        top[cells] = np.maximum(top[cells], _largest(element.tables[place], _theta(part)))
    return _wideband(element, direction, ratio), top


def _theta(direction: Vector) -> Taylor:
    x, y, z = direction
    return arctan2(hypot(x, y), z)


def _table(element: Tabulated, direction: Vector, theta: Taylor | None = None) -> Taylor:
    if not isinstance(direction, Listed):
        return _at_angles(element, theta or _theta(direction), arctan2(direction[1], direction[0]))
    theta = polar_angle_of(direction)
    turned = (theta.value + np.pi) % (2 * np.pi) - np.pi
    theta = (theta + (turned - theta.value)) * np.where(turned < 0, -1.0, 1.0)
    own = _at_angles(element, theta, direction.phi_rad + np.pi * (turned < 0))
    if not len(theta.slopes):
        return own
    # Past a pole the spline starts afresh, from nearly the value at which it ended.
    past = theta.radius[:, None] - np.c_[theta.value, np.pi - theta.value]
    strays = (past > _ON_POLE_RAD) @ _jumps_at_poles(element) + 2 * np.outer(
        past.clip(0).sum(1), _spline_bounds(element)[1]
    )
    return Taylor(own.value, own.slopes, own.errors + theta.shares[..., None] * strays)


def _at_angles(element: Tabulated, *angles: Taylor) -> Taylor:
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
        own = _table(element.tables[place], part)
        step = Taylor(own.value - last_value[cells], own.slopes - last_slopes[:, cells], np.zeros_like(own.errors))
        if place:
            ramp = ramp_of(ratio.of_cells(cells), knots[place - 1], knots[place])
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
            yield place, cells, of_cells(direction, cells)


def ramp_of(x: Taylor, start: float, end: float) -> Taylor:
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
def _jumps_at_poles(element: Tabulated) -> Floats:
    """(2, sites): the most of |f(φ) + f(φ + π)|, which is 0 for a true field's theta or phi component."""
    phis, step = np.linspace(0, 2 * np.pi, 1024, endpoint=False, retstep=True)
    values = element.interpolate(*np.meshgrid([0, np.pi], phis, indexing="ij"))
    return np.asarray(
        abs(values + np.roll(values, len(phis) // 2, 1)).max(1) + step**2 / 4 * _spline_bounds(element)[4]
    )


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
