"""How soon an edit has a proved design in the running designer, beside a cold start of the same specification."""

import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from urllib.request import ProxyHandler, Request, build_opener

LINE = """[array]
shape = "line"
length = 20

[beam]
angle = 0

[[mask]]
angle = [-90, -{edge_deg}]
max_db = {level_db}

[[mask]]
angle = [{edge_deg}, 90]
max_db = {level_db}
"""
# About 20 elements. Each edit asks for more than the last, so the design in hand never complies.
EDITS = [(4.6, -25 - 0.5 * step) for step in range(6)] + [(4.6 - 0.1 * step, -27.5) for step in range(1, 6)]
_SEARCHING_S = 1.0  # between edits, so that each has a search to cancel


def warm_seconds() -> Iterator[tuple[float, int]]:
    """From sending an edit to receiving its proved picture, with its count."""
    command = [sys.executable, "-m", "sparsebeam", "app", "--no-browser"]
    state_folder = tempfile.TemporaryDirectory()  # or the last run's work would come back
    variables = os.environ | {"SPARSEBEAM_STATE_DIR": state_folder.name}
    with state_folder, subprocess.Popen(command, stdout=subprocess.PIPE, text=True, env=variables) as process:
        root, _, token = process.stdout.readline().strip().partition("?token=")
        opener = build_opener(ProxyHandler({}))

        def ask(path: str, action: dict | None = None) -> dict:
            with opener.open(Request(root + path, action and json.dumps(action).encode(), {"X-Token": token})) as reply:
                return json.load(reply)

        try:
            for place, (edge_deg, level_db) in enumerate(EDITS):
                started = time.perf_counter()
                state = ask("act", {"do": "write", "text": LINE.format(edge_deg=edge_deg, level_db=level_db)})
                while not (state["isCurrent"] and state["picture"]["complies"]):
                    state = ask(f"state?after={state['serial']}")
                if place:
                    yield time.perf_counter() - started, int(state["picture"]["tiles"][0][1])
                time.sleep(_SEARCHING_S)
        finally:
            process.terminate()


def cold_seconds() -> Iterator[tuple[float, int]]:
    """A new process, stopped at its first design."""
    with tempfile.TemporaryDirectory() as folder:
        for edge_deg, level_db in EDITS[1:]:
            (path := Path(folder, "line.toml")).write_text(LINE.format(edge_deg=edge_deg, level_db=level_db))
            started = time.perf_counter()
            command = [sys.executable, Path(__file__).with_name("timed_design.py"), path, "0", "--until=inf", "--cold"]
            answer = json.loads(subprocess.check_output(command))
            yield time.perf_counter() - started, int(answer["trail"][0][1])


def table() -> list[tuple[str, ...]]:
    rows = [("To a proved design", "Median", "Slowest", "Elements, median", "Times sooner")]
    found = {"An edit in the designer, with its plots": [*warm_seconds()], "A new process": [*cold_seconds()]}
    cold_s = statistics.median(seconds for seconds, _ in found["A new process"])
    for name, runs in found.items():
        seconds, counts = zip(*runs, strict=True)
        median_s = statistics.median(seconds)
        figures = (f"{median_s:.2f} s", f"{max(seconds):.2f} s", f"{statistics.median(counts):g}")
        rows.append((name, *figures, f"{cold_s / median_s:.2g}"))
    return rows
