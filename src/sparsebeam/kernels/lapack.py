"""Vectors and symmetric systems, by SciPy's BLAS and LAPACK. Only the upper triangle of a matrix is used."""

from typing import Any

from sparsebeam.kernels.marks import kernel
from sparsebeam.kernels.record import Reals, Table

ROUTINES = {"ddot": "cython_blas", "dsyrk": "cython_blas", "dtrsm": "cython_blas", "dpotrf": "cython_lapack"}
# Fortran sees each table transposed, so the upper triangle is its lower one.
_LOWER, _RIGHT, _PLAIN, _TRANSPOSED = map(ord, "LRNT")


def fortran(routine: str, arguments: tuple[Any, ...]) -> float:
    """Call one of ROUTINES. It gives the product of `ddot`, and else what was left in the last argument."""
    raise TypeError("only compiled code can call this")


def multiply_add(first: float, second: float, third: float) -> float:
    """Compiled, it is one instruction where the processor has one."""
    return first * second + third


@kernel
def add_squares(normal: Table, rows: Table, first: int, count: int) -> None:
    """normal += Σ rowᵀ row, over `count` rows from the `first`."""
    if count:
        size = len(normal)
        fortran("dsyrk", (_LOWER, _PLAIN, size, count, 1.0, rows[first], size, 1.0, normal, size))


@kernel
def eliminate(normal: Table, count: int) -> bool:
    """Cholesky's method on the first `count` variables, which leaves the Schur complement. False if it breaks down."""
    size = len(normal)
    if not count:
        return True
    if fortran("dpotrf", (_LOWER, count, normal, size, 0)):
        return False
    coupling, rest = normal[0, count:], normal[count, count:]
    fortran("dtrsm", (_RIGHT, _LOWER, _TRANSPOSED, _PLAIN, size - count, count, 1.0, normal, size, coupling, size))
    fortran("dsyrk", (_LOWER, _PLAIN, size - count, count, -1.0, coupling, size, 1.0, rest, size))
    return True


@kernel
def substitute_back(factors: Table, count: int, solution: Reals) -> None:
    """The variables that were eliminated, from those after them."""
    for row in range(count - 1, -1, -1):
        solution[row] = -dot(factors[row, row + 1 :], solution[row + 1 :]) / factors[row, row]


@kernel
def dot(first: Reals, second: Reals) -> float:
    """Over the length of the first."""
    return fortran("ddot", (len(first), first, 1, second, 1))


@kernel
def add_scaled(total: Reals, factor: float, values: Reals, count: int) -> None:
    for place in range(count):
        total[place] = multiply_add(factor, values[place], total[place])


@kernel
def copy(target: Reals, values: Reals) -> None:
    """Numba's own assignment of slices takes seconds to compile."""
    for place in range(len(values)):
        target[place] = values[place]


@kernel
def fill(values: Reals, value: float, count: int) -> None:
    for place in range(count):
        values[place] = value


@kernel
def clear(values: Reals, count: int) -> None:
    fill(values, 0.0, count)
