"""`auto`: the best search that we have for each kind of problem."""

from collections.abc import Callable
from importlib import import_module

import numpy as np

from sparsebeam.analysis.gain import with_equal_weights
from sparsebeam.methods.run import Run
from sparsebeam.methods.sites import keeps_all_sites
from sparsebeam.model.layout import Layout, steering
from sparsebeam.model.spec import Spec


def auto(run: Run) -> None:
    if run.spec.array.excitation == "equal" and keeps_all_sites(run.spec) and not run.spec.modifies:
        run.proved_optimal = run.offer(_on_every_site(run.spec))  # nothing is left to choose
        return
    module, _, function = _choose(run.spec).rpartition(".")
    # Imported on demand, since each search brings its own solvers.
    search: Callable[[Run], None] = getattr(import_module(f"sparsebeam.methods.{module}"), function)
    search(run)
    given = run.spec.given if run.spec.goal == "fewest-elements" else None
    if given is not None and (run.best is None or len(run.best.layout) == len(given)):
        from sparsebeam.methods.convex.weights import feed_every_site

        feed_every_site(run)
    if keeps_all_sites(run.spec) and run.spec.beam is not None and not run.spec.modifies:
        # Where no weights can lower the level, as under a grating lobe, equal ones are as good and have more gain.
        run.offer(with_equal_weights(run.spec, _on_every_site(run.spec), run.spec.aim))


def _on_every_site(spec: Spec) -> Layout:
    sites = np.asarray(spec.array.sites)
    return Layout(sites, steering(sites, spec.aim))


def _choose(spec: Spec) -> str:
    array = spec.array
    if spec.goal == "fewest-weight-changes":
        return "changes.auto.fewest_weight_changes"
    if spec.goal == "fewest-moves":
        return "local.moves.fewest_moves"
    if array.shape == "rings":
        return "rings.auto.ring_search"
    if array.sites is not None:
        keeps_all = keeps_all_sites(spec)
        if not keeps_all and (array.excitation == "equal" or (array.excitation == "phase-only" and _is_large(spec))):
            return "thinning.thinning"
        if keeps_all and spec.given is not None:
            from sparsebeam.methods.convex.weights import is_convex

            if is_convex(spec):
                return "convex.weights.convex_weights"
    return "large.auto.large_search" if _is_large(spec) else "local.search.local_search"


def _is_large(spec: Spec) -> bool:
    from sparsebeam.methods.sizing import is_large

    return is_large(spec)
