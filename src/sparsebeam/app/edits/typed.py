"""What is typed into a field of the form, as a value of its key."""

import json
import math
import re
from contextlib import suppress
from typing import Any

from sparsebeam.formats.units import plain, quantity
from sparsebeam.model.basics.errors import InputError
from sparsebeam.model.demands.scaling import POINT_LENGTHS
from sparsebeam.model.keys.array import ARRAY
from sparsebeam.report.words import HERTZ

_SEPARATOR = re.compile(r"\s*(?:[,×*]|[xX](?=\s*[-+.\d]))\s*|\s+(?:to|by)\s+|(?<=\d)\s+(?=[-+.\d])")
_DEGREES = ("°", "deg", "degree", "degrees")
# By the last word of a key: the units that it has anyway, so that the specification leaves them out.
_OWN_UNITS = dict.fromkeys(
    ("angle", "theta", "phi", "axis", "sigma", "width", "deg", "polarisation", "rotations"), _DEGREES
) | {
    "db": ("db",),
    "dbi": ("dbi",),
    "bits": ("bit", "bits"),
    "count": ("elements",),
}
_LENGTHS = (*ARRAY.lengths, *POINT_LENGTHS, "position")
# A smaller number is more likely gigahertz, megahertz or kilohertz.
_LEAST_BARE_HZ = {"frequency": 1e6, "sample_rate": 1e3}


def typed_value(key: str, text: str) -> Any:
    """None for an empty field. What is not understood stays text, and the specification's reader says what is wrong."""
    if not (text := text.strip()) or key == "file":
        return text or None
    text = plain(text).removesuffix("m/s").strip() if key == "wave_speed" else plain(text)
    with suppress(ValueError, RecursionError):
        if text.startswith("[") and "null" not in text:
            return json.loads(text, parse_constant=str)
    rows = [[quantity(item) for item in _SEPARATOR.split(row.strip())] for row in text.strip("[]").split(";")]
    read = [[item for item in row if item is not None and math.isfinite(item[0])] for row in rows]
    if read != rows:
        return text
    units = {unit for row in read for _, unit in row if unit}
    if key == "band" and len(read) == 1 and units:
        spelt = {name.lower(): name for name in HERTZ}
        ends = [(number, unit or _sole(units, text)) for number, unit in read[0]]
        return [with_unit(number, spelt.get(unit, unit)) for number, unit in ends]
    if key in _LEAST_BARE_HZ:
        return _frequency(key, text, read[0][0][0]) if not units and len(read[0]) == 1 else text
    if key not in _LENGTHS and not units <= set(_OWN_UNITS.get(key.rpartition("_")[2], ())):
        return text
    shared = _sole(units, text) if key in _LENGTHS and not all(unit for row in read for _, unit in row) else ""
    values = [[with_unit(number, (unit or shared) * (key in _LENGTHS)) for number, unit in row] for row in read]
    return values if len(values) > 1 else values[0] if len(values[0]) > 1 or key == "rotations" else values[0][0]


def with_unit(number: float, unit: str = "") -> float | str:
    """As people write it in a specification: a whole number has no point."""
    number = int(number) if float(number).is_integer() and abs(number) < 1e15 else number
    return f"{number} {unit}" if unit else number


def _sole(units: set[str], text: str) -> str:
    """The unit of a number that has none."""
    if len(units) > 1:
        raise InputError(f"{text!r:.60} has several units, and a number with none; give each number its unit")
    return min(units, default="")


def _frequency(key: str, text: str, number: float) -> float | str:
    if 0 < number < _LEAST_BARE_HZ[key]:
        raise InputError(f"is that {text} GHz, MHz, kHz or Hz? Type the unit after the number")
    return with_unit(number)
