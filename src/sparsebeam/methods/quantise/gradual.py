"""Rounding a few weights at a time, the strongest first, while the rest are fitted again to make up for it."""

from dataclasses import replace
from functools import partial

import numpy as np

from sparsebeam.formulation.unknowns.arrangement import AMPLITUDE, PHASE, Arrangement
from sparsebeam.methods.local.edits import grown
from sparsebeam.methods.quantise.steps import Steps, rounded
from sparsebeam.methods.run import Candidate, Clock
from sparsebeam.methods.sharing.restart import restart_from
from sparsebeam.model.layout import Layout
from sparsebeam.model.numeric import Flags
from sparsebeam.model.several import each_pattern, joined_layout
from sparsebeam.model.spec import Spec

_SETTLED_PARTS = 8  # one part in this many of the loose weights is rounded at once
_STEPS, _GROWN_STEPS = 20, 30  # of the fit, after a rounding and after an addition


def gradually(
    spec: Spec, layout: Layout, level: float, extra: int, clock: Clock, rng: np.random.Generator
) -> Candidate:
    """`extra` elements are added along the way."""
    steps = Steps(spec, layout)
    # Phases are quantised as fed, so they must not follow the steering when elements move.
    fits, state = restart_from(spec, layout, clock, as_fed=steps.phase is not None)
    fits.level = level
    fit = fits.fit_for(state)
    state = fit.rescaled(state)
    # Where a group shares only its attenuator, each of its elements has a phase of its own to round, at the end.
    has_own_phases = spec.has_subarrays and not spec.shares_weights
    kinds = np.array([False, bool(spec.array.amplitude_bits), steps.phase is not None and not has_own_phases])
    while (loose := np.flatnonzero((state.free & kinds).any(1))).size:
        strongest = loose[np.argsort(-abs(state.amplitudes[loose]))][: len(loose) // _SETTLED_PARTS + 1]
        chosen = np.isin(np.arange(len(state)), strongest)[:, None] & kinds
        trial = fit.solve(state.mapped(partial(_settled, steps, chosen)), _STEPS)
        state = trial.state
        if extra and not trial.satisfied and (larger := grown(fit, trial, rng)) is not None:
            state, extra = fit.solve(larger, _GROWN_STEPS).state, extra - 1
    if has_own_phases:
        parts = each_pattern(spec, fits.layout_of(state))
        return Candidate.judged(spec, joined_layout(spec, [rounded(*own) for own in parts]))
    trial, candidate = fits.proved(fit, fit.evaluate(state)) if state.free.any() else (fit.evaluate(state), None)
    return candidate or Candidate.judged(spec, fits.layout_of(trial.state))


def _settled(steps: Steps, chosen: Flags, state: Arrangement) -> Arrangement:
    sizes = np.copysign(steps.amplitudes(abs(state.amplitudes), 1.0), state.amplitudes)
    return replace(
        state,
        amplitudes=np.where(chosen[:, AMPLITUDE], sizes, state.amplitudes),
        phases=np.where(chosen[:, PHASE], steps.phases(state.phases), state.phases),
        free=state.free & ~chosen,
    )
