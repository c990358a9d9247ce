"""A sweep's points as rows, and as sweep.csv and sweep.html."""

import csv
import io
import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from sparsebeam.formats.store import jsonable
from sparsebeam.model.basics.atomic import write_atomic
from sparsebeam.model.result import Result

TABLE_NAME, PAGE_NAME = "sweep.csv", "sweep.html"

_LAST_COLUMNS = ("method", "seed", "seconds", "fault", "error", "folder")


@dataclass(frozen=True, kw_only=True)
class SweepPoint:
    """The `values` of the varied keys, and their `result`; or, when there is none, the `error` that says why."""

    values: Mapping[str, Any]
    result: Result | None = None
    error: str | None = None
    folder: Path | None = None
    resumed: bool = False

    @property
    def complies(self) -> bool:
        return self.result is not None and self.result.complies


def row_of(point: SweepPoint) -> dict[str, Any]:
    """A failed point has no count and no figures, so that no plot of a column can show it as an answer."""
    row = {key: _scalar(value) for key, value in point.values.items()}
    row |= {"complies": point.complies, "elements": None, "margin_db": None}
    if (result := point.result) is None:
        return row | {"error": point.error}
    verdict = result.verdict
    row["margin_db"] = verdict.margin_db
    if result.complies:
        row["elements"] = result.elements
        row |= {} if verdict.touched is None else {"changes": len(verdict.touched)}
        row |= {} if result.subarrays is None else {"subarrays": result.subarrays}
        row |= {} if result.layout.tiles is None else {"tiles": result.layout.tile_count}
        row |= {} if result.spec.table is None else {"beams": len(result.spec.by_pattern)}
        row |= {} if verdict.minimized_db is None else {"minimized_db": verdict.minimized_db}
        row |= {} if verdict.maximized_db is None else {"maximized_db": verdict.maximized_db}
        ripples_db = [finding.level_db for finding in verdict.findings if finding.kind == "ripple"]
        row |= {"ripple_db": max(ripples_db)} if ripples_db else {}
        row |= {name: value for name, value in result.figures.items() if name not in row}
    row |= {"method": result.method, "seed": result.seed, "seconds": round(result.seconds, 2)}
    return row | {"fault": "; ".join(verdict.faults[:3]) or None, "folder": point.folder and point.folder.name}


def rows_of(points: Sequence[SweepPoint]) -> list[dict[str, Any]]:
    return aligned([row_of(point) for point in points])


def aligned(rows: Sequence[Mapping[str, Any]]) -> list[dict[str, Any]]:
    """Rows that all have the same columns, with None where one does not apply."""
    columns = [name for name in dict.fromkeys(name for row in rows for name in row) if name not in _LAST_COLUMNS]
    return [{name: row.get(name) for name in (*columns, *_LAST_COLUMNS)} for row in rows]


def table_csv(rows: Sequence[Mapping[str, Any]]) -> str:
    text = io.StringIO()
    lines = (rows[0], *(row.values() for row in rows))
    csv.writer(text, lineterminator="\n").writerows([_cell(value) for value in line] for line in lines)
    return text.getvalue()


def write_table(points: Sequence[SweepPoint], folder: Path) -> None:
    write_atomic(folder / TABLE_NAME, table_csv(rows_of(points)))


def write_page(points: Sequence[SweepPoint], folder: Path) -> None:
    from sparsebeam.report.sweep_page import render_sweep_page

    write_atomic(folder / PAGE_NAME, render_sweep_page(list(points[0].values), rows_of(points)))


def _scalar(value: Any) -> Any:
    value = jsonable(value)
    return json.dumps(value, ensure_ascii=False) if isinstance(value, list | dict) else value


def _cell(value: Any) -> str:
    if isinstance(value, str):  # an apostrophe keeps a spreadsheet from running text as a formula
        text = " ".join(value.split())
        return "'" * text.startswith(("=", "+", "-", "@")) + text
    return "" if value is None else f"{value:.12g}" if isinstance(value, float) else str(value).lower()
