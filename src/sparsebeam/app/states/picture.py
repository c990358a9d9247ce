"""What the page shows of a result: the report's own words and charts, with any pinned design beside them."""

from dataclasses import asdict, replace
from typing import Any

import numpy as np

from sparsebeam.analysis.beams.fields import beam_fields
from sparsebeam.app.comparing.overlay import cuts_with_pins, layouts_with_pins
from sparsebeam.app.pickled import opened
from sparsebeam.app.states.figures import counted_label, figures_of
from sparsebeam.app.states.look import Look
from sparsebeam.formats.store import jsonable
from sparsebeam.model.basics.numeric import Floats
from sparsebeam.model.result import Result
from sparsebeam.model.spec import Spec
from sparsebeam.report import tables
from sparsebeam.report.axial import axial_charts
from sparsebeam.report.beams.overview import beam_maps
from sparsebeam.report.calibration import calibration_charts
from sparsebeam.report.chart import Chart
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

_MOST_PLANES = 1  # across the near field and along it, since a search waits for each picture


def shown_place(spec: Spec, pattern: int) -> int:
    """Among all sets of weights: the stated pattern at this place, or the last, at the entry nearest to its beam."""
    each = len(spec.table_targets) if spec.all_patterns and spec.table else 1
    start = each * min(pattern, len(spec.by_pattern) // each - 1)
    return start + (int(_travels(spec, start // each).argmin()) if each > 1 else 0)


def _travels(spec: Spec, pattern: int) -> Floats:
    """How far each entry of a table lies from broadside, or from the stated focus."""
    targets, beam = np.array(spec.table_targets), spec.patterns[pattern].beam if spec.patterns else spec.beam
    return abs(targets[:, 0]) if beam is None or beam.focus is None else np.linalg.norm(targets - beam.focus, axis=1)


def picture_of(result: Result, look: Look) -> dict[str, Any]:
    place, pinned = look.pattern, [(name, opened(design)) for name, design in look.pinned]
    own = result.patterns[shown_place(result.spec, place)]
    pins = [(name, one.patterns[shown_place(one.spec, place)]) for name, one in pinned]
    cuts, layouts = cuts_of_paths(own, None), layout_charts(own)
    far_maps, planes = [*maps_of_paths(own), *polar_maps_of_paths(own)], planes_of_paths(own, _MOST_PLANES)
    near_maps, lines = [chart for panel in planes for chart in panel], lines_of_paths(own)
    cuts, maps = ([*lines, *cuts], [*near_maps, *far_maps]) if leads_near(own) else (cuts + lines, far_maps + near_maps)
    others = [axial_charts(own), *match_charts(own), *feed_charts(own)]
    others += calibration_charts(own)
    others += [band_maps_of_paths(own, 1), [chart for panel in filter_charts(own) for chart in panel]]
    shown, entry = shown_place(result.spec, place), own.spec.scanned_to
    if entry is not None and len(result.patterns) > 1:
        others.insert(0, _beam_maps(result, shown // len(result.spec.table_targets)))
    cuts, layouts = cuts_with_pins(cuts, pins), [layouts_with_pins(panel, own, pins) for panel in layouts]
    beside = {label: value for _, one in pinned[-1:] for label, value, _ in figures_of(one, pins[-1][1])}
    return {
        **verdict_words(result),
        "complies": result.complies,
        "lowerBound": result.lower_bound,
        "boundedTile": counted_label(result),
        "patternName": [*result.spec.pattern_names, ""][shown],
        "tiles": [[*tile, beside.get(tile[0])] for tile in figures_of(result, own)],
        "cuts": packed(cuts),
        "maps": packed(maps),
        "layouts": packed([*layouts, *filter(None, others)]),
        "regions": asdict(tables.regions(own)),
        "scene": jsonable(
            {
                "lineAxis": own.spec.aperture.line_axis,
                "focusAim": own.spec.aim.tolist() if own.spec.is_focused else None,
                "scans": own.spec.scans or entry is not None,
                "hasTravelled": entry is not None and not own.spec.is_focused and entry[0] != 0,
                "minimizedDb": own.verdict.minimized_db,
            }
        ),
    }


def _beam_maps(result: Result, pattern: int) -> list[Chart]:
    """Without their links, which lead into the report."""
    charts = beam_maps(result, beam_fields(result)[pattern], pattern)
    return [replace(chart, series=[replace(one, links=()) for one in chart.series]) for chart in charts]
