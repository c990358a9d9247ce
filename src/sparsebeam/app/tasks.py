"""What the engines do for the designer. A result travels pickled, and the server never opens it."""

import os
import pickle
from collections.abc import Callable
from dataclasses import replace
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Any, NamedTuple, NewType

from sparsebeam.app import hand_edits
from sparsebeam.app.engine import Line
from sparsebeam.app.picture import picture_of
from sparsebeam.app.problem import Problem
from sparsebeam.app.shelf import problem_at
from sparsebeam.formats.spec_writer import save_spec
from sparsebeam.methods.run import Candidate
from sparsebeam.methods.warm.carrying import carried_over
from sparsebeam.methods.warm.search import UNUSED_START
from sparsebeam.model.errors import whole
from sparsebeam.model.layout import Layout
from sparsebeam.model.result import Progress, Result
from sparsebeam.studies.output import load_design
from sparsebeam.workflow.bounds import with_lower_bound
from sparsebeam.workflow.design import check, design
from sparsebeam.workflow.pools import Workers

Design = NewType("Design", bytes)

_NICENESS = 10


class News(NamedTuple):
    """Of a search. `layout` is None while it has no better one."""

    stage: str
    lower_bound: int | None
    layout: Layout | None


class Look(NamedTuple):
    """Which pattern is shown, and beside what."""

    pattern: int = 0
    pinned: Design | None = None


class Drawn(NamedTuple):
    design: Design
    rank: tuple[float, ...]
    picture: dict[str, Any]


def prepare_to_search() -> None:
    """A search takes every core, so it gives way to the drawing and the browser."""
    if hasattr(os, "nice"):
        os.nice(_NICENESS)
    _workers()
    prepare_to_draw()


def prepare_to_draw() -> None:
    """Do now the imports that a first design would wait for."""
    for name in ("scipy.linalg", "scipy.special", "scipy.spatial", "scipy.optimize"):
        import_module(name)


@cache
def _workers() -> Workers:
    return Workers()


def search(problem: Problem, start: Design | None, seed: int, line: Line) -> Design:
    last: Progress | None = None

    def tell(progress: Progress) -> None:
        nonlocal last
        is_new = last is None or progress.layout is not last.layout
        if is_new or (last and (progress.stage, progress.lower_bound) != (last.stage, last.lower_bound)):
            line.tell(News(progress.stage, progress.lower_bound, progress.layout if is_new else None))
        last = progress

    spec = problem.spec
    earlier = opened(start) if start and spec.method.name == "auto" else None
    found = design(spec, seed=seed, workers=_workers(), on_progress=tell, start=earlier, cancel=line.cancel)
    # The user asked for no start, and need not hear that the last design was of no use as one.
    return _closed(replace(found, notes=tuple(note for note in found.notes if not note.startswith(UNUSED_START))))


def draw(make: Callable[[], Result], look: Look, to_beat: tuple[float, ...] | None, line: Line) -> Drawn | None:
    """None for a result that is no better than `to_beat`."""
    result = make()
    rank = Candidate(result.layout, result.verdict).rank
    if line.cancel.is_set() or (to_beat is not None and rank >= to_beat):
        return None
    return Drawn(_closed(result), rank, picture_of(result, look.pattern, opened(look.pinned) if look.pinned else None))


def open_design(path: Path, name: str, folder: Path, _: Line) -> tuple[Problem, Design]:
    """Its specification is written to `folder`. The stored verdict is not trusted."""
    stored, target = load_design(path), folder / f"{name}.toml"
    save_spec(stored.spec, target)
    problem = problem_at(target)
    checked = with_lower_bound(check(problem.spec, stored.layout))
    return problem, _closed(replace(checked, method=stored.method, seed=stored.seed, seconds=stored.seconds))


def opened(closed: Design) -> Result:
    return pickle.loads(closed)


def _closed(result: Result) -> Design:
    return Design(pickle.dumps(result))


def judged(problem: Problem, layout: Layout) -> Result:
    return check(problem.spec, layout)


def carried(problem: Problem, earlier: Design) -> Result:
    """The last design under the new specification, which shows the new mask before any search has an answer."""
    return check(problem.spec, carried_over(problem.spec, opened(earlier)))


def by_hand(problem: Problem, earlier: Design, pattern: int, element: int, by_wl: tuple[float, ...] | None) -> Result:
    """With an element moved, in the wavelengths of the pattern on screen; or else switched off."""
    spec, layout = problem.spec, opened(earlier).layout
    element = whole("the element", element, 0, len(layout) - 1)
    if by_wl is None:
        return with_lower_bound(check(spec, hand_edits.switched_off(spec, layout, element)))
    ratio = spec.frequency_ratios[min(pattern, len(spec.by_pattern) - 1)]
    return with_lower_bound(check(spec, hand_edits.moved(layout, element, tuple(step / ratio for step in by_wl))))
