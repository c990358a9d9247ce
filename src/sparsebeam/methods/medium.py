"""Arrays between small and large, for which neither search is always the better.

The large search's annealing finds deeper minima, and the small search's Levenberg steps get closer to their floor.
"""

from functools import cached_property

import numpy as np

from sparsebeam.formulation.unknowns.arrangement import Arrangement, arrangement_of
from sparsebeam.methods.large.auto import large_search
from sparsebeam.methods.large.refiner import Refiner
from sparsebeam.methods.large.shared import pose_about
from sparsebeam.methods.local.fit import LocalFit, Trial
from sparsebeam.methods.local.fits import JobFits
from sparsebeam.methods.local.search import local_search
from sparsebeam.methods.local.walk import Walk
from sparsebeam.methods.run import Run
from sparsebeam.methods.sizing import sizing_of

_ANNEALING_SHARE = 0.4  # of the time
_HOPPING_EFFORT = 0.25  # of the small search's work without a time limit
_TIMED_STEPS, _STEPS = 3500, 1000  # of an anneal within a walk, with a time limit and without
_HEATS = (1.0, 2.5)


def medium_search(run: Run) -> None:
    """A pencil beam is annealed first. A shaped one needs the small search's starts, and is annealed in its walks."""
    if sizing_of(run.spec).shaped:
        local_search(run, kind=AnnealingWalk)
        return
    run.doing = "annealing"
    with run.for_a_share(_ANNEALING_SHARE):
        large_search(run)
    run.doing = "moving elements between minima"
    if run.best is None:
        local_search(run)
    elif not run.clock.expired:
        local_search(run, arrangement_of(run.spec, run.best.layout), _HOPPING_EFFORT)


class AnnealingWalk(Walk):
    """One that is resumed without a symmetry anneals once, in place of its hops."""

    _has_annealed = False

    @cached_property
    def _anneals(self) -> bool:
        return isinstance(self.start, Arrangement) and self.start.frame.copies == 1 and not self._count_is_open

    def _new_fits(self) -> JobFits:
        """A failed proof must not use up the work before the anneal."""
        return self.fits_kind(self.spec, self.clock, np.inf if self._anneals else self.budget)

    def _hop(self, fit: LocalFit, trial: Trial) -> tuple[LocalFit, Trial]:
        if not self._anneals:
            return super()._hop(fit, trial)
        if self._has_annealed:
            return fit, trial
        self._has_annealed, layout = True, self.fits.whole_layout(trial.state)
        problem = pose_about(self.spec, layout, trial.state.frame.excitation)
        draft = problem.draft_of(layout)
        refiner = Refiner(problem, self.clock, self.rng)
        draft = refiner.anneal(draft, _TIMED_STEPS if self.clock.limited else _STEPS, self.rng.uniform(*_HEATS))
        draft = refiner.finish(refiner.relax(draft)[0])[0]
        return self.fits.solve(arrangement_of(self.spec, problem.layout(draft), trial.state.frame))
