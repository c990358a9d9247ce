"""Stepping through the states, dragging in each of them, and the 3-D pattern, in a browser."""

import numpy as np
import pytest
from app_user import PLANE, POLARISED, expect, settle, starting_from
from states_support import FOCUSED, PATTERNS, SCANNED_BAND, SCANNED_PENCIL, SCANNED_PLANE, TABLE

SECTOR = "[[mask]]\noff_axis = [30, 60]\nphi = [-20, 20]\nmax_db = -6\n"


def degrees(sine):
    return float(np.degrees(np.arcsin(sine)))


def shows(user, name):
    """Once the plots are of the state with this name."""
    expect(user.page.locator("#state-standing")).to_have_attribute("aria-busy", "false")
    expect(user.page.locator("#cuts figcaption")).to_have_attribute("data-state", name)


def stops(user, app):
    """The plots then stand still, and no test waits for a better design."""
    user.text()
    app.state_when(lambda state: state["isCurrent"])
    app.act("stop")
    settle(user, app)


def steps(user, noun, *keys):
    user.page.get_by_role("combobox", name=f"{noun} on screen").last.focus()
    for key in keys:
        user.keys.press(key)


def grip(user, label, plot="cuts"):
    return user.page.locator(f'#{plot} .grip[aria-label="{label}"]')


@starting_from(SCANNED_BAND)
def test_quick_steps_all_count_and_outlast_an_edit_and_a_reload(user, app):
    expect(user.page.locator("#steppers select")).to_have_count(2)
    user.button("Next frequency").click(click_count=2)
    beams = user.page.get_by_role("combobox", name="Beam on screen")
    presses = beams.locator("option").all_text_contents().index("15°")
    steps(user, "Beam", *["ArrowDown"] * presses)
    shows(user, "9 GHz · Beam 15°")
    expect(beams).to_be_focused()
    user.pastes(SCANNED_BAND.replace("-14", "-13"))
    stops(user, app)
    user.page.reload()
    shows(user, "9 GHz · Beam 15°")
    user.pastes(SCANNED_BAND.replace('"8 GHz"', '"9.5 GHz"'))
    shows(user, "Beam 15°")
    user.button("Undo").click()
    shows(user, "9 GHz · Beam 15°")


@starting_from(SCANNED_BAND)
def test_worst_goes_to_the_margin_of_the_verdict(user, app):
    user.button("Worst").click()
    expect(user.page.locator("#cuts .legend")).to_contain_text("Worst here")
    expect(user.page.locator("#steppers option:checked", has_text="Whole")).to_have_count(0)
    expect(user.page.locator("#state-standing")).to_have_attribute("aria-busy", "false")
    margin_db = float(user.page.locator("#state-margin").text_content().split()[1])
    assert margin_db == pytest.approx(float(app.proved()["picture"]["margin"]), abs=0.011)


@starting_from(SCANNED_BAND)
def test_a_drag_in_a_scanned_beam_off_the_nominal_frequency_reaches_the_stated_keys(user, app):
    steps(user, "Frequency", "ArrowDown")
    steps(user, "Beam", "ArrowDown")
    shows(user, "8 GHz · Beam -30°")
    expect(grip(user, "null 1 max_db")).to_have_count(0)
    expect(user.page.locator("#hint")).to_contain_text("Outside its own band here: null 1")
    user.drags("cuts", (degrees(-0.1), -10), (0, -10))
    assert user.tables()["mask"][0]["u"] == [0.5, 1]
    stops(user, app)
    user.drags("cuts", (90, -10), (degrees(0.7), -10))
    assert user.tables()["mask"][0]["u"] == [0.5, 1.2]
    stops(user, app)
    user.drags("cuts", (degrees(0.7), -10), (90, -10))
    stops(user, app)
    user.drags("cuts", (0, -10), (degrees(-0.1), -10))
    assert user.text() == SCANNED_BAND
    stops(user, app)
    steps(user, "Beam", "End")
    shows(user, "8 GHz · Beam 30°")
    user.drags("cuts", (degrees(0.5 - 0.4 / 0.8), -10), (degrees(0.5 - 0.6 / 0.8), -10))
    assert user.tables()["mask"][1]["u"] == [-1, -0.6]
    steps(user, "Frequency", "End")
    stops(user, app)
    shows(user, "12 GHz · Beam 30°")
    user.drags("cuts", (70, -14), (65, -14))
    assert user.tables()["null"][0]["angle"] == [65, 80]


@starting_from(TABLE)
def test_a_beam_of_a_table_takes_drags_and_new_regions(user, app):
    user.button("Previous beam").click()
    shows(user, "Beam 1: -30°")
    user.drags("cuts", (degrees(-0.1), -10), (0, -10))
    stops(user, app)
    user.button("+ Null").click()
    user.mouse.click(*user.pixel("cuts", degrees(0.3), -30))
    assert (user.tables()["mask"][0]["u"], user.tables()["null"][0]["u"]) == ([0.5, 1], pytest.approx(0.8, abs=0.01))


@starting_from(SCANNED_PENCIL)
def test_the_width_of_a_broadened_beam_is_carried_back_to_broadside(user):
    user.button("Next beam").click()
    shows(user, "Beam 2: 40°")
    edges = (degrees(np.sin(np.radians(40)) + np.sin(np.radians(width / 2))) for width in (16, 20))
    user.drags("cuts", *((edge, -3) for edge in edges))
    assert user.tables()["beam"]["max_beamwidth_deg"] == 20


@starting_from(SCANNED_PLANE)
def test_the_map_of_a_scanned_beam_has_its_regions_about_that_beam(user, app):
    places = user.page.locator("#steppers option").all_text_contents()
    steps(user, "Beam", *["ArrowDown"] * places.index("θ 30°, φ 0°"))
    shows(user, "Beam θ 30°, φ 0°")
    user.drags("maps", (-0.1, 0), (-0.3, 0))
    assert user.tables()["mask"][0]["w"] == pytest.approx([0.8, 1], abs=0.011)
    stops(user, app)
    user.button("+ Ceiling").click()
    user.drags("maps", (-0.4, 0.3), (-0.2, 0.5))
    added = user.tables()["mask"][1]
    assert [*added["u"], *added["v"]] == pytest.approx([-0.9, -0.7, 0.3, 0.5], abs=0.011)


@starting_from(PLANE.replace("theta = 0", "theta = 20\nphi = 90").partition("[[mask]]")[0] + SECTOR)
def test_a_sector_round_a_steered_beam_is_counted_from_rising_theta(user):
    user.drags("cuts", (50, -6), (55, -6))
    assert user.tables()["mask"][0]["off_axis"] == [35, 60]


@starting_from(POLARISED)
def test_a_component_has_its_own_grips_and_new_regions(user):
    steps(user, "Component", "End")
    shows(user, "Cross-polar")
    expect(grip(user, "mask 1 max_db")).to_have_count(0)
    user.button("+ Ceiling").click()
    user.drags("cuts", (40, -25), (60, -25))
    assert user.tables()["mask"][2] == {
        "off_axis": pytest.approx([40, 60], abs=0.5),
        "component": "cross",
        "max_db": pytest.approx(-25, abs=0.5),
    }


@starting_from(PATTERNS)
def test_a_drag_edits_the_pattern_on_screen(user):
    user.button("Next pattern").click()
    shows(user, "<b>aside</b>")
    user.drags("cuts", (-50, -10), (-60, -10))
    assert user.tables()["pattern"][1]["mask"][1]["angle"] == [-90, -60]


@starting_from(FOCUSED.replace('z = ["5 mm", "7 mm"]', 'foci = [[0, 0, "5 mm"], [0, 0, "6 mm"]]'))
def test_the_focus_and_regions_of_points_are_dragged_in_their_own_units(user, app):
    user.button("Previous focus").click()
    shows(user, "Focus 1: (0, 0, 5) mm")
    expect(user.page.locator("#hint")).to_contain_text("The scan sets the focus in x, y, z.")
    expect(grip(user, "focus", "maps")).to_have_count(0)
    user.drags("maps", (0, -3), (0, -4))
    assert user.tables()["mask"][0]["off_focus"] == ["4 mm", "6 mm"]
    stops(user, app)
    user.drags("maps", (-7, -3.75), (-6, -5.25))
    assert user.tables()["null"][0] == {"x": ["-7 mm", "-5 mm"], "y": [-4, -3], "z": "5 mm", "max_db": -3}
    stops(user, app)
    user.button("+ Ceiling").click()
    user.drags("cuts", (2, -2), (3, -2))
    added = user.tables()["mask"][1]
    assert [float(end.removesuffix(" mm")) for end in added["off_focus"]] == pytest.approx([2, 3], abs=0.06)
    assert added["max_db"] == pytest.approx(-2, abs=0.5)
    user.pastes(FOCUSED)
    stops(user, app)
    shows(user, "Focus (0, 0, 5) mm")
    user.drags("planes", (0, 5), (1, 7))
    assert user.tables()["beam"]["focus"] == ["1 mm", 0, "6 mm"]


@starting_from(PLANE)
def test_the_solid_is_asked_for_only_when_shown_and_turns_by_mouse_and_keys(user):
    page, asked = user.page, []
    page.on("request", note := lambda request: "/query" in request.url and asked.append(request))
    page.reload()
    user.sees("Complies")
    assert not asked
    user.button("3-D").click()
    canvas = page.get_by_role("img", name="3-D pattern")
    expect(canvas).to_have_accessible_name("3-D pattern, seen from θ 65°, φ 305°")
    box = canvas.bounding_box()
    user.mouse.move(x := box["x"] + 100, y := box["y"] + 100)
    user.mouse.down()
    user.mouse.move(x + 40, y + 20)
    expect(canvas).to_have_accessible_name("3-D pattern, seen from θ 55°, φ 285°")
    user.keys.press("Escape")
    user.mouse.up()
    for key in ("ArrowLeft", *["ArrowDown"] * 7):
        user.keys.press(key)
    expect(canvas).to_have_accessible_name("3-D pattern, seen from θ 0°, φ 315°")
    user.mouse.move(box["x"] + (box["width"] - 74) / 2, box["y"] + box["height"] / 2)  # down on the beam
    expect(page.locator("#solid-readout")).to_contain_text("0.00 dB")
    user.button("Lower the floor").click()
    expect(page.locator("#solid-floor")).to_have_text("Floor −50 dB")
    user.button("3-D").click()
    page.remove_listener("request", note)
    assert len(asked) == 1


@starting_from(SCANNED_BAND)
@pytest.mark.parametrize("width", [1024, 1280])
def test_no_figure_or_stepper_is_cut_off(user, width):
    user.page.set_viewport_size({"width": width, "height": 768})
    edge = user.page.locator("#verdict").bounding_box()
    boxes = [one.bounding_box() for one in user.page.locator("#figures > div, .step, #state-bar > *").all()]
    assert len(boxes) > 8 and all(box["x"] + box["width"] <= edge["x"] + edge["width"] + 1 for box in boxes)


@pytest.mark.parametrize("choice", [{"target": [1]}, {"frequency_hz": "high"}, {"component": "up"}, {"pinned": []}])
def test_a_choice_that_names_no_state_is_refused(app, choice):
    assert app.act("look", choice=choice).keys() >= {"error"}
