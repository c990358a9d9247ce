"""The page of a sweep: trade-off curves, and a row per point."""

from collections.abc import Mapping, Sequence
from itertools import cycle
from math import isfinite
from typing import Any
from urllib.parse import quote

import numpy as np

from sparsebeam.report import words
from sparsebeam.report.chart import BLUE, OTHERS, RED, Chart, Series, padded
from sparsebeam.report.figure_labels import FIGURES
from sparsebeam.report.html import render
from sparsebeam.report.tables import Row, Table

Point = Mapping[str, Any]

_OUTCOMES = {
    "changes": ("Elements touched", "", 0),
    "subarrays": ("Subarrays", "", 0),
    "minimized_db": ("Minimised level", "dB", 2),
    "maximized_db": ("Maximised gain", "dB", 2),
    "elements": ("Elements", "", 0),
    "margin_db": ("Margin", "dB", 2),
}
_COLUMNS = _OUTCOMES | FIGURES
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
    columns = [name for name in _COLUMNS if any(_number(row.get(name)) is not None for row in rows)]
    passed = [row for row in rows if _complies(row)]
    outcomes = [name for name in columns if name in _OUTCOMES and name != "margin_db"]
    # The curve that opens is the first outcome that the sweep moved.
    outcomes.sort(key=lambda name: len({_number(row.get(name)) for row in passed}) < 2)
    plotted = outcomes + [name for name in columns if name in _FIGURES_PLOTTED]
    return render(
        "sweep.html",
        keys=keys,
        points=len(rows),
        passed=len(passed),
        charts=[_chart(keys, rows, name) for name in plotted] if keys else [],
        failures=[_failure(keys, row) for row in rows if not _complies(row)],
        table_of_points=_table(keys, rows, columns),
    )


def _number(value: object) -> float | None:
    try:
        number = float(str(value))
    except ValueError:
        return None
    return number if isfinite(number) else None


def _complies(row: Point) -> bool:
    return str(row.get("complies")).lower() in ("true", "1")


def _heading(name: str) -> str:
    label, unit, _ = _COLUMNS[name]
    return label + (f" ({unit})" if unit else "")


def _value(row: Point, name: str) -> float | None:
    value = _number(row.get(name))
    return value if value is None or _COLUMNS[name][1] != "%" else 100 * value


def _link(row: Point) -> str:
    page = "report.html" if _complies(row) else "closest-attempt.html"
    return "./" + quote(f"{row['folder']}/{page}") if row.get("folder") else ""


def _note(row: Point) -> str:
    return str(row.get("fault") or row.get("error") or "")


def _table(keys: Sequence[str], rows: Sequence[Point], columns: Sequence[str]) -> Table:
    header = ["Point", *(f">{key}" for key in keys), *(f">{_heading(name)}" for name in columns)]
    lines = []
    for row in rows:
        cells = ["complies" if _complies(row) else "FAILS", *(str(row.get(key, "")) for key in keys)]
        for name in columns:
            value = _value(row, name)
            cells.append("" if value is None else words.decimal(value, _COLUMNS[name][2]))
        lines.append(Row(cells, not _complies(row), _link(row)))
    return Table(header, lines)


def _setting(keys: Sequence[str], row: Point) -> str:
    return ", ".join(f"{key} = {row.get(key, '')}" for key in keys)


def _failure(keys: Sequence[str], row: Point) -> str:
    return f"{_setting(keys, row)}: {_note(row) or 'no compliant design was found'}"


def _chart(keys: Sequence[str], rows: Sequence[Point], name: str) -> Chart:
    texts = [str(row.get(keys[0], "")) for row in rows]
    names = [] if all(_number(text) is not None for text in texts) else list(dict.fromkeys(texts))
    x = np.array([names.index(text) if names else float(text) for text in texts], float)
    y = np.array([_value(row, name) for row in rows], float)
    good = np.array([_complies(row) for row in rows]) & np.isfinite(y)
    is_whole = _COLUMNS[name][2] == 0
    low, high = padded(y[good] if good.any() else y[np.isfinite(y)], 2 if is_whole else 0.1, 0.12)
    labels, links = np.array([_setting(keys, row) for row in rows]), np.array([_link(row) for row in rows])
    groups = np.array([_setting(keys[1:], row) for row in rows])
    x_range, top = padded(x, 0.0 if np.ptp(x) else 1.0, 0.15 if names else 0.06), high
    series = []
    for group, colour in zip(dict.fromkeys(groups.tolist()), cycle((BLUE, *OTHERS))):
        own = np.flatnonzero(groups == group)
        own = own[np.argsort(x[own], kind="stable")]
        levels = np.where(good[own], y[own], np.nan)
        series.append(Series(group, "curve", colour, x[own], levels, None, labels[own].tolist(), links[own].tolist()))
    failed = np.flatnonzero([not _complies(row) for row in rows])
    if len(failed):
        # A failed point has no place on the curve, so it stands in a lane above the scale.
        top += 0.1 * (high - low)
        lane, reasons = (
            np.full(len(failed), (high + top) / 2),
            [_failure(keys, rows[index]) for index in failed.tolist()],
        )
        series.append(Series("", "ceiling", RED, np.array(x_range), np.full(2, high)))
        series.append(Series("No design", "crosses", RED, x[failed], lane, None, reasons, links[failed].tolist()))
    return Chart(
        title=_COLUMNS[name][0],
        x_label=keys[0],
        y_label=_heading(name),
        x_range=x_range,
        y_range=(low, top),
        series=series,
        caption="Click a point for its report." + " No design was found at the crosses." * bool(len(failed)),
        x_names=names,
        whole_y=is_whole,
        highest_y_tick=high,
    )
