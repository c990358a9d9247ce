"""Compiling once: where the cache goes, who waits for it, and what the user is told."""

import subprocess
import sys
from pathlib import Path

import numba
import pytest

import sparsebeam as sb
from sparsebeam.kernels import compiler, entries, marks
from sparsebeam.methods.run import Clock

EXAMPLE = Path(__file__).parents[2] / "examples" / "flat-top.toml"


def doubled(value: float) -> float:
    return 2 * value


def compiles():
    said = []
    with marks.announcing_compilation(lambda: said.append(True)):
        assert compiler.compiled([doubled])[0](21.0) == 42
    return bool(said)


@pytest.fixture
def read_only_install(tmp_path, monkeypatch):
    """A file stands where the package's cache would be, which stops the superuser too."""
    (tmp_path / "kernels").mkdir()
    (tmp_path / "kernels" / "__pycache__").touch()
    monkeypatch.setattr(compiler, "_SOURCES", tmp_path / "kernels")
    monkeypatch.setattr(compiler, "_user_cache", lambda: str(tmp_path / "user"))
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")
    return tmp_path


def test_a_read_only_install_compiles_once_until_a_source_changes(read_only_install):
    assert [compiles(), compiles()] == [True, False]
    assert list((read_only_install / "user").rglob("*.nbc"))
    (read_only_install / "kernels" / "new.py").touch()
    assert [compiles(), compiles()] == [True, False]


def test_with_nowhere_to_write_it_compiles_each_time(read_only_install):
    (read_only_install / "user").touch()
    assert [compiles(), compiles()] == [True, True]


def test_a_damaged_cache_is_made_again(read_only_install):
    compiles()
    for path in read_only_install.rglob("*.nb?"):
        path.write_bytes(path.read_bytes()[:20])
    assert [compiles(), compiles(), compiles()] == [True, True, False]


def test_compiling_stops_the_clock(monkeypatch):
    clock = Clock(10)
    monkeypatch.setattr(marks, "_compiling_seconds", marks.compiling_seconds() + 1000)
    assert clock.left > 900


def test_a_design_says_that_it_compiles(monkeypatch):
    loaded, stages = entries.kernels(), []

    def compiled(_):
        with marks.compiling():
            return loaded

    monkeypatch.setattr(entries, "_loaded", None)
    monkeypatch.setattr(compiler, "compiled", compiled)
    spec = sb.Spec(array=sb.Array(shape="line", length=2), masks=[sb.Mask(u=(0.6, 1), max_db=-10)])
    assert sb.design(spec, workers=1, on_progress=lambda progress: stages.append(progress.stage)).complies
    assert any("compiling" in stage for stage in stages) and "compiling" not in stages[-1]


def test_help_and_check_and_the_designer_do_not_load_the_compiler(tmp_path):
    (tmp_path / "line.csv").write_text("x_wl,y_wl,z_wl\n0,0,0\n0,0,0.5\n")
    script = (
        "import sys, sparsebeam.app.server, sparsebeam.app.routes\nfrom sparsebeam.cli.main import main\n"
        "main(['check', *sys.argv[1:]])\ntry:\n    main(['--help'])\nexcept SystemExit:\n    pass\n"
        "print('numba' in sys.modules)"
    )
    command = [sys.executable, "-c", script, EXAMPLE, tmp_path / "line.csv"]
    printed = subprocess.run(command, capture_output=True, text=True, check=True, cwd=tmp_path, timeout=120).stdout
    assert "2 elements" in printed and printed.endswith("False\n")
