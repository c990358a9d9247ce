"""The plots of a pattern and their grips, in a browser."""

import pytest
from app_user import GIVEN, PENCIL, PLANE, POLARISED, User, expect, settle, starting_from
from support import example, published

import sparsebeam as sb
from sparsebeam.cli.main import main
from sparsebeam.report.page import render_page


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
    user.types("beam Beamwidth", "1.8")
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


def test_regions_of_points_have_fields_and_grips_in_the_near_field_alone(user, app):
    user.pastes(GIVEN + POINTS)
    before = user.tables()
    settle(user, app)
    expect(
        user.page.locator('#maps .grip[aria-label="mask 3 distance 1"], #maps .grip[aria-label="null 1 x 1"]')
    ).to_be_attached()
    expect(user.button("mask 1 max_db")).to_be_attached()
    expect(
        user.page.locator("#cuts").locator('.grip[aria-label^="mask 3"], .grip[aria-label^="null 1"]')
    ).to_have_count(0)
    expect(user.field("null 1 coordinates")).to_have_value("x, y, z")
    user.drags("cuts", (0, 0), (5, 0))
    user.types("null 1 z", "2 to 3")
    after = user.tables()
    assert after["beam"]["angle"] == pytest.approx(5, abs=0.3)
    assert (after["mask"][2], after["null"]) == (before["mask"][2], [before["null"][0] | {"z": [2, 3]}])
