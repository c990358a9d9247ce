"""One job of the search: start or resume an arrangement, shed elements, and hop between local minima."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar

import numpy as np

from sparsebeam.formulation.board import Board
from sparsebeam.formulation.choices import removable
from sparsebeam.formulation.unknowns.arrangement import MOVE, Arrangement, Frame, arrangement_of
from sparsebeam.methods.local.edits import grown, shaken, weakest
from sparsebeam.methods.local.fit import LocalFit, Trial
from sparsebeam.methods.local.fits import FINE, JobFits
from sparsebeam.methods.local.minimax import estimated_level
from sparsebeam.methods.local.snapping import on_grid
from sparsebeam.methods.local.starts import StartSizes, fed, fresh, full_count, relaxes_grid, uniform_positions
from sparsebeam.methods.run import Candidate, Clock
from sparsebeam.methods.sites import least_subarrays
from sparsebeam.model.layout import Layout, steering
from sparsebeam.model.numeric import Indices, from_db, to_db
from sparsebeam.model.spec import Spec

_LEVEL_LEAD_DB = 0.7  # hinges this far under the best level rank layouts much as their peaks would
_DEEPENINGS = 15
_EASING_STEPS = 10
_LEAST_GAIN_DB = 0.004
_UPHILL = 0.1  # the typical share by which a hop may raise the cost
_GROWING_CHANCE = 0.3  # that a hop adds an element while the count is open; the others settle it in
_USUAL_STRETCH_CHANCE = 0.85  # that a start is about the size that the mask suggests
_STRETCHES = (0.9, 1.7)  # times that size, drawn evenly in the logarithm
_WIDE_STRETCH = 4.0  # for the other starts
_FIRST_STRETCH = 1.25  # for the first walk
_COUNT_SURPLUS = 1.4  # the most that a start has over the record or the suggested count
_MOST_FILLED = 2  # times the likely count, up to which a start may fill its aperture
_FILLED_CHANCE = 0.8  # that it then does
_MOST_GROWTHS = 6  # of a start that misses, while nothing complies
_GROWTH_PARTS = 6  # each adds one part in this many
_GROWTH_GAIN = 0.97  # and must bring the cost below this share
_SURPLUS_PARTS = 3  # one part in this many of the surplus over the record goes at once
_EASING_PARTS = 12  # but no more of the elements, while counts are only eased
_EASING_NOISE = 0.1  # blurs the order of weakness, while counts are only eased
_BATCH_PARTS = 8  # at most one part in this many is dropped from an array that meets the limits
_DROP_TRIES, _LAST_SINGLE_TRY = 4, 2  # tries at a drop, and the index of the last for one element
_RETRY_NOISE = 0.3  # added to the blur with each try
_BATCH_CUT = 3  # divides the batch after a failed try
_SURPLUS_NOISE = 0.2  # the blur when dropping to below the record
_LINE_SURGERY_CHANCE, _SURGERY_CHANCE = 0.3, 0.7  # that weakness allows for others taking over
_FIRST_LEVEL = 0.05  # a field, to aim for before there is a record
_POLISHING_ROUNDS = 2  # each followed by hops
_RIVAL_ALLOWANCE = 1.2  # a hop's fit aims to beat this multiple of the cost that would be accepted
_RELOCATED_PARTS = 6  # a jump relocates fewer than one part in this many
_RELOCATED_BOUNDS = (3, 7)  # the least and the most for that bound
_REFEED_BELOW, _SHAKE_BELOW, _ADD_FIRST_BELOW = 0.12, 0.2, 0.45  # one draw picks the jump; the rest remove first
_SITE_SHAKE_CHANCE = 0.4  # that a relocation on given sites becomes a shake
_JUMP_STEPS = _EASING_STEPS - 2  # of the fit, between the additions and removals of a jump
_REMOVAL_NOISES = (0.3, 0.7, 4.0)  # blurs for a jump's removal, from the weakest to nearly any
_LEGAL_STIFFNESS_PER_WL = 2e3  # makes the geometry outweigh the pattern in a failure
_LEGAL_STEPS = 40  # of each such fit
_LEGAL_PARTS = 15  # one part in this many goes while elements still clash


@dataclass(frozen=True, eq=False)
class Lead:
    """Where a walk ended. `promise` ranks walks towards the same `target`: lower is nearer."""

    state: Arrangement
    promise: float
    target: float


@dataclass(frozen=True, eq=False)
class WalkResult:
    candidate: Candidate | None
    lead: Lead
    winner: Arrangement | None


def fixed_count(spec: Spec) -> int:
    """How many elements there are, or may move, when a level is minimised."""
    if spec.modifies:
        return min(spec.array.max_changes or len(spec.adjustable), len(spec.adjustable))
    return sum(count or 0 for count in spec.side_counts)


def least_count(spec: Spec) -> int:
    """No design has fewer elements, moves or subarrays."""
    if spec.goal == "fewest-subarrays":
        return least_subarrays(spec)
    if spec.transmit is None:
        return 1 if spec.modifies else max(len(spec.array.fixed_wl), 1)
    sides = zip(spec.sides.values(), spec.side_counts, strict=True)
    return sum(count or max(len(side.array.fixed_wl), 1) for side, count in sides)


@dataclass(eq=False)
class Walk:
    """Tries to beat `record`, a count or a level in dB, within a budget of work.

    `bar` is the best promise of the walks before it. The one that `is_first` takes the start likeliest to comply.
    """

    fits_kind: ClassVar[type[JobFits]] = JobFits
    keeps_frame: ClassVar[bool] = False  # whether its arrangements have no symmetry to be freed of

    spec: Spec
    suggested: StartSizes
    start: Frame | Arrangement
    record: float
    rng: np.random.Generator
    clock: Clock
    budget: float
    bar: float = np.inf
    is_first: bool = False

    def __call__(self) -> WalkResult:
        self.fits = self._new_fits()
        self.found: Candidate | None = None
        self.winner: Arrangement | None = None
        fit, trial = self._lower() if self.spec.seeks_level else self._shed()
        lead = Lead(trial.state, self._promise(fit, trial), self.record)
        if not np.isfinite(self.record):
            self.found = Candidate.judged(self.spec, self.fits.layout_of(self._buildable(self._legal(fit, trial))))
        return WalkResult(self.found, lead, self.winner)

    def _new_fits(self) -> JobFits:
        return self.fits_kind(self.spec, self.clock, self.budget)

    @cached_property
    def _lead_db(self) -> float:
        return _LEVEL_LEAD_DB

    @cached_property
    def _board(self) -> Board:
        return Board.of(self.spec)

    def _removable(self, state: Arrangement, order: Indices) -> Indices:
        """Those of `order` that may go."""
        return removable(self._board, state.positions, order, state.sites is None)

    def _may_shed(self, state: Arrangement) -> bool:
        return not self.clock.expired and len(state) > 1 and len(self._removable(state, np.arange(len(state)))) > 0

    def _begin(self, count: int | None) -> tuple[LocalFit, Trial]:
        if isinstance(self.start, Arrangement):
            return self.fits.solve(self.start)
        usual = self.rng.random() < _USUAL_STRETCH_CHANCE
        stretch = float(np.exp(self.rng.uniform(*np.log(_STRETCHES)))) if usual else _WIDE_STRETCH
        if self.is_first:
            stretch = _FIRST_STRETCH
        if not self.spec.seeks_level:
            sizes = np.minimum(stretch * np.array(self.suggested.sizes_wl), 2 * self.spec.array.half_sizes)
            # Pruning a filled aperture gives the best arrays, unless the mask lets them be far sparser than that.
            likely = count or int(_COUNT_SURPLUS * self.suggested.count) + 1
            filled = full_count(self.spec, self.suggested, sizes) < _MOST_FILLED * likely
            count = None if filled and (count is None or self.rng.random() < _FILLED_CHANCE) else likely
        return self.fits.solve(fresh(self.fits, self.suggested, self.start, count, self.rng, stretch, self.is_first))

    def _shed(self) -> tuple[LocalFit, Trial]:
        """Fewest elements: whenever the limits are met, drop some more."""
        known = np.isfinite(self.record)
        fit, trial = self._begin(int(self.record * self.rng.uniform(1, _COUNT_SURPLUS)) + 1 if known else None)
        for _ in range(0 if known else _MOST_GROWTHS):
            if trial.satisfied or self.clock.expired:
                break
            larger = self._grow(fit, trial, len(trial.state) // _GROWTH_PARTS + 1)
            if larger[1].cost > _GROWTH_GAIN * trial.cost:  # the aperture is full, or more elements are no help
                break
            fit, trial = larger
        if self.is_first and isinstance(self.start, Arrangement) and trial.satisfied and self._prove(fit, trial):
            return fit, trial  # what was handed in is near its best, so the first design need not wait for a descent
        while known and trial.state.count - trial.state.frame.copies >= self.record and self._may_shed(trial.state):
            # Counts that would be no record need not be met on the way down, only eased.
            surplus = (trial.state.count - int(self.record)) // trial.state.frame.copies
            batch = max(min(surplus // _SURPLUS_PARTS, len(trial.state) // _EASING_PARTS), 1)
            trial = fit.solve(self._smaller(fit, trial, batch, _EASING_NOISE), _EASING_STEPS)
        while True:
            fit, trial = self._descend(fit, trial)
            if self.fits.spent or trial.state.count >= self.record:
                return fit, trial
            fit, trial = self._hop(fit, trial)
            if not trial.satisfied:
                return fit, trial

    def _descend(self, fit: LocalFit, trial: Trial) -> tuple[LocalFit, Trial]:
        """Drop elements, many at a time while that is easy; then prove the smallest array that can be."""
        met: list[tuple[LocalFit, Trial]] = []
        batch = len(trial.state) // _BATCH_PARTS
        while trial.satisfied and self._may_shed(trial.state):
            met.append((fit, trial))
            for attempt in range(_DROP_TRIES):
                batch = max(min(batch, len(met[-1][1].state) // _BATCH_PARTS), 1)
                fit, trial = self._drop(*met[-1], batch, _RETRY_NOISE * attempt)
                if trial.satisfied or (batch == 1 and attempt >= _LAST_SINGLE_TRY):
                    break
                batch //= _BATCH_CUT
        if trial.satisfied:
            met.append((fit, trial))
        for proof in reversed(met):
            if proof[1].state.count >= self.record or self._prove(*proof):
                break
            fit, trial = proof[0], replace(proof[1], satisfied=False)
        while trial.state.count >= self.record and self._may_shed(trial.state):
            surplus = (trial.state.count - int(self.record)) // trial.state.frame.copies
            fit, trial = self._drop(fit, trial, surplus // _SURPLUS_PARTS + 1, _SURPLUS_NOISE)
            if trial.satisfied:
                return self._descend(fit, trial)
        return fit, replace(trial, satisfied=False)

    def _weakest(self, fit: LocalFit, trial: Trial, noise: float) -> Indices:
        # On a line, free positions let neighbours close ranks anyway, and the plain amplitude is the better guide.
        on_free_line = len(fit.field.axes) == 1 and trial.state.sites is None
        chance = _LINE_SURGERY_CHANCE if on_free_line else _SURGERY_CHANCE
        order = weakest(fit, trial, self.rng, noise, self.rng.random() < chance if noise else not on_free_line)
        return self._removable(trial.state, order)

    def _drop(self, fit: LocalFit, trial: Trial, number: int, noise: float) -> tuple[LocalFit, Trial]:
        return self.fits.solve(self._smaller(fit, trial, number, noise))

    def _smaller(self, fit: LocalFit, trial: Trial, number: int, noise: float) -> Arrangement:
        return trial.state.without(self._weakest(fit, trial, noise)[:number])

    def _grow(self, fit: LocalFit, trial: Trial, number: int) -> tuple[LocalFit, Trial]:
        for _ in range(number):
            trial = fit.evaluate(self._add(fit, trial))
        return self.fits.solve(trial.state)

    def _lower(self) -> tuple[LocalFit, Trial]:
        """Lowest sidelobes: hop at a level just under the record, and polish what may beat it."""
        known = np.isfinite(self.record)
        self.fits.level = float(from_db(self.record - self._lead_db)) if known else _FIRST_LEVEL
        fit, trial = self._begin(fixed_count(self.spec))
        for _ in range(_POLISHING_ROUNDS):
            fit, trial = self._polished(fit, trial)
            if not self.fits.spent:
                fit, trial = self._hop(fit, trial)
        if trial.satisfied:
            fit, trial = self._polished(fit, trial)
        if not np.isfinite(self.record) and (packed := self._packed()) is not None:
            self._prove(*self.fits.solve(packed))
        return fit, trial

    def _packed(self) -> Arrangement | None:
        """An aperture that is exactly full leaves no slack to aim for, and no element anywhere to move."""
        if self.spec.array.sites is not None:
            return None
        positions = uniform_positions(self.spec)
        packed = arrangement_of(self.spec, Layout(positions, steering(positions, self.spec.aim)))
        return self.fits.for_patterns(replace(packed, free=packed.free & [False, True, True]))

    def _polished(self, fit: LocalFit, trial: Trial) -> tuple[LocalFit, Trial]:
        """Polishing is dear, and estimates run low, so only a layout that leads gets it.

        One that meets the level leads for certain. It has no estimate until the level is out of its reach.
        """
        meets_level = trial.satisfied
        for _ in range(_DEEPENINGS):
            if not trial.satisfied or self.clock.expired:
                break
            self.fits.level *= float(from_db(-_LEVEL_LEAD_DB))
            fit, trial = self.fits.solve(trial.state)
        estimate = estimated_level(fit, trial)
        leads = meets_level or to_db(estimate) < min(self.record, to_db(self.bar)) - _LEAST_GAIN_DB
        self.bar = min(self.bar, estimate)
        if leads and self._prove(fit, trial) and self.winner:
            self.fits.level = float(from_db(self.record - self._lead_db))
            return self.fits.solve(self.winner)
        return fit, trial

    def _hop(self, fit: LocalFit, trial: Trial) -> tuple[LocalFit, Trial]:
        """Basin hopping until the limits are met or the budget is spent: at one count, unless that is open."""
        best = fit, trial
        while not self.fits.spent:
            rival = trial.cost * (1 + _UPHILL * self.rng.exponential())
            grows = self._count_is_open and self.rng.random() < _GROWING_CHANCE
            hopped = (
                self._grow(fit, trial, 1)
                if grows
                else self.fits.solve(self._jump(fit, trial), rival * _RIVAL_ALLOWANCE)
            )
            if hopped[1].satisfied:
                return hopped
            if self._shortfall(*hopped) < self._shortfall(fit, trial) * rival / (trial.cost + 1e-30):
                fit, trial = hopped
                best = min(best, hopped, key=lambda pair: self._shortfall(*pair))
        return best

    @property
    def _count_is_open(self) -> bool:
        """Until something complies, the count in hand may be one that misses by a hair however it is arranged."""
        return not self.spec.seeks_level and not np.isfinite(self.record)

    def _jump(self, fit: LocalFit, trial: Trial) -> Arrangement:
        """Another arrangement of the same count. The mix follows how often each kind of jump paid on lines."""
        state, chance = trial.state, self.rng.random()
        bound = int(np.clip(len(state) // _RELOCATED_PARTS, *_RELOCATED_BOUNDS))
        number = min(int(self.rng.integers(1, bound)), int((~state.central).sum()) - 1)
        if chance < _REFEED_BELOW and self.suggested.shaped:
            return fed(fit, state, self.rng, True)
        if chance < _SHAKE_BELOW or number < 1 or (state.sites is not None and self.rng.random() < _SITE_SHAKE_CHANCE):
            return shaken(fit, state, self.rng)
        steps = [self._add] * number + [self._remove] * number
        for step in (steps if chance < _ADD_FIRST_BELOW else steps[::-1])[:-1]:
            trial = fit.solve(step(fit, trial), _JUMP_STEPS)
        jumped = (self._remove if chance < _ADD_FIRST_BELOW else self._add)(fit, trial)
        return jumped if jumped.count == state.count else shaken(fit, state, self.rng)

    def _add(self, fit: LocalFit, trial: Trial) -> Arrangement:
        return grown(fit, trial, self.rng) or trial.state

    def _remove(self, fit: LocalFit, trial: Trial) -> Arrangement:
        order = self._weakest(fit, trial, self.rng.choice(_REMOVAL_NOISES))
        return trial.state.without(order[~trial.state.central[order]][: 1 if len(trial.state) > 1 else 0])

    def _promise(self, fit: LocalFit, trial: Trial) -> float:
        return estimated_level(fit, trial) if self.spec.seeks_level else self._shortfall(fit, trial)

    @staticmethod
    def _shortfall(fit: LocalFit, trial: Trial) -> float:
        """The cost per sample, which compares across symmetries and sizes."""
        return trial.cost / max(fit.row_count, 1)

    def _legal(self, fit: LocalFit, trial: Trial) -> Arrangement:
        """A failure that keeps to the geometry, so that its miss in dB means something."""
        state = trial.state
        for _ in range(len(state)):
            stiff = replace(FINE, stiffness_per_wl=_LEGAL_STIFFNESS_PER_WL * np.sqrt(trial.cost + 1))
            tight = self.fits.restated(fit, stiff).solve(state, _LEGAL_STEPS)
            if (
                all(clash.depths.max() <= FINE.slack_wl for clash in tight.clashes)
                or self.spec.seeks_level
                or len(state) < 2
            ):
                break
            state = tight.state.without(self._weakest(fit, tight, 0)[: len(state) // _LEGAL_PARTS + 1])
        return tight.state

    def _buildable(self, state: Arrangement) -> Arrangement:
        return on_grid(self.fits, state) if relaxes_grid(self.spec) and state.varies[MOVE] else state

    def _prove(self, fit: LocalFit, trial: Trial) -> bool:
        state = trial.state
        if (built := self._buildable(state)) is not state:
            fit = self.fits.fit_for(built)
            trial = fit.evaluate(built)
        trial, candidate = self.fits.proved(fit, trial, self.record if self.spec.seeks_level else np.inf, self.is_first)
        if candidate is None or not candidate.verdict.complies or candidate.score >= self.record:
            return False
        self.found, self.winner, self.record = candidate, (trial.state if built is state else state), candidate.score
        return True
