"""The small search's walks, with the moves that suit two sides."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from sparsebeam.formulation.choices import removable
from sparsebeam.formulation.excitation import Excitation
from sparsebeam.formulation.unknowns.arrangement import AMPLITUDE, MOVE, Arrangement, plain_frame
from sparsebeam.formulation.unknowns.two_way import side_of
from sparsebeam.methods.local.edits import shaken
from sparsebeam.methods.local.fit import LocalFit, Trial
from sparsebeam.methods.local.search import walk_about
from sparsebeam.methods.local.starts import start_sizes
from sparsebeam.methods.local.walk import Walk
from sparsebeam.methods.run import Run
from sparsebeam.methods.two_way.fits import TwoWayFit, TwoWayFits
from sparsebeam.methods.two_way.places import Places, moved
from sparsebeam.methods.two_way.starts import fresh_sides
from sparsebeam.model.numeric import Indices
from sparsebeam.model.two_way import virtual_spec

_SINGLE_CHANCE = 0.6  # that a jump sends away just one element; likewise for each more
_THROW_CHANCE = 0.3  # that one goes anywhere, and not to the best other place
_MOST_SETTLED = 3  # elements that then look for a better place, where a descent will move them all
_MOST_SETTLED_ON_SITES = 24  # and where it will not
_TRANSFER_CHANCE = 0.15  # that a jump passes an element to the other side, while both counts are free
_SHAKE_CHANCE = 0.15  # that it only disturbs the free phases and positions
_NEW_AMPLITUDE = 0.3  # of a new element, over the median of its side
_LEADS_ON_SITES_DB = (0.02, 0.7)  # no polish follows there, so some walks aim only just under the record


def two_way_search(run: Run) -> None:
    """The lowest two-way sidelobes, or the fewest elements on both sides together.

    The unknowns of both sides descend together on the product of their fields. Between descents, elements are sent to
    the best other place on their own side, which is found for the whole board at once.
    """
    virtual = virtual_spec(run.spec)
    plain, suggested = plain_frame(virtual), start_sizes(virtual)
    if not any(Excitation.of(side).tapered for side in run.spec.sides.values()):
        plain = replace(plain, excitation=Excitation.PHASE_ONLY if plain.excitation.phased else Excitation.EQUAL)
    real = replace(plain, excitation=plain.excitation.unphased)
    walk_about(run, TwoWayWalk, suggested, list(dict.fromkeys([real, plain] if suggested.symmetric else [plain])))


class TwoWayWalk(Walk):
    fits_kind = TwoWayFits
    keeps_frame = True

    @cached_property
    def _places(self) -> Places:
        return Places(self.spec)

    @cached_property
    def _lead_db(self) -> float:
        on_sites = all(sites is not None for sites in self._places.sites)
        return float(np.exp(self.rng.uniform(*np.log(_LEADS_ON_SITES_DB)))) if on_sites else super()._lead_db

    def _begin(self, count: int | None) -> tuple[LocalFit, Trial]:
        start = self.start
        if not isinstance(start, Arrangement):
            start = fresh_sides(self.spec, self._places, self.suggested, start, count, self.rng)
        fit, trial = self.fits.solve(start)
        if isinstance(self.start, Arrangement) or trial.satisfied:
            return fit, trial
        return self.fits.solve(self._settled(fit, trial, len(start)).state)

    def _removable(self, state: Arrangement, order: Indices) -> Indices:
        """Only from a side whose count is free, and never its last element."""
        going = np.zeros(len(state), bool)
        for side, (board, sites) in enumerate(zip(self._places.boards, self._places.sites, strict=True)):
            own = np.flatnonzero(side_of(state) == side)
            if self.spec.side_counts[side] is None:
                own_order = np.searchsorted(own, order[np.isin(order, own)])
                going[own[removable(board, state.positions[own], own_order, sites is None)[: len(own) - 1]]] = True
        return order[going[order]]

    def _add(self, fit: LocalFit, trial: Trial) -> Arrangement:
        """To the side with fewer, mostly: the pairs are the product of the counts."""
        state, sides = trial.state, side_of(trial.state)
        counts = np.bincount(sides) * self.rng.uniform(1, 2, 2)
        for side in np.argsort(counts).tolist():
            if self.spec.side_counts[side] is None and len(places := self._places.vacant(state, side, self.rng)):
                own = np.flatnonzero(sides == side)
                larger = moved(state.take(np.r_[: len(state), own[0]]), -1, self.rng.choice(places))
                larger.free[-1, MOVE] = self._places.sites[side] is None
                if larger.free[-1, AMPLITUDE]:
                    larger.amplitudes[-1] = _NEW_AMPLITUDE * np.median(abs(state.amplitudes[own]))
                return self._relocated(fit, fit.evaluate(replace(larger)), len(state), away=False).state
        return state

    def _jump(self, fit: LocalFit, trial: Trial) -> Arrangement:
        state, rng, movers = trial.state, self.rng, self._places.movers(trial.state)
        if self.spec.side_counts == (None, None) and rng.random() < _TRANSFER_CHANCE:
            jumped = self._add(fit, fit.evaluate(self._remove(fit, trial)))
            if len(jumped) == len(state):
                return jumped
        if not len(movers) or (any(state.varies) and rng.random() < _SHAKE_CHANCE):
            return self._shaken(fit, state)
        for element in rng.permutation(movers)[: rng.geometric(_SINGLE_CHANCE)].tolist():
            if rng.random() >= _THROW_CHANCE:
                trial = self._relocated(fit, trial, element, away=True)
            elif len(places := self._places.vacant(trial.state, int(side_of(state)[element]), rng, element)):
                trial = fit.evaluate(moved(trial.state, element, rng.choice(places)))
        on_sites = not state.free[movers, MOVE].all()
        return self._settled(
            fit, trial, _MOST_SETTLED_ON_SITES if on_sites else int(rng.integers(_MOST_SETTLED + 1))
        ).state

    def _shaken(self, fit: LocalFit, state: Arrangement) -> Arrangement:
        """A side that is a line stays on it."""
        after = shaken(fit, state, self.rng)
        along = np.array([np.isin(range(3), side.array.spread) for side in self._places.sides])[side_of(state)]
        return replace(after, positions=np.where(along, after.positions, state.positions))

    def _settled(self, fit: LocalFit, trial: Trial, most: int) -> Trial:
        """After some elements in turn have taken a better place, if there is one."""
        for element in self.rng.permutation(self._places.movers(trial.state))[:most].tolist():
            if trial.satisfied or self.clock.expired:
                break
            trial = self._relocated(fit, trial, element, away=False)
        return trial

    def _relocated(self, fit: LocalFit, trial: Trial, element: int, away: bool) -> Trial:
        assert isinstance(fit, TwoWayFit)
        return self._places.relocated(fit, trial, element, self.rng, away)

    def _buildable(self, state: Arrangement) -> Arrangement:
        return state

    def _packed(self) -> None:
        """The starts see to a side that is exactly full."""
