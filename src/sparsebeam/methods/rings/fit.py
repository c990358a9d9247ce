"""Move, turn and feed rings of given counts until their true pattern meets the limits."""

from dataclasses import dataclass, replace
from itertools import compress
from typing import Literal

import numpy as np

from sparsebeam.analysis.verifier import violations
from sparsebeam.field.rings import RingPattern, Rings, ring_slopes
from sparsebeam.formulation.samples import Samples
from sparsebeam.methods.rings.sector import Sector, sector_of
from sparsebeam.methods.rings.spacing import crowding, least_radii_wl
from sparsebeam.methods.run import Candidate, Clock
from sparsebeam.model.numeric import Complexes, Flags, Floats, direction_from_uv, from_db, to_db
from sparsebeam.model.points import Points
from sparsebeam.model.spec import Spec
from sparsebeam.solvers.linear_hinges import hinge_step

Feed = Literal["equal", "positive", "real", "phase-only", "complex"]

_INSET = 0.012  # a search aims this share of each band inside it, to allow for peaks between samples
_FINAL_INSET = 0.005
_ARRIVED = 2 / 3  # a fit has arrived when no residual is larger than this share of the inset
_RESIDUAL_PER_WL = 2.0  # of a shortfall in spacing
_WEAKEST = 1e-3  # amplitude, where no dynamic range is given
_NEAR = 0.15  # hinges this close to opening enter the linear model
_MOST_ROWS = 1200  # of the linear model
_MOST_STEPS = 150
_PATIENCE = 6  # a fit has stalled when this many steps leave more than _STALLED of its cost
_STALLED = 0.85
_ROUNDS = 12  # of taking in the dense rows that are broken
_LOWEST_LEVEL = 1e-5  # single precision reaches no deeper


@dataclass(frozen=True, eq=False)
class Fitted:
    """The `worst` residual and the sum of their squares. `level` is the highest over any regions to minimise."""

    rings: Rings
    met: bool
    worst: float
    cost: float
    level: float

    @property
    def score(self) -> float:
        """What the goal minimises."""
        return self.level or self.rings.total


class _Hinges:
    """The residuals of some rows: how far past its inset bound each level is, as a share of its band."""

    def __init__(self, spec: Spec, samples: Samples, inset: float) -> None:
        self.samples, self.pattern = samples, RingPattern(samples.rows.wave[:, :2] - spec.aim[:2])
        self.beams = RingPattern(samples.beams.wave[:, :2] - spec.aim[:2])
        self.sign = np.where(samples.lower > 0, -1.0, 1.0)
        bound = samples.bound
        inside = bound - self.sign * inset * samples.scale
        # The reference is at 1 whatever is done, so no bound is moved past it.
        self.bound = np.where((self.sign * (bound - 1) > -1e-9) & (self.sign * (inside - 1) < 0), 1.0, inside)
        self.bound[samples.minimized] = bound[samples.minimized]
        self.scale = samples.scale
        self.beam_gain = 1.0

    def pin(self, spec: Spec, rings: Rings) -> None:
        """Without a beam, take the present peak as the reference. The ceiling then keeps it the peak."""
        waves = np.r_[[[0.0, 0.0]], self.pattern.waves]
        directions = direction_from_uv(*(waves / spec.band_ratios[1]).T)
        gains = abs(spec.element.field(directions)) * np.isfinite(spec.ceiling.patch.locate(directions))
        peak = np.argmax(gains * abs(np.r_[rings.weights.sum(), self.pattern(rings)]))
        self.beams, self.beam_gain = RingPattern(waves[peak, None]), max(float(gains[peak]), 1e-9)

    def measure(self, rings: Rings, level: float) -> "_State":
        fields, references = self.pattern(rings), self.beams.by_elements(rings) + 1e-30
        ratios = abs(fields) / (self.beam_gain * abs(references))[self.samples.beam]
        factor = np.where(self.samples.minimized, level, 1.0)
        residuals = self.sign * (ratios / factor - self.bound) / self.scale
        return _State(rings, fields, references, ratios, factor, residuals)


@dataclass(frozen=True, eq=False)
class _State:
    rings: Rings
    fields: Complexes
    references: Complexes
    ratios: Floats
    factor: Floats
    residuals: Floats


class RingFit:
    """Levenberg-Marquardt on hinge residuals, over the radius, rotation and feed of every ring.

    The pattern is fitted on coarse samples of one sector of its symmetry. Dense samples join where they are
    broken, and last the verifier's own worst directions. `work` counts the effort in units of about a second,
    and is the same on every machine.
    """

    def __init__(self, spec: Spec, feed: Feed, radius_wl: float, clock: Clock, inset: float = _INSET) -> None:
        self.spec, self.feed, self.radius_wl, self.clock = spec, feed, radius_wl, clock
        self.inset, self.slack = inset, _ARRIVED * inset
        range_db = spec.array.max_dynamic_range_db
        self.weakest = _WEAKEST if range_db is None else float(from_db(-range_db))
        self.work = 0.0
        self._sectors: dict[int, tuple[Sector, _Hinges]] = {}

    def miss(self, rings: Rings) -> float:
        """The worst residual on the coarse rows, without fitting."""
        sector = self._sector(rings)[0]
        hinges = _Hinges(sector.spec, sector.samples.take(sector.coarse), self.inset)
        return float(self._measure_all(hinges, rings, 1.0).residuals.max())

    def meet(self, rings: Rings, level: float = 1.0) -> Fitted:
        """Seek rings that meet every limit, with the regions to minimise under `level`."""
        sector, dense = self._sector(rings)
        rows, rings = sector.coarse, self._within_bounds(rings)
        for _ in range(_ROUNDS):
            fitted = self._descend(_Hinges(sector.spec, sector.samples.take(rows), self.inset), rings, level)
            rings = fitted.rings
            if not fitted.met:
                break
            state = self._measure_all(dense, rings, level)
            fitted = self._summary(dense, state)
            if fitted.met:
                break
            rows = rows | (state.residuals > -2 * self.slack)
        return fitted

    def minimise(self, rings: Rings, level: float) -> Fitted:
        """Lower `level` until it is out of reach, then raise it until it can be met."""
        sector, dense = self._sector(rings)
        rows, rings = sector.coarse, self._within_bounds(rings)
        reached, rising = None, False
        for _ in range(2 * _ROUNDS):
            descended = self._descend(_Hinges(sector.spec, sector.samples.take(rows), self.inset), rings, level)
            rings = descended.rings
            state = self._measure_all(dense, rings, level)
            fitted = self._summary(dense, state)
            reached = fitted if fitted.met and (reached is None or fitted.level < reached.level) else reached
            if (fitted.met and (rising or fitted.level < _LOWEST_LEVEL)) or self.clock.expired:
                break
            excess = state.residuals[rows & dense.samples.minimized & (state.residuals > 0)]
            rising |= not descended.met
            rows = rows | (state.residuals > max(state.residuals[rows].max() / 2, 0) - 2 * self.slack)
            if fitted.met:
                level = fitted.level / 1.3
            elif not descended.met:  # Newton's step towards the level at which the residuals vanish
                level *= 1 + self.slack / 4 + (min(descended.cost / excess.sum(), 0.3) if len(excess) else 0)
        return reached or fitted

    def polished(self, fitted: Fitted) -> Fitted:
        """Fit again until the limits hold on the peaks between the samples too."""
        sector, dense = self._sector(fitted.rings)
        for _ in range(_ROUNDS // 2):
            rings, level = fitted.rings, fitted.level * (1 + self.slack) or 1.0
            residuals = self._measure_all(dense, rings, level).residuals
            self._keep(replace(sector, coarse=sector.coarse | (residuals > -self.inset)).around_peaks(residuals))
            finer = self._sector(rings)[1]
            fitted = self._summary(finer, self._measure_all(finer, rings, level))
            if not fitted.met:
                fitted = self.minimise(rings, level) if self.spec.minimizes else self.meet(rings)
            self._sectors[sector.repeats] = sector, dense
            if not fitted.met or fitted.rings is rings:
                break
        return fitted

    def learn(self, rings: Rings, found: list[Points]) -> None:
        """Fit to these points too from now on."""
        self._keep(self._sector(rings)[0].including(found))

    def _sector(self, rings: Rings) -> tuple[Sector, _Hinges]:
        # Real weights give equal levels on opposite sides of the beam.
        repeats = rings.symmetry if self.feed in ("complex", "phase-only") else int(np.lcm(rings.symmetry, 2))
        if repeats not in self._sectors:
            self._keep(sector_of(self.spec, self.radius_wl, repeats, self.feed in ("equal", "positive")))
            self.work += 2e-6 * len(self._sectors[repeats][0].samples)
        return self._sectors[repeats]

    def _keep(self, sector: Sector) -> None:
        self._sectors[sector.repeats] = sector, _Hinges(sector.spec, sector.samples, self.inset)

    def _measure(self, hinges: _Hinges, rings: Rings, level: float) -> _State:
        self.work += 4e-4 + len(hinges.samples) * min(2.5e-9 * rings.total, 6e-7)
        return hinges.measure(rings, level)

    def _measure_all(self, hinges: _Hinges, rings: Rings, level: float) -> _State:
        if not len(hinges.samples.beams):
            hinges.pin(self.spec, rings)
        return self._measure(hinges, rings, level)

    def _summary(self, hinges: _Hinges, state: _State) -> Fitted:
        shortfalls = crowding(state.rings, self.spec.min_spacing_wl, self.slack / _RESIDUAL_PER_WL).shortfalls_wl
        broken = np.r_[state.residuals[state.residuals > 0], _RESIDUAL_PER_WL * shortfalls + self.slack]
        level = (state.ratios / hinges.bound)[hinges.samples.minimized].max(initial=0)
        if least_radii_wl(state.rings.counts, self.spec.min_spacing_wl).max() > self.radius_wl:
            broken = np.r_[broken, 1.0]  # a ring has more elements than the aperture's rim can hold
        worst = float(broken.max(initial=0))
        return Fitted(state.rings, worst <= self.slack, worst, float(broken @ broken), float(level))

    def _descend(self, hinges: _Hinges, rings: Rings, level: float) -> Fitted:
        state = self._measure_all(hinges, rings, level)
        fitted, damping = self._summary(hinges, state), None
        costs: list[float] = []
        unit_wl = 1 / (2 * np.pi * max(np.hypot(*hinges.pattern.waves.T).max(), 1 / self.radius_wl))
        while not fitted.met and len(costs) < _MOST_STEPS and not self.clock.expired:
            costs.append(fitted.cost)
            if len(costs) > _PATIENCE and fitted.cost > _STALLED * costs[-1 - _PATIENCE]:
                break
            slopes, residuals, curvature = self._linearised(hinges, state, unit_wl)
            if damping is None:
                damping = 0.02 * float(np.sum(slopes[residuals > 0] ** 2)) / slopes.shape[1] + 1e-9
            low, high = self._room(state.rings, unit_wl)
            before = float(np.sum(np.maximum(residuals, 0) ** 2))
            for _ in range(8):
                step, after = hinge_step(slopes, residuals, curvature, damping, low, high)
                self.work += 5e-4 + 1e-10 * slopes.shape[1] ** 2 * (len(slopes) + slopes.shape[1])
                trial = self._measure(hinges, self._moved(state.rings, step, unit_wl), level)
                summary = self._summary(hinges, trial)
                delivered = (fitted.cost - summary.cost) / max(before - after, 1e-30)
                damping *= 0.3 if delivered > 0.6 else 1 if delivered > 0.25 else 2 if delivered > 0 else 5
                if delivered > 0:
                    state, fitted = trial, summary
                    break
            else:
                break
        return fitted

    @property
    def _varied(self) -> Flags:
        """Which of radius, arc, magnitude and phase are free."""
        return np.array(
            [True, True, self.feed in ("positive", "real", "complex"), self.feed in ("phase-only", "complex")]
        )

    def _linearised(self, hinges: _Hinges, state: _State, unit_wl: float) -> tuple[Floats, Floats, Floats]:
        """The slopes and residuals of the hinges that are open or nearly so, and the curvature of |F| itself."""
        rings, rows = state.rings, np.flatnonzero(state.residuals > -_NEAR)
        weights = np.ones(len(rows))
        if len(rows) > _MOST_ROWS:
            # Keep the worst rows, and let an even selection of the rest stand for all.
            order, stride = rows[np.argsort(-state.residuals[rows])], -(-2 * len(rows) // _MOST_ROWS)
            rows = np.r_[order[: _MOST_ROWS // 2], order[_MOST_ROWS // 2 :: stride]]
            weights = np.where(np.arange(len(rows)) < _MOST_ROWS // 2, 1, np.sqrt(stride))
        beams, beam = np.unique(hinges.samples.beam[rows], return_inverse=True)
        parts = ring_slopes(rings, np.r_[hinges.pattern.waves[rows], hinges.beams.waves[beams]])
        self.work += 1e-3 + len(rows) * (3e-9 * rings.total + 1e-7 * len(rings))
        by_radius, by_arc, by_amplitude = parts
        outwards = np.exp(1j * np.angle(rings.amplitudes)).astype(np.complex64)
        by_phase = 1j * by_amplitude * rings.amplitudes.astype(np.complex64)
        columns = [float(unit_wl) * by_radius, float(unit_wl) * by_arc, by_amplitude * outwards, by_phase]
        relative = np.hstack(list(compress(columns, self._varied)))
        relative /= np.r_[state.fields[rows] + 1e-12, state.references[beams]].astype(np.complex64)[:, None]
        ratios = state.ratios[rows] / state.factor[rows]
        gain = (weights * ratios / hinges.scale[rows])[:, None]
        slopes = hinges.sign[rows, None] * gain * (relative[: len(rows)].real - relative[len(rows) :].real[beam])
        over = np.flatnonzero((state.residuals[rows] > 0) & (hinges.sign[rows] > 0))
        sideways = (gain * (relative[: len(rows)].imag - relative[len(rows) :].imag[beam]))[over]
        sideways *= np.sqrt(1 - hinges.bound[rows[over]] / ratios[over])[:, None]

        near = crowding(rings, self.spec.min_spacing_wl, unit_wl / 2)
        pushes = np.zeros((len(near.shortfalls_wl), self._varied.sum(), len(rings)))
        for side, ring in enumerate(near.pairs):
            pushes[np.arange(len(ring)), :2, ring] = _RESIDUAL_PER_WL * unit_wl * near.slopes[:, side].T
        residuals = np.r_[weights * state.residuals[rows], _RESIDUAL_PER_WL * near.shortfalls_wl + self.slack]
        return np.r_[slopes, pushes.reshape(-1, slopes.shape[1])], residuals, sideways.T @ sideways

    def _radial_bounds(self, rings: Rings) -> tuple[Floats, Floats]:
        highest = np.where(rings.counts > 1, self.radius_wl, 0)
        return np.minimum(least_radii_wl(rings.counts, self.spec.min_spacing_wl), highest), highest

    def _within_bounds(self, rings: Rings) -> Rings:
        sizes = abs(rings.amplitudes) / abs(rings.amplitudes).max()
        phases = np.exp(1j * np.angle(rings.amplitudes))
        signs = np.where(phases.real < 0, -1, 1) if self.feed == "real" else 1
        amplitudes = np.clip(sizes, self.weakest if self._varied[2] else 1, 1) * (phases if self._varied[3] else signs)
        return replace(rings, radii_wl=np.clip(rings.radii_wl, *self._radial_bounds(rings)), amplitudes=amplitudes)

    def _room(self, rings: Rings, unit_wl: float) -> tuple[Floats, Floats]:
        """How far each variable may fall and rise."""
        sizes, free = abs(rings.amplitudes), np.array([[-np.inf], [np.inf]]) + np.zeros(len(rings))
        least = -1 if self.feed == "real" and self.spec.array.max_dynamic_range_db is None else self.weakest
        radial = (np.array(self._radial_bounds(rings)) - rings.radii_wl) / unit_wl
        low, high = np.stack([radial, free, np.array([least - sizes, 1 - sizes]), free], 1)[:, self._varied]
        return np.minimum(low.ravel(), 0), np.maximum(high.ravel(), 0)

    def _moved(self, rings: Rings, step: Floats, unit_wl: float) -> Rings:
        changes = np.zeros((4, len(rings)))
        changes[self._varied] = step.reshape(-1, len(rings))
        amplitudes = rings.amplitudes * (1 + changes[2] / np.maximum(abs(rings.amplitudes), 1e-30))
        return Rings(
            rings.radii_wl + unit_wl * changes[0],
            rings.counts,
            rings.rotations_rad + unit_wl * changes[1] / np.maximum(rings.radii_wl, 1e-3),
            amplitudes * np.exp(1j * changes[3]) if self._varied[3] else amplitudes,
        )


def proved(spec: Spec, feed: Feed, fitted: Fitted, clock: Clock) -> Candidate:
    """Put rings before the verifier, and fit again to whatever it finds between the samples."""
    radius_wl = min(1.05 * fitted.rings.radii_wl.max() + 0.1, spec.diameter_wl / 2)
    fit = RingFit(spec, feed, radius_wl, clock, _FINAL_INSET)
    for _ in range(_ROUNDS // 2):
        polished = fit.polished(fitted)
        fitted = polished if polished.met else fitted
        candidate = Candidate.judged(spec, fitted.rings.layout(spec.aim))
        if candidate.verdict.complies or not polished.met or clock.expired:
            break
        fit.learn(fitted.rings, violations(spec, candidate.layout, inset_db=float(to_db(1 + _FINAL_INSET))))
    return candidate
