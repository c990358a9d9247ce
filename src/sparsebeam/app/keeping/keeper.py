from typing import Any

from sparsebeam.app.desk import Desk


class Keeper:
    def __init__(self, desk: Desk) -> None:
        self._desk = desk

    def state(self) -> dict[str, Any]:
        return {}

    def close(self) -> None:
        pass
