"""Unsaved work outlives the command, however that ends."""

import json
import signal
import sys
from functools import partial

import pytest
from app_files import keeping, kept, settled
from app_support import SITES, designer
from app_user import GIVEN

from sparsebeam.app.keeping.records import STATE_VARIABLE, Record
from sparsebeam.model.basics.errors import InputError

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="the designer is stopped with a POSIX signal")


@pytest.fixture
def state(tmp_path):
    return tmp_path / "state"


@pytest.fixture
def started(tmp_path, state):
    (scratch := tmp_path / "scratch").mkdir()
    return partial(designer, cwd=tmp_path, TMPDIR=str(scratch), **{STATE_VARIABLE: str(state)})


def texts(indexes):
    return sorted(index["problem"]["text"] for index in indexes)


def test_the_text_its_uploads_its_design_and_its_pins_outlive_a_kill(started, state, tmp_path):
    with started(ending=signal.SIGKILL) as app:
        app.act("start", name="panel", text=GIVEN)
        for name in ("unnamed.csv", "sites.csv"):
            app.upload(name, "sites", SITES)
            app.act("bring-in", path=["array", "file"], files=[name])
        app.act("pin", picture=settled(app)["pictureNumber"])
        before = app.act("switch-off", picture=settled(app)["pictureNumber"], element=3)
        kept(state, lambda found: found and found[0]["is_settled"] and found[0]["comparison"] and _is_off(state))
    for path in [*(tmp_path / "scratch").rglob("*.csv")]:
        path.unlink()
    assert [path.name for path in state.rglob("*.csv")] == ["sites.csv"]
    private = [state / "unsaved", *filter(lambda path: path.is_file(), state.rglob("*"))]
    assert not any(path.stat().st_mode & 0o077 for path in private)
    with started() as app:
        after = settled(app)
        assert (after["step"]["text"], after["step"]["activity"]) == (before["step"]["text"], "opened")
        assert after["picture"]["tiles"][0] == before["picture"]["tiles"][0]
        assert after["picture"]["margin"] == before["picture"]["margin"]
        assert [pin["isOfText"] for pin in after["comparison"]["pins"]] == [True]
        assert (after["keeping"]["note"]["title"], after["keeping"]["note"]["cautions"]) == (
            "Recovered unsaved work",
            [],
        )
        app.act("start")
        back = app.act("undo")
        assert len(back["comparison"]["pins"]) == 1 and not back["keeping"]["putAway"]
        app.act("save", name="panel")
        assert (tmp_path / "sites.csv").read_text() == SITES


def _is_off(state):
    """Whether the design that is kept is the one with an element switched off."""
    try:
        (index,) = state.rglob("work.json")
        elements = json.loads(index.with_name(json.loads(index.read_text())["design"]).read_text())["elements"]
    except OSError:
        return False
    return sum(element["amplitude"] > 0 for element in elements) == 13


def test_two_designers_keep_their_own_and_a_file_that_changed_is_said_to_have(started, state, tmp_path):
    (file := tmp_path / "line.toml").write_text("# Saved.\n")
    with started(file, ending=signal.SIGHUP) as first:
        first.act("write", text="# First.\n")
        kept(state, bool)
        with started(file) as second:
            assert (keeping(second)["note"], keeping(second)["putAway"]) == (None, [])
            second.act("write", text="# Second.\n")
        first.act("write", text="# First, and last.\n")
    assert texts(kept(state, bool)) == ["# First, and last.\n", "# Second.\n"]
    file.write_text("# Outside.\n")
    with started(file) as app:
        now = app.act("stop")
        note, (other,) = now["keeping"]["note"], now["keeping"]["putAway"]
        assert now["step"]["text"] == "# First, and last.\n" and "has changed" in note["cautions"][0]
        assert note["offers_saved"] and app.act("save")["keeping"]["clash"]["kind"] == "changed"
        app.act("save", name="first")
        assert app.act("take-up", key=other["key"])["step"]["text"] == "# Second.\n"
        assert app.act("load-saved")["step"]["text"] == file.read_text() == "# Outside.\n"
    assert not [*filter(lambda path: path.is_file(), state.rglob("*"))]


def test_work_that_is_left_for_other_work_stays_and_damage_costs_one_line(started, state):
    with started() as app:
        for name in ("one", "two", "three"):
            app.act("start", name=name)
            app.act("write", text=f"# {name}\n")
        assert [one["name"] for one in app.act("start")["keeping"]["putAway"]] == ["three.toml", "two.toml", "one.toml"]
    damaged = next(path for path in state.rglob("work.json") if "# two" in path.read_text())
    damaged.write_bytes(damaged.read_bytes()[:40])
    with started() as app:
        (line,), put_away = keeping(app)["note"]["cautions"], keeping(app)["putAway"]
        keys = {one["name"]: one["key"] for one in put_away}
        assert "is damaged, and has been set aside" in line and keys.keys() == {"one.toml", "three.toml"}
        app.act("discard", key=keys["one.toml"])
        now = app.act("take-up", key=keys["three.toml"])
        assert (now["step"]["text"], now["keeping"]["putAway"]) == ("# three\n", [])
    assert [path.parent.suffix for path in state.rglob("work.json")].count("") == 1


def test_a_state_folder_that_cannot_be_written_is_said_to_be(started, state):
    state.write_text("a file")
    with started() as app:
        app.act("write", text="# Notes.\n")
        note = app.state_when(lambda now: now["keeping"]["note"])["keeping"]["note"]
        assert note["title"] == "Unsaved work cannot be kept" and STATE_VARIABLE in note["cautions"][0]


@pytest.mark.parametrize(
    "content", ["", "[]", "null", '{"name": "line.toml"}', pytest.param("[" * 100_000, id="deep"), "\0\1\2"]
)
def test_an_index_of_any_other_form_is_damaged(tmp_path, content):
    (tmp_path / "work.json").write_text(content)
    with pytest.raises(InputError, match="damaged"):
        Record(tmp_path).read_index()


def test_the_design_of_an_untouched_file_comes_back_and_a_damaged_part_costs_only_itself(started, state, tmp_path):
    (file := tmp_path / "line.toml").write_text(GIVEN)
    with started(file) as app:
        app.act("pin", picture=settled(app)["pictureNumber"])
    next(state.rglob("comparison-*.json")).write_text('{"pins": [')
    with started(file) as app:
        now = settled(app)
        assert (now["step"]["activity"], now["keeping"]["work"]["isTextSaved"]) == ("opened", True)
        assert now["keeping"]["note"]["cautions"] == [
            "Its pins and its sweep were damaged, and could not be brought back."
        ]
        app.act("save")
    assert not [*state.rglob("work.json")]
