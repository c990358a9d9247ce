"""The verdict on a layout. It trusts no method, and bounds the pattern between its own samples."""

from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache, partial
from typing import TypeVar

import numpy as np

from sparsebeam.analysis.proof.bounds import Bounds
from sparsebeam.analysis.proof.cases import Case, Cases
from sparsebeam.analysis.proof.deadline import proofs_in_full
from sparsebeam.analysis.proof.excess import Excess
from sparsebeam.analysis.proof.fault_texts import fault_text
from sparsebeam.analysis.proof.findings import (
    as_axial_ratios,
    excess_db_of,
    least_worth_db,
    tolerance_db,
    worst_of_parts,
)
from sparsebeam.analysis.proof.gain_floors import gain_findings
from sparsebeam.analysis.proof.glance import suits_a_glance, tops_above
from sparsebeam.analysis.proof.interferers import interferer_findings
from sparsebeam.analysis.proof.offset_regions import ScannedRing, excesses_of
from sparsebeam.analysis.proof.reflection import match_findings
from sparsebeam.analysis.proof.ripple import ripple_findings
from sparsebeam.analysis.proof.sieve import sieve_of
from sparsebeam.analysis.proof.stray_lobes import StrayExcess, stray_excesses
from sparsebeam.analysis.proof.subdivision import Searched, TooFineToSieve, maximum, peaks_above
from sparsebeam.analysis.rules import hardware_faults, weight_faults
from sparsebeam.analysis.touches import gain_loss_db, touched
from sparsebeam.field.state import State
from sparsebeam.model.arrays.layout import Layout
from sparsebeam.model.basics.errors import InputError, said_of
from sparsebeam.model.basics.numeric import Floats, angles_deg, direction_from_uv, from_db, to_db
from sparsebeam.model.basics.thresholds import DEFAULT_SQUINT_DB, LEVEL_TOLERANCE_DB
from sparsebeam.model.demands.patch import Limit
from sparsebeam.model.demands.points import Points
from sparsebeam.model.failures import sole_elements
from sparsebeam.model.narrowed import Narrowed
from sparsebeam.model.ports import check_rows
from sparsebeam.model.result import Finding, Verdict
from sparsebeam.model.several import each_pattern
from sparsebeam.model.spec import Spec
from sparsebeam.model.two_way import check_sides, each_path, paths_of, virtual_spec

T = TypeVar("T")

_GAP_DB = 0.002  # between a level that is reached and its proved bound
_PEAK_GAP_DB = 0.0005
_QUICK_GAP_DB = 0.8 * LEVEL_TOLERANCE_DB  # what a quick look misses by this much still passes
_STRAY_GAP_DB = 0.015  # over the whole view for every beam, more digits cost seconds
_STRAY_CELLS_FOR_GAP = 150_000  # where the beam's own lobe ends on a slope, closing even that gap can take minutes
_RING_CELLS_FOR_GAP = 300_000  # likewise where a scanned region ends on the beam's flank
_DEAR_CELLS_FOR_GAP = 100_000  # where there is no fast transform, as for unlike groups that are scanned as wholes
_PORT_CELLS_FOR_GAP = 300_000  # a component may cancel to nothing, or have no one value at a pole

# Each judges one kind of requirement that is not a level over a region.
CHECKS: tuple[Callable[[Spec, Layout], Iterable[Finding]], ...] = (
    interferer_findings,
    gain_findings,
    match_findings,
    ripple_findings,
)


def verify(spec: Spec, layout: Layout, built: Layout | None = None) -> Verdict:
    """Judge a layout against every limit of the specification.

    The findings are one for each of `spec.all_limits` in its order, then those of `CHECKS`, and last that of the peak.
    With `[transmit]` they are of the two-way pattern, and with `[[pattern]]` of each in turn.
    Where some of its elements are dead, the rules on hardware and weights are judged on the layout as `built`.
    """
    check_sides(spec, layout)
    for side, own in zip(spec.sides.values(), layout.sides, strict=True):
        check_rows(side, own)
        if side.tile is not None and own.tiles is None:
            raise InputError("[tile] needs each element's tile; give the layout a column tile, counted from 1")
        if spec.modifies and side.given and own.site_count != side.given.site_count:
            raise InputError(
                f"the layout has {own.site_count} elements and the given array {side.given.site_count}; "
                "list every element, in the given order"
            )
    if spec.has_subarrays and layout.subarrays is None:
        raise InputError("subarrays need each element's group; give the layout a column subarray, counted from 1")
    built = layout if built is None else built
    hardware = [fault.text for fault in hardware_faults(spec, built)]
    if not spec.all_patterns:
        return _verdict(spec, layout, built, [*hardware, *(fault.text for fault in weight_faults(spec, built))])
    each = each_pattern(spec, layout)
    verdicts = [
        _verdict(own, fed, whole, [*(fault.text for fault in weight_faults(own, whole)), *hardware])
        for (own, fed), (_, whole) in zip(each, each if built is layout else each_pattern(spec, built), strict=True)
    ]
    return joined_verdict(spec, verdicts, hardware)


def joined_verdict(spec: Spec, verdicts: Sequence[Verdict], common: Sequence[str]) -> Verdict:
    """The worst of one verdict for each pattern. A fault names its pattern, unless it is `common` to all."""

    def worst(key: str, pick: Callable[[list[float]], float]) -> float | None:
        values = [value for verdict in verdicts if (value := getattr(verdict, key)) is not None]
        return pick(values) if values else None

    labelled = list(zip(spec.pattern_labels, spec.pattern_names, verdicts, strict=True))
    faults = [said_of(label, fault) for label, _, own in labelled for fault in own.faults if fault not in common]
    return replace(
        verdicts[0],
        faults=(*faults, *common),
        findings=tuple(replace(finding, pattern=name) for _, name, own in labelled for finding in own.findings),
        margin_db=worst("margin_db", min),
        minimized_db=worst("minimized_db", max),
        maximized_db=worst("maximized_db", min),
        gain_loss_db=worst("gain_loss_db", max),
        touched=tuple(sorted({index for own in verdicts for index in own.touched or ()})) if spec.modifies else None,
        patterns=tuple(verdicts),
    )


def _verdict(spec: Spec, layout: Layout, built: Layout, broken_rules: list[str]) -> Verdict:
    """On one pattern."""
    proofs = [_PathProof(*own) for own in each_path(spec, layout)]
    findings = _findings(spec, proofs)
    margins = [finding.margin_db for finding in findings if finding.margin_db is not None]
    sought = [finding for finding in findings if finding.margin_db is None]
    findings += _peak(proofs[0].spec, proofs[0].cases)
    faults = [fault_text(finding) for finding in findings if not finding.holds]
    faults += [f"nothing is fed with element {one.label} dead; feed more" for one in sole_elements(spec, layout)]
    return Verdict(
        faults=(*faults, *broken_rules),
        findings=tuple(findings),
        margin_db=min(margins, default=None),
        minimized_db=max((one.level_db for one in sought if one.kind != "gain"), default=None),
        reference=proofs[0].cases.whole.least,
        touched=tuple(touched(spec, built).tolist()) if spec.modifies else None,
        gain_loss_db=gain_loss_db(spec, built),
        maximized_db=min((one.level_db for one in sought if one.kind == "gain"), default=None),
        subarrays=layout.subarray_count if spec.goal == "fewest-subarrays" else None,
    )


def narrowed_findings(spec: Narrowed, layout: Layout, with_peak: bool) -> list[Finding]:
    """Those of `verify` in some of one pattern's states, with 0 dB where it is in them all."""
    wide = {path.through: path for path in paths_of(spec.wide)}
    proofs = [_PathProof(path, own, wide[path.through]) for path, own in each_path(spec, layout)]
    return _findings(spec, proofs) + (_peak(proofs[0].spec, proofs[0].cases) if with_peak else [])


def _findings(spec: Spec, proofs: "list[_PathProof]") -> list[Finding]:
    found = {limit: proof.finding(limit) for proof in proofs for limit in proof.spec.all_limits}
    checked = (finding for check in CHECKS for proof in proofs for finding in proof.cases.worst_findings(check))
    return [*(found[limit] for limit in spec.all_limits), *checked]


class _PathProof:
    def __init__(self, spec: Spec, layout: Layout, wide: Spec | None = None) -> None:
        self.spec, self.cases = spec, Cases(spec, layout, _bracketed_peak, wide=wide)

    def finding(self, limit: Limit) -> Finding:
        known_db = least_worth_db(limit)

        def find(case: Case, part: Searched) -> Finding:
            """No part need be searched below what another has reached."""
            nonlocal known_db
            found = _find(part, case.most, known_db - _GAP_DB)
            known_db = max(known_db, excess_db_of(found))
            return case.named_in(found)

        findings: list[Finding] = []
        for case in self.cases.of_limit(limit):
            case = case._replace(least=1.0, most=1.0) if limit.component == "axial" else case
            findings += _of_each_part(partial(find, case), self.spec, case.bounds, limit, case.least)
        worst = worst_of_parts(findings)
        return as_axial_ratios(worst) if limit.component == "axial" else worst


def _of_each_part(
    search: Callable[[Searched], T], spec: Spec, bounds: Bounds, limit: Limit, reference: float
) -> list[T]:
    """A search of a limit's excess: by the sieve where that can do it, and else of each part by Taylor models."""
    if (sieve := sieve_of(spec, bounds, limit, reference)) is not None:
        with suppress(TooFineToSieve):
            return [search(sieve)]
    parts = [Excess(spec, bounds, limit, reference)] if limit is spec.ceiling else None
    return [search(part) for part in parts or excesses_of(spec, bounds, limit, reference)]


def violations(
    spec: Spec,
    layout: Layout,
    minimized_db: float | None = None,
    inset_db: float = 0.0,
    thorough: bool = True,
    may_fail: bool = True,
) -> list[Points]:
    """The locally worst directions and points that break a limit tightened by `inset_db`, or exceed `minimized_db`.

    Without a beam, levels are taken against a peak of 1 if the weights give about that, so that
    directions where the pattern overshoots it are found too. A search that is not `thorough` is
    many times quicker, and may miss some. Unless elements `may_fail`, it is of the whole array alone.
    """
    cases, found = Cases(spec, layout, _bracketed_peak, may_fail), list[Points]()
    squint_db = max(allowed_squint_db(spec) - inset_db, _GAP_DB)

    def zero_db(case: Case) -> float:
        is_scaled = spec.beam is None and not cases.failures and abs(to_db(case.least)) < 1
        return min(case.least, 1.0) if is_scaled else case.least

    for limit in (*spec.all_limits, *[spec.ceiling] * spec.has_ceiling):
        threshold_db = minimized_db if limit.sense == "minimize" else -inset_db
        holds_the_peak = spec.beam is None and limit.sense == "max" and not limit.absolute and max(limit.levels_db) >= 0
        holds_the_peak &= limit.component == "co"
        if limit is spec.ceiling or holds_the_peak:  # which lies right on it
            threshold_db = squint_db
        if threshold_db is None:
            continue
        worst = partial(_points_above, threshold_db=threshold_db, thorough=thorough)
        for case in cases.of_limit(limit):
            reference = 1.0 if limit.component == "axial" else zero_db(case)
            # Without a beam, the reference is the highest level under the ceiling.
            if limit is not spec.ceiling or spec.beam or to_db(case.most / reference) >= threshold_db:
                found += filter(None, _of_each_part(worst, spec, case.bounds, limit, reference))
    for case in cases.of_view() if spec.scans else ():
        found += stray_points(spec, case.bounds, zero_db(case), squint_db, thorough)
    return found


def _points_above(excess: Searched, threshold_db: float, thorough: bool) -> Points | None:
    if not thorough and isinstance(excess, Excess) and suits_a_glance(excess):
        where = tops_above(excess, threshold_db)
    else:
        where = peaks_above(excess, threshold_db, _GAP_DB if thorough else _QUICK_GAP_DB, thorough)
    return excess.points(where) if where.size else None


def stray_points(spec: Spec, bounds: Bounds, reference: float, above_db: float, thorough: bool) -> list[Points]:
    """Under a scan, the tops of the lobes above a level, other than each beam's own, as points of the ceiling."""
    return [
        replace(excess.points(where), limit=spec.ceiling)
        for excess in stray_excesses(spec, bounds, reference, above_db)
        if (where := peaks_above(excess, above_db, _GAP_DB, thorough)).size
    ]


@lru_cache(maxsize=8)
def allowed_squint_db(spec: Spec) -> float:
    """How far the pattern's peak may exceed 0 dB."""
    if spec.beam is None:
        return 0.0
    if spec.beam.max_squint_db is not None:
        return spec.beam.max_squint_db
    spec = virtual_spec(spec)
    if not spec.modifies or spec.given is None:
        return DEFAULT_SQUINT_DB
    with proofs_in_full():
        return DEFAULT_SQUINT_DB + peak_over_beam(spec, spec.given)[0]


def peak_over_beam(spec: Spec, layout: Layout) -> tuple[float, float, float]:
    """The level in dB of the unscanned pattern's peak over the view and the band, and its theta and phi."""
    whole = Cases(spec, layout, _bracketed_peak).whole
    excess = Excess(spec, whole.bounds, spec.ceiling, whole.least)
    peak = maximum(excess, _PEAK_GAP_DB)
    theta, phi = angles_deg(excess.points(peak.where).direction[0])
    return peak.reached_db, float(theta), float(phi)


def _bracketed_peak(spec: Spec, bounds: Bounds) -> tuple[float, float]:
    (peak,) = _of_each_part(partial(maximum, gap_db=_PEAK_GAP_DB), spec, bounds, spec.ceiling, 1.0)
    return float(from_db(peak.reached_db)), float(from_db(min(peak.bound_db, 600)))


def _peak(spec: Spec, cases: Cases) -> list[Finding]:
    """The worst of the ceiling over the view. Without a beam it defines 0 dB, and only a scan can break it."""
    if spec.is_focused or not (spec.beam or spec.scans):
        return []
    worst = _highest_lobe(spec, together := cases.of_view())
    if worst and not worst.holds and spec.scans and together is not cases.each and cases.failures:
        # Together, one failure's dip may cut off what is still the own lobe of another.
        named = _highest_lobe(spec, [case for case in cases.each if case.dead_element == worst.dead_element])
        worst = _highest_lobe(spec, cases.each) if named and named.holds else worst
    return [] if worst is None or (spec.beam is None and worst.holds) else [worst]


def _highest_lobe(spec: Spec, cases: Sequence[Case]) -> Finding | None:
    findings: list[Finding] = []

    def find(case: Case, part: Searched) -> Finding:
        """The beam itself reaches 0 dB, and no part need be searched below what another has reached."""
        return case.named_in(_find(part, case.most, max((one.level_db for one in findings), default=0.0)))

    for case in cases:
        if spec.beam:
            findings += _of_each_part(partial(find, case), spec, case.bounds, spec.ceiling, case.least)
        for part in stray_excesses(spec, case.bounds, case.least):
            findings.append(find(case, part))
    return worst_of_parts(findings) if findings else None


def _find(excess: Searched, most: float, known_db: float = -np.inf) -> Finding:
    spec, limit, least = excess.spec, excess.limit, excess.reference
    is_peak, sign = limit.name == spec.ceiling.name, -1 if limit.sense == "min" else 1
    allowed_db = allowed_squint_db(spec) if is_peak else 0.0
    # A floor must hold against the highest that the peak can be.
    doubt_db = float(to_db(most / least)) if limit.sense == "min" and not limit.absolute else excess.doubt_db
    threshold_db = None if limit.sense == "minimize" else allowed_db + tolerance_db(limit) - doubt_db
    gap_db, cells = (_STRAY_GAP_DB, _STRAY_CELLS_FOR_GAP) if isinstance(excess, StrayExcess) else (_GAP_DB, np.inf)
    cells = _RING_CELLS_FOR_GAP if isinstance(excess, ScannedRing) else cells
    cells = min(cells, _DEAR_CELLS_FOR_GAP) if excess.field.is_gap_dear else cells
    cells = min(cells, _PORT_CELLS_FOR_GAP) if spec.polarisation is not None or spec.element.is_coupled else cells
    worst = maximum(excess, gap_db, threshold_db, known_db, cells)
    point = excess.points(worst.where)
    towards, beam, ratio = point.direction[0], point.beam_direction[0], point.ratio
    if is_peak and worst.reached_db == 0:
        towards, beam, ratio = spec.aim, spec.aim, np.clip([1.0], *spec.band_ratios)
    elif spec.states_of(limit).scans and not is_peak and not excess.scanned:
        towards, beam = _nearest_beam(spec, towards)
    stated_db = float(limit.level_db(point.first)[0])
    theta, phi = map(float, angles_deg(towards))
    return Finding(
        name=limit.name,
        region=str(limit.region),
        kind="peak" if is_peak else limit.sense,
        holds=not worst.cut_short and (threshold_db is None or worst.bound_db <= threshold_db),
        level_db=stated_db + sign * max(worst.reached_db, -600.0),
        proved_db=stated_db + sign * float(np.clip(worst.bound_db + doubt_db, -600, 600)),
        limit_db=None if threshold_db is None else stated_db + allowed_db,
        margin_db=None if threshold_db is None else allowed_db - max(worst.reached_db, -600.0),
        theta_deg=theta,
        phi_deg=phi,
        **State(beam, float(ratio[0]), None if point.focus is None else point.focus[0]).keys(spec),
        point_wl=tuple(point.sightlines.target[0].tolist()) if limit.patch.is_near else None,
        absolute=limit.absolute,
        dead_element=None if is_peak and worst.reached_db == 0 else _dead_element(excess, worst.where),
    )


def _dead_element(excess: Searched, where: Floats) -> str | None:
    return excess.field.dead_element(excess.geometry(where, where[:0])) if isinstance(excess, Excess) else None


def _nearest_beam(spec: Spec, offset: Floats) -> tuple[Floats, Floats]:
    """Where every beam gives an offset one level: its direction from the least steered beam that sees it, and that."""
    (u, v), axis = offset[:2], spec.array.line_axis
    along = np.array([u * (axis != "y"), v * (axis != "x")])
    needed = np.hypot(*along) - (1 if axis is None else np.sqrt(max(1 - u * u - v * v + along @ along, 0)))
    beam = -along * np.clip(needed, 0, spec.scan_sine) / max(np.hypot(*along), 1e-30)
    seen = along + beam
    # A line's level does not change across it, so that part can give way.
    room = np.sqrt(max(1 - seen @ seen, 0))
    return direction_from_uv(*(seen + np.clip(offset[:2] - along, -room, room))), direction_from_uv(*beam)
