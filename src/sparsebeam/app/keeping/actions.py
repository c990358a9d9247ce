"""What a page asks about files."""

from functools import partial

from sparsebeam.app.asked import Asked
from sparsebeam.app.keeping.opening import open_files
from sparsebeam.app.workspace import Action, Query, Workspace


def _open(space: Workspace, asked: Asked) -> None:
    desk = space.desk
    desk.open(desk.compute(partial(open_files, desk.shelf.uploaded(asked), desk.problem, desk.shelf.new_folder())))


ACTIONS: dict[str, Action] = {"open": _open}
QUERIES: dict[str, Query] = {}
