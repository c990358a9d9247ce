"""The wide-null paper's method: reweighted l1 on the changes, each iterate repaired until one complies.

    minimise Σ |x| / (|x_previous| + δ)   subject to a bound on the pattern in each sampled direction

Here each bound is the specification's own limit. `accelerators/changes/reweighting.py` has the loop.
"""

from sparsebeam.methods.accelerators.changes.problem import ChangeProblem
from sparsebeam.methods.accelerators.changes.reweighting import iterates
from sparsebeam.methods.accelerators.changes.settling import refitted
from sparsebeam.methods.run import Run
from sparsebeam.model.basics.errors import InputError
from sparsebeam.model.key_paths import sought_key

SETTINGS = {"iterations": 15, "delta": 1e-6}
_RESTARTS = 3


def reweighted_l1(run: Run) -> None:
    """Reweight until the support settles, then re-fit on it; if that fails, on the larger supports before it."""
    iterations = run.settings["iterations"]
    delta = run.settings["delta"]
    if run.spec.minimizes:
        raise InputError(
            'reweighted-l1 needs a level for every null; give one, or use method "auto" with "minimize"',
            key=sought_key(run.spec),
        )
    problem = ChangeProblem(run.spec)
    if run.offer(problem.given):
        run.proved_optimal = True
        return
    for _ in range(_RESTARTS):
        rows = len(problem.samples)
        for support, taper in reversed(iterates(problem, run.clock, iterations, delta)):
            if run.offer(refitted(problem, support, taper, run.clock).candidate):
                return
            if run.clock.expired:
                return
        if len(problem.samples) == rows:  # the repair has found no direction that the program lacked
            return
