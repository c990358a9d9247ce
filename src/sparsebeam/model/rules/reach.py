"""Every point at which a field is asked for, as states move it: those of a region, the focus, or a horn."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sparsebeam.model.basics.errors import KeyPath
from sparsebeam.model.basics.numeric import Flags, Floats, direction, direction_from_uv, turned
from sparsebeam.model.basics.space import as_directions
from sparsebeam.model.demands.patch import Limit, Patch
from sparsebeam.model.demands.states import States
from sparsebeam.model.key_paths import points_key, scan_key
from sparsebeam.model.statement import Statement

_EDGE = 1e-9
_STILL = States((0.0, 0.0, 0.0))


@dataclass(frozen=True)
class Reach:
    """A box of nine coordinates: three of the patch, three of `states.ranges`, and those of the focus."""

    name: str
    patch: Patch
    states: States = _STILL
    scales: bool = False
    key: KeyPath = ()  # of what states it

    @staticmethod
    def of_box(name: str, ends_wl: Floats, key: KeyPath) -> "Reach":
        x, y, z = ((float(low), float(high)) for low, high in ends_wl)
        return Reach(name, Patch("box", x, y, third=z), key=key)

    @staticmethod
    def of_limit(spec: Statement, limit: Limit) -> "Reach":
        states = spec.states_of(limit)
        widened = limit.widened(states.wave_reach, states.ratios[1]) if limit.region.scales else limit
        return Reach(limit.name, widened.patch, states, limit.region.scales, points_key(spec, limit.region))

    @cached_property
    def ranges(self) -> Floats:
        """(9, 2). A coordinate that moves none of the points has no length."""
        patch, states = self.patch, self.states
        ranges = np.array([(patch.first[0], patch.first[-1]), patch.second, patch.third], float)
        ranges = np.r_[ranges, states.ranges, states.focus_box]
        travels = patch.kind in ("u", "w", "off_axis")
        matters = np.array([True] * 3 + [travels] * 2 + [self.scales] + [patch.kind == "ring"] * 3)
        return np.where(matters[:, None], ranges, ranges[:, :1])

    @property
    def is_scanned(self) -> bool:
        return bool(np.ptp(self.ranges[[3, 4, 6, 7, 8]], axis=1).any())

    def points_wl(self, coordinates: Floats) -> tuple[Floats, Flags]:
        """The points (M, 3) at these (M, 9), and whether each belongs to the region."""
        patch, states, (first, second, third, along, across, ratios) = self.patch, self.states, coordinates.T[:6]
        seen = np.ones(len(first), bool)
        if not patch.is_of_directions:
            return patch.points_wl(first, second, third, None if states.foci is None else coordinates[:, 6:]), seen
        beams, directions = states.beams_at(along, across), patch.directions(first, second)
        if patch.kind == "off_axis":
            off_deg = np.minimum(first / ratios, 180) if self.scales else first
            directions = turned(direction(off_deg, second), beams if states.scans else np.array(patch.aim))
            seen = seen if patch.view is None else patch.view.distance(directions) <= _EDGE
        elif patch.kind != "theta":
            sines = directions[:, :2] + beams[:, :2] * states.scans
            if self.scales:
                sines = (directions + states.shifts(beams, ratios))[:, :2] / ratios[:, None]
            directions, seen = direction_from_uv(*sines.T), np.hypot(*sines.T) <= 1 + _EDGE
        return as_directions(directions)[0] * third[:, None], seen

    def spread_wl(self, most: int) -> Floats:
        """About so many points all over it, with its corners among them."""
        is_long = np.ptp(self.ranges, axis=1) > 0
        counts = np.where(is_long, [1, 1, 1, 3, 9, 2, 2, 2, 2], 1)  # a scan's second coordinate may go all round
        each = (most / counts.prod()) ** (1 / max(is_long[:3].sum(), 1))
        counts[:3] = np.where(is_long[:3], max(int(each) // 4 * 4 + 1, 5), 1)
        sides = np.meshgrid(*map(np.linspace, self.ranges[:, 0], self.ranges[:, 1], counts))
        points_wl, seen = self.points_wl(np.stack(sides, -1).reshape(-1, 9))
        return points_wl[seen]


def reaches_of(path: Statement) -> Iterator[Reach]:
    """The focus and the regions of points of one path."""
    states = path.states
    if states.focus is not None:
        yield Reach.of_box("beam.focus", np.c_[states.focus, states.focus], ("beam", "focus"))
    if states.foci is not None:
        yield Reach.of_box("the focus under the [scan]", states.focus_box, scan_key(path))
    yield from (Reach.of_limit(path, limit) for limit in path.near_limits if limit.name != "beam")


def first_at(patch: Patch, points_wl: Floats, foci_wl: Floats | None = None) -> Floats:
    """The first coordinate of each point in a patch of points, or NaN outside it. A ring is about these foci."""
    assert patch.third is not None

    def within(values: Floats, ends: tuple[float, ...]) -> Flags:
        return (values >= ends[0] - _EDGE) & (values <= ends[-1] + _EDGE)

    if patch.is_of_directions:
        directions, lengths_wl = as_directions(points_wl)
        return np.where(within(lengths_wl, patch.third), patch.locate(directions), np.nan)
    if patch.kind == "box":
        x, y, z = points_wl.T
        return np.where(within(x, patch.first) & within(y, patch.second) & within(z, patch.third), x, np.nan)
    moves_wl = 0.0 if foci_wl is None else (foci_wl - patch.centre) * [1, 1, not patch.keeps_height]
    x, y, z = (points_wl - moves_wl - np.multiply(patch.centre, [1, 1, 0])).T
    radii_wl, (low, high) = np.hypot(x, y), patch.second
    in_sector = ((np.degrees(np.arctan2(y, x)) - low + _EDGE) % 360 <= high - low + 2 * _EDGE) | (radii_wl < _EDGE)
    return np.where(within(radii_wl, patch.first) & in_sector & within(z, patch.third), radii_wl, np.nan)


def first_at_foci(spec: Statement, limit: Limit) -> Floats:
    """The first coordinates at which a limit on points holds the focus itself, in some of the states."""
    states, patch = spec.states_of(limit), limit.patch
    if states.focus is None or not patch.is_near or limit.region.scales:
        return np.zeros(0)
    own_wl = Reach(limit.name, patch).spread_wl(200)
    foci_wl = np.r_[states.spread_foci(3), np.r_[own_wl, [states.focus]].clip(*states.focus_box.T)]
    first = first_at(patch, foci_wl, foci_wl)
    return first[np.isfinite(first)]
