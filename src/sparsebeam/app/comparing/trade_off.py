"""What the page shows of a sweep: the command's own curves, and a row for each point."""

from collections.abc import Mapping
from functools import lru_cache
from typing import Any

from sparsebeam.app.comparing.key_names import readable_value
from sparsebeam.app.comparing.plan import Found, Plan
from sparsebeam.app.comparing.variables import Variable, variables_of
from sparsebeam.app.edits.text import tables_in
from sparsebeam.formats.units import quantity
from sparsebeam.model.keys.forms import Quantity
from sparsebeam.report import sweep_curves
from sparsebeam.report.html import packed
from sparsebeam.studies.sweep_table import aligned, table_csv

# The first that the points have is shown beside what the goal trades.
_GAINS = ("directivity_dbi", "receive_directivity_dbi", "snr_gain_db", "receive_snr_gain_db", "gain_loss_db")


def trade_off(plan: Plan, found: Mapping[int, Found], figure: str) -> dict[str, Any]:
    """`figure` names the column that is wanted beside the goal's own. A point's link is its place."""
    axes = dict(_axis(variable, plan.vary[variable.key]) for variable in _variables(plan))
    rows = [
        (_with_first_fault(found[place].row) if place in found else {})
        | {title: shown[values[key]] for key, (title, shown) in zip(plan.vary, axes.items(), strict=True)}
        for place, values in enumerate(plan.points)
    ]
    passed = list(filter(sweep_curves.complies, rows))
    goal = sweep_curves.outcomes_in(passed)[:1]
    others = [name for name in sweep_curves.columns_in(passed) if name not in goal]
    drawn = goal + [name for name in (figure, *_GAINS, *others) if name in others][:1]
    links = [str(place) for place in range(len(rows))]
    return {
        "keys": list(axes),
        "charts": packed([sweep_curves.curve_chart(list(axes), rows, name, links) for name in drawn]),
        "headings": [sweep_curves.heading(name) for name in drawn],
        "figures": [[name, sweep_curves.heading(name)] for name in others],
        "figure": drawn[-1] if drawn else "",
        "points": [
            {
                "setting": setting_of(plan, place),
                "values": [readable_value(row[title]) for title in axes],
                "standing": _standing(found.get(place)),
                "reason": sweep_curves.reason(row) if sweep_curves.has_failed(row) else "",
                "cells": [sweep_curves.cell(row, name) * sweep_curves.complies(row) for name in drawn],
            }
            for place, row in enumerate(rows)
        ],
    }


def sweep_csv(found: Mapping[int, Found]) -> str:
    """The command's sweep.csv, of the points that are done. They have no folders."""
    rows = aligned([found[place].row for place in sorted(found)])
    return table_csv([{name: value for name, value in row.items() if name != "folder"} for row in rows])


def setting_of(plan: Plan, place: int) -> str:
    """Such as "Ceiling -25 dB"."""
    variables, parts = _variables(plan), []
    names = [variable.label.rpartition(": ")[2].removesuffix(", both") for variable in variables]
    if len(set(names)) < len(names):
        names = [variable.label for variable in variables]
    for name, variable in zip(names, variables, strict=True):
        value = readable_value(plan.points[place][variable.key])
        unit = "λ" if isinstance(variable.form, Quantity) else variable.unit
        has_unit = bool(variable.options or (quantity(value) or (0, ""))[1])
        unit = "" if has_unit else unit if unit == "°" else f" {unit}"
        parts.append(f"{name} {value}{unit}".strip())
    return ", ".join(parts)


def _variables(plan: Plan) -> list[Variable]:
    return _of_keys(plan.problem.text, tuple(plan.vary))


@lru_cache(1)
def _of_keys(text: str, keys: tuple[str, ...]) -> list[Variable]:
    variables = variables_of(tables_in(text))
    return [variables[key] for key in keys]


def _axis(variable: Variable, values: list[Any]) -> tuple[str, dict[Any, Any]]:
    """Its title, and what it shows for each value: a number, where all have one unit."""
    texts = {value: readable_value(value) for value in values}
    units = {text.partition(" ")[2] for text in texts.values()}
    if variable.options or len(units) > 1:
        return variable.label, texts
    unit = units.pop() or ("wavelengths" if isinstance(variable.form, Quantity) else variable.unit.replace("°", "deg"))
    title = f"{variable.label} ({unit})" if unit else variable.label
    return title, {value: text.partition(" ")[0] for value, text in texts.items()}


def _with_first_fault(row: dict[str, Any]) -> dict[str, Any]:
    return row | {"fault": (row.get("fault") or "").partition("; ")[0]}


def _standing(found: Found | None) -> str:
    if found is None:
        return "waiting"
    return "refused" if found.stored is None else "complies" if sweep_curves.complies(found.row) else "fails"
