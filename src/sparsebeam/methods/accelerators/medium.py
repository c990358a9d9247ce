"""Arrays between small and large, for which neither search is always the better.

The large search's annealing finds deeper minima, and the general search's Levenberg steps get closer to their floor.
"""

import math

from sparsebeam.formulation.unknowns.assembling import assembly_of, layout_of
from sparsebeam.methods.accelerators.large.auto import large_search, pose_about
from sparsebeam.methods.accelerators.large.refiner import Refiner
from sparsebeam.methods.general.fit import Trial
from sparsebeam.methods.general.hopping import Hopping
from sparsebeam.methods.general.search import general_search
from sparsebeam.methods.run import Run
from sparsebeam.methods.sizing import sizing_of

_ANNEALING_SHARE = 0.4  # of the time
_HOPPING_EFFORT = 0.25  # of the general search's work without a time limit
_TIMED_ANNEALS, _ANNEALS = 3, 1  # within a job, with a time limit and without
_STEPS = 600  # of each; longer ones end no deeper
_TEMPERATURES = (1.4, 2.8)
_RANKING_INSET, _AMPLE_BOUND = 0.07, -0.024  # a draft whose dual bound there is lower mostly complies


def medium_search(run: Run) -> None:
    """A pencil beam is annealed first. A shaped one needs the general search's starts, and is annealed in its jobs."""
    if sizing_of(run.spec).shaped:
        general_search(run, escape=_annealed)
        return
    run.doing = "annealing"
    with run.for_a_share(_ANNEALING_SHARE):
        large_search(run)
    run.doing = "moving elements between minima"
    if run.best is None:
        general_search(run)
    elif not run.clock.expired:
        general_search(run, best=assembly_of(run.spec, run.best.layout), effort=_HOPPING_EFFORT)


def _annealed(job: Hopping, trial: Trial) -> Trial:
    """A chain of short anneals, each from the deepest minimum so far."""
    layout, frames = layout_of(job.spec, trial.state), trial.state.frames
    problem = pose_about(job.spec, layout, frames[0].excitations[0])
    refiner, draft, least = Refiner(problem, job.clock, job.rng), problem.draft_of(layout), math.inf
    for _ in range(_TIMED_ANNEALS if job.clock.limited else _ANNEALS):
        annealed = refiner.anneal(draft, _STEPS, job.rng.uniform(*_TEMPERATURES))
        annealed, bound = refiner.relax(annealed, _RANKING_INSET)
        if (promise := refiner.level if job.spec.seeks_level else bound) < least:
            draft, least = annealed, promise
        if job.clock.expired or least < _AMPLE_BOUND:
            break
    draft = refiner.finish(draft)[0]
    return job.fits.solve(assembly_of(job.spec, problem.layout(draft), frames))
