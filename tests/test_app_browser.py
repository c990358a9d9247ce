"""The designer in a real Chromium, driven as a user drives it."""

import shutil
import sys
import tomllib

import pytest
from app_support import LINE, PATIENCE_S, PATTERN, SITES, designer

from sparsebeam.cli.main import main

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
playwright = pytest.importorskip("playwright.sync_api")
expect = playwright.expect
pytestmark = pytest.mark.skipif(
    not CHROMIUM or sys.platform == "win32", reason="needs Chromium, as chromium on the path"
)

PLANE = """[array]
shape = "rectangle"
count = [6, 6]
spacing = 0.5

[beam]
theta = 0

[[mask]]
w = [0.6, 1]
max_db = -15

[[null]]
u = [0.6, 0.7]
v = [-0.1, 0.1]
max_db = -25
"""


@pytest.fixture(scope="module")
def browser():
    expect.set_options(timeout=1000 * PATIENCE_S)
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=CHROMIUM)


@pytest.fixture(scope="module")
def app(tmp_path_factory):
    with designer(cwd=tmp_path_factory.mktemp("elsewhere")) as running:
        yield running


@pytest.fixture
def page(browser, app):
    """With a proved design of LINE."""
    app.upload("line.toml", "spec", LINE)
    app.act("open", files=["line.toml"])
    page, errors = browser.new_page(viewport={"width": 1366, "height": 1000}), []
    page.on("pageerror", lambda error: errors.append(error))
    page.on("console", lambda line: "Content Security" in line.text and errors.append(line.text))
    page.goto(app.address)
    shows(page, "Complies")
    yield page
    page.close()
    app.act("stop")
    assert not errors


def shows(page, title):
    expect(page.locator("#title")).to_have_text(title)


def tables(page):
    page.wait_for_function("() => isAnswered() && !allEditors().some(editor => editor.drag)")
    return tomllib.loads(page.locator("#text").input_value())


def stop(page):
    """So that the plots stand still."""
    page.evaluate("client.act({ do: 'stop' })")
    expect(page.locator("#search")).to_have_text("Search again")
    expect(page.locator("#results")).not_to_have_attribute("data-stamp", "out of date")


def place_of(page, editor, x, y):
    """The pixel of a point of a chart."""
    return page.evaluate(
        f"""([x, y]) => {{
            const {{ stage, frame }} = {editor};
            stage.scrollIntoView({{ block: "center" }});
            return [stage.getBoundingClientRect().left + frame.px(x), stage.getBoundingClientRect().top + frame.py(y)];
        }}""",
        [x, y],
    )


def drag(page, editor, start, end):
    stop(page)
    start, end = place_of(page, editor, *start), place_of(page, editor, *end)
    page.mouse.move(*start)
    page.mouse.down()
    page.mouse.move(*end, steps=4)
    page.mouse.up()


def choose(page, button, *paths):
    with page.expect_file_chooser() as chooser:
        page.get_by_role("button", name=button).click()
    chooser.value.set_files(paths)


def download(page, label, folder):
    page.get_by_text("Download", exact=True).click()
    with page.expect_download() as started:
        page.get_by_role("button", name=label, exact=True).click()
    started.value.save_as(path := folder / started.value.suggested_filename)
    return path


def test_dragging_a_mask_edits_the_text_and_gives_a_design_that_the_command_passes(page, tmp_path):
    drag(page, "editors.cuts", (-50, -20), (-50, -26))
    assert tables(page)["mask"][0]["max_db"] == pytest.approx(-26, abs=0.3)
    page.wait_for_function("() => editors.cuts.y[0] < -42")  # the plot makes room under the lower mask
    drag(page, "editors.cuts", (15, -20), (20, -20))
    assert tables(page)["mask"][1] == {"angle": [pytest.approx(20, abs=0.5), 90], "max_db": -20}
    shows(page, "Complies")
    spec, table = download(page, "Specification", tmp_path), download(page, "Table of elements", tmp_path)
    assert all(kept in spec.read_text() for kept in ("# Kept by every", "max_spacing = 2   # not", "# the left side"))
    assert main(["check", str(spec), str(table)]) == 0
    assert "Complies" in download(page, "Report", tmp_path).read_text(encoding="utf-8")


def test_the_plots_follow_a_design_that_grows_until_they_are_zoomed(page):
    for edge in ("13.7", "12.3", "11.1"):
        page.locator("#text").fill(LINE.replace("15", edge).replace("max_spacing = 2", "min_spacing = 0.53"))
        shows(page, "Complies")
        stop(page)
        count = int(page.locator("#figures dd").first.text_content())
        expect(page.locator("#layouts .element")).to_have_count(2 * count)  # in amplitude and in phase
    page.locator("#cuts").get_by_role("button", name="Zoom in").click()
    page.locator("#text").fill(LINE)
    shows(page, "Complies")
    assert page.evaluate("editors.cuts.x") == pytest.approx([-45, 45], abs=0.5)


def test_the_masks_go_along_with_the_beam_and_nulls_come_and_go(page):
    stop(page)
    page.get_by_role("button", name="beam", exact=True).hover()
    page.mouse.down()
    page.mouse.move(*place_of(page, "editors.cuts", 10, 0), steps=3)
    page.mouse.up()
    found = tables(page)
    assert found["beam"]["angle"] == pytest.approx(10, abs=0.5)
    assert [found["mask"][0]["angle"], found["mask"][1]["angle"]] == [
        [-90, pytest.approx(-4.9, abs=0.6)],  # asin(sin 10° ∓ sin 15°)
        [pytest.approx(25.6, abs=0.6), 90],
    ]
    stop(page)
    page.get_by_role("button", name="+ Null").click()
    page.mouse.click(*place_of(page, "editors.cuts", -40, -35))
    assert tables(page)["null"] == [{"angle": pytest.approx(-40, abs=0.5), "max_db": pytest.approx(-35, abs=0.3)}]
    stop(page)
    page.get_by_role("button", name="null 1 angle").focus()
    page.keyboard.press("Shift+ArrowRight")
    assert tables(page)["null"][0]["angle"] > -38
    page.keyboard.press("Delete")
    assert "null" not in tables(page)


def test_a_plane_is_edited_on_its_map_and_its_cuts(page):
    page.locator("#text").fill(PLANE)
    expect(page.locator("#maps")).to_be_visible()
    shows(page, "Complies")
    drag(page, "editors.maps", (0.65, 0), (0.55, -0.4))
    null = tables(page)["null"][0]
    assert [*null["u"], *null["v"]] == pytest.approx([0.5, 0.6, -0.5, -0.3], abs=0.02)
    drag(page, "editors.maps", (-0.6, 0), (-0.7, 0))
    assert tables(page)["mask"][0]["w"] == pytest.approx([0.7, 1], abs=0.02)
    drag(page, "editors.cuts", (-44.4, -15), (-53.13, -15))
    assert tables(page)["mask"][0]["w"] == pytest.approx([0.8, 1], abs=0.03)


def test_a_mistake_shows_at_its_field_and_never_beside_a_pass(page):
    field = page.get_by_label("mask 2 max_db", exact=True).and_(page.locator("input"))
    field.fill("20")
    assert page.locator("#title").text_content() != "Complies"
    field.press("Enter")
    shows(page, "Cannot be designed")
    expect(field).to_have_attribute("aria-invalid", "true")
    expect(page.locator("#form .mistake")).to_contain_text("mask 2: max_db = 20 is out of range")
    expect(page.locator("#results")).to_have_attribute("data-stamp", "out of date")
    page.locator("#text").fill(LINE.replace("length = 6", "length = 6 mm"))
    expect(page.locator("#text-mistake")).to_contain_text("line 6")
    page.locator("#text").fill(LINE.replace("length = 6", "length = 7"))
    assert page.locator("#title").text_content() != "Complies"
    shows(page, "Complies")
    expect(page.get_by_label("Length", exact=True)).to_have_value("7")


def test_elements_by_hand_with_undo_a_pin_and_a_reload(page):
    stop(page)
    count = int(page.locator("#figures dd").first.text_content())
    page.get_by_role("button", name="Pin", exact=True).click()
    expect(page.locator("#cuts .legend")).to_contain_text("Pinned")
    middle = page.locator("#layouts").get_by_role("button", name=f"element {count // 2}", exact=True).first
    middle.click()
    page.get_by_role("button", name=f"Switch off element {count // 2}").click()
    shows(page, "Does not comply")
    page.reload()
    shows(page, "Does not comply")
    expect(page.locator("#figures dd").first).to_have_text(f"{count - 1} pinned: {count}")
    page.get_by_role("button", name="Undo").click()
    shows(page, "Complies")
    middle.hover()
    page.mouse.down()
    page.mouse.move(middle.bounding_box()["x"] + 60, middle.bounding_box()["y"], steps=3)
    page.mouse.up()
    shows(page, "Does not comply")
    page.keyboard.press("Control+z")
    shows(page, "Complies")
    page.get_by_role("button", name="Redo").click()
    shows(page, "Does not comply")
    page.get_by_role("button", name="Search again").click()
    shows(page, "Complies")
    page.get_by_role("button", name="Unpin").click()


def test_uploads_are_used_and_their_names_stay_text(page, tmp_path):
    (sites := tmp_path / "sites &amp; more.csv").write_text(SITES)
    (pattern := tmp_path / "patch.csv").write_text(PATTERN)
    choose(page, "Table of sites…", sites)
    expect(page.get_by_label("Table of sites", exact=True)).to_have_value(sites.name)
    choose(page, "Pattern files…", pattern)
    expect(page.get_by_label("Polarisation")).to_be_visible()
    shows(page, "Complies")
    assert tables(page)["array"] == {"max_spacing": 2, "file": sites.name, "element": {"file": "patch.csv"}}
    shutil.unpack_archive(download(page, "Specification", tmp_path), away := tmp_path / "away")
    assert main(["check", str(away / "line.toml"), str(download(page, "Table of elements", tmp_path))]) == 0
    page.locator("#text").fill(LINE.replace("fewest-elements", "<img src=x>"))
    expect(page.locator("#lead")).to_contain_text("<img src=x>")
    assert page.locator("img").count() == 0


def test_refusals_reach_the_user(page, app, tmp_path):
    (sites := tmp_path / "sites.csv").write_text(SITES)
    page.locator("#text").fill(LINE.replace('shape = "line"\nlength = 6', f"file = '{sites}'"))
    expect(page.locator("#form .mistake")).to_contain_text("has not been brought in")
    with (large := tmp_path / "large.csv").open("wb") as file:
        file.truncate(2**26 + 1)
    choose(page, "Table of sites…", large)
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


def test_the_gallery_opens_an_example_and_fits_a_phone(page):
    page.set_viewport_size({"width": 380, "height": 800})
    page.get_by_role("button", name="Examples").click()
    page.get_by_role("button", name="monopulse").click()
    page.get_by_label("Pattern on screen").select_option("difference")
    expect(page.locator("#regions")).to_contain_text("null 1")
    page.wait_for_function("() => document.documentElement.scrollWidth <= 380")
