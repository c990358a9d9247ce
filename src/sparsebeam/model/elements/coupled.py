"""The ports of an array as a network, and the embedded patterns that it gives to isolated elements."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from sparsebeam.model.basics.numeric import Complexes, Flags, Floats, Indices, phasors
from sparsebeam.model.elements.element import Element


@dataclass(frozen=True, eq=False)
class Network:
    """Scattering `matrices` (F, P, P) at rising frequency `ratios`, and linear in frequency between them.

    Its ports lie at `positions_wl`. The array's own are those that are `fed`, and the rest are matched.
    What radiates is (I + `sign` S) a.
    """

    matrices: Complexes
    ratios: Floats
    positions_wl: Floats
    fed: Indices
    sign: int

    def stretches(self, ratios: Floats | float) -> tuple[Indices, Floats]:
        """For each ratio the matrix below it, and its share of the way to the next."""
        places = np.interp(ratios, self.ratios, np.arange(len(self.ratios)))
        below = np.minimum(places, max(len(self.ratios) - 2, 0)).astype(int)
        return below, places - below

    def at(self, ratio: float) -> Complexes:
        below, share = self.stretches(ratio)
        return self.matrices[below] + share * (self.matrices[below + (share > 0)] - self.matrices[below])

    def received(self, arriving: Complexes, ratios: Floats | float) -> Complexes:
        """Each row of (M, P) times S at its own frequency."""
        if len(distinct := np.unique(ratios)) == 1:
            return arriving @ self.at(distinct[0])
        (below, shares), waves = self.stretches(ratios), np.empty(arriving.shape, complex)
        for place in np.unique(below):
            rows, (low, high) = below == place, self.matrices[[place, min(place + 1, len(self.ratios) - 1)]]
            waves[rows] = arriving[rows] @ low + shares[rows, None] * (arriving[rows] @ (high - low))
        return waves

    def radiated(self, ports: Indices, incident: Complexes, ratio: float) -> Complexes:
        """At every port, from the waves that are fed to these."""
        waves = self.sign * self.at(ratio)[:, ports] @ incident
        np.add.at(waves, ports, incident)
        return waves

    def on_ports(self, ports: Indices) -> "Network":
        return replace(self, fed=self.fed[ports])


@dataclass(frozen=True, eq=False)
class Coupled(Element):
    """g_n = Σ_m (I ± S)_mn f_m exp(j2π (r_m - r_n)·d), where `element` gives f at every port of the network."""

    element: Element
    network: Network

    is_coupled = True

    @property
    def name(self) -> str:
        return f"{self.element.name}, coupled"

    @property
    def site_count(self) -> int:
        return len(self.network.fed)

    @cached_property
    def cross(self) -> "Coupled | None":
        return None if self.element.cross is None else replace(self, element=self.element.cross)

    @property
    def table_ratios(self) -> tuple[float, ...]:
        own = self.network.ratios.tolist() if len(self.network.ratios) > 1 else []
        return tuple(sorted({*own, *self.element.table_ratios}))

    @property
    def across_wl(self) -> float:
        return self.element.across_wl

    def field(self, directions: Floats) -> Complexes:
        return self.field_at(directions, 1.0)

    def field_at(self, directions: Floats, ratios: Floats | float) -> Complexes:
        network = self.network
        paths = phasors(np.reshape(ratios, (-1, 1)) * directions @ network.positions_wl.T)
        own = self.element.field_at(directions, ratios).reshape(len(directions), self.element.site_count or 1)
        others = network.received(own * paths, ratios)
        return (own + network.sign * others * paths.conj())[:, network.fed]

    def covers(self, directions: Floats) -> Flags:
        return self.element.covers(directions)

    def on_sites(self, sites: Indices) -> "Coupled":
        return replace(self, network=self.network.on_ports(sites))


def radiating_positions_wl(element: Element, positions_wl: Floats) -> Floats:
    """Of all that radiates when elements at these positions are fed."""
    return element.network.positions_wl if isinstance(element, Coupled) else positions_wl
