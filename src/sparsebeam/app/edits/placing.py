"""Another shape of an array, or another way to place its elements. What each puts out is kept for the way back."""

from collections.abc import Mapping
from typing import Any

from sparsebeam.app.board.units import board_units
from sparsebeam.app.edits.alternatives import NO_FILE, SITES
from sparsebeam.app.edits.draft import Draft
from sparsebeam.app.edits.extent import Extent, extent_of
from sparsebeam.app.edits.shorthand import changes_to
from sparsebeam.app.edits.text import table_at
from sparsebeam.formats.spec_file import Table
from sparsebeam.model.basics.errors import KeyPath, choice
from sparsebeam.model.basics.thresholds import MAX_ELEMENTS
from sparsebeam.model.keys.array import SIZE_KEYS

_OUTLINE_KEYS = ("shape", "axis", *dict.fromkeys(SIZE_KEYS.values()))
_LATTICE_KEYS = ("grid", "count", "spacing", "lattice")
_FILE_KEYS = SITES.options["file"].names
_UNIFORM_SHAPES = ("line", "rectangle")
_ROUND_SHAPES = ("circle", "rings")  # which have no lattice
_USUAL_PITCH_WL = 0.5
_USUAL_SIDE_COUNT, _MOST_SIDE_COUNT = 8, 32


def reshaped(draft: Draft, path: KeyPath, shape: str) -> Draft:
    """As the array at `path` was when it last had this shape, or else as wide as it is now."""
    choice(f"{path[-1]}.shape", shape, SIZE_KEYS)
    old = _placing(draft, path)
    if shape == old.get("shape"):
        return draft
    earlier = draft.aside.get((*path, "shape", shape), {})
    lattice = _lattice_on(shape, old)
    if earlier and _lattice_on(str(old.get("shape")), earlier) == _only(old, _LATTICE_KEYS):
        lattice = _only(earlier, _LATTICE_KEYS)
    outline = _only(earlier, _OUTLINE_KEYS) or {"shape": shape}
    if SIZE_KEYS[shape] not in outline and "spacing" not in lattice and not ("file" in old and earlier):
        outline = _outline(shape, old)
    if "radius" in outline and "radius" in old:  # among the round shapes, the one on screen is meant
        outline["radius"] = old["radius"]
    return _placed(draft, path, outline | lattice | _only(old, _FILE_KEYS), ("shape", str(old.get("shape"))))


def with_sites(draft: Draft, path: KeyPath, kind: str) -> Draft:
    """`kind` is an option of `SITES`. The shape stays if it can."""
    old = _placing(draft, path)
    if kind == (old_kind := SITES.chosen_in(old)):
        return draft
    earlier, shape = draft.aside.get((*path, "sites", kind), {}), str(old.get("shape", "rectangle"))
    if kind == "file":
        new = (earlier or {"file": NO_FILE}) | _only(old, _FILE_KEYS)
    elif {kind, old_kind} == {"free", "grid"} and "shape" in old and shape not in _ROUND_SHAPES:
        new = _only(old, (*_OUTLINE_KEYS, "count"))
        if kind == "grid":
            new |= _lattice_on(shape, _only(earlier, ("grid", "lattice"))) or {"grid": _USUAL_PITCH_WL}
    elif earlier and (old_kind == "file" or _shape_for(old_kind, str(earlier.get("shape"))) == shape):
        new = earlier
    else:
        new = _first_sites(kind, _shape_for(kind, shape), old, board_units(draft.tables)["sizes"])
    return _placed(draft, path, new, ("sites", old_kind))


def _shape_for(kind: str, shape: str) -> str:
    """The nearest that can have such sites."""
    if shape not in SIZE_KEYS or (kind == "uniform" and shape not in _UNIFORM_SHAPES):
        return "rectangle"
    return "disc" if kind == "grid" and shape in _ROUND_SHAPES else shape


def _first_sites(kind: str, shape: str, old: Table, unit_sizes: Mapping[str, float]) -> Table:
    axis = _only(old, ("axis",)) if shape == "line" else {}
    if kind == "uniform":
        pitch = old.get("grid", _USUAL_PITCH_WL)
        uniform = {"count": _counts(extent_of(old), extent_of({"size": pitch}), unit_sizes), "spacing": pitch}
        return {"shape": shape} | axis | _lattice_on(shape, uniform | _only(old, ("lattice",)))
    is_sized = shape == old.get("shape") and SIZE_KEYS[shape] in old
    outline = _only(old, _OUTLINE_KEYS) if is_sized else _outline(shape, old) | axis
    return outline | ({"grid": old.get("spacing", _USUAL_PITCH_WL)} if kind == "grid" else {})


def _counts(board: Extent, cell: Extent, unit_sizes: Mapping[str, float]) -> list[int]:
    """Along x and y, to fill the board."""
    if not {board.unit, cell.unit} <= unit_sizes.keys() or min(cell.width, cell.height) <= 0:
        return [_USUAL_SIDE_COUNT] * 2
    scale = unit_sizes[board.unit] / unit_sizes[cell.unit]
    cells = (scale * board.width / cell.width, scale * board.height / cell.height)
    return [int(min(max(round(count, 6), 1), MAX_ELEMENTS)) + 1 for count in cells]


def _outline(shape: str, old: Table) -> Table:
    key = SIZE_KEYS[shape]
    return {"shape": shape, key: extent_of(old)._replace(middle=(0, 0)).stated_as(key)}


def _lattice_on(shape: str, old: Table) -> Table:
    """Its count and lattice, as nearly as this shape can have them."""
    lattice = _only(old, _LATTICE_KEYS)
    if "spacing" in lattice and shape not in _UNIFORM_SHAPES:
        lattice = {"grid": lattice["spacing"]} | _only(lattice, ("lattice",))
    if shape in _ROUND_SHAPES:
        return _only(lattice, ("count",))
    if shape == "line":
        return {key: _first_of(value) for key, value in lattice.items() if key != "lattice"}
    if "spacing" in lattice and type(count := lattice.get("count")) is int:
        lattice["count"] = [min(count, _MOST_SIDE_COUNT)] * 2
    return lattice


def _first_of(value: Any) -> Any:
    return value[0] if isinstance(value, list) and value else value


def _only(table: Table, keys: tuple[str, ...]) -> Table:
    return {key: table[key] for key in keys if key in table}


def _placing(draft: Draft, path: KeyPath) -> Table:
    return _only(table_at(draft.tables, path), (*_OUTLINE_KEYS, *_LATTICE_KEYS, *_FILE_KEYS))


def _placed(draft: Draft, path: KeyPath, new: Table, left: tuple[str, str]) -> Draft:
    """`left` names what the array has had until now."""
    old = _placing(draft, path)
    others = {key: value for key, value in table_at(draft.tables, path).items() if key not in old}
    return draft.changed(changes_to(draft.tables, path, new | others), aside={**draft.aside, (*path, *left): old})
