"""Carry one draft towards its limits: anneal it, relax it, take elements away, and have it proved.

The hinges start well inside the bounds, where the cost is smooth, and close in on them round by round. At a
minimum, the mean excess weighted by the hinges' pressure is a dual bound on the least worst excess nearby. It tells
early whether a draft can comply, and it is the next level to try when a level is minimised.
"""

import time
from dataclasses import replace

import numpy as np

from sparsebeam.analysis.verifier import violations
from sparsebeam.methods.large.cost import DraftCost, Extra
from sparsebeam.methods.large.field import GridField
from sparsebeam.methods.large.hinges import Hinges, Standing
from sparsebeam.methods.large.problem import Draft, GridProblem
from sparsebeam.methods.large.spacing import Spacing
from sparsebeam.methods.run import Candidate, Clock
from sparsebeam.model.numeric import Flags, Floats, from_db, to_db
from sparsebeam.model.thresholds import LEVEL_TOLERANCE_DB

ROUGH_INSET = 0.15
_FINE_INSETS = (0.07, 0.035, 0.018, 0.009, 0.004, 0.002)
_FINE_RISE = 0.12  # from the dual bound to the worst excess that is reached in the end, as a share of the inset
_FINE_ROUNDS = 4
_ROUND_STEPS = 50
_STALLED = 0.95  # a round that leaves more of its cost than this is the last
_LOWEST_LEVEL = 1e-6
_MOST_EMPHASIS = 100.0  # the weight of one limit over that of another
_MOST_SQUEEZE = 0.25  # of the spacing, for each unit of inset
_MOST_STIFFNESS = 100.0
_EXCHANGES = 3  # times that the verifier's worst directions are added
_OVERTIME_SECONDS = 3.0  # so that a draft is not lost for a hundredth of a decibel
_RESERVE = 5e-4  # of each bound, for what the rows miss of a lobe's top
_BEAM_SLACK = 4e-4  # of a ceiling on the beam itself


class Refiner:
    """`steps` counts the evaluations of the cost so far, and `level` is the estimate of a minimised level.

    `forecast` is the least worst excess that the draft which was finished last seemed able to reach.
    """

    def __init__(self, problem: GridProblem, clock: Clock, rng: np.random.Generator) -> None:
        self.problem, self.clock, self.rng = problem, clock, rng
        self.pattern, self.steps, self.level, self.forecast = GridField(problem), 0, 1.0, 0.0
        self._emphasis = np.ones(len(problem.spec.limits) + len(problem.spec.interferers) + 1)
        self._stiffness = 1.0
        self._started, self.proof_seconds = time.monotonic(), 0.0

    @property
    def step_seconds(self) -> float:
        return (time.monotonic() - self._started) / max(self.steps, 200)

    def anneal(self, draft: Draft, steps: int, heat: float) -> Draft:
        """Shake a draft out of its minimum. A `heat` of 2 melts it, and 0.5 loosens it."""
        draft = self.relax(draft, rounds=3)[0]
        cost = self._cost(draft, ROUGH_INSET)
        draft = cost.anneal(steps, heat, self.rng, self.clock)
        self.steps += len(cost.costs)
        return draft

    def relax(
        self, draft: Draft, inset: float = ROUGH_INSET, rounds: int = 8, extra: Extra | None = None
    ) -> tuple[Draft, float]:
        """Descend until progress stalls. Returns the draft and the dual bound on its worst excess."""
        self.pattern.reset()
        self.follow_level(draft, inset)
        for _ in range(rounds):
            draft, stalled = self._round(draft, inset, extra)
            if stalled or self.clock.expired:
                break
        hinges, standing = self.standing(draft, inset)
        return draft, _dual_bound(standing, hinges.inset > 0)

    def finish(
        self, draft: Draft, insets: tuple[float, ...] = _FINE_INSETS, reserve: float = _RESERVE
    ) -> tuple[Draft, bool]:
        """Close in on the bounds, with a row on every high lobe. True if the spacing holds, and rows by `reserve`."""
        minimizes, held = self.problem.spec.minimizes, None
        self.follow_level(draft, ROUGH_INSET)
        self.follow_peaks(draft, insets[0])
        for inset in insets:
            for _ in range(_FINE_ROUNDS):
                draft, stalled = self._round(draft, inset)
                hinges, standing = self.follow_peaks(draft, inset)
                self.forecast = _dual_bound(standing, hinges.inset > 0) + _FINE_RISE * inset
                legal = self._legal(draft) if standing.overshoot[~hinges.minimized].max(initial=-1) < 0.01 else None
                if legal is not None:
                    settled = standing if legal is draft else hinges.standing(self.pattern.values(legal))
                    if _holds(hinges, settled, reserve):
                        if not minimizes:
                            return legal, True
                        peak = self.level * (1 + settled.excess[hinges.minimized].max())
                        held = (peak, legal) if held is None or peak < held[0] else held
                if stalled or self.clock.expired:
                    break
            if self.clock.expired or (not minimizes and self.forecast > 0.2 * inset):
                break
        if held is None:
            return self._legal(draft) or draft, False
        self.level, draft = held
        return draft, True

    def proved(self, draft: Draft) -> Candidate:
        """The verifier's word on a finished draft, after adding the directions in which it finds fault."""
        spec = self.problem.spec
        best = candidate = self._judged(draft)
        self.clock = Clock(self.clock.left + _OVERTIME_SECONDS)
        for exchange in range(_EXCHANGES * _holds(*self.standing(draft, ROUGH_INSET), 0)):
            reached_db = candidate.verdict.minimized_db
            as_forecast = reached_db is None or from_db(reached_db) < 1.004 * self.level
            # More rows are no help to a draft that only lacks its proof.
            margins = [finding.margin_db or 0 for finding in candidate.verdict.findings]
            if (min(margins) >= -LEVEL_TOLERANCE_DB and as_forecast) or self.clock.left < 2 * self.proof_seconds:
                break
            self.pattern.add(violations(spec, candidate.layout, to_db(self.level) if spec.minimizes else None, 0.02))
            draft, holds = self.finish(draft, _FINE_INSETS[3:], _RESERVE * (2 + 2 * exchange))
            if not holds:
                break
            candidate = self._judged(draft)
            best = min(best, candidate, key=lambda each: each.rank)
        return best

    def near_fixed_limits(self, draft: Draft) -> bool:
        """Whether the limits that are not minimised seem within reach of a relaxed draft."""
        hinges, standing = self.standing(draft, ROUGH_INSET)
        return _dual_bound(standing, ~hinges.minimized) < ROUGH_INSET

    def _judged(self, draft: Draft) -> Candidate:
        started = time.monotonic()
        candidate = Candidate.judged(self.problem.spec, self.problem.layout(draft))
        self.proof_seconds = time.monotonic() - started
        return candidate

    def without(self, draft: Draft, count: int) -> Draft:
        """The draft less about `count` elements, in whole orbits: those that the pattern would miss the least."""
        values = self.pattern.values(draft)
        hinges = Hinges(self.pattern, ROUGH_INSET, self.level, self._emphasis)
        by_taper = self.pattern.gradient(draft, *hinges(values)[1:])[1]
        loss = hinges.curvatures(hinges.standing(values))[0] * abs(draft.taper) ** 2 / 2
        loss -= (by_taper * draft.taper.conj()).real
        _, orbit, sizes = np.unique(draft.orbit, return_inverse=True, return_counts=True)
        losses = np.bincount(orbit, loss) / sizes
        # Some chance keeps a batch from falling all on one spot, and lets a second try differ from the first.
        spread = np.ptp(np.quantile(losses, [0, 0.25])) * 0.2
        order = np.argsort(losses + spread * self.rng.standard_normal(len(losses)))
        dropped = np.clip(np.searchsorted(np.cumsum(sizes[order]), count, "right"), 1, len(order) - 1)
        return draft.take(~np.isin(orbit, order[:dropped]))

    def standing(self, draft: Draft, inset: float) -> tuple[Hinges, Standing]:
        hinges = Hinges(self.pattern, inset, self.level, self._emphasis)
        return hinges, hinges.standing(self.pattern.values(draft))

    def _cost(self, draft: Draft, inset: float, extra: Extra | None = None) -> DraftCost:
        hinges = Hinges(self.pattern, inset, self.level, self._emphasis)
        margin_wl = 0.02 * inset * self.problem.spec.min_spacing_wl
        return DraftCost(self.pattern, hinges, draft, margin_wl, extra, self._stiffness)

    def _round(self, draft: Draft, inset: float, extra: Extra | None = None) -> tuple[Draft, bool]:
        cost, level = self._cost(draft, inset, extra), self.level
        draft = cost.descend(_ROUND_STEPS, self.clock)
        self.steps += len(cost.costs)
        self.follow_level(draft, inset)
        rebalanced = self._rebalance(draft, inset) | self._stiffen(draft, inset)
        first, least = cost.costs[0], min(cost.costs)
        met = least < 1e-4 * inset**2
        return draft, (met or least > _STALLED * first) and self.level > level * (1 - 0.1 * inset) and not rebalanced

    def follow_level(self, draft: Draft, inset: float) -> None:
        if self.problem.spec.minimizes:
            hinges, standing = self.standing(draft, inset)
            self.level = max(self.level * (1 + _dual_bound(standing, hinges.minimized)), _LOWEST_LEVEL)

    def _rebalance(self, draft: Draft, inset: float) -> bool:
        """Give more weight to limits that stay broken while others have room. True if any gained much."""
        hinges, standing = self.standing(draft, inset)
        worst = np.full(len(self._emphasis), -np.inf)
        np.maximum.at(worst, hinges.limit[~hinges.minimized], standing.excess[~hinges.minimized])
        hinge = np.maximum(worst + inset, 0)
        typical = 0.8 * inset
        if not self.problem.spec.minimizes:  # measured against the limit that has needed the least weight
            typical = max(inset, hinge[np.where(hinge > 0, self._emphasis, np.inf).argmin()])
        before = self._emphasis
        self._emphasis = np.minimum(before * np.sqrt(np.clip(hinge / typical, 1, 3)), _MOST_EMPHASIS)
        return bool((self._emphasis > 1.2 * before).any())

    def _stiffen(self, draft: Draft, inset: float) -> bool:
        """Overlaps add up across a packed crowd, and parting it later would spoil the pattern. True if stiffened."""
        allowed_wl = _MOST_SQUEEZE * inset * self.problem.spec.min_spacing_wl
        may_stiffen = self.problem.moves and len(self.problem.axes) > 1 and self._stiffness < _MOST_STIFFNESS
        stiffens = may_stiffen and Spacing(self.problem).squeeze_wl(draft.positions) > allowed_wl > 0
        self._stiffness *= 3 if stiffens else 1
        return stiffens

    def follow_peaks(self, draft: Draft, inset: float) -> tuple[Hinges, Standing]:
        hinges, standing = self.standing(draft, inset)
        rows, near = len(self.pattern.samples), 1.5 * inset + 0.01
        above = (hinges.bound - near * hinges.band) * standing.reference
        self.pattern.follow_peaks(draft, above, standing.excess[:rows] > -near - 0.02)
        return self.standing(draft, inset)

    def _legal(self, draft: Draft) -> Draft | None:
        """The draft itself if it keeps to the spacing and the aperture; else a near one that does, if any."""
        if not self.problem.moves:
            return draft
        positions = Spacing(self.problem).separated(draft.positions)
        if positions is None:
            return None
        return draft if positions is draft.positions else replace(draft, positions=positions)


def _dual_bound(standing: Standing, among: Flags) -> float:
    pressure, excess = standing.pressure[among], standing.excess[among]
    return float(pressure @ excess / pressure.sum() if pressure.any() else excess.max(initial=-1))


def _holds(hinges: Hinges, standing: Standing, reserve: float) -> bool:
    """Ceilings on the beam itself cannot be undercut, so they use a part of the verifier's tolerance."""
    allowed: Floats = np.where(hinges.inset > 0, -reserve, _BEAM_SLACK)
    return bool((standing.overshoot <= allowed)[~hinges.minimized].all())
