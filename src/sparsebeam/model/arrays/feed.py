"""A horn or a plane wave that lights the elements, as it does those of a reflectarray."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from typing import NamedTuple

import numpy as np

from sparsebeam.model.basics.errors import InputError
from sparsebeam.model.basics.numeric import Floats, direction
from sparsebeam.model.basics.space import as_directions, point_text
from sparsebeam.model.basics.thresholds import TOUCHING_WL
from sparsebeam.model.keys.array import FEED


class Rays(NamedTuple):
    """For each element: the direction towards the source, the size of what arrives, and the length of its way."""

    directions: Floats
    sizes: Floats
    paths_wl: Floats


@dataclass(frozen=True, kw_only=True)
class Feed:
    """A horn at `position`, in wavelengths, with the field cos^`q` off its axis, which passes through the origin.

    Or a plane wave that arrives from `theta` and `phi`, in degrees.
    """

    position: Sequence[float] | None = None
    q: float | None = None
    theta: float | None = None
    phi: float | None = None

    def __post_init__(self) -> None:
        stated = {one.name for one in fields(self) if getattr(self, one.name) is not None}
        if stated not in ({"position", "q"}, {"theta"}, {"theta", "phi"}):
            raise InputError("array.feed needs one source; give position and q for a horn, or theta and phi for a wave")
        FEED.standardise(self, "array.feed")
        if self.is_horn and np.linalg.norm(self.target) < TOUCHING_WL:
            message = "array.feed.position is the origin, which the horn is aimed at; move it off the array"
            raise InputError(message, key=("array", "feed", "position"))

    @property
    def is_horn(self) -> bool:
        return self.position is not None

    @property
    def target(self) -> Floats:
        """The horn's position, or the direction of the wave's source."""
        return direction(self.theta or 0.0, self.phi or 0.0) if self.position is None else np.array(self.position)

    def rays(self, positions_wl: Floats) -> Rays:
        target = self.target
        if not self.is_horn:
            return Rays(target + 0 * positions_wl, np.ones(len(positions_wl)), -positions_wl @ target)
        directions, paths_wl = as_directions(target - positions_wl)
        cosines = np.maximum(directions @ as_directions(target)[0], 0)
        return Rays(directions, cosines ** (self.q or 0.0) / np.maximum(paths_wl, TOUCHING_WL), paths_wl)

    def __str__(self) -> str:
        if self.position is None:
            return f"a plane wave from theta {self.theta:g}, phi {self.phi or 0:g}"
        return f"a cos^{self.q:g} horn at {point_text(self.position)}"


def checked_feed(value: object) -> Feed:
    if isinstance(value, Mapping):
        FEED.check_names("array.feed", value)
        value = Feed(**value)
    if not isinstance(value, Feed):
        raise InputError("array.feed has the wrong form; give { position = [x, y, z], q = 4 }, or { theta = 30 }")
    return value
