"""Whether a table or a matrix has its sites in rows, N x 3, or in columns, 3 x N."""

from dataclasses import replace
from itertools import zip_longest
from typing import Any

from numpy.typing import NDArray

from sparsebeam.formats.layouts.columns import names_positions, words_of
from sparsebeam.formats.layouts.source import Settings, Source, listed
from sparsebeam.formats.tables.cells import is_number, parse
from sparsebeam.formats.tables.delimited import Row
from sparsebeam.formats.tables.table import Table
from sparsebeam.formats.text import chosen_option, option, option_key
from sparsebeam.model.basics.errors import InputError

TURNED = "each of its columns was taken as a site"

_WIDEST_ROW = 8  # x, y, z, amplitude, phase and a normal


def stated_in_columns(settings: Settings) -> bool | None:
    if "sites_in" not in settings:
        return None
    return chosen_option("sites_in", settings["sites_in"].lower(), ("rows", "columns")) == "columns"


def matrix_in_columns(matrix: NDArray[Any], settings: Settings) -> bool:
    """Programs hold positions either way round, so a matrix is judged by its shape."""
    if (stated := stated_in_columns(settings)) is not None:
        return stated
    rows, columns = matrix.shape
    if rows != columns and (described := len(listed(settings, "columns"))) in (rows, columns):
        return described == rows
    would_coincide = rows <= 3 < columns <= _WIDEST_ROW and len(set(map(str, matrix.T.tolist()))) < columns
    if max(rows, columns) <= 3 or would_coincide:
        raise InputError(
            f"a matrix of {rows} x {columns} may have a site in each row or in each column; "
            f"set {option('sites_in')} to rows or columns",
            key=option_key("sites_in"),
        )
    return rows <= 3


def with_sites_in_rows(table: Table, settings: Settings) -> Source:
    """People write a row for each site, so a table is turned only where it cannot be meant that way."""
    stated = stated_in_columns(settings)
    if not (_has_sites_in_columns(table, settings) if stated is None else stated):
        return Source(table)
    lines = [*filter(None, [table.titles]), *(row.cells for row in table.rows)]
    turned = [list(cells) for cells in zip_longest(*lines, fillvalue="") if any(cells)]
    titles = [] if any(map(is_number, turned[0])) or len(turned) == 1 else turned.pop(0)
    table = replace(table, titles=titles, rows=[Row(place, cells) for place, cells in enumerate(turned, 1)])
    return Source(table, assumed=() if stated or titles else (TURNED,))


def _has_sites_in_columns(table: Table, settings: Settings) -> bool:
    if "columns" in settings or names_positions(table.titles):
        return False
    if len(table.rows) <= _WIDEST_ROW and ["x"] in [words_of(text)[:1] for text in table.texts(0)]:
        return names_positions(table.texts(0))
    if table.titles or len(table.rows) > 3 or not all(is_number(cell) for row in table.rows for cell in row.filled):
        return False
    is_flat = len(table.rows) == 3 and all(parse(cell) == (0, "") for cell in table.rows[2].filled)
    return table.width > (3 if is_flat else _WIDEST_ROW)
