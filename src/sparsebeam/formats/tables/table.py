"""Finding the header and the data among titles and notes, and reading a column as numbers."""

import re
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import takewhile, zip_longest

import numpy as np

from sparsebeam.formats.tables.cells import OTHER_MARK, is_ambiguous, is_number, parse, shown_marks
from sparsebeam.formats.tables.delimited import Row, split_rows
from sparsebeam.formats.tables.workbook import is_workbook, read_sheets
from sparsebeam.formats.text import chosen_option, decode, option, option_key
from sparsebeam.formats.units import HERTZ, METRES, SECONDS
from sparsebeam.model.basics.errors import InputError
from sparsebeam.model.basics.numeric import Floats

RADIANS = dict.fromkeys(("deg", "degs", "degree", "degrees", "°"), np.pi / 180) | dict.fromkeys(
    ("rad", "rads", "radian", "radians"), 1.0
)
MOST_RADIANS = 7.0  # a direction beyond this is in degrees
PERIODS = "periods"
_LEVELS = ("db", "dbi", "dbic", "dbm", "dbw", "dbv", "lin", "linear", "v", "mv", "w", "mw")
UNITS = {*METRES, *HERTZ, *RADIANS, *SECONDS, *_LEVELS, PERIODS}

_RULER = re.compile(r"[-=_:+*`\s]*")
_SUMMARY = re.compile(r"(totals?|sum|mean|average|count|end)\b", re.IGNORECASE)
_NUMERAL = re.compile(r"(?<!\w)(?:\d|nan\b|inf\b)", re.IGNORECASE)
_HEADER_WITHIN = 500


@dataclass(frozen=True)
class Table:
    """Data rows under `titles`, which is empty without a header. `preamble` is the text above them.

    `labels` are columns whose cells name things, so that 1,1 there says nothing about the decimal mark.
    `stray_lines` hold numbers outside the table, and `other_sheets` are the rest of its workbook.
    `captions` hold the text above each repeat of the header, by its line.
    """

    titles: list[str]
    rows: list[Row]
    preamble: str = ""
    delimiter: str = ","
    decimal: str | None = None
    labels: frozenset[int] = frozenset()
    stray_lines: tuple[int, ...] = ()
    other_sheets: Mapping[str, list[Row]] = field(default_factory=dict)
    captions: Mapping[int, str] = field(default_factory=dict)

    @property
    def width(self) -> int:
        return len(self.titles) or len(_trimmed(self.rows[0].cells))

    def texts(self, column: int) -> list[str]:
        return [row.cells[column] if column < len(row.cells) else "" for row in self.rows]

    def numbers(self, column: int) -> tuple[Floats, str]:
        """The values, and the unit that their cells carry, if any."""
        if self._is_plain:
            with suppress(ValueError):
                if np.isfinite(values := np.array(self.texts(column), float)).all():
                    return values, ""
        values, units = np.empty(len(self.rows)), set()
        for place, (row, cell) in enumerate(zip(self.rows, self.texts(column), strict=True)):
            parts = self._parse(cell, row.line)
            if parts is None or not np.isfinite(parts[0]) or (parts[1] and parts[1] not in UNITS):
                found = f"holds {cell[:40]!r}" if cell else "is empty"
                raise InputError(f"line {row.line}: column {column + 1} {found}; give a finite number")
            values[place] = parts[0]
            units |= {parts[1]} if parts[0] else set()
            if len(units) > 1:
                raise InputError(f"line {row.line}: {cell!r} changes the unit of column {column + 1}; use one unit")
        return values, units.pop() if units else ""

    @cached_property
    def _values(self) -> list[str]:
        return [cell for row in self.rows for place, cell in enumerate(row.cells) if place not in self.labels]

    @cached_property
    def _is_plain(self) -> bool:
        """Whether nothing casts doubt on the decimal point, so that NumPy can read whole columns."""
        return self.decimal != "," and self.delimiter != ";" and "," not in "".join(self._values)

    @cached_property
    def _marks(self) -> set[str]:
        return shown_marks(self._values)

    @cached_property
    def _groups_thousands(self) -> bool:
        return any("." in cell and "," in cell and is_number(cell) for cell in self._values)

    def _parse(self, cell: str, line: int) -> tuple[float, str] | None:
        mark = "," if "," in cell else "."
        if self.decimal or not is_ambiguous(cell, mark):
            return parse(cell, self.decimal)
        if self._marks == {mark} or (not self._marks and mark == "." and self.delimiter != ";"):
            return parse(cell, mark)
        if self._marks == {OTHER_MARK[mark]} and self._groups_thousands:
            return parse(cell, OTHER_MARK[mark])
        raise InputError(
            f'line {line}: {cell} may be a decimal or thousands; set {option("decimal")} to "." or ","',
            key=option_key("decimal"),
        )


def load_table(
    data: bytes,
    knows: Callable[[list[str]], bool],
    *,
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    stacked: bool = False,
) -> Table:
    """The table in a file's bytes. `knows` tells a header from other rows of words.

    If tables may be `stacked`, words may stand above each repeat of the header.
    """
    if decimal is not None:
        chosen_option("decimal", decimal, ".,")
    sheets = {}
    if is_workbook(data):
        sheets = read_sheets(data)
        rows, delimiter = _chosen_sheet(sheets, sheet, knows), ""
    else:
        rows, delimiter = split_rows(decode(data, encoding), decimal)
    table = _locate(rows, delimiter, knows)
    table = _unstacked(table, rows) if stacked and table.titles else table
    if delimiter == "," and len(table.titles) == 1:  # under a single title, commas can only be within numbers
        table = replace(table, rows=[Row(row.line, [",".join(row.filled)]) for row in table.rows])
    _check_widths(table)
    others = {name: other for name, other in sheets.items() if other is not rows}
    return replace(table, decimal=decimal, other_sheets=others)


def _chosen_sheet(sheets: dict[str, list[Row]], name: str | None, knows: Callable[[list[str]], bool]) -> list[Row]:
    if name is not None and sheets:
        same = [title for title in sheets if title.strip().lower() == name.strip().lower()]
        return sheets[same[0] if same else chosen_option("sheet", name, sheets)]
    likely = [title for title, rows in sheets.items() if any(knows(row.cells) for row in rows[:_HEADER_WITHIN])]
    if len(names := likely or list(sheets)) > 1:
        raise InputError(
            f"the sheets {', '.join(map(repr, names))} each hold a table; choose with {option('sheet')}",
            key=option_key("sheet"),
        )
    return sheets[names[0]] if names else []


def _trimmed(cells: list[str]) -> list[str]:
    return cells[: max((place for place, cell in enumerate(cells, 1) if cell), default=0)]


def _count_numbers(row: Row) -> int:
    return sum(map(is_number, row.cells))


def _locate(rows: list[Row], delimiter: str, knows: Callable[[list[str]], bool]) -> Table:
    rows = [row for row in rows if not _RULER.fullmatch("".join(row.cells))]
    data = [row for row in rows if not row.comment]
    while data and _is_footer(data[-1]):
        data.pop()
    if not data:
        raise InputError("there are no rows of numbers; check that this is the right file")
    if not any(_NUMERAL.search(cell) for row in data for cell in row.cells):
        raise _no_rows(data[-1].line)
    titles, header_line = _header(rows[:_HEADER_WITHIN], delimiter, knows)
    if titles:
        repeats = [row.cells for row in rows if row.line == header_line]
        data = [row for row in data if row.line > header_line and row.cells not in repeats]
    else:
        start = next(place for place, row in enumerate(data) if not _is_title(row, data[-1]))
        widths = {len(data[start].filled), max(len(row.filled) for row in data[start:])}
        if start and len(data[start - 1].filled) in widths - {1}:
            titles = _trimmed(data[start - 1].cells)
        data = data[start:]
    if not data:
        raise _no_rows(header_line)
    if delimiter == "\t" and len({len(row.filled) for row in data} | {len(titles) - titles.count("")} - {0}) == 1:
        titles, data = [title for title in titles if title], [Row(row.line, row.filled) for row in data]
    preamble = "\n".join(" ".join(row.filled) for row in rows if row.line < data[0].line)
    kept = {row.line for row in data}
    stray = tuple(row.line for row in rows if row.line not in kept and not row.comment and _count_numbers(row))
    return Table(titles, data, preamble, delimiter, stray_lines=stray)


def _unstacked(table: Table, rows: list[Row]) -> Table:
    above = [row for row in rows if row.line < table.rows[0].line and not _count_numbers(row)]
    header = next((row.cells for row in reversed(above) if not _units_in(row) and len(row.filled) > 1), None)
    numbers, captions, dropped = max(map(_count_numbers, table.rows[:_HEADER_WITHIN])), {}, set()

    def is_text(row: Row) -> bool:
        has_words = re.search(r"[^\W\d]{2}", "".join(row.cells)) and _count_numbers(row) < numbers
        return row.comment or bool(_RULER.fullmatch("".join(row.cells)) or (has_words and row.cells != header))

    for place, row in enumerate(rows):
        if row.line > table.rows[0].line and row.cells == header:
            caption = list(takewhile(is_text, (rows[back] for back in range(place - 1, -1, -1))))[::-1]
            captions[row.line] = "\n".join(" ".join(one.filled) for one in caption)
            dropped |= {one.line for one in (row, *caption, *filter(_units_in, rows[place + 1 : place + 2]))}
    kept = [row for row in table.rows if row.line not in dropped]
    return replace(table, rows=kept or table.rows, captions=captions)


def _no_rows(line: int) -> InputError:
    return InputError(f"line {line}: no rows of numbers follow the header; check that the file is whole")


def _is_footer(row: Row) -> bool:
    """A sum, or a remark of several words. A lone word may be what is left of a row."""
    text = " ".join(row.filled)
    return bool(_SUMMARY.match(text) or (not _count_numbers(row) and re.match(r"[^\W\d]+:? +[^\W\d]{2}", text)))


def _is_title(row: Row, last: Row) -> bool:
    """A row with a mistyped number is not one: it must be reported, not passed over."""
    if row is last or re.search(r"\d", row.filled[0]):
        return row is not last and not _count_numbers(row) and len(row.filled) != len(last.filled)
    return _count_numbers(row) < max(_count_numbers(last) - 1, 1) or len(row.filled) != len(last.filled)


def _header(rows: list[Row], delimiter: str, knows: Callable[[list[str]], bool]) -> tuple[list[str], int]:
    """The titles nearest above the data, and the line on which they end. They may stand in a comment."""
    found: tuple[list[str], int] = [], 0
    for place, row in enumerate(rows):
        if _count_numbers(row):
            if found[0] and not row.comment:
                break
            continue
        if row.comment and any(_count_numbers(early) for early in rows[:place] if not early.comment):
            continue
        titles, line = _trimmed(row.cells), row.line
        below = [later for later in rows[place + 1 :] if not later.comment][:2]
        if row.comment and len(titles) == 1 and titles[0][0].isalpha():
            titles = re.split(r"\s+(?![(\[])", titles[0])
        if below and delimiter == " " and len(titles) > len(below[0].cells):
            titles = _units_joined(titles)
        if below and (units := _units_in(below[0])):
            titles = [
                _with_unit(title, unit) for title, unit in zip_longest(titles, units[: len(titles)], fillvalue="")
            ]
            line = below.pop(0).line
        misfit = below and len(titles) != len(_trimmed(below[0].cells))
        if misfit and (row.comment or (delimiter == " " and not knows(titles[:1]))):
            continue  # a sentence that happens to mention x
        if knows(titles):
            found = titles, line
    return found


def _units_in(row: Row) -> list[str]:
    """The cells of a row that holds nothing but units."""
    units = [cell.strip("()[]- ") for cell in row.cells]
    return units if any(units) and all(unit.lower() in UNITS for unit in units if unit) else []


def _with_unit(title: str, unit: str) -> str:
    has_one = re.split(r"[\W_]+", title.lower().rstrip(")] "))[1:][-1:] == [unit.lower()]
    return f"{title} [{unit}]" if unit and not has_one else title


def _units_joined(words: list[str]) -> list[str]:
    titles = words[:1]
    for word in words[1:]:
        titles[-1:] = [f"{titles[-1]} {word}"] if word.lower() in UNITS else [titles[-1], word]
    return titles


def _check_widths(table: Table) -> None:
    for row in table.rows:
        if len(row.cells) > table.width and len(cells := _trimmed(row.cells)) > table.width:
            hint = f", or set {option('decimal')} if commas are decimal marks" * (table.delimiter == ",")
            raise InputError(
                f"line {row.line} has {len(cells)} cells where the table has {table.width} columns; "
                f"check that the file is one plain table{hint}"
            )
    *others, last = table.rows
    if table.delimiter and others and len(last.cells) < min(table.width, *(len(row.cells) for row in others)):
        raise InputError(f"line {last.line} has fewer cells than the rest; check that the file is whole")
