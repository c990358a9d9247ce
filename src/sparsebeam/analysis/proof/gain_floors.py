"""Floors on gain, proved over the whole band and scan.

gain = |F(beam)|² / reference², where the reference is √P for directivity, peak × √Σ|w|² against noise, and
peak × max|w| for the EIRP, with the w that are incident in each state.
The realised gain counts what is lost and reflected too.
The lowest value is bracketed by the same branch and bound as a mask's.
"""

from collections.abc import Iterator

import numpy as np

from sparsebeam.analysis.element_loss import element_loss_db
from sparsebeam.analysis.gain import beam_level, drive_level
from sparsebeam.analysis.proof.bounds import Bounds
from sparsebeam.analysis.proof.cell_geometry import StateCells
from sparsebeam.analysis.proof.enclosure import Enclosure
from sparsebeam.analysis.proof.field_bounds import bounds_of
from sparsebeam.analysis.proof.incident import Incident, has_steady_amplitudes
from sparsebeam.analysis.proof.reflection import reflections_of
from sparsebeam.analysis.proof.state_excess import StateExcess
from sparsebeam.analysis.proof.subdivision import maximum
from sparsebeam.analysis.proof.taylor import Taylor, highest, log_magnitude, magnitude_above, power, squared_size
from sparsebeam.field.chain import at_frequency
from sparsebeam.model.arrays.layout import Layout
from sparsebeam.model.basics.numeric import DB_PER_NEPER, Floats, from_db, to_db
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
        bounds = bounds_of(spec, layout)
        yield from (_find(spec, bounds, floor) for floor in spec.gain_floors)


class _Shortfall(StateExcess):
    """How far the gain is below `level_db`."""

    def __init__(self, spec: Spec, bounds: Bounds, kind: GainKind, level_db: float) -> None:
        super().__init__(spec, bounds, kind.key, "min", level_db, kind.is_absolute)
        self._reflections = reflections_of(spec, bounds.layout) if kind is GainKind.REALISED else None
        self._kind = kind
        self._incident: Incident | None = None
        if kind is GainKind.DIRECTIVITY:  # the isotropic level counts the loss
            self.reference = float(from_db(-element_loss_db(spec.array)))
        elif not kind.is_absolute and has_steady_amplitudes(spec, bounds.layout):
            self.reference = drive_level(spec, at_frequency(spec, bounds.layout, 1.0), kind)
        elif not kind.is_absolute:
            self.reference, self._incident = element_peak(spec.element), Incident(spec, bounds.layout)

    def _drive(self, incident: Incident, state: StateCells) -> Taylor:
        """ln √Σ|w|² or ln max|w|, with errors that hold above it."""
        weights = incident.amplitudes(state.ratio).to_first_order(state.ratio)
        if self._kind is GainKind.EIRP:
            return log_magnitude(highest(magnitude_above(weights)), True)
        return log_magnitude(squared_size(weights).reshaped(lambda part: part.sum(-1)), True) * 0.5

    def enclose(self, centres: Floats, half_widths: Floats) -> Enclosure:
        state = self.geometry(centres, half_widths).state
        gain = self.beam_level(state) - np.log(self.reference)
        gain = gain - self.isotropic.enclose(state.coordinates) if self.isotropic else gain
        gain = gain - self._drive(self._incident, state) if self._incident else gain
        if self._reflections:
            gain = gain + log_magnitude(power(-self._reflections.power(state) + 1.0, 0.5), False)
        return Enclosure.of(-gain + self.limit.levels_db[0] / DB_PER_NEPER)


def _find(spec: Spec, bounds: Bounds, floor: GainFloor) -> Finding:
    floor_db, layout = floor.floor_db, bounds.layout
    # The search gives up far below its level, so that must not lie above any gain that is worth knowing well.
    shortfall = _Shortfall(spec, bounds, floor.kind, datum_db := min(floor_db or 0.0, _LOWEST_WORTH_DB))
    decide_db = None if floor_db is None else datum_db - floor_db + LEVEL_TOLERANCE_DB - shortfall.doubt_db
    worst = maximum(shortfall, _GAP_DB, decide_db)
    level_db = float(np.fmax(datum_db - worst.reached_db, _NO_GAIN_DB))
    at_beam = beam_level(spec, layout, shortfall.state_at(worst.where)) + 1e-300
    rounding_db = -to_db(max(1 - _ROUNDING * bounds.total * element_peak(spec.element) / at_beam, 0))
    proved_db = float(np.fmax(datum_db - worst.bound_db - shortfall.doubt_db - rounding_db, _NO_GAIN_DB))
    return Finding(
        name=floor.kind.key,
        region="the focus" if spec.is_focused else "the beam",
        kind="gain",
        holds=proved_db >= (level_db - _TRUSTED_DB if floor_db is None else floor_db - LEVEL_TOLERANCE_DB),
        level_db=level_db,
        proved_db=proved_db,
        limit_db=floor_db,
        margin_db=None if floor_db is None else level_db - floor_db,
        **shortfall.keys_at(worst.where),
        absolute=floor.kind.is_absolute,
    )
