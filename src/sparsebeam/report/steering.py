"""Lines of beams through the scan, along which a figure of the beam itself is drawn."""

from dataclasses import dataclass

import numpy as np

from sparsebeam.field.state import State
from sparsebeam.model.basics.numeric import Floats, angles_deg, direction, direction_from_uv
from sparsebeam.model.spec import Spec
from sparsebeam.report.planes import plane_deg, principal_cuts

_BEAMS = 121
_UNSTATED_REACH_DEG = 60.0
_SAME_BEAM = 1e-3


@dataclass(frozen=True, eq=False)
class Steering:
    """`beams` (B, 3) at even steps of `x`."""

    title: str
    label: str
    x: Floats
    beams: Floats

    def place_of(self, beam: Floats) -> float:
        """The x of the nearest of its beams; NaN for a beam that is off the line."""
        distances = np.linalg.norm(self.beams - beam, axis=1)
        step = np.linalg.norm(np.diff(self.beams, axis=0), axis=1).max()
        return float(self.x[distances.argmin()]) if distances.min() < step / 2 + _SAME_BEAM else np.nan


def stated_steerings(spec: Spec, worst: State) -> list[Steering]:
    """Along a cut, in planes of a cone, or both ways across a box. The first goes through the `worst` beam."""
    if (patch := spec.states.beams) is None:
        return []
    (first, second, _), through = spec.states.ranges, worst.aim(spec)
    if patch.kind == "u":
        u, v = (np.linspace(low, high, _BEAMS) for low, high in (first, second))
        both = (
            Steering(f"v = {through[1]:.3g}", "u of the beam", u, direction_from_uv(u, through[1] + 0 * u)),
            Steering(f"u = {through[0]:.3g}", "v of the beam", v, direction_from_uv(through[0] + 0 * v, v)),
        )
        return [one for one in both if np.ptp(one.x)]
    planes = [float(second[0])]
    if np.ptp(second):
        first, own_deg = np.array([-first[1], first[1]]), round(plane_deg(float(angles_deg(through)[1])), 1)
        planes = list(dict.fromkeys([own_deg + 0.0, 0.0, 90.0, 45.0]))
    x = np.linspace(first[0], first[1], _BEAMS)
    return [Steering(f"φ = {phi:.4g}°", "Scan angle (deg)", x, direction(x, phi)) for phi in planes]


def unstated_steerings(spec: Spec, middle: Floats) -> list[Steering]:
    """Along the principal cuts, to either side of where the array faces, and at least as far as its own beam."""
    found = []
    for cut in principal_cuts(spec, middle)[:2]:
        own_deg = float(np.nan_to_num(cut.angle_of(middle)))
        centre_deg = own_deg if 2 in spec.array.spread or abs(cut.axis[2]) > 0.5 else 0.0
        ends = min(centre_deg - _UNSTATED_REACH_DEG, own_deg), max(centre_deg + _UNSTATED_REACH_DEG, own_deg)
        x = np.linspace(*ends, _BEAMS)
        found.append(Steering(cut.title, f"Beam: {cut.label[0].lower()}{cut.label[1:]}", x, cut.directions(x)))
    return found
