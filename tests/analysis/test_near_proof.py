"""Verdicts at points, under feeds and behind filters, against closed forms."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.special import j0

import sparsebeam as sb
from sparsebeam.analysis.proof.verifier import verify, violations
from sparsebeam.field.terms import field_on

FILTERED = {"frequency_hz": 1000, "band_hz": (500, 1500), "sample_rate_hz": 8000}


def db(size):
    return 20 * np.log10(size)


def circle(count, radius_wl):
    angles = 2 * np.pi * np.arange(count) / count
    return radius_wl * np.c_[np.cos(angles), np.sin(angles), 0 * angles]


def stated(positions_wl, *masks, array=None, **keys):
    return sb.Spec(array=sb.Array(positions=positions_wl, **array or {}), masks=masks, **keys)


def assert_brackets(finding, exact_db, sign=1):
    assert sign * finding.level_db - 1e-9 <= sign * exact_db <= sign * finding.proved_db + 1e-9
    assert finding.proved_db == pytest.approx(finding.level_db, abs=0.003)


@pytest.mark.parametrize(("element", "power"), [("isotropic", 1), ("cosine", 2)])
def test_along_the_axis_of_a_circle_the_field_falls_with_the_distance(element, power):
    """F = N (z / R)^q / R, which for a cosine is highest where z is the radius."""
    positions, axis = circle(8, 3), {"x": 0, "y": 0, "z": (1, 9)}
    masks = sb.Mask(**axis, max_db=-1), sb.Mask(**axis, min_db=-20)
    spec = stated(positions, *masks, array={"element": element}, beam=sb.Beam(focus=(0, 0, 4)))
    ceiling, floor = (verdict := verify(spec, sb.Layout(positions, np.ones(8)))).findings
    heights = np.array([1, 3, 4, 9])
    levels_db = db(heights ** (power - 1) / np.hypot(heights, 3) ** power)
    assert_brackets(ceiling, levels_db.max() - levels_db[2])
    assert_brackets(floor, levels_db.min() - levels_db[2], -1)
    assert ceiling.point_wl == pytest.approx((0, 0, heights[levels_db.argmax()]), abs=0.1)
    assert "at the point (0, 0, " in verdict.faults[0]


@pytest.mark.parametrize("distance_wl", [1e4, 1e6])
def test_from_afar_a_circle_has_the_sidelobe_of_a_bessel_function(distance_wl):
    positions = circle(40, 2)
    spec = stated(positions, sb.Mask(theta=(12, 60), distance=distance_wl, max_db=-7), beam=sb.Beam(theta=0))
    finding = verify(spec, sb.Layout(positions, np.ones(40))).findings[0]
    assert finding.level_db == pytest.approx(db(-j0(3.831706)), abs=0.003)
    assert finding.holds


def test_a_moving_focus_is_worst_where_it_is_farthest():
    """A point on the axis sees all of a circle in phase, wherever on the axis the focus is."""
    positions = circle(6, 3)
    spec = stated(positions, sb.Mask(x=0, y=0, z=4, max_db=0), beam=sb.Beam(focus=(0, 0, 6)), scan=sb.Scan(z=(5, 8)))
    (finding,) = (verdict := verify(spec, sb.Layout(positions, np.ones(6)))).findings
    assert_brackets(finding, db(np.hypot(8, 3) / 5))
    assert finding.focus_wl == pytest.approx((0, 0, 8), abs=0.01)
    assert "with the focus at (0, 0, 8)" in verdict.faults[0]


@pytest.mark.parametrize("thorough", [False, True])
def test_violations_carry_their_points_and_their_foci(thorough):
    positions = circle(7, 2) * [1, 0.7, 1]
    masks = sb.Mask(off_focus=(1.5, 3), max_db=-15), sb.Mask(angle=(20, 60), max_db=-15)
    spec = stated(positions, *masks, beam=sb.Beam(focus=(0, 0, 5)), scan=sb.Scan(x=(-0.3, 0.5)))
    layout = sb.Layout(positions, np.exp(2j * np.pi * np.linalg.norm(positions - (0, 0, 5), axis=1)))
    found = violations(spec, layout, thorough=thorough)
    for points, finding in zip(found, verify(spec, layout).findings, strict=True):
        levels_db = db(
            abs(field_on(spec, layout, points.sightlines) / field_on(spec, layout, points.to_beams(spec.states)))
        )
        assert levels_db.min() > -15
        assert finding.level_db - 3 < levels_db.max() <= finding.proved_db
        assert (points.distance is not None) == points.limit.patch.is_near
        assert np.allclose(points.beam_direction, (0, 0, 1))
    assert np.linalg.norm(found[1].sightlines.target - found[1].focus, axis=1).min() > 1.5 - 1e-9


def test_a_faint_element_in_a_region_is_not_missed():
    """Its own field passes the limit only within a thousandth of a wavelength."""
    positions = np.array([[0, 0, 0], [30, 0, 0]])
    spec = stated(positions, sb.Mask(x=(21.3, 37), y=0, z=0, max_db=-10), beam=sb.Beam(focus=(0, 0, 3)))
    finding = verify(spec, sb.Layout(positions, np.array([1, 1e-4]))).findings[0]
    assert not finding.holds
    assert finding.point_wl == pytest.approx((30, 0, 0), abs=1e-3)


def test_a_plane_wave_is_reflected_as_by_a_mirror_at_every_frequency():
    positions = np.c_[0.4 * np.arange(10), np.zeros((10, 2))]
    keys = {"array": {"feed": {"theta": 30, "phi": 180}}, "frequency_hz": 1, "band_hz": (0.8, 1.2)}
    spec = stated(positions, sb.Mask(angle=(10, 50), max_db=-1), beam=sb.Beam(theta=30), **keys)
    finding = verify(spec, sb.Layout(positions, np.ones(10))).findings[0]
    assert_brackets(finding, 0)
    assert finding.theta_deg == pytest.approx(30, abs=0.2)


def test_the_ripple_counts_the_phase_from_the_origin():
    """An element at a height h is early by h periods, so |F - 1| = 2 sin(π h ratio)."""
    positions, delay = np.array([[-0.1, 0, 0.01], [0.1, 0, 0.01]]), np.array([[0, 0.5, 0]] * 2)
    spec = stated(positions, array={"taps": 3}, beam=sb.Beam(theta=0, min_snr_gain_db=0), **FILTERED)
    verdict = verify(spec, sb.Layout(positions, np.ones(2), filters=delay))
    (ripple,) = (one for one in verdict.findings if one.kind == "ripple")
    assert_brackets(ripple, db(1 + 2 * np.sin(np.pi * 0.015)))
    assert verdict.margin_db == pytest.approx(0.5 - ripple.level_db)
    assert verdict.faults == ("the filters distort the beam by 0.78 dB at 1500 Hz, 0.28 dB above max_ripple_db = 0.5",)


def test_gains_count_the_weights_of_each_frequency():
    """The responses are c = cos(2π f / 8000) and 1 - c, whose sum is 1."""
    positions, filters = np.array([[-0.1, 0, 0], [0.1, 0, 0]]), np.array([[0.5, 0, 0.5], [-0.5, 1, -0.5]])
    spec = stated(
        positions, array={"taps": 3}, beam=sb.Beam(theta=0, min_snr_gain_db=0, min_eirp_gain_db=0), **FILTERED
    )
    found = {one.name: one for one in verify(spec, sb.Layout(positions, np.ones(2), filters=filters)).findings}
    cosine = np.cos(np.pi / 8)
    assert_brackets(found["min_snr_gain_db"], -db(np.hypot(cosine, 1 - cosine)), -1)
    assert_brackets(found["min_eirp_gain_db"], -db(cosine), -1)
    assert found["max_ripple_db"].proved_db < 0.002


@pytest.mark.parametrize(
    ("keys", "fault"),
    [
        ({"failed": [2]}, "element 2 is fed, but it has failed"),
        ({"subarray_labels": [0, 0, 1, 1]}, "subarray 1 has more than one filter"),
        ({"shape": "rings", "positions": None, "radius": 1}, "evenly fed"),
        ({"filters": np.tile([0, 0.25, 0], (4, 1))}, "the filter of element 2 has changed"),
    ],
)
def test_rules_look_at_the_taps_and_not_at_the_weights(keys, fault):
    """At the frequency, which is a quarter of the sample rate, the two outer taps cancel."""
    positions, filters = circle(4, 0.5), np.tile([0, 0.25, 0], (4, 1))
    filters[1] = [0.1, 0 if "failed" in keys else 0.25, 0.1]
    array = sb.Array(**{"positions": positions, "taps": 3} | keys)
    goal = "fewest-moves" if "filters" in keys else "fewest-elements"
    spec = sb.Spec(
        goal=goal, array=array, beam=sb.Beam(theta=0, min_snr_gain_db=0), **FILTERED | {"sample_rate_hz": 4000}
    )
    layout = sb.Layout(positions, -1j * filters[:, 1], subarrays=keys.get("subarray_labels"), filters=filters)
    assert any(fault in line for line in verify(spec, layout).faults)
    filters[1] = filters[0] * ("failed" not in keys)
    assert not any(fault in line for line in verify(spec, replace(layout, filters=filters)).faults)
