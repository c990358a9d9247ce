"""Putting one value into a TOML text, or taking one out. Every other character stays as it is.

tomlkit is of no use here: it gathers the entries of a list of tables, and leaves their comments behind.
"""

import re
from collections.abc import Container, Iterator, Mapping
from contextlib import suppress
from typing import Any

import tomlkit

from sparsebeam.app.edits.places import Place, places_in
from sparsebeam.formats.spec_writer import toml_value
from sparsebeam.model.basics.errors import KeyPath

# A key that has a comment is not deleted but set aside under these marks, and taken up again when it has a value.
_ASIDE, _ASIDE_GOES_ON = "#~ ", "#~~ "
_SET_ASIDE = re.compile(rf"^{_ASIDE}.*(?:\n{_ASIDE_GOES_ON}.*)*", re.MULTILINE)
_REST_OF_LINE = re.compile(r"[^\S\n]*(,?)[^\S\n]*(#.*)?\n")
_COMMENT_LINES = re.compile(r"(?:[^\S\n]*#.*\n)*")


def replaced(text: str, values: Mapping[KeyPath, Any]) -> str:
    """Each of these is written as one value, and not as a table under a header."""
    pieces, at = [], 0
    for place in places_in(text):
        if place.path in values:
            pieces += [text[at : place.value_start], toml_text(values[place.path])]
            at = place.end
    return "".join([*pieces, text[at:]])


def added(text: str, path: KeyPath, value: Any, going: Container[KeyPath] = ()) -> str:
    """Where a key that is `going` stands, or else after all that its holder has. The holder is there already."""
    holder, key = path[:-1], path[-1]
    within = [place for place in places_in(text) if place.is_under(holder)]
    beside = [place for place in within if place.path != holder and len(place.holder) <= len(holder)]
    last = next((place for place in reversed(beside) if place.kind != "header"), None)
    own = next((place for place in within if place.path == holder), None)
    entry = _entry(path[len(last.holder if last else holder) :], value)
    if last is not None and last.kind == "item":
        return _after_item(text, last, entry)
    if own is not None and own.kind != "header":
        return _spliced(text, own.value_start + 1, own.value_start + 1, entry)
    if (last is None or last.holder == holder) and _takes_headers(key, value):
        end = _end_of_table(text, within[-1]) if within else len(text)
        return _spliced(text, end, end, "".join(_tables(path, value))[end == 0 :])
    if gone := next((one for one in beside if one.kind == "line" and one.path in going), None):
        start = _start_with_comments(text, gone)
        return _spliced(text, start, start, f"{_indent(text, gone)}{entry}\n")
    if previous := last or own:
        end = _end_of_line(text, previous)
        return _spliced(text, end, end, f"{_indent(text, previous) or ''}{entry}\n")
    start = _start_with_comments(text, within[0]) if within else len(text)
    return _spliced(text, start, start, f"[{_name(holder)}]\n" * bool(holder) + f"{entry}\n" + "\n" * bool(within))


def inserted(text: str, after: KeyPath, value: Any) -> str:
    """Into a list in brackets, after the item at this path. Each later item keeps its comments."""
    item = next(place for place in places_in(text) if place.path == after and place.kind == "item")
    return _after_item(text, item, toml_text(value))


def removed(text: str, path: KeyPath, keeps_comments: bool) -> str:
    """With all that is under it. A table's comments go with it, unless they are to be kept."""
    places = places_in(text)
    under = [place for place in places if place.is_under(path)]
    for place in reversed([one for one in under if one.kind == "header" or len(one.holder) < len(path)]):
        if place.kind == "item":
            text = _without_item(text, place)
            continue
        body = [one for one in under if one.kind == "line" and one.holder == place.path]
        start = _start_with_comments(text, place)
        end = _end_of_table(text, [place, *body][-1]) if place.kind == "header" else _end_of_line(text, place)
        if keeps_comments and "#" in text[start:end]:
            for line in reversed([place, *body]):
                own = text[line.start : line.end].replace("\n", "\n" + _ASIDE_GOES_ON)
                text = _spliced(text, _start_of_line(text, line.start), line.end, _ASIDE + own)
        elif place.kind == "header" and text.endswith("\n\n", 0, start) and text[end : end + 1] in ("\n", ""):
            text = _spliced(text, start - 1, end)
        else:
            text = _spliced(text, start, end)
    return text


def taken_up(text: str, path: KeyPath) -> Iterator[str]:
    """The texts in which something that was set aside at this path stands again."""
    for found in _SET_ASIDE.finditer(text):
        again = _spliced(text, *found.span(), found[0].removeprefix(_ASIDE).replace("\n" + _ASIDE_GOES_ON, "\n"))
        with suppress(ValueError, IndexError):
            if any(one.path == path for one in places_in(again)):
                yield again


def toml_text(value: Any) -> str:
    if isinstance(value, Mapping):
        return "{ " + ", ".join(_entry((key,), item) for key, item in value.items()) + " }" if value else "{}"
    return f"[{', '.join(map(toml_text, value))}]" if isinstance(value, list) else tomlkit.item(value).as_string()


def _name(path: KeyPath) -> str:
    return ".".join(tomlkit.key(key).as_string() for key in path if isinstance(key, str))


def _entry(keys: KeyPath, value: Any) -> str:
    return toml_text(value) if isinstance(keys[-1], int) else f"{_name(keys)} = {toml_text(value)}"


def _takes_headers(key: str | int, value: Any) -> bool:
    usual = toml_value(key, value)
    return all(type(one) is dict for one in (usual if type(usual) is list and usual else [usual]))


def _tables(path: KeyPath, value: Any) -> Iterator[str]:
    for table in value if isinstance(value, list) else [value]:
        is_listed = isinstance(value, list) or isinstance(path[-1], int)
        yield f"\n[[{_name(path)}]]\n" if is_listed else f"\n[{_name(path)}]\n"
        yield from (_entry((key,), item) + "\n" for key, item in table.items())


def _after_item(text: str, last: Place, entry: str) -> str:
    if (indent := _indent(text, last)) is None or (rest := _REST_OF_LINE.match(text, last.end)) is None:
        return _spliced(text, last.end, last.end, f", {entry}")
    return _spliced(text, last.end, rest.end(), "," * (not rest[1]) + f"{rest[0]}{indent}{entry},\n")


def _without_item(text: str, item: Place) -> str:
    if _indent(text, item) is not None and (rest := _REST_OF_LINE.match(text, item.end)):
        return _spliced(text, _start_with_comments(text, item), rest.end())
    before, after = text[: item.start].rstrip(" \t"), text[item.end :].lstrip(" \t")
    if after.startswith(","):
        return text[: item.start] + after[1:].lstrip(" \t")
    return before.removesuffix(",") + text[item.end :]


def _spliced(text: str, start: int, end: int, new: str = "") -> str:
    return text[:start] + new + text[end:]


def _indent(text: str, place: Place) -> str | None:
    """None where it does not start its line."""
    before = text[_start_of_line(text, place.start) : place.start]
    return None if before.strip() else before


def _start_of_line(text: str, at: int) -> int:
    return text.rfind("\n", 0, at) + 1


def _end_of_line(text: str, place: Place) -> int:
    return text.index("\n", place.end) + 1


def _start_with_comments(text: str, place: Place) -> int:
    """The comments straight above something are its own, as far as what was set aside."""
    start = _start_of_line(text, place.start)
    while start and re.match(r"\s*#(?!~)", text[(above := _start_of_line(text, start - 1)) : start]):
        start = above
    return start


def _end_of_table(text: str, last: Place) -> int:
    """With the comments straight under its last line, unless they stand straight above the next header."""
    end = _end_of_line(text, last)
    comments = _COMMENT_LINES.match(text, end)
    assert comments is not None
    return end if text[comments.end() :].lstrip(" \t").startswith("[") else comments.end()
