"""Tabu search over swaps of one element for one empty site, with every swap priced at once.

The cost is Σ exp(β e) over the highest lobes, where e = |F| - bound |F(beam)| is in units of one element's field.
For a requirement, e is how far the beam's field falls short of what its measure needs. With the phase of F held,
e is linear in each site's field a, so the cost after a swap factorises:

    cost(i out, j in) = Σ exp(β e) exp(-β Re(a_i conj(F) / |F|)) exp(+β Re(a_j conj(F) / |F|))

One matrix product prices all pairs, and the best few are then tried on all rows. The search takes the best swap even
uphill, and leaves both sites alone for a while.
"""

import numpy as np

from sparsebeam.formulation.choices import barred_swaps, removable
from sparsebeam.formulation.elements import Elements
from sparsebeam.formulation.hinges import Bounds
from sparsebeam.formulation.levels import Levels
from sparsebeam.methods.accelerators.thinning.table import Table
from sparsebeam.methods.run import Clock
from sparsebeam.model.basics.numeric import Flags, Floats, Indices

_TRIED = 5  # swaps of each step, on all rows
_FAINT = 2.5  # a field this small may turn any way in one swap, so it is priced in four phases
_TOP_SLACK = 5e-4  # the beam's own ceiling cannot be undercut, so it uses a part of the verifier's tolerance
_NO_BOUND = 1e3
_EVEN = 1e-3  # of an element's field
_LEVEL_GAIN = 1e-4  # the share by which a choice must beat the last level
_LEAST_EXPONENT = -30  # keeps single precision from underflow
_TENURE = (2, 8)  # the range of steps for which a swapped site is left alone
_LOBES = 64  # the fewest of the highest lobes that price a swap


class Swaps:
    """A search that can be continued. `on` is its present choice among the table's sites.

    `best` is the choice that broke the rows the least, by `least_excess`. When a level is minimised, `level` falls
    to that of each choice that meets all rows, so that only a better one can follow it.
    """

    def __init__(self, table: Table, on: Flags, level: float, sharpness: float, rng: np.random.Generator) -> None:
        self.table, self._sharpness, self._rng = table, np.float32(sharpness / table.unit), rng
        fixed = table.board.is_fixed(table.elements.positions_wl[: len(on)])
        self._free_from, self._step = np.where(fixed, np.inf, 0), 0
        self._bounds = bounds = Bounds.of(table.samples, len(table.elements.tapers))
        self._minimizes, self._rows = bool(bounds.minimized.any()), bounds.rows
        self._stated = np.minimum(bounds.bound * np.where(bounds.on_beam, 1 + _TOP_SLACK, 1), _NO_BOUND)
        beams = table.fields[:, table.samples.beam_rows]
        # Most often every site adds the same to the one reference, which no swap can then change.
        self._is_plain = not table.samples.measures and np.allclose(beams, beams[0], atol=_EVEN * table.unit)
        self._aim_at(level)
        self.restart(on)

    def restart(self, on: Flags) -> None:
        self.on, self.best, self.least_excess = on.copy(), on.copy(), np.inf
        self._field = self.table.rest + self.table.fields[on].sum(0)
        self._excess = self._excesses(self._levels())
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
        order = np.argsort(self._costs(self._excesses(self._levels_after(used, None))), kind="stable")
        on[used[removable(self.table.board, self.table.taken(on), order, moves=False)[:1]]] = False
        self.restart(on)

    def _aim_at(self, level: float) -> None:
        self.level = level
        bounds = self._bounds
        self._bound = (self._stated * np.where(bounds.minimized, level, 1)).astype(np.float32)
        self._factor = np.where(bounds.on_row, bounds.sign, 1 / self._bound).astype(np.float32)

    def _levels(self) -> Levels:
        return Levels(self.table.samples, self._field, lambda: self.table.fed(self.on))

    def _levels_after(self, out: Indices, into: Indices | None) -> Levels:
        """For each of several swaps, or removals."""
        table = self.table

        def fed() -> Elements:
            sites = np.arange(len(self.on))
            kept = self.on & (sites != out[:, None])
            return table.fed(kept if into is None else kept | (sites == into[:, None]))

        fields = self._field - table.fields[out]
        return Levels(table.samples, fields if into is None else fields + table.fields[into], fed)

    def _excesses(self, levels: Levels) -> Floats:
        return (levels.sizes - self._bound * levels.reference_of()) * self._factor

    def _costs(self, excesses: Floats) -> Floats:
        top = excesses.max(-1, keepdims=True)
        spread = np.exp(np.maximum(self._sharpness * (excesses - top), _LEAST_EXPONENT))
        return top[..., 0] + np.log(spread.sum(-1)) / self._sharpness

    def _note(self) -> None:
        worst = float(self._excess.max())
        if worst < self.least_excess:
            self.best, self.least_excess = self.on.copy(), worst
        if worst <= 0 and self._minimizes:
            levels = self._levels()
            self.best, self.least_excess = self.on.copy(), 0.0
            self._aim_at(float((levels.values / self._stated)[self._bounds.minimized].max()) * (1 - _LEVEL_GAIN))
            self._excess = self._excesses(levels)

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
        if table.board.widest_gap_wl is not None:
            among_taken, places = np.cumsum(self.on)[used] - 1, table.elements.positions_wl[empty]
            prices[barred_swaps(table.board, table.taken(self.on), among_taken, places)] = np.inf
        partners = prices.argmin(0)
        cheapest = prices[partners, np.arange(len(empty))]
        tried = np.argsort(cheapest)[:_TRIED]
        tried = tried[np.isfinite(cheapest[tried])]
        if not len(tried):
            return None
        out, into = used[partners[tried]], empty[tried]
        levels = self._levels_after(out, into)
        excesses = self._excesses(levels)
        worst = excesses.max(1)
        pick = worst.argmin() if worst.min() < min(self.least_excess, 0) else self._costs(excesses).argmin()
        self._field, self._excess = levels.fields[pick], excesses[pick]
        return np.array([out[pick], into[pick]])

    def _linearised(self) -> tuple[Floats, Floats]:
        """exp(β e) on the highest lobes, and β times each site's contribution to their e."""
        table, excess = self.table, self._excess[: self._rows]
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
        phasors = (field.conj() + 1e-12) / (levels + 1e-12) * self._factor[rows]
        faint = np.flatnonzero((levels < _FAINT * table.unit) & (self._factor[rows] > 0))
        if len(faint):
            rows = np.concatenate([rows, *[rows[faint]] * 3])
            excess = np.concatenate([excess, *(excess[faint] - fall * levels[faint] for fall in (1, 2, 1))])
            phasors = np.concatenate([phasors, *(phasors[faint] * turn for turn in (1j, -1, -1j))])
        pulls = (table.by_row[rows] * (self._sharpness * phasors)[:, None]).real
        if not self._is_plain:
            now, required = self._levels(), np.arange(self._rows, len(self._bound))
            required = np.sort(required[np.argsort(-self._excess[required])[:_LOBES]])
            rows, excess = np.r_[rows, required], np.r_[excess, self._excess[required]]
            factors = self._sharpness * self._factor[rows, None]
            pulls = np.concatenate([pulls, *now.measure_slopes(required, table)])
            pulls[len(pulls) - len(required) :] *= factors[len(pulls) - len(required) :]
            pulls -= factors * self._bound[rows, None] * now.reference_slopes(table)[self._bounds.beam[rows]]
            pulls = np.clip(pulls, _LEAST_EXPONENT, -_LEAST_EXPONENT)
        return np.exp(np.maximum(self._sharpness * (excess - excess.max()), _LEAST_EXPONENT)), pulls
