"""Floors on gain, proved over the whole band and scan.

gain = |F(beam)|² / reference², where the reference is √P for directivity, peak × √Σ|w|² against noise, and
peak × max|w| for the EIRP. The realised gain counts what is lost and reflected too.
The lowest value is bracketed by the same branch and bound as a mask's.
"""

from collections.abc import Iterator

import numpy as np

from sparsebeam.analysis.element_loss import element_loss_db
from sparsebeam.analysis.gain import drive_level
from sparsebeam.analysis.proof.enclosure import Enclosure
from sparsebeam.analysis.proof.excess import StateExcess
from sparsebeam.analysis.proof.field_bounds import FieldBounds
from sparsebeam.analysis.proof.reflection import Reflections
from sparsebeam.analysis.proof.subdivision import maximum
from sparsebeam.analysis.proof.taylor import log_magnitude, power
from sparsebeam.field.pattern import field
from sparsebeam.model.arrays.layout import Layout
from sparsebeam.model.basics.numeric import DB_PER_NEPER, Floats, angles_deg, from_db, to_db
from sparsebeam.model.basics.thresholds import LEVEL_TOLERANCE_DB
from sparsebeam.model.elements.gain import GainFloor, GainKind, element_peak
from sparsebeam.model.result import Finding
from sparsebeam.model.spec import Spec

_GAP_DB = 0.001  # between the lowest gain found and its proved bound
_TRUSTED_DB = 0.1  # a maximised gain that is in more doubt may be only rounding, which a search would climb
_NO_GAIN_DB = -600.0
_LOWEST_WORTH_DB = -60.0
_ROUNDING = 1e-14  # of the sum at the beam, as a share of Σ|w|


def gain_findings(spec: Spec, layout: Layout) -> Iterator[Finding]:
    """One finding for each floor, and for the gain that is maximised."""
    if spec.gain_floors:
        bounds = FieldBounds(spec, layout)
        yield from (_find(spec, bounds, floor) for floor in spec.gain_floors)


class _Shortfall(StateExcess):
    """How far the gain is below `level_db`."""

    def __init__(self, spec: Spec, bounds: FieldBounds, kind: GainKind, level_db: float) -> None:
        super().__init__(spec, bounds, kind.key, "min", level_db, kind.is_absolute)
        self._reflections = Reflections(spec, bounds.layout) if kind is GainKind.REALISED else None
        if kind is GainKind.DIRECTIVITY:  # the isotropic level counts the loss
            self.reference = float(from_db(-element_loss_db(spec.array)))
        elif not kind.is_absolute:
            self.reference = drive_level(spec, bounds.layout, kind)

    def enclose(self, centres: Floats, half_widths: Floats) -> Enclosure:
        state = self.geometry(centres, half_widths).state
        gain = self.beam_level(state) - np.log(self.reference)
        gain = gain - self.isotropic.enclose(state.coordinates) if self.isotropic else gain
        if self._reflections:
            gain = gain + log_magnitude(power(-self._reflections.power(state) + 1.0, 0.5), False)
        return Enclosure.of(-gain + self.limit.levels_db[0] / DB_PER_NEPER)


def _find(spec: Spec, bounds: FieldBounds, floor: GainFloor) -> Finding:
    floor_db, layout = floor.floor_db, bounds.layout
    # The search gives up far below its level, so that must not lie above any gain that is worth knowing well.
    shortfall = _Shortfall(spec, bounds, floor.kind, datum_db := min(floor_db or 0.0, _LOWEST_WORTH_DB))
    decide_db = None if floor_db is None else datum_db - floor_db + LEVEL_TOLERANCE_DB - shortfall.doubt_db
    worst = maximum(shortfall, _GAP_DB, decide_db)
    point = shortfall.points(worst.where)
    level_db = float(np.fmax(datum_db - worst.reached_db, _NO_GAIN_DB))
    at_beam = abs(field(spec, layout, point.beam_direction, point.beam_wave, ratios=point.ratio)[0]) + 1e-300
    rounding_db = -to_db(max(1 - _ROUNDING * bounds.total * element_peak(spec.element) / at_beam, 0))
    proved_db = float(np.fmax(datum_db - worst.bound_db - shortfall.doubt_db - rounding_db, _NO_GAIN_DB))
    theta_deg, phi_deg = (float(angle[0]) for angle in angles_deg(point.beam_direction))
    return Finding(
        name=floor.kind.key,
        region="the beam",
        kind="gain",
        holds=proved_db >= (level_db - _TRUSTED_DB if floor_db is None else floor_db - LEVEL_TOLERANCE_DB),
        level_db=level_db,
        proved_db=proved_db,
        limit_db=floor_db,
        margin_db=None if floor_db is None else level_db - floor_db,
        theta_deg=theta_deg,
        phi_deg=phi_deg,
        **shortfall.state_at(worst.where).keys(spec),
        absolute=floor.kind.is_absolute,
    )
