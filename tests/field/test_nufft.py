"""Planned NUFFT sums against the defining sum, and their gradients against finite differences of it."""

import numpy as np
import pytest

import sparsebeam as sb
from sparsebeam.field import pattern
from sparsebeam.field.direct import direct_sum
from sparsebeam.field.nufft import GridSum, PlannedSum


def scattered(rng, half_sizes, count=60):
    positions = rng.uniform(-1, 1, (count, len(half_sizes))) * half_sizes
    return positions, rng.normal(size=count) + 1j * rng.normal(size=count)


@pytest.mark.parametrize("shape", [(41,), (40,), (16, 23)])
def test_grid_matches_the_direct_sum_off_centre(shape):
    rng = np.random.default_rng(1)
    step, first = np.array([0.02, 0.03])[: len(shape)], np.array([-5, 7])[: len(shape)]
    positions, weights = scattered(rng, 0.3 / step)
    waves = (np.indices(shape).reshape(len(shape), -1).T + first) * step
    values = GridSum(step, first, shape, 1e-10).values(positions, weights)
    assert values.ravel() == pytest.approx(direct_sum(positions, weights, waves), abs=1e-7)


@pytest.mark.parametrize(("jitter", "is_lattice"), [(0, True), (1e-9, False), (1e-3, False)])
@pytest.mark.parametrize("half_sizes", [(400.0, 0.0, 0.0), (40.0, 25.0, 0.0)])
def test_a_map_matches_the_direct_sum_on_its_lattice_and_off_it(half_sizes, jitter, is_lattice, monkeypatch):
    rng = np.random.default_rng(5)
    positions, weights = scattered(rng, np.array(half_sizes), 500)
    positions += (3, -2, 1)
    u, v = np.meshgrid(np.linspace(0.7, -0.3, 90), np.linspace(-0.5, 0.6, 71))
    visible = np.hypot(u, v) < 0.7
    waves = np.c_[u[visible], v[visible], np.sqrt(1 - u[visible] ** 2 - v[visible] ** 2)]
    waves[len(waves) // 2] += jitter
    monkeypatch.setattr(pattern, "_scattered" if is_lattice else "GridSum", None)
    error = pattern.array_factor(positions, weights, waves) - direct_sum(positions, weights, waves)
    assert abs(error).max() < pattern.NUFFT_ERROR * abs(weights).sum() / 10


def test_the_pattern_of_a_line_at_many_even_sines():
    spec = sb.Spec(
        array=sb.Array(shape="line", length=16), beam=sb.Beam(angle=0), masks=[sb.Mask(u=(0.1, 1), max_db=-10)]
    )
    result, u = sb.check(spec, sb.Layout(np.arange(32) / 2 - 7.75, np.ones(32))), np.linspace(-1, 1, 20_001)
    levels = 10 ** (sb.pattern_db(result, np.degrees(np.arcsin(u))) / 20)
    assert levels == pytest.approx(abs(np.sinc(16 * u) / np.sinc(u / 2)), abs=1e-9)


@pytest.mark.parametrize("even", [True, False])
@pytest.mark.parametrize(("half_sizes", "reach"), [((8,), 1), ((1000,), 1), ((1000,), 6), ((1000, 0.01), 3)])
def test_the_error_bound_holds_however_long_the_transform(half_sizes, reach, even):
    rng = np.random.default_rng(6)
    positions, _ = scattered(rng, np.array(half_sizes), 200)
    weights = np.eye(len(positions))[abs(positions[:, 0]).argmax()]  # the worst case: no errors average out
    along = np.linspace(-reach, reach, 200_001) if even else rng.uniform(-reach, reach, 200_001)
    waves = along[:, None] * np.ones(len(half_sizes))
    error = pattern.array_factor(positions, weights, waves) - np.exp(2j * np.pi * waves @ (weights @ positions))
    assert abs(error).max() < pattern.NUFFT_ERROR / 2


def test_a_long_grid_takes_the_least_tolerance_that_rounding_allows():
    positions, weights = scattered(np.random.default_rng(7), np.array([10.0]), 5)
    grid = GridSum(np.array([1e-4]), np.array([0]), (50_000,), 1e-12)
    expected = direct_sum(positions, weights, 1e-4 * np.arange(50_000)[:, None])
    assert abs(grid.values(positions, weights) - expected).max() < 10 * grid.tolerance * abs(weights).sum()
    assert grid.adjoint(positions, np.eye(1, 50_000)[0]) == pytest.approx(1, abs=10 * grid.tolerance)


@pytest.mark.parametrize("tolerance", [3e-4, 1e-9])
def test_the_longest_line_keeps_its_tolerance(tolerance):
    rng = np.random.default_rng(4)
    positions, weights = scattered(rng, np.array([1000.0]))
    waves = rng.uniform(-2, 2, (100, 1))
    error = PlannedSum(waves, np.array([1000.0]), tolerance).values(positions, weights)
    assert abs(error - direct_sum(positions, weights, waves)).max() < max(tolerance, 2e-8) * abs(weights).sum()


@pytest.mark.parametrize("tolerance", [3e-4, 1e-6, 1e-8])
@pytest.mark.parametrize("half_sizes", [(30.0,), (9.0, 4.0)])
@pytest.mark.parametrize("count", [60, 200], ids=["separable", "transform"])
def test_planned_sum_keeps_its_tolerance_on_and_between_nodes(half_sizes, tolerance, count):
    rng, half_sizes = np.random.default_rng(2), np.array(half_sizes)
    positions, weights = scattered(rng, half_sizes, count)
    on_nodes = rng.integers(-20, 20, (50, len(half_sizes))) / (6 * half_sizes)
    waves = np.r_[on_nodes, rng.uniform(-0.4, 1, (200, len(half_sizes)))]
    later = rng.uniform(0, 0.5, (20, len(half_sizes)))
    planned = PlannedSum(waves, half_sizes, tolerance)
    assert planned.reaches(later) and not planned.reaches(later + 1)
    planned.append(later)
    error = planned.values(positions, weights) - direct_sum(positions, weights, np.r_[waves, later])
    assert abs(error).max() < 2 * tolerance * abs(weights).sum()


@pytest.mark.parametrize(("tolerance", "allowed"), [(3e-4, 1e-2), (1e-8, 1e-5)])
@pytest.mark.parametrize("half_sizes", [(12.0,), (5.0, 3.0)])
@pytest.mark.parametrize("count", [12, 120], ids=["separable", "transform"])
def test_gradients_match_finite_differences(half_sizes, tolerance, allowed, count):
    rng, half_sizes = np.random.default_rng(3), np.array(half_sizes)
    positions, weights = scattered(rng, half_sizes, count)
    repeated_nodes = rng.integers(-2, 3, (30, len(half_sizes))) / (6 * half_sizes)
    waves = np.r_[repeated_nodes, rng.uniform(-1, 0.6, (80, len(half_sizes)))]
    rows = np.flatnonzero(rng.uniform(size=len(waves)) < 0.6)

    def cost(positions, weights):
        return (abs(direct_sum(positions, weights, waves[rows])) ** 4).sum()

    def differences(moves, changes):
        pairs = zip(1e-6 * moves, 1e-6 * changes, strict=True)
        return np.array([cost(positions + r, weights + w) - cost(positions - r, weights - w) for r, w in pairs]) / 2e-6

    moves, each = np.eye(positions.size).reshape(-1, *positions.shape), np.eye(len(weights))
    by_positions = differences(moves, np.zeros(len(moves))).reshape(positions.shape)
    by_weights = differences(0 * each[0], each) + 1j * differences(0 * each[0], 1j * each)
    planned = PlannedSum(waves, half_sizes, tolerance)
    values = planned.values(positions, weights)[rows]
    slopes = 4 * abs(values) ** 2 * values
    found = *planned.gradient(positions, weights, rows, slopes), planned.adjoint(positions, rows, slopes)
    for ours, expected in zip(found, (by_positions, by_weights, by_weights), strict=True):
        assert abs(ours - expected).max() < allowed * abs(expected).max()
