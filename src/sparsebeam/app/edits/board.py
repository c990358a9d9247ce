"""Another shape, table of sites or element. What each takes the place of is kept for the way back."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from sparsebeam.app.edits.draft import Draft
from sparsebeam.app.edits.text import Change, table_at, value_at
from sparsebeam.app.edits.typed import with_unit
from sparsebeam.formats.folders import by_number
from sparsebeam.formats.layouts import TABLE_OPTIONS
from sparsebeam.formats.spec_file import Table
from sparsebeam.formats.units import quantity
from sparsebeam.model.basics.errors import choice
from sparsebeam.model.elements.element import BUILT_IN, LevelDipole
from sparsebeam.model.keys.array import SIZE_KEYS

FROM_FILE = "file"  # among the shapes

_SHAPE_KEYS = ("shape", "axis", *dict.fromkeys(SIZE_KEYS.values()), "file", *TABLE_OPTIONS)
_LATTICE_KEYS = ("grid", "count", "spacing", "lattice")
_PLACING_KEYS = (*_SHAPE_KEYS, *_LATTICE_KEYS)
_ELEMENT_SOURCES = ("file", "files", "stored", "name", "q", "cross_db", "radius", "size")
_POLARISATION_KEYS = ("polarisation", "cross_db")
_USUAL_SIDE_WL = 6.0


def reshaped(draft: Draft, shape: str) -> Draft:
    """As the board was when it last had this shape, or else as wide as it is now."""
    array = table_at(draft.tables, ("array",))
    choice("array.shape", shape, dict.fromkeys([*SIZE_KEYS, *draft.boards, _shape_of(array)]))
    if shape == _shape_of(array):
        return draft
    keeps_lattice = FROM_FILE not in (shape, _shape_of(array)) and array.keys() & _LATTICE_KEYS
    board = dict(draft.boards.get(shape) or {"shape": shape, SIZE_KEYS[shape]: _size(array, SIZE_KEYS[shape])})
    if "radius" in board and "radius" in array:  # among the round shapes, the one on screen is meant
        board["radius"] = array["radius"]
    return _placed(draft, board, _SHAPE_KEYS if keeps_lattice else _PLACING_KEYS)


def with_sites(draft: Draft, name: str) -> Draft:
    """The table replaces whatever else said where the elements sit. Settings for an earlier table stay."""
    if _shape_of(table_at(draft.tables, ("array",))) == FROM_FILE:
        return draft.changed([Change(("array", "file"), name)])
    return _placed(draft, {"file": name}, [key for key in _PLACING_KEYS if key not in TABLE_OPTIONS])


def with_chosen_element(draft: Draft, element: Any) -> Draft:
    """A built-in pattern takes over the polarisation of the last, unless it has one of its own."""
    earlier = table_at(draft.tables, ("array", "element"))
    is_shape = isinstance(element, str) and not isinstance(BUILT_IN.get(element), LevelDipole)
    if is_shape and "name" in earlier and "polarisation" in earlier:
        element = {"name": element} | {key: earlier[key] for key in _POLARISATION_KEYS if key in earlier}
    return with_element(draft, element)


def polarised(draft: Draft, polarisation: Any) -> Draft:
    """Of a built-in pattern, which is a bare name where it has no other key. None leaves it a scalar."""
    path = ("array", "element")
    if not (table := table_at(draft.tables, path)):
        name = value_at(draft.tables, path) or "isotropic"
        return draft.changed([Change(path, {"name": name, "polarisation": polarisation})] if polarisation else [])
    if polarisation:
        return draft.changed([Change((*path, "polarisation"), polarisation)])
    rest = {key: value for key, value in table.items() if key not in _POLARISATION_KEYS}
    return with_element(draft, rest["name"] if rest.keys() == {"name"} else rest)


def with_element(draft: Draft, element: Any) -> Draft:
    earlier = table_at(draft.tables, ("array", "element"))
    elements = tuple(one for one in (*draft.elements, earlier) if one and one != element)
    return draft.changed([Change(("array", "element"), element)], elements=elements)


def with_pattern_files(draft: Draft, names: Sequence[str]) -> Draft:
    """One file is shared by all sites, and several are one for each. Settings for an earlier file stay."""
    earlier = table_at(draft.tables, ("array", "element"))
    settings = {key: value for key, value in earlier.items() if key not in _ELEMENT_SOURCES}
    files = {"file": names[0]} if len(names) == 1 else {"files": sorted(names, key=by_number)}
    return with_element(draft, files | settings)


def _shape_of(array: Table) -> str:
    return FROM_FILE if "file" in array else str(array.get("shape", ""))


def _placed(draft: Draft, board: Table, keys: Sequence[str]) -> Draft:
    array = table_at(draft.tables, ("array",))
    earlier = {key: array[key] for key in _PLACING_KEYS if key in array}
    changes = [Change(("array", key), board[key]) for key in keys if key in board]
    changes += [Change(("array", key), None) for key in keys if key in array and key not in board]
    return draft.changed(changes, boards={**draft.boards, **({_shape_of(array): earlier} if _shape_of(array) else {})})


def _size(array: Table, key: str) -> Any:
    x, y, unit = _sides(array)
    corners = [[-x / 2, -y / 2], [x / 2, -y / 2], [x / 2, y / 2], [-x / 2, y / 2]]
    return _lengths({"length": x, "size": [x, y], "radius": min(x, y) / 2, "vertices": corners}[key], unit)


def _lengths(numbers: Any, unit: str) -> Any:
    if isinstance(numbers, list):
        return [_lengths(number, unit) for number in numbers]
    return with_unit(float(f"{numbers:.10g}"), unit)


def _sides(array: Table) -> tuple[float, float, str]:
    """Of the box round the board, and their unit. Usual ones where it states no size in one unit."""
    key = SIZE_KEYS.get(str(array.get("shape")), "")
    read = [quantity(str(length)) for length in np.array(array.get(key), object).flat]
    lengths = [length for length in read if length is not None]
    units = {unit for number, unit in lengths if number}
    if lengths != read or len(units) != 1 or (key == "vertices" and len(lengths) % 2):
        return _USUAL_SIDE_WL, _USUAL_SIDE_WL, ""
    numbers = np.array([number for number, _ in lengths]) * (2 if key == "radius" else 1)
    sides = np.ptp(numbers.reshape(-1, 2), axis=0) if key == "vertices" else numbers
    return sides[0], sides[-1], units.pop()
