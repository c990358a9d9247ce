"""Continuous rings by smooth reweighted l1, and their populations: the published method, and a start of the search."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from sparsebeam.field.rings import Rings, bessel_model
from sparsebeam.formulation.excitation import Excitation
from sparsebeam.methods.accelerators.rings.fit import Fitted, RingFit
from sparsebeam.methods.accelerators.rings.population import Population, evened
from sparsebeam.methods.accelerators.rings.sector import CIRCULAR, sector_of
from sparsebeam.methods.run import Clock
from sparsebeam.model.basics.errors import InputError
from sparsebeam.model.basics.numeric import Floats
from sparsebeam.model.spec import Spec
from sparsebeam.solvers.linear import WeightedL1

RADIAL_STEP_WL, ITERATIONS = 0.05, 41

SMOOTHING = np.array([0.1, 0.5, 0.99, 1, 0.99, 0.5, 0.1])
_ETA = 0.01  # of the largest excitation
_PRESENT = 1e-6  # of the largest excitation; a radius with less is not in use
_MOST_ENTRIES = 6e7
_LEAST_THRESHOLD, _MOST_THRESHOLD = 0.01, 1.0
_COUNT_RESOLUTION = 0.015  # populations closer than this share of their count are not told apart
_PROBES, _STARTS = 12, 3  # populations that are measured, and the best of them that are fitted
_HEADROOMS = (0.5, 0.7, 0.9)  # shares of the mask at its outer edge
_EVEN_HEADROOM = 0.3  # the least, for equal amplitudes


@dataclass(frozen=True, eq=False)
class RingProgram:
    """The data of equations 12 to 14: candidate radii, and the mask `upper` at each `w`, in rising order."""

    radius_wl: float
    radii_wl: Floats
    w: Floats
    upper: Floats
    signed: bool

    @classmethod
    def of(
        cls, spec: Spec, radial_step_wl: float = RADIAL_STEP_WL, positive: bool = False, radius_wl: float | None = None
    ) -> "RingProgram":
        """A mask that is not circular about the beam is replaced by its tightest circular envelope."""
        signed = Excitation.of(spec) in (Excitation.REAL, Excitation.COMPLEX) and not positive
        radius_wl = radius_wl or spec.diameter_wl / 2
        envelope = sector_of(spec, radius_wl, CIRCULAR, not signed)
        radii_wl, w = np.arange(0, radius_wl + 1e-9, radial_step_wl), np.hypot(*envelope.offsets.T)
        if len(radii_wl) * len(w) > _MOST_ENTRIES:
            raise InputError(
                f"smooth-l1 would need {len(radii_wl):,} radii by {len(w):,} directions; "
                "raise method.radial_step, or use method auto",
                key=("method", "radial_step"),
            )
        return cls(radius_wl, radii_wl, np.sort(w), envelope.samples.upper[np.argsort(w)], signed)


def ring_designs(
    spec: Spec, program: RingProgram, isophoric: bool, clock: Clock, iterations: int = ITERATIONS
) -> Iterator[tuple[Excitation, list[Fitted]]]:
    """For one set of continuous rings after another, its populations that fit, or else its nearest miss."""
    fits: dict[Excitation, RingFit] = {}
    for radii_wl, excitations in _continuous_rings(spec, program, iterations, isophoric, clock):
        tapered = Excitation.POSITIVE if (excitations > 0).all() else Excitation.REAL
        feed = Excitation.EQUAL if isophoric else tapered
        fit = fits.setdefault(feed, RingFit(spec, feed, program.radius_wl, clock))
        population = Population(radii_wl, excitations, program.w, program.upper, spec.min_spacing_wl)
        yield feed, _fitted_populations(population.isophoric if isophoric else population.tapered, fit)


def _continuous_rings(
    spec: Spec, program: RingProgram, iterations: int, isophoric: bool, clock: Clock
) -> Iterator[tuple[Floats, Floats]]:
    """Radii and excitations: the paper's, and then others that leave more of the mask to the harmonics."""

    def lowered(headroom: float) -> Floats:
        return program.upper * (1 - headroom * (program.w / program.w.max()) ** 2)

    for headroom in (0.0, *_HEADROOMS):
        # Opposed signs on close rings cancel in J₀ but not in their harmonics.
        attempt = replace(program, upper=lowered(headroom), signed=program.signed and headroom != _HEADROOMS[0])
        if (excitations := reweighted(attempt, iterations, clock)) is None:
            continue
        rings = clustered(program.radii_wl, excitations, spec.min_spacing_wl / 2)
        if isophoric and not clock.expired:
            upper = lowered(max(headroom, _EVEN_HEADROOM))
            if even := evened(*rings, program.w, upper, spec.min_spacing_wl, program.radius_wl):
                yield even
        yield rings


def reweighted(program: RingProgram, iterations: int, clock: Clock) -> Floats | None:
    """The excitation at each radius, once the radii in use repeat or a program fails. None if the first one does."""
    matrix = bessel_model(program.radii_wl, program.w) / program.upper[:, None]
    solver = WeightedL1(matrix, np.ones(len(program.radii_wl)), program.signed)
    weights, seen = np.ones(len(program.radii_wl)), set()
    excitations = None
    for _ in range(iterations):
        if (solved := solver.solve(weights)) is None:
            break
        excitations = solved
        support = tuple(np.flatnonzero(excitations))
        if support in seen or not support or clock.expired:
            break
        seen.add(support)
        weights = smooth_weights(excitations)
    return excitations


def smooth_weights(excitations: Floats) -> Floats:
    """Equations 15 and 16."""
    sizes, half = abs(excitations), len(SMOOTHING) // 2
    return 1 / np.maximum(np.convolve(sizes, SMOOTHING)[half:-half], _ETA * sizes.max())


def clustered(radii_wl: Floats, excitations: Floats, apart_wl: float) -> tuple[Floats, Floats]:
    """The weighted mean radius and summed excitation of each run of like sign without a gap wider than `apart_wl`."""
    used = np.flatnonzero(abs(excitations) > _PRESENT * abs(excitations).max())
    if not len(used):
        return np.zeros(1), np.ones(1)
    apart = (np.diff(used) > len(SMOOTHING) // 2) & (np.diff(radii_wl[used]) > apart_wl)
    starts = np.flatnonzero(np.r_[True, apart | (np.diff(np.sign(excitations[used])) != 0)])
    sums = np.add.reduceat(excitations[used], starts)
    return np.add.reduceat((excitations * radii_wl)[used], starts) / sums, sums / abs(sums.sum())


def _fitted_populations(populate: Callable[[float], Rings], fit: RingFit) -> list[Fitted]:
    """Search the populations that thresholds give. Those that fit, smallest first; or else the nearest miss."""
    by_total = {rings.total: rings for rings in map(populate, np.geomspace(_LEAST_THRESHOLD, _MOST_THRESHOLD, 1000))}
    totals = np.array(sorted(by_total))
    # Too few elements leave harmonics, and too many are cut by the spacing: start where the miss is least.
    probes = np.unique(totals[np.linspace(0, len(totals) - 1, _PROBES).round().astype(int)])
    tried = []
    for total in sorted(probes, key=lambda total: fit.miss(by_total[total]))[:_STARTS]:
        tried.append(fit.meet(by_total[total]))
        if tried[-1].met or fit.clock.expired:
            break
    left = totals[totals < total] if tried[-1].met else totals[:0]
    while len(left) and not fit.clock.expired:
        total = left[np.argmin(abs(left - (left[0] + 3 * left[-1]) / 4))]
        tried.append(fit.meet(by_total[total]))
        margin = _COUNT_RESOLUTION * total
        left = left[left < total - margin] if tried[-1].met else left[left > total + margin]
    met = sorted((fitted for fitted in tried if fitted.met), key=lambda fitted: fitted.score)
    return met or [min(tried, key=lambda fitted: fitted.worst)]
