"""Where else an element of one side may go, and which of those places suits the pattern.

Without the element the field is A, and at a place r it adds G exp(j k·r), where G is the other side's field. On each
row the cost then swings with the angle between the two, from its value where they add to that where they oppose:

    cost(r) ≈ constant + ½ Σ (cost(A + G) - cost(A - G)) cos(k·r + arg G - arg A)

That ranks many places at once, and the best few are tried exactly.
"""

from dataclasses import replace

import numpy as np

from sparsebeam.formulation.choices import barred_swaps
from sparsebeam.formulation.placing import Placing
from sparsebeam.formulation.unknowns.arrangement import MOVE, Arrangement
from sparsebeam.formulation.unknowns.two_way import side_of
from sparsebeam.methods.local.fit import Trial
from sparsebeam.methods.two_way.fits import TwoWayFit
from sparsebeam.model.numeric import Complexes, Floats, Indices, box_middle
from sparsebeam.model.spec import Spec

_PLACES = {1: 300, 2: 1000}  # ranked for one element, by the dimensions of its side
_RANKING_ROWS = 300  # those that swing the most
_TRIED = 6
_REACH, _REACH_WL = 1.2, 1.0  # a place may lie this factor, and this much more, beyond the side's other elements
_OWN_PLACE_WL = 0.3  # a descent would bring an element back from nearer than this
_CALL_WORK = 200_000


class Places:
    def __init__(self, spec: Spec) -> None:
        self.sides = list(spec.sides.values())
        self.placings = [Placing.of(side) for side in self.sides]
        self.boards = [placing.board for placing in self.placings]
        self.sites = [None if side.array.sites is None else side.array.sites[~side.blocked] for side in self.sides]

    def movers(self, state: Arrangement) -> Indices:
        """The elements that have somewhere else to go."""
        sides, moves = side_of(state), state.free[:, MOVE].copy()
        for side, (board, sites) in enumerate(zip(self.boards, self.sites, strict=True)):
            if sites is not None and len(sites) > (own := sides == side).sum():
                moves[own] = ~board.is_fixed(state.positions[own])
        return np.flatnonzero(moves)

    def vacant(self, state: Arrangement, side: int, rng: np.random.Generator, leaving: int = -1) -> Floats:
        """Places on a side, for one more element or for one that is leaving its own."""
        board, sites, array = self.boards[side], self.sites[side], self.sides[side].array
        own = np.flatnonzero(side_of(state) == side)
        taken, most = state.positions[own], _PLACES[len(array.spread)]
        middle, reach = box_middle(taken), _REACH * np.ptp(taken, axis=0) / 2 + _REACH_WL
        if sites is None:
            places = self.placings[side].scattered(middle, reach, most, rng)
        else:
            places = (
                sites if len(sites) <= most else rng.permutation(sites[(abs(sites - middle) <= reach).all(1)])[:most]
            )
        places = places[board.admits(places, taken[own != leaving])]
        if leaving < 0 or sites is None:
            return places
        return places[~barred_swaps(board, taken, np.flatnonzero(own == leaving), places)[0]]

    def relocated(self, fit: TwoWayFit, trial: Trial, element: int, rng: np.random.Generator, away: bool) -> Trial:
        """With the element at its best place. That may be the one that it has, unless it must go `away`."""
        state, side = trial.state, int(side_of(trial.state)[element])
        places, here = self.vacant(state, side, rng, element), state.positions[element]
        least_wl = _OWN_PLACE_WL if state.free[element, MOVE] else 1e-9
        if not len(places := places[np.linalg.norm(places - here, axis=1) > least_wl]):
            return trial
        waves, axes = fit.field.waves, fit.field.axes
        taper = state.amplitudes[element] * np.exp(1j * state.phases[element])
        term = fit.field.side_fields(state)[:, 1 - side] * complex(taper)

        def terms_at(points: Floats) -> Complexes:
            angles = points[:, axes].astype(waves.dtype) @ waves.T
            return term * (np.cos(angles) + 1j * np.sin(angles))

        rest = trial.levels.fields - terms_at(here[None])[0]
        swings = _swings(trial, rest, term)
        rows = np.argsort(-abs(swings))[:_RANKING_ROWS]
        angles = places[:, axes].astype(waves.dtype) @ waves[rows].T + np.angle(term[rows] * rest[rows].conj())
        places = places[np.argsort(np.cos(angles) @ swings[rows].astype(waves.dtype))[:_TRIED]]
        costs = fit.costs(rest + terms_at(places), lambda: fit.field.elements(state))
        fit.work += angles.size + 2 * len(waves) * (len(state) + _TRIED) + _CALL_WORK
        if not away and costs.min() >= trial.residuals @ trial.residuals:
            return trial
        return fit.evaluate(moved(state, element, places[costs.argmin()]))


def _swings(trial: Trial, rest: Complexes, term: Complexes) -> Floats:
    """For each row, its cost where the term adds to the rest, less that where it opposes it."""
    rows, costs = trial.hinges.bounds.rows, []
    references = trial.levels.reference_of(np.arange(rows))
    for sizes in (abs(rest[:rows]) + abs(term[:rows]), abs(abs(rest[:rows]) - abs(term[:rows]))):
        costs.append(np.maximum((sizes / references - trial.hinges.knee[:rows]) * trial.hinges.slope[:rows], 0) ** 2)
    return costs[0] - costs[1]


def moved(state: Arrangement, element: int, place: Floats) -> Arrangement:
    positions = state.positions.copy()
    positions[element] = place
    return replace(state, positions=positions)
