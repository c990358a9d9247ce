"""Patterns in a table of text or a workbook: a plain one, an HFSS report, a Feko graph or a matrix."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from sparsebeam.formats.patterns.far_field import FarField
from sparsebeam.formats.patterns.matrix import read_matrices
from sparsebeam.formats.patterns.titled import NO_PATTERN, Columns, from_columns
from sparsebeam.formats.patterns.titles import caption_frequency_hz, caption_quantity, names_an_axis, parse_title
from sparsebeam.formats.tables.cells import is_number, parse
from sparsebeam.formats.tables.delimited import split_rows
from sparsebeam.formats.tables.table import Table, load_table
from sparsebeam.formats.tables.workbook import is_workbook, read_sheets
from sparsebeam.formats.text import decode, option
from sparsebeam.model.errors import InputError, choice


def read_csv(data: bytes, decimal: str | None, sheet: str | None, ignore: Sequence[str]) -> list[FarField]:
    try:
        table = load_table(data, names_an_axis, sheet=sheet, decimal=decimal)
        if len(table.titles) < 2 or not names_an_axis(table.titles) or any(map(is_number, table.titles)):
            raise InputError(NO_PATTERN)
    except InputError:
        if fields := _from_matrices(data, decimal, sheet):
            return fields
        raise
    return _from_table(table, ignore)


def _from_matrices(data: bytes, decimal: str | None, sheet: str | None) -> list[FarField]:
    if decimal is not None:
        choice(option("decimal"), decimal, ".,")
    if not is_workbook(data):
        rows, delimiter = split_rows(decode(data), decimal)
        return read_matrices({"": rows}, delimiter, decimal)
    wanted = (sheet or "").strip().lower()
    sheets = {name: rows for name, rows in read_sheets(data).items() if wanted in ("", name.strip().lower())}
    return read_matrices(sheets, "", decimal)


def _from_table(table: Table, ignore: Sequence[str]) -> list[FarField]:
    # The preamble ends with the header, whose titles speak for their own columns alone.
    header = next((title for title in table.titles if title), "").partition(" [")[0]
    caption = table.preamble.rpartition(header)[0].rpartition("\n")[0] if header else ""
    names = [_completed(table, place, caption) for place in range(len(table.titles))]
    lines = np.array([row.line for row in table.rows])
    fields = from_columns(Columns(names, lambda place: table.numbers(place)[0], lines, table.texts, ignore))
    stated_hz = caption_frequency_hz(caption)
    below = [f"line {line}" for line in table.stray_lines if line > lines[0]]
    unread = (*below, *(f"the sheet {name!r}" for name in table.other_sheets))
    return [replace(f, frequency_hz=f.frequency_hz or stated_hz, ignored=(*f.ignored, *unread)) for f in fields]


def _completed(table: Table, place: int, caption: str) -> str:
    """A title with the unit that its cells carry, or, if it is only "phi=90", with the quantity in the caption."""
    text, (_, unit) = table.titles[place], parse(table.texts(place)[-1]) or (0, "")
    if unit and "[" not in text:
        return f"{text} [{unit}]"
    title, quantity = parse_title(place, text), parse_title(place, caption_quantity(caption))
    if title.fixed and not title.words and not title.unit and quantity.unit:
        return f"{text} {quantity.words} [{quantity.unit}]"
    return text
