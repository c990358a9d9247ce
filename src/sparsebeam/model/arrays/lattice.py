"""Rows of sites with a pitch along them and one between them. In a triangular lattice every other row is shifted."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from sparsebeam.model.basics.errors import InputError, about
from sparsebeam.model.basics.numeric import Floats, Indices
from sparsebeam.model.basics.thresholds import LENGTH_TOLERANCE_WL, MAX_ELEMENTS

_MOST_TRIED = 20 * MAX_ELEMENTS  # sites of a bounding box, of which a thin outline keeps few


@dataclass(frozen=True, eq=False)
class Lattice:
    """`pitches_wl` are along x, y and z. Each odd row lies `shift_wl` further along x."""

    pitches_wl: Floats
    shift_wl: float

    @classmethod
    def of(cls, pitch_wl: float | Sequence[float], triangular: bool) -> "Lattice":
        """With one pitch, the triangles are equilateral."""
        x, y = (
            np.array([pitch_wl, pitch_wl]) * [1, np.sqrt(3) / 2 if triangular else 1]
            if np.ndim(pitch_wl) == 0
            else np.array(pitch_wl)
        )
        return cls(np.array([x, y, x]), x / 2 if triangular else 0.0)

    @property
    def least_pitch_wl(self) -> float:
        x, y, _ = self.pitches_wl
        return float(min(x, np.hypot(self.shift_wl, y), 2 * y))

    @property
    def periods(self) -> Floats:
        """(3, 3): the steps in wave vector after which the pattern repeats."""
        periods = np.diag(1 / self.pitches_wl)
        periods[0, 1] = -self.shift_wl / self.pitches_wl[:2].prod()
        return periods

    def centred(self, counts: Indices) -> Floats:
        """So many sites along x, y and z, about the origin."""
        with about("array", "count"):
            check_site_count(np.prod(counts, dtype=float))
        middle_wl = (counts - 1) / 2 * self.pitches_wl + [self.shift_wl / 2 * (counts[1] > 1), 0, 0]
        return self._sites(np.zeros(3), counts) - middle_wl

    def within(self, low_wl: Floats, high_wl: Floats, anchor_wl: Floats, kept_share: float = 1.0) -> Floats:
        """The sites in a box, of the lattice that has one at the anchor. About `kept_share` of them will be used."""
        low_wl, high_wl = low_wl - LENGTH_TOLERANCE_WL / 2, high_wl + LENGTH_TOLERANCE_WL / 2
        first = np.ceil((low_wl - [self.shift_wl, 0, 0] - anchor_wl) / self.pitches_wl)
        counts = np.floor((high_wl - anchor_wl) / self.pitches_wl) - first + 1
        check_site_count(max(kept_share, MAX_ELEMENTS / _MOST_TRIED) * np.prod(counts, dtype=float))
        sites = self._sites(first, counts) + anchor_wl
        return sites[((sites >= low_wl) & (sites <= high_wl)).all(1)]

    def _sites(self, first: Floats, counts: Floats) -> Floats:
        """With x fastest."""
        cells = np.indices(counts[::-1].astype(int).tolist()).reshape(3, -1)[::-1].T + first
        return cells * self.pitches_wl + np.outer(cells[:, 1] % 2, [self.shift_wl, 0, 0])


def check_site_count(total: float) -> None:
    if total > MAX_ELEMENTS:
        raise InputError(
            f"array has {total:,.0f} sites, above the limit of {MAX_ELEMENTS:,}; use fewer or a wider pitch"
        )
