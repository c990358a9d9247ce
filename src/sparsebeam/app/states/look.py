"""What is shown of a design."""

from typing import Any, NamedTuple

from sparsebeam.app.pickled import Design
from sparsebeam.model.demands.conditions import Target


class Look(NamedTuple):
    """Which state is shown, and beside which designs, each with its name.

    The state is held by its values and not by places in lists, so that it outlasts an edit. Where a value is None, or
    the design has no such state, all are shown. A `target` is a beam's theta and phi, or a focus' x, y and z.
    """

    pattern: int = 0
    pinned: tuple[tuple[str, Design], ...] = ()
    frequency_hz: float | None = None
    target: Target | None = None
    component: str | None = None

    @property
    def choice(self) -> dict[str, Any]:
        """The state, as the page names its parts."""
        return {key: value for key, value in self._asdict().items() if key != "pinned"}
