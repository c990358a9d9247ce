"""Arrays between small and large, for which neither search is always the better.

The large search's annealing finds deeper minima, and the general search's Levenberg steps get closer to their floor.
"""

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
_TIMED_STEPS, _STEPS = 2000, 1000  # of an anneal within a job, with a time limit and without
_TEMPERATURES = (1.5, 3.0)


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
    layout, frames = layout_of(job.spec, trial.state), trial.state.frames
    problem = pose_about(job.spec, layout, frames[0].excitations[0])
    refiner, steps = Refiner(problem, job.clock, job.rng), _TIMED_STEPS if job.clock.limited else _STEPS
    draft = refiner.anneal(problem.draft_of(layout), steps, job.rng.uniform(*_TEMPERATURES))
    draft = refiner.finish(refiner.relax(draft)[0])[0]
    return job.fits.solve(assembly_of(job.spec, problem.layout(draft), frames))
