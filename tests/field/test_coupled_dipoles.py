"""Two half-wave dipoles side by side, against circuit theory with their induced-EMF impedances."""

import numpy as np
import pytest
from random_problems.geometry import unit_vectors
from scipy.special import sici

import sparsebeam as sb
from sparsebeam.field.pattern import field
from sparsebeam.field.reflection import active_reflections
from sparsebeam.field.state import NOMINAL

LINE_OHM, APART_WL = 50.0, 0.35
POSITIONS = np.array([[0, 0, 0], [APART_WL, 0, 0]])
INCIDENT = np.array([1, 0.7 * np.exp(-1.1j)])


def impedance_ohm(apart_wl):
    """Carter's, which tends to the self-impedance as the two meet."""
    sines, cosines = sici(2 * np.pi * np.array([apart_wl, *(np.hypot(apart_wl, 0.5) + np.array([0.5, -0.5]))]))
    return 30 * (cosines - 1j * sines) @ [2, -1, -1]


OWN, MUTUAL = impedance_ohm(1e-5), impedance_ohm(APART_WL)
IMPEDANCES = np.array([[OWN, MUTUAL], [MUTUAL, OWN]])
SCATTERING = (IMPEDANCES - LINE_OHM * np.eye(2)) @ np.linalg.inv(IMPEDANCES + LINE_OHM * np.eye(2))
# Each source sends a wave of power |a|², so has the voltage 2 a √R behind the line's R.
CURRENTS = np.linalg.solve(IMPEDANCES + LINE_OHM * np.eye(2), 2 * np.sqrt(LINE_OHM) * INCIDENT)


def spec_of(radiates="current"):
    theta = np.arange(0, 181, 5.0)
    values = np.cos(np.pi / 2 * np.cos(np.radians(theta))) / np.maximum(np.sin(np.radians(theta)), 1e-3)
    element = sb.Tabulated(theta, np.arange(0, 360, 30.0), np.outer(values, np.ones(12)))
    array = sb.Array(positions=POSITIONS, element=element, coupling=sb.Coupling(SCATTERING, radiates=radiates))
    return sb.Spec(array=array, beam=sb.Beam(theta=90, phi=60, min_realised_gain_dbi=0, max_squint_db=3))


def test_the_active_impedance_is_the_own_one_and_the_mutual_times_the_ratio_of_currents():
    assert pytest.approx(73.1 + 42.5j, abs=0.1) == OWN
    reflections = active_reflections(spec_of(), sb.Layout(POSITIONS, INCIDENT), NOMINAL)
    assert LINE_OHM * (1 + reflections) / (1 - reflections) == pytest.approx(OWN + MUTUAL * CURRENTS[::-1] / CURRENTS)


@pytest.mark.parametrize("radiates", ["current", "voltage", "embedded"])
def test_what_radiates(radiates):
    root = np.sqrt(LINE_OHM)
    sources = {"current": CURRENTS * root, "voltage": IMPEDANCES @ CURRENTS / root, "embedded": INCIDENT}[radiates]
    directions = unit_vectors(90, np.arange(0, 360, 40))
    expected = np.exp(2j * np.pi * directions @ POSITIONS.T) @ sources
    spec, layout = spec_of(radiates), sb.Layout(POSITIONS, INCIDENT)
    assert field(spec, layout, directions) == pytest.approx(expected)
    assert field(spec, layout, directions[:1]) == pytest.approx(expected[:1])


def test_the_realised_gain_is_the_intensity_over_the_incident_power():
    result = sb.check(spec_of(), sb.Layout(POSITIONS, INCIDENT))
    incident = np.linalg.norm(INCIDENT) ** 2
    gain = 120 * abs(np.exp(2j * np.pi * POSITIONS @ unit_vectors(90, 60)) @ CURRENTS) ** 2 / incident
    accepted = (CURRENTS.conj() @ IMPEDANCES @ CURRENTS).real / incident
    assert result.verdict.findings[0].level_db == pytest.approx(10 * np.log10(gain), abs=0.003)
    assert result.figures["realised_gain_dbi"] == pytest.approx(10 * np.log10(gain), abs=0.003)
    assert result.figures["reflected_power_db"] == pytest.approx(10 * np.log10(1 - accepted))
