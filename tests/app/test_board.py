"""What the server tells the board, and what it does with elements and tiles."""

from dataclasses import replace

import numpy as np
import pytest
from board_texts import DEMANDS, LOOSE, POLYGON, RECTANGLE, SQUARE, TILED, TILES, TOP

import sparsebeam as sb
from sparsebeam.analysis.rules import Rule, hardware_faults
from sparsebeam.app.board.culprits import culprits
from sparsebeam.app.board.hand_edits import dragged, moved, switched_off, turned
from sparsebeam.app.board.placed import placed
from sparsebeam.app.board.sites import sites_of
from sparsebeam.app.board.units import board_units
from sparsebeam.app.edits.text import tables_in
from sparsebeam.app.problem import Problem


def spec_with(keys, text=LOOSE):
    return Problem(text=text.replace("[array]", f"[array]\n{keys}")).spec


@pytest.mark.parametrize(
    ("text", "name", "wavelength"),
    [
        ("", "", 1),
        (TOP, "mm", 10),
        ('frequency = "30 MHz"\nwave_speed = 3e8', "m", 10),
        (POLYGON, "mm", 10),
        (TOP + "[array]\nlength = 6\nsnap = '1 mm'\nclearance = '1 mm'", "", 1),
        (TOP + "[array]\ncount = 4\nspacing = '0.2 in'", "in", 1 / 2.54),
        ("frequency = 'high'\n[array]\nradius = '4 cm'", "cm", None),
        ("array = 3\nwave_speed = []", "", 1),
    ],
)
def test_the_unit_is_the_users_own(text, name, wavelength):
    units = board_units(tables_in(text))
    assert (units["name"], units["sizes"][name]) == (name, 1)
    assert units["sizes"].get("") == pytest.approx(wavelength)


@pytest.mark.parametrize(
    ("keys", "count"),
    [
        ("grid = 2", 12),
        ("grid = 2\ncount = 5\nexcitation = 'misspelt'", 12),
        ("grid = 2\nfixed = [[0.1, 0]]", 12),
        ("count = [3, 2]\nspacing = 0.5", 6),
        ("grid = 2\n[tile]\ncount = 2\nspacing = 0.5\nsize = [1, 1]", 12),
        ("grid = -1", 0),
        ("", 0),
    ],
)
def test_sites_are_found_whatever_else_is_missing(keys, count):
    sites = sites_of(Problem(text=RECTANGLE + keys))
    assert len(sites.get("array", {}).get("places", [])) == count


@pytest.mark.parametrize(
    ("keys", "by_wl", "faults"),
    [
        ("", (0.2, 0, 0), {}),
        ("", (1.8, 0, 0), {0: ["too close to element 2"], 1: ["too close to element 1"]}),
        ("", (2, 0, 0), {0: ["too close to element 2"], 1: ["too close to element 1"]}),
        ("", (1, 1, 0), {0: ["in keep_out 1"]}),
        ("", (-3, 0, 0), {0: ["outside the outline"]}),
        ("footprint = [1, 0.2]", (1.2, 0, 0), {0: ["too close to element 2"], 1: ["too close to element 1"]}),
        ("clearance = 0.3", (0, -0.8, 0), {0: ["too close to the outline"]}),
        ("clearance = 0.3", (0.5, 1, 0), {0: ["too close to keep_out 1"]}),
        ("reach = { from = [0, 0], max = 2 }", (-1, 0, 0), {0: ["out of reach"]}),
        ("grid = 1", (0.2, 0, 0), {0: ["on no site"]}),
    ],
)
def test_culprits_are_those_of_the_verifier(keys, by_wl, faults):
    spec, layout = spec_with(keys), moved(SQUARE, 0, by_wl)
    assert culprits(spec, layout) == [faults]
    assert any(hardware_faults(spec, layout)) == bool(faults)


def test_both_sides_are_at_fault_where_they_meet():
    spec = spec_with("clearance = 0.2", LOOSE + '[transmit]\nshape = "disc"\nradius = 2\n')
    layout = sb.Layout.of_sides(sb.Layout([[0, 1, 0], [1, 1.1, 0]], [1, 1]), SQUARE)
    assert culprits(spec, layout) == [{1: ["too close to the other side"]}, {3: ["too close to the other side"]}]
    assert Rule.SHARED_BOARD in {fault.rule for fault in hardware_faults(spec, layout)}
    assert placed(sb.check(spec, layout))["array"]["rows"] == [2, 3, 4, 5]


@pytest.mark.parametrize(
    ("keys", "by_wl", "to_wl"),
    [
        ("", (0.33, 0, 0), [-0.67, -1, 0]),
        ("snap = 0.25", (0.33, 0.1, 0), [-0.75, -1, 0]),
        ("grid = 1", (-0.8, 0.1, 0), [-2, -1, 0]),
        ("grid = 1", (2.1, 0, 0), [2, -1, 0]),  # past the site that is taken
        ("grid = 1", (0.2, 0, 0), [-1, -1, 0]),
    ],
)
def test_a_drag_keeps_to_the_snap_and_to_free_sites(keys, by_wl, to_wl):
    assert dragged(by_wl, None, spec_with(keys), SQUARE, 0).positions_wl[0] == pytest.approx(to_wl)


def test_a_tile_turns_with_its_polarised_elements_and_still_is_the_module():
    spec = spec_with('element = { name = "cosine", polarisation = "rhcp" }', TILED)
    layout = turned(1, spec, before := replace(TILES, rotations_deg=np.zeros(4)), 3)
    assert layout.positions_wl[2:].tolist() == [[1.5, -0.25, 0], [1.5, 0.25, 0]]
    assert layout.rotations_deg.tolist() == layout.tile_turns_deg.tolist() == [0, 0, 90, 90]
    assert not any(hardware_faults(spec, layout))
    assert turned(-1, spec, layout, 2).positions_wl == pytest.approx(before.positions_wl)


@pytest.mark.parametrize(
    ("text", "layout", "remedy"),
    [(LOOSE, SQUARE, "only a tile"), (TILED.replace("[0, 90]", "[0]"), TILES, "tile.rotations")],
)
def test_what_cannot_turn_says_why(text, layout, remedy):
    with pytest.raises(sb.InputError, match=remedy):
        turned(1, Problem(text=text).spec, layout, 0)


def test_an_element_that_must_stay_is_shown_as_off():
    given = 'goal = "highest-gain"\n[array]\nshape = "line"\ncount = 3\nspacing = 1\n' + DEMANDS
    spec = Problem(text=given.replace("_db = 1", '_db = "maximize"')).spec
    assert placed(sb.check(spec, switched_off(spec, sb.Layout([-1, 0, 1], [1] * 3), 1)))["array"]["off"] == [1]


@pytest.mark.parametrize(
    "asked",
    [
        {"path": ["array", "vertices", 9], "value": [0, 0]},
        {"path": ["array", "shape"], "value": [0, 0]},
        {"path": ["array", "vertices", 0], "value": [0, None]},
    ],
)
def test_a_corner_that_cannot_be_added_gets_a_line(app, asked):
    app.act("write", text=POLYGON)
    assert app.act("add-corner", **asked) == {"error": "the polygon has no such corner; try again"}
