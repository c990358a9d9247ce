"""Cone programs with many rows and columns, of which few matter at the optimum.

With F = A x for complex, real or non-negative x, and a level t:

    minimise    Σ costs |x| + level_cost t + ridge ‖x‖²
    subject to  |gain F[row] − centre| ≤ bound + slack t + Re(lean F[reference])    for each of `limits`
                density @ |F[rows]| ≤ bound + slack t                               for each of `sums`
                ‖F[rows]‖₂ ≤ bound + slack t + Re(lean F[reference])                for each of `balls`
                F[row] = value                                                      for each of `fixed`
                t ≥ least_level

A minimax has no costs. A weighted l1 norm with slack on its limits and a high `level_cost` always has a solution,
and t > 0 tells by how much it misses. A limit with no gain is a linear inequality.

Each round solves on a working set, then adds the limits that are broken and the columns that the multipliers
price above their cost. Pass the last solution as `start` to carry both sets to a similar program. Sums,
balls and fixed rows are in every round.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields
from functools import cached_property
from typing import Literal, Protocol

import numpy as np
from numpy.typing import ArrayLike

from sparsebeam.model.basics.numeric import Complexes, Flags, Floats, Indices
from sparsebeam.solvers.dense_program import (
    Bands,
    DenseBall,
    DenseProgram,
    DenseSolution,
    Operator,
    Status,
    Tail,
    WarmStart,
)
from sparsebeam.solvers.interior_point import interior_point, solve_dense

_MOST_ROUNDS = 80
_FEWEST_ENTERING = 60
_IDLE_ROOM = 0.3  # a limit with this share of its unit to spare leaves the working set
_IDLE_PRICE = 0.97  # and so does a column that is priced below this share of its cost
_BLOCK_ENTRIES = 1_000_000


class Matrix(Protocol):
    """A, which need never exist as a whole."""

    @property
    def shape(self) -> tuple[int, int]: ...

    def block(self, rows: Indices, columns: Indices) -> Complexes: ...

    def times(self, x: Complexes) -> Complexes: ...


@dataclass(frozen=True, eq=False)
class Dense:
    entries: Complexes

    @property
    def shape(self) -> tuple[int, int]:
        return self.entries.shape[0], self.entries.shape[1]

    def block(self, rows: Indices, columns: Indices) -> Complexes:
        return self.entries[np.ix_(rows, columns)]

    def times(self, x: Complexes) -> Complexes:
        return self.entries @ x


@dataclass(frozen=True, eq=False)
class Limits:
    """Violations are measured in `unit`. Of the limits in one `cluster`, which are alike, one enters per round."""

    row: Indices
    bound: Floats
    unit: Floats
    gain: Floats
    centre: Complexes
    slack: Floats
    lean: Complexes
    reference: Indices
    cluster: Indices

    @classmethod
    def on(cls, rows: ArrayLike, bound: ArrayLike, **given: ArrayLike) -> "Limits":
        """|F[rows]| ≤ bound, unless other fields are given. Numbers stand for every row."""
        rows = np.asarray(rows, int)  # also when there are none
        values = {"unit": 1.0, "gain": 1.0, "centre": 0.0, "slack": 0.0, "lean": 0.0, "reference": 0, "cluster": rows}
        values |= {"row": rows, "bound": bound, **given}
        return cls(**{key: np.broadcast_to(np.asarray(value), np.shape(rows)) for key, value in values.items()})

    @staticmethod
    def joined(parts: "list[Limits]") -> "Limits":
        return Limits(*(np.concatenate([getattr(part, entry.name) for part in parts]) for entry in fields(Limits)))

    def take(self, kept: Indices) -> "Limits":
        return Limits(*(getattr(self, entry.name)[kept] for entry in fields(self)))

    def excess(self, values: Complexes, level: float) -> Floats:
        room = self.bound + self.slack * level + (self.lean * values[self.reference]).real
        return (abs(self.gain * values[self.row] - self.centre) - room) / self.unit


@dataclass(frozen=True, eq=False)
class Sum:
    rows: Indices
    density: Floats
    bound: float
    slack: float = 0.0


@dataclass(frozen=True, eq=False)
class Ball:
    """‖F[rows]‖₂ ≤ bound + slack t + Re(lean F[reference]). Violations are measured in `unit`.

    Balls on the same rows share the work that grows with the square of the number of columns. Rows with a condition
    number past 1e7 need a ridge, or a ball on x: without, the solve fails or ends short of the optimum.
    """

    rows: Indices
    bound: float
    slack: float = 0.0
    lean: complex = 0.0
    reference: int = 0
    unit: float = 1.0

    def excess(self, values: Complexes, level: float) -> float:
        room = self.bound + self.slack * level + (self.lean * values[self.reference]).real
        return float(np.linalg.norm(values[self.rows]) - room) / self.unit


@dataclass(frozen=True, eq=False)
class Program:
    """`costs` are above zero, and infinite for a column that is barred; without them every column is used.

    `largest_ratio` bounds max x / min x, for positive x without costs. Where A is real and there are no costs,
    `operator_on` some rows may give their products without forming them.
    """

    matrix: Matrix
    limits: Limits
    kind: Literal["complex", "real", "positive"] = "complex"
    costs: Floats | None = None
    level_cost: float = 1.0
    least_level: float = 0.0
    ridge: float = 0.0
    fixed: Mapping[int, complex] = field(default_factory=dict)
    sums: tuple[Sum, ...] = ()
    largest_ratio: float | None = None
    column_clusters: Indices | None = None
    balls: tuple[Ball, ...] = ()
    operator_on: Callable[[Indices], Operator] | None = None

    @property
    def has_bands(self) -> bool:
        """Whether every limit holds an operator's row between two numbers."""
        is_real = self.operator_on is not None and self.costs is None and not self.limits.centre.imag.any()
        return is_real and not self.limits.lean.any()


@dataclass(frozen=True, eq=False)
class Solution:
    """`values` is F. When STOPPED, x is the optimum of the working sets `limits` and `columns` only.

    `pulls` are the multipliers of F, row by row. When INFEASIBLE or FAILED, x means nothing. The level may lie
    `gap` above the least, after `solve_roughly`.
    """

    status: Status
    x: Complexes
    level: float
    values: Complexes
    limits: Indices
    columns: Indices
    pulls: Complexes
    gap: float = 0.0

    @property
    def usable(self) -> bool:
        return self.status in (Status.SOLVED, Status.STOPPED)


def solve(
    program: Program,
    start: Solution | None = None,
    tolerance: float = 1e-4,
    stop: Callable[[float], bool] = lambda level: False,
    guess: tuple[Complexes, float] | None = None,
) -> Solution:
    """Solve until no limit is broken by `tolerance` units, and no column is underpriced by that share.

    `stop` is asked after each round, with its level. Without costs, that is a lower bound on the final one.
    A `guess` at F and t spares the round that would find the limits which it breaks.
    """
    limits, width = program.limits, program.matrix.shape[1]
    column_clusters = np.arange(width) if program.column_clusters is None else program.column_clusters
    columns = np.arange(width)
    if program.costs is not None:
        columns = _best_of(-program.costs, column_clusters, 3 * _FEWEST_ENTERING) if start is None else start.columns
        columns = columns[np.isfinite(program.costs[columns])]
    if start is None:
        rows = _best_of(np.zeros(len(limits.row)), limits.cluster, 3 * max(len(columns), _FEWEST_ENTERING))
    else:
        rows = start.limits[start.limits < len(limits.row)]
    if guess is not None:
        excess, most = limits.excess(*guess), 2 * max(len(columns), _FEWEST_ENTERING)
        rows = np.union1d(rows, _entering(excess, tolerance, rows, limits.cluster, most))
    # Whatever has left once and come back stays, so the rounds cannot cycle.
    row_left, column_left = np.zeros(len(limits.row), bool), np.zeros(width, bool)
    tails: dict[bytes, Tail] = {}  # without costs the columns never change, so these serve every round
    for _ in range(_MOST_ROUNDS):
        restricted = _Restricted(program, rows, columns, tails if program.costs is None else {})
        found = restricted.solve()
        status, (x, level, prices, pulls) = found.status, restricted.read(found)
        values = program.matrix.times(x)
        if status is Status.FAILED:
            break
        excess = limits.excess(values, level) if status is Status.SOLVED else np.zeros(len(limits.row))
        most = max(len(columns), _FEWEST_ENTERING)
        new_rows = _entering(excess, tolerance, rows, limits.cluster, 2 * most)
        new_columns = _entering(prices, 1 + tolerance, columns, column_clusters, most // 2)
        if status is Status.SOLVED:
            rows = _without(rows, excess < -_IDLE_ROOM, row_left)
            columns = _without(columns, (prices < _IDLE_PRICE) & (abs(x) < 1e-4 * abs(x).max()), column_left)
        if not len(new_rows) and not len(new_columns):
            break
        rows, columns = np.union1d(rows, new_rows), np.union1d(columns, new_columns)
        status = Status.STOPPED if status is Status.SOLVED else Status.FAILED
        if status is Status.STOPPED and stop(level):
            break
    return Solution(status, x, level, values, rows, columns, pulls)


def solve_roughly(program: Program, start: Solution | None, gap: float) -> Solution:
    """For a program with bands to which limits are still being added: all of them, from a `start` at t = 1.

    It ends up to `gap` above the optimum. Such a point is well inside the limits, so fewer new ones are broken,
    and the next solve takes a few steps, as in primal-dual column generation.
    """
    rows, columns = np.arange(len(program.limits.row)), np.arange(program.matrix.shape[1])
    restricted = _Restricted(program, rows, columns, {})
    found = restricted.solve_by_operator(None if start is None else restricted.warm_start(start, gap), gap)
    if found.status is Status.FAILED:
        return solve(program, tolerance=gap)
    x, level, _, pulls = restricted.read(found)
    return Solution(found.status, x, level, program.matrix.times(x), rows, columns, pulls, found.gap)


def _best_of(merits: Floats, clusters: Indices, most: int) -> Indices:
    """The best of each cluster, best first; equals are taken evenly from all over."""
    scatter = np.arange(len(merits)) * 0.6180339887 % 1  # multiples of the golden ratio never bunch
    order = np.lexsort((scatter, -merits))
    return np.sort(order[np.sort(np.unique(clusters[order], return_index=True)[1])[:most]])


def _entering(merits: Floats, threshold: float, present: Indices, clusters: Indices, most: int) -> Indices:
    wanted = np.setdiff1d(np.flatnonzero(merits > threshold), present)
    return wanted[_best_of(merits[wanted], clusters[wanted], most)]


def _without(members: Indices, idle: Flags, left: Flags) -> Indices:
    leaving = idle[members] & ~left[members]
    left[members[leaving]] = True
    return members[~leaving]


class _Restricted:
    """The program on its working sets, over real unknowns: x, the level, the least x, and each |F| in a sum."""

    def __init__(self, program: Program, rows: Indices, columns: Indices, tails: dict[bytes, Tail]) -> None:
        self.program, self.columns, self.tails = program, columns, tails
        summed = np.concatenate([np.zeros(0, int), *(entry.rows for entry in program.sums)])
        units = [np.full(len(entry.rows), entry.bound + entry.slack) for entry in program.sums]
        sizes = Limits.on(summed, 0.0, unit=np.concatenate([np.zeros(0), *units]))
        self.limits = Limits.joined([program.limits.take(rows), sizes])
        self.banded = len(rows) * program.has_bands  # of the limits, from the first
        self.fixed = np.array(list(program.fixed), int)
        self.group = 2 if program.kind == "complex" else 1
        self.level = self.group * len(columns)  # its place among the unknowns, and so the number of those of x
        self.first_size = self.level + 1 + (program.largest_ratio is not None)
        self.unknowns = self.first_size + len(summed)

    def _slopes(self, rows: Indices, factors: Complexes) -> Complexes:
        """The derivatives of factors · F[rows] by the real unknowns of x."""
        block = self.program.matrix.block(rows, self.columns) * factors[:, None]
        return block if self.group == 1 else np.stack([block, 1j * block], 2).reshape(len(rows), self.level)

    def _cones(self, first: int) -> tuple[Floats, Floats]:
        limits, level = self.limits.take(np.arange(first, len(self.limits.row))), self.level
        tails = self._slopes(limits.row, limits.gain / limits.unit)
        side_slopes, side_offsets = self._side_cones()
        count, dimension = len(tails), 2 + bool(tails.imag.any() or limits.centre.imag.any())
        dimension = max(dimension, 1 + self.group)
        slopes = np.zeros((count + len(side_slopes), dimension, self.unknowns))
        offsets = np.zeros(slopes.shape[:2])
        constants = np.stack([limits.bound, -limits.centre.real, -limits.centre.imag]) / limits.unit
        offsets[:count] = constants[:dimension].T
        slopes[:count, 0, level] = limits.slack / limits.unit
        slopes[:count, 1, :level] = tails.real
        if dimension == 3:
            slopes[:count, 2, :level] = tails.imag
        leaning = np.flatnonzero(limits.lean)
        slopes[leaning, 0, :level] = self._slopes(limits.reference[leaning], (limits.lean / limits.unit)[leaning]).real
        sizes = np.arange(self.first_size, self.unknowns)
        slopes[sizes + count - self.unknowns, 0, sizes] = 1
        slopes[count:, :2], offsets[count:, 0] = side_slopes, side_offsets
        return slopes, offsets

    def _side_cones(self) -> tuple[Floats, Floats]:
        """The least level, the sums, and the sign and range of x."""
        program, level = self.program, self.level
        count, signs = 1 + len(program.sums), np.arange(level * (program.kind == "positive"))
        slopes, offsets = np.zeros((count + len(signs), 2, self.unknowns)), np.zeros(count + len(signs))
        slopes[0, 0, level], offsets[0] = 1, -program.least_level
        first = self.first_size
        for place, entry in enumerate(program.sums, 1):
            slopes[place, 0, first : first + len(entry.rows)] = -entry.density
            slopes[place, 0, level], offsets[place] = np.array([entry.slack, entry.bound]) / (entry.bound + entry.slack)
            first += len(entry.rows)
        if program.largest_ratio is None:
            slopes[count + signs, 0, signs] = level
        else:
            slopes[count + signs, 1, signs] = level
            slopes[count:, :, level + 1] = (program.largest_ratio - 1) / 2, -(program.largest_ratio + 1) / 2
        return slopes, offsets

    def _ball(self, ball: Ball) -> DenseBall:
        """T holds the slopes of Re F[rows], then those of Im F[rows] if it has any."""
        rows = np.asarray(ball.rows, int)
        if (key := rows.tobytes()) not in self.tails:
            slopes = self._slopes(rows, np.ones(len(rows)))
            self.tails[key] = Tail(np.concatenate([slopes.real, slopes.imag] if slopes.imag.any() else [slopes.real]))
        head = np.zeros(self.unknowns)
        head[: self.level] = self._slopes(np.array([ball.reference]), np.array([ball.lean]))[0].real
        head[self.level] = ball.slack
        return DenseBall(ball.bound / ball.unit, head / ball.unit, 1 / ball.unit, self.tails[key])

    @cached_property
    def _bands(self) -> Bands:
        assert self.program.operator_on is not None
        limits = self.limits.take(np.arange(self.banded))
        offsets = np.stack([limits.bound, -limits.centre.real]) / limits.unit
        operator = self.program.operator_on(limits.row)
        return Bands(offsets, limits.slack / limits.unit, limits.gain / limits.unit, operator, self.level)

    def warm_start(self, start: Solution, least_miss: float) -> WarmStart:
        bands, z = self._bands, np.r_[start.x, 1.0, np.zeros(self.unknowns - self.level - 1)]
        excess = abs(bands.offsets[1] + bands.scales * bands.operator.times(start.x)) - bands.offsets[0] - bands.heads
        pulls, known = np.zeros(self.banded), start.limits[start.limits < self.banded]
        pulls[known] = start.pulls.real[self.limits.row[known]] / bands.scales[known]
        # The level has been given a new unit, and the multipliers must pay its cost.
        pulls *= self.program.level_cost / (abs(pulls) @ bands.heads or 1.0)
        return WarmStart(z, pulls, max(float(excess.max()), start.gap, least_miss))

    def solve_by_operator(self, start: WarmStart | None = None, accuracy: float | None = None) -> DenseSolution:
        return interior_point(self._dense(self._bands), start, accuracy)

    def solve(self) -> DenseSolution:
        """By the operator if there is one, and by the plain rows if that fails."""
        if self.banded and (found := self.solve_by_operator()).status is not Status.FAILED:
            return found
        return solve_dense(self._dense(None))

    def _dense(self, bands: Bands | None) -> DenseProgram:
        program, level = self.program, self.level
        linear, ridge = np.zeros((2, self.unknowns))
        linear[level], ridge[:level] = program.level_cost, program.ridge
        costs = np.zeros(0) if program.costs is None else program.costs[self.columns]
        if program.kind == "positive":
            linear[: len(costs)], costs = costs, costs[:0]
        pinned = np.pad(self._slopes(self.fixed, np.ones(len(self.fixed))), ((0, 0), (0, self.unknowns - level)))
        values = np.array(list(program.fixed.values()), complex)
        equalities = np.r_[pinned.real, pinned.imag], np.r_[values.real, values.imag]
        balls = tuple(map(self._ball, program.balls))
        cones = self._cones(0 if bands is None else self.banded)
        return DenseProgram(linear, ridge, costs, self.group, *cones, *equalities, balls, bands)

    def read(self, found: DenseSolution) -> tuple[Complexes, float, Floats, Complexes]:
        """x, the level, each column's price over its cost, and each row's multiplier."""
        program, level = self.program, self.level
        x = np.zeros(program.matrix.shape[1], complex if self.group == 2 else float)
        if found.status is Status.SOLVED:
            x[self.columns] = found.z[:level].view(x.dtype)
        if found.status is Status.FAILED:
            return x, float(found.z[level]), np.ones(len(x)), np.zeros(program.matrix.shape[0], complex)
        pulls = self._pulls(found)
        if program.costs is None:
            return x, float(found.z[level]), np.ones(len(x)), pulls
        gains = self._gains(pulls)
        if found.status is Status.INFEASIBLE:  # any column that the certificate does not cover may help
            gains *= np.isfinite(program.costs)
            scale = 1e-6 * abs(pulls).sum() + 2 * max(gains[self.columns].max(), 0)
            return x, np.inf, gains / scale, pulls
        return x, float(found.z[level]), gains / program.costs, pulls

    def _pulls(self, found: DenseSolution) -> Complexes:
        """p such that Re(p·F) is the sum of each multiplier times the part of its constraint that varies with F."""
        limits, parts = self.limits, np.array([1, -1j])  # a Re F + b Im F = Re((a − ib) F)
        pulls = np.zeros(self.program.matrix.shape[0], complex)
        duals = found.cone_duals[: len(limits.row)] / limits.unit[:, None]
        np.add.at(pulls, limits.row, limits.gain * (duals[:, 1:] @ parts[: duals.shape[1] - 1]))
        np.add.at(pulls, limits.reference, limits.lean * duals[:, 0])
        np.add.at(pulls, self.fixed, parts @ found.equality_duals.reshape(2, -1))
        for ball, dual in zip(self.program.balls, found.ball_duals, strict=True):
            pulls[ball.reference] += ball.lean * dual[0] / ball.unit
            if len(ball.rows):
                tails = dual[1:].reshape(-1, len(ball.rows)) / ball.unit
                np.add.at(pulls, ball.rows, parts[: len(tails)] @ tails)
        return pulls

    def _gains(self, pulls: Complexes) -> Floats:
        """How fast each column, fed as its kind allows, eases the limits."""
        matrix, rows = self.program.matrix, np.flatnonzero(pulls)
        blocks = np.array_split(np.arange(matrix.shape[1]), 1 + len(rows) * matrix.shape[1] // _BLOCK_ENTRIES)
        gains = np.concatenate([pulls[rows] @ matrix.block(rows, columns) for columns in blocks])
        return gains.real if self.program.kind == "positive" else abs(gains if self.group == 2 else gains.real)
