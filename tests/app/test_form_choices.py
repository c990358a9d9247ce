"""A choice in the form leaves no clashing keys behind, and its reverse loses nothing."""

from itertools import product

import pytest
from app_support import LINE
from edit_support import BOARD, LEVEL, draft_of

import sparsebeam as sb
from sparsebeam.app.edits.alternatives import ALTERNATIVES
from sparsebeam.app.edits.entries import added, removed
from sparsebeam.app.edits.shorthand import in_full
from sparsebeam.app.edits.stating import chosen, stated, with_files
from sparsebeam.app.edits.text import Change, edited, table_name
from sparsebeam.app.form.guide import guide_to
from sparsebeam.app.form.unfinished import next_step
from sparsebeam.app.problem import Problem
from sparsebeam.model.keys.array import SIZE_KEYS
from sparsebeam.model.keys.element import ELEMENT_NAMES
from sparsebeam.model.keys.specification import SPECIFICATION
from sparsebeam.workflow.screening.screen import screen

EVERYTHING = (
    BOARD.replace("# for the feed", '# for the feed\nelement = { name = "cosine", q = 2 }')
    .replace("[beam]", "feed = { theta = 9, phi = 5 }\nkeep_out = [{ centre = [1, 1], radius = 0.5 }]\n\n[beam]")
    .replace("theta = 0", "theta = 10  # to the mast\nphi = 45")
    + "\n[scan]\nangle = [-5, 5]\nstep_deg = 2\n\n[view]\nw = [0, 0.9]\n\n[tile]\ncount = 2\nspacing = 1\n"
)
ARRAY, SHAPE, ELEMENT = ("array",), ("array", "shape"), ("array", "element")


@pytest.mark.parametrize(
    "path",
    [
        ARRAY,
        ELEMENT,
        ("array", "feed"),
        ("array", "keep_out", 0),
        ("beam",),
        ("null", 0),
        ("scan",),
        ("view",),
        ("tile",),
    ],
    ids=table_name,
)
def test_each_option_stands_alone_and_the_first_comes_back_after_other_edits(path):
    alternatives, draft = ALTERNATIVES[table_name(path)], draft_of(EVERYTHING)
    first = alternatives.chosen_in(in_full(draft.tables, path))
    for name, option in alternatives.options.items():
        other = chosen(draft, path, name)
        table = in_full(other.tables, path)
        assert alternatives.chosen_in(table) == name and table.keys() & alternatives.names <= {*option.names}
        assert chosen(other, path, first).problem.text == EVERYTHING
        assert chosen(other.changed([LEVEL]), path, first).tables == draft.changed([LEVEL]).tables


def test_alternatives_and_usual_keys_are_keys_of_the_description():
    draft = added(added(added(draft_of(EVERYTHING), ("tolerance",)), ("transmit",)), ("method",))
    for dotted, guide in guide_to(draft.tables).items():
        path = tuple(part for part in dotted.split(".") if part.isidentifier())
        options = ALTERNATIVES[path[-1]].options.values() if "chosen" in guide else ()
        for name in [*guide["usual"], *(name for option in options for name in option.marks + option.beside)]:
            assert SPECIFICATION.key_at((*path, name)), (path, name)


@pytest.mark.parametrize(("sites", "shape"), list(product(["free", "grid", "uniform"], SIZE_KEYS)))
def test_any_shape_goes_with_any_positions_in_either_order_and_comes_back(sites, shape):
    start = chosen(stated(draft_of(BOARD), SHAPE, "rectangle"), ARRAY, sites)
    other = stated(start, SHAPE, shape)
    for draft in (other, chosen(stated(draft_of(BOARD), SHAPE, shape), ARRAY, sites)):
        assert isinstance(draft.problem.spec, sb.Spec)
    assert stated(other.changed([LEVEL]), SHAPE, "rectangle").tables == start.changed([LEVEL]).tables


@pytest.mark.parametrize("shape", SIZE_KEYS)
def test_a_shape_comes_back_as_it_was_even_after_other_edits(shape):
    other = stated(draft_of(BOARD), SHAPE, shape)
    assert max(2 * other.problem.spec.array.half_sizes) <= 60 / 10.7  # no larger than the board
    assert stated(other, SHAPE, "polygon").problem.text == BOARD
    back = stated(stated(other.changed([LEVEL]), SHAPE, "disc"), SHAPE, "polygon")
    assert back.problem.text == edited(BOARD, [LEVEL])


def test_a_table_of_sites_changes_only_the_placing_keys_and_can_be_taken_back():
    text = LINE.replace("[array]", "# The rail.\n[array]  # receives").replace("length = 6", "count = 9\nspacing = 1")
    draft = with_files(draft_of(text), ("array", "file"), ["a.csv"])
    assert draft.problem.text == text.replace('shape = "line"\ncount = 9\nspacing = 1\n', 'file = "a.csv"\n')
    assert (back := chosen(draft, ARRAY, "uniform")).problem.text == text
    assert chosen(back, ARRAY, "file").problem.text == draft.problem.text


def test_a_uniform_array_fills_the_board_that_it_follows():
    assert chosen(draft_of(BOARD), ARRAY, "uniform").tables["array"]["count"] == [12, 8]  # 60 by 40 mm, at 5.35 mm


def test_a_pitch_that_is_emptied_and_typed_again_leaves_the_count():
    text = LINE.replace("length = 6", "count = 9\nspacing = 1")
    assert stated(stated(draft_of(text), ("array", "spacing"), None), ("array", "spacing"), 1).problem.text == text


@pytest.mark.parametrize("name", ELEMENT_NAMES)
def test_each_pattern_loads_and_gives_way_to_the_one_before(name):
    text = LINE.replace("angle = 0", "angle = 5")  # where a dipole along z radiates too
    text = text.replace("[array]", '[array]\nelement = { q = 1.5, polarisation = "x", cross_db = -20 }')
    other = stated(draft_of(text), (*ELEMENT, "name"), name)
    assert isinstance(other.problem.spec, sb.Spec)
    edit = Change(("mask", 0, "max_db"), -21)
    assert stated(other.changed([edit]), (*ELEMENT, "name"), "cosine").tables == draft_of(edited(text, [edit])).tables


def test_a_polarisation_stays_with_the_element_until_it_is_taken_off():
    draft = stated(draft_of(LINE), polarisation := (*ELEMENT, "polarisation"), "rhcp")
    assert stated(draft, polarisation, None).problem.text == LINE
    draft = stated(stated(draft, (*ELEMENT, "cross_db"), -20), (*ELEMENT, "name"), "cosine")
    assert draft.problem.spec.array.pattern == sb.Polarised("cosine", "rhcp", -20)
    assert stated(draft, (*ELEMENT, "name"), "short-dipole-x").tables["array"]["element"] == "short-dipole-x"
    from_file = with_files(draft, (*ELEMENT, "file"), ["a.csv"]).tables["array"]["element"]
    assert from_file == {"file": "a.csv", "polarisation": "rhcp"}
    assert (plain := stated(draft, polarisation, None)).tables["array"]["element"] == "cosine"
    assert stated(plain, polarisation, "lhcp").problem.spec.array.pattern == sb.Polarised("cosine", "lhcp", -20)


def test_a_calibration_is_a_name_until_it_has_a_setting():
    draft = with_files(draft_of(LINE), ("array", "calibration", "file"), ["a.csv"])
    with_sheet = stated(draft, sheet := ("array", "calibration", "sheet"), 2)
    assert with_sheet.tables["array"]["calibration"] == {"file": "a.csv", "sheet": 2}
    assert stated(with_sheet, sheet, None).tables["array"]["calibration"] == "a.csv"


@pytest.mark.parametrize("text", [LINE, BOARD], ids=["line", "board"])
@pytest.mark.parametrize(
    "key", ["transmit", "tile", "scan", "view", "tolerance", "method", "array.reach", "array.feed", "array.keep_out"]
)
def test_a_table_that_is_added_loads_and_can_be_removed(text, key):
    draft = added(draft_of(text), path := tuple(key.split(".")))
    assert isinstance(draft.problem.spec, sb.Spec) and draft.problem.text != text
    assert removed(draft, (*path, 0) if key == "array.keep_out" else path).problem.text == text


def test_a_table_that_is_removed_comes_back_with_its_values():
    assert added(removed(draft_of(EVERYTHING), ("scan",)), ("scan",)).problem.text == EVERYTHING


def test_a_second_pattern_takes_the_demands_along_and_its_removal_brings_them_back():
    draft = added(draft_of(LINE), ("pattern",))
    first, second = draft.problem.spec.patterns
    assert first.beam == second.beam and first.masks == second.masks == Problem(text=LINE).spec.masks
    assert "the left side" in draft.problem.text
    assert removed(draft, ("pattern", 1)).problem.text == LINE
    named = stated(draft_of(LINE), ("pattern", 0, "name"), "sum")
    assert named.problem.spec.patterns[0].name == "sum" and removed(named, ("pattern", 0)).problem.text == LINE


def test_what_was_set_aside_follows_its_entry_when_an_earlier_one_is_deleted():
    draft = removed(chosen(draft_of(LINE), ("mask", 1), "box"), ("mask", 0))
    assert chosen(draft, ("mask", 0), "angle").tables["mask"] == [{"angle": [15, 90], "max_db": -20}]


def test_a_method_shows_its_own_settings_with_their_defaults():
    guide = guide_to({"goal": "lowest-sidelobes", "method": {"name": "taylor"}})["method"]
    assert guide["defaults"] == {"iterations": "10", "step": "0.125", "symmetric": "yes"}
    assert guide["usual"] == ["name", "iterations", "step", "symmetric"]


@pytest.mark.parametrize(
    ("text", "key"),
    [
        ('frequency = "1 GHz"', SHAPE),
        ('[array]\nshape = "line"', ("array", "length")),
        ('[array]\nfile = ""', ("array", "file")),
        (LINE.partition("[beam]")[0], ("beam",)),
        (LINE.partition("[[mask]]")[0], ("beam", "max_sidelobe_db")),
        (LINE.replace("-20", "20"), None),
        (LINE.replace("length = 6", "length = 6\ncount = 99").replace("fewest-elements", "lowest-sidelobes"), None),
    ],
)
def test_only_a_key_that_has_no_value_is_a_next_step(text, key):
    draft = draft_of(text)
    with pytest.raises(sb.InputError) as raised:
        screen(draft.problem.spec)
    assert getattr(next_step(raised.value, draft.tables), "key", None) == key
