"""The best weights on a fixed support.

With e the excess of each ratio, Levenberg-Marquardt minimises the merit Σ max(e + inset, 0)². With a wide inset that
is a smooth measure by which to compare supports; as the inset shrinks it finds the least max e.
"""

from functools import cached_property

import numpy as np

from sparsebeam.formulation.levels import Levels
from sparsebeam.methods.accelerators.changes.limits import RESERVE, Dial, SupportLimits
from sparsebeam.methods.accelerators.changes.newton import NewtonModel, OtherRows, damped_step
from sparsebeam.methods.accelerators.changes.problem import ChangeProblem, Demand
from sparsebeam.methods.run import Clock
from sparsebeam.model.basics.numeric import Complexes, Floats, Indices, from_db

INSET = 0.2
LARGEST_SUPPORT = 1024
GRACE_SECONDS = 1.0  # past the time limit, to finish a design that is in hand
_FAR = 5.0  # an excess from which any step would overshoot the rows that hold
_MOST_IDLE_ROWS = 100  # that hold, but enter a cautious model
_IDLE_EXCESS = -1.001  # a ceiling is never further off than its whole band
_LEAST_SHARE = 1e-8  # of a mean's own stiffness, where its rows' curvature already stands for the rest
_FIRST_DAMPING = 1e-3  # as a share of the merit
_STRIDES = (1, 0.4, 0.1, 0.02, 0.002)  # shares of a step, tried in turn
_NARROWINGS, _NARROWEST_INSET = 8, 1e-4  # of the inset, while a fit is attained
_FINE_STEPS, _FINE_TOLERANCE = 30, 1e-3
_FIRST_STRIDE, _STRIDE_GROWTH = 4, 8  # of a bisection, in units of its precision; and after each success


class SupportFit:
    """A taper on a support, with the excess of each limit. What the demand seeks to lower is inset by `pull` more."""

    def __init__(self, limits: SupportLimits, taper: Complexes, inset: float = INSET, pull: float = 0.0) -> None:
        problem = limits.problem
        self.limits, self.support, self.inset, self.pull = limits, limits.support, inset, pull
        self.taper = taper = problem.admissible(limits.support, taper)
        self.terms = limits.base + limits.columns @ (taper - limits.given)
        fields = self.terms[: limits.field_count]
        self._levels = Levels(limits.samples, fields, lambda: problem.elements(limits.support, taper))
        self._ratios = self._levels.values
        if limits.caps.size:
            above, below = abs(self.terms[limits.caps]) + 1e-30
            self._ratios = np.concatenate([self._ratios, above / below])
        self.excess = limits.bounds.excess(self._ratios)
        self.hinge = np.maximum(self.excess + inset * limits.softness + pull * limits.pulled, 0)
        self.merit = float(self.hinge @ self.hinge)

    @classmethod
    def of(cls, problem: ChangeProblem, support: Indices, taper: Complexes | None = None) -> "SupportFit":
        return cls(SupportLimits(problem, support, problem.demand), problem.taper[support] if taper is None else taper)

    @property
    def holds(self) -> bool:
        return bool(self.excess.max(initial=0) <= 0)

    @property
    def least_excess(self) -> float:
        """At the least merit the hinges are Lagrange multipliers, so no taper meets an inset above minus this."""
        return float(self.hinge @ self.excess / (self.hinge @ self.limits.softness)) if self.merit else -self.inset

    @property
    def reached(self) -> Demand:
        """The lowest level and crest that this taper meets."""
        limits = self.limits
        shares = (RESERVE * self._ratios / limits.bounds.bound)[limits.bounds.minimized]
        crest = abs(self.terms[limits.field_count :]).max() / self._levels.references[0]
        return Demand(float(limits.demand.level * shares.max(initial=1e-15)), float(crest), limits.demand.miss)

    def on(self, support: Indices, taper: Complexes) -> "SupportFit":
        return SupportFit(SupportLimits(self.limits.problem, support, self.limits.demand), taper, self.inset, self.pull)

    def under(self, demand: Demand) -> "SupportFit":
        """The same taper against another demand, and any rows learnt since."""
        return SupportFit(SupportLimits(self.limits.problem, self.support, demand), self.taper, self.inset, self.pull)

    def with_inset(self, inset: float, pull: float = 0.0) -> "SupportFit":
        return SupportFit(self.limits, self.taper, inset, pull)

    def model(self, caution: float = 0.0) -> NewtonModel:
        """Newton's model of the merit. `caution` adds stiffness to the rows that a long step would bring into play."""
        limits, bounds = self.limits, self.limits.bounds
        chosen = self.hinge > 0
        if caution:
            idle = np.flatnonzero(~chosen & (self.excess > _IDLE_EXCESS))
            chosen[idle[np.argsort(-self.excess[idle] * bounds.band[idle])[:_MOST_IDLE_ROWS]]] = True
        # A field over a beam, or a cap, is a quotient of two terms. The formulation gives the slopes of the others.
        on_beams = np.flatnonzero(chosen[: bounds.rows] & (bounds.beam[: bounds.rows] >= 0))
        caps = np.flatnonzero(chosen[len(limits.pattern) :])
        quotients = np.concatenate([on_beams, len(limits.pattern) + caps])
        chosen[quotients] = False
        terms = np.hstack([[on_beams, bounds.rows + bounds.beam[on_beams]], limits.caps[:, caps]])
        radial, tangential, _ = self._stiffness(quotients, caution)
        hinge, others = self.hinge[quotients], np.flatnonzero(chosen)
        if len(others):
            # A mean's |F| are bounded by the parabolas that touch them here, as in reweighted least squares.
            pulls = np.maximum(self.hinge[others], caution * self.inset) / bounds.band[others]
            members, bends = self._levels.bends(others, pulls)
            terms = np.hstack([terms, [members, np.full(len(members), bounds.rows)]])
            stiffness = np.sqrt(bends) * self._levels.references[0]
            radial, tangential = np.concatenate([radial, stiffness]), np.concatenate([tangential, stiffness])
            hinge = np.concatenate([hinge, 0 * bends])
        other_rows, other_residual = self._other_rows(others, caution)
        reference = self.terms[terms[1]] + 1e-30
        ratio = self.terms[terms[0]] / reference
        turn, residual = np.exp(-1j * np.angle(ratio)) / reference, np.concatenate([hinge, 0 * hinge, other_residual])
        return NewtonModel(terms[0], terms[1], ratio, turn, radial, tangential, other_rows, residual)

    def _stiffness(self, ratios: Indices, caution: float) -> tuple[Floats, Floats, Floats]:
        """What each ratio's slope along its phase and across it is multiplied by, and its hinge as a share of it."""
        bounds, hinge = self.limits.bounds, self.hinge[ratios]
        slope = bounds.sign[ratios] / bounds.band[ratios]
        bend = np.maximum(hinge / slope, 0) / (self._ratios[ratios] + 1e-30)
        radial = slope * np.where(hinge > 0, 1, np.sqrt(caution))
        return radial, abs(slope) * np.sqrt(np.clip(bend, caution * (hinge == 0), 1)), bend

    def _other_rows(self, ratios: Indices, caution: float) -> tuple[OtherRows, Floats]:
        """The model's rows for requirements and levels in dBi, and their residuals."""
        if not len(ratios):
            return lambda candidates, _: np.zeros((0, len(candidates)), complex), np.zeros(0)
        levels, (radial, tangential, bend) = self._levels, self._stiffness(ratios, caution)
        share = np.sqrt(np.where(levels.has_rows(ratios), np.maximum(1 - bend, _LEAST_SHARE), 1))
        turning = ratios[ratios < self.limits.bounds.rows]

        def rows(candidates: Indices, columns: Complexes) -> Complexes:
            unknowns = self.limits.problem.unknowns(candidates, columns)
            table = levels.slopes(ratios, unknowns) * (radial * share)[:, None]
            if not len(turning):
                return table
            return np.concatenate([table, levels.turning_slopes(turning, unknowns) * tangential[: len(turning), None]])

        return rows, np.concatenate([self.hinge[ratios] / share, np.zeros(len(turning))])

    @cached_property
    def _tangent(self) -> Complexes | None:
        """The one way in which each weight may move; None when it is free in the plane."""
        excitation = self.limits.problem.excitation
        if not excitation.tapered:
            return 1j * self.taper
        return None if excitation.phased else np.ones(len(self.taper))

    def jacobian(self, rows: Complexes, residual: Floats) -> Floats:
        """Derivatives by the real unknowns: one per weight, or its real and imaginary parts in turn."""
        if self._tangent is None:
            return np.ascontiguousarray(rows.conj()).view(float)
        jacobian = (rows * self._tangent).real
        if self.limits.problem.excitation.in_phase:
            jacobian = jacobian * ((self.taper.real > 0) | (residual @ jacobian < 0))
        return jacobian

    def stepped(self, step: Floats) -> Complexes:
        """The taper after a step in the real unknowns."""
        if self._tangent is None:
            return self.taper + np.ascontiguousarray(step).view(complex)
        return self.taper + step * self._tangent

    def relaxed(self, steps: int = 12, tolerance: float = 0.01, until_holds: bool = False) -> "SupportFit":
        """The fit of least merit on this support. From starts so near it, the general search's descent is slower."""
        fit, damping, caution = self, _FIRST_DAMPING, float(self.hinge.max(initial=0) > _FAR)
        for _ in range(steps if len(self.support) else 0):
            if not fit.merit or (until_holds and fit.holds):
                break
            model = fit.model(caution)
            jacobian = fit.jacobian(model.rows(fit.limits.columns, fit.support), model.residual)
            step = damped_step(jacobian, model.residual, damping * fit.merit)
            for share in _STRIDES:
                trial = SupportFit(fit.limits, fit.stepped(share * step), fit.inset, fit.pull)
                if trial.merit < fit.merit:
                    break
            else:
                if damping > 1:
                    break
                damping, caution = damping * 100, 1.0
                continue
            fit, gained = trial, 1 - trial.merit / fit.merit
            if gained < tolerance * share**2 * (1 - 0.9 * caution):
                break
            damping *= 0.3 if share == 1 else 1 / share
            if share < 0.4:
                caution = min(10 * caution + 0.01, 1)
            elif share == 1 and fit.hinge.max() < _FAR:
                caution = caution / 10 if caution > 1e-3 else 0.0
        return fit

    def attained(self) -> "SupportFit":
        """A fit that `holds` if this support has one; else the closest."""
        fit = self.with_inset(min(self.inset, INSET))
        for _ in range(_NARROWINGS):
            fit = fit.relaxed(_FINE_STEPS, _FINE_TOLERANCE, until_holds=True)
            if fit.holds or fit.least_excess > 0:
                break
            fit = fit.with_inset(max(-fit.least_excess, _NARROWEST_INSET))
        return fit

    def tightened(self, dial: Dial, lowest: float, precision_db: float, clock: Clock) -> "SupportFit":
        """From a fit that holds, the one that meets the lowest demand on this dial, by bisection in decibels."""
        best, stride = self, _FIRST_STRIDE * precision_db
        high, low = dial.read(best.reached), lowest
        while high > low * from_db(precision_db) and clock.left > -GRACE_SECONDS:
            wanted = max(high * float(from_db(-stride)), np.sqrt(high * low))
            trial = best.under(dial.turned(best.limits.demand, wanted)).with_inset(INSET).attained()
            if trial.holds:
                best, high, stride = trial, min(wanted, dial.read(trial.reached)), _STRIDE_GROWTH * stride
            else:
                low = wanted
        return best
