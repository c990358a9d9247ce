"""A whole array, as a requirement's measure sees it."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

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

    Behind filters each tap is an element too, tap by tap, with its delay in `lags` (taps, ports). Tapers that
    `are_cophased` leave out the phases of a feed and a focus. formulation/chain.py takes both to plain elements.
    """

    positions_wl: Floats
    tapers: Complexes
    carrier: Floats
    sites: Indices | None = None
    moving: bool = False
    groups: Indices | None = None
    mixes: Mixes | None = None
    lags: Floats | None = None
    are_cophased: bool = False

    @property
    def count(self) -> int:
        """A filter counts once."""
        return len(self.positions_wl) // (1 if self.lags is None else len(self.lags))

    def take(self, kept: Indices) -> "Elements":
        sites, groups = (None if part is None else part[kept] for part in (self.sites, self.groups))
        mixes = self.mixes and Mixes(
            self.mixes.shares[kept], None if self.mixes.rates is None else self.mixes.rates[kept]
        )
        own: dict[str, Any] = {"sites": sites, "groups": groups, "mixes": mixes, "lags": None}
        return replace(self, positions_wl=self.positions_wl[kept], tapers=self.tapers[..., kept], **own)

    def fed(self, tapers: Complexes) -> "Elements":
        """With other tapers. It keeps what is cached, as each state of a band asks at each step."""
        other = object.__new__(Elements)
        other.__dict__.update(self.__dict__, tapers=tapers)
        return other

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
