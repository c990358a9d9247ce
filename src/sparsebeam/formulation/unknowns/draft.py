"""The unknowns of a large array: every element listed, and changes that keep its symmetry, for gradient methods."""

from dataclasses import dataclass

import numpy as np

from sparsebeam.formulation.excitation import Excitation
from sparsebeam.model.numeric import Complexes, Flags, Floats, Indices

_WEAKEST = 0.1  # elements weaker than this share of the largest take steps no longer than it would
_LEAST_POSITIVE = 1e-6


@dataclass(frozen=True, eq=False)
class Draft:
    """A design in the making. `positions` (N, D) run along the array's own axes, and `taper` leaves out the steering.

    Elements with the same `orbit` are copies of one another, turned about the origin by the unit complex number
    `turn` (0 for an element held at the origin). Among given sites, `orbit` is the index of the site.
    """

    positions: Floats
    taper: Complexes
    orbit: Indices
    turn: Complexes | None = None

    def __len__(self) -> int:
        return len(self.taper)

    def take(self, kept: Indices | Flags) -> "Draft":
        turn = None if self.turn is None else self.turn[kept]
        return Draft(self.positions[kept], self.taper[kept], self.orbit[kept], turn)

    def freed(self) -> "Draft":
        """The same elements, no longer tied by symmetry."""
        return self if self.turn is None else Draft(self.positions, self.taper, np.arange(len(self)))


class Variables:
    """Changes to a draft, one set for each orbit, scaled so that the cost curves about equally along all.

    It curves by `by_weight` along one weight, and by `by_position` along a unit element's coordinate, if they move.
    The `fixed` elements never do.
    """

    def __init__(
        self,
        draft: Draft,
        excitation: Excitation,
        least_amplitude: float,
        by_weight: float,
        by_position: float | None,
        fixed: Flags,
    ) -> None:
        self._draft, self._excitation, self._moves = draft, excitation, by_position is not None
        _, first, self._orbit, sizes = np.unique(draft.orbit, True, True, True)
        self._amplitudes, self._phasors = abs(draft.taper), excitation.phasors(draft.taper)
        strength = np.maximum(self._amplitudes[first], _WEAKEST)
        curvatures = [] if by_position is None else [by_position * strength**2] * draft.positions.shape[1]
        self._amplitude_row = row = len(curvatures)
        if excitation.tapered:
            curvatures.append(np.full(len(first), by_weight))
        if excitation.phased:
            curvatures.append(by_weight * strength**2)
        self._units = 1 / np.sqrt(np.array(curvatures) * sizes)
        self._units[:row, fixed[first]] = 0
        self.lower, self.upper = np.full(self._units.shape, -np.inf), np.full(self._units.shape, np.inf)
        if excitation.tapered and (least_amplitude or excitation.in_phase):
            amplitudes = self._amplitudes[first]
            self.lower[row] = (max(least_amplitude, _LEAST_POSITIVE) - amplitudes) / self._units[row]
            if least_amplitude:
                self.upper[row] = (1 - amplitudes) / self._units[row]

    def draft(self, variables: Floats) -> Draft:
        excitation, draft = self._excitation, self._draft
        changes = (variables.reshape(self._units.shape) * self._units).take(self._orbit, 1)
        positions = draft.positions
        if self._moves:
            positions = positions + _turned(changes[: self._amplitude_row], draft.turn).T
        self._moved_phasors = self._phasors * np.exp(1j * changes[-1]) if excitation.phased else self._phasors
        amplitudes = self._amplitudes + changes[self._amplitude_row] if excitation.tapered else self._amplitudes
        return Draft(positions, amplitudes * self._moved_phasors, draft.orbit, draft.turn)

    def gradient(self, draft: Draft, by_positions: Floats, by_taper: Complexes) -> Floats:
        """The gradient by the variables, at the draft that was made last."""
        excitation, rows = self._excitation, []
        if self._moves:
            rows += list(_turned(by_positions.T, None if draft.turn is None else draft.turn.conj()))
        if excitation.tapered:
            rows.append((by_taper * self._moved_phasors.conj()).real)
        if excitation.phased:
            rows.append((by_taper * draft.taper.conj()).imag)
        return (np.array([np.bincount(self._orbit, row) for row in rows]) * self._units).ravel()


def _turned(vectors: Floats, turn: Complexes | None) -> Floats:
    if turn is None:
        return vectors
    turned = (vectors[0] + 1j * vectors[1]) * turn
    return np.array([turned.real, turned.imag])
