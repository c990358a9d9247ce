"""Polarised elements, turns, two ports and coupling, in the files that state and store them."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import sparsebeam as sb
from sparsebeam.app.keeping.opening import open_design, open_files
from sparsebeam.app.shelf import problem_at
from sparsebeam.formats.result_tables import elements_csv
from sparsebeam.formats.spec_file import spec_from_tables, tables_of
from sparsebeam.formats.store import design_json, stored_spec
from sparsebeam.formats.touchstone import touchstone_text
from sparsebeam.model.result import Verdict
from sparsebeam.model.several import given_layout
from sparsebeam.studies.sweep_keys import parse_vary, with_values
from sparsebeam.studies.sweep_table import rows_of
from sparsebeam.studies.table_check import as_built

LINE = {"shape": "line", "count": 4, "spacing": 0.5}
RHCP, LINEAR = ({"name": "cosine", "polarisation": name} for name in ("rhcp", "x"))
DUAL = {"file": "sites.csv", "element": LINEAR, "ports": 2}
MASK = {"theta": [60, 70], "phi": 0, "max_db": -1}
TURNED = "x_wl,rotation_deg,amplitude\n0,0,1\n0.5,90,2\n1,180,2\n1.5,270,1\n"


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def loaded(array, sites="", **tables):
    Path("sites.csv").write_text(sites)
    stated = {} if "pattern" in tables else {"beam": {"theta": 0}, "mask": [MASK]}
    return spec_from_tables({"frequency": 1e9, "array": array} | stated | tables, Path())


def read(text, name="table.csv"):
    Path(name).write_text(text)
    return sb.read_table(name, wavelength_m=0.299792458, frequency_hz=1e9)


def network(ports):
    gaps = abs(np.subtract.outer(range(ports), range(ports)))
    matrices = [0.1 * np.exp(-3j * ratio * gaps) / (1 + gaps) for ratio in (0.9, 1.1)]
    Path(name := f"a.s{ports}p").write_text(touchstone_text(sb.Coupling(matrices, [0.9e9, 1.1e9])))
    return {"file": name, "radiates": "current"}


def pattern_file(name, turn_deg=0.0):
    """Of a field that is 1 on Ludwig's third basis, at this slant."""
    phis = range(0, 360, 10)
    rows = [
        f"{theta},{phi},{np.cos(np.radians(turn_deg - phi))},0,{np.sin(np.radians(turn_deg - phi))},0"
        for theta in range(0, 91, 10)
        for phi in phis
    ]
    Path(name).write_text("\n".join(["theta_deg,phi_deg,re_etheta,im_etheta,re_ephi,im_ephi", *rows]))


@pytest.mark.parametrize(
    ("stated", "element"),
    [
        (RHCP | {"cross_db": -20}, sb.Polarised("cosine", "rhcp", -20)),
        ({"q": 2, "polarization": 45}, sb.Polarised(sb.Cosine(2), 45)),
        ({"name": "3gpp", "polarisation": "y"}, sb.Polarised("3gpp", "y")),
        ({"q": 2}, sb.Cosine(2)),
    ],
)
def test_elements(stated, element):
    assert loaded(LINE | {"element": stated}).array.element == element


@pytest.mark.parametrize(
    ("array", "tables", "remedy"),
    [
        ({"polarisation": "x"}, {}, "put it in the element"),
        ({"cross_db": -20}, {}, "in the braces of element"),
        ({"radiates": "current"}, {}, "in the braces of coupling"),
        ({"rotation": "free"}, {}, "did you mean 'rotations'"),
        ({"rotations_deg": [0] * 4}, {}, "did you mean 'rotations'"),
        ({"port": 2}, {}, "write ports = 2"),
        ({"coupling": "a.s4p"}, {}, "give { file ="),
        ({"element": {"polarisation": "x"}}, {}, "neither a name nor a file"),
        ({"element": {"name": "cosine", "cross_db": -9}}, {}, "cross_db needs a polarisation"),
        ({"element": LINEAR | {"cross": -9}}, {}, "did you mean 'cross_db'"),
        ({"element": {"file": "a.ffd", "cross_db": -9}}, {}, "brings its own"),
        ({}, {"mask": [MASK | {"polarization": "cross"}]}, 'component = "cross"'),
        ({}, {"beam": {"theta": 0, "max_active_reflection_db": -9}}, r"move it under \[array\]"),
        ({}, {"coupling": {"file": "a.s4p"}}, r"move it under \[array\]"),
        ({"min_realised_gain_dbi": 3}, {}, r"move it under \[beam\]"),
    ],
)
def test_a_misplaced_key_is_told_its_place(array, tables, remedy):
    with pytest.raises(sb.InputError, match=remedy):
        loaded(LINE | array, **tables)


@pytest.mark.parametrize(
    ("text", "name"),
    [
        ("x_wl,rotation_deg\n0,0\n1,-90\n", "a.csv"),
        (f"x_wl;Rotation (rad)\n0;0\n1;{-np.pi / 2}\n", "a.csv"),
        ("x_wl rotation\n0 0\n1 -90\n", "a.txt"),
        ('{"x_wl": [0, 1], "rotation_deg": [0, -90]}', "a.json"),
    ],
)
def test_a_column_of_turns(text, name):
    table = read(text, name)
    assert table.rotations_deg == pytest.approx([0, -90])
    assert table.reading.is_whole


@pytest.mark.parametrize(
    ("cell", "cause"),
    [("1.5", "degrees or radians; call it rotation_deg"), ("9000", "within two turns"), ("CW", "line 3")],
)
def test_doubtful_turns(cell, cause):
    with pytest.raises(sb.InputError, match=cause):
        read(f"x_wl,rotation\n0,0\n1,{cell}\n")


def test_a_scalar_element_is_not_turned():
    spec = loaded({"file": "sites.csv", "element": "cosine"}, TURNED)
    assert spec.array.rotations_deg is None and spec.given.weights.tolist() == [1, 2, 2, 1]
    assert "its turns were not applied" in str(spec.readings[0])
    spec, layout = as_built(loaded(LINE), read(TURNED))
    assert layout.rotations_deg is None and "its turns were not applied" in str(spec.readings[0])


@pytest.mark.parametrize("sites", [TURNED, TURNED.replace("amplitude", "serial")])
def test_turned_elements_without_phases_add_up_in_each_beam(sites):
    """Turning RHCP by α advances it by α."""
    patterns = [{"beam": {"theta": theta}, "mask": [MASK]} for theta in (0, 30)]
    spec = loaded({"file": "sites.csv", "element": RHCP}, sites, pattern=patterns)
    taper = np.array([1, 2, 2, 1] if "amplitude" in sites else [1] * 4)
    expected = taper * (-1j) ** np.outer([1, 2], range(4))
    assert spec.array.rotations_deg.tolist() == [0, 90, 180, 270]
    assert given_layout(spec).weight_sets == pytest.approx(expected)
    assert as_built(spec, read(sites))[1].weight_sets == pytest.approx(expected)


FED = [1, 2j, 3, -4]


@pytest.mark.parametrize(
    ("sites", "weights", "turns_deg", "remark"),
    [
        ("x_wl\n0\n1", [1, -1j, 1, -1j], [0, 90] * 2, None),
        ("x_wl,taper,rotation_deg\n0,1,0\n1,2,90", [1, -1j, -2j, -2], [0, 90, 90, 180], None),
        ("x_wl,weight\n0,1\n0,2j\n1,3\n1,-4", FED, [0, 90] * 2, "first row at each site"),
        ("x_wl,weight,rotation_deg\n0,2j,90\n1,3,270\n1,-4,0\n0,1,0", FED, [0, 90, 270, 360], "sorted site by site"),
        ("x_wl,weight,rotation_rad\n0,1,0\n0,2j,1.571\n1,3,0\n1,-4,1.571", FED, [0, 90] * 2, None),
    ],
)
def test_two_ports(sites, weights, turns_deg, remark):
    spec = loaded(DUAL, sites, beam={"theta": 0, "polarisation": "rhcp"})
    assert spec.array.positions[:, 0].tolist() == [0, 1]
    assert remark in str(spec.readings[0]) if remark else spec.readings[0].is_whole
    for layout in (spec.given, as_built(spec, read(sites))[1]):
        assert layout.weights == pytest.approx(weights)
        assert layout.rotations_deg.tolist() == turns_deg


@pytest.mark.parametrize(
    ("sites", "ports", "cause"),
    [
        ("x_wl,phase_deg\n0,0\n1,10", 2, "one phase for each site"),
        ("x_wl\n0\n0\n1", 2, "element 3 has 1 row;"),
        ("x_wl,rotation_deg\n0,0\n0,45", 2, "not turned 90 degrees apart"),
        ("x_wl,subarray\n0,1\n0,2", 2, "in different subarrays"),
        ("x_wl,nx,nz\n0,0,1\n0,1,1", 2, "face different ways"),
        ("x_wl,rotation_deg\n0,0\n0,90", 1, "or give the array ports = 2"),
        ("x_wl\n0\n1", "two", "array.ports = 'two'"),
    ],
)
def test_rows_that_make_no_sites(sites, ports, cause):
    with pytest.raises(sb.InputError, match=cause):
        loaded(DUAL | {"ports": ports}, sites)


def test_an_element_map_with_a_pattern_for_each_port():
    slants_deg = [0, 90, 10, 100]
    for port, slant_deg in enumerate(slants_deg):
        pattern_file(f"e{port}.csv", slant_deg)
    rows = [f"A[1,{port // 2}]P:{port % 2} e{port} {port // 2 * 0.15} 0 0" for port in (0, 2, 1, 3)]
    element = {"files": "{file}.csv", "phase_origin": "element"}
    sites, beam = "\n".join(["Source Name File Name X Y Z", *rows]), {"theta": 0, "polarisation": "x"}
    spec = loaded(DUAL | {"element": element}, sites, beam=beam)
    fields = spec.radiators(spec.given).field_at(np.array([[0.0, 0, 1]]))[0]
    assert fields / fields[0] == pytest.approx(np.cos(np.radians(slants_deg)), abs=1e-6)
    with pytest.raises(sb.InputError, match="2 pattern files for 4 ports"):
        loaded(DUAL | {"element": element, "port": 1}, sites, beam=beam)


def test_a_pattern_file_is_turned():
    pattern_file("e.csv")
    spec = loaded({"file": "sites.csv", "element": {"file": "e.csv", "polarisation": "x"}}, TURNED)
    fields = spec.radiators(spec.given).field_at(np.array([[0.0, 0, 1]]))[0]
    assert fields / fields[0] == pytest.approx([1, 0, -1, 0], abs=1e-6)


def stated(kind):
    """Any of the words of `kind` is a feature."""
    ports, goal = 1 + ("ports" in kind), next((word for word in kind.split() if word.startswith("fewest")), None)
    array = {"file": "sites.csv", "element": "short-dipole-x" if "dipole" in kind else RHCP | {"cross_db": -20}}
    array |= {"ports": 2} if ports == 2 else {"rotations": [0, 45]} if "choice" in kind else {}
    array |= {"coupling": network(4 * ports), "max_active_reflection_db": -3} if "coupling" in kind else {}
    columns = {"x_wl": [0, 0.5, 1, 1.5], "rotation_deg": [0, 45, 0, 45]}
    columns |= {"nx": [-0.2, 0, 0.1, 0.3], "nz": [1] * 4} if "normals" in kind else {}
    columns |= {"subarray": [1, 1, 2, 2]} if "subarrays" in kind.split() else {}
    columns |= {"taper": [1, 2, 2, 1]} if "taper" in kind else {}
    demands = {
        "beam": {"theta": 10, "polarisation": "rhcp", "max_axial_ratio_db": 20},
        "mask": [MASK, MASK | {"component": "cross"}],
    }
    tables = {"pattern": [demands, demands | {"frequency": 1.05e9}]} if "patterns" in kind else demands
    tables |= {"transmit": LINE | {"element": LINEAR, "ports": 3 - ports}} if "sides" in kind else {}
    rows = (columns, *zip(*columns.values(), strict=True))
    return loaded(array, "\n".join(",".join(map(str, row)) for row in rows), goal=goal or "fewest-elements", **tables)


@pytest.mark.parametrize(
    "kind",
    [
        "choice taper",
        "coupling normals",
        "dipole patterns taper fewest-moves",
        "sides subarrays",
        "ports fewest-subarrays",
        "ports dipole coupling patterns taper",
        "ports normals fewest-weight-changes",
        "ports sides patterns subarrays taper",
    ],
)
def test_every_file_reads_back(kind):
    spec, rng = stated(kind), np.random.default_rng(0)
    given = given_layout(spec)
    layout = given.with_sets(given.weight_sets * rng.uniform(0.5, 1, given.weight_sets.shape))
    layout = replace(layout, subarrays=given.site_of_rows // 2) if "fewest-subarrays" in kind else layout
    own = Verdict(faults=(), findings=(), margin_db=0.0, minimized_db=None, reference=1.0)
    verdict = replace(own, touched=(1,) if spec.modifies else None, patterns=(own,) * len(spec.patterns))
    result = sb.Result(spec=spec, layout=layout, verdict=verdict, pattern_figures=({},) * len(spec.patterns))
    for name, text in (("elements.csv", elements_csv(result)), ("design.json", design_json(result))):
        its_spec, back = as_built(spec, read(text, name))
        assert stored_spec(its_spec) == stored_spec(spec) and its_spec.readings[-1].is_whole
        assert back.weight_sets == pytest.approx(layout.weight_sets)
        for key in ("positions_wl", "rotations_deg", "transmit", "subarrays"):
            assert np.array_equal(getattr(back, key), getattr(layout, key))
    stored = sb.load_design("design.json")
    assert exact_tables(stored.spec) == exact_tables(spec) and elements_csv(stored) == elements_csv(result)
    assert given_layout(stored.spec).weight_sets == pytest.approx(given.weight_sets, abs=1e-14)
    if spec.modifies:
        flags = [line[-1] for line in elements_csv(result).splitlines()[1:]]
        assert "".join(flags) == ("00110000" if "ports" in kind else "0100")
    Path("saved").mkdir()
    saved = sb.load_spec(sb.save_spec(spec, "saved/a.toml")[0])
    assert given_layout(saved).weight_sets == pytest.approx(given.weight_sets)
    assert exact_tables(saved) == exact_tables(spec)


def exact_tables(spec):
    """Without the weights, which are saved to 15 digits, and the name of the coupling's file."""
    tables = stored_spec(spec)
    for key in ("weights", "other_weights"):
        tables["array"].pop(key, None)
    tables["array"].get("coupling", {}).pop("source", None)
    if normals := isinstance(element := tables["array"]["element"], dict) and element.get("normals"):
        element["normals"] = np.round(normals, 12).tolist()
    return tables


def test_a_judged_design_is_stored_whole_in_the_first_format():
    spec = stated("ports coupling")
    result = sb.check(spec, spec.given)
    assert {"axial", "match"} <= {finding.kind for finding in result.verdict.findings}
    Path("design.json").write_text(text := design_json(result))
    back = sb.load_design("design.json")
    assert json.loads(text)["format_version"] == 1 and back.verdict == result.verdict
    assert np.array_equal(back.spec.array.coupling.matrices, spec.array.coupling.matrices)
    Path("design.json").write_text(text.replace('"matrices": "', '"matrices": "AAAA'))
    with pytest.raises(sb.InputError, match="this design is damaged"):
        sb.load_design("design.json")


def test_a_matrix_without_a_frequency_is_saved():
    array = sb.Array(**LINE, coupling=sb.Coupling(0.1 * np.eye(4), radiates="voltage"))
    spec = sb.Spec(array=array, beam=sb.Beam(angle=0), masks=[sb.Mask(**MASK)])
    for own in (spec, replace(spec, frequency_hz=2e9)):
        assert np.array_equal(sb.load_spec(sb.save_spec(own, "a.toml")[0]).network.matrices, [0.1 * np.eye(4)])


def test_the_designer_opens_a_specification_with_its_coupling(tmp_path):
    spec = stated("coupling")
    files = {path.name: path for path in sb.save_spec(spec, tmp_path / "a.toml")}
    assert set(problem_at(files["a.toml"]).named_files) == {"a-array.csv", "a-array.s4p"}
    opened = open_files(files, None, tmp_path, None)
    assert not opened.notice and opened.problem.spec.array.coupling.ports == 4
    with pytest.raises(sb.InputError, match=r"'a-array\.s4p' has not been brought in"):
        _ = open_files({name: files[name] for name in ("a.toml", "a-array.csv")}, None, tmp_path, None).problem.spec
    Path("design.json").write_text(design_json(sb.check(spec, spec.given)))
    assert open_design(tmp_path / "design.json", "b", tmp_path, None).problem.spec.array.coupling.radiates == "current"


@pytest.mark.parametrize(
    ("argument", "found", "expected"),
    [
        ("array.ports=1", lambda spec: spec.array.ports, 1),
        ("array.element.cross_db=-9", lambda spec: spec.array.element, sb.Polarised(sb.Cosine(2), "rhcp", -9)),
        ("array.element.polarisation=lhcp", lambda spec: spec.array.element, sb.Polarised(sb.Cosine(2), "lhcp")),
        ("array.coupling.radiates=voltage", lambda spec: spec.network.sign, 1),
        ("array.max_reflected_power_db=-9", lambda spec: spec.array.max_reflected_power_db, -9),
        ("beam.polarisation=45", lambda spec: spec.polarisation, 45),
        ("beam.min_realised_gain_dbi=3", lambda spec: spec.beam.min_realised_gain_dbi, 3),
        ("mask.1.component=total", lambda spec: spec.masks[0].component, "total"),
        ("mask.*.max_axial_ratio_db=6", lambda spec: spec.masks[0].max_axial_ratio_db, 6),
    ],
)
def test_a_key_is_swept_in_a_file_and_in_a_spec(argument, found, expected):
    array = LINE | {"element": RHCP | {"q": 2}, "coupling": network(4)}
    tables = {"frequency": 1e9, "array": array, "beam": {"theta": 0}, "mask": [MASK]}
    values = {key: listed[0] for key, listed in parse_vary([argument]).items()}
    for own, folder in ((tables, Path()), (tables_of(spec_from_tables(tables, Path())), None)):
        assert found(spec_from_tables(with_values(own, values), folder)) == expected


def test_turns_and_a_polarisation_are_swept_on_the_default_element():
    vary = parse_vary(["array.element.polarisation=x", "array.rotations=free,[0,90]"])
    tables = {"array": LINE, "beam": {"theta": 0}, "mask": [MASK]}
    for rotations, expected in zip(vary["array.rotations"], ("free", (0, 90)), strict=True):
        edited = with_values(tables, {"array.element.polarisation": "x", "array.rotations": rotations})
        array = spec_from_tables(edited, Path()).array
        assert (array.element, array.rotations) == (sb.Polarised("isotropic", "x"), expected)


def test_a_sweep_has_the_figures_of_ports():
    spec = stated("ports coupling")
    result = sb.check(spec, spec.given)
    (row,) = rows_of([sb.SweepPoint(values={"array.rotations": [0, 90]}, result=result)])
    assert (row["array.rotations"], row["elements"]) == ("[0, 90]", 4)
    for name in ("axial_ratio_db", "active_reflection_db", "realised_gain_dbi"):
        assert row[name] == result.figures[name]
