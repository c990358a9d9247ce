"""Where elements may sit, and how they may be fed."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from sparsebeam.model.arrays.coupling import Coupling
from sparsebeam.model.arrays.lattice import Lattice
from sparsebeam.model.arrays.layout import (
    check_aperture,
    checked_labels,
    checked_other_weights,
    checked_positions,
    checked_turns,
    checked_weights,
    nearest,
)
from sparsebeam.model.arrays.outline import (
    KeepOut,
    checked_keep_outs,
    checked_polygon,
    depths_inside_wl,
    holding_zones,
    is_list,
)
from sparsebeam.model.arrays.subarrays import block_labels, neighbour_pairs
from sparsebeam.model.arrays.turns import PORT_TURNS_DEG, checked_rotations
from sparsebeam.model.basics.errors import InputError, choice, expect, number, positive, whole
from sparsebeam.model.basics.numeric import Complexes, Flags, Floats, Indices, box_middle, direction, frozen
from sparsebeam.model.basics.thresholds import LENGTH_TOLERANCE_WL, LOWEST_LEVEL_DB, MAX_ELEMENTS
from sparsebeam.model.elements.element import Element, Oriented, named_element

EXCITATIONS = ("complex", "real", "positive", "equal", "phase-only")
MATCH_KEYS = ("max_active_reflection_db", "max_reflected_power_db")
SIZE_KEYS = {
    "line": "length",
    "rectangle": "size",
    "disc": "radius",
    "rings": "radius",
    "circle": "radius",
    "polygon": "vertices",
}


@dataclass(frozen=True, kw_only=True, eq=False)
class Array:
    """The `[array]` or `[transmit]` table. Lengths are wavelengths.

    `positions`, `weights`, `other_weights` of further patterns, `subarray_labels` and `rotations_deg` stand for its
    `file`. Each has an entry for every site, but the weights have one for every port, site by site.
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
    subarrays: int | Sequence[int] | None = None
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

    def __post_init__(self) -> None:
        self._check_values()
        self._check_element()
        self._check_ports()
        self._check_board_values()
        self._check_shape()
        self._check_lattice()
        self._check_sites()
        self._check_sharing()

    def _set(self, key: str, value: Any) -> None:
        object.__setattr__(self, key, value)

    def _listed(self, key: str, length: int | None, example: str) -> list[Any]:
        value = getattr(self, key)
        if not is_list(value) or not len(value) or length not in (None, len(value)):
            raise InputError(f"array.{key} = {value!r:.60} has the wrong form; give {example}")
        return list(value)

    def _set_pair(self, key: str) -> None:
        self._set(key, tuple(positive(f"array.{key}", side) for side in self._listed(key, 2, "[x, y]")))

    def _check_values(self) -> None:
        choice("array.axis", self.axis, "xyz")
        choice("array.excitation", self.excitation, EXCITATIONS)
        for key in ("length", "radius", "grid", "spacing", "max_spacing", "max_move", "amplitude_step_db"):
            if key in ("grid", "spacing") and is_list(getattr(self, key)):
                self._set_pair(key)
            elif getattr(self, key) is not None:
                self._set(key, positive(f"array.{key}", getattr(self, key)))
        for key in ("min_spacing", "max_dynamic_range_db"):
            if getattr(self, key) is not None:
                self._set(key, number(f"array.{key}", getattr(self, key), 0))
        check_aperture("array.min_spacing", self.min_spacing or 0)
        for key, highest in (("max_changes", MAX_ELEMENTS), ("phase_bits", 16), ("amplitude_bits", 16)):
            if getattr(self, key) is not None:
                self._set(key, whole(f"array.{key}", getattr(self, key), 1, highest))
        if self.size is not None:
            self._set_pair("size")
        if self.count is not None and self.shape == "rectangle" and self.spacing is not None:
            counts = self._listed("count", 2, "[along x, along y] for a uniform rectangle")
            self._set("count", tuple(whole("array.count", count, 1, MAX_ELEMENTS) for count in counts))
        elif self.count is not None:
            self._set("count", whole("array.count", self.count, 1, MAX_ELEMENTS))

    def _check_element(self) -> None:
        if not isinstance(self.element, Element):
            named_element(self.element)
        if self.element_gain_dbi is not None and self.element_efficiency is not None:
            raise InputError("array.element_gain_dbi and array.element_efficiency each state the loss; keep one")
        if self.element_gain_dbi is not None:
            self._set("element_gain_dbi", number("array.element_gain_dbi", self.element_gain_dbi, -60, 60))
        if self.element_efficiency is not None:
            hint = " (it is a share of the power, so 0.8 for 80%)"
            self._set("element_efficiency", number("array.element_efficiency", self.element_efficiency, 1e-6, 1, hint))

    def _check_ports(self) -> None:
        if self.rotations is not None:
            self._set("rotations", checked_rotations(self.rotations))
        if self.ports is not None:
            self._set("ports", whole("array.ports", self.ports, 1, 2))
        if self.coupling is not None:
            expect("array.coupling", self.coupling, Coupling, 'give { file = "panel.s16p", radiates = "current" }')
        for key in MATCH_KEYS:
            if getattr(self, key) is not None:
                hint = " (a VSWR of 2 is -9.54 dB)"
                self._set(key, number(f"array.{key}", getattr(self, key), LOWEST_LEVEL_DB, 60, hint))

    def _check_board_values(self) -> None:
        for key in ("keep_out", "fixed", "failed"):  # an empty list is how a sweep says "none"
            if is_list(value := getattr(self, key)) and not len(value):
                self._set(key, None)
        if self.vertices is not None:
            self._set("vertices", checked_polygon("array.vertices", self.vertices))
        if self.keep_out is not None:
            self._set("keep_out", checked_keep_outs(self.keep_out))
        if self.footprint is not None:
            self._set_pair("footprint")
            check_aperture("array.footprint", max(self.footprint))
        if self.fixed is not None:
            places = self._listed("fixed", None, "a list of positions, each [x, y], or one length along a line")
            if not any(map(is_list, places)):
                if self.shape != "line":
                    raise InputError("array.fixed lists single lengths, as on a line; give each position as [x, y]")
                places = [np.roll([number("array.fixed", x), 0, 0], "xyz".index(self.axis)) for x in places]
            try:
                self._set("fixed", checked_positions(places))
            except InputError as error:
                raise InputError(f"array.fixed: {error}") from None
            _check_apart(self.fixed_wl, "array.fixed")

    def _check_shape(self) -> None:
        if self.shape is None and self.positions is None:
            raise InputError('array has neither a shape nor a file; give one, such as shape = "line" with a length')
        own = None if self.shape is None else SIZE_KEYS[choice("array.shape", self.shape, SIZE_KEYS)]
        for key in dict.fromkeys(SIZE_KEYS.values()):
            if getattr(self, key) is not None:
                if key != own:
                    remedy = f"give array.{own}" if own else "give a shape or leave it out"
                    raise InputError(f"array.{key} does not apply to {self.shape or 'a file of sites'}; {remedy}")
                if key != "vertices":
                    check_aperture(f"array.{key}", np.max(getattr(self, key)) * (2 if key == "radius" else 1))
        if self.axis != "x" and self.shape != "line":
            raise InputError("array.axis applies only to a line; leave it out")
        sources = [key for key in ("grid", "spacing", "positions") if getattr(self, key) is not None]
        if len(sources) > 1:
            names = " and ".join("array.file" if key == "positions" else f"array.{key}" for key in sources)
            raise InputError(f"{names} each say where elements sit; keep one")
        if sources and self.shape == "rings":
            raise InputError('rings choose their own radii; use shape = "disc" with a grid or given sites')
        if self.spacing is not None and (self.count is None or self.shape not in ("line", "rectangle")):
            raise InputError("array.spacing makes a uniform line or rectangle; give that shape and a count with it")
        is_sized_by_sites = self.shape in ("line", "rectangle", "disc") and sources not in ([], ["grid"])
        if own and getattr(self, own) is None and not is_sized_by_sites:
            raise InputError(f"array.{own} is missing; a {self.shape} aperture needs it")

    def _check_lattice(self) -> None:
        key = "grid" if self.grid is not None else "spacing"
        if self.lattice is not None:
            choice("array.lattice", self.lattice, ("rectangular", "triangular"))
            if getattr(self, key) is None:
                raise InputError("array.lattice arranges a grid or a uniform array; give array.grid or array.spacing")
        if self.shape == "line" and (self.lattice == "triangular" or is_list(getattr(self, key))):
            raise InputError(f"a line has one row and one pitch; give array.{key} one length, and no array.lattice")
        if self.shape == "circle" and self.grid is not None:
            raise InputError("array.grid has no sites on a circle; give array.count for a uniform ring to choose from")

    def _check_sites(self) -> None:
        if self.positions is not None:
            self._set("positions", checked_positions(self.positions))
            _check_apart(checked_positions(self.positions), "array.file")
        total = None if self.sites is None else len(self.sites)
        if self.weights is not None:
            if total is None or self.grid is not None:
                raise InputError("array.weights need a given array; give positions, or count and spacing")
            self._set("weights", checked_weights(self.weights, total * self.port_count))
        if self.failed is not None and (total is None or self.grid is not None):
            raise InputError(
                "array.failed numbers the elements of a given array; give array.file, or count and spacing"
            )
        for key in ("adjustable", "failed"):
            if getattr(self, key) is not None:
                is_none = is_list(value := getattr(self, key)) and not len(value)
                listed = [] if is_none else self._listed(key, None, "a list of element numbers, counted from 1")
                self._set(key, tuple(sorted({whole(f"array.{key}", n, 1, total or MAX_ELEMENTS) for n in listed})))
        # What keep-outs leave of a grid is the workflow's to refuse.
        if total is not None and (self.total_count or 0) > total and not (self.grid and self.keep_out):
            raise InputError(f"array.count = {self.count} exceeds the {total} sites; lower it or add sites")
        if self.rotations_deg is not None:
            if total is None:
                raise InputError("array.rotations_deg need sites; give positions, or count and spacing")
            self._set("rotations_deg", checked_turns(self.rotations_deg, total))
        patterns, each = self.pattern.site_count, self.port_count if self.is_embedded else 1
        if patterns is not None and patterns != (total or 0) * each:
            raise InputError(
                f"array.element has {patterns} patterns or normals for {total or 'no given'} sites; "
                f"give one per {'site' if each == 1 else 'port, site by site'}"
            )

    def _check_sharing(self) -> None:
        if self.coinciding is not None:
            choice("array.coinciding", self.coinciding, ("each", "once"))
        if not isinstance(self.shared_amplitudes, bool):
            raise InputError(
                f"array.shared_amplitudes = {self.shared_amplitudes!r:.40} is not true or false; give one, unquoted"
            )
        if self.subarray_shares is not None:
            choice("array.subarray_shares", self.subarray_shares, ("weight", "amplitude"))
        if isinstance(self.subarrays, str):
            raise InputError(
                f"array.subarrays = {self.subarrays!r:.40} is neither a number nor a block [x, y]; "
                "for the groups in the column subarray of array.file, leave it out"
            )
        if is_list(self.subarrays):
            block = self._listed("subarrays", 2, "a number of groups, or a block [along x, along y]")
            self._set("subarrays", tuple(whole("array.subarrays", side, 1, MAX_ELEMENTS) for side in block))
        for key in ("subarrays", "max_subarray_size"):
            if getattr(self, key) is not None and not (key == "subarrays" and is_list(self.subarrays)):
                self._set(key, whole(f"array.{key}", getattr(self, key), 1, MAX_ELEMENTS))
        total = 0 if self.sites is None else len(self.sites)
        if self.subarray_labels is not None:
            if self.subarrays is not None:
                raise InputError("array.subarrays and array.subarray_labels each say what the groups are; keep one")
            self._set("subarray_labels", checked_labels(self.subarray_labels, total))
        if self.other_weights is not None and self.weights is None:
            raise InputError("array.other_weights follow those of the first pattern; give array.weights too")
        self._set("other_weights", checked_other_weights(self.other_weights, total * self.port_count))

    @cached_property
    def given_subarrays(self) -> Indices | None:
        """Each site's group, where the groups are given."""
        if not isinstance(self.subarrays, tuple) or self.sites is None:
            return self.subarray_labels
        return block_labels(self.sites, self.rows, self.spread, self.subarrays)

    @cached_property
    def neighbours(self) -> Indices:
        """(pairs, 2): the sites through which a group may be connected."""
        return neighbour_pairs(np.asarray(self.sites), self.rows)

    @property
    def pattern(self) -> Element:
        return self.element if isinstance(self.element, Element) else named_element(self.element)

    @property
    def shared_pattern(self) -> Element:
        """Before any site turns it to its normal."""
        return self.pattern.element if isinstance(self.pattern, Oriented) else self.pattern

    @property
    def is_embedded(self) -> bool:
        """Whether each port has a table of its own."""
        return self.shared_pattern.site_count is not None

    @property
    def port_count(self) -> int:
        """Of each site."""
        return self.ports or 1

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

    @cached_property
    def middle_wl(self) -> Floats:
        """Of the aperture's extent. Only a polygon has it off the origin."""
        corners = np.array(self.vertices or [(0, 0)])
        return frozen([*box_middle(corners), 0])

    def outside_wl(self, positions_wl: Floats) -> Floats:
        """How far each position lies outside the aperture, or off the circle; not positive inside."""
        beyond = (abs(positions_wl - self.middle_wl) - self.half_sizes).max(1)
        if self.radius is not None:
            past_rim = np.linalg.norm(positions_wl, axis=1) - self.radius
            return np.maximum(beyond, abs(past_rim) if self.shape == "circle" else past_rim)
        return beyond if self.vertices is None else np.maximum(beyond, -depths_inside_wl(self.vertices, positions_wl))

    def is_off_board(self, positions_wl: Floats) -> Flags:
        """In a keep-out, or outside a polygon."""
        off = holding_zones(self.zones, positions_wl) > 0
        return off if self.vertices is None else off | (self.outside_wl(positions_wl) > LENGTH_TOLERANCE_WL / 2)

    @cached_property
    def sites(self) -> Floats | None:
        """The places that elements are held to, or start from; None in a free aperture."""
        if self.positions is not None:
            return self.positions
        if self.rows is None:
            count = self.total_count or 0
            ring = direction(90, np.arange(count) * 360 / count).round(15) if self.is_uniform else None
            return None if ring is None else checked_positions(ring * self.radius + 0.0)
        if self.grid is None:
            counts = np.ones(3, int)
            counts[self.half_sizes > 0] = self.count
            return checked_positions(self.rows.centred(counts))
        sites = self._grid(self.rows)
        if not len(sites := sites[~self.is_off_board(sites)]):
            raise InputError("array.grid has no site on the board; use a finer pitch, or check the lengths' units")
        return checked_positions(sites)

    def _grid(self, rows: Lattice) -> Floats:
        """A line or a rectangle has a site on its lowest corner, and any other shape one at the origin."""
        low, high = self.middle_wl - self.half_sizes, self.middle_wl + self.half_sizes
        if self.vertices is not None:
            return rows.within(low, high, np.zeros(3), kept_share=0)
        if self.radius is None:
            return rows.within(low, high, low)
        square = rows.within(low, high, np.zeros(3), kept_share=np.pi / 4)
        return square[np.linalg.norm(square, axis=1) <= self.radius + LENGTH_TOLERANCE_WL / 2]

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


def _check_apart(positions: Floats, key: str) -> None:
    if len(positions) > 1:
        first = int(nearest(positions, positions, 2)[0].argmin())
        same = np.flatnonzero(np.linalg.norm(positions - positions[first], axis=1) < LENGTH_TOLERANCE_WL) + 1
        if len(same) > 1:
            raise InputError(f"elements {same[0]} and {same[1]} of {key} coincide; remove or move one")
