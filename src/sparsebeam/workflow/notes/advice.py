"""What would help, after a search that found no design."""

from collections.abc import Iterable, Iterator

import numpy as np

from sparsebeam.analysis.lobes import lobe_width
from sparsebeam.analysis.proof.fault_texts import OUT_OF_TIME
from sparsebeam.analysis.rules import Rule, rule_faults
from sparsebeam.field.state import State
from sparsebeam.model.arrays.layout import Layout
from sparsebeam.model.arrays.point_sets import least_spacing_wl
from sparsebeam.model.basics.errors import for_table
from sparsebeam.model.basics.numeric import direction, to_db
from sparsebeam.model.basics.thresholds import HIGHEST_GAIN_DB, LENGTH_TOLERANCE_WL, LOWEST_LEVEL_DB
from sparsebeam.model.demands.images import blind_axes
from sparsebeam.model.elements.gain import GainKind
from sparsebeam.model.failures import failing_sides
from sparsebeam.model.keys.array import SIZE_KEYS
from sparsebeam.model.result import Finding, Verdict
from sparsebeam.model.spec import Spec
from sparsebeam.model.statement import Statement
from sparsebeam.model.two_way import as_one_way
from sparsebeam.workflow.notes.chain import filter_advice, low_frequency_advice, mirror_lobe
from sparsebeam.workflow.notes.near_field import spot_advice
from sparsebeam.workflow.notes.ports import port_advice
from sparsebeam.workflow.screening.bounds import bound_advice
from sparsebeam.workflow.screening.conflicts import ANGLE_REMINDER, LimitGrids

_HIGHEST_AT_POINTS_DB = 60
_IN_BEAM_LOBES = 0.25  # an element may pull the top of an image this far aside


def advice(spec: Spec, layout: Layout, verdict: Verdict) -> list[str]:
    """Sentences for the reader of a failed search: the worst region, then the likeliest remedies."""
    if verdict.complies:
        return []
    if all(fault.endswith(OUT_OF_TIME) for fault in verdict.faults):
        return ["No limit was seen to be broken, but the proof is unfinished. Give a longer time limit, or none."]
    failed = [finding for finding in verdict.findings if not finding.holds]
    broken = {fault.rule for fault in rule_faults(spec, layout)}
    is_one_way = spec.transmit is None  # the gaps in one of two sides may be meant, as the other fills them
    if not failed:
        crowded = is_one_way and not spec.modifies and Rule.SPACING in broken
        remedy = _rule_remedy(broken) + " The keys of [transmit] are alike." * (not is_one_way)
        return [remedy, *(_grating_lobes(spec, layout, None) if crowded else ())]
    gains = [finding for finding in failed if finding.kind == "gain"]
    lines = [_gain_shortfall(finding, buildable=not broken and len(failed) == 1) for finding in gains]
    lines += port_advice(spec, failed, buildable=not broken and len(failed) == 1)
    filters = list(filter_advice(spec, failed, buildable=not broken and len(failed) == 1))
    if regions := [finding for finding in failed if finding.kind not in ("gain", "axial", "match", "ripple")]:
        worst = min(regions, key=lambda finding: finding.margin_db or 0)
        radiating = layout.sides[0] if worst.absolute else as_one_way(spec, layout)[1]
        if cause := _image_of_beam(spec, radiating, worst) or spot_advice(spec, worst):
            return [*lines, _shortfall(worst, buildable=False), cause]
        lines += [_shortfall(worst, not broken), *low_frequency_advice(spec, worst)]
        if is_one_way:
            lines += [*_grating_lobes(spec, layout, worst), *_null_budget(spec, layout)]
        elif worst.absolute:
            lines.append("Levels in dBi are the transmit side's own, so no change to the receive side helps there.")
    lines += filters
    lines += _gain_remedies(spec, {finding.name for finding in gains})
    if spec.modifies:
        lines += [*_of_sides(spec, map(_budget_remedies, spec.sides.values())), *_change_remedies(spec)]
    elif regions and is_one_way:
        lines += [*bound_advice(spec), *_aperture_remedies(spec)]
    elif regions:
        lines.append(
            "Try more elements or a larger aperture on either side, or a wider transition beside the main beam."
        )
    feeds = _of_sides(spec, map(_feed_remedies, spec.sides.values(), layout.sides))
    return [*lines, *feeds, *_condition_remedies(spec)]


def sharing_advice(spec: Spec) -> Iterator[str]:
    """What several patterns and subarrays add to the advice on the pattern that is furthest off."""
    yield from _of_sides(spec, map(_amplitude_remedies, spec.sides.values()))
    if len(spec.table_targets) > 1:
        yield "A narrower [scan] leaves out the hardest beams: those at its edge, and those next to a null."
    elif len(spec.all_patterns) > 1:
        yield "Design each pattern alone to see which of them the aperture cannot give."
    yield from _of_sides(spec, (_group_remedies(spec, side) for side in spec.sides.values()))


def _of_sides(spec: Spec, remedies: Iterable[Iterable[str]]) -> Iterator[str]:
    """Lines about `[array]` for each side, under the name of its table where there are two."""
    for table, lines in zip(spec.sides, remedies, strict=True):
        yield from lines if spec.transmit is None else (f"[{table}]: {for_table(table, line)}" for line in lines)


def _amplitude_remedies(side: Statement) -> Iterator[str]:
    if side.array.shared_amplitudes:
        yield "With array.shared_amplitudes only the phases differ: without it, each pattern has a taper of its own."


def _group_remedies(spec: Spec, side: Statement) -> Iterator[str]:
    array = side.array
    if side.tile is not None:
        yield (
            "A smaller tile would leave more freedom"
            + ", as would a weight for each element" * side.has_subarrays
            + "."
        )
    elif array.subarray_shape:
        yield "A smaller array.subarray_shape would help, or groups of any shape up to array.max_subarray_size."
    elif array.subarrays is not None or array.subarray_labels is not None:
        yield "More or smaller subarrays would help."
    if side.shares_weights and any(
        own.scans or own.is_focused or own.aim[list(array.spread)].any() for own in spec.by_pattern
    ):
        yield (
            "Groups that share a phase raise quantisation lobes when they are steered: "
            'array.subarray_shares = "amplitude" has none.'
        )


def _shortfall(worst: Finding, buildable: bool) -> str:
    """The level that would pass is offered only if it can be asked for, and the layout breaks no other rule."""
    miss_db = -(worst.margin_db or 0)
    if worst.kind == "peak" and worst.beam_theta_deg:
        return (
            f"Scanned to {worst.beam_theta_deg:.0f} degrees, another lobe passes the beam by {worst.level_db:.2f} dB."
        )
    if worst.kind == "peak":
        return f"The pattern peaks off the beam, {miss_db:.2f} dB more than allowed: raise beam.max_squint_db."
    if worst.name == "beamwidth":
        return "The beam is too wide: raise beam.max_beamwidth_deg, or allow higher sidelobes."
    key, level_db = ("min_db", worst.proved_db - 0.01) if worst.kind == "min" else ("max_db", worst.proved_db + 0.01)
    key, highest_db = (
        (key + "i", HIGHEST_GAIN_DB) if worst.absolute else (key, _HIGHEST_AT_POINTS_DB * bool(worst.point_wl))
    )
    key = "beam.max_sidelobe_db" if worst.name == "sidelobes" else key
    can_ask = buildable and LOWEST_LEVEL_DB < level_db < highest_db
    offer = f": {key} = {level_db:.2f} would pass there" if can_ask else ""
    return f"The furthest off is {worst.name} ({worst.region}), by {miss_db:.2f} dB{offer}."


def _image_of_beam(spec: Spec, layout: Layout, worst: Finding) -> str | None:
    """No aperture or taper lowers the lobe that a line or a plane cannot tell from its beam."""
    if spec.beam is None or spec.is_focused or worst.point_wl is not None or worst.kind == "min" or len(layout) < 2:
        return None
    if not len(blind := blind_axes(layout.positions_wl)):
        return None
    beam = State.of(spec, worst).aim(spec)
    apart = direction(worst.theta_deg, worst.phi_deg) - beam
    unseen = blind @ apart @ blind
    is_image = np.linalg.norm(apart - unseen) < _IN_BEAM_LOBES * lobe_width(layout) < np.linalg.norm(unseen) / 4
    if not is_image:
        return mirror_lobe(spec, layout, beam + apart)
    if len(blind) == 2:
        return "That is the beam itself, which a line spreads all round its axis: give a [view] of one cut along it."
    return (
        "That is the beam's image behind the plane of the elements: give an element that radiates to one side and "
        "faces that way, or leave those directions out of the regions and the [view]."
    )


def _gain_shortfall(finding: Finding, buildable: bool) -> str:
    if finding.margin_db is None:
        return "The weights cancel so finely that their gain is lost in rounding: give beam.min_snr_gain_db a level."
    level_db = finding.proved_db - 0.01
    offer = f": {finding.name} = {level_db:.2f} would pass" if buildable and level_db > LOWEST_LEVEL_DB else ""
    miss_db = max(finding.level_db - finding.proved_db - finding.margin_db, 0)
    return f"The gain is {miss_db:.2f} dB short of {finding.name}{offer}."


def _gain_remedies(spec: Spec, missed_keys: set[str]) -> Iterator[str]:
    missed = {kind for kind in GainKind if kind.key in missed_keys}
    if missed and spec.transmit is not None:
        yield "Directivity and EIRP are the transmit side's own, and the gain against noise is the receive side's."
    if GainKind.REALISED in missed:
        yield "The realised gain also counts what is reflected, often most at the edge of the scan or the band."
    if any(kind.is_absolute for kind in missed) and not spec.modifies:
        yield "Directivity grows with the aperture and the count, if the elements are close enough for no grating lobe."
        if spec.transmit is None and spec.beam is not None and isinstance(spec.beam.min_snr_gain_db, float):
            yield "A lower beam.min_snr_gain_db would allow weights that are more directive, and less robust."
    if not all(kind.is_absolute for kind in missed) and not spec.modifies:
        table = "transmit" if spec.transmit is not None and GainKind.EIRP in missed else "array"
        is_counted = spec.sides[table].total_count is not None or spec.sides[table].given is not None
        more = (
            ("Use more elements" if spec.sides[table].tile is None else "Use more tiles, and so more elements")
            if is_counted
            else f"Make room for more elements, by the aperture or {table}.min_spacing"
        )
        about = "about" if spec.is_focused else "at most"
        yield f"{more}: N of them give {about} 10 log N dB against noise, and 20 log N dB of EIRP."
    if missed and (spec.limits or spec.near_limits or spec.interferers):
        yield "Low sidelobes, deep nulls and a wide beam each cost gain: looser masks would leave more."


def _rule_remedy(broken: set[Rule]) -> str:
    remedies = [rule.remedy for rule in Rule if rule in broken]
    return f"The pattern holds, but a limit on the hardware does not: {', and '.join(remedies) or 'relax that limit'}."


def _grating_lobes(spec: Spec, layout: Layout, worst: Finding | None) -> Iterator[str]:
    """Elements at least d apart repeat the beam about 1/d away from it in sine space."""
    if spec.is_focused or (worst is not None and worst.point_wl is not None):  # where no lobe is a whole repeat
        return
    array = spec.array
    pitches = {"array.min_spacing": 0 if spec.given else spec.min_spacing_wl}
    if spec.tile is not None and spec.tile.element_count > 1:
        pitches["the spacing of the tile's elements"] = spec.tile.least_spacing_wl
    elif array.rows is not None:
        pitches["array.grid" if array.grid else "array.spacing"] = array.rows.pitches_wl[list(array.spread)].max()
    if array.positions is not None and len(array.positions) > 1:
        pitches["the spacing of the sites"] = least_spacing_wl(array.positions)
    if worst is not None and worst.kind == "peak" and layout.site_count > 1:
        pitches["the least spacing of this layout"] = (
            least_spacing_wl(layout.bare_sites.positions_wl) - LENGTH_TOLERANCE_WL
        )
    key = max(pitches, key=lambda name: pitches[name])
    spread = list(array.spread)
    ceilings = LimitGrids.on([limit for limit in spec.limits if limit.sense == "max"]).flat()[1]
    if worst is not None and worst.kind == "peak":
        ceilings = LimitGrids.on([spec.ceiling]).flat()[1]
    beams = np.r_[
        spec.aim[None][: bool(spec.beam)], LimitGrids.on([x for x in spec.limits if x.sense == "min"]).flat(20)[1]
    ]
    reach = np.linalg.norm((ceilings[:, None] - beams)[..., spread], axis=2).max(initial=0)
    # The beam moves away from the view and from the regions that stay put, and takes the others along.
    travelling = {limit.name for limit in spec.limits if limit.patch.kind != "theta"}
    stays_put = worst is not None and worst.name not in travelling
    reach = (reach + spec.scan_sine * stays_put) * spec.band_ratios[1]
    if pitches[key] * reach >= 1 and pitches[key] > 0.5 / spec.band_ratios[1]:
        yield (
            f"Grating lobes are the likely cause: {key} is {pitches[key]:.3g} wavelengths, and this mask is free of "
            f"them only below {1 / reach:.3g}. Bring the elements closer, use a more directive element, "
            "or allow higher lobes far from the beam."
        )


def _null_budget(spec: Spec, layout: Layout) -> Iterator[str]:
    nulls = len(spec.nulls) + len(spec.interferers)
    free = min(len(spec.adjustable), spec.array.max_changes or len(layout)) if spec.modifies else len(layout)
    chooses_count = spec.goal == "fewest-elements" and spec.array.sites is None
    needed = nulls * (2 if spec.goal == "fewest-moves" and spec.array.line_axis else 1)
    if needed > min(free, len(layout) - 1) and not chooses_count:
        yield f"{nulls} nulls are more than {free} free elements can usually form: ask for fewer, or free more."


def _budget_remedies(side: Statement) -> Iterator[str]:
    array = side.array
    if array.max_changes is not None:
        yield f"Allow more than array.max_changes = {array.max_changes}, or leave it out to learn how many are needed."
    if array.adjustable is not None:
        yield "List more elements in array.adjustable."
    if array.max_move is not None:
        yield "Raise array.max_move, or lower array.min_spacing."


def _change_remedies(spec: Spec) -> Iterator[str]:
    if spec.beam is not None and spec.beam.max_gain_loss_db is not None:
        yield "Raise beam.max_gain_loss_db."
    if spec.limits or spec.near_limits or spec.interferers:
        yield "Narrower or shallower nulls, further from the main beam, or a looser sidelobe mask would help."


def _aperture_remedies(spec: Spec) -> Iterator[str]:
    array = spec.array
    size = next((f"array.{key}" for key in SIZE_KEYS.values() if getattr(array, key) is not None), None)
    more = " or more elements (array.count)" if array.count is not None else ""
    more = more if array.tiles is None else " or more tiles (array.tiles)"
    larger = f"a larger aperture ({size}){more}" if size else "a larger aperture, with more sites"
    if size and spec.diameter_wl < spec.min_spacing_wl:
        yield (
            f"The aperture, {spec.diameter_wl:.3g} wavelengths across, holds only one element: "
            f"check the units of {size}, array.min_spacing and any frequency."
        )
    keys = [
        f"array.{key}"
        for key in ("keep_out", "footprint", "fixed", "max_spacing", "failed", "clearance", "reach", "snap")
        if getattr(array, key) is not None
    ]
    if keys:
        yield f"The board may be the cause: try without {' or '.join(keys)} to see."
    main = "spot" if spec.is_focused else "main beam"
    wider = "beam" if spec.is_pencil else f"transition between the {main} and the regions beside it"
    yield f"Try {larger}, or a wider {wider}."
    is_along = np.linalg.norm(spec.aim[list(array.spread)]) > 1 - 1e-9 and len(array.spread) < 3
    if is_along and not spec.is_focused:
        yield f"The beam is at end-fire, not at broadside. If that is not meant: {ANGLE_REMINDER}."
    if spec.beam is None and not spec.has_floors:
        yield "With no [beam] and no floor, 0 dB is the peak: leave some directions without a ceiling for it."


def _feed_remedies(spec: Statement, layout: Layout) -> Iterator[str]:
    array = spec.array
    if spec.modifies and not len(spec.adjustable):
        return
    if array.excitation != "complex" and spec.goal != "fewest-moves":
        yield f'Weights that are {array.excitation} restrict the pattern: excitation = "complex" is the freest.'
    if array.max_dynamic_range_db is not None:
        yield "Raise array.max_dynamic_range_db."
    if array.phase_bits:
        noise_db = float(to_db(np.pi / 2**array.phase_bits / np.sqrt(3 * len(layout))))
        yield f"Use more array.phase_bits: rounding to {array.phase_bits} leaves lobes of about {noise_db:.0f} dB."
    if array.amplitude_bits:
        yield "Use more array.amplitude_bits, or another array.amplitude_step_db."


def _condition_remedies(spec: Spec) -> Iterator[str]:
    if failing_sides(spec):
        yield "Under any_failed only more elements make a loss smaller: one of N takes 1 / N of the beam or more."
    if spec.states.moves:
        yield "A narrower [scan] would help."
    if spec.band_hz is not None:
        is_aside = spec.is_focused or abs(spec.aim[list(spec.aperture.spread)]).max() > 1e-9
        is_steered = spec.states.moves or (is_aside and not spec.has_filters)
        by_phase = spec.beam and spec.beam.steering == "phase" and is_steered
        yield "A narrower band would help" + (', as would beam.steering = "delay".' if by_phase else ".")
