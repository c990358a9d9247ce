"""How high the array factor of any design that complies can be, at an offset from a direction where it must be high.

It reads the specification alone. Each offset is looked at from a few directions, beams and frequencies that see it,
and the lowest ceiling among those holds. Where none does, the ceiling is infinite.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from sparsebeam.analysis.element_loss import least_beam_dbi
from sparsebeam.analysis.proof.verifier import allowed_squint_db
from sparsebeam.model.basics.numeric import Floats, direction_from_uv, from_db
from sparsebeam.model.basics.thresholds import LEVEL_TOLERANCE_DB
from sparsebeam.model.demands.patch import Limit
from sparsebeam.model.spec import Spec

_ROUNDING = 1e-12


def has_array_factor(spec: Spec) -> bool:
    """Whether the pattern is one element's times a sum of exponentials in one or two dimensions."""
    is_plain = not (spec.has_own_patterns or spec.merges_channels or (spec.steers_groups and not spec.scans))
    is_plain &= not spec.is_focused  # whose 0 dB is no value of that sum
    return is_plain and not spec.element_varies and (len(spec.array.spread) == 1 or spec.array.spread == (0, 1))


def implied_ceiling(spec: Spec, reference: Floats, offsets: Floats, limits: Sequence[Limit] | None = None) -> Floats:
    """Bounds |AF(reference + offset)| / |AF(reference)|, for offsets (M, axes). The reference is the beam, if any.

    It rests on all the steady limits, or on those of them that are given.
    """
    limits = spec.steady_limits if limits is None else limits
    ceilings, least = np.full(len(offsets), np.inf), least_levels(spec, reference[None])[0]
    for beams, directions, places in _sightings(spec, reference, offsets) if least else ():
        seen = np.flatnonzero((abs((directions**2).sum(1) - 1) < _ROUNDING) & spec.element.covers(directions))
        levels_db = [_ceiling_db(spec, limit, places[seen]) for limit in limits if limit.sense == "max"]
        if places is directions and spec.states.holds_aim:  # a scanned beam's lobes are under other rules
            levels_db.append(allowed_squint_db(spec) + _ceiling_db(spec, spec.ceiling, places[seen]))
        levels = from_db(np.min(levels_db, 0, initial=np.inf) + LEVEL_TOLERANCE_DB) / least
        in_beam, own = abs(spec.element.field(beams[seen])), abs(spec.element.field(directions[seen]))
        ceilings[seen] = np.minimum(ceilings[seen], levels * (in_beam + 1e-30) / (own + 1e-30))
    return ceilings


def least_levels(spec: Spec, directions: Floats) -> Floats:
    """The level that a design must have in each direction, or 0."""
    if spec.beam is not None:
        return 1.0 * (directions == spec.aim).all(1)
    floors = [limit for limit in spec.steady_limits if limit.sense == "min" and not limit.absolute]
    levels_db = np.fmax.reduce([np.full(len(directions), -np.inf), *(_level_db(one, directions) for one in floors)])
    is_direction = abs((directions**2).sum(1) - 1) < _ROUNDING
    return from_db(levels_db - 2 * LEVEL_TOLERANCE_DB) * is_direction


def _level_db(limit: Limit, places: Floats) -> Floats:
    first = limit.patch.locate(places)
    return np.where(np.isnan(first), np.nan, limit.level_db(np.nan_to_num(first)))


def _ceiling_db(spec: Spec, limit: Limit, places: Floats) -> Floats:
    """Against the beam. One in dBi is so only under a floor on the beam's directivity."""
    beam_dbi = least_beam_dbi(spec)
    below_db = 0.0 if not limit.absolute else -np.inf if beam_dbi is None else beam_dbi - LEVEL_TOLERANCE_DB
    levels_db = _level_db(limit, places) - below_db
    return np.where(np.isnan(levels_db), np.inf, levels_db)


def _sightings(spec: Spec, reference: Floats, offsets: Floats) -> Iterator[tuple[Floats, Floats, Floats]]:
    """Beams, the directions in which they show each offset, and the places at which those lie in the regions."""
    axes, beams = list(spec.array.spread), np.broadcast_to(reference, (len(offsets), 3))
    low, high = spec.band_ratios
    # The array factor in the beam is the same at every frequency, unless phases steer it.
    is_steady = spec.beam is not None and (spec.beam.steering == "delay" or not reference[axes].any())
    ratios = {low, high, float(np.clip(1, low, high))}
    if spec.has_chain and spec.beam is not None:
        # Each frequency has weights of its own, so only one may be asked. The highest sees the most offsets.
        ratios, is_steady = {high}, True
    for ratio in ratios:
        if is_steady or ratio == 1:
            for directions in directions_along(axes, reference[axes] + offsets / ratio):
                yield beams, directions, directions
    follows_beam = all(limit.patch.kind in ("u", "w") for limit in spec.steady_limits)
    if (
        spec.scans
        and spec.states.is_round
        and spec.beam
        and follows_beam
        and not (spec.steers_groups or spec.band_hz or 2 in axes)
    ):
        sines = np.zeros((len(offsets), 2))
        sines[:, axes] = offsets
        lengths = np.linalg.norm(sines, axis=1, keepdims=True) + 1e-30
        for reach in (np.clip(lengths - 1 + _ROUNDING, 0, spec.scan_sine), spec.scan_sine):
            away = -sines / lengths * reach
            yield direction_from_uv(*away.T), direction_from_uv(*(sines + away).T), direction_from_uv(*sines.T)


def directions_along(axes: list[int], along: Floats) -> Iterator[Floats]:
    """With these components along the array. Those that are out of sight come out longer than 1."""
    rest = np.sqrt(np.maximum(1 - (along**2).sum(1), 0))
    for axis in np.setdiff1d(range(3), axes):
        for sign in (1, -1):
            directions = np.zeros((len(along), 3))
            directions[:, axes], directions[:, axis] = along, sign * rest
            yield directions
