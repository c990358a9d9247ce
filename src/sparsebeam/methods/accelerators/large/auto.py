"""`auto` for large arrays: the fewest elements or the lowest sidelobes, in a free aperture or with free weights.

Positions and weights are continuous. The cost is Σ (excess + inset)₊² over directions on an FFT grid, plus springs
between close neighbours, so that a step costs two NUFFTs and grows with the aperture's area. Attempts start from
lattices without grating lobes and from density-tapered sunflowers. Later ones resume the most promising drafts with
fewer elements.
"""

import math

import numpy as np

from sparsebeam.field.covering import is_mirrored
from sparsebeam.formulation.excitation import Excitation
from sparsebeam.formulation.symmetry import are_whole_turns
from sparsebeam.formulation.unknowns.draft import Draft
from sparsebeam.methods.accelerators.large.attempt import (
    FINISHING_STEPS,
    MELTING_HEAT,
    USUAL_RISE,
    Attempt,
    AttemptResult,
)
from sparsebeam.methods.accelerators.large.exchange import exchange_sites
from sparsebeam.methods.accelerators.large.plans import plan_start, used_half_sizes_wl
from sparsebeam.methods.accelerators.large.problem import GridProblem
from sparsebeam.methods.accelerators.large.shared import pose_about, pose_patterns
from sparsebeam.methods.accelerators.large.starts import StartPlan
from sparsebeam.methods.overtime import has_gained
from sparsebeam.methods.run import Run
from sparsebeam.methods.sites import keeps_all_sites
from sparsebeam.methods.sizing import Sizing, sizing_of
from sparsebeam.model.arrays.layout import Layout, steering
from sparsebeam.model.basics.errors import InputError
from sparsebeam.model.several import each_pattern
from sparsebeam.model.spec import Spec

_ROOM = 1.35  # times the aperture that the mask needs: how far elements may roam at first
_ELITE = 4  # lineages that are kept to resume
_MOST_ATTEMPTS = 10  # without a time limit
_DEFAULT_SECONDS = 6.0  # of nominal steps, which sets the work without a time limit
_STEP_SECONDS, _ROW_SECONDS = 6e-4, 7e-8  # a nominal step, and what each row adds to it
_ATTEMPT_STEPS = 1500
_ANNEAL_STEPS = 600
_ANNEALS_IN_LIMIT = 20  # that share the time limit, when several lineages are followed
_LONGEST_ANNEAL_SECONDS = 60.0
_STEPS_FOR_VARIETY = 10_000  # with fewer than these in the time limit, one lineage gets them all
_MOST_LOBES_IN_VIEW = 60_000  # beyond this, weights that need a ceiling over the whole view are a last resort
_DEFAULT_ATTEMPTS = (2, 5)  # the fewest and the most without a time limit, besides failures
_LEAST_VARIED_HEAT, _LEAST_HEAT = 0.5, 1.2  # of a resumed draft, with several lineages and with one
_VARIED_OPENING, _OPENING = 6, 4  # attempts that all start afresh in a crowded aperture
_RIGID_RESTART_CHANCE, _RESTART_CHANCE = 0.75, 0.3  # that a later one does, with several lineages
_FAILURES_TO_WIDEN = 2  # before new starts go to stage 1
_VARIED_LEADER_CHANCE, _LEADER_CHANCE = 0.5, 0.9  # that the best lineage is resumed; likewise down the ranks
_WIDENING_CHANCE = 0.25  # that a resumed draft goes on to stage 1
_FREEING_CHANCE = 0.5  # that it loses its symmetry
_WIDER_ROOM = 2  # times the room, in stage 1 while nothing complies
_FINISHES_TO_START, _FINISHES_IN_RESERVE = 2, 3  # time that an attempt needs, and that an anneal leaves
_LEAST_AMPLITUDE = 1e-3  # below which a positive weight counts as held at 0
_ANNEALS_OF_ONE = 4  # that share the time limit, when one lineage is followed
_LAST_ANNEAL = 1.6  # with less than this many anneals' time to spare, one takes it all
_IDLE_ATTEMPTS = 1  # after the last that gained, besides the one under way, before a search without a limit ends
_IN_PHASE_RAD = 1e-6
_SLOW_SECONDS = 3.0
_FEWEST_ANNEAL_STEPS = 50  # fewer would only melt a draft


def large_search(run: Run) -> None:
    spec = run.spec
    if spec.modifies or spec.array.shape == "rings":
        raise InputError("the large search places or weights elements freely; use auto for changes, moves and rings")
    if spec.array.sites is not None and Excitation.of(spec) is Excitation.EQUAL:
        if not keeps_all_sites(spec):
            raise InputError("equal elements on given sites leave the large search nothing to vary; use auto")
        run.offer(Layout(spec.array.sites, steering(spec.array.sites, spec.aim)))
        return
    run.pool.warm_up()
    search = _Search(run)
    # A long attempt may take all the time that it is given, so the first shows how much must be held back.
    done = int(run.clock.limited and search.is_slow)
    if done and (first := search.attempt(0)) is not None:
        search.record(first())
    count, window = run.scaled(_MOST_ATTEMPTS, least=3), 1 if search.keeps_sites else 2
    for outcome in run.explore(lambda index: search.attempt(done + index), count, window):
        search.record(outcome)
    if search.chooses_sites and run.best is not None and not run.clock.expired:
        search.exchange()


def first_large_design(run: Run) -> None:
    """One attempt, in this process."""
    if (attempt := _Search(run).attempt(0)) is not None:
        run.offer(attempt().candidate)


def refit_large(run: Run, layout: Layout) -> None:
    """One attempt from this layout, in this process."""
    spec = run.spec
    tapers = [own.weights / steering(own.positions_wl, its.aim) for its, own in each_pattern(spec, layout)]
    is_in_phase = np.allclose(np.angle(tapers), 0, atol=_IN_PHASE_RAD)
    problem = pose_about(spec, layout, excitations(spec, sizing_of(spec))[0 if is_in_phase else -1])
    run.offer(Attempt(problem, problem.draft_of(layout), run.rng(3), run.clock, sheds=False)().candidate)


def excitations(spec: Spec, sizing: Sizing) -> list[Excitation]:
    """The kinds of taper to search, in order. A pencil beam is nearly always best in phase, and far cheaper so."""
    own = Excitation.of(spec)
    if own.in_phase or sizing.shaped or spec.element.site_count:
        return [own]
    return [own.unsigned, own]


class _Search:
    """Chooses each attempt from the outcomes so far.

    Stage 0 searches the first kind of taper in the aperture that the mask seems to need. Stage 1 searches the
    specification's own kind, in a wider aperture if nothing has complied yet.
    """

    def __init__(self, run: Run) -> None:
        spec = run.spec
        self._run, self._sizing, self._seconds = run, sizing_of(spec), run.clock.left
        self._excitations = excitations(spec, self._sizing)
        if spec.array.sites is not None and not Excitation.of(spec).tapered:
            self._excitations = [Excitation.PHASE_ONLY]
        self._problems: dict[int, GridProblem] = {}
        self._usual_steps = run.scaled(_ANNEAL_STEPS, _FEWEST_ANNEAL_STEPS)
        self._recorded, self._gained_at = 0, -_IDLE_ATTEMPTS
        self._elite: list[AttemptResult] = []
        self._failures, self._rise = 0, USUAL_RISE
        # Nominal, so that the work without a time limit is the same on every machine. With one, it is measured.
        self._step_seconds = _STEP_SECONDS + _ROW_SECONDS * len(self._problem(0).samples)
        self._step_seconds *= len(spec.by_pattern)
        affordable = _DEFAULT_SECONDS / (_ATTEMPT_STEPS * self._step_seconds)
        self._default_attempts = int(np.clip(affordable, *_DEFAULT_ATTEMPTS))
        self.keeps_sites = keeps_all_sites(spec)
        self.chooses_sites = spec.array.sites is not None and not self.keeps_sites and Excitation.of(spec).tapered

    def exchange(self) -> None:
        spec, leader = self._run.spec, self._elite[0]
        needs_phases = any(own.nulls or own.interferers for own in spec.by_pattern)
        exchange_sites(self._run, self._problem(needs_phases or leader.stage), leader.draft, self._step_seconds)

    def record(self, outcome: AttemptResult) -> None:
        before, self._recorded = self._run.best, self._recorded + 1
        self._run.offer(outcome.candidate)
        if before is not None and has_gained(self._run, before):
            self._gained_at = self._recorded
        if self._run.best is None:
            self._failures += 1
        self._rise = (self._rise + outcome.rise) / 2
        if self._run.clock.limited:
            self._step_seconds = outcome.step_seconds or self._step_seconds
        best_of_lineage: dict[int, AttemptResult] = {}
        for each in sorted([outcome, *self._elite], key=lambda each: each.promise):
            best_of_lineage.setdefault(each.lineage, each)
        self._elite = list(best_of_lineage.values())[:_ELITE]

    def attempt(self, index: int) -> Attempt | None:
        run, rng, best = self._run, self._run.rng(index), self._run.best
        if self._is_done(index):
            return None
        origin, stage, lineage = self._origin(index, rng)
        problem, resumed = self._problem(stage), isinstance(origin, Draft)
        steps = self._anneal_steps()
        if self._is_rigid:
            steps = min(steps, self._usual_steps) if resumed or index % 2 else 0
        # The first design comes as soon as it can, and under a time limit so does the first lean one.
        is_urgent = index == 0 or (index == 1 and run.clock.limited)
        if is_urgent or (problem.excitation.tapered and not problem.moves):
            steps = 0
        least_heat = _LEAST_VARIED_HEAT if self._is_varied else _LEAST_HEAT
        return Attempt(
            problem,
            origin,
            rng,
            run.clock,
            to_beat=math.inf if best is None else best.score,
            anneal_steps=steps,
            heat=rng.uniform(least_heat, MELTING_HEAT) if resumed else MELTING_HEAT,
            sheds=index > 0,
            rise=self._rise,
            stage=stage,
            lineage=lineage,
            is_hurried=index == 0 and self._is_slow_level,
        )

    def _origin(self, index: int, rng: np.random.Generator) -> tuple[StartPlan | Draft, int, int]:
        """A new start or a promising draft, with its stage and its lineage."""
        best, varied = self._run.best, self._is_varied
        if self.keeps_sites and index:
            origin = self._elite[0].draft if self._elite else plan_start(self._problem(1), index, 0, None, rng)
            return origin, 1, 0
        opening = self._sizing.crowded and index < (_VARIED_OPENING if varied else _OPENING)
        restart_chance = _RIGID_RESTART_CHANCE if self._is_rigid else _RESTART_CHANCE
        if best is None or opening or (varied and rng.uniform() < restart_chance):
            stage = 1 if self._failures >= _FAILURES_TO_WIDEN else 0
            count = min(self._elite[0].promise, best.score) if best else None
            return plan_start(self._problem(stage), index, 0 if best else self._failures, count, rng), stage, index
        rank = rng.geometric(_VARIED_LEADER_CHANCE if varied else _LEADER_CHANCE)
        parent = self._elite[min(rank, len(self._elite)) - 1]
        stage = 1 if rng.uniform() < _WIDENING_CHANCE and self._may_widen() else parent.stage
        return parent.draft.freed() if rng.uniform() < _FREEING_CHANCE else parent.draft, stage, parent.lineage

    @property
    def _is_slow_level(self) -> bool:
        """Whether a level is all that is asked, and a finished design would be long in coming."""
        spec = self._run.spec
        is_plain = all(
            not own.gain_floors and all(one.sense == "minimize" for one in own.limits) for own in spec.by_pattern
        )
        return spec.minimizes and is_plain and not self.keeps_sites and self.is_slow

    @property
    def is_slow(self) -> bool:
        return FINISHING_STEPS * self._step_seconds > _SLOW_SECONDS

    @property
    def _is_varied(self) -> bool:
        """Whether starts differ enough, and time is ample enough, to follow several. Sparse ones all end alike."""
        seconds = self._seconds * self._run.pool.workers
        return self._sizing.crowded and self._step_seconds * _STEPS_FOR_VARIETY < seconds < math.inf

    @property
    def _is_rigid(self) -> bool:
        """A tapered lattice gains little from annealing; another lattice is the better bet."""
        return self._sizing.crowded and self._problem(0).excitation.tapered and not self._sizing.shaped

    def _problem(self, stage: int) -> GridProblem:
        if stage not in self._problems:
            spec, half_sizes = self._run.spec, None
            if spec.array.sites is None:
                room = _ROOM * (_WIDER_ROOM if stage and self._run.best is None else 1)
                available = spec.array.half_sizes[list(spec.array.spread)]
                half_sizes = np.minimum(room * used_half_sizes_wl(spec, self._sizing), available)
            excitation = self._excitations[-1 if stage else 0]
            self._problems[stage] = pose_patterns(spec, self._sizing, excitation, half_sizes)
        return self._problems[stage]

    def _is_done(self, index: int) -> bool:
        run = self._run
        if self.keeps_sites and Excitation.of(run.spec).tapered:
            return index >= len(self._excitations) or (index > 0 and self._positive_is_best())
        if run.best is None:
            return False
        if run.best.score == 1 and not run.spec.seeks_level:
            return True
        if self.chooses_sites:  # exchanges take over after the fresh starts
            return index >= max(self._failures + 2, _OPENING * self._sizing.crowded)
        if run.clock.limited:  # the first design is hurried or generous, so even a little time betters it
            return index > 1 and run.clock.left < _FINISHES_TO_START * FINISHING_STEPS * self._step_seconds
        return index >= max(self._default_attempts + self._failures, self._gained_at + _IDLE_ATTEMPTS + 1)

    def _positive_is_best(self) -> bool:
        """Weights on fixed sites have one minimum. Under a mirrored mask it is real, and none of these is held at 0."""
        spec, best = self._run.spec, self._run.best
        if best is None or spec.patterns or spec.nulls or spec.interferers or not is_mirrored(spec):
            return False
        return are_whole_turns(spec.limits) and best.layout.amplitudes.min() > _LEAST_AMPLITUDE

    def _may_widen(self) -> bool:
        return len(self._excitations) > 1 and np.prod(4 * self._problem(0).half_sizes_wl) < _MOST_LOBES_IN_VIEW

    def _anneal_steps(self) -> int:
        """Long anneals beat many short ones, as far as time allows."""
        clock = self._run.clock
        if not clock.limited or self._run.best is None:
            return self._usual_steps
        spare = clock.left - _FINISHES_IN_RESERVE * FINISHING_STEPS * self._step_seconds
        wanted = min(
            self._seconds / (_ANNEALS_IN_LIMIT if self._is_varied else _ANNEALS_OF_ONE), _LONGEST_ANNEAL_SECONDS
        )
        steps = int((spare if spare < _LAST_ANNEAL * wanted else wanted) / self._step_seconds)
        return steps if steps >= _FEWEST_ANNEAL_STEPS else 0
