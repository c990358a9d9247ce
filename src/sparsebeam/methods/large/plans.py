"""Which start to try next: generous at first, more so after each failure, and near the best once there is one."""

import numpy as np

from sparsebeam.methods.large.problem import GridProblem
from sparsebeam.methods.large.starts import StartPlan, is_round
from sparsebeam.methods.sizing import Sizing
from sparsebeam.model.numeric import Floats
from sparsebeam.model.spec import Spec
from sparsebeam.model.thresholds import MAX_ELEMENTS

_GROWTH = 1.25  # of the count, after each failure
_FAILURES_TO_START_OVER = 9
_FINE_SITES = 12  # to each element of a lattice
_DENSEST = 0.7  # elements to a square of the least spacing, which leaves room to taper


def used_half_sizes_wl(spec: Spec, estimate: Sizing) -> Floats:
    """The aperture that the mask needs, or that a stated count fills."""
    needed, count, array = estimate.half_sizes_wl, spec.array.total_count, spec.array
    if count is None or array.sites is not None:
        return needed
    equal = array.excitation in ("equal", "phase-only")
    pitch = max(0.8 * estimate.pitch_wl, 1.2 * spec.min_spacing_wl) if equal else estimate.pitch_wl
    for _ in range(4):  # one side may reach its limit, and leave the other to grow
        held = 2 * needed[0] / pitch if len(needed) == 1 else 3.6 * needed.prod() / pitch**2
        needed = np.minimum(needed * max(count / held, 1) ** (1 / len(needed)), array.half_sizes[list(array.spread)])
    return needed


def plan_start(
    problem: GridProblem, index: int, failures: int, best: float | None, rng: np.random.Generator
) -> StartPlan:
    """The start of attempt `index`. `best` is the lowest score that seems within reach, once some design complies."""
    spec, estimate, dimensions = problem.spec, problem.sizing, len(problem.axes)
    growth, stated = _GROWTH ** (failures % _FAILURES_TO_START_OVER), spec.array.total_count
    scale = np.sqrt(growth) * (rng.uniform(0.94, 1) if index else 1)
    if spec.minimizes and index:
        scale *= rng.uniform(0.9, 1.2)
    # Only the first start allows for a lattice's outer rows falling short of its rim.
    spare = estimate.pitch_wl / 2 * (index == 0 and problem.tapered)
    half_sizes = np.minimum(used_half_sizes_wl(spec, estimate) * scale + spare, problem.half_sizes_wl)
    stretch = rng.uniform(1, 1.04) if index else 1  # the rim may lean on a grating lobe's skirt
    pitch = max(stretch * estimate.pitch_wl / np.sqrt(growth), spec.min_spacing_wl * (1 + 1e-6))
    if (sites := spec.array.sites) is not None:
        count = (stated or len(sites)) if spec.minimizes else None
        # Every site, and in turn a lattice among them if they are fine enough to hold one.
        fine = dimensions < 3 and len(sites) > _FINE_SITES * np.prod(2 * problem.half_sizes_wl / pitch)
        return StartPlan(1.1 * half_sizes, pitch if fine and index % 2 else None, count)
    symmetric = is_round(problem) and not spec.minimizes and problem.excitation in ("equal", "positive")
    if problem.tapered and estimate.crowded != (index > 1 and rng.uniform() < 0.15):
        return StartPlan(half_sizes, pitch, stated, int(rng.choice([1, 3, 6])) if symmetric else 1)
    room = _DENSEST * np.prod(2 * half_sizes / max(spec.min_spacing_wl, 1e-3))
    if stated is not None:
        may_jam = dimensions == 2 and stated > room  # a lattice packs more tightly than a crowd can
        return StartPlan(half_sizes, pitch if may_jam and index % 2 == 0 else None, stated)
    wanted = estimate.count * growth * (0.85 if index == 1 else 1) if best is None else best * rng.uniform(0.98, 1.02)
    count = int(np.clip(min(wanted, room), 1, MAX_ELEMENTS))
    folds = int(rng.choice([1, 1, 3, 5])) if symmetric and index > 1 and 30 < count < 500 else 1
    return StartPlan(half_sizes, None, count, folds)
