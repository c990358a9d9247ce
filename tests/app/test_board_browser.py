"""The board and the elements, in a browser."""

import pytest
from app_user import expect
from board_texts import LOOSE, POLYGON, RECTANGLE, SQUARE, TILED, TILES, TOP
from board_user import DRAWING, BoardUser

import sparsebeam as sb


def test_elements_by_hand_with_undo_a_pin_and_a_reload(user):
    page = user.page
    user.button("Pin").click()
    expect(page.locator("#cuts .legend")).to_contain_text("Pinned")
    middle = page.locator("#layouts").get_by_role("button", name="element 7", exact=True).first
    middle.click()
    user.button("Switch off element 7").click()
    user.sees("Does not comply")
    page.reload()
    expect(page.locator("#advice")).to_have_text("Undo takes this edit back, and Search again goes on from it.")
    expect(page.locator("#figures dd").first).to_contain_text("pinned: 14")
    user.button("Undo").click()
    user.sees("Complies")
    middle.hover()
    user.mouse.down()
    user.mouse.move(middle.bounding_box()["x"] + 45, middle.bounding_box()["y"], steps=3)
    user.mouse.up()
    expect(page.locator("#faults")).to_contain_text("numbers 7 and 8")
    user.keys.press("Control+z")
    user.sees("Complies")
    user.button("Redo").click()
    user.sees("Does not comply")
    user.button("Search again").click()
    user.sees("Complies")


def test_the_small_plot_takes_quick_keys_as_one_step_and_has_one_tab_stop(user):
    plot = user.page.locator("#layouts figure:has(.element)").first
    expect(plot.locator(".element[tabindex='0']")).to_have_count(1)
    plot.get_by_role("button", name="element 6", exact=True).click()
    for key in ("PageDown", *["ArrowRight"] * 16):
        user.keys.press(key)
    expect(user.page.locator("#faults")).to_contain_text("numbers 7 and 8")
    user.text()
    user.keys.press("Control+z")
    user.sees("Complies")


def test_a_board_is_drawn_on_an_empty_page(page, app):
    user = BoardUser(page, app, TOP)
    user.reads("There is no outline yet")
    user.button("Rectangle").click()
    user.draws((-30, -20), (30, 20))
    assert user.array() == {"shape": "rectangle", "size": ["60 mm", "40 mm"]}
    user.button("+ Round keep-out").click()
    user.draws((10, 5), (15, 5))
    user.reads("Keep-out 1: x = 10 mm, y = 5 mm, radius 5 mm")
    user.button("+ Polygon keep-out").click()
    user.draws((-20, -10), (-10, 10))
    user.button("+ Fixed element").click()
    user.clicks(0, -15)
    corners = [["-10 mm", "10 mm"], ["-20 mm", "10 mm"], ["-20 mm", "-10 mm"], ["-10 mm", "-10 mm"]]
    assert user.array()["keep_out"] == [{"centre": ["10 mm", "5 mm"], "radius": "5 mm"}, {"vertices": corners}]
    assert user.array()["fixed"] == [[0, "-15 mm"]]
    user.presses(*["Control+z"] * 4)
    assert user.text() == TOP


def test_drags_change_only_their_own_keys_and_keep_units_and_comments(page, app):
    user = BoardUser(page, app, POLYGON)
    user.draws((30, 20), (34, 16))
    assert user.text() == POLYGON.replace('["30 mm", "20 mm"]', '["34 mm", "16 mm"]')
    user.draws((34, 16), (30, 20))
    user.draws((-12, 1), (-2, 6))
    assert user.text() == POLYGON.replace('["-1 cm", 0]', '[0, "5 mm"]')
    user.presses("Control+z")
    user.pulls("radius of keep-out 1", (2, 0))
    assert user.text() == POLYGON.replace('"0.5 cm"', '"0.7 cm"')
    user.presses("Control+z")
    user.draws((0, -20), (0, -14))
    assert user.text() == POLYGON.replace("# by the connector\n", '# by the connector\n    [0, "-14 mm"],\n')
    user.reads("Corner 2 of the outline: x = 0 mm, y = −14 mm")
    user.presses("Delete")
    assert user.text() == POLYGON
    user.holds(DRAWING, (30, 20), (10, 10))
    user.presses("Escape")
    user.mouse.up()
    assert user.text() == POLYGON
    user.pulls("offset", (4, -2))
    user.pulls("the reach", (0, 3))
    assert (user.array()["offset"], user.array()["reach"]["from"]) == (["4 mm", "-2 mm"], ["10 mm", "3 mm"])
    assert user.drawn("Outline")[0] == [-26, -22]


@pytest.mark.parametrize(
    ("keys", "grip", "after"),
    [
        ('shape = "line"\nlength = "60 cm"', "length of the line", {"length": "70 cm"}),
        ('shape = "line"\naxis = "z"\nlength = 60', "other end of the line", {"length": 50}),
        ('shape = "rings"\nradius = "20 mm"', "radius of the outline", {"radius": "25 mm"}),
        ('shape = "rectangle"\nsize = ["60 mm", 4]', "size of the outline", {"size": ["70 mm", 4]}),
    ],
)
def test_each_shape_is_sized(page, app, keys, grip, after):
    user = BoardUser(page, app, f"{TOP}[array]\n{keys}\n")
    before = user.array()
    user.pulls(grip, (5, 0))
    assert user.array() == before | after


def test_the_keyboard_alone_adds_moves_and_deletes(page, app):
    user = BoardUser(page, app, RECTANGLE)
    user.button("+ Round keep-out").focus()
    user.presses("Enter")
    expect(user.grip("place on the board")).to_be_focused()
    user.presses("Enter", *["ArrowRight"] * 6, "Shift+ArrowUp")
    assert user.array()["keep_out"][0]["centre"] == ["3 mm", "5 mm"]
    radius_mm = float(user.array()["keep_out"][0]["radius"].removesuffix(" mm"))
    user.presses("Tab", "Shift+ArrowRight", "Shift+Tab", "Shift+ArrowDown")
    assert user.array()["keep_out"] == [{"centre": ["3 mm", 0], "radius": f"{radius_mm + 5:g} mm"}]
    user.presses("Delete")
    assert user.text() == RECTANGLE
    user.presses("Control+z")
    expect(user.grip("keep-out 1")).to_be_focused()


def test_fixed_positions_keep_to_the_snap_and_to_sites(page, app):
    user = BoardUser(page, app, RECTANGLE + 'snap = "2.5 mm"\nfixed = [[0, 0]]\n')
    user.draws((0, 0), (7, 4))
    user.presses("ArrowRight")
    assert user.array()["fixed"] == [["10 mm", "5 mm"]]
    user = BoardUser(page, app, RECTANGLE + 'grid = "10 mm"\n')
    expect(page.locator("#board .legend")).to_contain_text("Site")
    user.button("+ Fixed element").click()
    user.clicks(12, 7)
    user.presses("ArrowLeft", "ArrowLeft")
    assert user.array()["fixed"] == [["-10 mm", "10 mm"]]


def test_the_verdict_follows_an_element_and_those_at_fault_are_marked(page, app):
    user = BoardUser(page, app, LOOSE, SQUARE)
    user.draws((-10, -10), (8, -10))
    user.sees("Does not comply")
    user.reads("Element 1: x = 8 mm, y = −10 mm, too close to element 2")
    assert user.drawn("At fault") == [[8, -10], [10, -10]]
    expect(page.locator("#advice")).to_have_text("Undo takes this edit back, and Search again goes on from it.")
    user.presses("Shift+ArrowLeft", *["ArrowLeft"] * 6, *["Shift+ArrowUp"] * 2, "End", *["Shift+ArrowRight"] * 5)
    user.reads("Element 4: x = 35 mm, y = 10 mm, outside the outline")
    user.presses("Home")
    user.reads("Element 1: x = 0 mm, y = 0 mm, in keep_out 1")
    user.presses(*["Control+z"] * 3)
    user.sees("Complies")
    user.holds(DRAWING, (10, 10), (0, 0))
    user.presses("Escape")
    user.mouse.up()
    user.text()
    assert user.drawn("Element")[3] == [10, 10]
    user.clicks(10, 10)
    user.button("Switch off").click()
    expect(page.locator("#board .placed")).to_have_count(3)
    user.clicks(-10, 10)
    user.presses("f")
    assert user.array()["fixed"] == [["-10 mm", "10 mm"]]


def test_a_tile_is_dragged_turned_and_switched_off_whole(page, app):
    user = BoardUser(page, app, TILED, TILES)
    user.draws((-15, 1), (-10, 11))
    user.reads("Tile 1: x = −10 mm, y = 10 mm")
    user.presses("r")
    user.reads("turned 90°")
    assert sorted(user.drawn("Element")) == [[-10, 7.5], [-10, 12.5], [12.5, 0], [17.5, 0]]
    user.draws((-10, 10), (10, 0))
    user.reads("too close to tile 2")
    user.presses("Delete")
    expect(page.locator("#board .area:not(.keep_out)")).to_have_count(1)
    assert user.drawn("Element") == [[12.5, 0], [17.5, 0]]


def test_the_side_that_is_chosen_is_edited(page, app):
    user = BoardUser(page, app, RECTANGLE + '\n[transmit]\nshape = "disc"\nradius = "10 mm"\noffset = [0, "35 mm"]\n')
    expect(user.button("Receive")).to_have_attribute("aria-pressed", "true")
    assert user.drawn("Tx outline")[0] == [10, 35]
    user.button("Transmit").click()
    user.button("+ Fixed element").click()
    user.clicks(0, 35)
    assert user.array("transmit")["fixed"] == [[0, "35 mm"]] and "fixed" not in user.array()


def test_any_element_of_a_crowd_can_be_taken(page, app):
    places_wl = [[x / 2, y / 2, 0] for y in range(-15, 15) for x in range(-15, 15)]
    text = LOOSE.replace('"60 mm", "40 mm"', '"160 mm", "160 mm"').replace("keep_out", "# keep_out")
    user = BoardUser(page, app, text, sb.Layout(places_wl, [1] * len(places_wl)))
    assert page.locator("#board .placed").count() == 1
    user.clicks(0, 0)
    user.presses("PageDown")
    user.reads("Element 467: x = 5 mm, y = 0 mm")
    user.presses("ArrowRight")
    user.reads("too close to element 468")


def test_zoom_and_pan_work_over_a_keep_out_and_fit_undoes_them(page, app):
    user = BoardUser(page, app, POLYGON)
    (left, _), (right, _), at = (user.pixel(DRAWING, *place) for place in ((-15, 0), (-5, 0), (-10, 0)))
    user.clicks(-10, 0)
    user.presses("+")
    assert user.pixel(DRAWING, -5, 0)[0] - user.pixel(DRAWING, -15, 0)[0] == pytest.approx(2 * (right - left))
    user.keys.down("Shift")
    user.draws((-10, 0), (-5, 0))
    user.keys.up("Shift")
    assert user.pixel(DRAWING, -10, 0)[0] == pytest.approx(at[0] + right - left, abs=1.5)
    assert user.text() == POLYGON
    user.button("Fit").click()
    assert user.pixel(DRAWING, -10, 0) == pytest.approx(at)


def test_an_array_with_depth_is_shown_from_the_sides_too(page, app):
    app.upload("tilted.csv", "sites", "x_mm,y_mm,z_mm\n-10,0,-5\n10,0,5\n0,10,0\n")
    user = BoardUser(page, app, RECTANGLE)
    app.act("bring-in", path=["array", "file"], files=["tilted.csv"])
    user.button("x-z").click()
    assert user.drawn("Site") == [[-10, -5], [10, 5], [0, 0]]
    expect(user.button("+ Round keep-out")).to_be_disabled()
    user.button("+ Fixed element").click()
    user.clicks(8, 4)
    assert user.array()["fixed"] == [["10 mm", 0, "5 mm"]]
