"""The phases of a sum's terms to second order over cells, and the sum that they give with any amplitudes."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from sparsebeam.analysis.proof.sum_bounds import ROUNDING
from sparsebeam.analysis.proof.taylor import Curved, Taylor, most_at_corners, with_terms
from sparsebeam.model.basics.numeric import Complexes, Floats, Indices, phasors

TURN = 2 * np.pi
_TINY = 1e-30
_ONE = Taylor(np.ones((1, 1)), np.zeros((0, 1, 1)), np.zeros((0, 1, 1)))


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
            return part - (part.reshape(-1, len(shares)) @ shares).reshape(*part.shape[:-1], 1)

        curvature = None if self.curvature is None else less_mean(self.curvature)
        strays = tuple(Stray(less_mean(rates), errors) for rates, errors in self.strays)
        return Phases(less_mean(self.value), less_mean(self.slopes), self.rest, curvature, strays)

    def of_cells(self, cells: Indices) -> "Phases":
        curvature = None if self.curvature is None else self.curvature.take(cells, 1)
        strays = tuple(
            Stray(rates if len(rates) == 1 else rates[cells], errors.take(cells, 1)) for rates, errors in self.strays
        )
        return Phases(self.value[cells], self.slopes.take(cells, 1), self.rest.take(cells, 1), curvature, strays)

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
    def _rest(self) -> Floats:
        """Whole turns change nothing."""
        return np.minimum(self.rest, 0.5)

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
        return sum(each, self._rest * amplitudes.sum(-1))

    def as_phasors(self) -> Taylor:
        """exp(j2π phase), to first order."""
        value, steep = phasors(self.value), TURN * abs(self.slopes)
        if not len(self.slopes):
            return Taylor(value, self.slopes, self.slopes)
        bends = TURN * (self._bends + self._rest.sum(0)[:, None])
        shares = shares_of(self._bend_shares(np.ones(value.shape)))[..., None]
        return Taylor(value, 1j * TURN * self.slopes * value, steep * steep.sum(0) / 2 + shares * bends)

    def summed(self, amplitudes: "Amplitudes") -> tuple[Taylor, Floats | float]:
        """Σ A exp(j2π phase), and the most that it can be.

        A phase's step is at most ψ, and its linear part at most a. With `_parabolas` for exp(jψ), what is left is

            |A| (their miss + rest + (ψ² - a²) / 2) + |A'| (ψ - a + ψ² / 2) + |A''| ψ / 2 + the errors of A
        """
        model, turned, count = amplitudes.model, phasors(self.value) * amplitudes.weights, len(self.slopes)
        weights = abs(amplitudes.weights)
        terms = turned * model.value
        if not count:
            return Taylor(terms.sum(-1), self.rest, self.rest), np.inf
        sizes, steep = np.broadcast_to(weights * abs(model.value), terms.shape), abs(self.slopes)
        straight, bent = TURN * steep.sum(0), TURN * (self._bends + self._rest.sum(0)[:, None])
        whole, by_slopes = straight + bent, shares_of(_dots(steep, sizes))
        by_bends, halved = shares_of(self._bend_shares(sizes)), whole * whole / 2
        firsts, seconds, misses = _parabolas(whole)
        crossed = _dots(bent * (straight + whole), sizes) / 2
        beyond = TURN * self._rest * sizes.sum(-1) + (by_slopes + 2 * by_bends) * crossed / 3
        beyond += by_slopes * _dots(misses, sizes) + ROUNDING * sizes.sum(-1) / count
        firsts = _pairs_of(1j * TURN * firsts * terms)
        for rates, errors in self.strays:
            beyond += abs(_sums(rates[None], firsts)) * errors
        slopes, left = _sums(self.slopes, firsts), -(TURN**2) / 2 * seconds * terms * self.slopes
        top = sizes.sum(-1)
        if amplitudes.varies:
            changes, rates = 1j * TURN * turned * model.slopes, abs(model.slopes)
            slopes, left = slopes + changes.sum(-1) / (1j * TURN), left + changes
            changed, errors = _dots(rates, weights * (bent + halved)), _dots(model.errors, weights)
            beyond += (changed + (by_slopes + by_bends) * changed.sum(0)) / 3 + errors
            top = top + _dots(rates, weights).sum(0) + errors.sum(0)
        halves = _products(self.slopes, left)
        curvature = halves + halves.swapaxes(0, 1)
        if self.curvature is not None:
            curvature += _sums(self.curvature, firsts)[_pair_table(count)]
        if amplitudes.bends is not None:
            along, bends = amplitudes.along, weights * abs(amplitudes.bends)
            curvature += along[:, None] * along * (amplitudes.bends * turned).sum(-1)
            squares = abs(along) * abs(along).sum(0) / 2
            beyond += (2 * squares + by_slopes * squares.sum(0)) * _dots(whole, bends) / 3
            top = top + squares.sum(0) * bends.sum(-1)
        found = Curved(terms.sum(-1), slopes, curvature, beyond)
        return found, np.minimum(top * (1 + ROUNDING), most_at_corners(found))


@dataclass(frozen=True, eq=False)
class Amplitudes:
    """Of N terms over M cells: constant `weights`, times a `model` plus `bends` (M, N) × (`along`·δ)² / 2."""

    weights: Complexes
    model: Taylor = _ONE
    bends: Complexes | None = None
    along: Floats = field(default_factory=lambda: np.zeros(0))

    @property
    def varies(self) -> bool:
        return self.model is not _ONE

    def __mul__(self, other: Taylor) -> "Amplitudes":
        if not self.varies:
            return Amplitudes(self.weights, other)
        model = self.model * other
        if self.bends is None:
            return Amplitudes(self.weights, model)
        model = Taylor(model.value, model.slopes, model.errors + self._bent.sum(0) * other.spreads)
        return Amplitudes(self.weights, model, self.bends * other.value, self.along)

    @property
    def _bent(self) -> Floats:
        assert self.bends is not None
        return (abs(self.along) * abs(self.along).sum(0) / 2)[..., None] * abs(self.bends)

    def to_first_order(self, like: Taylor) -> Taylor:
        """Over the same cells as another model."""
        model = self.model if self.varies else with_terms(like) * 0.0 + 1.0
        model = model if self.bends is None else Taylor(model.value, model.slopes, model.errors + self._bent)
        return model * self.weights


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


def _parabolas(reach: Floats) -> tuple[Floats, Floats, Floats]:
    """The b and c for which exp(jψ) is nearest to 1 + j b ψ - c ψ² / 2 for all |ψ| ≤ reach, and the most it misses by.

    They spread the third and fourth powers' errors evenly, as Chebyshev's do, which quarters that of Taylor's series.
    The fifth and sixth count in full. Where b would be negative, the miss is already more than can be.
    """
    squares = reach * reach
    misses = squares * reach * (1 / 24 + reach * (0.172 / 24 + reach * (1 / 120 + reach / 720)))
    return np.maximum(1 - squares / 8, 0), np.maximum(1 - squares * (0.8284 / 12), 0), misses


def _dots(first: Floats, second: Floats) -> Floats:
    """Along the terms: (..., M, N) and (M, N) give (..., M)."""
    return np.asarray(np.einsum("...n,...n->...", first, second))


def _pairs_of(values: Complexes) -> Floats:
    """Their real and imaginary parts, along a new last axis."""
    return np.ascontiguousarray(values)[..., None].view(float)


def _sums(real: Floats, pairs: Floats) -> Complexes:
    """(K, M), from factors (K, M, N) of complex terms (M, N, 2)."""
    return np.asarray((real.swapaxes(0, 1) @ pairs).view(complex)[..., 0].T)


def _products(real: Floats, other: Complexes) -> Complexes:
    """(P, P, M): the same for each pair of (P, M, N) and (P, M, N)."""
    return np.asarray(np.moveaxis((real.swapaxes(0, 1) @ _pairs_of(other)).view(complex)[..., 0], -1, 0))
