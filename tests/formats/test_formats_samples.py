"""Real files of other tools. They belong to their authors, so SPARSEBEAM_SAMPLES names a folder that holds them."""

import os
from pathlib import Path

import numpy as np
import pytest
from scipy.spatial.distance import pdist

from sparsebeam.formats.layouts import read_table
from sparsebeam.formats.patterns import load_pattern
from sparsebeam.formats.patterns.reader import read_fields
from sparsebeam.formats.touchstone import load_coupling
from sparsebeam.model.basics.errors import InputError

FOLDER = os.environ.get("SPARSEBEAM_SAMPLES")
WAVELENGTH_M = 1e4  # keeps a continental array within the limit on apertures
METRES = {"unit": "m"}
LOFAR = "etrs-antenna-positions.csv"
THREE_SETS = "example_GRASP_10-0-1_spherical_polar_thetaphi_farfield.cut"

pytestmark = pytest.mark.skipif(not FOLDER, reason="SPARSEBEAM_SAMPLES is not set")


def sample(name):
    return next(Path(FOLDER).rglob(name))


def power(field):
    return sum(abs(values) ** 2 for values in field.components.values())


@pytest.mark.parametrize(
    ("name", "options", "count", "first", "nearest", "farthest"),
    [
        ("array_56.xml", {}, 56, [-0.145527, 0.6335, 0], 0.0503, 1.3),
        ("minidsp_uma-16.xml", {}, 16, [0.021, -0.063, 0], 0.042, 0.1782),
        ("LOFAR_LBA.cfg", {}, 54, None, 0, 2607517.4508),
        ("ngvla-sba-revB.cfg", {}, 19, None, 11.0314, 55.732),
        ("ngvlaSA_2b_utm.cfg", {}, 19, None, 11.0313, 55.7324),
        ("exportelement.txt", {}, 64, [0, 0, 0], 0.0428, 0.6555),
        (LOFAR, {"where": "station=CS002,antenna-type=LBA"}, 96, None, 2.5497, 96.9966),
        (LOFAR, {"where": {"STATION": "DE601", "ANTENNA-TYPE": "HBA"}}, 96, None, 5.0945, 60.26),
        ("mwa_128T_layout.csv", METRES, 128, [-79.305, 6.8975, 1.259], 7.7239, 2873.502),
        ("mwa_phase2compact_layout.txt", METRES, 128, [-149.785, 265.814, 377.018], 7.7239, 740.7886),
        ("oskar_station001_layout.txt", METRES, 2587, [-9, -38.97114, 0], 1.5, 79.9937),
        ("oskar_telescope_layout.txt", METRES, 30, [0, 0, 0], 14.1421, 1864.2279),
        ("MeerKAT_pads.txt", METRES, 64, [-8, 27, 0], 29.4109, 7709.1878),
    ],
)
def test_layouts(name, options, count, first, nearest, farthest):
    table = read_table(sample(name), wavelength_m=WAVELENGTH_M, **options)
    metres = table.positions_wl * WAVELENGTH_M
    distances = pdist(metres)
    assert (len(metres), table.weights) == (count, None)
    assert [distances.min(), distances.max()] == pytest.approx([nearest, farthest], abs=1e-4)
    if first is not None:
        assert metres[0] == pytest.approx(first)
    elif farthest < 100:  # a station in its local frame is level
        assert np.ptp(metres[:, 2]) < 0.02 * farthest


@pytest.mark.parametrize(
    ("name", "count", "peaks_db", "theta", "phi"),
    [
        ("pattern_CP_2.92GHz.txt", 2664, [7.014], None, None),
        ("center_element_rhcp_excited.cut", 13032, [11.199], 6, 145),
        (THREE_SETS, 483, [39.281, 40.865, 42.204], 0, None),
        ("pyaedt_test.ffd", 181, 20 * np.log10([6.44925]), 176, 0),
        (
            "sample_pattern_simple.ffd",
            1812,
            20 * np.log10([19.31237, 19.3832, 19.46976, 19.68833, 20.22144]),
            2,
            32.783,
        ),
        ("diphalf.nout", 1387, 20 * np.log10([1.4435]), 90, None),
    ],
)
def test_patterns(name, count, peaks_db, theta, phi):
    fields = read_fields(sample(name))
    assert {len(field.theta_deg) for field in fields} == {count}
    assert [10 * np.log10(power(field).max()) for field in fields] == pytest.approx(list(peaks_db), abs=2e-3)
    peak = power(fields[0]).argmax()
    for angles, expected in ((fields[0].theta_deg, theta), (fields[0].phi_deg, phi)):
        assert expected is None or angles[peak] == pytest.approx(expected, abs=1e-6)
    # The dominant polarisation holds nearly all of the peak.
    assert 20 * np.log10(abs(load_pattern(sample(name), block=1).values).max()) == pytest.approx(peaks_db[0], abs=0.3)


@pytest.mark.parametrize(
    ("name", "mean"), [("pattern_CP_2.92GHz.txt", 1.0286), ("center_element_rhcp_excited.cut", 0.9732)]
)
def test_mean_power_over_the_sphere(name, mean):
    along_theta, along_phi = (load_pattern(sample(name), polarisation=part) for part in ("theta", "phi"))
    theta = np.radians(along_theta.theta_deg)
    rings = (abs(along_theta.values) ** 2 + abs(along_phi.values) ** 2).mean(1)
    assert np.trapezoid(rings * np.sin(theta), theta) / 2 == pytest.approx(mean, abs=1e-3)


def test_frequencies_and_phase():
    assert [field.frequency_hz for field in read_fields(sample("sample_pattern_simple.ffd"))][::4] == [3.15e9, 3.25e9]
    monopole = load_pattern(sample("diphalf.nout"), frequency="298 MHz")
    assert np.degrees(np.angle(monopole.values[-1, 0])) == pytest.approx(66.83)


@pytest.mark.parametrize("name", ["NOT_A_LAYOUT_calib_vw_ring32.xml", "sources.csv", "diphalf.nec", "Sweep_DV231.s4p"])
def test_other_files_are_refused(name):
    with pytest.raises(InputError, match=r"calibration|if this is a layout"):
        read_table(sample(name), wavelength_m=1, unit="m")
    with pytest.raises(InputError, match=r"no pattern|no RADIATION PATTERNS"):
        load_pattern(sample(name))


def test_a_touchstone_file_of_hfss():
    coupling = load_coupling(sample("Sweep_DV231.s4p"))
    assert coupling.frequencies_hz.tolist() == [21e9, 23.5e9, 26e9, 28.5e9, 31e9]
    assert coupling.matrices[2, 0, 1] == pytest.approx(0.12095331 * np.exp(-1j * np.radians(118.366545)))
    assert coupling.matrices == pytest.approx(coupling.matrices.mT) and coupling.reading.is_whole
    assert np.linalg.norm(coupling.matrices, 2, (1, 2)).max() < 1
