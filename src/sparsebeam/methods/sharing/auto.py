"""The choice of a search."""

from collections.abc import Callable

from sparsebeam.methods.large.auto import large_search
from sparsebeam.methods.run import Run
from sparsebeam.methods.sharing.apart import are_independent, each_alone
from sparsebeam.methods.sharing.many import walk_with_few_first
from sparsebeam.methods.sharing.pooled import are_changed_apart, pool_changes
from sparsebeam.methods.sharing.quiet import then_for_gain
from sparsebeam.methods.sharing.walking import has_groups
from sparsebeam.methods.sizing import is_large
from sparsebeam.methods.thinning import suits_thinning, thinning
from sparsebeam.model.several import given_layout


def sharing_search(run: Run, plain_search: Callable[[Run], None]) -> None:
    """`plain_search` takes a pattern that shares nothing but its sites with the others."""
    spec = run.spec
    if spec.modifies and run.offer(given_layout(spec)) and not spec.seeks_level:
        run.proved_optimal = True
    elif spec.goal == "fewest-subarrays":
        then_for_gain(run, walk_with_few_first)
    elif are_independent(spec):
        each_alone(run, plain_search)
    elif are_changed_apart(spec):
        pool_changes(run, plain_search)
    elif spec.modifies or has_groups(spec):
        walk_with_few_first(run)
    elif suits_thinning(spec):
        thinning(run)
    elif is_large(spec):
        large_search(run)
    else:
        walk_with_few_first(run)
