"""Filters for an earlier layout's elements: its own where nothing has changed, or else the nearest for the new beam."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sparsebeam.field.state import State
from sparsebeam.field.terms import field_on
from sparsebeam.model.arrays.layout import Layout
from sparsebeam.model.basics.numeric import Complexes, Floats, phasors
from sparsebeam.model.demands.points import Sightlines
from sparsebeam.model.filters import tap_lags, tap_periods
from sparsebeam.model.statement import Statement

_FREQUENCIES_PER_TAP = 4
_LEAST_SINGULAR_SHARE = 1e-3  # a narrow band leaves most taps free, and they must not grow to fit it exactly
_SAME_PERIODS = 1e-9


class Earlier(NamedTuple):
    """One side in one pattern, in that pattern's wavelengths. Its `tapers` stand in where it has no filters."""

    side: Statement
    positions_wl: Floats
    tapers: Complexes
    filters: Floats | None


def carried_filters(side: Statement, layout: Layout, earlier: Earlier) -> Floats:
    """(N, taps) for the rows of a layout, which were those of `earlier`."""
    lags, delays = tap_lags(side), _aligning_delays(side, layout.positions_wl)
    ratios = np.linspace(*side.band_ratios, _FREQUENCIES_PER_TAP * len(lags))
    tapers = earlier.tapers * np.ones((len(ratios), 1))
    if (filters := earlier.filters) is not None:
        own_lags = (np.arange(filters.shape[1]) - (filters.shape[1] - 1) / 2) * tap_periods(earlier.side)
        own_delays = _aligning_delays(earlier.side, earlier.positions_wl)
        if len(own_lags) == len(lags) and abs(np.r_[own_lags - lags, own_delays - delays]).max() < _SAME_PERIODS:
            return filters
        held = ratios.clip(*earlier.side.band_ratios)  # outside their band they may do anything
        tapers = phasors(-np.outer(held, own_lags)) @ filters.T * phasors(np.outer(held, own_delays))
    wanted = tapers * phasors(-np.outer(ratios, delays))
    first = replace(layout, filters=_fitted(lags, ratios, wanted))
    in_beam = field_on(side, first, Sightlines.joined([State(None, ratio).to_beam(side) for ratio in ratios]))
    return _fitted(lags, ratios, wanted / np.where(in_beam == 0, 1, in_beam)[:, None])


def _aligning_delays(side: Statement, positions_wl: Floats) -> Floats:
    """In periods: those that make all the elements add up in the beam or at the focus."""
    feed = side.array.source
    paths_wl = np.zeros(len(positions_wl)) if feed is None else feed.rays(positions_wl).paths_wl
    return side.states.leads_wl(positions_wl) - paths_wl


def _fitted(lags: Floats, ratios: Floats, wanted: Complexes) -> Floats:
    """The real taps whose responses come nearest to these (frequencies, N)."""
    basis = phasors(-np.outer(ratios, lags))
    parts = np.r_[basis.real, basis.imag], np.r_[wanted.real, wanted.imag]
    return np.asarray(np.linalg.lstsq(*parts, rcond=_LEAST_SINGULAR_SHARE)[0].T)
