"""Saving, recovering and exporting, in a browser."""

import signal

from app_files import kept
from app_support import designer
from app_user import GIVEN, User, expect, starting_from
from browser import downloaded

from sparsebeam.app.keeping.records import STATE_VARIABLE
from sparsebeam.formats.exports import EXPORT_FORMATS, EXPORT_OPTIONS

TABLE = GIVEN.replace("-20", "-3").replace("[beam]", "[scan]\nangle = [-5, 5]\nstep_deg = 5\n\n[beam]")


def types_at_the_end(user, text):
    user.page.locator("#text").click()
    user.keys.press("ControlOrMeta+End")
    user.keys.type(text)


def test_work_is_saved_by_keyboard_outlives_a_kill_and_gives_way_to_an_outside_change(page, tmp_path):
    user, file, state = User(page), tmp_path / "panel.toml", tmp_path / "state"
    standing, note = page.locator("#standing"), page.locator("#kept-note")
    options = {"cwd": tmp_path, "TMPDIR": str(tmp_path), STATE_VARIABLE: str(state)}
    with designer(ending=signal.SIGKILL, **options) as app:
        app.act("start", text=TABLE)
        app.ended()
        page.goto(app.address)
        expect(standing).to_have_text("Not saved")
        user.keys.press("ControlOrMeta+s")
        user.keys.type("a/b\n")
        expect(page.locator("#naming-mistake")).to_contain_text("cannot be the name of a file")
        user.keys.press("ControlOrMeta+a")
        user.keys.type("panel\n")
        expect(note).to_contain_text(f"beams.csv in {tmp_path / 'panel-design'}")
        expect(standing).to_have_text("Saved")
        expect(page.locator("#name")).to_have_text("panel.toml")
        assert file.read_text() == TABLE and (tmp_path / "panel-design" / "beams.csv").exists()
        user.keys.press("Escape")
        expect(note).to_be_hidden()
        types_at_the_end(user, "# Mine.")
        expect(standing).to_have_text("Unsaved changes")
        mine = TABLE + "# Mine."
        kept(state, lambda found: [index["problem"]["text"] for index in found] == [mine])
    with designer(file, **options) as app:
        page.goto(app.address)
        expect(note).to_contain_text("Recovered unsaved work")
        assert user.text() == mine
        file.write_text("# Theirs.\n")
        user.button("Save").click()
        expect(page.get_by_role("alertdialog")).to_contain_text("panel.toml was not overwritten")
        user.keys.press("Escape")
        expect(user.button("Save")).to_be_focused()
        user.keys.press("Enter")
        user.button("Load the outside version").click()
        expect(page.locator("#text")).to_have_value("# Theirs.\n")
        user.button("Undo").click()
        expect(page.locator("#text")).to_have_value(mine)
        assert file.read_text() == "# Theirs.\n"
        app.act("start")
        user.button("+1 unsaved").click()
        user.button("Open panel.toml").click()
        expect(page.locator("#text")).to_have_value(mine)
        types_at_the_end(user, " Saved at once.")
        user.keys.press("ControlOrMeta+s")
        expect(note).to_contain_text("Wrote panel.toml")
        assert file.read_text() == mine + " Saved at once."


def opens_exports(user):
    user.page.get_by_text("Download", exact=True).click()
    user.button("Export to another program…").click()
    return user.page.get_by_role("dialog", name="Export")


def exported(dialog, folder):
    return downloaded(dialog.get_by_role("button", name="Export"), folder)


def test_every_export_has_its_settings_and_a_wrong_one_shows_at_its_field(user, page, tmp_path):
    dialog = opens_exports(user)
    named = dialog.locator("[name]").evaluate_all("all => all.map(one => one.name === 'to' ? one.value : one.name)")
    assert named == [*EXPORT_FORMATS, *EXPORT_OPTIONS]
    expect(dialog.locator("#export-frequency-mistake")).to_contain_text("the design is in wavelengths")
    user.keys.press("Tab")
    user.keys.type("28 GHz")
    expect(dialog).to_contain_text("Gives elements-metres.csv.")
    dialog.get_by_label("Filters as WAV").click()
    expect(dialog.locator("#export-mistake")).to_contain_text("this design has none")
    expect(dialog.get_by_role("button", name="Export")).to_be_disabled()
    user.keys.press("ArrowDown")
    expect(dialog.locator("#export-cautions")).to_contain_text("Some weights have no phase_code")

    dialog.get_by_label("NEC deck").click()
    (impedance := dialog.get_by_label("Impedance")).click()
    user.keys.type("high\n")
    expect(impedance).to_have_attribute("aria-invalid", "true")
    user.keys.press("ControlOrMeta+a")
    user.keys.type("75 ohm")
    assert "LD 4 1 6 6 75" in exported(dialog, tmp_path).read_text()

    dialog.get_by_label("HFSS sources").click()
    (names := tmp_path / "ports.txt").write_text("".join(f"Feed{place}\n" for place in range(14)))
    dialog.get_by_role("textbox", name="Sources").click()
    user.keys.insert_text(str(names))
    expect(dialog.locator("#export-sources-mistake")).to_contain_text("not a file that has been brought in")
    with page.expect_file_chooser() as chooser:
        user.button("Choose a file…").click()
    chooser.value.set_files(names)
    expect(dialog).to_contain_text("Gives hfss-sources.csv.")
    for key in ("Tab", "ArrowDown"):
        user.keys.press(key)
    name, magnitude, _ = exported(dialog, tmp_path).read_text().splitlines()[1].split(",")
    assert (name, magnitude[-1]) == ("Feed0", "V")
    user.keys.press("Escape")
    expect(dialog).to_be_hidden()
    expect(page.locator("#downloads summary")).to_be_focused()


@starting_from('frequency = "2 GHz"\n' + GIVEN)
def test_a_frequency_that_is_stated_is_shown_and_not_asked_for(user):
    dialog = opens_exports(user)
    expect(dialog).to_contain_text("Gives elements-metres.csv.")
    expect(dialog.get_by_label("Frequency")).to_be_disabled()
    expect(dialog.get_by_label("Frequency")).to_have_value("2 GHz")
