"""Each shortcut that only saves time, against the long way."""

import numpy as np
import pytest
from support import briefly, until

import sparsebeam as sb
from sparsebeam.analysis.proof.excess import Excess
from sparsebeam.analysis.proof.field_bounds import FieldBounds
from sparsebeam.analysis.proof.glance import tops_above
from sparsebeam.analysis.proof.subdivision import maximum
from sparsebeam.formulation.rows import Rows
from sparsebeam.formulation.unknowns.lattice import Lattice
from sparsebeam.formulation.unknowns.tapering import Fields, Tapering
from sparsebeam.methods.accelerators.large.auto import large_search
from sparsebeam.methods.accelerators.medium import medium_search
from sparsebeam.methods.run import Run
from sparsebeam.model.basics.numeric import phasors


def test_phasors_are_the_exponential():
    turns = np.r_[np.arange(-8, 8, 0.25), np.random.default_rng(0).uniform(-1, 1, 1000)]
    assert phasors(turns) == pytest.approx(np.exp(2j * np.pi * turns), abs=1e-14)


@pytest.mark.parametrize(("count", "lattice"), [([16, 14], None), ([15, 17], None), ([19, 21], "triangular")])
def test_the_products_of_a_lattice_are_the_plain_ones(count, lattice, monkeypatch):
    monkeypatch.setattr("sparsebeam.formulation.unknowns.lattice._LEAST_SAVING", 0)
    array = sb.Array(shape="rectangle", count=count, spacing=0.55, lattice=lattice)
    spec = sb.Spec(array=array, beam=sb.Beam(theta=10, phi=30), masks=[sb.Mask(w=(0.5, 1), max_db=-20)])
    sites, rng = np.unique(np.r_[array.sites, -array.sites].round(12), axis=0), np.random.default_rng(0)
    feed, weights = Tapering.of(spec, sites, paired=True), rng.random(50)
    fields = Fields(feed, Rows(rng.uniform(-1, 1, (50, 3))))
    matrix = fields.block(np.arange(50), np.arange(len(feed)))
    operator, gram, x = Lattice.of(feed).on(fields.rows.wave), np.zeros((len(feed),) * 2), rng.normal(size=len(feed))
    operator.add_gram(weights, gram)
    assert np.allclose(np.triu(gram), np.triu(matrix.T * weights @ matrix), atol=1e-8)
    assert np.allclose(operator.times(x), matrix @ x, atol=1e-8)
    assert np.allclose(operator.adjoint(weights), weights @ matrix, atol=1e-8)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("band", [{}, {"frequency_hz": 1e9, "band_hz": (0.7e9, 1.3e9)}], ids=["one frequency", "band"])
def test_a_glance_finds_the_highest_lobe(seed, band):
    rng, mask = np.random.default_rng(seed), sb.Mask(theta=(20, 90), max_db=-10)
    spec = sb.Spec(array=sb.Array(shape="disc", radius=3), beam=sb.Beam(theta=0), masks=[mask], **band)
    layout = sb.Layout(rng.uniform(-2, 2, (20, 3)) * [1, 1, 0], rng.uniform(0.5, 1, 20))
    excess = Excess(spec, FieldBounds(spec, layout), spec.limits[0], layout.amplitudes.sum())
    proved = maximum(excess, 1e-3)
    assert proved.reached_db - 0.02 < excess.values(tops_above(excess, proved.reached_db - 1)).max() <= proved.bound_db


@pytest.mark.parametrize("seed", range(4))
def test_cells_enclose_the_field_of_elements_that_face_their_own_ways(seed):
    rng = np.random.default_rng(seed)
    positions, normals = rng.uniform(-1.5, 1.5, (12, 3)), rng.normal(size=(12, 3))
    array = sb.Array(positions=positions, element=sb.Oriented(sb.Cosine(1 + seed % 2), normals))
    spec = sb.Spec(array=array, beam=sb.Beam(theta=40), masks=[sb.Mask(theta=(70, 170), max_db=-10)])
    layout = sb.Layout(positions, rng.normal(size=12) + 1j * rng.normal(size=12))
    excess = Excess(spec, FieldBounds(spec, layout), spec.limits[0], 1.0)
    centres, half_widths = rng.uniform(0.1, 0.9, (2, 400)), 10 ** rng.uniform(-3.5, -1.2, (2, 400))
    bounds = excess.enclose(centres, half_widths)[1]
    for _ in range(30):
        assert (excess.values(centres + half_widths * rng.uniform(-1.5, 1.5, (2, 400)).clip(-1, 1)) <= bounds).all()


def highest_sidelobe_db(layout, edge):
    u, v = (part.ravel() for part in np.meshgrid(*[np.linspace(-1, 1, 201)] * 2))
    waves = np.c_[u, v][(np.hypot(u, v) >= edge) & (np.hypot(u, v) <= 1)]
    fields = np.exp(2j * np.pi * waves @ layout.positions_wl[:, :2].T) @ layout.weights
    return 20 * np.log10(abs(fields).max() / abs(layout.weights.sum()))


@pytest.mark.parametrize(
    ("search", "array", "level_db"),
    [
        (large_search, {"grid": 0.5, "excitation": "positive"}, -15),
        (large_search, {"grid": 0.5, "count": 30}, "minimize"),
        (medium_search, {"excitation": "equal"}, -15),
    ],
    ids=["fewest sites", "lowest on sites", "annealed, then hopped"],
)
def test_searches_that_hand_over_meet_the_mask_by_a_plain_sum(search, array, level_db, monkeypatch):
    until(monkeypatch, 30)
    briefly(monkeypatch)
    goal, masks = "fewest-elements" if level_db == -15 else "lowest-sidelobes", [sb.Mask(w=(0.3, 1), max_db=level_db)]
    spec = sb.Spec(goal=goal, array=sb.Array(shape="disc", radius=2.5, **array), beam=sb.Beam(theta=0), masks=masks)
    search(run := Run(spec))
    assert len(run.best.layout) <= 30
    assert highest_sidelobe_db(run.best.layout, 0.3) <= (run.best.verdict.minimized_db or level_db) + 0.011
