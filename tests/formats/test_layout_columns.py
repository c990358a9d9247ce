"""Nothing in a table of sites is dropped in silence: a column is used, asked about, or named as ignored."""

import numpy as np
import openpyxl
import pytest
from support import ROOT

from sparsebeam.formats.layouts import read_table
from sparsebeam.model.basics.errors import InputError

FAULTS = ROOT / "tests/data/faults/files"
X = [-0.75, -0.25, 0.25, 0.75]
CST = "# unit: meters\n# design frequency: 299792458 Hz\n# Element\tX\tY\tZ\tMagnitude\tPhase\tPhi\tTheta\tGamma\n"


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        (tmp_path / "sites.csv").write_text(content, "utf-8")
        return read_table(tmp_path / "sites.csv", **options)

    return read


def beside_x(titles, cells):
    return f"x_wl;{titles}\n" + "".join(f"{x};{cell}\n" for x, cell in zip(X, cells.split(" "), strict=True))


@pytest.mark.parametrize(
    ("title", "cells", "content"),
    [
        ("phi", "0 -45 -90 -135", "phase"),
        ("φ", "0 1 2 3", "phase"),
        ("psi", "0 -90 180 90", "phase"),
        ("A", "0.5 1 1 0.5", "weight"),
        ("Gewicht", "1 3 3 1", "weight"),
        ("Column 2", "0 45 90 135", "phase"),
        ("c", "1+0j 0+1j -1+0j 0-1j", "weight"),
        ("setting", "50% 100% 100% 50%", "weight"),
        ("mic sensitivity", "-38.2 -37.9 -38.5 -38", "weight"),
        ("channel", "0.3 0.9 0.9 0.3", "weight"),
        ("DAC", "1000 4095 4095 1000", "weight"),
        ("Vorzeichen", "+ - - +", "weight"),
        ("gain step", "1 2 3 4", "weight"),
        ("cable length (m)", "10 12 14 16", "delay"),
        ("t_ns", "0 1 2 3", "delay"),
        ("status", "OK OK FAILED OK", "on-off"),
        ("state", "0 0 0 0", None),
        ("belegt", "1 0 0 1", "on-off"),
        ("fitted", "TRUE FALSE TRUE TRUE", "on-off"),
        ("chosen", "x  x x", "on-off"),
        ("rot", "0 90 180 270", "rotation"),
        ("tilt", "30 30 30 30", "rotation"),
        ("tilt", "0 0 0 0", None),
        ("A", "1 1 1 1", None),
        ("i", "1 2 3 4", None),
        ("Element", "1,1 1,2 2,1 2,2", None),
        ("BeamID", "0 0 1 1", None),
        ("Amp serial", "71 12 45 9", None),
        ("RCU-X", "0 2 4 6", None),
        ("Dish diameter (m)", "12 12 13.5 13.5", None),
        ("Channel", "7 3 12 1", None),
        ("owner", "Ann Bo Cy Di", None),
    ],
)
def test_a_column_that_could_change_the_pattern_is_asked_about(read, title, cells, content):
    text = beside_x(title, cells)
    if content is not None:
        with pytest.raises(InputError, match=f"may or may not give .*{content}.*; name it in ignore") as caught:
            read(text)
        assert repr(title) in str(caught.value)
    for options in ({"ignore": title}, {"ignore": [2]}, {"columns": "x_wl,-"}, *[{}] * (content is None)):
        table = read(text, **options)
        assert (table.positions_wl[:, 0].tolist(), table.weights) == (X, None)
        assert (table.reading.used, table.reading.ignored) == (("x_wl",), (title,))


def test_titles_that_are_not_known_are_named_by_the_user():
    for name, title in (("phase-titled-phi.csv", "phi"), ("weights-A-psi.csv", "A")):
        for options in ({}, {"columns": "x_wl"}):
            with pytest.raises(InputError, match="may or may not give"):
                read_table(FAULTS / name, **options)
        assert title in read_table(FAULTS / name, columns="x_wl,amplitude,phase_deg").reading.used
    table = read_table(FAULTS / "weights-A-psi.csv", columns="x_wl,amplitude,phase_deg")
    np.testing.assert_allclose(table.weights, [0.5, -1j, -1, 0.5j], atol=1e-12)
    with pytest.raises(InputError, match="'pis', which is no column; did you mean 'psi'"):
        read_table(FAULTS / "weights-A-psi.csv", ignore="A,pis")


@pytest.mark.parametrize(
    ("titles", "cells", "weights"),
    [
        ("active", "1 0 0 1.0", [1, 0, 0, 1]),
        ("On/Off;amplitude", "on;0.5 off;1 ON;1 on;0.5", [0.5, 0, 1, 0.5]),
        ("enabled;failed", "yes;False yes;True no;False yes;False", [1, 0, 0, 1]),
        ("delay (ns)", "0 0.25 0.5 1", [1, -1j, -1, 1]),
        ("amplitude;tau", "1;0ps 2;250ps 1;0 1;0", [1, -2j, 1, 1]),
        ("re;im;mag;phase", "1;0;1;0 0;2;2;90 -1;0;1;180 1;0;1;0", [1, 2j, -1, 1]),
        ("weight;phase_deg", "1+0j;0 0+1j;90 0+1j;90 1+0j;0", [1, 1j, 1j, 1]),
        ("amplitude;amplitude_db;power", "1;0;1 0.5;-6;0.25 1;0;1 1;0;1", [1, 0.5, 1, 1]),
    ],
)
def test_flags_delays_and_repeats_are_used(read, titles, cells, weights):
    table = read(beside_x(titles, cells), frequency_hz=1e9)
    np.testing.assert_allclose(table.weights, weights, atol=1e-12)
    assert not table.reading.ignored


@pytest.mark.parametrize(
    ("titles", "cells", "message"),
    [
        ("active", "1 0 2 1", "line 4: 'active' holds '2'"),
        ("polarity", "N R R N", "line 2: 'polarity' holds 'N'"),
        ("delay", "0 1 2 3", "no unit of time"),
        ("delay_ns", "0 1 2 3", "needs a frequency; give frequency_hz"),
        ("amplitude;attenuation_db", "1;0 1;3 1;3 1;0", "both give amplitude, and differ"),
        ("re;im;phase_deg", "1;0;0 1;0;10 1;0;20 1;0;30", "both give phase, and differ"),
        ("phase_deg;phase_rad", "0;0 90;1 0;0 0;0", "both give phase, and differ"),
        ("amplitude;phase_deg;phase error", "1;0;1 1;0;-2 1;0;3 1;0;0", "'phase error' may or may not"),
    ],
)
def test_weights_in_doubt(read, titles, cells, message):
    with pytest.raises(InputError, match=message):
        read(beside_x(titles, cells))


@pytest.mark.parametrize("wavelength_m", [None, 0.1])
def test_an_edit_to_the_metres_alone_is_refused_until_a_unit_is_chosen(read, wavelength_m):
    text = "x_wl,y_wl,z_wl,amplitude,phase_deg,x_m,y_m,z_m,changed\n"
    text += "".join(f"{x},0,0,1,0,{x / 10},0,0,{int(x > 0)}\n" for x in X)
    assert read(text, wavelength_m=wavelength_m).reading.is_whole
    with pytest.raises(InputError, match=r"line 5: the columns 'x_wl' and 'x_m' disagree.*set unit to wl or m"):
        read(edited := text.replace(",0.075,", ",0.085,"), wavelength_m=wavelength_m)
    table = read(edited, wavelength_m=wavelength_m, unit="wl")
    assert (table.positions_wl[:, 0].tolist(), table.reading.ignored) == (X, ("x_m",))
    assert "x_m disagrees with x_wl by up to 0.1 wavelengths" in str(table.reading)


def test_lines_and_rows_that_are_left_out_are_told(read):
    table = read("Frequency,28\nkind,x_wl\nA,0\nB,1\nA,2\nTotal,3\n", where="kind=a")
    assert (table.reading.used, table.reading.ignored) == (("kind", "x_wl"), ("line 1", "line 6", "1 of 3 rows"))
    assert "no header" in str(read("0.5 1\n1.5 1\n", unit="wl").reading)
    with pytest.raises(InputError, match="'column 2' may or may not give an on-off flag"):
        read("0.5 True\n1.5 False\n", unit="wl")
    with pytest.raises(InputError, match="line 1: column 5 is empty"):
        read('<MicArray><pos x="0" y="0" weight="0.5"/><pos x="1" y="0"/></MicArray>', wavelength_m=1)


def test_other_sheets_are_told_and_asked_about_if_they_hold_weights(tmp_path):
    book, path = openpyxl.Workbook(), tmp_path / "sites.xlsx"
    for row in (["x_wl"], [0], [0.5]):
        book.active.append(row)
    book.create_sheet("Notes").append(["Drawn in May"])
    book.save(path)
    assert read_table(path).reading.ignored == ("sheet Notes",)
    book.create_sheet("Feed").append(["Amplitude", "Phase (deg)"])
    book.save(path)
    with pytest.raises(InputError, match="'Feed' may hold weights"):
        read_table(path)
    assert read_table(path, sheet="Sheet").reading.ignored == ("sheet Notes", "sheet Feed")


def test_cst_names_are_not_numbers():
    table = read_table(FAULTS / "cst-names.tsv", wavelength_m=299792458 / 6e7)
    assert (table.names, table.reading.is_whole) == (("1,1", "1,2", "2,1", "2,2"), True)
    np.testing.assert_allclose(abs(table.positions_wl[:, :2]), 1.125 * 6e7 / 299792458)


def test_cst_tilts_are_read_and_other_turns_refused(read):
    normals = read_table(FAULTS / "cst-turned.tsv").normals
    np.testing.assert_allclose(normals[:2], [[0, 0, 1], [0.75**0.5, 0, 0.5]], atol=1e-12)
    assert read_table(FAULTS / "cst-turned.tsv", ignore="Theta").normals is None
    noted = (FAULTS / "cst-turned.tsv").read_text().replace("Gamma", "Gamma\tNote").replace("0\n", "0\tspare\n")
    np.testing.assert_array_equal(read(noted).normals, normals)
    spun = CST + "1\t0\t0\t0\t1\t0\t90\t30\t0\n2\t1\t0\t0\t1\t0\t0\t0\t0\n"
    with pytest.raises(InputError, match="'Phi' turns elements"):
        read(spun)
    assert read(spun, ignore="Phi,Theta,Gamma").reading.ignored == ("Phi", "Theta", "Gamma")
    named = read(spun, columns="name,x,y,z,amplitude,phase,normal_phi_deg,normal_theta_deg")
    np.testing.assert_allclose(named.normals[0], [0, 0.5, 0.75**0.5], atol=1e-12)


@pytest.mark.parametrize(
    ("ports", "options", "rows"),
    [
        ("P:1 P:2 P:1 P:2", {"port": 2}, [2, 4]),
        ("P:1 P:2 P:2 P:1", {"port": "p:2"}, [2, 3]),
        ("P:1 P:2 P:2 P:1", {"where": "port=1"}, [1, 4]),
        ("P:1 P:2 P:1 P:2", {"where": "source name=*:2"}, [2, 4]),
        ("P:1 P:2 P:1 P:2", {"where": {"name": "A[1,2]*", "file-name": "e_3"}}, [3]),
        ("feed_H:1 feed_V:1 feed_H:1 feed_V:1", {"port": "V"}, [2, 4]),
        ("feed_H:1 feed_V:1 feed_H:1 feed_V:1", {"port": 1}, [1, 3]),
    ],
)
def test_one_port_of_each_site(read, ports, options, rows):
    lines = [f"A[1,{n // 2 + 1}]{port} e_{n + 1} {n // 2} 0 0\n" for n, port in enumerate(ports.split())]
    text = "Source Name File Name X Y Z\n" + "".join(lines)
    assert read(text, wavelength_m=1, **options).files == tuple(f"e_{row}" for row in rows)
    with pytest.raises(InputError, match="port = '3' is not a port of every site; use one of 1, 2"):
        read(text, wavelength_m=1, port=3)
