"""The pins and the sweep of the work on screen."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from functools import lru_cache, partial
from itertools import count
from typing import Any
from weakref import WeakKeyDictionary

from sparsebeam.app.comparing import kept
from sparsebeam.app.comparing.overlay import PIN_COLOURS
from sparsebeam.app.comparing.pins import MOST_PINS, Pin, checked_name, free_name, held
from sparsebeam.app.comparing.plan import Plan, unstored
from sparsebeam.app.comparing.side_by_side import side_by_side
from sparsebeam.app.comparing.summary import Summary, summary_of
from sparsebeam.app.comparing.sweeping import Sweep
from sparsebeam.app.comparing.trade_off import setting_of
from sparsebeam.app.desk import Desk
from sparsebeam.app.pickled import Design
from sparsebeam.app.problem import Problem
from sparsebeam.app.work import Work
from sparsebeam.model.basics.errors import InputError


@dataclass
class _Compared:
    """Of one piece of work. The pin that was last `removed` can be put back."""

    pins: tuple[Pin, ...] = ()
    removed: Pin | None = None
    sweep: Sweep | None = None


class Comparison:
    """`revision` goes up with every change. Changes are made while the desk is held still."""

    def __init__(self, desk: Desk) -> None:
        self._desk, self._work_number, self._pin_numbers = desk, desk.work_number, count(1)
        self._of_works: WeakKeyDictionary[Work, _Compared] = WeakKeyDictionary()  # Undo can lead back into one
        self._started: Sweep | None = None
        self._summary = lru_cache(2 * MOST_PINS)(self._summarise)
        self.revision = 0

    def close(self) -> None:
        self.stop_sweep()

    def state(self) -> dict[str, Any]:
        self._follow_work()
        work, problem = self._work, self._desk.problem
        colours = dict(zip((pin.number for pin in work.pins if pin.is_overlaid), PIN_COLOURS, strict=False))
        pins = [
            {
                "number": pin.number,
                "name": pin.name,
                "colour": colours.get(pin.number),
                "digest": pin.held.digest,
                "isOfText": pin.held.problem == problem,
            }
            for pin in work.pins
        ]
        return {
            "work": self._work_number,
            "revision": self.revision,
            "pins": pins,
            "removed": work.removed and work.removed.name,
            "sweep": work.sweep and problem and work.sweep.state(problem),
        }

    def kept(self) -> dict[str, Any]:
        """JSON, from which `restore` gives the pins and the sweep again."""
        return kept.written(self._work.pins, self._work.sweep)

    def restore(self, content: Any) -> None:
        """For the work on screen, unless it still has its own. Pins are verified again now, and points when opened."""
        if self._work.pins or self._work.sweep:
            return
        pins, sweep = kept.read(content, self._desk.compute)
        with self._changing():
            self._work.sweep = sweep
            self._set_pins(*(replace(pin, number=next(self._pin_numbers)) for pin in pins))

    def pin(self, picture: int) -> None:
        """The design of the picture with this number, unless it is pinned."""
        work = self._work
        design = self._desk.compute(partial(held, *self._desk.shown(picture)))
        with self._changing():
            if work is self._work and not any(pin.held.is_same_as(design) for pin in work.pins):
                self._add(Pin(next(self._pin_numbers), self._name_for(design.problem), design))

    def remove_pin(self, number: int) -> None:
        with self._changing():
            gone = self._work.removed = self._pin(number)
            self._set_pins(*(pin for pin in self._work.pins if pin is not gone))

    def put_back(self) -> None:
        with self._changing():
            if (pin := self._work.removed) is not None:
                self._add(pin)

    def rename_pin(self, number: int, text: str) -> None:
        with self._changing():
            self._change(number, name=checked_name(text, [pin for pin in self._work.pins if pin.number != number]))

    def overlay_pin(self, number: int, is_overlaid: bool) -> None:
        with self._changing():
            self._change(number, is_overlaid=is_overlaid)

    def open_pin(self, number: int) -> None:
        design = self._pin(number).held
        self._desk.return_to(design.problem, design.design)

    def side_by_side(self, picture: int | None, cut_title: str) -> dict[str, Any] | None:
        """The design of the picture with this number, if there is one, and then the pins."""
        pins = self._work.pins
        designs = [(pin.held.problem, pin.held.design) for pin in pins]
        numbers: list[int | None] = [pin.number for pin in pins]
        if picture is not None:
            with suppress(InputError):  # the page is about to hear of a later picture
                designs.insert(0, self._desk.shown(picture))
                numbers.insert(0, None)
        if not designs:
            return None
        summaries = [self._summary(design, self._desk.look.pattern) for _, design in designs]
        return side_by_side([problem for problem, _ in designs], summaries, cut_title) | {"numbers": numbers}

    @property
    def sweep(self) -> Sweep:
        if (sweep := self._work.sweep) is None:
            raise InputError("there is no sweep yet; choose a key and its values, and press Run")
        return sweep

    def start_sweep(self, plan: Plan) -> None:
        """In place of the last, whose points it does not design again."""
        with self._changing():
            known = self._work.sweep.designs_for(plan) if self._work.sweep else {}
            sweep = Sweep(plan, {})
            sweep.start(known, self._desk.step.design, self._changing)
            self._work.sweep, self._started, earlier = sweep, sweep, self._started
        if earlier is not None:
            earlier.stop()

    def stop_sweep(self) -> None:
        if self._started is not None:
            self._started.stop()

    def open_point(self, place: int) -> None:
        """In the text on screen if it is still the one that was swept, so that later comments stay too."""
        plan, found, problem = self.sweep.plan, self.sweep.found.get(place), self._desk.problem
        if found is None:
            raise InputError("that point has no design yet; wait for it, or run the sweep again")
        if found.stored is None:
            raise InputError(f"{setting_of(plan, place)} has no design to open: {found.row['error']}")
        base = problem if problem is not None and plan.is_of(problem) else plan.problem
        self._desk.return_to(plan.problem_at(place, base), self._desk.compute(partial(unstored, found.stored)))

    @property
    def _work(self) -> _Compared:
        if self._desk.problem is None:
            return _Compared()
        return self._of_works.setdefault(self._desk.step.work, _Compared())

    def _follow_work(self) -> None:
        """The sweep of work that is left stops, and the pins of work that is come back to are drawn again."""
        if self._work_number != (number := self._desk.work_number):
            self._work_number = number
            if self._started is not self._work.sweep:
                self.stop_sweep()
            if self._work.pins:
                with self._changing():
                    self._set_pins(*self._work.pins)

    @contextmanager
    def _changing(self) -> Iterator[None]:
        with self._desk.changing():
            yield
            self.revision += 1

    def _summarise(self, design: Design, pattern: int) -> Summary:
        return self._desk.compute(partial(summary_of, design, pattern))

    def _pin(self, number: int) -> Pin:
        if (pin := next((pin for pin in self._work.pins if pin.number == number), None)) is None:
            raise InputError("that pin has been removed; choose another")
        return pin

    def _name_for(self, problem: Problem) -> str:
        """That of its point, if it is one of the sweep."""
        sweep, taken = self._work.sweep, {pin.name for pin in self._work.pins}
        if sweep is not None and (place := sweep.plan.place_of(problem)) is not None:
            return setting_of(sweep.plan, place)
        return next(name for place in count(1) if (name := f"Pinned {place}") not in taken)

    def _add(self, pin: Pin) -> None:
        work = self._work
        if len(work.pins) >= MOST_PINS:
            raise InputError(f"{MOST_PINS} designs are pinned already; remove one under Compare")
        if work.removed is not None and work.removed.held.is_same_as(pin.held):
            work.removed = None
        pins = (*work.pins, replace(pin, name=free_name(pin.name, work.pins)))
        self._set_pins(*sorted(pins, key=lambda one: one.number))

    def _change(self, number: int, **changes: Any) -> None:
        own = self._pin(number)
        self._set_pins(*(replace(pin, **changes) if pin is own else pin for pin in self._work.pins))

    def _set_pins(self, *pins: Pin) -> None:
        self._work.pins = pins
        self._desk.look_with(pinned=tuple((pin.legend, pin.held.design) for pin in pins if pin.is_overlaid))
