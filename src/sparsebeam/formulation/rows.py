"""Directions at which a search evaluates the field."""

from dataclasses import dataclass

import numpy as np

from sparsebeam.field.pattern import array_factor
from sparsebeam.model.numeric import Complexes, Flags, Floats, Indices
from sparsebeam.model.spec import Spec


@dataclass(frozen=True, eq=False)
class Rows:
    """Fields F = Σ w gain exp(j2π r·wave), one per row of `wave` (M, 3).

    `gain` (M, sites) is set only when sites have patterns of their own. A shared pattern is folded into the bounds.
    """

    wave: Floats
    gain: Complexes | None = None

    @classmethod
    def of(cls, spec: Spec, wave: Floats, directions: Floats) -> "Rows":
        return cls(wave, spec.element.field(directions) if spec.element.site_count else None)

    def __len__(self) -> int:
        return len(self.wave)

    def matrix(self, positions_wl: Floats, sites: Indices | None = None) -> Complexes:
        """A with F = A @ weights. `sites` says which site each position is; all of them by default."""
        columns = np.exp(2j * np.pi * (self.wave @ positions_wl.T))
        if self.gain is None:
            return columns
        return columns * (self.gain if sites is None else self.gain[:, sites])

    def fields(self, positions_wl: Floats, weights: Complexes) -> Complexes:
        """F on every row, for elements on all the sites."""
        if self.gain is None:
            return array_factor(positions_wl, weights, self.wave)
        return self.matrix(positions_wl) @ weights

    def take(self, rows: Indices | Flags | slice) -> "Rows":
        return Rows(self.wave[rows], None if self.gain is None else self.gain[rows])

    @staticmethod
    def joined(parts: "list[Rows]") -> "Rows":
        gains = [part.gain for part in parts if part.gain is not None]
        return Rows(np.concatenate([part.wave for part in parts]), np.concatenate(gains) if gains else None)


NO_ROWS = Rows(np.zeros((0, 3)))
