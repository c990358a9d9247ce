"""A piece of work at one moment, and its way into a record and out of it."""

import json
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from sparsebeam.app.desk import Desk
from sparsebeam.app.engine import Line
from sparsebeam.app.history import Step
from sparsebeam.app.keeping.records import Index, Record
from sparsebeam.app.keeping.saving import digest_of
from sparsebeam.app.pickled import Design, closed, opened
from sparsebeam.app.problem import Problem
from sparsebeam.app.shelf import Shelf, problem_at
from sparsebeam.app.tasks import returned_to
from sparsebeam.app.work import Work
from sparsebeam.formats.store import design_from_json, design_json
from sparsebeam.model.basics.errors import InputError


class Snapshot(NamedTuple):
    """`work` is a copy. Its last design `is_settled` if it is of this `problem`, and no search was going on."""

    work: Work
    problem: Problem
    is_settled: bool
    comparison: Any = None
    is_on_screen: bool = True

    @property
    def is_edited(self) -> bool:
        work = self.work
        if self.problem.is_empty and not work.is_touched:
            return False
        return self.problem != work.saved or (work.is_touched and self._has_unsaved_design)

    @property
    def is_worth_keeping(self) -> bool:
        """The design of a text that nobody has touched is kept for a file alone, while that is open."""
        is_of_open_file = self.is_on_screen and self.work.file is not None
        return self.is_edited or self.comparison is not None or (is_of_open_file and self._has_unsaved_design)

    @property
    def _has_unsaved_design(self) -> bool:
        return self.work.last_design not in (None, self.work.saved_design)


def is_settled(step: Step) -> bool:
    return step.design is not None and step.design == step.work.last_design and step.activity != "searching"


@dataclass
class Writer:
    """Keeps a record up with one piece of work, and writes only what has changed."""

    record: Record
    design: Design | None = None
    _design_name: str = ""
    _comparison: Any = None
    _comparison_name: str = ""
    _copied_comparison: Any = None
    _written: object = None

    def write_design(self, design: Design, stored: str) -> None:
        self._design_name, self.design = self.record.write_part("design", stored), design

    def write(self, now: Snapshot, shelf: Shelf) -> None:
        record, work = self.record, now.work
        if (due := (vars(work), now[1:], self._design_name)) == self._written:
            return
        if now.comparison != self._comparison:
            copied = record.with_copies(now.comparison, shelf)
            self._comparison_name = record.write_part("comparison", json.dumps(copied)) if copied else ""
            self._comparison, self._copied_comparison = now.comparison, copied
        index = Index(
            name=work.name_of(now.problem),
            problem=record.with_copies(now.problem.as_json(), shelf),
            file=str(work.file or ""),
            opened_design=str(work.opened_design or ""),
            seen=work.seen,
            is_on_screen=now.is_on_screen,
            is_edited=now.is_edited,
            is_text_saved=now.problem == work.saved,
            is_design_saved=self.design == work.saved_design,
            is_settled=now.is_settled and self.design == work.last_design,
            design=self._design_name,
            comparison=self._comparison_name,
        )
        record.write_index(index, self._copied_comparison)
        self._written = due


def has_changed(index: Index) -> bool:
    """Whether its file is no longer as the work last read or wrote it."""
    return bool(index.file) and digest_of(Path(index.file)) != index.seen.get(index.file)


def read(record: Record, index: Index, desk: Desk, warn: Callable[[str], None]) -> tuple[Snapshot, str]:
    """With the text of its design, if it has one. A part that is damaged is left out, and the rest comes back."""
    unpacked = record.unpacker(desk.shelf)
    problem, file = Problem.from_json(unpacked(index.problem)), Path(index.file) if index.file else None
    work = Work(file=file, seen=index.seen, is_touched=index.is_edited)
    work.opened_design = Path(index.opened_design) if index.opened_design else None
    if not has_changed(index):
        work.saved = problem if index.is_text_saved else problem_at(file) if file else work.saved
    stored, is_verified, comparison = "", False, None
    try:
        if index.design:
            stored = record.read_part(index.design)
            work.last_design = desk.compute(partial(_design_of, stored))
        if work.last_design is not None and index.is_settled:
            work.last_design, is_verified = desk.compute(partial(_verified, problem, work.last_design)), True
        work.saved_design = work.last_design if index.is_design_saved else None
    except InputError as error:
        warn(f"Its design could not be brought back: {str(error).partition(';')[0]}.")
    try:
        comparison = unpacked(json.loads(record.read_part(index.comparison))) if index.comparison else None
    except (ValueError, TypeError, AttributeError, RecursionError):
        warn("Its pins and its sweep were damaged, and could not be brought back.")
    return Snapshot(work, problem, is_verified, comparison), stored


def text_of(design: Design, _: Line) -> str:
    return design_json(opened(design))


def _design_of(stored: str, _: Line) -> Design:
    return closed(design_from_json(stored))


def _verified(problem: Problem, design: Design, _: Line) -> Design:
    return closed(returned_to(problem, design))
