"""The baffled piston, against Rayleigh's integral and the closed form of its radiated power."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.special import j1

import sparsebeam as sb
from sparsebeam.analysis.proof.directions import Angled
from sparsebeam.analysis.proof.element_bounds import enclose_per_site, enclose_shared
from sparsebeam.analysis.proof.taylor import Taylor, cos_sin
from sparsebeam.model.basics.numeric import direction

ROUND, OBLONG = sb.Piston(radius=0.9), sb.Piston(size=(1.7, 0.6))
each_piston = pytest.mark.parametrize("piston", [ROUND, OBLONG], ids=["round", "oblong"])
LINE = np.c_[[-3.1, -1, 1, 3.1], np.zeros((4, 2))]


def rayleigh(piston, directions, ratio=1.0):
    """R times the mean of exp(-jkR) / R over the face, far away."""
    nodes, shares = np.polynomial.legendre.leggauss(24)
    if piston.size is None:
        radii = (nodes + 1) / 2 * piston.radius
        points, shares = np.outer(radii, np.exp(2j * np.pi * np.arange(40) / 40)), np.outer(shares * radii, np.ones(40))
    else:
        points, shares = (nodes[:, None] * piston.size[0] + 1j * nodes * piston.size[1]) / 2, np.outer(shares, shares)
    face, far = np.c_[points.real.ravel(), points.imag.ravel(), np.zeros(points.size)], 1e7
    ways = np.linalg.norm(far * directions[:, None] - face, axis=2)
    fields = (np.exp(-2j * np.pi * ratio * (ways - far)) * far / ways) @ shares.ravel() / shares.sum()
    return fields * (directions[:, 2] >= 0)


@each_piston
@pytest.mark.parametrize("ratio", [1.0, 1.6])
def test_its_field_is_rayleighs_integral(piston, ratio):
    directions = direction(np.array([0, 7, 31, 55, 90, 91, 170])[:, None], np.arange(0, 360, 50)).reshape(-1, 3)
    for element in (piston, sb.Polarised(piston, "x")):
        assert element.field_at(directions, ratio) == pytest.approx(rayleigh(piston, directions, ratio), abs=1e-6)
        assert element.scaled(ratio).field(directions) == pytest.approx(rayleigh(piston, directions, ratio), abs=1e-6)


@pytest.mark.parametrize("radius", [0.1, 1.2, 15])
def test_its_directivity_has_the_closed_form(radius):
    array = sb.Array(positions=[[0, 0, 0]], element=sb.Piston(radius=radius))
    spec, ka = sb.Spec(array=array, beam=sb.Beam(theta=0, min_directivity_dbi=0)), 2 * np.pi * radius
    found_dbi = sb.check(spec, spec.given).figures["directivity_dbi"]
    assert found_dbi == pytest.approx(10 * np.log10(ka**2 / (1 - j1(2 * ka) / ka)), abs=0.005)


@each_piston
@pytest.mark.parametrize("width", [1e-4, 0.02, 0.4])
@pytest.mark.parametrize("is_turned", [False, True])
def test_its_enclosure_holds_every_point_of_a_cell(piston, width, is_turned):
    rng = np.random.default_rng(0)
    theta = np.r_[0, np.pi / 2 + width * np.linspace(-2, 2, 21), rng.uniform(0, np.pi, 200)]
    centres = np.array([theta, rng.uniform(0, 7, len(theta)), rng.uniform(0.5, 3, len(theta))])
    polar, azimuth, ratio = (Taylor.parameter(place, own, width, 3) for place, own in enumerate(centres))
    (height, sine), (cos, sin) = cos_sin(polar), cos_sin(azimuth)
    cells = Angled((sine * cos, sine * sin, height), azimuth, polar)
    element = sb.Oriented(piston, [[0, 0, 1], [1, 2, 3]]) if is_turned else piston
    model, top = enclose_per_site(element, cells, ratio, np.arange(2)), enclose_shared(piston, cells, ratio)[1]
    for step in np.clip(rng.uniform(-1.5, 1.5, (60, 3)), -1, 1):
        *angles, ratios = centres + width * step[:, None]
        fields = element.field_at(direction(*np.degrees(angles)), ratios).reshape(model.value.shape)
        assert (abs(fields - model.value - np.tensordot(step, model.slopes, 1)) <= model.errors.sum(0) + 1e-11).all()
        assert (abs(fields[:, 0]) <= top + 1e-11).all()
    assert np.median(model.errors.sum(0)) < 50 * width**2


@pytest.mark.parametrize("element", [ROUND, sb.Polarised(OBLONG, "x"), sb.Oriented(ROUND, [[0, 0, 1]] * 4)])
def test_a_band_is_proved_out_to_the_baffle(element):
    array, masks = sb.Array(positions=LINE, element=element), [sb.Mask(theta=(70, 90), phi=0, max_db=-1)]
    spec = sb.Spec(array=array, beam=sb.Beam(angle=0), masks=masks, frequency_hz=1e6, band_hz=(0.7e6, 1.3e6))
    directions = direction(np.linspace(70, 90, 81), 0)
    fields = [
        getattr(element, "element", element).field_at(directions, ratio)
        * np.exp(2j * np.pi * ratio * directions @ LINE.T).mean(1)
        for ratio in np.linspace(0.7, 1.3, 301)
    ]
    finding, worst_db = sb.check(spec, spec.given).verdict.findings[0], 20 * np.log10(np.abs(fields).max())
    assert worst_db - 1e-6 <= finding.proved_db < worst_db + 0.1
    assert finding.level_db == pytest.approx(worst_db, abs=0.02)


def test_each_pattern_and_each_side_has_the_same_face():
    array, masks = sb.Array(positions=LINE, element=ROUND), [sb.Mask(theta=(40, 60), phi=0, max_db=-1)]
    patterns = [sb.Pattern(beam=sb.Beam(angle=0), masks=masks, frequency_hz=hertz) for hertz in (1e6, 1.5e6)]
    spec = sb.Spec(array=array, transmit=sb.Array(positions=[0], element=OBLONG), patterns=patterns, frequency_hz=1e6)
    both = sb.Layout.of_sides(sb.Layout([0], [1]), sb.Layout(LINE, np.ones(4)))
    result, towards = sb.check(spec, both.with_sets(np.ones((2, 5)))), direction(np.array([9.0, 50]), 20)
    fields = (
        rayleigh(ROUND, towards, 1.5) * rayleigh(OBLONG, towards, 1.5) * np.exp(3j * np.pi * towards @ LINE.T).mean(1)
    )
    assert sb.pattern_db(result.patterns[1], [9, 50], 20) == pytest.approx(20 * np.log10(abs(fields)), abs=1e-3)


def test_its_size_has_units_and_is_stored(tmp_path):
    (path := tmp_path / "spec.toml").write_text(
        'frequency = "1 MHz"\nwave_speed = 1500\n[array]\nshape = "disc"\nradius = 9\n'
        'element = { name = "piston", size = ["3 mm", 1], polarisation = "x" }\n[[mask]]\ntheta = [40, 90]\nmax_db = -9'
    )
    spec = sb.load_spec(path)
    assert spec.array.element == sb.Polarised(sb.Piston(size=(2, 1)), "x")
    assert spec.ceiling.patch == replace(spec, array=replace(spec.array, element="cosine")).ceiling.patch
    sb.save_spec(spec, path)
    assert sb.load_spec(path).array.element == spec.array.element


@pytest.mark.parametrize(
    ("element", "remedy"),
    [
        ('"piston"', "needs its size"),
        ('"pistn"', "piston"),
        ('{ name = "piston" }', "give it a radius"),
        ('{ name = "piston", radius = 1, size = [1, 1] }', "round or rectangular"),
        ('{ name = "piston", size = 2 }', r"give \[x, y\]"),
        ('{ name = "piston", radius = [1, 2] }', "element.radius"),
        ('{ name = "piston", radius = "2 mm" }', "needs a frequency"),
        ('{ name = "piston", radius = 1500 }', "name any other unit"),
        ('{ name = "piston", radius = 1, q = 2 }', "q applies to cosine"),
        ("{ radius = 1 }", 'give name = "piston"'),
    ],
)
def test_a_wrong_piston_gets_a_remedy(tmp_path, element, remedy):
    (path := tmp_path / "spec.toml").write_text(f'[array]\nshape = "line"\nlength = 9\nelement = {element}')
    with pytest.raises(sb.InputError, match=remedy):
        sb.load_spec(path)
