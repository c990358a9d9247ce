"""When a search seeks its lower bound, which can take longer than a whole small search."""

from dataclasses import replace

from sparsebeam.methods.run import Clock
from sparsebeam.model.result import Progress, Result
from sparsebeam.model.spec import Spec
from sparsebeam.workflow.screening.bounds import lower_bound, with_lower_bound

_HEAD_START_SECONDS = 1.0  # of the search, in which it gains most
_SPARE_SECONDS = 3.0  # left on the clock, of which the slower certificates take a third at most


class DeferredBound:
    """Sought once: when a search with a design has had its head start, or else when it ends."""

    def __init__(self, spec: Spec, clock: Clock) -> None:
        self._spec, self._clock, self._head_start = spec, clock, Clock(_HEAD_START_SECONDS)
        self._is_sought = self._is_thorough = False
        self._least: int | None = None

    def seek(self) -> None:
        if not self._is_sought:
            is_thorough = self._clock.left > _SPARE_SECONDS
            self._least = lower_bound(self._spec, is_thorough)
            self._is_sought, self._is_thorough = True, is_thorough

    def is_due(self, progress: Progress) -> bool:
        return not self._is_sought and progress.best is not None and self._head_start.left <= 0

    def added_to(self, progress: Progress) -> Progress:
        return replace(progress, lower_bound=self._least)

    def on(self, result: Result) -> Result:
        """A pencil beam's masks are only those of one layout, so it has no bound."""
        return result if self._spec.is_pencil else with_lower_bound(result, self._is_thorough)
