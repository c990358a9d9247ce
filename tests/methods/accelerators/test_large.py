"""The large search, on apertures small enough for brute force to judge it."""

from dataclasses import replace

import cvxpy as cp
import numpy as np
import pytest
from scipy.spatial.distance import pdist
from support import briefly, dense_excesses_db, dense_margin_db, example, until

from sparsebeam import Array, Beam, Cosine, InputError, Interferer, Mask, Null, Oriented, Region, Scan, Spec
from sparsebeam.field.direct import direct_sum
from sparsebeam.formulation.excitation import Excitation
from sparsebeam.methods.accelerators.large.attempt import Attempt
from sparsebeam.methods.accelerators.large.auto import excitations, large_search
from sparsebeam.methods.accelerators.large.cost import DraftCost
from sparsebeam.methods.accelerators.large.field import GridField
from sparsebeam.methods.accelerators.large.plans import plan_start
from sparsebeam.methods.accelerators.large.problem import pose
from sparsebeam.methods.accelerators.large.starts import StartPlan, start
from sparsebeam.methods.accelerators.large.targets import Targets
from sparsebeam.methods.run import Clock, Run
from sparsebeam.methods.sizing import is_large, sizing_of

BROADSIDE = Beam(theta=0)
ARC = np.array([(4 * np.sin(a), y, 4 * np.cos(a)) for a in np.linspace(-0.4, 0.4, 6) for y in (-0.6, 0, 0.6)])


def sides(edge, level):
    return [Mask(u=(-1, -edge), max_db=level), Mask(u=(edge, 1), max_db=level)]


def disc(excitation, **tables):
    array = Array(shape="disc", radius=3, excitation=excitation)
    return Spec(**{"array": array, "beam": BROADSIDE, "masks": [Mask(w=(0.22, 1), max_db=-20)], **tables})


def posed(spec, excitation=None):
    estimate, array = sizing_of(spec), spec.array
    half_sizes = array.half_sizes[list(array.spread)] if array.sites is None else None
    return pose(spec, estimate, Excitation(excitation) if excitation else excitations(spec, estimate)[0], half_sizes)


CASES = {
    "equal, with a null on one side": disc("equal", nulls=[Null(theta=(30, 34), phi=(0, 15), max_db=-40)]),
    "scanned": disc("phase-only", scan=Scan(max_theta=25)),
    "steered over a band": Spec(
        array=Array(shape="line", length=24, element="cosine", max_dynamic_range_db=12),
        beam=Beam(angle=20, steering="delay"),
        masks=[Mask(angle=(-90, 15), max_db=-22), Mask(angle=(25, 90), max_db=-22)],
        frequency_hz=1e9,
        band_hz=(0.9e9, 1.1e9),
    ),
    "rectangle": Spec(
        array=Array(shape="rectangle", size=(14, 7), excitation="positive", max_dynamic_range_db=18),
        beam=BROADSIDE,
        masks=[*sides(0.11, -24), Mask(v=(0.22, 1), max_db=-24), Mask(v=(-1, -0.22), max_db=-24)],
    ),
    "flat top off broadside": Spec(
        array=Array(shape="line", length=30),
        masks=[Mask(u=(0.1, 0.5), min_db=-1), Mask(u=(-1, 0), max_db=-25), Mask(u=(0.6, 1), max_db=-25)],
    ),
    "real flat top": Spec(
        array=Array(shape="line", length=30, excitation="real"),
        masks=[Mask(u=(-0.2, 0.2), min_db=-1), *sides(0.3, -25)],
    ),
    "no stated beam": Spec(array=Array(shape="line", length=20, element="cosine"), masks=sides(0.09, -24)),
    "pruned grid": Spec(array=Array(shape="line", length=20, grid=0.25, min_spacing=0.5), masks=sides(0.09, -20)),
}


@pytest.mark.parametrize(
    ("name", "large"),
    [
        *((name, True) for name in ("disc-equal", "disc-tapered", "disc-geo")),
        *((name, False) for name in ("disc-narrow-beam", "planar-flat-top", "positions-78", "flat-top", "cosecant")),
    ],
)
def test_size_of_the_examples(name, large):
    assert is_large(example(name)) is large


def test_a_wide_aperture_with_a_lax_mask_is_not_large():
    assert not is_large(replace(disc("complex"), array=Array(shape="disc", radius=200)))


@pytest.mark.parametrize(
    ("spec", "excitation", "folds"),
    [
        (disc("complex", nulls=[Null(theta=30, phi=40, max_db=-110)]), "complex", 1),
        (disc("positive", nulls=[Null(theta=30, max_db=-110)]), "positive", 3),
        (CASES["flat top off broadside"], "phase-only", 1),
        (
            disc(
                "complex",
                beam=Beam(theta=10, min_directivity_dbi=20, min_snr_gain_db=15, min_eirp_gain_db=30),
                masks=[Mask(off_axis=(20, 90), max_dbi=5)],
            ),
            "complex",
            1,
        ),
        (replace(CASES["steered over a band"], beam=Beam(angle=20)), "complex", 1),
        (
            Spec(
                array=Array(shape="line", length=12),
                beam=Beam(angle=-10),
                interferers=[Interferer(angle=30, sigma=2, max_db=-70)],
            ),
            "real",
            1,
        ),
        (disc("complex", array=Array(positions=ARC, element=Oriented(Cosine(), ARC * [1, 0, 1]))), "complex", 1),
    ],
)
def test_the_whole_cost_has_the_gradient_of_its_finite_differences(spec, excitation, folds):
    rng, problem = np.random.default_rng(0), posed(spec, excitation)
    pattern = GridField(problem)
    draft = start(problem, StartPlan(problem.half_sizes_wl, count=16, folds=folds), rng)
    emphasis = np.ones(len(spec.limits) + len(problem.samples.requirements) + 1)
    cost = DraftCost(
        pattern.problem, Targets(pattern, len(draft), 0.1, 1.0, emphasis, np.full(9, 0.05)), draft, margin_wl=0.3
    )
    size = cost.variables.lower.size
    scale = np.sqrt(cost(np.zeros(size))[0] / size)
    point = 0.1 * scale * rng.normal(size=size)
    gradient = cost(point)[1]
    step = 1e-3 * scale  # longer ones cross hinges, and shorter ones meet single precision
    for direction in rng.normal(size=(3, size)) * step:
        expected = (cost(point + direction)[0] - cost(point - direction)[0]) / 2
        assert abs(gradient @ direction - expected) < 0.01 * np.linalg.norm(gradient) * step


def test_rows_on_the_grid_and_on_lobes_carry_the_direct_sum():
    problem = posed(CASES["equal, with a null on one side"])
    draft = start(problem, StartPlan(problem.half_sizes_wl, count=40), np.random.default_rng(0))
    pattern, rows = GridField(problem), len(problem.samples)
    pattern.follow_peaks(draft, np.zeros(rows), np.ones(rows, bool))
    levels = abs(pattern.values(draft))[: len(pattern.samples)]
    assert levels == pytest.approx(
        abs(direct_sum(draft.positions, draft.taper, pattern.samples.rows.wave[:, :2])), abs=5e-3
    )
    highest_db = 20 * np.log10((levels / 40 / pattern.samples.upper)[pattern.samples.limit == 0].max())
    assert highest_db == pytest.approx(
        dense_excesses_db(problem.spec, problem.layout(draft), plane_points=301)[0], abs=0.03
    )


def test_the_horizon_is_sampled_closely_where_it_bounds_a_box():
    waves = posed(CASES["rectangle"], "complex").samples.rows.wave
    on_horizon = waves[np.hypot(waves[:, 0], waves[:, 1]) > 1 - 1e-9]
    assert np.diff(np.sort(np.arctan2(on_horizon[:, 1], on_horizon[:, 0]))).max() < 0.1 / 14


@pytest.mark.parametrize("seed", range(3))
def test_separation_ends_within_every_limit(seed):
    positions = np.random.default_rng(seed).uniform(-2.6, 2.6, (70, 2))
    spacing = posed(disc("equal")).springs()
    overlaps, outside = np.maximum(0.5 - pdist(positions), 0), np.maximum(np.hypot(*positions.T) - 3, 0)
    assert spacing(positions, 0)[0] == pytest.approx((overlaps @ overlaps + outside @ outside) / 2)
    separated = spacing.separated(positions)
    assert pdist(separated).min() > 0.5 - 1e-6 and np.hypot(*separated.T).max() < 3 + 1e-6


@pytest.mark.parametrize("seed", range(3))
def test_separation_on_a_line_is_the_least_move(seed):
    positions = np.sort(np.random.default_rng(seed).normal(0, 12, (150, 1)), 0)
    spec = Spec(array=Array(shape="line", length=80, excitation="equal"), beam=BROADSIDE, masks=sides(0.02, -16))
    x = cp.Variable(150)
    cp.Problem(cp.Minimize(cp.sum_squares(x - positions[:, 0])), [cp.diff(x) >= 0.5, cp.abs(x) <= 40]).solve(
        cp.CLARABEL
    )
    assert posed(spec).springs().separated(positions[::-1])[::-1, 0] == pytest.approx(x.value, abs=1e-3)


def packed(mask, **array):
    return Spec(goal="lowest-sidelobes", array=Array(excitation="equal", **array), beam=BROADSIDE, masks=mask)


@pytest.mark.parametrize(
    ("spec", "level_db"),
    [
        (packed(sides(0.0135, "minimize"), shape="line", length=98.5, count=152), -24),
        (packed([Mask(w=(0.135, 1), max_db="minimize")], shape="disc", radius=6.5, count=440), -27),
        (packed([Mask(w=(0.25, 1), max_db="minimize")], shape="rectangle", size=(6, 6), count=170), -13),
    ],
    ids=["a packed middle on a line", "a packed middle on a disc", "fuller than a square lattice"],
)
def test_elements_that_press_on_one_another_keep_their_spacing_and_their_pattern(spec, level_db):
    problem, rng = posed(spec), np.random.default_rng(0)
    candidate = Attempt(problem, plan_start(problem, 0, 0, None, rng), rng, Clock())().candidate
    assert candidate.verdict.complies
    assert pdist(candidate.layout.positions_wl).min() > 0.5 - 1e-6
    assert dense_excesses_db(spec, candidate.layout).max() < level_db


@pytest.mark.parametrize("name", CASES)
def test_an_attempt_meets_the_mask_by_brute_force(name):
    problem, rng = posed(CASES[name]), np.random.default_rng(0)
    candidate = Attempt(problem, plan_start(problem, 0, 0, None, rng), rng, Clock())().candidate
    assert candidate.verdict.complies
    assert dense_margin_db(problem.spec, candidate.layout, plane_points=41) > -0.011


def test_weights_of_a_uniform_line_reach_dolph_chebyshev():
    count, level_db = 120, -35
    edge = 2 / np.pi * np.arccos(1 / np.cosh(np.arccosh(10 ** (-level_db / 20)) / (count - 1)))
    array = Array(shape="line", count=count, spacing=0.5)
    run = Run(Spec(goal="lowest-sidelobes", array=array, beam=BROADSIDE, masks=sides(edge, "minimize")))
    large_search(run)
    assert level_db - 0.01 < run.best.score < level_db + 0.1


@pytest.mark.parametrize(("excitation", "highest_db"), [("equal", -13.1), ("phase-only", -15)])
def test_a_given_line_at_full_amplitude(excitation, highest_db, monkeypatch):
    until(monkeypatch, highest_db - 0.01)
    array = Array(shape="line", count=32, spacing=0.5, excitation=excitation)
    run = Run(Spec(goal="lowest-sidelobes", array=array, beam=BROADSIDE, masks=sides(0.08, "minimize")))
    large_search(run)
    assert dense_excesses_db(run.spec, run.best.layout).max() < highest_db


def test_sites_in_three_dimensions_get_weights():
    spec = Spec(
        goal="lowest-sidelobes",
        array=Array(positions=ARC, excitation="positive"),
        beam=BROADSIDE,
        view=Region(angle=(-90, 90)),
        masks=[Mask(angle=(25, 60), max_db="minimize"), Mask(angle=(-60, -25), max_db="minimize")],
    )
    run = Run(spec)
    large_search(run)
    assert run.best.score < dense_excesses_db(spec, spec.given).max() - 3


def test_the_count_falls_and_a_seed_repeats():
    spec = Spec(array=Array(shape="line", length=20, excitation="equal"), beam=BROADSIDE, masks=sides(0.06, -16))
    counts = []
    first, second = Run(spec, seed=3, on_progress=lambda progress: counts.append(progress.best)), Run(spec, seed=3)
    large_search(first)
    large_search(second)
    assert counts[-1] < counts[0]
    assert np.array_equal(first.best.layout.positions_wl, second.best.layout.positions_wl)


def test_an_impossible_mask_leaves_a_closest_attempt_that_fails(monkeypatch):
    briefly(monkeypatch)
    run = Run(Spec(array=Array(shape="line", length=10, min_spacing=1.2), beam=BROADSIDE, masks=sides(0.1, -40)))
    large_search(run)
    assert run.best is None and dense_margin_db(run.spec, run.closest.layout) < 0


def test_rings_are_refused():
    with pytest.raises(InputError, match="use auto"):
        large_search(Run(example("rings-equal")))
