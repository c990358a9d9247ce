"""Khosravi, Fakharzadeh and Bastani, "Large array null steering using compressed sensing" (2016), algorithm 1.

Zeros of the pattern are equations A x = y in the changes x (equations 6 to 8). A first sparse recovery ranks the
elements (11), the L most significant are kept (12), and a second one finds their changes (13). The method's name is
the first step. `second_step` is the same unless given, and `elements`, which is L, is the number of equations.

The paper's exponent has the other sign than ours, and its equation 10 needs the conjugate transpose.
"""

from collections.abc import Iterator

import numpy as np

from sparsebeam.methods.accelerators.changes.problem import ChangeProblem
from sparsebeam.methods.papers import point_nulls
from sparsebeam.methods.run import Run
from sparsebeam.model.basics.numeric import Complexes
from sparsebeam.solvers import sparse

SETTINGS = {**point_nulls.SETTINGS, "second_step": "same", "elements": 0}
_SOLVERS = {"sl0": sparse.sl0, "yall1": sparse.yall1, "omp": sparse.omp}


def sl0(run: Run) -> None:
    """The two-step scheme, with elements chosen by smoothed l0."""
    _two_step(run, "sl0")


def yall1(run: Run) -> None:
    """The two-step scheme, with elements chosen by basis pursuit."""
    _two_step(run, "yall1")


def omp(run: Run) -> None:
    """The two-step scheme, with elements chosen by orthogonal matching pursuit."""
    _two_step(run, "omp")


def _two_step(run: Run, first: str) -> None:
    second = run.settings["second_step"]
    stated = run.settings["elements"]

    def propose(problem: ChangeProblem, matrix: Complexes, values: Complexes) -> Iterator[point_nulls.Proposal]:
        ranking = abs(_SOLVERS[first](matrix, values))
        # Where the recovery leaves exact zeros, the least-norm solution ranks the rest.
        ranking += 1e-9 * abs(sparse.least_norm(matrix, values))
        ranking[problem.forced] = np.inf
        least = len(values) + len(problem.forced)
        # One more element, or half as many again, absorbs limits that the equations do not know of.
        sizes = [problem.budget] if run.spec.minimizes else [least, least + 1, least + 1 + least // 2]
        for size in sorted({min(size, problem.budget) for size in ([stated] if stated else sizes)}):
            support = np.sort(np.argsort(-ranking, kind="stable")[:size])
            yield (
                support,
                _SOLVERS[first if second == "same" else second](*sparse.orthonormal(matrix[:, support], values)),
            )

    point_nulls.steer_nulls(run, propose)
