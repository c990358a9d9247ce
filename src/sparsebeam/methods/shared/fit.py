"""Several patterns as one least-squares problem: the sum of each one's, over positions that they share."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from sparsebeam.formulation.placing import Placing
from sparsebeam.formulation.unknowns.arranged_field import amplitude_unit
from sparsebeam.formulation.unknowns.arrangement import AMPLITUDE, MOVE, Arrangement
from sparsebeam.formulation.unknowns.shared import SharedArrangement
from sparsebeam.methods.local.fit import LocalFit, Trial
from sparsebeam.methods.run import Clock
from sparsebeam.model.numeric import Floats
from sparsebeam.model.spec import Spec
from sparsebeam.solvers.arrow import ArrowModel
from sparsebeam.solvers.levenberg import Block, minimise


@dataclass(eq=False)
class SharedTrial(Trial):
    """Its levels and hinges are those of the first of its `parts`."""

    parts: list[Trial] = field(default_factory=list)


class SharedFit(LocalFit):
    """A fit for each pattern. Positions are unknowns of them all, and so are amplitudes where those are shared.

    A descent over many patterns can take long, so it ends with the `clock`.
    """

    def __init__(self, spec: Spec, fits: Sequence[LocalFit], clock: Clock) -> None:
        self.spec, self._fits, self._clock, first = spec, fits, clock, fits[0]
        self.samples, self.frame, self.strictness, self.field = (
            first.samples,
            first.frame,
            first.strictness,
            first.field,
        )
        self.level, self.placing, self.least_amplitude = first.level, Placing.of(spec), first.least_amplitude

    @property
    def parts(self) -> Sequence[LocalFit]:
        return self._fits

    @property
    def work(self) -> int:  # type: ignore[override]
        return sum(part.work for part in self.parts)

    def set_level(self, level: float) -> None:
        self.level = level
        for part in self.parts:
            part.set_level(level)

    def split(self, trial: Trial) -> list[tuple[LocalFit, Trial]]:
        assert isinstance(trial, SharedTrial)
        return list(zip(self.parts, trial.parts, strict=True))

    def joined(self, states: Sequence[Arrangement]) -> Arrangement:
        if self.spec.array.shared_amplitudes:
            states = states if self.spec.modifies else [state.normalised() for state in states]
            sizes = SharedArrangement.of(states).amplitudes
            states = [replace(state, amplitudes=np.copysign(sizes, state.amplitudes)) for state in states]
        return self._shared(states)

    def rescaled(self, state: Arrangement) -> Arrangement:
        return self.joined([part.rescaled(own) for part, own in self._own(state)])

    def solve(self, state: Arrangement, steps: int = 150, stall: float = 0.03, rival: float = np.inf) -> Trial:
        return minimise(self, self.evaluate(state), steps, stall, rival, self._model)

    def evaluate(self, state: Arrangement) -> Trial:
        return self._trial([part.evaluate(own) for part, own in self._own(state)])

    def linearise(self, trial: Trial) -> Block:
        """By the shared unknowns alone, of the elements in the trial's own state."""
        blocks = []
        for (part, own), (_, state) in zip(self.split(trial), self._own(trial.state), strict=True):
            own = replace(own, state=state, clashes=own.clashes if trial.clashes else [])
            jacobian, residuals = part.linearise(own)
            blocks.append((jacobian[:, : len(factors := self._factors(part, state))] * factors, residuals))
        return np.concatenate([block[0] for block in blocks]), np.concatenate([block[1] for block in blocks])

    def advance(self, trial: Trial, step: Floats) -> Trial:
        trials, shared = [], self._shared_count(trial.state)
        start = shared
        for part, own in self.split(trial):
            end = start + int(part.field.free_columns(own.state).sum()) - shared
            common = step[:shared] * self._factors(part, own.state)
            state, start = part.field.stepped(own.state, np.concatenate([common, step[start:end]])), end
            if state is None:
                return replace(trial, cost=np.inf, satisfied=False)
            trials.append(part.evaluate(self._with_shared_amplitudes(own.state, state, step[:shared])))
        return self._trial(trials)

    def _model(self, trial: Trial) -> ArrowModel | None:
        if self._clock.expired:
            return None
        blocks, ahead = [], []
        for part, own in self.split(trial):
            factors, block, near = self._factors(part, own.state), part.linearise(own), part.foresee(own)
            for jacobian, _ in (block,) if near is None else (block, near):
                jacobian[:, : len(factors)] *= factors
            blocks.append(block)
            ahead.append(near)
        if not any(jacobian.size for jacobian, _ in blocks):
            return None
        return ArrowModel(blocks, ahead, self._shared_count(trial.state))

    def _own(self, state: Arrangement) -> list[tuple[LocalFit, Arrangement]]:
        return [(part, own.scaled(part.frequency_ratio)) for part, own in zip(self.parts, state.each, strict=True)]

    def _shared(self, states: Sequence[Arrangement]) -> SharedArrangement:
        return SharedArrangement.of([states[0].scaled(1 / self.parts[0].frequency_ratio), *states[1:]])

    def _trial(self, trials: list[Trial]) -> SharedTrial:
        first, cost = trials[0], sum(own.cost for own in trials)
        return SharedTrial(
            self._shared([own.state for own in trials]),
            *(first.levels, first.hinges, first.active, first.residuals),
            cost,
            all(own.satisfied for own in trials),
            [clash for own in trials for clash in own.clashes],
            trials,
        )

    def _moves(self, state: Arrangement) -> int:
        return int(state.free[:, MOVE].sum()) * len(self.field.axes)

    def _shared_count(self, state: Arrangement) -> int:
        return self._moves(state) + int(state.free[:, AMPLITUDE].sum()) * self.spec.array.shared_amplitudes

    def _factors(self, part: LocalFit, own: Arrangement) -> Floats:
        """From the shared unknowns to a part's own: lengths go with its frequency, and amplitudes with their signs."""
        factors = np.full(self._shared_count(own), part.frequency_ratio)
        if self.spec.array.shared_amplitudes:
            factors[self._moves(own) :] = np.copysign(1, own.amplitudes[own.free[:, AMPLITUDE]])
        return factors

    def _with_shared_amplitudes(self, before: Arrangement, after: Arrangement, shared_step: Floats) -> Arrangement:
        """A step across the phase lengthens a free taper, by another amount in each pattern."""
        if not self.spec.array.shared_amplitudes:
            return after
        sizes = abs(before.amplitudes)
        sizes[before.free[:, AMPLITUDE]] += shared_step[self._moves(before) :] * amplitude_unit(before)
        return after.stepped(after.positions, np.copysign(sizes, after.amplitudes), after.phases, after.gain)
