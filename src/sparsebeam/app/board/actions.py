"""What the board and the plots of a layout ask."""

import sys
from collections.abc import Callable
from functools import partial
from typing import Any

from sparsebeam.app.asked import Asked, expected, path_in
from sparsebeam.app.board.hand_edits import Edit, by_hand, dragged, switched_off, turned
from sparsebeam.app.board.sites import sites_of
from sparsebeam.app.edits import splices
from sparsebeam.app.edits.actions import rewriting
from sparsebeam.app.edits.draft import Draft
from sparsebeam.app.edits.text import value_at
from sparsebeam.app.problem import Problem
from sparsebeam.app.workspace import Action, Query, Workspace
from sparsebeam.model.basics.errors import InputError, number, whole

_MOST_TURN_STEPS = 360


def _editing(edit_of: Callable[[Workspace, Asked], Edit]) -> Action:
    def act(space: Workspace, asked: Asked) -> None:
        edit = partial(by_hand, edit_of(space, asked), expected(int, asked.get("element")))
        picture = None if asked.get("picture") is None else whole("the picture", asked["picture"], 0, sys.maxsize)
        space.desk.edit_by_hand(picture, edit, str(asked.get("gesture", "")))

    return act


def _move(space: Workspace, asked: Asked) -> Edit:
    by_wl = tuple(number("the move", step) for step in [*expected(list, asked.get("by")), 0, 0, 0][:3])
    return partial(dragged, by_wl, None if asked.get("isOnBoard") else space.desk.look.pattern)


def _turn(_: Workspace, asked: Asked) -> Edit:
    return partial(turned, whole("the turn", asked.get("steps"), -_MOST_TURN_STEPS, _MOST_TURN_STEPS))


def _add_corner(asked: Asked, draft: Draft) -> Draft:
    """After the one at `path`. As a change of the whole list, it would leave each comment beside another corner."""
    path, corner = path_in(asked), expected(list, asked.get("value"))
    is_point = len(corner) == 2 and all(isinstance(length, int | float | str) for length in corner)
    if not (is_point and isinstance(path[-1], int) and isinstance(value_at(draft.tables, path), list)):
        raise InputError("the polygon has no such corner; try again")
    return draft.with_text(splices.inserted(draft.problem.text, path, corner))


def _sites(space: Workspace, _: Asked) -> Any:
    return space.desk.compute(partial(sites_of, space.desk.problem or Problem()))


ACTIONS: dict[str, Action] = {
    "move": _editing(_move),
    "turn": _editing(_turn),
    "switch-off": _editing(lambda *_: switched_off),
    "add-corner": rewriting(_add_corner),
}
QUERIES: dict[str, Query] = {"sites": _sites}
