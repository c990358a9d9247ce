"""Regions resolved for one array: a coordinate rectangle, and the limit that holds on it."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from sparsebeam.model.errors import InputError
from sparsebeam.model.numeric import Flags, Floats, angles_deg, direction, direction_from_uv
from sparsebeam.model.region import Mask, Null, Region

_EDGE = 1e-9


@dataclass(frozen=True)
class Patch:
    """A rectangle of (theta, phi), (w, phi) or (u, v). Angles are degrees, and theta may be signed.

    `first` lists the points at which levels are given. Under a scan, `horizon` exceeds 1 and the
    coordinates are offsets from the beam.
    """

    kind: Literal["theta", "w", "u"]
    first: tuple[float, ...]
    second: tuple[float, float]
    horizon: float = 1.0

    @property
    def spans(self) -> tuple[float, float]:
        """Side lengths, in sine space or radians."""
        first, second = self.first[-1] - self.first[0], self.second[1] - self.second[0]
        if self.kind == "u":
            return first, second
        if self.kind == "w":
            return first, float(np.radians(second)) * self.first[-1]
        widest = abs(np.sin(np.radians(np.linspace(self.first[0], self.first[-1], 181)))).max()
        return float(np.radians(first)), float(np.radians(second) * widest)

    @property
    def dimensions(self) -> int:
        return sum(span > 0 for span in self.spans)

    def directions(self, first: Floats, second: Floats) -> Floats:
        if self.kind == "theta":
            return direction(first, second)
        if self.kind == "w":
            return direction_from_uv(first * np.cos(np.radians(second)), first * np.sin(np.radians(second)))
        return direction_from_uv(first, second)

    def visible(self, directions: Floats) -> Flags:
        return directions[..., 0] ** 2 + directions[..., 1] ** 2 <= self.horizon**2 + 1e-12

    def locate(self, directions: Floats) -> Floats:
        """The first coordinate of each direction, or NaN where it lies outside."""
        x, y, z = np.moveaxis(directions, -1, 0)
        low, high = self.second
        if self.kind == "u":
            return self._within(x, (y >= low - _EDGE) & (y <= high + _EDGE) & (z >= -_EDGE))
        theta, phi = angles_deg(directions)

        def in_sector(phi: Floats) -> Flags:
            return ((phi - low + _EDGE) % 360 <= high - low + 2 * _EDGE) | (np.hypot(x, y) < _EDGE)

        if self.kind == "w":
            return self._within(np.hypot(x, y), in_sector(phi) & (z >= -_EDGE))
        return np.fmax(self._within(theta, in_sector(phi)), self._within(-theta, in_sector(phi + 180)))

    def distance(self, directions: Floats) -> Floats:
        """A lower bound on the straight distance from each unit direction to the patch; 0 only inside it."""
        x, y, z = np.moveaxis(directions, -1, 0)
        low, high = self.second

        def gap(values: Floats, start: float, end: float) -> Floats:
            return np.maximum(np.maximum(start - values, values - end), 0)

        if self.kind == "u":
            return np.max([gap(x, self.first[0], self.first[-1]), gap(y, low, high), -z], 0)
        theta, phi = angles_deg(directions)

        def from_sector(phi: Floats) -> Floats:
            aside_deg = abs((phi - (low + high) / 2 + 180) % 360 - 180) - (high - low) / 2
            return np.hypot(x, y) * np.sin(np.radians(np.clip(aside_deg, 0, 90)))

        if self.kind == "w":
            return np.max([gap(np.hypot(x, y), self.first[0], self.first[-1]), from_sector(phi), -z], 0)
        halves = [(gap(sign * theta, self.first[0], self.first[-1]), phi + 90 * (1 - sign)) for sign in (1, -1)]
        return np.min([np.maximum(np.sin(np.radians(np.minimum(off, 90))), from_sector(at)) for off, at in halves], 0)

    def _within(self, first: Floats, inside: Flags) -> Floats:
        return np.where(inside & (first >= self.first[0] - _EDGE) & (first <= self.first[-1] + _EDGE), first, np.nan)


@dataclass(frozen=True)
class Limit:
    """One side of a mask: a level in dB at each of `patch.first`. A "minimize" limit has levels of 0."""

    name: str
    region: Region
    patch: Patch
    sense: Literal["max", "min", "minimize"]
    levels_db: tuple[float, ...]

    @property
    def is_null(self) -> bool:
        return isinstance(self.region, Null)

    def level_db(self, first: Floats) -> Floats:
        return np.interp(first, self.patch.first, self.levels_db)


def resolve(region: Region, line_axis: str | None, horizon: float = 1.0) -> Patch:
    """Fill in what the region leaves out. `line_axis` is set when the aperture is a line."""
    key = region.first_key
    given = getattr(region, key)
    first = np.atleast_1d(given if given is not None else (-1.0, 1.0) if key == "u" else (0.0, 180.0))
    if len(first) == 1:
        first = first + np.array([-0.5, 0.5]) * (region.width or 0)
    elif key in ("u", "w"):
        first = np.where(abs(first) == 1, first * horizon, first)
    if key in ("angle", "theta"):
        phi = 0.0 if key == "angle" or (line_axis == "z" and region.phi is None) else region.phi
        return Patch("theta", tuple(first.tolist()), _sector(phi))
    if np.max(np.abs(given if given is not None else 0)) > horizon + _EDGE:
        raise InputError(f"{key} reaches past the horizon at {horizon:.4g}; it is a sine, so use theta for degrees")
    if key == "w":
        phi = 0.0 if line_axis == "z" and region.phi is None else region.phi
        return Patch("w", tuple(np.clip(first, 0, horizon).tolist()), _sector(phi), horizon)
    v = np.atleast_1d(region.v if region.v is not None else 0.0 if line_axis == "x" else (-1.0, 1.0))
    v = np.where((abs(v) == 1) & (len(v) > 1), v * horizon, v)
    if np.hypot(np.clip(0, first[0], first[-1]), np.clip(0, v[0], v[-1])) > horizon + _EDGE:
        raise InputError("u and v lie wholly past the horizon; keep u² + v² within 1")
    return Patch("u", tuple(first.tolist()), (float(v[0]), float(v[-1])), horizon)


def _sector(phi: object) -> tuple[float, float]:
    ends = np.atleast_1d(np.array((0.0, 360.0) if phi is None else phi, float))
    return float(ends[0]), float(ends[-1] + (360 if ends[-1] < ends[0] else 0))


def limits_of(name: str, mask: Mask, patch: Patch) -> list[Limit]:
    def levels(value: object) -> tuple[float, ...]:
        return tuple(np.broadcast_to(np.array(value, float), len(patch.first)).tolist())

    limits = [] if mask.min_db is None else [Limit(name, mask, patch, "min", levels(mask.min_db))]
    if mask.max_db == "minimize":
        limits.append(Limit(name, mask, patch, "minimize", levels(0)))
    elif mask.max_db is not None:
        limits.append(Limit(name, mask, patch, "max", levels(mask.max_db)))
    return limits
