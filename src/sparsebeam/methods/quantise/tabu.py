"""Single steps of one shifter or attenuator, uphill if need be."""

from dataclasses import replace

import numpy as np

from sparsebeam.formulation.excitation import Excitation
from sparsebeam.formulation.requirement import Elements
from sparsebeam.formulation.samples import Samples
from sparsebeam.formulation.unknowns.arrangement import Frame
from sparsebeam.formulation.unknowns.grouping import HELD, group_sums
from sparsebeam.methods.certify import Proposal, Proposals, Scrutiny, certify
from sparsebeam.methods.local.fit import LocalFit
from sparsebeam.methods.local.fits import FINE, JobFits
from sparsebeam.methods.quantise.steps import Steps, settable
from sparsebeam.methods.run import Candidate, Clock
from sparsebeam.model.layout import Layout
from sparsebeam.model.numeric import Complexes, Flags, Floats
from sparsebeam.model.spec import Spec

_WORK = 1.5e8
_ROUNDS, _ROUNDS_UNDER_CHANGES = 6, 18
_AS_FED = Frame(Excitation.COMPLEX)


def by_tabu(
    spec: Spec, layout: Layout, level: float, holds_amplitudes: bool, clock: Clock, rng: np.random.Generator
) -> Candidate:
    """For one pattern. Under changes, a round that fails may touch more elements, unless they share their controls."""
    steps, samples = Steps(spec, layout, holds_amplitudes), JobFits(spec, clock).fit(_AS_FED, spec.diameter_wl).samples
    may_join = spec.modifies and not spec.has_subarrays and not holds_amplitudes

    def proposals(samples: Samples, layout: Layout, loose: Flags) -> Proposals[None]:
        while True:
            weights, met = _walk(LocalFit(spec, samples, _AS_FED, FINE, level), steps, layout, loose, rng)
            samples = (yield Proposal(replace(layout, weights=weights), None, level)).added_to(samples)
            idle = np.setdiff1d(spec.adjustable, np.flatnonzero(loose))[: None if may_join and not met else 0]
            room = min((spec.array.max_changes or len(loose)) - loose.sum(), len(idle), loose.sum() // 4 + 1)
            if room > 0:
                joined = rng.choice(idle, room, replace=False)
                loose = loose | np.isin(np.arange(len(loose)), joined)
                weights[joined] = steps.rounded(weights[joined])
            layout = replace(layout, weights=weights)

    scrutiny = Scrutiny(_ROUNDS_UNDER_CHANGES if spec.modifies else _ROUNDS)
    found = certify(spec, proposals(samples, layout, settable(spec, layout)), scrutiny, clock)
    assert found is not None
    return found[0]


def _walk(
    fit: LocalFit, steps: Steps, layout: Layout, loose: Flags, rng: np.random.Generator
) -> tuple[Complexes, bool]:
    """A channel is what one shifter feeds: a loose element, or a group of them that shares a weight."""
    shared = layout.subarrays if fit.spec.shares_weights and layout.subarrays is not None else np.arange(len(layout))
    channels, weights = np.full(len(layout), HELD), layout.weights.copy()
    _, leaders, channels[loose] = np.unique(shared[loose], return_index=True, return_inverse=True)
    leaders, sites = np.flatnonzero(loose)[leaders], fit.spec.site_indices(layout.positions_wl)
    matrix = fit.field.rows.matrix(layout.positions_wl, sites)
    fields, columns = matrix @ weights, group_sums(channels, matrix.T, len(leaders))
    fed = Elements(layout.positions_wl, weights, np.zeros(3), sites)

    def costs_of(changes: Complexes) -> Floats:
        """Of changing each channel alone."""

        def changed() -> Elements:
            return replace(fed, tapers=weights + changes[:, None] * (np.arange(len(leaders))[:, None] == channels))

        return fit.costs(fields + columns * changes[:, None], changed)

    best, least = weights.copy(), float(fit.costs(fields[None].copy(), lambda: replace(fed, tapers=weights[None]))[0])
    barred_until, step = np.zeros(len(leaders)), 0
    while least > 0 and fit.work < _WORK and len(leaders):
        step += 1
        changes = steps.neighbours(weights[leaders], rng) - weights[leaders]
        costs = np.array([costs_of(change) for change in changes])
        costs[(changes == 0) | ((barred_until > step) & (costs >= least))] = np.inf
        move, channel = np.unravel_index(costs.argmin(), costs.shape)
        weights[channels == channel] += changes[move, channel]
        fields = fields + columns[channel] * changes[move, channel]
        barred_until[channel] = step + 1 + rng.integers(len(leaders) // 3 + 2)
        if costs[move, channel] < least:
            best, least = weights.copy(), float(costs[move, channel])
    return best, least < 1e-4
