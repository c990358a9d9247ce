"""Designs side by side: their figures in one table, their plots on common scales, and the keys that differ."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

from sparsebeam.app.comparing.key_names import name_with_unit, readable_value
from sparsebeam.app.comparing.summary import MARGIN, MAXIMISED, MINIMISED, Summary
from sparsebeam.app.edits.text import fingerprint, tables_in
from sparsebeam.app.problem import Problem
from sparsebeam.model.basics.errors import KeyPath
from sparsebeam.report.board import Unit
from sparsebeam.report.chart import Chart
from sparsebeam.report.figure_labels import FIGURES
from sparsebeam.report.html import packed

_RAISED = ("directivity_dbi", "gain_db", "gain_dbi", "efficiency", "yield", "between_beams_db", "least_spacing_wl")
# By label. Of every other figure, less is better.
_MORE_IS_BETTER = {MARGIN, MAXIMISED, *(label for name, (label, _, _) in FIGURES.items() if name.endswith(_RAISED))}
_NO_MERIT = FIGURES["worst_beam"][0]
_LAST = (MINIMISED, MAXIMISED, MARGIN)


def side_by_side(problems: Sequence[Problem], summaries: Sequence[Summary], cut_title: str) -> dict[str, Any]:
    """Each list has an entry for each design. The cuts are those of `cut_title`, if every design has one."""
    each = [[chart.title for chart in summary.cuts] for summary in summaries]
    titles = [title for title in each[0] if all(title in own for own in each)]
    titles.sort(key=lambda title: "Worst of" in title)  # such a cut lies elsewhere in each design
    cut_title = cut_title if cut_title in titles else next(iter(titles), "")
    cuts = [next((one for one in summary.cuts if one.title == cut_title), summary.cuts[0]) for summary in summaries]
    plots = zip(
        summaries, on_common_scales(_layouts(summaries)), map(_briefly_labelled, on_common_scales(cuts)), strict=True
    )
    return {
        "designs": [
            {"complies": one.complies, "fault": one.fault, "patternName": one.pattern_name, "charts": packed(charts)}
            for one, *charts in plots
        ],
        "figures": list(_figure_rows(summaries)),
        "differences": list(differences(problems)),
        "cutTitles": titles,
        "cutTitle": cut_title,
    }


def _figure_rows(summaries: Sequence[Summary]) -> Iterator[dict[str, Any]]:
    each = [{(label, unit): value for label, value, unit in summary.figures} for summary in summaries]
    names = dict.fromkeys(name for own in each for name in own)
    for label, unit in sorted(names, key=lambda name: name[0] in _LAST):
        cells = [own.get((label, unit), "") for own in each]
        best = best_places(label, [cell * summary.complies for cell, summary in zip(cells, summaries, strict=True)])
        yield {"label": f"{label} ({unit})" if unit else label, "cells": cells, "best": best}


def best_places(label: str, cells: Sequence[str]) -> list[int]:
    """As the figures are printed, so that two that look alike are alike. None is best where all are."""
    values = {}
    for place, cell in enumerate(cells):
        with suppress(ValueError):
            values[place] = float(cell.lstrip("< ").replace(",", ""))
    if label == _NO_MERIT or len(set(values.values())) < 2:
        return []
    best = (max if label in _MORE_IS_BETTER else min)(values.values())
    return [place for place, value in values.items() if value == best]


def _layouts(summaries: Sequence[Summary]) -> list[Chart]:
    """In wavelengths, unless all have one unit."""
    if len({summary.unit.name for summary in summaries}) == 1:
        return [summary.layout for summary in summaries]
    return [_in_wavelengths(summary.layout, summary.unit) for summary in summaries]


def _in_wavelengths(chart: Chart, unit: Unit) -> Chart:
    across, up = unit.per_wavelength, unit.per_wavelength if chart.to_scale else 1.0
    return replace(
        chart,
        x_label=chart.x_label.replace(f"({unit.name})", "(wavelengths)"),
        y_label=chart.y_label.replace(f"({unit.name})", "(wavelengths)"),
        x_range=(chart.x_range[0] / across, chart.x_range[1] / across),
        y_range=(chart.y_range[0] / up, chart.y_range[1] / up),
        series=[replace(series, x=series.x / across, y=series.y / up) for series in chart.series],
    )


def _briefly_labelled(cut: Chart) -> Chart:
    """A small plot has no room for the whole name of its axis."""
    unit = cut.x_label.rpartition("(")[2]
    return replace(cut, x_label=f"{'Angle' if cut.circle else 'Distance'} ({unit}", caption=cut.title)


def on_common_scales(charts: Sequence[Chart]) -> list[Chart]:
    """Axes of one label get the range that holds them all."""

    def holding(ranges: Sequence[tuple[float, float]]) -> tuple[float, float]:
        return min(low for low, _ in ranges), max(high for _, high in ranges)

    return [
        replace(
            chart,
            x_range=holding([other.x_range for other in charts if other.x_label == chart.x_label]),
            y_range=holding([other.y_range for other in charts if other.y_label == chart.y_label]),
        )
        for chart in charts
    ]


def differences(problems: Sequence[Problem]) -> Iterator[dict[str, Any]]:
    """A row for each key that is not stated alike in all. Its cell is empty where it is not stated."""
    each = [dict(_stated((), tables_in(problem.text))) for problem in problems]
    for path in dict.fromkeys(path for own in each for path in own):
        values = [own.get(path) for own in each]
        if len(set(map(fingerprint, values))) > 1:
            yield {
                "label": name_with_unit(path),
                "cells": ["" if one is None else readable_value(one) for one in values],
            }


def _stated(path: KeyPath, value: Any) -> Iterator[tuple[KeyPath, Any]]:
    """Each key with its value. A list of numbers is one value."""
    if isinstance(value, dict):
        for key, inner in value.items():
            yield from _stated((*path, key), inner)
    elif isinstance(value, list) and value and all(isinstance(inner, dict) for inner in value):
        for place, inner in enumerate(value):
            yield from _stated((*path, place), inner)
    else:
        yield path, value
