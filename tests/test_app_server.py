"""The designer's server, as a program meets it: its guards, its files and its resilience."""

import io
import json
import os
import signal
import socket
import sys
import tomllib
import zipfile
from pathlib import Path

import pytest
from app_support import LINE, PATTERN, SITES, designer

import sparsebeam as sb
from sparsebeam.app.gallery import gallery
from sparsebeam.app.mistakes import located
from sparsebeam.app.problem import Problem
from sparsebeam.app.text_edits import Change, edited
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


@pytest.mark.parametrize(("verb", "path"), [("GET", "/"), ("GET", "/state"), ("POST", "/act"), ("PUT", "/upload")])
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
    app.act("sites", files=["map.csv"])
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
    app.act("sites", files=["my sites.csv"])
    app.proved()
    app.act("stop")
    app.ended()
    files = {what: app.request("GET", "/download", what=what) for what in ("spec", "table", "design", *EXPORT_FORMATS)}
    assert {what: status for what, (status, body, _) in files.items() if status != 200 or not body} == {}
    zipfile.ZipFile(io.BytesIO(files["spec"][1])).extractall(tmp_path)
    (table := tmp_path / "elements.csv").write_bytes(files["table"][1])
    assert main(["check", str(next(tmp_path.glob("*.toml"))), str(table)]) == 0
    app.upload("design.json", "design", files["design"][1])
    assert app.act("open", files=["design.json"])["step"]["activity"] == "opened"
    assert app.proved()["step"]["tables"]["array"]["file"] == "design-array.csv"


def test_a_specification_of_the_command_is_designed_with_its_files(tmp_path):
    (tmp_path / "sites.csv").write_text(SITES)
    (tmp_path / "other.csv").write_text(SITES)
    (spec := tmp_path / "specs" / "line.toml").parent.mkdir()
    spec.write_text(text := LINE.replace('shape = "line"\nlength = 6', 'file = "../sites.csv"'))
    with designer(spec) as app:
        app.proved()
        zipfile.ZipFile(io.BytesIO(app.request("GET", "/download", what="spec")[1])).extractall(tmp_path / "away")
        assert len(sb.load_spec(tmp_path / "away" / "line.toml").array.sites) == 14
        assert "brought in" in mistake_of(app, text.replace("sites", "other"))["text"]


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


def test_the_gallery_has_every_example_once():
    assert sorted(name for _, group in gallery() for name, _ in group) == sorted(examples())
    assert all(group for _, group in gallery())


@pytest.mark.parametrize("name", examples())
def test_an_edit_keeps_every_other_key_and_comment(name):
    text = examples()[name]
    expected = tomllib.loads(text)
    root = ("pattern", 0) if "pattern" in expected else ()
    own = expected["pattern"][0] if root else expected
    place = len(own.setdefault("null", []))
    own["null"].append(null := {"angle": 33.5, "max_db": -44})
    expected["array"]["element"], expected["frequency"] = {"file": "a.csv"}, "3 GHz"
    changes = [Change((*root, "null", place), null), Change(("array", "element"), {"file": "a.csv"})]
    after = edited(text, [*changes, Change(("frequency",), "3 GHz")])
    assert tomllib.loads(after) == expected
    assert all(line.partition("#")[2] in after for line in text.splitlines())


def test_deleting_the_last_of_a_kind_leaves_no_empty_table():
    after = edited(LINE, [Change(("mask", 1), None), Change(("mask", 0), None), Change(("beam", "angle"), None)])
    assert set(tomllib.loads(after)) == {"goal", "array"}


def test_pasted_text_can_be_edited():
    after = edited("goal = “fewest-moves”\nbeam.angle = −3\n", [Change(("beam", "angle"), 5)])
    assert tomllib.loads(after) == {"goal": "fewest-moves", "beam": {"angle": 5}}


@pytest.mark.parametrize(
    ("name", "path", "value"),
    [
        ("flat-top", ["array", "length"], "3 mm"),
        ("flat-top", ["array", "excitation"], "loud"),
        ("flat-top", ["frequency"], "fast"),
        ("flat-top", ["goal"], "cheapest"),
        ("flat-top", ["mask", 1, "max_db"], 30),
        ("flat-top", ["mask", 2, "theta"], [180, 115]),
        ("pencil", ["beam", "max_beamwidth_deg"], -1),
        ("monopulse", ["pattern", 1, "null", 0, "max_db"], "deep"),
        ("monopulse", ["pattern", 0, "beam", "angle"], 400),
    ],
)
def test_a_mistake_is_placed_at_the_key_that_made_it(name, path, value):
    text = edited(examples()[name], [Change(path, value)])
    with pytest.raises(sb.InputError) as caught:
        _ = Problem(text=text).spec
    assert located(str(caught.value), tomllib.loads(text))["path"] == path
