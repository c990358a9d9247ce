"""The excess of a quantity that has one value in each state, such as a gain."""

from typing import Any, Literal

from sparsebeam.analysis.proof.bounds import Bounds
from sparsebeam.analysis.proof.cell_geometry import StateCells
from sparsebeam.analysis.proof.excess import Excess
from sparsebeam.analysis.proof.taylor import (
    Taylor,
    log_magnitude,
)
from sparsebeam.field.state import State
from sparsebeam.model.basics.numeric import Floats, angles_deg
from sparsebeam.model.demands.patch import Limit, Patch
from sparsebeam.model.spec import Spec


class StateExcess(Excess):
    """Against a level. Its region is no more than a placeholder."""

    starts_from_tops = False

    def __init__(
        self,
        spec: Spec,
        field: Bounds,
        name: str,
        sense: Literal["max", "min"],
        level_db: float,
        absolute: bool = False,
    ) -> None:
        limit = Limit(name, spec.ceiling.region, Patch("theta", (0, 0), (0, 0)), sense, (level_db, level_db), absolute)
        super().__init__(spec, field, limit, 1.0, every_beam=True)

    def beam_level(self, state: StateCells) -> Taylor:
        """ln |F| in the beam, with errors that hold below it."""
        first, *others = (log_magnitude(factor, False) for factor in self.beam_factors(state))
        return sum(others, first)

    def state_at(self, where: Floats) -> State:
        point = self.points(where)
        return State(point.beam_direction[0], float(point.ratio[0]), None if point.focus is None else point.focus[0])

    def keys_at(self, where: Floats) -> dict[str, Any]:
        """Those of a finding that is at its worst in the beam of this state."""
        at = self.state_at(where)
        theta_deg, phi_deg = map(float, angles_deg(at.to_beam(self.spec).direction[0]))
        return {"theta_deg": theta_deg, "phi_deg": phi_deg, **at.keys(self.spec)}
