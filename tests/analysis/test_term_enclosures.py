"""Each model of a field at points, under a feed or behind filters holds its samples, over cells of every size."""

import numpy as np
import pytest
from random_problems.seeds import NEAR_FROM, problem_of
from random_problems.stating import layout_of, spec_of

from sparsebeam.analysis.proof import phases
from sparsebeam.analysis.proof.excess import Excess
from sparsebeam.analysis.proof.field_bounds import bounds_of
from sparsebeam.analysis.proof.polar_bounds import limit_bounds
from sparsebeam.analysis.proof.reflection import reflections_of
from sparsebeam.analysis.proof.state_excess import StateExcess
from sparsebeam.analysis.proof.taylor import Curved
from sparsebeam.analysis.proof.term_bounds import TermBounds
from sparsebeam.field.terms import field_on
from sparsebeam.model.several import each_pattern
from sparsebeam.model.two_way import each_path

CELLS, SAMPLES = 50, 10


def cells_of(rng, excess):
    """Their geometry; the parameters and the geometry of samples, many at corners; and the steps δ to those."""
    count = len(excess.varying)
    half_widths = 10 ** (rng.uniform(-3, -0.6, CELLS) + rng.uniform(-1, 0.3, (count, CELLS)))
    centres = rng.uniform(-0.1, 1.1, (count, CELLS)).clip(half_widths, 1 - half_widths)
    steps = rng.uniform(-1.6, 1.6, (count, SAMPLES, CELLS)).clip(-0.999, 0.999)
    places = (centres[:, None] + half_widths[:, None] * steps).reshape(count, -1)
    return excess.geometry(centres, half_widths), places, excess.geometry(places, places[:0]), steps


def polynomial(model, steps):
    """Its values at the steps, and how far the function may be from them."""
    linear = model.value + np.einsum("psc,pc->sc", steps, model.slopes)
    if isinstance(model, Curved):
        return linear + np.einsum("psc,qsc,pqc->sc", steps, steps, model.curvature) / 2, model.beyond.sum(0)
    return linear, model.errors.sum(0)


def assert_within(misses, allowed, samples):
    assert (misses <= allowed * (1 + 1e-9) + 1e-9 * (1 + abs(samples))).all()


def paths_of(seed):
    problem = problem_of(NEAR_FROM + seed)
    for limit in (limit for pattern in problem.patterns for limit in pattern.limits):
        limit.level_db = 1.0 if limit.kind in ("axial", "peak", "ripple") else -10.0
    return each_path(*each_pattern(spec_of(problem), layout_of(problem))[0])


@pytest.mark.parametrize("seed", range(20))
def test_models_hold_their_samples(seed):
    rng = np.random.default_rng(seed)
    for spec, layout in paths_of(seed):
        for limit in spec.all_limits:
            check_field(rng, spec, layout, limit)
        cells, places, points, steps = cells_of(rng, excess := StateExcess(spec, bounds_of(spec, layout), "", "max", 0))
        if layout.filters is not None:
            bounds = TermBounds(spec, layout, spec.is_focused, true_phase=True)
            models, samples = (
                [one for one, _ in bounds.factors(at.state.target, at.state.beam_wave, at.state)]
                for at in (cells, points)
            )
            exact = field_on(spec, layout, excess.points(places).to_beams(spec.states))
            assert np.prod([one.value for one in samples], 0) == pytest.approx(exact, abs=1e-5)
            (expected, allowed), found = polynomial(models[0], steps), samples[0].value.reshape(SAMPLES, CELLS)
            assert_within(abs(found - expected), allowed, found)
        if len(spec.through) == 1 and spec.network is not None:
            reflections = reflections_of(spec, layout)
            for measure in (reflections.power, reflections.worst_port):
                expected, allowed = polynomial(measure(cells.state), steps)
                found = measure(points.state).value.reshape(SAMPLES, CELLS)
                assert_within(found - expected, allowed, found)


def check_field(rng, spec, layout, limit):
    """A model is of the field up to a phase, so it is their magnitudes that compare."""
    bounds = limit_bounds(spec, bounds_of(spec, layout), limit)
    cells, places, points, steps = cells_of(rng, excess := Excess(spec, bounds, limit, 1.0))
    models, samples = (bounds.factors(at.target, at.wave, at.state) for at in (cells, points))
    is_seen = np.all([edge.value <= 0 for edge in points.hidden], 0) & np.isfinite(excess.values(places))
    for (model, top), (exact, _) in zip(models, samples, strict=True):
        (expected, allowed), sizes = polynomial(model, steps), abs(exact.value).reshape(SAMPLES, CELLS)
        assert_within(abs(sizes - abs(expected)) * is_seen.reshape(sizes.shape), allowed, sizes)
        assert_within(sizes * is_seen.reshape(sizes.shape), top, sizes)
    if limit.component in ("co", "cross") and not limit.absolute:
        exact = field_on(spec, layout, excess.points(places).sightlines, limit.component == "cross")
        sizes = np.prod([abs(one.value) for one, _ in samples], 0)
        assert sizes[is_seen] == pytest.approx(abs(exact[is_seen]), abs=1e-5 * bounds.total)


def test_a_parabola_misses_the_phasor_by_no_more_than_it_says():
    reach = np.geomspace(0.01, 30, 300)
    angles, (first, second, most) = np.linspace(0, 1, 200)[:, None] * reach, phases._parabolas(reach)
    misses = abs(np.exp(1j * angles) - (1 + 1j * first * angles - second * angles**2 / 2)).max(0)
    assert (misses <= most).all()
    assert (misses > 0.8 * most)[reach < 0.5].all()
