"""Pinned designs, drawn on the charts of the one on screen."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from sparsebeam.analysis.lobes import magnitude
from sparsebeam.model.basics.numeric import Floats, to_db
from sparsebeam.model.result import Result
from sparsebeam.model.two_way import virtual_result
from sparsebeam.report.board import Unit
from sparsebeam.report.chart import OTHERS, Chart, Series, padded
from sparsebeam.report.cuts import Cut
from sparsebeam.report.scale import zero_db
from sparsebeam.report.sites import rows_of_ports

_PINNED_COLOUR = OTHERS[1]


def cuts_with_pins(cuts: Sequence[Chart], pins: Sequence[tuple[str, Result]]) -> list[Chart]:
    """Each pin has a name, and is a plain result in the state that the cuts show."""
    for _, pin in pins:
        cuts = [_with_pinned_pattern(chart, virtual_result(pin), chart.level_unit == "dBi") for chart in cuts]
    return list(cuts)


def layouts_with_pins(charts: Sequence[Chart], own: Result, pins: Sequence[tuple[str, Result]]) -> list[Chart]:
    for _, pin in pins:
        charts = [_with_pinned_layout(chart, pin, Unit.of(own.spec)) for chart in charts]
    return list(charts)


def _with_pinned_pattern(chart: Chart, pinned: Result, in_dbi: bool) -> Chart:
    if not chart.circle:
        return chart
    angles = next(series.x for series in reversed(chart.series) if series.kind == "line")
    origin, axis = np.array(chart.circle)
    field = magnitude(pinned.spec, pinned.layout, Cut("", "", origin, axis).directions(angles))
    shift_db = (zero_db(pinned) or pinned.figures.get("directivity_dbi", 0.0)) * in_dbi
    levels_db = to_db(field) - to_db(pinned.verdict.reference) + shift_db
    return replace(chart, series=[Series("Pinned", "dashes", _PINNED_COLOUR, angles, levels_db), *chart.series])


def _with_pinned_layout(chart: Chart, pinned: Result, unit: Unit) -> Chart:
    if not chart.steps_wl or not (chart.to_scale or chart.y_label == "Amplitude"):
        return chart
    ports = rows_of_ports(pinned.layout)
    rows = next((own for name, own in ports.items() if chart.title.endswith(name)), ~pinned.layout.is_second_port)
    x, y = unit.per_wavelength * np.sign(chart.steps_wl) @ pinned.layout.positions_wl[rows].T
    y = y if chart.to_scale else pinned.layout.amplitudes[rows]
    series = [Series("Pinned", "rings", _PINNED_COLOUR, x, y), *chart.series]
    return replace(chart, series=series, x_range=_holding(chart.x_range, x), y_range=_holding(chart.y_range, y))


def _holding(ends: tuple[float, float], values: Floats) -> tuple[float, float]:
    low, high = padded(values, least=0)
    return low if values.min() < ends[0] else ends[0], high if values.max() > ends[1] else ends[1]
