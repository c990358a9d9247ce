"""The designer's server, as a program meets it: its guards, its files and its resilience."""

import io
import json
import os
import signal
import socket
import sys
import zipfile
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import pytest
from app_support import LINE, PATTERN, SITES, designer
from support import uniform_line

import sparsebeam as sb
from sparsebeam.app import tasks
from sparsebeam.app.actions import act
from sparsebeam.app.gallery import gallery
from sparsebeam.app.pickled import closed
from sparsebeam.app.problem import Problem
from sparsebeam.app.states.look import Look
from sparsebeam.app.states.picture import picture_of
from sparsebeam.cli.main import main
from sparsebeam.formats.exports import EXPORT_FORMATS
from sparsebeam.studies.examples import examples

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="the designer is stopped with a POSIX signal")


@pytest.fixture(scope="module")
def app():
    with designer() as running:
        yield running
        running.act("stop")


def mistake_of(app, text):
    app.act("write", text=text)
    return app.ended()["step"]["mistake"]


@pytest.mark.parametrize(
    ("verb", "path"),
    [("GET", "/"), ("GET", "/state"), ("GET", "/app/page/main.js"), ("POST", "/act"), ("PUT", "/upload")],
)
def test_a_request_needs_the_token_the_host_and_the_origin(app, verb, path):
    own = {"X-Token": app.token}
    for headers, word in [
        ({}, b"token"),
        ({"X-Token": "é" + app.token[1:]}, b"token"),
        (own | {"Host": f"designer.example:{app.port}"}, b"address"),
        (own | {"Origin": "http://designer.example"}, b"another page"),
        (own | {"Origin": f"http://127.0.0.1:{app.port + 1}"}, b"another page"),
        (own | {"Origin": "null"}, b"another page"),
    ]:
        status, body, _ = app.request(verb, path, headers=headers)
        assert status == 403 and word in body and app.token.encode() not in body
    assert app.request(verb, path, headers=own | {"Origin": f"http://127.0.0.1:{app.port}"})[0] != 403


def test_the_page_needs_nothing_from_elsewhere(app):
    status, page, headers = app.request("GET", "/", headers={}, token=app.token)
    assert status == 200 and app.address.startswith("http://127.0.0.1:")
    assert "default-src 'none'" in headers["Content-Security-Policy"] and b" src=" not in page


def test_a_specification_names_only_files_that_were_brought_in(app, tmp_path):
    (sites := tmp_path / "sites.csv").write_text(SITES)
    (pattern := tmp_path / "patch.csv").write_text(PATTERN)
    app.upload("map.csv", "sites", f"x_wl,file\n0,{pattern}\n0.5,{pattern}\n")
    app.act("write", text=LINE)
    app.act("bring-in", path=["array", "file"], files=["map.csv"])
    for keys in [
        f"file = '{sites}'",
        f"file = '../../{sites}'",
        f"shape = 'line'\nlength = 6\nelement = {{ file = '{pattern}' }}",
        f"shape = 'line'\nlength = 6\nelement = {{ stored = '{pattern}' }}",
        f"shape = 'line'\nlength = 6\nelement = {{ files = '{tmp_path}/*', phase_origin = 'array' }}",
        "file = 'map.csv'\nelement = { files = '{file}', phase_origin = 'array' }",
        f"shape = 'line'\nlength = 6\n[transmit]\nfile = '{sites}'",
    ]:
        assert "been brought in; upload" in mistake_of(app, f"[array]\n{keys}\n")["text"]


def test_uploads_have_plain_names_and_the_products_limits(app):
    for name in ("../sites.csv", "a\\b.csv", "..", "", "a" * 300):
        assert "cannot be the name of a file" in app.upload(name, "sites", SITES)["error"]
    megabytes = (b"#" * 2**20 for _ in range(17))  # in chunks, so that no length is stated
    assert "larger than the limit of 16 MB" in app.upload("large.toml", "spec", megabytes)["error"]
    assert "has not been uploaded" in app.act("open", files=["large.toml"])["error"]


@pytest.mark.parametrize(
    "body",
    [
        *("", "[", "[]", "{}", '{"do": 3}', '{"do": "write"}', '{"do": "example", "name": "../README"}'),
        *('{"do": "edit", "changes": [{"path": []}]}', '{"do": "edit", "changes": [{"path": [[]], "value": 1}]}'),
        *('{"do": "type", "path": [], "text": ""}', '{"do": "restate", "path": ["goal"], "value": "u"}'),
        *('{"do": "choose", "path": ["array"], "value": "no"}', '{"do": "add", "path": [null, "mask"]}'),
        *('{"do": "move", "by": ["a"]}', '{"do": "switch-off", "picture": -5, "element": 0}', '{"do": "open"}'),
    ],
)
def test_a_wrong_request_gets_a_line(app, body):
    status, answer, _ = app.request("POST", "/act", body)
    assert status == 400 and ";" in json.loads(answer)["error"]


@pytest.mark.skipif(not Path("/proc/self/task").exists(), reason="finds the designer's processes in /proc")
def test_the_server_outlives_its_processes(app):
    def children(pid):
        lists = Path(f"/proc/{pid}/task").glob("*/children")
        return [int(child) for path in lists for child in path.read_text().split()]

    app.act("example", name="disc-narrow-beam")
    engines = [pid for pid in children(app.process.pid) if b"spawn_main" in Path(f"/proc/{pid}/cmdline").read_bytes()]
    app.state_when(lambda state: state["step"]["stage"] != "starting")
    for pid in engines:
        os.kill(pid, signal.SIGKILL)
    assert len(engines) == 2 and "want of memory" in app.ended()["step"]["mistake"]["text"]
    app.act("write", text=LINE)
    app.proved()


def test_every_download_is_what_the_commands_read(app, tmp_path):
    app.act("write", text='frequency = "1 GHz"\n' + LINE)
    app.upload("my sites.csv", "sites", SITES)
    app.act("bring-in", path=["array", "file"], files=["my sites.csv"])
    app.proved()
    app.act("stop")
    text = app.ended()["step"]["text"]
    exports = [to for to in EXPORT_FORMATS if to != "wav"]  # it needs filters
    files = {what: app.request("GET", "/download", what=what) for what in ("spec", "table", "design", *exports)}
    assert {what: status for what, (status, body, _) in files.items() if status != 200 or not body} == {}
    zipfile.ZipFile(io.BytesIO(files["spec"][1])).extractall(tmp_path)
    (table := tmp_path / "elements.csv").write_bytes(files["table"][1])
    assert main(["check", str(next(tmp_path.glob("*.toml"))), str(table)]) == 0
    app.upload("design.json", "design", files["design"][1])
    assert app.act("open", files=["design.json"])["step"]["activity"] == "opened"
    assert app.proved()["step"]["tables"]["array"]["file"] == "design-array.csv"
    for name, what in {"line.zip": "spec", "elements (1).csv": "table", "design (1).json": "design"}.items():
        app.upload(name, "element", files[what][1])
    for chosen in (["design (1).json", "line.zip"], ["line.zip", "elements (1).csv"], ["elements (1).csv"]):
        step = app.act("open", files=chosen)["step"]
        assert (step["activity"], step["text"]) == ("opened", text)
        assert app.proved()["picture"]["tiles"][0][1] == str(len(table.read_text().splitlines()) - 1)
    assert app.act("open", files=["line.zip"])["step"]["text"] == text
    app.proved()


def test_a_file_that_cannot_be_opened_leaves_the_work_as_it_is(app):
    app.act("write", text=LINE)
    for name, content, words in [
        ("report.html", "<!doctype html>", "report.html holds no specification; choose"),
        ("line.zip", "not an archive", "line.zip cannot be read as a ZIP archive; unpack"),
        ("notes.txt", "some words", "notes.txt"),
    ]:
        app.upload(name, "element", content)
        assert words in app.act("open", files=[name])["error"]
    assert app.act("stop")["step"]["text"] == LINE
    app.upload("line.txt", "element", LINE + "# Under another ending.\n")
    assert app.act("open", files=["notes.txt", "line.txt"])["notice"]["text"] == "Not used: notes.txt."


def test_an_aperture_that_is_too_short_is_said_to_be_so_before_any_search_has_ended(app):
    app.act("example", name="pencil")
    app.act("type", path=["beam", "max_beamwidth_deg"], text="1.8°")
    step = app.state_when(lambda state: state["step"]["outlook"])["step"]
    assert step["activity"] == "searching" and "about 32.2 wavelengths along x" in step["outlook"][0]
    app.act("stop")


def test_a_pinned_layout_stays_in_sight_beside_a_smaller_one():
    spec = Problem(text=LINE).spec
    small, large = (sb.check(spec, uniform_line(count)) for count in (3, 12))
    low, high = picture_of(small, Look(pinned=(("Pinned", closed(large)),)))["layouts"][0][0]["x_range"]
    assert low < large.layout.positions_wl[:, 0].min() and high > large.layout.positions_wl[:, 0].max()


def test_a_search_that_is_stopped_never_takes_the_place_of_a_better_design():
    spec = Problem(text=LINE.replace("15", "25").replace("-20", "-12")).spec
    fails, few, many = (replace(sb.check(spec, uniform_line(count)), method="auto") for count in (3, 8, 12))
    assert [one.complies for one in (fails, few, many)] == [False, True, True]
    for found, shown in [(fails, few), (many, few), (few, many), (few, fails)]:
        assert tasks.better_of(closed(replace(found, interrupted=True)), closed(shown)).elements == 8
    assert tasks.better_of(closed(replace(many, method="sl0")), closed(few)).elements == 12


def test_a_specification_of_the_command_is_designed_with_its_files_and_a_closed_terminal_leaves_none(tmp_path):
    (scratch := tmp_path / "scratch").mkdir()
    (tmp_path / "sites.csv").write_text(SITES)
    (tmp_path / "other.csv").write_text(SITES)
    (spec := tmp_path / "specs" / "line.toml").parent.mkdir()
    spec.write_text(text := LINE.replace('shape = "line"\nlength = 6', 'file = "../sites.csv"'))
    with designer(spec, ending=signal.SIGHUP, TMPDIR=str(scratch)) as app:
        app.proved()
        zipfile.ZipFile(io.BytesIO(app.request("GET", "/download", what="spec")[1])).extractall(tmp_path / "away")
        assert len(sb.load_spec(tmp_path / "away" / "line.toml").array.sites) == 14
        assert "brought in" in mistake_of(app, text.replace("sites", "other"))["text"]
        app.upload("secret.csv", "sites", SITES)
        assert list(scratch.rglob("secret.csv"))
    assert not list(scratch.glob("sparsebeam-*"))


def test_a_stored_verdict_is_not_trusted(tmp_path):
    result = sb.design(Problem(text=LINE).spec, workers=1, time_limit_s=0.01)
    path = sb.save(result, tmp_path)[1]
    path.write_text(path.read_text().replace('"max_db": -20.0', '"max_db": -40.0'))
    with designer(tmp_path) as app:
        assert result.complies and not app.state_when(lambda state: state["isCurrent"])["picture"]["complies"]


def test_what_stops_the_command_gets_one_line(tmp_path, capsys):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        assert main(["app", "--no-browser", "--port", str(port)]) == 2
    assert main(["app", "--no-browser", str(tmp_path / "absent.toml")]) == 2
    assert main(["app", "--no-browser", "--port", "70000"]) == 2
    first, second, third = capsys.readouterr().err.splitlines()
    assert f"port {port} is in use; give another" in first and "does not exist" in second and "out of range" in third


def test_an_example_opens_with_the_file_that_it_reads():
    opened = []
    act(SimpleNamespace(desk=SimpleNamespace(open=opened.append)), {"do": "example", "name": "coupled-dipoles"})
    assert opened[0].problem.spec.array.coupling.ports == 12


def test_the_gallery_has_every_example_once():
    assert sorted(name for _, group in gallery() for name, _ in group) == sorted(examples())
    assert all(group for _, group in gallery())
