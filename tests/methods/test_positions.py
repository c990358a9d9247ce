"""Position control: Abdelhay's two methods, and `auto` on the same problems."""

from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
from support import briefly, dense_excesses_db, dense_margin_db, example, until

import sparsebeam as sb
from sparsebeam.methods.general.families import portfolio_of
from sparsebeam.methods.general.hopping import Hopping
from sparsebeam.methods.general.store import Store
from sparsebeam.methods.run import Clock


@pytest.fixture(autouse=True)
def shorter(monkeypatch):
    briefly(monkeypatch, 4 / 24)


def moves_of(result):
    spec, layout = result.spec, result.layout
    assert result.complies, result.verdict.faults
    assert np.array_equal(layout.weights, spec.given.weights)
    moves = np.linalg.norm(layout.positions_wl - spec.given.positions_wl, axis=1)
    assert moves.max() <= (spec.array.max_move or np.inf) + 1e-6
    assert spec.minimizes or dense_margin_db(spec, layout) >= -0.01
    return np.flatnonzero(moves)


@pytest.mark.parametrize(
    ("name", "method", "level_db"),
    [
        ("positions-10", "taylor", -18.67),
        ("positions-28-nulls", "taylor", -18.45),
        ("positions-10", "auto", -18.87),
        ("positions-28-nulls", "auto", -19.18),
    ],
)
def test_sidelobes_are_lower_than_published(name, method, level_db, monkeypatch):
    until(monkeypatch, level_db - 0.003)
    spec = example(name)
    result = sb.design(spec, method=method, workers=1)
    excesses = dense_excesses_db(spec, result.layout)
    assert result.complies
    assert excesses[:2].max() <= level_db
    assert (excesses[2:] <= 0.01).all()


@pytest.mark.parametrize("seed", range(3))
def test_a_poor_record_is_beaten_whatever_earlier_jobs_promised(seed):
    spec = example("positions-10")
    portfolio = portfolio_of(spec)
    frame, rng = portfolio.families[0], np.random.default_rng(seed)
    found = Hopping(
        Store(spec), portfolio.suggested, frame, -10.0, rng, Clock(), 1e7, bar=10 ** (-10.7 / 20)
    )().candidate
    assert dense_excesses_db(spec, found.layout).max() < -18


def test_sparse_taylor_moves_the_elements_that_the_paper_moves():
    assert moves_of(sb.design(example("moves-28"), method="sparse-taylor")).tolist() == [0, 1, 11, 16, 26, 27]


def test_auto_moves_four_where_the_paper_moves_six(monkeypatch):
    until(monkeypatch, 4)
    briefly(monkeypatch, 1)
    assert len(moves_of(sb.design(example("moves-28"), workers=1))) == 4


def moves_spec(nulls, beam=None, **array):
    array = sb.Array(**{"shape": "line", "count": 10, "spacing": 0.5, "max_move": 0.2, **array})
    return sb.Spec(goal="fewest-moves", array=array, beam=beam or sb.Beam(angle=0), nulls=nulls)


@pytest.mark.parametrize("method", ["auto", "sparse-taylor"])
def test_a_steered_planar_array(method):
    nulls = [sb.Null(theta=50, phi=10, max_db=-50)]
    spec = moves_spec(
        nulls, sb.Beam(theta=12, phi=200), shape="rectangle", count=(6, 5), spacing=0.6, adjustable=range(1, 21)
    )
    moved = moves_of(sb.design(spec, method=method, workers=1))
    assert 0 < len(moved) < 10
    assert moved.max() < 20


@pytest.mark.parametrize("method", ["auto", "sparse-taylor"])
def test_a_null_that_is_already_there_needs_no_move(method):
    spec = moves_spec([sb.Null(u=0.4, max_db=-80)])
    assert len(moves_of(sb.design(spec, method=method, workers=1))) == 0


@pytest.mark.parametrize("seed", range(4))
def test_auto_needs_no_more_moves_than_an_exhaustive_search(seed):
    u = np.random.default_rng(seed).uniform(0.45, 0.95)
    spec = moves_spec([sb.Null(u=u, max_db=-35)], max_move=0.2)
    x, steps = spec.given.positions_wl[:, 0], np.linspace(-0.2, 0.2, 41)
    gains = np.exp(2j * np.pi * u * (x[:, None] + steps)) - np.exp(2j * np.pi * u * x[:, None])

    def can_null(elements):
        fields = np.exp(2j * np.pi * u * x).sum() + sum(np.ix_(*gains[list(elements)]))
        return abs(fields).min() <= 10 * 10 ** (-35 / 20)

    fewest = next(size for size in range(4) if any(map(can_null, combinations(range(10), size))))
    assert len(moves_of(sb.design(spec, workers=1))) <= fewest


def test_more_moves_give_a_deeper_null():
    spec = moves_spec([sb.Null(angle=42, width=6, max_db="minimize")], count=16, max_changes=1)
    levels = []
    for budget in (1, 4):
        result = sb.design(replace(spec, array=replace(spec.array, max_changes=budget)), workers=1)
        assert len(moves_of(result)) <= budget
        levels.append(dense_excesses_db(spec, result.layout)[0])
    assert levels[1] < levels[0] - 6 < dense_excesses_db(spec, spec.given)[0] - 6


def test_taylor_on_a_disc():
    array = sb.Array(shape="disc", radius=1.6, count=19, excitation="equal", min_spacing=0.35)
    spec = sb.Spec(
        goal="lowest-sidelobes", array=array, beam=sb.Beam(theta=0), masks=[sb.Mask(w=(0.45, 1), max_db="minimize")]
    )
    result = sb.design(spec, method="taylor")
    assert result.complies
    assert dense_excesses_db(spec, result.layout)[0] < -20
