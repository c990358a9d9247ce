"""Fits for assemblies of any size and frame, and the way from a sampled fit to a proved design."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from sparsebeam.formulation.framed_sampling import framed_samples, is_mirrored_by, within_sector
from sparsebeam.formulation.unknowns.arrangement import Assembly, Frame
from sparsebeam.formulation.unknowns.assembling import layout_of, places_of
from sparsebeam.methods.certify import Lesson, Proposal, Proposals, Scrutiny, certify
from sparsebeam.methods.general.fit import Fit, Trial
from sparsebeam.methods.general.minimax import estimated_level, lowest
from sparsebeam.methods.general.path_fit import PathFit, Posed, Strictness
from sparsebeam.methods.general.store import Kept
from sparsebeam.methods.run import Candidate, Clock
from sparsebeam.methods.sites import tidied
from sparsebeam.model.arrays.layout import Layout
from sparsebeam.model.basics.numeric import to_db
from sparsebeam.model.spec import Spec
from sparsebeam.model.two_way import paths_of

ROUGH = Strictness(inset=0.015, slack_wl=0.004, stiffness_per_wl=8.0, softness=0.1, laxity=0.03)
LEVELLING = Strictness(inset=0.02, slack_wl=0.002, stiffness_per_wl=30.0, softness=0.1, foresight=0.1)
FINE = Strictness(inset=0.004, slack_wl=0.001, stiffness_per_wl=20.0, softness=0.05, foresight=0.05)
CAUTIOUS = replace(FINE, inset=0.02)  # so that a proof succeeds at once: for the first design, and where it is dear
FINEST = Strictness(inset=0.003, slack_wl=1e-4, stiffness_per_wl=100.0, softness=0.05, foresight=0.1)

_SIZE_STEP = 1.15  # sampling is shared by arrays whose diameters differ by less
_SCRUTINY = Scrutiny(rounds=25, proofs=5, looks_first=True, quick_look=True, level_gap_db=0.004, grace_seconds=2.0)
_GAP_OF_LEAD, _GAPS_DB = 0.1, (0.004, 0.3)
_FINE_STEPS, _FINE_STALL = 200, 0.04
_RETRY_LEAD = 0.999  # after a lesson the level starts just out of reach, which gives its estimate at once
_LOOK_WORK, _LOOK_OVERHEAD = 20, 2_000_000  # of the verifier: for each term of a fit, and in all
_GRACE_SECONDS, _PROOF_GRACE_SECONDS = 1.0, 15.0  # past the time limit: for a descent, and for one before a proof


class Fits:
    """Makes and keeps the fits of one job, and counts their work against its budget.

    Each of `refinements` carries a descent on by steps that are not continuous.
    """

    def __init__(self, spec: Spec, clock: Clock, budget: float = np.inf, kept: Kept | None = None) -> None:
        self.spec, self.clock, self.budget, self._kept = spec, clock, budget, kept or Kept()
        self.places, self.meter, self.level = places_of(spec), self._kept.meter, 1.0
        self.refinements: list[Callable[[Trial], Trial]] = []
        self.meter.work, self._descents_clock = 0, clock.extended(_GRACE_SECONDS)

    @property
    def spent(self) -> bool:
        return self.meter.work >= self.budget or self.clock.expired

    def fit_for(self, state: Assembly) -> Fit:
        across_wl = sum(places.diameter_wl(side) for places, side in zip(self.places, state.sides, strict=True))
        return self.fit(state.frames, min(across_wl, self.spec.diameter_wl))

    def fit(self, frames: tuple[Frame, ...], across_wl: float) -> Fit:
        size = math.ceil(math.log(max(across_wl, 1.0), _SIZE_STEP))
        fit = self._kept.fits.get((frames, size), lambda: self._new_fit(frames, size))
        fit.clock = self._descents_clock
        if fit.level != self.level:
            fit.set_level(self.level)
        return fit

    def solve(self, state: Assembly, rival: float = np.inf, stall: float = 0.05) -> Trial:
        """Descend, and again on finer samples if the array has outgrown them."""
        fit, rival = self.fit_for(state), np.inf if self.refinements else rival
        trial = fit.solve(fit.rescaled(state), stall=stall, rival=rival)
        if (finer := self.fit_for(trial.state)).row_count > fit.row_count and trial.cost < rival:
            trial = finer.solve(trial.state, stall=stall, rival=rival)
        return self._refined(trial)

    def proved(self, trial: Trial, to_beat_db: float = np.inf, hurried: bool = False) -> tuple[Trial, Candidate | None]:
        """A trial with the verifier's word on it; or with none, if it cannot meet the samples below `to_beat_db`."""
        spec = self.spec
        strictness = FINEST if spec.seeks_level else CAUTIOUS if hurried or spec.states.dimensions > 1 else FINE

        def proposals(fine: Fit) -> Proposals[Trial]:
            nonlocal trial
            while not self.clock.overdue:
                if spec.seeks_level:
                    trial = lowest(fine, trial.state, to_beat_db)
                else:
                    trial = self._refined(fine.solve(trial.state, _FINE_STEPS, _FINE_STALL))
                self.meter.work += _LOOK_WORK * fine.row_count * trial.state.count + _LOOK_OVERHEAD * len(fine.parts)
                if not trial.satisfied or (spec.seeks_level and to_db(fine.level) >= to_beat_db):
                    return
                lesson = yield Proposal(layout_of(spec, trial.state), trial, fine.level)
                fine = self.taught(fine, lesson, _RETRY_LEAD * fine.level)

        scrutiny = _SCRUTINY
        if spec.seeks_level:  # a design far ahead of the last will soon be improved on, so it is not polished
            lead_db = float(to_beat_db) - float(to_db(estimated_level(trial)))  # both may be infinite
            scrutiny = replace(scrutiny, level_gap_db=float(np.clip(np.nan_to_num(_GAP_OF_LEAD * lead_db), *_GAPS_DB)))
        found = certify(spec, proposals(self.restated(trial.fit, strictness)), scrutiny, self.clock)
        return (trial, None) if found is None else (found[1], found[0])

    def restated(self, fit: Fit, strictness: Strictness) -> Fit:
        return self._before_proof([PathFit(part.posed, part.samples, strictness, part.level) for part in fit.parts])

    def taught(self, fit: Fit, lesson: Lesson, level: float) -> Fit:
        parts = []
        for part, own in zip(fit.parts, lesson.parts, strict=True):
            samples = within_sector(part.posed.path, part.posed.pattern, part.posed.frames, own.added_to(part.samples))
            parts.append(PathFit(part.posed, samples, part.strictness, level))
        return self._before_proof(parts)

    def layout_of(self, state: Assembly) -> Layout:
        return tidied(self.spec, layout_of(self.spec, state))

    def _new_fit(self, frames: tuple[Frame, ...], size: int) -> Fit:
        strictness, parts, known = LEVELLING if self.spec.seeks_level else ROUGH, list[PathFit](), self._kept.samples
        for pattern, (own, ratio) in enumerate(zip(self.spec.by_pattern, self.spec.frequency_ratios, strict=True)):
            for path in paths_of(own):
                is_mirrored = is_mirrored_by(path, pattern, frames)
                if (key := (len(parts), size, is_mirrored)) not in known:
                    known[key] = framed_samples(path, ratio * _SIZE_STEP**size, is_mirrored)
                posed = Posed(path, pattern, self.places, frames, self.meter)
                parts.append(PathFit(posed, within_sector(path, pattern, frames, known[key]), strictness, self.level))
        return Fit(parts, self._descents_clock)

    def _before_proof(self, parts: list[PathFit]) -> Fit:
        return Fit(parts, self.clock.extended(_PROOF_GRACE_SECONDS))

    def _refined(self, trial: Trial) -> Trial:
        for refine in self.refinements:
            trial = refine(trial)
        return trial
