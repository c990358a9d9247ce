"""Patterns in a table of text or a workbook: a plain one, an HFSS report, a Feko graph or a matrix."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import zip_longest

import numpy as np

from sparsebeam.formats.patterns.far_field import FarField
from sparsebeam.formats.patterns.matrix import read_matrices
from sparsebeam.formats.patterns.stacked import with_caption_columns
from sparsebeam.formats.patterns.titled import NO_PATTERN, Columns, from_columns, list_pattern_columns, unknown_titles
from sparsebeam.formats.patterns.titles import caption_frequency_hz, caption_quantity, names_an_axis, parse_title
from sparsebeam.formats.tables.cells import is_number, parse
from sparsebeam.formats.tables.delimited import split_rows
from sparsebeam.formats.tables.table import Table, load_table
from sparsebeam.formats.tables.workbook import is_workbook, read_sheets
from sparsebeam.formats.text import chosen_option, decode
from sparsebeam.model.basics.errors import InputError


def read_csv(
    data: bytes, decimal: str | None, sheet: str | None, ignore: Sequence[str], columns: Sequence[str] = ()
) -> list[FarField]:
    """`columns` stand in for the titles."""
    try:
        table = load_table(data, names_an_axis, sheet=sheet, decimal=decimal, stacked=True)
        if not columns and (len(table.titles) < 2 or any(map(is_number, table.titles))):
            raise InputError(f"{NO_PATTERN}; without titles, {list_pattern_columns()}")
        if not columns and not names_an_axis(table.titles):
            raise unknown_titles(table.titles, "an angle")
    except InputError:
        if not columns and (fields := _from_matrices(data, decimal, sheet)):
            return fields
        raise
    return _from_table(table, ignore, columns)


def _from_matrices(data: bytes, decimal: str | None, sheet: str | None) -> list[FarField]:
    if decimal is not None:
        chosen_option("decimal", decimal, ".,")
    if not is_workbook(data):
        rows, delimiter = split_rows(decode(data), decimal)
        return read_matrices({"": rows}, delimiter, decimal)
    wanted = (sheet or "").strip().lower()
    sheets = {name: rows for name, rows in read_sheets(data).items() if wanted in ("", name.strip().lower())}
    return read_matrices(sheets, "", decimal)


def _from_table(table: Table, ignore: Sequence[str], columns: Sequence[str]) -> list[FarField]:
    # The preamble ends with the header, whose titles speak for their own columns alone.
    header = next((title for title in table.titles if title), "").partition(" [")[0]
    caption = table.preamble.rpartition(header)[0].rpartition("\n")[0] if header else table.preamble
    if columns:
        table, skipped = _retitled(table, columns)
        ignore = [*ignore, *skipped]
    table, unmeasured = _without_unmeasured(table)
    table = with_caption_columns(table, caption)
    names = [_completed(table, place, caption) for place in range(len(table.titles))]
    lines = np.array([row.line for row in table.rows])
    fields = from_columns(Columns(names, lambda place: table.numbers(place)[0], lines, table.texts, ignore))
    stated_hz = caption_frequency_hz(caption)
    below = [f"line {line}" for line in sorted({*(line for line in table.stray_lines if line > lines[0]), *unmeasured})]
    unread = (*below, *(f"the sheet {name!r}" for name in table.other_sheets))
    return [replace(f, frequency_hz=f.frequency_hz or stated_hz, ignored=(*f.ignored, *unread)) for f in fields]


def _retitled(table: Table, columns: Sequence[str]) -> tuple[Table, list[str]]:
    """With the user's titles, and the numbers of the columns that those skip."""
    if len(columns) > table.width:
        raise InputError(f"the table has {table.width} columns, not {len(columns)}; {list_pattern_columns()}")
    pairs = list(zip_longest(columns, table.titles or [""] * table.width, fillvalue=""))
    skipped = [str(place) for place, (given, _) in enumerate(pairs, 1) if given in ("-", "")]
    return replace(table, titles=[own if given in ("-", "") else given for given, own in pairs]), skipped


def _without_unmeasured(table: Table) -> tuple[Table, list[int]]:
    """Without the rows at either end that have only a direction, and their lines."""
    axes = {place for place, title in enumerate(table.titles) if parse_title(place, title).axis}
    measured = np.flatnonzero([any(cell for at, cell in enumerate(row.cells) if at not in axes) for row in table.rows])
    if not len(measured):
        return table, []
    start, end = measured[0], measured[-1] + 1
    return replace(table, rows=table.rows[start:end]), [row.line for row in table.rows[:start] + table.rows[end:]]


def _completed(table: Table, place: int, caption: str) -> str:
    """A title with the unit that its cells carry, or, if it is only "phi=90", with the quantity in the caption."""
    text, (_, unit) = table.titles[place], parse(table.texts(place)[-1]) or (0, "")
    if unit and "[" not in text:
        return f"{text} [{unit}]"
    title, quantity = parse_title(place, text), parse_title(place, caption_quantity(caption))
    if title.fixed and not title.words and not title.unit and quantity.unit:
        return f"{text} {quantity.words} [{quantity.unit}]"
    return text
