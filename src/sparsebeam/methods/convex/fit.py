"""Samples as cone constraints, convex about the phases of the last solution.

A ceiling is a disc about zero. A floor is not convex, so it is held along the phase that the pattern last had
there. The stated beam is fixed at 1; any other beam of a band or a scan counts by its part along its last phase.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from sparsebeam.formulation.samples import Samples, extended
from sparsebeam.methods.convex.feed import Feed, Fields
from sparsebeam.model.layout import Layout, diameter_wl, nearest
from sparsebeam.model.numeric import Complexes, Flags, Floats, Indices
from sparsebeam.model.points import Points
from sparsebeam.model.spec import Spec
from sparsebeam.solvers.cone import Limits, Program, Solution, Sum, solve

MET = 1e-3  # a miss below this share of each band counts as none

_LEEWAY = 1e-4  # for limits that the beam itself sits on
_CLUSTER_LOBES = 0.5  # rows closer than this enter the working set one at a time
_RIDGE = 1e-5  # a faint price on the weights, so that the optimum is unique


class ConeFit:
    """One feed against one sampling, with the last solution and its working sets."""

    def __init__(self, spec: Spec, feed: Feed, samples: Samples) -> None:
        self.spec, self.feed = spec, feed
        self.solution: Solution | None = None
        self.values: Complexes
        self._peak_is_free = spec.beam is None and not samples.lower.any()
        if self._peak_is_free and len(peaks := np.flatnonzero(at_peak(spec, samples))):
            # Nothing says where the peak is, so put it far from the ceilings. A higher one would only ease them.
            waves = samples.rows.wave[:, list(spec.array.spread)]
            samples = _pinned(samples, peaks[nearest(waves[peaks], waves[samples.limit >= 0])[0].argmax()])
            samples = samples.take((samples.limit >= 0) | (samples.lower > 0))
        self._use(samples)

    def _use(self, samples: Samples) -> None:
        rows = samples.all_rows
        self.samples, self.fields, self._beam = samples, Fields(self.feed, rows), len(rows) - len(samples.beams)
        cell = _CLUSTER_LOBES / max(diameter_wl(self.feed.positions_wl), 1.0)
        self._clusters = clusters(np.c_[samples.rows.wave[:, list(self.spec.array.spread)] / cell, samples.limit])
        if self.solution is None:
            self.start_from(0.0)
        else:
            self.values = self.fields.times(self.solution.x)

    @property
    def has_floors(self) -> bool:
        return bool(self.samples.lower.any())

    @property
    def is_exact(self) -> bool:
        """Whether the program is the sampled problem itself, whatever the last phases were."""
        return not self.has_floors and len(self.samples.beams) == 1

    def layout(self) -> Layout:
        assert self.solution is not None
        return self.feed.layout(self.solution.x)

    def start_from(self, shift: float, defocus: float = 0.0) -> None:
        """Take the phases of a source off the middle, spread out as the beam is; both are shares of the aperture."""
        self.values = np.ones(self.fields.shape[0], complex)
        floors = np.flatnonzero(self.samples.lower)
        if len(floors) and (shift or defocus):
            waves, reach = self.fields.rows.wave, self.feed.offsets_wl.max(0)
            offsets = waves - (waves[floors].max(0) + waves[floors].min(0)) / 2
            width = np.maximum(abs(offsets[floors]).max(0), 1e-9)
            self.values = np.exp(2j * np.pi * (shift * waves + defocus * offsets**2 / (2 * width)) @ reach)
        if self.fields.rows.gain is not None and self.feed.kind != "complex":
            self.values *= np.exp(1j * np.angle(self.fields.rows.gain.sum(1)))

    def learn(self, points: list[Points]) -> None:
        wanted = [found for found in points if not (self._peak_is_free and found.limit is self.spec.ceiling)]
        self._use(extended(self.spec, self.samples, wanted))

    def pin_peak(self, shortfall: float) -> bool:
        """Without a beam, levels count from the peak: if that is short of 1, raise it from now on."""
        peaks = np.flatnonzero(at_peak(self.spec, self.samples))
        heights = abs(self.values[peaks]) / self.samples.upper[peaks]
        if not len(peaks) or heights.max() >= 1 - shortfall or (self.samples.lower[self.samples.limit < 0]).any():
            return False
        self._use(_pinned(self.samples, peaks[heights.argmax()]))
        return True

    def program(self, inset: float, level: float | None = None, discs: bool = False) -> Program:
        """Limits are moved in by `inset`, a share of their bands.

        Without `level`, t is the share of its band by which every limit may be missed. With it, limits are hard
        and the regions to minimise stay under t · level. `discs` holds a floor and its ceiling by one disc.
        """
        samples, count = self.samples, len(self.samples)
        floor, pinned = samples.lower > 0, (samples.lower > 0) & (samples.limit < 0)
        firm = pinned | at_peak(self.spec, samples)
        bound = self._bounds(np.where(firm | samples.minimized, 0, inset) * samples.scale)
        unit = np.where(pinned, 0.1, 1) * np.where(samples.minimized, level or 1e3, 1) * samples.scale
        slack = unit * (~firm if level is None else samples.minimized)
        bound = np.where(samples.minimized, unit, bound)

        own, beam = np.arange(count), np.minimum(self._beam + samples.beam, len(self.values) - 1)
        turns, other = np.exp(-1j * np.angle(self.values)), samples.beam > 0
        if other.any():
            unit, slack = (np.where(other, abs(self.values[beam]), 1) * part for part in (unit, slack))
        # A minimised ratio to another beam is lowered by Dinkelbach's step: t = 1 is its present level.
        constant = np.where(other, 0, np.where(floor, -bound, bound)) - slack * samples.minimized * (level is not None)
        limits = Limits.on(
            np.where(floor & other, beam, own),
            constant,
            unit=unit,
            slack=slack,
            gain=np.where(floor, bound * other, 1.0),
            lean=np.where(floor, turns[:count], bound * other * turns[beam]),
            reference=np.where(floor, own, beam),
            cluster=self._clusters,
        )
        if discs:
            limits = self._with_discs(limits, bound)
        fixed = {self._beam: complex(turns[self._beam].conj())} if self.spec.beam else {}
        return Program(self.fields, limits, self.feed.kind, fixed=fixed, sums=self._sums(inset, level))

    def _bounds(self, insets: Floats) -> Floats:
        """Each row's floor or ceiling, moved in but never past the level of the beam."""
        lower, upper = self.samples.lower, self.samples.upper
        floors = np.minimum(lower + insets, np.where(lower <= 1 + 1e-9, 1 - _LEEWAY, np.inf))
        ceilings = np.maximum(upper - insets, np.where(upper >= 1 - 1e-9, 1 + _LEEWAY, 0))
        return np.where(lower > 0, floors, ceilings)

    def _with_discs(self, limits: Limits, bound: Floats) -> Limits:
        samples = self.samples
        # A band as wide as its floor is high has no ceiling near enough to matter.
        banded = (samples.scale < samples.lower) & (samples.beam == 0)
        radius = np.where(banded, (samples.lower + samples.scale + 2 * _LEEWAY - bound) / 2, 0)
        return replace(
            limits,
            bound=np.where(banded, radius, limits.bound),
            centre=banded * (bound + radius) * limits.lean.conj(),
            gain=np.where(banded, 1.0, limits.gain),
            lean=limits.lean * ~banded,
        )

    def _sums(self, inset: float, level: float | None) -> tuple[Sum, ...]:
        sums = []
        for mean, rows in zip(self.samples.means, self.samples.mean_rows, strict=True):
            if not mean.minimized:
                sums.append(Sum(rows, mean.density, mean.upper * (1 - inset), mean.upper * (level is None)))
            elif level is not None:
                sums.append(Sum(rows, mean.density, 0.0, level))
        return tuple(sums)

    def solve(self, program: Program, tolerance: float, stop: Callable[[float], bool]) -> Solution | None:
        """Solve from the last working sets, and keep the solution. None when there is none."""
        solution = solve(program, self.solution, tolerance, stop)
        if not solution.usable or not solution.x.any():
            return None
        self.solution, self.values = solution, solution.values
        return solution

    def meet(self, inset: float, steps: int, stop: Callable[[float], bool], ratio: float | None = None) -> float:
        """The least share of their bands by which the limits are missed, in up to `steps` updates of the phases.

        `stop` is asked with each lower bound on that. `ratio` bounds the largest weight over the smallest.
        """
        miss = np.inf
        for step in range(steps):
            program = replace(self.program(inset), least_level=-0.2, ridge=_RIDGE * len(self.feed), largest_ratio=ratio)
            solution = self.solve(program, max(miss / 4, MET) if np.isfinite(miss) else MET, stop)
            if solution is None:
                break
            gained, miss = miss - solution.level, solution.level
            if miss < MET and self.pin_peak(MET):
                miss = np.inf
            elif miss < MET or self.is_exact or stop(miss) or 2 * gained * (steps - step) < miss:
                break
        return miss


def _pinned(samples: Samples, row: int) -> Samples:
    """With a floor just under this row's ceiling."""
    samples = samples.take(np.r_[np.arange(len(samples)), row])
    samples.lower[-1] = samples.scale[-1] = samples.upper[-1] * (1 - 10 * _LEEWAY)
    samples.upper[-1], samples.limit[-1] = np.inf, -1
    return samples


def samples_per_lobe(spec: Spec) -> float:
    return 8.0 if len(spec.array.spread) == 1 else 4.0


def at_peak(spec: Spec, samples: Samples) -> Flags:
    """Without a beam, the rows whose ceiling is the peak itself."""
    return ((samples.limit < 0) | (abs(samples.upper - 1) < 1e-9)) & (spec.beam is None)


def clusters(coordinates: Floats) -> Indices:
    """A label for each point, shared by those in the same unit cell."""
    cells = np.floor(coordinates).astype(int)
    cells -= cells.min(0, initial=0)
    return np.asarray(np.ravel_multi_index(tuple(cells.T), tuple(cells.max(0, initial=0) + 1)))
