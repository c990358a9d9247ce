"""A level below which no weights can hold the regions to minimise, by weak duality.

Take any multipliers p for which Re(p·F) ≤ 0 whatever the weights. With F(beam) = 1 and |F| ≤ u on the other rows,

    Re p[beam]  ≤  Σ |p| u  +  Σ over requirements of U ‖p‖*,

where ‖p‖* is the dual of a requirement's norm, and u or U is the level t on all that is minimised.
That bounds t from below. The solver's multipliers come close,
and are corrected here until the premise holds to rounding. So the bound owes nothing to the solver's tolerance, its
ridge, its insets or its status: poor multipliers can only make it low.
"""

from collections.abc import Iterator

import numpy as np

from sparsebeam.formulation.interferers import means_of
from sparsebeam.formulation.requirement import Measure, Norm
from sparsebeam.methods.accelerators.convex.fit import ConeFit
from sparsebeam.model.basics.numeric import Complexes, Floats, Indices, from_db

_ROUNDING = 1e-13  # as a share of the sum's terms
_ROWS_PER_UNKNOWN = 4  # spare ones that share the correction, beside half as many that the solver leans on most
_BLOCK_ENTRIES = 200_000  # which stay in the cache
_FEW_UNKNOWNS = 200  # up to which an SVD takes no time to speak of
_QUADRATURE = float(from_db(0.05))  # more than the close samples of a cone program can raise an interferer's mean


def least_level(fit: ConeFit, largest_ratio: float | None) -> float:
    """The bound from the fit's last solution, or 0. `largest_ratio` bounds positive weights, largest over smallest."""
    if fit.solution is None or not fit.is_exact or not np.isfinite(fit.solution.pulls).all():
        return 0.0
    spec, samples, beam = fit.spec, fit.samples, len(fit.samples)
    pulls, necessary = fit.solution.pulls.copy(), samples.necessary(spec)
    pulls[: len(samples)] *= necessary
    for _, mean, rows in means_of(samples):
        # A row far out in the tail has next to no density, and its multiplier is noise.
        price = abs(pulls[rows]).sum() / (mean.density.sum() + 1e-300)
        pulls[rows] *= np.minimum(1, price * mean.density / (abs(pulls[rows]) + 1e-300))
    spare, most = np.flatnonzero(necessary), _ROWS_PER_UNKNOWN * fit.feed.real_unknowns
    leaned_on = np.flatnonzero(pulls[: len(samples)])
    heaviest = np.argsort(-abs(pulls[leaned_on]) * samples.upper[leaned_on])[: most // 2]
    rows = np.union1d(spare[:: len(spare) // most + 1], leaned_on[heaviest])
    bounds = samples.upper[rows] * np.where(
        samples.minimized[rows], abs(fit.values[rows]).max(where=samples.minimized[rows], initial=1e-9), 1
    )
    on_tapers = np.arange(fit.fields.shape[0], fit.matrix.shape[0])
    sizes = np.full(len(on_tapers), abs(fit.values[on_tapers]).max(initial=1e-9))
    if not _corrected(fit, pulls, np.r_[rows, on_tapers, beam], np.r_[bounds, sizes, 1.0], largest_ratio):
        return 0.0
    rows = np.flatnonzero(pulls[: len(samples)])
    shares = abs(pulls[rows]) * samples.upper[rows]
    fixed, per_level = shares[~samples.minimized[rows]].sum(), shares[samples.minimized[rows]].sum()
    priced: set[Measure] = set()
    for asked, norm, rows in zip(samples.requirements, fit.norms.norms, fit.norms.rows, strict=True):
        if asked.measure not in priced:  # the states that share a measure share its rows
            priced.add(asked.measure)
            share = asked.upper * _dual_norm(norm, abs(pulls[rows]))
            fixed, per_level = (fixed, per_level + share) if asked.minimized else (fixed + share, per_level)
    return max(float(pulls[beam].real - fixed) / per_level, 0.0) if per_level > 0 else 0.0


def _dual_norm(norm: Norm, sizes: Floats) -> float:
    if norm.density is not None:
        return _QUADRATURE * float((sizes / (norm.density + 1e-300)).max())
    return float(np.linalg.norm(sizes, 2 if norm.order == 2 else 1))


def _corrected(fit: ConeFit, pulls: Complexes, rows: Indices, bounds: Floats, largest_ratio: float | None) -> bool:
    """Change the multipliers of `rows` as little as their bounds make cheap. True if the premise then holds."""
    unknowns, used = np.arange(len(fit.feed)), np.flatnonzero(pulls)
    slopes, sizes = np.zeros(len(unknowns), complex), np.zeros(len(unknowns))
    for block in np.array_split(used, 1 + len(used) * len(unknowns) // _BLOCK_ENTRIES):
        terms = fit.matrix.block(block, unknowns)
        slopes, sizes = slopes + pulls[block] @ terms, sizes + abs(pulls[block]) @ abs(terms)
    matrix = fit.matrix.block(rows, unknowns).T / bounds
    if fit.feed.kind == "positive" and (matrix[:, -1].real < 0).any():
        return False  # the beam could then be -1 as well
    wanted = (
        -slopes if fit.feed.kind == "complex" else _allowed(slopes.real, fit.feed.kind, largest_ratio) - slopes.real
    )
    by_parts = fit.feed.kind != "complex" and np.iscomplexobj(matrix)
    if by_parts:
        matrix = np.c_[matrix.real, -matrix.imag]
    for change in _least_changes(matrix, wanted):
        if abs(matrix @ change - wanted).max() <= _ROUNDING * sizes.max():
            pulls[rows] += (change[: len(rows)] + 1j * change[len(rows) :] if by_parts else change) / bounds
            return True
    return False


def _least_changes(matrix: Complexes, wanted: Complexes) -> Iterator[Complexes]:
    """The shortest solution by QR, which is several times quicker, and then by SVD, which needs no full rank."""
    from scipy.linalg import qr, solve_triangular
    from scipy.linalg.lapack import get_lapack_funcs

    if len(matrix) < matrix.shape[1] and len(matrix) > _FEW_UNKNOWNS:
        (reflectors, factors), upper = qr(matrix.conj().T, mode="raw", check_finite=False)
        if (pivots := abs(upper.diagonal())).min() > _ROUNDING * pivots.max():
            turned = np.zeros((len(reflectors), 1), reflectors.dtype)
            turned[: len(upper), 0] = solve_triangular(upper, wanted, trans="C", check_finite=False)
            (times_q,) = get_lapack_funcs(("ormqr",), (reflectors,))
            yield times_q("L", "N", reflectors, factors, turned, 1)[0][:, 0]
    yield np.linalg.lstsq(matrix, wanted, rcond=_ROUNDING)[0]


def _allowed(slopes: Floats, kind: str, largest_ratio: float | None) -> Floats:
    """Slopes near these with slopes·x ≤ 0 for every real x that the feed allows."""
    if kind != "positive":
        return 0 * slopes
    falling, rising = np.minimum(slopes, 0), np.maximum(slopes, 0)
    if largest_ratio is None:
        return falling
    return falling + rising * min(1, -falling.sum() / (largest_ratio * rising.sum() + 1e-300))
