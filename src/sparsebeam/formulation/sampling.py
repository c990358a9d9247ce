"""From a specification to its samples, and to more of them where the verifier finds fault."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from sparsebeam.analysis.verifier import allowed_squint_db
from sparsebeam.field.covering import cover, is_mirrored
from sparsebeam.field.operating import NOMINAL, OperatingPoint
from sparsebeam.formulation.excitation import Excitation
from sparsebeam.formulation.gain import gain_loss
from sparsebeam.formulation.interferers import interferers
from sparsebeam.formulation.requirement import Elements, Requirement
from sparsebeam.formulation.rows import Rows
from sparsebeam.formulation.samples import PER_ROW, VIEW, Samples
from sparsebeam.model.element import Isotropic
from sparsebeam.model.layout import Layout
from sparsebeam.model.numeric import Floats, Indices, from_db
from sparsebeam.model.points import Points
from sparsebeam.model.result import Verdict
from sparsebeam.model.spec import Spec

# Each gives what a specification asks at some operating points, with any rows at most a step apart.
REQUIREMENTS: tuple[Callable[[Spec, float, Sequence[OperatingPoint]], Iterable[Requirement]], ...] = (
    interferers,
    gain_loss,
)

_SILENT = 1e-9  # an element's field below this puts no limit on the array
_NARROWEST_VIEW_BAND = 0.01  # between the highest floor and the ceiling over the view
_NARROWEST_BAND = 1e-3  # of a level
_ERRORS = (0.9, 2.0)  # the range within which the verifier may correct a sampled measure


def sample(
    spec: Spec,
    diameter_wl: float | None = None,
    per_lobe: float = 4.0,
    real_taper: bool = False,
    peaks_at_beam: bool = False,
    measure_step: float | None = None,
) -> Samples:
    """Sample every limit, borders included, `per_lobe` times per lobe of an array of this diameter.

    With `real_taper` the pattern is symmetric about the beam, and rows that only mirror others are left out.
    So is the ceiling over the view, where the search can promise that its pattern `peaks_at_beam`.
    `measure_step` is the step of the requirements' own rows, where they need a finer one.
    """
    step = 1 / (per_lobe * max(spec.diameter_wl if diameter_wl is None else diameter_wl, 1.0))
    halve = real_taper and is_mirrored(spec)
    limits = spec.limits if peaks_at_beam or _always_peaks_at_beam(spec) else (*spec.limits, spec.ceiling)
    return extended(spec, unsampled(spec, measure_step or step), (cover(spec, limit, step, halve) for limit in limits))


def unsampled(spec: Spec, step: float) -> Samples:
    """The beam and the requirements, with no row of any limit yet."""
    beam = Rows.of(spec, spec.aim[None], spec.aim[None])
    no_rows, nothing = beam.take(slice(0)), np.zeros(0)
    index, flag = nothing.astype(int), nothing.astype(bool)
    samples = Samples(no_rows, no_rows if spec.beam is None else beam, index, nothing, nothing, nothing, flag, index)
    return replace(samples, requirements=tuple(one for source in REQUIREMENTS for one in source(spec, step, [NOMINAL])))


def extended(spec: Spec, samples: Samples, found: Iterable[Points]) -> Samples:
    """`samples` with rows for more points, such as the violations that the verifier finds."""
    places = {(limit.name, limit.sense): place for place, limit in enumerate(spec.limits)}
    rows, beams = [samples.rows], [samples.beams]
    columns: dict[str, list[Any]] = {key: [getattr(samples, key)] for key in PER_ROW}
    for points in found:
        limit = points.limit
        place = places.get((limit.name, limit.sense), VIEW)
        level = from_db(limit.level_db(points.first) + (allowed_squint_db(spec) if place == VIEW else 0))
        gain = _shared_gain(spec, points)
        kept = np.flatnonzero((gain > _SILENT) | (limit.sense == "min"))
        bound, scale = (value[kept] / np.maximum(gain[kept], _SILENT) for value in (level, _band(spec, points, level)))
        rows.append(Rows.of(spec, points.wave[kept], points.direction[kept]))
        columns["beam"].append(_beam_rows(spec, points.beam_wave[kept], points.beam_direction[kept], beams))
        columns["lower"].append(bound if limit.sense == "min" else 0 * bound)
        columns["upper"].append(bound + np.inf if limit.sense == "min" else bound)
        columns["scale"].append(scale)
        columns["minimized"].append(np.full(len(kept), limit.sense == "minimize"))
        columns["limit"].append(np.full(len(kept), place))
    joined: dict[str, Any] = {key: np.concatenate(parts) for key, parts in columns.items()}
    return replace(samples, rows=Rows.joined(rows), beams=Rows.joined(beams), **joined)


def calibrated(spec: Spec, samples: Samples, layout: Layout, verdict: Verdict) -> Samples:
    """With each requirement corrected by what the verifier made of it on this layout."""
    positions, sites = layout.positions_wl, spec.site_indices(layout.positions_wl)
    elements = Elements(positions, layout.weights, np.zeros(3), sites)

    def share_of_bound(one: Requirement) -> float:
        rows = Rows.joined([samples.beams.take(np.array([one.beam])), one.measure.rows])
        sizes = abs(rows.matrix(positions, sites) @ layout.weights)
        return float(one.measure.values(sizes[1:], elements).max() / (sizes[0] * one.upper + 1e-30))

    requirements = samples.requirements
    for finding in verdict.findings:
        if own := [one for one in requirements if one.name == finding.name]:
            proved = from_db(finding.proved_db - (finding.limit_db or 0))
            error = float(np.clip(proved / (max(map(share_of_bound, own)) + 1e-30), *_ERRORS))
            requirements = tuple(replace(one, error=error) if one in own else one for one in requirements)
    return replace(samples, requirements=requirements)


def _always_peaks_at_beam(spec: Spec) -> bool:
    in_phase = Excitation.of(spec).in_phase and spec.goal != "fewest-moves"
    return in_phase and spec.beam is not None and spec.band_hz is None and isinstance(spec.element, Isotropic)


def _shared_gain(spec: Spec, points: Points) -> Floats:
    """The element's part in each level, where all have the same pattern."""
    if spec.element.site_count:
        return np.ones(len(points.first))
    gain = abs(spec.element.field(points.direction))
    return gain if spec.beam is None else gain / np.maximum(abs(spec.element.field(points.beam_direction)), _SILENT)


def _band(spec: Spec, points: Points, level: Floats) -> Floats:
    """The distance between floor and ceiling; for a sidelobe, its level."""
    limit, peak = points.limit, float(from_db(allowed_squint_db(spec)))
    if limit.name == spec.ceiling.name:
        floors = [max(other.levels_db) for other in spec.limits if other.sense == "min"]
        return np.full(len(level), max(peak - from_db(max(floors, default=-1.0)), _NARROWEST_VIEW_BAND))
    other = [side for side in spec.limits if side.name == limit.name and side.sense != limit.sense]
    if not other and limit.sense != "min":
        return level
    far_side = np.minimum(from_db(other[0].level_db(points.first)), peak) if other else peak
    return np.clip(abs(far_side - level), _NARROWEST_BAND * level, level)


def _beam_rows(spec: Spec, waves: Floats, directions: Floats, beams: list[Rows]) -> Indices:
    """The row of each of these beams, adding to `beams` those that differ from the stated one."""
    keys = (waves - spec.aim)[:, list(spec.array.spread)]
    if spec.element.site_count:
        keys = np.hstack([keys, directions - spec.aim])
    indices = np.zeros(len(waves), int)
    other = np.flatnonzero(abs(keys).max(1) > 1e-12)
    if spec.beam is not None and len(other):
        _, first, inverse = np.unique(keys[other].round(10), axis=0, return_index=True, return_inverse=True)
        indices[other] = sum(map(len, beams)) + inverse.ravel()
        beams.append(Rows.of(spec, waves[other[first]], directions[other[first]]))
    return indices
