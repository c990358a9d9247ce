"""The phases of a sum's terms to second order over cells, and the sum that they give with any amplitudes."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from sparsebeam.analysis.proof.sum_bounds import ROUNDING
from sparsebeam.analysis.proof.taylor import Curved, Taylor
from sparsebeam.model.basics.numeric import Complexes, Floats, Indices, phasors

TURN = 2 * np.pi
_TINY = 1e-30


class Stray(NamedTuple):
    """An error that all terms have in common, of up to Σ `errors` (P, M), and each one's `rates` (M, N) by it.

    It cancels between the terms as their values do, so it is kept apart until they are summed.
    """

    rates: Floats
    errors: Floats


@dataclass(frozen=True, eq=False)
class Phases:
    """In turns, of N terms over M cells: within Σ `rest` (P, M) of value + slopes·δ + δ·curvature·δ / 2 + strays.

    `curvature` has a leading axis of the `pairs` of parameters, and is None where it vanishes.
    """

    value: Floats
    slopes: Floats
    rest: Floats
    curvature: Floats | None = None
    strays: tuple[Stray, ...] = ()

    @staticmethod
    def linear(steps: Sequence[Taylor], places: Floats) -> "Phases":
        """Σ step × place, with a column of `places` (N, K) for each step."""
        value, slopes = (np.stack([getattr(step, key) for step in steps], -1) @ places.T for key in ("value", "slopes"))
        strays = [Stray(own[None], one.errors) for one, own in zip(steps, places.T, strict=True) if one.errors.any()]
        return Phases(value, slopes, np.zeros(steps[0].errors.shape), None, tuple(strays))

    def __add__(self, other: "Phases") -> "Phases":
        curvature = self.curvature if other.curvature is None else other.curvature
        if self.curvature is not None and other.curvature is not None:
            curvature = self.curvature + other.curvature
        value, slopes = self.value + other.value, self.slopes + other.slopes
        return Phases(value, slopes, self.rest + other.rest, curvature, self.strays + other.strays)

    def __neg__(self) -> "Phases":
        strays = tuple(Stray(-rates, errors) for rates, errors in self.strays)
        curvature = None if self.curvature is None else -self.curvature
        return Phases(-self.value, -self.slopes, self.rest, curvature, strays)

    def times(self, ratio: Taylor) -> "Phases":
        """By a frequency ratio, which is a parameter or a constant."""
        own, rates = ratio.value[:, None], ratio.slopes[..., None]
        curvature = None if self.curvature is None else self.curvature * own
        strays = tuple(Stray(one.rates, one.errors * ratio.value) for one in self.strays)
        slopes, rest = self.slopes * own, self.rest * (ratio.value + ratio.radius)
        if rates.any():
            first, second = pairs(len(slopes))
            twists = rates[first] * self.slopes[second] + rates[second] * self.slopes[first]
            curvature = twists if curvature is None else curvature + twists
            slopes, rest = slopes + rates * self.value, rest + ratio.spreads * self._bends.max(-1)
        return Phases(self.value * own, slopes, rest, curvature, strays)

    def centred(self, shares: Floats) -> "Phases":
        """Less their mean, which turns only the phase of the sum and leaves its derivatives least."""

        def less_mean(part: Floats) -> Floats:
            return part - (part @ shares)[..., None]

        curvature = None if self.curvature is None else less_mean(self.curvature)
        strays = tuple(Stray(less_mean(rates), errors) for rates, errors in self.strays)
        return Phases(less_mean(self.value), less_mean(self.slopes), self.rest, curvature, strays)

    def placed(self, columns: Indices, count: int) -> "Phases":
        """Among `count` terms, of which the others have no phase."""

        def spread(part: Floats) -> Floats:
            whole = np.zeros((*part.shape[:-1], count))
            whole[..., columns] = part
            return whole

        curvature = None if self.curvature is None else spread(self.curvature)
        strays = tuple(Stray(spread(rates), errors) for rates, errors in self.strays)
        return Phases(spread(self.value), spread(self.slopes), self.rest, curvature, strays)

    @cached_property
    def _bend_parts(self) -> list[tuple[Floats, Floats]]:
        """Sizes (K, M, N), with what (P, K, M) each adds to `_bends` for each parameter."""
        parts = [(abs(rates)[None], errors[:, None]) for rates, errors in self.strays]
        if self.curvature is not None:
            first, second = pairs(len(self.slopes))
            each = np.arange(len(self.slopes))[:, None]
            parts.append((abs(self.curvature), ((each == first) | (each == second))[..., None] / 2))
        return parts

    @cached_property
    def _bends(self) -> Floats:
        """(M, N): the most that the curvature and the strays add."""
        total = np.zeros(self.value.shape)
        for sizes, counts in self._bend_parts:
            total += sizes[0] * counts.sum(0).T if len(sizes) == 1 else np.tensordot(counts.sum((0, 2)), sizes, 1)
        return total

    def _bend_shares(self, amplitudes: Floats) -> Floats:
        """(P, M): what each parameter is to blame for in those, over terms of these sizes."""
        each = ((counts * _dots(sizes, amplitudes)).sum(1) for sizes, counts in self._bend_parts)
        return sum(each, self.rest * amplitudes.sum(-1))

    def as_phasors(self) -> Taylor:
        """exp(j2π phase), to first order."""
        value, steep = phasors(self.value), TURN * abs(self.slopes)
        if not len(self.slopes):
            return Taylor(value, self.slopes, self.slopes)
        bends = TURN * (self._bends + self.rest.sum(0)[:, None])
        shares = shares_of(self._bend_shares(np.ones(value.shape)))[..., None]
        return Taylor(value, 1j * TURN * self.slopes * value, steep * steep.sum(0) / 2 + shares * bends)

    def summed(self, amplitudes: "Amplitudes") -> tuple[Taylor, Floats | float]:
        """Σ A exp(j2π phase), and the most that it can be. With a the linear part of a phase's step ψ, what is left is

        |A| (rest + (ψ² - a²) / 2 + ψ³ / 6) + |A'| (ψ - a + ψ² / 2) + |A''| ψ / 2 + the errors of A
        """
        model, turned, count = amplitudes.model, phasors(self.value), len(self.slopes)
        terms = turned * model.value
        if not count:
            return Taylor(terms.sum(-1), self.rest, self.rest), np.inf
        sizes, steep = np.broadcast_to(abs(model.value), terms.shape), abs(self.slopes)
        straight, rest = TURN * steep.sum(0), TURN * self.rest.sum(0)[:, None]
        bent = TURN * self._bends + rest
        whole, by_slopes = straight + bent, shares_of(_dots(steep, sizes))
        by_bends, halved = shares_of(self._bend_shares(sizes)), whole * whole / 2
        crossed = _dots(bent * (straight + whole), sizes) / 2
        beyond = TURN * self.rest * sizes.sum(-1) + (by_slopes + 2 * by_bends) * crossed / 3
        beyond += by_slopes * _dots(halved * whole, sizes) / 3 + ROUNDING * sizes.sum(-1) / count
        for rates, errors in self.strays:
            beyond += TURN * abs(_dots(rates, terms)) * errors
        slopes, left = 1j * TURN * _dots(self.slopes, terms), -(TURN**2) / 2 * terms * self.slopes
        top = sizes.sum(-1)
        if amplitudes.varies:
            changes, rates = turned * model.slopes, abs(model.slopes)
            slopes, left = slopes + changes.sum(-1), left + 1j * TURN * changes
            changed, errors = _dots(rates, bent + halved), model.errors.sum(-1)
            beyond += (changed + (by_slopes + by_bends) * changed.sum(0)) / 3 + errors
            top = top + rates.sum((0, -1)) + errors.sum(0)
        halves = _products(self.slopes, left)
        curvature = halves + halves.swapaxes(0, 1)
        if self.curvature is not None:
            curvature += 1j * TURN * _dots(self.curvature, terms)[_pair_table(count)]
        if amplitudes.bends is not None:
            along, bends = amplitudes.along, abs(amplitudes.bends)
            curvature += along[:, None] * along * (amplitudes.bends * turned).sum(-1)
            squares = abs(along) * abs(along).sum(0) / 2
            beyond += (2 * squares + by_slopes * squares.sum(0)) * _dots(whole, bends) / 3
            top = top + squares.sum(0) * bends.sum(-1)
        return Curved(terms.sum(-1), slopes, curvature, beyond), top * (1 + ROUNDING)


@dataclass(frozen=True, eq=False)
class Amplitudes:
    """A `model` of N terms over M cells, plus `bends` (M, N) × (`along`·δ)² / 2. Constant ones have one row."""

    model: Taylor
    bends: Complexes | None = None
    along: Floats = field(default_factory=lambda: np.zeros(0))

    @staticmethod
    def constant(weights: Complexes) -> "Amplitudes":
        nothing = np.zeros((0, 1, len(weights)))
        return Amplitudes(Taylor(weights[None], nothing, nothing))

    @property
    def varies(self) -> bool:
        return len(self.model.slopes) > 0

    def __mul__(self, other: Taylor) -> "Amplitudes":
        if not self.varies:
            return Amplitudes(other * self.model.value)
        model = self.model * other
        if self.bends is None:
            return Amplitudes(model)
        errors = model.errors + self._bent.sum(0) * other.spreads
        return Amplitudes(Taylor(model.value, model.slopes, errors), self.bends * other.value, self.along)

    def scaled(self, factors: Complexes) -> "Amplitudes":
        return Amplitudes(self.model * factors, None if self.bends is None else self.bends * factors, self.along)

    @property
    def _bent(self) -> Floats:
        assert self.bends is not None
        return (abs(self.along) * abs(self.along).sum(0) / 2)[..., None] * abs(self.bends)

    def to_first_order(self, like: Taylor) -> Taylor:
        """Over the same cells as another model."""
        if not self.varies:
            return like.reshaped(lambda part: part[..., None]) * np.zeros(self.model.value.shape) + self.model.value
        model = self.model
        return model if self.bends is None else Taylor(model.value, model.slopes, model.errors + self._bent)


@lru_cache
def pairs(count: int) -> tuple[Indices, ...]:
    return np.triu_indices(count)


@lru_cache
def _pair_table(count: int) -> Indices:
    first, second = pairs(count)
    table = np.zeros((count, count), int)
    table[first, second] = table[second, first] = np.arange(len(first))
    return table


def shares_of(blame: Floats) -> Floats:
    """Along the first axis. They add up to 1, even where nothing is to blame."""
    return np.asarray((blame + _TINY) / (blame + _TINY).sum(0))


def _dots(real: Floats, other: Complexes) -> Complexes:
    """Along the terms: (..., M, N) and (M, N) give (..., M)."""
    if np.iscomplexobj(other):
        return _dots(real, np.ascontiguousarray(other.real)) + 1j * _dots(real, np.ascontiguousarray(other.imag))
    return np.asarray(np.einsum("...n,...n->...", real, other))


def _products(real: Floats, other: Complexes) -> Complexes:
    """(P, P, M): the same for each pair of (P, M, N) and (P, M, N)."""
    parts = np.ascontiguousarray(np.moveaxis(other, 0, -1)).view(float)
    return np.moveaxis((real.swapaxes(0, 1) @ parts).view(complex), 0, -1)
