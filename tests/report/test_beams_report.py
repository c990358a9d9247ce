"""The page and the plots of tables, tiles, boards and failures: that what they draw is true."""

import json
import re
import zlib
from base64 import b64decode
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from browser import new_tab

import sparsebeam as sb
from sparsebeam.app.board import hand_edits
from sparsebeam.app.shelf import problem_at
from sparsebeam.app.states.look import Look
from sparsebeam.app.states.picture import picture_of
from sparsebeam.report import facts, words
from sparsebeam.report.cuts import cut_charts
from sparsebeam.report.layouts import layout_charts
from sparsebeam.studies.output import report_html

MARKUP = "</script><img src=x>"
ANGLES_DEG = np.arange(-27, 28, 3.0)
LINE = sb.Array(shape="line", count=8, spacing=0.5)
GAINS = np.linspace(0.8, 1, 8) * np.exp(0.1j * np.sin(np.arange(8) * 5))
CODES = np.round(-16 * np.outer(np.sin(np.radians(ANGLES_DEG)), LINE.sites[:, 0])).astype(int) % 16
CODES[5, 3] ^= 8  # one wrong bit fails that beam alone
BOARD = {"array": replace(LINE, count=4), "beam": sb.Beam(angle=0), "masks": [sb.Mask(angle=(40, 60), max_db=-1)]}


@cache
def long_table():
    pattern = sb.Pattern(name=MARKUP, beam=sb.Beam(angle=0), masks=[sb.Mask(u=(0.3, 0.5), max_db=-10)])
    array = replace(LINE, phase_bits=4, calibration=GAINS)
    spec = sb.Spec(array=array, scan=sb.Scan(beams=ANGLES_DEG.tolist()), patterns=[pattern])
    first, *others = np.exp(2j * np.pi * CODES / 16)
    result = sb.check(spec, sb.Layout(LINE.sites, first, other_weights=np.array(others)))
    return result, report_html(result)


def levels_db(series):
    tenths = np.repeat(series["y"]["tenths"], series["y"].get("runs", 1))
    return np.where(tenths < -30_000, np.nan, tenths / 10)


def test_every_beam_has_its_true_pattern_its_travelled_limit_and_its_codes():
    table = json.loads(re.search(r'id="beam-table">(.*?)</script>', long_table()[1])[1])
    beams = [beam for batch in table["batches"] for beam in json.loads(zlib.decompress(b64decode(batch)))]
    assert table["worst"] == 5 and [place for place, beam in enumerate(beams) if not beam["complies"]] == [5]
    for beam, codes, aim in zip(beams, CODES, np.sin(np.radians(ANGLES_DEG)), strict=True):
        assert beam["commands"][table["commands"].index("phase_code")] == codes.tolist()
        series = {one["name"]: one for one in beam["cuts"][0]["series"]}
        sines = np.sin(np.radians(np.linspace(*series["Pattern"]["x"].values())))
        field = np.exp(2j * np.pi * np.outer([aim, *sines], LINE.sites[:, 0])) @ (
            GAINS * np.exp(2j * np.pi * codes / 16)
        )
        true_db = 20 * np.log10(abs(field[1:] / field[0]))
        assert levels_db(series["Pattern"])[true_db > -40] == pytest.approx(true_db[true_db > -40], abs=0.051)
        bound = sines[levels_db(series["Ceiling"]) == -10] - aim
        assert [bound.min(), bound.max()] == pytest.approx([0.3, 0.5], abs=0.02)


def test_the_page_steps_by_buttons_keys_number_and_map(tmp_path):
    playwright = pytest.importorskip("playwright.sync_api")
    (path := tmp_path / "report.html").write_text(long_table()[1], encoding="utf-8")
    with new_tab() as page:
        errors = []
        page.on("pageerror", lambda error: errors.append(error))
        page.goto(path.as_uri())

        def sees(number, status="holds"):
            playwright.expect(page.locator("#beam-name")).to_contain_text(f"{MARKUP}, beam {number} (")
            playwright.expect(page.locator("#beam-status")).to_have_text(status)

        sees(6, "does not comply")
        page.get_by_role("button", name="Next").click()
        sees(7)
        stage = page.locator("#beam-map .stage")
        x, y = page.evaluate(
            """() => { const { chart, frame } = document.querySelector("#beam-map .panel").panel;
            const dots = chart.series.find(one => one.links.length);
            return [frame.px(dots.x[17]), frame.py(dots.y[17])]; }"""
        )
        stage.click(position={"x": x, "y": y})
        sees(18)
        page.keyboard.press("ArrowLeft")
        sees(17)
        page.keyboard.press("w")
        sees(6, "does not comply")
        page.click("#beam-number")
        page.keyboard.press("ControlOrMeta+a")
        page.keyboard.type("99")
        page.keyboard.press("Enter")
        sees(19)
        page.click("#beam-commands summary")
        playwright.expect(page.locator("#beam-codes td:nth-child(2)")).to_have_text(list(map(str, CODES[18])))
        assert not errors


def test_the_plot_has_the_worst_beam_and_the_designer_the_unsteered_one():
    result = long_table()[0]
    titles = [axes.get_title("left") for axes in sb.plot_pattern(result).axes]
    assert titles == ["Margin", "Level between beams", "Worst, beam 6: φ = 0°"]
    picture = picture_of(result, Look(pattern=3))
    assert picture["stateName"] == "Beam 10: 0°" and picture["scene"]["entryBeam"] == [0, 0, 1]


def drawn(result):
    charts = (chart for panel in layout_charts(result) for chart in panel if chart.to_scale)
    return {one.name: np.c_[one.x, one.y] for one in next(charts).series}


def test_tiles_are_drawn_counted_and_edited_whole():
    tile = sb.Tile(count=(2, 1), spacing=0.5, size=(1, 0.5), rotations=(0, 90))
    spec = sb.Spec(**BOARD | {"array": sb.Array(shape="rectangle", size=(4, 4))}, tile=tile)
    positions = [[-0.75, 0, 0], [-0.25, 0, 0], [1, -0.25, 0], [1, 0.25, 0]]
    result = sb.check(spec, sb.Layout(positions, np.ones(4), tiles=[0, 0, 1, 1]))
    assert words.achievement(result) == "4 elements in 2 tiles"
    outlines = drawn(result)["Tile"].reshape(2, -1, 2)
    assert np.nanmin(outlines, 1).tolist() == [[-1, -0.25], [0.75, -0.5]]
    moved = hand_edits.moved(result.layout, 2, (0.5, 0, 0))
    assert moved.positions_wl[:, 0].tolist() == [-0.75, -0.25, 1.5, 1.5]
    assert hand_edits.switched_off(spec, result.layout, 0).tiles.tolist() == [0, 0]


def test_the_board_has_its_offset_clearance_and_reach():
    keys = {"footprint": (0.2, 0.2), "clearance": 0.1, "offset": (0, 2), "reach": {"from": (0, 1), "max": 3}}
    spec = sb.Spec(**BOARD | {"array": sb.Array(shape="line", length=4, **keys)})
    result = sb.check(spec, sb.Layout([[-0.5, 2, 0], [0.5, 2, 0]], np.ones(2)))
    series = drawn(result)
    assert np.nanmax(series["Clearance"], 0) == pytest.approx([0.7, 2.2])
    assert np.nanmax(series["Reach"], 0) == pytest.approx([3, 4])
    assert "clearance 0.1 λ, within 3 λ of the chip at (0, 1)" in facts.facts(result)["Board"]


def test_the_worst_loss_has_its_own_trace():
    spec = sb.Spec(**BOARD | {"array": replace(LINE, count=4, any_failed=1)})
    result = sb.check(spec, sb.Layout(spec.array.sites, weights := np.array([0.5, 1, 0.7, 0.5])))
    dead = int(words.worst_to_lose(result.verdict))
    trace = next(one for one in cut_charts(result, None)[0].series if one.name == f"Element {dead} dead")
    weights[dead - 1] = 0
    field = np.exp(2j * np.pi * np.outer(np.sin(np.radians(trace.x)), spec.array.sites[:, 0])) @ weights
    assert 10 ** (trace.y / 20) == pytest.approx(abs(field) / weights.sum(), abs=1e-9)


def test_the_designer_takes_the_files_of_a_calibration_and_a_tile(tmp_path):
    text = '[array]\ncalibration = "a.csv"\n[transmit]\ncalibration = { file = "b.csv" }\n[tile]\nfile = "c.csv"\n'
    for name in ("spec.toml", "a.csv", "b.csv", "c.csv"):
        (tmp_path / name).write_text(text)
    assert sorted(dict(problem_at(tmp_path / "spec.toml").files)) == ["a.csv", "b.csv", "c.csv"]
