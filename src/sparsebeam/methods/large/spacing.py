"""Keep free elements apart and inside the aperture, with a neighbour list in place of all distances."""

import numpy as np

from sparsebeam.methods.large.problem import GridProblem
from sparsebeam.model.numeric import Floats

_SKIN = 0.8  # of the spacing: how much farther the list looks, so that it lasts for many steps
_SEPARATIONS = 1000


class Spacing:
    """Springs that act only on elements too close to one another or to the rim."""

    def __init__(self, problem: GridProblem) -> None:
        self.least_wl = problem.spec.min_spacing_wl
        self._half_sizes, self._radius = problem.half_sizes_wl, problem.spec.array.radius
        self._skin = _SKIN * max(self.least_wl, problem.sizing.pitch_wl / 2)
        self._listed_at = np.zeros((0, 0))

    def __call__(self, positions: Floats, margin_wl: float) -> tuple[float, Floats]:
        """Half the sum of the squared overlaps, and its gradient.

        On a line it is half the squared distance to the nearest legal positions. Springs between neighbours would
        let a long packed row be squeezed by whole wavelengths.
        """
        if positions.shape[1] == 1:
            gradient = positions - self._nearest_on_line(positions)
            return float(np.vdot(gradient, gradient)) / 2, gradient
        gradient = positions - self._confined(positions, margin_wl)
        energy = float(np.vdot(gradient, gradient))
        first, second = self._neighbours(positions)
        apart = positions.take(first, 0) - positions.take(second, 0)
        distances = np.sqrt(np.einsum("ij,ij->i", apart, apart))
        close = np.flatnonzero(distances < self.least_wl + margin_wl)
        if len(close):
            overlaps = self.least_wl + margin_wl - distances[close]
            pushes = apart[close] * (overlaps / np.maximum(distances[close], 1e-12))[:, None]
            np.subtract.at(gradient, first[close], pushes)
            np.add.at(gradient, second[close], pushes)
            energy += float(overlaps @ overlaps)
        return energy / 2, gradient

    def squeeze_wl(self, positions: Floats) -> float:
        """How far the springs have given way: the root mean square of the overlaps, per element."""
        return float(np.sqrt(2 * self(positions, 0)[0] / len(positions)))

    def separated(self, positions: Floats) -> Floats | None:
        """Nearby positions that break no limit, or None if the elements are jammed."""
        if positions.shape[1] == 1:
            if self.least_wl * (len(positions) - 1) > 2 * self._half_sizes[0] + 1e-7:
                return None
            nearest = self._nearest_on_line(positions)
            return positions if abs(nearest - positions).max() < 1e-7 else nearest
        velocity, coasted = np.zeros_like(positions), 0
        for _ in range(_SEPARATIONS):
            if self(positions, -1e-7)[0] == 0:
                return positions
            # Momentum builds while it leads downhill, which carries a push through a packed crowd.
            gradient = self(positions, 2e-4 * self.least_wl)[1]
            coasted = coasted + 1 if np.vdot(velocity, gradient) <= 0 else 0
            velocity = coasted / (coasted + 3) * velocity - 0.2 * gradient
            positions = positions + velocity
        return None

    def _nearest_on_line(self, positions: Floats) -> Floats:
        """Less the places of a packed row, legal positions only have to rise: an isotonic regression."""
        from scipy.optimize import isotonic_regression

        order, half = np.argsort(positions[:, 0], kind="stable"), self._half_sizes[0]
        packed = np.arange(len(order)) * self.least_wl
        nearest = np.empty_like(positions)
        slack = isotonic_regression(positions[order, 0] - packed).x
        nearest[order, 0] = packed + np.minimum(np.maximum(slack, -half), half - packed[-1])
        return nearest

    def _confined(self, positions: Floats, margin_wl: float) -> Floats:
        if self._radius is not None:
            radius = min(self._radius, self._half_sizes.max()) - margin_wl
            radii = np.sqrt(np.einsum("ij,ij->i", positions, positions))
            positions = positions * (radius / np.maximum(radii, radius))[:, None]
        return np.minimum(np.maximum(positions, margin_wl - self._half_sizes), self._half_sizes - margin_wl)

    def _neighbours(self, positions: Floats) -> Floats:
        if positions.shape != self._listed_at.shape or abs(positions - self._listed_at).max() > self._skin / 3:
            from scipy.spatial import KDTree

            pairs = KDTree(positions).query_pairs(self.least_wl + self._skin, output_type="ndarray")
            self._listed_at, self._pairs = positions, np.ascontiguousarray(pairs.T)
        return self._pairs
