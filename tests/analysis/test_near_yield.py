"""The yield at points, under a feed and behind filters, against the defining sums on the same built arrays."""

from dataclasses import replace

import numpy as np
import pytest

import sparsebeam as sb
from sparsebeam.analysis.yields import built, built_terms
from sparsebeam.analysis.yields.built import built_magnitudes
from sparsebeam.analysis.yields.errors import drawn_errors
from sparsebeam.analysis.yields.tolerance import monte_carlo
from sparsebeam.field.state import State
from sparsebeam.model.basics.numeric import direction
from sparsebeam.model.demands.points import Sightlines

ERRORS = sb.Tolerance(amplitude_db=0.5, phase_deg=5, position=0.03, failure_rate=0.02, trials=12)
BAND = {"frequency_hz": 1000, "wave_speed_m_s": 343, "band_hz": (700, 1300)}
HORN, FOCUS = np.array([1.0, 0, 3]), np.array([0.5, 0, 4])
LINE = {"shape": "line", "count": 8, "spacing": 0.5}
LOOSE = {"goal": "lowest-sidelobes", "tolerance": ERRORS}


def builds(spec, layout):
    """Factors and positions. The draws are those of the same errors without a feed, which so has no part in them."""
    bare = replace(spec, array=replace(spec.array, feed=None))
    factors, shifts, _ = next(drawn_errors(bare, layout, spec.tolerance.trials, 0))
    return zip(factors, layout.positions_wl + shifts, strict=True)


def at_points(places, weights, points, ratio=1.0):
    ranges = np.linalg.norm(np.reshape(points, (-1, 1, 3)) - places, axis=2)
    return abs(np.exp(-2j * np.pi * ratio * ranges) / ranges @ weights)


def far(places, weights, directions, ratio=1.0):
    return abs(np.exp(2j * np.pi * ratio * directions @ places.T) @ weights)


def lit(places, ratio=1.0):
    ranges = np.linalg.norm(HORN - places, axis=1)
    return ((HORN - places) @ HORN / ranges / np.linalg.norm(HORN)) ** 3 * np.exp(-2j * np.pi * ratio * ranges) / ranges


def focusing(places, focus):
    return np.exp(2j * np.pi * np.linalg.norm(focus - places, axis=1))


def db(level):
    return 20 * np.log10(level)


def assert_samples_miss_little(sampled_db, dense_db, most_db=0.15):
    assert (dense_db - sampled_db > -0.02).all() and (dense_db - sampled_db < most_db).all()


def test_a_moving_focus_has_the_levels_and_the_gain_of_the_defining_sum():
    spec = sb.Spec(
        array=sb.Array(**LINE),
        beam=sb.Beam(focus=FOCUS, min_snr_gain_db=0),
        scan=sb.Scan(x=(-0.5, 1)),
        masks=[sb.Mask(off_focus=(1.5, 4), phi=0, max_db="minimize")],
        **LOOSE,
    )
    planned = spec.given.positions_wl
    layout, foci = sb.Layout(planned, focusing(planned, FOCUS)), np.linspace([-0.5, 0, 4], [1, 0, 4], 31)
    levels, gains = [], []
    for factors, places in builds(spec, layout):
        each = [
            at_points(places, factors * focusing(planned, one), one + np.outer(np.r_[0, 1.5:4:101j], [1, 0, 0]))
            for one in foci
        ]
        levels.append(max(own[1:].max() / own[0] for own in each))
        gains.append((np.array(each)[:, 0] * np.linalg.norm(foci, axis=1)).min() / np.linalg.norm(factors))
    study = monte_carlo(spec, layout)
    assert_samples_miss_little(study.minimized_db, db(np.array(levels)))
    assert study.gain_margins_db == pytest.approx(db(np.array(gains)), abs=0.03)
    assert np.isinf(study.squint_margins_db).all()


@pytest.mark.parametrize("way", ["kept terms", "terms anew", "transform"])
def test_a_displaced_cell_is_lit_differently_at_each_frequency(monkeypatch, way):
    monkeypatch.setattr(built, "LARGEST_MATRIX", 0 if way == "transform" else 1e6)
    monkeypatch.setattr(built_terms, "MOST_KEPT_TERMS", 0 if way == "terms anew" else 1e6)
    array = sb.Array(**LINE, feed={"position": HORN, "q": 3})
    spec = sb.Spec(
        array=array, beam=sb.Beam(angle=0), masks=[sb.Mask(angle=(30, 90), max_db="minimize")], **LOOSE, **BAND
    )
    layout, cut, ratios = spec.given, direction(np.linspace(-80, 80, 9)), (1.3, 0.7)
    lines = Sightlines.joined([State(None, ratio).sightlines(spec, cut) for ratio in ratios])
    exact = [
        np.concatenate([far(places, factors * layout.weights * lit(places, one), cut, one) for one in ratios])
        for factors, places in builds(spec, layout)
    ]
    found = next(built_magnitudes(spec, layout, lines, ERRORS.trials, 0))
    assert found == pytest.approx(np.array(exact), abs=2e-3 if way == "transform" else 1e-5)


def test_filters_are_judged_across_the_band_and_not_on_their_distortion():
    spec = sb.Spec(
        array=sb.Array(**LINE, taps=5),
        beam=sb.Beam(angle=0, min_snr_gain_db=0, min_eirp_gain_db=10, max_squint_db=3, max_ripple_db=0.01),
        masks=[sb.Mask(angle=(30, 90), max_db="minimize")],
        sample_rate_hz=4000,
        **LOOSE,
        **BAND,
    )
    filters = (np.eye(5)[2] + 0.1 * np.random.default_rng(1).standard_normal((8, 5))) / 8
    layout, cut = sb.Layout(spec.given.positions_wl, np.ones(8), filters=filters), direction(np.r_[0, 30:90:121j])
    ratios = np.linspace(0.7, 1.3, 61)
    responses = np.exp(-2j * np.pi * np.outer(ratios, np.arange(5)) / 4) @ filters.T
    levels, gains = [], []
    for factors, places in builds(spec, layout):
        fields = np.array(
            [far(places, factors * own, cut, ratio) for own, ratio in zip(responses, ratios, strict=True)]
        )
        levels.append((fields[:, 1:] / fields[:, :1]).max())
        zeros = np.linalg.norm(factors * responses, axis=1), 10**0.5 * abs(responses).max(1)
        gains.append((fields[:, 0] / zeros).min())
    study = monte_carlo(spec, layout)
    assert_samples_miss_little(study.minimized_db, db(np.array(levels)))
    assert study.gain_margins_db == pytest.approx(db(np.array(gains)), abs=0.02)
    assert study.yield_share == 1


def test_two_sides_multiply_at_points():
    spec = sb.Spec(
        transmit=sb.Array(shape="line", count=3, spacing=2),
        array=sb.Array(**LINE),
        beam=sb.Beam(focus=FOCUS),
        nulls=[sb.Null(x=2, y=0.5, z=3, max_db="minimize")],
        **LOOSE,
    )
    layout = sb.Layout.of_sides(*(side.given for side in spec.sides.values()))
    fields = [
        np.prod(
            [
                at_points(places[own], (factors * layout.weights)[own], [[2, 0.5, 3], FOCUS])
                for own in layout.side_members
            ],
            0,
        )
        for factors, places in builds(spec, layout)
    ]
    assert monte_carlo(spec, layout).minimized_db == pytest.approx([db(one[0] / one[1]) for one in fields], abs=1e-3)


def test_a_level_in_dbi_at_a_point_counts_its_own_distance():
    exact = sb.Tolerance(phase_deg=1e-6, trials=10)
    spec = sb.Spec(
        array=sb.Array(**LINE), beam=sb.Beam(focus=FOCUS), nulls=[sb.Null(x=2, y=0, z=9, max_dbi=20)], tolerance=exact
    )
    layout = spec.given  # half a wavelength apart, so that the mean power is Σ|w|²
    level = at_points(layout.positions_wl, layout.weights, [2, 0, 9])[0] * np.hypot(2, 9) / np.sqrt(8)
    assert monte_carlo(spec, layout).margins_db == pytest.approx(20 - db(level), abs=0.01)


def test_points_do_not_set_the_peak_of_a_pattern_without_a_beam():
    masks = [sb.Mask(angle=(30, 90), max_db="minimize"), sb.Mask(x=50, y=0, z=0.5, max_db=20)]
    array = sb.Array(positions=np.arange(8) / 2 + 48.25)  # so the point is near it, and far from the origin
    spec = sb.Spec(goal="lowest-sidelobes", array=array, masks=masks, tolerance=sb.Tolerance(phase_deg=1e-6, trials=10))
    assert monte_carlo(spec, spec.given).minimized_db == pytest.approx(-16.43, abs=0.05)  # the second sidelobe
