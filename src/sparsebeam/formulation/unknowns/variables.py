"""The free numbers of an assembly as one vector: first those that the patterns share, and then each pattern's own.

A pattern's table of slopes has, side by side, a block of columns for each axis, one for each port's amplitudes, one for
its phases as arcs, and one for the rolls; and last a column for the logarithm of its gain. Kinds that no unit of a side
has free are left out. The columns are scaled to be of like effect.
"""

from collections.abc import Sequence

import numpy as np

from sparsebeam.formulation.unknowns.arrangement import AMPLITUDE, MOVE, PHASE, Arrangement, Assembly
from sparsebeam.formulation.unknowns.places import Places
from sparsebeam.kernels.equations import FIXED
from sparsebeam.model.basics.numeric import Flags, Indices


def table_width(places: Places, side: Arrangement, pattern: int) -> int:
    """The columns of one side."""
    moves, tapered, phased = side.varies_in(pattern)
    return len(side) * (moves * len(places.axes) + (tapered + phased) * side.frame.ports + side.frame.rolls_freely)


class Variables:
    """The number of each, or FIXED. Each side has `moves` (units, 3), `amplitudes` and `phases` (sets, units), and
    `rolls`, which is empty unless they are free.

    A pattern that `has_gain` has no beam to measure its levels against. `own` has the numbers that are one pattern's.
    """

    def __init__(self, places: Sequence[Places], assembly: Assembly, has_gain: Sequence[bool]) -> None:
        self._places, self._sides, self.count, sides = places, assembly.sides, 0, assembly.sides
        self.moves = [np.full((len(side), 3), FIXED) for side in sides]
        self.amplitudes, self.phases = ([np.empty(side.phases.shape, int) for side in sides] for _ in range(2))
        ties = [one.spec.array.shared_amplitudes for one in places]
        for moves, one, side in zip(self.moves, places, sides, strict=True):
            for axis in one.axes:
                moves[:, axis] = self._numbered(side.free[:, MOVE])
        self.rolls = [self._numbered(np.ones(len(side) * side.frame.rolls_freely, bool)) for side in sides]
        for amplitudes, side, is_tied in zip(self.amplitudes, sides, ties, strict=True):
            for of_port in side.by_port(amplitudes):
                of_port[:] = self._numbered(side.free[:, AMPLITUDE]) if is_tied else FIXED
        self.shared, self.gains = self.count, np.empty(len(has_gain), int)
        self.own: list[Indices] = []
        for pattern in range(len(has_gain)):
            first = self.count
            for place, side in enumerate(sides):
                for own in range(pattern, len(side.phases), side.frame.patterns):
                    if not ties[place]:
                        self.amplitudes[place][own] = self._numbered(side.free[:, AMPLITUDE])
                    self.phases[place][own] = self._numbered(side.free[:, PHASE] & side.frame.phased[own])
            self.gains[pattern] = self.count if has_gain[pattern] else FIXED
            self.count += has_gain[pattern]
            self.own.append(np.arange(first, self.count))
        if len(has_gain) == 1:  # one pattern has them all to itself
            self.shared, self.own = 0, [np.arange(self.count)]

    def of_table(self, pattern: int) -> Indices:
        """The number of each column of a pattern's table."""
        table = []
        for place, (one, side) in enumerate(zip(self._places, self._sides, strict=True)):
            blocks = (
                self.moves[place][:, one.axes].T.ravel(),
                self.amplitudes[place][side.frame.sets_of(pattern)].ravel(),
                self.phases[place][side.frame.sets_of(pattern)].ravel(),
            )
            table += [block for block, varies in zip(blocks, side.varies_in(pattern), strict=True) if varies]
            table.append(self.rolls[place])
        return np.concatenate([*table, self.gains[[pattern]]])

    def _numbered(self, free: Flags) -> Indices:
        numbers, first = free.cumsum(), self.count
        self.count += int(np.count_nonzero(free))
        return np.where(free, numbers + (first - 1), FIXED)
