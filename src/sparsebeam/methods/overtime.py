"""More work for a search that is about to end close to its limits, with nothing that complies."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import TypeVar

from sparsebeam.methods.run import Candidate, Run

T = TypeVar("T")

_CLOSE_DB = 1.0  # unlucky seeds end a few tenths of a dB short; a mask that is missed by more needs other hardware
EXTRA_ROUNDS = 3  # each about halves the share of seeds that fail at the very edge of what can be met


def explore_with_overtime(
    run: Run, job_for: Callable[[int], Callable[[], T] | None], count: int, window: int = 8
) -> Iterator[T]:
    """`Run.explore`, and further rounds of `count` jobs, numbered on, while the closest offer misses narrowly.

    A round is decided on once every earlier result is in, so the outcome still does not depend on the workers.
    Under a time limit the first round uses all the time.
    """

    def numbered_from(first: int, index: int) -> Callable[[], T] | None:
        return job_for(first + index)

    for finished_rounds in range(1 + EXTRA_ROUNDS):
        yield from run.explore(partial(numbered_from, finished_rounds * count), count, window)
        if run.clock.limited or not misses_narrowly(run.closest):
            return


def misses_narrowly(closest: Candidate | None) -> bool:
    if closest is None or closest.verdict.complies:
        return False
    margin_db = closest.verdict.margin_db
    return margin_db is not None and margin_db > -_CLOSE_DB
