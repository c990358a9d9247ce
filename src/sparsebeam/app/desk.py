"""The designer's one piece of work: the step on screen, its search and its picture. Pages only show it."""

import threading
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, ThreadPoolExecutor
from contextlib import AbstractContextManager, closing, contextmanager
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple, TypeVar

from sparsebeam.app import tasks
from sparsebeam.app.described import described
from sparsebeam.app.edits.draft import Draft
from sparsebeam.app.engine import Engine, Line
from sparsebeam.app.history import Activity, History, Step
from sparsebeam.app.keeping.opening import Opened
from sparsebeam.app.pickled import Design, opened
from sparsebeam.app.problem import Problem
from sparsebeam.app.shelf import Shelf
from sparsebeam.app.states.look import Look
from sparsebeam.app.tasks import Drawn, News
from sparsebeam.app.work import Work
from sparsebeam.model.basics.errors import InputError
from sparsebeam.model.result import Result

T = TypeVar("T")

_KEPT_PICTURES = 8  # a page may edit the elements of one that a search has since replaced
_OUT_OF_DATE = "the design has changed since that picture; try again"


class _Shown(NamedTuple):
    number: int
    step: Step
    drawn: Drawn


class _Offer(NamedTuple):
    """A result to draw. A passing one counts only if it is better. The last one of a search gives its `ending`.

    That one is made from the design that is on screen by then. `is_news` gives way to the next, if it still waits.
    """

    make: Callable[..., Result]
    is_passing: bool = False
    is_news: bool = False
    ending: Activity | None = None
    design: Design | None = None


def _as_it_is(design: Design) -> _Offer:
    """Drawing it again leaves its bytes as they are, by which a design is known to be the one that was saved."""
    return _Offer(partial(opened, design), design=design)


class Desk:
    """One engine searches. The other judges and draws what that finds, and is free for edits by hand and downloads."""

    def __init__(self) -> None:
        self.shelf, self._history, self._look = Shelf(), History(), Look()
        self._searcher, self._drawer = Engine(tasks.prepare_to_search), Engine(tasks.prepare_to_draw)
        self._drawing = ThreadPoolExecutor(1, "sparsebeam-drawing")
        self._changed, self._serial, self._is_closed = threading.Condition(), 0, False
        self._left, self._stopped = threading.Event(), threading.Event()  # the step, and its search
        self._offers: deque[_Offer] = deque()
        self._notice: dict[str, Any] | None = None
        self._shown: deque[_Shown] = deque(maxlen=_KEPT_PICTURES)
        self._seed = 0
        self._work = Work()
        self.work_number = 0  # goes up whenever another piece of work comes on screen

    def close(self) -> None:
        with self.changing():
            self._is_closed = True
            self._leave()
        with closing(self.shelf), closing(self._drawer):
            self._searcher.close()
        self._drawing.shutdown(cancel_futures=True)

    def state(self, after: int = -1, has_picture: int = -1, seconds: float = 0) -> dict[str, Any]:
        """As soon as it is newer than the serial `after`. The picture is left out if the page has it."""
        with self._changed:
            self._changed.wait_for(lambda: self._serial > after or self._is_closed, seconds)
            own, shown = self._history.step, self._shown[-1] if self._shown else None
            step = own and replace(own)
            state = {
                "serial": self._serial,
                "canUndo": self._history.can_move(-1),
                "canRedo": self._history.can_move(1),
                "pattern": self._look.pattern,
                "choice": self._look.choice,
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
        return self._drawer.run(task)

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
            self._stopped.set()
            make = partial(edit, step.problem, origin)
        drawn = self._drawer.run(partial(tasks.draw, make, self._look, None))
        with self.changing():
            if drawn is not None and self._history.step is step:
                self._add_drawn(Step(step.work, step.draft, "edited by hand", gesture, origin=origin), drawn)

    def return_to(self, problem: Problem, design: Design) -> None:
        """A new step of the same work, which shows this design once it is verified again, and starts no search."""
        work_number, make = self.work_number, partial(tasks.returned_to, problem, design)
        drawn = self._drawer.run(partial(tasks.draw, make, self._look, None))
        with self.changing():
            if drawn is not None and self.work_number == work_number:
                draft = replace(self._step.draft, problem=problem, texts={}, notice="")
                self._add_drawn(Step(self._work, draft, "opened"), drawn)

    def search_again(self) -> None:
        with self.changing():
            self._seed += 1
            self._begin(Step(self._work, self._step.draft))

    def stop(self) -> None:
        self._stopped.set()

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
        return self._look

    def look_with(self, **changes: Any) -> None:
        with self.changing():
            self._look = self._look._replace(**changes)
            self._drawing.submit(self._draw_again, self._look)

    @property
    def _step(self) -> Step:
        if self._history.step is None:
            raise InputError("there is no specification yet; choose an example, or open one")
        return self._history.step

    def _picture(self, number: int | None) -> _Shown:
        if (shown := next((one for one in reversed(self._shown) if number in (one.number, None)), None)) is None:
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

    def _leave(self) -> None:
        self._left.set()
        self._stopped.set()
        self._left, self._stopped, self._notice = threading.Event(), threading.Event(), None
        self._offers.clear()

    def _begin(self, step: Step) -> None:
        step.work.is_touched |= step.work is self._work
        self._history.add(step)
        self._take_up()

    def _add_drawn(self, step: Step, drawn: Drawn) -> None:
        self._leave()
        step.work.is_touched = True
        self._history.add(step)
        self._show(step, drawn)

    def _take_up(self) -> None:
        """Show the design that the step has, and search unless that was done."""
        self._leave()
        step, last = self._step, self._step.work.last_design
        if step.work is not self._work:
            self._work, self._look, self.work_number = step.work, Look(), self.work_number + 1
            self._shown.clear()
        if step.problem.is_empty:
            step.activity = "empty"
            return
        if step.design is not None:
            self._put(_as_it_is(step.design))
        elif last is not None:
            self._put(_Offer(partial(tasks.carried, step.problem, last), is_passing=True))
        if step.design is None or step.activity == "searching":
            step.activity, step.mistake, step.stage = "searching", None, "starting"
            arguments = step, step.design or last, self._seed, self._left, self._stopped
            threading.Thread(target=self._search, args=arguments, daemon=True).start()

    def _search(
        self, step: Step, start: Design | None, seed: int, left: threading.Event, stopped: threading.Event
    ) -> None:
        def hear(news: News) -> None:
            with self.changing():
                if not left.is_set():
                    step.stage, step.lower_bound, step.outlook = news.stage, news.lower_bound, news.outlook
                    if news.layout is not None:
                        self._put(_Offer(partial(tasks.judged, step.problem, news.layout), True, is_news=True))

        found, mistake = None, None
        try:
            found = self._searcher.run(partial(tasks.search, step.problem, start, seed), stopped, hear)
        except CancelledError:
            pass
        except InputError as error:
            mistake = error
        with self.changing():
            ending: Activity = "stopped" if stopped.is_set() else "finished"
            if left.is_set():
                return
            if found is None:
                step.activity, step.mistake = ending, mistake
            else:
                self._put(_Offer(partial(tasks.better_of, found), ending=ending))

    def _put(self, offer: _Offer) -> None:
        """So that drawing never falls behind a search, and the design that it started from is never passed over."""
        if self._offers and self._offers[-1].is_news:
            self._offers.pop()
        self._offers.append(offer)
        if not self._is_closed:
            self._drawing.submit(self._draw_offer)

    def _draw_offer(self) -> None:
        with self._changed:
            offer, step, left = self._offers.popleft() if self._offers else None, self._step, self._left
        if offer is not None:
            self._draw(step, offer, left)

    def _draw_again(self, look: Look) -> None:
        """Unless a later look waits for its turn."""
        with self._changed:
            step, left = self._history.step, self._left
        if look is self._look and step is not None and step.design is not None:
            self._draw(step, _as_it_is(step.design), left)

    def _draw(self, step: Step, offer: _Offer, left: threading.Event) -> None:
        drawn, mistake = None, None
        try:
            make = offer.make if offer.ending is None else partial(offer.make, step.design)
            task = partial(tasks.draw, make, self._look, step.rank if offer.is_passing else None)
            drawn = self._drawer.run(task, left)
        except CancelledError:
            return
        except InputError as error:
            mistake = None if offer.is_passing else error  # the search says what is wrong with a specification
        with self.changing():
            if not left.is_set():
                step.activity, step.mistake = offer.ending or step.activity, mistake or step.mistake
                if drawn is not None:
                    self._show(step, drawn._replace(design=offer.design or drawn.design))

    def _show(self, step: Step, drawn: Drawn) -> None:
        step.design = step.work.last_design = drawn.design
        step.rank = drawn.rank
        self._shown.append(_Shown(self._serial + 1, step, drawn))
