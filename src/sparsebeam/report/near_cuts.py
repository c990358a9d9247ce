"""The level along straight lines of the near field, over its mask: through the focus, and the worst of each region."""

from dataclasses import dataclass, replace

import numpy as np

from sparsebeam.analysis.near_levels import element_places_wl, focus_of
from sparsebeam.analysis.spot import spot_of
from sparsebeam.field.state import State
from sparsebeam.model.arrays.point_sets import nearest
from sparsebeam.model.basics.numeric import Floats
from sparsebeam.model.basics.space import as_directions
from sparsebeam.model.result import Finding, Result
from sparsebeam.model.spec import Spec
from sparsebeam.report import words
from sparsebeam.report.board import Unit
from sparsebeam.report.chart import BLUE, GREY, OTHERS, Chart, Series, padded
from sparsebeam.report.cuts import SENSES
from sparsebeam.report.maps import most_nominal
from sparsebeam.report.mask import HEADROOM_DB, components_of, marks, relative_depth_db
from sparsebeam.report.near_mask import (
    is_same_aim,
    levels_at_db,
    limits_at_db,
    near_findings,
    region_points_wl,
    state_caption,
    zero_caption,
)
from sparsebeam.report.near_planes import about_spot_wl, axis_name, facing

_SAMPLES = 801
_WORST_LINES = 2
_WIDTHS, _DEPTHS = 6.0, 2.0  # of the spot, to either side of the focus
_AMONG_ELEMENTS_WL = 0.5
_ON_LINE_WL = 1e-3


@dataclass(frozen=True, eq=False)
class Line:
    """The points `origin_wl` + s × `way`, for s within `span_wl`."""

    title: str
    label: str
    origin_wl: Floats
    way: Floats
    span_wl: tuple[float, float]
    at: State
    component: str = "co"

    @staticmethod
    def holding(title: str, label: str, origin_wl: Floats, way: Floats, held_wl: Floats, at: State) -> "Line":
        return Line(title, label, origin_wl, way, padded((held_wl - origin_wl) @ way, 2.0, 0.03), at)

    def points_wl(self, along_wl: Floats) -> Floats:
        return np.asarray(self.origin_wl + np.outer(along_wl, self.way))

    def place_wl(self, finding: Finding) -> float:
        return float((np.array(finding.point_wl) - self.origin_wl) @ self.way)

    def shows(self, spec: Spec, finding: Finding) -> bool:
        """At some frequency."""
        off_wl = np.linalg.norm(self.points_wl(np.array([self.place_wl(finding)])) - finding.point_wl)
        is_its = is_same_aim(spec, State.of(spec, finding), self.at)
        return bool(is_its and off_wl < _ON_LINE_WL and words.component_of(spec, finding) == self.component)


def line_charts(result: Result) -> list[Chart]:
    """Of one path."""
    return [_chart(result, line) for line in chosen_lines(result)] if result.spec.is_near else []


def chosen_lines(result: Result) -> list[Line]:
    """A failure comes first."""
    spec, findings = result.spec, near_findings(result)
    lines = _through_focus(result) if spec.is_focused else []
    most = len(lines) + _WORST_LINES
    for finding in findings:
        if len(lines) < most and not any(line.shows(spec, finding) for line in lines):
            lines.append(_through(result, finding))
    if findings and not findings[0].holds:
        lines.sort(key=lambda line: not line.shows(spec, findings[0]))
    return lines


def _through_focus(result: Result) -> list[Line]:
    at = most_nominal(result.spec)
    spot, focus_wl = spot_of(result.spec, result.layout, at), focus_of(result.spec, at)
    across_wl, along_wl = (
        np.r_[about_spot_wl(spot, focus_wl, *sizes), region_points_wl(result, at)]
        for sizes in ((_WIDTHS, 0.0), (0.0, _DEPTHS))
    )
    ways = [(f"Along {axis_name(way)}", f"{axis_name(way)} from the focus", way, across_wl) for way in facing(spot)[1]]
    along_wl = np.r_[along_wl, [element_places_wl(result.spec, result.layout).mean(0)]]
    ways.append(("Along the axis", "Beyond the focus", spot.axes[2], along_wl))
    lines = (Line.holding(title, label, focus_wl, way, held_wl, at) for title, label, way, held_wl in ways)
    return [replace(line, component=components_of(result.spec)[0]) for line in lines]


def _through(result: Result, finding: Finding) -> Line:
    """From the middle of a ring, along the longest side of a box, or from the origin."""
    spec, point_wl = result.spec, np.array(finding.point_wl)
    at, patch = State.of(spec, finding), next(one.patch for one in spec.near_limits if one.name == finding.name)
    held_wl = np.r_[region_points_wl(result, at, finding.name), [point_wl]]
    if patch.kind == "ring":
        label, origin_wl = "From the focus, towards the worst point", np.r_[focus_of(spec, at)[:2], point_wl[2]]
        way, radius_wl = as_directions(point_wl - origin_wl)
        way = way if radius_wl > _ON_LINE_WL else np.eye(3)[0]
    elif patch.kind == "box":
        way = np.eye(3)[np.ptp(held_wl, axis=0).argmax()]
        label, origin_wl = axis_name(way), point_wl * (1 - way)
    else:
        label, origin_wl, way = "From the origin, towards the worst point", np.zeros(3), as_directions(point_wl)[0]
        held_wl = np.outer(np.array(patch.third) * [0.8, 1.2], way)
    line = Line.holding(f"Worst of {finding.name}", label, origin_wl, way, held_wl, at)
    return replace(line, component=words.component_of(spec, finding))


def _chart(result: Result, line: Line) -> Chart:
    spec, unit, at = result.spec, Unit.of(result.spec), line.at
    findings = [one for one in near_findings(result) if line.shows(spec, one)]
    marked_wl = np.array([line.place_wl(one) for one in findings])
    along_wl = np.union1d(np.linspace(*line.span_wl, _SAMPLES), marked_wl)
    points_wl, x = line.points_wl(along_wl), unit.per_wavelength * along_wl
    # Beside an element the level rises without end.
    is_clear = nearest(points_wl, element_places_wl(spec, result.layout))[0] > _AMONG_ELEMENTS_WL

    def trace(name: str, colour: str, own: Result, ratio: float) -> Series:
        levels_db = levels_at_db(own, points_wl, replace(at, ratio=ratio), line.component)
        return Series(name, "line", colour, x, np.where(is_clear | np.isin(along_wl, marked_wl), levels_db, np.nan))

    ratios = dict.fromkeys([at.ratio, *spec.band_ratios, *(State.of(spec, one).ratio for one in findings)])
    names = {words.frequency_text(ratio * (spec.frequency_hz or 1)): ratio for ratio in ratios}
    traces = [
        trace(name if spec.band_hz else "After" if spec.modifies else "Level", colour, result, ratio)
        for (name, ratio), colour in zip(names.items(), (BLUE, *OTHERS), strict=False)
    ]
    if spec.modifies and spec.given is not None:
        traces.append(trace("Before", GREY, replace(result, layout=spec.given), at.ratio))
    limits = limits_at_db(result, points_wl, at, line.component)
    series = [Series(name, kind, colour, x, limits[sense]) for sense, (name, kind, colour) in SENSES.items()]
    low_db = relative_depth_db(result)
    high_db = max(np.nanmax(one.y, initial=0.0) for one in traces) + HEADROOM_DB
    levels_db = [levels_at_db(result, np.array(one.point_wl), State.of(spec, one), line.component) for one in findings]
    caption = zero_caption(spec) + state_caption(spec, at).replace("Shown at", "The limits are those at")
    return Chart(
        title=line.title + f", {words.COMPONENTS[line.component]}" * (line.component != "co"),
        x_label=unit.label(line.label),
        y_label="Level (dB)",
        x_range=(x[0], x[-1]),
        y_range=(low_db, high_db),
        series=[
            *(one for one in (*series, *traces[::-1]) if np.isfinite(one.y).any()),
            *marks(spec, findings, unit.per_wavelength * marked_wl, np.maximum(levels_db, low_db)),
        ],
        reads="traces",
        caption=caption,
        component=line.component,
        span_wl=[line.origin_wl.tolist(), (line.way / unit.per_wavelength).tolist()],
        at=at,
    )
