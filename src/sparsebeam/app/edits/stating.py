"""A value or a choice from the form, with the other keys that must follow it."""

from collections.abc import Sequence
from typing import Any

from sparsebeam.app.edits.alternatives import ALTERNATIVES, DIRECTIONS, REGION, SITES, VIEW, Alternatives
from sparsebeam.app.edits.coordinates import restated
from sparsebeam.app.edits.draft import Draft
from sparsebeam.app.edits.element import is_built_in, with_element_key
from sparsebeam.app.edits.entries import in_first_pattern
from sparsebeam.app.edits.placing import reshaped, with_sites
from sparsebeam.app.edits.shorthand import changes_to, in_full, main_key
from sparsebeam.app.edits.text import Change, table_name, value_at
from sparsebeam.app.edits.typed import forms_of
from sparsebeam.formats.folders import by_number
from sparsebeam.formats.spec_file import ARRAYS
from sparsebeam.model.basics.errors import InputError, KeyPath, choice
from sparsebeam.model.keys.forms import File, ListOf
from sparsebeam.model.keys.specification import SPECIFICATION

_AMONG_DIRECTIONS = "directions"  # under which any of them is set aside


def stated(draft: Draft, path: KeyPath, value: Any) -> Draft:
    """None deletes."""
    holder, key = path[:-1], str(path[-1])
    if value is not None and holder[:1] == ("pattern",):
        draft = in_first_pattern(draft)
    if value is not None and (option := _option_marked_by(draft, path)):
        draft = chosen(draft, holder, option)
    table, name = in_full(draft.tables, holder), table_name(holder)
    if name in ARRAYS and key == "shape" and value is not None:
        return reshaped(draft, holder, value)
    if name in ARRAYS and key == "fixed" and table.get("shape") != "line" and _is_flat_list(value):
        value = [value]  # only a line has positions of one length
    if name == "element" and is_built_in(table):
        return with_element_key(draft, holder, key, value)
    if main_key(SPECIFICATION.key_at(holder)):
        table = {own: item for own, item in (table | {key: value}).items() if item is not None}
        return draft.changed(changes_to(draft.tables, holder, table))
    return draft.changed([Change(path, value)])


def chosen(draft: Draft, path: KeyPath, option: str) -> Draft:
    """The table at `path` with this one of its alternatives, as it last had that, and with no key of another."""
    alternatives = ALTERNATIVES[choice("the table", table_name(path), ALTERNATIVES)]
    choice(alternatives.label.lower(), option, alternatives.options)
    old = alternatives.chosen_in(in_full(draft.tables, path))
    if option == old:
        return draft
    if alternatives is SITES:
        return with_sites(draft, path, option)
    if option not in DIRECTIONS or alternatives not in (REGION, VIEW):
        return _switched(draft, path, alternatives, option)
    return restated(draft if old in DIRECTIONS else _switched(draft, path, alternatives, option), path, option)


def with_files(draft: Draft, path: KeyPath, names: Sequence[str]) -> Draft:
    """The key at `path` names these, unless it has a pattern of names that may be waiting for them."""
    forms = forms_of(key.form) if (key := SPECIFICATION.key_at(path)) else ()
    if not any(isinstance(form, File) for form in forms):
        raise InputError("that key names no file; reload the page")
    if not any(isinstance(form, ListOf) for form in forms):
        return stated(draft, path, names[0])
    old = value_at(draft.tables, path)
    is_pattern = isinstance(old, str) and ("*" in old or "{file}" in old)
    return draft if is_pattern else stated(draft, path, sorted(names, key=by_number))


def _option_marked_by(draft: Draft, path: KeyPath) -> str | None:
    """Where a value of this key would clash with what its table has. A region is worked out anew only when asked."""
    alternatives = ALTERNATIVES.get(table_name(path[:-1]))
    table = in_full(draft.tables, path[:-1])
    if alternatives is None or alternatives in (REGION, VIEW) or not (old := alternatives.chosen_in(table)):
        return None
    if old == "free" and path[-1] != "file" and (path[-1] == "grid" or "count" in table):
        return None
    return next((name for name, option in alternatives.options.items() if path[-1] in option.marks), None)


def _switched(draft: Draft, path: KeyPath, alternatives: Alternatives, name: str) -> Draft:
    def place_of(option: str) -> KeyPath:
        is_direction = alternatives in (REGION, VIEW) and option in DIRECTIONS
        return (*path, "option", _AMONG_DIRECTIONS if is_direction else option)

    old, option = in_full(draft.tables, path), alternatives.options[name]
    old_name = alternatives.chosen_in(old)
    own = {key: value for key, value in old.items() if key in alternatives.names}
    # A polarisation goes from one file to the next, but a built-in pattern has other ones.
    shared = {key: value for key, value in own.items() if key in option.names and option.marks}
    new = draft.aside.get(place_of(name), option.start(old) | shared)
    others = {key: value for key, value in old.items() if key not in own}
    changes = changes_to(draft.tables, path, new | others)
    return draft.changed(changes, aside={**draft.aside, place_of(old_name): own})


def _is_flat_list(value: Any) -> bool:
    return isinstance(value, list) and bool(value) and not any(isinstance(item, list) for item in value)
