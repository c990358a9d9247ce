"""The plots of one pattern along its paths: the two-way pattern, and the transmit side's where that has limits."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

from sparsebeam.analysis.transmit_side import transmit_result
from sparsebeam.analysis.yields.tolerance import ToleranceStudy
from sparsebeam.model.result import Result
from sparsebeam.model.two_way import virtual_result
from sparsebeam.report.chart import Chart
from sparsebeam.report.cuts import cut_charts
from sparsebeam.report.maps import map_charts


def cuts_of_paths(result: Result, study: ToleranceStudy | None) -> list[Chart]:
    return _joined(result, cut_charts(virtual_result(result), study), lambda own: cut_charts(own, None))


def maps_of_paths(result: Result, component: str = "co") -> list[Chart]:
    draw = partial(map_charts, component=component)
    return _joined(result, draw(virtual_result(result)), draw)


def polar_maps_of_paths(result: Result) -> list[Chart]:
    """Those that stand beside the co-polar ones."""
    if virtual_result(result).spec.polarisation is None:
        return []
    return [*maps_of_paths(result, "cross"), *maps_of_paths(result, "total")]


def _joined(result: Result, two_way: list[Chart], draw: Callable[[Result], list[Chart]]) -> list[Chart]:
    """The transmit side comes first if it fails. Its cuts lose their `circle`, which is for editing two-way levels."""
    if (sent := transmit_result(result)) is None:
        return two_way
    own = [replace(chart, title=f"Transmit side: {chart.title}", circle=()) for chart in draw(sent)]
    return (
        [*two_way, *own]
        if all(one.holds or one.kind in ("axial", "match") for one in sent.verdict.findings)
        else [*own, *two_way]
    )
