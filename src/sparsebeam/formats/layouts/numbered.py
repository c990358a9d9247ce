"""A table without positions, whose rows are told apart by the numbers of channels or beams."""

from collections.abc import Callable, Mapping, Set
from dataclasses import dataclass

import numpy as np

from sparsebeam.formats.layouts.source import MAX_TABLE_BYTES, Source, settings_of
from sparsebeam.formats.layouts.titles import ignored_places, shown_titles
from sparsebeam.formats.tables.table import Table, load_table
from sparsebeam.formats.text import AnyPath, read_bytes
from sparsebeam.model.basics.errors import InputError, naming
from sparsebeam.model.basics.numeric import Indices
from sparsebeam.model.basics.reading import Reading
from sparsebeam.model.keys.files import CALIBRATION_SETTINGS

NUMBERED_OPTIONS = tuple(key.name for key in CALIBRATION_SETTINGS)
_LARGEST_NUMBER = 2**31


@dataclass(frozen=True)
class NumberedTable:
    """`titles` are empty for the columns that the user gave up."""

    table: Table
    titles: list[str]

    def whole_numbers(self, place: int) -> Indices:
        values, unit = self.table.numbers(place)
        for row in np.flatnonzero((values % 1 != 0) | (abs(values) > _LARGEST_NUMBER) | bool(unit))[:1]:
            raise InputError(
                f"line {self.table.rows[row].line}: {self.titles[place]!r} holds "
                f"{self.table.texts(place)[row][:40]!r}; give a plain whole number"
            )
        return values.astype(int)

    def counted(self, place: int) -> Indices:
        """From 0, of a column that counts from 1 or from 0."""
        numbers = self.whole_numbers(place)
        return numbers - int(numbers.min() > 0)

    def reading(self, file: str, used: set[int], assumed: tuple[str, ...], remarks: Set[int] = frozenset()) -> Reading:
        """`remarks` are columns that only repeat what is known."""
        table, shown = self.table, shown_titles(self.table)
        unread = [title for place, title in enumerate(shown) if place not in used | remarks and any(table.texts(place))]
        unread += [f"line {line}" for line in table.stray_lines] + [f"sheet {name}" for name in table.other_sheets]
        return Reading(file, tuple(shown[place] for place in sorted(used)), tuple(unread), assumed)


def read_numbered(
    path: AnyPath, options: Mapping[str, object], knows: Callable[[list[str]], bool], max_bytes: int = MAX_TABLE_BYTES
) -> NumberedTable:
    """`knows` tells its header from other rows of words."""
    data = read_bytes(path, max_bytes)
    with naming(path):
        settings = settings_of(options, NUMBERED_OPTIONS)
        sheet, encoding, decimal = (settings.get(key) for key in ("sheet", "encoding", "decimal"))
        table = load_table(data, knows, sheet=sheet, encoding=encoding, decimal=decimal)
        skipped = ignored_places(shown_titles(table), Source(table), settings)
    return NumberedTable(table, ["" if place in skipped else title for place, title in enumerate(table.titles)])
