"""An arrangement on its board: each fault of an element or of its images, with its derivatives."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from sparsebeam.formulation.board import Board, beyond_reach, overlaps
from sparsebeam.formulation.unknowns.arrangement import Arrangement
from sparsebeam.model.numeric import Flags, Floats, Indices
from sparsebeam.model.spec import Spec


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


class Clearance:
    """Spacing, the aperture's edge and, when `max_move` is set, the distance from each element's own site."""

    def __init__(self, spec: Spec) -> None:
        self.board, self.array = Board.of(spec), spec.array
        self.given = spec.array.sites if spec.goal == "fewest-moves" else None

    def clashes(self, state: Arrangement, slack_wl: float) -> list[Clash]:
        """Where the limits, tightened by the slack, are broken."""
        images, board, array = state.images, self.board, self.array
        found = self._too_close(state, images, board.spacing_wl + slack_wl) if board.spacing_wl else []
        tested = state.positions if board.is_round else images.reshape(-1, 3)
        for points, depths_wl, outwards in board.trespasses(tested, slack_wl):
            copy, element = np.divmod(points, len(state))
            found.append(Clash(depths_wl, [element], [_turned_back(state, copy, outwards)]))
        if array.max_move is not None and array.sites is not None:
            too_far = beyond_reach(state.positions - array.sites[state.sites], array.max_move - slack_wl)
            found += [Clash(depths_wl, [points], [outwards]) for points, depths_wl, outwards in too_far]
        return found

    def _too_close(self, state: Arrangement, images: Floats, spacing_wl: float) -> list[Clash]:
        positions, count = state.positions, len(state)
        others = images.reshape(-1, 3)
        if self.given is not None and state.sites is not None:
            others = np.concatenate([others, np.delete(self.given, state.sites, 0)])
        squares = (others * others).sum(1)
        near = squares[:count, None] + squares - 2 * positions @ others.T < spacing_wl**2
        own, other = (near & _distinct_pairs(state.central.tobytes(), len(images), len(others))).nonzero()
        if not len(own):
            return []
        close, depths_wl, inwards = overlaps(positions[own] - others[other], spacing_wl, self.array.spread[0])
        copy, partner = np.divmod(other[close], count)
        is_image = copy < len(images)
        back = -inwards if len(others) == count else _turned_back(state, copy * is_image, -inwards * is_image[:, None])
        return [Clash(depths_wl, [own[close], partner], [inwards, back])] if len(close) else []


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
