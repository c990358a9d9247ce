"""Which field a message is about. The product's messages name their key, as the specification spells it."""

import re
from collections.abc import Mapping
from typing import Any

_PATTERN = re.compile(r'pattern (?:"(.*?)"|(\d+)): ')
_SUBJECT = re.compile(
    r"\b(?P<kind>mask|null|interferer) (?P<number>\d+)\b(?:: (?P<key>\w+))?"
    r"|(?<![\w'])(?P<dotted>(?:array|transmit|beam|view|scan|tolerance|method)(?:\.\w+)+)"
    r"|^\[?(?P<first>goal|frequency|wave_speed|sample_rate|band|array|transmit|beam|view|scan|tolerance|method)\b"
)
_OF_A_PATTERN = ("beam", "mask", "null", "interferer")


def located(message: str, tables: Mapping[str, Any] | None) -> dict[str, Any]:
    """With the `path` of its key, as far as that is known, or the `line` of a fault in the TOML."""
    line = re.match(r"line (\d+), ", message) if tables is None else None
    path = [] if tables is None else _path(message, tables)
    return {"text": message, "path": path, "line": line and int(line[1])}


def _path(message: str, tables: Mapping[str, Any]) -> list[str | int]:
    within: list[str | int] = []
    if pattern := _PATTERN.match(message):
        names = [one.get("name") if isinstance(one, Mapping) else None for one in tables.get("pattern", ())]
        place = names.index(pattern[1]) if pattern[1] and pattern[1] in names else int(pattern[2] or 1) - 1
        within, message = ["pattern", place], message[pattern.end() :]
    if any(message.startswith(name) for name in _pattern_files(tables)):
        return ["array", "element"]
    if (found := _SUBJECT.search(message)) is None:
        return within
    path: list[str | int] = [*(found["dotted"] or found["first"] or found["kind"]).split(".")]
    if found["kind"]:
        path += [int(found["number"]) - 1, *filter(None, [found["key"]])]
    return within * (path[0] in _OF_A_PATTERN) + path


def _pattern_files(tables: Mapping[str, Any]) -> list[str]:
    """A fault in one of these begins with its name."""
    element = array.get("element") if isinstance(array := tables.get("array"), Mapping) else None
    named = element.get("files", element.get("file")) if isinstance(element, Mapping) else None
    return [name.partition("*")[0] for name in (named if isinstance(named, list) else [named]) if isinstance(name, str)]
