"""Both polarisations and the ports' match, against nec2c's own printed tables and against closed forms."""

import json
import shutil
import subprocess
from dataclasses import replace

import numpy as np
import pytest
from scipy.special import sici

import sparsebeam as sb
from sparsebeam.cli.main import main
from sparsebeam.field.reflection import active_reflections
from sparsebeam.field.state import NOMINAL
from sparsebeam.formats.exports.nec import Dipoles, dipoles_for
from sparsebeam.formats.exports.writer import write_export
from sparsebeam.model.basics.numeric import direction
from sparsebeam.studies.nec_solver import simulate

needs_nec = pytest.mark.skipif(shutil.which("nec2c") is None, reason="nec2c is not installed")

SQUARE = np.array([[0, 0], [0.6, 0], [0.6, 0.55], [0.05, 0.65]])
CUT = direction(np.array([0.0, 45]))


def checked(array, **beam):
    demands = {"view": sb.Region(angle=(-30, 30)), "masks": [sb.Mask(angle=80, max_db=0)]}
    spec = sb.Spec(array=array, beam=sb.Beam(angle=0, max_squint_db=20, **beam), **demands)
    return sb.check(spec, spec.given)


def matrix(result, **options):
    dipoles = dipoles_for(result.spec, None, **options).turned_as(result.layout)
    return simulate(dipoles, result.layout.positions_wl, CUT).coupling


def printed(result, folder, **options):
    """The feeds' impedances and the upper half of the pattern, from the exported deck with a coarser RP card."""
    (deck,) = write_export(result, "nec", folder, **options)
    deck.write_text(deck.read_text().partition("RP ")[0] + "RP 0 9 12 1000 0 0 10 30\nEN\n")
    subprocess.run(["nec2c", "-i", deck.name, "-o", "a.out"], cwd=folder, check=True)
    text = (folder / "a.out").read_text()
    feeds = text.partition("INPUT PARAMETERS")[2].split("\n\n")[0].splitlines()[3:]
    rows = [line.split() for line in text.partition("RADIATION PATTERNS")[2].splitlines()]
    table = np.array([row[:7] + row[-4:] for row in rows if len(row) in (11, 12) and row[0][0].isdigit()], float)
    return np.array([line.split()[6:8] for line in feeds], float) @ [1, 1j], table


def errors_db(result, table, polarisation):
    """The largest difference from NEC of the co-polar, cross-polar and total field, against the beam."""
    theta, phi = (table[:, 7::2] * np.exp(1j * np.radians(table[:, 8::2]))).T
    cos, sin = np.cos(np.radians(table[:, 1])), np.sin(np.radians(table[:, 1]))
    x, y = theta * cos - phi * sin, theta * sin + phi * cos
    co, cross = {"x": (x, y), "rhcp": (x + 1j * y, x - 1j * y)}[polarisation]
    theirs = np.array([abs(co), abs(cross), np.hypot(abs(co), abs(cross))]) / abs(co[0])
    ours = [sb.pattern_db(result, table[:, 0], table[:, 1], component=one) for one in ("co", "cross", "total")]
    assert theirs[1].max() > 0.1
    return 20 * np.log10(abs(10 ** (np.array(ours) / 20) - theirs).max(1))


TURNED = sb.Array(positions=SQUARE, element="short-dipole-x", rotations_deg=[0, 25, 90, -60], weights=[1, 0.8, 0.5j, 1])
CROSSED = sb.Array(
    positions=SQUARE, element="short-dipole-x", ports=2, weights=[1, -1j, 0.8, -0.9j, 1, -0.5j, 0.7, -1j]
)


@needs_nec
@pytest.mark.parametrize(("array", "polarisation"), [(TURNED, "x"), (CROSSED, "rhcp")])
def test_short_wires_have_the_field_of_the_model_in_both_polarisations(tmp_path, array, polarisation):
    result = checked(array, polarisation=polarisation)
    table = printed(result, tmp_path, dipole_length=0.02, wire_radius=1e-5)[1]
    assert errors_db(result, table, polarisation).max() < -75


@needs_nec
def test_a_circular_element_is_a_crossed_pair_of_that_hand(tmp_path):
    array = sb.Array(positions=[[0.0, 0]], element=sb.Polarised("cosine", "rhcp"))
    printed(checked(array), tmp_path)
    zenith = next(line for line in (tmp_path / "a.out").read_text().splitlines() if line.split()[:2] == ["0.00"] * 2)
    assert float(zenith.split()[5]) > 0.999 and zenith.split()[7] == "RIGHT"


@needs_nec
@pytest.mark.parametrize(("array", "polarisation"), [(TURNED, "x"), (CROSSED, "rhcp")])
def test_necs_matrix_gives_its_feed_impedances(tmp_path, array, polarisation):
    alone = checked(array, polarisation=polarisation)
    coupling = replace(matrix(alone, impedance=75), radiates="current")
    result = checked(replace(array, coupling=coupling), polarisation=polarisation)
    impedances = printed(result, tmp_path, impedance=75)[0]
    reflections = active_reflections(result.spec, result.layout, NOMINAL)
    assert 75 * (1 + reflections) / (1 - reflections) == pytest.approx(impedances - 75, abs=0.02)


@needs_nec
@pytest.mark.parametrize(("wires", "error_db"), [({}, -26), ({"wire_radius": 1e-7, "dipole_length": 0.49}, -36)])
def test_the_currents_of_necs_matrix_radiate_its_pattern(tmp_path, wires, error_db):
    """Across the wires, where a half-wave dipole has the pattern of a short one.

    Some of a feed's current only charges its gap, and less so in a thinner wire.
    """
    array = sb.Array(shape="line", count=6, spacing=0.4, element="short-dipole-y", weights=[1, 2, 3j, 3, 2, 1j])
    alone = checked(array)
    result = checked(replace(array, coupling=replace(matrix(alone, **wires), radiates="current")))
    table = printed(result, tmp_path, **wires)[1]
    theta, phi, size = table[table[:, 1] % 180 == 0][:, [0, 1, 9]].T
    errors = [abs(10 ** (sb.pattern_db(one, theta, phi) / 20) - size / size[0]).max() for one in (result, alone)]
    assert 20 * np.log10(errors[0]) < error_db and 20 * np.log10(errors[1]) > -15


@needs_nec
@pytest.mark.parametrize("impedance_ohm", [50, 0])
def test_mutual_impedances_are_those_of_the_induced_emf(impedance_ohm):
    """Carter's form for half-wave wires side by side, which a wire approaches as it gets thinner."""
    for apart_wl in (0.25, 0.5, 1.0):
        dipoles = Dipoles("y", 0.5, 1e-7, impedance_ohm, 1e9)
        (waves,) = simulate(dipoles, np.array([[0, 0, 0], [apart_wl, 0, 0]]), CUT).coupling.matrices
        impedances = 50 * (np.eye(2) + waves) @ np.linalg.inv(np.eye(2) - waves)
        sines, cosines = sici(2 * np.pi * (np.hypot(apart_wl, 0.5) + np.array([0.5, -0.5])))
        sine, cosine = sici(2 * np.pi * apart_wl)
        closed = 30 * (2 * cosine - cosines.sum()) - 30j * (2 * sine - sines.sum())
        assert impedances[0, 1] == pytest.approx(closed, rel=0.06)
        assert impedances[0, 0] == pytest.approx(73.1 + 42.5j, rel=0.06)


def coupled_spec(**array):
    """Four crossed pairs over a band, with a stand-in for their matrix."""
    coupling = sb.Coupling([0.1 * np.eye(8)] * 2, [0.99e9, 1.01e9], "current")
    array = {"ports": 2, "coupling": coupling, "max_active_reflection_db": -5} | array
    return sb.Spec(
        goal="fewest-weight-changes",
        array=sb.Array(shape="line", count=4, spacing=0.6, element="short-dipole-x", **array),
        frequency_hz=1e9,
        band_hz=(0.99e9, 1.01e9),
        beam=sb.Beam(angle=0, polarisation="rhcp", max_axial_ratio_db=4),
        masks=[
            sb.Mask(angle=(-10, 10), component="cross", max_db=-12),
            sb.Mask(angle=(25, 45), component="total", max_db=-9),
        ],
    )


@needs_nec
def test_the_command_holds_the_limits_on_necs_own_matrix_and_writes_it(tmp_path, capsys):
    spec = coupled_spec()
    sb.save(sb.check(spec, spec.given), tmp_path)
    assert main(["nec", str(tmp_path), "--json"]) == 0
    said = " ".join(json.loads(capsys.readouterr().out)["notes"])
    for name in ("mask 1 (cross-polar)", "mask 2 (total)", "beam (axial ratio)", "the active reflection"):
        assert f"NEC finds {name}" in said
    fitted = sb.load_design(tmp_path / "nec")
    lines = (tmp_path / "nec/array.s8p").read_text().splitlines()
    records = np.array(" ".join(lines[1:]).split(), float).reshape(3, -1)
    assert lines[0].endswith("R 50") and records[:, 0] == pytest.approx([0.99e9, 1e9, 1.01e9])
    assert records[:, 1::2] + 1j * records[:, 2::2] == pytest.approx(fitted.spec.array.coupling.matrices.reshape(3, -1))
    impedances = printed(fitted, tmp_path)[0] - 50
    worst_db = 20 * np.log10(abs((impedances - 50) / (impedances + 50)).max())
    assert (
        fitted.spec.array.coupling.radiates == "embedded" and worst_db <= fitted.figures["active_reflection_db"] < -4.99
    )


@needs_nec
@pytest.mark.parametrize("polarisation", [20.0, "lhcp"])
def test_the_round_trip_holds_the_turns_and_what_is_co_polar(polarisation):
    element, turns_deg = sb.Polarised("isotropic", polarisation), np.array([0.0, 30, -30, 0])
    array = sb.Array(shape="line", count=4, spacing=0.6, element=element, rotations="free")
    masks = [sb.Mask(angle=(-30, -28), max_db=-30), sb.Mask(angle=(0, 5), component="cross", max_db=-10)]
    spec = sb.Spec(array=array, beam=sb.Beam(angle=0), masks=masks)
    trip = sb.nec_round_trip(sb.check(spec, replace(spec.given, rotations_deg=turns_deg)))
    assert trip.result.complies and trip.result.spec.polarisation == polarisation
    assert trip.result.spec.array.rotations is None and trip.result.layout.rotations_deg == pytest.approx(turns_deg)
    for one in trip.comparisons:
        assert one.simulated_db == pytest.approx(one.predicted_db, abs=0.1)
    assert len(trip.comparisons) == 2 and trip.result.spec.array.coupling is None


def test_a_refit_keeps_the_matrix_and_all_of_its_sites():
    gains = np.exp(0.2j * np.arange(5))
    ports = sb.Tabulated(np.arange(0.0, 91, 30), [0, 180], gains[:, None, None] * np.ones((4, 2)))
    coupling = sb.Coupling(0.1 * np.eye(5, k=1) + 0.1 * np.eye(5, k=-1), radiates="current")
    array = sb.Array(shape="line", count=5, spacing=0.5, coupling=coupling, max_reflected_power_db=-10)
    spec = sb.Spec(array=array, beam=sb.Beam(angle=0, max_squint_db=1), nulls=[sb.Null(angle=-32, max_db=-50)])
    for rows, patterns in (([3, 0, 1, 2], ports), ([4, 2, 0, 1, 3], ports.on_sites(np.array([4, 2, 0, 1, 3])))):
        result = sb.refit(sb.check(spec, spec.given.take(np.array(rows))), patterns)
        assert result.complies and result.spec.array.coupling.radiates == "embedded"
        np.testing.assert_array_equal(result.spec.array.coupling.matrices, coupling.matrices)
        x = result.layout.positions_wl[:, 0]
        fed = result.layout.weights * gains[np.rint(2 * x + 2).astype(int)]
        assert abs(fed @ np.exp(2j * np.pi * x * np.sin(np.radians(-32))) / fed.sum()) < 10 ** (-49.99 / 20)
    with pytest.raises(sb.InputError, match="4 patterns for the 5 ports"):
        sb.refit(sb.check(spec, spec.given.take(np.arange(4))), ports.on_sites(np.arange(4)))
