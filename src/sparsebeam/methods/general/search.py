"""The general search: jobs of basin hopping on all workers, which restart or go on from a pool of the best minima."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from sparsebeam.formulation.unknowns.arrangement import MOVE, PHASE, Assembly
from sparsebeam.formulation.unknowns.assembling import places_of
from sparsebeam.kernels.entries import kernels
from sparsebeam.methods.general.assembler import held_counts, least_count
from sparsebeam.methods.general.families import portfolio_of
from sparsebeam.methods.general.hopping import Escape, Hopping, Minimum, Outcome, Start
from sparsebeam.methods.general.minimax import is_deep_enough
from sparsebeam.methods.general.store import Store
from sparsebeam.methods.overtime import explore_with_overtime
from sparsebeam.methods.run import Run, Threaded

# For a line and for other arrays: the terms summed in one job, and the count from which a job gets them all.
_WORK = ((1e8, 12), (4e8, 36))
_JOBS = (60, 30)  # likewise, without a time limit
_LEAST_WORK_SHARE = 0.15  # which even the smallest array gets
_POOL_SIZE = 12
_MOST_LEADING_JOBS, _LEADING_STREAM = 3, 2  # before the workers start, and their stream of random numbers
_RESUME_CHANCE, _RARE_RESUME_CHANCE = 0.5, 0.1  # where minima are trusted, and not; it falls as they bring nothing
_ESCAPE_CHANCE = 0.85  # the same with an escape, which carries a minimum further than a new start gets
_TYPICAL_RANK = 1.2  # of the minimum that is resumed, or whose family restarts
_PROVEN_FAMILY_CHANCE = 0.75
_FREEING_CHANCE = 0.5  # that a resumed minimum loses its symmetry
_PHASES_CHANCE, _RARE_PHASES_CHANCE = 0.5, 0.1  # that it then gets free phases too; and where real weights do better
_PHASES_HANDICAP = 10.0  # on the cost of free phases there
_NUDGE_WL, _NUDGE_RAD = 0.02, 0.08  # the deviations that take a freed array off its symmetry
_IDLE_LEVEL_HANDICAP, _IDLE_COST_HANDICAP = 1.004, 2.5  # on a promised level or a cost, for each job without gain
_BEHIND_HANDICAP, _MOST_BEHIND = 2.0, 10  # on a cost, for each unit that its target lies above the record
_LEVEL_GAIN, _COST_GAIN = 0.999, 0.9  # a job gains if it ends below this share of its parent's promise


def general_search(
    run: Run,
    start: Assembly | None = None,
    best: Assembly | None = None,
    effort: float = 1.0,
    escape: Escape | None = None,
) -> Assembly | None:
    """Any goal, for any assembly of states, sides and unknowns. Returns the best, or else the most promising.

    Each limit is a hinge on |F|, and Levenberg-Marquardt drives the violated ones to zero. An assembly that meets
    them loses its weakest unit and is fitted again; one that does not has units exchanged (basin hopping).
    Jobs begin at random in each family of starts, or all from `start`, and the most promising are resumed. So is
    `best`, the assembly of a design that the run already has. `effort` scales the work without a time limit.
    """
    kernels()  # here, so that the workers find them compiled
    search = _Search(run, start, escape)
    if best is None:
        search.absorb(search.first_job()())
    else:
        search.winner = search.leader = best
    jobs = effort * search.portfolio.effort * _JOBS[run.spec.aperture.line_axis is None]
    if best is None and escape is None and not run.spec.seeks_level:
        search.follow_records(min(run.scaled(jobs) - 1, _MOST_LEADING_JOBS))
    if search.is_over:
        return search.leader
    for origin, outcome in explore_with_overtime(run, search.job, run.scaled(jobs)):
        search.absorb(outcome, origin)
        if search.is_over:
            break
    return search.leader


def refit_start(run: Run, start: Assembly) -> None:
    """One short job from this assembly, in this process."""
    run.offer(_Search(run, start, None).first_job()().candidate)


def _tagged(origin: int, job: Hopping) -> tuple[int, Outcome]:
    return origin, job()


def _among_the_first(ranked: list[int], rng: np.random.Generator) -> int:
    return ranked[min(int(rng.exponential(_TYPICAL_RANK)), len(ranked) - 1)]


@dataclass
class _Entry:
    minimum: Minimum
    idle_jobs: int = 0


class _Search:
    def __init__(self, run: Run, start: Assembly | None, escape: Escape | None) -> None:
        self.run, self.spec, self.portfolio = run, run.spec, portfolio_of(run.spec)
        self.starts: list[Start] = [*self.portfolio.families] if start is None else [start]
        self._hopping = partial(Hopping, Store(self.spec), self.portfolio.suggested, escape=escape)
        self._has_escape = escape is not None
        self.pool: dict[int, _Entry] = {}
        self.busy: set[int] = set()
        self.jobs = self.restarts = 0
        self.winner: Assembly | None = None  # until a job has resumed it
        self.leader: Assembly | None = None

    @property
    def record(self) -> float:
        return np.inf if self.run.best is None else self.run.best.score

    @property
    def is_over(self) -> bool:
        return self.run.proved_optimal or is_deep_enough(self.spec, self.record)

    @property
    def favours_real(self) -> bool:
        return self.portfolio.favours_real and self.run.best is not None

    @property
    def budget(self) -> float:
        """Small arrays have few local minima, and need less."""
        work, ample = _WORK[self.spec.aperture.line_axis is None]
        size = sum(filter(None, held_counts(self.spec))) if self.spec.seeks_level else self.record
        work *= max(places.taps or 1 for places in places_of(self.spec))
        return work * math.sqrt(len(self.spec.by_pattern)) * min(max(size / ample, _LEAST_WORK_SHARE), 1)

    def first_job(self) -> Hopping:
        """A short one, to have an answer while the workers start."""
        return self._hopping(self.starts[0], np.inf, self.run.rng(0), self.run.clock, budget=0, is_first=True)

    def follow_records(self, most_jobs: int) -> None:
        """In this process: while each job builds on the record of the last, another worker would aim at an old one."""
        for index in range(most_jobs):
            if self.winner is None or self.is_over or self.run.clock.expired:
                return
            origin, outcome = self.job(index, _LEADING_STREAM)()
            self.absorb(outcome, origin)

    def job(self, index: int, stream: int = 1) -> Callable[[], tuple[int, Outcome]]:
        rng = self.run.rng(stream, index)
        idle = sorted((key for key in self.pool if key not in self.busy), key=self._priority)
        origin, start = -1, self._next_start(rng, idle)
        if self.winner is not None:
            start, self.winner = self._freed(self.winner, not self.favours_real, rng), None
        elif idle and self.run.best is not None and rng.random() < self._resume_chance(idle[0]):
            origin = _among_the_first(idle, rng)
            self.busy.add(origin)
            start = self._resumed(self.pool[origin].minimum.state, rng)
        else:
            self.restarts += 1
        minima = [entry.minimum for entry in self.pool.values() if self.run.best is not None]
        bar = min((one.promise for one in minima if self.spec.seeks_level or one.target == self.record), default=np.inf)
        hopping = self._hopping(start, self.record, rng, self.run.clock, self.budget, bar)
        return Threaded(partial(_tagged, origin, hopping))

    def absorb(self, outcome: Outcome, origin: int = -1) -> None:
        before, minimum = self.record, outcome.minimum
        self.run.offer(outcome.candidate)
        if self.record < before:
            self.winner = self.leader = outcome.winner
        self.run.proved_optimal |= not self.spec.seeks_level and self.record == least_count(self.spec)
        self.jobs += 1
        self.busy.discard(origin)
        entry, parent = _Entry(minimum), self.pool.get(origin)
        if parent is not None:
            gained = minimum.promise < parent.minimum.promise * (_LEVEL_GAIN if self.spec.seeks_level else _COST_GAIN)
            if not gained and (self.spec.seeks_level or minimum.target == parent.minimum.target):
                parent.idle_jobs += 1
                entry.idle_jobs = parent.idle_jobs
            if minimum.state.frames == parent.minimum.state.frames:
                del self.pool[origin]
        self.pool[self.jobs] = entry
        for key in sorted(self.pool, key=self._priority)[_POOL_SIZE:]:
            del self.pool[key]
        if self.run.best is None:
            self.leader = self.pool[min(self.pool, key=self._priority)].minimum.state

    def _resume_chance(self, leader: int) -> float:
        if self._has_escape:
            return _ESCAPE_CHANCE
        chance = _RESUME_CHANCE if self.portfolio.trusts_minima else _RARE_RESUME_CHANCE
        return chance / (1 + self.pool[leader].idle_jobs)

    def _next_start(self, rng: np.random.Generator, ranked: list[int]) -> Start:
        """Each family in turn; once all have been tried, mostly those that have done well."""
        all_tried = self.restarts >= len(self.starts)
        if all_tried and self.portfolio.trusts_minima and ranked and rng.random() < _PROVEN_FAMILY_CHANCE:
            frames = self.pool[_among_the_first(ranked, rng)].minimum.state.frames
            if frames in self.starts:
                return frames
        return self.starts[-1 - self.restarts % len(self.starts)]  # the most symmetric, whose jobs are quickest, first

    def _resumed(self, state: Assembly, rng: np.random.Generator) -> Assembly:
        """At times without its symmetry, or its restriction to real weights."""
        if rng.random() < _FREEING_CHANCE:
            return self._freed(
                state, rng.random() < (_RARE_PHASES_CHANCE if self.favours_real else _PHASES_CHANCE), rng
            )
        return state

    def _freed(self, state: Assembly, with_phases: bool, rng: np.random.Generator) -> Assembly:
        """A symmetric array is a stationary point of the freer problem, so it needs a nudge to leave."""
        for place, (places, side) in enumerate(zip(places_of(self.spec), state.sides, strict=True)):
            side = side.unfolded((places if with_phases else side).frame.excitations)
            moves = rng.normal(0, _NUDGE_WL, (len(side), 3)) * side.free[:, [MOVE]] * np.isin(range(3), places.axes)
            turns = rng.normal(0, _NUDGE_RAD, len(side)) * side.free[:, PHASE] * side.frame.phased
            state = state.with_side(place, replace(side, positions=side.positions + moves, phases=side.phases + turns))
        return state

    def _priority(self, key: int) -> float:
        """Lower goes first: the promise, handicapped for jobs without gain and for aiming at an older record."""
        minimum, idle_jobs = self.pool[key].minimum, self.pool[key].idle_jobs
        if self.spec.seeks_level:
            return minimum.promise * _IDLE_LEVEL_HANDICAP**idle_jobs
        behind = min(minimum.target - self.record, _MOST_BEHIND) if np.isfinite(self.record) else 0
        handicapped = minimum.promise * _IDLE_COST_HANDICAP**idle_jobs * _BEHIND_HANDICAP**behind
        handicapped *= _PHASES_HANDICAP if not minimum.state.real and self.favours_real else 1
        # Freed of its symmetry, an array comes nearer by about the number of unknowns that it gains.
        return handicapped / minimum.state.sides[0].frame.order
