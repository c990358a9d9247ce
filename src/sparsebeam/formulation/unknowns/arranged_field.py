"""The field of an arrangement on fixed rows, by direct sums over each unknown's images, and its Jacobian.

    F = Σ over images of a · gain · exp(j(φ + 2π r·(wave - carrier)))

The columns of a Jacobian are the coordinates axis by axis, the amplitudes, the phases as arcs, and last the logarithm
of the arrangement's own `gain`. They are scaled to be of like effect. Kinds that no element has free are left out.
"""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from sparsebeam.formulation.excitation import Excitation
from sparsebeam.formulation.requirement import Elements
from sparsebeam.formulation.rows import Rows
from sparsebeam.formulation.unknowns.arrangement import AMPLITUDE, MOVE, PHASE, Arrangement, Frame
from sparsebeam.model.layout import Layout
from sparsebeam.model.numeric import Complexes, Flags, Floats, Indices
from sparsebeam.model.spec import Spec

MOVE_WL = 0.5  # the move that counts as much as doubling an amplitude
_RUNAWAY_AMPLITUDE = 1e6  # they start at 1; levels ignore their scale, so momentum can carry it to overflow
_LARGEST_GAIN_STEP = 3.0  # in nepers


class ArrangedField:
    """Under fewest-moves an arrangement holds only the elements that move, and the others add a fixed field.

    Without a stated beam, `peak_row` is no direction: it holds the level that the arrangement's `gain` makes 0 dB.
    """

    def __init__(self, spec: Spec, rows: Rows, frame: Frame, dtype: Any, peak_row: int | None) -> None:
        self.rows, self.frame, self.dtype, self.peak_row = rows, frame, dtype, peak_row
        self.axes = list(spec.array.spread)
        self.waves: Floats = (2 * np.pi * (rows.wave - frame.carrier)[:, self.axes]).astype(dtype)
        self._gains = None if rows.gain is None else (abs(rows.gain).astype(dtype), np.angle(rows.gain).astype(dtype))
        self._turns: Floats = frame.turns[: frame.order][:, self.axes][:, :, self.axes].astype(dtype)
        self._given = spec.given if spec.goal == "fewest-moves" else None
        if self._given is not None:
            spread_out = self._given.positions_wl * np.isin(range(3), self.axes)
            self._given_fields = rows.fields(spread_out, self._given.weights)
        self._unmoved: tuple[bytes, Complexes | float] = (b"", 0.0)
        self._free: tuple[Flags | None, Flags] = (None, np.zeros(0, bool))

    @np.errstate(invalid="ignore")  # some BLAS kernels raise this flag on finite single-precision input
    def values(self, state: Arrangement) -> Complexes:
        angles, sizes = self._terms(state, slice(None))
        amplitudes = self._per_image(state.amplitudes * state.shares)
        if self.frame.paired:
            fields = np.cos(angles, out=angles) @ (2 * amplitudes)
        elif self._gains is None:
            fields = np.cos(angles) @ amplitudes + 1j * (np.sin(angles, out=angles) @ amplitudes)
        else:
            fields = (np.cos(angles) * sizes) @ amplitudes + 1j * ((np.sin(angles) * sizes) @ amplitudes)
        if self.peak_row is not None:
            fields[self.peak_row] = 1 / state.gain
        return fields if self._given is None else fields + self._held(state, self._given)

    def columns(self, state: Arrangement, rows: Indices | slice = slice(None)) -> Complexes:
        """The field of each unknown with its images, at unit amplitude and its present phase."""
        angles, sizes = self._terms(state, rows)
        terms = 2 * np.cos(angles) if self.frame.paired else np.cos(angles) + 1j * np.sin(angles)
        return (terms * sizes).reshape(len(angles), self.frame.order, len(state)).sum(1) * state.shares

    def elements(self, state: Arrangement) -> Elements:
        if self._given is not None:
            return Elements(_moved(state, self._given), self._given.weights, np.zeros(3), moving=True)
        positions, tapers = state.images[state.distinct], (state.amplitudes * state.image_phasors)[state.distinct]
        return Elements(positions, tapers, np.array(self.frame.carrier), state.sites, state.varies[MOVE])

    def along(self, state: Arrangement, rows: Indices, towards: Floats) -> Floats:
        """The slopes of Re(F exp(-j towards))."""
        angles, sizes = self._terms(state, rows)
        angles -= towards.astype(self.dtype)[:, None]
        count, order, dimensions = len(state), self.frame.order, len(self.axes)
        factors = (state.shares * (1 + self.frame.paired)).astype(self.dtype)
        moves, amplitudes, phases = state.varies
        sines = (np.sin(angles) * sizes).reshape(len(rows), order, count)
        blocks = []
        if moves:
            arms = -factors * state.amplitudes.astype(self.dtype) * MOVE_WL
            if order == 1:
                blocks += [sines[:, 0] * arms * self.waves[rows, axis, None] for axis in range(dimensions)]
            else:
                turned = (self.waves[rows] @ self._turns).transpose(1, 2, 0) @ sines
                blocks += [turned[:, axis] * arms for axis in range(dimensions)]
        unit = amplitude_unit(state)
        if amplitudes:
            blocks.append((np.cos(angles) * sizes).reshape(sines.shape).sum(1) * (factors * unit))
        if phases:
            blocks.append(sines.sum(1) * (-factors * unit))
        table = np.concatenate([*blocks, np.zeros((len(rows), 1), self.dtype)], axis=1)
        return self._with_peak(table, state, rows, towards)

    def _with_peak(self, table: Floats, state: Arrangement, rows: Indices, towards: Floats) -> Floats:
        if self.peak_row is not None and len(rows) and rows[-1] == self.peak_row:
            table[-1, :-1], table[-1, -1] = 0, -math.cos(towards[-1]) / state.gain
        return table

    def through_elements(self, state: Arrangement, by_tapers: Complexes | None, by_positions: Floats | None) -> Floats:
        """From slopes by the whole array's elements, by adding up each unknown's images."""
        count = len(next(part for part in (by_tapers, by_positions) if part is not None))
        index = state.image_indices if self._given is None else np.asarray(state.sites)[None]
        moves, amplitudes, phases = state.varies
        by_image = np.zeros((count, *state.distinct.shape), complex)
        if by_tapers is not None and (amplitudes or phases):
            by_image = by_tapers[:, index] * state.image_phasors.conj() * state.distinct
        blocks = []
        if moves:
            pushes = np.zeros((count, len(state), 3))
            if by_positions is not None:
                pushes = (by_positions[:, index] * state.distinct[..., None] @ self.frame.turns).sum(1)
            blocks += [MOVE_WL * pushes[..., axis] for axis in self.axes]
        if amplitudes:
            blocks.append(amplitude_unit(state) * by_image.real.sum(1))
        if phases:
            blocks.append(amplitude_unit(state) * (by_image.imag * self.frame.signs).sum(1))
        return np.concatenate([*blocks, np.zeros((count, 1))], axis=1)

    def free_columns(self, state: Arrangement) -> Flags:
        if self._free[0] is not state.free:
            kinds = [kind for kind in [MOVE] * len(self.axes) + [AMPLITUDE, PHASE] if state.varies[kind]]
            self._free = state.free, np.append(state.free[:, kinds].T, self.peak_row is not None)
        return self._free[1]

    def stepped(self, state: Arrangement, step: Floats) -> Arrangement | None:
        """After a step in the free columns; None if it has run away."""
        free = self.free_columns(state)
        whole = np.zeros(len(free))
        whole[free] = step
        blocks = iter(whole[:-1].reshape(-1, len(state)))
        moves, tapered, phased = state.varies
        positions, amplitudes, phases, unit = state.positions, state.amplitudes, state.phases, amplitude_unit(state)
        if moves:
            positions = positions.copy()
            for axis in self.axes:
                positions[:, axis] += next(blocks) * MOVE_WL
        if tapered:
            amplitudes = amplitudes + next(blocks) * unit
            if not abs(amplitudes).max() < _RUNAWAY_AMPLITUDE:
                return None
        if phased:
            arcs = next(blocks) * unit
            phases = phases + np.where(state.free[:, PHASE], np.arctan2(arcs, amplitudes), 0)
            in_the_plane = state.free[:, AMPLITUDE] & state.free[:, PHASE]
            amplitudes = np.where(in_the_plane, np.hypot(amplitudes, arcs), amplitudes)
        if self.frame.excitation is Excitation.POSITIVE:
            amplitudes = abs(amplitudes)
        gain = state.gain * math.exp(min(max(whole[-1], -_LARGEST_GAIN_STEP), _LARGEST_GAIN_STEP))
        return state.stepped(positions, amplitudes, phases, gain)

    def _held(self, state: Arrangement, given: Layout) -> Complexes | float:
        """The field of the given elements that are not among those being moved."""
        assert state.sites is not None
        if self._unmoved[0] != (key := state.sites.tobytes()):
            at_home = replace(state, positions=given.positions_wl[state.sites])
            self._unmoved = key, self._given_fields - self.columns(at_home) @ state.amplitudes
        return self._unmoved[1]

    def _per_image(self, values: Floats) -> Floats:
        return np.concatenate([values] * self.frame.order, dtype=self.dtype)

    def _terms(self, state: Arrangement, rows: Indices | slice) -> tuple[Floats, Floats | float]:
        """The phase and size of every term, (rows, images of unknowns)."""
        base = state.positions[:, self.axes].astype(self.dtype)
        images = base if self.frame.order == 1 else (base @ self._turns.swapaxes(1, 2)).reshape(-1, len(self.axes))
        angles = self.waves[rows] * images[:, 0] if len(self.axes) == 1 else self.waves[rows] @ images.T
        if not self.frame.real:
            angles += self._per_image(state.phases)
        if self._gains is None:
            return angles, 1.0
        return angles + self._gains[1][rows][:, state.sites], self._gains[0][rows][:, state.sites]


@dataclass(frozen=True, eq=False)
class ArrangedUnknowns:
    """The `Unknowns` of one arrangement."""

    field: ArrangedField
    state: Arrangement

    def along(self, rows: Indices, angles: Floats) -> Floats:
        return self.field.along(self.state, rows, angles)

    def through_elements(self, by_tapers: Complexes | None, by_positions: Floats | None) -> Floats:
        return self.field.through_elements(self.state, by_tapers, by_positions)


def amplitude_unit(state: Arrangement) -> float:
    """The change of amplitude that a unit step makes."""
    return math.sqrt(state.amplitudes @ state.amplitudes / len(state))


def whole_layout(spec: Spec, state: Arrangement) -> Layout:
    if spec.goal != "fewest-moves" or spec.given is None:
        return state.layout()
    return Layout(_moved(state, spec.given), spec.given.weights)


def _moved(state: Arrangement, given: Layout) -> Floats:
    positions = given.positions_wl.copy()
    positions[state.sites] = state.positions
    return positions
