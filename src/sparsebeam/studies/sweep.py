"""Trade-off sweeps: a design for each combination of some keys' values."""

import hashlib
import json
import re
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

from sparsebeam.formats.spec_file import read_tables, spec_from_tables, tables_of
from sparsebeam.formats.store import read_design, stored_spec
from sparsebeam.formats.text import AnyPath
from sparsebeam.kernels.entries import kernels
from sparsebeam.methods.run import InlinePool, Pool
from sparsebeam.model.basics.errors import InputError, choice, positive, whole
from sparsebeam.model.basics.threads import one_thread
from sparsebeam.model.result import Result
from sparsebeam.model.spec import Spec
from sparsebeam.studies.output import ATTEMPT, COMPLIANT, check_folder, file_names, save
from sparsebeam.studies.sweep_keys import combinations, with_values
from sparsebeam.studies.sweep_sharing import better_points
from sparsebeam.studies.sweep_table import SweepPoint, write_page, write_table
from sparsebeam.workflow.catalog import METHODS
from sparsebeam.workflow.design import design
from sparsebeam.workflow.workers.pools import open_pool
from sparsebeam.workflow.workers.worker_loss import WorkerLostError

_POLL_SECONDS = 0.25
_TABLE_SECONDS = 1.0  # between rewrites of sweep.csv
_DIGEST_LENGTH = 12


@dataclass(frozen=True)
class _Task:
    """One design to find, and the places in the sweep of the points that come to the same specification."""

    spec: Spec
    folder: Path | None
    places: list[int]


@one_thread()
def sweep(
    spec: Spec | AnyPath,
    vary: Mapping[str, Sequence[Any]],
    *,
    out: AnyPath | None = None,
    method: str | None = None,
    time_limit_s: float | None = None,
    seed: int = 0,
    workers: int | None = None,
    scheduler: str | None = None,
    on_point: Callable[[SweepPoint], None] | None = None,
) -> list[SweepPoint]:
    """Design every combination of the values in `vary`, such as `{"mask.2.max_db": [-25, -30]}`.

    `spec` is a `Spec` or a specification file, and `time_limit_s` is for each point. A point that fails is returned
    like any other. With `out`, sweep.csv, sweep.html and each point's design are written there, and points that it
    already holds are not repeated. `on_point` is called as each one finishes. In the end a point takes another's design
    if that does better there.
    """
    values = combinations(vary)
    if method is not None and "method.name" in vary:
        raise InputError("method.name is varied, but a method is given too and would override it; leave one out")
    options = {
        "method": None if method is None else choice("method", method, METHODS),
        "time_limit_s": None if time_limit_s is None else positive("the time limit", time_limit_s),
        "seed": whole("the seed", seed, 0, 2**63 - 1),
    }
    specs = _resolved(spec, values)
    folder = None if out is None else Path(out)
    if folder is not None:
        check_folder(folder)
    return design_points(specs, values, options, folder=folder, workers=workers, scheduler=scheduler, on_point=on_point)


@one_thread()
def design_points(
    specs: Sequence[Spec | str],
    values: Sequence[Mapping[str, Any]],
    options: Mapping[str, Any],
    *,
    known: Mapping[int, Result] | None = None,
    folder: Path | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    on_point: Callable[[SweepPoint], None] | None = None,
) -> list[SweepPoint]:
    """Each point has its `values`, and a specification or the reason why it has none. `options` are those of `design`.

    Points whose results are `known`, by their places, are not searched again.
    """
    finished: dict[int, SweepPoint] = {}

    def finish(places: list[int], **outcome: Any) -> None:
        for place in places:
            finished[place] = SweepPoint(values=values[place], **outcome)
            if on_point is not None:
                on_point(finished[place])

    def in_order() -> list[SweepPoint]:
        return [finished[place] for place in sorted(finished)]

    try:
        for place, error in enumerate(specs):
            if isinstance(error, str):
                finish([place], error=error)
        tasks = []
        for task in _tasks(specs, values, options, folder):
            result = (known or {}).get(task.places[0]) if task.folder is None else _stored(task.folder)
            if result is not None:
                finish(task.places, result=result, folder=task.folder, resumed=True)
            else:
                tasks.append(task)
        written = 0.0
        with open_pool(workers, scheduler if tasks else None) as pool:
            if scheduler is None and any((options["method"] or task.spec.method.name) == "auto" for task in tasks):
                pool.warm_up()
                kernels()  # here, where a first run can be announced: a point has nobody to tell
            for task, outcome in _outcomes(pool, tasks, options):
                if isinstance(outcome, str):
                    finish(task.places, error=outcome)
                    continue
                if task.folder is not None:
                    save(outcome, task.folder)
                finish(task.places, result=outcome, folder=task.folder)
                if folder is not None and time.monotonic() > written + _TABLE_SECONDS:
                    write_table(in_order(), folder)
                    written = time.monotonic()
        for place, better in better_points(in_order()):
            finished[place] = replace(finished[place], result=better)
            if (home := finished[place].folder) is not None:
                save(better, home)
    finally:
        if folder is not None and finished:
            write_table(in_order(), folder)
            write_page(in_order(), folder)
    return in_order()


def _resolved(source: Spec | AnyPath, points: list[dict[str, Any]]) -> list[Spec | str]:
    """Each point's specification, or why it has none. When no point has one, the sweep itself is at fault."""
    tables, folder = (
        (tables_of(source), None) if isinstance(source, Spec) else (read_tables(source), Path(source).parent)
    )
    specs: list[Spec | str] = []
    for values in points:
        edited = with_values(tables, values)
        try:
            spec = spec_from_tables(edited, folder)
            specs.append(spec.with_readings(source.readings) if isinstance(source, Spec) else spec)
        except InputError as error:
            specs.append(str(error))
    if all(isinstance(spec, str) for spec in specs):
        raise InputError(
            f"{'' if isinstance(source, Spec) else f'{source}: '}no point of the sweep is valid: {specs[0]}"
        )
    return specs


def _tasks(
    specs: Sequence[Spec | str], values: Sequence[Mapping[str, Any]], options: Mapping[str, Any], folder: Path | None
) -> list[_Task]:
    """A point's folder ends in a digest of all that decides its design, so that it is found again in any sweep."""
    existing = {path.name[-_DIGEST_LENGTH:]: path for path in folder.glob("*_*")} if folder else {}
    tasks: dict[str, _Task] = {}
    for place, spec in enumerate(specs):
        if isinstance(spec, str):
            continue
        content = [stored_spec(spec), {**options, "method": options["method"] or spec.method.name}]
        digest = hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()[:_DIGEST_LENGTH]
        label = re.sub(r"[^A-Za-z0-9.-]+", "_", "_".join(map(str, values[place].values())))[:40].strip("_")
        home = folder and existing.get(digest, folder / f"point_{label}_{digest}")
        tasks.setdefault(digest, _Task(spec, home, [])).places.append(place)
    return list(tasks.values())


def _stored(folder: Path) -> Result | None:
    """The finished result in a point's folder. A missing table or page is made again, which needs no search."""
    for names in (COMPLIANT, ATTEMPT):
        try:
            result = read_design(folder / names.design)
        except InputError:
            continue
        if not all((folder / name).exists() for name in file_names(result)):
            save(result, folder)
        return result
    return None


def _outcomes(pool: Pool, tasks: list[_Task], options: Mapping[str, Any]) -> Iterator[tuple[_Task, Result | str]]:
    waiting = tasks[::-1]
    running: dict[Future[Result | str], _Task] = {}

    def fill() -> None:
        while waiting and len(running) < pool.workers:
            task = waiting.pop()
            running[pool.submit(partial(_design_point, task.spec, options))] = task

    while waiting or running:
        fill()
        done = {future: running.pop(future) for future in wait(running, _POLL_SECONDS, FIRST_COMPLETED).done}
        if not isinstance(pool, InlinePool):  # workers go on while results are saved
            fill()
        for future, task in done.items():
            try:
                outcome = future.result()
            except WorkerLostError as error:
                outcome = str(error)
            yield task, outcome


def _design_point(spec: Spec, options: Mapping[str, Any]) -> Result | str:
    try:
        result = design(spec, workers=1, **options)
    except InputError as error:
        return str(error)
    except Exception as error:  # a point that fails is a row, not the end
        return f"the search failed unexpectedly: {type(error).__name__}: {error}"
    if result.interrupted:
        raise KeyboardInterrupt
    return result
