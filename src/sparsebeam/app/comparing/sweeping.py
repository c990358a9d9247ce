"""A sweep as it runs, in an engine of its own."""

import threading
from collections.abc import Callable
from concurrent.futures import CancelledError
from contextlib import AbstractContextManager, closing
from functools import partial
from typing import Any, Literal, TypeAlias

from sparsebeam.app.comparing.key_names import readable_value
from sparsebeam.app.comparing.plan import Found, Plan, design_all
from sparsebeam.app.engine import Engine, Line
from sparsebeam.app.pickled import Design
from sparsebeam.app.problem import Problem
from sparsebeam.app.tasks import give_way
from sparsebeam.model.basics.errors import InputError
from sparsebeam.report.sweep_curves import complies

Activity: TypeAlias = Literal["running", "finished", "stopped"]
Changing: TypeAlias = Callable[[], AbstractContextManager[None]]

_MOST_BYTES = 2**30  # of designs
_TOO_LARGE = "its designs fill the memory that the designer keeps for them; use `sparsebeam sweep` for the rest"


class Sweep:
    """`found` has the points by their places, and is replaced whole. `mistake` says why it ended early, if it did."""

    def __init__(self, plan: Plan, found: dict[int, Found]) -> None:
        self.plan, self.found, self.mistake = plan, found, ""
        self._engine: Engine | None = None

    @property
    def activity(self) -> Activity:
        if self._engine is not None:
            return "running"
        return "finished" if len(self.found) == len(self.plan.points) else "stopped"

    def state(self, on_screen: Problem) -> dict[str, Any]:
        """With the place of the point whose specification is on screen, and the plan as its fields would state it."""
        plan = self.plan
        return {
            "activity": self.activity,
            "mistake": self.mistake,
            "done": len(self.found),
            "passed": sum(complies(found.row) for found in self.found.values()),
            "total": len(plan.points),
            "isStale": not plan.is_of(on_screen),
            "placeOnScreen": plan.place_of(on_screen),
            "keys": [{"key": key, "chosen": own, "values": readable_value(own)} for key, own in plan.vary.items()],
            "seconds": "" if plan.seconds is None else readable_value(plan.seconds),
        }

    def designs_for(self, plan: Plan) -> dict[int, str]:
        """Those that another sweep need not search for again, by its places."""
        if (plan.seconds, plan.problem.files) != (self.plan.seconds, self.plan.problem.files):
            return {}
        own = {self.plan.statements[place]: found.stored for place, found in self.found.items() if found.stored}
        return {place: own[stated] for place, stated in enumerate(plan.statements) if stated in own}

    def start(self, known: dict[int, str], on_screen: Design | None, changing: Changing) -> None:
        """Every later change is made within `changing`."""
        self._engine, task = Engine(give_way), partial(design_all, self.plan, known, on_screen)
        threading.Thread(target=self._run, args=(self._engine, task, changing), daemon=True).start()

    def stop(self) -> None:
        """At once, since its workers do not outlive the engine. Not within `changing`, which its news may wait for."""
        if (engine := self._engine) is not None:
            engine.close()

    def _run(self, engine: Engine, task: Callable[[Line], None], changing: Changing) -> None:
        def hear(news: tuple[int, Found]) -> None:
            with changing():
                self.found = self.found | dict([news])
            if sum(len(found.stored or "") for found in self.found.values()) > _MOST_BYTES:
                raise InputError(_TOO_LARGE)

        mistake = ""
        try:
            with closing(engine):
                engine.run(task, on_news=hear)
        except CancelledError:
            pass
        except InputError as error:
            mistake = str(error)
        with changing():
            self._engine, self.mistake = None, mistake
