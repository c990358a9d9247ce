"""Maps of the level against frequency and angle, or place across a focus, for an array with filters."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from sparsebeam.analysis.filter_figures import ratios_between
from sparsebeam.analysis.lobes import lobe_width, main_direction
from sparsebeam.field.state import State
from sparsebeam.model.basics.numeric import Floats
from sparsebeam.model.result import Finding, Result
from sparsebeam.model.two_way import sides_along
from sparsebeam.report.board import Unit
from sparsebeam.report.chart import WHITE, Chart, Image, Scale, Series, padded
from sparsebeam.report.cuts import beam_caption
from sparsebeam.report.mask import (
    breaks,
    direction_of,
    level_range_db,
    limits_db,
    marks,
    relative_depth_db,
    tightest_findings,
)
from sparsebeam.report.near_cuts import Line, chosen_lines
from sparsebeam.report.near_mask import levels_at_db, limits_at_db, near_findings
from sparsebeam.report.outline import outline
from sparsebeam.report.planes import Cut, chosen_cuts, principal_cuts, trimmed
from sparsebeam.report.scale import axis_label, frequency_unit, pattern_db, unit_of, zero_db

_MOST_MAPS = 3
_FEWEST_ROWS, _MOST_ROWS = 61, 161
_FEWEST_COLUMNS, _MOST_COLUMNS, _PER_LOBE = 241, 721, 4


def band_maps(result: Result, most: int | None = None) -> list[Chart]:
    """Of one path."""
    spec = result.spec
    if not spec.has_filters or not np.ptp(spec.band_ratios):
        return []
    if spec.is_focused:
        lines = [line for line in chosen_lines(result) if line.component == "co"]
        return [_along_line(result, line) for line in lines[: most or _MOST_MAPS]]
    principal = [trimmed(result, cut) for cut in principal_cuts(spec, main_direction(spec, result.layout))]
    return [
        _along_cut(result, cut)
        for cut in chosen_cuts(result, principal, tightest_findings(result))[: most or _MOST_MAPS]
    ]


def _along_cut(result: Result, cut: Cut) -> Chart:
    lobes = np.radians(np.ptp(cut.span)) * result.spec.band_ratios[1] / lobe_width(result.layout)
    angles = np.linspace(*cut.span, int(np.clip(_PER_LOBE * lobes, _FEWEST_COLUMNS, _MOST_COLUMNS)))
    directions = cut.directions(angles)

    def row(at: State) -> tuple[Floats, dict[str, Floats]]:
        return pattern_db(result, directions, at), limits_db(result, directions, at)

    marked = {one: cut.angle_of(direction_of(one)) for one in tightest_findings(result, ["co"]) if cut.shows(one)}
    chart = _map(result, cut.title, cut.label, angles, cut.state(), row, marked)
    scale = Scale(
        axis_label(result), level_range_db(result, 0)[0], zero_db(result, cut.state(result.spec.band_ratios[1]))
    )
    caption = "At each frequency, 0 dB is the beam. " * (not result.spec.uses_dbi) + chart.caption
    return replace(chart, scale=scale, level_unit=unit_of(result), caption=caption + beam_caption(result.spec, cut))


def _along_line(result: Result, line: Line) -> Chart:
    along_wl, unit = np.linspace(*line.span_wl, _FEWEST_COLUMNS), Unit.of(result.spec)
    points_wl = line.points_wl(along_wl)

    def row(at: State) -> tuple[Floats, dict[str, Floats]]:
        return levels_at_db(result, points_wl, at), limits_at_db(result, points_wl, at)

    findings = (one for one in near_findings(result) if line.shows(result.spec, one))
    marked = {one: unit.per_wavelength * line.place_wl(one) for one in findings}
    chart = _map(result, line.title, unit.label(line.label), unit.per_wavelength * along_wl, line.at, row, marked)
    return replace(chart, caption=f"At each frequency, 0 dB is the focus. {chart.caption}")


def _map(
    result: Result,
    title: str,
    label: str,
    x: Floats,
    at: State,
    row: Callable[[State], tuple[Floats, dict[str, Floats]]],
    marked: dict[Finding, float],
) -> Chart:
    """`row` gives the levels and the limits at one frequency, and `marked` the x of each finding."""
    spec = result.spec
    count = max(len(ratios_between(side, *spec.band_ratios)) for side, _ in sides_along(spec, result.layout))
    ratios = np.linspace(*spec.band_ratios, np.clip(count, _FEWEST_ROWS, _MOST_ROWS))
    rows = [row(replace(at, ratio=ratio)) for ratio in ratios]
    levels_db = np.array([levels for levels, _ in rows])
    limits = {sense: np.array([own[sense] for _, own in rows]) for sense in rows[0][1]}
    broken = breaks(levels_db, limits) & (not all(finding.holds for finding in result.verdict.findings))
    unit = frequency_unit(spec)
    y, worst = unit.per_ratio * ratios, unit.per_ratio * np.array([State.of(spec, one).ratio for one in marked])
    lines = np.concatenate([outline(x, y, np.isfinite(own)) for own in limits.values()], axis=1)
    return Chart(
        title=f"Over the band, {title[0].lower()}{title[1:]}",
        x_label=label,
        y_label=unit.label,
        x_range=padded(x, 0.0, 0.01),
        y_range=padded(y, 0.0, 0.025),
        series=[
            Series("", "line", WHITE, lines[0], lines[1]),
            *marks(spec, list(marked), np.array([*marked.values()]), worst),
        ],
        reads="levels",
        caption="White lines outline the regions." * bool(lines.size)
        + " Red pixels break a limit." * bool(broken.any()),
        scale=Scale("Level (dB)", relative_depth_db(result), 0),
        image=Image(levels_db, broken, (x[0], x[-1], y[0], y[-1])),
    )
