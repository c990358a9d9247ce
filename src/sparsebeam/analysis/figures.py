"""Figures of merit, under names that carry their units. docs/report.md defines each."""

import numpy as np

from sparsebeam.analysis.band_figures import WIDTH_NAMES, band_figures
from sparsebeam.analysis.element_loss import element_loss_db
from sparsebeam.analysis.gain import beam_level, gain_db, with_equal_weights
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
from sparsebeam.analysis.port_figures import match_figures, polarisation_figures
from sparsebeam.analysis.proof.isotropic_level import isotropic_level
from sparsebeam.analysis.sidelobes import SHOULDER_DB, highest_sidelobe
from sparsebeam.field.covering import spread_over
from sparsebeam.field.pattern import field
from sparsebeam.field.state import NOMINAL, State
from sparsebeam.model.arrays.layout import SIDE_NAMES, Layout, least_spacing_wl
from sparsebeam.model.basics.numeric import Floats, box_middle, to_db
from sparsebeam.model.demands.patch import Limit
from sparsebeam.model.elements.gain import GainKind
from sparsebeam.model.result import Finding, Verdict
from sparsebeam.model.spec import Spec
from sparsebeam.model.two_way import as_one_way, channel_places, verdict_along


def figures(spec: Spec, layout: Layout, verdict: Verdict) -> dict[str, float]:
    """The figures that apply to this design. One that is undefined, or too costly to find, is left out."""
    one_way, radiating = as_one_way(spec, layout)
    floors = {one.name.removeprefix("min_"): one.level_db for one in verdict.findings if one.kind == "gain"}
    found = {"aperture_wl": _largest_distance_wl(radiating.positions_wl)}
    if verdict.reference > 1e-12 * radiating.amplitudes.sum():
        middle = main_direction(one_way, radiating)
        found |= _of_pattern(one_way, radiating, verdict_along(one_way, verdict), middle)
        found |= (
            _gains(spec, layout, verdict, middle)
            if spec.transmit is None
            else _side_gains(spec, layout, middle) | floors
        )
        found |= band_figures(spec, layout, middle) | polarisation_figures(one_way, radiating, verdict, middle)
    found |= match_figures(spec, layout, verdict)
    fed = [side.amplitudes[side.amplitudes > 0] for side in layout.sides]
    found["dynamic_range_db"] = max(to_db(amplitudes.max()) - to_db(amplitudes.min()) for amplitudes in fed)
    found["least_spacing_wl"] = min(least_spacing_wl(side.bare_sites.positions_wl) for side in layout.sides)
    if spec.has_subarrays and layout.subarrays is not None:
        sides = zip(spec.sides.values(), layout.sides, strict=True)
        sizes = np.concatenate(
            [np.bincount(np.asarray(own.bare_sites.subarrays)) for side, own in sides if side.has_subarrays]
        )
        found |= {"subarrays": len(sizes), "largest_subarray": sizes.max()}
    if spec.transmit is not None:
        sharing = np.bincount(channel_places(radiating.positions_wl))
        found |= {"virtual_channels": len(radiating), "coinciding_channels": len(radiating) - len(sharing)}
    return {name: float(value) + 0.0 for name, value in found.items() if np.isfinite(value)}


def _side_gains(spec: Spec, layout: Layout, towards: Floats) -> dict[str, float]:
    """The virtual array radiates nothing itself, so each side has its own gain, at the nominal beam."""
    found = {}
    for name, side, own in zip(SIDE_NAMES, spec.sides.values(), layout.sides, strict=True):
        equal = with_equal_weights(side, own, towards)
        level, equal_level = (float(abs(field(side, one, towards[None])[0])) for one in (own, equal))
        found[f"{name}_directivity_dbi"] = gain_db(side, own, GainKind.DIRECTIVITY, level)
        if side.array.states_loss:
            found[f"{name}_gain_dbi"] = found[f"{name}_directivity_dbi"] - element_loss_db(side.array)
        found[f"{name}_realised_gain_dbi"] = gain_db(side, own, GainKind.REALISED, level)
        found[f"{name}_snr_gain_db"] = gain_db(side, own, GainKind.SNR, level)
        found[f"equal_{name}_snr_gain_db"] = gain_db(side, equal, GainKind.SNR, equal_level)
    return found


def _of_pattern(spec: Spec, layout: Layout, verdict: Verdict, middle: Floats) -> dict[str, float]:
    top = middle if spec.beam is None else climb(spec, layout, middle)
    peak = verdict.reference if spec.beam is None else float(magnitude(spec, layout, top))
    lobe = highest_sidelobe(spec, layout, verdict.reference)
    found = {
        "peak_sidelobe_db": max(_sidelobe_masks_db(spec, layout, verdict), -np.inf if lobe is None else lobe.level_db),
        "ripple_db": _ripple_db(spec, layout),
    }
    for name, axis in zip(WIDTH_NAMES, principal_axes(spec, middle), strict=False):
        found[name] = half_power_width_deg(spec, layout, top, axis, peak)
    nulls = {limit.name for limit in spec.limits if limit.is_null}
    co_polar = (one for one in verdict.findings[: len(spec.limits)] if one.name in nulls)
    depths_db = (one.level_db + _to_relative_db(spec, layout, verdict, one) for one in co_polar)
    found["null_depth_db"] = max(depths_db, default=np.nan)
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
    """A gain with a floor is its finding: the lowest over band and scan. Any other is at the nominal beam."""
    equal, findings = with_equal_weights(spec, layout, towards), {one.name: one for one in verdict.findings}
    is_equal = spec.beam is not None and np.allclose(layout.weights, equal.weights)  # which spares a large sum
    is_equal &= layout.delays_periods is None
    own, plain = {}, {}
    for kind in GainKind:
        finding = findings.get(kind.key)
        own[kind.value] = finding.level_db if finding else gain_db(spec, layout, kind, verdict.reference)
        if kind in (GainKind.EIRP, GainKind.REALISED):
            continue
        at = State.of(spec, finding) if finding else State()
        level = beam_level(spec, equal, at) if finding else float(magnitude(spec, equal, towards))
        plain[f"equal_{kind.value}"] = own[kind.value] if is_equal else gain_db(spec, equal, kind, level, at)
    if spec.array.states_loss:
        own["gain_dbi"] = own[GainKind.DIRECTIVITY.value] - element_loss_db(spec.array)
    return own | plain


def _to_relative_db(spec: Spec, layout: Layout, verdict: Verdict, finding: Finding) -> float:
    """What to add to a finding's level to have it against 0 dB: for one in dBi, minus the directivity there."""
    if not finding.absolute:
        return 0.0
    at = State.of(spec, finding)
    isotropic = isotropic_level(spec, layout).at(at.aim(spec)[None], np.array([at.ratio]))[0]
    return float(to_db(isotropic) - to_db(beam_level(spec, layout, at) if spec.beam else verdict.reference))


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
    levels = []
    for limit, finding in zip(spec.limits, verdict.findings, strict=False):
        shift_db = _to_relative_db(spec, layout, verdict, finding)
        is_shoulder = limit.sense == "max" and min(limit.levels_db) + shift_db > SHOULDER_DB
        if limit.is_null or limit.name in floored or is_shoulder:
            continue
        levels.append(finding.level_db + shift_db)
        # Under a slope, the least margin need not be at the highest level.
        if np.ptp(limit.levels_db) and NOMINAL.is_bound_by(spec, limit):
            levels.append(np.nanmax(_levels_db(spec, layout, limit)[1], initial=-np.inf) - to_db(verdict.reference))
    return max(levels, default=-np.inf)


def _ripple_db(spec: Spec, layout: Layout) -> float:
    """The largest peak-to-peak swing about the shape of any floor."""
    swings = []
    for limit in spec.limits:
        if limit.sense == "min" and limit.patch.dimensions and NOMINAL.is_bound_by(spec, limit):
            first, levels_db = _levels_db(spec, layout, limit)
            swings += [np.ptp(levels_db - limit.level_db(first))] if len(first) else []
    return max(swings, default=np.nan)


def _largest_distance_wl(positions_wl: Floats) -> float:
    """Only elements far enough from the middle can beat a first guess, so only those are paired."""
    radii = np.linalg.norm(positions_wl - box_middle(positions_wl), axis=1)
    guess = np.linalg.norm(positions_wl - positions_wl[radii.argmax()], axis=1).max()
    outer = positions_wl[radii >= guess - radii.max() - 1e-9]
    outer = outer - outer.mean(0)
    squares = (outer**2).sum(1)
    blocks = np.array_split(np.arange(len(outer)), len(outer) // 200 + 1)
    return float(np.sqrt(max((squares[rows, None] + squares - 2 * outer[rows] @ outer.T).max() for rows in blocks)))
