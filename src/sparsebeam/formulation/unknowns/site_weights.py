"""A side with one entry for each site. The ports of a site are further sets of weights, after those of the patterns."""

from typing import NamedTuple

import numpy as np

from sparsebeam.model.arrays.layout import Layout
from sparsebeam.model.basics.numeric import Complexes, Floats, Indices


class SiteWeights(NamedTuple):
    """`sets` is (ports × patterns, N). `sites` is set for given ones, and `labels` for grouped ones."""

    positions_wl: Floats
    sets: Complexes
    sites: Indices | None = None
    labels: Indices | None = None
    rolls_rad: Floats | None = None

    @staticmethod
    def of(layout: Layout, ports: int) -> "SiteWeights":
        sets = np.concatenate([layout.weight_sets[:, port::ports] for port in range(ports)])
        labels = None if layout.subarrays is None else layout.subarrays[::ports]
        rolls_rad = None if layout.rotations_deg is None else np.radians(layout.rotations_deg[::ports])
        return SiteWeights(layout.positions_wl[::ports], sets, None, labels, rolls_rad)

    def layout(self, ports: int, turns_deg: Floats | None) -> Layout:
        """With the turns of all its rows."""
        rows = np.arange(len(self.positions_wl)).repeat(ports)
        sets = np.stack(np.split(self.sets, ports), -1).reshape(len(self.sets) // ports, -1)
        return Layout.of_sets(
            self.positions_wl[rows], sets, None if self.labels is None else self.labels[rows], turns_deg
        )
