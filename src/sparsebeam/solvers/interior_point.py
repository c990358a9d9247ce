"""Dense programs over many small second-order cones and a few large ones: an interior-point method, then Clarabel.

The method is Mehrotra's primal-dual predictor-corrector with Nesterov-Todd scaling. It forms the normal equations
with one matrix product, where a general solver factors the dense rows as if they were sparse.
"""

import numpy as np

from sparsebeam.solvers.dense_program import DenseProgram, DenseSolution, Status, WarmStart
from sparsebeam.solvers.newton import Residuals, System

_TOLERANCE = 1e-6
_ACCEPTABLE = 2e-4  # when rounding stops the method short of the tolerance
_MOST_STEPS = 60
_AIMED_SHARE = 0.5  # of an accuracy that is asked for, below which the gap is not driven
_STEP_SHARE = 0.99
_PROOF = 1e7  # multipliers that promise this many times their residual prove that there is no solution
_MOST_FALLBACK_ENTRIES = 1_000_000  # past this Clarabel needs minutes


def solve_dense(program: DenseProgram) -> DenseSolution:
    solution = interior_point(program)
    if solution.status is not Status.FAILED:
        return solution
    entries = program.slopes.size + sum(np.count_nonzero(ball.tail.slopes) for ball in program.balls)
    return by_clarabel(program) if entries <= _MOST_FALLBACK_ENTRIES else solution


@np.errstate(all="ignore")
def interior_point(
    program: DenseProgram, start: WarmStart | None = None, accuracy: float | None = None
) -> DenseSolution:
    """With an `accuracy` it ends early, at a point well inside the cones, from which a similar program can start."""
    system, tolerance = System(program), accuracy or _TOLERANCE
    least_gap = _AIMED_SHARE * (accuracy or 0.0)
    families, small = system.families, system.small
    z, norms, multipliers = np.zeros(len(program.linear)), system.first_norms, np.zeros(len(program.values))
    if start is not None:
        z = start.z
        system.warm(start)
    best, least_error = DenseSolution(Status.FAILED, z, multipliers, *system.duals()), max(_ACCEPTABLE, tolerance)
    for _ in range(_MOST_STEPS):
        pull = sum((cones.adjoint(cones.dual) for cones in families), multipliers @ program.equalities)
        residuals = Residuals(
            [cones.forward(z, norms) + cones.offsets - cones.slack for cones in families],
            program.equalities @ z - program.values,
            program.linear + 2 * program.ridge * z - pull,
            program.costs - small.dual[0, small.count :],
        )
        gap = sum(float(np.vdot(cones.slack, cones.dual)) for cones in families)
        size = max(abs(program.objective(z)), 1.0)
        dual_error = (abs(residuals.gradient) @ abs(z) + abs(residuals.norms) @ norms) / size
        primal_errors = (abs(part).max(initial=0) for part in (*residuals.cones, residuals.equalities))
        error = max(gap / size, dual_error, *primal_errors)
        if error < least_error:
            best, least_error = DenseSolution(Status.SOLVED, z, multipliers, *system.duals(), gap), error
        elif best.status is Status.SOLVED:
            break
        promise = program.values @ multipliers - sum(np.vdot(cones.offsets, cones.dual) for cones in families)
        if promise > _PROOF * (abs(pull).max() + size):
            return DenseSolution(Status.INFEASIBLE, z, multipliers, *system.duals())
        if error < tolerance or not np.isfinite(gap) or not system.factor():
            break

        predictor = system.direction(residuals, [-point for point in system.points])
        centring = (1 - min(1.0, system.reach(predictor))) ** 3
        step = system.direction(residuals, system.corrected(predictor, max(centring * gap, least_gap)))
        reach = min(1.0, _STEP_SHARE * system.reach(step))
        system.advance(step, reach)
        z, norms, multipliers = z + reach * step.z, norms + reach * step.norms, multipliers + reach * step.multipliers
    return best


def by_clarabel(program: DenseProgram) -> DenseSolution:
    import clarabel
    from scipy import sparse

    count, dimension, unknowns = program.slopes.shape
    groups, group, fixed = len(program.costs), program.group, len(program.values)
    width = unknowns + groups
    dense = np.r_[program.equalities, program.slopes.reshape(-1, unknowns)]
    picks = np.c_[unknowns + np.arange(groups), np.arange(groups * group).reshape(-1, group)].ravel()
    blocks = [np.pad(dense, ((0, 0), (0, groups))), sparse.identity(width, format="csr")[picks]]
    offsets = [-program.values, program.offsets.ravel(), np.zeros(len(picks))]
    for ball in program.balls:
        tail = ball.scale * sparse.csr_matrix(ball.tail.slopes)
        tail.resize(tail.shape[0], width)
        blocks += [np.pad(ball.head, (0, groups))[None], tail]
        offsets.append(np.r_[ball.offset, np.zeros(tail.shape[0])])
    lengths = [1 + len(ball.tail.slopes) for ball in program.balls]
    dimensions = [dimension] * count + [1 + group] * groups + lengths
    settings = clarabel.DefaultSettings()
    settings.verbose, settings.max_threads = False, 1
    result = clarabel.DefaultSolver(
        sparse.diags(np.r_[2 * program.ridge, np.zeros(groups)], format="csc"),
        np.r_[program.linear, program.costs],
        -sparse.vstack(blocks, "csc"),
        np.concatenate(offsets),
        [clarabel.ZeroConeT(fixed), *map(clarabel.SecondOrderConeT, dimensions)],
        settings,
    ).solve()
    statuses = {"Solved": Status.SOLVED, "PrimalInfeasible": Status.INFEASIBLE}
    status, duals = statuses.get(str(result.status).removeprefix("Almost"), Status.FAILED), np.array(result.z)
    cone_duals = duals[fixed : len(dense)].reshape(count, dimension)
    ball_duals = np.split(duals[len(dense) + len(picks) :], np.cumsum(lengths, dtype=int))[:-1]
    return DenseSolution(status, np.array(result.x[:unknowns]), duals[:fixed], cone_duals, tuple(ball_duals))
