"""Where each table, key and value stands in a TOML text, which must be one that the product reads."""

import re
import tomllib
from typing import Literal, NamedTuple

from sparsebeam.model.basics.errors import KeyPath

_STRING = r""""(?:[^"\\\n]|\\.)*"|'[^'\n]*\'"""
_LONG_STRING = r'"""(?:[^\\]|\\.)*?"{3,5}' r"|'''.*?'{3,5}"
_PART = re.compile(rf"[\w-]+|{_STRING}")
_KEY = rf"(?:{_PART.pattern})(?:\s*\.\s*(?:{_PART.pattern}))*"
_HEADER = re.compile(rf"\[(\[?)\s*({_KEY})\s*\]\]?")
_ASSIGNMENT = re.compile(rf"({_KEY})\s*=\s*")
_SCALAR = re.compile(rf"{_LONG_STRING}|{_STRING}|[“„‘][^\n]*?[”“’]|[^,\]}}#\n]*[^,\]}}#\s]", re.DOTALL)
_GAP = re.compile(r"(?:[\s,]+|#.*)*")


class Place(NamedTuple):
    """A table's header, a key that starts a line, or an item within brackets or braces.

    `holder` is the path of the header, list or braces under which it is written.
    """

    kind: Literal["header", "line", "item"]
    path: KeyPath
    holder: KeyPath
    start: int
    value_start: int
    end: int

    def is_under(self, path: KeyPath) -> bool:
        return self.path[: len(path)] == path


def places_in(text: str) -> list[Place]:
    """In the order of their ends, so a list follows its items."""
    places: list[Place] = []
    lengths: dict[KeyPath, int] = {}
    table: KeyPath = ()
    at = 0
    while (at := _past_gap(text, at)) < len(text):
        if header := _HEADER.match(text, at):
            table = _table_path(_parts(header[2]), bool(header[1]), lengths)
            places.append(Place("header", table, (), at, at, header.end()))
        else:
            places += _assigned(text, at, "line", table)
        at = places[-1].end
    return places


def _table_path(parts: KeyPath, appends: bool, lengths: dict[KeyPath, int]) -> KeyPath:
    """A header speaks of the last entry of each list of tables on its way."""
    path: KeyPath = ()
    for depth, part in enumerate(parts, 1):
        path += (part,)
        if appends and depth == len(parts):
            lengths[path] = lengths.get(path, 0) + 1
        if path in lengths:
            path += (lengths[path] - 1,)
    return path


def _assigned(text: str, at: int, kind: Literal["line", "item"], holder: KeyPath) -> list[Place]:
    key = _expected(_ASSIGNMENT, text, at)
    return _valued(text, Place(kind, holder + _parts(key[1]), holder, at, key.end(), key.end()))


def _valued(text: str, place: Place) -> list[Place]:
    """The items of the value that starts at this place, and then the place with its end."""
    at, opening = place.value_start, text[place.value_start]
    if opening not in "[{":
        return [place._replace(end=_expected(_SCALAR, text, at).end())]
    items: list[Place] = []
    at, count = at + 1, 0
    while text[at := _past_gap(text, at)] not in "]}":
        if opening == "{":
            items += _assigned(text, at, "item", place.path)
        else:
            items += _valued(text, Place("item", (*place.path, count), place.path, at, at, at))
        at, count = items[-1].end, count + 1
    return [*items, place._replace(end=at + 1)]


def _parts(key: str) -> KeyPath:
    return tuple(tomllib.loads(f"key = {part}")["key"] if part[0] in "\"'" else part for part in _PART.findall(key))


def _past_gap(text: str, at: int) -> int:
    return _expected(_GAP, text, at).end()


def _expected(pattern: re.Pattern[str], text: str, at: int) -> re.Match[str]:
    if (found := pattern.match(text, at)) is None:
        raise ValueError(f"not TOML at character {at}")
    return found
