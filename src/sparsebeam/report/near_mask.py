"""Levels, limits and findings at points, as they appear on a plot. All are in dB from the beam or the focus."""

from collections.abc import Sequence

import numpy as np

from sparsebeam.analysis.gain import beam_level
from sparsebeam.analysis.near_levels import magnitude_at, spread_points, to_own_distance
from sparsebeam.field.state import State
from sparsebeam.model.basics.numeric import Flags, Floats, to_db
from sparsebeam.model.basics.space import as_directions
from sparsebeam.model.demands.patch import Limit
from sparsebeam.model.result import Finding, Result
from sparsebeam.model.spec import Spec
from sparsebeam.report import words
from sparsebeam.report.mask import tightest_findings
from sparsebeam.report.placing import Placed
from sparsebeam.report.scale import zero_db

_EDGE_WL = 1e-6
_MOST_FRAMED = 20  # regions that a plot is made to hold


def levels_at_db(result: Result, points_wl: Floats, at: State, component: str = "co") -> Floats:
    spec, layout = result.spec, result.layout
    reference = beam_level(spec, layout, at) if spec.beam else result.verdict.reference
    return to_db(magnitude_at(spec, layout, points_wl, at, component)) - to_db(reference)


def near_findings(result: Result) -> list[Finding]:
    """From the least margin up."""
    return tightest_findings(result, is_near=True)


def bound_limits(spec: Spec, at: State, component: str) -> list[Limit]:
    return [one for one in spec.near_limits if one.component == component and at.is_bound_by(spec, one)]


def limit_at_db(spec: Spec, limit: Limit, points_wl: Floats, at: State, thickness_wl: float = 0.0) -> Floats:
    """The stated level at (M, 3) points, or NaN. A box or a ring is nowhere thinner than `thickness_wl`."""

    def within(values: Floats, ends: Sequence[float]) -> Flags:
        reach = max(ends[-1] - ends[0], thickness_wl) / 2 + _EDGE_WL
        return np.asarray(abs(values - (ends[0] + ends[-1]) / 2) <= reach)

    patch = limit.patch
    assert patch.third is not None
    if patch.is_of_directions:
        directions, distances_wl = as_directions(points_wl)
        return np.where(within(distances_wl, patch.third), Placed.of(spec, limit, at).levels_db(directions), np.nan)
    first, second, third = points_wl.T
    if patch.kind == "box":
        is_beside = within(second, patch.second)
    else:
        x, y, third = (points_wl - patch.points_wl(np.zeros(()), np.zeros(()), np.zeros(()), at.focus)).T
        first, (low, high) = np.hypot(x, y), np.radians(patch.second)
        aside = abs((np.arctan2(y, x) - (low + high) / 2 + np.pi) % (2 * np.pi) - np.pi)
        is_beside = first * aside <= np.maximum(first * (high - low), thickness_wl) / 2 + _EDGE_WL
    return np.where(within(first, patch.first) & is_beside & within(third, patch.third), limit.level_db(first), np.nan)


def limits_at_db(result: Result, points_wl: Floats, at: State, component: str = "co") -> dict[str, Floats]:
    """The tightest limit of each sense at (M, 3) points, or NaN."""
    spec = result.spec
    tightest = {sense: np.full(len(points_wl), np.nan) for sense in ("max", "min", "minimize")}
    for limit in bound_limits(spec, at, component):
        level_db = limit_at_db(spec, limit, points_wl, at)
        if limit.absolute:
            level_db = level_db - zero_db(result, at) - to_db(to_own_distance(spec, points_wl, at))
        tightest[limit.sense] = (np.fmax if limit.sense == "min" else np.fmin)(tightest[limit.sense], level_db)
    tightest["minimize"] += result.verdict.minimized_db or 0.0
    return tightest


def region_points_wl(result: Result, at: State, name: str | None = None) -> Floats:
    """Samples (M, 3) of the regions of points, or of the one with this name."""
    patches = dict.fromkeys(one.patch for one in result.spec.near_limits if name in (None, one.name))
    each = (spread_points(result.spec, result.layout, patch, at)[1] for patch in list(patches)[:_MOST_FRAMED])
    return np.concatenate([np.zeros((0, 3)), *each])


def is_same_aim(spec: Spec, one: State, other: State) -> bool:
    """Whether two states differ in no more than their frequency."""
    return np.allclose(one.to_beam(spec).target, other.to_beam(spec).target, rtol=0, atol=_EDGE_WL)


def state_caption(spec: Spec, at: State) -> str:
    parts = []
    if spec.band_hz and spec.frequency_hz:
        parts.append(f"at {words.frequency_text(at.ratio * spec.frequency_hz)}")
    if spec.states.foci is not None:
        parts.append(f"with the focus at {words.place_text(spec, at.to_beam(spec).target[0])}")
    elif spec.scans:
        parts.append(f"with the beam at {words.beam_text(at.aim(spec))}")
    return f" Shown {', '.join(parts)}." * bool(parts)


def zero_caption(spec: Spec) -> str:
    if spec.is_focused:
        return "0 dB is the focus."
    return f"0 dB is the far {'beam' if spec.beam else 'peak'}, and each point's field is times its distance."
