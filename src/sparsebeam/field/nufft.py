"""Planned sums F(k) = Σ w exp(+j2π r·k) and their gradients, for searches that ask the same directions many times.

A type-1 NUFFT gives F on a regular grid of wave vectors, and a type-2 NUFFT is its adjoint, both by FINUFFT.
F is band-limited by the aperture, so other wave vectors are interpolated from the grid. Time and memory follow the
number of lobes plus the number of elements.

Gradients take the `slopes` S = ∂C/∂Re F + j ∂C/∂Im F of a real cost C, and return ∂C/∂r and ∂C/∂Re w + j ∂C/∂Im w.
"""

from typing import Any

import numpy as np

from sparsebeam.field.separable import SeparableSum
from sparsebeam.model.basics.numeric import Complexes, Floats, Indices, phasors

_SINGLE_PRECISION_TOLERANCE = 5e-5
_ON_NODE = 1e-9
_FEW_ELEMENTS, _SHORT_SIDE = 110, 2000  # up to which the sum by rows and columns is the quicker


class GridSum:
    """F at k = step * (first + index), for every index of a grid of one or two dimensions.

    Rounding a position shifts the phase of the farthest node in proportion to the grid's length. That decides the
    precision, and sets a floor under the `tolerance`, below which FINUFFT refuses to work.
    """

    def __init__(self, step: Floats, first: Indices, shape: tuple[int, ...], tolerance: float) -> None:
        tolerance = max(tolerance, float(np.finfo(np.float64).eps) * max(shape))
        self.step, self.first, self.shape, self.tolerance = step, first, shape, tolerance
        single = tolerance >= max(_SINGLE_PRECISION_TOLERANCE, float(np.finfo(np.float32).eps) * max(shape))
        self.real: type = np.float32 if single else np.float64
        self.complex: type = np.complex64 if single else np.complex128
        self._middle = step * (first + np.array(shape) // 2)
        self._plans: dict[int, Any] = {}
        # Central differences of the adjoint cost one transform, where its exact derivatives cost one for each axis.
        self._nudge = np.sqrt(tolerance) / (2 * np.pi * step * np.maximum(abs(first), abs(first + shape)))

    def values(self, positions_wl: Floats, weights: Complexes) -> Complexes:
        shifted = weights * phasors(positions_wl @ self._middle)
        return self._plan(1, positions_wl).execute(shifted.astype(self.complex))

    def adjoint(self, positions_wl: Floats, slopes: Complexes) -> Complexes:
        """Σ S exp(-j2π r·k) at each position: the gradient by the weights."""
        shifted = self._plan(2, positions_wl).execute(slopes.astype(self.complex, copy=False))
        return shifted * phasors(-positions_wl @ self._middle)

    def gradient(self, positions_wl: Floats, weights: Complexes, slopes: Complexes) -> tuple[Floats, Complexes]:
        nudges = np.diag(self._nudge)
        around = positions_wl + np.stack([nudges, -nudges])[:, :, None]
        ahead, behind = self.adjoint(around.reshape(-1, len(nudges)), slopes).reshape(around.shape[:-1])
        return (weights.conj() * (ahead - behind)).real.T / (2 * self._nudge), (ahead + behind).mean(0) / 2

    def _plan(self, kind: int, positions_wl: Floats) -> Any:
        if kind not in self._plans:
            import finufft

            upsampling = 1.25 if self.tolerance > 1e-8 else 2.0
            options = {"eps": self.tolerance, "dtype": self.complex, "upsampfac": upsampling, "nthreads": 1}
            self._plans[kind] = finufft.Plan(kind, self.shape, isign=3 - 2 * kind, **options)
        self._plans[kind].setpts(*np.ascontiguousarray((2 * np.pi * self.step * positions_wl).T, self.real))
        return self._plans[kind]


class PlannedSum:
    """F at any (M, D) wave vectors, for elements within `half_sizes_wl` of the origin, to about `tolerance` Σ|w|.

    The grid has `per_lobe` nodes to a lobe. Leading wave vectors that are multiples of `step` cost the least.
    """

    def __init__(
        self,
        waves: Floats,
        half_sizes_wl: Floats,
        tolerance: float = 1e-6,
        per_lobe: float = 3.0,
        appended: Floats | None = None,
    ) -> None:
        appended = waves[:0] if appended is None else appended
        self.step = 1 / (2 * per_lobe * half_sizes_wl)
        self._per_lobe = per_lobe
        self._taps = 2 * int(np.ceil(np.log(tolerance * 1.5) / np.log(np.tan(np.pi / (4 * per_lobe))) / 2))
        first = np.floor(np.r_[waves, appended].min(0) / self.step).astype(int) - self._taps // 2 - 1
        last = np.ceil(np.r_[waves, appended].max(0) / self.step).astype(int) + self._taps // 2 + 1
        self.grid = GridSum(self.step, first, tuple((last - first + 1).tolist()), tolerance)
        self._separable = SeparableSum(self.step, first, self.grid.shape, self.grid.real)
        places = waves / self.step - first
        leading = int(np.append((abs(places - places.round()) > _ON_NODE).any(1), True).argmax())
        self._nodes = np.ravel_multi_index(tuple(places[:leading].round().astype(int).T), self.grid.shape)
        self._planned = self._interpolation(waves[leading:])
        self.append(appended)

    def reaches(self, waves: Floats) -> bool:
        """Whether the grid is wide enough to `append` these."""
        below = np.floor(waves / self.step - self.grid.first)
        return bool(((below >= self._taps // 2 - 1) & (below + self._taps // 2 < self.grid.shape)).all())

    def append(self, waves: Floats) -> None:
        """Follow the planned wave vectors with these, in place of any appended before."""
        self._between = tuple(map(np.concatenate, zip(self._planned, self._interpolation(waves), strict=True)))

    def values(self, positions_wl: Floats, weights: Complexes) -> Complexes:
        grid, (nodes, shares) = self._sum(positions_wl).values(positions_wl, weights).ravel(), self._between
        return np.concatenate([grid.take(self._nodes), np.vecdot(shares, grid.take(nodes))])

    def adjoint(self, positions_wl: Floats, rows: Indices, slopes: Complexes) -> Complexes:
        """As for `GridSum`, from the slopes of some `rows`, in rising order. Those of the others are 0."""
        return self._sum(positions_wl).adjoint(positions_wl, self._on_grid(rows, slopes))

    def gradient(
        self, positions_wl: Floats, weights: Complexes, rows: Indices, slopes: Complexes
    ) -> tuple[Floats, Complexes]:
        return self._sum(positions_wl).gradient(positions_wl, weights, self._on_grid(rows, slopes))

    def _sum(self, positions_wl: Floats) -> GridSum | SeparableSum:
        is_small = len(positions_wl) <= _FEW_ELEMENTS and max(self.grid.shape) <= _SHORT_SIDE
        return self._separable if is_small else self.grid

    def _on_grid(self, rows: Indices, slopes: Complexes) -> Complexes:
        grid: Complexes = np.zeros(self.grid.shape, self.grid.complex)
        slopes = slopes.astype(self.grid.complex, copy=False)
        split = np.searchsorted(rows, len(self._nodes))
        nodes, shares = (table.take(rows[split:] - len(self._nodes), 0) for table in self._between)
        np.add.at(grid.ravel(), self._nodes.take(rows[:split]), slopes[:split])
        np.add.at(grid.ravel(), nodes.ravel(), (shares * slopes[split:, None]).ravel())
        return grid

    def _interpolation(self, waves: Floats) -> tuple[Indices, Complexes]:
        """The nodes around each wave vector, and their shares of least mean square error over the aperture."""
        taps = np.arange(self._taps) - (self._taps // 2 - 1)
        gram = np.sinc((taps[:, None] - taps) / self._per_lobe)
        nodes, shares = np.zeros((len(waves), 1), int), np.ones((len(waves), 1))
        for place, size in zip((waves / self.step - self.grid.first).T, self.grid.shape, strict=True):
            near = np.floor(place).astype(int)[:, None] + taps
            along = np.linalg.solve(gram, np.sinc((near - place[:, None]) / self._per_lobe).T).T
            width = nodes.shape[1] * self._taps
            nodes = (nodes[:, :, None] * size + near[:, None]).reshape(-1, width)
            shares = (shares[:, :, None] * along[:, None]).reshape(-1, width)
        return nodes, shares.astype(self.grid.complex)
