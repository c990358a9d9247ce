"""From weights that hold on the samples to a design that the verifier accepts."""

from dataclasses import dataclass, replace

import numpy as np

from sparsebeam.analysis.verifier import violations
from sparsebeam.formulation.samples import Samples
from sparsebeam.methods.changes.fitting import GRACE_SECONDS, SupportFit, SupportLimits
from sparsebeam.methods.changes.problem import ChangeProblem, Demand
from sparsebeam.methods.run import Candidate, Clock
from sparsebeam.model.numeric import Complexes, Indices, from_db, to_db
from sparsebeam.model.thresholds import LEVEL_TOLERANCE_DB, LOWEST_LEVEL_DB

_ROUNDS = 16
_POLISHED_ROUNDS = 6
_STEP_DB = 0.03  # the least fall in a level, or in the gain lost, that is worth a search
DEEPEST = float(from_db(LOWEST_LEVEL_DB - 1))  # no level is sought below this


@dataclass(frozen=True, eq=False)
class JudgedSupport:
    """A judged layout, with what a search needs to go on from it."""

    candidate: Candidate
    support: Indices
    taper: Complexes
    samples: Samples

    @classmethod
    def of(cls, fit: SupportFit) -> "JudgedSupport":
        problem = fit.limits.problem
        candidate = Candidate.judged(problem.spec, problem.layout(fit.support, fit.taper))
        changed = abs(fit.taper - fit.limits.given) > 1e-12
        return cls(candidate, fit.support[changed], fit.taper[changed], problem.samples)

    @property
    def complies(self) -> bool:
        return self.candidate.verdict.complies

    @property
    def can_deepen(self) -> bool:
        level_db = self.candidate.verdict.minimized_db
        return level_db is not None and level_db > LOWEST_LEVEL_DB

    def fit(self, problem: ChangeProblem, demand: Demand) -> SupportFit:
        return SupportFit(SupportLimits(problem, self.support, demand), self.taper)

    def to_beat(self, problem: ChangeProblem) -> Demand:
        """What as many changes must meet to be better: a lower level while there is one, else less gain lost."""
        verdict = self.candidate.verdict
        if self.can_deepen:
            return replace(problem.demand, level=float(from_db((verdict.minimized_db or 0) - _STEP_DB)))
        return Demand(DEEPEST, float(from_db((verdict.gain_loss_db or 0) - _STEP_DB)), seeks_gain=True)


def better(first: JudgedSupport | None, second: JudgedSupport) -> JudgedSupport:
    return second if first is None or second.candidate.rank < first.candidate.rank else first


def _polished(fit: SupportFit, clock: Clock) -> SupportFit:
    """The deepest nulls that the support gives, where that is asked; then the least gain lost."""
    problem = fit.limits.problem
    if problem.spec.minimizes:
        fit = fit.tightened("level", DEEPEST / 1.1, _STEP_DB / 3, clock)
        if fit.reached.level > DEEPEST:
            return fit
        fit = fit.under(replace(fit.limits.demand, level=DEEPEST * 1.01))
    return fit.tightened("crest", fit.reached.crest / 1e3, _STEP_DB / 3, clock)


def settled(fit: SupportFit, clock: Clock, polish: bool = False) -> tuple[SupportFit, JudgedSupport | None]:
    """Add the directions that a fit breaks and re-fit, until the verifier accepts it or the support gives out.

    The fit comes back in any case, against its own demand and all the rows known by then.
    """
    problem, demand = fit.limits.problem, fit.limits.demand
    spec, best, grace = problem.spec, None, 0 if polish else 2 * GRACE_SECONDS
    for attempt in range(_POLISHED_ROUNDS if polish else _ROUNDS):
        if not (fit := fit.under(demand).attained()).holds or (attempt and clock.left < -grace):
            break
        if polish:
            fit = _polished(fit, clock)
        level_db = max(float(to_db(fit.reached.level)) + _STEP_DB, LOWEST_LEVEL_DB)
        points = violations(spec, problem.layout(fit.support, fit.taper), level_db, -LEVEL_TOLERANCE_DB / 5)
        if points:
            problem.learn(points)
        if not points or spec.minimizes:
            design = JudgedSupport.of(fit)
            best = better(best, design) if design.complies else best
            if not _calibrate(fit, design) and not points:
                break
    return fit.under(demand), best


def refitted(problem: ChangeProblem, support: Indices, taper: Complexes, clock: Clock) -> JudgedSupport:
    """The common repair: the best weights on a support that a method has chosen, or the closest failure."""
    fit, design = settled(SupportFit.of(problem, support, taper), clock, polish=problem.spec.minimizes)
    return design or closest_failure(fit, clock)


def closest_failure(fit: SupportFit, clock: Clock) -> JudgedSupport:
    """The weights on this support that miss the levels least while they keep to the gain and the other limits."""
    problem = fit.limits.problem
    eased = SupportFit(
        SupportLimits(problem, fit.support, replace(problem.demand, miss=1 / DEEPEST)), fit.limits.given
    ).attained()
    return JudgedSupport.of(eased.tightened("miss", 1.0, 10 * _STEP_DB, clock) if eased.holds else fit)


def _calibrate(fit: SupportFit, design: JudgedSupport) -> bool:
    """Correct the sampled means by the verifier's. True when one fell short of its limit."""
    problem = fit.limits.problem
    findings = [finding for finding in design.candidate.verdict.findings if finding.kind == "interferer"]
    for place, finding in enumerate(findings):
        sampled = problem.samples.means[place].density @ abs(fit.mean_fields(place))
        problem.mean_errors[place] = np.clip(from_db(finding.proved_db) / (sampled + 1e-30), 0.9, 2)
    return any((finding.margin_db or 0) < 0 or not finding.holds for finding in findings)
