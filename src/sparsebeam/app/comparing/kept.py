"""Pins and a sweep as JSON, so that they outlive the command. Each design is the text of its design.json."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from sparsebeam.app.comparing.pins import Held, Pin, held_again
from sparsebeam.app.comparing.plan import Found, Plan
from sparsebeam.app.comparing.sweeping import Sweep
from sparsebeam.app.engine import Line
from sparsebeam.app.problem import Problem
from sparsebeam.model.basics.errors import InputError


def written(pins: Sequence[Pin], sweep: Sweep | None) -> dict[str, Any]:
    return {
        "pins": [
            {
                "name": pin.name,
                "is_overlaid": pin.is_overlaid,
                "problem": pin.held.problem.as_json(),
                "design": pin.held.stored,
            }
            for pin in pins
        ],
        "sweep": sweep and _written_sweep(sweep),
    }


def read(content: Any, compute: Callable[[Callable[[Line], Held]], Held]) -> tuple[list[Pin], Sweep | None]:
    """`compute` runs a task in an engine."""
    try:
        pins = []
        for number, pin in enumerate(content["pins"]):
            design = compute(partial(held_again, Problem.from_json(pin["problem"]), pin["design"]))
            pins.append(Pin(number, str(pin["name"]), design, bool(pin["is_overlaid"])))
        return pins, content["sweep"] and _sweep(content["sweep"])
    except InputError:
        raise
    except (KeyError, TypeError, ValueError, AttributeError):
        raise InputError("the pins and the sweep that were kept are damaged; pin and sweep again") from None


def _written_sweep(sweep: Sweep) -> dict[str, Any]:
    plan = sweep.plan
    return {
        "problem": plan.problem.as_json(),
        "vary": list(plan.vary.items()),
        "seconds": plan.seconds,
        "points": [{"place": place, "row": one.row, "design": one.stored} for place, one in sweep.found.items()],
    }


def _sweep(content: Any) -> Sweep:
    plan = Plan(Problem.from_json(content["problem"]), dict(content["vary"]), content["seconds"])
    found = {point["place"]: Found(dict(point["row"]), point["design"]) for point in content["points"]}
    if not set(found) <= set(range(len(plan.statements))):
        raise ValueError("a point has no place")
    return Sweep(plan, found)
