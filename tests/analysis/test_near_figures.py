"""The figures of a focus, a feed and filters, against closed forms and sums written out here."""

import numpy as np
import pytest
from scipy import signal
from scipy.optimize import brentq, minimize_scalar

import sparsebeam as sb
from sparsebeam.analysis.feed_figures import feed_figures
from sparsebeam.analysis.spot import spot_figures


def focused(places, focus):
    return sb.Layout(places, np.exp(2j * np.pi * np.linalg.norm(places - focus, axis=1)))


def focus_spec(places, focus, **more):
    more.setdefault("masks", [sb.Mask(off_focus=[2, 3], max_db=0)])
    return sb.Spec(array=sb.Array(positions=places), beam=sb.Beam(focus=list(focus)), **more)


def level(layout, point):
    ranges = np.linalg.norm(layout.positions_wl - point, axis=1)
    return abs((layout.weights * np.exp(-2j * np.pi * ranges) / ranges).sum())


def square(count, pitch):
    line = (np.arange(count) - (count - 1) / 2) * pitch
    return np.array([[x, y, 0] for x in line for y in line])


def test_a_ring_about_its_focus_makes_a_bessel_spot():
    angles = np.arange(48) * np.pi / 24
    places = 30 * np.c_[np.cos(angles), np.sin(angles), 0 * angles] + [0, 0, 5]
    found = spot_figures(focus_spec(places, (0, 0, 5)), focused(places, (0, 0, 5)))
    for name in ("spot_width_x_wl", "spot_width_y_wl"):
        assert found[name] == pytest.approx(1.1264 / np.pi, rel=1e-3)  # J₀(1.1264) = 1 / √2
    assert found["peak_offset_wl"] == pytest.approx(0, abs=1e-3)


def test_the_peak_of_a_flat_array_lies_short_of_its_focus():
    places = square(8, 1.0) * [1, 0.7, 1]
    layout = focused(places, (0, 0, 10))
    found = spot_figures(focus_spec(places, (0, 0, 10)), layout)
    peak_z = minimize_scalar(lambda z: -level(layout, [0, 0, z]), bounds=(6, 10), method="bounded").x
    peak, at_focus = level(layout, [0, 0, peak_z]), level(layout, [0, 0, 10])
    near, far = (brentq(lambda z: level(layout, [0, 0, z]) - peak / 2**0.5, peak_z, end) for end in (4.5, 20))
    half_y = brentq(lambda y: level(layout, [0, y, 10]) - at_focus / 2**0.5, 0, 1.5)
    assert found["peak_offset_wl"] == pytest.approx(10 - peak_z, abs=0.01)
    assert found["peak_over_focus_db"] == pytest.approx(20 * np.log10(peak / at_focus), abs=1e-3)
    assert found["spot_depth_wl"] == pytest.approx(far - near, rel=1e-3)
    assert found["spot_width_y_wl"] == pytest.approx(2 * half_y, rel=1e-3)
    assert found["spot_width_x_wl"] < found["spot_width_y_wl"]


def test_a_line_has_no_width_across_it_and_a_small_array_no_peak():
    line = np.c_[np.linspace(-6, 6, 17), np.zeros((17, 2))]
    found = spot_figures(focus_spec(line, (0, 0, 10)), focused(line, (0, 0, 10)))
    assert np.isnan(found["spot_width_y_wl"])
    assert found["spot_width_x_wl"] < 1
    small = square(2, 0.4)
    found = spot_figures(focus_spec(small, (0, 0, 10)), focused(small, (0, 0, 10)))
    assert "peak_offset_wl" not in found
    assert np.isnan(found["spot_depth_wl"])


def fed(feed, **array):
    spec = sb.Spec(array=sb.Array(feed=feed, **array), beam=sb.Beam(theta=0), masks=[sb.Mask(theta=[40, 90], max_db=0)])
    return spec, sb.Layout(spec.array.sites, np.ones(len(spec.array.sites)))


@pytest.mark.parametrize("lattice", [None, "triangular"])
@pytest.mark.parametrize("q", [2, 6])
def test_a_horn_over_a_disc_has_the_textbook_efficiencies(lattice, q):
    horn = {"position": [0, 0, 12], "q": q}
    spec, layout = fed(horn, shape="disc", radius=8, grid=0.4, lattice=lattice)
    area = len(layout) * 0.16 * (3**0.5 / 2 if lattice else 1)
    rim = 12 / np.sqrt(144 + area / np.pi)  # its cosine c. The field is c^(q + 1), and dA is dc / c³
    taper = ((1 - rim ** (q - 1)) / (q - 1)) ** 2 / ((1 - rim ** (2 * q)) / (2 * q) * (rim**-2 - 1) / 2)
    found = feed_figures(spec, layout)
    assert found["spillover_efficiency"] == pytest.approx(1 - rim ** (2 * q + 1), rel=2e-3)
    assert found["taper_efficiency"] == pytest.approx(taper, rel=2e-3)
    assert found["edge_taper_db"] == pytest.approx(20 * (q + 1) * np.log10(12 / np.hypot(12, 8)), abs=0.1)
    assert feed_figures(*fed(horn, positions=layout.positions_wl)) == pytest.approx(found, rel=1e-3)


def test_a_plane_wave_has_no_spillover_and_gaps_catch_nothing():
    plane = {"shape": "rectangle", "count": [4, 4], "spacing": [0.5, 0.7]}
    assert feed_figures(*fed({"theta": 30}, **plane)) == pytest.approx({"taper_efficiency": 1, "edge_taper_db": 0})
    spec, layout = fed({"position": [0, 0, 1], "q": 0}, **plane)
    solid_angle = 4 * np.arctan(1 * 1.4 / np.sqrt(1 + 1 + 1.4**2))
    whole, half = (feed_figures(spec, one)["spillover_efficiency"] for one in (layout, layout.take(np.arange(8))))
    assert (whole, 2 * half) == pytest.approx([solid_angle / (2 * np.pi)] * 2, rel=1e-5)


def test_a_focus_has_the_levels_of_its_points_and_no_figure_of_a_far_beam():
    places = square(5, 1.0)
    layout = focused(places, (0, 0, 6))
    regions = {"masks": [sb.Mask(x=2, y=0, z=6, max_db=-10)], "nulls": [sb.Null(x=1, y=1, z=9, max_db=0)]}
    found = sb.check(focus_spec(places, (0, 0, 6), **regions), layout).figures
    for name, point in (("peak_sidelobe_db", [2, 0, 6]), ("null_depth_db", [1, 1, 9])):
        assert found[name] == pytest.approx(20 * np.log10(level(layout, point) / level(layout, [0, 0, 6])), abs=0.01)
    assert not [name for name in found if name.endswith(("_deg", "_dbi"))]


def test_a_view_that_cuts_a_region_at_a_distance_is_owned_up_to():
    places = square(4, 1.0)
    masks = [sb.Mask(off_axis=[20, 80], distance=40, max_db=-6)]
    spec = sb.Spec(array=sb.Array(positions=places), beam=sb.Beam(theta=0), masks=masks, view=sb.Region(theta=[0, 30]))
    (note,) = (one for one in sb.check(spec, sb.Layout(places, np.ones(16))).notes if "left out" in one)
    assert "30 to 80 degrees off axis" in note
    assert "above its limit at theta 80.0" in note


def test_the_figures_of_filters_are_those_of_their_responses():
    taps = np.tile(np.eye(9)[4], (4, 1)) / 4 + np.random.default_rng(1).normal(0, 0.03, (4, 9))
    x = np.linspace(-0.75, 0.75, 4)
    spec = sb.Spec(
        array=sb.Array(shape="line", count=4, spacing=0.5, taps=9),
        beam=sb.Beam(angle=0),
        masks=[sb.Mask(angle=[60, 90], max_db=0)],
        frequency_hz=2000,
        band_hz=(1200, 3000),
        sample_rate_hz=8000,
    )
    found = sb.check(spec, sb.Layout(x, np.ones(4), filters=taps)).figures
    hertz = np.arange(0, 4001, 5.0)
    weights = np.array([signal.freqz(row, worN=hertz, fs=8000)[1] for row in taps])
    inside, outside = weights[:, (hertz >= 1200) & (hertz <= 3000)], weights[:, (hertz <= 1200) | (hertz >= 3000)]
    noise_db = 10 * np.log10(abs(inside.sum(0)) ** 2 / (abs(inside) ** 2).sum(0))
    assert found["lowest_snr_gain_db"] == pytest.approx(noise_db.min(), abs=0.01)
    assert found["filter_gain_db"] == pytest.approx(20 * np.log10(abs(inside).max()), abs=0.03)
    assert found["out_of_band_gain_db"] == pytest.approx(20 * np.log10(abs(outside).max()), abs=0.03)
    assert found["dynamic_range_db"] == pytest.approx(np.ptp(10 * np.log10((abs(inside) ** 2).mean(1))), abs=0.05)
    assert found["equal_snr_gain_db"] == pytest.approx(10 * np.log10(4))
    assert found["low_edge_beamwidth_deg"] > found["beamwidth_deg"] > found["high_edge_beamwidth_deg"]
