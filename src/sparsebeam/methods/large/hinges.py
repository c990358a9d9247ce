"""The cost of a pattern: squared hinges on its levels, drawn a little inside every bound."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from sparsebeam.formulation.samples import BEAM_CEILING
from sparsebeam.methods.large.field import GridField
from sparsebeam.model.numeric import Complexes, Floats, Indices

_NEAR_BEAM = 0.3  # of the reach; nearer rows move little with the elements, and weigh more to make up for it


@dataclass(frozen=True, eq=False)
class Standing:
    """How a pattern stands against its rows, the interferers last.

    `excess` is the share of its band by which each is broken, and `overshoot` the share of its bound.
    `pressure` is the cost's slope by each excess. `reference` is the |F| of 0 dB.
    """

    excess: Floats
    overshoot: Floats
    pressure: Floats
    reference: float


class Hinges:
    """C = Σ (weight (excess + inset)₊)² / 2, with excess = ±(|F| / |F(beam)| - bound) / band.

    `level` is the bound of the rows to minimise. `emphasis` weighs each of the specification's limits, then each
    interferer, and last the ceiling over the view.
    """

    def __init__(self, pattern: GridField, inset: float, level: float, emphasis: Floats) -> None:
        samples, problem = pattern.samples, pattern.problem
        self._pattern, means = pattern, samples.means
        floor = np.isinf(samples.upper)
        mean_bounds = [mean.upper for mean in means]
        self.minimized = np.r_[samples.minimized, np.array([mean.minimized for mean in means], bool)]
        self.limit = np.r_[samples.limit, len(problem.spec.limits) + np.arange(len(means))]
        factor = np.where(self.minimized, level, 1.0)
        self.bound = np.r_[samples.bound, mean_bounds] * factor
        self.band = np.r_[np.where(floor, -samples.scale, samples.scale), mean_bounds] * factor
        self.inset = inset * ((self.bound < BEAM_CEILING) | (self.band < 0))
        self._offsets = problem.offsets(np.vstack([samples.rows.wave, *(mean.rows.wave.mean(0) for mean in means)]))
        # A deep null in full proportion would make the cost too stiff for a gradient method.
        typical = level if problem.spec.minimizes else problem.sizing.level
        self.weight = emphasis[self.limit] * np.sqrt(np.minimum(abs(self.band) / typical, 1))
        if problem.moves and not problem.tapered:
            distance = np.sqrt((self._offsets**2).sum(1)) / (_NEAR_BEAM * problem.sizing.reach)
            self.weight /= np.sqrt(np.clip(distance, 0.02, 1))
        self._knee = (self.bound - self.inset * self.band).astype(np.float32)
        self._stiffness = (self.weight / self.band) ** 2
        self._floors = np.flatnonzero(self.band < 0)
        self._beam = np.r_[samples.beam, np.zeros(len(means), int)]
        ends = np.cumsum([len(samples), len(problem.references(samples)), *(len(mean.rows) for mean in means)])
        self._references, *self._spreads = (np.arange(start, end) for start, end in pairwise(ends))
        self._gain = problem.reference_gain

    def _levels(self, values: Complexes) -> tuple[Floats, Floats]:
        """The |F| of each 0 dB, and the level of each row and interferer."""
        fields, samples = abs(values), self._pattern.samples
        references = np.maximum(fields[self._references] * self._gain, 1e-12)
        levels = fields[: len(samples)]
        if samples.means:
            means = [mean.density @ fields[rows] for mean, rows in zip(samples.means, self._spreads, strict=True)]
            levels = np.r_[levels, means]
        return references, levels / (references[0] if len(references) == 1 else references[self._beam])

    def __call__(self, values: Complexes) -> tuple[float, Indices, Complexes]:
        """The cost, the values that it depends on, and its slopes by those."""
        references, levels = self._levels(values)
        broken = levels > self._knee
        broken[self._floors] ^= True
        rows, samples = np.flatnonzero(broken), self._pattern.samples
        levels, beams = levels.take(rows), self._beam.take(rows)
        beyond = levels - self._knee.take(rows)
        pull = self._stiffness.take(rows) * beyond
        cost, split = float(pull @ beyond) / 2, np.searchsorted(rows, len(samples))
        pull /= references.take(beams)
        means = rows[split:] - len(samples)
        by_field = [pull[:split], -self._gain * np.bincount(beams, pull * levels, len(references))]
        by_field += [each * samples.means[mean].density for each, mean in zip(pull[split:], means, strict=True)]
        rows = np.concatenate([rows[:split], self._references, *(self._spreads[mean] for mean in means)])
        used = values.take(rows)
        return cost, rows, used * (np.concatenate(by_field, dtype=used.real.dtype) / (abs(used) + 1e-12))

    def standing(self, values: Complexes) -> Standing:
        references, levels = self._levels(values)
        excess = (levels - self.bound) / self.band
        pressure = self.weight**2 * np.maximum(excess + self.inset, 0)
        return Standing(excess, excess * abs(self.band) / self.bound, pressure, float(references[0]))

    def curvatures(self, standing: Standing) -> tuple[float, float]:
        """Typical second derivatives of the cost by one weight, and by one coordinate of a unit element."""
        share = self._stiffness * np.where(standing.pressure > 0, 1, 0.01) / (2 * standing.reference**2)
        by_position = float(share @ (self._offsets**2).mean(1)) * (2 * np.pi) ** 2
        return max(float(share.sum()), 1e-12), by_position + 1e-12
