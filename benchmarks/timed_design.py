"""Designs timed from the call of `design`, one for each seed. It uses only calls that every release has.

python benchmarks/timed_design.py SPEC SEED... [--time-limit SECONDS] [--until SCORE] [--cold]
"""

import argparse
import json
import time

import sparsebeam as sb


def warm_up() -> None:
    """Another design, after which the searches are imported and loaded."""
    masks = [sb.Mask(u=(-1, -0.3), max_db=-20), sb.Mask(u=(0.3, 1), max_db=-20)]
    sb.design(sb.Spec(array=sb.Array(shape="line", length=6), beam=sb.Beam(angle=0), masks=masks), time_limit_s=1)


def timed(path: str, seed: int, time_limit_s: float | None, until: float | None) -> dict[str, object]:
    """`trail` has the time and score of each better design. With `until`, the search ends at that score."""
    trail: list[tuple[float, float]] = []

    def watch(progress: sb.Progress) -> None:
        if progress.best is not None and (not trail or progress.best != trail[-1][1]):
            trail.append((time.perf_counter() - started, progress.best))
            if until is not None and progress.best <= until:
                raise KeyboardInterrupt

    spec, started = sb.load_spec(path), time.perf_counter()
    result = sb.design(spec, seed=seed, time_limit_s=time_limit_s, on_progress=watch)
    return {"seconds": time.perf_counter() - started, "complies": result.complies, "trail": trail}


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("path")
    parser.add_argument("seeds", type=int, nargs="+")
    parser.add_argument("--time-limit", type=float)
    parser.add_argument("--until", type=float)
    parser.add_argument("--cold", action="store_true", help="make no other design first")
    options = parser.parse_args()
    if not options.cold:
        warm_up()
    for seed in options.seeds:
        print(json.dumps(timed(options.path, seed, options.time_limit, options.until)), flush=True)
