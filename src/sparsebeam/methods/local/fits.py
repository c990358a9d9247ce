"""Fits for arrays of any size and frame, and the way from a sampled fit to a proved design."""

from dataclasses import replace

import numpy as np

from sparsebeam.analysis.verifier import violations
from sparsebeam.formulation.samples import Samples, extended, sample
from sparsebeam.formulation.symmetry import is_circular
from sparsebeam.methods.local.arrangement import Arrangement, Frame
from sparsebeam.methods.local.fit import LocalFit, Strictness, Trial
from sparsebeam.methods.run import Candidate, Clock
from sparsebeam.methods.sites import tidied
from sparsebeam.model.layout import Layout, diameter_wl
from sparsebeam.model.numeric import to_db
from sparsebeam.model.spec import Spec

ROUGH = Strictness(inset=0.015, slack_wl=0.004, stiffness_per_wl=8.0, softness=0.1, laxity=0.03)
LEVELLING = Strictness(inset=0.02, slack_wl=0.002, stiffness_per_wl=30.0, softness=0.1, foresight=0.1)
FINE = Strictness(inset=0.004, slack_wl=0.001, stiffness_per_wl=20.0, softness=0.05, foresight=0.05)
CAUTIOUS = replace(FINE, inset=0.02)  # so that a proof succeeds at once: for the first design, and under a scan
FINEST = Strictness(inset=0.003, slack_wl=1e-4, stiffness_per_wl=100.0, softness=0.05, foresight=0.1)

_SIZE_STEP = 1.15  # sampling is shared by arrays whose diameters differ by less
_EXCHANGES = 25


class JobFits:
    """Makes and keeps the fits of one job, and counts their work against its budget."""

    def __init__(self, spec: Spec, clock: Clock, budget: float = np.inf) -> None:
        self.spec, self.clock, self.budget = spec, clock, budget
        self.level = 1.0
        self._fits: dict[tuple[Frame, int], LocalFit] = {}
        self.overhead = 0

    @property
    def work(self) -> int:
        return self.overhead + sum(fit.work for fit in self._fits.values())

    @property
    def spent(self) -> bool:
        return self.work >= self.budget or self.clock.expired

    def fit(self, frame: Frame, across_wl: float) -> LocalFit:
        size = int(np.ceil(np.log(max(across_wl, 1.0)) / np.log(_SIZE_STEP)))
        if (frame, size) not in self._fits:
            per_lobe = 10.0 if len(self.spec.array.spread) == 1 else 4.0
            samples = sample(self.spec, _SIZE_STEP**size, per_lobe, self._is_mirrored(frame))
            self._fits[frame, size] = LocalFit(
                self.spec, self._sector(samples, frame), frame, LEVELLING if self.spec.minimizes else ROUGH, self.level
            )
        fit = self._fits[frame, size]
        if fit.level != self.level:
            fit.set_level(self.level)
        return fit

    def fit_for(self, state: Arrangement) -> LocalFit:
        if self.spec.modifies:
            return self.fit(state.frame, self.spec.diameter_wl)
        return self.fit(state.frame, min(diameter_wl(state.images.reshape(-1, 3)), self.spec.diameter_wl))

    def solve(self, state: Arrangement, rival: float = np.inf, stall: float = 0.05) -> tuple[LocalFit, Trial]:
        """Descend, and again on finer samples if the array has outgrown them."""
        fit = self.fit_for(state)
        trial = fit.solve(fit.rescaled(state), stall=stall, rival=rival)
        if len((finer := self.fit_for(trial.state)).upper) > len(fit.upper) and trial.cost < rival:
            return finer, finer.solve(trial.state, stall=stall, rival=rival)
        return fit, trial

    def certify(self, fit: LocalFit, trial: Trial, to_beat_db: float = np.inf) -> tuple[Trial, Candidate | None]:
        """Add the directions that the verifier objects to and fit again, until it has none.

        Returns no candidate once the samples cannot be met, or cannot give a level below `to_beat_db`.
        """
        minimizes, retries = self.spec.minimizes, 3
        hurried = self.spec.scans or not self.budget
        fit = LocalFit(
            self.spec, fit.samples, fit.frame, FINEST if minimizes else CAUTIOUS if hurried else FINE, fit.level
        )
        for exchange in range(_EXCHANGES):
            trial = (
                lowest(fit, trial.state, to_beat_db, 0.999 if exchange else 1.0)
                if minimizes
                else fit.solve(trial.state, 200, 0.04)
            )
            self.overhead += fit.work + 20 * len(fit.upper) * trial.state.count + 2_000_000
            if not trial.satisfied or (minimizes and to_db(fit.level) >= to_beat_db):
                return trial, None
            layout = self.layout_of(trial.state)
            found = violations(
                self.spec, layout, float(to_db(fit.level)) + 0.004 if minimizes else None, thorough=False
            )
            if not found or self.clock.left < -2:
                candidate = Candidate.judged(self.spec, tidied(self.spec, layout))
                # Over a scan or a band, violations are sought without proof, and one may have slipped through.
                retries -= 1
                if candidate.verdict.complies or not retries or self.clock.expired:
                    return trial, candidate
                found = violations(self.spec, layout, inset_db=0.02)
            samples = self._sector(extended(self.spec, fit.samples, found), fit.frame)
            fit = LocalFit(self.spec, samples, fit.frame, fit.aim, fit.level)
        return trial, Candidate.judged(self.spec, tidied(self.spec, layout))

    def layout_of(self, state: Arrangement) -> Layout:
        """The whole array. Under fewest-moves an arrangement holds only the elements that move."""
        if self.spec.goal != "fewest-moves" or self.spec.given is None:
            return state.layout()
        positions = self.spec.given.positions_wl.copy()
        positions[state.sites] = state.positions
        return Layout(positions, self.spec.given.weights)

    def _is_mirrored(self, frame: Frame) -> bool:
        return frame.real and abs(np.take(frame.carrier, self.spec.array.spread)).max() < 1e-9

    def _sector(self, samples: Samples, frame: Frame) -> Samples:
        """Of a circular mask, only the wedge that a rotational symmetry repeats."""
        folds = np.lcm(frame.copies if frame.real else frame.order, 1 + frame.real)
        if frame.order == 1 or not is_circular(self.spec):
            return samples
        x, y, _ = samples.rows.wave.T
        # Mirrored samples fill the upper half only, so the wedge must lie there.
        return samples.take(
            (np.arctan2(y + 1e-9, x + 1e-9) % (2 * np.pi) <= 2 * np.pi / folds + 1e-6)
            | (np.hypot(x, y) < 0.3 / self.spec.diameter_wl)
        )


def estimated_level(fit: LocalFit, trial: Trial) -> float:
    """The least level that the minimised rows could reach from here: a Newton step, with hinges as multipliers."""
    minimized = fit.samples.minimized[trial.active]
    pull = trial.hinges[minimized] @ (fit.weights * fit.upper)[trial.active[minimized]]
    pull += sum(hinge for hinge, rows, _ in trial.extras if fit.is_minimized(rows))
    return fit.level * (1 + trial.cost / pull) if pull > 0 else (fit.level if trial.satisfied else np.inf)


def lowest(fit: LocalFit, state: Arrangement, to_beat_db: float, lead: float) -> Trial:
    """Minimax by raising the level of the hinges towards its estimate, until they are met. Sets `fit.level`."""
    fit.set_level(fit.level * lead)
    trial, cut = fit.solve(state, 60, 0.01), 0.97
    for _ in range(40):
        if not trial.satisfied or fit.level < 1e-9:
            break
        fit.set_level(fit.level * cut)
        trial, cut = fit.solve(trial.state, 60, 0.01), max(cut**2, 0.3)
    for _ in range(25):
        estimate = estimated_level(fit, trial)
        if trial.satisfied or not np.isfinite(estimate) or to_db(estimate) >= to_beat_db or fit.level > 1:
            break
        fit.set_level(min(fit.level + 0.75 * (estimate - fit.level), 2 * fit.level))
        trial = fit.solve(trial.state, 60, 0.01)
    return trial
