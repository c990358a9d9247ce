"""The designer's edits of a specification's text: each changes only what it names, and its reverse loses nothing."""

import tomllib

import pytest
from app_support import LINE, SITES
from edit_support import BOARD, LEVEL, draft_of
from hypothesis import given, settings
from hypothesis import strategies as st
from support import ROOT

import sparsebeam as sb
from sparsebeam.app.board.hand_edits import moved, switched_off
from sparsebeam.app.edits.coordinates import restated
from sparsebeam.app.edits.draft import Draft
from sparsebeam.app.edits.new_region import new_region
from sparsebeam.app.edits.steering import steered
from sparsebeam.app.edits.text import Change, edited, value_at
from sparsebeam.app.problem import Problem
from sparsebeam.studies.examples import examples
from sparsebeam.workflow.screening.screen import screen

COMMENTED = (ROOT / "tests/data/faults/commented.toml").read_text(encoding="utf-8")
# Every other way in which TOML lets a table be written.
TERSE = """beam.theta = 10  # dotted
"beam" . 'phi' = 5
mask = [
  # The first.
  { angle = [10, 90], max_db = -20 },  # right
  {angle=[-90,-10],max_db=-21}  # left
]
null = [{ angle = 40, max_db = -50 }, { angle = 45, max_db = -51 }]

[array.element]  # before its holder
file = 'a#b].csv'
note = \"\"\"
[not.a.table]
\"\"\"

[array]
  shape = "polygon"
  # In turn.
  vertices = [
    [0, 0],  # the connector
    [6, 0],
    [6, 3],  # the notch
  ]
[[pattern]]
name = "one"
[[pattern.mask]]
u = 0.5
max_db = -3
[pattern.beam]
angle = 1
[[pattern]]
[[pattern.mask]]
max_db = -4"""
TEXTS = {"commented": COMMENTED, "terse": TERSE, **examples()}


def paths_in(value, path=()):
    for key, item in value.items() if isinstance(value, dict) else enumerate(value) if isinstance(value, list) else ():
        yield (*path, key)
        yield from paths_in(item, (*path, key))


def comments_in(text):
    return [line.rpartition("# ")[2] for line in text.splitlines() if "# " in line]


def test_a_level_changes_and_nothing_else_does():
    assert edited(COMMENTED, [Change(("mask", 0, "max_db"), -23.5)]) == COMMENTED.replace("-20", "-23.5")


@pytest.mark.parametrize(("path", "paragraph"), [(("mask", 0), 3), (("null", 0), 4), (("mask", 1), 5)])
def test_a_comment_goes_with_its_table(path, paragraph):
    paragraphs = COMMENTED.strip().split("\n\n")
    del paragraphs[paragraph]
    assert edited(COMMENTED, [Change(path, None)]) == "\n\n".join(paragraphs) + "\n"


def test_a_new_region_follows_the_last_of_its_kind():
    after = edited(COMMENTED, [Change(("null", 1), {"angle": 9, "max_db": -50})])
    assert after == COMMENTED.replace("-45\n", "-45\n\n[[null]]\nangle = 9\nmax_db = -50\n")


@pytest.mark.parametrize("name", TEXTS)
def test_each_number_changes_in_its_place(name):
    text, tables = TEXTS[name].rstrip("\n") + "\n", tomllib.loads(TEXTS[name])
    for path in [path for path in paths_in(tables) if type(value_at(tables, path)) in (int, float)][:12]:
        before, _, after = edited(text, [Change(path, 987654)]).partition("987654")
        assert text.startswith(before) and text.endswith(after)
        assert float(text[len(before) : -len(after)]) == value_at(tables, path)


@settings(max_examples=100, deadline=None, derandomize=True)
@given(st.sampled_from([COMMENTED, TERSE, TERSE, BOARD, TEXTS["monopulse"], TEXTS["radar-77ghz"]]), st.data())
def test_any_form_of_table_can_be_edited_and_only_a_deleted_entry_takes_comments_along(text, data):
    """`edited` itself refuses a text that does not state what was asked."""
    for _ in range(3):
        tables = tomllib.loads(text)
        path = data.draw(st.sampled_from([("scan", "max_theta"), ("goal",), ("mask", 99), *paths_in(tables)]))
        old = value_at(tables, path)
        if isinstance(old, dict):
            new = data.draw(st.sampled_from([None, old | {"new": [1, "2 mm"]}, old | {"beam": {"phi": 3}}]))
        elif isinstance(old, list):
            new = data.draw(st.sampled_from([None, old + old[-1:]]))
        else:
            new = {"w": 0.5} if path == ("mask", 99) else data.draw(st.sampled_from([None, 7, 'a "b" #c', [1, 2]]))
        after = edited(text, [Change(path, new)])
        if new is not None or not any(isinstance(key, int) for key in path):
            assert set(comments_in(text)) <= set(comments_in(after))
        text = after


def test_deleting_the_last_of_a_kind_leaves_no_empty_table():
    after = edited(LINE, [Change(("mask", 1), None), Change(("mask", 0), None), Change(("beam", "angle"), None)])
    assert set(tomllib.loads(after)) == {"goal", "array"}


def test_a_field_that_is_emptied_and_filled_again_has_its_comments():
    text = LINE.replace("[beam]\nangle = 0", "# To the mast.\n[beam]\nangle = 0  # surveyed")
    assert "beam" not in tomllib.loads(emptied := edited(text, [Change(("beam", "angle"), None)]))
    assert edited(emptied, [Change(("beam", "angle"), 2)]) == text.replace("angle = 0", "angle = 2")


def test_pasted_text_can_be_edited():
    after = edited("goal = “fewest, moves”\nbeam.angle = −3\n", [Change(("beam", "angle"), 5)])
    assert after == "goal = “fewest, moves”\nbeam.angle = 5\n"


@pytest.mark.parametrize("first", ["angle", "theta", "w", "off_axis"])
def test_coordinates_come_back_as_they_were_even_after_other_edits(first):
    other = restated(draft_of(BOARD), ("null", 0), first)
    assert "null 1 may cover other directions" in other.notice
    back = restated(restated(other.changed([LEVEL]), ("null", 0), "theta"), ("null", 0), "u")
    assert (back.problem.text, back.notice) == (edited(BOARD, [LEVEL]), "")
    moved = restated(other.changed([Change(("null", 0, first), [0, 0])]), ("null", 0), "u")
    assert moved.tables["null"] == [{"u": [0, 0], "v": [-0.1, 0.1], "max_db": -25}]


def test_other_coordinates_keep_a_cut_and_a_width():
    draft = draft_of("[[null]]\nangle = 15\nwidth = 30\n")
    assert restated(draft, ("null", 0), "theta").tables["null"] == [{"theta": 15, "phi": 0, "width": 30}]
    assert restated(draft, ("null", 0), "u").tables["null"] == [{"u": 0.25, "width": 0.5}]


def steered_to(draft, *angles):
    for angle in angles:
        draft = steered(draft, (), {"angle": angle}, "x")
    return draft


def test_masks_that_the_beam_pushes_over_the_horizon_come_back():
    away = steered_to(draft_of(text := TEXTS["wideband"]), 31.7, 60)
    assert away.tables["mask"][1]["angle"] == [90, 90] and "mask 2 has gone over the horizon" in away.notice
    assert steered_to(away, 44.4, 15).problem.text == text
    assert steered_to(away, 20).tables == steered_to(draft_of(text), 20).tables
    assert steered_to(away.changed([Change(("mask", 0), None)]), 15).tables["mask"][0]["angle"] == [25, 90]
    assert steered_to(away.with_text("# Mine.\n" + away.problem.text), 15).problem.text == "# Mine.\n" + text


@pytest.mark.parametrize(
    ("axis", "aim", "mask", "moved"),
    [
        ("x", {"angle": 30}, {"angle": [0, 180]}, [30, 180]),
        ("x", {"angle": 30}, {"angle": [-150, -90]}, [-180, -90]),
        ("x", {"angle": 30}, {"u": [0.2, 1]}, [0.7, 1]),
        ("y", {"theta": 30, "phi": 90}, {"theta": [0, 90], "phi": 90}, [30, 90]),
        ("z", {"theta": 60}, {"theta": [90, 180]}, [60, 180]),
    ],
)
def test_masks_go_along_on_any_line(axis, aim, mask, moved):
    draft = Draft().changed([Change(("beam", "theta"), 90 * (axis == "z")), Change(("mask", 0), mask)])
    after = steered(draft, (), aim, axis).tables
    assert after == {"beam": aim, "mask": [mask | {next(iter(mask)): moved}]}


@pytest.mark.parametrize("rest", ["", "[beam]\ntheta = 75\nphi = 45\n", "[scan]\nmax_theta = 20\n"])
@pytest.mark.parametrize("axes", ["x", "y", "z", "xy"])
def test_new_regions_suit_an_uploaded_array(tmp_path, axes, rest):
    rows = [line.replace("x", axes[0]) for line in SITES.splitlines()]
    if axes == "xy":
        rows = ["x_wl,y_wl", *(f"{place % 4 / 2},{place // 4 / 2}" for place in range(16))]
    (sites := tmp_path / "a.csv").write_text("\n".join(rows))
    if axes == "z" and "scan" in rest:
        pytest.skip("a scan is about +z")
    draft = Draft(Problem(text=f"[array]\nfile = 'a.csv'\n{rest}", files=(("a.csv", sites),)))
    for kind in ("mask", "null", "null"):
        draft = draft.changed([new_region(draft.problem, (), kind, None)])
        screen(draft.problem.spec)


def test_both_ports_of_a_site_are_moved_or_switched_off_with_their_turns():
    spec = Problem(text=LINE.replace("length = 6", 'length = 6\nelement = "short-dipole-x"\nports = 2')).spec
    layout = sb.Layout([0, 0, 1, 1, 2, 2], range(1, 7), rotations_deg=[0, 90] * 3)
    shifted, fewer = moved(layout, 3, (0.25, 0, 0)), switched_off(spec, layout, 2)
    assert shifted.positions_wl[:, 0].tolist() == [0, 0, 1.25, 1.25, 2, 2] and shifted.site_count == 3
    assert (fewer.weights.tolist(), fewer.rotations_deg.tolist()) == ([1, 2, 5, 6], [0, 90] * 2)
