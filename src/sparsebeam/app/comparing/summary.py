"""What is set side by side of one design."""

from dataclasses import replace
from typing import NamedTuple

from sparsebeam.app.engine import Line
from sparsebeam.app.pickled import Design, opened
from sparsebeam.app.states.figures import figures_of
from sparsebeam.app.states.shown import shown_place
from sparsebeam.model.result import Result
from sparsebeam.report import words
from sparsebeam.report.board import Unit
from sparsebeam.report.chart import Chart
from sparsebeam.report.layouts import layout_charts
from sparsebeam.report.page import figure_tiles
from sparsebeam.report.paths import cuts_of_paths, leads_near, lines_of_paths

MINIMISED, MAXIMISED, MARGIN = "Minimised level", "Maximised gain", "Margin"
_OF_HARDWARE = ("aperture_wl", "least_spacing_wl", "dynamic_range_db")


class Summary(NamedTuple):
    """`figures` have a label, a value and a unit. The `layout` is drawn in `unit`."""

    complies: bool
    fault: str
    pattern_name: str
    figures: list[tuple[str, ...]]
    layout: Chart
    unit: Unit
    cuts: list[Chart]


def summary_of(design: Design, pattern: int, _: Line) -> Summary:
    result = opened(design)
    place = shown_place(result.spec, pattern)
    own = result.patterns[place]
    far, near = cuts_of_paths(own, None), lines_of_paths(own)
    return Summary(
        complies=result.complies,
        fault=next(iter(result.verdict.faults), ""),
        pattern_name=[*result.spec.pattern_names, ""][place],
        figures=[*figures_of(result, own), *_further_figures(result, own)],
        layout=_layout(own),
        unit=Unit.of(own.spec),
        cuts=[*near, *far] if leads_near(own) else [*far, *near],
    )


def _further_figures(result: Result, own: Result) -> list[tuple[str, ...]]:
    verdict = result.verdict
    figures = [tile[:3] for tile in figure_tiles(own, _OF_HARDWARE)]
    if verdict.minimized_db is not None:
        figures.append((MINIMISED, words.decibels(verdict.minimized_db), "dB"))
    if verdict.maximized_db is not None:
        figures.append((MAXIMISED, words.decibels(verdict.maximized_db), next(iter(result.spec.maximized_gains)).unit))
    if verdict.margin_db is not None:
        figures.append((MARGIN, words.margin_text(verdict), "dB"))
    return figures


def _layout(result: Result) -> Chart:
    """The board, or the amplitudes along a line. A small plot has no room for a scale of colours."""
    chart = next(panel[0] for panel in layout_charts(result) if panel[0].to_scale or panel[0].y_label == "Amplitude")
    return replace(chart, scale=None, caption="", series=[replace(series, values=None) for series in chart.series])
