"""The prices that give the highest bound of `analysis/power_bound.py`, by a linear program.

The rings are the nodes of a quadrature of the sphere. Each one's price is its share of that, times a broken line in the
sine, whose knots are the unknowns. Knots that spread out away from the beam keep a large aperture's program small.
"""

from collections.abc import Iterator

import numpy as np

from sparsebeam.analysis.power_bound import MeanPowers
from sparsebeam.model.basics.numeric import Floats
from sparsebeam.model.certificate import PowerCertificate
from sparsebeam.model.spec import Spec
from sparsebeam.solvers.dense_program import DenseProgram, Status
from sparsebeam.solvers.interior_point import interior_point

_RINGS_PER_LOBE, _FEWEST_RINGS = 3, 200
_KNOTS_PER_LOBE, _KNOT_GROWTH, _WIDEST_KNOT_STEP = 3, 0.06, 0.025
_CLIFF, _MOST_CLIFFS = 4.0, 8  # a ceiling that changes by this factor between two rings gets a knot on each
_FIRST_STEP_WL, _DISTANCE_GROWTH = 0.125, 0.015  # between the first distances at which the kernel is held up
_ROUNDS, _MOST_ADDED = 5, 150  # each adds the distances at which the kernel dips most
_HARMLESS_DIP = 0.005  # as a share of the bound
_SCALE = 1e3  # g(0) - m, which brings the budget to about 1


def power_certificates(spec: Spec) -> Iterator[PowerCertificate]:
    if (powers := MeanPowers.of(spec)) is None:
        return
    sines, shares = _rings(powers)
    ceilings = powers.most_on_rings(sines)
    if powers.most_on_sphere is None and ceilings.min() == 1:
        return
    knots = _knots(powers, sines, ceilings)
    tents = np.column_stack([shares * np.interp(sines, knots, unit) for unit in np.eye(len(knots))])
    tents = tents[:, tents.any(0)] / tents.sum(0)[tents.any(0)]

    def kernels(distances_wl: Floats) -> Floats:
        return np.c_[powers.ring_kernels(distances_wl, sines) @ tents, powers.sphere_kernel(distances_wl)]

    rows = kernels(np.r_[0, _spreading(*powers.distances_wl, _FIRST_STEP_WL / powers.horizon, _DISTANCE_GROWTH)])
    found = None
    for _ in range(_ROUNDS):
        program = _program(rows, ceilings @ tents, powers.most_on_sphere)
        if (solution := interior_point(program)).status is not Status.SOLVED:
            break
        heights, (sphere_price, least) = solution.z[:-2], solution.z[-2:]
        found = PowerCertificate(
            pattern=0,
            sines=tuple(sines.tolist()),
            prices=tuple((tents @ heights).tolist()),
            sphere_price=float(sphere_price) if powers.most_on_sphere else 0.0,
        )
        distances_wl, values, _ = powers.traced(found)
        is_low = values < least - _HARMLESS_DIP * abs(program.objective(solution.z))
        dips = np.flatnonzero(is_low & (values <= np.roll(values, 1)) & (values <= np.roll(values, -1)))
        if not len(dips):
            break
        rows = np.r_[rows, kernels(distances_wl[dips[np.argsort(values[dips])[:_MOST_ADDED]]])]
    if found is not None:
        yield found


def _rings(powers: MeanPowers) -> tuple[Floats, Floats]:
    """Their sines, and shares in proportion to the power that the element sends through each."""
    from scipy.special import roots_legendre

    nodes, weights = roots_legendre(max(int(_RINGS_PER_LOBE * powers.horizon * powers.spec.diameter_wl), _FEWEST_RINGS))
    angles = np.pi / 4 * (nodes + 1)
    areas = weights * (np.cos(angles) if powers.is_line else np.sin(angles))
    return powers.horizon * np.sin(angles), areas * np.cos(angles) ** (2 * powers.element_q)


def _knots(powers: MeanPowers, sines: Floats, ceilings: Floats) -> Floats:
    first_step = min(1 / (_KNOTS_PER_LOBE * powers.spec.diameter_wl), _WIDEST_KNOT_STEP)
    changes = abs(np.diff(np.log(ceilings + 1e-30)))
    cliffs = np.flatnonzero(changes > np.log(_CLIFF))[:_MOST_CLIFFS]
    spread = _spreading(0, powers.horizon, first_step, _KNOT_GROWTH, _WIDEST_KNOT_STEP * powers.horizon)
    return np.unique(np.r_[spread, sines[cliffs], sines[cliffs + 1]])


def _spreading(start: float, end: float, least_step: float, growth: float, most_step: float = np.inf) -> Floats:
    """Points whose steps are a share of their distance from 0."""
    points = [start]
    while points[-1] < end:
        points.append(points[-1] + min(max(growth * points[-1], least_step), most_step))
    return np.minimum(points, end)


def _program(rows: Floats, ceilings: Floats, most_on_sphere: float | None) -> DenseProgram:
    """The least B - m, over the tents' heights, the sphere's price and m. The first row is at a distance of 0.

    A height costs its ceiling only where it is positive, which is half of itself and half of its size.
    """
    above_least = np.c_[rows, -np.ones(len(rows))]
    above_least[:, -2] *= most_on_sphere is not None
    sphere_sign = np.eye(above_least.shape[1])[-2]
    slopes = np.zeros((len(rows), 2, above_least.shape[1]))
    slopes[:, 0] = np.r_[above_least[1:], [sphere_sign]]
    linear = np.r_[ceilings / 2, most_on_sphere or 1.0, -1]
    offsets = np.zeros(slopes.shape[:2])
    return DenseProgram(linear, 0 * linear, ceilings / 2, 1, slopes, offsets, above_least[:1], np.array([_SCALE]))
