"""An arrangement on its board, as the kernels hold it there."""

import numpy as np

from sparsebeam.formulation.board import ROUNDING_WL, Board
from sparsebeam.formulation.unknowns.arrangement import MOVE, Arrangement
from sparsebeam.kernels.clashes import Room
from sparsebeam.model.statement import Statement


class Clearance:
    """The board and, when `max_move` is set, the distance from each element's own site."""

    def __init__(self, spec: Statement) -> None:
        self.board, self.array = Board.of(spec), spec.array
        self.given = spec.array.sites if spec.goal == "fewest-moves" else None

    def room(self, side: Arrangement, slack_wl: float) -> Room | None:
        """None if nothing can go wrong. The slack tightens the limits for elements that can move."""
        board, array = self.board, self.array
        widest_gap_wl = board.widest_gap_wl or np.inf
        if not side.varies[MOVE] and (board.widest_gap_wl is None or self.given is not None or side.labels is not None):
            return None
        owners, turns, _ = side.images
        points = np.zeros((len(owners), 3))
        if self.given is not None and side.sites is not None:
            points = np.concatenate([points, np.delete(self.given, side.sites, 0)])
        room = Room(owners=owners, turns=turns.reshape(-1, 9), points=points, along=board.along, radius_wl=np.inf)
        if not side.varies[MOVE]:  # a search among sites keeps them apart itself
            room.widest_gap_wl, room.counts_fixed = widest_gap_wl + ROUNDING_WL, True
            return room
        # Elements that move on a grid are yet to be rounded to it.
        room.widest_gap_wl = widest_gap_wl - slack_wl - (array.rows.least_pitch_wl if array.rows and array.grid else 0)
        room.is_symmetric, room.counts_fixed = not side.frame.rings, board.is_plain
        room.spacing_wl = board.spacing_wl + slack_wl if board.reach_wl else 0.0
        room.radius_wl, room.ring_wl = (board.radius_wl or np.inf) - slack_wl, board.ring_wl or 0.0
        if not board.is_round:
            room.half_sizes_wl = board.half_sizes_wl - slack_wl
        if board.footprint_wl is not None:
            room.footprint_wl = board.footprint_wl + slack_wl
        if board.area is not None:
            room.edges = board.area.edges(slack_wl)
        if array.max_move is not None and array.sites is not None:
            room.homes_wl, room.max_move_wl = array.sites[side.sites], array.max_move - slack_wl
        return room
