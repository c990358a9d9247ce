"""Patterns on sites that all stay, with weights that share nothing: each is a problem of its own."""

import math
from collections.abc import Callable, Mapping
from concurrent.futures import Future
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from sparsebeam.formulation.excitation import Excitation
from sparsebeam.methods.run import Candidate, Clock, Run, first_done
from sparsebeam.methods.sites import keeps_all_sites, tidied
from sparsebeam.model.arrays.layout import Layout, steering
from sparsebeam.model.result import Progress
from sparsebeam.model.several import joined_layout
from sparsebeam.model.spec import Spec

_POLL_SECONDS = 0.25
_MOST_HURRIED, _HURRIED_SHARE = 8, 0.3  # patterns that get a first design before their best; and of the time left


class _FoundError(Exception):
    """Ends a search at its first design."""


def are_independent(spec: Spec) -> bool:
    """A pattern with nothing to lower must have a beam, whose gain is then raised."""
    finds_groups = spec.has_subarrays and spec.array.given_subarrays is None
    shares = finds_groups or (spec.array.shared_amplitudes and Excitation.of(spec).tapered)
    has_aims = all(own.seeks_level or own.beam is not None for own in spec.by_pattern)
    return keeps_all_sites(spec) and not shares and has_aims


def each_alone(run: Run, search: Callable[[Run], None]) -> None:
    """Every pattern gets its own best level, and not only the worst. So the whole is optimal where they all are."""
    if run.spec.has_subarrays and len(run.spec.patterns) <= _MOST_HURRIED:  # single weights come soon enough
        with run.for_a_share(_HURRIED_SHARE):
            _offer_joined(run, partial(_until_first, search))
    _offer_joined(run, search)


def _until_first(search: Callable[[Run], None], run: Run) -> None:
    def stop(progress: Progress) -> None:
        if progress.best is not None:
            raise _FoundError

    run.on_progress = stop
    with suppress(_FoundError):
        search(run)


def _offer_joined(run: Run, search: Callable[[Run], None]) -> None:
    spec, workers = run.spec, run.pool.workers
    own_specs = [with_a_goal(own) for own in spec.by_pattern]

    def job_for(place: int) -> Callable[[], tuple[Candidate | None, bool]]:
        turns = math.ceil((len(own_specs) - place) / workers)
        return partial(_alone, search, own_specs[place], run.seed, run.settings, run.clock.share(1 / turns))

    futures: list[Future[tuple[Candidate | None, bool]]] = []
    running: list[Future[tuple[Candidate | None, bool]]] = []
    try:
        while running or len(futures) < len(own_specs):
            while len(running) < workers and len(futures) < len(own_specs):
                futures.append(run.pool.submit(job_for(len(futures))))
                running.append(futures[-1])
            for future in first_done(running, _POLL_SECONDS):
                running.remove(future)
                if (found := future.result()[0]) is not None:
                    run.on_found(own_specs[futures.index(future)], found)
            run.report()
    finally:
        for future in running:
            future.cancel()
    candidates, proved = zip(*(future.result() for future in futures), strict=True)
    layouts = [_on_all_sites(*pair) for pair in zip(own_specs, candidates, strict=True)]
    is_proved = all(one or not own.seeks_level for one, own in zip(proved, spec.by_pattern, strict=True))
    run.proved_optimal = run.offer(joined_layout(spec, layouts)) and is_proved


def with_a_goal(spec: Spec) -> Spec:
    if spec.seeks_level or spec.beam is None:
        return spec
    return replace(spec, goal="highest-gain", beam=replace(spec.beam, min_snr_gain_db="maximize"))


def _alone(
    search: Callable[[Run], None], spec: Spec, seed: int, settings: Mapping[str, Any], clock: Clock
) -> tuple[Candidate | None, bool]:
    search(run := Run(spec, seed, settings, clock))
    is_whole = run.closest is not None and len(run.closest.layout) == (~spec.blocked).sum()
    return (run.closest, run.proved_optimal) if is_whole else (None, False)


def _on_all_sites(spec: Spec, found: Candidate | None) -> Layout:
    if found is not None:
        return tidied(spec, found.layout)
    sites = np.asarray(spec.array.sites)[~spec.blocked]
    return Layout(sites, steering(sites, spec.aim), subarrays=spec.given_subarrays_at(sites))
