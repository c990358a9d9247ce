"""Proofs of fixed layouts over a scan or a band, in CPU time. It uses only calls that every release has.

python benchmarks/proofs.py

The layouts are searched ones or Chebyshev tapers, so many lobes are at the limit, and each complies by about 0.05 dB.
"""

import shutil
import tempfile
import time
from pathlib import Path

import numpy as np
from scipy.signal.windows import chebwin

import sparsebeam as sb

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


def write_cases(folder: Path) -> list[tuple[str, Path, Path]]:
    """Each case's name, specification and layout."""
    _write_patch(folder / "patch.csv")
    _write_tiles(folder / "tiles-256.csv")
    for name in ("plane-64.csv", "camera-64.csv"):
        shutil.copy(LAYOUTS / name, folder)
    cases = [
        ("scan-cosine", PLANE.format(element='"cosine"', max_db=-23.97), "plane-64.csv"),
        ("scan-table", PLANE.format(element='{ file = "patch.csv" }', max_db=-21.99), "plane-64.csv"),
        ("scan-subarrays", SUBARRAYS, "tiles-256.csv"),
        ("two-octaves", BAND, "camera-64.csv"),
    ]
    for name, text, _ in cases:
        (folder / f"{name}.toml").write_text(text)
    return [(name, folder / f"{name}.toml", folder / layout) for name, _, layout in cases]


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
    taper = chebwin(8, 25)
    amplitude, subarray = taper[column // 2] * taper[row // 2], column // 2 * 8 + row // 2 + 1
    _write(path, x_wl=(column - 7.5) / 2, y_wl=(row - 7.5) / 2, amplitude=amplitude, subarray=subarray)


def _write(path: Path, **columns: np.ndarray) -> None:
    np.savetxt(path, np.column_stack(list(columns.values())), "%.9g", ",", header=",".join(columns), comments="")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        for case, *paths in write_cases(Path(scratch)):
            spec, layout = read_case(*paths)
            started = time.process_time()
            verdict = sb.check(spec, layout).verdict
            seconds = time.process_time() - started
            print(f"{case:16} {seconds:7.3f} s, margin {verdict.margin_db:.3f} dB", *verdict.faults)
