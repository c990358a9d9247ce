"""The one sampling of a specification that the methods share: rows of directions with bounds on |F|."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, fields, replace
from itertools import pairwise
from typing import Any

import numpy as np

from sparsebeam.analysis.verifier import allowed_squint_db
from sparsebeam.field.covering import cover, is_mirrored
from sparsebeam.field.pattern import array_factor
from sparsebeam.model.element import Isotropic
from sparsebeam.model.numeric import Complexes, Flags, Floats, Indices, direction, from_db
from sparsebeam.model.points import Points
from sparsebeam.model.spec import Spec

BEAM_CEILING = 0.9  # a ceiling above this holds the beam itself, and leaves no room for a margin
_SILENT = 1e-9  # an element's field below this puts no limit on the array


@dataclass(frozen=True, eq=False)
class Rows:
    """Fields F = Σ w gain exp(j2π r·wave), one per row of `wave` (M, 3).

    `gain` (M, sites) is set only when sites have patterns of their own. A shared pattern is folded into the bounds.
    """

    wave: Floats
    gain: Complexes | None = None

    def __len__(self) -> int:
        return len(self.wave)

    def matrix(self, positions_wl: Floats, sites: Indices | None = None) -> Complexes:
        """A with F = A @ weights. `sites` says which site each position is; all of them by default."""
        columns = np.exp(2j * np.pi * (self.wave @ positions_wl.T))
        if self.gain is None:
            return columns
        return columns * (self.gain if sites is None else self.gain[:, sites])

    def fields(self, positions_wl: Floats, weights: Complexes) -> Complexes:
        """F on every row, for elements on all the sites."""
        if self.gain is None:
            return array_factor(positions_wl, weights, self.wave)
        return self.matrix(positions_wl) @ weights

    def take(self, rows: Indices | Flags | slice) -> "Rows":
        return Rows(self.wave[rows], None if self.gain is None else self.gain[rows])

    @staticmethod
    def joined(parts: "list[Rows]") -> "Rows":
        gains = [part.gain for part in parts if part.gain is not None]
        return Rows(np.concatenate([part.wave for part in parts]), np.concatenate(gains) if gains else None)


@dataclass(frozen=True, eq=False)
class Mean:
    """An interferer: density @ |F| ≤ upper · |F(beam)|, or that ratio is minimised."""

    rows: Rows
    density: Floats
    upper: float
    minimized: bool

    @property
    def ceilings(self) -> Floats:
        """A ceiling for each row, lowest where the source is densest. Their weighted mean is `upper`."""
        root = np.sqrt(self.density + 1e-30)
        return self.upper / (root * root.sum())


@dataclass(frozen=True, eq=False)
class Samples:
    """Each row asks for lower ≤ |F| / |F(beams[beam])| ≤ upper. Without a beam, `beams` is empty and 0 dB is the peak.

    A row has either a floor (`upper` is infinite) or a ceiling (`lower` is 0). On `minimized` rows the level to
    minimise is |F| / upper. `limit` indexes `spec.limits`, with -1 for the ceiling over the view. `scale` is the
    width of the band that the row lies in, by which to measure a violation. `beams` has more than one row only
    when a band or a scan changes the reference; row 0 is the stated beam.
    """

    rows: Rows
    beams: Rows
    beam: Indices
    lower: Floats
    upper: Floats
    scale: Floats
    minimized: Flags
    limit: Indices
    means: tuple[Mean, ...] = ()

    def __len__(self) -> int:
        return len(self.rows)

    @property
    def bound(self) -> Floats:
        """Each row's floor or ceiling."""
        return np.where(self.lower > 0, self.lower, self.upper)

    @property
    def all_rows(self) -> Rows:
        """The limits' rows, then each interferer's, and last the beams."""
        return Rows.joined([self.rows, *(mean.rows for mean in self.means), self.beams])

    @property
    def mean_rows(self) -> list[Indices]:
        """Where each interferer lies in `all_rows`."""
        ends = np.cumsum([len(self), *(len(mean.rows) for mean in self.means)])
        return [np.arange(start, end) for start, end in pairwise(ends)]

    def in_null(self, spec: Spec) -> Flags:
        """The rows that belong to a null rather than to a mask."""
        return np.array([limit.is_null for limit in spec.limits] + [False])[self.limit]

    def necessary(self, spec: Spec) -> Flags:
        """The ceilings that every design meets against the stated beam, on which a proof may rest.

        Under a scan, a direction that is a stray lobe of one design may lie in the beam of another.
        """
        return (self.beam == 0) & np.isfinite(self.upper) & ((self.limit >= 0) | (not spec.scans))

    def take(self, rows: Indices | Flags) -> "Samples":
        return replace(self, rows=self.rows.take(rows), **{key: getattr(self, key)[rows] for key in _PER_ROW})

    def followed_by(self, more: "Samples") -> "Samples":
        """With the rows of `more`, which are measured against the same beams."""
        columns: dict[str, Any] = {key: np.concatenate([getattr(self, key), getattr(more, key)]) for key in _PER_ROW}
        return replace(self, rows=Rows.joined([self.rows, more.rows]), **columns)


_PER_ROW = tuple(entry.name for entry in fields(Samples) if entry.name not in ("rows", "beams", "means"))


def sample(spec: Spec, diameter_wl: float | None = None, per_lobe: float = 4.0, real_taper: bool = False) -> Samples:
    """Sample every limit, borders included, `per_lobe` times per lobe of an array of this diameter.

    With `real_taper` the pattern is symmetric about the beam, and rows that only mirror others are left out.
    """
    step = 1 / (per_lobe * max(spec.diameter_wl if diameter_wl is None else diameter_wl, 1.0))
    halve = real_taper and is_mirrored(spec)
    limits = [*spec.limits] if peaks_at_beam(spec) else [*spec.limits, spec.ceiling]
    start = Samples(
        rows=_rows(spec, np.zeros((0, 3)), np.zeros((0, 3))),
        beams=_rows(spec, spec.aim[None], spec.aim[None]).take(slice(0 if spec.beam is None else 1)),
        beam=np.zeros(0, int),
        lower=np.zeros(0),
        upper=np.zeros(0),
        scale=np.zeros(0),
        minimized=np.zeros(0, bool),
        limit=np.zeros(0, int),
        means=tuple(interferer_means(spec, step)),
    )
    return extended(spec, start, (cover(spec, limit, step, halve) for limit in limits))


def peaks_at_beam(spec: Spec) -> bool:
    """Whether the kind of weights alone keeps the peak in the beam's direction."""
    in_phase = spec.array.excitation in ("positive", "equal") and spec.goal != "fewest-moves"
    return in_phase and spec.beam is not None and spec.band_hz is None and isinstance(spec.element, Isotropic)


def extended(spec: Spec, samples: Samples, found: Iterable[Points]) -> Samples:
    """`samples` with rows for more points, such as the violations that the verifier finds."""
    places = {(limit.name, limit.sense): place for place, limit in enumerate(spec.limits)}
    rows, beams = [samples.rows], [samples.beams]
    columns: dict[str, list[Any]] = {key: [getattr(samples, key)] for key in _PER_ROW}
    for points in found:
        limit = points.limit
        place = places.get((limit.name, limit.sense), -1)
        level = from_db(limit.level_db(points.first) + (allowed_squint_db(spec) if place < 0 else 0))
        gain = _shared_gain(spec, points)
        kept = np.flatnonzero((gain > _SILENT) | (limit.sense == "min"))
        bound, scale = (value[kept] / np.maximum(gain[kept], _SILENT) for value in (level, _band(spec, points, level)))
        rows.append(_rows(spec, points.wave[kept], points.direction[kept]))
        columns["beam"].append(_beam_rows(spec, points, kept, beams))
        columns["lower"].append(bound if limit.sense == "min" else 0 * bound)
        columns["upper"].append(bound + np.inf if limit.sense == "min" else bound)
        columns["scale"].append(scale)
        columns["minimized"].append(np.full(len(kept), limit.sense == "minimize"))
        columns["limit"].append(np.full(len(kept), place))
    joined: dict[str, Any] = {key: np.concatenate(parts) for key, parts in columns.items()}
    return replace(samples, rows=Rows.joined(rows), beams=Rows.joined(beams), **joined)


def _rows(spec: Spec, wave: Floats, directions: Floats) -> Rows:
    return Rows(wave, spec.element.field(directions) if spec.element.site_count else None)


def _shared_gain(spec: Spec, points: Points) -> Floats:
    if spec.element.site_count:
        return np.ones(len(points.first))
    gain = abs(spec.element.field(points.direction))
    return gain if spec.beam is None else gain / np.maximum(abs(spec.element.field(points.beam_direction)), _SILENT)


def _band(spec: Spec, points: Points, level: Floats) -> Floats:
    """The distance between floor and ceiling; for a sidelobe, its level."""
    limit, peak = points.limit, float(from_db(allowed_squint_db(spec)))
    if limit is spec.ceiling or limit.name == spec.ceiling.name:
        floors = [max(other.levels_db) for other in spec.limits if other.sense == "min"]
        return np.full(len(level), max(peak - from_db(max(floors, default=-1.0)), 0.01))
    other = [side for side in spec.limits if side.name == limit.name and side.sense != limit.sense]
    if not other and limit.sense != "min":
        return level
    far_side = np.minimum(from_db(other[0].level_db(points.first)), peak) if other else peak
    return np.clip(abs(far_side - level), 1e-3 * level, level)


def _beam_rows(spec: Spec, points: Points, kept: Indices, beams: list[Rows]) -> Indices:
    """The reference of each kept point, adding to `beams` those that differ from the stated beam's."""
    waves, directions = points.beam_wave[kept], points.beam_direction[kept]
    keys = (waves - spec.aim)[:, list(spec.array.spread)]
    if spec.element.site_count:
        keys = np.hstack([keys, directions - spec.aim])
    indices = np.zeros(len(kept), int)
    other = np.flatnonzero(abs(keys).max(1) > 1e-12)
    if spec.beam is not None and len(other):
        _, first, inverse = np.unique(keys[other].round(10), axis=0, return_index=True, return_inverse=True)
        indices[other] = sum(map(len, beams)) + inverse.ravel()
        beams.append(_rows(spec, waves[other[first]], directions[other[first]]))
    return indices


def interferer_means(spec: Spec, step: float) -> Iterator[Mean]:
    for source in spec.interferers:
        count = max(int(12 * np.radians(source.sigma) / step), 48) | 1
        sigmas = np.linspace(-6, 6, count)
        directions = direction(source.angle + source.sigma * sigmas)
        density = np.exp(-(sigmas**2) / 2)
        density /= density.sum()
        if not spec.element.site_count:
            density *= abs(spec.element.field(directions) / spec.element.field(spec.aim[None]))
        upper = 1.0 if source.max_db == "minimize" else float(from_db(source.max_db))
        yield Mean(_rows(spec, directions, directions), density, upper, source.max_db == "minimize")
