"""The best weights on a fixed support.

Every limit bounds the ratio ρ of two quantities that are linear in the weights: a field over the beam's, a weight
over the beam's field (gain), or one weight over another (dynamic range). Its excess e is |ρ| less the bound, in
units of the room that the limit leaves. Levenberg-Marquardt minimises the merit Σ max(e + inset, 0)². With a wide
inset that is a smooth measure by which to compare supports; as the inset shrinks it finds the least max e.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from sparsebeam.formulation.samples import BEAM_CEILING
from sparsebeam.methods.changes.problem import ChangeProblem, Demand
from sparsebeam.methods.run import Clock
from sparsebeam.model.numeric import Complexes, Floats, Indices, from_db
from sparsebeam.model.thresholds import LEVEL_TOLERANCE_DB

INSET = 0.2
LARGEST_SUPPORT = 1024
GRACE_SECONDS = 1.0  # past the time limit, to finish a design that is in hand
_RESERVE = float(from_db(-2 * LEVEL_TOLERANCE_DB))  # under sidelobes and nulls, for what lies between the samples
_LEEWAY = float(from_db(LEVEL_TOLERANCE_DB / 10))  # for limits that the beam itself, or a given weight, may sit on
_WEIGHT_ROOM = 0.1  # the unit of a weight's excess, as a share of its cap
_FIRM = 0.1  # the share of the inset for the peak and the weights, which start out next to their limits
_SMOOTHING = 0.01  # rounds the kink of |F| in an interferer's mean, as a share of its limit
_FAR = 5.0  # an excess from which any step would overshoot the rows that hold
_MOST_IDLE_ROWS = 200  # that hold, but enter a cautious model


class SupportLimits:
    """The ratios to bound when `support` changes. Their terms are the fields, the new weights and the others' range."""

    def __init__(self, problem: ChangeProblem, support: Indices, demand: Demand) -> None:
        self.problem, self.support, self.demand = problem, support, demand
        samples, count, fields = problem.samples, len(support), len(problem.base)
        others = problem.untouched_amplitudes(support)
        extremes = [others.max(), others.min()] if len(others) else []
        self.given = problem.taper[support]
        self.base = np.concatenate([problem.base, self.given, extremes])
        self.columns = np.concatenate([problem.columns[:, support], np.eye(count + len(extremes), count)])

        floor = samples.lower > 0
        level = np.where(samples.minimized, demand.level, np.where(floor | (samples.limit < 0), 1, demand.miss))
        upper = samples.upper * level
        reserve = np.where((upper < BEAM_CEILING) | samples.minimized, _RESERVE, _LEEWAY)
        bound = np.where(floor, samples.lower / _LEEWAY, upper * reserve)
        slope = np.where(floor, -1, 1) / (samples.scale * level)
        groups = [(np.arange(len(samples)), problem.reference[: len(samples)], bound, slope)]
        weights = fields + np.arange(count + len(extremes))
        if demand.crest < np.inf:
            groups.append(_capped(weights[: count + 1], np.array([problem.beam]), demand.crest))
        if problem.dynamic_range < np.inf and problem.excitation != "phase-only":
            groups.append(_capped(weights, weights, problem.dynamic_range))
        self.above, self.below, self.bound, self.slope = (np.concatenate(parts) for parts in zip(*groups, strict=True))
        mean_limits = [mean.upper * (demand.level if mean.minimized else demand.miss) for mean in samples.means]
        self.mean_bounds = mean_limits / problem.mean_errors * _RESERVE
        self.minimized = np.zeros(len(self.bound) + len(samples.means))
        self.minimized[: len(samples)] = samples.minimized
        self.minimized[len(self.bound) :] = [mean.minimized for mean in samples.means]
        self.pulled = self.minimized * (not demand.seeks_gain)
        if demand.seeks_gain:
            self.pulled[len(samples) : len(samples) + len(groups[1][0])] = np.log(max(demand.crest, 1)) / _WEIGHT_ROOM
        self.softness = np.ones(len(self.minimized))
        self.softness[: len(self.bound)] = _FIRM
        self.softness[: len(samples)][samples.limit >= 0] = 1


def _capped(above: Indices, below: Indices, cap: float) -> tuple[Indices, Indices, Floats, Floats]:
    tops, bottoms = np.repeat(above, len(below)), np.tile(below, len(above))
    distinct = tops != bottoms
    bound = np.full(distinct.sum(), cap * _LEEWAY)
    return tops[distinct], bottoms[distinct], bound, 1 / (_WEIGHT_ROOM * bound)


@dataclass(frozen=True, eq=False)
class NewtonModel:
    """The merit near a fit, as ‖residual + Re(rows @ change)‖², ready to be written out for any columns."""

    above: Indices
    below: Indices
    ratio: Complexes
    turn: Complexes
    radial: Floats
    tangential: Floats
    sums: Floats
    residual: Floats

    def rows(self, columns: Complexes) -> Complexes:
        turned = columns[self.below]
        turned *= -self.ratio[:, None]
        turned += columns[self.above]
        turned *= self.turn[:, None]
        parts = [turned * self.radial[:, None], turned * (-1j * self.tangential[:, None]), self.sums @ turned]
        return np.concatenate(parts)

    def products(self, columns: Complexes, left: Floats) -> tuple[Complexes, Floats, Complexes]:
        """With K = rows(columns): leftᵀ K, and Σ|K|² and ΣK² by column, without writing K out.

        Terms past the end of `columns` count as zero.
        """
        count, last = len(self.above), len(columns) - 1
        raw = columns[np.minimum(self.above, last)]
        raw[self.above > last] = 0
        shares = self.ratio * (self.below <= last)
        references = np.minimum(self.below, last)
        raw -= shares[:, None] * columns[references if len(np.unique(references)) > 1 else references[:1]]
        radial, tangential, sums = left[:count].T, left[count : 2 * count].T, left[2 * count :].T
        mixed = (radial * self.radial + sums @ self.sums - 1j * tangential * self.tangential) * self.turn
        summed = (self.sums * self.turn) @ raw
        product = mixed @ raw
        parts = raw.view(float)
        power = np.einsum("i,ij,ij->j", abs(self.turn) ** 2 * (self.radial**2 + self.tangential**2), parts, parts)
        square = (self.turn**2 * (self.radial**2 - self.tangential**2)) @ np.square(raw, out=raw)
        return product, power[::2] + power[1::2] + (abs(summed) ** 2).sum(0), square + (summed**2).sum(0)


class SupportFit:
    """A taper on a support, with the excess of each limit. What the demand seeks to lower is inset by `pull` more."""

    def __init__(self, limits: SupportLimits, taper: Complexes, inset: float = INSET, pull: float = 0.0) -> None:
        problem = limits.problem
        self.limits, self.support, self.inset, self.pull = limits, limits.support, inset, pull
        self.taper = problem.admissible(limits.support, taper)
        self.terms = limits.base + limits.columns @ (self.taper - limits.given)
        self._mean_rows, self._beam = problem.mean_rows, problem.beam
        self._sizes = sizes = abs(self.terms) + 1e-30
        self.excess = (sizes[limits.above] / sizes[limits.below] - limits.bound) * limits.slope
        self._smoothed = [
            np.hypot(sizes[rows] / (sizes[problem.beam] * bound), _SMOOTHING)
            for rows, bound in zip(problem.mean_rows, limits.mean_bounds, strict=True)
        ]
        if self._smoothed:
            means = [mean.density @ size - 1 for mean, size in zip(problem.samples.means, self._smoothed, strict=True)]
            self.excess = np.concatenate([self.excess, means])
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
        count, minimized = len(limits.bound), limits.minimized > 0
        shares = np.r_[self.excess[:count] + _RESERVE, (self.excess[count:] + 1) * _RESERVE]
        level = limits.demand.level * shares[minimized].max(initial=1e-15)
        crest = self._sizes[len(limits.problem.base) :].max() / self._sizes[self._beam]
        return Demand(float(level), float(crest), limits.demand.miss)

    def mean_fields(self, place: int) -> Complexes:
        """The fields across an interferer, over the beam's."""
        return self.terms[self._mean_rows[place]] / self.terms[self._beam]

    def on(self, support: Indices, taper: Complexes) -> "SupportFit":
        return SupportFit(SupportLimits(self.limits.problem, support, self.limits.demand), taper, self.inset, self.pull)

    def under(self, demand: Demand) -> "SupportFit":
        """The same taper against another demand, and any rows learnt since."""
        return SupportFit(SupportLimits(self.limits.problem, self.support, demand), self.taper, self.inset, self.pull)

    def with_inset(self, inset: float, pull: float = 0.0) -> "SupportFit":
        return SupportFit(self.limits, self.taper, inset, pull)

    def model(self, caution: float = 0.0) -> NewtonModel:
        """Newton's model of the merit. `caution` adds stiffness to the rows that a long step would bring into play."""
        limits, count = self.limits, len(self.limits.bound)
        chosen = self.hinge[:count] > 0
        if caution:
            idle = np.flatnonzero(~chosen & (self.excess[:count] > -1.001))
            chosen[idle[np.argsort(-self.excess[idle] / abs(limits.slope[idle]))[:_MOST_IDLE_ROWS]]] = True
        rows = np.flatnonzero(chosen)
        above, below, hinge, slope = limits.above[rows], limits.below[rows], self.hinge[rows], limits.slope[rows]
        bend = np.maximum(hinge / slope, 0) * self._sizes[below] / self._sizes[above]
        parts = [
            (
                above,
                below,
                slope * np.where(hinge > 0, 1, np.sqrt(caution)),
                abs(slope) * np.sqrt(np.clip(bend, caution * (hinge == 0), 1)),
                hinge,
            )
        ]
        gradients = []
        problem = limits.problem
        for place, (mean, size) in enumerate(zip(problem.samples.means, self._smoothed, strict=True)):
            # |F| is bounded by the parabola that touches it here, as in reweighted least squares.
            pressure, bound = self.hinge[count + place], limits.mean_bounds[place]
            if pressure or caution:
                members = problem.mean_rows[place]
                stiffness = np.sqrt(max(pressure, caution * self.inset) * mean.density / size) / bound
                level = self._sizes[members] / self._sizes[problem.beam]
                parts.append(
                    (members, problem.reference[members], stiffness, stiffness, stiffness * level * (pressure > 0))
                )
                rest = max(1 - pressure / (1 + self.excess[count + place]), 0) if pressure else caution
                gradients.append(np.sqrt(rest) * mean.density * level / (size * bound**2))
        above, below, radial, tangential, residual = (np.concatenate(part) for part in zip(*parts, strict=True))
        sums, start = np.zeros((len(gradients), len(above))), len(rows)
        for row, gradient in zip(sums, gradients, strict=True):
            row[start : start + len(gradient)] = gradient
            start += len(gradient)
        reference = self.terms[below] + 1e-30
        ratio = self.terms[above] / reference
        turn = np.exp(-1j * np.angle(ratio)) / reference
        residual = np.concatenate([residual, np.zeros(len(above) + len(sums))])
        return NewtonModel(above, below, ratio, turn, radial, tangential, sums, residual)

    @cached_property
    def _tangent(self) -> Complexes | None:
        """The one way in which each weight may move; None when it is free in the plane."""
        problem = self.limits.problem
        if problem.excitation == "phase-only":
            return 1j * self.taper
        return np.ones(len(self.taper)) if problem.is_real else None

    def jacobian(self, rows: Complexes, residual: Floats) -> Floats:
        """Derivatives by the real unknowns: one per weight, or its real and imaginary parts in turn."""
        if self._tangent is None:
            return np.ascontiguousarray(rows.conj()).view(float)
        jacobian = (rows * self._tangent).real
        if self.limits.problem.excitation == "positive":
            jacobian = jacobian * ((self.taper.real > 0) | (residual @ jacobian < 0))
        return jacobian

    def stepped(self, step: Floats) -> Complexes:
        """The taper after a step in the real unknowns."""
        if self._tangent is None:
            return self.taper + np.ascontiguousarray(step).view(complex)
        return self.taper + step * self._tangent

    def relaxed(self, steps: int = 12, tolerance: float = 0.01, until_holds: bool = False) -> "SupportFit":
        """The fit of least merit on this support. From starts so near it, `levenberg.minimise` is slower."""
        fit, damping, caution = self, 1e-3, float(self.hinge.max(initial=0) > _FAR)
        for _ in range(steps if len(self.support) else 0):
            if not fit.merit or (until_holds and fit.holds):
                break
            model = fit.model(caution)
            jacobian = fit.jacobian(model.rows(fit.limits.columns), model.residual)
            step = _damped_step(jacobian, model.residual, damping * fit.merit)
            for share in (1, 0.4, 0.1, 0.02, 0.002):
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
        for _ in range(8):
            fit = fit.relaxed(30, 1e-3, until_holds=True)
            if fit.holds or fit.least_excess > 0:
                break
            fit = fit.with_inset(max(-fit.least_excess, 1e-4))
        return fit

    def tightened(self, key: str, lowest: float, precision_db: float, clock: Clock) -> "SupportFit":
        """From a fit that holds, the one that meets the lowest `key` of its demand, by bisection in decibels."""
        best, stride = self, 4 * precision_db
        high, low = getattr(best.reached, key), lowest
        while high > low * from_db(precision_db) and clock.left > -GRACE_SECONDS:
            wanted = max(high * float(from_db(-stride)), np.sqrt(high * low))
            trial = best.under(replace(best.limits.demand, **{key: wanted})).with_inset(INSET).attained()
            if trial.holds:
                best, high, stride = trial, min(wanted, getattr(trial.reached, key)), 8 * stride
            else:
                low = wanted
        return best


def _damped_step(jacobian: Floats, residual: Floats, damping: float) -> Floats:
    """By the smaller of the two normal matrices."""
    if len(jacobian) < jacobian.shape[1]:
        return -np.linalg.solve(damped_gram(jacobian.T, damping), residual) @ jacobian
    return -np.linalg.solve(damped_gram(jacobian, damping), residual @ jacobian)


def damped_gram(jacobian: Floats, damping: float) -> Floats:
    gram = jacobian.T @ jacobian
    gram.flat[:: len(gram) + 1] += damping + 1e-14 * gram.diagonal().max(initial=0) + 1e-30
    return gram
