"""Finding and drawing the design of the step that is on screen. The desk chooses the step."""

import threading
from collections import deque
from collections.abc import Callable
from concurrent.futures import CancelledError, ThreadPoolExecutor
from contextlib import AbstractContextManager, closing
from functools import partial
from itertools import count
from typing import NamedTuple

from sparsebeam.app import tasks
from sparsebeam.app.engine import Engine
from sparsebeam.app.history import Activity, Step
from sparsebeam.app.pickled import Design, opened
from sparsebeam.app.states.look import Look
from sparsebeam.app.tasks import Drawn, News
from sparsebeam.model.basics.errors import InputError
from sparsebeam.model.result import Result

_KEPT_PICTURES = 8  # a page may edit the elements of one that a search has since replaced


class Shown(NamedTuple):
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


class Pursuit:
    """One engine searches. The other judges and draws what that finds, and is free for edits by hand and downloads.

    It is called with the desk held still. Its own threads hold the desk by `still`, or by `changing` to give news.
    """

    def __init__(
        self,
        still: Callable[[], AbstractContextManager[object]],
        changing: Callable[[], AbstractContextManager[object]],
    ) -> None:
        self._still, self._changing = still, changing
        self._searcher, self.drawer = Engine(tasks.prepare_to_search), Engine(tasks.prepare_to_draw)
        self._drawing, self._is_ended = ThreadPoolExecutor(1, "sparsebeam-drawing"), False
        self._step: Step | None = None
        self._left, self._stopped = threading.Event(), threading.Event()  # the step, and its search
        self._offers: deque[_Offer] = deque()
        self._picture_numbers = count(1)
        self.look = Look()
        self.shown: deque[Shown] = deque(maxlen=_KEPT_PICTURES)

    def close(self) -> None:
        """Called with the desk free, as it waits for threads that need it."""
        with self._still():
            self._is_ended = True
            self._turn_to(None)
        with closing(self.drawer):
            self._searcher.close()
        self._drawing.shutdown(cancel_futures=True)

    def begin_anew(self) -> None:
        """For another piece of work."""
        self.look = Look()
        self.shown.clear()

    def take_up(self, step: Step, seed: int) -> None:
        """Show the design that the step has, and search unless that was done."""
        self._turn_to(step)
        last = step.work.last_design
        if step.problem.is_empty:
            step.activity = "empty"
            return
        if step.design is not None:
            self._put(_as_it_is(step.design))
        elif last is not None:
            self._put(_Offer(partial(tasks.carried, step.problem, last), is_passing=True))
        if step.design is None or step.activity == "searching":
            step.activity, step.mistake, step.stage = "searching", None, "starting"
            arguments = step, step.design or last, seed, self._left, self._stopped
            threading.Thread(target=self._search, args=arguments, daemon=True).start()

    def take_drawn(self, step: Step, drawn: Drawn) -> None:
        """A step that needs no search, as its design has been made and drawn."""
        self._turn_to(step)
        self._show(step, drawn)

    def stop(self) -> None:
        self._stopped.set()

    def look_with(self, look: Look) -> None:
        self.look = look
        self._drawing.submit(self._draw_again, look)

    def _turn_to(self, step: Step | None) -> None:
        self._left.set()
        self._stopped.set()
        self._step, self._left, self._stopped = step, threading.Event(), threading.Event()
        self._offers.clear()

    def _search(
        self, step: Step, start: Design | None, seed: int, left: threading.Event, stopped: threading.Event
    ) -> None:
        def hear(news: News) -> None:
            with self._changing():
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
        with self._changing():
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
        if not self._is_ended:
            self._drawing.submit(self._draw_offer)

    def _draw_offer(self) -> None:
        with self._still():
            offer, step, left = self._offers.popleft() if self._offers else None, self._step, self._left
        if offer is not None and step is not None:
            self._draw(step, offer, left)

    def _draw_again(self, look: Look) -> None:
        """Unless a later look waits for its turn."""
        with self._still():
            step, left = self._step, self._left
        if look is self.look and step is not None and step.design is not None:
            self._draw(step, _as_it_is(step.design), left)

    def _draw(self, step: Step, offer: _Offer, left: threading.Event) -> None:
        drawn, mistake = None, None
        try:
            make = offer.make if offer.ending is None else partial(offer.make, step.design)
            task = partial(tasks.draw, make, self.look, step.rank if offer.is_passing else None)
            drawn = self.drawer.run(task, left)
        except CancelledError:
            return
        except InputError as error:
            mistake = None if offer.is_passing else error  # the search says what is wrong with a specification
        with self._changing():
            if not left.is_set():
                step.activity, step.mistake = offer.ending or step.activity, mistake or step.mistake
                if drawn is not None:
                    self._show(step, drawn._replace(design=offer.design or drawn.design))

    def _show(self, step: Step, drawn: Drawn) -> None:
        step.design = step.work.last_design = drawn.design
        step.rank = drawn.rank
        self.shown.append(Shown(next(self._picture_numbers), step, drawn))
