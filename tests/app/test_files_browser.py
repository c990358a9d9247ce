"""Opening, saving and downloading, in a browser."""

from app_support import LINE, SITES
from app_user import expect


def test_refusals_reach_the_user(user, page, app, tmp_path):
    (sites := tmp_path / "sites.csv").write_text(SITES)
    user.pastes(LINE.replace('shape = "line"\nlength = 6', f"file = '{sites}'"))
    expect(page.locator("#form .mistake")).to_contain_text("has not been brought in")
    with (large := tmp_path / "large.csv").open("wb") as file:
        file.truncate(2**26 + 1)
    with page.expect_file_chooser() as chooser:
        user.finds("table of sites")
        user.button("Choose Table of sites").click()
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
