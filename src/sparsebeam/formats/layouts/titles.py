"""What each column of a table is taken to hold: as the user lists it, as the header says, or as x, y, z."""

import re
from dataclasses import dataclass

from sparsebeam.formats.layouts.columns import (
    AXES,
    FEEDS,
    PLACES,
    doubtful_places,
    key_of,
    list_columns,
    names_positions,
    recognise,
    words_of,
)
from sparsebeam.formats.layouts.doubts import doubt_about
from sparsebeam.formats.layouts.source import Settings, Source, is_ignored, listed
from sparsebeam.formats.layouts.taps import is_tap
from sparsebeam.formats.layouts.tiles import is_tile_title
from sparsebeam.formats.tables.cells import is_number
from sparsebeam.formats.tables.table import Table
from sparsebeam.formats.text import option, option_key
from sparsebeam.model.basics.errors import InputError, suggest

_SAMPLE_ROWS = 20
_HALF_BRACKETED = re.compile(r"(?:.*=\s*)?[\[({]+\s*[-+]?\.?\d[^\])}]*|[-+]?\.?\d[^\[({]*[\])}][\])},;']*")


@dataclass(frozen=True)
class Titles:
    """`meant` are read for their roles, and `shown` name the columns in messages. The user gave up the `skipped`."""

    meant: list[str]
    shown: list[str]
    skipped: frozenset[int]
    assumed: tuple[str, ...]


def titles_of(source: Source, settings: Settings) -> Titles:
    table, given = source.table, listed(settings, "columns")
    shown = shown_titles(table)
    skipped = {place for place, title in enumerate(given) if title in ("-", "")} | ignored_places(
        shown, source, settings
    )
    assumed: tuple[str, ...] = ()
    if given:
        meant = _checked(given, table) + [""] * (table.width - len(given))
    elif table.titles:
        meanings = dict.fromkeys(doubtful_places([*table.titles, *source.ignored]), "") | dict(source.meanings)
        meant = [meanings.get(place, title) for place, title in enumerate(table.titles)]
    else:
        meant = _guessed(table, skipped)
        axes = [title for title in meant if title in AXES]
        assumed = (f"with no header, the numbers were taken as {', '.join(axes)}",)
    meant = ["" if place in skipped else title for place, title in enumerate(meant)]
    _check_has_positions(meant, shown)
    if not table.titles:
        shown = [title or number for title, number in zip(meant, shown, strict=True)]
    return Titles(meant, shown, frozenset(skipped), assumed)


def shown_titles(table: Table) -> list[str]:
    return [title or f"column {place}" for place, title in enumerate(table.titles or [""] * table.width, 1)]


def ignored_places(shown: list[str], source: Source, settings: Settings) -> set[int]:
    """The columns that `ignore` names, by title or by number."""
    names = [(title, str(place), f"column {place}") for place, title in enumerate(shown, 1)]
    others = [*source.ignored, *source.table.other_sheets]
    known = {key_of(name) for spellings in (*names, others) for name in spellings}
    if unknown := [name for name in listed(settings, "ignore") if name and key_of(name) not in known]:
        raise InputError(
            f"{option('ignore')} names {unknown[0]!r}, which is no column; {suggest(unknown[0], shown)}",
            key=option_key("ignore"),
        )
    return {place for place, spellings in enumerate(names) if any(is_ignored(name, settings) for name in spellings)}


def _checked(titles: list[str], table: Table) -> list[str]:
    known = {column.title for column in recognise(titles)} | {"-", ""}
    if unknown := [title for title in titles if title not in known and not (is_tap(title) or is_tile_title(title))]:
        raise InputError(f"{unknown[0]!r} is not a kind of column; {list_columns()}")
    if len(titles) > table.width or not names_positions(titles):
        raise InputError(f"the table has {table.width} columns, with x, y or z among them; {list_columns()}")
    return titles


def _check_has_positions(meant: list[str], shown: list[str]) -> None:
    roles = {column.role for column in recognise(meant)}
    if "x" not in roles and any({"lat", "latitude"} & set(words_of(title)) for title in meant):
        raise InputError("latitude and longitude are not read; give east, north and up, or Earth-centred x, y, z")
    if roles & set(PLACES):
        return
    header = ", ".join(shown)[:80]
    if roles & set(FEEDS):
        raise InputError(
            f"{header!r} gives weights but no positions, as hfss-sources.csv does; "
            f"name a table with x, y or z, such as elements.csv, or if this is a layout, {list_columns()}"
        )
    raise InputError(f"no column of {header!r} is x, y or z; if this is a layout, {list_columns()}")


def _guessed(table: Table, skipped: set[int]) -> list[str]:
    """Up to three columns of numbers are x, y and z, and the first of words holds names."""
    rows = table.rows[:_SAMPLE_ROWS]
    if broken := [(row.line, cell) for row in rows for cell in row.cells if _HALF_BRACKETED.fullmatch(cell)]:
        raise InputError(
            f"line {broken[0][0]}: {broken[0][1][:40]!r} is part of a bracket; put all numbers in brackets, or none"
        )
    samples = {
        place: [row.cells[place] for row in rows if place < len(row.cells)]
        for place in range(table.width)
        if place not in skipped
    }
    numeric = [place for place, texts in samples.items() if any(map(is_number, texts))]
    if not 1 <= len(numeric) <= 3 or (len(numeric) > 1 and _counts_rows(table, numeric)):
        turned = f", or set {option('sites_in')} to columns if each is a site" * (len(table.rows) <= 3 < len(numeric))
        raise InputError(
            f"the {table.width} columns have no header to say what they are; "
            f"if this is a layout, {list_columns()}{turned}"
        )
    named = [place for place, texts in samples.items() if place not in numeric and _are_names(texts)]
    roles = dict(zip(numeric, AXES, strict=False)) | dict.fromkeys(named[:1], "name")
    return [roles.get(place, "") for place in range(table.width)]


def _are_names(texts: list[str]) -> bool:
    return any(texts[:1]) and doubt_about("", texts, set()) is None


def _counts_rows(table: Table, numeric: list[int]) -> bool:
    """Whether the first column may be the element's number rather than its x."""
    counts = [[str(number) for number in range(start, start + len(table.rows))] for start in (0, 1)]
    return table.texts(numeric[0]) in counts and len(set(table.texts(numeric[1]))) > 1
