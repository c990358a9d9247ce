"""First-order Taylor models: arithmetic that encloses a function over whole cells of its parameters."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from sparsebeam.model.basics.numeric import Complexes, Flags, Floats, Indices

_TINY = 1e-30


class Taylor:
    """For every δ in [-1, 1]^P, the function is within Σ errors of value + Σ slopes·δ.

    `value` is exact at each cell's centre. `slopes` and `errors` have a leading axis of parameters: an error
    is charged to the parameter that caused it, which tells a search where to split. With no parameters it is
    a plain value, at a fraction of the cost.
    """

    __slots__ = ("_radius", "_spreads", "errors", "slopes", "value")  # a small proof makes thousands
    __array_ufunc__ = None  # so that array * Taylor comes here

    def __init__(self, value: Complexes, slopes: Complexes, errors: Floats) -> None:
        self.value, self.slopes, self.errors = value, slopes, errors
        self._spreads: Floats | None = None
        self._radius: Floats | None = None

    @staticmethod
    def parameter(index: int | None, value: Floats, half_width: Floats | float, count: int) -> "Taylor":
        """Parameter `index` of `count`, or a constant when that is None."""
        slopes = np.zeros((count, len(value)))
        if index is not None:
            slopes[index] = half_width
        return Taylor(value, slopes, np.zeros(slopes.shape))

    @property
    def spreads(self) -> Floats:
        if self._spreads is None:
            self._spreads = abs(self.slopes) + self.errors
        return self._spreads

    @property
    def radius(self) -> Floats:
        """How far the function can be from `value`."""
        if self._radius is None:
            self._radius = self.spreads[0] if len(self.slopes) == 1 else np.add.reduce(self.spreads)
        return self._radius

    @property
    def shares(self) -> Floats:
        return self.spreads / (self.radius + _TINY)

    def __add__(self, other: Any) -> "Taylor":
        if isinstance(other, Taylor):
            return Taylor(self.value + other.value, self.slopes + other.slopes, self.errors + other.errors)
        return Taylor(self.value + other, self.slopes, self.errors)

    def __mul__(self, other: Any) -> "Taylor":
        if not len(self.slopes):
            return _plain(self.value * (other.value if isinstance(other, Taylor) else other))
        if not isinstance(other, Taylor):
            return Taylor(self.value * other, self.slopes * other, self.errors * abs(other))
        cross = (self.spreads * other.radius + other.spreads * self.radius) / 2
        return Taylor(
            self.value * other.value,
            self.slopes * other.value + other.slopes * self.value,
            self.errors * abs(other.value) + other.errors * abs(self.value) + cross,
        )

    def __neg__(self) -> "Taylor":
        return Taylor(-self.value, -self.slopes, self.errors)

    def __sub__(self, other: Any) -> "Taylor":
        if isinstance(other, Taylor):
            return Taylor(self.value - other.value, self.slopes - other.slopes, self.errors + other.errors)
        return Taylor(self.value - other, self.slopes, self.errors)

    __radd__ = __add__
    __rmul__ = __mul__

    def reshaped(self, change: Callable[[Any], Any]) -> "Taylor":
        """Index or sum the trailing axes."""
        return Taylor(change(self.value), change(self.slopes), change(self.errors))

    def of_cells(self, cells: Indices) -> "Taylor":
        return Taylor(self.value[cells], self.slopes.take(cells, 1), self.errors.take(cells, 1))

    def chained(self, value: Complexes, derivative: Complexes, remainder: Floats) -> "Taylor":
        """g of this, given g and g' at the centre and a bound on the rest."""
        return Taylor(value, self.slopes * derivative, self.errors * abs(derivative) + self.shares * remainder)

    def or_within(self, deviation: Floats, shares: Floats, forced: Flags | bool = False) -> "Taylor":
        """Fall back on a plain interval about `value` where that is tighter, as it is at a kink or a pole."""
        plain = forced | (deviation < self.errors.sum(0))
        if not plain.any():
            return self
        shares = shares / (shares.sum(0) + _TINY)
        return Taylor(self.value, np.where(plain, 0, self.slopes), np.where(plain, shares * deviation, self.errors))


class Curved(Taylor):
    """A field whose second order is known too: it is within Σ `beyond` of value + slopes·δ + δ·`curvature`·δ / 2."""

    __slots__ = ("beyond", "curvature")

    def __init__(self, value: Complexes, slopes: Complexes, curvature: Complexes, beyond: Floats) -> None:
        super().__init__(value, slopes, beyond + abs(curvature).sum(1) / 2)
        self.curvature, self.beyond = curvature, beyond


def _plain(value: Complexes) -> Taylor:
    nothing = np.empty((0, *value.shape))
    return Taylor(value, nothing, nothing)


def with_terms(model: Taylor) -> Taylor:
    """With a last axis for the terms of a sum."""
    return model.reshaped(lambda part: part[..., None])


def combine(factors: Sequence[Any] | Floats, terms: Sequence[Taylor]) -> Taylor:
    total = terms[0] * factors[0]
    for factor, term in zip(factors[1:], terms[1:], strict=True):
        total = total + term * factor
    return total


def cos_sin(angle: Taylor) -> tuple[Taylor, Taylor]:
    cos, sin = np.cos(angle.value), np.sin(angle.value)
    if not len(angle.slopes):
        return _plain(cos), _plain(sin)
    squares = angle.spreads * (angle.radius / 2)
    cubes, cos_size, sin_size = squares * (angle.radius / 3), abs(cos), abs(sin)
    return (
        Taylor(cos, angle.slopes * -sin, angle.errors * sin_size + squares * cos_size + cubes),
        Taylor(sin, angle.slopes * cos, angle.errors * cos_size + squares * sin_size + cubes),
    )


def monotone(x: Taylor, function: Callable[[Floats], Floats], derivative: Floats, kink: float) -> Taylor:
    """A monotone function that is convex or concave on each side of `kink`: its extremes are at the ends."""
    value, reach = function(x.value), x.radius
    if not len(x.slopes):
        return _plain(value)
    below, above = function(x.value - reach) - value, function(x.value + reach) - value
    remainder = np.maximum(abs(below + derivative * reach), abs(above - derivative * reach))
    deviation = np.maximum(abs(below), abs(above))
    return x.chained(value, derivative, remainder).or_within(deviation, x.shares, abs(x.value - kink) < reach)


def power(x: Taylor, exponent: float) -> Taylor:
    """max(x, 0) to a positive power."""
    derivative = np.where(x.value > 0, exponent * np.clip(x.value, _TINY, 1.5) ** (exponent - 1), 0)
    return monotone(x, lambda t: np.maximum(t, 0) ** exponent, derivative, 0.0)


def reciprocal(x: Taylor, least: float) -> Taylor:
    """Below `least` it runs on along its tangent, and so is convex everywhere."""
    slope = -1 / np.maximum(x.value, least) ** 2
    return monotone(x, lambda t: 1 / np.maximum(t, least) - np.minimum(t - least, 0) / least**2, slope, np.inf)


def magnitude_above(field: Taylor) -> Taylor:
    """|field|, with errors that hold above it."""
    size = abs(field.value)
    # |a + z| ≤ a + Re z + min(|z|² / 2a, 2|z|) for a ≥ 0
    curvature = np.minimum(field.radius / (2 * size + _TINY), 2)
    slopes = (field.slopes * np.where(size > 0, field.value.conj() / np.where(size > 0, size, 1), 1)).real
    return Taylor(size, slopes, field.errors + field.spreads * curvature)


def most_magnitude(field: Taylor) -> Floats:
    above = magnitude_above(field)
    return above.value + np.minimum(above.radius, field.radius)


def most_at_corners(field: Curved) -> Floats:
    """A bound on |field|. But for its squares it is linear in each parameter, so largest at a corner of the cell."""
    count = len(field.slopes)
    signs, squares = 2.0 * np.indices((2,) * count).reshape(count, -1).T - 1, field.curvature.diagonal().T / 4
    products = (signs[:, :, None] * signs[:, None]).reshape(len(signs), -1) / 2
    # δ² lies within 1/2 of 1/2.
    corners = field.value - squares.sum(0) + signs @ field.slopes + products @ field.curvature.reshape(count**2, -1)
    return np.asarray(abs(corners).max(0) + abs(squares).sum(0) + field.beyond.sum(0))


def least_magnitude(field: Taylor) -> Floats:
    """|a + z| ≥ a + Re z for a ≥ 0."""
    above = magnitude_above(field)
    return np.maximum(above.value - abs(above.slopes).sum(0) - field.errors.sum(0), 0)


def squared_size(field: Taylor) -> Taylor:
    """|a + z|² = |a|² + 2 Re(z conj a) + |z|²"""
    size, slopes = abs(field.value), 2 * (field.slopes * field.value.conj()).real
    return Taylor(size * size, slopes, 2 * size * field.errors + field.spreads * field.radius)


def joint_magnitude(first: Taylor, second: Taylor) -> Taylor:
    """A field as large as the vector of these two: its part along the centre's, and an error for the rest."""
    size = np.hypot(abs(first.value), abs(second.value))
    a, b = np.where(size > 0, first.value, 1) / np.where(size > 0, size, 1), second.value / np.where(size > 0, size, 1)
    along, across = combine([a.conj(), b.conj()], [first, second]), combine([-b, a], [first, second])
    # √(x² + y²) - x ≤ min(y, y² / 2x)
    share = np.minimum(across.radius / (2 * np.maximum(size - along.radius, 0) + _TINY), 1)
    return Taylor(size + 0j, along.slopes, along.errors + across.spreads * share)


def quotient(above: Taylor, below: Taylor) -> Taylor:
    """Without a bound where the second may vanish: 1 / (1 + z) is within |z|² / (1 - |z|) of 1 - z."""
    centre = np.where(abs(below.value) > _TINY, below.value, _TINY)
    reach = below.radius / abs(centre)
    remainder = np.where(reach < 1, reach**2 / np.maximum(1 - reach, _TINY), 1 / _TINY) / abs(centre)
    return above * below.chained(1 / centre, -1 / centre**2, remainder)


def highest(models: Taylor) -> Taylor:
    """The largest along the last axis, from errors that hold above. It has the slopes of the one that leads."""
    leaders = models.value.argmax(-1)[..., None]
    value, slopes = models.value.max(-1), np.take_along_axis(models.slopes, leaders[None], -1)
    spreads = models.errors + abs(models.slopes - slopes)
    rises = models.value - value[..., None] + spreads.sum(0)
    blamed = np.take_along_axis(spreads, rises.argmax(-1)[None, ..., None], -1)[..., 0]
    return Taylor(value, slopes[..., 0], blamed * rises.max(-1) / np.maximum(blamed.sum(0), _TINY))


def hypot(x: Taylor, y: Taylor) -> Taylor:
    length = np.hypot(x.value, y.value)
    safe, reach = length + _TINY, np.hypot(x.radius, y.radius)
    along = combine([x.value / safe, y.value / safe], [x, y])
    across = combine([-y.value / safe, x.value / safe], [x, y]).radius
    shares = (x.spreads + y.spreads) / (x.radius + y.radius + _TINY)
    remainder = across**2 / (2 * np.maximum(length - along.radius, _TINY))
    return Taylor(length, along.slopes, along.errors + shares * remainder).or_within(
        reach, shares, along.radius >= length
    )


def arctan2(y: Taylor, x: Taylor) -> Taylor:
    """The angle of x + jy, up to whole turns, from Im ln(1 + z)."""
    point = x + y * 1j
    z = point * (1 / np.where(abs(point.value) > _TINY, point.value, _TINY))
    reach = np.minimum(z.radius, 1)
    remainder = reach**2 / (2 * np.maximum(1 - reach, 0.5))
    angle = Taylor(np.arctan2(y.value, x.value), z.slopes.imag, z.errors + z.shares * remainder)
    return angle.or_within(np.where(reach < 1, np.arcsin(reach), np.pi), z.shares, reach > 0.5)


def log_magnitude(field: Taylor, upper: bool) -> Taylor:
    """ln |field|, with errors that hold on one side: above when `upper`, else below."""
    centre = np.where(abs(field.value) > _TINY, field.value, _TINY)
    if not len(field.slopes):
        return _plain(np.log(abs(centre)))
    z = field * (1 / centre)
    # Re z - r²/(2(1 - r)) ≤ ln|1 + z| ≤ Re z + r²/2 for |z| ≤ r, and no lower bound holds from r = 1 on.
    curvature = z.radius / 2 if upper else z.radius / (2 * np.maximum(1 - z.radius, _TINY))
    return Taylor(np.log(abs(centre)), z.slopes.real, z.errors + z.spreads * curvature)


def bent_log_magnitude(field: Taylor) -> tuple[Taylor, Floats | float]:
    """A model of ln |field| whose errors hold above it, and bends b ≥ 0: it holds with Σ b δ² taken off, too.

    At the top of a lobe that leaves little but errors of the third order.
    """
    if not isinstance(field, Curved):
        return log_magnitude(field, True), 0.0
    size = np.maximum(abs(field.value), _TINY)
    inverse = np.where(size > _TINY, field.value, _TINY) ** -1
    slopes, each = field.slopes * inverse, np.arange(len(field.slopes))
    # ln|1 + z| ≤ Re z + |z|²/2, and z is within `rest` of its linear part.
    form = (field.curvature * inverse).real + (slopes[:, None] * slopes.conj()).real
    rest = field.errors / size
    errors = field.beyond / size + rest * (abs(slopes).sum(0) + rest.sum(0) / 2)
    diagonal, form = form[each, each], abs(form)
    # 2 |δp δq| ≤ t δp² + δq² / t for any t > 0
    scales = np.sqrt(form.sum(1)) + _TINY
    form[each, each] = 0
    squares = (diagonal + scales * (form / scales).sum(1)) / 2
    return Taylor(np.log(size), slopes.real, errors + np.maximum(squares, 0)), np.maximum(-squares, 0)
