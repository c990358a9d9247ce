"""The enclosure of a piston's pattern.

Both 2 J₁(t) / t and sin t / t are Λ_n(t) = Γ(n + 1) (2 / t)ⁿ J_n(t), with n = 1 and 1/2. As a function of s = t², which
is a polynomial in the direction and so has no kink on the axis:

    dΛ_n/ds = -Λ_(n+1) / 4(n + 1),      d²Λ_n/ds² = Λ_(n+2) / 16(n + 1)(n + 2),

and |Λ_m(t)| ≤ min(1, Γ(m + 1) (2 / t)ᵐ / 2), since |J_m| < 1/2 for m ≥ 2.
"""

from math import gamma

import numpy as np

from sparsebeam.analysis.proof.directions import Vector
from sparsebeam.analysis.proof.taylor import Taylor, monotone
from sparsebeam.model.basics.numeric import Floats
from sparsebeam.model.elements.piston import EDGE, Piston, in_front, jinc

_ROUNDING = 1e-15


def enclose_piston(piston: Piston, direction: Vector, ratio: Taylor) -> tuple[Taylor, Floats]:
    """The field over each cell, and a bound on its magnitude that stays tight at the baffle."""
    x, y, z = direction
    if ratio.value.ndim < x.value.ndim:  # each site has directions of its own
        ratio = ratio.reshaped(lambda part: part[..., None])
    u, v = x * ratio, y * ratio
    if piston.size is None:
        face = _lambda(1, (u * u + v * v) * (np.pi * piston.across_wl) ** 2)
    else:
        along_x, along_y = (own * own * (np.pi * side) ** 2 for own, side in zip((u, v), piston.size, strict=True))
        face = _lambda(0.5, along_x) * _lambda(0.5, along_y)
    top = np.minimum(abs(face.value) + face.radius, 1) * in_front(z.value + z.radius)
    return face * _front(direction), top


def _lambda(order: float, square: Taylor) -> Taylor:
    """Λ of the root of `square`, which is never negative, whatever its enclosure allows."""
    from scipy.special import hyp0f1

    root = np.sqrt(square.value)
    value = jinc(root) if order == 1 else np.sinc(root / np.pi)
    if not len(square.slopes):
        return Taylor(value, square.slopes, square.errors)
    derivative = -hyp0f1(order + 2, -square.value / 4) / (4 * (order + 1))
    least = np.sqrt(np.maximum(square.value - square.radius, 1))
    envelope = np.minimum(gamma(order + 3) * (2 / least) ** (order + 2) / 2, 1)
    remainder = envelope / (16 * (order + 1) * (order + 2)) * square.radius**2 / 2
    return square.chained(value, derivative, remainder).or_within(1 + abs(value), square.shares)


def _front(direction: Vector) -> Taylor:
    """The enclosure of z passes under 0 in a cell that only ends at the baffle. That of theta, if known, does not."""
    z = direction[2]
    slope = np.where(abs(z.value + EDGE / 2) < EDGE / 2, 1 / EDGE, 0)
    front = monotone(z, in_front, slope, -EDGE / 2)
    if (theta_rad := getattr(direction, "theta_rad", None)) is None:
        return front
    may_pass = abs(theta_rad.value) + theta_rad.radius > np.pi / 2 + _ROUNDING
    return Taylor(front.value, front.slopes * may_pass, front.errors * may_pass)
