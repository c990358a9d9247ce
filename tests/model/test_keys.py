"""The description of the keys agrees with the values that hold them, with their reader, and with the JSON Schema."""

import json
import math
import tomllib
from dataclasses import MISSING, fields

import pytest
from jsonschema import Draft7Validator
from support import ROOT

import sparsebeam as sb
from sparsebeam.cli.main import main
from sparsebeam.formats.array_files import READ_FROM_FILE
from sparsebeam.formats.schema import json_schema
from sparsebeam.formats.spec_file import spec_from_tables
from sparsebeam.model.arrays.coupling import RADIATED_SIGNS
from sparsebeam.model.arrays.group_shape import NAMED_SHAPES
from sparsebeam.model.elements.element import BUILT_IN
from sparsebeam.model.keys import array, conditions, element, files, method, regions
from sparsebeam.model.keys.forms import Either, Number, Numbers, Whole
from sparsebeam.model.keys.specification import PATTERN, SPECIFICATION
from sparsebeam.workflow.catalog import METHODS

VALIDATOR = Draft7Validator(json_schema())
TABLES = {
    sb.Spec: SPECIFICATION,
    sb.Array: array.TRANSMIT,
    sb.Tile: array.TILE,
    sb.KeepOut: array.KEEP_OUT,
    sb.Feed: array.FEED,
    sb.Beam: conditions.BEAM,
    sb.Scan: conditions.SCAN,
    sb.Tolerance: conditions.TOLERANCE,
    sb.Mask: regions.MASK,
    sb.Null: regions.NULL,
    sb.Region: regions.VIEW,
    sb.Interferer: regions.INTERFERER,
    sb.Pattern: PATTERN,
}
LINE = {"array": {"shape": "line", "length": 4}, "beam": {"angle": 0}, "mask": [{"angle": [30, 90], "max_db": -20}]}


def key_of(field):
    name = field.name.removesuffix("_hz").removesuffix("_m_s")
    return name.removesuffix("s") if name in ("masks", "nulls", "interferers", "patterns") else name


@pytest.mark.parametrize("kind", TABLES, ids=lambda kind: kind.__name__)
def test_every_field_is_described_and_every_key_has_a_field(kind):
    held = {key_of(field) for field in fields(kind)} - {*READ_FROM_FILE, "readings"}
    of_files = {"file", *(key.name for key in files.SITE_SETTINGS)}
    assert held == {*TABLES[kind].names, *TABLES[kind].unlisted} - of_files


@pytest.mark.parametrize("kind", [sb.Array, sb.Beam, sb.Tolerance], ids=lambda kind: kind.__name__)
def test_defaults_are_described_as_they_are(kind):
    stated = {field.name: field.default for field in fields(kind) if field.default is not None}
    shown = {name: value for name, value in stated.items() if value is not False and value is not MISSING}
    described = {name: TABLES[kind].by_name[name].default for name in shown}
    assert described == {name: f"`{one}`" if isinstance(one, str) else f"{one:g}" for name, one in shown.items()}


def test_each_choice_is_one_that_the_product_has():
    assert set(method.METHOD_NAMES) == set(METHODS)
    assert set(element.ELEMENT_NAMES) == {*BUILT_IN, "piston"}
    assert set(array.GROUP_SHAPES) == set(NAMED_SHAPES)
    assert set(files.RADIATES) == set(RADIATED_SIGNS)
    settings = {name for goals in METHODS.values() for algorithm in goals.values() for name in algorithm.settings}
    assert set(method.METHOD.names) == {"name", *settings}


def test_every_key_has_a_label_and_a_meaning():
    assert all(key.label and key.meaning and "](" not in key.plain_meaning for _, key in SPECIFICATION.leaves())


def bounded():
    """Each key of the tables that every specification may have, with a number just past its range."""
    for path, key in SPECIFICATION.leaves():
        form = key.form.forms[0] if isinstance(key.form, Either) else key.form
        form = form.item if isinstance(form, Numbers) else form
        is_plain = path[0] in ("array", "beam", "mask", "tolerance") and len(path) == 2 + (path[0] == "mask")
        clashes = key.group == "Where" and key.name != "angle"  # with the mask's own coordinate
        if is_plain and not clashes and isinstance(form, Number | Whole) and math.isfinite(form.high):
            yield pytest.param(path, form.high + 1, id=".".join(map(str, path)))


@pytest.mark.parametrize(("path", "value"), list(bounded()))
def test_reader_and_schema_refuse_a_number_past_its_range_at_its_key(path, value):
    tables = json.loads(json.dumps(LINE))
    (tables["mask"][0] if path[0] == "mask" else tables.setdefault(path[0], {}))[path[-1]] = value
    with pytest.raises(sb.InputError) as caught:
        spec_from_tables(tables)
    assert caught.value.key == path
    assert [tuple(error.path) for error in VALIDATOR.iter_errors(tables)] == [path]


SPECIFICATIONS = [*(ROOT / "examples").glob("*.toml"), *(ROOT / "benchmarks" / "cases").glob("*.toml")]


def test_the_schema_takes_every_example_and_what_save_spec_writes(tmp_path):
    Draft7Validator.check_schema(json_schema())
    assert len(SPECIFICATIONS) > 30
    for path in SPECIFICATIONS:
        for own in (path, sb.save_spec(sb.load_spec(path), tmp_path / path.name)[0]):
            assert not [error.message for error in VALIDATOR.iter_errors(tomllib.loads(own.read_text("utf-8")))], own


@pytest.mark.parametrize(
    ("length", "is_valid"),
    [("5.4 mm", True), ("5.4MM", True), ("1e2 µm", True), ("3", True), ("3 GHz", False), ("long", False), (0, False)],
)
def test_the_schema_knows_the_units_that_the_reader_does(length, is_valid):
    tables = LINE | {"frequency": "28 GHz", "array": {"shape": "line", "length": length}}
    assert VALIDATOR.is_valid(tables) == is_valid
    if is_valid:
        assert spec_from_tables(tables).array.length > 0
    else:
        with pytest.raises(sb.InputError):
            spec_from_tables(tables)


def test_the_schema_refuses_a_misspelt_key():
    assert VALIDATOR.is_valid(LINE)
    assert not VALIDATOR.is_valid(LINE | {"beam": {"angel": 0}})


def test_the_command_prints_or_writes_the_schema_and_replaces_no_specification(tmp_path, capsys):
    assert main(["schema"]) == 0
    assert json.loads(capsys.readouterr().out) == json_schema()
    assert main(["schema", "--out", str(tmp_path / "keys.json")]) == 0
    assert json.loads((tmp_path / "keys.json").read_text("utf-8")) == json_schema()
    (mine := tmp_path / "mine.toml").write_text("# mine")
    assert main(["schema", "--out", str(mine)]) == 2
    assert mine.read_text() == "# mine"
