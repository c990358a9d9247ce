"""A specification as least squares: each limit is a hinge on |F|, divided by the width of its band."""

import math
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import Any

import numpy as np

from sparsebeam.formulation.samples import Rows, Samples
from sparsebeam.methods.local.arrangement import AMPLITUDE, MOVE, PHASE, Arrangement, Frame
from sparsebeam.methods.local.clearance import Clash, Clearance
from sparsebeam.model.numeric import Complexes, Flags, Floats, Indices, from_db
from sparsebeam.model.spec import Spec
from sparsebeam.solvers.levenberg import minimise

_SINGLE_PRECISION_FLOOR = 1e-3  # levels below -60 dB need double precision
_STEP_OVERHEAD = 60_000  # the fixed cost of an evaluation, in terms of the sum
_RANGE_WEIGHT = 5.0
_GAIN_WEIGHT = 50.0
_FORESIGHT_WL = 0.03
_RUNAWAY_AMPLITUDE = 1e6  # they start at 1; levels ignore their scale, so momentum can carry it to overflow
_MOVE_WL = 0.5  # the move that counts as much as doubling an amplitude


@dataclass(frozen=True)
class Strictness:
    """How far inside the limits a fit aims, and how stiffly it holds them.

    `inset` is a share of each band. Bands count as no narrower than `softness` times the typical one, so that
    a deep null does not freeze every other move. Rows within `foresight` of their band's edge are allowed for in each
    step. A rough fit counts as satisfied while its hinges stay under `laxity`.
    """

    inset: float
    slack_wl: float
    stiffness_per_wl: float
    softness: float
    foresight: float = 0.0
    laxity: float = 0.0


@dataclass(eq=False)
class Trial:
    """An arrangement with its field, and the `hinges` of the rows in `active`, positive above a ceiling."""

    state: Arrangement
    fields: Complexes
    levels: Floats
    active: Indices
    hinges: Floats
    cost: float
    satisfied: bool
    extras: list[tuple[float, Indices, Floats]] = field(default_factory=list)
    clashes: list[Clash] = field(default_factory=list)


class LocalFit:
    """The samples of one frame. `level` is what rows to minimise must stay under; `work` counts terms summed."""

    def __init__(self, spec: Spec, samples: Samples, frame: Frame, aim: Strictness, level: float = 1.0) -> None:
        self.spec, self.samples, self.frame, self.aim = spec, samples, frame, aim
        self.axes = list(spec.array.spread)
        self.rows = Rows.joined([samples.rows, samples.beams, *(mean.rows for mean in samples.means)])
        deep = samples.upper.min(initial=1.0) < _SINGLE_PRECISION_FLOOR or level < 3 * _SINGLE_PRECISION_FLOOR
        self.dtype: Any = np.float64 if deep or samples.means else np.float32
        self.waves: Floats = (2 * np.pi * (self.rows.wave - frame.carrier)[:, self.axes]).astype(self.dtype)
        gain = self.rows.gain
        self.gains = None if gain is None else (abs(gain).astype(self.dtype), np.angle(gain).astype(self.dtype))
        self.turns: Floats = frame.turns[: frame.order][:, self.axes][:, :, self.axes].astype(self.dtype)
        self.beam_rows = len(samples) + samples.beam if len(samples.beams) else None
        ends = np.cumsum([len(samples) + len(samples.beams), *(len(mean.rows) for mean in samples.means)])
        self.mean_rows = [np.arange(start, end) for start, end in pairwise(ends)]
        self.clearance = Clearance(spec)
        self.least_beam = 0.0
        self._unmoved: tuple[bytes, Complexes | float] = (b"", 0.0)
        if spec.modifies and spec.given and spec.beam:
            spread_out = spec.given.positions_wl * np.isin(range(3), self.axes)
            self._given_fields = self.rows.fields(spread_out, spec.given.weights)
            if spec.beam.max_gain_loss_db is not None:
                self.least_beam = abs(self._given_fields[len(samples)]) * from_db(-spec.beam.max_gain_loss_db)
        range_db = spec.array.max_dynamic_range_db
        self.least_amplitude = 0.0 if range_db is None or spec.modifies else float(from_db(-range_db))
        self._free: tuple[Flags | None, Flags] = (None, np.zeros(0, bool))
        self.work = 0
        self.set_level(level)

    def is_minimized(self, rows: Indices) -> bool:
        """Whether these are the rows of an interferer that is to be minimised."""
        return any(mean.minimized and own is rows for mean, own in zip(self.samples.means, self.mean_rows, strict=True))

    def set_level(self, level: float) -> None:
        samples, aim = self.samples, self.aim
        self.level = level
        factor = np.where(samples.minimized, level, 1.0)
        upper, scale = samples.upper * factor, samples.scale * factor
        # Without a beam the ceiling is the peak itself, which some row must reach.
        self.peak_rows = np.flatnonzero((samples.limit < 0) | (abs(upper - 1) < 1e-9))
        inset = np.where(samples.minimized, 0, aim.inset * scale)
        if self.beam_rows is None:
            inset[self.peak_rows] = 0
        sidelobes = scale[samples.limit >= 0]
        typical = np.quantile(sidelobes, 0.75) if len(sidelobes) else 0.0
        self.weights = 1 / np.where(
            samples.lower > 0, scale, np.maximum(scale, np.minimum(aim.softness * typical, upper / aim.inset))
        )
        self.deep = (upper < 0.1 * typical) & (samples.lower == 0)
        self.has_deep = bool(self.deep.any())
        self.upper, self.lower = upper - inset, np.where(samples.lower > 0, samples.lower + inset, 0)
        unaimed = np.minimum(0.25 * aim.inset * scale, np.where(samples.minimized, 3e-4, 1.5e-4) * upper)
        self.allowance = np.maximum(np.where(inset > 0, 0.7 * inset, unaimed) * self.weights, aim.laxity)

    def solve(self, state: Arrangement, steps: int = 150, stall: float = 0.03, rival: float = np.inf) -> Trial:
        return minimise(self, self.evaluate(state), steps, stall, rival)

    def columns(self, state: Arrangement, rows: Indices | slice = slice(None)) -> Complexes:
        """The field of each unknown with its images, at unit amplitude and its present phase."""
        angles, sizes = self._terms(state, rows)
        terms = 2 * np.cos(angles) if self.frame.paired else np.cos(angles) + 1j * np.sin(angles)
        return (terms * sizes).reshape(len(angles), self.frame.order, len(state)).sum(1) * state.shares

    @np.errstate(invalid="ignore")  # some BLAS kernels raise this flag on finite single-precision input
    def evaluate(self, state: Arrangement) -> Trial:
        angles, sizes = self._terms(state, slice(None))
        self.work += angles.size * (2 - self.frame.paired) + _STEP_OVERHEAD
        amplitudes = self._per_image(state.amplitudes * state.shares)
        if self.frame.paired:
            fields = np.cos(angles, out=angles) @ (2 * amplitudes)
        elif self.gains is None:
            fields = np.cos(angles) @ amplitudes + 1j * (np.sin(angles, out=angles) @ amplitudes)
        else:
            fields = (np.cos(angles) * sizes) @ amplitudes + 1j * ((np.sin(angles) * sizes) @ amplitudes)
        return self._judge(state, fields + self._held(state) if self.spec.goal == "fewest-moves" else fields)

    def _held(self, state: Arrangement) -> Complexes | float:
        """The field of the given elements that are not among those being moved."""
        assert state.sites is not None and self.spec.given is not None
        if self._unmoved[0] != (key := state.sites.tobytes()):
            at_home = replace(state, positions=self.spec.given.positions_wl[state.sites])
            self._unmoved = key, self._given_fields - self.columns(at_home) @ state.amplitudes
        return self._unmoved[1]

    def costs(self, fields: Complexes) -> Floats:
        """The cost, less that of geometry, of each column of fields (rows, K)."""
        magnitudes, count = abs(fields), len(self.upper)
        beams = (
            magnitudes[:count].max(0, keepdims=True) if self.beam_rows is None else magnitudes[self.beam_rows]
        ) + 1e-20
        levels = magnitudes[:count] / beams
        hinges = (levels - np.clip(levels, self.lower[:, None], self.upper[:, None])) * self.weights[:, None]
        total = np.einsum("ij,ij->j", hinges, hinges)
        for mean, rows in zip(self.samples.means, self.mean_rows, strict=True):
            allowed = mean.upper * (self.level if mean.minimized else 1 - self.aim.inset) * magnitudes[count]
            total += np.maximum(mean.density @ magnitudes[rows] / (allowed + 1e-20) - 1, 0) ** 2
        if self.least_beam:
            total += np.maximum(_GAIN_WEIGHT * (1 - magnitudes[count] / self.least_beam), 0) ** 2
        self.work += 5 * fields.size + _STEP_OVERHEAD
        return total

    def rescaled(self, state: Arrangement) -> Arrangement:
        """With amplitudes up to 1 and, without a beam, a peak of 1."""
        if self.spec.modifies:
            return state
        state = state.normalised()
        if self.beam_rows is not None:
            return replace(state, gain=1.0)
        levels = self.evaluate(state).levels / np.where(self.samples.limit < 0, self.upper, 1)
        return replace(state, gain=state.gain / (float(levels.max()) or 1.0))

    def _per_image(self, values: Floats) -> Floats:
        return np.concatenate([values] * self.frame.order, dtype=self.dtype)

    def _terms(self, state: Arrangement, rows: Indices | slice) -> tuple[Floats, Floats | float]:
        """The phase and size of every term, (rows, images of unknowns)."""
        base = state.positions[:, self.axes].astype(self.dtype)
        images = base if self.frame.order == 1 else (base @ self.turns.swapaxes(1, 2)).reshape(-1, len(self.axes))
        angles = self.waves[rows] * images[:, 0] if len(self.axes) == 1 else self.waves[rows] @ images.T
        if not self.frame.real:
            angles += self._per_image(state.phases)
        if self.gains is None:
            return angles, 1.0
        return angles + self.gains[1][rows][:, state.sites], self.gains[0][rows][:, state.sites]

    def _judge(self, state: Arrangement, fields: Complexes) -> Trial:
        magnitudes, count, inset = abs(fields), len(self.upper), self.aim.inset
        beam = float(magnitudes[count]) + 1e-20 if self.beam_rows is not None else 1 / state.gain
        varies = len(self.samples.beams) > 1
        levels = magnitudes[:count] / (magnitudes[self.beam_rows] + 1e-20 if varies else np.float64(beam))
        excess = levels - np.minimum(np.maximum(levels, self.lower), self.upper)
        active = (excess != 0).nonzero()[0]
        hinges = excess[active] * self.weights[active]
        if self.beam_rows is None and len(self.peak_rows):
            top = self.peak_rows[(levels[self.peak_rows] / self.upper[self.peak_rows]).argmax()]
            if levels[top] < self.upper[top] and top not in active:
                shortfall = (levels[top] - self.upper[top]) * self.weights[top]
                active, hinges = np.append(active, top), np.append(hinges, shortfall)
        satisfied = bool((abs(hinges) <= self.allowance[active]).all())
        trial = Trial(state, fields, levels, active, hinges, float(hinges @ hinges), satisfied)
        for mean, rows in zip(self.samples.means, self.mean_rows, strict=True):
            shares = mean.density / (mean.upper * (self.level if mean.minimized else 1) * beam)
            trial.extras.append((float(shares @ magnitudes[rows]) - 1 + inset * (not mean.minimized), rows, shares))
        if self.least_beam:
            trial.extras.append(
                (
                    _GAIN_WEIGHT * (1 - beam / self.least_beam) + inset,
                    np.array([count]),
                    np.array([-_GAIN_WEIGHT / self.least_beam]),
                )
            )
        trial.extras = [extra for extra in trial.extras if not extra[0] <= 0]  # a NaN must not count as met
        others = [(extra[0], 0.7 * inset) for extra in trial.extras]
        if state.varies[MOVE]:
            trial.clashes = self.clearance.clashes(state, self.aim.slack_wl)
            for clash in trial.clashes:
                trial.cost += self.aim.stiffness_per_wl**2 * float(clash.depths @ clash.depths)
                trial.satisfied &= bool(
                    clash.depths.max() <= self.aim.slack_wl + self.aim.laxity / self.aim.stiffness_per_wl
                )
        if self.least_amplitude:
            others += [(abs(hinge), 0.25 * inset * _RANGE_WEIGHT) for hinge in self._range_hinges(state)[0] if hinge]
        for hinge, allowance in others:
            trial.cost += hinge**2
            trial.satisfied &= hinge <= allowance
        return trial

    def _range_hinges(self, state: Arrangement) -> tuple[Floats, Floats]:
        """Amplitudes outside [least, 1], and the derivatives of that."""
        inset = min(0.25 * self.aim.inset, (1 - self.least_amplitude) / 3)
        sizes, low = abs(state.amplitudes), self.least_amplitude * (1 + inset)
        weights = _RANGE_WEIGHT * np.where(sizes < low, 1 / low, 1) * state.free[:, AMPLITUDE]
        return (sizes - np.clip(sizes, low, 1 - inset)) * weights, np.where(state.amplitudes < 0, -weights, weights)

    def _slopes(self, state: Arrangement, rows: Indices, towards: Floats) -> Floats:
        """Derivatives of Re(F exp(-j towards)), by coordinate, amplitude, phase (as an arc) and gain."""
        angles, sizes = self._terms(state, rows)
        angles -= towards.astype(self.dtype)[:, None]
        count, order, dimensions = len(state), self.frame.order, len(self.axes)
        factors = (state.shares * (1 + self.frame.paired)).astype(self.dtype)
        moves, amplitudes, phases = state.varies
        sines = (np.sin(angles) * sizes).reshape(len(rows), order, count)
        blocks = []
        if moves:
            arms = -factors * state.amplitudes.astype(self.dtype) * _MOVE_WL
            if order == 1:
                blocks += [sines[:, 0] * arms * self.waves[rows, axis, None] for axis in range(dimensions)]
            else:
                turned = (self.waves[rows] @ self.turns).transpose(1, 2, 0) @ sines
                blocks += [turned[:, axis] * arms for axis in range(dimensions)]
        unit = self._unit(state)
        if amplitudes:
            blocks.append((np.cos(angles) * sizes).reshape(sines.shape).sum(1) * (factors * unit))
        if phases:
            blocks.append(sines.sum(1) * (-factors * unit))
        return np.concatenate([*blocks, np.zeros((len(rows), 1), self.dtype)], axis=1)

    @staticmethod
    def _unit(state: Arrangement) -> float:
        return math.sqrt(state.amplitudes @ state.amplitudes / len(state))

    def _free_columns(self, state: Arrangement) -> Flags:
        if self._free[0] is not state.free:
            kinds = [kind for kind in [MOVE] * len(self.axes) + [AMPLITUDE, PHASE] if state.varies[kind]]
            self._free = state.free, np.append(state.free[:, kinds].T, self.beam_rows is None)
        return self._free[1]

    def linearise(self, trial: Trial) -> tuple[Floats, Floats]:
        state, active = trial.state, trial.active
        jacobian = self._level_slopes(trial, active)
        blocks = [(jacobian, trial.hinges)]
        # |F| also curves across its own phase, sharply so in a deep null, which any long step would leave.
        bent = (self.deep | (trial.levels > 2 * self.upper)).nonzero()[0]
        if len(bent) and not self.frame.paired:
            stiffness = np.sqrt(np.maximum(1 - self.upper[bent] / (trial.levels[bent] + 1e-30), 0.03))
            across = self._slopes(state, bent, np.angle(trial.fields[bent]) + np.pi / 2)
            across *= (stiffness * self.weights[bent] / self._references(trial, bent)).astype(self.dtype)[:, None]
            blocks.append((across, np.zeros(len(bent))))
        if self.has_deep and len(resting := np.flatnonzero(self.deep & (trial.levels <= self.upper))):
            blocks.append((0.2 * self._level_slopes(trial, resting), np.zeros(len(resting))))
        blocks += [self._extra_rows(trial, *extra) for extra in trial.extras]
        blocks += [self._clash_rows(state, clash, jacobian.shape[1]) for clash in trial.clashes]
        if self.least_amplitude and state.varies[AMPLITUDE]:
            blocks.append(self._range_rows(state, jacobian.shape[1]))
        return self._stacked(state, blocks)

    def foresee(self, trial: Trial) -> tuple[Floats, Floats] | None:
        if not self.aim.foresight:
            return None
        state = trial.state
        above, below = (trial.levels - self.upper) * self.weights, (self.lower - trial.levels) * self.weights
        gaps = np.where(self.lower > 0, below, above)
        near = np.flatnonzero((gaps > -self.aim.foresight) & (gaps <= 0))
        jacobian = self._level_slopes(trial, near) * np.where(self.lower[near] > 0, -1, 1).astype(self.dtype)[:, None]
        blocks = [(jacobian, gaps[near])]
        for clash in self.clearance.clashes(state, self.aim.slack_wl + _FORESIGHT_WL) if state.varies[MOVE] else ():
            rows, depths = self._clash_rows(
                state, replace(clash, depths=clash.depths - _FORESIGHT_WL), jacobian.shape[1]
            )
            blocks.append((rows[depths <= 0], depths[depths <= 0]))
        return self._stacked(state, blocks)

    def _stacked(self, state: Arrangement, blocks: list[tuple[Floats, Floats]]) -> tuple[Floats, Floats]:
        jacobian, residuals = (np.concatenate(parts, dtype=self.dtype) for parts in zip(*blocks, strict=True))
        free = self._free_columns(state)
        jacobian = jacobian[:, : len(free) - 1 + free[-1]] if free[:-1].all() else jacobian[:, free]
        self.work += jacobian.size * (4 * self.frame.order + min(jacobian.shape) // 40) + 2 * _STEP_OVERHEAD
        self.work += min(jacobian.shape) ** 3 // 20
        return jacobian, residuals

    def _references(self, trial: Trial, rows: Indices) -> Floats | float:
        return 1 / trial.state.gain if self.beam_rows is None else abs(trial.fields[self.beam_rows[rows]]) + 1e-20

    def _level_slopes(self, trial: Trial, rows: Indices) -> Floats:
        """Derivatives of the rows' levels, each over the width of its band."""
        count, levels = len(self.upper), trial.levels[rows]
        with_beams = np.concatenate([rows, np.arange(count, count + len(self.samples.beams))])
        slopes = self._slopes(trial.state, with_beams, np.angle(trial.fields[with_beams]))
        slopes, beams = slopes[: len(rows)], slopes[len(rows) :]
        if self.beam_rows is None:
            slopes[:, -1] = levels / trial.state.gain
        else:
            slopes -= levels.astype(self.dtype)[:, None] * (beams[self.samples.beam[rows]] if len(beams) > 1 else beams)
        slopes *= (self.weights[rows] / self._references(trial, rows)).astype(self.dtype)[:, None]
        return slopes

    def _extra_rows(self, trial: Trial, hinge: float, rows: Indices, shares: Floats) -> tuple[Floats, Floats]:
        """An interferer's mean, with the curvature of each |F| in it; or the gain that the beam must keep."""
        fields = trial.fields[rows]
        slope = shares @ self._slopes(trial.state, rows, np.angle(fields))
        if len(rows) == 1:
            return slope[None], np.array([hinge])
        beam = np.array([len(self.upper)])
        slope -= (
            (shares @ abs(fields))
            / abs(trial.fields[beam])
            * self._slopes(trial.state, beam, np.angle(trial.fields[beam]))[0]
        )
        across = self._slopes(trial.state, rows, np.angle(fields) + np.pi / 2) * (not self.frame.paired)
        across *= np.sqrt(hinge * shares / (abs(fields) + 1e-3 * abs(fields).mean()))[:, None]
        return np.r_[slope[None], across], np.r_[hinge, np.zeros(len(rows))]

    def _clash_rows(self, state: Arrangement, clash: Clash, width: int) -> tuple[Floats, Floats]:
        jacobian = clash.jacobian(len(state), self.axes, width)
        return jacobian * (self.aim.stiffness_per_wl * _MOVE_WL), clash.depths * self.aim.stiffness_per_wl

    def _range_rows(self, state: Arrangement, width: int) -> tuple[Floats, Floats]:
        hinges, slopes = self._range_hinges(state)
        elements = np.flatnonzero(hinges)
        jacobian = np.zeros((len(elements), width))
        first = len(self.axes) * len(state) * state.varies[MOVE]
        jacobian[np.arange(len(elements)), first + elements] = slopes[elements] * self._unit(state)
        return jacobian, hinges[elements]

    def advance(self, trial: Trial, step: Floats) -> Trial:
        state = trial.state
        free = self._free_columns(state)
        whole = np.zeros(len(free))
        whole[free] = step
        blocks = iter(whole[:-1].reshape(-1, len(state)))
        moves, tapered, phased = state.varies
        positions, amplitudes, phases, unit = state.positions, state.amplitudes, state.phases, self._unit(state)
        if moves:
            positions = positions.copy()
            for axis in self.axes:
                positions[:, axis] += next(blocks) * _MOVE_WL
        if tapered:
            amplitudes = amplitudes + next(blocks) * unit
            if not abs(amplitudes).max() < _RUNAWAY_AMPLITUDE:
                return replace(trial, cost=np.inf, satisfied=False)
        if phased:
            arcs = next(blocks) * unit
            phases = phases + np.where(state.free[:, PHASE], np.arctan2(arcs, amplitudes), 0)
            amplitudes = np.where(
                state.free[:, AMPLITUDE] & state.free[:, PHASE], np.hypot(amplitudes, arcs), amplitudes
            )
        if self.frame.excitation == "positive":
            amplitudes = abs(amplitudes)
        gain = state.gain * math.exp(min(max(whole[-1], -3), 3))
        return self.evaluate(state.stepped(positions, amplitudes, phases, gain))
