"""Changes of keys, made so that the comments, the order and every other key stay as the user wrote them."""

import json
from collections.abc import Container, Iterator, Sequence
from contextlib import suppress
from copy import deepcopy
from typing import Any, NamedTuple

from sparsebeam.app.edits import splices
from sparsebeam.app.edits.places import places_in
from sparsebeam.formats.spec_file import Table, parse_tables
from sparsebeam.model.basics.errors import InputError, KeyPath

_WRONG_FORM = (KeyError, IndexError, TypeError, ValueError, RecursionError)


class Change(NamedTuple):
    """`path` holds keys and places in lists; the place after the last appends. A `value` of None deletes."""

    path: KeyPath
    value: Any


def edited(text: str, changes: Sequence[Change]) -> str:
    """A table that is left empty goes too, unless it is an entry of a list."""
    wanted, deleted = tables_in(text), [path for path, value in changes if value is None]
    with suppress(*_WRONG_FORM):
        text += "\n" * (text[-1:] not in ("\n", ""))
        for path, value in changes:
            _apply(wanted, path, value)
            text = _made(text, path, value, deleted)
        for holder in (path[:depth] for path in deleted for depth in range(len(path) - 1, 0, -1)):
            if isinstance(holder[-1], str) and value_at(wanted, holder) in ({}, []):
                _apply(wanted, holder, None)
                text = splices.removed(text, holder, keeps_comments=True)
        if fingerprint(tables_in(text)) == fingerprint(wanted):
            return text
    raise InputError("the specification has another form there; make this change in its text")


def tables_in(text: str) -> Table:
    """A text that states nothing yet has none."""
    is_blank = all(line.lstrip()[:1] in ("#", "") for line in text.split("\n"))
    return {} if is_blank else parse_tables(text)


def value_at(tables: Any, path: KeyPath) -> Any:
    """None where nothing is stated."""
    for key in path:
        if isinstance(tables, list) and isinstance(key, int):
            tables = tables[key] if 0 <= key < len(tables) else None
        else:
            tables = tables.get(key) if isinstance(tables, dict) else None
    return tables


def table_at(tables: Any, path: KeyPath) -> Table:
    return table if isinstance(table := value_at(tables, path), dict) else {}


def table_name(path: KeyPath) -> str:
    """That of the key which holds the table at this path, or the list of them. The top level has none."""
    return next((part for part in reversed(path) if isinstance(part, str)), "")


def fingerprint(value: Any) -> str:
    """The same for values that state the same, in any order of their keys and with 6 for 6.0."""
    return json.dumps(json.loads(json.dumps(value, default=str), parse_int=float), sort_keys=True)


def _apply(holder: Any, path: KeyPath, value: Any) -> None:
    key, rest = path[0], path[1:]
    kind: type = list if isinstance(key, int) else dict
    if not issubclass(type(holder), kind):
        raise TypeError
    if value_at(holder, (key,)) is None:
        if value is not None and isinstance(key, int):
            holder.append(_nested(rest, value))
        elif value is not None:
            holder[key] = _nested(rest, value)
    elif rest:
        _apply(holder[key], rest, value)
    elif value is None:
        del holder[key]
    else:
        holder[key] = deepcopy(value)


def _nested(path: KeyPath, value: Any) -> Any:
    for key in reversed(path):
        value = [value] if isinstance(key, int) else {key: value}
    return deepcopy(value)


def _made(text: str, path: KeyPath, value: Any, going: Container[KeyPath] = ()) -> str:
    if value is None:
        return splices.removed(text, path, keeps_comments=isinstance(path[-1], str))
    tables = tables_in(text)
    for depth in range(1, len(path) + 1):
        if value_at(tables, path[:depth]) is None:
            path, value = path[:depth], _nested(path[depth:], value)
            if (again := _taken_up(text, path)) is None:
                return splices.added(text, path, value, going)
            return _made(again, path, value)
    differences = dict(_differences(path, value_at(tables, path), value))
    written = {place.path for place in places_in(text) if place.kind != "header"}
    in_place = {own: new for own, new in differences.items() if own in written and new is not None}
    text = splices.replaced(text, in_place)
    for own, new in differences.items():
        if new is None or value_at(tables, own) is None:
            text = _made(text, own, new)
        elif own not in in_place:  # a table under a header becomes one value
            text = splices.added(_made(text, own, None), own, new)
    return text


def _taken_up(text: str, path: KeyPath) -> str | None:
    """Only where it would change the meaning of nothing else."""
    for again in splices.taken_up(text, path) if isinstance(path[-1], str) else ():
        with suppress(InputError):
            _apply(others := tables_in(again), path, None)
            if fingerprint(others) == fingerprint(tables_in(text)):
                return again
    return None


def _differences(path: KeyPath, old: Any, new: Any) -> Iterator[Change]:
    """The smallest, so that the comments within a list or a table stay. What is added comes before what goes."""
    if isinstance(old, dict) and isinstance(new, dict):
        for key in new | old:
            yield from _differences((*path, key), old.get(key), new.get(key))
    elif isinstance(old, list) and isinstance(new, list) and new:
        for place in [*range(len(new)), *reversed(range(len(new), len(old)))]:
            yield from _differences((*path, place), value_at(old, (place,)), value_at(new, (place,)))
    elif fingerprint(old) != fingerprint(new):
        yield Change(path, new)
