"""Figures of merit, under names that carry their units. docs/report.md defines each."""

import numpy as np

from sparsebeam.analysis.gain import gain_of, with_equal_weights
from sparsebeam.analysis.lobes import (
    affordable_step,
    climb,
    half_power_width_deg,
    lobe_width,
    magnitude,
    main_direction,
    most_points,
    principal_axes,
)
from sparsebeam.analysis.sidelobes import highest_sidelobe
from sparsebeam.field.covering import spread_over
from sparsebeam.model.layout import Layout, least_spacing_wl
from sparsebeam.model.numeric import Floats, to_db
from sparsebeam.model.patch import Limit
from sparsebeam.model.result import Verdict
from sparsebeam.model.spec import Spec

_SHOULDER_DB = -6.0  # a ceiling that is nowhere below this bounds the width of the beam, not its sidelobes


def figures(spec: Spec, layout: Layout, verdict: Verdict) -> dict[str, float]:
    """The figures that apply to this design. One that is undefined, or too costly to find, is left out."""
    fed = layout.amplitudes[layout.amplitudes > 0]
    found = _of_pattern(spec, layout, verdict) if verdict.reference > 1e-12 * fed.sum() else {}
    found |= {
        "dynamic_range_db": to_db(fed.max()) - to_db(fed.min()),
        "least_spacing_wl": least_spacing_wl(layout.positions_wl),
        "aperture_wl": _largest_distance_wl(layout.positions_wl),
    }
    return {name: float(value) + 0.0 for name, value in found.items() if np.isfinite(value)}


def _of_pattern(spec: Spec, layout: Layout, verdict: Verdict) -> dict[str, float]:
    middle = main_direction(spec, layout)
    top = middle if spec.beam is None else climb(spec, layout, middle)
    peak = verdict.reference if spec.beam is None else float(magnitude(spec, layout, top))
    lobe = highest_sidelobe(spec, layout, verdict.reference)
    found = {
        "peak_sidelobe_db": max(_sidelobe_masks_db(spec, layout, verdict), -np.inf if lobe is None else lobe.level_db),
        "ripple_db": _ripple_db(spec, layout),
    }
    for name, axis in zip(("beamwidth_deg", "cross_beamwidth_deg"), principal_axes(spec, middle), strict=False):
        found[name] = half_power_width_deg(spec, layout, top, axis, peak)
    found |= _gains(spec, layout, verdict, middle)
    nulls = {limit.name for limit in spec.limits if limit.is_null}
    found["null_depth_db"] = max((one.level_db for one in verdict.findings if one.name in nulls), default=np.nan)
    sources = [one.level_db for one in verdict.findings if one.kind == "interferer"]
    found["rejection_ratio_db"] = max(sources, default=np.nan)
    if spec.modifies:
        if spec.scans or spec.band_hz:
            lobe = highest_sidelobe(spec, layout, verdict.reference, nominal=True)
        found |= {
            "gain_loss_db": np.nan if verdict.gain_loss_db is None else verdict.gain_loss_db,
            "khosravi_gain_db": to_db(verdict.reference / layout.amplitudes.max()) / 2,
            "peak_to_sidelobe_db": np.nan if lobe is None else to_db(peak / verdict.reference) - lobe.level_db,
            "pointing_error_deg": np.degrees(2 * np.arcsin(np.linalg.norm(top - spec.aim) / 2)),
        }
    return found


def _gains(spec: Spec, layout: Layout, verdict: Verdict, towards: Floats) -> dict[str, float]:
    own, equal = gain_of(spec, layout, verdict.reference), with_equal_weights(spec, layout, towards)
    is_equal = spec.beam is not None and np.allclose(layout.weights, equal.weights)  # which spares a large sum
    plain = own if is_equal else gain_of(spec, equal, float(magnitude(spec, equal, towards)))
    return own._asdict() | {f"equal_{name}": value for name, value in plain._asdict().items()}


def _levels_db(spec: Spec, layout: Layout, limit: Limit) -> tuple[Floats, Floats]:
    """The first coordinate and the unscaled level of dense samples of a region."""
    points = min(most_points(spec), 20_000)
    step = affordable_step(limit.patch, lobe_width(layout) / 64, points)
    step = min(step, affordable_step(limit.patch, lobe_width(layout) / 4, most_points(spec)))
    first, directions = spread_over(limit.patch, step)
    shown = np.linalg.norm(directions, axis=1) < 1 + 1e-9
    return first[shown], to_db(magnitude(spec, layout, directions[shown])) if shown.any() else np.zeros(0)


def _sidelobe_masks_db(spec: Spec, layout: Layout, verdict: Verdict) -> float:
    """The highest level over the masks that have a ceiling alone."""
    floored = {limit.name for limit in spec.limits if limit.sense == "min"}
    worst_db = {finding.name: finding.level_db for finding in verdict.findings}
    levels = []
    for limit in spec.limits:
        is_shoulder = limit.sense == "max" and min(limit.levels_db) > _SHOULDER_DB
        if limit.is_null or limit.name in floored or is_shoulder or limit.name not in worst_db:
            continue
        levels.append(worst_db[limit.name])
        if np.ptp(limit.levels_db):  # under a slope, the least margin need not be at the highest level
            levels.append(np.nanmax(_levels_db(spec, layout, limit)[1], initial=-np.inf) - to_db(verdict.reference))
    return max(levels, default=-np.inf)


def _ripple_db(spec: Spec, layout: Layout) -> float:
    """The largest peak-to-peak swing about the shape of any floor."""
    swings = []
    for limit in spec.limits:
        if limit.sense == "min" and limit.patch.dimensions:
            first, levels_db = _levels_db(spec, layout, limit)
            swings += [np.ptp(levels_db - limit.level_db(first))] if len(first) else []
    return max(swings, default=np.nan)


def _largest_distance_wl(positions_wl: Floats) -> float:
    """Only elements far enough from the middle can beat a first guess, so only those are paired."""
    radii = np.linalg.norm(positions_wl - (positions_wl.max(0) + positions_wl.min(0)) / 2, axis=1)
    guess = np.linalg.norm(positions_wl - positions_wl[radii.argmax()], axis=1).max()
    outer = positions_wl[radii >= guess - radii.max() - 1e-9]
    outer = outer - outer.mean(0)
    squares = (outer**2).sum(1)
    blocks = np.array_split(np.arange(len(outer)), len(outer) // 200 + 1)
    return float(np.sqrt(max((squares[rows, None] + squares - 2 * outer[rows] @ outer.T).max() for rows in blocks)))
