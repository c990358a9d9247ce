"""Pinned designs, drawn on the charts of the one on screen."""

import hashlib
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from sparsebeam.analysis.transmit_side import transmit_result
from sparsebeam.field.state import State
from sparsebeam.model.basics.numeric import Floats
from sparsebeam.model.narrowed import narrowing_of
from sparsebeam.model.result import Result
from sparsebeam.model.two_way import virtual_result
from sparsebeam.report.board import Unit
from sparsebeam.report.chart import OTHERS, Chart, Series
from sparsebeam.report.cuts import Cut
from sparsebeam.report.mask import HEADROOM_DB
from sparsebeam.report.near_mask import levels_at_db
from sparsebeam.report.scale import pattern_db, zero_db
from sparsebeam.report.sites import rows_of_ports

PIN_COLOURS = (OTHERS[1], OTHERS[0], OTHERS[3], OTHERS[2], OTHERS[4], OTHERS[6])  # in the order of those that are drawn
_RING_ROOM = 0.04  # of a plot, beyond the outermost element


def digest_of(result: Result) -> str:
    """The same for one layout, however often it is stored or judged."""
    parts = (result.layout.positions_wl, result.layout.weight_sets, result.layout.rotations_deg)
    content = b"".join((np.round(part, 9) + 0.0).tobytes() for part in parts if part is not None)
    return hashlib.sha256(content).hexdigest()


def cuts_with_pins(cuts: Sequence[Chart], own: Result, pins: Sequence[tuple[str, Result]]) -> list[Chart]:
    """Each pin has a name, and is a plain result. It is left off a cut of a side or a component that it lacks."""
    for name, colour, pin in _styled(pins):
        sender = transmit_result(pin) if any(chart.is_of_sender for chart in cuts) else None
        paths = {False: virtual_result(pin), True: sender}
        cuts = [_with_trace(chart, name, colour, paths[chart.is_of_sender], _size(pin, own)) for chart in cuts]
    return list(cuts)


def layouts_with_pins(charts: Sequence[Chart], own: Result, pins: Sequence[tuple[str, Result]]) -> list[Chart]:
    for name, colour, pin in _styled(pins):
        per_wavelength = _size(pin, own) * Unit.of(own.spec).per_wavelength
        charts = [_with_elements(chart, name, colour, pin, per_wavelength) for chart in charts]
    return list(charts)


def _size(pin: Result, own: Result) -> float:
    """Of its wavelength, in those of the design on screen, so that it is drawn at its true size where both have one."""
    pinned_m, own_m = pin.spec.wavelength_m, own.spec.wavelength_m
    return pinned_m / own_m if pinned_m and own_m else 1.0


def _styled(pins: Sequence[tuple[str, Result]]) -> Iterator[tuple[str, str, Result]]:
    """The last comes first, since each goes under those that are drawn already."""
    return reversed([(name, colour, pin) for (name, pin), colour in zip(pins, PIN_COLOURS, strict=False)])


def _with_trace(chart: Chart, name: str, colour: str, path: Result | None, size: float) -> Chart:
    """The top of the plot rises to hold it."""
    own = next((series for series in reversed(chart.series) if series.kind == "line"), None)
    if path is None or own is None or (chart.component != "co" and path.spec.polarisation is None):
        return chart
    if chart.circle:
        levels_db = _far_levels_db(chart, path, own.x)
    elif chart.span_wl and path.spec.is_near:
        origin_wl, way_wl = np.array(chart.span_wl) / size
        at = _state_of(path, chart.at, size)
        levels_db = levels_at_db(path, origin_wl + np.outer(own.x, way_wl), at, chart.component)
        levels_db[np.isnan(own.y)] = np.nan  # among the elements, where the level rises without end
    else:
        return chart
    low_db, high_db = chart.y_range
    peak_db = float(np.max(levels_db, initial=low_db, where=np.isfinite(levels_db)))
    y_range = low_db, peak_db + HEADROOM_DB if peak_db > high_db else high_db
    return replace(chart, series=[Series(name, "dashes", colour, own.x, levels_db), *chart.series], y_range=y_range)


def _far_levels_db(chart: Chart, path: Result, angles_deg: Floats) -> Floats:
    """On the chart's scale, whether or not the pin's own is in dBi."""
    at, directions = _state_of(path, chart.at), Cut("", "", *np.array(chart.circle)).directions(angles_deg)
    own_zero_db = zero_db(path, at)
    wanted_zero_db = (own_zero_db or path.figures.get("directivity_dbi", 0.0)) * (chart.level_unit == "dBi")
    return pattern_db(path, directions, at, component=chart.component) - own_zero_db + wanted_zero_db


def _state_of(path: Result, at: State, size: float = 1.0) -> State:
    """The chart's own, as far as the pin has a scan, a band and a focus that moves."""
    spec, narrowing = path.spec, narrowing_of(path.spec)
    beam = at.beam if narrowing.beam is None else narrowing.beam
    focus_wl = None if at.focus is None or spec.states.foci is None else at.focus / size
    return State(beam if spec.scans else None, float(np.clip(at.ratio, *spec.band_ratios)), focus_wl)


def _with_elements(chart: Chart, name: str, colour: str, pin: Result, per_wavelength: float) -> Chart:
    if not chart.steps_wl or not (chart.to_scale or chart.y_label == "Amplitude"):
        return chart
    ports = rows_of_ports(pin.layout)
    rows = next((own for port, own in ports.items() if chart.title.endswith(port)), ~pin.layout.is_second_port)
    x, y = per_wavelength * np.sign(chart.steps_wl) @ pin.layout.positions_wl[rows].T
    y = y if chart.to_scale else pin.layout.amplitudes[rows]
    series = [Series(name, "rings", colour, x, y), *chart.series]
    return replace(chart, series=series, x_range=_holding(chart.x_range, x), y_range=_holding(chart.y_range, y))


def _holding(ends: tuple[float, float], values: Floats) -> tuple[float, float]:
    room = _RING_ROOM * np.ptp(np.r_[values, ends])
    return min(ends[0], float(values.min() - room)), max(ends[1], float(values.max() + room))
