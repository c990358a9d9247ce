"""What a page asks about pinned designs and sweeps."""

from sparsebeam.app.asked import Asked, expected
from sparsebeam.app.workspace import Action, Query, Workspace


def _pin(space: Workspace, asked: Asked) -> None:
    space.desk.look_with(pinned=(("Pinned", space.desk.shown(expected(int, asked.get("picture")))[1]),))


ACTIONS: dict[str, Action] = {"pin": _pin, "unpin": lambda space, _: space.desk.look_with(pinned=())}
QUERIES: dict[str, Query] = {}
