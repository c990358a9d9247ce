"""The Monte Carlo study against closed forms, and against the verifier on the same builds."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats
from support import example, fault, published, uniform_line

from sparsebeam.analysis.proof.verifier import verify
from sparsebeam.analysis.yields import built
from sparsebeam.analysis.yields.built import built_magnitudes
from sparsebeam.analysis.yields.errors import drawn_errors
from sparsebeam.analysis.yields.tolerance import monte_carlo
from sparsebeam.field.state import NOMINAL
from sparsebeam.model.arrays.array import Array
from sparsebeam.model.arrays.layout import Layout
from sparsebeam.model.basics.errors import InputError
from sparsebeam.model.basics.numeric import direction
from sparsebeam.model.demands.conditions import Beam, Scan, Tolerance
from sparsebeam.model.demands.region import Mask, Null
from sparsebeam.model.spec import Spec
from sparsebeam.workflow.design import check, design

COUNT = 64
LINE = Array(shape="line", count=COUNT, spacing=0.5)


def with_null(max_db, **errors):
    """A uniform line has an exact null at 30 degrees."""
    nulls = [Null(angle=30, max_db=max_db)]
    return Spec(array=LINE, beam=Beam(angle=0, max_squint_db=3), nulls=nulls, tolerance=Tolerance(**errors))


@pytest.mark.parametrize(
    "errors", [{"amplitude_db": 2}, {"phase_deg": 20}, {"position": 0.05}, {"failure_rate": 0.2}], ids=str
)
def test_mean_power_follows_ruze(errors):
    spec = with_null(-20, **errors)
    tolerance, directions = spec.tolerance, direction([0, 2.5, 30, 80])
    gain = (tolerance.amplitude_db * np.log(10) / 20) ** 2
    phase = np.radians(tolerance.phase_deg) ** 2 + (2 * np.pi * tolerance.position) ** 2
    working = 1 - tolerance.failure_rate
    coherent, total = working**2 * np.exp(gain - phase), working * np.exp(2 * gain)
    nominal = abs(np.exp(2j * np.pi * directions @ spec.given.positions_wl.T).sum(1)) ** 2
    fields = np.concatenate(list(built_magnitudes(spec, spec.given, NOMINAL.sightlines(spec, directions), 4000, 1)))
    assert (fields**2).mean(0) == pytest.approx(coherent * nominal + (total - coherent) * COUNT, rel=0.06)


def test_depth_of_a_null_is_rayleigh():
    spec = with_null(-42, phase_deg=3, trials=4000, percentile=90)
    study, floor = monte_carlo(spec, spec.given, 3), np.radians(3) ** 2 / COUNT
    low, high = study.yield_interval
    assert study.trials == 4000
    assert low < 1 - np.exp(-(10**-4.2) / floor) < high
    interval = stats.binomtest(int(study.passed.sum()), 4000).proportion_ci(method="wilson")
    assert (low, high) == pytest.approx(tuple(interval))
    expected_db = 10 * np.log10(-floor * np.log([0.9, 0.1]))
    assert np.ravel(study.percentile_db(direction([30]))) == pytest.approx(expected_db, abs=0.5)


def test_any_failure_fills_a_deep_null():
    array = Array(shape="line", count=4, spacing=0.5)
    spec = replace(with_null(-60, failure_rate=0.05, trials=3000), array=array)
    low, high = monte_carlo(spec, spec.given, 0).yield_interval
    assert low < 0.95**4 + 2 * (0.95 * 0.05) ** 2 < high  # opposite pairs cancel


def test_an_array_with_no_working_element_fails():
    spec = with_null(-10, failure_rate=1, trials=20)
    assert monte_carlo(spec, spec.given, 0).yield_share == 0


def conditions(name):
    if name in ("cosecant", "moves-28", "rings-equal", "positions-10"):
        return example(name), published(name)
    if name == "interferer-256":
        return example(name), example(name).given
    sides = [Mask(u=(-1, -0.2), max_db=-12), Mask(u=(0.2, 1), max_db=-12)]
    spec = Spec(
        array=Array(shape="line", count=16, spacing=0.6, element="cosine"),
        beam=Beam(angle=0, steering=name),
        masks=sides,
        scan=Scan(max_theta=25),
        frequency_hz=1e9,
        band_hz=(0.95e9, 1.08e9),
    )
    return spec, spec.given


@pytest.mark.parametrize(
    "name", ["cosecant", "moves-28", "rings-equal", "positions-10", "interferer-256", "phase", "delay"]
)
def test_each_trial_agrees_with_the_verifier(name):
    spec, layout = conditions(name)
    spec = replace(spec, tolerance=Tolerance(amplitude_db=0.3, phase_deg=2, trials=3))
    study = monte_carlo(spec, layout, 5)
    weights = layout.weights * next(drawn_errors(spec, layout, 3, 5)).factors
    verdicts = [verify(spec, Layout(layout.positions_wl, one)) for one in weights]
    if spec.minimizes:
        assert study.minimized_db == pytest.approx([one.minimized_db for one in verdicts], abs=0.05)
    else:
        # Samples can only miss the worst direction, and a band under a scan is sampled most coarsely.
        optimism_db = study.margins_db - [one.margin_db for one in verdicts]
        assert (optimism_db > -0.01).all() and (optimism_db < (0.25 if spec.scan else 0.1)).all()


@pytest.mark.parametrize("position", [0, 0.02, 0.6])
@pytest.mark.parametrize("sides", [(9, 0, 0), (5, 5, 0), (2, 2, 2)])
def test_fast_transform_gives_the_same_builds(monkeypatch, sides, position):
    rng = np.random.default_rng(0)
    layout = Layout(rng.random((30, 3)) * sides + 1, np.ones(30))
    spec = with_null(-20, phase_deg=3, position=position)
    probes = NOMINAL.sightlines(spec, direction(rng.uniform(0, 90, 50), rng.uniform(0, 360, 50)))
    weights, shifts, _ = next(drawn_errors(spec, layout, 4, 2))
    phases = np.exp(2j * np.pi * (layout.positions_wl + shifts) @ probes.direction.T)
    exact = abs(np.einsum("tn,tnm->tm", weights, phases))
    assert next(built_magnitudes(spec, layout, probes, 4, 2)) == pytest.approx(exact, abs=1e-4)
    monkeypatch.setattr(built, "LARGEST_MATRIX", 0)
    assert next(built_magnitudes(spec, layout, probes, 4, 2)) == pytest.approx(exact, abs=5e-3)


def test_a_seed_repeats_its_builds_whatever_their_number():
    few, many = with_null(-40, phase_deg=3, trials=10), with_null(-40, phase_deg=3, trials=3000)
    margins_db = monte_carlo(few, few.given, 7).margins_db
    assert margins_db == pytest.approx(monte_carlo(many, many.given, 7).margins_db[:10])
    assert not np.allclose(margins_db, monte_carlo(few, few.given, 8).margins_db)


def test_a_study_needs_errors():
    with pytest.raises(InputError, match=r"\[tolerance\]"):
        monte_carlo(example("flat-top"), published("flat-top"), 0)


def rayleigh(true_yield, **keys):
    """A null that this share of builds meet."""
    return with_null(10 * np.log10(-np.log(1 - true_yield) * np.radians(3) ** 2 / COUNT) - 0.01, phase_deg=3, **keys)


def test_ten_trials_cannot_show_99_in_100():
    spec = fault("yield-on-ten-trials")
    assert "too few to show min_yield = 0.99; give at least 381" in check(spec, uniform_line(32)).verdict.faults[0]
    assert check(replace(spec, tolerance=replace(spec.tolerance, trials=381)), uniform_line(32)).complies
    for tolerance in (spec.tolerance, Tolerance(phase_deg=1, min_yield=1)):
        with pytest.raises(InputError, match="show min_yield"):
            design(replace(spec, tolerance=tolerance))


@pytest.mark.parametrize("seed", range(20))
def test_a_lucky_few_trials_do_not_pass(seed):
    spec = rayleigh(0.86, min_yield=0.9, trials=20)
    assert monte_carlo(spec, spec.given, seed).faults


@pytest.mark.parametrize(("true_yield", "least", "most"), [(0.999, 1000, 1000), (0.915, 2000, 16_000)])
def test_trials_are_added_until_they_decide(true_yield, least, most):
    spec = rayleigh(true_yield, min_yield=0.9)
    result = check(spec, spec.given)
    assert result.complies and 0.9 <= result.figures["yield_lower_bound"] < result.figures["yield"]
    assert least <= monte_carlo(spec, spec.given).trials <= most


def test_builds_are_held_to_the_ceiling_under_a_scan():
    # Isotropic elements make a grating lobe as high as the beam, and cosine ones tip it over past 45.6 degrees.
    array = Array(shape="line", count=12, spacing=0.7, element="cosine")
    spec = Spec(array=array, beam=Beam(angle=0), nulls=[Null(u=0.119, max_db=-1)], tolerance=Tolerance(phase_deg=1))
    yields = [monte_carlo(replace(spec, scan=Scan(max_theta=deg)), spec.given).yield_share for deg in (40, 50)]
    assert yields == [1, 0]
