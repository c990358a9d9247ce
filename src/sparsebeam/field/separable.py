"""Sums of few elements over a regular grid of wave vectors, as products of small matrices.

A node's phasor is that of its row times that of its column. A line of nodes is folded into rows for the purpose.
"""

import math

import numpy as np

from sparsebeam.model.basics.numeric import Complexes, Floats, Indices, phasors


class SeparableSum:
    """As `GridSum`, and exact but for the rounding of `real`. Its time goes as the nodes times the elements."""

    def __init__(self, step: Floats, first: Indices, shape: tuple[int, ...], real: type) -> None:
        self._shape, self._real = shape, real
        if len(shape) == 1:
            width = math.isqrt(shape[0]) + 1
            self._rows = step * (first + np.arange(0, shape[0], width)[:, None])
            self._columns = step * np.arange(width)[:, None]
        else:
            self._rows, self._columns = (
                np.outer(step[axis] * (first[axis] + np.arange(shape[axis])), np.eye(2)[axis]) for axis in range(2)
            )
        self._latest: tuple[bytes, Complexes, Complexes] | None = None

    def values(self, positions_wl: Floats, weights: Complexes) -> Complexes:
        by_rows, by_columns = self._phasors(positions_wl)
        table = (by_rows * weights.astype(by_rows.dtype)) @ by_columns.T
        return table.ravel()[: math.prod(self._shape)].reshape(self._shape)

    def adjoint(self, positions_wl: Floats, slopes: Complexes) -> Complexes:
        by_rows, by_columns = self._phasors(positions_wl)
        return (by_rows * (self._folded(slopes, by_rows) @ by_columns)).sum(0).conj().astype(complex)

    def gradient(self, positions_wl: Floats, weights: Complexes, slopes: Complexes) -> tuple[Floats, Complexes]:
        by_rows, by_columns = self._phasors(positions_wl)
        table = self._folded(slopes, by_rows)
        of_rows, of_columns = by_rows * (table @ by_columns), by_columns * (table.T @ by_rows)
        moments = of_rows.T @ self._rows.astype(self._real) + of_columns.T @ self._columns.astype(self._real)
        return -2 * np.pi * (weights[:, None] * moments).imag, of_rows.sum(0).conj().astype(complex)

    def _folded(self, slopes: Complexes, like: Complexes) -> Complexes:
        """Their conjugates, by row and column."""
        table = np.zeros((len(self._rows), len(self._columns)), like.dtype)
        np.conjugate(slopes.ravel(), out=table.ravel()[: slopes.size], casting="same_kind")
        return table

    def _phasors(self, positions_wl: Floats) -> tuple[Complexes, Complexes]:
        """(rows, elements) and (columns, elements). A gradient is asked for where the values have just been."""
        if self._latest is None or self._latest[0] != positions_wl.tobytes():
            by_rows, by_columns = (self._along(waves, positions_wl) for waves in (self._rows, self._columns))
            self._latest = positions_wl.tobytes(), by_rows, by_columns
        return self._latest[1:]

    def _along(self, waves: Floats, positions_wl: Floats) -> Complexes:
        """Evenly spaced waves have the powers of one phasor, whose rounding adds up to far less than is asked."""
        table = np.empty((len(waves), len(positions_wl)), complex)
        table[0], table[1:] = phasors(positions_wl @ waves[0]), phasors(positions_wl @ (waves[:2][-1] - waves[0]))
        return table.cumprod(0).astype(np.result_type(self._real, np.complex64))
