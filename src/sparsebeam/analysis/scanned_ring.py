"""A region all round each beam of a scanned plane, reached by offsets in u and v from that beam.

The array factor depends on the offset alone, so most cells are settled for every beam at once. By the region's own
angles each lobe would be a ridge across all the beams. The angle α from the beam b follows from the chord:
(2 sin(α/2))² = Δu² + Δv² + (z - b_z)².
"""

from dataclasses import replace

import numpy as np

from sparsebeam.analysis.excess import Excess, Geometry
from sparsebeam.analysis.field_bounds import FieldBounds
from sparsebeam.analysis.taylor import arctan2, power
from sparsebeam.model.numeric import Floats
from sparsebeam.model.patch import Limit, Patch
from sparsebeam.model.spec import Spec


def excesses_of(spec: Spec, field: FieldBounds, limit: Limit, reference: float) -> list[Excess]:
    """The parts of a limit's excess, whose highest is the limit's."""
    patch = limit.patch
    is_ring = patch.kind == "off_axis" and patch.second[1] - patch.second[0] == 360 and patch.dimensions == 2
    if not (is_ring and spec.scans) or field.is_deep:
        return [Excess(spec, field, limit, reference)]
    view = spec.ceiling.patch
    behind = view.kind == "theta" and np.abs(view.first).max() > 90 and patch.first[-1] + spec.scan_deg > 90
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
        rise = at.direction[2] - at.beam[2]
        squared = at.first * at.first + rise * rise
        angle_deg = arctan2(power(squared, 0.5), power(-squared + 4.0, 0.5)) * (360 / np.pi)
        inside = [-squared + _chord(nearest_deg) ** 2] if nearest_deg > 0 else []
        beyond = [squared - _chord(farthest_deg) ** 2] if farthest_deg < 180 else []
        return replace(at, first=angle_deg, hidden=(*at.hidden, *inside, *beyond))
