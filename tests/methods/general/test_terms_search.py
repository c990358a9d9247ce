"""The general search at points and behind filters, against cone programs and closed forms."""

import cvxpy as cp
import numpy as np
import pytest

import sparsebeam as sb
from sparsebeam.field.covering import cover

QUICK = sb.Method(settings={"effort": 0.01})
BAND = {"frequency_hz": 1000, "wave_speed_m_s": 343, "band_hz": (600, 1400), "sample_rate_hz": 4000}


def least_peak_db(rows, *constraints):
    peak = cp.Problem(cp.Minimize(cp.max(cp.abs(rows))), list(constraints)).solve(cp.CLARABEL)
    return 20 * np.log10(peak)


def test_weights_for_a_focus_reach_the_cone_programs_level():
    array = sb.Array(shape="line", count=12, spacing=0.7, element="cosine")
    masks = [sb.Mask(x=span, y=0, z=6, max_db="minimize") for span in ((-4, -0.2), (2.2, 5))]
    spec = sb.Spec(goal="lowest-sidelobes", array=array, beam=sb.Beam(focus=(1, 0, 6)), masks=masks, method=QUICK)
    along = np.r_[1, np.linspace(-4, -0.2, 150), np.linspace(2.2, 5, 110)]
    ranges = np.hypot(along[:, None] - array.sites[:, 0], 6)
    fields = 6 / ranges**2 * np.exp(-2j * np.pi * ranges) @ cp.Variable(12, complex=True)
    result = sb.design(spec, workers=1)
    assert result.complies
    assert result.verdict.minimized_db == pytest.approx(least_peak_db(fields[1:], fields[0] == 1), abs=0.4)


def test_filters_reach_the_cone_programs_level():
    array = sb.Array(shape="line", count=5, spacing=0.35, taps=5)
    beam, masks = sb.Beam(angle=0, min_snr_gain_db=3), [sb.Mask(off_axis=(50, 90), max_db="minimize")]
    result = sb.design(
        sb.Spec(goal="lowest-sidelobes", array=array, beam=beam, masks=masks, method=QUICK, **BAND), workers=1
    )
    ratios, sines = np.linspace(0.6, 1.4, 17), np.outer([-1, 1], np.linspace(np.sin(np.radians(50)), 1, 8)).ravel()
    weights = np.exp(-2j * np.pi * np.outer(ratios, np.arange(-2, 3) / 4)) @ cp.Variable((5, 5))
    rows = [
        np.exp(2j * np.pi * ratio * np.outer(sines, array.sites[:, 0])) @ weights[k] for k, ratio in enumerate(ratios)
    ]
    # Within these, the beam is 1 to the allowed ripple, and the gain against noise is kept.
    allowed = 10 ** (0.5 / 20) - 1
    kept = [cp.abs(cp.sum(weights, 1) - 1) <= allowed, cp.norm(weights, 2, axis=1) <= (1 - allowed) * 10 ** (-3 / 20)]
    assert result.complies
    best_db = least_peak_db(cp.hstack(rows) / (1 - allowed), *kept)  # the beam is at its least where it binds
    assert result.verdict.minimized_db == pytest.approx(best_db, abs=0.4)


def test_a_given_array_without_filters_delays_and_sums():
    array = sb.Array(shape="line", count=3, spacing=0.5, taps=9)
    spec = sb.Spec(
        goal="fewest-weight-changes",
        array=array,
        beam=sb.Beam(angle=30),
        nulls=[sb.Null(angle=-40, max_db=-30)],
        **BAND,
    )
    ratios = np.linspace(0.6, 1.4, 9)[:, None]
    responses = np.exp(-2j * np.pi * ratios * np.arange(-4, 5) / 4) @ spec.given.filters.T
    assert responses == pytest.approx(np.exp(-1j * np.pi * ratios * array.sites[:, 0]) / 3, abs=2e-3)


def test_the_samples_of_a_ring_travel_with_the_focus_and_reach_its_borders():
    array, ring = sb.Array(shape="disc", radius=3), sb.Mask(off_focus=(1, 4), max_db=-10)
    spec = sb.Spec(array=array, beam=sb.Beam(focus=(0, 0, 8)), scan=sb.Scan(x=(-1, 2), z=(7, 9)), masks=[ring])
    points = cover(spec, spec.all_limits[0], 0.1)
    offsets = points.sightlines.target - points.focus
    assert np.hypot(*offsets[:, :2].T) == pytest.approx(points.first)
    assert offsets[:, 2] == pytest.approx(0, abs=1e-12)
    assert [points.first.min(), points.first.max(), *points.focus.min(0), *points.focus.max(0)] == [
        1,
        4,
        -1,
        0,
        7,
        2,
        0,
        9,
    ]
