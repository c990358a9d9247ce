"""Figures of merit against closed forms and direct sums."""

import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.spatial.distance import pdist
from support import brute_field, example, published

from sparsebeam.analysis.directivity import mean_power
from sparsebeam.analysis.figures import figures
from sparsebeam.analysis.proof.verifier import verify
from sparsebeam.model.arrays.array import Array
from sparsebeam.model.arrays.layout import Layout
from sparsebeam.model.basics.numeric import direction
from sparsebeam.model.demands.conditions import Beam
from sparsebeam.model.demands.region import Mask, Null, Region
from sparsebeam.model.elements.element import Cosine, Oriented
from sparsebeam.model.elements.tabulated import Tabulated
from sparsebeam.model.spec import Spec


def measured(spec, layout=None):
    layout = layout or spec.given
    return figures(spec, layout, verify(spec, layout))


def half_power_sine(count):
    """Where a half-wavelength uniform line falls to half power."""
    return brentq(lambda u: np.sinc(count * u / 2) / np.sinc(u / 2) - 0.5**0.5, 0, 2 / count)


def nulled(array, beam, null, **tables):
    return Spec(goal="fewest-weight-changes", array=array, beam=beam, nulls=[null], **tables)


@pytest.mark.parametrize("angle", [0, 40, -25])
def test_uniform_line(angle):
    array = Array(shape="line", count=64, spacing=0.5)
    found = measured(nulled(array, Beam(angle=angle), Null(angle=-70, max_db=-20)))
    edges = np.sin(np.radians(angle)) + np.array([-1, 1]) * half_power_sine(64)
    assert found["beamwidth_deg"] == pytest.approx(np.ptp(np.degrees(np.arcsin(edges))), rel=1e-5)
    assert found["directivity_dbi"] == pytest.approx(10 * np.log10(64))
    assert found["peak_sidelobe_db"] == pytest.approx(-13.254, abs=0.005)
    assert found["peak_to_sidelobe_db"] == pytest.approx(13.254, abs=0.005)
    assert found["khosravi_gain_db"] == pytest.approx(10 * np.log10(64))
    assert (found["aperture_wl"], found["least_spacing_wl"]) == pytest.approx((31.5, 0.5))
    assert [found[name] for name in ("dynamic_range_db", "gain_loss_db", "pointing_error_deg")] == pytest.approx(
        [0, 0, 0], abs=1e-6
    )
    assert "cross_beamwidth_deg" not in found and "ripple_db" not in found


def test_rectangle_has_a_width_in_each_plane():
    array = Array(shape="rectangle", count=[20, 6], spacing=0.5)
    found = measured(nulled(array, Beam(theta=0), Null(theta=50, phi=10, max_db=-20)))
    widths = [2 * np.degrees(np.arcsin(half_power_sine(count))) for count in (20, 6)]
    assert [found["beamwidth_deg"], found["cross_beamwidth_deg"]] == pytest.approx(widths, rel=1e-5)
    assert found["peak_sidelobe_db"] == pytest.approx(-12.426, abs=0.005)  # the first lobe of six elements


@pytest.mark.parametrize("phi", [0, 359, 180])
def test_beam_across_the_seam_of_phi(phi):
    array = Array(positions=2 * direction(90, np.arange(0, 360, 6)))
    spec = nulled(array, Beam(theta=90, phi=phi), Null(theta=90, phi=90, max_db=-9), view=Region(theta=90))
    found = measured(spec)
    # A dense ring has the pattern J0(2 k r sin(φ/2)): half power at 1.12636, first lobe 0.40276.
    assert found["beamwidth_deg"] == pytest.approx(4 * np.degrees(np.arcsin(1.12636 / (8 * np.pi))), rel=1e-4)
    assert found["peak_sidelobe_db"] == pytest.approx(20 * np.log10(0.40276), abs=0.002)


def test_pointing_error_is_the_angle_to_the_peak():
    spec = nulled(Array(shape="line", count=32, spacing=0.5), Beam(angle=10), Null(angle=-40, max_db=-20))
    positions = spec.given.positions_wl
    astray = Layout(positions, np.exp(-2j * np.pi * positions @ direction(10.7)))
    assert measured(spec, astray)["pointing_error_deg"] == pytest.approx(0.7, abs=0.002)


def test_flat_top_against_dense_samples():
    spec, layout = example("flat-top"), published("flat-top")
    theta = np.linspace(0, 180, 36001)
    levels_db = 20 * np.log10(brute_field(spec, layout, direction(theta)))
    levels_db -= levels_db.max()
    found = measured(spec, layout)
    assert found["ripple_db"] == pytest.approx(np.ptp(levels_db[abs(theta - 90) <= 20]), abs=0.002)
    assert found["peak_sidelobe_db"] == pytest.approx(levels_db[abs(theta - 90) >= 25].max(), abs=0.005)
    assert found["beamwidth_deg"] == pytest.approx(np.ptp(theta[levels_db > -3.0103]), abs=0.01)
    assert found["dynamic_range_db"] == pytest.approx(20 * np.log10(1 / 0.002))


def test_peak_sidelobe_under_a_sloped_ceiling_is_not_at_the_least_margin():
    masks = [Mask(angle=[6, 90], max_db=[-8, -40]), Mask(angle=[2, 6], max_db=-3)]
    spec = Spec(array=Array(shape="line", count=20, spacing=0.5), beam=Beam(angle=0), masks=masks)
    assert measured(spec)["peak_sidelobe_db"] == pytest.approx(-13.188, abs=0.01)


@pytest.mark.parametrize(("element", "directivity"), [("short-dipole-z", 1.5), ("cosine", 6), (Cosine(4), 18)])
def test_directivity_of_one_element(element, directivity):
    spec = Spec(array=Array(positions=[0.0], element=element), masks=[Mask(u=0.9, v=0, max_db=0)])
    assert 1 / mean_power(spec, spec.given) == pytest.approx(directivity, rel=1e-4)


@pytest.mark.parametrize("sides", [(30, 0, 0), (0, 9, 0), (0, 0, 14), (12, 7, 0), (4, 0, 5), (3, 4, 2)])
def test_quadrature_agrees_with_the_closed_form(sides):
    rng = np.random.default_rng(sum(sides))
    layout = Layout(rng.random((25, 3)) * sides, rng.normal(size=25) + 1j * rng.normal(size=25))
    apart = np.linalg.norm(layout.positions_wl[:, None] - layout.positions_wl, axis=2)
    exact = (layout.weights @ np.sinc(2 * apart) @ layout.weights.conj()).real
    flat = Tabulated(np.linspace(0, 180, 7), np.arange(0, 360, 30), np.ones((7, 12)))
    for element in ("isotropic", flat):
        spec = Spec(array=Array(positions=layout.positions_wl, element=element), masks=[Mask(u=0.5, v=0, max_db=0)])
        assert mean_power(spec, layout) == pytest.approx(exact, rel=1e-4)
    assert measured(Spec(array=Array(positions=layout.positions_wl), masks=spec.masks), layout)[
        "aperture_wl"
    ] == pytest.approx(pdist(layout.positions_wl).max())


@pytest.mark.parametrize("q", [0.25, 0.75, 1, 3.5, 20, 21])
def test_the_power_of_cosine_elements_in_a_plane_is_that_of_a_direct_integral(q):
    rng = np.random.default_rng(3)
    layout = Layout(rng.random((12, 3)) * [4, 3, 0], rng.normal(size=12) + 1j * rng.normal(size=12))
    spec = Spec(array=Array(positions=layout.positions_wl, element=Cosine(q)), masks=[Mask(u=0.5, v=0, max_db=0)])
    nodes, shares = np.polynomial.legendre.leggauss(300)
    phi, theta = np.meshgrid(np.arange(0, 360, 3), np.degrees(np.arccos((nodes + 1) / 2)))
    levels = brute_field(spec, layout, direction(theta, phi).reshape(-1, 3)).reshape(phi.shape)
    assert mean_power(spec, layout) == pytest.approx(shares @ np.mean(levels**2, 1) / 4, rel=1e-6)


def test_directivity_of_oriented_elements():
    normals = direction(70, np.arange(0, 360, 60))
    array = Array(positions=0.6 * normals, element=Oriented(Cosine(2), normals))
    spec = Spec(array=array, masks=[Mask(theta=180, max_db=0)])
    z, phi = np.meshgrid((np.arange(200) + 0.5) / 100 - 1, np.arange(0, 360, 3))
    levels = brute_field(spec, spec.given, direction(np.degrees(np.arccos(z)), phi).reshape(-1, 3))
    assert mean_power(spec, spec.given) == pytest.approx(np.mean(levels**2), rel=1e-3)


@pytest.mark.parametrize(("last_theta", "directivity_dbi"), [(90, 10 * np.log10(6)), (60, None)])
def test_directivity_needs_at_least_the_upper_half_space(last_theta, directivity_dbi):
    theta = np.linspace(0, last_theta, 19)
    element = Tabulated(theta, np.arange(0, 360, 30), np.outer(np.cos(np.radians(theta)), np.ones(12)))
    spec = Spec(
        array=Array(shape="disc", radius=1, element=element),
        beam=Beam(theta=0),
        view=Region(theta=(0, 60)),
        masks=[Mask(theta=50, max_db=-1)],
    )
    assert measured(spec, Layout([0.0], [1])).get("directivity_dbi") == pytest.approx(directivity_dbi, abs=1e-3)


def test_large_layout_against_a_double_precision_sum():
    spec, layout = example("rings-geo"), published("rings-geo")
    exact = len(layout) + 2 * np.sinc(2 * pdist(layout.positions_wl)).sum()
    assert mean_power(spec, layout) == pytest.approx(exact, rel=1e-5)


@pytest.mark.parametrize("weights", [[1], [1, -1], [1, 0, 0]])
def test_degenerate_layouts_give_finite_figures(weights):
    spec = example("positions-10")
    found = measured(spec, Layout(np.arange(len(weights)) / 2, weights))
    assert found["dynamic_range_db"] == 0 and "beamwidth_deg" not in found
    assert np.isfinite(list(found.values())).all()
