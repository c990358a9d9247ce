"""What is known of an excess over cells, and the part of each cell in which it can still pass a level."""

from typing import NamedTuple

import numpy as np

from sparsebeam.analysis.proof.taylor import Taylor
from sparsebeam.model.basics.numeric import DB_PER_NEPER, Floats, Indices

_PADDING = 1e-3  # so that rounding cannot shave off what is left


class Enclosure(NamedTuple):
    """In dB, for M cells: the excess at each centre, and its bound over the cell.

    At δ in [-1, 1]^P from the centre it is also under `heights` + `slopes`·δ - `bends`·δ². `blame` (P, M) tells along
    which parameters a cell is best split.
    """

    values: Floats
    bounds: Floats
    blame: Floats
    heights: Floats
    slopes: Floats
    bends: Floats

    @staticmethod
    def of(nepers: Taylor, bends: Floats | float = 0.0) -> "Enclosure":
        """From a model whose errors hold above it."""
        values, slopes = nepers.value * DB_PER_NEPER, nepers.slopes * DB_PER_NEPER
        heights, bends = values + nepers.errors.sum(0) * DB_PER_NEPER, bends * DB_PER_NEPER + np.zeros(slopes.shape)
        return Enclosure(values, heights + _rises(slopes, bends).sum(0), nepers.spreads, heights, slopes, bends)

    def of_cells(self, cells: Indices) -> "Enclosure":
        return Enclosure(*(part.take(cells, -1) for part in self))

    @np.errstate(invalid="ignore", divide="ignore", over="ignore")  # a model that is not finite cuts nothing off
    def stretches_above(self, level_db: Floats | float) -> tuple[Floats, Floats]:
        """The middles and the half widths (P, M), in δ, of the box outside which the model is under a level.

        Without bends this is the linear dominated bounder of Makino and Berz.
        """
        rises, steepness = _rises(self.slopes, self.bends), abs(self.slopes)
        needed = rises - (self.heights + rises.sum(0) - level_db)
        # The roots of steepness δ - bends δ² = needed, in a form that holds without bends too.
        both = steepness + np.sqrt(steepness**2 - 4 * self.bends * needed)
        start, end = np.fmax(2 * needed / both - _PADDING, -1), np.fmin(both / (2 * self.bends) + _PADDING, 1)
        is_known = np.isfinite(needed) & (start < end)
        start, end = np.where(is_known, start, -1), np.where(is_known, end, 1)
        return np.where(self.slopes < 0, -0.5, 0.5) * (start + end), (end - start) / 2

    @np.errstate(invalid="ignore", divide="ignore", over="ignore")  # such cells come last
    def most_hopeful(self, count: int) -> tuple[Indices, Floats]:
        """The cells that seem to rise highest, and the δ at which they would if their errors were bends."""
        bends = np.where(self.bends > 0, self.bends, self.heights - self.values)
        hopes = self.values + _rises(self.slopes, bends).sum(0)
        cells = np.argsort(np.fmax(hopes, -np.inf))[-count:]
        return cells, np.fmax(np.fmin(self.slopes[:, cells] / (2 * bends[:, cells]), 1), -1)


def _rises(slopes: Floats, bends: Floats) -> Floats:
    """The most of slope δ - bend δ², for δ in [-1, 1]."""
    steepness = abs(slopes)
    step = steepness / (np.maximum(2 * bends, steepness) + 1e-300)
    return step * (steepness - bends * step)
