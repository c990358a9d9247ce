"""A step, as the page is sent it."""

from contextlib import suppress
from functools import lru_cache
from typing import Any

from sparsebeam.app.board.units import board_units
from sparsebeam.app.edits.text import tables_in
from sparsebeam.app.form.guide import guide_to
from sparsebeam.app.form.unfinished import FIRST_STEP, next_step
from sparsebeam.app.history import Step
from sparsebeam.formats.store import jsonable
from sparsebeam.model.basics.errors import InputError, NotToml


@lru_cache(1)  # every piece of a search's news sends the same text again
def _tables_of(text: str) -> dict[str, Any] | None:
    """None where it is not TOML."""
    with suppress(InputError, RecursionError):
        return jsonable(tables_in(text))
    return None


@lru_cache(1)
def _units_of(text: str) -> dict[str, Any]:
    return board_units(_tables_of(text) or {})


@lru_cache(1)
def _guides_of(text: str) -> dict[str, Any]:
    return guide_to(_tables_of(text) or {})


def _next_step(step: Step, tables: dict[str, Any]) -> dict[str, Any] | None:
    mistake = FIRST_STEP if step.activity == "empty" else step.mistake
    prompt = mistake and next_step(mistake, tables)
    return located(prompt) if prompt else None


def located(mistake: InputError) -> dict[str, Any]:
    return {"text": str(mistake), "path": mistake.key, "line": mistake.line if isinstance(mistake, NotToml) else None}


def described(step: Step) -> dict[str, Any]:
    tables = _tables_of(step.problem.text)
    return {
        "name": step.problem.name,
        "text": step.problem.text,
        "tables": tables,
        "units": _units_of(step.problem.text),
        "activity": step.activity,
        "stage": step.stage,
        "lowerBound": step.lower_bound,
        "outlook": step.outlook,
        "guides": _guides_of(step.problem.text),
        "next": _next_step(step, tables or {}),
        "mistake": step.mistake and located(step.mistake),
    }
