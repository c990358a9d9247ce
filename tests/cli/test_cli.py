"""The command: exit statuses, what it prints, and what it writes."""

import json
import os
import runpy
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path

import pytest
from support import ROOT

from sparsebeam import load_spec
from sparsebeam.cli import design_command
from sparsebeam.cli.main import COMMANDS, main
from sparsebeam.model.basics import signals
from sparsebeam.model.basics.signals import STOP_SIGNALS
from sparsebeam.model.basics.version import VERSION
from sparsebeam.workflow.design import design

SPEC = """
goal = "fewest-weight-changes"
frequency = "1 GHz"
[array]
shape = "line"
count = 8
spacing = 0.5
[beam]
angle = 0
[[null]]
angle = 40
max_db = -50
"""
COMMAND = [sys.executable, "-m", "sparsebeam"]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("spec.toml").write_text(SPEC)


@pytest.fixture
def run(capsys):
    return lambda line: (main(line.split()), *capsys.readouterr())


def test_design_then_check_then_export(run):
    status, out, _ = run("design spec.toml --json --workers 1")
    designed = json.loads(out)
    assert (status, designed["complies"], designed["elements"], designed["changes"]) == (0, True, 8, 1)
    assert sorted(os.listdir("spec-design")) == ["design.json", "elements.csv", "report.html"]
    status, out, _ = run("check spec.toml spec-design/elements.csv --json")
    assert (status, json.loads(out)["touched"]) == (0, designed["touched"])
    status, out, _ = run("check spec.toml spec-design/design.json --json")
    assert (status, json.loads(out)["touched"]) == (0, designed["touched"])
    assert run("check spec.toml spec-design")[2].endswith("elements.csv\n")
    status, out, _ = run("export spec-design --to csv")
    assert status == 0
    assert Path(out.split()[-1]).exists()


def test_a_failure_exits_1_and_is_kept_as_an_attempt(run):
    Path("spec.toml").write_text(SPEC.replace("count = 8", "count = 8\nmax_changes = 1") + "width = 30\n")
    status, out, err = run("design spec.toml --out out --workers 1")
    assert status == 1
    assert "null 1" in err
    assert "array.max_changes" in out
    assert sorted(os.listdir("out")) == ["closest-attempt.csv", "closest-attempt.html", "closest-attempt.json"]
    assert run("export out --to csv")[0] == 2


def test_check_takes_table_flags_and_spares_its_input(run):
    text = "\n".join(str((n - 3.5) * 149.896229) for n in range(8))
    Path("elements.csv").write_text(text)
    assert "--unit" in run("check spec.toml elements.csv")[2]
    status, out, _ = run("check spec.toml elements.csv --unit mm --json")
    assert (status, json.loads(out)["changes"]) == (1, 0)
    assert run("check spec.toml elements.csv --unit mm --out .")[0] == 2
    assert Path("elements.csv").read_text() == text


def test_sweep(run):
    status, out, err = run("sweep spec.toml --vary null.1.angle=40,0 --workers 1 --json")
    assert (status, [point["complies"] for point in json.loads(out)["points"]]) == (0, [True, False])
    assert "[2/2]" in err
    assert "(resumed)" in run("sweep spec.toml --vary null.1.angle=40 --workers 1")[2]
    assert Path("spec-sweep/sweep.csv").read_text().startswith("null.1.angle,complies,elements,margin_db")


def test_example_lists_writes_and_never_overwrites(run):
    assert "flat-top " in run("example")[1]
    assert run("example flat-top")[0] == 0
    assert Path("flat-top.toml").read_text() == (ROOT / "examples" / "flat-top.toml").read_text()
    Path("flat-top.toml").write_text("mine")
    assert run("example flat-top")[0] == 2
    assert Path("flat-top.toml").read_text() == "mine"


def test_an_example_brings_the_file_that_it_reads(run):
    Path("coupled-dipoles.s12p").write_text("mine")
    assert run("example coupled-dipoles")[0] == 2
    assert not Path("coupled-dipoles.toml").exists()
    Path("coupled-dipoles.s12p").unlink()
    assert run("example coupled-dipoles")[0] == 0
    assert load_spec("coupled-dipoles.toml").array.coupling.ports == 12


@pytest.mark.parametrize("command", COMMANDS)
def test_each_command_has_help(run, command):
    status, out, _ = run(f"{command} --help")
    assert (status, out.split()[:3]) == (0, ["usage:", "sparsebeam", command])


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("desing spec.toml", "did you mean 'design'"),
        ("design", "SPEC"),
        ("design none.toml", "none.toml does not exist"),
        ("design spec.toml --seed x", "--seed"),
        ("design spec.toml --time-limit nan", "time limit"),
        ("design spec.toml --workers 0", "workers"),
        ("design spec.toml --method sl1", "did you mean 'sl0'"),
        ("design spec.toml --out spec.toml", "not a folder"),
        ("sweep spec.toml --vary array.cont=4", "did you mean 'count'"),
        ("sweep spec.toml --vary array.count=4 --method sl1", "did you mean 'sl0'"),
        ("example flattop", "did you mean 'flat-top'"),
        ("export . --to csv", "holds no design.json"),
    ],
)
def test_wrong_input_exits_2_with_one_line(run, line, words):
    status, out, err = run(line)
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert words in err
    assert os.listdir() == ["spec.toml"]


def test_json_is_printed_for_wrong_input_too(run):
    status, out, _ = run("design none.toml --json")
    assert (status, json.loads(out)["complies"]) == (2, False)


@pytest.mark.parametrize(("error", "expected"), [(KeyboardInterrupt, 130), (MemoryError, 3), (ZeroDivisionError, 3)])
def test_nothing_ends_in_a_traceback(run, monkeypatch, error, expected):
    def fail(*args, **options):
        raise error

    monkeypatch.setattr(design_command, "design", fail)
    status, _, err = run("design spec.toml")
    assert (status, err.count("\n")) == (expected, 1)


def test_version_does_not_load_numpy():
    code = "import sys; from sparsebeam.cli.main import main; main(['--version']); print('numpy' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).split() == ["sparsebeam", VERSION, "False"]


def test_a_console_that_is_not_unicode_and_a_closed_pipe():
    environment = os.environ | {"PYTHONIOENCODING": "ascii:strict"}
    failed = subprocess.run([*COMMAND, "example", "λ"], capture_output=True, text=True, env=environment)
    assert (failed.returncode, failed.stderr.count("\n")) == (2, 1)
    with subprocess.Popen([*COMMAND, "example"], stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        process.stdout.close()
        assert (process.stderr.read(), process.wait()) == (b"", 0)


@contextmanager
def searching(*arguments, until):
    """The command with two workers, in a process group of its own, once it has printed `until`."""
    command = [*COMMAND, *arguments, "--time-limit", "300", "--workers", "2", "--json"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(
        command, start_new_session=True, preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL), **pipes
    ) as process:
        try:
            assert any(until in line for line in iter(process.stderr.readline, ""))
            yield process
        finally:
            process.kill()


@pytest.mark.skipif(os.name != "posix", reason="signals a process group")
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_to_the_group_keeps_the_best_design(number):
    with searching("design", ROOT / "examples" / "flat-top.toml", until="best so far") as process:
        os.killpg(process.pid, number)
        out, err = process.communicate(timeout=200)  # a worker that was left behind would hold the pipes open
    assert (process.returncode, json.loads(out)["interrupted"]) == (0, True)
    assert "Traceback" not in err
    assert Path("flat-top-design/elements.csv").exists()


@pytest.mark.skipif(os.name != "posix", reason="signals a process group")
def test_sigterm_keeps_the_finished_points_of_a_sweep():
    spec = ROOT / "examples" / "flat-top.toml"
    with searching("sweep", spec, "--vary", "array.length=-1,20,21", until="1 finished") as process:
        os.killpg(process.pid, signal.SIGTERM)
        _, err = process.communicate(timeout=200)
    assert process.returncode == 130
    assert "1 of 3 points are finished" in err
    assert Path("flat-top-sweep/sweep.csv").exists()


@pytest.mark.parametrize("number", [number for number in STOP_SIGNALS if number != signal.SIGINT])
def test_a_repeated_signal_does_not_stop_the_writing_and_no_handler_stays(run, monkeypatch, request, number):
    inherited = signal.signal(number, signal.SIG_DFL)  # under nohup it is ignored, which the command respects
    request.addfinalizer(lambda: signal.signal(number, inherited))

    def signalled(*args, **options):
        with pytest.raises(KeyboardInterrupt):
            signal.raise_signal(number)
        signal.raise_signal(number)
        return design(*args, **options)

    monkeypatch.setattr(design_command, "design", signalled)
    assert run("design spec.toml --workers 1")[0] == 0
    assert signal.getsignal(number) == signal.SIG_DFL


def test_the_command_runs_outside_the_main_thread(run):
    with ThreadPoolExecutor(1) as thread:
        assert thread.submit(run, "--version").result()[0] == 0


def test_ctrl_break_is_a_stop_signal_where_there_is_one(monkeypatch):
    monkeypatch.setattr(signal, "SIGBREAK", 21, raising=False)
    assert 21 in runpy.run_path(signals.__file__)["STOP_SIGNALS"]


def test_an_impossible_request_names_its_file(run):
    Path("spec.toml").write_text(SPEC.replace("angle = 40", "angle = 0"))
    status, _, err = run("design spec.toml")
    assert status == 2
    assert err.startswith("sparsebeam: spec.toml: null 1")
    assert os.listdir() == ["spec.toml"]


def test_a_misspelt_setting_names_its_file(run):
    Path("spec.toml").write_text(SPEC + '[method]\nname = "sl0"\nsecond_stp = "yall1"\n')
    assert run("design spec.toml")[2].startswith("sparsebeam: spec.toml: method.second_stp")


def test_the_sweep_page_says_why_a_point_fails(run):
    Path("spec.toml").write_text(SPEC.replace("count = 8", "count = 8\nmax_changes = 1"))
    assert run("sweep spec.toml --vary null.1.width=30 --workers 1")[0] == 1
    assert "dB above its limit" in Path("spec-sweep/sweep.html").read_text(encoding="utf-8")
