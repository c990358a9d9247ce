"""Each model of polarisation and coupling holds the samples of its function, all over cells of every size."""

import numpy as np
import pytest
from random_problems.seeds import PORT_STEP, problem_of
from random_problems.stating import layout_of, spec_of

from sparsebeam.analysis.proof import taylor
from sparsebeam.analysis.proof.excess import Excess
from sparsebeam.analysis.proof.field_bounds import FieldBounds
from sparsebeam.analysis.proof.polar_bounds import component_bounds
from sparsebeam.analysis.proof.reflection import Reflections
from sparsebeam.analysis.proof.taylor import Curved, Taylor
from sparsebeam.model.several import each_pattern
from sparsebeam.model.two_way import each_path

CELLS, SAMPLES = 60, 12


def steps_in(rng, count):
    """δ (P, samples, cells), many of them at corners."""
    return rng.uniform(-1.6, 1.6, (count, SAMPLES, CELLS)).clip(-1, 1)


def misses(model, samples, steps):
    """Of the samples from the polynomial part, and what the model allows."""
    linear = model.value + np.einsum("psc,pc...->sc...", steps, model.slopes)
    if isinstance(model, Curved):
        return samples - linear - np.einsum("psc,qsc,pqc->sc", steps, steps, model.curvature) / 2, model.beyond.sum(0)
    return samples - linear, model.errors.sum(0)


def assert_holds(model, samples, steps, only_above=False):
    missed, allowed = misses(model, samples, steps)
    assert ((missed if only_above else abs(missed)) <= allowed * (1 + 1e-9) + 1e-9 * (1 + abs(samples))).all()


def random_model(rng, steps, *tail):
    """And samples of a function that uses up its errors."""
    sizes = 10 ** rng.uniform(-3, 0.5, (2, 2, CELLS, *tail))
    value, *slopes = rng.normal(size=(3, CELLS, *tail, 2)) @ [1, 1j]
    model = Taylor(value, slopes * sizes[0], sizes[1] / 4)
    strays = model.errors.sum(0) * np.exp(2j * np.pi * rng.random((SAMPLES, CELLS, *tail)))
    return model, value + np.einsum("psc,pc...->sc...", steps, model.slopes) + strays


@pytest.mark.parametrize("seed", range(8))
def test_taylor_operations(seed):
    rng = np.random.default_rng(seed)
    steps = steps_in(rng, 2)
    (first, ones), (second, others), (many, rows) = (random_model(rng, steps, *tail) for tail in ((), (), (5,)))
    assert_holds(taylor.squared_size(first), abs(ones) ** 2, steps)
    assert_holds(taylor.quotient(first, second), ones / others, steps)
    assert_holds(taylor.highest(taylor.magnitude_above(many)), abs(rows).max(-1), steps, only_above=True)
    joint = taylor.joint_magnitude(first, second)
    linear = joint.value + np.einsum("psc,pc->sc", steps, joint.slopes)
    assert (abs(np.hypot(abs(ones), abs(others)) - abs(linear)) <= joint.errors.sum(0) + 1e-12).all()


def cells_of(rng, excess):
    """Their geometry, that of samples within them, and the steps to those."""
    count = len(excess.varying)
    half_widths = 10 ** (rng.uniform(-3, -0.8, CELLS) + rng.uniform(-1, 0.3, (count, CELLS)))
    centres = rng.uniform(-0.1, 1.1, (count, CELLS)).clip(half_widths, 1 - half_widths)
    steps = steps_in(rng, count).clip(-0.999, 0.999)
    points = (centres[:, None] + half_widths[:, None] * steps).reshape(count, -1)
    return excess.geometry(centres, half_widths), excess.geometry(points, points[:0]), steps


@pytest.mark.parametrize("seed", range(0, 60 * PORT_STEP, PORT_STEP))
def test_fields_and_reflections_over_the_view_and_the_states(seed):
    problem, rng = problem_of(seed), np.random.default_rng(seed)
    for pattern in problem.patterns:
        pattern.limits = [one for one in pattern.limits if one.name != "sidelobes"]
        for limit in pattern.limits:
            limit.level_db = 1.0 if limit.kind in ("axial", "peak") else -10.0
    whole, fed = each_pattern(spec_of(problem), layout_of(problem))[0]
    for spec, layout in each_path(whole, fed):
        co = FieldBounds(spec, layout)
        cells, points, steps = cells_of(rng, Excess(spec, co, spec.ceiling, 1.0, every_beam=True, follows_beam=False))
        for component in ("co", "cross")[: 1 + (spec.polarisation is not None)]:
            bounds = component_bounds(spec, co, component)
            found = (bounds.factors(at.direction, at.wave, at.state) for at in (cells, points))
            for (model, top), (exact, _) in zip(*found, strict=True):
                samples = exact.value.reshape(SAMPLES, CELLS)
                if any(side.polarisation in ("theta", "phi") for side in whole.sides.values()):
                    # Along a cut these change sign at the zenith, for all sites at once.
                    own, other = (abs(misses(model, sign * samples, steps)[0]) for sign in (1, -1))
                    samples = np.where(own < other, samples, -samples)
                assert_holds(model, samples, steps)
                assert (abs(samples) <= top + 1e-9).all()
        if spec.network is not None:
            reflections = Reflections(spec, layout)
            for measure, only_above in ((reflections.power, False), (reflections.worst_port, True)):
                assert_holds(
                    measure(cells.state), measure(points.state).value.reshape(SAMPLES, CELLS), steps, only_above
                )
