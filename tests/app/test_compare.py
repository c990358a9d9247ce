"""Pins side by side and on the plots, and the plans and the curves of sweeps."""

import csv
import json
import threading
import tomllib
from base64 import b64decode
from contextlib import closing
from dataclasses import replace

import numpy as np
import pytest
from app_support import LINE, PATIENCE_S

import sparsebeam as sb
from sparsebeam.app.actions import act, answer
from sparsebeam.app.comparing.overlay import cuts_with_pins, layouts_with_pins
from sparsebeam.app.comparing.plan import Found, Plan, design_all
from sparsebeam.app.comparing.side_by_side import best_places, differences, side_by_side
from sparsebeam.app.comparing.summary import summary_of
from sparsebeam.app.comparing.sweeping import Sweep
from sparsebeam.app.comparing.trade_off import sweep_csv, trade_off
from sparsebeam.app.comparing.typed_plan import plan_from
from sparsebeam.app.comparing.variables import NOT_STATED, variables_of
from sparsebeam.app.engine import Line
from sparsebeam.app.keeping.opening import Opened
from sparsebeam.app.pickled import closed
from sparsebeam.app.problem import Problem
from sparsebeam.app.workspace import Workspace
from sparsebeam.formats.store import design_from_json, design_json
from sparsebeam.model.basics.errors import InputError
from sparsebeam.report.layouts import layout_charts
from sparsebeam.report.paths import cuts_of_paths, lines_of_paths
from sparsebeam.studies.examples import examples
from sparsebeam.studies.sweep_keys import with_values

NO_LINE = Line(lambda _: None, threading.Event())
IN_METRES = 'frequency = "10 GHz"\n' + LINE.replace("length = 6", 'length = "180 mm"')
LOOSE = LINE.replace("-20", "-10")  # which equal weights meet
GIVEN = (
    LINE.replace("fewest-elements", "highest-gain")
    .replace("length = 6", "count = 14\nspacing = 0.5")
    .replace("angle = 0", 'angle = 0\nmin_snr_gain_db = "maximize"')
)


def uniform(text, count):
    x_wl = 0.5 * (np.arange(count) - (count - 1) / 2)
    return sb.check(Problem(text=text).spec, sb.Layout(np.outer(x_wl, [1, 0, 0]), np.ones(count)))


def planned(text, *keys, seconds=""):
    return plan_from(Problem(text=text), {"keys": list(keys), "seconds": seconds})


def floats(packed_chart, series):
    own = packed_chart["series"][series]
    return [np.frombuffer(b64decode(own[axis]), "<f4").tolist() for axis in "xy"]


def test_keys_have_readable_names_and_the_stated_ones_come_first():
    variables = variables_of(tomllib.loads(IN_METRES))
    names = {
        "frequency": ("Frequency", "GHz", "10"),
        "array.length": ("Array: Length", "mm", "180"),
        "mask.*.max_db": ("Every mask: Ceiling", "dB", "-20"),
        "mask.2.angle.1": ("Mask 2: Angle, from", "°", "15"),
        "array.phase_bits": ("Array: Phase bits", "", ""),
    }
    assert {key: (variables[key].label, variables[key].unit, variables[key].stated_text) for key in names} == names
    is_unstated = [variable.group == NOT_STATED for variable in variables.values()]
    assert is_unstated == sorted(is_unstated)
    assert "equal" in variables["array.excitation"].options


@pytest.mark.parametrize("name", examples())
def test_every_key_that_is_offered_is_one_that_the_command_takes(name):
    tables = tomllib.loads(examples()[name])
    variables = variables_of(tables)
    assert len({variable.label for variable in variables.values()}) == len(variables)
    assert all(with_values(tables, {key: "another"}) != tables for key in variables)


@pytest.mark.parametrize(
    ("asked", "values"),
    [
        ({"key": "mask.*.max_db", "values": "−20 dB, -25.5 -30"}, [-20, -25.5, -30]),
        ({"key": "array.length", "values": "100, 150"}, ["100 mm", "150 mm"]),
        ({"key": "array.length", "values": "5; 6 λ"}, [5, 6]),
        ({"key": "array.length", "values": "10 cm, 150 mm"}, ["10 cm", "150 mm"]),
        ({"key": "frequency", "from": "900", "to": "1100 mhz", "points": "3"}, ["900 MHz", "1000 MHz", "1100 MHz"]),
        ({"key": "beam.angle", "from": "0.3°", "to": "0", "points": "4"}, [0.3, 0.2, 0.1, 0]),
        ({"key": "array.excitation", "chosen": ["equal", "real"]}, ["real", "equal"]),
    ],
)
def test_values_are_read_with_their_units(asked, values):
    assert planned(IN_METRES, asked).vary == {asked["key"]: values}


@pytest.mark.parametrize(
    ("asked", "field", "words"),
    [
        ({"key": "", "values": "1"}, "key", "no key is chosen"),
        ({"key": "mask.3.max_db", "values": "1"}, "key", "no such key"),
        ({"key": "mask.1.max_db", "values": " "}, "values", "no values"),
        ({"key": "mask.1.max_db", "values": "-20, low"}, "values", "'low' is not a number"),
        ({"key": "mask.1.max_db", "values": "1e999"}, "values", "is not a number"),
        ({"key": "mask.1.max_db", "values": "-20 mm"}, "values", "give it in dB"),
        ({"key": "mask.1.max_db", "values": "-20, 100"}, "values", "out of range"),
        ({"key": "mask.1.max_db", "values": "-20, -20.0"}, "values", "twice"),
        ({"key": "mask.1.max_db", "values": "-20 to -30"}, "values", "choose Range"),
        ({"key": "array.length", "values": "1 cm, 2, 30 mm"}, "values", "several units"),
        ({"key": "array.length", "values": "-1 cm"}, "values", "not positive"),
        ({"key": "frequency", "values": "28"}, "values", "GHz, MHz"),
        ({"key": "array.length", "from": "", "to": "2", "points": "3"}, "from", "empty"),
        ({"key": "array.length", "from": "1 cm", "to": "2 m", "points": "3"}, "to", "different units"),
        ({"key": "array.length", "from": "2", "to": "2", "points": "3"}, "to", "ends where it starts"),
        ({"key": "array.length", "from": "1", "to": "2", "points": "201"}, "points", "from 2 to 200"),
        ({"key": "array.phase_bits", "from": "3", "to": "6", "points": "3"}, "points", "4.5, which is not whole"),
        ({"key": "array.excitation", "chosen": []}, "chosen", "nothing is ticked"),
    ],
)
def test_a_bad_value_names_its_field(asked, field, words):
    with pytest.raises(InputError, match=words) as refusal:
        planned(LINE, asked)
    assert refusal.value.key == (0, field)


def test_two_keys_and_the_time_have_mistakes_of_their_own():
    levels = {"key": "mask.1.max_db", "from": "-20", "to": "-39", "points": "20"}
    cases = {
        (1, "key"): lambda: planned(LINE, levels, {"key": "mask.*.max_db", "values": "-20"}),
        (1, "points"): lambda: planned(LINE, levels, levels | {"key": "mask.2.max_db"}),
        ("seconds",): lambda: planned(LINE, levels, seconds="soon"),
    }
    for field, plan in cases.items():
        with pytest.raises(InputError) as refusal:
            plan()
        assert refusal.value.key == field


def test_a_point_changes_only_its_value_and_the_sweep_knows_its_own_specification():
    plan = Plan(Problem(text=LINE), {"mask.*.max_db": [-25, -30]})
    assert plan.problem_at(1).text == LINE.replace("-20", "-30")
    commented = Problem(text=f"# Later.\n{plan.problem_at(0).text}")
    assert (plan.is_of(commented), plan.place_of(commented), plan.place_of(plan.problem)) == (True, 0, None)
    assert plan.problem_at(1, commented).text == "# Later.\n" + LINE.replace("-20", "-30")
    for other in (LINE.replace("length = 6", "length = 7"), "[array", ""):
        assert (plan.is_of(Problem(text=other)), plan.place_of(Problem(text=other))) == (False, None)


def test_a_sweep_is_given_the_designs_that_the_last_one_found():
    plan = Plan(Problem(text=LINE), {"array.length": [5, 6, 7]})
    last = Sweep(plan, {0: Found({}, "five"), 1: Found({}, None), 2: Found({}, "seven")})
    wider = Plan(plan.problem_at(2), {"array.length": [7, 8, 6, 5]})
    assert last.designs_for(wider) == {0: "seven", 3: "five"}
    assert last.designs_for(replace(wider, seconds=5)) == {}


def test_a_point_takes_the_design_on_screen_where_that_complies_with_fewer():
    plan, told = Plan(Problem(text=LOOSE), {"mask.*.max_db": [-10, -20]}, None), []
    known = {place: design_json(uniform(plan.problem_at(place).text, 12)) for place in range(2)}
    design_all(plan, known, closed(uniform(LOOSE, 10)), Line(told.append, threading.Event()))
    last = {place: design_from_json(found.stored) for place, found in told}
    assert [(last[place].elements, last[place].complies) for place in range(2)] == [(10, True), (12, False)]
    assert "that was on screen" in last[0].notes[0]


def test_points_that_fail_or_wait_are_not_on_the_curve():
    plan = Plan(Problem(text=IN_METRES), {"array.length": ["50 mm", "60 mm", "100 mm", "400 mm"]})
    rows = [
        {"complies": False, "error": "=too short"},
        {"complies": False, "margin_db": -3.0, "fault": "mask 1 is exceeded"},
        {"complies": True, "elements": 9, "margin_db": 0.1, "directivity_dbi": 9.5},
    ]
    found = {place: Found(plan.points[place] | row, "{}" if place else None) for place, row in enumerate(rows)}
    shown = trade_off(plan, found, "")
    assert (shown["keys"], shown["headings"]) == (["Array: Length (mm)"], ["Elements", "Directivity (dBi)"])
    assert [(point["standing"], point["reason"], point["cells"]) for point in shown["points"]] == [
        ("refused", "=too short", ["", ""]),
        ("fails", "mask 1 is exceeded", ["", ""]),
        ("complies", "", ["9", "9.50"]),
        ("waiting", "", ["", ""]),
    ]
    margins = trade_off(plan, found, "margin_db")["charts"][1]
    np.testing.assert_allclose(floats(margins, 0), [[50, 60, 100, 400], [np.nan, np.nan, 0.1, np.nan]], rtol=1e-6)
    assert floats(margins, -1)[0] == [50, 60] and min(floats(margins, -1)[1]) > margins["highest_y_tick"]
    table = list(csv.DictReader(sweep_csv(found).splitlines()))
    assert [(row["elements"], row["error"]) for row in table] == [("", "'=too short"), ("", ""), ("9", "")]


def test_the_best_of_a_row_depends_on_the_figure():
    assert best_places("Elements", ["1,200", "900", "", "900"]) == [1, 3]
    assert best_places("Directivity", ["9.10", "12.00"]) == [1]
    assert best_places("Shallowest null", ["-60.00", "< -200"]) == [1]
    assert best_places("Elements", ["9", "9", ""]) == best_places("Worst beam", ["1", "2"]) == []


def test_a_design_that_fails_is_never_best_and_all_share_their_scales():
    in_metres = 'frequency = "10 GHz"\n' + LOOSE
    designs = [(LOOSE, 3), (LOOSE, 10), (in_metres, 12)]
    summaries = [summary_of(closed(uniform(text, count)), 0, NO_LINE) for text, count in designs]
    shown = side_by_side([Problem(text=text) for text, _ in designs], summaries, "")
    assert [design["complies"] for design in shown["designs"]] == [False, True, True]
    assert shown["figures"][0] == {"label": "Elements", "cells": ["3", "10", "12"], "best": [1]}
    for charts in zip(*(design["charts"] for design in shown["designs"]), strict=True):
        assert len({json.dumps([chart[key] for key in ("x_label", "x_range", "y_range")]) for chart in charts}) == 1
    assert shown["designs"][0]["charts"][0]["x_range"][1] == pytest.approx(2.75, rel=0.2)
    assert shown["differences"] == [{"label": "Frequency", "cells": ["", "", "10 GHz"]}]


def test_only_keys_that_state_something_else_differ():
    other = LINE.replace("length = 6", "length = 6.0").replace("[15, 90]", "[20, 90]").replace("# Kept", "# Changed")
    found = list(differences([Problem(text=LINE), Problem(text=other)]))
    assert found == [{"label": "Mask 2: Angle (°)", "cells": ["15, 90", "20, 90"]}]


def test_pinned_elements_are_drawn_at_their_true_size_and_stay_in_sight():
    own, pin = uniform(IN_METRES, 3), uniform(IN_METRES.replace("10 GHz", "5 GHz"), 12)
    (chart,) = layouts_with_pins(layout_charts(own)[0], own, [("Low band", pin)])
    rings = chart.series[0]
    assert (rings.name, rings.x.max()) == ("Low band", pytest.approx(2.75 * 59.9585, rel=1e-4))
    assert chart.x_range[0] < rings.x.min() and rings.x.max() < chart.x_range[1]


@pytest.mark.parametrize(
    "text",
    [
        LINE.replace("max_db = -20\n", "max_dbi = -5\n"),
        LINE.replace("angle = [-90, -15]", "off_axis = [15, 180]") + "[scan]\nangle = [-20, 30]\n",
        'frequency = "10 GHz"\nband = ["9 GHz", "11 GHz"]\n' + LINE,
        LINE.partition("[beam]")[0] + "[beam]\nfocus = [0, 0, 8]\n[[mask]]\noff_focus = [2, 5]\nmax_db = -6\n",
    ],
    ids=["dBi", "scan", "band", "focus"],
)
def test_a_design_that_is_pinned_on_itself_follows_its_own_trace(text):
    own = uniform(text, 10)
    charts = cuts_with_pins([*cuts_of_paths(own, None), *lines_of_paths(own)], own, [("A", own), ("B", own)])
    assert charts
    for chart in charts:
        first, second, *others = chart.series
        assert (first.name, second.name) == ("A", "B") and first.colour != second.colour
        np.testing.assert_allclose(first.y, [one for one in others if one.kind == "line"][-1].y, atol=1e-6)


def state_when(space, is_reached):
    state = space.state()
    while not is_reached(state):
        serial, state = state["serial"], space.state(state["serial"], seconds=PATIENCE_S)
        assert state["serial"] > serial, state["comparison"]
    return state


def test_pins_and_a_sweep_are_kept_restored_and_left_with_their_work():
    problem = Problem(text=GIVEN)
    with closing(Workspace()) as space:
        space.desk.open(Opened(problem, closed(uniform(GIVEN, 14))))
        act(space, {"do": "pin", "picture": state_when(space, lambda state: state["isCurrent"])["pictureNumber"]})
        act(space, {"do": "sweep", "keys": [{"key": "mask.*.max_db", "values": "-15, -18"}]})
        state_when(space, lambda state: state["comparison"]["sweep"]["activity"] != "running")
        before, kept = answer(space, {"what": "trade-off"}), json.loads(json.dumps(space.comparison.kept()))
        assert [point["standing"] for point in before["points"]] == ["complies"] * 2

        space.desk.open(Opened(problem, closed(uniform(GIVEN, 14))))
        assert (space.state()["comparison"]["pins"], space.state()["comparison"]["sweep"]) == ([], None)
        with pytest.raises(InputError, match="damaged"):
            space.comparison.restore({"pins": [{}]})
        space.comparison.restore(kept)
        assert answer(space, {"what": "trade-off"}) == before
        assert [name for name, _ in space.desk.look.pinned] == ["Pinned 1 (does not comply)"]

        for place in range(2):
            act(space, {"do": "open-point", "place": place})
            state = space.state()
            assert (state["step"]["activity"], state["picture"]["complies"]) == ("opened", True)
            for _ in range(2):
                act(space, {"do": "pin", "picture": state["pictureNumber"]})
        names = [pin["name"] for pin in space.state()["comparison"]["pins"]]
        assert names == ["Pinned 1", "Ceiling -15 dB", "Ceiling -18 dB"]

        for _ in range(3):
            act(space, {"do": "undo"})
        assert [pin["name"] for pin in space.state()["comparison"]["pins"]] == ["Pinned 1"]
        assert len(space.desk.look.pinned) == 1

        def pin_line_of(count):
            space.desk.return_to(Problem(text=LOOSE), closed(uniform(LOOSE, count)))
            act(space, {"do": "pin", "picture": space.state()["pictureNumber"]})

        for count in range(3, 8):
            pin_line_of(count)
        with pytest.raises(InputError, match="6 designs are pinned already"):
            pin_line_of(8)
