"""What a board costs the large search: 2,000 elements on a polygon with ten keep-outs, beside a disc of equal area."""

import statistics
import time

import numpy as np

import sparsebeam as sb

ELEMENTS, RADIUS_WL, KEEP_OUTS = 2000, 40.0, 10
SEEDS = range(3)


def round_a_circle(count: int, radii_wl: float | list[float], turn: float = 0.0) -> np.ndarray:
    angles = 2 * np.pi * (np.arange(count) + turn) / count
    return np.resize(radii_wl, count)[:, None] * np.c_[np.cos(angles), np.sin(angles)]


def boards() -> dict[str, dict]:
    """The polygon is a star of twelve corners. Half of its keep-outs are round, and half square."""
    centres = round_a_circle(KEEP_OUTS, [0.35 * RADIUS_WL, 0.7 * RADIUS_WL], 0.3)
    zones = [{"centre": centre, "radius": 2.5} for centre in centres[::2]]
    zones += [{"vertices": centre + round_a_circle(4, 3, 0.5)} for centre in centres[1::2]]
    outline = round_a_circle(12, [1.13 * RADIUS_WL, 0.96 * RADIUS_WL])
    return {
        "disc": {"shape": "disc", "radius": RADIUS_WL},
        "polygon": {"shape": "polygon", "vertices": outline, "keep_out": zones},
    }


def measure(board: dict, seed: int) -> tuple[float, float]:
    """The seconds of a whole default design, and its proved level."""
    spec = sb.Spec(
        goal="lowest-sidelobes",
        array=sb.Array(**board, count=ELEMENTS, excitation="equal"),
        beam=sb.Beam(theta=0),
        masks=[sb.Mask(w=(0.022, 1), max_db="minimize")],
    )
    started = time.perf_counter()
    result = sb.design(spec, seed=seed)
    if not result.complies:
        raise RuntimeError(result.verdict.faults[0])
    return time.perf_counter() - started, result.verdict.minimized_db


def medians() -> dict[str, tuple[float, ...]]:
    """The boards take turns, so that a change in the machine's speed falls on both."""
    runs = [{name: measure(board, seed) for name, board in boards().items()} for seed in SEEDS]
    return {name: tuple(map(statistics.median, zip(*(run[name] for run in runs), strict=True))) for name in boards()}


if __name__ == "__main__":
    for name, (seconds, level_db) in medians().items():
        print(f"{name}: {seconds:.1f} s, {level_db:.2f} dB")
