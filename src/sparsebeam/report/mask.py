"""The specification's limits and the verifier's findings, as they appear on a plot."""

from collections.abc import Sequence

import numpy as np

from sparsebeam.analysis.near_levels import focus_of
from sparsebeam.field.state import State
from sparsebeam.model.basics.numeric import Flags, Floats, direction
from sparsebeam.model.basics.thresholds import LEVEL_TOLERANCE_DB
from sparsebeam.model.elements.gain import GainKind
from sparsebeam.model.narrowed import narrowing_of
from sparsebeam.model.result import Finding, Result
from sparsebeam.model.spec import Spec
from sparsebeam.report import words
from sparsebeam.report.chart import AMBER, RED, Series
from sparsebeam.report.placing import Placed
from sparsebeam.report.scale import zero_db

HEADROOM_DB = 3
_MOST_MARKS = 100
_FAINTEST_CROSS_DB = -60.0  # that is worth flattening the rest of a plot for


def components_of(spec: Spec) -> list[str]:
    """Those that are drawn: the cross-polar one of any vector field, and the total where a limit bounds it."""
    if (only := narrowing_of(spec).component) is not None:
        return [only]
    has_total = any(limit.component == "total" for limit in spec.polar_limits)
    return ["co", *["cross"] * (spec.polarisation is not None), *["total"] * has_total]


def limits_db(result: Result, directions: Floats, at: State, component: str = "co") -> dict[str, Floats]:
    """The tightest limit of each sense in (M, 3) directions, or NaN, on the plot's scale.

    That of an axial ratio is the level of the wrong hand against the right one.
    """
    shift_db = 0.0 if component == "axial" else zero_db(result, at)
    tightest = {sense: np.full(len(directions), np.nan) for sense in ("max", "min", "minimize")}
    for placed in placed_limits(result.spec, at, component):
        sense, level_db = placed.limit.sense, placed.levels_db(directions) + shift_db * (not placed.limit.absolute)
        tightest[sense] = (np.fmax if sense == "min" else np.fmin)(tightest[sense], level_db)
    tightest["minimize"] += result.verdict.minimized_db or 0.0
    return tightest


def placed_limits(spec: Spec, at: State, component: str) -> list[Placed]:
    """Those of regions. The limit on the beam's own axial ratio has no extent to draw."""
    own = (limit for limit in spec.all_limits if limit.component == component and limit.name != "beam")
    return [Placed.of(spec, limit, at) for limit in own if not limit.patch.is_near and at.is_bound_by(spec, limit)]


def level_range_db(result: Result, highest_db: float) -> tuple[float, float]:
    """Deep enough to show every limit, and the cross-polar peak, with some room under them."""
    spec, reached_db, shift_db = result.spec, result.verdict.minimized_db or 0.0, zero_db(result)
    stated = [min(one.levels_db) - shift_db * one.absolute for one in spec.all_limits if one.component != "axial"]
    stated += [source.max_db for source in spec.interferers if not isinstance(source.max_db, str)]
    if (cross_db := result.figures.get("peak_cross_polar_db", 0.0)) > _FAINTEST_CROSS_DB:
        stated.append(cross_db)
    lowest_db = min(*stated, max(reached_db, -120.0), -25.0) + shift_db
    return 5 * float(np.floor(lowest_db / 5)) - 15, max(highest_db, shift_db) + HEADROOM_DB


def relative_depth_db(result: Result) -> float:
    """The bottom of a plot whose levels are in dB, whatever the others are in."""
    return 5 * float(np.floor((level_range_db(result, 0)[0] - zero_db(result)) / 5))


def breaks(levels_db: Floats, limits: dict[str, Floats]) -> Flags:
    return np.asarray(np.fmax(levels_db - limits["max"], limits["min"] - levels_db) > LEVEL_TOLERANCE_DB)


def is_of_focus(spec: Spec, finding: Finding, focus_wl: Floats | None) -> bool:
    """Whether a finding was made with the focus there, or at the stated one for None."""
    return finding.focus_wl is None or np.allclose(finding.focus_wl, focus_of(spec, State(focus=focus_wl)))


def tightest_findings(
    result: Result, components: Sequence[str] = ("co", "cross", "total"), is_near: bool = False
) -> list[Finding]:
    """Those worth marking among directions, or else among points, from the least margin up.

    Of the gains, only a far beam's directivity is a level of the pattern.
    """
    shown = [
        one
        for one in words.telling_findings(result)
        if (one.kind not in ("gain", "match", "ripple") or one.name == GainKind.DIRECTIVITY.key)
        and (one.point_wl is not None) == is_near
        and (one.kind != "gain" or not result.spec.is_focused)
        and words.component_of(result.spec, one) in components
    ]
    return sorted(shown, key=lambda one: (one.holds, one.margin_db or 0.0, -one.level_db))[:_MOST_MARKS]


def direction_of(finding: Finding) -> Floats:
    return direction(finding.theta_deg, finding.phi_deg)


def beam_of(finding: Finding) -> Floats | None:
    """The scanned beam at which a finding was made; None at broadside."""
    if finding.beam_theta_deg is None or finding.beam_theta_deg < 1e-9:
        return None
    return direction(finding.beam_theta_deg, finding.beam_phi_deg or 0.0)


def is_of_beam(finding: Finding, beam: Floats | None, slack: float) -> bool:
    """Whether a finding was made within `slack` radians of a scanned beam, or of broadside for None."""
    own, other = (direction(0) if one is None else one for one in (beam_of(finding), beam))
    return bool(np.linalg.norm(own - other) < slack)


def mark_label(spec: Spec, finding: Finding) -> str:
    margin = "" if finding.margin_db is None else f", margin {words.margin_text(finding)} dB"
    return f"{words.limit_name(spec, finding)}: {words.level_text(finding, finding.level_db)} {finding.unit}{margin}"


def marks(
    spec: Spec, findings: Sequence[Finding], x: Floats, y: Floats, name: str = "Worst of a region"
) -> list[Series]:
    """Each finding at its place: a ring where it holds, a cross where it fails."""
    holds = np.array([one.holds for one in findings], bool)
    labels = np.array([mark_label(spec, one) for one in findings])
    both = (
        Series(name, "rings", AMBER, x[holds], y[holds], labels=labels[holds].tolist()),
        Series("Fails", "crosses", RED, x[~holds], y[~holds], labels=labels[~holds].tolist()),
    )
    return [series for series in both if len(series.x)]
