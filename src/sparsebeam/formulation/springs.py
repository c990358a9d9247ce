"""The board as springs, ½ Σ depth², for arrays so large that a neighbour list must replace all distances."""

import numpy as np

from sparsebeam.formulation.board import Board, overlaps
from sparsebeam.model.numeric import Floats

_SKIN = 0.8  # of the spacing: how much farther the list looks, so that it lasts for many steps
_SEPARATIONS = 1000
_SEPARATION_STRIDE = 0.2  # of the gradient; an element may have five springs and still not overshoot
_SEPARATION_MARGIN = 2e-4  # of the spacing
_ROUNDING_WL = 1e-7


class Springs:
    """They act only on elements too close to one another or to the rim. `pitch_wl` is the elements' usual distance."""

    def __init__(self, board: Board, pitch_wl: float) -> None:
        self._board, self.least_wl = board, board.spacing_wl
        self._skin = _SKIN * max(self.least_wl, pitch_wl / 2)
        self._listed_at = np.zeros((0, 0))

    def __call__(self, positions: Floats, margin_wl: float) -> tuple[float, Floats]:
        """Half the sum of the squared overlaps, and its gradient.

        On a line it is half the squared distance to the nearest legal positions. Springs between neighbours would
        let a long packed row be squeezed by whole wavelengths.
        """
        if positions.shape[1] == 1:
            gradient = positions - self._nearest_on_line(positions)
            return float(np.vdot(gradient, gradient)) / 2, gradient
        first, second = self._neighbours(positions)
        pairs = overlaps(positions.take(first, 0) - positions.take(second, 0), self.least_wl + margin_wl)
        gradient, energy = np.zeros_like(positions), float(pairs.depths_wl @ pairs.depths_wl)
        pushes = pairs.outwards * pairs.depths_wl[:, None]
        np.add.at(gradient, first[pairs.points], pushes)
        np.subtract.at(gradient, second[pairs.points], pushes)
        for points, depths_wl, outwards in self._board.trespasses(positions, margin_wl):
            np.add.at(gradient, points, outwards * depths_wl[:, None])
            energy += float(depths_wl @ depths_wl)
        return energy / 2, gradient

    def squeeze_wl(self, positions: Floats) -> float:
        """How far the springs have given way: the root mean square of the overlaps, per element."""
        return float(np.sqrt(2 * self(positions, 0)[0] / len(positions)))

    def separated(self, positions: Floats) -> Floats | None:
        """Nearby positions that break no limit, or None if the elements are jammed."""
        if positions.shape[1] == 1:
            if self.least_wl * (len(positions) - 1) > 2 * self._board.half_sizes_wl[0] + _ROUNDING_WL:
                return None
            nearest = self._nearest_on_line(positions)
            return positions if abs(nearest - positions).max() < _ROUNDING_WL else nearest
        velocity, coasted = np.zeros_like(positions), 0
        for _ in range(_SEPARATIONS):
            if self(positions, -_ROUNDING_WL)[0] == 0:
                return positions
            # Momentum builds while it leads downhill, which carries a push through a packed crowd.
            gradient = self(positions, _SEPARATION_MARGIN * self.least_wl)[1]
            coasted = coasted + 1 if np.vdot(velocity, gradient) <= 0 else 0
            velocity = coasted / (coasted + 3) * velocity - _SEPARATION_STRIDE * gradient
            positions = positions + velocity
        return None

    def _nearest_on_line(self, positions: Floats) -> Floats:
        """Less the places of a packed row, legal positions only have to rise: an isotonic regression."""
        from scipy.optimize import isotonic_regression

        order, half = np.argsort(positions[:, 0], kind="stable"), self._board.half_sizes_wl[0]
        packed = np.arange(len(order)) * self.least_wl
        nearest = np.empty_like(positions)
        slack = isotonic_regression(positions[order, 0] - packed).x
        nearest[order, 0] = packed + np.minimum(np.maximum(slack, -half), half - packed[-1])
        return nearest

    def _neighbours(self, positions: Floats) -> Floats:
        if positions.shape != self._listed_at.shape or abs(positions - self._listed_at).max() > self._skin / 3:
            from scipy.spatial import KDTree

            pairs = KDTree(positions).query_pairs(self.least_wl + self._skin, output_type="ndarray")
            self._listed_at, self._pairs = positions, np.ascontiguousarray(pairs.T)
        return self._pairs
