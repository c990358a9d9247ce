"""An assembly as least squares: Σ hinge² over every path and pattern, the boards and the dynamic ranges."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sparsebeam.formulation.unknowns.arrangement import Arrangement, Assembly
from sparsebeam.methods.general.path_fit import PathFit, PathTrial
from sparsebeam.methods.general.solver import Solver
from sparsebeam.methods.run import Clock
from sparsebeam.model.basics.recent import Recent

_SOLVERS_BY_ROWS, _KEPT_SOLVERS = 16_000, (4, 32)  # fewer are kept where each is large


@dataclass(eq=False)
class Trial:
    """An assembly under a fit. `clashes_wl` has the depth of each side's worst fault on its board."""

    fit: "Fit"
    state: Assembly
    cost: float
    satisfied: bool
    clashes_wl: list[float]

    @cached_property
    def parts(self) -> list[PathTrial]:
        """One for each path of each pattern."""
        return [part.evaluate(self.state) for part in self.fit.parts]

    @property
    def cost_per_row(self) -> float:
        """Which compares across symmetries and sizes."""
        return self.cost / max(self.fit.row_count, 1)

    def through(self, side: int) -> list[PathTrial]:
        return [part for part in self.parts if side in part.fit.field.sides]

    def misses_through(self, side: int) -> bool:
        return any(len(part.active) for part in self.through(side))


class Fit:
    """A descent of a large array can take long, so it ends with the `clock`."""

    def __init__(self, parts: Sequence[PathFit], clock: Clock) -> None:
        self.parts, self.clock, first = parts, clock, parts[0]
        self.places, self.meter, self.strictness = first.posed.places, first.posed.meter, first.strictness
        self.row_count = sum(len(part.samples) for part in parts)
        self._solvers = Recent[Solver](int(np.clip(_SOLVERS_BY_ROWS // (self.row_count + 1), *_KEPT_SOLVERS)))

    @property
    def level(self) -> float:
        return self.parts[0].level

    def set_level(self, level: float) -> None:
        for part in self.parts:
            part.set_level(level)

    def solve(self, state: Assembly, steps: int = 150, stall: float = 0.03, rival: float = np.inf) -> Trial:
        """Descend until satisfied, or until the cost falls by less than the share `stall` over a few steps.

        A descent is also given up when, at its present pace, it would not get below the cost `rival`.
        """
        key = tuple(part.tobytes() for side in state.sides for part in (side.free, side.sizes))
        solver = self._solvers.get(key, lambda: Solver(self.places, self.parts, self.strictness, state))
        end = solver.descend(state, steps, stall, rival, self.clock)
        self.meter.work += end.work
        return Trial(self, end.state, end.cost, end.satisfied, end.clashes_wl)

    def evaluate(self, state: Assembly) -> Trial:
        return self.solve(state, 0)

    def rescaled(self, state: Assembly) -> Assembly:
        """With amplitudes up to 1, from which the dynamic range is measured, and without a beam a peak of 1."""
        sides = []
        for places, side in zip(self.places, state.sides, strict=True):
            keeps_scale = places.spec.modifies or places.taps
            side = side if keeps_scale else _normalised(side)
            if places.spec.array.shared_amplitudes:
                side = side.with_one_set_of_amplitudes()
            sides.append(side if keeps_scale else _normalised(side))
        state = Assembly.of(*sides)
        for part in self.parts:
            if part.posed.path.beam is None and part.posed.path.is_main_path:
                state.gains[part.posed.pattern] = 1 / (part.peak(state) or 1.0)
        return state


def _normalised(side: Arrangement) -> Arrangement:
    largest = np.tile(abs(side.by_port(side.amplitudes)).max((0, 2)), side.frame.ports)[:, None]
    return side.stepped(side.positions, side.amplitudes / np.where(largest > 0, largest, 1), side.phases)
