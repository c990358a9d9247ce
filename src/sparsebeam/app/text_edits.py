"""Changes from the form and the plots, made in the specification's text so that its comments and other keys stay."""

import tomllib
from collections.abc import Callable, Mapping, MutableMapping, MutableSequence, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import tomlkit
from tomlkit.exceptions import TOMLKitError

from sparsebeam.formats.folders import by_number
from sparsebeam.formats.spec_file import parse_tables
from sparsebeam.formats.spec_writer import toml_text, toml_value
from sparsebeam.model.array import SIZE_KEYS
from sparsebeam.model.errors import InputError

_PLACING_KEYS = ("shape", "axis", "grid", "count", "spacing", "lattice", *SIZE_KEYS.values())
_WRONG_FORM = (KeyError, IndexError, TypeError, AttributeError, ValueError, TOMLKitError)


class Change(NamedTuple):
    """`path` holds keys and places in lists; the place after the last appends. A `value` of None deletes."""

    path: Sequence[str | int]
    value: Any


def edited(text: str, changes: Sequence[Change]) -> str:
    tables = _tables(text)
    try:
        for change in changes:
            _apply(tables, change, lambda _, value: value)
        plain = toml_text(tables)
    except _WRONG_FORM:
        raise InputError("the specification has another form there; make this change in its text") from None
    with suppress(*_WRONG_FORM):
        document = tomlkit.parse(text)
        for change in changes:
            _apply(document, change, toml_value)
        # tomlkit cannot edit every way of writing a table. Then the keys are kept, and only the comments are lost.
        if repr(_sorted(tomllib.loads(kept := document.as_string()))) == repr(_sorted(tables)):
            return kept
    return plain


def with_sites(text: str, name: str) -> str:
    """The table replaces whatever else said where the elements sit."""
    if _array(text).get("file") == name:
        return text
    return edited(text, [*(Change(("array", key), None) for key in _PLACING_KEYS), Change(("array", "file"), name)])


def with_element(text: str, names: Sequence[str]) -> str:
    """One file is shared by all sites, and several are one for each. Settings for an earlier file stay."""
    earlier = element if isinstance(element := _array(text).get("element"), Mapping) else {}
    settings = {key: value for key, value in earlier.items() if key not in ("file", "files", "stored", "name", "q")}
    files = {"file": names[0]} if len(names) == 1 else {"files": sorted(names, key=by_number)}
    return edited(text, [Change(("array", "element"), files | settings)])


def _tables(text: str) -> dict[str, Any]:
    return parse_tables(text) if text.strip() else {}


def _array(text: str) -> Mapping[str, Any]:
    return array if isinstance(array := _tables(text).get("array"), Mapping) else {}


def _apply(holder: Any, change: Change, written: Callable[[Any, Any], Any]) -> None:
    """A table or a list that a deletion leaves empty goes too, unless it is an entry of a list."""
    (key, *rest), value = change
    kind: type = MutableSequence if isinstance(key, int) else MutableMapping
    if not issubclass(type(holder), kind):
        raise TypeError
    is_there = 0 <= key < len(holder) if isinstance(key, int) else key in holder
    if rest and is_there:
        _apply(holder[key], Change(rest, value), written)
        if value is None and isinstance(key, str) and not holder[key]:
            del holder[key]
    elif value is None:
        if is_there:
            del holder[key]
    else:
        for inner in reversed(rest):
            value = [value] if isinstance(inner, int) else {inner: value}
        if isinstance(key, int) and not is_there:
            holder.append(written(key, value))
        else:
            holder[key] = written(key, value)


def _sorted(value: Any) -> Any:
    if isinstance(value, Mapping):
        return sorted((key, _sorted(item)) for key, item in value.items())
    return [_sorted(item) for item in value] if isinstance(value, list) else value
