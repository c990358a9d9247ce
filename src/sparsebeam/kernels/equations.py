"""The rows of a descent to first order, and the Levenberg step that they give.

    min |J s + r|² + damping |D (s - coast)|²

Patterns share some variables and have the rest to themselves, so the normal equations are an arrow. Each pattern's own
are eliminated by its Schur complement: a step costs in proportion to the patterns, and not to their cube.
"""

from collections.abc import Sequence

import numpy as np

from sparsebeam.kernels.lapack import add_scaled, add_squares, clear, copy, dot, eliminate, substitute_back
from sparsebeam.kernels.marks import kernel
from sparsebeam.kernels.record import Ints, Reals, Record, Table

FIXED = -1  # in place of a variable's number
_LOOKS_AHEAD = 3
_FIRST_ROWS = 256
_LEAST_SCALE = 0.03  # of the mean: a column that hardly counts is not blown up to count like the others


class Tally(Record):
    """What the pieces add their hinges to: a cost and a count of those too far open, or else rows."""

    wants_rows: int
    cost: float
    broken: int
    work: int


class Equations(Record):
    """One pattern's. The columns are its `own` variables and the shared ones, by their `numbers`, and the residual.

    The rows that are `open` fill the table from the top, and those `ahead`, which count only once a step would
    violate them, from the bottom. Their counts run on past the table's room, to say how much is needed.
    """

    own: int
    numbers: Ints
    columns: Ints  # of each variable; the last entry is FIXED
    rows: Table
    open: int
    ahead: int
    struck: int  # of those ahead, at the very bottom
    normal: Table
    factors: Table
    solution: Reals


class Arrow(Record):
    patterns: list[Equations]
    shared: Table
    shared_solution: Reals
    scales: Reals  # Marquardt's D²
    coast: Reals
    step: Reals  # with a last entry of 0


def new_arrow(shared: int, owns: Sequence[Ints]) -> Arrow:
    """The first variables are shared, and each pattern has some of the others."""
    count, patterns = shared + sum(map(len, owns)), []
    for own in owns:
        numbers, columns = np.concatenate([own, np.arange(shared)]), np.full(count + 1, FIXED)
        columns[numbers], size = np.arange(len(numbers)), len(numbers) + 1
        normal, factors = np.zeros((2, size, size))
        rows, solution = np.empty((_FIRST_ROWS, size)), np.empty(size)
        patterns.append(
            Equations(
                own=len(own),
                numbers=numbers,
                columns=columns,
                rows=rows,
                normal=normal,
                factors=factors,
                solution=solution,
            )
        )
    return Arrow(
        patterns=patterns,
        shared=np.empty((shared + 1, shared + 1)),
        shared_solution=np.empty(shared + 1),
        scales=np.empty(count),
        coast=np.empty(count),
        step=np.zeros(count + 1),
    )


def make_room(arrow: Arrow) -> None:
    """For twice the rows, where they were too many."""
    for equations in arrow.patterns:
        if (needed := equations.open + equations.ahead) > len(equations.rows):
            equations.rows = np.empty((2 * needed, equations.rows.shape[1]))


@kernel
def new_row(equations: Equations, residual: float, is_open: bool) -> int:
    rows = equations.rows
    place = equations.open if is_open else len(rows) - 1 - equations.ahead
    equations.open += is_open
    equations.ahead += not is_open
    place = min(max(place, 0), len(rows) - 1)
    clear(rows[place], rows.shape[1])
    rows[place, -1] = residual
    return place


@kernel
def add_entry(equations: Equations, row: int, number: int, slope: float) -> None:
    if number != FIXED:
        equations.rows[row, equations.columns[number]] += slope


@kernel
def form_normals(arrow: Arrow) -> None:
    scales = arrow.scales
    clear(scales, len(scales))
    for equations in arrow.patterns:
        normal = equations.normal
        for row in range(len(normal)):
            clear(normal[row], len(normal))
        add_squares(normal, equations.rows, 0, equations.open)
        for column in range(len(normal) - 1):
            scales[equations.numbers[column]] += normal[column, column]
    least = 1e-30
    for square in scales:
        least += _LEAST_SCALE * square / len(scales)
    for number in range(len(scales)):
        scales[number] += least


@kernel
def solve_step(arrow: Arrow, damping: float) -> bool:
    """Again with the rows ahead that it violates, a few times. False if the equations are singular."""
    for equations in arrow.patterns:
        equations.struck = 0
    for look in range(_LOOKS_AHEAD + 1):
        if not _solve(arrow, damping):
            return False
        taken = 0
        for equations in arrow.patterns:
            taken += _take_in(equations) if look < _LOOKS_AHEAD else 0
        if not taken:
            break
    return True


@kernel
def _solve(arrow: Arrow, damping: float) -> bool:
    shared, common = arrow.shared, arrow.shared_solution
    count = len(shared) - 1
    for row in range(count + 1):
        clear(shared[row], count + 1)
    for equations in arrow.patterns:
        factors, own = equations.factors, equations.own
        for row in range(len(factors)):
            copy(factors[row, row:], equations.normal[row, row:])
        add_squares(factors, equations.rows, len(equations.rows) - equations.struck, equations.struck)
        for column in range(own):
            _damp(arrow, factors, column, equations.numbers[column], damping)
        if not eliminate(factors, own):
            return False
        for row in range(count):
            add_scaled(shared[row], 1.0, factors[own + row, own:], count + 1)
    for number in range(count):
        _damp(arrow, shared, number, number, damping)
    if not eliminate(shared, count):
        return False
    common[count] = 1.0
    substitute_back(shared, count, common)
    for equations in arrow.patterns:
        copy(equations.solution[equations.own :], common)
        substitute_back(equations.factors, equations.own, equations.solution)
        for column in range(len(equations.numbers)):
            arrow.step[equations.numbers[column]] = equations.solution[column]
    return True


@kernel
def _damp(arrow: Arrow, normal: Table, column: int, number: int, damping: float) -> None:
    stiffness = damping * arrow.scales[number]
    normal[column, column] += stiffness
    normal[column, -1] -= stiffness * arrow.coast[number]


@kernel
def _take_in(equations: Equations) -> int:
    """Move the rows ahead that the solution violates to the bottom, and count them."""
    rows, before = equations.rows, equations.struck
    for waiting in range(before, equations.ahead):
        row, lowest = rows[len(rows) - 1 - waiting], rows[len(rows) - 1 - equations.struck]
        if dot(row, equations.solution) > 0:
            for column in range(len(row)):
                row[column], lowest[column] = lowest[column], row[column]
            equations.struck += 1
    return equations.struck - before
