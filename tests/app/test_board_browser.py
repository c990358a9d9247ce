"""The board and the elements, in a browser."""

from app_user import expect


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
