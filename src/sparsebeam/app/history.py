"""The steps that undo and redo go through."""

from dataclasses import dataclass
from typing import Literal, TypeAlias

from sparsebeam.app.edits.draft import Draft
from sparsebeam.app.pickled import Design
from sparsebeam.app.problem import Problem
from sparsebeam.app.work import Work
from sparsebeam.model.basics.errors import InputError

Activity: TypeAlias = Literal["searching", "finished", "stopped", "edited by hand", "opened", "empty"]

_MOST_STEPS = 200
_MOST_BYTES = 2**30  # of designs; older steps then keep only their text, and are searched again


@dataclass(eq=False)
class Step:
    """`design` has the verifier's verdict on this very `problem`. Changes of one `gesture` are one step."""

    work: Work
    draft: Draft
    activity: Activity = "searching"
    gesture: str = ""
    design: Design | None = None
    origin: Design | None = None  # from which each edit by hand of its gesture starts
    rank: tuple[float, ...] | None = None
    mistake: InputError | None = None
    stage: str = "starting"
    lower_bound: int | None = None
    outlook: tuple[str, ...] = ()

    @property
    def problem(self) -> Problem:
        return self.draft.problem


class History:
    def __init__(self) -> None:
        self._steps: list[Step] = []
        self._place = -1

    @property
    def step(self) -> Step | None:
        return self._steps[self._place] if self._steps else None

    def add(self, step: Step) -> None:
        goes_on = bool(step.gesture) and self.step is not None and self.step.gesture == step.gesture
        self._steps = [*self._steps[: self._place + (not goes_on)], step][-_MOST_STEPS:]
        self._place, held_bytes = len(self._steps) - 1, 0
        for earlier in reversed(self._steps[:-1]):
            if (held_bytes := held_bytes + len(earlier.design or b"")) > _MOST_BYTES:
                earlier.design = None

    def drop(self, gesture: str) -> bool:
        """Whether the last step was made by this gesture, and so is gone."""
        if is_its := self._place > 0 and gesture != "" and self._steps[self._place].gesture == gesture:
            del self._steps[self._place :]
            self._place -= 1
        return is_its

    def can_move(self, by: int) -> bool:
        return 0 <= self._place + by < len(self._steps)

    def move(self, by: int) -> None:
        self._place += by * self.can_move(by)
