"""The lowest sidelobes of a given array, against Dolph-Chebyshev and against CVXPY on dense directions."""

from dataclasses import replace

import cvxpy as cp
import numpy as np
import pytest
from scipy.signal.windows import chebwin
from support import dense_excesses_db, dense_margin_db

from sparsebeam.formulation.unknowns import tapering
from sparsebeam.methods.accelerators.convex.weights import convex_weights, is_convex
from sparsebeam.methods.run import Clock, Run
from sparsebeam.model.arrays.array import Array
from sparsebeam.model.basics.errors import InputError
from sparsebeam.model.basics.numeric import direction
from sparsebeam.model.demands.conditions import Beam, Scan
from sparsebeam.model.demands.region import Interferer, Mask, Null, Region
from sparsebeam.model.elements.element import Cosine, Oriented
from sparsebeam.model.elements.tabulated import Tabulated
from sparsebeam.model.spec import Spec
from sparsebeam.workflow.design import design


def line(count=16, **keys):
    return Array(**{"shape": "line", "count": count, "spacing": 0.5, **keys})


def outside(low, high, array, angle=0, masks=(), **tables):
    sidelobes = [Mask(angle=(-90, low), max_db="minimize"), Mask(angle=(high, 90), max_db="minimize")]
    return Spec(goal="lowest-sidelobes", array=array, beam=Beam(angle=angle), masks=[*sidelobes, *masks], **tables)


def solved(spec, **options):
    run = Run(spec, **options)
    convex_weights(run)
    return run


def chebyshev_db(count, edge_deg):
    stretch = 1 / np.cos(np.pi / 2 * np.sin(np.radians(edge_deg)))
    return -20 * np.log10(np.cosh((count - 1) * np.arccosh(stretch)))


@pytest.mark.filterwarnings("ignore:This window is not suitable")
@pytest.mark.parametrize(
    ("count", "edge_deg", "excitation"),
    [(20, 10, "complex"), (11, 12, "positive"), (16, 25, "real"), (128, 1.5, "complex")],
)
def test_a_uniform_line_gives_dolph_chebyshev(count, edge_deg, excitation):
    run = solved(outside(-edge_deg, edge_deg, line(count, excitation=excitation)))
    assert run.best.score == pytest.approx(chebyshev_db(count, edge_deg), abs=0.01)
    assert run.best.layout.weights == pytest.approx(chebwin(count, -chebyshev_db(count, edge_deg)), abs=2e-3)
    assert run.proved_optimal and not run.notes


def by_cvxpy_db(spec):
    """The same problem on 0.2 degree steps, with no symmetry, working set or exchange."""
    positions, excitation = spec.given.positions_wl, spec.array.excitation
    tapers = cp.Variable(len(positions), complex=excitation == "complex", nonneg=excitation == "positive")

    def fields(angles):
        directions = direction(np.atleast_1d(angles))
        gains = spec.element.field(directions).reshape(len(directions), -1)
        return (gains * np.exp(2j * np.pi * (directions - spec.aim) @ positions.T)) @ tapers

    level = cp.Variable()
    constraints = [fields(spec.beam.angle) == 1, cp.abs(fields(np.arange(-90, 90, 0.5))) <= 10 ** (0.1 / 20)]
    for limit in spec.limits:
        low, high = limit.patch.first
        bound = level if limit.sense == "minimize" else 10 ** (limit.levels_db[0] / 20)
        constraints.append(cp.abs(fields(np.linspace(low, high, int(5 * (high - low)) + 1))) <= bound)
    for source in spec.interferers:
        sigmas = np.linspace(-6, 6, 301)
        density = np.exp(-(sigmas**2) / 2) / np.exp(-(sigmas**2) / 2).sum()
        constraints.append(density @ cp.abs(fields(source.angle + source.sigma * sigmas)) <= 10 ** (source.max_db / 20))
    if spec.array.max_dynamic_range_db:
        constraints.append(cp.max(tapers) <= 10 ** (spec.array.max_dynamic_range_db / 20) * cp.min(tapers))
    return 20 * np.log10(cp.Problem(cp.Minimize(level), constraints).solve(cp.CLARABEL))


ARC = 5 * direction(np.linspace(-35, 35, 12))
UNEVEN = np.cumsum(np.random.default_rng(1).uniform(0.45, 0.7, 12))
THETA, PHI = np.meshgrid(np.linspace(0, 180, 37), np.arange(0, 360, 10), indexing="ij")
RIPPLES = np.random.default_rng(2).normal(0, 0.15, (10, 2)) @ [1, 1j]
EMBEDDED = Tabulated(THETA[:, 0], PHI[0], 1 + RIPPLES[:, None, None] * np.exp(3j * direction(THETA, PHI)[..., 0]))
CONVEX_CASES = {
    "embedded patterns": outside(-5, 26, line(10, element=EMBEDDED), 10),
    "one-sided null": outside(8, 33, line(12), 20, nulls=[Null(angle=-30, width=6, max_db=-55)]),
    "interferer": outside(-14, 14, line(12), interferers=[Interferer(angle=35, sigma=1.5, max_db=-55)]),
    "dynamic range": outside(-18, 18, line(13, excitation="positive", max_dynamic_range_db=8)),
    "uneven, steered": outside(-25, 0, Array(positions=UNEVEN, element="cosine"), -12),
    "conformal": outside(-12, 12, Array(positions=ARC, element=Oriented(Cosine(), ARC)), view=Region(angle=(-90, 90))),
}


@pytest.mark.parametrize("name", CONVEX_CASES)
def test_the_level_is_the_global_optimum(name):
    run = solved(CONVEX_CASES[name])
    assert run.best.score == pytest.approx(by_cvxpy_db(run.spec), abs=0.02)
    assert run.proved_optimal


def test_symmetry_and_an_unstored_matrix_change_nothing(monkeypatch):
    array = Array(shape="rectangle", count=(6, 5), spacing=0.5)
    spec = Spec(goal="lowest-sidelobes", array=array, beam=Beam(theta=0), masks=[Mask(w=(0.5, 1), max_db="minimize")])
    folded = solved(spec).best
    assert dense_excesses_db(spec, folded.layout)[0] == pytest.approx(folded.score, abs=0.02)
    monkeypatch.setattr(tapering, "_MOST_STORED_ENTRIES", 100)
    monkeypatch.setattr(
        tapering.Tapering, "of", lambda spec, positions, **_: tapering.Tapering(positions, spec.aim, "complex")
    )
    assert solved(spec).best.score == pytest.approx(folded.score, abs=0.01)


def test_a_floor_is_met_but_nothing_is_proved():
    spec = outside(-25, 25, line(14), masks=[Mask(angle=(-12, 12), min_db=-1)])
    run = solved(spec)
    assert dense_margin_db(spec, run.best.layout) > -0.01
    assert run.best.score < -30 and not run.proved_optimal


def test_a_band_and_a_scan_are_confirmed_by_brute_force():
    sidelobes = [Mask(u=(0.2, 1), max_db="minimize"), Mask(u=(-1, -0.2), max_db="minimize")]
    scanned = replace(outside(-9, 9, line(element="cosine")), masks=sidelobes, scan=Scan(max_theta=35))
    for spec in (scanned, outside(5, 35, line(), 20, frequency_hz=1e9, band_hz=(0.97e9, 1e9))):
        best = solved(spec).best
        assert best.score - 0.1 < dense_excesses_db(spec, best.layout, line_points=801).max() < best.score + 0.01
        assert best.score < -30


def test_weights_stay_tame_when_superdirectivity_gains_nothing():
    nulls = [Null(angle=40, max_db="minimize")]
    run = solved(Spec(goal="lowest-sidelobes", array=line(spacing=0.2), beam=Beam(angle=0), nulls=nulls))
    weights = run.best.layout.weights
    assert run.best.score < -110
    assert len(weights) * (abs(weights) ** 2).sum() / abs(weights.sum()) ** 2 < 1.5


def test_superdirective_weights_that_do_gain_come_with_a_note():
    bold = design(outside(-20, 20, line(12, spacing=0.25)), workers=1)
    tame = design(outside(-20, 20, line(12, spacing=0.25, excitation="positive")), workers=1)
    assert bold.verdict.minimized_db < tame.verdict.minimized_db - 1
    assert "superdirective" in bold.notes[0] and not tame.notes


def test_impossible_limits_leave_the_closest_attempt():
    run = solved(outside(-20, 20, line(8), nulls=[Null(angle=(2, 30), max_db=-60), Null(angle=(-30, -2), max_db=-60)]))
    assert run.best is None and run.closest is not None and not run.proved_optimal


def test_with_no_time_there_is_still_a_design():
    run = solved(outside(-10, 10, line()), clock=Clock(0))
    assert run.best is not None and not run.proved_optimal


@pytest.mark.parametrize(
    "array",
    [line(excitation="phase-only"), line(max_dynamic_range_db=10), Array(shape="line", length=8, count=10), line(4000)],
)
def test_other_problems_are_left_to_other_methods(array):
    spec = outside(-10, 10, array)
    assert not is_convex(spec)
    with pytest.raises(InputError, match="auto"):
        solved(spec)
