"""A region all round each beam of a scanned plane, reached by offsets in u and v from that beam.

The array factor depends on the offset alone, so most cells are settled for every beam at once. By the region's own
angles each lobe would be a ridge across all the beams. The angle α from the beam b follows from the chord:
(2 sin(α/2))² = Δu² + Δv² + (z - b_z)².
"""

from dataclasses import replace

import numpy as np

from sparsebeam.analysis.proof.cell_geometry import Geometry
from sparsebeam.analysis.proof.excess import Excess
from sparsebeam.analysis.proof.field_bounds import FieldBounds
from sparsebeam.analysis.proof.taylor import Taylor, hypot, monotone, reciprocal
from sparsebeam.model.basics.numeric import Floats
from sparsebeam.model.demands.patch import Limit, Patch
from sparsebeam.model.spec import Spec

_LOWEST_BEAM = 0.1  # the height of a beam under which dividing by it loses more than it gains


def excesses_of(spec: Spec, field: FieldBounds, limit: Limit, reference: float) -> list[Excess]:
    """The parts of a limit's excess, whose highest is the limit's."""
    patch = limit.patch
    is_ring = patch.kind == "off_axis" and patch.second[1] - patch.second[0] == 360 and patch.dimensions == 2
    if not (is_ring and spec.states_of(limit).scans) or field.is_deep or limit.region.scales:
        return [Excess(spec, field, limit, reference)]
    behind = spec.ceiling.patch.may_reach_behind and patch.first[-1] + spec.scan_deg > 90
    return [ScannedRing(spec, field, limit, reference, side) for side in ((1, -1) if behind else (1,))]


def _chord(angle_deg: float) -> float:
    return float(2 * np.sin(np.radians(angle_deg) / 2))


class ScannedRing(Excess):
    """The excess over an off_axis limit, in front of the array (`side` 1) or behind it (-1)."""

    def __init__(self, spec: Spec, field: FieldBounds, limit: Limit, reference: float, side: int) -> None:
        horizon = 1 + spec.scan_sine
        offsets = Patch("w", (0.0, min(horizon, _chord(limit.patch.first[-1]))), (0.0, 360.0), horizon)
        super().__init__(spec, field, limit, reference, side=side, coordinates=offsets)

    def geometry(self, centres: Floats, half_widths: Floats) -> Geometry:
        at, (nearest_deg, *_, farthest_deg) = super().geometry(centres, half_widths), self.limit.patch.first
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
