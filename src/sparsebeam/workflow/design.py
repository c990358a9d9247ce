"""The library's main calls: design an array, judge one, and fit one's weights again."""

import math
import threading
import time
from collections.abc import Callable, Iterable
from concurrent.futures import CancelledError
from dataclasses import replace
from functools import lru_cache, partial

import numpy as np
from numpy.typing import ArrayLike

from sparsebeam.analysis.lobes import magnitude
from sparsebeam.analysis.pencil_masks import with_pencil_masks_for
from sparsebeam.methods.accelerators.beams.layouts import given_table
from sparsebeam.methods.accelerators.table import search_for, searches_steps
from sparsebeam.methods.cancelling import Cancelled, cancelled_when
from sparsebeam.methods.run import Clock, InlinePool, Run
from sparsebeam.methods.warm.carrying import without_delays
from sparsebeam.methods.warm.search import FITTING_START, warm_search
from sparsebeam.model.arrays.layout import Layout
from sparsebeam.model.basics.errors import InputError, choice, expect, positive, whole
from sparsebeam.model.basics.numeric import Floats, direction, to_db
from sparsebeam.model.basics.threads import one_thread
from sparsebeam.model.key_paths import in_pattern
from sparsebeam.model.keys.regions import COMPONENTS
from sparsebeam.model.result import Progress, Result, expect_result
from sparsebeam.model.several import as_plain
from sparsebeam.model.spec import Spec
from sparsebeam.model.two_way import virtual_result
from sparsebeam.workflow.baseline import Baseline
from sparsebeam.workflow.catalog import look_up
from sparsebeam.workflow.closing import Closing
from sparsebeam.workflow.dead_elements import checked_without
from sparsebeam.workflow.deferred_bound import DeferredBound
from sparsebeam.workflow.judging import as_only_pattern, as_stated, checked
from sparsebeam.workflow.pencil_beams.pencil import design_pencil
from sparsebeam.workflow.reserves.attempts import Attempts
from sparsebeam.workflow.screening.premises import check_premises
from sparsebeam.workflow.screening.screen import screen
from sparsebeam.workflow.usable_sites import on_usable_sites, with_failed_elements
from sparsebeam.workflow.workers.pools import Workers, open_pool


def design(
    spec: Spec,
    *,
    method: str | None = None,
    time_limit_s: float | None = None,
    seed: int = 0,
    workers: int | Workers | None = None,
    scheduler: str | None = None,
    on_progress: Callable[[Progress], None] | None = None,
    start: Layout | Result | None = None,
    cancel: threading.Event | None = None,
) -> Result:
    """Find the best array for a specification, and verify it.

    Without a time limit the search goes on until it stops gaining, and a seed gives one design on any workers.
    With one, it uses the time, less what the result and a report of it will take.
    On Ctrl-C it returns the best that it has. When nothing complies, the result is the
    closest attempt with `complies` false. `workers` defaults to every core, and `scheduler` is a Dask address.

    `start` is an earlier design to go on from. Setting `cancel` from another thread ends the search as Ctrl-C does,
    and raises `concurrent.futures.CancelledError` if it has no layout yet.
    """
    expect("spec", spec, Spec, "read a file with load_spec")
    clock = Clock(None if time_limit_s is None else positive("the time limit", time_limit_s))
    seed = whole("the seed", seed, 0, 2**63 - 1)
    name = spec.method.name if method is None else method
    if not isinstance(start, Result | None):
        expect("start", start, Layout, "give a Layout, or the Result of design, check or load_design")
    if not isinstance(cancel, threading.Event | None):
        raise InputError(f"cancel is a {type(cancel).__name__}; give a threading.Event, and set it to end the search")
    start, remarks = without_delays(start)
    search = partial(_searched, name=name, seed=seed, workers=workers, scheduler=scheduler, start=start)
    own = as_plain(spec)
    try:
        with cancelled_when(None if cancel is None else cancel.is_set), in_pattern(spec):
            if own.is_pencil:
                found = design_pencil(own, clock, search, check, on_progress)
            else:
                found = search(own, clock, on_progress)
    except Cancelled:
        raise CancelledError("the search was cancelled before it had a layout") from None
    found = replace(found, notes=(*found.notes, *remarks)) if remarks else found
    return as_only_pattern(spec, found) if len(spec.all_patterns) == 1 else as_stated(spec, found)


def _searched(
    spec: Spec,
    clock: Clock,
    on_progress: Callable[[Progress], None] | None,
    *,
    name: str,
    seed: int,
    workers: int | Workers | None,
    scheduler: str | None,
    start: Layout | Result | None,
) -> Result:
    """The best design under the specification's masks as they stand."""
    started = time.monotonic()
    function, settings = look_up(spec, name)
    if start is not None:
        if name != "auto":
            raise InputError(
                f"method {name} has a start of its own, as published; use auto, or give no start",
                key=("method", "name"),
            )
        function = partial(warm_search, start)
    screen(spec)
    # A table's beams are proved where they are found, and would all be proved again with the failed elements back.
    usable = spec if name == "auto" and search_for(spec) is given_table else on_usable_sites(spec)
    interrupted, baseline, uniform_count = False, Baseline(spec), None
    closing = Closing(spec, usable, clock)

    bound = DeferredBound(spec, clock)
    whole_layout = lru_cache(1)(partial(with_failed_elements, spec))  # the same object until the search has another

    def watch(progress: Progress) -> None:
        if on_progress is not None:
            progress = replace(progress, layout=None if progress.layout is None else whole_layout(progress.layout))
            on_progress(bound.added_to(progress))
        if bound.is_due(progress):
            bound.seek()
        # The first gains come quickest, so they get every worker. Other methods are over before one has started.
        if progress.best is not None and name == "auto" and not progress.seconds < clock.left < math.inf:
            baseline.start(pool)

    with one_thread():
        with open_pool(workers, scheduler) as pool:
            attempts = Attempts(
                usable, function, settings, seed, clock, pool, watch, closing.foresee, holds_gain=name == "auto"
            )
            attempts.holds_steps = name == "auto" and searches_steps(usable)
            attempts.opening = "" if start is None else FITTING_START
            try:
                attempts.search()
                if any(run.best for run in attempts.runs):
                    bound.seek()
                    attempts.announce("finishing the design")
                    uniform_count = baseline.count(clock)
            except KeyboardInterrupt:
                if attempts.outcome() is None:
                    raise
                interrupted = True
            except InputError as error:  # such as a scheduler that stops answering: what was found still stands
                if not any(run.best for run in attempts.runs):
                    raise
                attempts.runs[-1].notes.append(f"The search ended early: {error}.")
                interrupted = True
        if interrupted:
            attempts.clock, attempts.on_progress = Clock(0), None
            attempts.finish(attempts.runs[-1])
        if (outcome := attempts.outcome()) is None:
            raise InputError(f"method {name} found no layout to judge; allow more time, or use another method")
        layout, run = outcome
        result = closing.result(layout, run.spec, run.closest.verdict if run.closest else None)
        extra = _comparisons(spec, attempts, uniform_count) if result.complies and not interrupted else {}
    result = replace(
        result,
        figures={**result.figures, **extra},
        method=name,
        seed=seed,
        seconds=time.monotonic() - started,
        proved_optimal=run.proved_optimal and result.complies and run.spec is usable,
        interrupted=interrupted,
        # A pencil beam gets its own notes when it is judged as it truly is.
        notes=(*run.notes, *(() if spec.is_pencil else result.notes)),
    )
    return bound.on(result)


def check(spec: Spec, layout: Layout, *, without: Iterable[int | str] | None = None) -> Result:
    """Judge anyone's layout against a specification.

    The elements `without` are dead. They are numbered from 1; those of two sides may be named as "T1" and "R1".
    """
    expect("spec", spec, Spec, "read a file with load_spec")
    expect("layout", layout, Layout, "make one with Layout(positions_wl, weights)")
    with one_thread(), in_pattern(spec):
        check_premises(own := spec.spelt_out)
        return as_stated(spec, checked(own, layout) if without is None else checked_without(own, layout, without))


def pattern_db(result: Result, theta_deg: ArrayLike, phi_deg: ArrayLike = 0.0, *, component: str = "co") -> Floats:
    """The level relative to 0 dB, at angles that broadcast together. With phi 0, a signed theta is `angle`.

    Of several patterns it is that of the first; `result.patterns` has each. `component` is that of a mask.
    """
    expect_result(result)
    result = virtual_result(result.patterns[0])
    directions = direction(theta_deg, phi_deg)
    flat = directions.reshape(-1, 3)
    if not np.isfinite(flat).all():
        raise InputError("an angle is not finite; give finite numbers of degrees")
    if not result.spec.element.covers(flat).all():
        raise InputError(f"the pattern {result.spec.element.name} does not cover these directions; ask for fewer")
    if choice("component", component, COMPONENTS) != "co" and result.spec.element.cross is None:
        raise InputError(f"the element ({result.spec.element.name}) has no other polarisation; leave out component")
    return to_db(magnitude(result.spec, result.layout, directions, component=component) / result.verdict.reference)


@one_thread()
def refit(spec: Spec, layout: Layout) -> Result:
    """Fit again the weights of a layout that stands on the specification's sites, keeping every element."""
    from sparsebeam.methods.papers.repair import repair

    def from_layout(run: Run) -> None:
        run.offer(repair(run.spec, layout, run.clock, grow=False))

    spec = with_pencil_masks_for(spec, layout)
    screen(spec)
    attempts = Attempts(spec, from_layout, {}, 0, Clock(), InlinePool(), None)
    attempts.search()
    outcome = attempts.outcome()
    return replace(checked(spec, layout if outcome is None else outcome[0]), method="refit")


def _comparisons(spec: Spec, attempts: Attempts, uniform_count: int | None) -> dict[str, float]:
    """What a uniform array would need, and what the design would without its reserve."""
    found = {}
    reserved = spec.tolerance is not None and (spec.tolerance.min_yield is not None or len(attempts.runs) > 1)
    if reserved and not spec.seeks_level and attempts.score_without_reserve is not None:
        found["elements_without_margin"] = float(attempts.score_without_reserve)
    if uniform_count is not None:
        found["uniform_elements"] = float(uniform_count)
    return found
