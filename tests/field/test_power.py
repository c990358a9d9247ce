"""The searches' mean power, against plain quadrature and finite differences."""

from dataclasses import replace

import numpy as np
import pytest
from support import sphere_power

import sparsebeam as sb
from sparsebeam.field.state import State
from sparsebeam.formulation.elements import Elements
from sparsebeam.formulation.radiated import Radiated
from sparsebeam.model.basics.numeric import direction

RNG = np.random.default_rng(0)
THETA, PHI = np.arange(0, 181, 10.0), np.arange(0, 360, 20.0)
GRID = direction(THETA[:, None], PHI)
TWO_POLARISATIONS = sb.Tabulated(THETA, PHI, 1.5 + GRID[..., 2] + 0.4j * GRID[..., 0], cross_values=GRID[..., 1])
ELEMENTS = ["isotropic", "cosine", "short-dipole-z", sb.Cosine(1.5), TWO_POLARISATIONS]
SPREADS = {"x": [1, 0, 0], "z": [0, 0, 1], "plane": [1, 1, 0], "space": [1, 1, 1]}
NO_ROWS = np.zeros(0)


def case(element, spread, count=9):
    positions = np.random.default_rng(count).uniform(-1.5, 1.5, (count, 3)) * spread
    if element == "oriented":
        element = sb.Oriented(sb.Cosine(2), positions + np.array([0, 0, 4]))
    beam = sb.Beam(theta=50, phi=10, steering="delay", min_snr_gain_db=0)
    spec = sb.Spec(array=sb.Array(positions=positions, element=element), beam=beam)
    tapers = np.random.default_rng(1).normal(size=(count, 2)) @ [1, 1j]
    return spec, Elements(positions, tapers, np.array([0.2, -0.1, 0.3]), np.arange(count), moving=True)


CASES = [(element, spread) for element in [*ELEMENTS, "oriented"] for spread in SPREADS.values()]


@pytest.mark.parametrize(("element", "spread"), CASES)
def test_every_form_gives_the_mean_over_the_sphere(element, spread):
    spec, elements = case(element, spread)
    measure, positions = Radiated.at(spec, State(ratio=1.1)), elements.positions_wl
    weights = elements.tapers * np.exp(-2j * np.pi * positions @ (elements.carrier + 0.1 * spec.aim))
    expected = np.sqrt(sphere_power(spec, positions, weights, 1.1))
    assert measure.values(NO_ROWS, elements) == pytest.approx([expected], rel=2e-4)
    several = replace(elements, tapers=np.outer([1, 2j], elements.tapers), moving=False)
    assert measure.values(NO_ROWS, several).ravel() == pytest.approx([expected, 2 * expected], rel=2e-4)
    assert np.linalg.norm(measure.norm(elements).matrix @ elements.tapers) == pytest.approx(expected, rel=2e-4)


@pytest.mark.parametrize(("element", "spread"), CASES)
def test_the_slopes_match_finite_differences(element, spread):
    spec, elements = case(element, spread)
    measure = Radiated.at(spec, State(ratio=1.1))
    moves, changes = RNG.normal(size=(9, 3)) * spread, RNG.normal(size=(9, 2)) @ [1, 1j]

    def after(step):
        moved = replace(elements, positions_wl=elements.positions_wl + step * moves)
        return measure.values(NO_ROWS, replace(moved, tapers=elements.tapers + step * changes))[0]

    slopes = measure.slopes(NO_ROWS, elements, np.ones((1, 1)))
    slope = np.vdot(slopes.by_tapers, changes).real + np.vdot(slopes.by_positions, moves)
    assert slope == pytest.approx((after(1e-5) - after(-1e-5)) / 2e-5, rel=1e-4, abs=1e-6)


@pytest.mark.parametrize("element", ["isotropic", "cosine", "3gpp"])
def test_the_quick_sums_of_many_elements_agree_with_the_stored_matrix(element):
    spec, elements = case(element, np.array([3, 3, 0]), 300)
    measure, mix = Radiated.at(spec, State()), np.ones((1, 1))
    quick, stored = (measure.slopes(NO_ROWS, replace(elements, moving=moving), mix) for moving in (True, False))
    assert quick.by_tapers == pytest.approx(stored.by_tapers, abs=2e-4)
