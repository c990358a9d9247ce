"""The ordinary masks under which one layout is judged as a pencil beam.

sidelobes: the stated level, from a start between the main lobe's flank and the top of the first sidelobe
beamwidth: half power, from the layout's own half-power angles × stated width / true width

So the first holds just if every sidelobe does, and the second just if the beam is narrow enough.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from sparsebeam.analysis.main_lobe import MainLobe, half_power_widths_deg, trace_main_lobe
from sparsebeam.model.layout import Layout
from sparsebeam.model.numeric import Floats, Indices, from_db, to_db
from sparsebeam.model.off_axis import in_view, principal_phis_deg
from sparsebeam.model.region import Mask
from sparsebeam.model.result import Verdict
from sparsebeam.model.several import each_pattern, with_demands
from sparsebeam.model.spec import Spec

_CLEARANCE = 0.25  # share of the way from flank to sidelobe that a start keeps from each, for what lies between rays
_LEAST_ROOM = 0.02  # of a start's angle: a sector that leaves less is halved
_WIDTH_TOLERANCE = 0.0017  # what the 0.01 dB allowed on a level is worth at half power, on a parabolic beam
_WIDTH_NAMES = ("half-power width", "cross-plane width")


def fitted_to(spec: Spec, layout: Layout) -> Spec:
    """The specification with its pencil beam's masks for this layout. Any other is returned as it is."""
    if not spec.is_pencil:
        return spec
    if spec.patterns:
        return with_demands(spec, [fitted_to(*own) for own in each_pattern(spec, layout)])
    lobe = trace_main_lobe(spec, layout)
    return with_pencil_masks(spec, [*_width_masks(spec, layout, lobe), *_sidelobe_masks(spec, lobe)])


def with_pencil_masks_for(spec: Spec, layout: Layout) -> Spec:
    """With the masks that a search was given, or else with those of this layout."""
    has_masks = any(mask.pencil for own in spec.by_pattern for mask in own.masks)
    return spec if has_masks else fitted_to(spec, layout)


def with_pencil_masks(spec: Spec, masks: Sequence[Mask]) -> Spec:
    """These replace any earlier ones, and follow the user's own masks, which so keep their numbers."""
    assert spec.beam is not None
    seen = [mask for mask in masks if in_view(spec.beam, mask, spec.ceiling.patch)]
    return replace(spec, masks=[*(mask for mask in spec.masks if not mask.pencil), *seen])


def stated_widths_deg(spec: Spec) -> Floats | None:
    """One for each principal plane."""
    if spec.beam is None or spec.beam.max_beamwidth_deg is None:
        return None
    return np.broadcast_to(np.array(spec.beam.max_beamwidth_deg, float), spec.ceiling.patch.dimensions)


def sidelobe_masks(spec: Spec, starts: Sequence[tuple[float | tuple[float, float], float]]) -> list[Mask]:
    """From the `phi` and the start of each sector: one mask all round from the farthest, and the rest up to that."""
    assert spec.beam is not None
    level_db, farthest_deg = spec.beam.max_sidelobe_db, max(start_deg for _, start_deg in starts)
    masks = [Mask(off_axis=(farthest_deg, 180), max_db=level_db, pencil="sidelobes")] if farthest_deg < 180 else []
    return masks + [
        Mask(off_axis=(start_deg, farthest_deg), phi=phi_deg, max_db=level_db, pencil="sidelobes")
        for phi_deg, start_deg in starts
        if start_deg < farthest_deg
    ]


def with_width_faults(spec: Spec, layout: Layout, verdict: Verdict) -> Verdict:
    """A beam that is too wide is said to be so in degrees. It fails even if its edges lie outside the view."""
    if (stated_deg := stated_widths_deg(spec)) is None:
        return verdict
    faults = [
        f"the {name} is {true_deg:.4g} degrees, above beam.max_beamwidth_deg = {most_deg:g}"
        if true_deg < 360
        else f"the beam never falls to half power, so its {name} is above beam.max_beamwidth_deg = {most_deg:g}"
        for name, true_deg, most_deg in zip(
            _WIDTH_NAMES, half_power_widths_deg(spec, layout)[0], stated_deg, strict=False
        )
        if true_deg > most_deg * (1 + _WIDTH_TOLERANCE)
    ]
    # The verifier gives one fault for each finding that fails, in order, and then those of the hardware.
    failed = [finding for finding in verdict.findings if not finding.holds]
    worst: dict[str, str] = {}
    for finding, fault in sorted(zip(failed, verdict.faults, strict=False), key=lambda pair: pair[0].margin_db or 0):
        is_pencil = finding.name in ("beamwidth", "sidelobes")
        if finding.name != "beamwidth" or not faults:
            worst.setdefault(finding.name if is_pencil else fault, fault)
    return replace(verdict, faults=(*faults, *worst.values(), *verdict.faults[len(failed) :]))


def _width_masks(spec: Spec, layout: Layout, lobe: MainLobe) -> Iterator[Mask]:
    if spec.beam is None or (stated_deg := stated_widths_deg(spec)) is None:
        return
    true_deg, half_power = half_power_widths_deg(spec, layout)
    level_db = min(float(to_db(half_power)), 0.0)
    for sides, scale in zip(principal_phis_deg(spec.beam, spec.ceiling.patch), stated_deg / true_deg, strict=True):
        for phi_deg in sides.tolist():
            ray = int(abs(lobe.phi_deg - phi_deg).argmin())
            if (edge_deg := _crossing_deg(lobe, ray, half_power)) is not None:
                end_deg = float(lobe.null_deg[ray])
                start_deg = min(edge_deg * scale, end_deg)  # past its null the ceiling would bound a sidelobe
                span = (start_deg, end_deg) if end_deg < 180 else start_deg
                yield Mask(off_axis=span, phi=phi_deg, max_db=level_db, pencil="beamwidth")


def _crossing_deg(lobe: MainLobe, ray: int, level: float) -> float | None:
    """Where a ray first falls through a level, between its samples."""
    levels = lobe.levels[ray]
    if not (after := int((levels <= level).argmax())):
        return None
    return float(np.interp(level, levels[[after, after - 1]], lobe.off_axis_deg[[after, after - 1]]))


def _sidelobe_masks(spec: Spec, lobe: MainLobe) -> list[Mask]:
    assert spec.beam is not None
    if (stated_db := spec.beam.max_sidelobe_db) is None:
        return []
    highest, at_deg, at_phi_deg = lobe.highest_beside()
    # A flank under both the limit and a true sidelobe decides neither the verdict nor the level that is reported.
    flank_deg = lobe.falls_to_deg(highest if isinstance(stated_db, str) else min(highest, float(from_db(stated_db))))
    flank_deg = np.where(lobe.null_deg < 180, flank_deg, flank_deg if highest else 180.0)
    if spec.ceiling.patch.dimensions < 2:
        starts_deg = [_start_deg(lobe, flank_deg, np.array(rays)) for rays in ([0, 1], [0], [1])]
        sides = zip(lobe.phi_deg.tolist(), starts_deg[1:], strict=True)
        is_even = _has_room(lobe, flank_deg, np.arange(2)) and np.ptp(lobe.null_deg) < _LEAST_ROOM * starts_deg[0]
        return sidelobe_masks(spec, [(0.0, starts_deg[0])] if is_even else list(sides))
    sectors = list(_sectors(lobe, flank_deg, 0, len(lobe.phi_deg)))
    masks = sidelobe_masks(spec, sectors)
    if highest and any(low <= at_phi_deg <= high and at_deg < start_deg for (low, high), start_deg in sectors):
        # Where a sidelobe merges into the beam's shoulder, no sector parts the two.
        masks.append(Mask(off_axis=at_deg, phi=at_phi_deg, max_db=stated_db, pencil="sidelobes"))
    return masks


def _sectors(lobe: MainLobe, flank_deg: Floats, first: int, last: int) -> Iterator[tuple[tuple[float, float], float]]:
    """The sector between two rays with its start, halved until one start suits all its rays."""
    rays, step_deg = np.arange(first, last + 1) % len(lobe.phi_deg), 360 / len(lobe.phi_deg)
    if last - first == 1 or _has_room(lobe, flank_deg, rays):
        yield (first * step_deg, last * step_deg), _start_deg(lobe, flank_deg, rays)
    else:
        yield from _sectors(lobe, flank_deg, first, (first + last) // 2)
        yield from _sectors(lobe, flank_deg, (first + last) // 2, last)


def _has_room(lobe: MainLobe, flank_deg: Floats, rays: Indices) -> bool:
    return bool(lobe.top_deg[rays].min() >= min(flank_deg[rays].max() * (1 + _LEAST_ROOM), 180))


def _start_deg(lobe: MainLobe, flank_deg: Floats, rays: Indices) -> float:
    """As near the nulls as is clear of every flank and every top."""
    low_deg, high_deg = flank_deg[rays].max(), lobe.top_deg[rays].min()
    if high_deg == 180 and lobe.null_deg[rays].min() == 180:
        return float(low_deg)
    clear_deg = _CLEARANCE * max(high_deg - low_deg, 0)
    return float(max(min(np.median(lobe.null_deg[rays]), high_deg - clear_deg), low_deg + clear_deg))
