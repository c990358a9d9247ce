"""The small search's walks, with the moves that suit groups whose borders are free."""

from functools import cached_property

import numpy as np

from sparsebeam.formulation.unknowns.arrangement import Arrangement, Frame
from sparsebeam.formulation.unknowns.grouping import HELD
from sparsebeam.methods.groups.borders import with_moved_borders
from sparsebeam.methods.groups.fits import GroupFits
from sparsebeam.methods.groups.partition import Links, Partition
from sparsebeam.methods.groups.starts import first_tapers
from sparsebeam.methods.local.fit import LocalFit, Trial
from sparsebeam.methods.local.starts import fed
from sparsebeam.methods.local.walk import Walk
from sparsebeam.methods.run import Clock
from sparsebeam.methods.sites import least_subarrays
from sparsebeam.model.numeric import Complexes, Indices
from sparsebeam.model.spec import Spec

_MOST_FITTED = 200  # groups of a start, whose fit is dense
_FINER = 1.3  # a start has at least this many times the groups that are wanted
_START_STEPS = 30  # of its fit
_START_NOISES = (0.05, 0.5)  # blur the order of its merges
_ROUNDS, _ROUND_GAIN = 8, 0.95  # of borders and weights in turn, while the cost falls below this share
_ROUND_STEPS = 15  # of the fit in each
_STEPS_PER_BORDER, _FEWEST_STEPS = 0.15, 4  # draws in a round: for each edge between groups, and in all
_WARM, _HOT = 0.02, (0.01, 0.06)  # temperatures as shares of the cost: in a descent, and in a jump
_HOT_STRETCH = 4  # times the draws
_REFEED_BELOW, _REGROUP_BELOW, _SHIFT_BELOW = 0.1, 0.4, 0.6  # one draw picks the jump; the rest anneal
_JUMP_STEPS = 8  # of the fit, between a split and a merge
_JUMP_NOISE = 0.7
_SWAP_CHANCE = 0.5  # that a jump among thinned members takes one in, and lets another go
_MOST_SHIFTS = 3  # borders that a jump moves, and members across each


class RegroupingFits(GroupFits):
    """A descent moves the borders as well as the weights."""

    def __init__(self, spec: Spec, clock: Clock, budget: float, rng: np.random.Generator) -> None:
        super().__init__(spec, clock, budget)
        self.links, self._rng = Links(spec), rng

    def solve(self, state: Arrangement, rival: float = np.inf, stall: float = 0.05) -> tuple[LocalFit, Trial]:
        fit = self.fit_for(state)
        return fit, self._with_borders(fit, fit.solve(fit.rescaled(state), stall=stall))

    def tightened(self, fine: LocalFit, state: Arrangement) -> Trial:
        return self._with_borders(fine, super().tightened(fine, state))

    def _with_borders(self, fit: LocalFit, trial: Trial) -> Trial:
        for _ in range(_ROUNDS):
            if trial.satisfied or self.clock.expired:
                break
            before, moved = trial, self.annealed(fit, trial, _WARM)
            if np.array_equal(self.labels(moved), self.labels(trial.state)):
                break
            after = fit.solve(fit.rescaled(moved), _ROUND_STEPS)
            trial = after if after.satisfied or after.cost < trial.cost else trial
            if trial.cost > _ROUND_GAIN * before.cost:
                break
        return trial

    def annealed(self, fit: LocalFit, trial: Trial, heat: float, stretch: float = 1.0) -> Arrangement:
        edges = len(self.partition(trial.state).borders)
        steps = max(int(stretch * _STEPS_PER_BORDER * edges), _FEWEST_STEPS)
        return with_moved_borders(self, fit, trial, self.links, self._rng, steps, heat)

    def partition(self, state: Arrangement) -> Partition:
        return Partition(self.links, self.labels(state))


class GroupWalk(Walk):
    """Its arrangements have a group for each element of the others': it merges where they drop, and splits to add."""

    fits: RegroupingFits

    def _new_fits(self) -> RegroupingFits:
        self._fewest = least_subarrays(self.spec)  # or the count below which no way was found to merge
        return RegroupingFits(self.spec, self.clock, self.budget, self.rng)

    def _begin(self, count: int | None) -> tuple[LocalFit, Trial]:
        if isinstance(self.start, Arrangement):
            return self.fits.solve(self.start)
        stated = self.spec.array.subarrays
        count = stated if isinstance(stated, int) else count
        fit, trial = self._finely_grouped(self.start, max(_MOST_FITTED, int(_FINER * (count or self._fewest))))
        if count is None:
            return self.fits.solve(trial.state)
        return self.fits.solve(self._smaller(fit, trial, len(trial.state) - count, self.rng.uniform(*_START_NOISES)))

    def _finely_grouped(self, frame: Frame, count: int) -> tuple[LocalFit, Trial]:
        fits, tapers = self.fits, first_tapers(self.fits, self.rng)
        partition = Partition(fits.links, np.arange(len(tapers)))
        partition.merge_down(count, self._features(tapers), self.rng, self.rng.uniform(*_START_NOISES))
        state = fits.grouped(fits.excitations(frame), partition.labels, tapers)
        fit = fits.fit_for(state)
        return fit, fit.solve(
            fit.rescaled(fed(fit, state, self.rng, True) if self.suggested.shaped else state), _START_STEPS
        )

    def _features(self, tapers: Complexes) -> Complexes:
        """What the members of a group should have in common: their tapers, and under a scan its phases."""
        features, spec = tapers / (np.sqrt((abs(tapers) ** 2).mean(0)) + 1e-30), self.spec
        if not spec.scans_subarrays:
            return features
        return np.c_[features, np.pi * spec.scan_sine * self.fits.parts[0].members.positions_wl]

    def _may_shed(self, state: Arrangement) -> bool:
        return not self.clock.expired and len(state) > self._fewest

    def _smaller(self, fit: LocalFit, trial: Trial, number: int, noise: float) -> Arrangement:
        state, partition = trial.state, self.fits.partition(trial.state)
        wanted = max(len(state) - number, self._fewest)
        partition.merge_down(wanted, self._features(self.fits.member_tapers(state)), self.rng, noise)
        self._fewest = len(partition) if len(partition) > wanted else self._fewest
        return self.fits.regrouped(state, partition.labels)

    def _add(self, fit: LocalFit, trial: Trial) -> Arrangement:
        return self._split(trial.state)

    def _split(self, state: Arrangement) -> Arrangement:
        partition = self.fits.partition(state)
        partition.split(int((partition.sizes * self.rng.random(len(partition))).argmax()), self.rng)
        return self.fits.regrouped(state, partition.labels)

    def _jump(self, fit: LocalFit, trial: Trial) -> Arrangement:
        state, chance = trial.state, self.rng.random()
        if chance < _REFEED_BELOW and self.suggested.shaped:
            return fed(fit, state, self.rng, True)
        if chance < _REGROUP_BELOW:
            larger = fit.solve(self._split(state), _JUMP_STEPS)
            partition = self.fits.partition(larger.state)
            partition.merge_down(
                len(state), self._features(self.fits.member_tapers(larger.state)), self.rng, _JUMP_NOISE
            )
            return self.fits.regrouped(larger.state, partition.labels) if len(partition) == len(state) else state
        if chance < _SHIFT_BELOW:
            partition = self.fits.partition(state)
            for _ in range(self.rng.integers(_MOST_SHIFTS) + 1):
                partition.shift_border(self.rng, int(self.rng.integers(_MOST_SHIFTS)) + 1)
            return self.fits.regrouped(state, partition.labels)
        return self.fits.annealed(fit, trial, float(np.exp(self.rng.uniform(*np.log(_HOT)))), _HOT_STRETCH)


class ThinningGroupWalk(GroupWalk):
    """The fewest elements in a stated number of groups. It drops members, and leaves the number of groups alone."""

    @cached_property
    def _may_go(self) -> Indices:
        return np.flatnonzero(~self._board.is_fixed(np.asarray(self.spec.array.sites)[~self.spec.blocked]))

    def _begin(self, count: int | None) -> tuple[LocalFit, Trial]:
        if isinstance(self.start, Arrangement):
            return self.fits.solve(self.start)
        stated = self.spec.array.subarrays
        assert isinstance(stated, int)
        fit, trial = self._finely_grouped(self.start, max(_MOST_FITTED, int(_FINER * max(stated, self._fewest))))
        state = super()._smaller(fit, trial, len(trial.state) - stated, self.rng.uniform(*_START_NOISES))
        strengths = state.amplitudes * self.fits.partition(state).sizes
        return self.fits.solve(state.take(np.sort(np.argsort(-strengths)[:stated])))

    def _may_shed(self, state: Arrangement) -> bool:
        return not self.clock.expired and state.count > 1 and self._without_weakest(state, 1, 0).count < state.count

    def _smaller(self, fit: LocalFit, trial: Trial, number: int, noise: float) -> Arrangement:
        return self._without_weakest(trial.state, min(number, trial.state.count - 1), noise)

    def _without_weakest(self, state: Arrangement, number: int, noise: float) -> Arrangement:
        """Of a group, the members farthest from the middle of the array go first."""
        partition, members = self.fits.partition(state), self.fits.parts[0].members
        radii = np.linalg.norm(members.positions_wl - members.positions_wl.mean(0), axis=1)
        worth = np.linalg.norm(self.fits.member_tapers(state), axis=1) * members.works / (radii + radii.max() + 1e-9)
        going = self._may_go[np.argsort((worth * np.exp(noise * self.rng.normal(size=len(worth))))[self._may_go])]
        for member in going[partition.labels[going] != HELD].tolist():
            if number > 0 and partition.hold(member):
                number -= 1
        return self.fits.regrouped(state, partition.labels)

    def _add(self, fit: LocalFit, trial: Trial) -> Arrangement:
        """One that is held joins a group beside it."""
        partition, tapers = self.fits.partition(trial.state), self.fits.member_tapers(trial.state)
        ends = partition.labels[self.fits.links.edges]
        for member, other in self.rng.permutation(self.fits.links.edges[(ends[:, 0] == HELD) & (ends[:, 1] != HELD)]):
            if partition.move([(int(member), int(partition.labels[other]))]):
                tapers[member] = tapers[other]
                break
        return self.fits.regrouped(trial.state, partition.labels, tapers)

    def _jump(self, fit: LocalFit, trial: Trial) -> Arrangement:
        if self.rng.random() < _SWAP_CHANCE and (larger := self._add(fit, trial)).count > trial.state.count:
            return self._without_weakest(larger, 1, _JUMP_NOISE)
        return super()._jump(fit, trial)
