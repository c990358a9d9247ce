"""A module that is built once and repeated, and where its copies lie in a layout."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from sparsebeam.model.arrays.array import Array
from sparsebeam.model.arrays.bodies import Bodies
from sparsebeam.model.arrays.columns import NO_TILE
from sparsebeam.model.arrays.lattice import Lattice
from sparsebeam.model.arrays.layout import Layout
from sparsebeam.model.arrays.point_sets import least_spacing_wl, nearest
from sparsebeam.model.arrays.subarrays import block_labels
from sparsebeam.model.arrays.turns import SAME_TURN_DEG, apart_deg, checked_rotations
from sparsebeam.model.basics.errors import InputError, in_table
from sparsebeam.model.basics.numeric import Flags, Floats, Indices
from sparsebeam.model.basics.thresholds import LENGTH_TOLERANCE_WL
from sparsebeam.model.keys.array import TILE
from sparsebeam.model.keys.forms import is_list

_CORNERS = np.array([[-1, -1, 0], [1, -1, 0], [1, 1, 0], [-1, 1, 0]]) / 2
_FREE_STEP_DEG = 5
_AS_FAR_WL = 1e-3  # from the middle as the farthest element, so that it may be that one
_TURN_DECIMALS = 9


class Poses(NamedTuple):
    """Of T tiles: their centres (T, 3), and their turns anticlockwise about z."""

    centres_wl: Floats
    turns_deg: Floats

    def take(self, kept: Indices | Flags) -> "Poses":
        return Poses(self.centres_wl[kept], self.turns_deg[kept])

    def joined(self, others: "Poses") -> "Poses":
        return Poses(np.r_[self.centres_wl, others.centres_wl], np.r_[self.turns_deg, others.turns_deg])

    def placed(self, points_wl: Floats) -> Floats:
        """(T, K, 3): where each tile has these K points of the module."""
        cosines, sines = np.cos(np.radians(self.turns_deg)).round(15), np.sin(np.radians(self.turns_deg)).round(15)
        (x, y, z), cosines, sines = points_wl.T, cosines[:, None], sines[:, None]
        turned = np.stack(np.broadcast_arrays(cosines * x - sines * y, sines * x + cosines * y, z), -1)
        return np.asarray(self.centres_wl[:, None] + turned)


@dataclass(frozen=True, kw_only=True, eq=False)
class Tile:
    """The `[tile]` table. Lengths are wavelengths, and `positions` stand for its `file`.

    Its outline of `size` lies about its centre, which is the origin of `positions`. `rotations` are the allowed turns.
    """

    size: Sequence[float]
    count: int | Sequence[int] | None = None
    spacing: float | Sequence[float] | None = None
    lattice: str | None = None
    positions: Floats | None = None
    rotations: str | Sequence[float] = (0.0,)

    def __post_init__(self) -> None:
        size_wl = TILE.value("tile", "size", self.size)
        if self.positions is None and (self.count is None or self.spacing is None):
            raise InputError(
                "tile has no elements; give tile.count with tile.spacing, or tile.file",
                key=("tile", "count" if self.count is None else "spacing"),
            )
        with in_table("tile"):
            module, rotations = self._module, checked_rotations(self.rotations)
        stated = {key: getattr(module, key) for key in ("count", "spacing", "positions")}
        self.__dict__.update(stated, size=size_wl, rotations=rotations)
        if (beyond_wl := (abs(self.elements_wl[:, :2]) - np.divide(self.size, 2)).max(1)).max() > LENGTH_TOLERANCE_WL:
            raise InputError(
                f"element {beyond_wl.argmax() + 1} of the tile lies {beyond_wl.max():.4g} wavelengths outside its "
                "outline; enlarge tile.size, or give positions about the tile's centre",
                key=("tile", "size"),
            )

    @cached_property
    def _module(self) -> Array:
        shape = None if self.positions is not None else "rectangle" if is_list(self.count) else "line"
        return Array(
            shape=shape, count=self.count, spacing=self.spacing, lattice=self.lattice, positions=self.positions
        )

    @property
    def elements_wl(self) -> Floats:
        """(K, 3), about its centre."""
        return np.asarray(self._module.sites)

    @property
    def element_count(self) -> int:
        return len(self.elements_wl)

    @property
    def is_turned(self) -> bool:
        """Whether any tile may lie otherwise than it is stated."""
        return self.rotations != (0.0,)

    @cached_property
    def least_spacing_wl(self) -> float:
        return least_spacing_wl(self.elements_wl)

    def pitch_wl(self, axes: Sequence[int]) -> float:
        """That of an even line or a square lattice along these axes, as dense as tiles that touch."""
        room_wl = max(self.size) if len(axes) == 1 else np.prod(self.size)
        return float((room_wl / self.element_count) ** (1 / len(axes)))

    def scaled(self, ratio: float) -> "Tile":
        """The same hardware at `ratio` times the frequency."""
        lengths = {key: value for key in ("size", "spacing", "positions") if (value := getattr(self, key)) is not None}
        return replace(self, **{key: np.multiply(value, ratio).tolist() for key, value in lengths.items()})

    def groups(self, block: object) -> Indices:
        """The subarray of each element: one for all, unless `block` is [x, y] elements of the module."""
        if not isinstance(block, tuple) or self.element_count == 1:
            return np.zeros(self.element_count, int)
        axes = np.flatnonzero(np.ptp(self.elements_wl, axis=0)).tolist()
        return block_labels(self.elements_wl, self._module.rows, axes, block)

    def turned_wl(self, turns_deg: Floats) -> Floats:
        """(T, K, 3): the elements under each of these turns, about the centre."""
        return Poses(np.zeros((len(turns_deg), 3)), turns_deg).placed(self.elements_wl)

    def turns_along(self, axes: Sequence[int]) -> Floats:
        """The turns at which the elements spread only along these axes. Free ones are taken in steps."""
        turns_deg = np.arange(0, 360.0, _FREE_STEP_DEG) if isinstance(self.rotations, str) else np.array(self.rotations)
        across_wl = np.delete(self.turned_wl(turns_deg), list(axes), 2)
        return turns_deg[abs(across_wl).max((1, 2), initial=0) < LENGTH_TOLERANCE_WL / 2]

    def span_wl(self, axes: Sequence[int]) -> float:
        """On a line, the least by which the centres of two neighbours are farther apart than their nearest elements."""
        along_wl = self.turned_wl(self.turns_along(axes))[..., axes[0]]
        return float(along_wl.max(1).min() - along_wl.min(1).max())

    def keeps_to(self, snap_wl: float) -> bool:
        """Whether all its elements can lie on multiples of this length, at every allowed turn."""
        if isinstance(self.rotations, str):
            return self.element_count == 1
        turned_wl = self.turned_wl(np.array(self.rotations))
        steps = (turned_wl - turned_wl[:, :1]) / snap_wl
        return bool(abs(steps - steps.round()).max() * snap_wl < LENGTH_TOLERANCE_WL / 2)

    def snapped_point_wl(self, snap_wl: float) -> Floats:
        """(1, 3): what a snap holds to its multiples. It is an element if all can be held, or else the centre."""
        return self.elements_wl[:1] if self.keeps_to(snap_wl) else np.zeros((1, 3))

    def bodies(self, poses: Poses) -> Bodies:
        return Bodies(poses.centres_wl, self.size, poses.turns_deg)

    def outlines_wl(self, poses: Poses) -> Floats:
        """(T, 4, 3): the corners of each tile, anticlockwise."""
        return poses.placed(_CORNERS * [*self.size, 0])

    def poses_in(self, layout: Layout) -> Poses:
        """Of a layout's tiles, by their numbers. Turns that it does not state are found from its elements."""
        sites = layout.bare_sites
        members, stated_deg = tile_members(sites), sites.tile_turns_deg
        turns_deg = np.array(
            [self._turn_of(sites, own) if stated_deg is None else stated_deg[own[0]] for own in members]
        )
        means_wl = np.reshape([sites.positions_wl[own].mean(0) for own in members], (-1, 3))
        return Poses(means_wl - self.turned_wl(turns_deg).mean(1), turns_deg)

    def seats_in(self, layout: Layout) -> tuple[Floats, Indices]:
        """For each site, the distance to the nearest element of the module on its tile, and which that is."""
        sites = layout.bare_sites
        misses_wl, seats = np.full(len(sites), np.inf), np.zeros(len(sites), int)
        for own, module_wl in zip(tile_members(sites), self.poses_in(sites).placed(self.elements_wl), strict=True):
            misses_wl[own], seats[own] = nearest(sites.positions_wl[own], module_wl)
        return misses_wl, seats

    def _turn_of(self, sites: Layout, members: Indices) -> float:
        """The one that fits best. Of several, an allowed one; and then that of the elements, or the first listed."""
        own_wl, module_wl = (one - one.mean(0) for one in (sites.positions_wl[members], self.elements_wl))
        own, module = own_wl @ [1, 1j, 0], module_wl @ [1, 1j, 0]
        farthest = module[abs(module).argmax()]
        seen = own[abs(abs(own) - abs(farthest)) < _AS_FAR_WL] * farthest.conjugate()
        listed_deg = np.array((0.0,) if isinstance(self.rotations, str) else self.rotations)
        turns_deg = np.r_[listed_deg, np.sort(np.degrees(np.angle(seen)).round(_TURN_DECIMALS) % 360)]
        if sites.rotations_deg is not None:
            element_deg = sites.rotations_deg[members[0]] % 360
            is_allowed = self.rotations == "free" or apart_deg(listed_deg, element_deg).min() < SAME_TURN_DEG
            turns_deg = np.r_[[element_deg] * bool(is_allowed), turns_deg]
        misses_wl = []
        for turned_wl in self.turned_wl(turns_deg):
            misses_wl.append(nearest(own_wl, turned_wl - turned_wl.mean(0))[0].max())
            if misses_wl[-1] <= LENGTH_TOLERANCE_WL:
                break
        return float(turns_deg[np.argmin(misses_wl)])


class TileGrid(Array):
    """An aperture whose `grid` holds the centres of tiles. So it has neither sites nor rows of elements."""

    @cached_property
    def sites(self) -> None:
        return None

    @cached_property
    def rows(self) -> None:
        return None

    @cached_property
    def centre_rows(self) -> Lattice:
        assert self.grid is not None
        return Lattice.of(self.grid, self.lattice == "triangular")

    @cached_property
    def centres_wl(self) -> Floats:
        return self._grid(self.centre_rows)


def with_grid_for(array: Array, tile: Tile | None) -> Array:
    """The same keys, with any grid meant for the tiles if there are some, and else for the elements."""
    kind = Array if tile is None or array.grid is None else TileGrid
    return array if type(array) is kind else kind(**{one.name: getattr(array, one.name) for one in fields(array)})


def tile_members(layout: Layout) -> list[Indices]:
    """The rows of each tile."""
    labels = np.full(len(layout), NO_TILE) if layout.tiles is None else layout.tiles
    return [np.flatnonzero(labels == label) for label in range(labels.max() + 1)]
