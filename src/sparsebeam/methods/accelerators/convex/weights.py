"""The weights of a given array that give the lowest sidelobes, or the highest gain.

    minimise    t
    subject to  F(beam) = 1,    |F| ≤ t in the regions to minimise,    |F| ≤ M_up in the others

is a cone program (H. Lebret and S. Boyd, "Antenna array pattern synthesis via convex optimization", IEEE Trans.
Signal Processing 45(3), 1997). It is solved on samples, to which the verifier adds the directions that are still
too high. The multipliers give a lower bound, and a verified level that reaches it is the global optimum.

A floor on gain is one more cone, and the highest gain is the least t on such a cone.

Floors on the pattern, and beams that vary over a band or a scan, are not convex. Their phases are iterated to a
local optimum.
"""

from copy import copy
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain, repeat

import numpy as np

from sparsebeam.field.pattern import field
from sparsebeam.formulation.cones import has_cones
from sparsebeam.formulation.excitation import Excitation
from sparsebeam.formulation.sampling import sample
from sparsebeam.formulation.unknowns.tapering import Tapering
from sparsebeam.methods.accelerators.convex.certificate import least_level
from sparsebeam.methods.accelerators.convex.fit import MET, ConeFit, samples_per_lobe
from sparsebeam.methods.accelerators.large.auto import first_large_design
from sparsebeam.methods.certify import Lesson, Proposal, Proposals, Scrutiny, certify
from sparsebeam.methods.run import Candidate, Clock, Run
from sparsebeam.methods.sites import tidied
from sparsebeam.model.arrays.layout import Layout
from sparsebeam.model.basics.errors import InputError
from sparsebeam.model.basics.numeric import from_db, to_db
from sparsebeam.model.basics.thresholds import LEVEL_TOLERANCE_DB, LOWEST_SOUGHT_LEVEL
from sparsebeam.model.spec import Spec
from sparsebeam.solvers.cone import Program
from sparsebeam.solvers.interior_point import Status

_MOST_UNKNOWNS = 1300  # real ones, after symmetry
_FEW_UNKNOWNS = 200  # up to which solves are quick enough for other starting phases, or a last resort
_SLOW_UNKNOWNS = 500  # beyond which the large search has a design, near the best, well before the cone program
_LAST_RESORT_SECONDS = 2.0  # past a time limit
_STARTS = ((0.0, 0.0), (0.3, 0.0), (0.6, 0.0), (0.0, 0.3), (0.0, -0.3), (0.3, 0.3))  # shift and defocus
_INSET = 4e-4  # as a share of each band
_TOLERANCE = 2e-4
_ROUGH_TOLERANCE, _TIGHTENING = 0.02, 2.0  # while the lobes' tops still move, and its divisor in each round
_FEWEST_PER_LOBE = 2.0  # first samples, where every row costs in every step; the verifier adds the tops
# The first design of rough solves: its inset from the hard limits, its gap, and how far lobes may rise between samples.
_DRAFT_INSET, _DRAFT_GAP, _DRAFT_DB = 0.1, 5e-3, 0.15
_CLOSING = 3.0  # the divisor of the gap in each later round
_GAP_DB = 0.003  # that the verifier may find above the sampled level
_MOST_STEPS = 60
_SCRUTINY = Scrutiny(
    _MOST_STEPS,
    proofs=4,
    looks_first=True,
    quick_look=True,
    as_forecast_db=_GAP_DB,
    inset_db=-_GAP_DB,
    level_gap_db=_GAP_DB,
)
_LONGEST_STRIDE, _SHORT_STRIDE = 0.02, 0.3  # of the level in one solve: the most, and one after which it is near
_MEAN_SAMPLES_PER_SIGMA = 20
# Weights are charged for the noise that they pass, N ‖w‖², which is 1 for a uniform array. The first charge leaves
# no room for superdirectivity that gains nothing; under the second, 40 dB of noise is worth 0.001 dB of level.
_RIDGE, _FAINT_RIDGE = 1e-4, 1e-8
# Once the level is settled it is held, and this charge picks the quietest weights that reach it.
_FIRM_RIDGE = 1e-3
_WORTHWHILE_NOISE_SHARE = 0.98


def is_convex(spec: Spec) -> bool:
    """Whether `convex_weights` takes this problem."""
    return spec.seeks_level and not spec.modifies and _has_convex_weights(spec, _MOST_UNKNOWNS)


def _has_convex_weights(spec: Spec, most_unknowns: int) -> bool:
    array, excitation = spec.array, Excitation.of(spec)
    if spec.given is None or spec.beam is None or not has_cones(spec):
        return False
    if array.total_count not in (None, len(spec.given)) or not excitation.tapered:
        return False
    if array.max_dynamic_range_db is not None and (not excitation.in_phase or array.max_dynamic_range_db < 0.01):
        return False
    if not excitation.phased and spec.element.site_count and spec.element.field(spec.aim[None]).imag.any():
        return False  # the beam's phase is then an unknown too
    return len(spec.given) <= 2 * most_unknowns and _feed(spec).real_unknowns <= most_unknowns


def convex_weights(run: Run) -> None:
    spec = run.spec
    if not is_convex(spec):
        raise InputError('the weights of this problem are not a cone program; use the method "auto"')
    first = _first_fit(spec)
    feed = first.feed
    starts = _STARTS if first.has_floors and feed.real_unknowns <= _FEW_UNKNOWNS else _STARTS[:1]
    for shift, defocus in starts:
        if feed.kind == "complex" or not defocus:
            fit = copy(first)
            fit.start_from(shift, defocus)
            _Descent(run, fit).offer_lowest()
        if run.clock.expired:
            break
    if run.best is None:
        run.offer(spec.given)


def feed_every_site(run: Run) -> None:
    """Offer the quietest weights that meet the limits on all the given sites, which a descent can miss."""
    if _has_convex_weights(run.spec, _FEW_UNKNOWNS):
        in_overtime = replace(run, clock=Clock(_LAST_RESORT_SECONDS)) if run.clock.limited else run
        run.offer(_Descent(in_overtime, _first_fit(run.spec), LOWEST_SOUGHT_LEVEL).lowest(_RIDGE))


def _first_fit(spec: Spec) -> ConeFit:
    feed, step = _feed(spec), None
    if spec.interferers:
        # An optimum puts its zeros on the samples of a mean, so those must be close.
        sigma = np.radians(min(source.sigma for source in spec.interferers))
        widest = np.radians(max(source.sigma for source in spec.interferers))
        step = min(max(sigma, widest / 2) / _MEAN_SAMPLES_PER_SIGMA, 1 / (8 * spec.diameter_wl + 1))
    sampled = partial(sample, spec, real_taper=feed.has_real_tapers, measure_step=step)
    if feed.real_unknowns > _FEW_UNKNOWNS:
        fit = ConeFit(spec, feed, sampled(per_lobe=_FEWEST_PER_LOBE))
        if _solves_roughly(fit):
            return fit
    return ConeFit(spec, feed, sampled(per_lobe=samples_per_lobe(spec)))


def _solves_roughly(fit: ConeFit) -> bool:
    return fit.is_minimax_on_lattice and fit.feed.real_unknowns > _FEW_UNKNOWNS


def _feed(spec: Spec) -> Tapering:
    assert spec.given is not None
    return Tapering.of(spec, spec.given.positions_wl, real=not spec.has_floors, paired=not spec.has_floors)


def _noise(spec: Spec, layout: Layout) -> float:
    """N ‖w‖² of the weights that give a beam of 1, a shared element's own field left out."""
    beam = field(spec, layout, spec.aim[None]) / (1 if spec.element.site_count else spec.element.field(spec.aim[None]))
    return len(layout) * float((layout.amplitudes**2).sum() / abs(beam[0]) ** 2)


def _reaches(found: Candidate, bound: float) -> bool:
    return found.verdict.complies and bool(found.score <= to_db(bound) + LEVEL_TOLERANCE_DB)


@dataclass
class _Descent:
    """From one set of phases to a verified design. `level` is the least on the samples."""

    run: Run
    fit: ConeFit
    level: float = 0.1
    rounds: int = 0

    @property
    def _largest_ratio(self) -> float | None:
        range_db = self.run.spec.array.max_dynamic_range_db
        return None if range_db is None else float(from_db(range_db - 1e-3))

    def offer_lowest(self) -> None:
        run, fit = self.run, self.fit
        if _solves_roughly(fit):
            self._offer_by_rough_solves()
            if run.proved_optimal or (run.clock.expired and run.closest is not None):
                return
        if fit.feed.real_unknowns > _SLOW_UNKNOWNS and run.best is None:
            first_large_design(run)
        if not fit.is_exact:
            fit.meet(_INSET, _MOST_STEPS, lambda _: run.clock.expired, self._largest_ratio)
        found = self.lowest(_RIDGE)
        if found is None:
            fit.meet(_INSET, 1, lambda _: run.clock.expired, self._largest_ratio)
            run.offer(None if fit.solution is None else tidied(run.spec, fit.layout()))
            return
        run.offer(found)
        if run.clock.expired or not fit.is_exact:
            return
        bound = self._bound()
        if not _reaches(found, bound):
            bolder = self.lowest(_FAINT_RIDGE, unless_above=float(from_db(found.score - LEVEL_TOLERANCE_DB)))
            bound = max(bound, self._bound())
            if bolder is not None and bolder.score < found.score - LEVEL_TOLERANCE_DB:
                run.offer(found := bolder)
        if found.verdict.complies and not run.clock.expired:
            run.offer(self._quietest(found.score, found))
        run.proved_optimal = run.best is not None and _reaches(run.best, bound)

    def _offer_by_rough_solves(self) -> None:
        """The level settles many rounds before the weights, whose slack lobes keep rising between the samples.

        So take the bound as soon as it has, and seek weights just above it, where they have some room.
        """
        run = self.run
        bound = self._bound() if self._drafted() and self._settled() else 0.0
        if bound and not run.clock.expired:
            run.offer(self._quietest(float(to_db(bound)) + LEVEL_TOLERANCE_DB - 2 * _GAP_DB))
            run.proved_optimal = run.best is not None and _reaches(run.best, bound)

    def _drafted(self) -> bool:
        """Offer a design that is near the optimum, from rounds that the optimum needs anyway."""
        run, fit = self.run, self.fit
        for gap in chain([_ROUGH_TOLERANCE], repeat(_DRAFT_GAP, _MOST_STEPS)):
            # At the lowest level sought only the noise is left to lower, and a rough solve is blind to that.
            if not self._solved_roughly(gap, _DRAFT_INSET) or self.level < LOWEST_SOUGHT_LEVEL * (1 + gap):
                return False
            lesson = Lesson(run.spec, fit.layout(), float(to_db(self.level)) + _DRAFT_DB, 0.0, thorough=False)
            if run.clock.expired or not lesson.points:
                break
            fit.learn(lesson)
        run.offer(tidied(run.spec, fit.layout()))
        return not run.clock.expired

    def _settled(self) -> bool:
        """Solve ever less roughly, and add the lobes' tops, until the level rests."""
        run, fit, gap = self.run, self.fit, _DRAFT_GAP
        for _ in range(_MOST_STEPS):
            # Lobes count from the least that the level may become.
            level_db, inset_db = float(to_db(self.level * (1 - gap))), -float(to_db(1 - _DRAFT_INSET))
            fit.learn(Lesson(run.spec, fit.layout(), level_db, inset_db, thorough=False))
            gap, before = max(gap / _CLOSING, _TOLERANCE), self.level
            if not self._solved_roughly(gap, _INSET) or run.clock.expired:
                break
            if gap == _TOLERANCE and abs(self.level / before - 1) < _TOLERANCE:
                return True
        return False

    def _solved_roughly(self, gap: float, inset: float) -> bool:
        while (solution := self.fit.solve_roughly(self._stride(_RIDGE, inset), gap)) is not None:
            self._reached(solution.level)
            if solution.level >= _SHORT_STRIDE or self.run.clock.expired:
                return True
        return False

    def _bound(self) -> float:
        range_db = self.run.spec.array.max_dynamic_range_db
        return least_level(self.fit, None if range_db is None else float(from_db(range_db)))

    def _quietest(self, level_db: float, found: Candidate | None = None) -> Candidate | None:
        """The weights with the most gain against noise at a level: clearly more than those `found`, or else roughly."""
        run, spec = self.run, self.run.spec
        self.level = max(float(from_db(level_db)), LOWEST_SOUGHT_LEVEL)
        noise = _noise(spec, self.fit.layout() if found is None else found.layout)

        def proposals() -> Proposals[None]:
            while True:
                program = self._program(_FIRM_RIDGE / noise, least_level=1.0)
                if found is None:
                    solution = self.fit.solve_roughly(program, _TOLERANCE)
                else:
                    solution = self.fit.solve(program, _TOLERANCE, lambda _: run.clock.expired)
                if solution is None or to_db(solution.level) > _GAP_DB:
                    return
                layout = self.fit.layout()
                if found is not None and _noise(spec, layout) > noise * _WORTHWHILE_NOISE_SHARE:
                    return
                self.fit.learn((yield Proposal(layout, None, self.level)))

        quiet = certify(spec, proposals(), _SCRUTINY, run.clock)
        return None if quiet is None else quiet[0]

    def _program(self, ridge: float, least_level: float, inset: float = _INSET) -> Program:
        """With t = 1 at the present level."""
        return replace(
            self.fit.program(inset, self.level),
            least_level=least_level,
            ridge=ridge * len(self.fit.feed.positions_wl),
            largest_ratio=self._largest_ratio,
        )

    def _stride(self, ridge: float, inset: float = _INSET) -> Program:
        """The program is well scaled only near t = 1, so a far lower level is approached in strides."""
        return self._program(ridge, max(_LONGEST_STRIDE, LOWEST_SOUGHT_LEVEL / self.level), inset)

    def _reached(self, share: float) -> None:
        """Take a solve's level, as a share of the last."""
        self.level, self.rounds = self.level * share, self.rounds + 1
        level = f", at {to_db(self.level):.2f} dB on the samples" * self.run.spec.minimizes
        self.run.doing = f"solving for the weights, round {self.rounds}{level}"
        self.run.report()

    def lowest(self, ridge: float, unless_above: float = np.inf) -> Candidate | None:
        """Solve, and add what the verifier finds, until it finds nothing. None if there is no lower solution."""
        run, fit, spec = self.run, self.fit, self.run.spec
        layout: Layout | None = None

        def stops(level: float) -> bool:
            return run.clock.expired or level * self.level > unless_above

        def proposals() -> Proposals[None]:
            nonlocal layout
            tolerance = _ROUGH_TOLERANCE if fit.is_exact and not fit.samples.requirements else _TOLERANCE
            is_near = False
            for step in range(_MOST_STEPS):
                solution = fit.solve(self._stride(ridge), tolerance, stops, is_near and fit.is_exact)
                if solution is None:
                    return
                self._reached(solution.level)
                if self.level > unless_above:
                    return
                layout = fit.layout()
                is_near = solution.level >= (_SHORT_STRIDE if fit.is_exact or 2 * step > _MOST_STEPS else 1 - MET)
                if run.clock.expired or (is_near and solution.status is Status.SOLVED):
                    fit.learn((yield Proposal(layout, None, self.level)))
                    tolerance = max(tolerance / _TIGHTENING, _TOLERANCE)

        found = certify(spec, proposals(), _SCRUTINY, run.clock)
        if found is not None or layout is None or self.level > unless_above:
            return None if found is None else found[0]
        return Candidate.judged(spec, tidied(spec, layout))
