"""An arrangement on its board: each fault of an element or of its images, with its derivatives."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Protocol

import numpy as np

from sparsebeam.formulation.board import ROUNDING_WL, Board, beyond_reach, wide_gaps
from sparsebeam.formulation.unknowns.arrangement import MOVE, Arrangement
from sparsebeam.model.numeric import Flags, Floats, Indices
from sparsebeam.model.statement import Statement


@dataclass(frozen=True, eq=False)
class Clash:
    """Violations `depths` in wavelengths; each grows along `pushes` (K, 3) as the element in `elements` moves."""

    depths: Floats
    elements: list[Indices]
    pushes: list[Floats]

    def jacobian(self, count: int, axes: list[int], width: int | None = None) -> Floats:
        """Derivatives of the depths by the coordinates of `count` elements, axis by axis, padded to `width`."""
        table, rows = np.zeros((len(self.depths), width or count * len(axes))), np.arange(len(self.depths))
        for elements, pushes in zip(self.elements, self.pushes, strict=True):
            for block, axis in enumerate(axes):
                table[rows, block * count + elements] += pushes[:, axis]
        return table

    def of_movers(self, moves: Flags) -> "list[Clash]":
        """What some move could mend, if anything. Fixed elements may sit right on a limit, with no slack."""
        kept = np.any([moves[one] & push.any(1) for one, push in zip(self.elements, self.pushes, strict=True)], 0)
        parts = [one[kept] for one in self.elements], [one[kept] for one in self.pushes]
        return [Clash(self.depths[kept], *parts)] if kept.any() else []


class Clearances(Protocol):
    def settled(self, state: Arrangement) -> Arrangement: ...

    def clashes(self, state: Arrangement, slack_wl: float) -> list[Clash]: ...


class Clearance:
    """The board and, when `max_move` is set, the distance from each element's own site."""

    def __init__(self, spec: Statement) -> None:
        self.board, self.array = Board.of(spec), spec.array
        self.given = spec.array.sites if spec.goal == "fewest-moves" else None

    def settled(self, state: Arrangement) -> Arrangement:
        """On the ring, if the board is one."""
        if self.board.ring_wl is None or not state.varies[MOVE]:
            return state
        return state.stepped(self.board.on_ring(state.positions), state.amplitudes, state.phases, state.gain)

    def clashes(self, state: Arrangement, slack_wl: float) -> list[Clash]:
        """Where the limits are broken. The slack tightens them for elements that can move."""
        board, array = self.board, self.array
        if not state.varies[MOVE]:  # a search among sites keeps them apart itself
            return [] if board.widest_gap_wl is None else self._too_far_apart(state, state.positions, -ROUNDING_WL)
        everyone = images = state.images.reshape(-1, 3)
        if self.given is not None and state.sites is not None:
            everyone = np.concatenate([images, np.delete(self.given, state.sites, 0)])
        found = self._too_close(state, everyone, slack_wl) if board.reach_wl else []
        for points, depths_wl, outwards in board.trespasses(state.positions if board.is_round else images, slack_wl):
            copy, element = np.divmod(points, len(state))
            found.append(Clash(depths_wl, [element], [_turned_back(state, copy, outwards)]))
        if board.widest_gap_wl is not None:
            # Elements that move on a grid are yet to be rounded to it.
            rounding_wl = array.rows.least_pitch_wl if array.rows and array.grid else 0.0
            found += self._too_far_apart(state, everyone, slack_wl + rounding_wl)
        if array.max_move is not None and array.sites is not None:
            too_far = beyond_reach(state.positions - array.sites[state.sites], array.max_move - slack_wl)
            found += [Clash(depths_wl, [points], [outwards]) for points, depths_wl, outwards in too_far]
        return found if board.is_plain else [one for clash in found for one in clash.of_movers(state.free[:, MOVE])]

    def _too_close(self, state: Arrangement, others: Floats, slack_wl: float) -> list[Clash]:
        positions, count, copies = state.positions, len(state), state.frame.copies
        flat = others if self.board.footprint_wl is None else others[:, :2]
        squares = (flat * flat).sum(1)
        near = squares[:count, None] + squares - 2 * flat[:count] @ flat.T < (self.board.reach_wl + 2 * slack_wl) ** 2
        own, other = (near & _distinct_pairs(state.central.tobytes(), copies, len(others))).nonzero()
        found = []
        for close, depths_wl, inwards in (
            self.board.overlaps(positions[own] - others[other], slack_wl) if len(own) else ()
        ):
            copy, partner = np.divmod(other[close], count)
            is_image = copy < copies
            back = (
                -inwards if len(others) == count else _turned_back(state, copy * is_image, -inwards * is_image[:, None])
            )
            found.append(Clash(depths_wl, [own[close], partner], [inwards, back]))
        return found

    def _too_far_apart(self, state: Arrangement, everyone: Floats, slack_wl: float) -> list[Clash]:
        """For an arrangement with no symmetry, whose elements come first among `everyone`."""
        widest_wl, axis = (self.board.widest_gap_wl or np.inf) - slack_wl, self.board.along
        lower, upper, depths_wl = wide_gaps(everyone[:, axis], widest_wl)
        pushes = [np.outer(sign * (end < len(state)), np.eye(3)[axis]) for end, sign in ((lower, -1), (upper, 1))]
        return [Clash(depths_wl, [lower % len(state), upper % len(state)], pushes)] if len(depths_wl) else []


class NoClashes(Clearance):
    """For all but one of the patterns that share a board, so that each fault on it counts once."""

    def clashes(self, state: Arrangement, slack_wl: float) -> list[Clash]:
        return []


@lru_cache(maxsize=32)
def _distinct_pairs(central: bytes, copies: int, others: int) -> Flags:
    """(unknowns, others): each pair once, where the others are the unknowns' images and then elements that stay."""
    is_central = np.frombuffer(central, bool)
    own = np.arange(len(is_central))[:, None]
    copy, partner = np.divmod(np.arange(others), len(is_central))
    return (copy >= copies) | (partner > own) | ((partner == own) & (copy > 0) & ~is_central[own])


def _turned_back(state: Arrangement, copies: Indices, pushes: Floats) -> Floats:
    """Pushes on images, as pushes on the unknowns that they are images of."""
    return np.einsum("ki,kij->kj", pushes, state.frame.turns[copies])
