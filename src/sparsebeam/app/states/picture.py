"""What the page shows of a result: the report's own words and charts, with any pinned design beside them."""

from dataclasses import asdict, replace
from typing import Any

from sparsebeam.analysis.beams.fields import beam_fields
from sparsebeam.app.comparing.overlay import cuts_with_pins, digest_of, layouts_with_pins
from sparsebeam.app.pickled import opened
from sparsebeam.app.states.figures import counted_label, figures_of
from sparsebeam.app.states.look import Look
from sparsebeam.app.states.scene import scene_of
from sparsebeam.app.states.shown import Shown, beams_each
from sparsebeam.app.states.steppers import state_name, steppers_of
from sparsebeam.app.states.worst import margin_words, with_worst_marked, worst_look
from sparsebeam.formats.store import jsonable
from sparsebeam.model.result import Result
from sparsebeam.report import tables
from sparsebeam.report.axial import axial_charts
from sparsebeam.report.beams.overview import beam_maps
from sparsebeam.report.calibration import calibration_charts
from sparsebeam.report.chart import INK, Chart, Series
from sparsebeam.report.feed_plots import feed_charts
from sparsebeam.report.filter_plots import filter_charts
from sparsebeam.report.html import packed
from sparsebeam.report.layouts import layout_charts
from sparsebeam.report.match import match_charts
from sparsebeam.report.page import verdict_words
from sparsebeam.report.paths import (
    band_maps_of_paths,
    cuts_of_paths,
    leads_near,
    lines_of_paths,
    maps_of_paths,
    planes_of_paths,
    polar_maps_of_paths,
)

_MOST_PLANES = 2, 1  # across the near field and along it, since a search and each step wait for their picture


def picture_of(result: Result, look: Look) -> dict[str, Any]:
    shown, worst = Shown.of(result, look), worst_look(result)
    pins = [(name, Shown.of(opened(design), look)) for name, design in look.pinned]
    beside = _pinned_figures(pins[0][1]) if len(pins) == 1 else {}  # of more, it would not say whose they are
    steppers = steppers_of(shown, worst)
    cuts, maps, planes, axial = (with_worst_marked(panel, shown.in_state) for panel in _pattern_panels(shown))
    owns = [(name, pin.own) for name, pin in pins]
    layouts = [layouts_with_pins(panel, shown.own, owns) for panel in layout_charts(shown.own)]
    return {
        **verdict_words(result),
        "complies": result.complies,
        "digest": digest_of(result),
        "lowerBound": result.lower_bound,
        "boundedTile": counted_label(result),
        "tiles": [[*tile, beside.get(tile[0])] for tile in figures_of(result, shown.own)],
        "choice": look.choice,
        "worst": worst and worst.choice,
        "steppers": [one.described() for one in steppers],
        "stateName": state_name(steppers),
        "standing": margin_words(shown.in_state),
        "cuts": packed(cuts_with_pins(cuts, shown.own, [(name, pin.unjudged) for name, pin in pins])),
        "maps": packed(maps),
        "planes": packed(planes),
        "axial": packed(axial),
        "layouts": packed([*layouts, *filter(None, _panels_of_all_states(shown))]),
        "regions": asdict(tables.regions(shown.in_state)),
        "scene": jsonable(scene_of(shown)),
    }


def _pinned_figures(pin: Shown) -> dict[str, str]:
    return {label: value + ", fails" * (not pin.result.complies) for label, value, _ in figures_of(pin.result, pin.own)}


def _pattern_panels(shown: Shown) -> list[list[Chart]]:
    """Its cuts, its maps, any second panel of planes of the near field, and its axial ratio."""
    own = shown.in_state
    far_cuts, far_maps = cuts_of_paths(own, None), [*maps_of_paths(own), *polar_maps_of_paths(own)]
    near_maps, planes = [*planes_of_paths(own, *_MOST_PLANES), [], []][:2]
    lines, ratios = lines_of_paths(own), axial_charts(shown.of_every_component)
    axial = [replace(chart, caption=f"{chart.caption} Its limits are typed.") for chart in ratios]
    if leads_near(own):
        return [lines + far_cuts, near_maps + far_maps, planes, axial]
    return [far_cuts + lines, far_maps + near_maps, planes, axial]


def _panels_of_all_states(shown: Shown) -> list[list[Chart]]:
    own = shown.own
    filters = [chart for panel in filter_charts(own) for chart in panel]
    of_hardware = [*match_charts(own), *feed_charts(own), *calibration_charts(own)]
    return [_beam_maps(shown), *of_hardware, band_maps_of_paths(own, 1), filters]


def _beam_maps(shown: Shown) -> list[Chart]:
    """Of a table, with a ring round the beam on screen, and without their links, which lead into the report."""
    result, each = shown.result, beams_each(shown.result.spec)
    if each == 1:
        return []

    def ringed(chart: Chart) -> Chart:
        dots, own = chart.series[-1], [shown.place % each]
        series = [*chart.series[:-1], replace(dots, links=()), Series("Shown", "rings", INK, dots.x[own], dots.y[own])]
        return replace(chart, series=series)

    return [ringed(chart) for chart in beam_maps(result, beam_fields(result)[shown.pattern], shown.pattern)]
