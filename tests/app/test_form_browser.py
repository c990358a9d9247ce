"""The form and the start of new work, in a browser."""

import re
import shutil

from app_support import LINE, PATTERN, SITES
from app_user import GIVEN, PLANE, expect, starting_from

from sparsebeam.cli.main import main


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


def test_the_gallery_opens_an_example_without_the_pin_and_fits_a_phone(user, page, app):
    page.set_viewport_size({"width": 380, "height": 800})
    user.button("Pin").click()
    expect(user.button("Unpin")).to_be_visible()
    user.button("New").click()
    page.get_by_role("button", name=re.compile("^monopulse")).click()
    user.chooses("Pattern on screen", "difference")
    expect(page.locator("#pattern-name")).to_have_text("difference")
    app.act("stop")
    expect(page.locator("#regions")).to_contain_text("null 1")
    expect(user.button("Pin")).to_be_visible()
    page.wait_for_function("() => document.documentElement.scrollWidth <= 380")
