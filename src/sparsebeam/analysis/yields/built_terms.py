"""One side's field as built, term by term: at points, and where each state has weights of its own.

An element at a range R from a point in the direction d, displaced by δ, is at the range ρR:

    ρ² = 1 - g / R, with g = 2 d·δ - |δ|² / R, so it is nearer by g / (1 + ρ)

That is d·δ towards a direction, where 1 / R is 0. Its own pattern is taken as seen from its planned place.
"""

import numpy as np

from sparsebeam.analysis.yields.errors import Errors
from sparsebeam.field.terms import terms_on
from sparsebeam.model.arrays.layout import Layout
from sparsebeam.model.arrays.radiating import Radiators
from sparsebeam.model.basics.numeric import Complexes, Floats
from sparsebeam.model.basics.thresholds import LENGTH_TOLERANCE_WL
from sparsebeam.model.demands.points import Sightlines
from sparsebeam.model.statement import Statement

MOST_KEPT_TERMS = 1.6e7  # more are worked out anew for each block of trials
_BLOCK = 30_000  # terms, which stay in the cache for all the trials


class BuiltTerms:
    def __init__(self, side: Statement, layout: Layout, lines: Sightlines, radiators: Radiators) -> None:
        self._side, self._layout, self._radiators = side, layout, radiators
        self._moves = bool(side.tolerance and side.tolerance.position)
        step = max(1, _BLOCK * (1 if self._moves else 10) // len(layout))
        self._blocks = [lines.take(slice(start, start + step)) for start in range(0, len(lines), step)]
        self._kept = list(map(self._terms, self._blocks)) if len(lines) * len(layout) <= MOST_KEPT_TERMS else None

    def _terms(self, lines: Sightlines) -> Complexes:
        return terms_on(self._side, self._layout, lines, self._radiators)

    def fields(self, errors: Errors) -> Complexes:
        """(trials, M)"""
        blocks = zip(self._blocks, self._kept or map(self._terms, self._blocks), strict=True)
        return np.hstack([self._moved(*one, errors) if self._moves else errors.factors @ one[1].T for one in blocks])

    def _moved(self, lines: Sightlines, terms: Complexes, errors: Errors) -> Complexes:
        """Single precision is several times quicker, and its noise is far below that of any error."""
        positions_wl, is_near, scale = self._layout.positions_wl, lines.is_near, abs(terms).max() + 1e-300
        offsets = lines.target.T[:, None] - positions_wl.T[..., None] * is_near
        lengths_wl = np.maximum(np.linalg.norm(offsets, axis=0), LENGTH_TOLERANCE_WL)
        rays, closeness, turns, sizes, angles, shifts_wl, detours_wl = map(
            _single,
            (
                offsets / lengths_wl,
                is_near / lengths_wl,
                2 * np.pi * lines.ratio,
                abs(terms.T) / scale,
                np.angle(terms.T),
                *errors[1:],
            ),
        )
        fed = _single(np.stack([errors.factors.real, errors.factors.imag], 1))
        result = np.empty((len(fed), len(lines)), complex)
        for trial, (own, shift_wl, detour_wl) in enumerate(zip(fed, shifts_wl, detours_wl, strict=True)):
            leads_wl, built_sizes = np.einsum("ni,inm->nm", shift_wl, rays), sizes
            if is_near.any():
                gained = 2 * leads_wl - (shift_wl**2).sum(1, keepdims=True) * closeness
                shares = np.sqrt(np.maximum(1 - gained * closeness, 1e-6))
                leads_wl, built_sizes = gained / (1 + shares), sizes / shares
            phases = (leads_wl - detour_wl[:, None]) * turns + angles
            even, odd = own @ (built_sizes * np.cos(phases)), own @ (built_sizes * np.sin(phases))
            result.real[trial], result.imag[trial] = even[0] - odd[1], even[1] + odd[0]
        return np.asarray(scale * result)


def _single(values: Floats) -> Floats:
    return np.ascontiguousarray(values, np.float32)
