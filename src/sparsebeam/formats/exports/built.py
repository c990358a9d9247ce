"""A design in physical units, as every export needs it."""

from dataclasses import dataclass, replace

import numpy as np

from sparsebeam.formats.beams.codes import BeamCodes
from sparsebeam.formats.text import option
from sparsebeam.model.arrays.layout import Layout
from sparsebeam.model.basics.errors import InputError
from sparsebeam.model.basics.numeric import Complexes, Floats
from sparsebeam.model.elements.component import Component
from sparsebeam.model.elements.element import Isotropic, Oriented
from sparsebeam.model.idle_channels import with_idle_channels
from sparsebeam.model.ports import calibration_of, illumination, port_indices, sites_of
from sparsebeam.model.several import each_pattern
from sparsebeam.model.spec import Spec
from sparsebeam.model.statement import Statement


@dataclass(frozen=True, eq=False)
class Built:
    """With a `port`, counted from 0, its `rows` are of that port of each site."""

    spec: Statement
    layout: Layout
    stated_hz: float | None
    port: int | None = None

    @property
    def frequency_hz(self) -> float:
        if self.stated_hz is None:
            line = f'the design is in wavelengths; give {option("frequency")}, such as "28 GHz"'
            raise InputError(line, key=("frequency",))
        return self.stated_hz

    @property
    def positions_m(self) -> Floats:
        return self.layout.positions_wl * self.spec.wave_speed_m_s / self.frequency_hz

    @property
    def sides(self) -> list["Built"]:
        """Each as an array of its own."""
        return [Built(*side, self.stated_hz) for side in zip(self.spec.sides.values(), self.layout.sides, strict=True)]

    @property
    def patterns(self) -> list["Built"]:
        """Each with its own weights, at its own frequency."""
        assert isinstance(self.spec, Spec)
        parts = zip(each_pattern(self.spec, self.layout), self.spec.frequency_ratios, strict=True)
        return [Built(*own, self.stated_hz and ratio * self.stated_hz) for own, ratio in parts]

    @property
    def codes(self) -> BeamCodes:
        assert isinstance(self.spec, Spec)
        return BeamCodes(self.spec, with_idle_channels(self.spec, self.layout), self.stated_hz)

    @property
    def illumination(self) -> Complexes:
        """Of one pattern: what a feed and a calibration multiply each weight by."""
        factors = np.ones(len(self.layout), complex)
        for side, members in zip(self.sides, self.layout.side_members, strict=True):
            if side.spec.array.feed is not None:
                factors[members] = illumination(side.spec, side.layout, np.ones(1))[0]
            factors[members] *= calibration_of(side.spec, side.layout)
        return factors

    @property
    def lit(self) -> "Built":
        """Of one pattern, for a model that has only sources: with the waves that reach the elements."""
        return replace(self, layout=replace(self.layout, weights=self.layout.weights * self.illumination))

    @property
    def each_port(self) -> list["Built"]:
        """Of one side, for a format whose elements have one weight each."""
        return [self] if self.spec.array.port_count == 1 else [replace(self, port=port) for port in (0, 1)]

    @property
    def numbered(self) -> "Built":
        """With every site of a coupled side, so that its ports have the numbers of the scattering matrix."""
        if all(side.array.coupling is None for side in self.spec.sides.values()):
            return self
        sides = (as_coupled(side.spec, replace(side.layout, delays_periods=None)) for side in self.sides)
        return replace(self, layout=Layout.of_sides(*sides))

    @property
    def driven_in_turn(self) -> list["Built"]:
        """All the elements, with those of the transmit side fed, and then with the others."""
        layout, both = self.numbered.layout, self.spec.alone(self.spec.aperture)
        fed = (layout.weights * (layout.transmit == transmits) for transmits in (True, False))
        return [Built(both, Layout(layout.positions_wl, weights), self.stated_hz) for weights in fed]

    @property
    def normals(self) -> Floats | None:
        """None unless some element has one. Those of a side that has none face +z."""
        normals, is_turned = np.tile([0.0, 0, 1], (len(self.layout), 1)), False
        for side, members in zip(self.sides, self.layout.side_members, strict=True):
            if isinstance(element := side.spec.array.pattern, Oriented):
                normals[members] = element.normals[sites_of(side.spec, side.layout)]
                is_turned = True
        return normals if is_turned else None

    @property
    def turns_deg(self) -> Floats:
        """For each row of the layout."""
        return np.zeros(len(self.layout)) if self.layout.rotations_deg is None else self.layout.rotations_deg

    @property
    def site_turns_deg(self) -> Floats:
        return self.turns_deg[~self.layout.is_second_port]

    @property
    def frames(self) -> Floats:
        """(rows, 3, 3): each one's own x, y and z axes."""
        return Component(Isotropic(), "x", self.normals, self.turns_deg).frames

    def rows(self) -> list[list[float]]:
        """x, y and z in metres, amplitude, and phase in degrees."""
        table = np.column_stack([self.positions_m, self.layout.amplitudes, self.layout.phases_deg]) + 0.0
        return (table if self.port is None else table[self.port :: 2]).tolist()


def on_all_sites(spec: Statement, layout: Layout) -> Layout:
    """The layout with the given sites that it leaves out, at weight zero and in their given order."""
    if spec.transmit is not None:
        return Layout.of_sides(*map(on_all_sites, spec.sides.values(), layout.sides))
    sites = spec.array.sites
    if sites is None or spec.modifies:
        return layout
    positions_wl, places = sites.repeat(spec.array.port_count, 0), port_indices(spec, layout)
    if abs(positions_wl[places] - layout.positions_wl).max() > 1e-5:
        return layout
    sets, labels = np.zeros((len(layout.weight_sets), len(positions_wl)), complex), None
    sets[:, places] = layout.weight_sets
    turns_deg = spec.array.port_turns_deg(np.arange(len(sites)))
    if turns_deg is not None and layout.rotations_deg is not None:
        turns_deg[places] = layout.rotations_deg
    if layout.subarrays is not None:  # a site that is left out is a group of its own
        labels = len(layout) + np.arange(len(sites)).repeat(spec.array.port_count)
        labels[places] = layout.subarrays
    whole = Layout.of_sets(positions_wl, sets, labels, turns_deg)
    if layout.filter_sets is None:
        return whole
    filters = np.zeros((*sets.shape, layout.filter_sets.shape[-1]))
    filters[:, places] = layout.filter_sets
    return replace(whole, filters=filters)


def as_coupled(spec: Statement, layout: Layout) -> Layout:
    """Of one side. Under a scattering matrix the sites that a design leaves out are still there, and matched."""
    return layout if spec.array.coupling is None else on_all_sites(spec, layout)
