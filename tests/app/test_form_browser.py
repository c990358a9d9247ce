"""The form, in a browser."""

import shutil

from app_support import LINE, PATTERN, SITES
from app_user import GIVEN, PLANE, expect, starting_from
from browser import BROWSER

from sparsebeam.cli.main import main


def test_keys_reach_the_form_and_tab_goes_through_it(user):
    user.types("mask 1 angle", "-90 to -16°", then="Tab")
    user.keys.type("-19 dB")
    user.keys.press("Tab")
    assert user.text() == GIVEN.replace("-15]\nmax_db = -20", "-16]\nmax_db = -19")
    expect(user.field("mask 1 min_db")).to_be_focused()
    user.types("Phase bits", "4", then="Escape")
    user.sees("Complies")
    expect(user.field("Phase bits")).to_have_value("")


def test_typing_and_the_click_that_ends_it_both_count(user):
    user.types("mask 1 max_db", "20", then=None)  # a mistake, whose message would push the button down
    user.presses_slowly(user.button("Add a null"), "is out of range")
    assert [user.tables()[kind][0]["max_db"] for kind in ("mask", "null")] == [20, -50]
    expect(user.button("Add a null")).to_be_focused()
    user.types("mask 1 max_db", "-18", then=None)
    user.button("Pin").click()
    expect(user.page.locator("#cuts .legend")).to_contain_text("Pinned")
    user.types("null 1 max_db", "-30", then=None)
    user.button("Delete mask 1").click(click_count=1 if BROWSER == "firefox" else 2)  # its driver has no double click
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
    user.types("Spacing", "5 x 5 mm")
    assert (user.tables()["frequency"], user.tables()["array"]["spacing"]) == ("28 GHz", ["5 mm", "5 mm"])


@starting_from(PLANE.replace("[array]", '[array]\nelement = { name = "cosine", q = 1.5 }'))
def test_each_choice_can_be_chosen_back(user):
    text = user.text()
    for name, there, back in [
        ("Shape", "polygon", "rectangle"),
        ("null 1 coordinates", "theta, phi", "u, v"),
        ("element Pattern", "isotropic", "cosine"),
        ("positions", "on a grid", "uniform"),
        ("beam aimed by", "focus", "theta and phi"),
    ]:
        user.chooses(name, there)
        assert user.text() != text
        if "coordinates" in name:
            expect(user.page.locator("#toast")).to_contain_text("null 1 may cover other directions")
        user.chooses(name, back)
        assert user.text() == text
    for name, value in [("beam Theta", "0"), ("mask 1 w", "0.6, 1")]:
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
    user.chooses("positions", "from a file")
    expect(user.page.locator("#form .next")).to_have_text("Choose the file.")
    user.uploads("Choose Table of sites", sites)
    expect(user.field("Table of sites")).to_have_value(sites.name)
    user.chooses("element source", "from a file")
    user.uploads("Choose element Pattern file", pattern)
    expect(user.field("element Polarisation")).to_be_visible()
    user.button("Add a mask").click()
    assert user.tables()["array"] == {"max_spacing": 2, "file": sites.name, "element": {"file": "patch.csv"}}
    assert user.tables()["mask"][2] == {"angle": [60, 90], "max_db": -30}
    user.sees("Complies")
    shutil.unpack_archive(user.downloads("Specification", tmp_path), away := tmp_path / "away")
    assert main(["check", str(away / "line.toml"), str(user.downloads("Table of elements", tmp_path))]) == 0
    user.pastes(LINE.replace("fewest-elements", "<img src=x>"))
    expect(user.page.locator("#lead")).to_contain_text("<img src=x>")
    assert user.page.locator("img").count() == 0


def test_each_kind_of_control_writes_its_value(user):
    user.chooses("Excitation", "real")
    user.chooses("element Polarisation", "a number…")
    user.types("element Polarisation, typed", "45°")
    user.finds("logarithmic")
    user.chooses("mask 1 Logarithmic", "yes")
    for words, text in [("fixed elements", "0, 1"), ("failed", "3"), ("scan beams", "10; 20, 45"), ("yield", "0.9")]:
        user.finds(words)
        user.keys.type(f"{text}\n")
    user.button("Add a keep-out").click()
    user.chooses("keep-out 1 shape", "polygon")
    user.types("keep-out 1 Corners", "0, 1; 1, 1; 0, 2")
    tables = user.tables()
    assert {key: tables["array"][key] for key in ("excitation", "element", "fixed", "failed", "keep_out")} == {
        "excitation": "real",
        "element": {"name": "isotropic", "polarisation": 45},
        "fixed": [0, 1],
        "failed": [3],
        "keep_out": [{"vertices": [[0, 1], [1, 1], [0, 2]]}],
    }
    assert (tables["scan"], tables["tolerance"]) == ({"beams": [10, [20, 45]]}, {"min_yield": 0.9})
    assert tables["mask"][0]["log_scale"] is True
    expect(user.field("scan Beams")).to_have_value("10; 20, 45")
    user.chooses("Excitation", "complex")
    user.button("Remove scan").click()
    expect(user.button("Add scan")).to_be_focused()
    assert "excitation" not in user.tables()["array"] and "scan" not in user.tables()


def test_a_setting_is_found_by_its_meaning_and_explained_to_the_keyboard(user, page):
    expect(user.field("Amplitude bits")).to_have_count(0)
    user.finds("settings of an attenuator")
    expect(user.field("Amplitude bits")).to_be_focused()
    expect(page.locator("#help")).to_contain_text("amplitude_bits")
    assert "attenuator" in user.field("Amplitude bits").get_attribute("aria-description")
    user.finds("amplitude_step_db")
    expect(user.field("Attenuator's step")).to_have_attribute("placeholder", "0.5")
    assert user.text() == GIVEN


def test_a_key_stays_in_its_place_when_its_group_opens_and_closes(user):
    user.button("The board").click()
    user.types("Clearance", "0.1", then="Tab")
    expect(user.field("Fixed elements")).to_be_focused()
    user.button("The board").click()
    expect(user.field("Fixed elements")).to_have_count(0)
    expect(user.field("Clearance")).to_have_value("0.1")


def test_each_mistake_opens_its_section_and_marks_its_own_field_alone(user, page):
    user.button("Array section").click()
    expect(user.field("Count")).to_be_hidden()
    wrong = {
        "array.element.polarisation": GIVEN.replace("[array]", '[array]\nelement = { q = 2, polarisation = "rchp" }'),
        "mask.1.max_db": LINE.removesuffix("-20\n") + '"minimize"\n',
        "beam.angle": LINE.replace("angle = 0", "angle = 120"),
    }
    for name, text in wrong.items():
        user.pastes(text)
        expect(page.locator("#form [aria-invalid]")).to_have_attribute("name", name)
        expect(page.locator("#form .mistake")).to_be_in_viewport()


def test_a_key_that_is_unknown_or_does_not_apply_can_be_seen_and_removed(user):
    user.pastes("scan = 3\n" + GIVEN.replace("[array]", "[array]\nradius = 2\nlenght = 6"))
    for name in ("scan", "lenght"):
        expect(user.field(name)).to_have_attribute("aria-invalid", "true")
        user.button(f"Remove {name}").click()
    expect(user.field("Radius")).to_have_attribute("aria-invalid", "true")
    user.types("Radius", "")
    assert user.text().strip() == GIVEN.strip()


def test_each_side_says_which_it_is_and_has_its_own_keys(user, page):
    user.button("Add transmit").click()
    user.types("transmit Length", "3")
    for title in ("Receive array", "Transmit array"):
        expect(page.get_by_role("heading", name=title)).to_be_visible()
    assert user.tables()["transmit"] == {"shape": "line", "length": 3} and "length" not in user.tables()["array"]


def test_the_banner_leads_to_a_mistake_in_another_pattern(user, page):
    user.button("Add a pattern").click()
    user.types("pattern 2 Name", "wide")
    expect(page.get_by_role("heading", name="Masks of wide")).to_be_visible()
    user.finds("squint")
    user.keys.type("-1\n")
    user.button("Show pattern 1").click()
    expect(page.get_by_role("group", name="Pattern 2", exact=True)).to_contain_text("out of range")
    expect(user.field("beam Squint")).to_have_count(0)
    user.button("Go there").click()
    expect(user.field("beam Squint")).to_be_focused()
    expect(user.field("beam Squint")).to_have_attribute("aria-invalid", "true")
    user.button("Delete pattern 2").click()
    assert user.text() == GIVEN


def test_a_narrow_window_starts_without_the_text_and_remembers_a_wish_for_it(user, page):
    page.set_viewport_size({"width": 1024, "height": 768})
    try:
        page.reload()
        user.sees("Complies")
        expect(page.locator("#text")).to_be_hidden()
        assert page.locator("#results").bounding_box()["width"] > 700
        user.button("Text").click()
        page.reload()
        expect(page.locator("#text")).to_be_visible()
        assert page.evaluate("document.documentElement.scrollWidth") <= 1024
    finally:
        page.context.clear_cookies()
