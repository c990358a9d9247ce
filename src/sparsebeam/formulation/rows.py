"""Directions at which a search evaluates the field."""

from dataclasses import dataclass

import numpy as np

from sparsebeam.field.pattern import array_factor
from sparsebeam.model.numeric import Complexes, Flags, Floats, Indices, phasors
from sparsebeam.model.spec import Spec


@dataclass(frozen=True, eq=False)
class Rows:
    """Fields F = Σ w gain exp(j2π r·wave), one per row of `wave` (M, 3).

    `gain` (M, sites) is set only when sites have patterns of their own. A shared pattern is folded into the bounds.
    `shift` (M, 3) is set only when groups are scanned as wholes. It is the scan's part of `wave`, and acts on each
    group's centre in place of the element's own position.
    """

    wave: Floats
    gain: Complexes | None = None
    shift: Floats | None = None

    @classmethod
    def of(cls, spec: Spec, wave: Floats, directions: Floats) -> "Rows":
        gain = spec.element.field(directions) if spec.element.site_count else None
        return cls(wave, gain, wave - directions if spec.scans_subarrays else None)

    def __len__(self) -> int:
        return len(self.wave)

    def matrix(self, positions_wl: Floats, sites: Indices | None = None, centres_wl: Floats | None = None) -> Complexes:
        """A with F = A @ weights. `sites` says which site each position is; all of them by default."""
        turns = self.wave @ positions_wl.T
        if self.shift is not None and centres_wl is not None:
            turns += self.shift @ (centres_wl - positions_wl).T
        columns = phasors(turns)
        if self.gain is None:
            return columns
        return columns * (self.gain if sites is None else self.gain[:, sites])

    def fields(self, positions_wl: Floats, weights: Complexes) -> Complexes:
        """F on every row, for elements on all the sites."""
        if self.gain is None:
            return array_factor(positions_wl, weights, self.wave)
        return self.matrix(positions_wl) @ weights

    def take(self, rows: Indices | Flags | slice) -> "Rows":
        return Rows(self.wave[rows], *(None if part is None else part[rows] for part in (self.gain, self.shift)))

    @staticmethod
    def joined(parts: "list[Rows]") -> "Rows":
        gains = [part.gain for part in parts if part.gain is not None]
        shifts = [part.shift for part in parts if part.shift is not None]
        optional = (np.concatenate(listed) if listed else None for listed in (gains, shifts))
        return Rows(np.concatenate([part.wave for part in parts]), *optional)


NO_ROWS = Rows(np.zeros((0, 3)))
