"""What a page asks about the state on screen."""

from sparsebeam.app.asked import Asked
from sparsebeam.app.workspace import Action, Query, Workspace
from sparsebeam.model.basics.errors import whole
from sparsebeam.model.basics.thresholds import MAX_PATTERNS


def _pattern(space: Workspace, asked: Asked) -> None:
    space.desk.look_with(pattern=whole("the pattern", asked.get("value"), 0, MAX_PATTERNS))


ACTIONS: dict[str, Action] = {"pattern": _pattern}
QUERIES: dict[str, Query] = {}
