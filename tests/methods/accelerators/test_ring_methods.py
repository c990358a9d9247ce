"""`smooth-l1` and `auto` on rings, judged by brute force."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.special import jv
from support import dense_excesses_db, dense_margin_db, example, until

from sparsebeam.methods.accelerators.rings import auto
from sparsebeam.methods.accelerators.rings.population import Population
from sparsebeam.methods.accelerators.rings.program import clustered
from sparsebeam.methods.accelerators.rings.starts import ring_counts
from sparsebeam.methods.papers.smooth_l1 import smooth_l1
from sparsebeam.methods.run import Clock, Run
from sparsebeam.model.arrays.array import Array
from sparsebeam.model.arrays.point_sets import least_spacing_wl, rings_of
from sparsebeam.model.basics.errors import InputError
from sparsebeam.model.demands.conditions import Beam, Method, Scan
from sparsebeam.model.demands.region import Mask, Null
from sparsebeam.model.spec import Spec
from sparsebeam.workflow.catalog import look_up

BROADSIDE = Beam(theta=0)


def spec_of(radius, *masks, goal="fewest-elements", beam=BROADSIDE, nulls=(), scan=None, **array):
    array = Array(**{"shape": "rings", "radius": radius, **array})
    return Spec(goal=goal, array=array, beam=beam, masks=masks, nulls=nulls, scan=scan)


CEILINGS = {
    "sloped": spec_of(3, Mask(w=(0.25, 0.5), max_db=-26), Mask(w=(0.5, 1), max_db=(-24, -15)), excitation="positive"),
    "cosine": spec_of(3, Mask(theta=(14, 90), max_db=-20), excitation="equal", element="cosine"),
    "scanned": spec_of(2.5, Mask(w=(0.3, 1), max_db=-16), excitation="real", scan=Scan(max_theta=20)),
    "no beam": spec_of(2.5, Mask(theta=(18, 90), max_db=-18), beam=None, max_dynamic_range_db=6),
    "null": spec_of(3, Mask(w=(0.25, 1), max_db=-16), nulls=[Null(theta=40, phi=30, max_db=-50)]),
    "steered": spec_of(3, Mask(u=(-1, 0.1), max_db=-16), Mask(u=(0.7, 1), max_db=-16), beam=Beam(theta=24)),
}
FLAT_TOP = spec_of(3.5, Mask(w=(0, 0.2), min_db=-1.5), Mask(w=(0.42, 1), max_db=-20), beam=None)


@pytest.fixture
def brief(monkeypatch):
    monkeypatch.setattr(auto, "_JOBS", 2)


def solved(method, spec, **options):
    run = Run(spec, **options)
    method(run)
    assert run.best is not None, run.closest.verdict.faults
    layout = run.best.layout
    assert least_spacing_wl(layout.positions_wl) > spec.min_spacing_wl - 1e-6
    assert np.linalg.norm(layout.positions_wl, axis=1).max() < spec.array.radius + 1e-6
    assert spec.minimizes or dense_margin_db(spec, layout, plane_points=81) > -0.011
    return layout


@pytest.mark.parametrize(("name", "most", "rings"), [("rings-equal", 167, 6), ("rings-tapered", 597, 12)])
def test_smooth_l1_needs_no_more_elements_or_rings_than_the_paper(name, most, rings):
    layout = solved(smooth_l1, example(name))
    assert len(layout) <= most
    assert len(rings_of(layout.positions_wl)) <= rings


@pytest.mark.parametrize("name", CEILINGS)
def test_both_methods_meet_any_ceiling(name, brief):
    assert len(solved(auto.ring_search, CEILINGS[name])) <= len(solved(smooth_l1, CEILINGS[name]))


def test_smooth_l1_gives_equal_amplitudes_on_a_disc_when_asked():
    spec = spec_of(3, Mask(w=(0.25, 1), max_db=-20), shape="disc")
    assert np.allclose(solved(smooth_l1, spec, settings={"population": "isophoric"}).weights, 1)


def test_a_cluster_becomes_its_weighted_mean_and_sum():
    excitations = np.zeros(60)
    excitations[[10, 11, 40, 43]] = 0.1, 0.3, 0.4, 0.2
    radii, sums = clustered(0.05 * np.arange(60), excitations, 0.25)
    assert np.allclose([radii, sums], [[0.5375, 2.05], [0.4, 0.6]])


def test_the_population_rules_follow_equations_17_to_20():
    radii, excitations, w = np.array([2.0, 5.0, 9.0]), np.array([0.3, 0.45, 0.25]), np.linspace(0.1, 1, 400)
    population = Population(radii, excitations, w, np.full(400, 0.05), spacing_wl=0.1)

    def harmonics(counts):
        return excitations * abs(jv(counts, 2 * np.pi * np.outer(w, radii))).max(0)

    tapered, isophoric = population.tapered(0.01), population.isophoric(0.01)
    assert (harmonics(tapered.counts) < 5e-4).all()
    assert (harmonics(tapered.counts - 1) >= 5e-4).all()
    assert np.allclose(tapered.amplitudes * tapered.counts, excitations)
    assert isophoric.counts[2] == tapered.counts[2]
    assert abs(isophoric.counts - excitations / 0.25 * tapered.counts[2]).max() <= 0.5


@pytest.mark.parametrize(
    ("spec", "settings", "message"),
    [
        (FLAT_TOP, {}, "upper limits only"),
        (spec_of(3, Mask(w=(0.3, 1), max_db=-15), shape="disc", grid=0.5), {}, "places rings freely"),
        (CEILINGS["cosine"], {"population": "tapered"}, "isophoric"),
        (CEILINGS["cosine"], {"radial_step": 0}, "radial_step"),
    ],
)
def test_smooth_l1_refuses_what_it_cannot_do(spec, settings, message):
    with pytest.raises(InputError, match=message):
        function, checked = look_up(replace(spec, method=Method("auto", settings)), "smooth-l1")
        function(Run(spec, settings=checked))


def test_auto_beats_the_paper(monkeypatch):
    until(monkeypatch, 131)
    assert len(solved(auto.ring_search, example("rings-equal"), seed=3)) <= 131


def test_auto_repeats_itself(brief):
    first, second = (solved(auto.ring_search, example("rings-equal"), seed=3) for _ in range(2))
    assert np.array_equal(first.positions_wl, second.positions_wl)


def test_auto_shapes_a_beam(monkeypatch):
    until(monkeypatch, 49)
    assert len(solved(auto.ring_search, FLAT_TOP)) < 50


@pytest.mark.parametrize("count", [36, 47])
def test_auto_lowers_the_sidelobes_of_any_count_below_a_uniform_disc(count, brief):
    spec = spec_of(3, Mask(w=(0.25, 1), max_db="minimize"), goal="lowest-sidelobes", count=count, excitation="equal")
    layout = solved(auto.ring_search, spec)
    assert len(layout) == count
    assert dense_excesses_db(spec, layout)[0] < -17.6


def test_ring_counts_make_up_every_total():
    for total in (1, *range(3, 60)):
        for unit in (3, 4, 7, 11):
            counts = ring_counts(total, unit, exact=True)
            assert counts.sum() == total
            assert (counts[1:] >= 3).all() and counts[0] != 2


@pytest.mark.parametrize("method", [smooth_l1, auto.ring_search])
def test_an_impossible_mask_or_a_spent_clock_leaves_the_closest_attempt(method, brief):
    hopeless = Run(spec_of(2, Mask(w=(0.05, 1), max_db=-30), excitation="equal"))
    hurried = Run(example("rings-equal"), clock=Clock(0))
    method(hopeless)
    method(hurried)
    assert hopeless.best is None and hopeless.closest.verdict.margin_db < -20
    assert hurried.closest is not None


def test_two_elements_make_no_ring():
    spec = spec_of(3, Mask(w=(0.25, 1), max_db="minimize"), goal="lowest-sidelobes", count=3)
    with pytest.raises(InputError, match="makes no ring"):
        auto.ring_search(Run(replace(spec, array=replace(spec.array, count=2))))
