"""The small search's walks among groups that are given: which of them to change, or to keep.

Without subarrays each element is a group of its own.
"""

from functools import cached_property

import numpy as np

from sparsebeam.formulation.unknowns.arrangement import Arrangement
from sparsebeam.formulation.unknowns.grouping import HELD, group_sums
from sparsebeam.methods.groups.fits import GroupFits
from sparsebeam.methods.groups.starts import first_tapers
from sparsebeam.methods.local.edits import gains_of, merits_of
from sparsebeam.methods.local.fit import LocalFit, Trial
from sparsebeam.methods.local.starts import fed
from sparsebeam.methods.local.walk import Walk
from sparsebeam.model.numeric import Complexes, Flags, Indices

_CONSIDERED = 400  # idle groups, for each addition
_JOINING_NOISE = 0.3  # blurs their merits, in their deviations
_GROWTH_PARTS = 5  # a start grows by one group, and one part in this many
_GROWTH_STEPS = 12  # of the fit, after each growth
_FULL_START, _FULL_START_CHANCE = 100, 0.4  # with no more groups than this, some walks start by changing them all
_NEW_AMPLITUDE = 0.2  # of a group that is switched on, over the median


class ChoiceWalk(Walk):
    """Its arrangements hold the groups that are changed, or else those that are on."""

    fits_kind = GroupFits
    fits: GroupFits

    @cached_property
    def _units(self) -> Indices:
        """Each member's given group."""
        given, on_board = self.spec.array.given_subarrays, ~self.spec.blocked
        return np.arange(on_board.sum()) if given is None else np.unique(given[on_board], return_inverse=True)[1]

    @cached_property
    def _open(self) -> Indices:
        """The given groups that may be in an arrangement: under changes, those that can change as a whole."""
        if not self.spec.modifies:
            return np.unique(self._units)
        adjustable = np.isin(np.arange(len(self._units)), self.spec.adjustable)
        return np.setdiff1d(self._units[adjustable], self._units[~adjustable & ~self.spec.array.dead])

    def _chosen(self, state: Arrangement) -> Indices:
        """The given group behind each of an arrangement's."""
        labels, firsts = np.unique(self.fits.labels(state), return_index=True)
        return self._units[firsts[labels != HELD]]

    def _labels(self, chosen: Indices) -> Indices:
        numbers = np.full(self._units.max() + 1, HELD)
        numbers[chosen] = np.arange(len(chosen))
        return numbers[self._units]

    def _begin(self, count: int | None) -> tuple[LocalFit, Trial]:
        if isinstance(self.start, Arrangement):
            return self.fits.solve(self.start)
        fits, spec, kinds = self.fits, self.spec, self.fits.excitations(self.start)
        if not spec.modifies:
            state = fits.grouped(kinds, self._units, first_tapers(fits, self.rng))
            return fits.solve(fed(fits.fit_for(state), state, self.rng, True) if self.suggested.shaped else state)
        held = np.array([part.members.held for part in fits.parts]).T
        may_change_all = not spec.seeks_level and len(self._open) <= _FULL_START
        if may_change_all and (count is None or self.rng.random() < _FULL_START_CHANCE):
            return fits.solve(fits.grouped(kinds, self._labels(self._open), held))
        state = fits.grouped(kinds, self._labels(self.rng.choice(self._open, 1)), held)
        fit = fits.fit_for(state)
        trial = fit.solve(state, _GROWTH_STEPS)
        while (spec.seeks_level or not trial.satisfied) and not self.clock.expired:
            larger = self._joined(fit, trial, len(trial.state) // _GROWTH_PARTS + 1, count or len(self._units))
            if len(larger) == len(trial.state):
                break
            trial = fit.solve(larger, _GROWTH_STEPS)
        return fits.solve(trial.state)

    def _removable(self, state: Arrangement, order: Indices) -> Indices:
        if self.spec.modifies:
            return order
        is_fixed: Flags = self._board.is_fixed(np.asarray(self.spec.array.sites)[~self.spec.blocked])
        return order[~np.isin(order, self.fits.labels(state)[is_fixed]) & (not self.spec.seeks_level)]

    def _weakest(self, fit: LocalFit, trial: Trial, noise: float) -> Indices:
        if not self.spec.modifies:
            return super()._weakest(fit, trial, noise)
        state, held = trial.state, np.array([part.members.held for part in self.fits.parts]).T
        changes = np.linalg.norm(self.fits.member_tapers(state) - held, axis=1) * self.fits.parts[0].members.works
        blur = np.exp(noise * self.rng.normal(size=len(state)))
        return np.argsort(group_sums(self.fits.labels(state), changes, len(state)) * blur)

    def _grow(self, fit: LocalFit, trial: Trial, number: int) -> tuple[LocalFit, Trial]:
        return self.fits.solve(self._joined(fit, trial, number, len(self._units)))

    def _add(self, fit: LocalFit, trial: Trial) -> Arrangement:
        return self._joined(fit, trial, 1, len(self._units))

    def _joined(self, fit: LocalFit, trial: Trial, number: int, most_members: int) -> Arrangement:
        """With up to `number` more groups: those whose tapers the cost is the steepest by."""
        state, chosen = trial.state, self._chosen(trial.state)
        if not len(idle := self.rng.permutation(np.setdiff1d(self._open, chosen))[:_CONSIDERED]):
            return state
        tapers: Complexes = self.fits.member_tapers(state)
        probe, parts = self.fits.regrouped(state, self._labels(idle), np.ones_like(tapers)), fit.split(trial)
        own = zip(parts, probe.each, strict=True)
        gains = [gains_of(part, its, one.scaled(part.frequency_ratio)) for (part, its), one in own]
        merits = merits_of(parts, gains) if not self.spec.modifies else np.abs(gains).sum(0)
        best = np.argsort(-merits - _JOINING_NOISE * merits.std() * self.rng.gumbel(size=len(idle)))[:number]
        best = best[np.cumsum(np.bincount(self._units)[idle[best]]) <= most_members - state.count]
        for place in () if self.spec.modifies else best:
            phasors = np.exp(1j * np.angle([gain[place] for gain in gains]))
            tapers[self._units == idle[place]] = _NEW_AMPLITUDE * np.median(state.amplitudes) * phasors
        return self.fits.regrouped(state, self._labels(np.r_[chosen, idle[best]]), tapers)
