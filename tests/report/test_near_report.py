"""The report of a focus, a feed and filters: what is drawn, against sums written out here."""

import numpy as np
import pytest
from scipy import signal

import sparsebeam as sb
from sparsebeam.report import tables
from sparsebeam.report.feed_plots import feed_charts
from sparsebeam.report.filter_plots import filter_charts
from sparsebeam.report.page import render_page
from sparsebeam.report.paths import band_maps_of_paths, cuts_of_paths, lines_of_paths, planes_of_paths
from sparsebeam.report.summary import summary

SITES = np.array([[x, y, 0] for x in np.linspace(-2, 2, 4) for y in np.linspace(-1.5, 1.5, 4)])
FOCUS = np.array([0, 0, 5])


def focusing(focus):
    return np.exp(2j * np.pi * np.linalg.norm(SITES - focus, axis=1))


def level_db(points, focus):
    ranges = np.linalg.norm(np.asarray(points)[..., None, :] - SITES, axis=-1)
    at_focus = (1 / np.linalg.norm(SITES - focus, axis=1)).sum()
    return 20 * np.log10(abs((np.exp(-2j * np.pi * ranges) / ranges) @ focusing(focus)) / at_focus)


def pixels(chart):
    (rows, columns), (x0, x1, y0, y1) = chart.image.levels_db.shape, chart.image.extent
    return np.meshgrid(np.linspace(x0, x1, columns), np.linspace(y0, y1, rows))


def series(chart, name):
    return next(one for one in chart.series if one.name == name)


def focused(**more):
    spec = sb.Spec(array=sb.Array(positions=SITES), beam=sb.Beam(focus=FOCUS.tolist()), **more)
    return sb.check(spec, sb.Layout(SITES, focusing(FOCUS)))


def test_the_planes_of_a_focus_show_its_field_regions_and_spot_in_millimetres():
    result = focused(masks=[sb.Mask(off_focus=[1.5, 3], max_db=-30)], frequency_hz=750e3, wave_speed_m_s=1500)
    (focal, *_), axial = planes_of_paths(result)
    x, y = (along / 2 for along in pixels(focal))
    expected_db = level_db(np.stack([x, y, 5 + 0 * x], -1), FOCUS)
    assert focal.image.levels_db == pytest.approx(expected_db, abs=1e-6)
    assert np.array_equal(focal.image.broken, (abs(np.hypot(x, y) - 2.25) <= 0.75) & (expected_db > -29.99))
    radii_mm = np.hypot(series(focal, "").x, series(focal, "").y)
    assert np.unique(radii_mm[np.isfinite(radii_mm)].round(1)).tolist() == [3, 6]
    assert [*series(focal, "Fails").x, *series(focal, "Fails").y] == pytest.approx(
        2 * np.array(result.verdict.findings[0].point_wl[:2])
    )
    side = next(chart for chart in axial if chart.title == "Axial plane, y-z")
    y, z = (along / 2 for along in pixels(side))
    assert side.image.levels_db == pytest.approx(level_db(np.stack([0 * y, y, z], -1), FOCUS), abs=1e-6)
    bars = series(side, "Half power")
    assert np.nanmax(bars.y) - np.nanmin(bars.y) == pytest.approx(2 * result.figures["spot_depth_wl"])
    assert not cuts_of_paths(result, None)
    assert "absorption, reflections and non-linearity" in render_page(result)
    assert tables.regions(result).rows[0].cells[-2] == "off_focus 3 to 6 mm"
    assert ", 10) mm" in summary(result)
    assert sb.plot_pattern(result).axes[0].get_title("left") == "Focal plane"


def test_the_worst_focus_of_a_scan_is_drawn_with_its_ring():
    result = focused(masks=[sb.Mask(off_focus=[1.5, 2], phi=[0, 40], max_db=-30)], scan=sb.Scan(x=[0.5, 1.5]))
    (finding,), line = result.verdict.findings, lines_of_paths(result)[0]
    focus = np.array(finding.focus_wl)
    way = (finding.point_wl - focus) / np.linalg.norm(finding.point_wl - focus)
    trace, ceiling = series(line, "Level"), series(line, "Ceiling")
    assert trace.y == pytest.approx(level_db(focus + np.outer(trace.x, way), focus), abs=1e-6)
    assert ceiling.x[np.isfinite(ceiling.y)][[0, -1]] == pytest.approx([1.5, 2], abs=0.01)
    assert series(planes_of_paths(result, 1)[0][0], "Focus").x == pytest.approx(focus[0])
    assert "focus at" in tables.regions(result).rows[0].cells[-1]


def test_points_under_a_far_beam_have_their_own_plots_and_stay_off_the_far_ones():
    masks = [sb.Mask(theta=[30, 60], distance=[4, 6], max_db=-40)]
    spec = sb.Spec(array=sb.Array(positions=SITES), beam=sb.Beam(theta=0, max_squint_db=1), masks=masks)
    result = sb.check(spec, sb.Layout(SITES, np.ones(16)))
    assert not {"Ceiling", "Fails"} & {one.name for chart in cuts_of_paths(result, None) for one in chart.series}
    line, level = lines_of_paths(result)[0], result.verdict.findings[0].level_db
    assert series(line, "Fails").y == pytest.approx([level], abs=1e-3)
    assert all(panel[0].image.broken.any() for panel in planes_of_paths(result))


def test_the_map_of_states_has_each_cell_in_its_place():
    array = sb.Array(
        shape="rectangle", count=[4, 3], spacing=0.5, excitation="phase-only", phase_bits=2, feed={"theta": 10}
    )
    spec = sb.Spec(array=array, beam=sb.Beam(theta=0), masks=[sb.Mask(theta=[80, 90], max_db=0)])
    codes = np.random.default_rng(0).integers(0, 4, 12)
    result = sb.check(spec, sb.Layout(array.sites, 1j**codes))
    (states,), (lit,) = feed_charts(result)
    assert np.array_equal(states.image.levels_db, codes.reshape(3, 4))
    assert lit.image.levels_db == pytest.approx(np.zeros((3, 4)))
    assert sb.plot_layout(result).axes[0].get_title("left") == "States"


def test_the_plots_of_filters_follow_their_responses():
    taps, x = np.tile(np.eye(5)[2], (3, 1)) / 3 + np.random.default_rng(1).normal(0, 0.03, (3, 5)), np.r_[-0.5, 0, 0.5]
    spec = sb.Spec(
        array=sb.Array(shape="line", count=3, spacing=0.5, taps=5),
        beam=sb.Beam(angle=0, min_snr_gain_db=3),
        masks=[sb.Mask(angle=[60, 90], max_db=-3)],
        frequency_hz=2000,
        band_hz=(1000, 3000),
        sample_rate_hz=8000,
    )
    result = sb.check(spec, sb.Layout(x, np.ones(3), filters=taps))

    def responses(kilohertz):
        return np.array([signal.freqz(row, worN=kilohertz, fs=8)[1] for row in taps]).T

    chart = band_maps_of_paths(result)[0]
    angles, kilohertz = pixels(chart)
    weights = responses(kilohertz[:, 0])
    ways = np.exp(1j * np.pi * (kilohertz * np.sin(np.radians(angles)))[..., None] * x)
    expected = abs((ways * weights[:, None]).sum(2) / weights.sum(1)[:, None])
    assert 10 ** (chart.image.levels_db / 20) == pytest.approx(expected, abs=1e-9)
    (noise,), (directivity,), (distortion,), _ = filter_charts(result)
    weights = responses((trace := series(noise, "White-noise gain")).x)
    assert trace.y == pytest.approx(10 * np.log10(abs(weights.sum(1)) ** 2 / (abs(weights) ** 2).sum(1)))
    assert set(series(noise, "Floor").y) == {3}
    assert series(directivity, "Directivity").y.min() == pytest.approx(result.figures["lowest_directivity_dbi"])
    trace = series(distortion, "Distortion")
    error = abs(responses(trace.x).sum(1) - np.exp(-2j * np.pi * trace.x * 2 / 8))
    assert trace.y == pytest.approx(20 * np.log10(1 + error))
    assert "distortion ceiling" in render_page(result)
