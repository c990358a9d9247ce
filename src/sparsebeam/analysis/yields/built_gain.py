"""The gains of arrays as built, trial by trial, for the Monte Carlo yield.

A built array radiates √P = √P_nominal(beam, frequency) × g. The factor g is found by quadrature for each trial at a few
beams and frequencies, and every other takes that of the nearest. Noise follows the weights as built, while full drive
is that of the nominal largest weight. Both are of the weights that are incident at each frequency.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from sparsebeam.analysis.element_loss import element_loss_db
from sparsebeam.analysis.gain import drive_level
from sparsebeam.analysis.lobes import telling_ratios
from sparsebeam.analysis.proof.gain_floors import gain_findings
from sparsebeam.analysis.proof.isotropic_level import isotropic_level
from sparsebeam.analysis.sphere import SphereRule
from sparsebeam.analysis.yields.built import built_magnitudes, trial_cost
from sparsebeam.analysis.yields.built_match import built_reflections
from sparsebeam.analysis.yields.errors import drawn_errors
from sparsebeam.field.chain import at_frequency
from sparsebeam.field.pattern import field
from sparsebeam.field.state import State, extreme_states
from sparsebeam.model.arrays.layout import Layout
from sparsebeam.model.basics.numeric import Floats, from_db, to_db
from sparsebeam.model.basics.space import as_directions
from sparsebeam.model.demands.points import Sightlines
from sparsebeam.model.elements.gain import GainKind, element_peak
from sparsebeam.model.spec import Spec

_RATIOS, _FILTERED_RATIOS = 5, 33  # across a band, beside the frequencies at which the nominal gains are lowest
_DEAD = 1e-15  # far above the field that is given to an array with nothing working, so that it has no gain


class BuiltGains:
    """The same arrays, in the same order, as `built_magnitudes` gives for this seed."""

    def __init__(self, spec: Spec, layout: Layout) -> None:
        self.spec, self.layout = spec, layout
        self.floors = spec.gain_floors
        worst = [State.of(spec, one) for one in gain_findings(spec, layout)]
        ratios = np.unique(np.linspace(*spec.band_ratios, _FILTERED_RATIOS if spec.has_filters else _RATIOS))
        beams = spec.states.spread if self.floors else spec.aim[None]
        foci = [None] if spec.states.foci is None else list(spec.states.spread_foci(3))
        self._states = [State(beam, ratio, focus) for beam in beams for focus in foci for ratio in ratios] + worst
        self.beams = Sightlines.joined([at.to_beam(spec) for at in self._states])
        self._ratios, self._ratio_of = np.unique(self.beams.ratio, return_inverse=True)
        self._incident = [at_frequency(spec, layout, ratio) for ratio in self._ratios]
        middle = extreme_states(spec, 1)[0]
        anchors = [replace(middle, ratio=ratio) for ratio in sorted(telling_ratios(spec, *spec.band_ratios))] + worst
        distinct = {tuple(self._places(*self._of_beam(at))[0].round(6)): at for at in anchors if spec.uses_dbi}
        self._anchors = np.array(list(distinct))
        self._spheres = [self._sphere(at) for at in distinct.values()]

    def _of_beam(self, at: State) -> tuple[Floats, Floats, Floats | None]:
        return at.aim(self.spec)[None], np.array([at.ratio]), at.to_beam(self.spec).focus

    def _places(self, beams: Floats, ratios: Floats, foci_wl: Floats | None) -> Floats:
        """Coordinates in which states that lie close have errors that do alike."""
        return np.c_[beams if foci_wl is None else as_directions(foci_wl)[0], ratios]

    def _sphere(self, at: State) -> tuple[State, Sightlines, Floats]:
        directions, shares = SphereRule.fitting(self.spec.element, self.layout.positions_wl, at.ratio).nodes()
        known = self.spec.element.covers(directions)
        return at, at.sightlines(self.spec, directions[known]), shares[known]

    @property
    def cost_ns(self) -> float:
        """Of one trial."""
        each = sum(trial_cost(self.spec, self.layout, lines) for _, lines, _ in self._spheres)
        return each * len(self.spec.radiators(self.layout).polarisations)

    def trials(self, count: int, seed: int) -> Iterator[Floats]:
        """For each trial, √Σ|w|² at each frequency, g at each anchor, and any ‖S a‖ / ‖a‖ at each of `beams`."""
        factors: list[Iterator[float | Floats]] = [self._factors(*sphere, count, seed) for sphere in self._spheres]
        if any(floor.kind is GainKind.REALISED for floor in self.floors):
            factors.append(one[1] for one in built_reflections(self.spec, self.layout, self._states, count, seed))
        return (np.hstack(row) for row in zip(self._norms(count, seed), *factors, strict=True))

    def _norms(self, count: int, seed: int) -> Iterator[Floats]:
        squares = np.array([one.amplitudes**2 for one in self._incident])
        for errors in drawn_errors(self.spec, self.layout, count, seed):
            yield from np.sqrt(abs(errors.along(self.spec, self.layout).factors) ** 2 @ squares.T)

    def _factors(self, at: State, lines: Sightlines, shares: Floats, count: int, seed: int) -> Iterator[float]:
        """The nominal power comes from the same nodes, so that the rule's own error cancels."""
        spec, layout, parts = self.spec, self.layout, self.spec.radiators(self.layout).polarisations
        incident = at_frequency(spec, layout, at.ratio, at.focus)
        nominal = sum(
            abs(field(spec, incident, lines.direction, lines.wave, one, at.ratio)) ** 2 @ shares for one in parts
        )
        built = (built_magnitudes(spec, layout, lines, count, seed, bool(place)) for place in range(len(parts)))
        for blocks in zip(*built, strict=True):
            yield from np.sqrt(sum(block**2 @ shares for block in blocks) / (nominal + 1e-300))

    def isotropic(self, beams: Floats, ratios: Floats, foci_wl: Floats | None) -> Callable[[Floats], Floats]:
        """The function from rows of `trials` to √P (trials, M) in these states."""
        nearest = np.linalg.norm(self._places(beams, ratios, foci_wl)[:, None] - self._anchors, axis=2).argmin(1)
        nominal = isotropic_level(self.spec, self.layout).at(beams, ratios, foci_wl)
        return lambda rows: nominal * rows[:, len(self._ratios) + nearest] + _DEAD

    def margins_db(self, fields: Floats, rows: Floats) -> Floats:
        """(2, trials): each trial's least margin over the floors, and its lowest value of the gain that is maximised.

        They follow from |F| (trials, M) at `beams`, and the rows of `trials`.
        """
        least_db = np.full((2, len(fields)), np.inf)
        for floor in self.floors:
            if floor.kind is GainKind.DIRECTIVITY:
                zero = self.isotropic(self.beams.direction, self.beams.ratio, self.beams.focus)(rows)
                zero = zero * from_db(-element_loss_db(self.spec.array))
            elif floor.kind is GainKind.REALISED:
                accepted = np.sqrt(np.maximum(1 - rows[:, -len(self.beams) :] ** 2, 1e-60))
                zero = self.isotropic(self.beams.direction, self.beams.ratio, self.beams.focus)(rows) / accepted
            elif floor.kind is GainKind.SNR:
                zero = element_peak(self.spec.element) * rows[:, self._ratio_of] + _DEAD
            else:
                zero = np.array([drive_level(self.spec, one, floor.kind) for one in self._incident])[self._ratio_of]
            row = int(floor.floor_db is None)
            least_db[row] = np.minimum(least_db[row], to_db(fields / zero).min(1) - (floor.floor_db or 0.0))
        return least_db
