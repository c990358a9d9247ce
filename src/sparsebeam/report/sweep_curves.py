"""The trade-off curves of a sweep, from its rows: those of sweep.csv, as values or as its text.

A row whose `complies` is None is of a point that has not been designed yet.
"""

from collections.abc import Mapping, Sequence
from itertools import cycle
from math import isfinite
from typing import Any

import numpy as np

from sparsebeam.report import words
from sparsebeam.report.chart import BLUE, OTHERS, RED, Chart, Series, padded
from sparsebeam.report.figure_labels import FIGURES

Point = Mapping[str, Any]

_OUTCOMES = {
    "changes": ("Elements touched", "", 0),
    "subarrays": ("Subarrays", "", 0),
    "minimized_db": ("Minimised level", "dB", 2),
    "maximized_db": ("Maximised gain", "dB", 2),
    "elements": ("Elements", "", 0),
}
_COLUMNS = _OUTCOMES | {"margin_db": ("Margin", "dB", 2)} | FIGURES


def columns_in(rows: Sequence[Point]) -> list[str]:
    """The names of the outcomes and the figures that some point has."""
    return [name for name in _COLUMNS if any(_number(row.get(name)) is not None for row in rows)]


def outcomes_in(rows: Sequence[Point]) -> list[str]:
    """The counts and levels that goals seek. Those that the sweep moved come first."""
    passed = [row for row in rows if complies(row)]
    outcomes = [name for name in columns_in(rows) if name in _OUTCOMES]
    return sorted(outcomes, key=lambda name: len({_number(row.get(name)) for row in passed}) < 2)


def complies(row: Point) -> bool:
    return str(row.get("complies")).lower() in ("true", "1")


def has_failed(row: Point) -> bool:
    return row.get("complies") is not None and not complies(row)


def heading(name: str) -> str:
    label, unit, _ = _COLUMNS[name]
    return label + (f" ({unit})" if unit else "")


def cell(row: Point, name: str) -> str:
    value = _value(row, name)
    return "" if value is None else words.decimal(value, _COLUMNS[name][2])


def setting(keys: Sequence[str], row: Point) -> str:
    return ", ".join(f"{key} = {row.get(key, '')}" for key in keys)


def reason(row: Point) -> str:
    """Why a point has failed."""
    return str(row.get("fault") or row.get("error") or "no compliant design was found")


def failure(keys: Sequence[str], row: Point) -> str:
    return f"{setting(keys, row)}: {reason(row)}"


def _number(value: object) -> float | None:
    try:
        number = float(str(value))
    except ValueError:
        return None
    return number if isfinite(number) else None


def _value(row: Point, name: str) -> float | None:
    value = _number(row.get(name))
    return value if value is None or _COLUMNS[name][1] != "%" else 100 * value


def curve_chart(keys: Sequence[str], rows: Sequence[Point], name: str, row_links: Sequence[str]) -> Chart:
    """Of the column with this name. The first key runs along the curves, and the others have a curve for each value."""
    texts = [str(row.get(keys[0], "")) for row in rows]
    names = [] if all(_number(text) is not None for text in texts) else list(dict.fromkeys(texts))
    x = np.array([names.index(text) if names else float(text) for text in texts], float)
    y = np.array([_value(row, name) for row in rows], float)
    good = np.array([complies(row) for row in rows]) & np.isfinite(y)
    is_whole = _COLUMNS[name][2] == 0
    low, high = padded(y[good] if good.any() else y[np.isfinite(y)], 2 if is_whole else 0.1, 0.12)
    labels, links = np.array([setting(keys, row) for row in rows]), np.array(row_links)
    groups = np.array([setting(keys[1:], row) for row in rows])
    x_range, top = padded(x, 0.0 if np.ptp(x) else 1.0, 0.15 if names else 0.06), high
    series = []
    for group, colour in zip(dict.fromkeys(groups.tolist()), cycle((BLUE, *OTHERS))):
        own = np.flatnonzero(groups == group)
        own = own[np.argsort(x[own], kind="stable")]
        levels = np.where(good[own], y[own], np.nan)
        series.append(Series(group, "curve", colour, x[own], levels, None, labels[own].tolist(), links[own].tolist()))
    failed = np.flatnonzero([has_failed(row) for row in rows])
    if len(failed):
        # A failed point has no place on the curve, so it stands in a lane above the scale.
        top += 0.1 * (high - low)
        lane, reasons = (
            np.full(len(failed), (high + top) / 2),
            [failure(keys, rows[index]) for index in failed.tolist()],
        )
        series.append(Series("", "ceiling", RED, np.array(x_range), np.full(2, high)))
        series.append(Series("No design", "crosses", RED, x[failed], lane, None, reasons, links[failed].tolist()))
    return Chart(
        title=_COLUMNS[name][0],
        x_label=keys[0],
        y_label=heading(name),
        x_range=x_range,
        y_range=(low, top),
        series=series,
        caption="No design was found at the crosses." * bool(len(failed)),
        x_names=names,
        whole_y=is_whole,
        highest_y_tick=high,
    )
