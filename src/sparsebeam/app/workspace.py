"""All that the designer holds: the work on screen, what it is compared with, and how it is kept."""

from collections.abc import Callable
from contextlib import closing
from typing import Any, TypeAlias

from sparsebeam.app.asked import Asked
from sparsebeam.app.comparing.comparison import Comparison
from sparsebeam.app.desk import Desk
from sparsebeam.app.keeping.keeper import Keeper
from sparsebeam.app.keeping.recovery import Recovery


class Workspace:
    def __init__(self) -> None:
        self.desk = Desk()
        self.comparison, self.keeper = Comparison(self.desk), Keeper(self.desk)
        self.recovery = Recovery(self.desk, self.comparison, self.keeper)

    def state(self, after: int = -1, has_picture: int = -1, seconds: float = 0) -> dict[str, Any]:
        state = self.desk.state(after, has_picture, seconds)
        keeping = self.keeper.state() | {"putAway": self.recovery.state()}
        return state | {"comparison": self.comparison.state(), "keeping": keeping}

    def close(self) -> None:
        with closing(self.desk), closing(self.comparison):
            self.recovery.close()


# An action changes the workspace, and is answered with its state. A query changes nothing, and gives JSON.
Action: TypeAlias = Callable[[Workspace, Asked], None]
Query: TypeAlias = Callable[[Workspace, Asked], Any]
