"""What a page asks about files."""

from functools import partial

from sparsebeam.app.asked import Asked, expected
from sparsebeam.app.edits.draft import Draft
from sparsebeam.app.keeping.opening import Opened, open_files
from sparsebeam.app.problem import Problem
from sparsebeam.app.shelf import plain_name
from sparsebeam.app.workspace import Action, Query, Workspace


def _open(space: Workspace, asked: Asked) -> None:
    desk = space.desk
    desk.open(desk.compute(partial(open_files, desk.shelf.uploaded(asked), desk.problem, desk.shelf.new_folder())))


def _start(space: Workspace, asked: Asked) -> None:
    """A new piece of work, from a text that may be empty."""
    blank = Draft(Problem(plain_name(expected(str, asked.get("name", Problem.name)))))
    space.desk.open(Opened(blank.with_text(expected(str, asked.get("text", ""))).problem))


ACTIONS: dict[str, Action] = {"open": _open, "start": _start}
QUERIES: dict[str, Query] = {}
