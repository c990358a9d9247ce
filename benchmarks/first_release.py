"""How much sooner a design comes than in the first release, which is installed from git and timed in the same run."""

import json
import os
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import given_arrays

ROOT = Path(__file__).parent.parent
COMMIT = "357f82b"
PATIENCE_S = 150  # a run that takes longer counts as this long, which understates our lead
PANEL_LEVEL_DB = -36.15  # 0.2 dB above the optimum


class Run(NamedTuple):
    seconds: float
    trail: list[tuple[float, float]]

    def seconds_to(self, score: float) -> float:
        return next((seconds for seconds, reached in self.trail if reached <= score), PATIENCE_S)


class Race(NamedTuple):
    work: str
    ours_s: float
    first_s: float
    goal: float


def run(installed: Path | None, path: Path, seed: int, *options: object) -> Run:
    """By the release in the folder `installed`, or else by this one."""
    command = [sys.executable, ROOT / "benchmarks" / "timed_design.py", path, seed, *options]
    paths = {} if installed is None else {"PYTHONPATH": str(installed)}
    try:
        printed = subprocess.check_output([*map(str, command)], env=os.environ | paths, timeout=PATIENCE_S)
    except subprocess.TimeoutExpired:
        return Run(PATIENCE_S, [])
    answer = json.loads(printed)
    return Run(answer["seconds"], answer["trail"]) if answer["complies"] else Run(PATIENCE_S, [])


def races() -> Iterator[Race]:
    with tempfile.TemporaryDirectory() as name:
        folder, cases = Path(name), ROOT / "benchmarks" / "cases"
        first, source = folder / "first", f"git+{ROOT.resolve().as_uri()}@{COMMIT}"
        subprocess.run([sys.executable, "-m", "pip", "install", "-q", "--no-deps", "-t", first, source], check=True)

        def until(work: str, path: Path, score: float, seeds: int, goal: float, *options: object) -> Race:
            runs = (
                [run(one, path, seed, "--until", score, *options) for seed in range(seeds)] for one in (None, first)
            )
            ours_s, first_s = (statistics.median(one.seconds_to(score) for one in own) for own in runs)
            return Race(work, ours_s, first_s, goal)

        timed = ("--time-limit", 60)
        # On a line the time differs tenfold between seeds, and a median needs many.
        for case, count, seeds in (("flat-top", 13, 25), ("planar-flat-top", 38, 5)):
            yield until(f"{count} elements on `{case}`", ROOT / "examples" / f"{case}.toml", count, seeds, 5, *timed)
        yield until("A design under −28 dB on `equal-disc-100`", cases / "equal-disc-100.toml", -28, 3, 10, *timed)
        for work, path in (
            ("The weights of 128 elements on a cylinder", given_arrays.cylinder(folder)),
            ("The weights of 64 embedded patterns, of 91 by 181 directions", given_arrays.embedded(folder)),
        ):
            yield Race(work, run(None, path, 0).seconds, run(first, path, 0).seconds, 10)
        work = "The weights of 32 by 32 with a one-sided null, to 0.2 dB"
        yield until(work, given_arrays.panel(folder), PANEL_LEVEL_DB, 1, 10)
        defaults = [run(first, cases / "camera-slow.toml", seed) for seed in range(3)]
        level_db = statistics.median(one.trail[-1][1] for one in defaults if one.trail) + 0.1
        ours = (run(None, cases / "camera-slow.toml", seed, "--until", level_db) for seed in range(3))
        ours_s = statistics.median(one.seconds_to(level_db) for one in ours)
        work = f"The default run of `camera-slow`, to within 0.1 dB ({level_db:.2f} dB)"
        yield Race(work, ours_s, statistics.median(one.seconds for one in defaults), 5)
