"""The plan of a sweep, from what is typed into its fields. The `key` of a mistake leads to the field."""

import math
import re
from typing import Any

import numpy as np

from sparsebeam.app.asked import Asked, expected
from sparsebeam.app.comparing.plan import Plan
from sparsebeam.app.comparing.variables import Variable, variables_of
from sparsebeam.app.edits.text import tables_in
from sparsebeam.app.edits.typed import with_unit
from sparsebeam.app.problem import Problem
from sparsebeam.formats.units import HERTZ, METRES, SECONDS, plain, quantity
from sparsebeam.model.basics.errors import InputError, about, positive, under
from sparsebeam.model.keys.forms import Frequency, Length, Quantity, Whole
from sparsebeam.report import words

MOST_POINTS = 200  # whose designs are all held in memory
_MOST_KEYS = 2
_DIGITS = 6  # of a value within a range
_SEPARATOR = re.compile(r"\s*[,;]\s*|\s+(?=[-+.\d])")
_SPELLINGS = {name.lower(): name for name in words.HERTZ}
_TOO_MANY = f"give at most {MOST_POINTS}, or use `sparsebeam sweep`"


def plan_from(problem: Problem, asked: Asked) -> Plan:
    """Each of the `keys` has a `key`, and its `values`, or `from`, `to` and `points`, or the options `chosen`."""
    rows = [expected(dict, row) for row in expected(list, asked.get("keys"))]
    if not 0 < len(rows) <= _MOST_KEYS:
        raise InputError("a sweep varies one key or two; reload the page")
    vary: dict[str, list[Any]] = {}
    for place, row in enumerate(rows):
        with under(place):
            with about("key"):
                variable = _variable(problem, expected(str, row.get("key")), list(vary))
            vary[variable.key] = _values(variable, row)
    with about("seconds"):
        plan = Plan(problem, vary, _seconds(expected(str, asked.get("seconds", ""))))
    if (count := math.prod(map(len, vary.values()))) > MOST_POINTS:
        raise InputError(f"that makes {count:,} points; {_TOO_MANY}", key=values_field(asked))
    if len(set(plan.statements)) < count:
        raise InputError("this key sets what the first one does; choose another", key=(len(rows) - 1, "key"))
    return plan


def values_field(asked: Asked) -> tuple[int, str]:
    """The one that speaks for all the values."""
    place = len(asked["keys"]) - 1
    return place, next((name for name in ("chosen", "points") if name in asked["keys"][place]), "values")


def _variable(problem: Problem, key: str, taken: list[str]) -> Variable:
    if not key:
        raise InputError("no key is chosen; choose the one to vary")
    if (variable := variables_of(tables_in(problem.text)).get(key)) is None:
        raise InputError("the specification has no such key now; choose another")
    if key in taken:
        raise InputError("this key is varied already; choose another")
    return variable


def _values(variable: Variable, row: Asked) -> list[Any]:
    if variable.options:
        with about("chosen"):
            chosen = expected(list, row.get("chosen"))
            if not (options := [option for option in variable.options if option in chosen]):
                raise InputError("nothing is ticked; tick the choices to compare")
        return options
    if "points" in row:
        return _range(variable, row)
    with about("values"):
        return _list(variable, expected(str, row.get("values")))


def _list(variable: Variable, text: str) -> list[Any]:
    """One unit holds for every number."""
    if re.search(r"\bto\b|\.\.|:", text):
        raise InputError("that is a range; choose Range in place of List, or put commas between the values")
    if not (items := [_quantity(variable, item) for item in _SEPARATOR.split(plain(text).strip()) if item]):
        raise InputError("there are no values; type some, with commas between them")
    units = {unit for _, unit in items if unit}
    if len(units) > 1 and not all(unit for _, unit in items):
        raise InputError("there are several units, and a number with none; give each number its unit")
    values = [_value(variable, number, unit or min(units, default="")) for number, unit in items]
    if len(values) > MOST_POINTS:
        raise InputError(f"those are {len(values):,} values; {_TOO_MANY}")
    if repeated := [value for place, value in enumerate(values) if value in values[:place]]:
        raise InputError(f"{repeated[0]} is there twice; give each value once")
    return values


def _range(variable: Variable, row: Asked) -> list[Any]:
    ends = {}
    for name in ("from", "to"):
        with about(name):
            ends[name] = _quantity(variable, expected(str, row.get(name)))
    unit = ends["from"][1] or ends["to"][1]
    for name, (number, own_unit) in ends.items():
        with about(name):
            if own_unit not in ("", unit):
                raise InputError("the ends of the range have different units; give both in one")
            _value(variable, number, unit)
    if (first := ends["from"][0]) == (last := ends["to"][0]):
        raise InputError("the range ends where it starts; give another end", key=("to",))
    with about("points"):
        typed = plain(expected(str, row.get("points"))).strip()
        if not (typed.isdecimal() and len(typed) < _DIGITS and 2 <= int(typed) <= MOST_POINTS):
            raise InputError(f"the number of points is a whole number from 2 to {MOST_POINTS}; type one")
        places = _DIGITS - math.floor(math.log10(abs(last - first)))
        numbers = [round(number, places) for number in np.linspace(first, last, int(typed)).tolist()]
        if isinstance(variable.form, Whole) and (split := [number for number in numbers if number % 1]):
            raise InputError(f"that gives {split[0]:g}, which is not whole; choose a number of points that fits")
        return [_value(variable, number, unit) for number in numbers]


def _quantity(variable: Variable, text: str) -> tuple[float, str]:
    """The unit is kept only of a length or a frequency."""
    form, text = variable.form, plain(text).strip()
    if not text:
        raise InputError("this is empty; type a number")
    parts = quantity(text if isinstance(form, Quantity) else text.removesuffix(variable.unit))
    if parts is None or not math.isfinite(parts[0]):
        raise InputError(f"{text!r:.40} is not a number; type one, such as 2.5")
    number, unit = parts
    if isinstance(form, Length | Frequency):
        if unit and unit not in (METRES if isinstance(form, Length) else HERTZ):
            kind = "length, such as mm or wavelengths" if isinstance(form, Length) else "frequency, such as GHz"
            raise InputError(f"{text!r:.40} has the wrong unit; give one of {kind}")
        return number, unit
    if unit not in ("", variable.unit.lower()) and not (variable.unit == "°" and unit.startswith("deg")):
        raise InputError(f"{text!r:.40} has the wrong unit; give it in {variable.unit or 'no unit'}")
    return number, ""


def _value(variable: Variable, number: float, unit: str) -> Any:
    """As the specification will state it. The reader judges a length in metres, at each point's own frequency."""
    form = variable.form
    unit = (unit or variable.unit) if isinstance(form, Quantity) else ""
    if isinstance(form, Frequency) and not unit:
        raise InputError(f"is that {number:g} GHz, MHz, kHz or Hz? Type the unit after the number")
    if isinstance(form, Length) and METRES.get(unit.lower(), 1.0) is None:
        unit = ""
    if not unit or (isinstance(form, Quantity) and form.is_positive):
        form.checked(variable.label, with_unit(number))
    return with_unit(number, _SPELLINGS.get(unit.lower(), unit))


def _seconds(text: str) -> float | None:
    if not text.strip():
        return None
    if (parts := quantity(text)) is None or (parts[1] or "s") not in SECONDS:
        raise InputError(f"{text!r:.40} is not a time; type seconds, or leave it empty for no limit")
    return positive("the time for each point", parts[0] * SECONDS[parts[1] or "s"])
