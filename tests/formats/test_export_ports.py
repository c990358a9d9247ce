"""Exports of turned elements, of two ports at a site, and of coupled arrays."""

import warnings

import ezdxf
import numpy as np
import pytest
from scipy.io import loadmat

import sparsebeam as sb
from sparsebeam.formats.exports import EXPORT_FORMATS
from sparsebeam.model.elements.element import Oriented
from sparsebeam.model.several import given_layout

TURNS_DEG = np.array([0.0, 30, 90, -45])
METRE_HZ = 299_792_458.0


def checked(layout=lambda given: given, transmit=None, **array):
    array = sb.Array(**{"shape": "line", "count": 4, "spacing": 0.5, "element": "short-dipole-x"} | array)
    demands = {"beam": sb.Beam(angle=0, max_squint_db=20), "masks": [sb.Mask(angle=80, max_db=0)]}
    spec = sb.Spec(array=array, transmit=transmit, frequency_hz=METRE_HZ, **demands)
    return sb.check(spec, layout(given_layout(spec)))


def exported(result, to, folder, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        paths = sb.export(result, to, folder, **options)
    return paths, " ".join(str(one.message) for one in caught)


def strokes(path, layer):
    lines = ezdxf.readfile(path).modelspace().query(f'LINE[layer=="{layer}"]')
    return np.array([[line.dxf.start.xyz, line.dxf.end.xyz] for line in lines])


def cards(path, kind):
    return np.array([line.split()[1:] for line in path.read_text().splitlines() if line.startswith(kind)], float)


def angles_deg(vectors):
    return np.degrees(np.arctan2(vectors[:, 1], vectors[:, 0]))


def test_every_export_has_the_turns_or_says_that_it_has_none(tmp_path):
    result = checked(rotations_deg=TURNS_DEG, footprint=(0.4, 0.2))
    files = {to: exported(result, to, tmp_path) for to in EXPORT_FORMATS if to != "wav"}  # it needs filters
    path = {to: paths[0] for to, (paths, _) in files.items()}
    assert np.genfromtxt(path["csv"], delimiter=",", names=True)["rotation_deg"] == pytest.approx(TURNS_DEG)
    assert np.loadtxt(path["cst"])[:, 6:] == pytest.approx(np.c_[TURNS_DEG % 360, np.zeros((4, 2))])
    assert angles_deg(np.diff(strokes(path["dxf"], "TURNS"), axis=1)[:, 0]) == pytest.approx(TURNS_DEG)
    wires = cards(path["nec"], "GW")
    assert angles_deg(wires[:, 5:8] - wires[:, 2:5]) == pytest.approx(TURNS_DEG, abs=1e-3)
    # MATLAB's own +y, which is the element's x, is swung by the azimuth and not moved by the elevation.
    azimuth, elevation = loadmat(path["matlab"])["ElementNormal"]
    assert azimuth + 90 == pytest.approx(TURNS_DEG) and elevation == pytest.approx(90)
    assert [to for to, (_, said) in files.items() if "no place for the turns" in said] == ["hfss-array", "hfss-sources"]
    assert "as they were checked" in files["dxf"][1] and not files["matlab"][1] and not files["nec"][1]
    for to in ("csv", "matlab"):
        assert sb.read_table(path[to], wavelength_m=1).rotations_deg == pytest.approx(TURNS_DEG)


def test_matlab_cannot_turn_a_tilted_element(tmp_path):
    facing = Oriented(sb.Polarised("cosine", "x"), np.tile([0, -0.6, 0.8], (4, 1)))
    assert not exported(checked(element=facing), "matlab", tmp_path)[1]
    assert "MATLAB turns" in exported(checked(element=facing, rotations_deg=TURNS_DEG), "matlab", tmp_path)[1]


def test_two_ports_are_two_sources_at_one_site(tmp_path):
    weights = np.tile([1, -0.5j], 4)
    result = checked(ports=2, weights=weights, footprint=(0.4, 0.4), rotations_deg=[10] * 4)
    paths, said = exported(result, "cst", tmp_path)
    assert [path.name for path in paths] == ["cst-array-port1.tsv", "cst-array-port2.tsv"] and "sum of both" in said
    assert np.loadtxt(paths[1])[:, 4:7] == pytest.approx(np.tile([0.5, -90, 10], (4, 1)))
    assert [path.read_text()[0] for path in exported(result, "hfss-array", tmp_path)[0]] == ["4", "4"]
    assert exported(result, "hfss-sources", tmp_path)[0][0].read_text().endswith("Port8:1,0.25W,-90deg\n")
    (board,), _ = exported(result, "dxf", tmp_path)
    space = ezdxf.readfile(board).modelspace()
    assert len(space.query('*[layer=="FOOTPRINTS"]')) == 4 and len(strokes(board, "TURNS")) == 8
    assert [text.dxf.text for text in space.query("TEXT")] == list("1234")
    (deck,), _ = exported(result, "nec", tmp_path)
    wires = cards(deck, "GW")
    assert angles_deg(wires[:, 5:8] - wires[:, 2:5]) == pytest.approx([10, 100] * 4, abs=1e-3)
    assert cards(deck, "EX")[:, 4:] @ [1, 1j] == pytest.approx(weights)


def test_sites_that_a_coupled_design_leaves_out_keep_their_numbers(tmp_path):
    coupling = sb.Coupling(np.full((8, 8), 0.05), radiates="current")
    other = sb.Array(shape="line", count=2, spacing=0.5, element="short-dipole-x")
    array = {"ports": 2, "coupling": coupling, "weights": [1, 0.5] * 4}
    rows = np.array([6, 7, 0, 1, 4, 5])
    result = checked(lambda given: given.take(rows), **array)
    assert np.loadtxt(exported(result, "cst", tmp_path)[0][0])[:, 4] == pytest.approx([1, 0, 1, 1])
    assert "Port3:1,0W" in exported(result, "hfss-sources", tmp_path)[0][0].read_text()
    (deck,), _ = exported(result, "nec", tmp_path)
    assert len(cards(deck, "LD")) == 8 and cards(deck, "EX")[:, 1].tolist() == [1, 2, 5, 6, 7, 8]
    assert strokes(exported(result, "dxf", tmp_path)[0][0], "TERMINATED").mean(1)[:, 0] == pytest.approx([-250])
    said = exported(result, "matlab", tmp_path)[1]
    assert "not fed (1)" in said and "leaves out the coupling" in said
    both = checked(lambda given: sb.Layout.of_sides(given.sides[0], given.sides[1].take(rows)), other, **array)
    received = exported(both, "hfss-sources", tmp_path)[0][1].read_text().splitlines()[1:]
    assert [line.split(",")[1] for line in received] == ["0W", "0W", "1W", "0.25W", "0W", "0W", *["1W", "0.25W"] * 2]


@pytest.mark.parametrize(
    ("array", "options", "message"),
    [
        ({"ports": 2, "element": sb.Polarised("cosine", "rhcp")}, {}, "two level wires"),
        ({"ports": 2}, {"dipole_length": 0.6}, "touches a neighbour"),
        ({"rotations_deg": [0, 90, 0, 90], "spacing": 0.23}, {}, "touches a neighbour"),
        ({"element": sb.Polarised("cosine", "lhcp")}, {"impedance": 0}, "with a resistance"),
        ({}, {"dipole_axis": "up"}, "dipole.axis"),
    ],
)
def test_wires_that_cannot_be_built_get_one_line(tmp_path, array, options, message):
    result = checked(**array)
    with pytest.raises(sb.InputError, match=message):
        exported(result, "nec", tmp_path, **options)
