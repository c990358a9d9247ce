"""What is known of an excess over cells, and the part of each cell in which it can still pass a level."""

from typing import NamedTuple

import numpy as np

from sparsebeam.analysis.proof.taylor import Taylor
from sparsebeam.model.basics.numeric import DB_PER_NEPER, Floats, Indices

_LEAST_SHARE = 1e-3  # so that rounding cannot shave off what is left


class Enclosure(NamedTuple):
    """In dB, for M cells: the excess at each centre, and its bound over the cell.

    At δ in [-1, 1]^P from the centre it is also under the plane `heights` + `slopes`·δ. `blame` (P, M) tells along
    which parameters a cell is best split.
    """

    values: Floats
    bounds: Floats
    blame: Floats
    heights: Floats
    slopes: Floats

    @staticmethod
    def of(nepers: Taylor) -> "Enclosure":
        """From a model whose errors hold above it."""
        in_db = nepers * DB_PER_NEPER
        heights = in_db.value + in_db.errors.sum(0)
        return Enclosure(in_db.value, in_db.value + in_db.radius, nepers.spreads, heights, in_db.slopes)

    def of_cells(self, cells: Indices) -> "Enclosure":
        return Enclosure(*(part[..., cells] for part in self))

    @np.errstate(invalid="ignore", divide="ignore", over="ignore")  # a plane that is not finite cuts nothing off
    def shares_above(self, level_db: Floats | float) -> Floats:
        """The share (P, M) of each side of the cells, from its uphill end, beyond which the plane is under a level.

        This is the linear dominated bounder of Makino and Berz. It closes in on a maximum at an edge quadratically.
        """
        rises = abs(self.slopes)
        shares = (self.heights + rises.sum(0) - level_db) / (2 * rises)
        return np.where(shares < 1, np.maximum(shares, _LEAST_SHARE), 1.0)

    @np.errstate(invalid="ignore", divide="ignore", over="ignore")  # such cells come last
    def most_hopeful(self, count: int) -> tuple[Indices, Floats]:
        """The cells that seem to rise highest, and how far uphill, were all of each one's error a downward bend."""
        rises = abs(self.slopes)
        steps = np.fmin(rises / (2 * (self.heights - self.values)), 1).clip(0, 1)
        hopes = self.values + (rises * steps * (1 - steps / 2)).sum(0)
        cells = np.argsort(np.fmax(hopes, -np.inf))[-count:]
        return cells, steps[:, cells]
