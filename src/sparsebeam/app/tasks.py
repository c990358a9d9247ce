"""What the engines do for the designer."""

import os
from collections.abc import Callable
from concurrent.futures import CancelledError
from dataclasses import replace
from functools import cache
from importlib import import_module
from typing import Any, NamedTuple

from sparsebeam.app.board.placed import placed
from sparsebeam.app.engine import Line
from sparsebeam.app.pickled import Design, closed, opened
from sparsebeam.app.problem import Problem
from sparsebeam.app.states.look import Look
from sparsebeam.app.states.picture import picture_of
from sparsebeam.methods.run import Candidate
from sparsebeam.methods.warm.carrying import carried_over
from sparsebeam.methods.warm.search import UNUSED_START
from sparsebeam.model.arrays.layout import Layout
from sparsebeam.model.basics.errors import said_of
from sparsebeam.model.basics.thresholds import LEVEL_TOLERANCE_DB
from sparsebeam.model.result import Progress, Result
from sparsebeam.model.spec import Spec
from sparsebeam.workflow.design import check, design
from sparsebeam.workflow.screening.bounds import bound_advice, with_lower_bound
from sparsebeam.workflow.workers.pools import Workers

_NICENESS = 10
_MOST_FORESEEN = 3  # patterns; a table of beams would keep its search waiting
_MOST_JUDGED_IN_PASSING = 64  # beams


class News(NamedTuple):
    """Of a search. `layout` is None while it has no better one, and `outlook` says why it may find none."""

    stage: str
    lower_bound: int | None
    layout: Layout | None
    outlook: tuple[str, ...]


class Drawn(NamedTuple):
    design: Design
    rank: tuple[float, ...]
    picture: dict[str, Any]


def prepare_to_search() -> None:
    give_way()
    _workers()


def give_way() -> None:
    """A search takes every core, so it gives way to the drawing and the browser. Its imports need not."""
    prepare_to_draw()
    if hasattr(os, "nice"):
        os.nice(_NICENESS)


def prepare_to_draw() -> None:
    """Do now the imports that a first design would wait for."""
    for name in ("scipy.linalg", "scipy.special", "scipy.spatial", "scipy.optimize"):
        import_module(name)


@cache
def _workers() -> Workers:
    return Workers()


def search(problem: Problem, start: Design | None, seed: int, line: Line) -> Design:
    last: Progress | None = None
    spec = problem.spec
    outlook = _outlook(spec)
    line.tell(News("starting", None, None, outlook))

    def tell(progress: Progress) -> None:
        nonlocal last
        is_new = last is None or progress.layout is not last.layout
        if is_new or (last and (progress.stage, progress.lower_bound) != (last.stage, last.lower_bound)):
            is_first = last is None or last.layout is None
            layout = progress.layout if is_new and (is_first or not _is_long(spec)) else None
            line.tell(News(progress.stage, progress.lower_bound, layout, outlook))
        last = progress

    earlier = opened(start) if start and spec.method.name == "auto" else None
    found = design(spec, seed=seed, workers=_workers(), on_progress=tell, start=earlier, cancel=line.cancel)
    # The user asked for no start, and need not hear that the last design was of no use as one.
    return closed(replace(found, notes=tuple(note for note in found.notes if not note.startswith(UNUSED_START))))


def _is_long(spec: Spec) -> bool:
    """Whether it is a table whose every proof would keep the search's own answer waiting."""
    return spec.table is not None and len(spec.all_patterns) > _MOST_JUDGED_IN_PASSING


def _outlook(spec: Spec) -> tuple[str, ...]:
    patterns = list(zip(spec.pattern_labels, spec.by_pattern, strict=True))[:_MOST_FORESEEN]
    return tuple(said_of(label, line) for label, own in patterns for line in bound_advice(own))


def better_of(found: Design, shown: Design | None) -> Result:
    """What a search ended with, unless the design on screen is better. A method that is named has the last word."""
    result = opened(found)
    if shown is None or (result.method != "auto" and not result.interrupted):
        return result
    earlier = opened(shown)
    # The last place of a rank only parts designs that are as good, and the one before it is a level or a count.
    (*kind, score, _), (*earlier_kind, earlier_score, _) = _rank(result), _rank(earlier)
    is_worse = (kind, score) > (earlier_kind, earlier_score + LEVEL_TOLERANCE_DB)
    return with_lower_bound(earlier, thorough=not result.interrupted) if is_worse else result


def _rank(result: Result) -> tuple[float, ...]:
    return Candidate(result.layout, result.verdict).rank


def draw(make: Callable[[], Result], look: Look, to_beat: tuple[float, ...] | None, line: Line) -> Drawn | None:
    """None for a result that is no better than `to_beat`."""
    result = make()
    rank = _rank(result)
    if line.cancel.is_set() or (to_beat is not None and rank >= to_beat):
        return None
    return Drawn(closed(result), rank, picture_of(result, look) | {"placed": placed(result)})


def judged(problem: Problem, layout: Layout) -> Result:
    return check(problem.spec, layout)


def judged_again(spec: Spec, stored: Result) -> Result:
    """No stored verdict is trusted."""
    checked = with_lower_bound(check(spec, stored.layout), thorough=True)
    return replace(checked, method=stored.method, seed=stored.seed, seconds=stored.seconds)


def returned_to(problem: Problem, stored: Design) -> Result:
    return judged_again(problem.spec, opened(stored))


def carried(problem: Problem, earlier: Design) -> Result:
    """The last design under the new specification, which shows the new mask before any search has an answer."""
    if _is_long(problem.spec):
        raise CancelledError
    return check(problem.spec, carried_over(problem.spec, opened(earlier)))
