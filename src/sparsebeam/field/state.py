"""One scanned beam at one frequency, and the wave vectors that it gives to directions."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from sparsebeam.model.basics.numeric import Floats, angles_deg, direction
from sparsebeam.model.basics.space import as_directions
from sparsebeam.model.demands.patch import Limit
from sparsebeam.model.demands.points import Sightlines
from sparsebeam.model.result import Finding
from sparsebeam.model.statement import Statement


@dataclass(frozen=True, eq=False)
class State:
    """`beam` and `focus` are None for the stated one, and `ratio` is the frequency over the nominal one."""

    beam: Floats | None = None
    ratio: float = 1.0
    focus: Floats | None = None

    @staticmethod
    def of(spec: Statement, finding: Finding) -> "State":
        """Where a finding is at its worst."""
        beam = None if finding.beam_theta_deg is None else direction(finding.beam_theta_deg, finding.beam_phi_deg or 0)
        known = finding.frequency_hz is not None and spec.frequency_hz is not None
        ratio = (finding.frequency_hz or 1.0) / (spec.frequency_hz or 1.0) if known else 1.0
        return State(beam, ratio, None if finding.focus_wl is None else np.array(finding.focus_wl))

    def keys(self, spec: Statement) -> dict[str, Any]:
        """Those of a finding that is at its worst here."""
        theta_deg, phi_deg = (float(angle) if spec.scans else None for angle in angles_deg(self.aim(spec)))
        frequency_hz = self.ratio * spec.frequency_hz if spec.band_hz and spec.frequency_hz else None
        focus_wl = None if self.focus is None or spec.states.foci is None else tuple(self.focus.tolist())
        return {
            "focus_wl": focus_wl,
            "frequency_hz": frequency_hz,
            "beam_theta_deg": theta_deg,
            "beam_phi_deg": phi_deg,
        }

    def is_bound_by(self, spec: Statement, limit: Limit) -> bool:
        """Whether a limit holds here. The state is one of the specification's, or has its stated beam or frequency."""
        states = spec.states_of(limit)
        in_band = limit.states is None or states.ratios[0] * (1 - 1e-9) <= self.ratio <= states.ratios[1] * (1 + 1e-9)
        return in_band and (states.holds_aim if self.beam is None and self.focus is None else states.moves)

    def aim(self, spec: Statement) -> Floats:
        return spec.aim if self.beam is None else self.beam

    def waves(self, spec: Statement, directions: Floats) -> Floats:
        return self.ratio * directions - spec.states.shifts(self.aim(spec), self.ratio)

    def sightlines(self, spec: Statement, directions: Floats, distances_wl: Floats | None = None) -> Sightlines:
        """Of directions (M, 3), or of the points at these distances along them."""
        ratios, foci = np.full(len(directions), self.ratio), self._foci(spec, len(directions))
        return Sightlines(directions, self.waves(spec, directions), ratios, distances_wl, foci)

    def to_points(self, spec: Statement, points_wl: Floats) -> Sightlines:
        return self.sightlines(spec, *as_directions(points_wl))

    def to_beam(self, spec: Statement) -> Sightlines:
        """One, towards its beam or to its focus."""
        return Sightlines.to_beams(spec.states, self.aim(spec)[None], np.array([self.ratio]), self._foci(spec, 1))

    def _foci(self, spec: Statement, count: int) -> Floats | None:
        focus = np.array(spec.states.focus) if self.focus is None else self.focus
        return None if spec.states.foci is None else np.tile(focus, (count, 1))


NOMINAL = State()


def extreme_states(spec: Statement, frequencies: int, beams: Floats | None = None) -> list[State]:
    """The middle and the edges of the scan, or these beams, at some frequencies. The first is the most nominal."""
    states = spec.states
    ratios = sorted(set(np.linspace(*states.ratios, frequencies).tolist()), key=lambda ratio: abs(ratio - 1))
    if states.foci is not None:
        foci = (None if states.holds_aim else states.focus_box.mean(1), *states.spread_foci())
        return [State(None, ratio, focus) for focus in foci for ratio in ratios]
    middle = None if states.holds_aim else states.nearest(np.zeros(2))
    return [State(beam, ratio) for beam in (middle, *(states.edge if beams is None else beams)) for ratio in ratios]
