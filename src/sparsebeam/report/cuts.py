"""Cuts of the pattern over its mask: the principal ones, scanned beams, and those through the worst directions."""

from dataclasses import replace

import numpy as np

from sparsebeam.analysis.lobes import lobe_width
from sparsebeam.analysis.yields.tolerance import ToleranceStudy
from sparsebeam.field.state import State
from sparsebeam.model.basics.numeric import Floats
from sparsebeam.model.failures import after, failures_of
from sparsebeam.model.narrowed import narrowing_of
from sparsebeam.model.result import Finding, Result
from sparsebeam.model.spec import Spec
from sparsebeam.report import words
from sparsebeam.report.chart import AMBER, BLUE, GREY, HUES, INK, OTHERS, RED, Chart, Kind, Series, padded
from sparsebeam.report.mask import (
    HEADROOM_DB,
    components_of,
    direction_of,
    level_range_db,
    limits_db,
    marks,
    tightest_findings,
)
from sparsebeam.report.planes import Cut, chosen_cuts, drawn_states, middle_of, principal_cuts, sample_angles, trimmed
from sparsebeam.report.scale import axis_label, pattern_db, placed_db, unit_of, zero_db

_CLOSE_UPS = 3
_CLOSE_UP_LOBES = 12
_WIDEST_CLOSE_UP_DEG = 12
_SAME_LEVEL_DB = 0.05  # closer lines cannot be told apart on a plot
SENSES: dict[str, tuple[str, Kind, str]] = {
    "max": ("Ceiling", "ceiling", RED),
    "min": ("Floor", "floor", RED),
    "minimize": ("Minimised level", "dashes", INK),
}


def cut_charts(result: Result, study: ToleranceStudy | None) -> list[Chart]:
    """The cuts and then their close-ups. A failure opens on the cut that shows it."""
    middle = middle_of(result)
    principal = [trimmed(result, cut) for cut in principal_cuts(result.spec, middle)]
    cuts = chosen_cuts(result, principal, tightest_findings(result))
    cuts += _close_ups(result, principal[0], middle, cuts)
    spread = [cut for cut in cuts if cut.beam is None and cut.focus_wl is None][:2]
    charts = [_chart(result, cut, study if cut in spread else None) for cut in cuts]
    return [*charts, *_shaped_beam(charts)]


def _close_ups(result: Result, principal: Cut, middle: Floats, cuts: list[Cut]) -> list[Cut]:
    """The main beam and the tightest nulls, where the lobes are too many to tell apart in a whole cut."""
    reach_deg = _CLOSE_UP_LOBES * np.degrees(lobe_width(result.layout))
    subjects = [("Main beam", principal, middle)] * (not result.spec.is_focused)
    for finding in tightest_findings(result):
        if words.is_null(finding):
            showing = [cut for cut in cuts if cut.shows(finding)][:1]
            subjects += [(f"Round {finding.name}", cut, direction_of(finding)) for cut in showing]
    return [
        replace(cut, title=title, span=(centre - reach_deg, centre + reach_deg))
        for title, cut, towards in subjects[:_CLOSE_UPS]
        if reach_deg < _WIDEST_CLOSE_UP_DEG and np.isfinite(centre := cut.angle_of(towards))
    ]


def _shaped_beam(charts: list[Chart]) -> list[Chart]:
    """The first cut that has a floor, magnified until the ripple shows."""
    for chart in charts:
        for floor in (series for series in chart.series if series.kind == "floor"):
            held = np.isfinite(floor.y)
            if np.ptp(floor.x[held]) > 0:
                x_range = np.clip(padded(floor.x[held], 0, 0.12), *chart.x_range)
                y_range = padded(np.r_[floor.y[held], chart.y_range[1] - HEADROOM_DB], 0.2, 0.5)
                y_range = (y_range[0], min(y_range[1], chart.y_range[1]))
                return [replace(chart, title="Ripple", x_range=tuple(x_range), y_range=y_range)]
    return []


def trace_colours(spec: Spec, states: dict[str, State], component: str = "co") -> list[str]:
    nominal, *others = (BLUE, *OTHERS) if spec.polarisation is None else HUES[component]
    return [*others[: len(states) - 1], nominal]


def _traces(result: Result, cut: Cut, angles: Floats, states: dict[str, State], component: str) -> list[Series]:
    spec, directions = result.spec, cut.directions(angles)
    name = "Pattern" if spec.polarisation is None else words.COMPONENTS[component].capitalize()
    *others, nominal = states
    traces = []
    if spec.modifies and spec.given is not None and component == "co":
        name = "After" if spec.polarisation is None else f"{name}, after"
        before_db = pattern_db(result, directions, cut.state(), spec.given)
        traces.append(Series("Before", "line", GREY, angles, before_db))
    names = [text if spec.polarisation is None else f"{name} at {text}" for text in others]
    names.append(f"{name} at {nominal}" if nominal else name)
    for text, colour, at in zip(names, trace_colours(spec, states, component), states.values(), strict=True):
        traces.append(Series(text, "line", colour, angles, pattern_db(result, directions, at, component=component)))
    return traces


def _without_worst(result: Result, cut: Cut, angles: Floats, findings: list[Finding]) -> list[Series]:
    """Under `any_failed`, the co-polar pattern that the tightest finding on this cut is of."""
    spec = result.spec
    lost = next((one for one in findings if one.dead_element and words.component_of(spec, one) == "co"), None)
    if lost is None:
        return []
    failures = (one for one in failures_of(spec, result.layout) if one.label == lost.dead_element)
    at, directions = cut.state(State.of(spec, lost).ratio), cut.directions(angles)
    each = (pattern_db(result, directions, at, after(one, spec, result.layout)) for one in failures)
    return [Series(f"Element {lost.dead_element} dead", "line", GREY, angles, levels_db) for levels_db in each]


def mask_series(
    result: Result, cut: Cut, angles: Floats, states: dict[str, State], component: str
) -> tuple[list[Series], list[Series]]:
    """What binds every trace of the band, and what more binds each in its own colour.

    A limit on the cross-polar or the total level shades nothing, since the co-polar trace may pass through it.
    """
    own = {text: limits_db(result, cut.directions(angles), at, component) for text, at in states.items()}
    low, high = result.spec.band_ratios
    in_band = [own[text] for text, at in states.items() if low <= at.ratio <= high]
    is_aside = component in ("cross", "total")
    colours = trace_colours(result.spec, states, component if is_aside else "co")
    shared, further = [], []

    def named(name: str) -> str:
        is_alone = result.spec.polarisation is None or component == "axial"
        return name if is_alone else f"{words.COMPONENTS[component]} {name}".capitalize()

    for sense, (name, kind, colour) in SENSES.items():
        common_db = (np.min if sense == "min" else np.max)([limits[sense] for limits in in_band], 0)
        kind, colour = ("dashes", colours[-1]) if is_aside else (kind, colour)
        shared.append(Series(named(name), kind, colour, angles, common_db))
        for limits in own.values():
            limits[sense][abs(limits[sense] - common_db) < _SAME_LEVEL_DB] = np.nan
    for (text, limits), colour in zip(own.items(), colours, strict=True):
        for name, levels_db in (("Ceiling", np.fmin(limits["max"], limits["minimize"])), ("Floor", limits["min"])):
            if np.isfinite(levels_db).any():
                further.append(Series(f"{named(name)} at {text}", "dashes", colour, angles, levels_db))
    return shared, further


def _percentiles(study: ToleranceStudy, cut: Cut, angles: Floats, shift_db: float) -> list[Series]:
    assert study.spec.tolerance is not None
    share, angles = study.spec.tolerance.percentile, angles[:: len(angles) // 4000 + 1]
    directions = cut.directions(angles)
    low, high = np.where(study.spec.element.covers(directions), study.percentile_db(directions), np.nan) + shift_db
    series = [Series(f"{share:g}% of builds below", "line", AMBER, angles, high)]
    if study.spec.has_floors:
        series.append(Series(f"{share:g}% of builds above", "dashes", AMBER, angles, low))
    return series


def _scale_caption(result: Result, at: State) -> str:
    spec, zero = result.spec, "beam's direction" if result.spec.beam else "peak"
    if spec.polarisation is not None:
        zero = "co-polar " + ("field in the beam's direction" if spec.beam else "peak")
    if spec.is_focused:
        zero = "field at the focus, times its distance from the origin"
    if not spec.uses_dbi:
        return f"0 dB is the {zero}."
    text = f"The {zero} has {words.decimal(zero_db(result, at))} dBi"
    text += " at the nominal frequency" * bool(spec.band_hz and not narrowing_of(spec).frequency_hz)
    has_relative = spec.interferers or not all(limit.is_of_sender for limit in spec.all_limits)
    return text + (", and limits in dB are drawn from there." if has_relative else ".")


def beam_caption(spec: Spec, cut: Cut) -> str:
    if spec.states.foci is not None:
        return f" The focus is at {words.place_text(spec, cut.state().to_beam(spec).target[0])}."
    if cut.beam is None:
        return " Broadside lies outside the scan, whose limits do not bind it." * (not spec.states.holds_aim)
    stays = {limit.patch.kind == "theta" for limit in spec.all_limits if spec.states_of(limit).scans}
    text = f" The beam is scanned to {words.beam_text(cut.beam)}"
    if len(stays) == 2:
        return f"{text}. Regions in angle, theta and phi stay put, and the others move with it."
    return text + (", and the mask moves with it." if False in stays else ", and the regions stay put.")


def _telling_states(spec: Spec, states: dict[str, State], findings: list[Finding]) -> dict[str, State]:
    """The nominal one and those of the findings, since every component at every frequency would crowd a cut."""
    if not spec.band_ratios[0] <= 1 <= spec.band_ratios[1]:
        return states
    kept = {list(states)[-1], *(words.frequency_text(one.frequency_hz) for one in findings if one.frequency_hz)}
    return {text: at for text, at in states.items() if text in kept}


def _chart(result: Result, cut: Cut, study: ToleranceStudy | None) -> Chart:
    findings = [finding for finding in tightest_findings(result) if cut.shows(finding)]
    marked = np.array([cut.angle_of(direction_of(finding)) for finding in findings])
    states = drawn_states(result, cut, findings)
    angles = sample_angles(result, cut, marked, states)
    shared: list[Series] = []
    further: list[Series] = []
    traces, aside, components, at = [], "", components_of(result.spec), list(states.values())[-1]
    for component in reversed(components):  # the co-polar trace lies on top
        its = [one for one in findings if words.component_of(result.spec, one) == component]
        drawn = states if component == "co" else _telling_states(result.spec, states, its)
        common, own = mask_series(result, cut, angles, drawn, component)
        is_bound = any(np.isfinite(one.y).any() for one in (*common, *own))
        if is_bound or its or component != "total" or len(components) == 1:
            traces += _traces(result, cut, angles, drawn, component)
        if is_bound and component != "co" and len(components) > 1:
            aside = " Dashes in the colour of a trace bound that component, and shading the co-polar one."
        shared, further = [*common, *shared], [*own, *further]
    traces = [*_without_worst(result, cut, angles, findings), *traces]
    low_db, high_db = level_range_db(result, max(np.nanmax(trace.y, initial=-np.inf) for trace in traces))
    pins = [
        (angle, placed_db(result, one, one.limit_db))
        for angle, one in zip(marked, findings, strict=True)
        if one.limit_db is not None and words.is_null(one)
    ]
    gains = [
        (x, placed_db(result, one, one.limit_db))
        for x, one in zip(marked, findings, strict=True)
        if one.kind == "gain" and one.limit_db is not None
    ]
    high_db = max([high_db, *(floor_db + HEADROOM_DB for _, floor_db in gains)])
    series = [
        *shared,
        *further,
        *(_percentiles(study, cut, angles, zero_db(result)) if study else []),
        *traces,
        Series("Null limit", "wedges", RED, *np.reshape(pins, (-1, 2)).T),
        Series("Directivity floor", "wedges", INK, *np.reshape(gains, (-1, 2)).T),
        *marks(
            result.spec,
            findings,
            marked,
            np.array([max(placed_db(result, one, one.level_db), low_db) for one in findings]),
        ),
    ]
    caption = _scale_caption(result, at) + beam_caption(result.spec, cut) + aside
    if "cross" in components and all(
        np.nanmax(one.y, initial=-np.inf) < low_db for one in traces if one.colour in HUES["cross"]
    ):
        caption += " The cross-polar level is below the plot all along this cut."
    caption += " Dashes in a trace's colour are limits that hold at its frequency, and not at every one." * bool(
        further
    )
    if any(one.kind == "interferer" for one in findings):
        caption += " An interferer's mark is its Gaussian-weighted mean level, not a point of the trace."
    return Chart(
        title=cut.title,
        x_label=cut.label,
        y_label=axis_label(result),
        level_unit=unit_of(result),
        x_range=cut.span,
        y_range=(low_db, high_db),
        series=[one for one in series if np.isfinite(one.y).any()],
        reads="traces",
        caption=caption,
        circle=[cut.origin.tolist(), cut.axis.tolist()],
        zero_db=zero_db(result, at),
        component=components[0],
        at=at,
    )
