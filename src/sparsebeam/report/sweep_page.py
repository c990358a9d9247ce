"""The page of a sweep: trade-off curves, and a row per point."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any
from urllib.parse import quote

from sparsebeam.report.chart import Chart
from sparsebeam.report.html import render
from sparsebeam.report.sweep_curves import Point, cell, columns_in, complies, curve_chart, failure, heading, outcomes_in
from sparsebeam.report.tables import Row, Table

_FIGURES_PLOTTED = (
    "directivity_dbi",
    "beamwidth_deg",
    "spot_width_x_wl",
    "spot_depth_wl",
    "spillover_efficiency",
    "taper_efficiency",
    "aperture_wl",
    "dynamic_range_db",
    "gain_loss_db",
    "peak_cross_polar_db",
    "axial_ratio_db",
    "active_reflection_db",
    "realised_gain_dbi",
    "yield",
)


def render_sweep_page(keys: list[str], rows: list[dict[str, Any]]) -> str:
    """`rows` are those of sweep.csv, as values or as its text. The first key runs along the curves."""
    columns = columns_in(rows)
    plotted = outcomes_in(rows) + [name for name in columns if name in _FIGURES_PLOTTED]
    return render(
        "sweep.html",
        keys=keys,
        points=len(rows),
        passed=sum(map(complies, rows)),
        charts=[_chart(keys, rows, name) for name in plotted] if keys else [],
        failures=[failure(keys, row) for row in rows if not complies(row)],
        table_of_points=_table(keys, rows, columns),
    )


def _link(row: Point) -> str:
    page = "report.html" if complies(row) else "closest-attempt.html"
    return "./" + quote(f"{row['folder']}/{page}") if row.get("folder") else ""


def _table(keys: Sequence[str], rows: Sequence[Point], columns: Sequence[str]) -> Table:
    header = ["Point", *(f">{key}" for key in keys), *(f">{heading(name)}" for name in columns)]
    lines = []
    for row in rows:
        cells = ["complies" if complies(row) else "FAILS", *(str(row.get(key, "")) for key in keys)]
        lines.append(Row(cells + [cell(row, name) for name in columns], not complies(row), _link(row)))
    return Table(header, lines)


def _chart(keys: Sequence[str], rows: Sequence[Point], name: str) -> Chart:
    chart = curve_chart(keys, rows, name, [_link(row) for row in rows])
    return replace(chart, caption=f"Click a point for its report. {chart.caption}".strip())
