"""What a page asks about files."""

from dataclasses import replace
from functools import partial
from pathlib import Path

from sparsebeam.app.asked import Asked, expected
from sparsebeam.app.edits.draft import Draft
from sparsebeam.app.keeping import downloads
from sparsebeam.app.keeping.exporting import Export
from sparsebeam.app.keeping.opening import Opened, open_files
from sparsebeam.app.pickled import Design
from sparsebeam.app.problem import Problem
from sparsebeam.app.shelf import plain_name
from sparsebeam.app.work import Work
from sparsebeam.app.workspace import Action, Query, Workspace
from sparsebeam.formats.exports import EXPORT_FORMATS
from sparsebeam.model.basics.errors import InputError, choice


def _open(space: Workspace, asked: Asked) -> None:
    desk = space.desk
    desk.open(desk.compute(partial(open_files, desk.shelf.uploaded(asked), desk.problem, desk.shelf.new_folder())))


def _start(space: Workspace, asked: Asked) -> None:
    """A new piece of work, from a text that may be empty."""
    blank = Problem(plain_name(expected(str, asked.get("name", Problem.name))))
    space.desk.open(Opened(Draft(blank).with_text(expected(str, asked.get("text", ""))).problem, work=Work(blank)))


def _save(space: Workspace, asked: Asked) -> None:
    name = None if asked.get("name") is None else expected(str, asked["name"])
    space.keeper.save(name, expected(dict, asked.get("replacing", {})))


def _try_export(space: Workspace, asked: Asked) -> object:
    export = Export.of(choice("format", asked.get("to"), EXPORT_FORMATS), asked, space.desk.shelf.uploads)
    return space.desk.compute(partial(export.tried, _current_design(space)))


def download(space: Workspace, asked: Asked) -> downloads.Download:
    desk, what = space.desk, choice("download", asked.get("what", ""), ("spec", *downloads.RENDERERS, *EXPORT_FORMATS))
    if what == "spec":
        step = desk.step
        problem = replace(step.problem, name=Path(step.work.name_of(step.problem)).stem)
        return desk.compute(partial(downloads.specification, problem))
    if what in downloads.RENDERERS:
        return desk.compute(partial(downloads.of_design, _current_design(space), what))
    return desk.compute(partial(Export.of(what, asked, desk.shelf.uploads).download, _current_design(space)))


def _current_design(space: Workspace) -> Design:
    if (design := space.desk.step.design) is None:
        raise InputError("this specification has no design yet; mend any mistake, or wait for the search")
    return design


ACTIONS: dict[str, Action] = {
    "open": _open,
    "start": _start,
    "save": _save,
    "load-saved": lambda space, _: space.keeper.load_saved(),
    "take-up": lambda space, asked: space.recovery.take_up(expected(str, asked.get("key"))),
    "discard": lambda space, asked: space.recovery.discard(expected(str, asked.get("key"))),
    "close-note": lambda space, _: space.keeper.tell(None),
}
QUERIES: dict[str, Query] = {"export": _try_export}
