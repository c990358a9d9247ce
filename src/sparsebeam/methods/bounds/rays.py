"""The implied ceiling along each axis of an array, and the length that it calls for."""

from dataclasses import dataclass

import numpy as np

from sparsebeam.analysis.implied_ceiling import has_array_factor, implied_ceiling, least_levels
from sparsebeam.field.spreading import spread_over
from sparsebeam.model.basics.numeric import Floats
from sparsebeam.model.spec import Spec

_NEAREST, _FARTHEST, _POINTS = 1e-4, 2.0, 600  # offsets, in sines
_LOW = 0.7  # a ceiling under this belongs to the sidelobes
_CLIFF = 1.2  # a fall by this factor between two offsets is the edge of a region
_NARROWINGS, _CUTS = 4, 32  # that find such an edge
_FLOOR_STEPS, _MOST_TRIED = 6, 40  # across each floor, and of all the directions that gives
_MOST_LIMITS = 60
_BROAD = 3  # sidelobes reach this many times as far from the beam as they begin


def reference_of(spec: Spec) -> Floats | None:
    """A direction in which a design must be high: its beam, or the middle of its highest floor."""
    if spec.beam is not None:
        return spec.aim
    floors = [limit.patch for limit in spec.limits if limit.sense == "min"]
    spread = [spread_over(one, max(*one.spans, 1e-9) / _FLOOR_STEPS, spec.array.spread)[1] for one in floors]
    if not floors:
        return None
    directions = np.concatenate(spread)
    directions = directions[:: len(directions) // _MOST_TRIED + 1]
    levels = least_levels(spec, directions)
    highest = directions[levels >= levels.max()]
    along = highest[:, list(spec.array.spread)]
    return highest[np.linalg.norm(along - along.mean(0), axis=1).argmin()]


@dataclass(frozen=True, eq=False)
class Ray:
    """The higher of the ceilings on either side of the reference, at rising `offsets` along one axis."""

    spec: Spec
    reference: Floats
    axis: int
    offsets: Floats
    ceilings: Floats

    @classmethod
    def of(cls, spec: Spec, reference: Floats, axis: int, offsets: Floats | None = None) -> "Ray":
        if offsets is None:
            offsets = np.geomspace(_NEAREST, _FARTHEST * spec.band_ratios[1], _POINTS)
        along = np.outer(np.r_[offsets, -offsets], np.eye(len(spec.array.spread))[axis])
        return cls(spec, reference, axis, offsets, implied_ceiling(spec, reference, along).reshape(2, -1).max(0))

    @property
    def low(self) -> Floats:
        """The offsets that lie in sidelobes."""
        return self.offsets[self.ceilings < _LOW]

    def edges(self) -> list[float]:
        """The offsets just inside each region that is much lower than the one before it."""
        falls = np.flatnonzero((self.ceilings[1:] < _LOW) & (_CLIFF * self.ceilings[1:] < self.ceilings[:-1]))
        return [self._crossing(place, place + 1) for place in falls.tolist()]

    def reach(self) -> float:
        """The farthest offset that lies in sidelobes."""
        last = int(np.flatnonzero(self.ceilings < _LOW)[-1])
        return self._crossing(min(last + 1, len(self.offsets) - 1), last)

    def dolph_length_wl(self) -> float:
        """Sidelobes under m from an offset u on need a length of acosh(1 / m) / πu, short of superdirectivity."""
        needs = [0.0]
        for place in np.flatnonzero(self.ceilings < _LOW):
            beyond = self.ceilings[place : np.searchsorted(self.offsets, _BROAD * self.offsets[place])]
            needs.append(np.arccosh(1 / min(beyond.max(), 1)) / (np.pi * self.offsets[place]))
        return float(max(needs))

    def _crossing(self, outside: int, inside: int) -> float:
        start, end, level = self.offsets[outside], self.offsets[inside], self.ceilings[inside] * np.sqrt(_CLIFF)
        for _ in range(_NARROWINGS):
            finer = Ray.of(self.spec, self.reference, self.axis, np.linspace(start, end, _CUTS))
            first = int((finer.ceilings < level).argmax())
            start, end = finer.offsets[max(first - 1, 0)], finer.offsets[first]
        return float(end)


def rays_of(spec: Spec) -> list[Ray]:
    """One for each axis of the array, or none where the specification implies no ceiling."""
    is_quick = len(spec.limits) <= _MOST_LIMITS
    if not (is_quick and has_array_factor(spec)) or (reference := reference_of(spec)) is None:
        return []
    return [Ray.of(spec, reference, axis) for axis in range(len(spec.array.spread))]
