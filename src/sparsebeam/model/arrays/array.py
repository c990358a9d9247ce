"""Where elements may sit, and how they may be fed."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from sparsebeam.model.arrays.array_checks import MATCH_KEYS, check_array
from sparsebeam.model.arrays.bodies import Bodies
from sparsebeam.model.arrays.columns import checked_positions
from sparsebeam.model.arrays.coupling import Coupling
from sparsebeam.model.arrays.feed import Feed
from sparsebeam.model.arrays.group_shape import GroupShape
from sparsebeam.model.arrays.lattice import Lattice
from sparsebeam.model.arrays.outline import (
    KeepOut,
    depths_inside_wl,
    holding_zones,
)
from sparsebeam.model.arrays.point_sets import least_spacing_wl, rings_of
from sparsebeam.model.arrays.subarrays import block_labels, neighbour_pairs
from sparsebeam.model.arrays.turns import PORT_TURNS_DEG
from sparsebeam.model.basics.errors import InputError, about
from sparsebeam.model.basics.numeric import Complexes, Flags, Floats, Indices, box_middle, direction, frozen
from sparsebeam.model.basics.thresholds import LENGTH_TOLERANCE_WL
from sparsebeam.model.elements.element import Element, Oriented, named_element


@dataclass(frozen=True, kw_only=True, eq=False)
class Array:
    """The `[array]` or `[transmit]` table. Lengths are wavelengths.

    `positions`, `weights`, `other_weights` of further patterns, `filters`, `subarray_labels` and `rotations_deg` stand
    for its `file`. Each has an entry for every site, but weights and filters have one for every port, site by site.
    So has `calibration`: the complex gain that was measured for each channel.

    `offset` moves the shape, the vertices and the sites. All else, and all that follows from them, is on the board.
    """

    shape: str | None = None
    length: float | None = None
    axis: str = "x"
    size: Sequence[float] | None = None
    radius: float | None = None
    vertices: Sequence[Sequence[float]] | None = None
    grid: float | Sequence[float] | None = None
    count: int | Sequence[int] | None = None
    spacing: float | Sequence[float] | None = None
    lattice: str | None = None
    positions: Floats | None = None
    weights: Complexes | None = None
    min_spacing: float | None = None
    max_spacing: float | None = None
    keep_out: Sequence[KeepOut | Mapping[str, Any]] | None = None
    footprint: Sequence[float] | None = None
    fixed: Floats | Sequence[Any] | None = None
    failed: Sequence[int] | None = None
    max_move: float | None = None
    adjustable: Sequence[int] | None = None
    max_changes: int | None = None
    excitation: str = "complex"
    max_dynamic_range_db: float | None = None
    element: str | Element = "isotropic"
    phase_bits: int | None = None
    amplitude_bits: int | None = None
    amplitude_step_db: float = 0.5
    shared_amplitudes: bool = False
    other_weights: Complexes | None = None
    subarrays: int | Sequence[int] | str | None = None
    subarray_labels: Indices | None = None
    max_subarray_size: int | None = None
    subarray_shares: str | None = None
    element_gain_dbi: float | None = None
    element_efficiency: float | None = None
    coinciding: str | None = None
    rotations: str | Sequence[float] | None = None
    rotations_deg: Floats | None = None
    ports: int | None = None
    coupling: Coupling | None = None
    max_active_reflection_db: float | None = None
    max_reflected_power_db: float | None = None
    feed: Feed | Mapping[str, Any] | None = None
    taps: int | None = None
    filters: Floats | None = None
    calibration: Complexes | None = None
    clearance: float | None = None
    offset: Sequence[float] | None = None
    reach: Mapping[str, Any] | None = None
    snap: float | None = None
    any_failed: int | None = None
    tiles: int | None = None
    subarray_shape: str | Sequence[Sequence[int]] | None = None

    def __post_init__(self) -> None:
        check_array(self)

    @cached_property
    def given_subarrays(self) -> Indices | None:
        """Each site's group, where the groups are given."""
        if not isinstance(self.subarrays, tuple) or self.sites is None:
            return self.subarray_labels
        return block_labels(self.even_sites, self.rows, self.spread, self.subarrays)

    @cached_property
    def group_shape(self) -> GroupShape | None:
        """`subarray_shape` on the lattice of the sites."""
        if self.subarray_shape is None or self.sites is None:
            return None
        return GroupShape.on(self.subarray_shape, self.even_sites, self.rows, self.spread)

    @cached_property
    def neighbours(self) -> Indices:
        """(pairs, 2): the sites through which a group may be connected."""
        return neighbour_pairs(self.even_sites, self.rows)

    @property
    def pattern(self) -> Element:
        return self.element if isinstance(self.element, Element) else named_element(self.element)

    @property
    def shared_pattern(self) -> Element:
        """Before any site turns it to its normal."""
        return self.pattern.element if isinstance(self.pattern, Oriented) else self.pattern

    @property
    def source(self) -> Feed | None:
        """The `feed`, once it is checked."""
        return self.feed if isinstance(self.feed, Feed) else None

    @property
    def is_embedded(self) -> bool:
        """Whether each port has a table of its own."""
        return self.shared_pattern.site_count is not None

    @property
    def port_count(self) -> int:
        """Of each site."""
        return self.ports or 1

    @property
    def port_sites_wl(self) -> Floats:
        """The site of each port."""
        return np.asarray(self.sites).repeat(self.port_count, 0)

    @property
    def has_turns(self) -> bool:
        """Whether its layouts say how each element is turned."""
        return self.rotations is not None or self.rotations_deg is not None or self.ports == 2

    def port_turns_deg(self, sites: Indices) -> Floats | None:
        """The given turns of all the ports of these sites, if its layouts have any."""
        own = np.zeros(len(sites)) if self.rotations_deg is None else self.rotations_deg[sites]
        return (own[:, None] + PORT_TURNS_DEG[: self.port_count]).ravel() if self.has_turns else None

    @property
    def match_limits_db(self) -> dict[str, float]:
        return {key: level_db for key in MATCH_KEYS if (level_db := getattr(self, key)) is not None}

    @property
    def states_loss(self) -> bool:
        """Whether levels in dBi are of gain, and not of directivity."""
        return self.element_gain_dbi is not None or self.element_efficiency is not None

    @property
    def total_count(self) -> int | None:
        return None if self.count is None else int(np.prod(self.count))

    @property
    def is_uniform(self) -> bool:
        """Whether `count` describes the array that the user has, and is no demand."""
        return self.spacing is not None or (
            self.shape == "circle" and self.count is not None and self.positions is None
        )

    @property
    def zones(self) -> list[KeepOut]:
        return [zone for zone in self.keep_out or () if isinstance(zone, KeepOut)]

    @property
    def fixed_wl(self) -> Floats:
        """(K, 3)"""
        return np.zeros((0, 3)) if self.fixed is None else np.asarray(self.fixed)

    @cached_property
    def rows(self) -> Lattice | None:
        """The lattice of a grid or of a uniform line or rectangle."""
        pitch_wl = self.grid or self.spacing
        return None if pitch_wl is None else Lattice.of(pitch_wl, self.lattice == "triangular")

    @property
    def pitch_text(self) -> str:
        """As stated: "0.5", or "0.5 by 0.7"."""
        return " by ".join(f"{pitch:g}" for pitch in np.atleast_1d(self.grid or self.spacing or []))

    @cached_property
    def half_sizes(self) -> Floats:
        """Half the aperture's extent along x, y and z: 0 where it is flat, infinite where no size is given."""
        if self.shape is None:
            return frozen([np.inf] * 3)
        if self.shape == "line":
            return frozen(np.roll([(self.length or np.inf) / 2, 0, 0], "xyz".index(self.axis)))
        x, y = np.ptp(self.vertices, axis=0) if self.vertices else self.size or (2 * (self.radius or np.inf),) * 2
        return frozen([x / 2, y / 2, 0])

    @property
    def placement_keys(self) -> list[str]:
        """Those that are stated, of the keys that place it on a board."""
        return [key for key in ("clearance", "offset", "reach", "snap") if getattr(self, key) is not None]

    @property
    def offset_wl(self) -> Floats:
        """(3,)"""
        return np.array([*(self.offset or (0.0, 0.0)), 0.0])

    @cached_property
    def corners_wl(self) -> Floats | None:
        """(K, 2): a polygon's vertices, on the board."""
        return None if self.vertices is None else frozen(np.array(self.vertices) + self.offset_wl[:2])

    @cached_property
    def middle_wl(self) -> Floats:
        """Of the aperture's extent."""
        return frozen(self.offset_wl if self.corners_wl is None else [*box_middle(self.corners_wl), 0])

    @property
    def snap_error_wl(self) -> float:
        """The farthest that rounding to `snap` moves a point of a plane."""
        return (self.snap or 0.0) / 2**0.5

    def outside_wl(self, positions_wl: Floats) -> Floats:
        """How far each position lies outside the aperture, or off the circle; not positive inside."""
        offsets_wl = positions_wl - self.middle_wl
        beyond = (abs(offsets_wl) - self.half_sizes).max(1)
        if self.radius is not None:
            past_rim = np.linalg.norm(offsets_wl, axis=1) - self.radius
            if self.shape == "circle":  # which hardly any multiples of a snap lie on
                return np.maximum(abs(offsets_wl[:, 2]), abs(past_rim) - self.snap_error_wl)
            return np.maximum(beyond, past_rim)
        if self.corners_wl is None:
            return beyond
        return np.maximum(beyond, -depths_inside_wl(self.corners_wl, positions_wl))

    def past_reach_wl(self, positions_wl: Floats) -> Floats:
        """How much too far from the chip each position lies, along the board; not positive within `reach`."""
        if self.reach is None:
            return np.full(len(positions_wl), -np.inf)
        return np.asarray(np.linalg.norm(positions_wl[:, :2] - self.reach["from"], axis=1) - self.reach["max"])

    def snapped(self, positions_wl: Floats) -> Floats:
        """With x and y, or the z of a line along z, at the nearest multiples. Halves go up, so rows stay even."""
        if self.snap is None:
            return positions_wl
        multiples_wl = np.floor(positions_wl / self.snap + 0.5 + 1e-7) * self.snap
        return np.where([True, True, self.axis == "z"], multiples_wl, positions_wl)

    def rings_of(self, positions_wl: Floats) -> list[Indices]:
        """The elements of each ring, from the aperture's centre outwards."""
        return rings_of(positions_wl - self.offset_wl, 2 * self.snap_error_wl)

    def whole_steps_wl(self, lengths_wl: Floats | float, sense: int) -> Any:
        """The least (`sense` 1) or the most (-1) that these distances can be between free places under `snap`."""
        if self.snap is None or self.sites is not None:
            return lengths_wl
        return sense * self.snap * np.ceil(sense * lengths_wl / self.snap - 1e-7)

    def is_off_snap(self, positions_wl: Floats) -> Flags:
        return np.asarray(abs(self.snapped(positions_wl) - positions_wl).max(1) > LENGTH_TOLERANCE_WL)

    def footprints(self, positions_wl: Floats, turns_deg: Floats | float = 0.0) -> Bodies:
        """Points, where it has none."""
        return Bodies(positions_wl, self.footprint or (0.0, 0.0), turns_deg)

    def is_off_board(self, positions_wl: Floats) -> Flags:
        """In a keep-out, outside a polygon, out of reach, or without its clearance from a keep-out or the outline."""
        off = (holding_zones(self.zones, positions_wl) > 0) | (self.past_reach_wl(positions_wl) > LENGTH_TOLERANCE_WL)
        if self.clearance is not None:
            footprints = self.footprints(positions_wl)
            off |= footprints.near_outline(self, self.clearance)
            for zone in self.zones:
                off |= footprints.near_zone(zone, self.clearance)
        return off if self.vertices is None else off | (self.outside_wl(positions_wl) > LENGTH_TOLERANCE_WL / 2)

    @cached_property
    def sites(self) -> Floats | None:
        """The places that elements are held to, or start from; None in a free aperture. Those of a file stay exact."""
        if self.positions is not None:
            with about("array", "offset"):
                return self.positions if self.offset is None else checked_positions(self.positions + self.offset_wl)
        if self.rows is None and not self.is_uniform:
            return None
        if self.snap is None:
            return self.even_sites
        if least_spacing_wl(sites := self.snapped(self.even_sites)) < self.snap / 2:
            raise InputError(
                "array.snap is so coarse that sites coincide; lower it, or leave out the grid or spacing",
                key=("array", "snap"),
            )
        return checked_positions(sites)

    @cached_property
    def even_sites(self) -> Floats:
        """The `sites` before any are rounded to `snap`. Rows and neighbours are found among these."""
        if self.positions is not None:
            return np.asarray(self.sites)
        with about("array", "grid" if self.grid is not None else "count" if self.spacing is None else "spacing"):
            return self._laid_out()

    def _laid_out(self) -> Floats:
        if self.rows is None:
            count = self.total_count or 0
            ring = direction(90, np.arange(count) * 360 / count).round(15)
            return checked_positions(ring * self.radius + self.offset_wl)
        if self.grid is None:
            counts = np.ones(3, int)
            counts[self.half_sizes > 0] = self.count
            return checked_positions(self.rows.centred(counts) + self.offset_wl)
        placed = self.snapped(sites := self._grid(self.rows))
        is_rounded_out = self.snap is not None and self.outside_wl(placed) > LENGTH_TOLERANCE_WL
        if not len(sites := sites[~(self.is_off_board(placed) | is_rounded_out)]):
            raise InputError("array.grid has no site on the board; use a finer pitch, or check the lengths' units")
        return checked_positions(sites)

    def _grid(self, rows: Lattice) -> Floats:
        """A line or a rectangle has a site on its lowest corner, and any other shape one at its own origin.

        Under `snap`, that site is the next multiple.
        """
        low, high = self.middle_wl - self.half_sizes, self.middle_wl + self.half_sizes
        anchor = low if self.vertices is None and self.radius is None else self.offset_wl
        if self.snap is not None:
            anchor = np.where(self.half_sizes > 0, np.ceil(anchor / self.snap - 1e-7) * self.snap, anchor)
        if self.radius is None:
            return rows.within(low, high, anchor, kept_share=float(self.vertices is None))
        square = rows.within(low, high, anchor, kept_share=np.pi / 4)
        return square[np.linalg.norm(square - self.middle_wl, axis=1) <= self.radius + LENGTH_TOLERANCE_WL / 2]

    @cached_property
    def dead(self) -> Flags:
        """For each site, whether its element has failed."""
        return np.isin(np.arange(1, 1 if self.sites is None else len(self.sites) + 1), self.failed or ())

    @cached_property
    def spread(self) -> tuple[int, ...]:
        """The coordinates (0 for x) in which elements differ."""
        if self.sites is None or self.shape is not None:
            return tuple(np.flatnonzero(self.half_sizes).tolist())
        return tuple(np.flatnonzero(np.ptp(self.sites, axis=0) > 0).tolist()) or (0,)

    @property
    def line_axis(self) -> str | None:
        """The axis that every element lies along, whether by shape or in the file."""
        return "xyz"[self.spread[0]] if len(self.spread) == 1 else None
