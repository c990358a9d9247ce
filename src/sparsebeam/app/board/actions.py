"""What the board and the plots of a layout ask."""

from functools import partial

from sparsebeam.app.asked import Asked, expected
from sparsebeam.app.board.hand_edits import by_hand
from sparsebeam.app.workspace import Action, Query, Workspace
from sparsebeam.model.basics.errors import number


def _by_hand(space: Workspace, asked: Asked) -> None:
    by_wl = None
    if asked["do"] == "move":
        by_wl = tuple(number("the move", step) for step in [*expected(list, asked.get("by")), 0, 0, 0][:3])
    picture = None if asked.get("picture") is None else expected(int, asked["picture"])
    space.desk.edit_by_hand(picture, partial(by_hand, expected(int, asked.get("element")), by_wl))


ACTIONS: dict[str, Action] = {"move": _by_hand, "switch-off": _by_hand}
QUERIES: dict[str, Query] = {}
