"""What is typed into a field of the form, as a value of its key."""

import json
import math
import re
from contextlib import suppress
from typing import Any

from sparsebeam.formats.units import METRES, plain, quantity
from sparsebeam.model.basics.errors import InputError
from sparsebeam.model.keys.forms import (
    Choice,
    Either,
    File,
    Form,
    Frequency,
    Length,
    ListOf,
    Number,
    Numbers,
    Text,
    Whole,
    number_in,
)
from sparsebeam.model.keys.table import Key
from sparsebeam.report.words import HERTZ

_SEPARATOR = re.compile(r"\s*(?:[,×*]|[xX](?=\s*[-+.\d]))\s*|\s+(?:to|by)\s+|(?<=\d)\s+(?=[-+.\d])")
_DEGREES = {"°", "deg", "degree", "degrees"}
_SPELT_HERTZ = {name.lower(): name for name in HERTZ}


def typed_value(key: Key | None, text: str) -> Any:
    """None for an empty field. What is not understood stays text, and the specification's reader says what is wrong."""
    if not (text := text.strip()):
        return None
    form = Either(Numbers(Number()), Choice(())) if key is None else key.form
    with suppress(ValueError, RecursionError):
        if text.startswith("[") and "null" not in text:
            return json.loads(plain(text), parse_constant=str)
    if any(type(one) in (Text, File) for one in forms_of(form)) or (number := number_in(form)) is None:
        return _names(form, text)
    if (rows := _quantities(plain(text), number)) is None:
        return text
    units = {unit for row in rows for _, unit in row if unit}
    if isinstance(number, Length | Frequency):
        shared = "" if all(unit for row in rows for _, unit in row) else _sole(units, text)
        values = [[_quantity(number, size, unit or shared) for size, unit in row] for row in rows]
    elif units <= _own_units(key, number):
        values = [[with_unit(size) for size, _ in row] for row in rows]
    else:
        return text
    return _shaped(form, values, ";" in text)


def forms_of(form: Form) -> tuple[Form, ...]:
    """Those that it may be."""
    return form.forms if isinstance(form, Either) else (form,)


def with_unit(number: float, unit: str = "") -> float | str:
    """As people write it in a specification: a whole number has no point."""
    number = int(number) if float(number).is_integer() and abs(number) < 1e15 else number
    return f"{number} {unit}" if unit else number


def _names(form: Form, text: str) -> Any:
    """Of files, columns or sheets, some of which may be given by their numbers."""
    names = [name.strip() for name in text.split(",")] if _list_in(form) else [text]
    values = [int(name) if number_in(form) and re.fullmatch("[0-9]{1,9}", name) else name for name in names]
    return values if len(values) > 1 else values[0]


def _quantities(text: str, number: Number | Whole) -> list[list[tuple[float, str]]] | None:
    """In rows, which semicolons part."""
    if isinstance(number, Number) and number.unit and not number.unit.isalpha():  # such as m/s
        text = text.removesuffix(number.unit)
    rows = text.strip("[]; ").split(";")
    items = [[quantity(item) for item in _SEPARATOR.split(row.strip())] for row in rows]
    read = [[item for item in row if item is not None and math.isfinite(item[0])] for row in items]
    return read if read == items else None


def _quantity(form: Length | Frequency, size: float, unit: str) -> float | str:
    if isinstance(form, Frequency) and not unit and 0 < size < form.doubtful_below_hz:
        raise InputError(f"is that {size:g} GHz, MHz, kHz or Hz? Type the unit after the number")
    return with_unit(size, _SPELT_HERTZ.get(unit, unit))


def _sole(units: set[str], text: str) -> str:
    """The unit of a number that has none."""
    if len(units) > 1:
        raise InputError(f"{text!r:.60} has several units, and a number with none; give each number its unit")
    return min(units, default="")


def _own_units(key: Key | None, number: Number | Whole) -> set[str]:
    """Those that the key has anyway, so that the specification leaves them out."""
    if isinstance(number, Number) and number.unit == Length.unit:
        return {name for name, metres in METRES.items() if metres is None}
    if isinstance(number, Number) and number.unit:
        own = {number.unit.lower()}
    else:  # what it counts is among the words that describe it
        own = set(re.findall(r"[a-z]+", f"{key.label} {key.meaning}".lower() if key else "")) - METRES.keys()
    return own | {name.removesuffix("s") for name in own} | (_DEGREES if own & _DEGREES else set())


def _shaped(form: Form, rows: list[list[float | str]], has_rows: bool) -> Any:
    """A number that stands alone is a list of one where the key takes nothing else, and so is a point."""
    listed = _list_in(form)
    if has_rows or (listed and not _takes_number(listed.item)):
        return [row[0] if len(row) == 1 and listed and _takes_number(listed.item) else row for row in rows]
    is_listed = listed is not None and listed.least <= 1 and not _takes_number(form)
    return rows[0] if len(rows[0]) > 1 or is_listed else rows[0][0]


def _list_in(form: Form) -> ListOf | None:
    return next((one for one in forms_of(form) if isinstance(one, ListOf)), None)


def _takes_number(form: Form) -> bool:
    return any(isinstance(one, Number | Numbers | Whole) for one in forms_of(form))
