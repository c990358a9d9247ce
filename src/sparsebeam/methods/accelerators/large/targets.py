"""How the large search weighs its hinges, C = ½ Σ hinge², and what it reads from them."""

from dataclasses import dataclass

import numpy as np

from sparsebeam.formulation.hinges import Bounds, Hinges
from sparsebeam.formulation.levels import Levels
from sparsebeam.formulation.unknowns.draft import Draft
from sparsebeam.methods.accelerators.large.field import GridField
from sparsebeam.methods.accelerators.large.problem import GridProblem
from sparsebeam.model.basics.numeric import Complexes, Flags, Floats, Indices

_NEAREST = 0.01  # of the reach, within which rows gain no more weight
_CLOSED_SHARE = 0.01  # of its curvature, which a closed hinge is taken to have


@dataclass(frozen=True, eq=False)
class Standing:
    """`excess` is the share of its band by which each ratio is broken, and `pressure` the cost's slope by that."""

    bounds: Bounds
    levels: Levels
    has_inset: Flags
    excess: Floats
    pressure: Floats
    parts: "tuple[Standing, ...]" = ()  # of several patterns, whose ratios it lists in turn

    @property
    def overshoot(self) -> Floats:
        """The excess as a share of the bound."""
        return self.excess * self.bounds.band / self.bounds.bound

    @property
    def worst_overshoot(self) -> float:
        """Of the ratios that are not minimised; -1 if there are none."""
        return float(self.overshoot[~self.bounds.minimized].max(initial=-1))

    @property
    def share_of_level(self) -> float:
        """The highest minimised ratio, over the level that they are held to."""
        return 1 + float(self.overshoot[self.bounds.minimized].max())

    def dual_bound(self, among: Flags) -> float:
        """At a minimum of the cost, no draft nearby has a worst excess among these ratios below this."""
        pressure, excess = self.pressure[among], self.excess[among]
        return float(pressure @ excess / pressure.sum() if pressure.any() else excess.max(initial=-1))


class Targets:
    """The hinges for drafts of one count. `emphasis` weighs each group of ratios, and `shifts` add to the inset of
    the first rows."""

    def __init__(
        self, field: GridField, count: int, inset: float, level: float, emphasis: Floats, shifts: Floats
    ) -> None:
        samples, problem = field.samples, field.problem
        self._field, bounds = field, Bounds.of(samples, count, level)
        # The mean square of each ratio's wave vector along an axis tells how fast it moves with an element.
        squares = (problem.offsets(samples.rows.wave) ** 2).mean(1)
        self._squares = np.pad(squares, (0, len(bounds) - bounds.rows), constant_values=problem.sizing.reach**2 / 4)
        # A deep null in full proportion would make the cost too stiff for a gradient method.
        typical = level if problem.spec.minimizes else problem.sizing.level
        weight = emphasis[bounds.group] * np.sqrt(np.minimum(bounds.band / typical, 1))
        if problem.moves and not problem.excitation.tapered:
            # Rows near the beam move little with the elements, and weigh more to make up for it.
            distance = np.sqrt(self._squares * len(problem.axes)) / problem.sizing.reach
            weight /= np.sqrt(np.clip(distance, _NEAREST, 1))
        insets = inset + np.pad(shifts, (0, len(bounds) - len(shifts)))
        self.hinges = Hinges(bounds, np.where(bounds.on_beam, 0, insets), weight, np.float32)

    def cost(self, draft: Draft, moves: bool) -> tuple[float, Floats, Complexes]:
        """C, and its gradient by the positions, if they are to move, and by the taper."""
        levels = self._field.levels(draft)
        ratios, hinges = self.hinges.opened(levels)
        gradient = levels.gradient(ratios, hinges * self.hinges.slope[ratios])
        by_positions, by_taper = self._field.gradient(draft, gradient.rows, gradient.by_fields, moves)
        if moves and isinstance(gradient.by_positions, np.ndarray):
            by_positions = by_positions + gradient.by_positions[:, self._field.problem.axes]
        return float(hinges @ hinges) / 2, by_positions, by_taper + gradient.by_tapers

    def standing(self, draft: Draft) -> Standing:
        hinges, levels = self.hinges, self._field.levels(draft)
        excess = hinges.bounds.excess(levels.values)
        pressure = hinges.weight**2 * np.maximum(excess + hinges.inset, 0)
        return Standing(hinges.bounds, levels, hinges.inset > 0, excess, pressure)

    def curvatures(self, draft: Draft) -> tuple[Floats | float, float]:
        """Typical second derivatives of the cost by one weight, and by one coordinate of a unit element."""
        standing = self.standing(draft)
        beam = float(standing.levels.references[0])
        share = self.hinges.slope**2 * np.where(standing.pressure > 0, 1, _CLOSED_SHARE) / (2 * beam**2)
        return max(float(share.sum()), 1e-12), float(share @ self._squares) * (2 * np.pi) ** 2 + 1e-12


class SharedTargets:
    """The sum over several patterns. `ends` says where each one's groups end in a list of them all."""

    def __init__(self, problem: GridProblem, parts: list[Targets], ends: Indices) -> None:
        self._problem, self._parts = problem, parts
        own = [part.hinges.bounds for part in parts]
        groups = [
            end - size + one.group % size for one, end, size in zip(own, ends, np.diff(ends, prepend=0), strict=True)
        ]
        listed = {
            key: np.concatenate([getattr(one, key) for one in own])
            for key in ("bound", "band", "sign", "minimized", "beam")
        }
        self._bounds = Bounds(**listed, group=np.concatenate(groups), rows=0)

    def cost(self, draft: Draft, moves: bool) -> tuple[float, Floats, Complexes]:
        own = (part.cost(one, moves) for part, one in zip(self._parts, self._problem.split(draft), strict=True))
        costs, by_positions, by_tapers = zip(*own, strict=True)
        by_taper = np.array(by_tapers) if draft.taper.ndim > 1 else np.sum(by_tapers, 0)
        return sum(costs), np.tensordot(self._problem.spec.frequency_ratios, by_positions, 1), by_taper

    def standing(self, draft: Draft) -> Standing:
        own = tuple(part.standing(one) for part, one in zip(self._parts, self._problem.split(draft), strict=True))
        listed = {
            key: np.concatenate([getattr(one, key) for one in own]) for key in ("has_inset", "excess", "pressure")
        }
        return Standing(self._bounds, own[0].levels, **listed, parts=own)

    def curvatures(self, draft: Draft) -> tuple[Floats | float, float]:
        """By a weight they are (patterns, 1), unless one taper serves them all."""
        own = np.array(
            [part.curvatures(one) for part, one in zip(self._parts, self._problem.split(draft), strict=True)]
        )
        return own[:, :1] if draft.taper.ndim > 1 else own[:, 0].sum(), float(
            own[:, 1] @ np.square(self._problem.spec.frequency_ratios)
        )
