"""Polarised fields against closed forms."""

from dataclasses import replace

import numpy as np
import pytest
from random_problems.geometry import unit_vectors
from random_problems.vectors import basis_of, frames_of

import sparsebeam as sb
from sparsebeam.analysis.proof.verifier import verify
from sparsebeam.field.pattern import field

DIRECTIONS = unit_vectors(np.linspace(3, 177, 40), np.linspace(0, 4000, 40))
SQUARE = np.array([[0, 0, 0], [0.5, 0, 0], [0.5, 0.5, 0], [0, 0.5, 0]])


def spec_of(positions, *masks, beam=None, **keys):
    masks = masks or [sb.Mask(theta=(0, 60), phi=(0, 360), component="cross", max_db=0)]
    return sb.Spec(array=sb.Array(positions=positions, **keys), beam=sb.Beam(**beam or {"theta": 0}), masks=masks)


def both_components(spec, layout, directions=DIRECTIONS):
    return [field(spec, layout, directions, radiators=part) for part in spec.radiators(layout).polarisations]


@pytest.mark.parametrize("theta", [20, 50, 75])
def test_crossed_dipoles_in_quadrature(theta):
    masks = (
        sb.Mask(theta=(0, theta), phi=(0, 360), max_axial_ratio_db=20),
        sb.Mask(theta=(0, theta), phi=(0, 360), component="cross", max_db=0),
    )
    beam = {"theta": 0, "polarisation": "rhcp"}
    spec = spec_of(SQUARE[:1], *masks, beam=beam, element="short-dipole-x", ports=2)
    layout = sb.Layout(np.zeros((2, 3)), [1, -1j], rotations_deg=[0, 90])
    result, half = sb.check(spec, layout), np.radians(theta / 2)
    axial, cross = result.verdict.findings[:2]
    assert axial.level_db == pytest.approx(-20 * np.log10(np.cos(2 * half)), abs=0.005)
    assert cross.level_db == pytest.approx(40 * np.log10(np.sin(half)), abs=0.003)
    co, cross = both_components(spec, layout, unit_vectors(theta, np.arange(0, 360, 25)))
    assert abs(cross / co) == pytest.approx(np.tan(half) ** 2)
    assert result.figures["directivity_dbi"] == pytest.approx(10 * np.log10(1.5), abs=0.002)
    assert spec.given.weights[1] / spec.given.weights[0] == pytest.approx(-1j)


@pytest.mark.parametrize(("hand", "sign"), [("rhcp", 1), ("lhcp", -1)])
@pytest.mark.parametrize("normals", [None, [[0.3, -0.4, 1]]])
def test_a_turn_shifts_the_phase_of_each_hand_its_own_way(hand, sign, normals):
    element = sb.Polarised("isotropic", hand, -10)
    spec = spec_of(SQUARE[:1], element=sb.Oriented(element, normals) if normals else element, rotations="free")
    before, after = (both_components(spec, sb.Layout(SQUARE[:1], [1], rotations_deg=[turn])) for turn in (0, 35))
    shift = np.exp(1j * sign * np.radians(35))
    assert after[0] == pytest.approx(before[0] * shift)
    assert after[1] == pytest.approx(before[1] / shift)


def test_sequential_rotation_cancels_the_other_hand_in_the_beam():
    element, beam = sb.Polarised("cosine", "rhcp", -12), {"theta": 0, "max_axial_ratio_db": 0.5}
    spec, turns = spec_of(SQUARE, beam=beam, element=element, rotations="free"), np.arange(4) * 90.0
    turned = sb.check(spec, sb.Layout(SQUARE, np.exp(-1j * np.radians(turns)), rotations_deg=turns))
    assert turned.verdict.complies
    assert turned.figures["cross_polar_db"] < -130
    alike, share = sb.check(spec, sb.Layout(SQUARE, np.ones(4))), 10 ** (-12 / 20)
    assert alike.figures["axial_ratio_db"] == pytest.approx(20 * np.log10((1 + share) / (1 - share)))
    assert "the axial ratio of the beam is" in alike.verdict.faults[0]


@pytest.mark.parametrize("polarisation", ["x", "lhcp", "theta", "phi", 30.0])
@pytest.mark.parametrize("axis", "xyz")
def test_a_conformal_dipole_has_its_cartesian_field(axis, polarisation):
    rng = np.random.default_rng(0)
    normals, turns, weights = rng.normal(size=(4, 3)), rng.uniform(0, 360, 4), rng.normal(size=(4, 2)) @ [1, 1j]
    element = sb.Oriented(sb.Array(positions=SQUARE, element=f"short-dipole-{axis}").pattern, normals)
    beam = {"theta": 20, "polarisation": polarisation}
    spec = spec_of(SQUARE, beam=beam, element=element, rotations_deg=turns)
    axes = frames_of(normals / np.linalg.norm(normals, axis=1, keepdims=True), turns)[..., "xyz".index(axis)]
    moments = np.exp(2j * np.pi * DIRECTIONS @ SQUARE.T) * weights @ axes
    expected = [(moments * unit.conj()).sum(1) for unit in basis_of(polarisation, DIRECTIONS)]
    assert np.array(both_components(spec, replace(spec.given, weights=weights))) == pytest.approx(np.array(expected))


def test_a_table_of_two_components_with_normals_stays_a_scalar_until_a_key_asks_for_both():
    theta, phi = np.arange(0, 181, 10.0), np.arange(0, 360, 10.0)
    values = np.outer(2 + np.cos(np.radians(theta)), np.ones(len(phi)))
    normals = np.array([[0.6, 0, 0.8], [0, 0.6, 0.8], [-0.6, 0, 0.8], [0, 0, 1]])
    element = sb.Oriented(sb.Tabulated(theta, phi, values, "x", cross_values=0.3j * values), normals)
    towards, layout = unit_vectors(70, 30), sb.Layout(SQUARE, np.ones(4))
    spec = spec_of(SQUARE, sb.Mask(theta=70, phi=30, max_db=0), element=element)
    scalar = abs((2 + normals @ towards) @ np.exp(2j * np.pi * SQUARE @ towards)) / (2 + normals[:, 2]).sum()
    assert spec.polarisation is None
    assert verify(spec, layout).findings[0].level_db == pytest.approx(20 * np.log10(scalar), abs=0.001)
    as_vector = verify(replace(spec, beam=sb.Beam(theta=0, polarisation="x")), layout)
    assert abs(as_vector.findings[0].level_db - 20 * np.log10(scalar)) > 0.05
