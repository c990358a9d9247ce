"""Groups whose borders are free: they merge to become fewer, split to become more, and pass members to each other.

The neighbours whose weights are nearest, by Ward's distance, merge first. Where that passes the largest size, the
surplus is handed from group to group.
"""

from abc import abstractmethod
from dataclasses import replace
from functools import cached_property

import numpy as np

from sparsebeam.formulation.unknowns.arrangement import HELD, Arrangement, Assembly, Frame
from sparsebeam.formulation.unknowns.groups import Groups
from sparsebeam.methods.general.feeding import fed
from sparsebeam.methods.general.fit import Trial
from sparsebeam.methods.general.neighbourhoods.base import JUMP_STEPS, Neighbourhood, Share
from sparsebeam.methods.general.neighbourhoods.borders import move_borders
from sparsebeam.methods.general.neighbourhoods.partition import Links, Partition
from sparsebeam.methods.general.starts import bell_tapers
from sparsebeam.methods.sites import least_subarrays
from sparsebeam.model.basics.numeric import Complexes, Indices

_MOST_FITTED = 200  # groups of a start, whose fit is dense
_FINER = 1.3  # a start has at least this many times the groups that are wanted
_START_STEPS = 30  # of its fit
_START_NOISES = (0.05, 0.5)  # blur the order of its merges
_ROUNDS, _ROUND_GAIN = 8, 0.95  # of borders and weights in turn, while the cost falls below this share
_ROUND_STEPS = 15  # of the fit in each
_STEPS_PER_BORDER, _FEWEST_STEPS = 0.15, 4  # draws in a round: for each edge between groups, and in all
_COOL, _HOT = 0.02, (0.01, 0.06)  # temperatures as shares of the cost: in a descent, and in a jump
_HOT_STRETCH = 4  # times the draws
_REFEED_BELOW, _REGROUP_BELOW, _SHIFT_BELOW = 0.1, 0.4, 0.6  # one draw picks the jump; the rest anneal
_JUMP_NOISE = 0.7
_SWAP_CHANCE = 0.5  # that a jump among thinned members takes one in, and lets another go
_MOST_SHIFTS = 3  # borders that a jump moves, and members across each


class FoundGroups(Neighbourhood[Groups]):
    """Groups that the search forms."""

    @property
    def _thins(self) -> bool:
        return self.spec.goal == "fewest-elements" and self.held is None

    @abstractmethod
    def _cooled(self, trial: Trial) -> Arrangement:
        """With members passed between groups where that helps as they are fed."""

    def refined(self, trial: Trial) -> Trial:
        """A descent moves the borders as well as the weights."""
        fit = trial.fit
        for _ in range(_ROUNDS):
            if trial.satisfied or self.fits.clock.expired:
                break
            before, moved = trial, self._cooled(trial)
            if np.array_equal(self.places.owners(moved), self.places.owners(self.units(trial))):
                break
            after = fit.solve(fit.rescaled(self.edited(trial, moved)), _ROUND_STEPS)
            trial = after if after.satisfied or after.cost < trial.cost else trial
            if trial.cost > _ROUND_GAIN * before.cost:
                break
        return trial


class Regroupings(FoundGroups):
    """Where the goal counts elements, the number of groups stays as stated, and members go in their place."""

    @cached_property
    def _links(self) -> Links:
        return Links(self.spec)

    @cached_property
    def _fewest(self) -> int:
        """Groups; or the count below which no way was found to merge."""
        return least_subarrays(self.spec)

    def _wanted(self, share: Share) -> int | None:
        return stated if isinstance(stated := self.spec.array.subarrays, int) else share.count

    def drawn(self, frame: Frame, share: Share) -> Arrangement:
        tapers, partition = bell_tapers(self.places, self.rng), Partition(self._links, np.arange(len(self.places)))
        count = max(_MOST_FITTED, int(_FINER * max(self._wanted(share) or 0, self._fewest)))
        partition.merge_down(count, self._features(tapers), self.rng, self.rng.uniform(*_START_NOISES))
        return self.places.grouped(frame, partition.labels, tapers)

    def developed(self, state: Assembly, share: Share) -> Assembly:
        fit = self.fits.fit_for(state)
        trial = fit.solve(
            fit.rescaled(super().developed(state, share) if self.suggested.shaped else state), _START_STEPS
        )
        if (wanted := self._wanted(share)) is None:
            return trial.state
        units = self._merged(self.units(trial), wanted, self.rng.uniform(*_START_NOISES))
        if self._thins:
            units = units.take(np.sort(np.argsort(-units.strengths * units.sizes)[:wanted]))
        return self.edited(trial, units)

    def removable(self, units: Arrangement, order: Indices) -> Indices:
        return order[: max(len(units) - self._fewest, 0)]

    def weakest(self, trial: Trial, noise: float) -> Indices:
        return np.argsort(self.units(trial).strengths)

    def may_shed(self, units: Arrangement) -> bool:
        return self._thinned(units, 1, 0).count < units.count if self._thins else super().may_shed(units)

    def smaller(self, trial: Trial, number: int, noise: float) -> Assembly:
        units = self.units(trial)
        smaller = (
            self._thinned(units, number, noise) if self._thins else self._merged(units, len(units) - number, noise)
        )
        return self.edited(trial, smaller)

    def one_fewer(self, trial: Trial) -> Assembly:
        return self.smaller(trial, 1, _JUMP_NOISE)

    def larger(self, trial: Trial, number: int) -> Assembly:
        units = self.units(trial)
        for _ in range(number):
            units = self._with_one_more_member(units) if self._thins else self._split(units)
        return self.edited(trial, units)

    def jump(self, trial: Trial) -> Assembly:
        units, rng = self.units(trial), self.rng
        if (
            self._thins
            and rng.random() < _SWAP_CHANCE
            and (larger := self._with_one_more_member(units)).count > units.count
        ):
            return self.edited(trial, self._thinned(larger, 1, _JUMP_NOISE))
        if (chance := rng.random()) < _REFEED_BELOW and self.suggested.shaped:
            return fed(trial.fit, trial.state, self.side, rng)
        if chance < _REGROUP_BELOW:
            split = trial.fit.solve(self.edited(trial, self._split(units)), JUMP_STEPS)
            partition = self._partition(self.units(split))
            partition.merge_down(
                len(units), self._features(self.places.member_tapers(self.units(split))), rng, _JUMP_NOISE
            )
            is_as_many = len(partition) == len(units)
            return (
                self.edited(split, self.places.regrouped(self.units(split), partition.labels))
                if is_as_many
                else trial.state
            )
        if chance < _SHIFT_BELOW:
            partition = self._partition(units)
            for _ in range(rng.integers(_MOST_SHIFTS) + 1):
                partition.shift_border(rng, int(rng.integers(_MOST_SHIFTS)) + 1)
            return self.edited(trial, self.places.regrouped(units, partition.labels))
        return self.edited(trial, self._annealed(trial, float(np.exp(rng.uniform(*np.log(_HOT)))), _HOT_STRETCH))

    def _partition(self, units: Arrangement) -> Partition:
        return Partition(self._links, self.places.owners(units))

    def _cooled(self, trial: Trial) -> Arrangement:
        return self._annealed(trial, _COOL)

    def _annealed(self, trial: Trial, temperature: float, stretch: float = 1.0) -> Arrangement:
        partition = self._partition(self.units(trial))
        steps = max(int(stretch * _STEPS_PER_BORDER * len(partition.borders)), _FEWEST_STEPS)
        move_borders(trial, self.side, partition, self.rng, self.fits.clock, steps, temperature)
        tapers = np.c_[self.units(trial).tapers, np.zeros(len(self.places.ratios))][:, partition.labels]
        moved = self.places.grouped(self.units(trial).frame, partition.labels, tapers.T)
        return replace(moved, rolls=self.units(trial).rolls)

    def _features(self, tapers: Complexes) -> Complexes:
        """What the members of a group should have in common: their tapers, and the phases that steer them."""
        features = tapers / (np.sqrt((abs(tapers) ** 2).mean(0)) + 1e-30)
        return np.c_[features, np.pi * self.places.steering_reach * self.places.positions_wl]

    def _merged(self, units: Arrangement, count: int, noise: float) -> Arrangement:
        partition, wanted = self._partition(units), max(count, self._fewest)
        partition.merge_down(wanted, self._features(self.places.member_tapers(units)), self.rng, noise)
        self._fewest = len(partition) if len(partition) > wanted else self._fewest
        return self.places.regrouped(units, partition.labels)

    def _split(self, units: Arrangement) -> Arrangement:
        partition = self._partition(units)
        partition.split(int((partition.sizes * self.rng.random(len(partition))).argmax()), self.rng)
        return self.places.regrouped(units, partition.labels)

    def _thinned(self, units: Arrangement, number: int, noise: float) -> Arrangement:
        """Of a group, the members farthest from the middle of the array go first."""
        groups, partition, number = self.places, self._partition(units), min(number, units.count - 1)
        radii = np.linalg.norm(groups.positions_wl - groups.positions_wl.mean(0), axis=1)
        worth = np.linalg.norm(groups.member_tapers(units), axis=1) * groups.works / (radii + radii.max() + 1e-9)
        going = np.argsort(worth * np.exp(noise * self.rng.normal(size=len(worth))))
        may_go = (partition.labels != HELD) & ~self.board.is_fixed(groups.positions_wl)
        for member in going[may_go[going]].tolist():
            if number > 0 and partition.hold(member):
                number -= 1
        return groups.regrouped(units, partition.labels)

    def _with_one_more_member(self, units: Arrangement) -> Arrangement:
        """One that is held joins a group beside it."""
        partition, tapers, edges = self._partition(units), self.places.member_tapers(units), self._links.edges
        ends, rolls = partition.labels[edges], self.places.member_rolls(units)
        for member, other in self.rng.permutation(edges[(ends[:, 0] == HELD) & (ends[:, 1] != HELD)]):
            if partition.move([(int(member), int(partition.labels[other]))]):
                tapers[member] = tapers[other]
                if rolls is not None:
                    rolls[member] = rolls[other]
                break
        return self.places.grouped(units.frame, partition.labels, tapers, rolls)
