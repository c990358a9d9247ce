"""The designer keeps a focus, regions of points and filters through its edits and its files."""

import io
import zipfile

import numpy as np
import pytest

import sparsebeam as sb
from sparsebeam.app import pickled
from sparsebeam.app.board.hand_edits import moved, switched_off
from sparsebeam.app.edits.coordinates import restated
from sparsebeam.app.edits.draft import Draft
from sparsebeam.app.edits.new_region import new_region
from sparsebeam.app.edits.steering import steered
from sparsebeam.app.keeping import downloads
from sparsebeam.app.keeping.opening import open_files
from sparsebeam.app.problem import Problem

LINE = '[array]\nshape = "line"\nlength = 4\n'
POINTS = (
    LINE + "[beam]\nangle = 0\n[[mask]]\nangle = [40, 60]\ndistance = 9\nmax_db = -9\n"
    "[[mask]]\nx = [3, 4]\ny = 0\nz = 2\nmax_db = -9\n"
)
FOCUSED = LINE + "[beam]\nfocus = [0, 0, 4]\n[[mask]]\noff_focus = [1.5, 2]\nmax_db = -9\n"
FILTERED = (
    f"frequency = 2000\nband = [1500, 2500]\nsample_rate = 8000\n{LINE}taps = 3\n"
    "[beam]\nangle = 0\n[[mask]]\nangle = [60, 90]\nmax_db = -1\n"
)
TAPS = np.array([[0.01, 0.3, 0], [0, 0.4, 0], [-0.01, 0.3, 0]])
LAYOUT = sb.Layout([-0.5, 0, 0.5], np.ones(3), filters=TAPS)


def test_steering_and_restating_leave_points_alone():
    draft = Draft(Problem(text=POINTS))
    assert steered(draft, (), {"angle": 10}, "x").tables["mask"] == draft.tables["mask"]
    assert restated(draft, ("mask", 0), "u").tables["mask"][0]["distance"] == 9
    with pytest.raises(sb.InputError, match="one of points"):
        restated(draft, ("mask", 1), "u")
    with pytest.raises(sb.InputError, match="a focus"):
        steered(Draft(Problem(text=FOCUSED)), (), {"angle": 10}, "x")


@pytest.mark.parametrize("kind", ["mask", "null"])
def test_a_new_region_of_a_focus_lies_about_it(kind):
    draft = Draft(problem := Problem(text=FOCUSED))
    assert len(draft.changed([new_region(problem, (), kind, None)]).problem.spec.near_limits) == 2


def test_edits_by_hand_keep_the_filters():
    assert np.array_equal(moved(LAYOUT, 0, (-0.1, 0, 0)).filters, TAPS)
    assert np.array_equal(switched_off(Problem(text=FILTERED).spec, LAYOUT, 0).filters, TAPS[1:])
    given = FILTERED.replace("length = 4", "count = 3\nspacing = 0.5").replace("-1\n", '"minimize"\n')
    whole = Problem(text='goal = "lowest-sidelobes"\n' + given).spec
    assert np.array_equal(switched_off(whole, LAYOUT, 0).filters, TAPS * [[0], [1], [1]])


def test_a_table_comes_with_its_filters_and_opens_with_them(tmp_path):
    problem = Problem(text=FILTERED)
    download = downloads.of_design(pickled.closed(sb.check(problem.spec, LAYOUT)), "table", None)
    (archive := tmp_path / download.name).write_bytes(download.content)
    opened = open_files({download.name: archive}, problem, tmp_path, None)
    assert pickled.opened(opened.design).layout.filters == pytest.approx(TAPS)
    assert not opened.notice
    (own := tmp_path / "given.toml").write_text(FILTERED.replace(LINE, '[array]\nfile = "elements.csv"\n'))
    given = open_files({own.name: own, download.name: archive}, None, tmp_path / "again", None).problem
    assert given.spec.array.filters == pytest.approx(TAPS)
    names = zipfile.ZipFile(io.BytesIO(downloads.specification(given, None).content)).namelist()
    assert sorted(names) == ["elements.csv", "filters.csv", "given.toml"]
