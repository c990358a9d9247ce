"""What a page asks about the state on screen."""

from collections.abc import Callable
from functools import partial
from typing import Any

from sparsebeam.app.asked import Asked, expected
from sparsebeam.app.states.solid import solid_of
from sparsebeam.app.workspace import Action, Query, Workspace
from sparsebeam.model.basics.errors import InputError, choice, number, positive, whole
from sparsebeam.model.basics.thresholds import MAX_PATTERNS
from sparsebeam.model.demands.conditions import Target
from sparsebeam.model.keys.regions import COMPONENTS


def _target(value: Any) -> Target:
    if len(parts := expected(list, value)) not in (2, 3):
        raise InputError("the request names no beam or focus; reload the page")
    return tuple(number("the beam", part) for part in parts)


_OF_STATES: dict[str, Callable[[Any], Any]] = {
    "frequency_hz": partial(positive, "the frequency"),
    "target": _target,
    "component": lambda value: choice("the component", value, COMPONENTS),
}


def _look(space: Workspace, asked: Asked) -> None:
    """What the `choice` leaves out stays as it is."""
    changes: dict[str, Any] = {}
    for key, value in expected(dict, asked.get("choice")).items():
        if choice("the state", key, ("pattern", *_OF_STATES)) == "pattern":
            changes[key] = whole("the pattern", value, 0, MAX_PATTERNS)
        else:
            changes[key] = None if value is None else _OF_STATES[key](value)
    space.desk.look_with(**changes)


def _solid(space: Workspace, _: Asked) -> Any:
    return space.desk.compute(partial(solid_of, space.desk.shown()[1], space.desk.look))


ACTIONS: dict[str, Action] = {"look": _look}
QUERIES: dict[str, Query] = {"solid": _solid}
