"""Keeping some rows of a table: those with given values, or one port of each site."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from fnmatch import translate
from itertools import compress

from sparsebeam.formats.layouts.columns import PLACES, Column, key_of
from sparsebeam.formats.layouts.source import Settings
from sparsebeam.formats.tables.cells import parse
from sparsebeam.formats.tables.table import Table
from sparsebeam.formats.text import chosen_option, option, option_key
from sparsebeam.model.basics.errors import InputError, about, choice


def kept_rows(
    table: Table, titles: list[str], columns: dict[str, Column], settings: Settings
) -> tuple[Table, set[int]]:
    """The table after `where` and `port`, and the columns that chose its rows."""
    keys, deciding, port = [key_of(title) for title in titles], set(), settings.get("port")
    places: dict[str, int] = {role: columns[role].place for role in ("name", "file") if role in columns}
    places |= {key: place for place, key in reversed(list(enumerate(keys)))}
    for condition in re.split(r",(?=[^,]*=)", settings["where"]) if settings.get("where") else ():
        title, equals, wanted = (part.strip() for part in condition.partition("="))
        if not equals:
            raise InputError(
                f"{option('where')} needs conditions such as station=CS002; name a column and its value",
                key=option_key("where"),
            )
        if key_of(title) == "port" and "port" not in places:
            port = wanted
            continue
        place = places[chosen_option("where", key_of(title), places)]
        table = _kept(table, _matching(title, wanted.lower(), [text.lower() for text in table.texts(place)]))
        deciding.add(place)
    if {"station", "antenna-type"} <= set(keys) and len(set(table.texts(places["antenna-type"]))) > 1:
        raise InputError(
            f"this lists several arrays; choose one with {option('where')}: station=CS002,antenna-type=LBA",
            key=option_key("where"),
        )
    return table if port is None else _one_port(table, columns, port.strip().lower()), deciding


def _kept(table: Table, flags: Sequence[bool]) -> Table:
    return replace(table, rows=[row for row, keep in zip(table.rows, flags, strict=True) if keep])


def _matching(title: str, wanted: str, texts: list[str]) -> list[bool]:
    """A * stands for any text. Brackets are literal, since names such as A[1,2] hold them."""
    pattern = re.compile(translate(re.sub(r"[\[?]", r"[\g<0>]", wanted)))
    flags = [bool(pattern.match(text)) for text in texts]
    if not any(flags):
        with about(*option_key("where")):
            choice(f"{option('where')} {title}", wanted, sorted(set(texts)))
    return flags


def _one_port(table: Table, columns: dict[str, Column], wanted: str) -> Table:
    """The rows whose name gives this port, or else the row with this number among those of each site."""
    coordinates = [table.texts(columns[axis].place) for axis in PLACES if axis in columns]
    sites = [tuple(parse(cell, table.decimal) or cell for cell in cells) for cells in zip(*coordinates, strict=True)]
    names = table.texts(columns["name"].place) if "name" in columns else []
    by_name = [[part == wanted for part in parts] for parts in zip(*map(_port_names, names), strict=True)]
    apart = [flags for flags in by_name if 0 < sum(flags) == len(set(compress(sites, flags)))]
    if apart:
        return _kept(table, min(apart, key=sum))
    seen: Counter[object] = Counter()
    ranks = []
    for site in sites:
        seen[site] += 1
        ranks.append(str(seen[site]))
    if ranks.count(wanted) < len(seen):
        known = [*map(str, range(1, min(seen.values()) + 1)), *dict.fromkeys(_port_names(name)[0] for name in names)]
        raise InputError(
            f"{option('port')} = {wanted!r} is not a port of every site; use one of {', '.join(known[:8])}",
            key=option_key("port"),
        )
    return _kept(table, [rank == wanted for rank in ranks])


def _port_names(name: str) -> tuple[str, ...]:
    """Of A[1,2]feed_v:1 they are feed_v:1, feed_v, v and 1."""
    label = name.lower().rpartition("]")[2]
    stem, _, mode = label.rpartition(":") if ":" in label else (label, "", label)
    return label, stem, re.split(r"[\W_]", stem)[-1], mode
