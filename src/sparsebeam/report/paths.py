"""The plots of one pattern along its paths: the two-way pattern, and the transmit side's where that has limits."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

from sparsebeam.analysis.transmit_side import transmit_result
from sparsebeam.analysis.yields.tolerance import ToleranceStudy
from sparsebeam.model.result import Result
from sparsebeam.model.two_way import virtual_result
from sparsebeam.report.band_maps import band_maps
from sparsebeam.report.chart import Chart
from sparsebeam.report.cuts import cut_charts
from sparsebeam.report.maps import map_charts
from sparsebeam.report.mask import tightest_findings
from sparsebeam.report.near_cuts import line_charts
from sparsebeam.report.near_maps import across_maps, along_maps

_Draw = Callable[[Result], list[Chart]]


def cuts_of_paths(result: Result, study: ToleranceStudy | None) -> list[Chart]:
    """Of the far field."""
    return _joined(result, _far(partial(cut_charts, study=study)), _far(partial(cut_charts, study=None)))


def maps_of_paths(result: Result, component: str = "co") -> list[Chart]:
    return _joined(result, _far(partial(map_charts, component=component)))


def lines_of_paths(result: Result) -> list[Chart]:
    """Of the near field."""
    return _joined(result, line_charts)


def planes_of_paths(result: Result, most: int | None = None, most_along: int | None = None) -> list[list[Chart]]:
    """Panels of the near field: across the way from the array, and along it. Each has at `most` so many of a path."""
    draws = partial(across_maps, most=most), partial(along_maps, most=most_along or most)
    return [*filter(None, (_joined(result, draw) for draw in draws))]


def band_maps_of_paths(result: Result, most: int | None = None) -> list[Chart]:
    return _joined(result, partial(band_maps, most=most))


def leads_near(result: Result) -> bool:
    """Whether the near field is drawn before the far: where it alone fails, or else for a focus."""
    far, near = (all(one.holds for one in tightest_findings(result, is_near=is_near)) for is_near in (False, True))
    return result.spec.is_focused if far == near else far


def _far(draw: _Draw) -> _Draw:
    """The far field of a focus is drawn only where something is asked of it."""

    def drawn(path: Result) -> list[Chart]:
        is_asked = path.spec.interferers or len(path.spec.all_limits) > len(path.spec.near_limits)
        return draw(path) if is_asked or not path.spec.is_focused else []

    return drawn


def polar_maps_of_paths(result: Result) -> list[Chart]:
    """Those that stand beside the co-polar ones."""
    if virtual_result(result).spec.polarisation is None:
        return []
    return [*maps_of_paths(result, "cross"), *maps_of_paths(result, "total")]


def _joined(result: Result, draw: _Draw, draw_sent: _Draw | None = None) -> list[Chart]:
    """The transmit side comes first if it fails."""
    two_way = draw(virtual_result(result))
    if (sent := transmit_result(result)) is None:
        return two_way
    own = [replace(one, title=f"Transmit side: {one.title}", is_of_sender=True) for one in (draw_sent or draw)(sent)]
    return (
        [*two_way, *own]
        if all(one.holds or one.kind in ("axial", "match", "ripple") for one in sent.verdict.findings)
        else [*own, *two_way]
    )
