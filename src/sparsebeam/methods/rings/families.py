"""The kinds of ring layout that are worth starting from, for one specification."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from sparsebeam.field.rings import FEWEST_ON_RING
from sparsebeam.formulation.samples import BEAM_CEILING
from sparsebeam.methods.rings.fit import Feed
from sparsebeam.methods.rings.sector import CIRCULAR, sector_of
from sparsebeam.methods.rings.starts import least_radius_wl
from sparsebeam.model.numeric import from_db, to_db
from sparsebeam.model.spec import Spec
from sparsebeam.model.thresholds import MAX_ELEMENTS

_QUICK_RINGS = 130  # a step of the fit grows as the square of the number of rings
_MOST_PUBLISHED = 3000  # elements; rings with no common factor must be fitted over the whole view
_WIDEST_PUBLISHED_WL = 200.0  # in radius; smooth-l1 refuses apertures not much wider
_FEWEST_RINGS, _MOST_RINGS = 12, 600
_SIGNED_FEEDS: dict[str, tuple[Feed, ...]] = {
    "real": ("real",),
    "complex": ("complex", "real"),
    "phase-only": ("phase-only",),
}


@dataclass(frozen=True)
class Family:
    """A kind of start. Counts are multiples of `unit`; `thinning` is the share of the taper that density gives."""

    arrangement: Literal["spiral", "lattice", "concentric", "smooth-l1"]
    unit: int
    feed: Feed
    radius_wl: float
    thinning: float


class Families:
    """Draws families at random, about what the circular envelope of the limits suggests."""

    def __init__(self, spec: Spec) -> None:
        self.spec = spec
        self._in_phase: Feed = "equal" if spec.array.excitation in ("equal", "phase-only") else "positive"
        self._signed = _SIGNED_FEEDS.get(spec.array.excitation, ())
        # Signs and phases shape a beam, but seldom help a pencil.
        self._shaped = bool(self._signed) and spec.has_floors
        self.envelope = sector_of(spec, spec.diameter_wl / 2, CIRCULAR, not self._shaped)
        self._least_radii_wl: dict[tuple[int, bool], float] = {}
        samples = self.envelope.samples
        self._sidelobes = (samples.upper < BEAM_CEILING) | samples.minimized
        self.reach = float(np.hypot(*self.envelope.offsets[self._sidelobes].T).max(initial=0))

    def guess(self) -> int:
        """The count that a lattice without grating lobes would need, or a thinned array if that is less."""
        lattice = np.pi * np.sqrt(0.75) * (self._least_radius_wl(1.0, not self._shaped) * self.reach + 1) ** 2
        return int(min(1.1 * lattice, 2.2 / self._typical(1.0) ** 2 + 4, MAX_ELEMENTS))

    def level_guess(self, total: int) -> float:
        """The sidelobes of a thinned array of this count, or of a tapered lattice if they are lower."""
        level = 0.6 / float(np.sqrt(total))
        radius_wl = min(np.sqrt(total / np.pi / np.sqrt(0.75)) / max(self.reach, 1e-3), self.envelope.radius_wl)
        while (
            self._in_phase == "positive" and level > 1e-4 and self._least_radius_wl(level / 2, True) < 0.8 * radius_wl
        ):
            level /= 2
        return level

    def drawn(self, index: int, total: int, level: float, widely: bool, rng: np.random.Generator) -> Family:
        """A family for about `total` elements. `widely` looks past the likely ones, when those have failed."""
        feed = self._in_phase
        if self._signed and rng.random() < (0.85 if self._shaped else 0.6 if widely else 0.1 * (index > 3)):
            feed = self._signed[rng.integers(len(self._signed))]
        least_wl, most_wl = self._least_radius_wl(level, feed == self._in_phase), self.envelope.radius_wl
        radius_wl = min(
            least_wl * ((most_wl / least_wl) ** rng.random() if widely else rng.uniform(1.04, 1.2)), most_wl
        )
        thinning = 1.0 if feed in ("equal", "phase-only") else rng.random() ** 3
        units = [unit for unit in (6, 3, 4) if total < unit * _MOST_RINGS and self._divides(unit, total)]
        # Lattices and full rings pay only where the sidelobes are too low for a thinned array.
        filled = total * self._typical(level) ** 2 < 1.5
        if index % 4 == 2 and (filled or widely):
            affordable = total < _MOST_PUBLISHED and radius_wl < _WIDEST_PUBLISHED_WL
            if not self.spec.minimizes and not self.envelope.samples.lower.any() and affordable:
                return Family("smooth-l1", 1, self._in_phase, radius_wl, float(self._in_phase == "equal"))
            return Family("concentric", 1, feed, radius_wl, thinning if thinning == 1 else thinning / 4)
        if index % 4 == 0 and units and filled:
            unit = units[0 if index == 0 or total > 3 * _QUICK_RINGS else rng.integers(len(units))]
            return Family(
                "lattice", unit, feed, min(1.15 * radius_wl, most_wl) if index == 0 else radius_wl, thinning**3
            )
        return Family("spiral", self._unit(total, level, radius_wl, rng), feed, radius_wl, thinning)

    def varied(self, family: Family, total: int, rng: np.random.Generator) -> Family:
        """A family near one that did well."""
        family = replace(family, radius_wl=min(family.radius_wl * rng.lognormal(0, 0.04), self.envelope.radius_wl))
        if family.feed not in ("equal", "phase-only"):
            family = replace(family, thinning=float(np.clip(family.thinning + rng.normal(0, 0.1), 0, 1)))
        unit = family.unit + 2 * round(rng.normal(0, 0.7 + family.unit / 20))
        if family.arrangement == "spiral" and unit >= FEWEST_ON_RING and self._divides(unit, total):
            family = replace(family, unit=unit)
        return family

    def _typical(self, level: float) -> float:
        samples = self.envelope.samples
        levels = (samples.upper * np.where(samples.minimized, level, 1))[self._sidelobes]
        return float(np.median(levels)) if len(levels) else 1.0

    def _least_radius_wl(self, level: float, in_phase: bool) -> float:
        key = round(to_db(level)), in_phase
        if key not in self._least_radii_wl:
            self._least_radii_wl[key] = least_radius_wl(self.envelope, float(from_db(key[0])), in_phase)
        return self._least_radii_wl[key]

    def _divides(self, unit: int, total: int) -> bool:
        """Whether multiples of `unit`, with or without a centre element, can give a count that is asked for."""
        return not self.spec.minimizes or total % unit <= 1

    def _unit(self, total: int, level: float, radius_wl: float, rng: np.random.Generator) -> int:
        """A count for every ring, about that at which one ring's share of the beam is a sidelobe's level.

        Odd ones are best: they give a complex pattern, whose peaks stand less far above its mean.
        """
        sidelobe = self._typical(level)
        # The spacing leaves a hole within the first ring, whose share of the aperture must be less than that too.
        roomy = 2 * np.pi * radius_wl * np.sqrt(sidelobe / 3) / max(self.spec.min_spacing_wl, 1e-3)
        likely = min(max(0.8 * total * sidelobe, total / _QUICK_RINGS), total / _FEWEST_RINGS, roomy)
        likely = max(likely, total / _MOST_RINGS, FEWEST_ON_RING)
        units = np.arange(FEWEST_ON_RING, int(3 * likely))
        odds = np.exp(-0.5 * (np.log(units / likely) / 0.35) ** 2) / units
        odds *= np.where(units % 2, 1, 0.05) * [1 if self._divides(unit, total) else 1e-3 for unit in units.tolist()]
        return int(rng.choice(units, p=odds / odds.sum()))
