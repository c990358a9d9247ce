"""`auto` for small arrays: restarts and resumed walks on all workers."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from sparsebeam.methods.local.arrangement import MOVE, PHASE, Arrangement, Frame
from sparsebeam.methods.local.starts import StartSizes, frames_for, start_sizes
from sparsebeam.methods.local.walk import Lead, Walk, WalkResult, fixed_count
from sparsebeam.methods.overtime import explore_with_overtime
from sparsebeam.methods.run import Run

# For a line and for other arrays: the terms summed in one job, and the count from which a job gets them all.
_WORK = ((1e8, 12), (4e8, 36))
_JOBS = 24
_KEPT_LEADS = 12


@dataclass
class _Entry:
    lead: Lead
    idle_walks: int = 0


def local_search(run: Run) -> None:
    """Fewest elements, or lowest sidelobes, with positions and weights as continuous unknowns.

    Each limit is a hinge on |F|, and Levenberg-Marquardt drives the violated ones to zero. An array that meets
    them loses its weakest element and is fitted again; one that does not has elements relocated (basin hopping).
    Walks start from random arrays of several symmetries, and the most promising are resumed.
    """
    sketch = start_sizes(run.spec)
    frames = frames_for(run.spec, sketch)
    if run.spec.minimizes:
        count = fixed_count(run.spec)
        frames = [frame for frame in frames if count % frame.copies <= 1 and count >= frame.copies]
    walk_about(run, Walk, sketch, frames)


def walk_about(run: Run, kind: type[Walk], sketch: StartSizes, frames: list[Frame]) -> None:
    """Send walks of this kind to the workers, and offer what they find."""
    run.pool.warm_up()
    search = _Search(run, kind, sketch, frames)
    search.absorb(search.first_walk()())
    for origin, outcome in explore_with_overtime(run, search.job, _JOBS):
        search.absorb(outcome, origin)
        if run.best is not None and not run.spec.minimizes and run.best.score == 1:
            run.proved_optimal = True
            return


def _walk_from(origin: int, walk: Walk) -> tuple[int, WalkResult]:
    return origin, walk()


class _Search:
    def __init__(self, run: Run, kind: type[Walk], sketch: StartSizes, frames: list[Frame]) -> None:
        self.run, self.spec, self.kind, self.sketch, self.frames = run, run.spec, kind, sketch, frames
        self.entries: dict[int, _Entry] = {}
        self.busy: set[int] = set()
        self.walks = 0
        self.restarts = 0
        self.winner: Arrangement | None = None

    @property
    def record(self) -> float:
        return np.inf if self.run.best is None else self.run.best.score

    @property
    def budget(self) -> float:
        """Small arrays have few local minima, and need less."""
        work, ample = _WORK[self.spec.array.line_axis is None]
        size = fixed_count(self.spec) if self.spec.minimizes else self.record
        return work * min(max(size / ample, 0.15), 1)

    def first_walk(self) -> Walk:
        """A short one, to have an answer while the workers start."""
        return self.kind(self.spec, self.sketch, self.frames[0], np.inf, self.run.rng(0), self.run.clock, 0)

    def job(self, index: int) -> Callable[[], tuple[int, WalkResult]]:
        rng = self.run.rng(1, index)
        idle = sorted((key for key in self.entries if key not in self.busy), key=self._priority)
        origin, start = -1, self._next_frame(rng, idle)
        if self.winner is not None:
            start, self.winner = self._freed(self.winner, self.spec.array.excitation, rng), None
        elif idle and self.run.best is not None and rng.random() < 0.5 / (1 + self.entries[idle[0]].idle_walks):
            origin = idle[min(int(rng.exponential(1.2)), len(idle) - 1)]
            self.busy.add(origin)
            start = self._resumed(self.entries[origin].lead.state, rng)
        else:
            self.restarts += 1
        current = [
            entry.lead for entry in self.entries.values() if self.spec.minimizes or entry.lead.target == self.record
        ]
        bar = min((lead.promise for lead in current if self.run.best is not None), default=np.inf)
        walk = self.kind(self.spec, self.sketch, start, self.record, rng, self.run.clock, self.budget, bar)
        return partial(_walk_from, origin, walk)

    def _next_frame(self, rng: np.random.Generator, ranked: list[int]) -> Frame | Arrangement:
        """Each frame in turn; once all have been tried, mostly those that have done well."""
        if self.restarts >= len(self.frames) and ranked and rng.random() < 0.6:
            frame = self.entries[ranked[min(int(rng.exponential(2)), len(ranked) - 1)]].lead.state.frame
            if frame in self.frames:
                return frame
        return self.frames[(self.restarts + 1) % len(self.frames)]

    def _resumed(self, state: Arrangement, rng: np.random.Generator) -> Arrangement:
        """At times without its symmetry, or its restriction to real weights."""
        if rng.random() < (0.35 if state.frame.order == 1 else 0.6):
            return self._freed(state, self.spec.array.excitation if rng.random() < 0.5 else state.frame.excitation, rng)
        return state

    def _freed(self, state: Arrangement, excitation: str, rng: np.random.Generator) -> Arrangement:
        if self.spec.modifies:
            return state
        # A symmetric array is a stationary point of the freer problem, so it needs a nudge to leave.
        freed = state.unfolded(excitation)
        nudges = rng.normal(0, 0.02, (len(freed), 4))
        nudges[:, :3] *= freed.free[:, [MOVE]] * np.isin(range(3), self.spec.array.spread)
        return replace(
            freed,
            positions=freed.positions + nudges[:, :3],
            phases=freed.phases + 4 * nudges[:, 3] * freed.free[:, PHASE],
        )

    def _priority(self, key: int) -> float:
        entry = self.entries[key]
        if self.spec.minimizes:
            return entry.lead.promise * 1.004**entry.idle_walks
        behind = min(entry.lead.target - self.record, 10) if np.isfinite(self.record) else 0
        # Freed of its symmetry, an array comes nearer by about the number of unknowns that it gains.
        return entry.lead.promise * 2.5**entry.idle_walks * 2.0**behind / entry.lead.state.frame.order

    def absorb(self, outcome: WalkResult, origin: int = -1) -> None:
        before = self.record
        self.run.offer(outcome.candidate)
        if self.record < before:
            self.winner = outcome.winner
        self.walks += 1
        self.busy.discard(origin)
        entry, parent = _Entry(outcome.lead), self.entries.get(origin)
        if parent is not None:
            gained = outcome.lead.promise < parent.lead.promise * (0.999 if self.spec.minimizes else 0.9)
            if not gained and (self.spec.minimizes or outcome.lead.target == parent.lead.target):
                parent.idle_walks += 1
                entry.idle_walks = parent.idle_walks
            if outcome.lead.state.frame == parent.lead.state.frame:
                del self.entries[origin]
        self.entries[self.walks] = entry
        for key in sorted(self.entries, key=self._priority)[_KEPT_LEADS:]:
            del self.entries[key]
