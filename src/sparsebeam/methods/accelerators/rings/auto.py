"""The default search on rings."""

import time
from dataclasses import replace

import numpy as np

from sparsebeam.methods.accelerators.rings.families import Families
from sparsebeam.methods.accelerators.rings.fit import proved
from sparsebeam.methods.accelerators.rings.hopping import Hopper, HopResult
from sparsebeam.methods.overtime import explore_with_overtime
from sparsebeam.methods.run import Clock, Run
from sparsebeam.model.basics.errors import InputError

_JOBS = 12  # without a time limit
_WINDOW = 4
_LOBES_PER_WORK = 250  # of the pattern, for each unit of work that must pass between two proofs
_OVERTIME_SECONDS = 5.0  # for the proof of a first design
_FIRST_SHARE = 0.5  # of the time, for a job before any proof has shown how much must be held back
_COUNT_SURPLUS = 1.03  # a start's count, over the best
_FOLLOW_CHANCE = 0.75  # that a job follows a leading family
_LEADER_CHANCE = 0.45  # that it is the best one; likewise down the ranks
_RESUME_CHANCE = 0.45  # that the job resumes its rings rather than varies the family
_ELEMENTS_PER_WORK = 400  # a job gets a unit of work for each so many
_WORK = (0.5, 2.0)  # the least and the most units
_TIMED_WORK = 2  # times as much under a time limit, once there is a leader
_FALLBACK_SHARE = 0.75  # of a job's finds, the earliest, that are kept when its last fails the proof


def ring_search(run: Run) -> None:
    """The fewest elements, or the lowest sidelobes, on concentric rings.

    Radii, rotations, amplitudes, counts and the number of rings are all free, and all are fitted to the true
    two-dimensional pattern. Counts that share a factor g make the array g-fold symmetric: only a sector of the
    pattern need be fitted, and the harmonics of different rings have the same orders, so that rotations can cancel
    them. Jobs hop between local minima in families of such layouts, and the best families get the later jobs.
    """
    spec = run.spec
    if spec.array.shape != "rings":
        raise InputError('the ring search needs array.shape = "rings"; use method auto for any other array')
    if spec.array.count == 2:
        raise InputError("array.count = 2 makes no ring; give 1, or 3 or more", key=("array", "count"))
    run.pool.warm_up()
    search = _Search(run)
    for outcome in explore_with_overtime(run, search.job, run.scaled(_JOBS, least=2), _WINDOW):
        search.take(outcome)
    search.prove()


class _Search:
    """Chooses each job from the outcomes so far, and has the verifier judge the one that leads."""

    def __init__(self, run: Run) -> None:
        self.run, self.families = run, Families(run.spec)
        self.leaders: list[HopResult] = []  # the best of each family, best first
        self.proved_score = np.inf
        self.nearest_miss, self.missed_total = np.inf, 0
        self.proof_seconds, self.unproved_work = 0.0, np.inf
        # The verifier's effort grows with the number of lobes, and is held to a share of the search's.
        self.work_per_proof = (run.spec.diameter_wl * self.families.reach) ** 2 / _LOBES_PER_WORK

    def job(self, index: int) -> Hopper | None:
        run, rng, families = self.run, self.run.rng(index), self.families
        if run.best is not None and (run.clock.left < self.proof_seconds or len(run.best.layout) == 1):
            return None
        best = self.leaders[0].met[-1] if self.leaders else None
        total = run.spec.array.total_count or (
            int(_COUNT_SURPLUS * best.score) if best else self.missed_total or families.guess()
        )
        level = 1.0 if not run.spec.seeks_level else best.level if best else families.level_guess(total)
        family, resume = families.drawn(index, total, level, index >= _WINDOW and best is None, rng), None
        if index >= _WINDOW and self.leaders and rng.random() < _FOLLOW_CHANCE:
            leader = self.leaders[min(rng.geometric(_LEADER_CHANCE), len(self.leaders)) - 1]
            if rng.random() < _RESUME_CHANCE:
                family, resume = leader.family, leader.met[-1]
            else:
                family = families.varied(leader.family, total, rng)
        work = float(np.clip(total / _ELEMENTS_PER_WORK, *_WORK))
        if run.clock.limited and best:
            work *= _TIMED_WORK
        clock = run.clock.share(_FIRST_SHARE if run.closest is None else 1)
        return Hopper(run.spec, families.envelope, family, total, level, resume, work, rng, clock)

    def take(self, outcome: HopResult) -> None:
        self.unproved_work += outcome.work
        if outcome.met:
            ranked = sorted([*self.leaders, outcome], key=_score)
            self.leaders = sorted({leader.family: leader for leader in reversed(ranked)}.values(), key=_score)
        elif not self.leaders and outcome.closest is not None and outcome.closest.worst < self.nearest_miss:
            self.nearest_miss, self.missed_total = outcome.closest.worst, outcome.closest.rings.total
            self.run.offer(outcome.closest.rings.layout(self.run.spec.aim))
        if self.unproved_work >= self.work_per_proof:
            self.prove()

    def prove(self) -> None:
        """Offer the leading rings. Where the samples have misled a job, fall back on what it found before."""
        run = self.run
        while self.leaders and _score(self.leaders[0]) < self.proved_score:
            clock = Clock(run.clock.left + _OVERTIME_SECONDS) if run.best is None else run.clock.extended(np.inf)
            if run.closest is not None and clock.expired:
                return
            leader, started = self.leaders[0], time.monotonic()
            found = proved(run.spec, leader.family.feed, leader.met[-1], clock)
            self.proof_seconds, self.unproved_work = time.monotonic() - started, 0.0
            if run.offer(found):
                self.proved_score = _score(leader)
                return
            earlier = leader.met[: int(len(leader.met) * _FALLBACK_SHARE)]
            fallback = [replace(leader, met=earlier)] if earlier else []
            self.leaders = sorted(self.leaders[1:] + fallback, key=_score)


def _score(outcome: HopResult) -> float:
    return outcome.met[-1].score
