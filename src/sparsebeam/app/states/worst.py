"""Where a design is closest to failing, by the verifier's findings."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from sparsebeam.app.states.look import Look
from sparsebeam.app.states.shown import beams_each
from sparsebeam.model.result import Finding, Result
from sparsebeam.report import words
from sparsebeam.report.chart import INK, Chart, Series
from sparsebeam.report.mask import direction_of, mark_label

WORST_MARK = "Worst here"
_OF_THE_BEAM = ("gain", "interferer", "ripple", "match")  # findings with no direction of their own


def _standing(finding: Finding) -> tuple[bool, bool, float]:
    """A level that is only sought has no margin, and so comes after every limit."""
    sought_db = finding.level_db if finding.kind == "gain" else -finding.level_db
    return finding.holds, finding.margin_db is None, sought_db if finding.margin_db is None else finding.margin_db


def worst_finding(own: Result) -> Finding | None:
    """Of one pattern."""
    return min(words.telling_findings(own), key=_standing, default=None)


def worst_look(result: Result) -> Look | None:
    """The state of the worst finding of all the patterns and beams."""
    found = [(place, one) for place, own in enumerate(result.patterns) if (one := worst_finding(own))]
    if not found:
        return None
    place, worst = min(found, key=lambda one: _standing(one[1]))
    each, target = beams_each(result.spec), worst.focus_wl or _beam_deg(worst)
    component = words.component_of(result.patterns[place].spec, worst)
    return Look(
        pattern=place // each,
        frequency_hz=worst.frequency_hz,
        target=result.spec.table_targets[place % each] if each > 1 else target,
        component=component if component in words.COMPONENTS else None,
    )


def _beam_deg(finding: Finding) -> tuple[float, ...] | None:
    return None if finding.beam_theta_deg is None else (finding.beam_theta_deg, finding.beam_phi_deg or 0.0)


def margin_words(own: Result) -> dict[str, Any]:
    """The least margin of one pattern in the states that it is narrowed to, and where that is."""
    if (worst := worst_finding(own)) is None:
        return {"margin": "No limit binds here", "where": "", "holds": True}
    if worst.margin_db is None:
        margin = f"{words.status(worst).capitalize()} to {words.level_text(worst, worst.level_db)} {worst.unit}"
    else:
        margin = f"Margin {words.margin_text(worst)} dB"
    where = words.limit_name(own.spec, worst)
    if worst.point_wl is not None:
        where += f" at {words.place_text(own.spec, worst.point_wl)}"
    elif worst.kind not in _OF_THE_BEAM:
        where += f" at {words.beam_text(direction_of(worst).round(6) + 0.0)}"
    elif worst.kind != "interferer":
        where += (
            f", {worst.region}" if worst.kind == "match" else " at the focus" if own.spec.is_focused else " in the beam"
        )
    if worst.dead_element is not None:
        where += f", with element {worst.dead_element} dead"
    return {"margin": margin, "where": where, "holds": worst.holds}


def with_worst_marked(charts: Sequence[Chart], own: Result) -> list[Chart]:
    """Each chart that marks the worst finding among the others points it out."""
    if (worst := worst_finding(own)) is None:
        return list(charts)
    label = mark_label(own.spec, worst)

    def marked(chart: Chart) -> Chart:
        places = [(one.x[i], one.y[i]) for one in chart.series for i, text in enumerate(one.labels) if text == label]
        x, y = np.reshape(places[:1], (-1, 2)).T
        mark = Series(WORST_MARK, "sights", INK, x, y)
        return replace(chart, series=[*chart.series, mark]) if np.isfinite(x + y).any() else chart

    return [marked(chart) for chart in charts]
