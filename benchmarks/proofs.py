"""Proofs of fixed layouts over a scan or a band, in CPU time.

python benchmarks/proofs.py [--beside OTHER_CHECKOUT/src]

The proof is the verdict alone. A check adds the figures of merit, which are sampled. Each time is the median of up to
three runs, in a process that has already made one check.

The layouts are searched ones or Chebyshev tapers, so many lobes are at the limit, and each complies by about 0.05 dB.
"""

import argparse
import json
import os
import re
import shutil
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from scipy.signal.windows import chebwin

import sparsebeam as sb

RUNS, ENOUGH_SECONDS = 3, 4.0
LAYOUTS = Path(__file__).parent / "layouts"

PLANE = """
[array]
shape = "rectangle"
size = [5, 5]
element = {element}
[beam]
theta = 0
[scan]
max_theta = 50
[[mask]]
w = [0.28, 1]
max_db = {max_db}
"""
SUBARRAYS = """
[array]
shape = "rectangle"
count = [16, 16]
spacing = 0.5
subarrays = [2, 2]
element = "cosine"
[beam]
theta = 0
[scan]
max_theta = 10
[[mask]]
w = [0.22, 0.7]
max_db = -24.79
[[mask]]
w = [0.7, 1]
max_db = -14.35
"""
BAND = """
frequency = "4 kHz"
band = ["2 kHz", "8 kHz"]
wave_speed = 343
[array]
shape = "disc"
radius = "30 cm"
min_spacing = "2 cm"
excitation = "equal"
[beam]
theta = 0
steering = "delay"
[[mask]]
theta = [20, 90]
max_db = -16.9
"""
CASES = {
    "scan-cosine": (PLANE.format(element='"cosine"', max_db=-23.97), "plane-64.csv"),
    "scan-table": (PLANE.format(element='{ file = "patch.csv" }', max_db=-21.99), "plane-64.csv"),
    "scan-subarrays": (SUBARRAYS, "tiles-256.csv"),
    "two-octaves": (BAND, "camera-64.csv"),
}


def write_cases(folder: Path) -> list[tuple[str, Path, Path]]:
    """Each case's name, specification and layout."""
    _write_patch(folder / "patch.csv")
    _write_tiles(folder / "tiles-256.csv")
    for name in ("plane-64.csv", "camera-64.csv"):
        shutil.copy(LAYOUTS / name, folder)
    for name, (text, _) in CASES.items():
        (folder / f"{name}.toml").write_text(text)
    return [(name, folder / f"{name}.toml", folder / layout) for name, (_, layout) in CASES.items()]


def read_case(spec_path: Path, layout_path: Path) -> tuple[sb.Spec, sb.Layout]:
    table = sb.read_table(layout_path)
    return sb.load_spec(spec_path), sb.Layout(table.positions_wl, table.weights, subarrays=table.subarrays)


def _write_patch(path: Path) -> None:
    """A patch over a ground plane, every 5 degrees: wider in its E-plane, with a phase that turns off axis."""
    theta_deg, phi_deg = (part.ravel() for part in np.meshgrid(np.arange(0, 91, 5), np.arange(0, 360, 5)))
    sine, phi = np.sin(np.radians(theta_deg)), np.radians(phi_deg)
    u, v = sine * np.cos(phi), sine * np.sin(phi)
    magnitude = np.cos(0.25 * np.pi * u) * np.sinc(0.2 * v) * (0.1 + 0.9 * np.cos(np.radians(theta_deg)))
    _write(path, theta_deg=theta_deg, phi_deg=phi_deg, magnitude=magnitude, phase_deg=-20 * sine**2)


def _write_tiles(path: Path) -> None:
    column, row = np.indices((16, 16)).reshape(2, -1)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # that so shallow a window is poor for spectra
        taper = chebwin(8, 25)
    amplitude, subarray = taper[column // 2] * taper[row // 2], column // 2 * 8 + row // 2 + 1
    _write(path, x_wl=(column - 7.5) / 2, y_wl=(row - 7.5) / 2, amplitude=amplitude, subarray=subarray)


def _write(path: Path, **columns: np.ndarray) -> None:
    np.savetxt(path, np.column_stack(list(columns.values())), "%.9g", ",", header=",".join(columns), comments="")


def timed(judge: Callable[[sb.Spec, sb.Layout], Any], paths: list[Path]) -> tuple[float, Any]:
    """The files are read afresh for each run, so that nothing is remembered of the layout."""
    seconds: list[float] = []
    while len(seconds) < RUNS and sum(seconds) < ENOUGH_SECONDS:
        spec, layout = read_case(*paths)
        started = time.process_time()
        found = judge(spec, layout)
        seconds.append(time.process_time() - started)
    return float(np.median(seconds)), found


def measure(name: str) -> dict[str, Any]:
    with tempfile.TemporaryDirectory() as scratch:
        cases = {case: paths for case, *paths in write_cases(Path(scratch))}
        sb.check(*read_case(*cases["two-octaves"]))
        proof_s, verdict = timed(_verifier(), cases[name])
        return {"proof": proof_s, "check": timed(sb.check, cases[name])[0], "verdict": "; ".join(verdict.faults)}


def _verifier() -> Callable[[sb.Spec, sb.Layout], Any]:
    """It is not public, and has moved between releases."""
    return next(module.verify for name, module in sys.modules.items() if re.fullmatch(r"sparsebeam\..*verifier", name))


def measured_apart(name: str, source: Path | None) -> dict[str, Any]:
    """In a process of its own, with one thread, and the package that is at `source`."""
    settings = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"} | ({"PYTHONPATH": str(source)} if source else {})
    command = [sys.executable, __file__, "--measure", name]
    return dict(json.loads(subprocess.check_output(command, env=os.environ | settings)))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--beside", type=Path, help="the folder that holds another release's package")
    parser.add_argument("--measure", choices=CASES, help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.beside and not (options.beside / "sparsebeam").is_dir():
        parser.error(f"{options.beside} holds no package sparsebeam")
    if options.measure:
        print(json.dumps(measure(options.measure)))
        return
    for name in CASES:
        own = measured_apart(name, None)
        other = measured_apart(name, options.beside) if options.beside else None
        for key in ("proof", "check"):
            beside = f", beside {other[key]:7.3f} s: {other[key] / own[key]:5.1f} times sooner" if other else ""
            print(f"{name:15} {key} {own[key]:6.3f} s{beside}", flush=True)
        for whose, found in (("here", own), ("beside", other)):
            if found and found["verdict"]:
                print(f"{name:15} fails {whose}: {found['verdict']}")


if __name__ == "__main__":
    main()
