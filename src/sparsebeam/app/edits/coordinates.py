"""A region in other coordinates, always worked out from those that the user stated."""

import math
from typing import Any

from sparsebeam.app.edits.draft import Draft, Trace, trace_of
from sparsebeam.app.edits.text import Change, table_at
from sparsebeam.app.edits.typed import with_unit
from sparsebeam.formats.spec_file import Table
from sparsebeam.model.basics.errors import InputError, KeyPath, choice

# Each first coordinate, with the second that may stand beside it.
_SECONDS = {"off_axis": "phi", "u": "v", "angle": "", "w": "phi", "theta": "phi"}
_KEYS = (*_SECONDS, "phi", "v", "width")
_SINES = ("u", "w")
_PLACES = 6


def restated(draft: Draft, path: KeyPath, first: str) -> Draft:
    """The same angles from the pole or the beam, as sines or as degrees. The user is told if that is another region."""
    choice("the coordinate", first, _SECONDS)
    if not (table := table_at(draft.tables, path)):
        raise InputError("that region is no longer there; try again")
    if table.keys() & {"x", "y", "z", "off_focus"}:
        raise InputError("that region is one of points, which no angles can state; change it in the text")
    now = {key: table[key] for key in _KEYS if key in table}
    stated = trace_of(draft.restated, path, now).stated
    written = stated if _first_of(stated) == first else _converted(stated, first)
    for earlier in draft.restated:  # its first coordinate has been edited since, but the second is as it was left
        if earlier.path == path and _first_of(earlier.stated) == first != _first_of(stated):
            written |= {key: earlier.stated[key] for key in earlier.stated.keys() - now.keys() & {_SECONDS[first]}}
    name = f"{path[-2]} {path[-1] + 1}" if isinstance(path[-1], int) else f"the {path[-1]}"
    notice = (
        f"In {first}, {name} may cover other directions: check its numbers. "
        f"Choosing {_first_of(stated)} again brings it back as it was."
    )
    return draft.changed(
        [Change((*path, key), written.get(key)) for key in written | now],
        restated=(*(one for one in draft.restated if one.path != path), Trace(path, stated, written)),
        notice="" if _is_same(stated, first) else notice,
    )


def numbers_in(value: Any) -> list[float]:
    """Of a number or a list of them. Anything else has none."""
    listed = value if isinstance(value, list) else [value]
    return listed if all(type(one) in (int, float) and math.isfinite(one) for one in listed) else []


def _first_of(region: Table) -> str:
    return next((key for key in _SECONDS if key in region or (key == "u" and "v" in region)), "theta")


def _converted(stated: Table, first: str) -> Table:
    source = _first_of(stated)

    def converted(number: float) -> float:
        if first in _SINES and source not in _SINES:
            return math.sin(math.radians(min(max(number, -90), 90)))
        if source in _SINES and first not in _SINES:
            return math.degrees(math.asin(min(max(number, -1), 1)))
        return number

    value = stated.get(source, [-1, 1] if source == "u" else [0, 1 if source == "w" else 180])
    region = {key: stated[key] for key in (_SECONDS[first], "width") if key in stated}
    if source == "angle" and first in ("theta", "w"):
        region["phi"] = 0
    if not (numbers := numbers_in(value)):
        return {first: value} | region
    if len(numbers) == 1 and len(widths := numbers_in(stated.get("width"))) == 1:
        low, high = (converted(numbers[0] + side * widths[0] / 2) for side in (-1, 1))
        return {first: _tidy((low + high) / 2)} | region | {"width": _tidy(high - low)}
    points = [_tidy(converted(number)) for number in numbers]
    return {first: points if isinstance(value, list) else points[0]} | region


def _tidy(number: float) -> float | str:
    return with_unit(round(number, _PLACES))


def _is_same(stated: Table, first: str) -> bool:
    source = _first_of(stated)
    if {source, first} == {"angle", "theta"}:
        return source == "angle" or stated.get("phi") == 0
    is_in_front = source in stated and all(0 <= number <= 90 for number in numbers_in(stated[source]))
    return source == first or ({source, first} == {"theta", "w"} and is_in_front)
