"""Annealing on the shifters' own settings, in rounds: the pressure is set, and a kernel sweeps the cells.

The temperature is whatever gives the wanted share of steps, so it needs no scale. A small surface is swept whole.
On a large one a gradient picks the cells that may step, and only the rows near their knees are followed.
"""

from typing import NamedTuple

import numpy as np

from sparsebeam.formulation.levels import Levels
from sparsebeam.kernels.entries import surface_sweep
from sparsebeam.kernels.switching import USUAL_COST, Switching
from sparsebeam.methods.accelerators.surface.pressure import Look, Pressure
from sparsebeam.methods.accelerators.surface.sums import MOST_STORED
from sparsebeam.methods.run import Clock
from sparsebeam.model.basics.numeric import Complexes, Floats, Indices

_SWEEPS = 8  # of a round on a small surface
_PICKED = 96  # cells of a round on a large one
_MARGIN = 2.0  # steps of a usual cell, within which a row under its knee is followed
_CONTROL = 0.15  # how far the temperature's logarithm moves in a round
_FIRST_HEAT = 0.01  # of the cost


class Schedule(NamedTuple):
    """From start to end: the share of the cells that step in a sweep, by their power; and the knees' depth."""

    rounds: int
    shares: tuple[float, float]
    depths: tuple[float, float]
    learning: float


def is_swept_whole(pressure: Pressure) -> bool:
    return len(pressure.in_beam) * len(pressure.bounds) <= MOST_STORED


class Annealer:
    def __init__(self, pressure: Pressure, bits: int, rng: np.random.Generator) -> None:
        self._pressure, self._rng, self._is_whole = pressure, rng, is_swept_whole(pressure)
        self._step_rad = 2 * np.pi / 2**bits
        self._turns = np.exp(1j * self._step_rad * np.array([1, -1][: min(bits, 2)]))
        self._powers = abs(pressure.in_beam) ** 2
        self._usual_step = abs(self._turns[0] - 1) * np.sqrt(np.square(self._powers).sum() / self._powers.sum())
        self._cells = np.arange(len(self._powers))
        self._prices = np.zeros((len(self._cells), len(self._turns)))
        self._job: Switching | None = None

    def run(self, weights: Complexes, schedule: Schedule, clock: Clock) -> Look:
        """The best look on the way. The schedule is hurried where the clock would cut it short."""
        pressure, seconds, temperature = self._pressure, clock.left, 0.0
        pressure.restart()
        best = look = pressure.look(self._rounded(weights))
        for done in range(schedule.rounds):
            if clock.expired:
                break
            progress = max(done / schedule.rounds, 1 - clock.left / seconds if clock.limited else 0)
            share, depth = (first * (last / first) ** progress for first, last in (schedule.shares, schedule.depths))
            pressure.press(look, depth, schedule.learning)
            cost = float(np.square(pressure.hinges(look.levels)[1]).sum()) + 1e-12
            temperature = temperature or _FIRST_HEAT * cost * share
            weights, stepped = self._round(look, USUAL_COST / cost, temperature)
            temperature *= np.exp(_CONTROL * np.clip(1 - stepped / share, -1, 1))
            look = pressure.look(weights)
            best = look if look.score < best.score else best
        return best._replace(weights=self._rounded(best.weights))

    def _rounded(self, weights: Complexes) -> Complexes:
        return np.exp(1j * self._step_rad * np.round(np.angle(weights) / self._step_rad))

    def _round(self, look: Look, scale: float, temperature: float) -> tuple[Complexes, float]:
        """New weights, and the share of the cells that stepped in each sweep."""
        pressure, levels, sweeps = self._pressure, look.levels, _SWEEPS if self._is_whole else 1
        allowances = temperature * self._rng.standard_exponential((sweeps, *self._prices.shape))
        reward = pressure.reward(levels)
        if self._is_whole:
            cells = self._cells
            if self._job is None:
                self._ratios = self._in_order(levels, np.arange(len(pressure.bounds)))
                self._job = self._job_on(levels, cells, self._ratios)
            job, ratios = self._job, self._ratios
        else:
            cells, near = self._picked(look, reward, allowances[0])
            ratios = self._in_order(levels, near)
            job = self._job_on(levels, cells, ratios)
        fields = np.r_[levels.fields[: pressure.bounds.rows], levels.sizes[pressure.bounds.rows :]][ratios]
        job.real, job.imag = fields.real, fields.imag
        job.knees, job.slopes = pressure.knees[ratios], pressure.slopes[ratios] * np.sqrt(scale)
        beams = levels.fields[pressure.samples.beam_rows]
        job.references = np.r_[beams, levels.references[len(beams) :]]
        job.weights, job.taken, job.reward = look.weights[cells], np.zeros(len(cells)), reward * scale
        job.prices, job.allowances = (
            self._prices[cells] * scale,
            allowances[:, cells].reshape(-1, len(self._turns)) * scale,
        )
        surface_sweep()(job)
        weights = look.weights.copy()
        weights[cells] = job.weights
        if self._is_whole:
            self._prices = job.prices / scale
        return weights, float(job.taken @ self._powers[cells] / self._powers.sum() / sweeps)

    def _picked(self, look: Look, reward: float, allowances: Floats) -> tuple[Indices, Indices]:
        """The cells whose steps come nearest to their allowances, to second order; and the ratios to follow."""
        pressure, levels = self._pressure, look.levels
        changes = look.weights[:, None] * (self._turns - 1)
        by_weights = pressure.gradient(levels, reward)[1]
        open_rows = (opened := pressure.hinges(levels)[0])[opened < pressure.bounds.rows]
        strongest = self._powers.argmax(keepdims=True)
        rates = abs(pressure.sum.columns(strongest, open_rows)[0]) * pressure.slopes[open_rows]
        bend = np.square(rates / levels.reference_of(open_rows)).sum() / 2 / self._powers[strongest]
        prices = (by_weights.conj()[:, None] * changes).real + bend * self._powers[:, None] * abs(changes) ** 2
        surplus = (prices - allowances).min(1)
        cells = np.sort(np.argpartition(surplus, min(_PICKED, len(surplus) - 1))[:_PICKED])
        reach = _MARGIN * self._usual_step / levels.references[0]
        is_near = (levels.values - pressure.knees) * pressure.bounds.sign > -reach
        return self._rng.permutation(cells), np.flatnonzero(is_near)

    def _in_order(self, levels: Levels, ratios: Indices) -> Indices:
        return ratios[np.argsort(_references_of(levels, ratios), kind="stable")]

    def _job_on(self, levels: Levels, cells: Indices, ratios: Indices) -> Switching:
        """Measures of the whole surface, such as its radiated power, are held during a round."""
        pressure, count = self._pressure, len(levels.references)
        on_row = ratios < pressure.bounds.rows
        beams = pressure.samples.beam_rows
        columns = pressure.sum.columns(cells, np.r_[ratios * on_row, beams])
        columns[:, np.flatnonzero(~on_row)] = 0
        return Switching(
            column_real=columns.real[:, : len(ratios)],
            column_imag=columns.imag[:, : len(ratios)],
            starts=_references_of(levels, ratios).searchsorted(np.arange(count + 1)),
            reference_columns=np.c_[columns[:, len(ratios) :], np.zeros((len(cells), count - len(beams)))],
            turns=self._turns,
        )


def _references_of(levels: Levels, ratios: Indices) -> Indices:
    count = len(levels.references)
    return levels.beam[ratios] % count if count > 1 else np.zeros(len(ratios), int)
