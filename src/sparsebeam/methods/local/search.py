"""`auto` for small arrays: restarts and resumed walks on all workers."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from sparsebeam.formulation.excitation import Excitation
from sparsebeam.formulation.symmetry import is_circular
from sparsebeam.formulation.unknowns.arrangement import MOVE, PHASE, Arrangement, Frame
from sparsebeam.methods.local.starts import StartSizes, frames_for, prunes_shaped_line, start_sizes
from sparsebeam.methods.local.walk import Lead, Walk, WalkResult, fixed_count, least_count
from sparsebeam.methods.overtime import explore_with_overtime
from sparsebeam.methods.run import Run
from sparsebeam.model.spec import Spec

# For a line and for other arrays: the terms summed in one job, and the count from which a job gets them all.
_WORK = ((1e8, 12), (4e8, 36))
_JOBS = 24  # without a time limit
_KEPT_LEADS = 12
_LEAST_WORK_SHARE = 0.15  # of a job's work, which even the smallest array gets
_RESUME_CHANCE = 0.5  # that a job resumes a lead; it falls as the leader's walks bring nothing
_RARE_RESUME_CHANCE = 0.1  # the same, where fresh starts do better
_RESUMED_RANK = 1.2  # the typical rank of the lead that is resumed
_MANY_FRAMES, _SCOUTING_SHARE = 4, 0.2  # with more frames, the first walk in each gets this share of the work
_PROVEN_FRAME_CHANCE = 0.75  # that a restart takes the frame of a lead
_PROVEN_FRAME_RANK = 2  # the typical rank of that lead
# That a resumed lead loses its symmetry, when that is not rotational and when it is.
_FREEING_CHANCE, _ROTATIONAL_FREEING_CHANCE = 0.35, 0.6
_OWN_EXCITATION_CHANCE = 0.5  # that a freed lead also gets all the weights that the specification allows
_RARE_PHASES_CHANCE, _PHASES_HANDICAP = 0.1, 10.0  # the same where real weights do better; and on the cost of others
_NUDGE_WL = 0.02  # the deviation that takes a freed array off its symmetry
_NUDGE_RAD_PER_WL = 4  # the same nudge for phases
_IDLE_LEVEL_HANDICAP = 1.004  # on a lead's promised level, for each walk without gain
_IDLE_COST_HANDICAP = 2.5  # on its cost, likewise, when elements are counted
_BEHIND_HANDICAP = 2.0  # on its cost, for each element that its target lies above the record
_MOST_BEHIND = 10  # elements that count towards that
_LEVEL_GAIN, _COST_GAIN = 0.999, 0.9  # a walk gains if it ends below this share of its parent's promise


@dataclass
class _Entry:
    lead: Lead
    idle_walks: int = 0


def local_search(run: Run, best: Arrangement | None = None, effort: float = 1.0, kind: type[Walk] = Walk) -> None:
    """Fewest elements, or lowest sidelobes, with positions and weights as continuous unknowns.

    Each limit is a hinge on |F|, and Levenberg-Marquardt drives the violated ones to zero. An array that meets
    them loses its weakest element and is fitted again; one that does not has elements relocated (basin hopping).
    Walks start from random arrays of several symmetries, and the most promising are resumed. So is `best`, the
    arrangement of a design that the run already has.
    """
    suggested = start_sizes(run.spec)
    frames = frames_for(run.spec, suggested)
    walk_about(run, kind, suggested, fitting_count(run.spec, frames), effort, best)


def fitting_count(spec: Spec, frames: list[Frame]) -> list[Frame]:
    """The symmetries that the count allows, where that is stated."""
    count = fixed_count(spec)
    return [one for one in frames if not spec.seeks_level or (count % one.copies <= 1 and count >= one.copies)]


def walk_about(
    run: Run,
    kind: type[Walk],
    suggested: StartSizes,
    starts: Sequence[Frame | Arrangement],
    effort: float = 1.0,
    best: Arrangement | None = None,
) -> Arrangement | None:
    """Send walks of this kind to the workers, and offer what they find. Returns the best, or else the most promising.

    A start is a frame to draw an array in, or an array to go on from. `effort` scales the work without a time limit.
    """
    run.pool.warm_up()
    search = _Search(run, kind, suggested, starts)
    if best is None:
        search.absorb(search.first_walk()())
    else:
        search.winner = search.leader = best
    for origin, outcome in explore_with_overtime(run, search.job, math.ceil(effort * _JOBS)):
        search.absorb(outcome, origin)
        if run.best is not None and not run.spec.seeks_level and run.best.score == least_count(run.spec):
            run.proved_optimal = True
            break
    return search.leader


def _walk_from(origin: int, walk: Walk) -> tuple[int, WalkResult]:
    return origin, walk()


class _Search:
    def __init__(
        self, run: Run, kind: type[Walk], suggested: StartSizes, frames: Sequence[Frame | Arrangement]
    ) -> None:
        self.run, self.spec, self.kind, self.suggested, self.frames = run, run.spec, kind, suggested, frames
        self.entries: dict[int, _Entry] = {}
        self.busy: set[int] = set()
        self.trusts_leads = not prunes_shaped_line(run.spec, suggested)  # there, a near miss is seldom mended
        is_plane = not run.spec.patterns and len(run.spec.array.spread) == 2
        self.has_round_shape = is_plane and suggested.shaped and suggested.symmetric and is_circular(run.spec)
        self.walks = 0
        self.restarts = 0
        self.winner: Arrangement | None = None  # until a walk has resumed it
        self.leader: Arrangement | None = None

    @property
    def record(self) -> float:
        return np.inf if self.run.best is None else self.run.best.score

    @property
    def favours_real(self) -> bool:
        """Under a round shaped beam complex weights come nearer, take twice as long, and end up real."""
        return self.has_round_shape and not self.spec.seeks_level and self.run.best is not None

    @property
    def budget(self) -> float:
        """Small arrays have few local minima, and need less."""
        work, ample = _WORK[self.spec.aperture.line_axis is None]
        size = fixed_count(self.spec) if self.spec.seeks_level else self.record
        return work * math.sqrt(len(self.spec.by_pattern)) * min(max(size / ample, _LEAST_WORK_SHARE), 1)

    def first_walk(self) -> Walk:
        """A short one, to have an answer while the workers start."""
        rng, clock = self.run.rng(0), self.run.clock
        return self.kind(self.spec, self.suggested, self.frames[0], np.inf, rng, clock, budget=0, is_first=True)

    def job(self, index: int) -> Callable[[], tuple[int, WalkResult]]:
        rng = self.run.rng(1, index)
        idle = sorted((key for key in self.entries if key not in self.busy), key=self._priority)
        origin, start = -1, self._next_frame(rng, idle)
        if self.winner is not None:
            excitation = self.winner.frame.excitation if self.favours_real else Excitation.of(self.spec)
            start, self.winner = self._freed(self.winner, excitation, rng), None
        elif idle and self.run.best is not None and rng.random() < self._resume_chance(idle[0]):
            origin = idle[min(int(rng.exponential(_RESUMED_RANK)), len(idle) - 1)]
            self.busy.add(origin)
            start = self._resumed(self.entries[origin].lead.state, rng)
        else:
            self.restarts += 1
        current = [
            entry.lead for entry in self.entries.values() if self.spec.seeks_level or entry.lead.target == self.record
        ]
        bar = min((lead.promise for lead in current if self.run.best is not None), default=np.inf)
        is_scouting = isinstance(start, Frame) and _MANY_FRAMES < len(self.frames) >= self.restarts
        budget = self.budget * (_SCOUTING_SHARE if is_scouting else 1)
        walk = self.kind(self.spec, self.suggested, start, self.record, rng, self.run.clock, budget, bar)
        return partial(_walk_from, origin, walk)

    def _resume_chance(self, leader: int) -> float:
        return (_RESUME_CHANCE if self.trusts_leads else _RARE_RESUME_CHANCE) / (1 + self.entries[leader].idle_walks)

    def _next_frame(self, rng: np.random.Generator, ranked: list[int]) -> Frame | Arrangement:
        """Each frame in turn; once all have been tried, mostly those that have done well."""
        all_tried = self.restarts >= len(self.frames)
        if all_tried and self.trusts_leads and ranked and rng.random() < _PROVEN_FRAME_CHANCE:
            rank = min(int(rng.exponential(_PROVEN_FRAME_RANK)), len(ranked) - 1)
            frame = self.entries[ranked[rank]].lead.state.frame
            if frame in self.frames:
                return frame
        return self.frames[-1 - self.restarts % len(self.frames)]  # the most symmetric, whose walks are quickest, first

    def _resumed(self, state: Arrangement, rng: np.random.Generator) -> Arrangement:
        """At times without its symmetry, or its restriction to real weights."""
        if rng.random() < (_FREEING_CHANCE if state.frame.order == 1 else _ROTATIONAL_FREEING_CHANCE):
            chance = _RARE_PHASES_CHANCE if self.favours_real else _OWN_EXCITATION_CHANCE
            excitation = Excitation.of(self.spec) if rng.random() < chance else state.frame.excitation
            return self._freed(state, excitation, rng)
        return state

    def _freed(self, state: Arrangement, excitation: Excitation, rng: np.random.Generator) -> Arrangement:
        if self.kind.keeps_frame:
            return state
        # A symmetric array is a stationary point of the freer problem, so it needs a nudge to leave.
        freed = state.unfolded(excitation)
        nudges = rng.normal(0, _NUDGE_WL, (len(freed), 4))
        nudges[:, :3] *= freed.free[:, [MOVE]] * np.isin(range(3), self.spec.array.spread)
        return replace(
            freed,
            positions=freed.positions + nudges[:, :3],
            phases=freed.phases + _NUDGE_RAD_PER_WL * nudges[:, 3] * freed.free[:, PHASE],
        )

    def _priority(self, key: int) -> float:
        """Lower goes first: the promise, handicapped for walks without gain and for aiming at an older record."""
        entry = self.entries[key]
        if self.spec.seeks_level:
            return entry.lead.promise * _IDLE_LEVEL_HANDICAP**entry.idle_walks
        behind = min(entry.lead.target - self.record, _MOST_BEHIND) if np.isfinite(self.record) else 0
        handicapped = entry.lead.promise * _IDLE_COST_HANDICAP**entry.idle_walks * _BEHIND_HANDICAP**behind
        handicapped *= _PHASES_HANDICAP if not entry.lead.state.frame.real and self.favours_real else 1
        # Freed of its symmetry, an array comes nearer by about the number of unknowns that it gains.
        return handicapped / entry.lead.state.frame.order

    def absorb(self, outcome: WalkResult, origin: int = -1) -> None:
        before = self.record
        self.run.offer(outcome.candidate)
        if self.record < before:
            self.winner = self.leader = outcome.winner
        self.walks += 1
        self.busy.discard(origin)
        entry, parent = _Entry(outcome.lead), self.entries.get(origin)
        if parent is not None:
            gained = outcome.lead.promise < parent.lead.promise * (_LEVEL_GAIN if self.spec.seeks_level else _COST_GAIN)
            if not gained and (self.spec.seeks_level or outcome.lead.target == parent.lead.target):
                parent.idle_walks += 1
                entry.idle_walks = parent.idle_walks
            if outcome.lead.state.frame == parent.lead.state.frame:
                del self.entries[origin]
        self.entries[self.walks] = entry
        for key in sorted(self.entries, key=self._priority)[_KEPT_LEADS:]:
            del self.entries[key]
        if self.run.best is None:
            self.leader = self.entries[min(self.entries, key=self._priority)].lead.state
