"""The picture of each state: its levels against direct sums, its margin, the worst one, and the 3-D pattern."""

from base64 import b64decode
from functools import cache

import numpy as np
import pytest
from states_support import BAND, BEAM, FOCUSED, GAIN, LINE, PATTERNS, PLANE, SCANNED_BAND, SCANNED_PLANE, TABLE
from support import example, published

import sparsebeam as sb
from sparsebeam.app.pickled import closed
from sparsebeam.app.problem import Problem
from sparsebeam.app.states.look import Look
from sparsebeam.app.states.picture import picture_of
from sparsebeam.app.states.shown import Shown
from sparsebeam.app.states.solid import solid_of
from sparsebeam.model.basics.numeric import direction, direction_from_uv, to_db
from sparsebeam.report.html import NO_LEVEL


@cache
def judged(text):
    """With uneven weights, so that no two states are alike. Each set of them is steered to its own beam or focus."""
    spec = Problem(text=text).spec
    positions = spec.array.sites
    errors = 1 + 0.1 * np.random.default_rng(1).normal(size=(len(positions), 2)) @ [1, 1j]
    sets = [errors * np.exp(-2j * np.pi * own.states.leads_wl(positions)) for own in spec.by_pattern]
    return sb.check(spec, sb.Layout(positions, sets[0], other_weights=np.array(sets[1:]) if sets[1:] else None))


def summed(layout, waves):
    return abs(np.exp(2j * np.pi * waves @ layout.positions_wl.T) @ layout.weights)


def floats(text):
    return np.frombuffer(b64decode(text), "<f4").astype(float)


def trace_of(chart):
    """The one that lies on top, where it is in sight."""
    x, y = (floats([one for one in chart["series"] if one["kind"] == "line"][-1][axis]) for axis in "xy")
    return x[y > -60], y[y > -60]


def pixels_of(chart):
    image = chart["image"]
    levels = np.frombuffer(b64decode(image["levels"]), "<i2").reshape(-1, image["columns"])
    x, y = np.meshgrid(*map(np.linspace, image["extent"][::2], image["extent"][1::2], levels.shape[::-1]))
    seen = (levels != NO_LEVEL) & (levels > -4000)
    return x[seen], y[seen], levels[seen] / 100


def labels(picture):
    return {one["noun"]: [stop["label"] for stop in one["stops"]] for one in picture["steppers"]}


@pytest.mark.parametrize("steering", ["delay", "phase"])
@pytest.mark.parametrize(("ratio", "beam_deg"), [(0.8, -20), (1.15, 12), (1, 0)])
def test_a_cut_and_its_margin_are_those_of_the_state(steering, ratio, beam_deg):
    result = judged(SCANNED_BAND.replace("delay", steering))
    picture = picture_of(result, Look(frequency_hz=ratio * 1e10, target=(beam_deg, 0)))
    beam = direction(beam_deg)
    shift = beam * (ratio if steering == "delay" else 1)

    def levels_db(angles_deg):
        return to_db(
            summed(result.layout, ratio * direction(angles_deg) - shift) / summed(result.layout, ratio * beam - shift)
        )

    angles_deg, drawn_db = trace_of(picture["cuts"][0])
    assert drawn_db == pytest.approx(levels_db(angles_deg), abs=0.02)
    angles_deg = np.linspace(-90, 90, 180_001)
    u, fine_db = direction(angles_deg)[:, 0], levels_db(angles_deg)
    margins_db = [-10 - fine_db[u - beam[0] >= 0.4].max(), -10 - fine_db[ratio * u - shift[0] <= -0.4].max()]
    margins_db += [-14 - fine_db[abs(angles_deg - 75) <= 5].max()] * (ratio > 1.1)
    assert [float(row["cells"][2]) for row in picture["regions"]["rows"][: len(margins_db)]] == pytest.approx(
        margins_db, abs=0.02
    )
    assert any("null" in row["cells"][0] for row in picture["regions"]["rows"]) == (ratio > 1.1)
    assert picture["stateName"] == f"{10 * ratio:g} GHz · Beam {beam_deg}°"


def test_a_map_is_that_of_the_scanned_beam():
    result, beam = judged(SCANNED_PLANE.replace('element = "cosine"', "")), direction(25, 130)
    u, v, drawn_db = pixels_of(picture_of(result, Look(target=(25, 130)))["maps"][0])
    levels = summed(result.layout, direction_from_uv(u, v) - beam) / summed(result.layout, np.zeros(3))
    assert drawn_db == pytest.approx(to_db(levels), abs=0.02)


def test_each_beam_of_a_table_has_its_own_weights_and_verdict():
    result = judged(TABLE)
    picture, own = picture_of(result, Look(target=(27, 180))), result.patterns[0]
    assert labels(picture) == {"Beam": ["1: -30°", "2: 0°", "3: 30°"]}
    angles_deg, drawn_db = trace_of(picture["cuts"][0])
    levels = summed(own.layout, direction(angles_deg)) / summed(own.layout, direction(-30))
    assert drawn_db == pytest.approx(to_db(levels), abs=0.02)
    assert picture["standing"]["margin"] == f"Margin {own.margin_db:.2f} dB"


def test_a_focal_plane_follows_the_focus():
    result, focus = judged(FOCUSED), np.array([0, 0, 4.5])
    picture, layout = picture_of(result, Look(target=tuple(focus))), result.layout
    assert picture["planes"][0]["title"] == "Axial plane, x-z"
    x_mm, y_mm, drawn_db = pixels_of(picture["maps"][0])

    def distances(points):
        return np.linalg.norm(points[..., None, :] - layout.positions_wl, axis=-1)

    def field(points):
        refocused = distances(focus) - distances(np.array([0, 0, 4.0])) - distances(points)
        return abs((np.exp(2j * np.pi * refocused) / distances(points)) @ layout.weights)

    assert drawn_db == pytest.approx(
        to_db(field(np.c_[x_mm / 1.5, y_mm / 1.5, 4.5 + 0 * x_mm]) / field(focus)), abs=0.02
    )


def test_a_component_has_its_own_trace_and_limits():
    element = 'element = { name = "cosine", polarisation = "rhcp", cross_db = -30 }'
    cross = '\n[[mask]]\nw = [0, 0.1]\ncomponent = "cross"\nmax_db = -28\n'
    result = judged(SCANNED_PLANE.replace('element = "cosine"', element) + cross)
    co, cross = (picture_of(result, Look(target=(0, 0), component=name)) for name in ("co", "cross"))
    assert labels(co)["Component"] == ["All", "Co-polar", "Cross-polar"]
    assert [row["cells"][0] for row in cross["regions"]["rows"]] == ["mask 2 cross-polar ceiling"]
    assert [chart["title"] for chart in cross["maps"]] == ["Cross-polar u-v map"]
    angles_deg, cross_db = trace_of(cross["cuts"][0])
    assert cross_db == pytest.approx(np.interp(angles_deg, *trace_of(co["cuts"][0])) - 30, abs=0.05)


@pytest.mark.parametrize("text", [SCANNED_BAND, SCANNED_PLANE, TABLE, PATTERNS, FOCUSED], ids=range(5))
def test_the_worst_state_has_the_margin_of_the_verdict_and_marks_its_place(text):
    result = judged(text)
    picture = picture_of(result, Look(**picture_of(result, Look())["worst"]))
    assert float(picture["standing"]["margin"].split()[1]) == pytest.approx(result.margin_db, abs=0.011)
    assert any(one["kind"] == "sights" for chart in picture["cuts"] for one in chart["series"])
    assert all(one["stops"][one["place"]]["value"] is not None for one in picture["steppers"])


def test_the_worst_says_which_element_is_dead():
    result = judged(f"{GAIN}{LINE}any_failed = 1\n{BEAM}\n[[mask]]\nu = [0.4, 1]\nmax_db = -10\n")
    picture, dead = picture_of(result, Look()), result.verdict.findings[0].dead_element
    assert picture["standing"]["where"].endswith(f", with element {dead} dead")
    assert picture["steppers"] == []


def test_a_grating_lobe_fails_only_the_beams_that_have_it():
    result = judged(f'{GAIN}{LINE.replace("0.4", "0.8")}element = "cosine"\n{BEAM}\n[scan]\nangle = [0, 40]\n')
    assert [picture_of(result, Look(target=(deg, 0)))["standing"]["holds"] for deg in (10, 40)] == [True, False]


def test_without_a_beam_one_frequency_keeps_the_peak_of_the_whole_band():
    result = judged(f"{BAND}{LINE}\n[[mask]]\nangle = [40, 90]\nmax_db = -10\n")
    (finding,) = Shown.of(result, Look(frequency_hz=8e9)).in_state.verdict.findings
    level = summed(result.layout, 0.8 * direction(np.linspace(40, 90, 5001))).max()
    assert finding.level_db == pytest.approx(to_db(level / result.verdict.reference), abs=0.01)


def test_a_state_that_the_design_lacks_gives_way_to_all_of_them():
    look = Look(pattern=5, frequency_hz=13e9, target=(40, 0), component="cross")
    picture = picture_of(judged(SCANNED_BAND), look)
    assert [one["stops"][one["place"]]["label"] for one in picture["steppers"]] == ["Whole band", "Whole scan"]
    assert picture["standing"]["margin"] == f"Margin {judged(SCANNED_BAND).margin_db:.2f} dB"
    assert picture_of(judged(PATTERNS), look)["stateName"] == "<b>aside</b>"


def test_a_pin_is_drawn_in_the_state_on_screen():
    result = judged(SCANNED_BAND)
    look = Look(pinned=(("Pinned", closed(result)),), frequency_hz=12e9, target=(20, 0))
    series = {one["name"]: one["y"] for one in picture_of(result, look)["cuts"][0]["series"]}
    assert floats(series["Pinned"]) == pytest.approx(floats(series["Pattern at 12 GHz"]), abs=1e-3)


def corners_of(result, look):
    solid = solid_of(closed(result), look)
    return floats(solid["directions"]).reshape(-1, 3), floats(solid["levels"])


@pytest.mark.parametrize("array", [LINE, PLANE.replace('element = "cosine"', "")], ids=["line", "plane"])
def test_the_solid_has_the_levels_of_its_state_all_round(array):
    result = judged(f'{GAIN}{BAND}{array}{BEAM}steering = "delay"\n[scan]\nangle = [-30, 30]\n')
    directions, levels_db = corners_of(result, Look(frequency_hz=12e9, target=(20, 0)))
    wanted = summed(result.layout, 1.2 * (directions - direction(20))) / summed(result.layout, np.zeros(3))
    assert 10 ** (levels_db / 20) == pytest.approx(wanted, abs=1e-4)
    assert np.r_[directions.max(0), -directions.min(0)] == pytest.approx(1, abs=0.01)


@pytest.mark.parametrize("shape", ["line", "plane", "sphere"])
def test_the_solid_misses_no_narrow_beam(shape):
    places = np.random.default_rng(2).normal(size=(60, 3))
    places = {
        "line": places * [1, 0, 0],
        "plane": places * [1, 1, 0],
        "sphere": places / np.linalg.norm(places, axis=1)[:, None],
    }
    positions, beam = 150 * places[shape], direction(23.3, 0)
    spec = sb.Spec(
        array=sb.Array(positions=positions),
        beam=sb.Beam(theta=23.3),
        nulls=[sb.Null(theta=70, phi=0, max_db=-1)],
        view=sb.Region(theta=(23, 24), phi=0),
    )
    result = sb.check(spec, sb.Layout(positions, np.exp(-2j * np.pi * positions @ beam)))
    directions, levels_db = corners_of(result, Look())
    assert levels_db.max() == pytest.approx(0, abs=0.01)
    assert np.count_nonzero((levels_db > -3) & (abs(directions @ [1, 0, 0] - beam[0]) < 0.01)) > 40


def test_a_lower_bound_stands_beside_the_count_that_it_bounds():
    picture = picture_of(sb.check(example("moves-28"), published("moves-28")), Look())
    assert picture["boundedTile"] == "Moved" and "Moved" in [tile[0] for tile in picture["tiles"]]
