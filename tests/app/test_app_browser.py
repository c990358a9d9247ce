"""The designer and the report in a real Chromium, driven as a user drives them.

The arrays are given and their masks loose, so that no test waits for a search or rests on its luck.
"""

import re
import shutil
import sys
from functools import cache

import pytest
from app_support import LINE, PATIENCE_S, PATTERN, SITES, designer
from support import example, published

import sparsebeam as sb
from sparsebeam.app.problem import Problem
from sparsebeam.cli.main import main
from sparsebeam.formats.store import design_json
from sparsebeam.report.page import render_page

playwright = pytest.importorskip("playwright.sync_api")
from app_user import User  # noqa: E402

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
expect = playwright.expect
pytestmark = pytest.mark.skipif(
    not CHROMIUM or sys.platform == "win32", reason="needs Chromium, as chromium on the path"
)

PLANE = """goal = "highest-gain"

[array]
shape = "rectangle"
count = [6, 6]
spacing = 0.5

[beam]
theta = 0
min_snr_gain_db = "maximize"

[[mask]]
w = [0.6, 1]
max_db = -15

[[null]]
u = [0.6, 0.7]
v = [-0.1, 0.1]
max_db = -25
"""
GIVEN = (
    LINE.replace("fewest-elements", "highest-gain")
    .replace("length = 6", "count = 14\nspacing = 0.5")
    .replace("angle = 0", 'angle = 0\nmin_snr_gain_db = "maximize"')
)
PENCIL = GIVEN.partition("\n[[mask]]")[0] + "max_beamwidth_deg = 9\nmax_sidelobe_db = -15\n"
POLARISED = (
    PLANE.partition("[[null]]")[0]
    .replace("[6, 6]", "[3, 3]")
    .replace("-15", "-3")
    .replace("[array]", '[array]\nelement = { name = "cosine", polarisation = "rhcp", cross_db = -30 }')
    + '[[mask]]\nw = [0, 0.3]\ncomponent = "cross"\nmax_db = -20\n'
)


@pytest.fixture(scope="module")
def tab():
    expect.set_options(timeout=1000 * PATIENCE_S)
    with playwright.sync_playwright() as driver:
        page = driver.chromium.launch(executable_path=CHROMIUM).new_page(reduced_motion="reduce")  # no spinner
        page.set_default_timeout(1000 * PATIENCE_S)
        page.on("dialog", lambda dialog: dialog.accept())
        yield page


@pytest.fixture(scope="module")
def app(tmp_path_factory):
    with designer(cwd=tmp_path_factory.mktemp("elsewhere")) as running:
        yield running


@pytest.fixture
def page(tab):
    errors = []
    listeners = {
        "pageerror": lambda error: errors.append(error),
        "console": lambda line: "Content Security" in line.text and errors.append(line.text),
    }
    for event, listener in listeners.items():
        tab.on(event, listener)
    tab.set_viewport_size({"width": 1280, "height": 800})
    yield tab
    for event, listener in listeners.items():
        tab.remove_listener(event, listener)
    assert not errors


@pytest.fixture
def user(page, app, request):
    """At a proved design of GIVEN, or of the text that the test is marked with."""
    app.upload("line.toml", "spec", text := getattr(request, "param", GIVEN))
    app.upload("design.json", "design", designed(text))
    app.act("open", files=["line.toml", "design.json"])
    page.goto(app.address)
    user = User(page)
    user.sees("Complies")
    return user


@cache
def designed(text):
    return design_json(sb.design(Problem(text=text).spec, workers=1))


def starting_from(text):
    return pytest.mark.parametrize("user", [text], indirect=True, ids=[""])


def settle(user, app):
    """Until the search has ended and the page shows that, so that the plots stand still."""
    user.text()
    app.ended()
    expect(user.page.locator("#search")).to_have_text("Search again")


def test_keys_reach_the_form_and_tab_goes_through_it(user):
    user.types("mask 1 angle", "-90 to -16°", then="Tab")
    user.keys.press("Tab")
    user.keys.type("-19 dB")
    user.keys.press("Shift+Tab")
    assert user.text() == GIVEN.replace("-15]\nmax_db = -20", "-16]\nmax_db = -19")
    expect(user.field("mask 1 min_db")).to_be_focused()
    user.types("Least spacing", "0.4", then="Escape")
    user.sees("Complies")
    expect(user.field("Least spacing")).to_have_value("")


def test_typing_and_the_click_that_ends_it_both_count(user):
    user.types("mask 1 max_db", "20", then=None)  # a mistake, whose message would push the button down
    user.presses_slowly(user.button("Add a null"), "is out of range")
    assert [user.tables()[kind][0]["max_db"] for kind in ("mask", "null")] == [20, -50]
    expect(user.button("Add a null")).to_be_focused()
    user.types("mask 1 max_db", "-18", then=None)
    user.button("Pin").click()
    expect(user.page.locator("#cuts .legend")).to_contain_text("Pinned")
    user.types("null 1 max_db", "-30", then=None)
    user.button("Delete mask 1").dblclick()
    assert [[one["max_db"] for one in user.tables()[kind]] for kind in ("mask", "null")] == [[-20], [-30]]
    user.button("Delete null 1").click()
    expect(user.button("Add a null")).to_be_focused()


def test_a_unit_that_is_in_doubt_is_asked_about_and_never_beside_a_pass(user):
    user.types("Frequency", "28")
    expect(user.page.locator("#form .mistake")).to_contain_text("28 GHz, MHz")
    user.sees("Editing")
    user.button("Undo").click()
    user.sees("Complies")
    user.types("Frequency", "28 GHz")
    user.sees("Complies")
    user.chooses("Shape", "rectangle")
    user.types("Size x, y", "60 x 60 mm")
    assert (user.tables()["frequency"], user.tables()["array"]["size"]) == ("28 GHz", ["60 mm", "60 mm"])


@starting_from(PLANE.replace("[array]", '[array]\nelement = { name = "cosine", q = 1.5 }'))
def test_each_choice_can_be_chosen_back(user):
    text = user.text()
    for name, there, back in [
        ("Shape", "polygon", "rectangle"),
        ("null 1 coordinates", "theta", "u"),
        ("Pattern", "isotropic", "cosine, q = 1.5"),
    ]:
        user.chooses(name, there)
        assert user.text() != text
        user.chooses(name, back)
        assert user.text() == text
    expect(user.page.get_by_role("alert")).to_contain_text("null 1 may cover other directions")
    for name, value in [("Theta", "0"), ("mask 1 w", "0.6, 1")]:
        user.types(name, "")
        assert user.text() != text
        user.keys.type(f"{value}\n")
        assert user.text() == text


@starting_from(POLARISED)
def test_a_cross_polar_mask_is_dragged_and_added_as_one(user):
    before = user.tables()
    user.drags("cuts", (8, -20), (8, -25))
    dragged = {"w": [0, 0.3], "component": "cross", "max_db": pytest.approx(-25, abs=0.5)}
    assert user.tables() == before | {"mask": [before["mask"][0], dragged]}
    user.button("Cross-polar u-v map").click()
    expect(user.page.locator("#maps .grip.edge")).to_have_attribute("aria-label", "mask 2 w 2")
    user.button("+ Ceiling").click()
    user.drags("maps", (0.5, 0.5), (0.7, 0.6))
    assert user.tables()["mask"][2]["component"] == "cross"
    user.chooses("mask 2 component", "co")
    assert "component" not in user.tables()["mask"][1]


def test_dragging_a_mask_edits_the_text_and_gives_a_design_that_the_command_passes(user, app, tmp_path):
    user.drags("cuts", (-50, -20), (-50, -26))
    assert user.tables()["mask"][0]["max_db"] == pytest.approx(-26, abs=0.3)
    settle(user, app)
    user.drags("cuts", (15, -20), (20, -20))
    assert user.tables()["mask"][1] == {"angle": [pytest.approx(20, abs=0.5), 90], "max_db": -20}
    user.sees("Complies")
    spec, table = user.downloads("Specification", tmp_path), user.downloads("Table of elements", tmp_path)
    assert all(kept in spec.read_text() for kept in ("# Kept by every", "max_spacing = 2   # not", "# the left side"))
    assert main(["check", str(spec), str(table)]) == 0
    user.uploads("Open…", spec, user.downloads("Design, to open again", tmp_path))
    expect(user.page.locator("#doing")).to_have_text("Opened, and verified again.")
    assert user.text() == spec.read_text()


def test_the_masks_go_along_with_the_beam_and_come_back_with_it(user, app):
    user.drags("cuts", (0, 0), (60, 0))
    assert [mask["angle"] for mask in user.tables()["mask"]] == [[-90, 37.39], [90, 90]]  # asin(sin 60° - sin 15°)
    settle(user, app)
    user.drags("cuts", (60, 0), (0, 0))
    assert user.text() == GIVEN


def test_escape_takes_back_a_drag_and_closes_the_menu(user, app):
    user.holds("cuts", (-50, -20), (-50, -26))
    expect(user.page.locator("#text")).not_to_have_value(GIVEN)
    user.keys.press("Escape")
    user.mouse.up()
    assert user.text() == GIVEN
    user.page.get_by_text("Download", exact=True).click()
    user.keys.press("Escape")
    expect(user.button("Report")).to_be_hidden()


def test_a_null_lies_under_the_sidelobes_and_quick_arrow_keys_all_count(user, app):
    user.button("+ Null").click()
    user.mouse.click(*user.pixel("cuts", -40, -17))
    assert user.tables()["null"] == [{"angle": -40, "max_db": -40}]
    settle(user, app)
    user.mouse.click(*user.pixel("cuts", -40, -40))
    text, pixel_deg = user.text(), 10 / (user.pixel("cuts", 10, 0)[0] - user.pixel("cuts", 0, 0)[0])
    for _ in range(5):
        user.keys.press("ArrowRight")
    assert user.tables()["null"][0]["angle"] == pytest.approx(-40 + 10 * pixel_deg, abs=pixel_deg / 2)
    for _ in range(5):
        user.keys.press("ArrowLeft")
    assert user.text() == text
    user.keys.press("Delete")
    assert user.text() == GIVEN


@starting_from(PENCIL + "\n[[null]]\nangle = 60\nmax_db = -70\n")
def test_the_nearest_grip_wins(user, app):
    diamond, width = (user.button(name).last.bounding_box() for name in ("beam", "beamwidth"))
    assert width["x"] < diamond["x"] + diamond["width"] and width["y"] < diamond["y"] + diamond["height"] / 2
    user.drags("cuts", (1.8, -0.7), (11.8, -0.7))
    assert (user.tables()["beam"]["angle"], user.tables()["beam"]["max_beamwidth_deg"]) == (10, 9)
    user.types("Widest beam", "1.8")
    expect(user.page.locator("#advice")).to_contain_text("by Dolph's bound")


@starting_from(PLANE)
def test_a_plane_is_edited_on_its_map_and_its_cuts(user, app):
    user.drags("maps", (0.65, 0), (0.55, -0.4))
    null = user.tables()["null"][0]
    assert [*null["u"], *null["v"]] == pytest.approx([0.5, 0.6, -0.5, -0.3], abs=0.02)
    settle(user, app)
    user.drags("maps", (-0.6, 0), (-0.7, 0))
    assert user.tables()["mask"][0]["w"] == pytest.approx([0.7, 1], abs=0.02)
    settle(user, app)
    user.drags("cuts", (-44.4, -15), (-53.13, -15))
    assert user.tables()["mask"][0]["w"] == pytest.approx([0.8, 1], abs=0.03)


def test_the_plots_keep_a_zoom_and_the_focus_is_never_under_the_banner(user, app):
    page = user.page
    page.locator("#cuts").get_by_role("button", name="Zoom in").click()
    user.types("Count", "16")
    expect(page.locator("#layouts .element")).to_have_count(2 * 16)  # in amplitude and in phase
    assert page.locator("#cuts").evaluate("figure => figure.panel.x") == pytest.approx([-45, 45], abs=0.5)
    settle(user, app)
    page.set_viewport_size({"width": 1280, "height": 500})
    page.locator("#regions").click()
    while not user.button("+ Ceiling").and_(page.locator(":focus")).count():
        user.keys.press("Shift+Tab")
        banner, focused = (page.locator(own).bounding_box() for own in ("#verdict", ":focus"))
        assert focused["y"] + focused["height"] > banner["y"] + banner["height"]


def test_a_mistake_shows_at_its_field_and_never_beside_a_pass(user):
    page = user.page
    user.types("mask 2 max_db", "20", then=None)
    assert page.locator("#title").text_content() != "Complies"
    user.keys.press("Enter")
    user.sees("Cannot be designed")
    expect(user.field("mask 2 max_db")).to_have_attribute("aria-invalid", "true")
    expect(page.locator("#form .mistake")).to_contain_text("mask 2: max_db = 20 is out of range")
    expect(page.locator("#results")).to_have_attribute("data-stamp", "out of date")
    user.pastes(GIVEN.replace("count = 14", "count = 14 mm"))
    expect(page.locator("#text-mistake")).to_contain_text("line 6")
    page.locator("#text-mistake").click()
    user.keys.type("count = 15")
    assert page.locator("#title").text_content() != "Complies"
    user.sees("Complies")
    expect(user.field("Count")).to_have_value("15")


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


def test_uploads_are_used_and_their_names_stay_text(user, tmp_path):
    (sites := tmp_path / "sites &amp; more.csv").write_text(SITES)
    (pattern := tmp_path / "patch.csv").write_text(PATTERN)
    user.uploads("Table of sites…", sites)
    expect(user.field("Table of sites")).to_have_value(sites.name)
    user.uploads("Pattern files…", pattern)
    expect(user.field("Polarisation")).to_be_visible()
    user.button("Add a mask").click()
    assert user.tables()["array"] == {"max_spacing": 2, "file": sites.name, "element": {"file": "patch.csv"}}
    assert user.tables()["mask"][2] == {"angle": [60, 90], "max_db": -30}
    user.sees("Complies")
    shutil.unpack_archive(user.downloads("Specification", tmp_path), away := tmp_path / "away")
    assert main(["check", str(away / "line.toml"), str(user.downloads("Table of elements", tmp_path))]) == 0
    user.pastes(LINE.replace("fewest-elements", "<img src=x>"))
    expect(user.page.locator("#lead")).to_contain_text("<img src=x>")
    assert user.page.locator("img").count() == 0


def test_refusals_reach_the_user(user, page, app, tmp_path):
    (sites := tmp_path / "sites.csv").write_text(SITES)
    user.pastes(LINE.replace('shape = "line"\nlength = 6', f"file = '{sites}'"))
    expect(page.locator("#form .mistake")).to_contain_text("has not been brought in")
    with (large := tmp_path / "large.csv").open("wb") as file:
        file.truncate(2**26 + 1)
    with page.expect_file_chooser() as chooser:
        user.button("Table of sites…").click()
    chooser.value.set_files(large)
    expect(page.get_by_role("alert")).to_contain_text("larger than the limit of 64 MB")
    assert page.goto(app.address.partition("?")[0]).status == 403
    expect(page.locator("body")).to_contain_text("the token is missing")
    # A page of another origin, here the same server under its other name, is refused though it knows the token.
    page.goto(f"http://localhost:{app.port}/")
    before = app.act("stop")["step"]["text"]
    with page.expect_response("**/act*") as answer:
        options = {"method": "POST", "mode": "no-cors", "body": '{"do": "example", "name": "pencil"}'}
        page.evaluate("([to, options]) => fetch(to, options)", [app.address.replace("/?", "/act?"), options])
    assert answer.value.status == 403 and app.act("stop")["step"]["text"] == before


def test_the_gallery_opens_an_example_without_the_pin_and_fits_a_phone(user, page, app):
    page.set_viewport_size({"width": 380, "height": 800})
    user.button("Pin").click()
    expect(user.button("Unpin")).to_be_visible()
    user.button("Examples").click()
    page.get_by_role("button", name=re.compile("^monopulse")).click()
    user.chooses("Pattern on screen", "difference")
    expect(page.locator("#pattern-name")).to_have_text("difference")
    app.act("stop")
    expect(page.locator("#regions")).to_contain_text("null 1")
    expect(user.button("Pin")).to_be_visible()
    page.wait_for_function("() => document.documentElement.scrollWidth <= 380")


def test_the_report_opens_from_disk_and_reads_out_the_pattern(page, tmp_path):
    (report := tmp_path / "report.html").write_text(
        render_page(sb.check(example("moves-28"), published("moves-28"))), encoding="utf-8"
    )
    page.goto(report.as_uri())
    user, figure = User(page), page.locator(".panel").first
    figure.evaluate("figure => figure.id = 'cut'")
    user.drags("cut", (30, -30), (35, -30))  # so that a pixel is finer than the samples
    user.mouse.move(*user.pixel("cut", 32.5, -30))
    lines = figure.locator(".readout").text_content().splitlines()
    assert lines == ["32.500°", "After: −58.94 dB", "Before: −26.43 dB", "Ceiling: −58.80 dB"]


POINTS = """
[[mask]]
angle = [40, 60]
distance = [20, 30]
max_db = -3

[[null]]
x = [8, 9]
y = 0
z = 2
max_db = -3
"""


def test_regions_of_points_have_fields_and_no_grips(user, app):
    user.pastes(GIVEN + POINTS)
    before = user.tables()
    app.act("stop")
    settle(user, app)
    expect(user.button("mask 1 max_db")).to_be_attached()
    expect(user.page.locator('.grip[aria-label^="mask 3"], .grip[aria-label^="null 1"]')).to_have_count(0)
    expect(user.field("null 1 coordinates")).to_have_count(0)
    user.drags("cuts", (0, 0), (5, 0))
    user.types("null 1 z", "2 to 3")
    after = user.tables()
    assert after["beam"]["angle"] == pytest.approx(5, abs=0.3)
    assert (after["mask"][2], after["null"]) == (before["mask"][2], [before["null"][0] | {"z": [2, 3]}])
