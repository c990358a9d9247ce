"""All that the designer holds: the work on screen, what it is compared with, and how it is kept."""

from collections.abc import Callable
from contextlib import closing
from typing import Any, TypeAlias

from sparsebeam.app.asked import Asked
from sparsebeam.app.comparing.comparison import Comparison
from sparsebeam.app.desk import Desk
from sparsebeam.app.keeping.keeper import Keeper


class Workspace:
    def __init__(self) -> None:
        self.desk = Desk()
        self.comparison, self.keeper = Comparison(self.desk), Keeper(self.desk)

    def state(self, after: int = -1, has_picture: int = -1, seconds: float = 0) -> dict[str, Any]:
        state = self.desk.state(after, has_picture, seconds)
        return state | {"comparison": self.comparison.state(), "keeping": self.keeper.state()}

    def close(self) -> None:
        with closing(self.desk), closing(self.comparison):
            self.keeper.close()


# An action changes the workspace, and is answered with its state. A query changes nothing, and gives JSON.
Action: TypeAlias = Callable[[Workspace, Asked], None]
Query: TypeAlias = Callable[[Workspace, Asked], Any]
