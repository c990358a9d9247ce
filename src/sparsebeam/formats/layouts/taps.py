"""The taps of filters: as columns of a table, or in a file of their own beside it."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from sparsebeam.formats.layouts.columns import key_of
from sparsebeam.formats.layouts.source import MAX_TABLE_BYTES, Settings
from sparsebeam.formats.tables.table import Table, load_table
from sparsebeam.formats.text import read_bytes
from sparsebeam.model.basics.errors import InputError, naming
from sparsebeam.model.basics.numeric import Floats

_BESIDE = {"elements.csv": "filters.csv"}
_TITLE = re.compile(r"tap-?(\d{1,9})(?:-(\d{1,9}))?")
_FIRST_TITLE = re.compile(rb"\btap[\W_]{0,3}\d", re.IGNORECASE)
_HEADER_BYTES = 2**16


class Taps(NamedTuple):
    """`filters` are (patterns, N, taps). `used` and `ignored` go into the `Reading`."""

    filters: Floats | None = None
    used: tuple[str, ...] = ()
    ignored: tuple[str, ...] = ()


def filters_beside(table: Path) -> Path:
    """Where the filters of a table of elements are kept: filters.csv for elements.csv, and else NAME-filters.csv."""
    return table.with_name(_BESIDE.get(table.name, f"{table.stem}-filters.csv"))


def holds_taps(path: Path) -> bool:
    """A file of such a name with anything else in it is neither read nor cleared away."""
    try:
        with path.open("rb") as file:
            return bool(_FIRST_TITLE.search(file.read(_HEADER_BYTES).replace(b"\0", b"")))  # UTF-16 too
    except OSError:
        return False


def is_tap(title: str) -> bool:
    return bool(_TITLE.fullmatch(key_of(title)))


def read_taps(table: Table, titles: Sequence[str]) -> Taps:
    """From tap_1 and on, or from tap_0. Those of a second pattern are tap_1_2 and on."""
    places: dict[tuple[int, int], int] = {}
    for place, title in enumerate(titles):
        if (found := _TITLE.fullmatch(key_of(title))) and places.setdefault(_numbers(found), place) != place:
            raise InputError(f"two columns are called {title!r}; give each tap one")
    if not places:
        return Taps()
    patterns, taps = zip(*places, strict=True)
    if 0 in patterns:
        raise InputError("a column of taps names the pattern 0; count patterns from 1, as tap_1 and tap_1_2 do")
    columns = []
    for pattern in range(1, max(patterns) + 1):
        for tap in range(min(*taps, 1), max(taps) + 1):
            if (pattern, tap) not in places:
                raise InputError(f"the column tap_{tap}{f'_{pattern}' * (pattern > 1)} is missing; give every tap one")
            columns.append(places[pattern, tap])
    filters = np.array([_values(table, place) for place in columns]).reshape(max(patterns), -1, len(table.rows))
    used = " to ".join(dict.fromkeys(titles[columns[end]] for end in (0, -1)))
    return Taps(filters.swapaxes(1, 2), (used,))


def _numbers(title: re.Match[str]) -> tuple[int, int]:
    """Of the pattern and of the tap."""
    return int(title[2] or 1), int(title[1])


def _values(table: Table, place: int) -> Floats:
    values, unit = table.numbers(place)
    if unit:
        raise InputError(f"column {place + 1} gives taps in {unit}; give plain real numbers")
    return values


def read_taps_beside(elements: Path, kept: Sequence[bool], settings: Settings) -> Taps:
    """The file has a row for each of that table's, of which some are `kept`."""
    if not holds_taps(path := filters_beside(elements)):
        return Taps()
    data, encoding, decimal = read_bytes(path, MAX_TABLE_BYTES), settings.get("encoding"), settings.get("decimal")
    with naming(path.name):
        table = load_table(data, lambda titles: any(map(is_tap, titles)), encoding=encoding, decimal=decimal)
        if (taps := read_taps(table, table.titles)).filters is None:
            raise InputError("no row above the numbers names the taps; head the columns tap_1 and on")
        if len(table.rows) != len(kept):
            raise InputError(f"it has {len(table.rows):,} rows for {len(kept):,} elements; give one each, in order")
    unread = [title for title in table.titles if title and not is_tap(title)]
    unread += [f"line {line}" for line in table.stray_lines]
    used, ignored = (tuple(f"{name} of {path.name}" for name in names) for names in (taps.used, unread))
    return Taps(taps.filters[:, np.array(kept)], used, ignored)
