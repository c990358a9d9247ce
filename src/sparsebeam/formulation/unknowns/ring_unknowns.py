"""The unknowns of concentric rings: each ring's radius, the arc that it turns through, its amplitude and its phase."""

from dataclasses import dataclass, field, replace
from itertools import compress

import numpy as np

from sparsebeam.field.rings import Rings, ring_slopes
from sparsebeam.formulation.elements import Elements
from sparsebeam.formulation.excitation import Excitation
from sparsebeam.model.basics.numeric import Complexes, Floats, Indices


def ring_elements(rings: Rings, aim: Floats) -> Elements:
    return Elements(np.pad(rings.positions_wl, ((0, 0), (0, 1))), rings.weights, aim, moving=True)


@dataclass(frozen=True, eq=False)
class RingUnknowns:
    """Near these `rings`, on rows whose `waves` (M, 2) are measured from the beam. A unit step moves by `unit_wl`."""

    rings: Rings
    excitation: Excitation
    waves: Floats
    unit_wl: float
    _known: list[tuple[Indices, Complexes]] = field(default_factory=list)

    @property
    def varied(self) -> list[bool]:
        """Which of radius, arc, amplitude and phase are free."""
        return [True, True, self.excitation.tapered, self.excitation.phased]

    def along(self, rows: Indices, angles: Floats) -> Floats:
        return (self._columns(rows) * np.exp(-1j * angles).astype(np.complex64)[:, None]).real.astype(float)

    def through_elements(self, by_tapers: Complexes | None, by_positions: Floats | None) -> Floats:
        rings = self.rings
        pushes = 0.0 if by_positions is None else by_positions[..., :2] @ [1, 1j] / (rings.outwards @ [1, 1j])
        pulls = 0.0 if by_tapers is None else by_tapers * np.exp(-1j * np.angle(rings.weights))
        pushes, pulls = (np.add.reduceat(part, rings.firsts, 1) for part in np.broadcast_arrays(pushes, pulls))
        blocks = self.unit_wl * pushes.real, self.unit_wl * pushes.imag, pulls.real, pulls.imag * abs(rings.amplitudes)
        return np.hstack(list(compress(blocks, self.varied)))

    def stepped(self, step: Floats) -> Rings:
        rings, changes = self.rings, np.zeros((4, len(self.rings)))
        changes[self.varied] = step.reshape(-1, len(rings))
        amplitudes = rings.amplitudes * (1 + changes[2] / np.maximum(abs(rings.amplitudes), 1e-30))
        return replace(
            rings,
            radii_wl=rings.radii_wl + self.unit_wl * changes[0],
            rotations_rad=rings.rotations_rad + self.unit_wl * changes[1] / np.maximum(rings.radii_wl, 1e-3),
            amplitudes=amplitudes * np.exp(1j * changes[3]) if self.excitation.phased else amplitudes,
        )

    def _columns(self, rows: Indices) -> Complexes:
        """dF by each unknown. Sums over all elements are dear, and a step asks again for some of the same rows."""
        for known, columns in self._known:
            if np.array_equal(known[places := np.searchsorted(known, rows).clip(max=len(known) - 1)], rows):
                return columns[places]
        by_radius, by_arc, by_amplitude = ring_slopes(self.rings, self.waves[rows])
        amplitudes, unit = self.rings.amplitudes.astype(np.complex64), float(self.unit_wl)
        outwards = np.exp(1j * np.angle(amplitudes))
        blocks = unit * by_radius, unit * by_arc, by_amplitude * outwards, 1j * by_amplitude * amplitudes
        self._known.append((rows, np.hstack(list(compress(blocks, self.varied)))))
        return self._known[-1][1]
