"""Plots of the layout: where the elements are, how they are fed, and which were touched."""

import numpy as np

from sparsebeam.model.layout import Layout, nearest
from sparsebeam.model.numeric import Floats
from sparsebeam.model.result import Result
from sparsebeam.model.thresholds import LENGTH_TOLERANCE_WL
from sparsebeam.report import words
from sparsebeam.report.chart import AMBER, AMPLITUDE_COLOURS, BLUE, GREY, PHASE_COLOURS, Chart, Scale, Series, padded

# Rows are the page's right and up, looking down on the origin from the side of +x, +y and +z.
_OBLIQUE = np.array([[-0.5, 0.866, 0.0], [-0.433, -0.25, 0.866]])


def layout_charts(result: Result) -> list[list[Chart]]:
    """Panels, each with one chart per viewpoint: amplitude, phase and, for moves along a line, displacement."""
    sites = result.spec.array.sites
    everything = result.layout.positions_wl if sites is None else np.r_[result.layout.positions_wl, sites]
    axes = np.flatnonzero(np.ptp(everything, axis=0) > LENGTH_TOLERANCE_WL).tolist() or [result.spec.array.spread[0]]
    if len(axes) == 1:
        return [[chart] for chart in _along_line(result, axes[0], padded(everything[:, axes[0]]))]
    pairs = [axes] if len(axes) == 2 else [[0, 1], [0, 2], [1, 2]]
    views = [
        ("-".join("xyz"[axis] for axis in pair), [_label(axis) for axis in pair], np.eye(3)[pair]) for pair in pairs
    ]
    if len(axes) == 3:
        views.insert(0, ("oblique", ["Across (wavelengths)", "Up (wavelengths)"], _OBLIQUE))
    return [
        [_scatter(result, quantity, name if len(views) > 1 else "", labels, basis) for name, labels, basis in views]
        for quantity in ("Amplitude", "Phase")
    ]


def _label(axis: int) -> str:
    return f"{'xyz'[axis]} (wavelengths)"


def _phases_deg(layout: Layout) -> Floats:
    """Rounding noise would scatter a real weight's phase between −180 and 180."""
    return np.where(layout.phases_deg < -179.999, 180.0, layout.phases_deg)


def _unused_sites(result: Result) -> Floats:
    """Sites left empty, which for moves are the places that elements came from."""
    sites = result.spec.array.sites
    if sites is None:
        return np.zeros((0, 3))
    return sites[nearest(sites, result.layout.positions_wl)[0] > LENGTH_TOLERANCE_WL]


def _touched(result: Result, x: Floats, y: Floats) -> list[Series]:
    touched = list(result.verdict.touched or ())
    return [Series(words.touch_verb(result.spec).capitalize(), "rings", AMBER, x[touched], y[touched])] * bool(touched)


def _along_line(result: Result, axis: int, x_range: tuple[float, float]) -> list[Chart]:
    layout, given = result.layout, result.spec.given if result.spec.modifies else None
    x, unused = layout.positions_wl[:, axis], _unused_sites(result)[:, axis]
    name = "Elements" if given is None else "After"
    amplitude = [Series(name, "stems", BLUE, x, layout.amplitudes, numbered=True)]
    phase = [Series(name, "dots", BLUE, x, _phases_deg(layout), numbered=True)]
    if given is not None:
        amplitude.insert(0, Series("Before", "dots", GREY, given.positions_wl[:, axis], given.amplitudes))
        phase.insert(0, Series("Before", "dots", GREY, given.positions_wl[:, axis], _phases_deg(given)))
    elif len(unused):
        amplitude.insert(0, Series("Empty site", "dots", GREY, unused, 0 * unused))
    highest = max(series.y.max() for series in amplitude)
    panels = [
        ("Amplitude", "Amplitude", (-0.04 * highest, 1.1 * highest), amplitude),
        ("Phase", "Phase (deg)", (-200.0, 200.0), phase),
    ]
    if given is not None and result.spec.goal == "fewest-moves":
        moves = x - given.positions_wl[:, axis]
        series = [Series("Elements", "stems", BLUE, x, moves, numbered=True)]
        panels.insert(0, ("Displacement", "Move (wavelengths)", padded(moves, 0.02, 0.15), series))
    return [
        Chart(
            title=title,
            x_label=_label(axis),
            y_label=label,
            x_range=x_range,
            y_range=y_range,
            series=[*series, *_touched(result, x, series[-1].y)],
        )
        for title, label, y_range, series in panels
    ]


def _scatter(result: Result, quantity: str, viewpoint: str, labels: list[str], basis: Floats) -> Chart:
    layout = result.layout
    (x, y), (empty_x, empty_y) = basis @ layout.positions_wl.T, basis @ _unused_sites(result).T
    values, scale = layout.amplitudes, Scale("Amplitude", 0, float(layout.amplitudes.max()), AMPLITUDE_COLOURS)
    if quantity == "Phase":
        values, scale = _phases_deg(layout), Scale("Phase (deg)", -180, 180, PHASE_COLOURS)
    series = [Series("Before" if result.spec.modifies else "Empty site", "dots", GREY, empty_x, empty_y)] * bool(
        len(empty_x)
    )
    series += [Series("", "dots", BLUE, x, y, values, numbered=True), *_touched(result, x, y)]
    return Chart(
        title=viewpoint if viewpoint not in ("", "oblique") else quantity,
        x_label=labels[0],
        y_label=labels[1],
        x_range=padded(np.r_[x, empty_x]),
        y_range=padded(np.r_[y, empty_y]),
        series=series,
        to_scale=True,
        scale=scale,
    )
