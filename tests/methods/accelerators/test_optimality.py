"""What "proved optimal" rests on: exact symmetry, bounds that trust no solver, and failures that prove nothing."""

from dataclasses import replace

import numpy as np
import pytest
from support import example, fault
from test_convex_weights import CONVEX_CASES, chebyshev_db, line, outside, solved

import sparsebeam as sb
from sparsebeam.formulation.symmetry import has_mirrored_limits
from sparsebeam.methods.accelerators.changes import exhaustive
from sparsebeam.methods.accelerators.changes.problem import ChangeProblem
from sparsebeam.methods.accelerators.convex import weights as convex_weights
from sparsebeam.methods.accelerators.convex.certificate import least_level
from sparsebeam.methods.run import Clock
from sparsebeam.solvers.linear import WeightedL1

LINE, UPRIGHT, DISC = (
    sb.Array(shape="line", length=8),
    sb.Array(shape="line", length=8, axis="z"),
    sb.Array(shape="disc", radius=3),
)


def low(max_db=-20, **region):
    return sb.Mask(**region, max_db=max_db)


def as_if_large(monkeypatch):
    monkeypatch.setattr("sparsebeam.formulation.unknowns.lattice._FEWEST_UNKNOWNS", 0)
    monkeypatch.setattr("sparsebeam.formulation.unknowns.lattice._LEAST_SAVING", 0)
    monkeypatch.setattr("sparsebeam.methods.accelerators.convex.certificate._FEW_UNKNOWNS", 0)
    monkeypatch.setattr(convex_weights, "_FEW_UNKNOWNS", 0)


def test_rough_solves_on_a_lattice_end_at_the_optimum_of_the_plain_rows(monkeypatch):
    array = sb.Array(shape="rectangle", count=[9, 8], spacing=0.5)
    masks, null = [low("minimize", w=(0.3, 1))], sb.Null(u=(0.5, 0.6), v=(0.1, 0.2), max_db=-50)
    spec = sb.Spec(goal="lowest-sidelobes", array=array, beam=sb.Beam(theta=0), masks=masks, nulls=[null])
    plain = sb.design(spec, workers=1)
    as_if_large(monkeypatch)
    monkeypatch.setattr("sparsebeam.methods.accelerators.convex.fit.solve", None)
    rough = sb.design(spec, workers=1)
    assert plain.proved_optimal and rough.proved_optimal and rough.complies
    assert rough.verdict.minimized_db == pytest.approx(plain.verdict.minimized_db, abs=0.01)


def test_rough_solves_on_a_long_line_end_at_dolphs_level(monkeypatch):
    monkeypatch.setattr("sparsebeam.methods.accelerators.convex.fit.solve", None)
    count, edge = 420, 0.006
    array, masks = (
        sb.Array(shape="line", count=count, spacing=0.5),
        [low("minimize", u=(edge, 1)), low("minimize", u=(-1, -edge))],
    )
    result = sb.design(sb.Spec(goal="lowest-sidelobes", array=array, beam=sb.Beam(angle=0), masks=masks), workers=1)
    dolph_db = -20 * np.log10(np.cosh((count - 1) * np.arccosh(1 / np.cos(np.pi * edge / 2))))
    assert result.proved_optimal and dolph_db <= result.verdict.minimized_db <= dolph_db + 0.01


def test_rough_solves_leave_the_quietest_weights_at_the_lowest_level(monkeypatch):
    array = sb.Array(shape="rectangle", count=[9, 8], spacing=0.5)
    masks, null = [low(-20, w=(0.35, 1))], sb.Null(u=(0.5, 0.52), v=(0.1, 0.12), max_db="minimize")
    spec = sb.Spec(goal="lowest-sidelobes", array=array, beam=sb.Beam(theta=0), masks=masks, nulls=[null])
    plain = sb.design(spec, workers=1)
    as_if_large(monkeypatch)
    rough = sb.design(spec, workers=1)
    assert rough.complies and rough.verdict.minimized_db < -119.9
    assert rough.figures["snr_gain_db"] == pytest.approx(plain.figures["snr_gain_db"], abs=0.02)


def test_a_gap_between_samples_is_no_symmetry():
    result = sb.design(fault("false-optimum"), workers=1)
    assert result.verdict.minimized_db <= -22.245 and result.proved_optimal


@pytest.mark.parametrize(
    ("array", "masks", "mirrored"),
    [
        (LINE, [low(angle=(-90, -10)), low(angle=(10, 40)), low(angle=(40, 90))], True),
        (LINE, [low(angle=(-90, -10)), low(angle=(10, 40)), low(angle=(40.001, 90))], False),
        (LINE, [low(u=(-1, -0.2), max_db=(-30, -20)), low(u=(0.2, 0.6, 1), max_db=(-20, -25, -30))], True),
        (LINE, [low(u=(-1, -0.2)), low(u=(0.2, 0.5, 0.501, 0.502, 1), max_db=(-20, -20, -40, -20, -20))], False),
        (LINE, [low(u=(-1, -0.2)), low(u=(0.2, 1)), low(u=0.4321, max_db=-50)], False),
        (LINE, [low(u=0.5), low(u=-0.5)], True),
        (UPRIGHT, [low(theta=(0, 70)), low(theta=(110, 180))], True),
        (UPRIGHT, [low(theta=(0, 70)), low(theta=(110.001, 180))], False),
        (DISC, [low(w=(0.3, 1))], True),
        (DISC, [low(w=(0.3, 1), phi=(0, 359.9))], False),
        (DISC, [low(theta=(20, 90), phi=(350, 30)), low(theta=(20, 90), phi=(170, 210))], True),
        (DISC, [low(u=(0.3, 1), v=(0, 0.4)), low(u=(-1, -0.3), v=(-0.4, 0))], True),
        (DISC, [low(u=(0.3, 1), v=(0, 0.4)), low(u=(-1, -0.3), v=(-0.4001, 0))], False),
    ],
)
def test_symmetry_is_decided_by_the_ends_of_regions(array, masks, mirrored):
    beam = sb.Beam(theta=90 if array is UPRIGHT else 0)
    assert has_mirrored_limits(sb.Spec(array=array, beam=beam, masks=masks)) == mirrored


@pytest.mark.parametrize("name", ["chebyshev", "positive", *CONVEX_CASES])
def test_no_multipliers_give_a_bound_above_the_optimum(name, monkeypatch):
    plain = outside(-10, 10, line(excitation="positive" if name == "positive" else "complex"))
    calls, rng = [], np.random.default_rng(0)

    def spoilt(fit, ratio):
        solution = fit.solution
        for noise in (1e-6, 1e-3, 0.1, 3):
            errors = noise * (rng.normal(size=len(solution.pulls)) + 1j * rng.normal(size=len(solution.pulls)))
            fit.solution = replace(solution, pulls=solution.pulls * (1 + errors))
            calls.append(least_level(fit, ratio))
        fit.solution = replace(solution, pulls=solution.pulls * np.nan)
        return least_level(fit, ratio)

    monkeypatch.setattr(convex_weights, "least_level", spoilt)
    run = solved(CONVEX_CASES.get(name, plain))
    optimum_db = run.best.score if name in CONVEX_CASES else chebyshev_db(16, 10)
    assert optimum_db - 0.1 < 20 * np.log10(max(calls)) <= optimum_db + 0.002
    assert not run.proved_optimal


@pytest.mark.parametrize("broken", [np.nan, np.inf])
def test_arithmetic_that_breaks_down_refutes_nothing(broken, monkeypatch):
    problem = ChangeProblem(example("wide-nulls-20"))

    def outcome():
        return exhaustive.exhaust(problem, 1, problem.demand, exhaustive.Effort(1e8, Clock()))

    assert outcome().refuted
    monkeypatch.setattr(exhaustive, "_least_squares", lambda m, *_: (np.ones(m.shape[:2]), np.full(len(m), broken)))
    assert not outcome().refuted


def test_a_linear_program_that_stops_short_gives_no_values(monkeypatch):
    matrix = np.cos(2 * np.pi * np.outer(np.linspace(0.2, 1, 120), np.linspace(0, 4, 60))) / 0.05
    solver = WeightedL1(matrix, np.ones(60), signed=True)
    assert solver.solve(np.ones(60)) is not None
    solver._highs.setOptionValue("simplex_iteration_limit", 0)
    assert solver.solve(np.linspace(1, 0.01, 60)) is None


def test_smooth_l1_offers_nothing_when_its_programs_fail(monkeypatch):
    monkeypatch.setattr(WeightedL1, "_solved", lambda _: False)
    with pytest.raises(sb.InputError, match="found no layout"):
        sb.design(example("rings-equal"), method="smooth-l1", workers=1)
