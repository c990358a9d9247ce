"""The keys of a built-in element, which rest on each other. What one puts out is kept for the way back."""

from typing import Any

from sparsebeam.app.edits.alternatives import ALTERNATIVES
from sparsebeam.app.edits.draft import Draft
from sparsebeam.app.edits.shorthand import changes_to, in_full
from sparsebeam.app.edits.text import table_at
from sparsebeam.formats.spec_file import Table
from sparsebeam.model.basics.errors import KeyPath
from sparsebeam.model.elements.element import BUILT_IN, LevelDipole
from sparsebeam.model.keys.array import ARRAY
from sparsebeam.model.keys.element import ELEMENT
from sparsebeam.model.keys.table import without_markup

OWN_KEYS = {"cosine": ("q",), "piston": ("radius", "size")}
_POLARISATION_KEYS = ("polarisation", "cross_db")
_FIRST_PISTON = {"radius": 0.25}


def is_built_in(element: Table) -> bool:
    return ALTERNATIVES["element"].chosen_in(element) == "built-in"


def has_own_polarisation(name: Any) -> bool:
    return isinstance(BUILT_IN.get(str(name)), LevelDipole)


def default_name(tables: Table, path: KeyPath) -> str:
    """A table that names no pattern has none, unless it has the cosine's exponent."""
    if not (table := table_at(tables, path)) or "name" in table:
        return without_markup(ARRAY.by_name["element"].default)
    return without_markup(ELEMENT.by_name["name"].default) if "q" in table else ""


def name_of(tables: Table, path: KeyPath) -> str:
    return str(in_full(tables, path).get("name", default_name(tables, path)))


def with_element_key(draft: Draft, path: KeyPath, key: str, value: Any) -> Draft:
    """Of the built-in element at `path`. None deletes."""
    if key == "name":
        return _renamed(draft, path, str(value or default_name(draft.tables, path)))
    old = in_full(draft.tables, path)
    new = old | {key: value}
    aside, place = draft.aside, (*path, "polarisation", "")
    if key == "polarisation" and value is None:
        aside = {**aside, place: {"cross_db": new.pop("cross_db")} if "cross_db" in new else {}}
    elif key == "polarisation" and key not in old:
        new |= {name: kept for name, kept in aside.get(place, {}).items() if name not in new}
    new = {name: kept for name, kept in new.items() if kept is not None}
    if not ("q" in new and "q" in old) and (pattern := name_of(draft.tables, path)):
        new = {"name": pattern} | new
    return draft.changed(changes_to(draft.tables, path, new), aside=aside)


def _renamed(draft: Draft, path: KeyPath, name: str) -> Draft:
    """A pattern takes over the polarisation of the last, unless either has one of its own."""
    old, old_name = in_full(draft.tables, path), name_of(draft.tables, path)
    if name == old_name:
        return draft
    earlier = draft.aside.get((*path, "name", name), {"name": name} | (_FIRST_PISTON if name == "piston" else {}))
    new = dict(earlier) or {"name": name}
    if not has_own_polarisation(name) and not has_own_polarisation(old_name):
        new = {key: value for key, value in new.items() if key not in _POLARISATION_KEYS}
        new |= {key: old[key] for key in _POLARISATION_KEYS if key in old}
    known = {"name", *_POLARISATION_KEYS, *OWN_KEYS.get(old_name, ())}
    new |= {key: value for key, value in old.items() if key not in known}
    changes = changes_to(draft.tables, path, new or {"name": name})
    return draft.changed(changes, aside={**draft.aside, (*path, "name", old_name): old})
