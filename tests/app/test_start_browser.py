"""The start of new work, in a browser."""

import re

from app_user import expect


def test_the_questions_write_a_specification_and_return_to_an_answer_that_is_wrong(user, page, app):
    user.button("New").click()
    page.get_by_role("button", name="A few questions").click()
    dialog = page.get_by_role("dialog", name="A few questions")
    user.keys.press("ArrowDown")
    expect(dialog.get_by_label("Size")).to_have_attribute("placeholder", "3 x 3 wl")
    for key in ("Tab", *"90 x 60 cm", "Tab", "ArrowDown", "Tab", "2", "Enter"):
        user.keys.press(key)
    expect(dialog.get_by_label("Polarisation")).to_be_disabled()
    expect(dialog.get_by_role("status")).to_contain_text("2 GHz, MHz")
    expect(dialog.get_by_label("Frequency")).to_be_focused()
    user.keys.type(" kHz\n")
    expect(user.field("Size")).to_have_value("90 cm, 60 cm")
    app.act("stop")
    assert (user.tables()["frequency"], user.tables()["wave_speed"]) == ("2 kHz", 343)


def test_the_gallery_opens_an_example_without_the_pin_and_fits_a_phone(user, page, app):
    page.set_viewport_size({"width": 380, "height": 800})
    user.button("Pin").click()
    expect(user.button("Unpin")).to_be_visible()
    user.button("New").click()
    page.get_by_role("button", name=re.compile("^monopulse")).click()
    user.button("Show pattern 2").click()
    expect(page.get_by_role("heading", name="Nulls of difference")).to_be_visible()
    expect(page.locator("#regions")).to_contain_text("null 1")
    app.act("stop")
    expect(user.button("Pin")).to_be_visible()
    page.wait_for_function("() => document.documentElement.scrollWidth <= 380")
