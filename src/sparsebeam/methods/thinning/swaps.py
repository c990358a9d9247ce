"""Tabu search over swaps of one element for one empty site, with every swap priced at once.

The cost is Σ exp(β e) over the highest lobes, where e = |F| - bound |F(beam)| is in units of one element's field.
With the phase of F held, e is linear in each site's field a, so the cost after a swap factorises:

    cost(i out, j in) = Σ exp(β e) exp(-β Re(a_i conj(F) / |F|)) exp(+β Re(a_j conj(F) / |F|))

One matrix product prices all pairs, and the best few are then tried on all rows. The search takes the best swap even
uphill, and leaves both sites alone for a while.
"""

from dataclasses import dataclass

import numpy as np

from sparsebeam.formulation.samples import BEAM_CEILING, Rows, Samples
from sparsebeam.methods.large.problem import GridProblem
from sparsebeam.methods.run import Clock
from sparsebeam.model.numeric import Complexes, Flags, Floats, Indices

_TRIED = 5  # swaps of each step, on all rows
_FAINT = 2.5  # a field this small may turn any way in one swap, so it is priced in four phases
_TOP_SLACK = 5e-4  # the beam's own ceiling cannot be undercut, so it uses a part of the verifier's tolerance
_NO_BOUND = 1e3
_TENURE = (2, 8)  # the range of steps for which a swapped site is left alone
_LOBES = 64  # the fewest of the highest lobes that price a swap


@dataclass(frozen=True, eq=False)
class Table:
    """The fields (sites, rows) of some sites, each row with a bound as a share of the field on its `reference` row.

    `sign` is -1 on floors. Bounds that are `minimized` are multiplied by the level. `unit` is the field of
    one element, and `rest` that of the elements on other sites. `too_close` (sites, sites) marks the pairs
    that cannot both be used.
    """

    fields: Complexes
    bound: Floats
    sign: Floats
    minimized: Flags
    reference: Indices
    unit: float
    rest: Complexes
    too_close: Flags | None = None

    @classmethod
    def of(cls, problem: GridProblem, samples: Samples, sites: Indices) -> "Table":
        positions, references = problem.spec.array.sites, problem.references(samples)
        assert positions is not None
        rows = Rows.joined([samples.rows, references, *(mean.rows for mean in samples.means)])
        places = positions[sites][:, problem.axes] - problem.origin
        phases = (2 * np.pi * places @ problem.offsets(rows.wave).T).astype(np.float32)
        fields = np.empty(phases.shape, np.complex64)
        fields.real, fields.imag = np.cos(phases), np.sin(phases)
        if rows.gain is not None:
            fields *= rows.gain[:, sites].T
        # An interferer counts by its ceilings. The references are columns too, under a bound that nothing reaches.
        bound = np.concatenate(
            [samples.bound, [_NO_BOUND] * len(references), *(mean.ceilings for mean in samples.means)]
        )
        minimized = np.concatenate(
            [
                samples.minimized,
                [False] * len(references),
                *([mean.minimized] * len(mean.rows) for mean in samples.means),
            ]
        )
        extra = (0, len(bound) - len(samples))
        sign = np.where(np.pad(samples.lower, extra) > 0, -1, 1).astype(np.float32)
        on_beam = (bound > BEAM_CEILING) & (sign > 0) & ~minimized
        bound = bound * np.where(on_beam, 1 + _TOP_SLACK, 1) * problem.reference_gain
        unit = 1.0 if references.gain is None else float(abs(references.gain[0]).max())
        reference, rest = len(samples) + np.pad(samples.beam, extra), np.zeros(len(rows), np.complex64)
        return cls(fields, np.minimum(bound, _NO_BOUND).astype(np.float32), sign, minimized, reference, unit, rest)


class Swaps:
    """A search that can be continued. `on` is its present choice among the table's sites.

    `best` is the choice that broke the rows the least, by `least_excess`. When a level is minimised, `level` falls
    to that of each choice that meets all rows, so that only a better one can follow it.
    """

    def __init__(self, table: Table, on: Flags, level: float, sharpness: float, rng: np.random.Generator) -> None:
        self.table, self._sharpness, self._rng = table, np.float32(sharpness / table.unit), rng
        self._by_row = np.ascontiguousarray(table.fields.T)
        self._free_from, self._step = np.zeros(len(on), int), 0
        self._minimizes, self._has_floors = bool(table.minimized.any()), bool((table.sign < 0).any())
        self._reference = table.reference[:1] if np.ptp(table.reference) == 0 else table.reference
        references = table.fields[:, np.unique(table.reference)]
        self._uneven_reference = not np.allclose(references, references[0], atol=1e-3 * table.unit)
        self._aim_at(level)
        self.restart(on)

    def restart(self, on: Flags) -> None:
        self.on, self.best, self.least_excess = on.copy(), on.copy(), np.inf
        self._field = self.table.rest + self.table.fields[on].sum(0)
        self._excess = self._excesses(self._field)
        self._note()

    def run(self, steps: int, clock: Clock, until_met: bool = False) -> None:
        self._field = self.table.rest + self.table.fields[self.on].sum(0)
        for step, tenures in enumerate(self._rng.integers(*_TENURE, (steps, 2))):
            if (until_met and self.least_excess <= 0) or (step % 32 == 31 and clock.expired):
                return
            self._step += 1
            if (swap := self._best_swap()) is not None:
                self.on[swap] = False, True
                self._free_from[swap] = self._step + np.minimum(tenures, len(self.on) // 8) + 1
                self._note()

    def drop(self) -> None:
        """Start again from the best choice, less the element that it misses the least."""
        self.restart(self.best)
        used, on = np.flatnonzero(self.on), self.on.copy()
        on[used[self._costs(self._excesses(self._field - self.table.fields[used])).argmin()]] = False
        self.restart(on)

    def _aim_at(self, level: float) -> None:
        self.level = level
        self._bound = self.table.bound * np.where(self.table.minimized, level, 1).astype(np.float32)

    def _excesses(self, fields: Complexes) -> Floats:
        levels = abs(fields)
        excess = levels - self._bound * levels[..., self._reference]
        return excess * self.table.sign if self._has_floors else excess

    def _costs(self, excesses: Floats) -> Floats:
        top = excesses.max(-1, keepdims=True)
        spread = np.exp(np.maximum(self._sharpness * (excesses - top), -30))
        return top[..., 0] + np.log(spread.sum(-1)) / self._sharpness

    def _note(self) -> None:
        worst = float(self._excess.max())
        if worst < self.least_excess:
            self.best, self.least_excess = self.on.copy(), worst
        if worst <= 0 and self._minimizes:
            table, levels = self.table, abs(self._field)
            shares = levels / (table.bound * levels[table.reference] + 1e-30)
            self.best, self.least_excess = self.on.copy(), 0.0
            self._aim_at(float(shares[table.minimized].max()) * (1 - 1e-4))
            self._excess = self._excesses(self._field)

    def _best_swap(self) -> Indices | None:
        """Make the best swap that is allowed in the field, and return its sites: the one out, and the one in."""
        table, free = self.table, self._free_from <= self._step
        used, empty = np.flatnonzero(self.on & free), np.flatnonzero(~self.on & free)
        if not len(used) or not len(empty):
            return None
        scores, pulls = self._linearised()
        prices = np.exp(-pulls[:, used]).T @ (np.exp(pulls[:, empty]) * scores[:, None])
        if table.too_close is not None:
            neighbours = table.too_close[self.on].sum(0)[empty]
            prices[neighbours > table.too_close[np.ix_(used, empty)]] = np.inf
        partners = prices.argmin(0)
        cheapest = prices[partners, np.arange(len(empty))]
        tried = np.argsort(cheapest)[:_TRIED]
        tried = tried[np.isfinite(cheapest[tried])]
        if not len(tried):
            return None
        out, into = used[partners[tried]], empty[tried]
        fields = self._field + table.fields[into] - table.fields[out]
        excesses = self._excesses(fields)
        worst = excesses.max(1)
        pick = worst.argmin() if worst.min() < min(self.least_excess, 0) else self._costs(excesses).argmin()
        self._field, self._excess = fields[pick], excesses[pick]
        return np.array([out[pick], into[pick]])

    def _linearised(self) -> tuple[Floats, Floats]:
        """exp(β e) on the highest lobes, and β times each site's contribution to their e."""
        table, excess = self.table, self._excess
        tops = np.ones(len(excess), bool)
        if len(excess) > 4 * _LOBES:
            tops[1:] = excess[1:] >= excess[:-1]
            tops[:-1] &= excess[:-1] >= excess[1:]
        rows = np.flatnonzero(tops)
        most = max(_LOBES, len(rows) // 4)
        if len(rows) > most:
            rows = rows[np.argpartition(excess[rows], -most)[-most:]]
        field, excess = self._field[rows], excess[rows]
        levels = abs(field)
        phasors = (field.conj() + 1e-12) / (levels + 1e-12) * table.sign[rows]
        faint = np.flatnonzero((levels < _FAINT * table.unit) & (table.sign[rows] > 0))
        if len(faint):
            rows = np.concatenate([rows, *[rows[faint]] * 3])
            excess = np.concatenate([excess, *(excess[faint] - fall * levels[faint] for fall in (1, 2, 1))])
            phasors = np.concatenate([phasors, *(phasors[faint] * turn for turn in (1j, -1, -1j))])
        pulls = (self._by_row[rows] * (self._sharpness * phasors)[:, None]).real
        if self._uneven_reference:
            beams = self._field[table.reference[rows]]
            share = self._sharpness * table.sign[rows] * self._bound[rows] * beams.conj() / (abs(beams) + 1e-12)
            pulls = np.clip(pulls - (self._by_row[table.reference[rows]] * share[:, None]).real, -30, 30)
        return np.exp(np.maximum(self._sharpness * (excess - excess.max()), -30)), pulls
