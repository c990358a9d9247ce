"""What every method is given: the problem, a clock, workers, and somewhere to offer its layouts."""

import math
import time
from collections import deque
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from itertools import count as naturals
from typing import Any, Generic, Protocol, TypeVar

import numpy as np

from sparsebeam.analysis.gain import gain_db, gain_of
from sparsebeam.analysis.proof.verifier import verify
from sparsebeam.kernels.marks import compiling_seconds
from sparsebeam.methods.cancelling import heed_cancelling
from sparsebeam.model.arrays.layout import Layout
from sparsebeam.model.basics.thresholds import HIGHEST_GAIN_DB, LOWEST_LEVEL_DB
from sparsebeam.model.elements.gain import GainKind
from sparsebeam.model.result import Progress, Unit, Verdict
from sparsebeam.model.several import each_pattern
from sparsebeam.model.spec import Spec
from sparsebeam.model.two_way import as_one_way

T = TypeVar("T")

_UNITS: dict[str, Unit] = {"fewest-weight-changes": "changes", "fewest-moves": "moves", "fewest-subarrays": "subarrays"}
AUTO_SETTINGS = {"effort": 1.0}
_POLL_SECONDS = 0.25
_CANCELLING_SECONDS = 0.01  # between looks, while workers are waited for
_WORTH_OF_GAIN = 0.002  # of one dB, in score: it outweighs the verifier's doubt about a level, and never an element


def _now() -> float:
    return time.monotonic() - compiling_seconds()


class Clock:
    """Time left. It travels to workers as a duration, since their clocks may differ. Compiling stops it.

    Once it has `expired` nothing new is begun. What is in hand may be finished until it is `overdue`, which is
    `grace_seconds` after the end of the `whole` that it is a part of.
    """

    def __init__(
        self, seconds: float | None = None, grace_seconds: float = math.inf, whole: "Clock | None" = None
    ) -> None:
        self._end = math.inf if seconds is None else _now() + seconds
        self._held_seconds, self._grace_seconds, self._whole = 0.0, grace_seconds, whole

    def __reduce__(self) -> tuple[Any, ...]:
        left = self.left
        return Clock, (left, self._until_overdue - left) if self.limited else ()

    @property
    def limited(self) -> bool:
        return self._end < math.inf

    @property
    def left(self) -> float:
        own = self._end - _now() - self._held_seconds
        return own if self._whole is None else min(own, self._whole.left)

    def share(self, share: float) -> "Clock":
        """Of the time left, and never past this clock's end. Without a limit there is none either."""
        return Clock(self.left * share, whole=self) if self.limited and share < 1 else self

    def extended(self, seconds: float) -> "Clock":
        """To finish what is in hand: this much longer, unless that is overdue."""
        until_overdue = self._until_overdue
        left = min(self.left + seconds, until_overdue)
        return Clock(left, until_overdue - left) if self.limited else self

    def hold_back(self, seconds: float, grace_seconds: float) -> None:
        """End this much sooner than at first, to leave time for what follows."""
        self._held_seconds, self._grace_seconds = seconds, grace_seconds

    @property
    def expired(self) -> bool:
        heed_cancelling()
        return self.left <= 0

    @property
    def overdue(self) -> bool:
        return self.limited and self._until_overdue <= 0

    @property
    def _until_overdue(self) -> float:
        return self.left + self._grace_seconds if self._whole is None else self._whole._until_overdue


@dataclass(frozen=True)
class Threaded(Generic[T]):
    """A job that is mostly spent in kernels, which let other threads run. It need not wait for a process to start."""

    job: Callable[[], T]

    def __call__(self) -> T:
        return self.job()


class Pool(Protocol):
    """Somewhere to run jobs: this process, local ones, or a cluster."""

    @property
    def workers(self) -> int: ...

    def submit(self, job: Callable[[], T]) -> Future[T]: ...

    def warm_up(self) -> None:
        """Start the workers without waiting for them."""


def first_done(futures: Sequence[Future[T]], seconds: float) -> set[Future[T]]:
    """Wait for any of the jobs, unless the search is cancelled."""
    clock = Clock(seconds)
    while not (done := wait(futures, _CANCELLING_SECONDS, FIRST_COMPLETED).done) and not clock.expired:
        pass
    return done


class InlinePool:
    """Runs each job at once, in this process."""

    workers = 1

    def submit(self, job: Callable[[], T]) -> Future[T]:
        future: Future[T] = Future()
        future.set_result(job())
        return future

    def warm_up(self) -> None:
        pass


def level_db_of(verdict: Verdict) -> float | None:
    """The level that the goal lowers, if it has one. To raise a gain is to lower its negative."""
    if verdict.maximized_db is not None:
        return -verdict.maximized_db
    return None if verdict.minimized_db is None else max(verdict.minimized_db, LOWEST_LEVEL_DB)


def _gains_db(spec: Spec, layout: Layout, level: float) -> Sequence[float]:
    """Directivity alone would reward superdirective weights, and white-noise gain alone grating lobes."""
    if spec.transmit is not None:  # the virtual array has no directivity of its own
        return [gain_db(*as_one_way(spec, layout), GainKind.SNR, level)]
    return gain_of(spec, layout, level)


@dataclass(frozen=True)
class Candidate:
    """A layout with the verifier's word on it. `gain_db` tells equally good designs apart."""

    layout: Layout
    verdict: Verdict
    gain_db: float = 0.0
    seconds: float = field(default=0.0, compare=False)  # that the proof took

    @classmethod
    def judged(cls, spec: Spec, layout: Layout, to_beat: float = math.inf) -> "Candidate":
        """The gain is left out where none could make up for a score above `to_beat`."""
        started = time.monotonic()
        verdict = verify(spec, layout)
        found = cls(layout, verdict, seconds=time.monotonic() - started)
        is_beaten = found.score > to_beat + _WORTH_OF_GAIN * HIGHEST_GAIN_DB
        if not verdict.complies or verdict.gain_loss_db is not None or is_beaten:
            return replace(found, gain_db=-(verdict.gain_loss_db or 0.0))
        parts = zip(each_pattern(spec, layout), verdict.patterns or [verdict], strict=True)
        return replace(found, gain_db=float(np.nanmean([_gains_db(*own, its.reference) for own, its in parts])))

    @property
    def score(self) -> float:
        """What the goal minimises: a level, or a number of touched elements, of subarrays or of elements."""
        if (level_db := level_db_of(self.verdict)) is not None:
            return level_db
        if self.verdict.touched is not None:
            return len(self.verdict.touched)
        return self.verdict.subarrays or self.layout.site_count

    @property
    def rank(self) -> tuple[float, ...]:
        """Lower is better. Every compliant design comes before every failure."""
        verdict = self.verdict
        if verdict.complies:
            return 0, self.score - _WORTH_OF_GAIN * round(self.gain_db, 3), -(verdict.margin_db or 0)
        misses = [-(finding.margin_db or 0) for finding in verdict.findings if not finding.holds]
        return 1, len(verdict.faults) > len(misses), max(misses, default=0), self.score


@dataclass
class Run:
    """One search. A method offers layouts as it finds them, so the best is at hand whenever it is stopped."""

    spec: Spec
    seed: int = 0
    settings: Mapping[str, Any] = field(default_factory=dict)
    clock: Clock = field(default_factory=Clock)
    pool: Pool = field(default_factory=InlinePool)
    on_progress: Callable[[Progress], None] | None = None
    on_found: Callable[[Spec, Candidate], None] = lambda *_: None  # hears of each layout, also those of stages
    closest: Candidate | None = None
    proved_optimal: bool = False
    notes: list[str] = field(default_factory=list)
    attempts: int = 0
    doing: str = ""  # for the user to read, where a search has more to say than that it seeks a design
    started: float = field(default_factory=time.monotonic)

    @property
    def best(self) -> Candidate | None:
        """The best design that complies. `closest` is the best offer even when none does."""
        return self.closest if self.closest is not None and self.closest.verdict.complies else None

    @property
    def effort(self) -> float:
        """The share of the usual work to do without a time limit."""
        return float(self.settings.get("effort", AUTO_SETTINGS["effort"]))

    def scaled(self, usual: float, least: int = 1) -> int:
        """A number of jobs or steps, at this run's effort."""
        return math.ceil(usual if self.clock.limited else max(usual * self.effort, min(least, usual)))

    def stage(self, spec: Spec, time_share: float) -> "Run":
        """A search of another problem, on the same workers and in a share of the time left. It shows no best."""
        clock = self.clock.share(time_share)
        return Run(spec, self.seed, self.settings, clock, self.pool, lambda _: self.report(), self.on_found)

    @contextmanager
    def for_a_share(self, time_share: float) -> Iterator[None]:
        """Within the block, the clock has this share of the time left."""
        whole, self.clock = self.clock, self.clock.share(time_share)
        try:
            yield
        finally:
            self.clock = whole

    def rng(self, *stream: int) -> np.random.Generator:
        """Random numbers that depend only on the seed and on `stream`, such as a job's index."""
        return np.random.default_rng([self.seed, *stream])

    def offer(self, found: Layout | Candidate | None) -> bool:
        """Verify a layout, unless a worker has, and keep it if it is the best so far. True when it complies."""
        self.attempts += 1
        to_beat = math.inf if self.best is None else self.best.score
        candidate = Candidate.judged(self.spec, found, to_beat) if isinstance(found, Layout) else found
        self.keep(candidate)
        self.report()
        if candidate is not None:
            self.on_found(self.spec, candidate)
        return candidate is not None and candidate.verdict.complies

    def keep(self, candidate: Candidate | None) -> None:
        if candidate is not None and (self.closest is None or candidate.rank < self.closest.rank):
            self.closest = candidate

    def report(self) -> None:
        heed_cancelling()
        if self.on_progress is not None:
            margin_db = None if self.closest is None else self.closest.verdict.margin_db
            self.on_progress(
                Progress(
                    seconds=time.monotonic() - self.started,
                    attempts=self.attempts,
                    best=None if self.best is None else self.best.score * (-1 if self.spec.maximizes else 1),
                    unit="dB" if self.spec.seeks_level else _UNITS.get(self.spec.goal, "elements"),
                    stage=self.doing or ("seeking a first design" if self.best is None else "seeking a better one"),
                    miss_db=-margin_db if self.best is None and margin_db is not None and margin_db < 0 else None,
                    layout=None if self.closest is None else self.closest.layout,
                )
            )

    def explore(self, job_for: Callable[[int], Callable[[], T] | None], count: int, window: int = 8) -> Iterator[T]:
        """Run `job_for(0)`, `job_for(1)`, ... on the workers, until it returns None, and yield the results.

        Jobs must pickle. Without a time limit `count` of them run, results come in order, and job i is made
        once result i - window has been taken: the outcome does not depend on the workers. With a limit, jobs
        are made until it passes and results come as they finish.
        """
        timed = self.clock.limited
        pending: deque[Future[T]] = deque()
        waiting: deque[Callable[[], T]] = deque()  # a lone worker may be this process, where a result must not wait
        indices = naturals() if timed else iter(range(count))
        more = True
        try:
            while True:
                while more and len(pending) + len(waiting) < (self.pool.workers if timed else window):
                    index = next(indices, None)
                    is_late = self.clock.expired if index else self.closest is not None and self.clock.overdue
                    job = None if index is None or is_late else job_for(index)
                    if job is None:
                        more = False
                    else:
                        waiting.append(job)
                while waiting and (self.pool.workers > 1 or not pending):
                    pending.append(self.pool.submit(waiting.popleft()))
                if not pending or (self.best is not None and self.clock.overdue):
                    return
                watched = list(pending) if timed else [pending[0]]
                for future in first_done(watched, _POLL_SECONDS):
                    pending.remove(future)
                    yield future.result()
                self.report()
        finally:
            for future in pending:
                future.cancel()
