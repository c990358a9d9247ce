"""The compiled Levenberg step and sum, against NumPy."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sparsebeam.kernels import descent
from sparsebeam.kernels.entries import kernels
from sparsebeam.kernels.equations import Tally, new_arrow
from sparsebeam.kernels.field import Factor, new_block
from sparsebeam.kernels.units import Units

DAMPING = 0.3


def stepped(arrow):
    record = descent.Descent(arrow=arrow, tally=Tally(), damping=DAMPING, pause=10**9)
    record.stage, record.last_stage = descent.SQUARE, descent.MOVE
    assert kernels().advance(record) == descent.MOVE
    return arrow.step[:-1]


def least_squares(rows, scaled_by, coast):
    squares = (scaled_by[:, :-1] ** 2).sum(0)
    damping = np.diag(np.sqrt(DAMPING * (squares + 0.03 * squares.mean())))
    return np.linalg.lstsq(np.r_[rows[:, :-1], damping], np.r_[-rows[:, -1], damping @ coast], rcond=None)[0]


@given(st.integers(0, 4), st.lists(st.integers(0, 5), max_size=3), st.integers(0, 1000))
def test_the_arrows_step_is_the_dense_one(shared, sizes, seed):
    rng, ends = np.random.default_rng(seed), np.cumsum([shared, 2, *sizes])
    arrow, dense = new_arrow(shared, list(map(np.arange, ends[:-1], ends[1:]))), []
    for pattern, equations in enumerate(arrow.patterns):
        count = equations.open = rng.integers(not pattern, 12)
        equations.rows[:count] = rng.normal(size=(count, equations.rows.shape[1]))
        dense.append(np.zeros((count, ends[-1] + 1)))
        dense[-1][:, [*equations.numbers, -1]] = equations.rows[:count]
    arrow.coast[:], rows = rng.normal(size=ends[-1]), np.concatenate(dense)
    assert stepped(arrow) == pytest.approx(least_squares(rows, rows, arrow.coast), abs=1e-9)


def test_a_row_ahead_counts_only_if_the_step_would_violate_it():
    arrow = new_arrow(0, [np.arange(2)])
    opened, near, far = np.array([[1.0, 0, -1], [0, 1, -1]]), [3.0, 0, -0.3], [0, 1.0, -5]
    (equations,) = arrow.patterns
    equations.rows[:2], equations.rows[-2:], arrow.coast[:] = opened, [near, far], 0
    equations.open = equations.ahead = 2
    assert stepped(arrow) == pytest.approx(least_squares(np.r_[opened, [near]], opened, np.zeros(2)))


@given(st.integers(1, 700), st.integers(1, 3), st.floats(0.1, 1000), st.integers(0, 1000))
def test_the_sum_is_good_to_160_db(rows, dimensions, reach_wl, seed):
    rng, count = np.random.default_rng(seed), 5
    waves, places = rng.uniform(-2, 2, (dimensions, rows)), rng.uniform(-reach_wl, reach_wl, (count, dimensions))
    units = Units(amplitudes=rng.uniform(-1, 1, (1, count)), phases=rng.uniform(-9, 9, (1, count)))
    plain = {"shares": np.ones(count), "turns": np.zeros(count), "first_links": np.zeros(count + 1, int)}
    owners = np.arange(count)
    factor = Factor(waves=waves, owners=owners, sets=0 * owners, origins=places, block=new_block(), **plain)
    real, imag = np.empty((2, rows))
    kernels().sum_field(factor, units, real, imag)
    direct = (units.amplitudes * np.exp(1j * units.phases))[0] @ np.exp(2j * np.pi * places @ waves)
    assert real + 1j * imag == pytest.approx(direct, abs=1e-8 * count)
