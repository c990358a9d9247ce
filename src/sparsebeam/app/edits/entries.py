"""Adding and removing a table that is optional, or an entry of a list of tables."""

from copy import deepcopy
from typing import Any

from sparsebeam.app.edits.alternatives import ALTERNATIVES, NO_FILE
from sparsebeam.app.edits.draft import Draft
from sparsebeam.app.edits.extent import Extent, extent_of
from sparsebeam.app.edits.text import Change, table_at, table_name, value_at
from sparsebeam.formats.spec_file import REPEATED, Table
from sparsebeam.model.basics.errors import InputError, KeyPath
from sparsebeam.model.keys.array import SIZE_KEYS
from sparsebeam.model.keys.forms import ListOf
from sparsebeam.model.keys.specification import SPECIFICATION
from sparsebeam.model.keys.table import inner_table

_DEMANDS = ("beam", *REPEATED)
_FIRST_VALUES: dict[str, Table] = {
    "feed": ALTERNATIVES["feed"].options["horn"].start({}),
    "coupling": {"file": NO_FILE},
    "interferer": {"angle": 40, "sigma": 1, "max_db": -40},
    "tolerance": {"amplitude_db": 0.5, "phase_deg": 3},
    "method": {"name": "auto"},
}


def added(draft: Draft, path: KeyPath) -> Draft:
    """The table at `path` as it was when it was removed, or one more entry of the list there."""
    if (key := SPECIFICATION.key_at(path)) is None or inner_table(key.form) is None:
        raise InputError("that key is not a table; reload the page")
    if path == ("pattern",):
        return _with_another_pattern(draft)
    if not isinstance(key.form, ListOf):
        table = value_at(draft.tables, path) or draft.aside.get((*path, "removed")) or _first(draft.tables, path)
        return draft.changed([Change(path, table)])
    return draft.changed([Change((*path, len(_entries(draft, path))), _first(draft.tables, path))])


def removed(draft: Draft, path: KeyPath) -> Draft:
    """Of several patterns, the demands of the last one go back to the top level."""
    if path[:-1] == ("pattern",) and len(_entries(draft, path[:-1])) == 1:
        return _without_patterns(draft)
    aside = {**draft.aside, (*path, "removed"): table_at(draft.tables, path)}
    after = draft.changed([Change(path, None)], **({"aside": aside} if isinstance(path[-1], str) else {}))
    left = _entries(after, ("pattern",)) if path[:-1] == ("pattern",) else []
    is_plain = len(left) == 1 and isinstance(left[0], dict) and left[0].keys() <= {*_DEMANDS}
    return _without_patterns(after) if is_plain else after


def in_first_pattern(draft: Draft) -> Draft:
    """Demands at the top level become those of a first pattern, unless there is one."""
    if "pattern" in draft.tables:
        return draft
    demands = {key: draft.tables[key] for key in _DEMANDS if key in draft.tables}
    return draft.changed([Change(("pattern", 0), demands), *(Change((key,), None) for key in demands)])


def _with_another_pattern(draft: Draft) -> Draft:
    """It starts with the demands of the last."""
    patterns = _entries(draft := in_first_pattern(draft), ("pattern",))
    last = table_at(patterns, (len(patterns) - 1,))
    return draft.changed([Change(("pattern", len(patterns)), {key: last[key] for key in _DEMANDS if key in last})])


def _without_patterns(draft: Draft) -> Draft:
    last = table_at(draft.tables, ("pattern", 0))
    demands = [Change((key,), last[key]) for key in _DEMANDS if key in last and key not in draft.tables]
    return draft.changed([Change(("pattern",), None), *demands])


def _entries(draft: Draft, path: KeyPath) -> list[Any]:
    return entries if isinstance(entries := value_at(draft.tables, path), list) else []


def _first(tables: Table, path: KeyPath) -> Table:
    """Values that suit the array, for the user to change."""
    name = table_name(path)
    array = table_at(tables, ("transmit" if path[0] == "transmit" else "array",))
    board, axis = extent_of(array), array.get("axis", "x") if array.get("shape") == "line" else None
    if name == "beam":
        return {"angle": 0} if axis == "x" else {"theta": 90 if axis == "z" else 0}
    if name == "view":
        return {"angle": [-90, 90]} if axis == "x" else {"theta": [0, 90]}
    if name == "scan":
        is_focused = "focus" in table_at(tables, ("beam",))
        return ALTERNATIVES[name].options["box" if is_focused else "angle" if axis == "x" else "cone"].start({})
    if name == "transmit":
        shape = array["shape"] if str(array.get("shape")) in SIZE_KEYS else "line"
        return {"shape": shape, SIZE_KEYS[shape]: board.stated_as(SIZE_KEYS[shape])}
    if name == "tile":
        across, up = {"x": (2, 1), "y": (1, 2)}.get(str(axis), (2, 2))
        return {"size": Extent(across / 2, up / 2).stated_as("size"), "count": [across, up], "spacing": 0.5}
    if name == "keep_out":
        x, y = board.middle[0] + board.width / 4 * (axis != "y"), board.middle[1] + board.height / 4 * (axis != "x")
        return {"centre": board.written([x, y]), "radius": board.written(min(board.width, board.height) / 10)}
    if name == "reach":
        return {"from": board.stated_as("centre"), "max": board.written(max(board.width, board.height))}
    return deepcopy(_FIRST_VALUES.get(name, {}))
