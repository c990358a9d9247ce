"""Arrays between small and large, for which neither search is always the better.

The large search's annealing finds a good design in a second or two, and the small search's hops may then better it.
"""

from sparsebeam.formulation.unknowns.arrangement import arrangement_of
from sparsebeam.methods.large.auto import large_search
from sparsebeam.methods.local.search import local_search
from sparsebeam.methods.run import Run

_ANNEALING_SHARE = 0.4  # of the time
_HOPPING_EFFORT = 0.25  # of the small search's work without a time limit


def medium_search(run: Run) -> None:
    with run.for_a_share(_ANNEALING_SHARE):
        large_search(run)
    if run.best is None:
        local_search(run)
    elif not run.clock.expired:
        local_search(run, arrangement_of(run.spec, run.best.layout), _HOPPING_EFFORT)
