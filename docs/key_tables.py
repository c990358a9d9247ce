"""Rewrites the manual's tables of keys from their description in `sparsebeam.model.keys`.

A page marks each with `<!-- keys PATH -->` and `<!-- end -->`. PATH is a table's, such as `array.element`, or `.` for
the top level. Groups after it, as in `<!-- keys beam: Gain; Polarisation -->`, choose among its keys, and `-` stands
for those in no group.
"""

import math
import re
from pathlib import Path

from sparsebeam.model.basics.atomic import write_atomic
from sparsebeam.model.basics.thresholds import MAX_ELEMENTS
from sparsebeam.model.keys.forms import Number, Quantity, number_in
from sparsebeam.model.keys.specification import SPECIFICATION, TOP_LEVEL_VALUES
from sparsebeam.model.keys.table import Key, inner_table

PAGES = sorted(Path(__file__).parent.glob("*.md"))
MARKED = re.compile(r"(<!-- keys ([\w.]+)(?:: (.+?))? -->\n).*?(<!-- end -->)", re.DOTALL)


def keys_of(path: str, groups: str | None) -> list[Key]:
    if path == ".":
        return list(TOP_LEVEL_VALUES)
    owner = SPECIFICATION.key_at(tuple(path.split(".")))
    if owner is None or (table := inner_table(owner.form)) is None:
        raise SystemExit(f"the specification has no table {path}")
    chosen = None if groups is None else groups.split("; ")
    return [key for key in table.keys if chosen is None or (key.group or "-") in chosen]


def with_tables(page: Path) -> str:
    def table(marked: re.Match[str]) -> str:
        rows = [f"| `{key.name}` | {_described(key)} |\n" for key in keys_of(marked[2], marked[3])]
        text = "".join([marked[1], "| Key | Meaning |\n|---|---|\n", *rows, marked[4]])
        return text.replace(f"]({page.name}#", "](#")

    return MARKED.sub(table, page.read_text("utf-8"))


def _described(key: Key) -> str:
    return ". ".join(filter(None, [key.meaning, _range(key), key.default and f"Default: {key.default}"]))


def _range(key: Key) -> str:
    """Only one that a user could meet: not that of an angle, a level or a length."""
    number = number_in(key.form)
    if number is None or isinstance(number, Quantity) or not math.isfinite(number.high):
        return ""
    is_wide = (
        number.low < 0
        or number.high == MAX_ELEMENTS
        or (isinstance(number, Number) and number.high >= 180 and number.unit)
    )
    if is_wide or key.name in ("any_failed", "ports", "w"):  # whose meanings say it
        return ""
    return f"Up to {number.high:,.10g}" if number.low <= 1 else f"From {number.low:g} to {number.high:g}"


if __name__ == "__main__":
    for one in PAGES:
        if (rewritten := with_tables(one)) != one.read_text("utf-8"):
            write_atomic(one, rewritten)
