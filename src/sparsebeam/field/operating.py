"""One scanned beam at one frequency, and the wave vectors that it gives to directions."""

from dataclasses import dataclass

import numpy as np

from sparsebeam.model.numeric import Floats, direction
from sparsebeam.model.result import Finding
from sparsebeam.model.statement import Statement

_LINE_PHI_DEG = {"x": 0.0, "y": 90.0}


@dataclass(frozen=True, eq=False)
class OperatingPoint:
    """`beam` is None for the stated one, and `ratio` is the frequency over the nominal one."""

    beam: Floats | None = None
    ratio: float = 1.0

    @staticmethod
    def of(spec: Statement, finding: Finding) -> "OperatingPoint":
        """Where a finding is at its worst."""
        beam = None if finding.beam_theta_deg is None else direction(finding.beam_theta_deg, finding.beam_phi_deg or 0)
        known = finding.frequency_hz is not None and spec.frequency_hz is not None
        return OperatingPoint(beam, (finding.frequency_hz or 1.0) / (spec.frequency_hz or 1.0) if known else 1.0)

    def aim(self, spec: Statement) -> Floats:
        return spec.aim if self.beam is None else self.beam

    def waves(self, spec: Statement, directions: Floats) -> Floats:
        """Weights as fed already steer to the stated beam. Delays steer in proportion to the frequency."""
        delayed = spec.beam is not None and spec.beam.steering == "delay"
        return self.ratio * directions - ((self.ratio if delayed else 1.0) * self.aim(spec) - spec.aim)


NOMINAL = OperatingPoint()


def operating_ranges(spec: Statement, scanned: bool) -> Floats:
    """The ends (3, 2) of the beam's theta and phi in degrees, and of the frequency ratio. A line scans in one plane."""
    cone, line_phi = spec.scan_deg if scanned else 0.0, _LINE_PHI_DEG.get(spec.array.line_axis or "")
    beams = [(0, cone), (0, 360 * (cone > 0))] if line_phi is None else [(-cone, cone), (line_phi, line_phi)]
    return np.array([*beams, spec.band_ratios], float)
