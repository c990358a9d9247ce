"""Which kind of layout file some bytes are."""

import re
from dataclasses import replace
from pathlib import Path

from sparsebeam.formats.layouts import brackets, dialects, json_file, matlab, nec_deck, numpy_file
from sparsebeam.formats.layouts.acoular import read_acoular
from sparsebeam.formats.layouts.columns import names_positions, recognise
from sparsebeam.formats.layouts.source import Settings, Source, is_ignored
from sparsebeam.formats.tables.table import Table, load_table
from sparsebeam.formats.tables.workbook import is_workbook
from sparsebeam.formats.text import decode, option
from sparsebeam.model.basics.errors import InputError

_TITLE_ROWS = 5
_FENCE = re.compile(r"^```\w*$", re.MULTILINE)  # as pasted from a web page


def load_source(data: bytes, path: Path, settings: Settings) -> Source:
    sheet, encoding, decimal = (settings.get(key) for key in ("sheet", "encoding", "decimal"))
    if numpy_file.is_numpy(data):
        return numpy_file.read_numpy(data, settings)
    if matlab.is_matlab(data, path):
        return matlab.read_matlab(data, settings)
    text = "" if is_workbook(data) else _FENCE.sub("", decode(data, encoding))
    if text.lstrip().startswith("<"):
        return Source(read_acoular(text, decimal), unit="m")
    if json_file.is_json(text):
        return json_file.read_json(text, settings)
    if nec_deck.is_deck(text):
        return nec_deck.read_deck(text)
    if brackets.is_bracketed(text):
        return brackets.read_bracketed(text, settings)
    data, count = dialects.without_count(data, text)
    table = load_table(data, names_positions, sheet=sheet, encoding=None if count else encoding, decimal=decimal)
    source = dialects.source_of(table, path, count, settings)
    outside = (*(f"line {line}" for line in table.stray_lines), *_other_sheets(table, settings))
    return replace(source, ignored=(*source.ignored, *outside))


def _other_sheets(table: Table, settings: Settings) -> list[str]:
    """Weights on a sheet of their own are passed over only if the user has chosen."""
    for name, rows in table.other_sheets.items():
        headers = [[name], *(row.cells for row in rows[:_TITLE_ROWS])]
        roles = {column.role for header in headers for column in recognise(header)}
        if roles - {"name", "file", "rotation"} and "sheet" not in settings and not is_ignored(name, settings):
            raise InputError(
                f"the sheet {name!r} may hold weights, but only one sheet is read; "
                f"put them beside the positions, or choose the positions alone with {option('sheet')}"
            )
    return [f"sheet {name}" for name in table.other_sheets]
