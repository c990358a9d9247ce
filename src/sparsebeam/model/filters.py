"""The response of the filter behind each element: w(f) = Σ h exp(-j2π f l / sample_rate), with l from 0."""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from sparsebeam.model.arrays.layout import Layout
from sparsebeam.model.basics.numeric import Complexes, Floats, phasors

if TYPE_CHECKING:
    from sparsebeam.model.statement import Statement


def tap_periods(side: "Statement") -> float:
    """The time from one tap to the next, in periods of the frequency."""
    return (side.frequency_hz or 0.0) / (side.sample_rate_hz or 1.0)


def tap_lags(side: "Statement") -> Floats:
    """The delay of each tap, in periods, less the delay of the middle one, which a beam without distortion has."""
    count = side.array.taps or 1
    return (np.arange(count) - (count - 1) / 2) * tap_periods(side)


def responses(side: "Statement", filters: Floats, ratios: Floats) -> Complexes:
    """(M, N) at M frequency ratios, of filters (N, taps), and less that same delay."""
    lags = tap_lags(side)
    return phasors(-np.outer(ratios, lags)) @ filters[:, : len(lags)].T


def nominal_weights(side: "Statement", filters: Floats) -> Complexes:
    """(..., N): w at the frequency, of filters (..., N, taps)."""
    return filters @ phasors(-np.arange(filters.shape[-1]) * tap_periods(side))


def with_filters(side: "Statement", layout: Layout, filters: Floats) -> Layout:
    """One side with these (patterns, N, taps), and with the weights that they give at each pattern's frequency."""
    turns = np.outer(side.frequency_ratios, -np.arange(filters.shape[-1]) * tap_periods(side))
    return replace(layout.with_sets(np.einsum("pnl,pl->pn", filters, phasors(turns))), filters=filters)
