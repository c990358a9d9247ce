"""The unknowns of two sides in one arrangement, whose field is their product.

    F = F_transmit · F_receive

So an element's term is its own times the whole field of the other side, as if that were its pattern.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from sparsebeam.formulation.excitation import Excitation
from sparsebeam.formulation.rows import Rows
from sparsebeam.formulation.unknowns.arranged_field import ArrangedField
from sparsebeam.formulation.unknowns.arrangement import MOVE, Arrangement, Frame
from sparsebeam.formulation.unknowns.clearance import Clash, Clearance
from sparsebeam.model.numeric import Complexes, Flags, Floats, Indices
from sparsebeam.model.spec import Spec
from sparsebeam.model.two_way import virtual_spec


def side_of(state: Arrangement) -> Indices:
    """For each element, its place in `spec.sides`."""
    assert state.transmit is not None
    return np.where(state.transmit, 0, 1)


class ProductField(ArrangedField):
    def __init__(self, spec: Spec, rows: Rows, frame: Frame, dtype: Any) -> None:
        super().__init__(virtual_spec(spec), rows, frame, dtype, None)
        sides = spec.sides.values()
        self._spreads = np.array([np.isin(self.axes, side.array.spread) for side in sides])
        self._in_phase = np.array([Excitation.of(side).in_phase for side in sides])

    def values(self, state: Arrangement) -> Complexes:
        return self.side_fields(state).prod(1)

    @np.errstate(invalid="ignore")  # some BLAS kernels raise this flag on finite single-precision input
    def side_fields(self, state: Arrangement, rows: Indices | slice = slice(None)) -> Complexes:
        """(rows, 2)"""
        angles = super()._terms(state, rows)[0]
        amplitudes = (np.eye(2)[side_of(state)] * state.amplitudes[:, None]).astype(self.dtype)
        return np.cos(angles) @ amplitudes + 1j * (np.sin(angles, out=angles) @ amplitudes)

    def free_columns(self, state: Arrangement) -> Flags:
        """A side that is a line moves only along itself, though the two make a plane."""
        free = super().free_columns(state)
        if self._spreads.all() or not state.varies[MOVE]:
            return free
        along = self._spreads[side_of(state)].T.ravel()
        return free & np.r_[along, np.ones(len(free) - len(along), bool)]

    def stepped(self, state: Arrangement, step: Floats) -> Arrangement | None:
        stepped = super().stepped(state, step)
        if stepped is None or self.frame.excitation.in_phase:
            return stepped
        amplitudes = np.where(self._in_phase[side_of(state)], abs(stepped.amplitudes), stepped.amplitudes)
        return stepped.stepped(stepped.positions, amplitudes, stepped.phases, stepped.gain)

    def _terms(self, state: Arrangement, rows: Indices | slice) -> tuple[Floats, Floats]:
        fields, others = self.side_fields(state, rows), 1 - side_of(state)
        return super()._terms(state, rows)[0] + np.angle(fields)[:, others], abs(fields)[:, others]


class SidedClearance:
    """Each side keeps to its own board, and takes no notice of the other."""

    def __init__(self, spec: Spec) -> None:
        self.sides = [Clearance(side) for side in spec.sides.values()]

    def clashes(self, state: Arrangement, slack_wl: float) -> list[Clash]:
        found = []
        for side, clearance in enumerate(self.sides):
            own = np.flatnonzero(side_of(state) == side)
            for clash in clearance.clashes(state.take(own), slack_wl):
                found.append(replace(clash, elements=[own[elements] for elements in clash.elements]))
        return found

    def settled(self, state: Arrangement) -> Arrangement:
        for side, clearance in enumerate(self.sides):
            if clearance.board.ring_wl is not None:
                on_ring = clearance.settled(state).positions
                state = replace(state, positions=np.where(side_of(state)[:, None] == side, on_ring, state.positions))
        return state
