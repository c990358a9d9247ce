"""Enclosures of a sum of exponentials, Σ w exp(j2π r·k), over cells of k.

Expanded to second order about a cell's centre, the sum leaves at most Σ |w| |2π r·Δ|³ / 6 for a step Δ. Large arrays
get the expansion from a NUFFT, whose error is added to the bound.
"""

from functools import cached_property, partial
from itertools import combinations_with_replacement

import numpy as np

from sparsebeam.analysis.proof.taylor import Curved, Taylor, combine
from sparsebeam.field.direct import ROUGH_ERROR, direct_sum
from sparsebeam.field.pattern import NUFFT_ERROR, array_factor
from sparsebeam.model.basics.numeric import Complexes, Floats, Indices, phasors

ROUNDING = 1e-13  # of a direct sum, as a share of Σ|w|


class SumBounds:
    """The sum is expanded to second order about each cell's centre. What remains is at most Σ |w| |2π r·Δ|³ / 6 for a
    step Δ of k. The parts of k go with the columns of `positions`. If it `is_rough`, it is summed in single precision.
    """

    def __init__(self, positions: Floats, weights: Complexes, is_rough: bool = False) -> None:
        self.positions, self.weights, self.is_rough = positions, weights, is_rough
        self.total = float(abs(weights).sum())
        # Per-axis scales keep the remainder tight on a long, narrow array.
        self.scales = 2 * np.pi * np.maximum(abs(positions).max(0), 1e-9)
        self._scaled = 2 * np.pi * positions / self.scales
        self.pairs = list(combinations_with_replacement(range(len(self.scales)), 2))

    def enclose(self, wave: list[Taylor]) -> Taylor:
        return self._expanded(self._sums(wave, self._moments_for(wave)), wave, 1.0)

    @cached_property
    def lengths(self) -> Floats:
        return np.asarray(np.linalg.norm(self._scaled, axis=1))

    @cached_property
    def third_moment(self) -> float:
        weighted = self._scaled.T @ (self._scaled * (abs(self.weights) * self.lengths)[:, None])
        return float(np.linalg.eigvalsh(weighted)[-1])

    @cached_property
    def moments(self) -> Complexes:
        scaled = self._scaled
        products = [-scaled[:, a] * scaled[:, b] for a, b in self.pairs]
        return self.weights[:, None] * np.column_stack([np.ones(len(scaled)), 1j * scaled, *products])

    def _sums(self, steps: list[Taylor], moments: Complexes) -> Complexes:
        """Of the moments (K, M) at each centre. Neighbours that differ only in their beams share theirs."""
        centres = np.array([step.value for step in steps])
        is_new = np.ones(centres.shape[1], bool)
        is_new[1:] = (centres[:, 1:] != centres[:, :-1]).any(0)
        summed = partial(direct_sum, rough=True) if self.is_rough else array_factor
        return summed(self.positions, moments, centres.T[is_new]).T.take(np.cumsum(is_new) - 1, 1)

    def _moments_for(self, wave: list[Taylor]) -> Complexes:
        return self.moments if len(wave[0].slopes) else self.moments[:, :1]

    def with_own_patterns(self, patterns: Taylor, wave: list[Taylor]) -> Taylor:
        """F = Σ w f₀ e + Σ w (f - f₀) e, with f₀ each pattern at the cell's centre and e the phase of its position.

        The first sum is an array factor. In the second, e is expanded to first order and the terms cancel as F's do.
        """
        terms = phasors(np.stack([step.value for step in wave], 1) @ self.positions.T)
        sums = ((terms * patterns.value) @ self._moments_for(wave)).T
        held = self._expanded(sums, wave, abs(patterns.value).max(1))
        if not len(held.slopes):
            return held
        changes, amplitudes = (terms * patterns.slopes) @ self.moments[:, : 1 + len(wave)], abs(self.weights)
        return held + self._changed(patterns, wave, changes, patterns.errors @ amplitudes, amplitudes * self.lengths**2)

    def with_few_patterns(self, patterns: Taylor, kinds: Indices, wave: list[Taylor]) -> Taylor:
        """The same, where each term has one of a few `kinds` of pattern. Each kind has an array factor of its own."""
        members, moments = kinds[:, None] == np.arange(patterns.value.shape[1]), self._moments_for(wave)
        by_kind = (moments[:, :, None] * members[:, None]).reshape(len(kinds), -1)
        sums = self._sums(wave, by_kind).reshape(moments.shape[1], members.shape[1], -1)
        held = self._expanded((sums * patterns.value.T).sum(1), wave, abs(patterns.value).max(1))
        if not len(held.slopes):
            return held
        amplitudes, squares = np.array([abs(self.weights), abs(self.weights) * self.lengths**2]) @ members
        firsts = sums[: 1 + len(wave)]
        reaches = np.array([step.radius * scale for step, scale in zip(wave, self.scales, strict=True)])
        tops = abs(firsts[0]) + (abs(firsts[1:]) * reaches[:, None]).sum(0) + np.outer(squares, (reaches**2).sum(0)) / 2
        errors = (patterns.errors * np.minimum(tops.T + NUFFT_ERROR * self.total, amplitudes)).sum(2)
        return held + self._changed(patterns, wave, np.einsum("akc,pck->pca", firsts, patterns.slopes), errors, squares)

    def _changed(
        self, patterns: Taylor, wave: list[Taylor], changes: Complexes, errors: Floats, squares: Floats
    ) -> Taylor:
        """Σ w (f - f₀) e, from the first moments of the patterns' slopes, and each pattern's Σ |w| |r|²."""
        spreads = np.array([step.spreads * scale for step, scale in zip(wave, self.scales, strict=True)])
        twists = np.einsum("pca,aqc->pqc", abs(changes[..., 1:]), spreads)
        errors = errors + (twists.sum(0) + twists.sum(1)) / 2
        errors += abs(patterns.slopes) @ squares * (spreads.sum(1) ** 2).sum(0) / 2
        return Taylor(np.zeros(errors.shape[1]), changes[..., 0], errors)

    def _expanded(self, sums: Complexes, wave: list[Taylor], largest: Floats | float) -> Taylor:
        """From the sums of the moments at each centre, in which no weight was multiplied by more than `largest`."""
        if not len(wave[0].slopes):
            return Taylor(sums[0], wave[0].slopes, wave[0].errors)
        noise = (NUFFT_ERROR if len(self.weights) * sums.shape[1] > 1e5 else ROUNDING) * self.total
        if not (self.is_rough or any(part.spreads.any() for part in wave)):  # as towards the beam under a scan
            return Taylor(sums[0], wave[0].slopes, wave[0].errors + largest * noise / len(wave[0].slopes))
        steps = [part * scale for part, scale in zip(wave, self.scales, strict=True)]
        reach, shares, bent = reach_of(steps)
        noise = ROUGH_ERROR * (1 + reach) ** 2 * self.total if self.is_rough else noise
        rest = 2 * abs(sums[1 + len(steps) :]).sum(0) * bent * reach
        return second_order(
            sums, steps, rest + shares * largest * (self.third_moment * reach * reach * reach / 6 + noise)
        )


def reach_of(steps: list[Taylor]) -> tuple[Floats, Floats, Floats]:
    """How long the vector of these steps can be, each parameter's share in that, and how far each bends it."""
    gram = abs(np.sum([step.slopes[:, None] * step.slopes for step in steps], 0)).sum(1)
    straight = np.sqrt(gram.sum(0))
    bent = np.sqrt(np.sum([step.errors**2 for step in steps], 0))
    reach = straight + bent.sum(0)
    return reach, (gram / (straight + 1e-30) + bent) / (reach + 1e-30), bent


def second_order(sums: Complexes, steps: list[Taylor], rest: Floats) -> Curved:
    """From the value and the derivatives by the steps at each centre, and a bound on the `rest`.

    That is the third order, and what the steps' own errors do in the second.
    """
    slopes = [step.slopes for step in steps]
    linear, seconds = combine(list(sums[1 : 1 + len(steps)]), steps), sums[1 + len(steps) :]
    # A table (P, P, cells) of the Hessian between the cell's edges.
    curvature = np.zeros((len(slopes[0]), *slopes[0].shape), complex)
    for (a, b), second in zip(combinations_with_replacement(range(len(steps)), 2), seconds, strict=True):
        edges = slopes[a][:, None] * slopes[b]
        curvature += second * (edges if a == b else edges + edges.swapaxes(0, 1))
    return Curved(sums[0], linear.slopes, curvature, linear.errors + rest)
