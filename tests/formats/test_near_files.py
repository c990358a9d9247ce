"""A focus, regions of points and a feed in specifications, tables, stored designs and exports."""

import numpy as np
import pytest
from scipy.io import loadmat

import sparsebeam as sb
from sparsebeam.formats.spec_file import parse_tables, spec_from_tables, tables_of
from sparsebeam.formats.store import design_json, stored_spec
from sparsebeam.studies.sweep_keys import with_values
from sparsebeam.studies.table_check import as_built

LIT = """
frequency = "1 MHz"
wave_speed = 2000
[array]
shape = "line"
count = 8
spacing = 0.5
element = { name = "piston", radius = "0.4 mm" }
feed = { position = ["2 mm", 0, "1 cm"], q = 2 }
[beam]
focus = [0, 0, "12 mm"]
[[mask]]
off_focus = ["4 mm", 3]
phi = 0
max_db = -3
"""


def spec_of(text):
    return spec_from_tables(parse_tables(text))


def test_lengths_count_in_the_wavelengths_of_the_top_level(tmp_path):
    text = LIT.replace("[beam]", '[[pattern]]\nfrequency = "2 MHz"\n[pattern.beam]').replace("[mask]", "[pattern.mask]")
    text += """[[pattern.null]]\nx = "8 mm"\ny = 0\nz = ["1 cm", "2 cm"]\nmax_db = -9
        [[pattern.null]]\nangle = 50\ndistance = "3 cm"\nmax_db = -9
        [scan]\nx = ["-1 mm", "1 mm"]
        [transmit]\nshape = "line"\nlength = 2\nfeed = { position = [0, 0, "8 mm"], q = 1 }"""
    spec = spec_of(text)
    own = spec.by_pattern[0]
    assert (own.beam.focus, own.masks[0].off_focus, own.scan.x) == ((0, 0, 12), (4, 6), (-1, 1))
    assert (own.nulls[0].x, own.nulls[0].z, own.nulls[1].distance) == (8, (10, 20), 30)
    assert (own.array.feed.position, own.transmit.feed.position) == ((2, 0, 10), (0, 0, 8))
    assert stored_spec(sb.load_spec(sb.save_spec(spec, tmp_path / "spec.toml")[0])) == stored_spec(spec)


@pytest.mark.parametrize(
    ("old", "new", "remedy"),
    [
        ("[beam]", "sample_rate = 8000\n[beam]", "to the top of the file"),
        ("[beam]\n", "", r"move it under \[beam\]"),
        ("[beam]", "[beam]\ntaps = 9", r"move it under \[array\]"),
        ("[beam]", "[feed]\nq = 2\n[beam]", r"put it under \[array\]"),
        ("[beam]", "[beam]\nz = 9", "focus = "),
        ("[beam]", "q = 2\n[beam]", "or of feed"),
        ("off_focus", "of_focus", "off_focus"),
        ("position", "positon", "'position'"),
        ('"4 mm"', '"4 kHz"', "mask 1: off_focus has the unknown length unit"),
    ],
)
def test_a_misplaced_key_gets_a_remedy(old, new, remedy):
    with pytest.raises(sb.InputError, match=remedy):
        spec_of(LIT.replace(old, new))


@pytest.mark.parametrize("tables", [parse_tables(LIT), tables_of(spec_of(LIT))])
def test_each_length_can_be_swept(tables):
    values = {"beam.focus.3": "2 cm", "array.feed.q": 7, "array.element.radius": "0.2 mm", "mask.1.off_focus.2": 4}
    spec = spec_from_tables(with_values(tables, values))
    assert (spec.beam.focus, spec.array.feed.q, spec.masks[0].off_focus) == ((0, 0, 10), 7, (2, 4))
    assert spec.array.element.radius == pytest.approx(0.1)


@pytest.mark.parametrize("titles", ["x_wl", "x_wl,amplitude"])
def test_a_table_without_phases_adds_up_at_the_focus(tmp_path, titles):
    x = np.arange(8) / 2 - 1.75
    np.savetxt(tmp_path / "a.csv", np.c_[x, x * 0 + 1][:, : 1 + ("," in titles)], "%g", ",", header=titles, comments="")
    (path := tmp_path / "spec.toml").write_text(LIT.replace("count = 8\nspacing = 0.5", 'file = "a.csv"'))
    for layout in (sb.load_spec(path).given, as_built(spec_of(LIT), sb.read_table(tmp_path / "a.csv"))[1]):
        arriving = layout.weights * np.exp(-2j * np.pi * (np.hypot(x - 1, 5) + np.hypot(x, 6)))
        assert arriving == pytest.approx(arriving[0])


def test_a_bowl_faces_its_centre_of_curvature(tmp_path):
    places = 20 * np.array(
        [[np.sin(t) * np.cos(9 * t), np.sin(t) * np.sin(9 * t), -np.cos(t)] for t in np.arange(7) / 9]
    )
    header = "X (mm),Y (mm),Z (mm),nx,ny,nz"
    np.savetxt(
        tmp_path / "bowl.csv", np.c_[np.add(places, [0, 0, 20]), -places], "%.12g", ",", header=header, comments=""
    )
    (path := tmp_path / "spec.toml").write_text(
        'frequency = "1 MHz"\nwave_speed = 2000\n[array]\nfile = "bowl.csv"\n'
        'element = { name = "piston", radius = 0.5 }'
        '\n[beam]\nfocus = [0, 0, "20 mm"]\n[[null]]\nx = 3\ny = 0\nz = 10\nmax_db = -1'
    )
    spec = sb.load_spec(path)
    result = sb.check(spec, spec.given)
    assert result.verdict.reference == pytest.approx(7)
    assert result.verdict.findings[0].point_wl == pytest.approx((3, 0, 10))
    (path := tmp_path / "design.json").write_text(design_json(result))
    stored = sb.load_design(path)
    assert stored.verdict == result.verdict and stored.spec.array.element.element == sb.Piston(radius=0.5)


def test_a_simulator_is_given_what_the_feed_delivers(tmp_path):
    spec = spec_of(LIT.replace('{ name = "piston", radius = "0.4 mm" }', '"isotropic"'))
    result, x = sb.check(spec, spec.given), np.arange(8) / 2 - 1.75
    ways = np.hypot(x - 1, 5)
    lit = ((26 - x) / ways / np.sqrt(26)) ** 2 * np.exp(-2j * np.pi * ways) / ways
    with pytest.warns(UserWarning) as cautions:
        sources, matlab = (sb.export(result, to, tmp_path)[0] for to in ("cst", "matlab"))
    assert all(any(word in str(one.message) for one in cautions) for word in ("no feed", "a focus", "Illumination"))
    assert sb.read_table(sources, wavelength_m=0.002).weights == pytest.approx(result.layout.weights * lit)
    assert loadmat(matlab)["Illumination"][:, 0] == pytest.approx(lit)
    assert sb.read_table(matlab).weights == pytest.approx(result.layout.weights)
