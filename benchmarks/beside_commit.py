"""How much sooner designs and proofs come than at another commit, which is installed from git and timed in turn.

python benchmarks/beside_commit.py COMMIT [searches] [weights] [proofs]

Times are medians over seeds, in a process that has already made one design.
"""

import argparse
import json
import math
import os
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Iterable
from pathlib import Path
from typing import Any, NamedTuple

import given_arrays
import proofs

ROOT = Path(__file__).parent.parent


class Race(NamedTuple):
    """To a score, or to any design. A run that misses counts as its time limit, which understates the other's lead."""

    case: str
    score: float
    seeds: int
    time_limit_s: float


RACES = (
    Race("examples/flat-top", 13, 15, 10),
    Race("examples/cosecant", 10, 9, 15),
    Race("examples/planar-flat-top", 38, 7, 60),
    Race("examples/three-beams", 14, 7, 20),
    Race("benchmarks/cases/radar-6x8", -14.9, 5, 20),
    Race("examples/disc-geo", math.inf, 1, 300),
)


def runs(installed: Path | None, path: Path, seeds: Iterable[int], *options: object) -> list[dict[str, Any]]:
    """By the package in the folder `installed`, or else by this one."""
    command = [sys.executable, ROOT / "benchmarks" / "timed_design.py", path, *seeds, *options]
    paths = {} if installed is None else {"PYTHONPATH": str(installed)}
    printed = subprocess.check_output([*map(str, command)], env=os.environ | paths)
    return [json.loads(line) for line in printed.splitlines()]


def seconds_to(installed: Path | None, race: Race, seeds: Iterable[int], *options: object) -> list[float]:
    limits = (f"--until={race.score}", "--time-limit", race.time_limit_s)
    return [
        next((seconds for seconds, score in run["trail"] if score <= race.score), race.time_limit_s)
        for run in runs(installed, ROOT / f"{race.case}.toml", seeds, *limits, *options)
    ]


def show(work: str, ours_s: float, other_s: float) -> None:
    print(f"{work:50} {ours_s:8.3f} s, beside {other_s:8.3f} s: {other_s / ours_s:5.1f} times sooner", flush=True)


def searches(other: Path) -> None:
    for race in RACES:
        medians = (statistics.median(seconds_to(one, race, range(race.seeds))) for one in (None, other))
        show(f"{race.case}, to {race.score:g}", *medians)


def weights(other: Path) -> None:
    with tempfile.TemporaryDirectory() as folder:
        for write in (given_arrays.panel, given_arrays.cylinder, given_arrays.embedded):
            path = write(Path(folder))
            show(f"The optimum weights: {path.stem}", *(runs(one, path, [0])[0]["seconds"] for one in (None, other)))


def verdicts(other: Path) -> None:
    for name in proofs.CASES:
        show(f"The proof of {name}", *(proofs.measured_apart(name, one)["proof"] for one in (None, other)))


PARTS = {"searches": searches, "weights": weights, "proofs": verdicts}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("commit")
    parser.add_argument("parts", nargs="*", help="all by default")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as target:
        source = f"git+{ROOT.resolve().as_uri()}@{arguments.commit}"
        subprocess.run([sys.executable, "-m", "pip", "install", "-q", "--no-deps", "-t", target, source], check=True)
        for part in arguments.parts or PARTS:
            PARTS[part](Path(target))
