"""Plots of a surface that a feed lights: the state of each cell, and how strongly it is lit."""

from dataclasses import replace

import numpy as np

from sparsebeam.analysis.feed_figures import illumination_sizes
from sparsebeam.model.basics.numeric import Floats, Indices, to_db
from sparsebeam.model.result import Result
from sparsebeam.report.board import Unit
from sparsebeam.report.chart import LARGEST_PIXEL, OTHERS, PHASE_COLOURS, Chart, Image, Scale
from sparsebeam.report.layout_plots import LayoutPlots

_STATE_COLOURS = ("#14235e", "#f2d35b", "#3fb0b5", "#d2502f", *OTHERS[1:3], "#a5d9a0", OTHERS[6])
_FLAT_STOPS = 24  # of one colour, so that a scale steps from state to state
_DEEPEST_DB = -40.0
_LEAST_FILL = 0.6  # of a grid, from which its cells are drawn as pixels; a triangular lattice fills half
_ON_STEP = 0.01


def feed_charts(result: Result) -> list[list[Chart]]:
    """Of one pattern. Two panels for each side that has a feed, each with one chart per viewpoint."""
    layout, panels = result.layout, []
    for (table, side), members, own in zip(result.spec.sides.items(), layout.side_members, layout.sides, strict=True):
        if side.array.feed is None:
            continue
        lit_db = np.maximum(to_db(illumination_sizes(side, own)), _DEEPEST_DB)
        scale = Scale("Illumination (dB)", min(float(np.floor(lit_db.min())), -3.0), 0.0)
        shown = [("Illumination", lit_db, scale, "From the feed, with the element's own pattern.")]
        if not side.array.taps:
            shown.insert(0, _states(own.phases_deg, side.array.phase_bits))
        name = "" if result.spec.transmit is None else "Transmit side: " if table == "transmit" else "Receive side: "
        for title, own_values, scale, caption in shown:
            values = np.full(len(layout), np.nan)
            values[members] = own_values
            charts = _over_surface(result, name + title, values, scale)
            panels.append([replace(chart, caption=caption) for chart in charts])
    return panels


def _states(phases_deg: Floats, bits: int | None) -> tuple[str, Floats, Scale, str]:
    count = 2 ** (bits or 0)
    steps = phases_deg * count / 360
    if bits is None or abs(steps - steps.round()).max() > _ON_STEP:
        return "Phases", phases_deg, Scale("Phase (deg)", -180, 180, PHASE_COLOURS), "Each cell's phase, as commanded."
    colours = np.repeat(_STATE_COLOURS[:count], _FLAT_STOPS).tolist() if count <= len(_STATE_COLOURS) else PHASE_COLOURS
    scale = Scale("State", -0.5, count - 0.5, colours, is_whole=True)
    caption = f"State k is a phase of k × {360 / count:g}°, as commanded."
    return "States", steps.round() % count, scale, caption


def _over_surface(result: Result, title: str, values: Floats, scale: Scale) -> list[Chart]:
    """Those that are not NaN: as the cells of their grid, or else as dots."""
    rows = np.isfinite(values)
    places_wl = result.layout.positions_wl[rows]
    if (cells := _cells(places_wl)) is None or abs(values[rows]).max() > LARGEST_PIXEL:
        return LayoutPlots(result, rows).valued(title, values, scale, (), None)
    unit, image = Unit.of(result.spec), np.full(cells.max(0)[::-1] + 1, np.nan)
    image[cells[:, 1], cells[:, 0]] = values[rows]
    (x0, y0), (x1, y1) = (unit.per_wavelength * end(places_wl[:, :2], 0) for end in (np.min, np.max))
    half_x, half_y = np.array([x1 - x0, y1 - y0]) / cells.max(0) / 2
    chart = Chart(
        title=title,
        x_label=unit.label("x"),
        y_label=unit.label("y"),
        x_range=(x0 - half_x, x1 + half_x),
        y_range=(y0 - half_y, y1 + half_y),
        series=[],
        reads="cells",
        to_scale=True,
        scale=scale,
        image=Image(image, np.zeros(image.shape, bool), (x0, x1, y0, y1)),
    )
    return [chart]


def _cells(places_wl: Floats) -> Indices | None:
    """(N, 2): the column and the row of each, if they fill much of a grid in x and y."""
    offsets_wl = (places_wl - places_wl.min(0)).round(6)
    if offsets_wl[:, 2].any() or not offsets_wl[:, :2].any(0).all():
        return None
    pitches_wl = [np.diff(np.unique(along)).min() for along in offsets_wl.T[:2]]
    steps = offsets_wl[:, :2] / pitches_wl
    is_grid = abs(steps - steps.round()).max() < 0.01 and len(steps) >= _LEAST_FILL * (steps.max(0) + 1).prod()
    return steps.round().astype(int) if is_grid else None
