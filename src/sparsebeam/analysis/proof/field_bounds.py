"""Enclosures of an array's field over cells of directions."""

from functools import cached_property, partial
from itertools import combinations_with_replacement

import numpy as np

from sparsebeam.analysis.proof.element_bounds import Vector, enclose_per_site, enclose_shared
from sparsebeam.analysis.proof.taylor import Taylor, combine
from sparsebeam.field.direct import ROUGH_ERROR, direct_sum
from sparsebeam.field.pattern import NUFFT_ERROR, array_factor, own_delays, steered_at_wl
from sparsebeam.model.arrays.layout import Layout, diameter_wl
from sparsebeam.model.basics.numeric import Complexes, Floats, from_db, phasors
from sparsebeam.model.elements.element import Isotropic
from sparsebeam.model.spec import Spec

_ROUNDING = 1e-13  # of a direct sum, as a share of Σ|w|
_SHALLOW = 4000  # times the error of a rough sum: a level that it blurs by no more than a proof's gap
_DEEP_SHARE = 0.25  # of its diameter; an array that is higher is quicker to prove by angles than by offsets


class FieldBounds:
    """F over cells, as a product of factors that are each enclosed.

    The array factor is expanded to second order about each cell's centre. It is a sum of
    exponentials, so what remains is at most Σ |w| |2π r·Δ|³ / 6 for a step Δ of the wave vector.
    Groups that are scanned as wholes add axes: their centres go with the wave vector, their offsets with the direction
    at that frequency.
    Delays add one that goes with the frequency.
    """

    def __init__(self, spec: Spec, layout: Layout) -> None:
        self.element, self.layout, self.weights = spec.element, layout, layout.weights
        self.diameter_wl = max(diameter_wl(layout.positions_wl), 1.0)
        self.axes = np.flatnonzero(np.ptp(layout.positions_wl, axis=0) > 0).tolist() or [0]
        amplitudes = layout.amplitudes
        self.total = float(amplitudes.sum())
        # Moving the origin turns only the phase of F, and the centroid makes its derivatives least.
        centres = steered_at_wl(spec, layout)
        self.positions = (centres - amplitudes @ centres / self.total)[:, self.axes]
        self.inner_axes = np.flatnonzero(abs(layout.positions_wl - centres).max(0) > 0).tolist()
        self.positions = np.c_[self.positions, (layout.positions_wl - centres)[:, self.inner_axes]]
        self.delays = own_delays(spec, layout)
        if self.delays is not None:
            self.positions = np.c_[self.positions, amplitudes @ self.delays / self.total - self.delays]
        # Four axes have no fast transform, so single precision takes its place where the limits leave room for that.
        self.is_rough = len(self.inner_axes) > 1 and _is_shallow(spec, layout)
        self.sites = spec.site_indices(layout.positions_wl) if self.element.site_count else None
        # Per-axis scales keep the remainder tight on a long, narrow array.
        self.scales = 2 * np.pi * np.maximum(abs(self.positions).max(0), 1e-9)
        self._scaled = 2 * np.pi * self.positions / self.scales
        self.pairs = list(combinations_with_replacement(range(len(self.scales)), 2))

    @cached_property
    def _lengths(self) -> Floats:
        return np.asarray(np.linalg.norm(self._scaled, axis=1))

    @cached_property
    def third_moment(self) -> float:
        weighted = self._scaled.T @ (self._scaled * (abs(self.weights) * self._lengths)[:, None])
        return float(np.linalg.eigvalsh(weighted)[-1])

    @cached_property
    def moments(self) -> Complexes:
        scaled = self._scaled
        products = [-scaled[:, a] * scaled[:, b] for a, b in self.pairs]
        return self.weights[:, None] * np.column_stack([np.ones(len(scaled)), 1j * scaled, *products])

    @property
    def is_deep(self) -> bool:
        return 2 in self.axes and bool(np.ptp(self.layout.positions_wl[:, 2]) > _DEEP_SHARE * self.diameter_wl)

    @property
    def cell_cost(self) -> int:
        """The work and memory of one cell, relative to one with a shared element."""
        return self.element.site_count or 1

    def factors(self, direction: Vector, wave: Vector, ratio: Taylor) -> list[tuple[Taylor, Floats | float]]:
        """The factors of F, each with the largest magnitude that it can have there."""
        steps = [*(wave[axis] for axis in self.axes), *(direction[axis] * ratio for axis in self.inner_axes)]
        steps += [] if self.delays is None else [ratio - 1.0]
        if self.sites is not None:
            patterns = enclose_per_site(self.element, direction, ratio, self.sites)
            return [(self._with_own_patterns(patterns, steps), np.inf)]
        summed = partial(direct_sum, rough=True) if self.is_rough else array_factor
        sums = summed(self.positions, self._moments_for(steps), np.stack([step.value for step in steps], 1))
        array = (self._expanded(sums.T.copy(), steps, 1.0), self.total)
        if isinstance(self.element, Isotropic):
            return [array]
        return [array, enclose_shared(self.element, direction, ratio)]

    def _moments_for(self, wave: list[Taylor]) -> Complexes:
        return self.moments if len(wave[0].slopes) else self.moments[:, :1]

    def _with_own_patterns(self, patterns: Taylor, wave: list[Taylor]) -> Taylor:
        """F = Σ w f₀ e + Σ w (f - f₀) e, with f₀ each pattern at the cell's centre and e the phase of its position.

        The first sum is an array factor. In the second, e is expanded to first order and the terms cancel as F's do.
        """
        terms = phasors(np.stack([step.value for step in wave], 1) @ self.positions.T)
        sums = ((terms * patterns.value) @ self._moments_for(wave)).T
        held = self._expanded(sums, wave, abs(patterns.value).max(1))
        if not len(held.slopes):
            return held
        changes = (terms * patterns.slopes) @ self.moments[:, : 1 + len(wave)]
        spreads = np.array([step.spreads * scale for step, scale in zip(wave, self.scales, strict=True)])
        twists = np.einsum("pca,aqc->pqc", abs(changes[..., 1:]), spreads)
        amplitudes, reach_squared = abs(self.weights), (spreads.sum(1) ** 2).sum(0)
        errors = patterns.errors @ amplitudes + (twists.sum(0) + twists.sum(1)) / 2
        errors += abs(patterns.slopes) @ (amplitudes * self._lengths**2) * reach_squared / 2
        return held + Taylor(0 * held.value, changes[..., 0], errors)

    def _expanded(self, sums: Complexes, wave: list[Taylor], largest: Floats | float) -> Taylor:
        """From the sums of the moments at each centre, in which no weight was multiplied by more than `largest`."""
        if not len(wave[0].slopes):
            return Taylor(sums[0], wave[0].slopes, wave[0].errors)
        steps = [part * scale for part, scale in zip(wave, self.scales, strict=True)]
        linear = combine(list(sums[1 : 1 + len(steps)]), steps)
        slopes = [step.slopes for step in steps]
        # Tables (P, P, cells) of the Hessian and of the dot product between the cell's edges.
        curvature = np.zeros((len(slopes[0]), *slopes[0].shape), complex)
        for (a, b), second in zip(self.pairs, sums[1 + len(steps) :], strict=True):
            edges = slopes[a][:, None] * slopes[b]
            curvature += second * (edges if a == b else edges + edges.swapaxes(0, 1))
        gram = abs(np.sum([part[:, None] * part for part in slopes], 0)).sum(1)
        straight = np.sqrt(gram.sum(0))
        bent = np.sqrt(np.sum([step.errors**2 for step in steps], 0))
        reach = straight + bent.sum(0)
        hessian_norm = 2 * abs(sums[1 + len(steps) :]).sum(0)
        shares = (gram / (straight + 1e-30) + bent) / (reach + 1e-30)
        noise = NUFFT_ERROR if len(self.weights) * len(reach) > 1e5 else _ROUNDING
        noise = (ROUGH_ERROR * (1 + reach) ** 2 if self.is_rough else noise) * self.total
        errors = linear.errors + abs(curvature).sum(1) / 2 + hessian_norm * bent * reach
        errors += shares * largest * (self.third_moment * reach * reach * reach / 6 + noise)
        return Taylor(sums[0], linear.slopes, errors)


def _is_shallow(spec: Spec, layout: Layout) -> bool:
    if spec.minimizes or any(limit.absolute for limit in spec.limits):
        return False
    lowest = from_db(min((min(limit.levels_db) for limit in spec.limits), default=0.0))
    return bool(lowest * abs(layout.weights.sum()) > _SHALLOW * ROUGH_ERROR * layout.amplitudes.sum())
