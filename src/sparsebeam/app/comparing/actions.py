"""What a page asks about pinned designs and sweeps."""

from functools import partial
from typing import Any

from sparsebeam.app.asked import Asked, expected
from sparsebeam.app.comparing.plan import first_refusal
from sparsebeam.app.comparing.trade_off import sweep_csv, trade_off
from sparsebeam.app.comparing.typed_plan import plan_from, values_field
from sparsebeam.app.comparing.variables import variables_of
from sparsebeam.app.edits.text import tables_in
from sparsebeam.app.problem import Problem
from sparsebeam.app.workspace import Action, Query, Workspace
from sparsebeam.model.basics.errors import InputError


def _number(asked: Asked) -> int:
    return expected(int, asked.get("number"))


def _problem(space: Workspace) -> Problem:
    return space.desk.problem or Problem()


def _side_by_side(space: Workspace, asked: Asked) -> Any:
    picture = None if asked.get("picture") is None else expected(int, asked["picture"])
    return space.comparison.side_by_side(picture, expected(str, asked.get("cut", "")))


def _variables(space: Workspace, _: Asked) -> Any:
    return [
        {
            "key": variable.key,
            "label": variable.label,
            "group": variable.group,
            "unit": variable.unit,
            "options": variable.options,
            "stated": variable.stated_text,
        }
        for variable in variables_of(tables_in(_problem(space).text)).values()
    ]


def _sweep_mistake(space: Workspace, asked: Asked) -> Any:
    """What is wrong with the fields of a sweep, and in which; or None."""
    try:
        plan = plan_from(_problem(space), asked)
    except InputError as error:
        return {"text": str(error), "field": error.key}
    refusal = space.desk.compute(partial(first_refusal, plan))
    return {"text": f"no point can be designed: {refusal}", "field": values_field(asked)} if refusal else None


def _trade_off(space: Workspace, asked: Asked) -> Any:
    sweep = space.comparison.sweep
    return trade_off(sweep.plan, sweep.found, expected(str, asked.get("figure", "")))


def _sweep_csv(space: Workspace, _: Asked) -> Any:
    sweep = space.comparison.sweep
    if not sweep.found:
        raise InputError("the sweep has no point yet; wait for one")
    return {"name": f"{sweep.plan.problem.name}-sweep.csv", "text": sweep_csv(sweep.found)}


ACTIONS: dict[str, Action] = {
    "pin": lambda space, asked: space.comparison.pin(expected(int, asked.get("picture"))),
    "unpin": lambda space, asked: space.comparison.remove_pin(_number(asked)),
    "put-back": lambda space, _: space.comparison.put_back(),
    "rename-pin": lambda space, asked: space.comparison.rename_pin(_number(asked), expected(str, asked.get("name"))),
    "overlay-pin": lambda space, asked: space.comparison.overlay_pin(_number(asked), expected(bool, asked.get("is"))),
    "open-pin": lambda space, asked: space.comparison.open_pin(_number(asked)),
    "sweep": lambda space, asked: space.comparison.start_sweep(plan_from(_problem(space), asked)),
    "stop-sweep": lambda space, _: space.comparison.stop_sweep(),
    "open-point": lambda space, asked: space.comparison.open_point(expected(int, asked.get("place"))),
}
QUERIES: dict[str, Query] = {
    "side-by-side": _side_by_side,
    "variables": _variables,
    "sweep-mistake": _sweep_mistake,
    "trade-off": _trade_off,
    "sweep-csv": _sweep_csv,
}
