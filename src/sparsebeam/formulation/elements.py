"""A whole array, as a requirement's measure sees it."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from sparsebeam.model.arrays.subarrays import centres_wl
from sparsebeam.model.basics.numeric import Complexes, Floats, Indices


class Mixes(NamedTuple):
    """What multiplies each of the K terms of N elements' patterns, and its `rates` by their rolls if they have any."""

    shares: Complexes
    rates: Complexes | None


@dataclass(frozen=True, eq=False)
class Elements:
    """Its weights are tapers · exp(-j2π r·carrier).

    `positions_wl` is (N, 3). `tapers` is (N,), or (K, N) for K ways to feed it at once. `sites` says whose pattern
    each element has, where they differ. Unless it is `moving`, the same positions will come again. A scan steers
    each by its own position, or by the centre of its group where `groups` numbers those from 0.
    Each port is an element, numbered in `sites` site by site. formulation/turning.py explains the `mixes`.
    """

    positions_wl: Floats
    tapers: Complexes
    carrier: Floats
    sites: Indices | None = None
    moving: bool = False
    groups: Indices | None = None
    mixes: Mixes | None = None

    def turned_by(self, shift: ArrayLike) -> Complexes:
        """What takes tapers to weights, in a state whose scan or delays turn each by exp(j2π r·shift)."""
        return np.exp(2j * np.pi * (np.asarray(shift) @ self.steered_at_wl.T - self.positions_wl @ self.carrier))

    @cached_property
    def steered_at_wl(self) -> Floats:
        return self.positions_wl if self.groups is None else centres_wl(self.positions_wl, self.groups)

    def through_centres(self, slopes: Floats) -> Floats:
        """From slopes (..., N) by the points at which the elements are steered, to those by their own positions."""
        if self.groups is None:
            return slopes
        together = self.groups[:, None] == self.groups
        return slopes @ (together / together.sum(1))
