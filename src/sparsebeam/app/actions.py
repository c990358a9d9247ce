"""Everything that a page may ask, by name. Each part of the designer lists its own."""

from typing import Any

from sparsebeam.app.asked import expected
from sparsebeam.app.board import actions as board
from sparsebeam.app.comparing import actions as comparing
from sparsebeam.app.edits import actions as edits
from sparsebeam.app.keeping import actions as keeping
from sparsebeam.app.states import actions as states
from sparsebeam.app.workspace import Action, Query, Workspace
from sparsebeam.model.basics.errors import choice

_OF_THE_DESK: dict[str, Action] = {
    "search": lambda space, _: space.desk.search_again(),
    "stop": lambda space, _: space.desk.stop(),
    "undo": lambda space, _: space.desk.travel(-1),
    "redo": lambda space, _: space.desk.travel(1),
    "cancel": lambda space, asked: space.desk.cancel(expected(str, asked.get("gesture"))),
}
_ACTIONS = _OF_THE_DESK | edits.ACTIONS | board.ACTIONS | states.ACTIONS | comparing.ACTIONS | keeping.ACTIONS
_QUERIES: dict[str, Query] = edits.QUERIES | board.QUERIES | states.QUERIES | comparing.QUERIES | keeping.QUERIES


def act(space: Workspace, asked: Any) -> None:
    _ACTIONS[choice("do", expected(dict, asked).get("do"), _ACTIONS)](space, asked)


def answer(space: Workspace, asked: Any) -> Any:
    return _QUERIES[choice("what", expected(dict, asked).get("what"), _QUERIES)](space, asked)
