"""The answers on a given array that need no search."""

import numpy as np

from sparsebeam.analysis.gain import with_equal_weights
from sparsebeam.methods.accelerators.convex.weights import feed_every_site
from sparsebeam.methods.run import Candidate, Run
from sparsebeam.methods.sites import keeps_all_sites
from sparsebeam.model.arrays.layout import Layout, steering
from sparsebeam.model.spec import Spec

_SAME_LEVEL_DB, _SAME_GAIN_DB = 1e-3, 0.05


def feed_equally(run: Run) -> None:
    """Where every site stays and the weights are equal, nothing is left to choose."""
    run.proved_optimal = run.offer(_on_every_site(run.spec))


def offer_plain_answers(run: Run) -> None:
    """The best weights for all the sites, and equal ones."""
    given = run.spec.given if run.spec.goal == "fewest-elements" else None
    if given is not None and (run.best is None or len(run.best.layout) == len(given)):
        feed_every_site(run)
    if keeps_all_sites(run.spec) and run.spec.beam is not None and run.spec.array.excitation != "equal":
        # Where no weights can lower the level, as under a grating lobe, equal ones are as good and have more gain.
        _offer_equal_weights(run)


def _offer_equal_weights(run: Run) -> None:
    """They win a tie: a taper costs transmitted power, which a trace of directivity does not repay."""
    spec, rival = run.spec, run.best
    layout = with_equal_weights(spec, _on_every_site(spec), spec.aim)
    equal = Candidate.judged(spec, layout, np.inf if rival is None else rival.score + _SAME_LEVEL_DB)
    if not run.offer(equal) or rival is None or not spec.minimizes:
        return
    if equal.score < rival.score + _SAME_LEVEL_DB and equal.gain_db > rival.gain_db - _SAME_GAIN_DB:
        run.closest = equal


def _on_every_site(spec: Spec) -> Layout:
    sites = np.asarray(spec.array.sites)
    return Layout(sites, steering(sites, spec.aim))
