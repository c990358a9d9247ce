"""From ideal weights to the settings of phase shifters and attenuators."""

from dataclasses import replace

import numpy as np

from sparsebeam.analysis.rules import touched
from sparsebeam.formulation.excitation import Excitation
from sparsebeam.formulation.requirement import Elements
from sparsebeam.formulation.samples import Samples
from sparsebeam.formulation.unknowns.arrangement import AMPLITUDE, PHASE, Arrangement, Frame, arrangement_of
from sparsebeam.methods.certify import Proposal, Proposals, Scrutiny, certify
from sparsebeam.methods.local.edits import grown
from sparsebeam.methods.local.fit import LocalFit
from sparsebeam.methods.local.fits import FINE, JobFits
from sparsebeam.methods.run import Candidate, Clock
from sparsebeam.methods.sites import tidied
from sparsebeam.model.layout import Layout
from sparsebeam.model.numeric import Complexes, Flags, Floats, from_db, to_db
from sparsebeam.model.spec import Spec

_LARGEST_TABLE = 4e6  # rows times elements, above which weights are only rounded
_TABU_WORK = 1.5e8
_ROUNDS, _ROUNDS_UNDER_CHANGES = 6, 18  # of the tabu search
_AS_FED = Frame(Excitation.COMPLEX)
_EXTRA_ELEMENTS = 3


def quantised(spec: Spec, layout: Layout, clock: Clock, rng: np.random.Generator) -> Candidate:
    """The best of plain rounding, rounding a few at a time while the rest make up for it, and a tabu search."""
    steps = _Steps(spec, layout)
    loose = np.isin(np.arange(len(layout)), touched(spec, layout)) if spec.modifies else np.ones(len(layout), bool)
    best = Candidate.judged(
        spec, replace(layout, weights=np.where(loose, steps.rounded(layout.weights), layout.weights))
    )
    lobes = (4 * spec.diameter_wl) ** min(len(spec.array.spread), 2) * 4
    done = best.verdict.complies and not spec.seeks_level
    if done or spec.array.shape == "rings" or lobes * len(layout) > _LARGEST_TABLE * (1 + 9 * spec.modifies):
        return best
    fits = JobFits(spec, clock)
    if spec.seeks_level:
        fits.level = float(from_db(Candidate.judged(spec, layout).score))
    if not spec.modifies:
        for extra in range(1 + _EXTRA_ELEMENTS * (spec.goal == "fewest-elements")):
            best = min(best, _gradually(fits, steps, layout, extra, rng), key=lambda option: option.rank)
            if best.verdict.complies or clock.expired:
                break
    if spec.seeks_level or not best.verdict.complies:
        best = min(best, _by_tabu(fits, steps, best.layout, loose, rng), key=lambda option: option.rank)
    return best


class _Steps:
    """The settings that the hardware has. Attenuation counts down from `full`."""

    def __init__(self, spec: Spec, layout: Layout) -> None:
        array = self.array = spec.array
        self.excitation = Excitation.of(spec)
        self.full = (spec.given if spec.modifies and spec.given else layout).amplitudes.max()
        self.phase = 2 * np.pi / 2**array.phase_bits if array.phase_bits else None
        deepest_db = (2**array.amplitude_bits - 1) * array.amplitude_step_db if array.amplitude_bits else np.inf
        self.deepest_db = min(deepest_db, np.inf if array.max_dynamic_range_db is None else array.max_dynamic_range_db)

    def amplitudes(self, sizes: Floats, full: float) -> Floats:
        if not self.array.amplitude_bits:
            return sizes
        step_db = self.array.amplitude_step_db
        return full * from_db(
            -step_db * np.clip(np.round(-to_db(sizes / full) / step_db), 0, (self.deepest_db + 1e-9) // step_db)
        )

    def phases(self, angles: Floats) -> Floats:
        return angles if self.phase is None else self.phase * np.round(angles / self.phase)

    def rounded(self, weights: Complexes) -> Complexes:
        return self.amplitudes(abs(weights), self.full) * np.exp(1j * self.phases(np.angle(weights)))

    def neighbours(self, weights: Complexes, rng: np.random.Generator) -> Complexes:
        """(moves, N): a step up and down of each control. One that has no steps is nudged."""
        factors, nudge = [], 0.1 * rng.random() ** 2
        if self.excitation.phased:
            factors += [np.exp(1j * sign * (self.phase or nudge)) for sign in (-1, 1)]
        if self.excitation.tapered:
            step = from_db(self.array.amplitude_step_db) if self.array.amplitude_bits else 1 + nudge
            factors += [step, 1 / step]
        moved = np.outer(factors or [1.0], weights)
        attenuation_db = -to_db(moved / self.full)
        allowed = (attenuation_db <= self.deepest_db + 1e-9) & (
            (attenuation_db >= -1e-9) | (not self.array.amplitude_bits)
        )
        return np.where(allowed, moved, weights)


def _gradually(fits: JobFits, steps: _Steps, layout: Layout, extra: int, rng: np.random.Generator) -> Candidate:
    """Fix the strongest elements first. `extra` elements are added along the way, to make up for the rounding."""
    spec = fits.spec
    # Phases are quantised as fed, so they must not follow the steering when elements move.
    frame = Frame(Excitation.of(spec), (0.0, 0.0, 0.0) if steps.phase else tuple(spec.aim.tolist()))
    state = arrangement_of(spec, layout, frame)
    fit = fits.fit_for(state)
    state = fit.rescaled(state)
    kinds = np.array([False, bool(spec.array.amplitude_bits), steps.phase is not None])
    while (loose := np.flatnonzero((state.free & kinds).any(1))).size:
        chosen = loose[np.argsort(-abs(state.amplitudes[loose]))][: len(loose) // 8 + 1]
        trial = fit.solve(_settled(steps, state, np.isin(np.arange(len(state)), chosen)[:, None] & kinds), 20)
        state = trial.state
        if extra and not trial.satisfied and (larger := grown(fit, trial, rng)) is not None:
            state, extra = fit.solve(larger, 30).state, extra - 1
    trial, candidate = fits.proved(fit, fit.evaluate(state)) if state.free.any() else (fit.evaluate(state), None)
    return candidate or Candidate.judged(spec, tidied(spec, trial.state.layout()))


def _settled(steps: _Steps, state: Arrangement, chosen: Flags) -> Arrangement:
    sizes = np.copysign(steps.amplitudes(abs(state.amplitudes), 1.0), state.amplitudes)
    return replace(
        state,
        amplitudes=np.where(chosen[:, AMPLITUDE], sizes, state.amplitudes),
        phases=np.where(chosen[:, PHASE], steps.phases(state.phases), state.phases),
        free=state.free & ~chosen,
    )


def _by_tabu(fits: JobFits, steps: _Steps, layout: Layout, loose: Flags, rng: np.random.Generator) -> Candidate:
    """Single steps, uphill if need be. Under changes, a round that fails may touch more elements."""
    spec = fits.spec
    if not spec.modifies:
        steps = _Steps(spec, layout)
    samples = fits.fit(_AS_FED, spec.diameter_wl).samples

    def proposals(samples: Samples, layout: Layout, loose: Flags) -> Proposals[None]:
        while True:
            weights, met = _walk(LocalFit(spec, samples, _AS_FED, FINE, fits.level), steps, layout, loose, rng)
            samples = (yield Proposal(replace(layout, weights=weights), None, fits.level)).added_to(samples)
            idle = np.setdiff1d(spec.adjustable, np.flatnonzero(loose))[: 0 if met or not spec.modifies else None]
            room = min((spec.array.max_changes or len(loose)) - loose.sum(), len(idle), loose.sum() // 4 + 1)
            if room > 0:
                joined = rng.choice(idle, room, replace=False)
                loose = loose | np.isin(np.arange(len(loose)), joined)
                weights[joined] = steps.rounded(weights[joined])
            layout = replace(layout, weights=weights)

    scrutiny = Scrutiny(_ROUNDS_UNDER_CHANGES if spec.modifies else _ROUNDS)
    found = certify(spec, proposals(samples, layout, loose), scrutiny, fits.clock)
    assert found is not None
    return found[0]


def _walk(
    fit: LocalFit, steps: _Steps, layout: Layout, loose: Flags, rng: np.random.Generator
) -> tuple[Complexes, bool]:
    elements, weights = np.flatnonzero(loose), layout.weights.copy()
    sites = fit.spec.site_indices(layout.positions_wl)
    matrix = fit.field.rows.matrix(layout.positions_wl, sites)
    fields, columns = matrix @ weights, np.ascontiguousarray(matrix[:, elements].T)
    fed = Elements(layout.positions_wl, weights, np.zeros(3), sites)

    def costs_of(changes: Complexes) -> Floats:
        """Of changing each loose element alone."""

        def changed() -> Elements:
            return replace(fed, tapers=weights + changes[:, None] * (elements[:, None] == np.arange(len(weights))))

        return fit.costs(fields + columns * changes[:, None], changed)

    best, least = weights.copy(), float(fit.costs(fields[None].copy(), lambda: replace(fed, tapers=weights[None]))[0])
    barred_until, step = np.zeros(len(elements)), 0
    while least > 0 and fit.work < _TABU_WORK and len(elements):
        step += 1
        changes = steps.neighbours(weights[elements], rng) - weights[elements]
        costs = np.array([costs_of(change) for change in changes])
        costs[(changes == 0) | ((barred_until > step) & (costs >= least))] = np.inf
        move, element = np.unravel_index(costs.argmin(), costs.shape)
        weights[elements[element]] += changes[move, element]
        fields = fields + columns[element] * changes[move, element]
        barred_until[element] = step + 1 + rng.integers(len(elements) // 3 + 2)
        if costs[move, element] < least:
            best, least = weights.copy(), float(costs[move, element])
    return best, least < 1e-4
