"""Pins and sweeps, in a browser."""

import csv
import re

from app_user import GIVEN, expect, settle
from browser import downloaded


def turn_to(user, view):
    user.page.get_by_role("tab", name=view).click()


def types(user, field, text, then=None):
    field.click()
    user.keys.press("ControlOrMeta+a")
    user.keys.type(text)
    if then:
        user.keys.press(then)


def chooses(user, field, label):
    """By typing its first words, as in any list."""
    expect(field.get_by_role("option", name=label, exact=True)).to_be_attached()
    field.click()
    user.keys.type(label)
    user.keys.press("Enter")
    expect(field.locator("option:checked")).to_have_text(label)


def cells(user, label):
    return user.page.locator("#pin-table tr", has=user.page.get_by_role("rowheader", name=label)).locator("td")


def test_pins_side_by_side_are_renamed_opened_overlaid_and_removed(user, app):
    page = user.page
    user.button("Pin").click()
    expect(user.button("Unpin")).to_be_visible()
    app.act("switch-off", element=6, picture=app.proved()["pictureNumber"])
    user.sees("Does not comply")
    user.button("Pin").click()
    expect(page.locator("#cuts .legend")).to_contain_text("Pinned 2 (does not comply)")
    user.pastes(GIVEN.replace("count = 14", "count = 16"))
    settle(user, app)

    turn_to(user, "Compare")
    expect(cells(user, "Verdict")).to_have_text(["Complies", "Complies", "Does not comply"])
    expect(cells(user, "Array: Count")).to_have_text(["16", "14", "14"])
    expect(cells(user, "Elements").and_(page.locator(".best"))).to_have_text(["14"])
    types(user, page.get_by_label("Name of Pinned 1"), "Pinned 2", "Enter")
    expect(page.locator("#cards [role=alert]:visible")).to_contain_text("another pin is called")
    user.keys.press("Escape")
    expect(page.get_by_label("Name of Pinned 1")).to_have_value("Pinned 1")
    types(user, page.get_by_label("Name of Pinned 1"), "<b>First", "Enter")
    expect(page.locator("#pin-table thead th")).to_have_text(["On screen", "<b>First", "Pinned 2"])

    user.button("Open <b>First").click()
    expect(page.locator("#doing")).to_have_text("Opened, and verified again.")
    assert user.text() == GIVEN
    expect(user.button("Unpin")).to_be_visible()
    user.button("Undo").click()
    assert user.tables()["array"]["count"] == 16

    user.button("Remove Pinned 2").click()
    expect(user.button("Put back")).to_be_focused()
    user.keys.press("Enter")
    page.get_by_label("Overlay Pinned 2").click()
    turn_to(user, "Pattern")
    expect(page.locator("#cuts .legend")).to_contain_text("<b>First")
    expect(page.locator("#cuts .legend")).not_to_contain_text("Pinned 2")


def test_a_sweep_from_its_fields_to_a_pinned_point(user, app, tmp_path):
    page = user.page
    page.set_viewport_size({"width": 1024, "height": 768})
    turn_to(user, "Compare")
    form, values = page.locator("#sweep-form"), page.locator("#sweep-form").get_by_role("textbox", name="Values")
    chooses(user, form.get_by_role("combobox", name="Vary"), "Array: Spacing")
    types(user, values, "0.5, wide", "Enter")
    expect(values).to_have_accessible_description(re.compile("'wide' is not a number"))
    types(user, values, "5, 6 mm", "Enter")
    expect(values).to_have_accessible_description(re.compile("no point can be designed.*needs a frequency"))
    types(user, values, "0.5 wl, 0.6 wl, 5 mm", "Enter")
    expect(page.locator("#sweep-progress")).to_have_text("2 of 3 points comply.")
    expect(page.locator("#points tbody tr").last).to_contain_text(re.compile("Refused: .*needs a frequency"))
    for part in ("#results", "#trade-off .scroll"):
        assert page.locator(part).evaluate("own => own.scrollWidth <= own.clientWidth")

    curve = page.locator("#goal-curve")
    curve.get_by_role("button", name="Spacing 0.5 λ: Complies").click()
    expect(user.button("Open Spacing 0.5 λ")).to_be_visible()
    user.keys.press("ArrowRight")
    user.keys.press("Enter")
    expect(curve.get_by_role("button", name="Spacing 0.6 λ")).to_have_attribute("aria-current", "true")
    expect(curve.get_by_role("button", name="Spacing 0.6 λ")).to_be_focused()
    assert user.text() == GIVEN.replace("\nspacing = 0.5", "\nspacing = 0.6")
    user.sees("Complies")
    expect(page.locator("#doing")).to_have_text("Opened, and verified again.")
    user.button("Pin").click()
    expect(page.locator("#pin-table thead th")).to_have_text(["On screen", "Spacing 0.6 λ"])

    path = downloaded(user.button("Download CSV"), tmp_path)
    rows = list(csv.DictReader(path.read_text(encoding="utf-8").splitlines()))
    assert [(row["array.spacing"], row["elements"]) for row in rows] == [("0.5", "14"), ("0.6", "14"), ("5 mm", "")]

    expect(page.locator("#sweep-stale")).to_be_hidden()
    page.set_viewport_size({"width": 1280, "height": 800})
    user.pastes(GIVEN.replace("-20", "-18"))
    expect(page.locator("#sweep-stale")).to_be_visible()
    page.reload()
    expect(values).to_have_value("0.5, 0.6, 5 mm")
    user.button("Open Spacing 0.5 λ").click()
    expect(page.locator("#sweep-stale")).to_be_hidden()
    assert user.text() == GIVEN


def test_a_sweep_of_two_keys_is_stopped_and_keeps_its_points(user):
    page = user.page
    turn_to(user, "Compare")
    form = page.locator("#sweep-form")
    chooses(user, form.get_by_role("combobox", name="Vary"), "Every mask: Ceiling")
    chooses(user, form.get_by_role("combobox", name="List or range"), "Range")
    for name, text in {"From": "-15", "To": "-18 dB", "Points": "100"}.items():
        types(user, form.get_by_role("textbox", name=name, exact=True), text)
    user.button("Add a second key").click()
    chooses(user, form.get_by_role("combobox", name="With a curve for each"), "Array: Excitation")
    for option in ("complex", "real"):
        form.get_by_role("checkbox", name=option).click()
    user.button("Run sweep").click()
    expect(page.locator("#goal-curve .point").first).to_be_visible()
    user.button("Stop sweep").click()
    expect(page.locator("#sweep-progress")).to_contain_text("Stopped at")
    expect(page.locator("#points tbody tr").last).to_contain_text("Not run")
    page.locator("#points button:visible").first.click()
    expect(page.locator("#points tr[aria-current=true]")).to_have_count(1)
    user.sees("Complies")
