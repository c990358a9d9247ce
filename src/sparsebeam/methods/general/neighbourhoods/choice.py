"""Groups that are given: which of them to change, or to keep. Without subarrays each element is a group of its own."""

from functools import cached_property

import numpy as np

from sparsebeam.formulation.unknowns.arrangement import HELD, Arrangement, Assembly, Frame, unit_sums
from sparsebeam.formulation.unknowns.groups import Groups
from sparsebeam.methods.general.fit import Trial
from sparsebeam.methods.general.neighbourhoods.base import NEW_AMPLITUDE, Neighbourhood, Share
from sparsebeam.methods.general.sensitivity import gains_of, merits_of, weakest
from sparsebeam.methods.general.starts import bell_tapers
from sparsebeam.model.basics.numeric import Indices

_CONSIDERED = 400  # idle groups, for each addition
_JOINING_NOISE = 0.3  # blurs their merits, in their deviations
_GROWTH_PARTS = 5  # a start grows by one group, and one part in this many
_GROWTH_STEPS = 12  # of the fit, after each growth
_FULL_START, _FULL_START_CHANCE = 100, 0.4  # with no more groups than this, some starts change them all
_SURGERY_CHANCE = 0.7  # that weakness allows for others taking over


class ChoiceEdits(Neighbourhood[Groups]):
    """Its units are the groups that are changed, or else those that are on."""

    @cached_property
    def _open(self) -> Indices:
        """The given groups that may be units."""
        return self.places.changeable if self.spec.modifies else np.unique(self.places.given_labels)

    def drawn(self, frame: Frame, share: Share) -> Arrangement:
        groups = self.places
        if not self.spec.modifies:
            return groups.grouped(frame, groups.given_labels, bell_tapers(groups, self.rng))
        may_change_all = self.held is None and len(self._open) <= _FULL_START
        changes_all = may_change_all and (share.count is None or self.rng.random() < _FULL_START_CHANCE)
        chosen = self._open if changes_all else self.rng.permutation(self._open)[:1]
        return groups.grouped(frame, groups.labels_of(chosen), groups.held.T)

    def developed(self, state: Assembly, share: Share) -> Assembly:
        if not self.spec.modifies:
            return super().developed(state, share) if self.suggested.shaped else state
        fit = self.fits.fit_for(state)
        trial = fit.solve(fit.rescaled(state), _GROWTH_STEPS)
        while (self.held or not trial.satisfied) and not self.fits.clock.expired:
            larger = self.larger(trial, len(self.units(trial)) // _GROWTH_PARTS + 1, share.count)
            if len(larger) == len(trial.state):
                break
            trial = fit.solve(larger, _GROWTH_STEPS)
        return trial.state

    def removable(self, units: Arrangement, order: Indices) -> Indices:
        if self.spec.modifies:
            return order
        fixed = self.places.owners(units)[self.board.is_fixed(self.places.positions_wl)]
        return order[~np.isin(order, fixed) & (self.held is None)][: len(units) - 1]

    def weakest(self, trial: Trial, noise: float) -> Indices:
        if not self.spec.modifies:
            return weakest(trial, self.side, self.rng, noise, not noise or self.rng.random() < _SURGERY_CHANCE)
        groups, units = self.places, self.units(trial)
        changes = np.linalg.norm(groups.member_tapers(units) - groups.held.T, axis=1) * groups.works
        blur = np.exp(noise * self.rng.normal(size=len(units)))
        return np.argsort(unit_sums(groups.owners(units), changes, len(units)) * blur)

    def larger(self, trial: Trial, number: int, most_members: int | None = None) -> Assembly:
        """With those whose tapers the cost is the steepest by."""
        groups, units = self.places, self.units(trial)
        labels, firsts = np.unique(groups.owners(units), return_index=True)
        chosen = groups.given_labels[firsts[labels != HELD]]
        if not len(idle := self.rng.permutation(np.setdiff1d(self._open, chosen))[:_CONSIDERED]):
            return trial.state
        tapers = groups.member_tapers(units)
        probe = groups.grouped(units.frame, groups.labels_of(idle), np.ones_like(tapers))
        gains = gains_of(trial, self.side, probe)
        merits = abs(gains).sum(0) if self.spec.modifies else merits_of(probe, gains)
        best = np.argsort(-merits - _JOINING_NOISE * merits.std() * self.rng.gumbel(size=len(idle)))[:number]
        best = best[np.cumsum(probe.sizes[best]) <= (most_members or np.inf) - units.count]
        for place in () if self.spec.modifies else best:
            amplitude = NEW_AMPLITUDE * np.median(units.strengths)
            tapers[groups.given_labels == idle[place]] = amplitude * np.exp(1j * np.angle(gains[:, place]))
        labels = groups.labels_of(np.r_[chosen, idle[best]])
        return self.edited(trial, groups.grouped(units.frame, labels, tapers, groups.member_rolls(units)))
