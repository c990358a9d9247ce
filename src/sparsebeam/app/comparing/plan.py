"""What a sweep is to design, and what an engine does with that."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

from sparsebeam.app.edits.text import Change, edited, fingerprint, tables_in
from sparsebeam.app.engine import Line
from sparsebeam.app.pickled import Design, closed, opened
from sparsebeam.app.problem import Problem
from sparsebeam.formats.store import design_from_json, design_json, jsonable
from sparsebeam.model.basics.errors import InputError
from sparsebeam.model.spec import Spec
from sparsebeam.studies.sweep import design_points
from sparsebeam.studies.sweep_keys import combinations, with_values
from sparsebeam.studies.sweep_sharing import bettered
from sparsebeam.studies.sweep_table import SweepPoint, row_of


@dataclass(frozen=True)
class Plan:
    """`vary` is that of the command: values by dotted keys. `seconds` are for each point."""

    problem: Problem
    vary: Mapping[str, list[Any]]
    seconds: float | None = None

    @cached_property
    def points(self) -> list[dict[str, Any]]:
        return combinations(self.vary)

    def problem_at(self, place: int, base: Problem | None = None) -> Problem:
        """The text of `base`, or else the one that is swept, with this point's values and nothing else changed."""
        base = base or self.problem
        tables = tables_in(base.text)
        wanted = with_values(tables, self.points[place])
        changes = [Change((key,), value) for key, value in wanted.items() if value is not tables.get(key)]
        return replace(base, text=edited(base.text, changes))

    @cached_property
    def statements(self) -> list[str]:
        """What each point's specification states, whatever its comments and the order of its keys."""
        tables = tables_in(self.problem.text)
        return [fingerprint(with_values(tables, values)) for values in self.points]

    def is_of(self, problem: Problem) -> bool:
        """Whether to sweep this problem would give the same points."""
        try:
            stated = fingerprint(with_values(tables_in(problem.text), self.points[0]))
        except (InputError, RecursionError):
            return False
        return problem.files == self.problem.files and stated == self.statements[0]

    def place_of(self, problem: Problem) -> int | None:
        """Of the point that has this specification."""
        stated = fingerprint(tables_in(problem.text)) if self.is_of(problem) else None
        return self.statements.index(stated) if stated in self.statements else None


class Found(NamedTuple):
    """A point's row of sweep.csv, and its design.json unless it was refused."""

    row: dict[str, Any]
    stored: str | None


def first_refusal(plan: Plan, _: Line) -> str:
    """Why the first point has no specification, if none has one."""
    refusals = []
    for place in range(len(plan.points)):
        if not isinstance(spec := _spec_at(plan, place), str):
            return ""
        refusals.append(spec)
    return refusals[0]


def design_all(plan: Plan, known: Mapping[int, str], on_screen: Design | None, line: Line) -> None:
    """Tells each point's place and what was found, and again if it takes another's design or the one `on_screen`.

    Some are `known`.
    """
    told: dict[int, SweepPoint] = {}

    def tell(point: SweepPoint) -> None:
        place = next(place for place, values in enumerate(plan.points) if values is point.values)
        if told.get(place) is not point:
            told[place] = point
            stored = None if point.result is None else design_json(point.result)
            line.tell((place, Found(jsonable(row_of(point)), stored)))

    specs = [_spec_at(plan, place) for place in range(len(plan.points))]
    results = {place: design_from_json(stored) for place, stored in known.items()}
    options = {"method": None, "time_limit_s": plan.seconds, "seed": 0}
    held = None if on_screen is None else opened(on_screen)
    for point in design_points(specs, plan.points, options, known=results, on_point=tell):
        tell(point if held is None else bettered(point, held, "the specification that was on screen"))


def unstored(stored: str, _: Line) -> Design:
    return closed(design_from_json(stored))


def _spec_at(plan: Plan, place: int) -> Spec | str:
    try:
        return plan.problem_at(place).spec
    except InputError as error:
        return str(error)
