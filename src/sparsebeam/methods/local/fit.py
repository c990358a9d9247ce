"""An arrangement as least squares: Σ hinge² over the limits, the board and the dynamic range."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from sparsebeam.formulation.excitation import least_amplitude
from sparsebeam.formulation.hinges import Bounds, Hinges
from sparsebeam.formulation.levels import Levels
from sparsebeam.formulation.placing import Placing
from sparsebeam.formulation.requirement import Elements
from sparsebeam.formulation.rows import Rows
from sparsebeam.formulation.samples import VIEW, Samples
from sparsebeam.formulation.unknowns.arranged_field import MOVE_WL, ArrangedField, ArrangedUnknowns, amplitude_unit
from sparsebeam.formulation.unknowns.arrangement import AMPLITUDE, MOVE, Arrangement, Frame
from sparsebeam.formulation.unknowns.clearance import Clash, Clearance, Clearances
from sparsebeam.model.numeric import Complexes, Floats, Indices
from sparsebeam.model.spec import Spec
from sparsebeam.solvers.levenberg import Block, minimise

_SINGLE_PRECISION_FLOOR = 1e-3  # levels below -60 dB need double precision
_STEP_OVERHEAD = 60_000  # the fixed cost of an evaluation, in terms of the sum
_RANGE_WEIGHT = 5.0
_FORESIGHT_WL = 0.03
_TYPICAL_QUANTILE = 0.75  # of the bands, against which one counts as narrow
_DEEP = 0.1  # of the typical band: a ceiling below this is a null, which any long step would leave
_RESTING_WEIGHT = 0.2  # holds a deep row that is met where it is
_LEAST_BEND = 0.03  # and this holds its phase
_USABLE_INSET = 0.7  # the share of its inset by which a hinge may stay open
_TIGHT_INSET = 0.25  # the same for a ratio that has no inset of its own, and for the dynamic range
_LEVEL_SLACK, _PEAK_SLACK = 3e-4, 1.5e-4  # of its bound, the most for a minimised ratio, and for the peak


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


class _Targets(NamedTuple):
    """The hinges, how far each may stay open, and the rows that are `deep`, or that may be the peak."""

    hinges: Hinges
    allowance: Floats
    deep: Indices
    peaks: Indices


@dataclass(eq=False)
class Trial:
    """An arrangement with its levels, and the `residuals` of the ratios in `active`."""

    state: Arrangement
    levels: Levels
    hinges: Hinges
    active: Indices
    residuals: Floats
    cost: float
    satisfied: bool
    clashes: list[Clash] = field(default_factory=list)


class LocalFit:
    """The samples of one frame. `level` is what ratios to minimise must stay under; `work` counts terms summed."""

    frequency_ratio = 1.0  # of its pattern, over the frequency at which a search states its positions

    def __init__(self, spec: Spec, samples: Samples, frame: Frame, strictness: Strictness, level: float = 1.0) -> None:
        self.spec, self.samples, self.frame, self.strictness = spec, samples, frame, strictness
        self._pinned = samples.pinned(Rows.of(spec, np.zeros((1, 3)), np.eye(3)[2:]))
        deep = samples.upper.min(initial=1.0) < _SINGLE_PRECISION_FLOOR or level < 3 * _SINGLE_PRECISION_FLOOR
        dtype = np.float64 if deep or any(len(measure.rows) for measure in samples.measures) else np.float32
        self.field = ArrangedField(spec, self._pinned.all_rows, frame, dtype, None if spec.beam else len(samples))
        self.placing = Placing.of(spec)
        self.clearances: Clearances = Clearance(spec)
        self.least_amplitude = 0.0 if spec.modifies else least_amplitude(spec)
        self.work = 0
        self.set_level(level)

    def set_level(self, level: float) -> None:
        self.level = level
        self._by_ratios: dict[int, _Targets] = {}

    @property
    def parts(self) -> Sequence["LocalFit"]:
        """One for each pattern."""
        return (self,)

    @property
    def row_count(self) -> int:
        return sum(len(part.samples) for part in self.parts)

    def split(self, trial: Trial) -> list[tuple["LocalFit", Trial]]:
        return [(self, trial)]

    def joined(self, states: Sequence[Arrangement]) -> Arrangement:
        """From one arrangement for each of `parts`, in its own wavelengths."""
        return states[0]

    @property
    def row_weights(self) -> Floats:
        """What each row's level is multiplied by in its hinge."""
        return abs(self._targets(1).hinges.slope[: len(self.samples)])

    def solve(self, state: Arrangement, steps: int = 150, stall: float = 0.03, rival: float = np.inf) -> Trial:
        return minimise(self, self.evaluate(state), steps, stall, rival)

    def evaluate(self, state: Arrangement) -> Trial:
        strictness, state = self.strictness, self.clearances.settled(state)
        self.work += self._work_of(state) + _STEP_OVERHEAD
        levels = Levels(self._pinned, self.field.values(state), lambda: self.field.elements(state))
        hinges, allowance, _, peaks = self._targets(levels.element_count)
        active, residuals = hinges.opened(levels)
        if len(peaks):  # without a beam the ceiling is the peak itself, which some row must reach
            top = peaks[(levels.values[peaks] / hinges.knee[peaks]).argmax()]
            if (shortfall := (levels.values[top] - hinges.knee[top]) * hinges.slope[top]) < 0:
                place = active.searchsorted(top)
                active = np.concatenate([active[:place], [top], active[place:]])
                residuals = np.concatenate([residuals[:place], [shortfall], residuals[place:]])
        satisfied = bool((abs(residuals) <= allowance[active]).all())
        trial = Trial(state, levels, hinges, active, residuals, float(residuals @ residuals), satisfied)
        trial.clashes = self.clearances.clashes(state, strictness.slack_wl)
        allowed_wl = strictness.slack_wl + strictness.laxity / strictness.stiffness_per_wl
        for clash in trial.clashes:
            trial.cost += strictness.stiffness_per_wl**2 * float(clash.depths @ clash.depths)
            trial.satisfied &= bool(clash.depths.max() <= allowed_wl)
        if self.least_amplitude:
            outside = self._range_hinges(state)[0]
            trial.cost += float(outside @ outside)
            trial.satisfied &= bool(abs(outside).max() <= _TIGHT_INSET * strictness.inset * _RANGE_WEIGHT)
        return trial

    def _work_of(self, state: Arrangement) -> int:
        return len(self.field.rows) * len(state) * self.frame.order * (2 - self.frame.paired)

    def costs(self, fields: Complexes, elements: Callable[[], Elements]) -> Floats:
        """The cost, less that of the board, of each of K ways to feed one array, from fields (K, rows)."""
        if (peak_row := self.field.peak_row) is not None:
            fields[:, peak_row] = abs(fields[:, :peak_row]).max(1)
        levels = Levels(self._pinned, fields, elements)
        self.work += 5 * fields.size + _STEP_OVERHEAD
        return self._targets(levels.element_count).hinges.costs(levels)

    def rescaled(self, state: Arrangement) -> Arrangement:
        """With amplitudes up to 1 and, without a beam, a peak of 1."""
        if self.spec.modifies:
            return state
        state = state.normalised()
        if self.spec.beam:
            return replace(state, gain=1.0)
        samples = self.samples
        sizes = self.evaluate(state).levels.sizes[: len(samples)] / np.where(samples.limit == VIEW, samples.upper, 1)
        return replace(state, gain=1 / (float(sizes.max()) or 1.0))

    def least_amplitudes(self, state: Arrangement) -> Floats:
        return np.full(len(state), self.least_amplitude)

    def linearise(self, trial: Trial) -> Block:
        state, levels, hinges = trial.state, trial.levels, trial.hinges
        unknowns, deep = ArrangedUnknowns(self.field, state), self._targets(levels.element_count).deep
        blocks = [(self._hinge_slopes(trial, trial.active), trial.residuals)]
        if not self.frame.paired:  # else F is real, and cannot turn
            blocks += self._bends(trial, unknowns, deep)
        if len(deep) and len(resting := deep[levels.values[deep] <= hinges.knee[deep]]):
            blocks.append((_RESTING_WEIGHT * self._hinge_slopes(trial, resting), np.zeros(len(resting))))
        width = blocks[0][0].shape[1]
        blocks += [self._clash_rows(state, clash, width) for clash in trial.clashes if state.varies[MOVE]]
        if self.least_amplitude and state.varies[AMPLITUDE]:
            blocks.append(self._range_rows(state, width))
        return self._stacked(state, blocks)

    def foresee(self, trial: Trial) -> Block | None:
        if not self.strictness.foresight:
            return None
        state, gaps = trial.state, trial.hinges.residuals(trial.levels)
        near = np.flatnonzero((gaps > -self.strictness.foresight) & (gaps <= 0))
        blocks = [(self._hinge_slopes(trial, near), gaps[near])]
        slack_wl, width = self.strictness.slack_wl + _FORESIGHT_WL, blocks[0][0].shape[1]
        for clash in self.clearances.clashes(state, slack_wl) if state.varies[MOVE] else ():
            rows, depths = self._clash_rows(state, replace(clash, depths=clash.depths - _FORESIGHT_WL), width)
            blocks.append((rows[depths <= 0], depths[depths <= 0]))
        return self._stacked(state, blocks)

    def advance(self, trial: Trial, step: Floats) -> Trial:
        state = self.field.stepped(trial.state, step)
        return replace(trial, cost=np.inf, satisfied=False) if state is None else self.evaluate(state)

    def _targets(self, elements: int) -> _Targets:
        if elements not in self._by_ratios:
            strictness, bounds = self.strictness, Bounds.of(self.samples, elements, self.level)
            is_peak = bounds.against_beam & (self.spec.beam is None) & (bounds.sign > 0)
            is_peak &= (bounds.group == VIEW) | (abs(bounds.bound - 1) < 1e-9)
            inset = np.where(bounds.minimized | is_peak, 0, strictness.inset)
            bands = bounds.band[bounds.group >= 0]
            typical = np.quantile(bands, _TYPICAL_QUANTILE) if len(bands) else 0.0
            is_ceiling = bounds.on_row & (bounds.sign > 0)
            softened = np.minimum(strictness.softness * typical, bounds.bound / strictness.inset)
            weight = np.where(is_ceiling, bounds.band / np.maximum(bounds.band, softened), 1)
            slack = np.where(bounds.minimized, _LEVEL_SLACK, _PEAK_SLACK) * bounds.bound / bounds.band
            usable = np.where(inset > 0, _USABLE_INSET * inset, np.minimum(_TIGHT_INSET * strictness.inset, slack))
            self._by_ratios[elements] = _Targets(
                Hinges(bounds, inset, weight),
                np.maximum(usable * weight, strictness.laxity),
                np.flatnonzero(is_ceiling & (bounds.bound < _DEEP * typical)),
                np.flatnonzero(is_peak),
            )
        return self._by_ratios[elements]

    def _hinge_slopes(self, trial: Trial, ratios: Indices) -> Floats:
        slopes = trial.levels.slopes(ratios, ArrangedUnknowns(self.field, trial.state))
        slopes *= trial.hinges.slope[ratios, None].astype(slopes.dtype)
        return slopes

    def _bends(self, trial: Trial, unknowns: ArrangedUnknowns, deep: Indices) -> list[Block]:
        """|F| curves across its own phase, sharply so in a null, on a row far too high, and in a measure's mean."""
        levels, hinges, tables = trial.levels, trial.hinges, []
        broken = trial.active[: trial.active.searchsorted(hinges.bounds.rows)]
        bent = broken[levels.values[broken] > 2 * hinges.knee[broken]]
        if len(bent := np.union1d(bent, deep) if len(deep) else bent):
            shares = np.maximum(1 - hinges.knee[bent] / (levels.values[bent] + 1e-30), _LEAST_BEND)
            tables.append(levels.turning_slopes(bent, unknowns) * (np.sqrt(shares) * hinges.slope[bent])[:, None])
        if len(broken) < len(trial.active):
            rows, bends = levels.bends(trial.active, trial.residuals * hinges.slope[trial.active])
            tables.append(unknowns.along(rows, np.angle(levels.fields[rows]) + np.pi / 2) * np.sqrt(bends)[:, None])
        return [(table, np.zeros(len(table))) for table in tables]

    def _range_hinges(self, state: Arrangement) -> tuple[Floats, Floats]:
        """Amplitudes outside [least, 1], and the derivatives of that."""
        least = self.least_amplitudes(state)
        inset = np.minimum(_TIGHT_INSET * self.strictness.inset, (1 - least) / 3)
        sizes, low = abs(state.amplitudes), least * (1 + inset)
        weights = _RANGE_WEIGHT / np.where(sizes < low, low, 1) * (state.free[:, AMPLITUDE] & (least > 0))
        return (sizes - np.clip(sizes, low, 1 - inset)) * weights, np.where(state.amplitudes < 0, -weights, weights)

    def _range_rows(self, state: Arrangement, width: int) -> Block:
        hinges, slopes = self._range_hinges(state)
        elements = np.flatnonzero(hinges)
        jacobian = np.zeros((len(elements), width))
        first = len(self.field.axes) * len(state) if state.varies[MOVE] else 0
        jacobian[np.arange(len(elements)), first + elements] = slopes[elements] * amplitude_unit(state)
        return jacobian, hinges[elements]

    def _clash_rows(self, state: Arrangement, clash: Clash, width: int) -> Block:
        stiffness = self.strictness.stiffness_per_wl
        return clash.jacobian(len(state), self.field.axes, width) * (stiffness * MOVE_WL), clash.depths * stiffness

    def _stacked(self, state: Arrangement, blocks: list[Block]) -> Block:
        jacobian, residuals = (np.concatenate(parts, dtype=self.field.dtype) for parts in zip(*blocks, strict=True))
        free = self.field.free_columns(state)
        jacobian = jacobian[:, : len(free) - 1 + free[-1]] if free[:-1].all() else jacobian[:, free]
        # The sines of the rows, the normal equations, and their factors.
        self.work += jacobian.size * (4 * self.frame.order + min(jacobian.shape) // 40) + 2 * _STEP_OVERHEAD
        self.work += min(jacobian.shape) ** 3 // 20
        return jacobian, residuals
