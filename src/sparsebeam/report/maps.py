"""Maps of the pattern: u-v for a planar array, and theta against phi for any other."""

from collections.abc import Callable

import numpy as np

from sparsebeam.analysis.lobes import lobe_width, most_points
from sparsebeam.field.state import State
from sparsebeam.model.basics.numeric import Floats, angles_deg, direction, direction_from_uv
from sparsebeam.model.result import Result
from sparsebeam.model.spec import Spec
from sparsebeam.report import words
from sparsebeam.report.chart import WHITE, Chart, Image, Scale, Series
from sparsebeam.report.mask import (
    breaks,
    components_of,
    direction_of,
    is_of_beam,
    is_of_focus,
    level_range_db,
    limits_db,
    marks,
    placed_limits,
    tightest_findings,
)
from sparsebeam.report.planes import middle_of
from sparsebeam.report.scale import axis_label, pattern_db, unit_of, zero_db

_FEWEST_PIXELS, _MOST_PIXELS = 201, 701
_PER_LOBE = 4
_MOST_OUTLINES, _OUTLINE_POINTS = 100, 181
_SAME_BEAM = 1e-9


def map_charts(result: Result, component: str = "co") -> list[Chart]:
    """None for a view of one cut; a close-up as well when the whole has more lobes than a map can show."""
    spec, view = result.spec, result.spec.ceiling.patch
    if view.dimensions < 2 or component not in components_of(spec):
        return []
    most = min(_MOST_PIXELS, 20 + int((most_points(spec) / (8 if spec.element.site_count else 4)) ** 0.5)) | 1
    step, middle = lobe_width(result.layout) / _PER_LOBE, middle_of(result)

    def axis(centre: float, reach: float, unit: float = 1.0) -> Floats:
        pixels = min(max(int(4 * reach / unit / step), _FEWEST_PIXELS), most)
        return centre + np.linspace(-reach, reach, pixels | 1)

    if 2 in spec.array.spread or view.kind == "off_axis" or (spec.element.site_count and view.first[-1] > 90):
        centre, degree = 180.0 if middle[0] < -1e-9 else 0.0, np.degrees(1)
        return [_map(result, component, "θ-φ map", axis(centre, 180, degree), axis(90, 90, degree), in_angles=True)]
    charts = [_map(result, component, "u-v map", axis(0, 1), axis(0, 1))]
    if (reach := most * step / 2) < 0.75:
        charts.insert(
            0, _map(result, component, "u-v map round the beam", axis(middle[0], reach), axis(middle[1], reach))
        )
    return charts


def _map(result: Result, component: str, title: str, x: Floats, y: Floats, in_angles: bool = False) -> Chart:
    def project(directions: Floats) -> Floats:
        if not in_angles:
            shown = (directions[:, 2] > -1e-9) & (np.hypot(*directions[:, :2].T) < 1 + 1e-9)
            return np.where(shown, directions[:, :2].T, np.nan)
        theta, phi = angles_deg(directions)
        return np.array([(phi - x[0]) % 360 + x[0], theta])

    spec, at = result.spec, most_nominal(result.spec)
    grid = direction(y[:, None], x) if in_angles else direction_from_uv(x, y[:, None])
    visible = np.linalg.norm(grid, axis=-1) < 1 + 1e-9
    levels_db, broken = np.full(visible.shape, np.nan), np.zeros(visible.shape, bool)
    levels_db[visible] = seen_db = pattern_db(result, grid[visible], at, component=component)
    if not all(finding.holds for finding in result.verdict.findings):
        limits = limits_db(result, grid[visible], at, component)
        broken[visible] = breaks(seen_db, limits)
    findings = [one for one in tightest_findings(result, [component]) if is_of_beam(one, at.beam, _SAME_BEAM)]
    findings = [one for one in findings if is_of_focus(spec, one, at.focus)]
    places = project(np.reshape([direction_of(finding) for finding in findings], (-1, 3)))
    is_bound = any(limit.component == component and not limit.patch.is_near for limit in spec.all_limits)
    caption = "White dashes outline the regions." * is_bound + " Red pixels break a limit." * bool(broken.any())
    if (np.radians(x[1] - x[0]) if in_angles else x[1] - x[0]) > lobe_width(result.layout) / 2:
        caption += " The pixels are coarser than the lobes, so a narrow one may not show; the proof does not use them."
    if spec.band_hz and spec.frequency_hz:
        caption += f" Shown at {words.frequency_text(at.ratio * spec.frequency_hz)}."
    if spec.scans:
        caption += f" The beam is {'at broadside' if at.beam is None else 'scanned to ' + words.beam_text(at.beam)}."
    return Chart(
        title=title if spec.polarisation is None else f"{words.COMPONENTS[component].capitalize()} {title}",
        x_label="φ (deg)" if in_angles else "u",
        y_label="θ (deg)" if in_angles else "v",
        x_range=(x[0], x[-1]),
        y_range=(y[0], y[-1]),
        series=[_outlines(spec, at, component, project), *marks(spec, findings, places[0], places[1])],
        reads="angles" if in_angles else "uv",
        caption=caption.strip(),
        level_unit=unit_of(result),
        to_scale=True,
        scale=Scale(axis_label(result), level_range_db(result, 0)[0], zero_db(result, at)),
        image=Image(levels_db, broken, (x[0], x[-1], y[0], y[-1])),
        component=component,
        at=at,
    )


def most_nominal(spec: Spec) -> State:
    """The stated beam and frequency, or the nearest that the scan and the band hold."""
    states, ratio = spec.states, float(np.clip(1, *spec.states.ratios))
    if states.holds_aim:
        return State(None, ratio)
    if states.focus is not None:
        return State(None, ratio, np.clip(states.focus, *states.focus_box.T))
    return State(states.nearest(np.zeros(2)), ratio)


def _outlines(spec: Spec, at: State, component: str, project: Callable[[Floats], Floats]) -> Series:
    lines = [np.full((2, 1), np.nan)]
    for placed in list({one.patch: one for one in placed_limits(spec, at, component)}.values())[:_MOST_OUTLINES]:
        for line in map(project, placed.edges(_OUTLINE_POINTS)):
            line[:, 1:][:, abs(np.diff(line[0])) > 90] = np.nan  # across the seam of phi
            lines += [line, lines[0]]
    x, y = np.concatenate(lines, axis=1)
    return Series("", "dashes", WHITE, x, y)
