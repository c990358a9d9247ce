"""One design, timed from the call of `design`. It uses only calls that every release has.

python benchmarks/timed_design.py SPEC SEED [--time-limit SECONDS] [--until SCORE]
"""

import argparse
import json
import time

import sparsebeam as sb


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
    parser.add_argument("seed", type=int)
    parser.add_argument("--time-limit", type=float, dest="time_limit_s")
    parser.add_argument("--until", type=float)
    print(json.dumps(timed(**vars(parser.parse_args()))))
