"""`auto`: the best search that we have for each kind of problem."""

from collections.abc import Callable

import numpy as np

from sparsebeam.analysis.gain import with_equal_weights
from sparsebeam.formulation.excitation import Excitation
from sparsebeam.methods.changes.auto import fewest_weight_changes
from sparsebeam.methods.convex.weights import convex_weights, feed_every_site, is_convex
from sparsebeam.methods.large.auto import large_search
from sparsebeam.methods.local.moves import fewest_moves
from sparsebeam.methods.local.search import local_search
from sparsebeam.methods.medium import medium_search
from sparsebeam.methods.rings.auto import ring_search
from sparsebeam.methods.run import Run
from sparsebeam.methods.sharing.auto import sharing_search
from sparsebeam.methods.sites import keeps_all_sites
from sparsebeam.methods.sizing import is_large, is_medium
from sparsebeam.methods.thinning import suits_thinning, thinning
from sparsebeam.methods.two_way.search import two_way_search
from sparsebeam.model.layout import Layout, steering
from sparsebeam.model.spec import Spec


def auto(run: Run) -> None:
    search = search_for(run.spec)
    search(run)
    if search not in (two_way_search, _sharing_search, _nothing_to_choose):
        offer_plain_answers(run)


def offer_plain_answers(run: Run) -> None:
    """On a given array: the best weights for all its sites, and equal ones."""
    given = run.spec.given if run.spec.goal == "fewest-elements" else None
    if given is not None and (run.best is None or len(run.best.layout) == len(given)):
        feed_every_site(run)
    if keeps_all_sites(run.spec) and run.spec.beam is not None and not run.spec.modifies:
        # Where no weights can lower the level, as under a grating lobe, equal ones are as good and have more gain.
        run.offer(with_equal_weights(run.spec, _on_every_site(run.spec), run.spec.aim))


def _on_every_site(spec: Spec) -> Layout:
    sites = np.asarray(spec.array.sites)
    return Layout(sites, steering(sites, spec.aim))


def _sharing_search(run: Run) -> None:
    sharing_search(run, auto)


def _nothing_to_choose(run: Run) -> None:
    run.proved_optimal = run.offer(_on_every_site(run.spec))


def search_for(spec: Spec) -> Callable[[Run], None]:
    if spec.transmit is not None:
        return two_way_search
    if spec.patterns or spec.has_subarrays:
        return _sharing_search
    if Excitation.of(spec) is Excitation.EQUAL and keeps_all_sites(spec) and not spec.modifies:
        return _nothing_to_choose
    if spec.modifies:
        return fewest_moves if spec.goal == "fewest-moves" else fewest_weight_changes
    if spec.array.shape == "rings":
        return ring_search
    if is_convex(spec):
        return convex_weights
    if suits_thinning(spec):
        return thinning
    if is_large(spec):
        return large_search
    return medium_search if is_medium(spec) else local_search
