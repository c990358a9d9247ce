"""Regions resolved for one array: a coordinate rectangle, and the limit that holds on it."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Literal

import numpy as np

from sparsebeam.model.basics.errors import InputError
from sparsebeam.model.basics.numeric import Flags, Floats, angles_deg, direction, direction_from_uv, turned
from sparsebeam.model.basics.space import as_directions
from sparsebeam.model.demands.region import Mask, Null, Region
from sparsebeam.model.elements.jones import cross_db_of

if TYPE_CHECKING:
    from sparsebeam.model.demands.states import States

_EDGE = 1e-9


@dataclass(frozen=True)
class Patch:
    """A rectangle of (theta, phi), (w, phi), (u, v) or (off_axis, phi). Angles are degrees, and theta may be signed.

    `first` lists the points at which levels are given. Under a scan, `horizon` exceeds 1 and the
    coordinates are offsets from the beam.

    An "off_axis" patch is one of theta and phi, turned the shortest way from +z to the beam, and cut to `view`.
    `aim` is the stated beam. A scan turns the patch on to each scanned beam, and leaves the view where it is.
    The view of a tilted line or plane is such a patch too, about its axis or its normal.

    Patches of points have a `third` range, in wavelengths. That of directions is their distance from the origin.
    A "box" is one of x, y and z. A "ring" is one of a radius, phi and z about its `centre`, which is the stated focus.

    The sines of a table's beam have travelled to it, and have its u and v for their `centre`. A "w" patch lies about
    that, while a "u" patch has the sines themselves for its coordinates.
    """

    kind: Literal["theta", "w", "u", "off_axis", "box", "ring"]
    first: tuple[float, ...]
    second: tuple[float, float]
    horizon: float = 1.0
    aim: tuple[float, float, float] = (0.0, 0.0, 1.0)
    view: "Patch | None" = None
    third: tuple[float, float] | None = None
    centre: tuple[float, float, float] = (0.0, 0.0, 0.0)
    keeps_height: bool = False  # whether a ring stays in the planes of its own z as the focus moves

    @property
    def is_near(self) -> bool:
        return self.third is not None

    @property
    def is_of_directions(self) -> bool:
        """Whether its first two coordinates give directions."""
        return self.kind not in ("box", "ring")

    def points_wl(self, first: Floats, second: Floats, third: Floats, foci_wl: Floats | None = None) -> Floats:
        """(..., 3), of a patch of points. A ring travels with these foci."""
        if self.is_of_directions:
            return self.directions(first, second) * np.asarray(third)[..., None]
        if self.kind == "box":
            return np.stack(np.broadcast_arrays(first, second, third), -1)
        x, y = first * np.cos(np.radians(second)), first * np.sin(np.radians(second))
        offsets_wl = np.stack(np.broadcast_arrays(x, y, third - self.centre[2]), -1)
        moves_wl = 0.0 if foci_wl is None else (foci_wl - self.centre) * [1, 1, not self.keeps_height]
        return np.asarray(self.centre + offsets_wl + moves_wl)

    @property
    def is_off_centre(self) -> bool:
        """Whether it is a ring of sines about some beam other than broadside."""
        return self.kind == "w" and any(self.centre)

    @property
    def level_origin(self) -> float:
        """Where its first coordinate would be 0, had it not travelled."""
        return self.centre[0] if self.kind == "u" else 0.0

    def clipped(self, lowest: float, highest: float) -> "list[Patch]":
        """The part whose first coordinate is in this range, if there is one."""
        low, high = max(self.first[0], lowest), min(self.first[-1], highest)
        inner = (one for one in self.first if low < one < high)
        return [replace(self, first=(low, *inner, high))] if low <= high else []

    @property
    def upright(self) -> "Patch":
        """An off_axis patch before it is turned and cut."""
        return Patch("theta", self.first, self.second)

    @property
    def spans(self) -> tuple[float, float]:
        """Side lengths, in sine space or radians; of a box or a ring, in wavelengths."""
        first, second = self.first[-1] - self.first[0], self.second[1] - self.second[0]
        if self.kind in ("u", "box"):
            return first, second
        if self.kind in ("w", "ring"):
            return first, float(np.radians(second)) * self.first[-1]
        widest = abs(np.sin(np.radians(np.linspace(self.first[0], self.first[-1], 181)))).max()
        return float(np.radians(first)), float(np.radians(second) * widest)

    @property
    def dimensions(self) -> int:
        return sum(span > 0 for span in self.spans)

    @property
    def middle(self) -> Floats:
        """The direction at the middle of both coordinates."""
        return self.directions(np.array(self.first[0] + self.first[-1]) / 2, np.array(sum(self.second)) / 2)

    @property
    def may_reach_behind(self) -> bool:
        """False only if it keeps to z ≥ 0."""
        return self.kind == "off_axis" or (self.kind == "theta" and max(map(abs, self.first)) > 90)

    def directions(self, first: Floats, second: Floats) -> Floats:
        """Of a box or a ring, those of its middle plane from the origin."""
        if not self.is_of_directions:
            return as_directions(self.points_wl(first, second, np.mean(np.asarray(self.third))))[0]
        if self.kind == "theta":
            return direction(first, second)
        if self.kind == "off_axis":
            return turned(direction(first, second), np.array(self.aim))
        if self.kind == "w":
            (u, v, _), phi_rad = self.centre, np.radians(second)
            return direction_from_uv(u + first * np.cos(phi_rad), v + first * np.sin(phi_rad))
        return direction_from_uv(first, second)

    def visible(self, directions: Floats) -> Flags:
        seen = directions[..., 0] ** 2 + directions[..., 1] ** 2 <= self.horizon**2 + 1e-12
        return seen if self.view is None else seen & (self.view.distance(directions) <= _EDGE)

    def locate(self, directions: Floats) -> Floats:
        """The first coordinate of each direction, or NaN where it lies outside. None lies in a box or a ring."""
        if not self.is_of_directions:
            return np.full(directions.shape[:-1], np.nan)
        if self.kind == "off_axis":
            return np.where(self.visible(directions), abs(self.upright.locate(self._unturned(directions))), np.nan)
        directions = directions - self.centre if self.is_off_centre else directions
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
        if self.kind == "off_axis":
            own = self.upright.distance(self._unturned(directions))
            return own if self.view is None else np.maximum(own, self.view.distance(directions))
        directions = directions - self.centre if self.is_off_centre else directions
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

    def about(self, beam: Floats) -> "Patch":
        """An off_axis patch, about a scanned beam."""
        return replace(self, aim=(float(beam[0]), float(beam[1]), float(beam[2])))

    def _unturned(self, directions: Floats) -> Floats:
        return directions @ turned(np.eye(3), np.array(self.aim)).T

    def _within(self, first: Floats, inside: Flags) -> Floats:
        return np.where(inside & (first >= self.first[0] - _EDGE) & (first <= self.first[-1] + _EDGE), first, np.nan)


@dataclass(frozen=True)
class Limit:
    """One side of a mask: a level in dB at each of `patch.first`. A "minimize" limit has levels of 0.

    The levels of an `absolute` limit are in dBi. One region may give several limits, all of its name.
    It holds in `states` where those are not all the specification's, and only `within` that patch if it has one.
    It bounds one `component`. That of an axial ratio is "axial": the cross-polar field over the co-polar one there.
    """

    name: str
    region: Region
    patch: Patch
    sense: Literal["max", "min", "minimize"]
    levels_db: tuple[float, ...]
    absolute: bool = False
    states: "States | None" = None
    within: Patch | None = None
    component: str = "co"

    @property
    def is_null(self) -> bool:
        return isinstance(self.region, Null)

    @property
    def is_plain(self) -> bool:
        """Whether it bounds the co-polar far field."""
        return self.component == "co" and not self.patch.is_near

    @property
    def is_of_sender(self) -> bool:
        """Whether, of two sides, it is the transmit side's own."""
        return self.absolute or self.component == "axial"

    @property
    def moves_with(self) -> tuple[object, ...]:
        """Limits that are alike in this bound one field, and keep their places towards each other in every state."""
        return self.states, self.within, self.region.scales, self.component

    def widened(self, horizon: float, highest_ratio: float) -> "Limit":
        """Of a region that scales: with each edge that is the end of the world carried on, to stay that."""
        patch, is_angle = self.patch, self.patch.kind == "off_axis"
        end = 180.0 if is_angle else patch.horizon
        far = max(180.0 * highest_ratio if is_angle else horizon + float(np.hypot(*patch.centre[:2])), end)
        end -= _EDGE  # an edge that was computed, or stored, may fall short of it by rounding
        first = (*[-far] * (-far < patch.first[0] <= -end), *patch.first, *[far] * (far > patch.first[-1] >= end))
        low, high = (np.sign(one) * far if patch.kind == "u" and abs(one) >= end else one for one in patch.second)
        wide = replace(patch, first=first, second=(low, high), horizon=patch.horizon if is_angle else far)
        wide = replace(wide, view=None) if patch.is_off_centre else wide
        return replace(self, patch=wide, levels_db=tuple(self.level_db(np.array(first)).tolist()))

    def level_db(self, first: Floats) -> Floats:
        return _interpolated(first, self.patch.first, self.levels_db, self.region.log_scale, self.patch.level_origin)

    @property
    def key(self) -> str:
        """The key of the region that states it."""
        if self.component == "axial":
            return "max_axial_ratio_db"
        return ("min_db" if self.sense == "min" else "max_db") + "i" * self.absolute


def _interpolated(
    first: Floats, knots: tuple[float, ...], levels_db: tuple[float, ...], log_scale: bool, origin: float
) -> Floats:
    if not log_scale or min(levels_db) == max(levels_db):
        return np.interp(first, knots, levels_db)
    first, knots = first - origin, tuple(knot - origin for knot in knots)
    sign = np.sign(knots[0])  # the knots lie on one side of 0, and this keeps them rising
    return np.interp(sign * np.log(abs(np.clip(first, knots[0], knots[-1]))), sign * np.log(np.abs(knots)), levels_db)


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
        return Patch("theta", tuple(first.tolist()), sector_of(phi))
    if np.max(np.abs(given if given is not None else 0)) > horizon + _EDGE:
        raise InputError(f"{key} reaches past the horizon at {horizon:.4g}; it is a sine, so use theta for degrees")
    if key == "w":
        phi = 0.0 if line_axis == "z" and region.phi is None else region.phi
        return Patch("w", tuple(np.clip(first, 0, horizon).tolist()), sector_of(phi), horizon)
    v = np.atleast_1d(region.v if region.v is not None else 0.0 if line_axis == "x" else (-1.0, 1.0))
    v = np.where((abs(v) == 1) & (len(v) > 1), v * horizon, v)
    if np.hypot(np.clip(0, first[0], first[-1]), np.clip(0, v[0], v[-1])) > horizon + _EDGE:
        raise InputError("u and v lie wholly past the horizon; keep u² + v² within 1")
    return Patch("u", tuple(first.tolist()), (float(v[0]), float(v[-1])), horizon)


def resolve_points(region: Region, focus: tuple[float, float, float] | None) -> Patch:
    """A box, or a ring about the stated focus."""
    listed = np.atleast_1d(getattr(region, region.first_key)).tolist()
    first = tuple(listed * 2 if len(listed) == 1 else listed)
    if region.off_focus is None:
        return Patch("box", first, ends_of(region.y), third=ends_of(region.z))
    if focus is None:
        raise InputError(
            "off_focus is measured from the focus; give beam.focus, or give x, y and z", key=("beam", "focus")
        )
    heights = ends_of(focus[2] if region.z is None else region.z)
    return Patch("ring", first, sector_of(region.phi), third=heights, centre=focus, keeps_height=region.z is not None)


def ends_of(span: object) -> tuple[float, float]:
    """Of a number or a range; 0 for None."""
    values = np.atleast_1d(np.array(0.0 if span is None else span, float))
    return float(values[0]), float(values[-1])


def sector_of(phi: object) -> tuple[float, float]:
    """Rising ends in degrees; the whole turn for None."""
    ends = np.atleast_1d(np.array((0.0, 360.0) if phi is None else phi, float))
    return float(ends[0]), float(ends[-1] + (360 if ends[-1] < ends[0] else 0))


def limits_of(name: str, mask: Mask, patch: Patch, stated: tuple[float, ...]) -> list[Limit]:
    """The mask's limits on a patch. `stated` are the points of its levels, before any clipping of the patch."""

    def levels(value: object) -> tuple[float, ...]:
        listed = tuple(np.broadcast_to(np.array(value, float), len(stated)).tolist())
        if stated == patch.first:
            return listed
        return tuple(_interpolated(np.array(patch.first), stated, listed, mask.log_scale, patch.level_origin).tolist())

    limits = [] if mask.min_db is None else [Limit(name, mask, patch, "min", levels(mask.min_db))]
    if mask.max_db == "minimize":
        limits.append(Limit(name, mask, patch, "minimize", levels(0)))
    elif mask.max_db is not None:
        limits.append(Limit(name, mask, patch, "max", levels(mask.max_db)))
    if mask.min_dbi is not None:
        limits.append(Limit(name, mask, patch, "min", levels(mask.min_dbi), absolute=True))
    if mask.max_dbi is not None:
        limits.append(Limit(name, mask, patch, "max", levels(mask.max_dbi), absolute=True))
    if not mask.is_co_polar:
        limits = [replace(limit, component=str(mask.component)) for limit in limits]
    if mask.max_axial_ratio_db is not None:
        limits.append(Limit(name, mask, patch, "max", levels(cross_db_of(mask.max_axial_ratio_db)), component="axial"))
    return limits
