"""The gains of arrays as built, trial by trial, for the Monte Carlo yield.

A built array radiates √P = √P_nominal(beam, frequency) × g. The factor g is found by quadrature for each trial at a few
beams and frequencies, and every other takes that of the nearest. Noise follows the weights as built, while full drive
is that of the nominal largest weight.
"""

from collections.abc import Callable, Iterator
from itertools import chain

import numpy as np

from sparsebeam.analysis.element_loss import element_loss_db
from sparsebeam.analysis.gain import drive_level
from sparsebeam.analysis.proof.gain_floors import gain_findings
from sparsebeam.analysis.proof.isotropic_level import isotropic_level
from sparsebeam.analysis.sphere import SphereRule
from sparsebeam.analysis.yields.built import Probes, built_magnitudes, built_weights, trial_cost
from sparsebeam.analysis.yields.built_match import built_reflections
from sparsebeam.field.pattern import field
from sparsebeam.field.state import State, extreme_states
from sparsebeam.model.arrays.layout import Layout
from sparsebeam.model.basics.numeric import Floats, from_db, to_db
from sparsebeam.model.elements.gain import GainKind, element_peak
from sparsebeam.model.spec import Spec

_RATIOS = 5  # across a band, beside the frequencies at which the nominal gains are lowest
_DEAD = 1e-15  # far above the field that is given to an array with nothing working, so that it has no gain


class BuiltGains:
    """The same arrays, in the same order, as `built_magnitudes` gives for this seed."""

    def __init__(self, spec: Spec, layout: Layout) -> None:
        self.spec, self.layout = spec, layout
        self.floors = spec.gain_floors
        worst = [State.of(spec, one) for one in gain_findings(spec, layout)]
        ratios = np.unique(np.linspace(*spec.band_ratios, _RATIOS))
        beams = spec.states.spread if self.floors else spec.aim[None]
        spread = [State(beam, ratio) for beam in beams for ratio in ratios]
        self._states = spread + worst
        self.beams = Probes.joined([self._probes(at, at.aim(spec)[None]) for at in self._states])
        needs_power = spec.uses_dbi
        anchors = [State(extreme_states(spec, 1)[0].beam, ratio) for ratio in spec.band_ratios] + worst
        distinct = {(*at.aim(spec).round(6), round(at.ratio, 6)): at for at in anchors if needs_power}
        self._anchors = np.reshape(list(distinct), (-1, 4))
        self._spheres = [self._sphere(at) for at in distinct.values()]

    def _probes(self, at: State, directions: Floats) -> Probes:
        return Probes(directions, at.waves(self.spec, directions), np.full(len(directions), at.ratio))

    def _sphere(self, at: State) -> tuple[Probes, Floats]:
        directions, shares = SphereRule.fitting(self.spec.element, self.layout.positions_wl, at.ratio).nodes()
        known = self.spec.element.covers(directions)
        return self._probes(at, directions[known]), shares[known]

    @property
    def cost_ns(self) -> float:
        """Of one trial."""
        each = sum(trial_cost(self.spec, self.layout, len(probes)) for probes, _ in self._spheres)
        return each * len(self.spec.radiators(self.layout).polarisations)

    def trials(self, count: int, seed: int) -> Iterator[Floats]:
        """For each trial, √Σ|w|², then g at each anchor, and for a realised gain ‖S a‖ / ‖a‖ at each of `beams`."""
        blocks = built_weights(self.spec, self.layout, count, seed)
        norms = chain.from_iterable(np.linalg.norm(block, axis=1) for block in blocks)
        factors: list[Iterator[float | Floats]] = [self._factors(*sphere, count, seed) for sphere in self._spheres]
        if any(floor.kind is GainKind.REALISED for floor in self.floors):
            factors.append(one[1] for one in built_reflections(self.spec, self.layout, self._states, count, seed))
        return (np.hstack(row) for row in zip(norms, *factors, strict=True))

    def _factors(self, probes: Probes, shares: Floats, count: int, seed: int) -> Iterator[float]:
        """The nominal power comes from the same nodes, so that the rule's own error cancels."""
        spec, layout, parts = self.spec, self.layout, self.spec.radiators(self.layout).polarisations
        fields = (field(spec, layout, probes.direction, probes.wave, part, probes.ratio) for part in parts)
        nominal = sum(abs(one) ** 2 @ shares for one in fields)
        for blocks in zip(*(built_magnitudes(spec, layout, probes, count, seed, part) for part in parts), strict=True):
            yield from np.sqrt(sum(block**2 @ shares for block in blocks) / (nominal + 1e-300))

    def isotropic(self, beams: Floats, ratios: Floats) -> Callable[[Floats], Floats]:
        """The function from rows of `trials` to √P (trials, M) at these beams and frequencies."""
        nearest = np.linalg.norm(np.c_[beams, ratios][:, None] - self._anchors, axis=2).argmin(1)
        nominal = isotropic_level(self.spec, self.layout).at(beams, ratios)
        return lambda rows: nominal * rows[:, 1 + nearest] + _DEAD

    def margins_db(self, fields: Floats, rows: Floats) -> Floats:
        """(2, trials): each trial's least margin over the floors, and its lowest value of the gain that is maximised.

        They follow from |F| (trials, M) at `beams`, and the rows of `trials`.
        """
        least_db = np.full((2, len(fields)), np.inf)
        for floor in self.floors:
            if floor.kind is GainKind.DIRECTIVITY:
                zero = self.isotropic(self.beams.direction, self.beams.ratio)(rows)
                zero = zero * from_db(-element_loss_db(self.spec.array))
            elif floor.kind is GainKind.REALISED:
                accepted = np.sqrt(np.maximum(1 - rows[:, -len(self.beams) :] ** 2, 1e-60))
                zero = self.isotropic(self.beams.direction, self.beams.ratio)(rows) / accepted
            elif floor.kind is GainKind.SNR:
                zero = element_peak(self.spec.element) * rows[:, :1] + _DEAD
            else:
                zero = np.array(drive_level(self.spec, self.layout, floor.kind))
            row = int(floor.floor_db is None)
            least_db[row] = np.minimum(least_db[row], to_db(fields / zero).min(1) - (floor.floor_db or 0.0))
        return least_db
