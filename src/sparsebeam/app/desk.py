"""The designer's steps, and which of them is on screen. Pages only show it."""

import threading
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, closing, contextmanager
from dataclasses import replace
from functools import partial
from typing import Any, TypeVar

from sparsebeam.app import tasks
from sparsebeam.app.described import described
from sparsebeam.app.edits.draft import Draft
from sparsebeam.app.engine import Line
from sparsebeam.app.history import History, Step
from sparsebeam.app.keeping.opening import Opened
from sparsebeam.app.pickled import Design
from sparsebeam.app.problem import Problem
from sparsebeam.app.pursuit import Pursuit, Shown
from sparsebeam.app.shelf import Shelf
from sparsebeam.app.states.look import Look
from sparsebeam.app.tasks import Drawn
from sparsebeam.app.work import Work
from sparsebeam.model.basics.errors import InputError
from sparsebeam.model.result import Result

T = TypeVar("T")

_OUT_OF_DATE = "the design has changed since that picture; try again"


class Desk:
    """Every change is made while the desk is held still, and raises the serial that pages wait for."""

    def __init__(self) -> None:
        self.shelf, self._history, self._pursuit = Shelf(), History(), Pursuit(self.still, self.changing)
        self._changed, self._serial, self._is_closed = threading.Condition(), 0, False
        self._notice: dict[str, Any] | None = None
        self._seed = 0
        self._work = Work()
        self.work_number = 0  # goes up whenever another piece of work comes on screen

    def close(self) -> None:
        with self.changing():
            self._is_closed = True
        with closing(self.shelf):
            self._pursuit.close()

    def state(self, after: int = -1, has_picture: int = -1, seconds: float = 0) -> dict[str, Any]:
        """As soon as it is newer than the serial `after`. The picture is left out if the page has it."""
        with self._changed:
            self._changed.wait_for(lambda: self._serial > after or self._is_closed, seconds)
            own, shown = self._history.step, self._pursuit.shown[-1] if self._pursuit.shown else None
            step = own and replace(own)
            state = {
                "serial": self._serial,
                "canUndo": self._history.can_move(-1),
                "canRedo": self._history.can_move(1),
                "pattern": self.look.pattern,
                "choice": self.look.choice,
                "notice": self._notice,
                "workNumber": self.work_number,
                "pictureNumber": shown and shown.number,
                "isCurrent": shown is not None and shown.step is own,
                "picture": shown.drawn.picture if shown and shown.number != has_picture else None,
            }
        return state | {"step": step and described(step)}

    @property
    def problem(self) -> Problem | None:
        with self._changed:
            return None if self._history.step is None else self._history.step.problem

    @property
    def step(self) -> Step:
        """A copy, which no search changes."""
        with self._changed:
            return replace(self._step)

    def compute(self, task: Callable[[Line], T]) -> T:
        return self._pursuit.drawer.run(task)

    def open(self, given: Opened) -> None:
        """A specification is another piece of work, which owes nothing to the last design or to a pinned one."""
        with self.changing():
            if given.problem is None:
                work, draft = self._work, self._step.draft
            else:
                work, draft = given.work or Work(given.problem, given.design), Draft(given.problem)
            self._begin(Step(work, draft, "searching" if given.design is None else "opened", design=given.design))
            self._tell(given.notice)

    def rewrite(self, change: Callable[[Draft], Draft], gesture: str = "") -> None:
        with self.changing():
            step = self._history.step
            draft = change(step.draft if step else Draft())
            if step is None or draft.problem != step.problem:
                self._begin(Step(self._work, draft, gesture=gesture))
                self._tell(draft.notice)

    def cancel(self, gesture: str) -> None:
        """As if the gesture had not been made."""
        with self.changing():
            if self._history.drop(gesture):
                self._take_up()

    def edit_by_hand(self, picture: int | None, edit: Callable[[Problem, Design], Result], gesture: str) -> None:
        """Change the design of the picture with this number, or of the last one. An engine runs `edit`."""
        with self.changing():
            step = self._step
            origin = step.origin if gesture and step.gesture == gesture else None
            if origin is None and step.activity == "edited by hand":  # which the page may not have drawn yet
                origin = step.design
            if origin is None:
                if (shown := self._picture(picture)).step.problem != step.problem:
                    raise InputError(_OUT_OF_DATE)
                origin = shown.drawn.design
            self._pursuit.stop()
            make = partial(edit, step.problem, origin)
        drawn = self.compute(partial(tasks.draw, make, self.look, None))
        with self.changing():
            if drawn is not None and self._history.step is step:
                self._add_drawn(Step(step.work, step.draft, "edited by hand", gesture, origin=origin), drawn)

    def return_to(self, problem: Problem, design: Design) -> None:
        """A new step of the same work, which shows this design once it is verified again, and starts no search."""
        work_number, make = self.work_number, partial(tasks.returned_to, problem, design)
        drawn = self.compute(partial(tasks.draw, make, self.look, None))
        with self.changing():
            if drawn is not None and self.work_number == work_number:
                draft = replace(self._step.draft, problem=problem, texts={}, notice="")
                self._add_drawn(Step(self._work, draft, "opened"), drawn)

    def search_again(self) -> None:
        with self.changing():
            self._seed += 1
            self._begin(Step(self._work, self._step.draft))

    def stop(self) -> None:
        self._pursuit.stop()

    def travel(self, by: int) -> None:
        """Undo with -1, and redo with 1."""
        with self.changing():
            if self._history.can_move(by):
                self._history.move(by)
                self._step.gesture = ""  # a step that is come back to takes no more of its gesture
                self._take_up()

    def shown(self, picture: int | None = None) -> tuple[Problem, Design]:
        """Of the picture with this number, or of the last one."""
        with self._changed:
            shown = self._picture(picture)
            return shown.step.problem, shown.drawn.design

    @property
    def look(self) -> Look:
        return self._pursuit.look

    def look_with(self, **changes: Any) -> None:
        with self.changing():
            self._pursuit.look_with(self.look._replace(**changes))

    @property
    def _step(self) -> Step:
        if self._history.step is None:
            raise InputError("there is no specification yet; choose an example, or open one")
        return self._history.step

    def _picture(self, number: int | None) -> Shown:
        if (
            shown := next((one for one in reversed(self._pursuit.shown) if number in (one.number, None)), None)
        ) is None:
            raise InputError(_OUT_OF_DATE)
        return shown

    def _tell(self, notice: str) -> None:
        self._notice = {"serial": self._serial + 1, "text": notice} if notice else None

    def still(self) -> AbstractContextManager[object]:
        """Holds the desk still, for a look at several things together."""
        return self._changed

    @contextmanager
    def changing(self) -> Iterator[None]:
        """Holds the desk still, and then tells the pages that there is news."""
        with self._changed:
            yield
            self._serial += 1
            self._changed.notify_all()

    def _begin(self, step: Step) -> None:
        step.work.is_touched |= step.work is self._work
        self._history.add(step)
        self._take_up()

    def _add_drawn(self, step: Step, drawn: Drawn) -> None:
        step.work.is_touched, self._notice = True, None
        self._history.add(step)
        self._pursuit.take_drawn(step, drawn)

    def _take_up(self) -> None:
        step, self._notice = self._step, None
        if step.work is not self._work:
            self._work, self.work_number = step.work, self.work_number + 1
            self._pursuit.begin_anew()
        self._pursuit.take_up(step, self._seed)
