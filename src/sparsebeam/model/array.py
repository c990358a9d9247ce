"""Where elements may sit, and how they may be fed."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from sparsebeam.model.element import Element, named_element
from sparsebeam.model.errors import InputError, choice, number, positive, whole
from sparsebeam.model.layout import check_aperture, checked_positions, checked_weights, nearest
from sparsebeam.model.numeric import Complexes, Floats, frozen
from sparsebeam.model.thresholds import LENGTH_TOLERANCE_WL, MAX_ELEMENTS

EXCITATIONS = ("complex", "real", "positive", "equal", "phase-only")
_SIZE_KEYS = {"line": "length", "rectangle": "size", "disc": "radius", "rings": "radius"}


@dataclass(frozen=True, kw_only=True, eq=False)
class Array:
    """The `[array]` table. Lengths are wavelengths; `positions` and `weights` stand for its `file`."""

    shape: str | None = None
    length: float | None = None
    axis: str = "x"
    size: Sequence[float] | None = None
    radius: float | None = None
    grid: float | None = None
    count: int | Sequence[int] | None = None
    spacing: float | None = None
    positions: Floats | None = None
    weights: Complexes | None = None
    min_spacing: float | None = None
    max_move: float | None = None
    adjustable: Sequence[int] | None = None
    max_changes: int | None = None
    excitation: str = "complex"
    max_dynamic_range_db: float | None = None
    element: str | Element = "isotropic"
    phase_bits: int | None = None
    amplitude_bits: int | None = None
    amplitude_step_db: float = 0.5

    def __post_init__(self) -> None:
        self._check_values()
        self._check_shape()
        self._check_sites()

    def _set(self, key: str, value: Any) -> None:
        object.__setattr__(self, key, value)

    def _listed(self, key: str, length: int | None, example: str) -> list[Any]:
        value = getattr(self, key)
        if (
            not isinstance(value, list | tuple | range | np.ndarray)
            or not len(value)
            or length not in (None, len(value))
        ):
            raise InputError(f"array.{key} = {value!r} has the wrong form; give {example}")
        return list(value)

    def _check_values(self) -> None:
        choice("array.axis", self.axis, "xyz")
        choice("array.excitation", self.excitation, EXCITATIONS)
        for key in ("length", "radius", "grid", "spacing", "max_move", "amplitude_step_db"):
            if getattr(self, key) is not None:
                self._set(key, positive(f"array.{key}", getattr(self, key)))
        for key in ("min_spacing", "max_dynamic_range_db"):
            if getattr(self, key) is not None:
                self._set(key, number(f"array.{key}", getattr(self, key), 0))
        check_aperture("array.min_spacing", self.min_spacing or 0)
        for key, highest in (("max_changes", MAX_ELEMENTS), ("phase_bits", 16), ("amplitude_bits", 16)):
            if getattr(self, key) is not None:
                self._set(key, whole(f"array.{key}", getattr(self, key), 1, highest))
        if self.size is not None:
            self._set("size", tuple(positive("array.size", side) for side in self._listed("size", 2, "[x, y]")))
        if self.count is not None and self.shape == "rectangle" and self.spacing is not None:
            counts = self._listed("count", 2, "[along x, along y] for a uniform rectangle")
            self._set("count", tuple(whole("array.count", count, 1, MAX_ELEMENTS) for count in counts))
        elif self.count is not None:
            self._set("count", whole("array.count", self.count, 1, MAX_ELEMENTS))
        if not isinstance(self.element, Element):
            named_element(self.element)

    def _check_shape(self) -> None:
        if self.shape is None and self.positions is None:
            raise InputError('array has neither a shape nor a file; give one, such as shape = "line" with a length')
        own = None if self.shape is None else _SIZE_KEYS[choice("array.shape", self.shape, _SIZE_KEYS)]
        for key in ("length", "size", "radius"):
            if getattr(self, key) is not None:
                if key != own:
                    remedy = f"give array.{own}" if own else "give a shape or leave it out"
                    raise InputError(f"array.{key} does not apply to {self.shape or 'a file of sites'}; {remedy}")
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
        if own and getattr(self, own) is None and self.spacing is None and self.positions is None:
            raise InputError(f"array.{own} is missing; a {self.shape} aperture needs it")

    def _check_sites(self) -> None:
        if self.positions is not None:
            self._set("positions", checked_positions(self.positions))
            self._check_apart(checked_positions(self.positions))
        total = None if self.sites is None else len(self.sites)
        if self.weights is not None:
            if total is None or self.grid is not None:
                raise InputError("array.weights need a given array; give positions, or count and spacing")
            self._set("weights", checked_weights(self.weights, total))
        if self.adjustable is not None:
            listed = self._listed("adjustable", None, "a list of element numbers, counted from 1")
            self._set(
                "adjustable", tuple(sorted({whole("array.adjustable", n, 1, total or MAX_ELEMENTS) for n in listed}))
            )
        if total is not None and (self.total_count or 0) > total:
            raise InputError(f"array.count = {self.count} exceeds the {total} sites; lower it or add sites")
        patterns = self.pattern.site_count
        if patterns is not None and patterns != total:
            raise InputError(
                f"array.element has {patterns} patterns or normals for {total or 'no given'} sites; give one per site"
            )

    @staticmethod
    def _check_apart(positions: Floats) -> None:
        if len(positions) > 1:
            first = int(nearest(positions, positions, 2)[0].argmin())
            same = np.flatnonzero(np.linalg.norm(positions - positions[first], axis=1) < LENGTH_TOLERANCE_WL) + 1
            if len(same) > 1:
                raise InputError(f"elements {same[0]} and {same[1]} of array.file coincide; remove or move one")

    @property
    def pattern(self) -> Element:
        return self.element if isinstance(self.element, Element) else named_element(self.element)

    @property
    def total_count(self) -> int | None:
        return None if self.count is None else int(np.prod(self.count))

    @cached_property
    def half_sizes(self) -> Floats:
        """Half the aperture's extent along x, y and z: 0 where it is flat, infinite where no size is given."""
        if self.shape is None:
            return frozen([np.inf] * 3)
        if self.shape == "line":
            return frozen(np.roll([(self.length or np.inf) / 2, 0, 0], "xyz".index(self.axis)))
        x, y = self.size or (2 * (self.radius or np.inf),) * 2
        return frozen([x / 2, y / 2, 0])

    @cached_property
    def sites(self) -> Floats | None:
        """The places that elements are held to, or start from; None in a free aperture."""
        if self.positions is not None:
            return self.positions
        if self.spacing is not None:
            counts = np.ones(3, int)
            counts[self.half_sizes > 0] = self.count
            return checked_positions(_lattice(counts, self.spacing, -(counts - 1) / 2 * self.spacing))
        if self.grid is None:
            return None
        if self.radius is None:
            counts = np.floor((2 * self.half_sizes + LENGTH_TOLERANCE_WL / 2) / self.grid) + 1
            return checked_positions(_lattice(counts, self.grid, -self.half_sizes))
        reach = np.floor((self.half_sizes + LENGTH_TOLERANCE_WL / 2) / self.grid)
        square = _lattice(2 * reach + 1, self.grid, -reach * self.grid, share=np.pi / 4)
        return checked_positions(square[np.linalg.norm(square, axis=1) <= self.radius + LENGTH_TOLERANCE_WL / 2])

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


def _lattice(counts: Floats, pitch: float, corner: Floats, share: float = 1.0) -> Floats:
    """Sites with x fastest, of which `share` will be kept."""
    total = share * np.prod(counts, dtype=float)
    if total > MAX_ELEMENTS:
        raise InputError(
            f"array has {total:,.0f} sites, above the limit of {MAX_ELEMENTS:,}; use fewer or a wider pitch"
        )
    z, y, x = np.indices(counts[::-1].astype(int).tolist()).reshape(3, -1)
    return np.stack([x, y, z], 1) * pitch + corner
