"""Regions that follow the beams of a scanned plane, reached by coordinates on which the array factor alone depends.

Most cells are then settled for every state at once. By the region's own coordinates each lobe would be a ridge across
the states. The coordinates are the offsets Δ in u and v from the beam, or in a band the wave vector that those give.
The angle α from the beam b follows from the chord: (2 sin(α/2))² = Δu² + Δv² + (z - b_z)².
"""

from dataclasses import replace

import numpy as np

from sparsebeam.analysis.proof.bounds import Bounds
from sparsebeam.analysis.proof.cell_geometry import Geometry
from sparsebeam.analysis.proof.excess import Excess
from sparsebeam.analysis.proof.taylor import Taylor, hypot, monotone, reciprocal
from sparsebeam.model.basics.numeric import Floats
from sparsebeam.model.demands.patch import Limit, Patch
from sparsebeam.model.demands.states import States
from sparsebeam.model.spec import Spec

_NEWTON_STEPS, _NUDGE = 3, 1e-6
_LOWEST_BEAM = 0.1  # the height of a beam under which dividing by it loses more than it gains


def excesses_of(spec: Spec, field: Bounds, limit: Limit, reference: float) -> list[Excess]:
    """The parts of a limit's excess, whose highest is the limit's."""
    patch, states = limit.patch, spec.states_of(limit)
    is_all_round = patch.second[1] - patch.second[0] == 360
    follows = (
        states.scans and patch.dimensions == 2 and not field.is_deep and not (limit.region.scales or patch.is_near)
    )
    if follows and is_wide(states) and (patch.kind == "u" or (patch.kind == "w" and is_all_round)):
        return [ScannedBand(spec, field, limit, reference)]
    if not (follows and patch.kind == "off_axis" and is_all_round):
        return [Excess(spec, field, limit, reference)]
    behind = spec.ceiling.patch.may_reach_behind and patch.first[-1] + spec.scan_deg > 90
    return [ScannedRing(spec, field, limit, reference, side) for side in ((1, -1) if behind else (1,))]


def is_wide(states: States) -> bool:
    """Whether they span a band."""
    return states.ratios[0] < states.ratios[1]


def farthest_wave(states: States, offset: float) -> float:
    """How far the wave vector reaches in x and y, for directions up to this offset from their beams."""
    at_beams = np.concatenate([ratio * states.spread - states.shifts(states.spread, ratio) for ratio in states.ratios])
    return min(states.ratios[1] * offset + float(np.hypot(*at_beams[:, :2].T).max()), states.wave_reach)


def _coordinates(states: States, offset: float) -> Patch:
    """A disc that holds the offsets out to this one, or in a band their wave vectors."""
    farthest = farthest_wave(states, offset) if is_wide(states) else offset
    return Patch("w", (0.0, farthest), (0.0, 360.0), max(farthest, 1 + states.reach))


class _InDisc(Excess):
    """The region's edges cut across the disc of coordinates, most often on the flank of the beam."""

    def onto_edges(self, centres: Floats) -> Floats:
        """By Newton's method along the radius."""
        centres, moving = centres.copy(), np.arange(centres.shape[1])
        for step in range(_NEWTON_STEPS):
            own = np.tile(centres.take(moving, 1), 2)
            own[0, len(moving) :] += _NUDGE
            past = np.max([edge.value for edge in self.geometry(own, own[:0]).hidden], 0).reshape(2, -1)
            slopes = (past[1] - past[0]) / _NUDGE
            goes_on = ((past[0] > 0) | (step > 0)) & (abs(slopes) > _NUDGE)
            moving = moving[goes_on]
            if not len(moving):
                break
            centres[0, moving] = (centres[0, moving] - (past[0, goes_on] + _NUDGE) / slopes[goes_on]).clip(0, 1)
        return centres


class ScannedBand(_InDisc):
    """The excess over a limit of u and v, or of w all round, under a scan and in a band."""

    def __init__(self, spec: Spec, field: Bounds, limit: Limit, reference: float) -> None:
        patch = limit.patch
        farthest = np.hypot(np.abs(patch.first).max(), np.abs(patch.second).max() * (patch.kind == "u"))
        coordinates = _coordinates(spec.states_of(limit), float(farthest))
        super().__init__(spec, field, limit, reference, coordinates=coordinates, by_waves=True)

    def geometry(self, centres: Floats, half_widths: Floats) -> Geometry:
        at, patch = super().geometry(centres, half_widths), self.limit.patch
        assert at.offset is not None
        is_polar = patch.kind == "w"
        parts, lowest = ((hypot(*at.offset),), 0.0) if is_polar else (at.offset, -patch.horizon)
        edges = []
        for along, (start, *_, end) in zip(parts, (patch.first, patch.second), strict=False):
            edges += [-along + start] * (start > lowest) + [along - end] * (end < patch.horizon)
        return replace(at, first=parts[0], hidden=(*at.hidden, *edges))


def _chord(angle_deg: float) -> float:
    return float(2 * np.sin(np.radians(angle_deg) / 2))


class ScannedRing(_InDisc):
    """The excess over an off_axis limit, in front of the array (`side` 1) or behind it (-1)."""

    def __init__(self, spec: Spec, field: Bounds, limit: Limit, reference: float, side: int) -> None:
        states = spec.states_of(limit)
        coordinates = _coordinates(states, min(1 + states.reach, _chord(limit.patch.first[-1])))
        super().__init__(spec, field, limit, reference, side=side, coordinates=coordinates, by_waves=is_wide(states))

    def geometry(self, centres: Floats, half_widths: Floats) -> Geometry:
        at, (nearest_deg, *_, farthest_deg) = super().geometry(centres, half_widths), self.limit.patch.first
        if self.probes.scales and at.offset:
            at = replace(at, first=hypot(*at.offset))
        chord = hypot(at.first, self._rise(at))
        inside = [-chord + _chord(nearest_deg)] if nearest_deg > 0 else []
        beyond = [chord - _chord(farthest_deg)] if farthest_deg < 180 else []
        return replace(at, first=_arcsin(chord * 0.5) * (360 / np.pi), hidden=(*at.hidden, *inside, *beyond))

    def _rise(self, at: Geometry) -> Taylor:
        """z - b_z = -(2 Δ·b + |Δ|²) / (z + b_z), whose error is small near the beam however wide a cell of beams is."""
        lowest = float(np.cos(np.radians(self.spec.scan_deg)))
        if self.side < 0 or lowest < _LOWEST_BEAM or at.offset is None:
            return at.direction[2] - at.state.beam[2]
        squares = (at.offset[0] * at.state.beam[0] + at.offset[1] * at.state.beam[1]) * 2.0 + at.first * at.first
        return -squares * reciprocal(at.direction[2] + at.state.beam[2], lowest)


def _arcsin(x: Taylor) -> Taylor:
    """Below 0 it runs on along its tangent, and so is convex up to 1."""
    slope = (x.value < 1) / np.sqrt(np.maximum(1 - np.maximum(x.value, 0) ** 2, 1e-30))
    return monotone(x, lambda t: np.arcsin(t.clip(0, 1)) + np.minimum(t, 0), slope, 1.0)
