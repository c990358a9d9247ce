"""The axial ratio across the beam and along the scan, where a sense of turning is co-polar."""

from dataclasses import replace

import numpy as np

from sparsebeam.analysis.lobes import lobe_width, magnitude
from sparsebeam.analysis.transmit_side import side_result
from sparsebeam.field.state import State
from sparsebeam.model.basics.numeric import Floats, to_db
from sparsebeam.model.elements.jones import CIRCULAR, axial_ratio_db_of
from sparsebeam.model.result import Finding, Result
from sparsebeam.report.chart import RED, Chart, Series, padded
from sparsebeam.report.cuts import mask_series, trace_colours
from sparsebeam.report.maps import most_nominal
from sparsebeam.report.mask import direction_of, limits_db, marks, tightest_findings
from sparsebeam.report.planes import Cut, chosen_cuts, drawn_states, middle_of, principal_cuts, trimmed
from sparsebeam.report.steering import Steering, stated_steerings
from sparsebeam.report.words import beam_text

_LOBES = 1.5  # to either side of the beam
_SAMPLES = 721
_LEAST_TOP_DB, _MOST_TOP_DB = 6.0, 40.0


def axial_charts(result: Result) -> list[Chart]:
    """Of one pattern, and of the side that transmits. A failure opens on a chart that shows it."""
    if next(iter(result.spec.sides.values())).polarisation not in CIRCULAR:
        return []
    own = side_result(result, 0)
    if result.spec.is_focused and not tightest_findings(own, ["axial"]):  # there is no far beam to draw it across
        return []
    spec, findings = own.spec, tightest_findings(own, ["axial"])
    middle = middle_of(own)
    principal = [trimmed(own, cut) for cut in principal_cuts(spec, middle)]
    charts = [_across(own, cut, middle, findings) for cut in chosen_cuts(own, principal, findings)]
    of_beam = [one for one in findings if one.name == "beam"]
    steerings = stated_steerings(spec, State.of(spec, of_beam[0]) if of_beam else most_nominal(spec))
    along = [_along(own, steering, of_beam) for steering in steerings[:1]]
    charts = [*along, *charts] if all(one.holds for one in findings if one not in of_beam) else [*charts, *along]
    return [replace(one, title=f"Transmit side: {one.title}") for one in charts] if result.spec.transmit else charts


def _ratios_db(result: Result, directions: Floats, at: State) -> Floats:
    """NaN where the other hand is as strong."""
    cross_db = to_db(magnitude(result.spec, result.layout, directions, at, "axial"))
    return np.where(cross_db < 0, axial_ratio_db_of(cross_db), np.nan)


def _traces(result: Result, states: dict[str, State], x: Floats, ratios_db: list[Floats]) -> list[Series]:
    parts = zip(states, trace_colours(result.spec, states), ratios_db, strict=True)
    return [Series(text or "Axial ratio", "line", colour, x, y) for text, colour, y in parts]


def _across(result: Result, cut: Cut, middle: Floats, findings: list[Finding]) -> Chart:
    """Over the main lobe, and every region that has a limit."""
    findings = [one for one in findings if cut.shows(one)]
    states, angles = drawn_states(result, cut, findings), np.linspace(*cut.span, _SAMPLES)
    marked = np.array([cut.angle_of(direction_of(one)) for one in findings])
    limits = [limits_db(result, cut.directions(angles), at, "axial")["max"] for at in states.values()]
    wanted = [*angles[np.isfinite(limits).any(0)], *marked]
    if np.isfinite(centre := cut.angle_of(middle if cut.beam is None else cut.beam)):
        wanted += list(centre + _LOBES * np.degrees(lobe_width(result.layout)) * np.array([-1, 1]))
    low, high = np.clip(padded(np.array(wanted), 10.0, 0.1), *cut.span) if wanted else cut.span
    angles = np.union1d(np.linspace(low, high, _SAMPLES), marked)
    shared, further = mask_series(result, cut, angles, states, "axial")
    series = [replace(one, y=axial_ratio_db_of(one.y)) for one in (*shared, *further) if np.isfinite(one.y).any()]
    series += _traces(
        result, states, angles, [_ratios_db(result, cut.directions(angles), at) for at in states.values()]
    )
    limit_db = result.spec.beam and result.spec.beam.max_axial_ratio_db
    if limit_db and np.isfinite(centre) and (cut.beam is not None or result.spec.states.holds_aim):
        series.append(Series("Limit in the beam", "wedges", RED, np.array([centre]), np.array([limit_db])))
    caption = "" if cut.beam is None else f" The beam is scanned to {beam_text(cut.beam)}."
    return _chart(result, cut.title, cut.label, (low, high), series, findings, marked, caption)


def _along(result: Result, steering: Steering, findings: list[Finding]) -> Chart:
    """In each scanned beam's own direction."""
    spec, x = result.spec, steering.x[::3]
    states = drawn_states(result, Cut("", "", spec.aim, spec.aim), findings)
    ratios_db = [
        np.array([_ratios_db(result, beam, State(beam, at.ratio)) for beam in steering.beams[::3]])
        for at in states.values()
    ]
    series = [Series("Ceiling", "ceiling", RED, x, np.full(len(x), one.limit_db)) for one in findings]
    series += _traces(result, states, x, ratios_db)
    marked = np.array([steering.place_of(State.of(spec, one).aim(spec)) for one in findings])
    title, caption = f"Along the scan, {steering.title}", " Each point is in the direction of its own beam."
    return _chart(result, title, steering.label, (x[0], x[-1]), series, findings, marked, caption)


def _chart(
    result: Result,
    title: str,
    label: str,
    x_range: tuple[float, float],
    series: list[Series],
    findings: list[Finding],
    marked: Floats,
    caption: str,
) -> Chart:
    levels_db = np.array([one.level_db for one in findings])
    stated_db = [np.nanmax(one.y) for one in series if one.kind != "line"]
    highest_db = max([0.0, *stated_db, *np.minimum(levels_db, _MOST_TOP_DB)])
    least_db = min(np.nanmin(one.y, initial=_MOST_TOP_DB) for one in series if one.kind == "line")
    top_db = max(_LEAST_TOP_DB, 1.5 * highest_db, 1.5 * least_db)
    return Chart(
        title=title,
        x_label=label,
        y_label="Axial ratio (dB)",
        x_range=x_range,
        y_range=(-0.03 * top_db, top_db),
        series=[*series, *marks(result.spec, findings, marked, np.minimum(levels_db, 0.97 * top_db))],
        reads="traces",
        caption=f"0 dB is pure {result.spec.polarisation}. A trace has a gap where the other hand is the stronger."
        + caption,
    )
