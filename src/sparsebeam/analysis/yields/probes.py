"""Where, and in which states, the built arrays are looked at.

There are 24 samples to a lobe along a cut and 10 in a plane, falling to 8 and 3 for large arrays. A top can lie between
them, so the yield is slightly optimistic.
"""

from functools import partial

import numpy as np

from sparsebeam.analysis.lobes import (
    affordable_step,
    around,
    climb,
    lobe_width,
    main_direction,
    points_needed,
    telling_ratios,
)
from sparsebeam.analysis.proof.field_bounds import bounds_of
from sparsebeam.analysis.proof.verifier import stray_points, violations
from sparsebeam.analysis.yields.built import LARGEST_MATRIX
from sparsebeam.field.chain import delay_span
from sparsebeam.field.covering import cover
from sparsebeam.field.pattern import field
from sparsebeam.field.state import NOMINAL, State, extreme_states
from sparsebeam.field.terms import field_on
from sparsebeam.model.arrays.layout import Layout
from sparsebeam.model.basics.numeric import Floats, Indices, direction, to_db
from sparsebeam.model.demands.patch import Limit
from sparsebeam.model.demands.points import Points, Sightlines
from sparsebeam.model.demands.region import Interferer
from sparsebeam.model.spec import Spec

SIGMAS = np.linspace(-6, 6, 401)  # where an interferer is sampled
_MOST_PROBES = 1.5e6
_NEAR_CEILING_DB = -2.5  # a scanned lobe above this may pass the ceiling when built
_NEAR_LIMIT_DB = 1.0  # the design's own tops that are this near to a limit are looked at themselves


def of_interferer(spec: Spec, source: Interferer) -> Points:
    """Its directions, in one state after another."""
    frequencies = len(telling_ratios(spec, *spec.band_ratios))
    states = extreme_states(spec, frequencies, spec.states.spread[: None if spec.scans else 0])
    return Points.joined([_of_view(spec, at, direction(source.angle + source.sigma * SIGMAS)) for at in states])


def _of_view(spec: Spec, at: State, directions: Floats) -> Points:
    lines, beams = at.sightlines(spec, directions), at.aim(spec) + 0 * directions
    first, beam_waves = np.zeros(len(lines)), at.waves(spec, beams)
    return Points(spec.ceiling, first, directions, lines.wave, beams, beam_waves, lines.ratio, None, lines.focus)


def near_peak(spec: Spec, layout: Layout, at: State = NOMINAL) -> Floats:
    """Directions among which a built array's peak lies: round the nominal one, and over any flat top."""
    width = lobe_width(layout) / at.ratio
    near = around(spec, climb(spec, layout, main_direction(spec, layout), at), np.linspace(-0.4, 0.4, 17) * width)
    floors = [limit for limit in spec.limits if limit.sense == "min"]
    tops = [cover(spec, limit, affordable_step(limit.patch, width / 12, 2000)).direction for limit in floors]
    return np.concatenate([near, *tops])


def of_limits(spec: Spec, layout: Layout) -> list[Points]:
    """Samples of every limit; last, those of the view that are high enough to become the peak."""
    regions = [points for limit in spec.all_limits if len((points := _covered(spec, layout, limit)).first)]
    if spec.has_own_terms and (spec.is_near or spec.states.dimensions):
        regions += _own_tops(spec, layout, regions)
    if spec.scans and spec.beam is not None:
        reference = float(abs(field(spec, layout, spec.aim[None])[0])) + 1e-30
        regions += stray_points(spec, bounds_of(spec, layout), reference, _NEAR_CEILING_DB, thorough=False)
    if spec.is_focused:  # which has no rule on squint
        return regions
    return [*regions, _high_in_view(spec, layout)]


def _step(spec: Spec, layout: Layout, limit: Limit) -> float:
    width, is_cut = lobe_width(layout), limit.patch.dimensions < 2
    coarsest = affordable_step(limit.patch, width / (8 if is_cut else 3), _MOST_PROBES)
    return min(affordable_step(limit.patch, width / (24 if is_cut else 10), _wanted_count(spec, layout)), coarsest)


def _wanted_count(spec: Spec, layout: Layout) -> float:
    return min(LARGEST_MATRIX / 4 / len(layout), 30_000) / (4 if spec.band_hz or spec.states.moves else 1)


def _covered(spec: Spec, layout: Layout, limit: Limit) -> Points:
    covered = partial(cover, spec, limit, delay_span=delay_span(spec, layout))
    if not limit.patch.is_near:
        return covered(_step(spec, layout, limit))
    # How many lobes a region of points holds is known only once it has been covered.
    patch, width = limit.patch, lobe_width(layout)
    dimensions = patch.dimensions + bool(np.ptp(patch.third or 0))
    coarse, fine = (8, 24) if dimensions < 2 else (3, 10)
    points = covered(width / coarse)
    finer = min((_wanted_count(spec, layout) / max(len(points.first), 1)) ** (1 / max(dimensions, 1)), fine / coarse)
    return covered(width / coarse / finer) if finer > 1 else points


def _own_tops(spec: Spec, layout: Layout, regions: list[Points]) -> list[Points]:
    """Volumes and states leave the samples far apart, and the builds must not seem better than the design."""
    sought = [one for one in regions if one.limit.sense == "minimize" and one.limit.component == "co"]
    highest_db = None
    for points in sought if spec.beam is not None else ():
        own, zero = (abs(field_on(spec, layout, one)) for one in (points.sightlines, points.to_beams(spec.states)))
        highest_db = max(float(to_db((own / (zero + 1e-300)).max())), -np.inf if highest_db is None else highest_db)
    sought_db = None if highest_db is None else highest_db - _NEAR_LIMIT_DB
    return violations(spec, layout, sought_db, _NEAR_LIMIT_DB, thorough=False, may_fail=False)


def _high_in_view(spec: Spec, layout: Layout) -> Points:
    # Nothing is judged outside the band, and a feed or filters may put the peak elsewhere at each frequency in it.
    others = sorted(telling_ratios(spec, *spec.band_ratios)) if spec.has_chain else []
    states = [State(None, ratio) for ratio in dict.fromkeys([float(np.clip(1, *spec.band_ratios)), *others])]
    has_peak = spec.has_ceiling or spec.beam is None
    parts = [_of_view(spec, at, near_peak(spec, layout, at) if has_peak else spec.aim[None]) for at in states]
    if spec.has_ceiling and points_needed(spec.ceiling.patch, _step(spec, layout, spec.ceiling)) < _MOST_PROBES / 10:
        rest = _covered(spec, layout, spec.ceiling)
        if len(rest.first):
            top, levels = (
                abs(field(spec, layout, one.direction, one.wave, ratios=one.ratio)) for one in (parts[0], rest)
            )
            parts.append(rest.take(levels > top.max() / 3))
    return Points.joined(parts)


def references(spec: Spec, regions: list[Points]) -> tuple[Sightlines, Indices]:
    """The distinct beams or foci that count as 0 dB, and which one each probe is measured against."""
    if not regions or (spec.band_hz is None and not spec.states.moves):
        return NOMINAL.to_beam(spec).take(slice(spec.beam is not None)), np.zeros(1, int)
    lines = Sightlines.joined([points.to_beams(spec.states) for points in regions])
    table = np.c_[lines.target, lines.wave, lines.ratio].round(7)
    _, firsts, which = np.unique(table, axis=0, return_index=True, return_inverse=True)
    return lines.take(firsts), which.ravel()
