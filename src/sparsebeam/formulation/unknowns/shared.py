"""The unknowns of several patterns: one set of elements, and an arrangement of their weights for each pattern."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from sparsebeam.formulation.excitation import Excitation
from sparsebeam.formulation.unknowns.arrangement import MOVE, PHASE, Arrangement, Frame
from sparsebeam.model.numeric import Flags, Indices


@dataclass(frozen=True, eq=False)
class SharedArrangement(Arrangement):
    """Its own positions, sites and freedom to move hold for all its `parts`, and its `phases` are added to theirs.

    So whatever shakes an arrangement shakes every pattern. Its `amplitudes` are only a summary: the parts' RMS.
    """

    parts: tuple[Arrangement, ...] = ()

    @classmethod
    def of(cls, parts: Sequence[Arrangement]) -> "SharedArrangement":
        """The elements are those of the first part."""
        first = parts[0]
        narrowest = min((one.frame.excitation for one in parts), key=lambda kind: kind.phased)
        free = first.free
        if narrowest is not first.frame.excitation or not narrowest.phased:
            free = np.any([one.free for one in parts], 0)
            free[:, MOVE] = first.free[:, MOVE]
        return cls(
            Frame(narrowest, order=first.frame.order, paired=first.frame.paired),
            first.positions,
            np.sqrt(np.mean([one.amplitudes**2 for one in parts], 0)),
            np.zeros(len(first)),
            free,
            first.central,
            first.sites,
            parts=tuple(parts),
        )

    @property
    def count(self) -> int:
        return self.parts[0].count

    @cached_property
    def each(self) -> tuple[Arrangement, ...]:
        return tuple(self._with_own_elements(one) for one in self.parts)

    def _with_own_elements(self, part: Arrangement) -> Arrangement:
        free = part.free.copy()
        free[:, MOVE] = self.free[:, MOVE]
        phases = part.phases + self.phases * free[:, PHASE]
        return replace(part, positions=self.positions, sites=self.sites, free=free, phases=phases)

    def mapped(self, change: Callable[[Arrangement], Arrangement]) -> "SharedArrangement":
        return self.of([change(one) for one in self.each])

    def take(self, kept: Indices | Flags) -> Arrangement:
        return self.mapped(lambda one: one.take(kept))

    def unfolded(self, excitation: Excitation) -> Arrangement:
        """A part keeps its own kind of weights, unless this one is freer."""
        return self.mapped(lambda one: one.unfolded(excitation if excitation.phased else one.frame.excitation))

    def normalised(self) -> Arrangement:
        return self.mapped(lambda one: one.normalised())
