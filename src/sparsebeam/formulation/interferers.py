"""Interferers: Σ density |F| / |F(beam)| ≤ max_db, over directions that sample a Gaussian spread of angle."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from sparsebeam.field.state import State, extreme_states
from sparsebeam.formulation.elements import Elements
from sparsebeam.formulation.requirement import Measure, Norm, Requirement, Slopes
from sparsebeam.formulation.rows import Rows, has_own_gains
from sparsebeam.formulation.samples import VIEW, Samples
from sparsebeam.model.basics.numeric import Floats, Indices, direction, from_db
from sparsebeam.model.demands.region import Interferer
from sparsebeam.model.spec import Spec

_SIGMAS = 6  # to either side
_FEWEST_ROWS = 48
_ROUNDING = 0.01  # of the mean: how much of the kink of |F| at a zero is rounded off, for Newton's method


@dataclass(frozen=True, eq=False)
class MeanField(Measure):
    rows: Rows = field()
    density: Floats

    def values(self, sizes: Floats, elements: Elements) -> Floats:
        return (sizes @ self.density)[..., None]

    def slopes(self, sizes: Floats, elements: Elements, mix: Floats) -> Slopes:
        return Slopes(by_fields=mix * self.density)

    def bends(self, sizes: Floats) -> Floats:
        return self.density / (np.hypot(sizes, _ROUNDING * (sizes @ self.density)) + 1e-30)

    def norm(self, elements: Elements) -> Norm:
        return Norm(1, density=self.density)

    def ceilings(self, bound: float) -> Floats:
        """A ceiling for each row, lowest where the source is densest. Their weighted mean is `bound`."""
        root = np.sqrt(self.density + 1e-30)
        return bound / (root * root.sum())


def interferers(spec: Spec, step: float, points: Sequence[State]) -> Iterator[Requirement]:
    """With rows at most `step` radians apart. Lobes sweep through an interferer, so any beam may be its worst."""
    if spec.interferers and spec.states.along and len(points) > 1:
        points = extreme_states(
            spec, 2 if not spec.has_filters else len({at.ratio for at in points}), spec.states.spread
        )
    for place, source in enumerate(spec.interferers, 1):
        minimized = isinstance(source.max_db, str)
        upper = 1.0 if isinstance(source.max_db, str) else float(from_db(source.max_db))
        for at in _distinct(spec, source.angle, points, step):
            yield Requirement(f"interferer {place}", _mean(spec, source, at, step), upper, minimized=minimized, at=at)


def _mean(spec: Spec, source: Interferer, at: State, step: float) -> MeanField:
    count = max(int(2 * _SIGMAS * np.radians(source.sigma) * at.ratio / step), _FEWEST_ROWS) | 1
    sigmas = np.linspace(-_SIGMAS, _SIGMAS, count)
    directions = direction(source.angle + source.sigma * sigmas)
    density = np.exp(-(sigmas**2) / 2)
    density /= density.sum()
    if not has_own_gains(spec):
        own, in_beam = (spec.element.field_at(part, at.ratio) for part in (directions, at.aim(spec)[None]))
        density *= abs(own / in_beam)
    return MeanField(Rows.along(spec, at.sightlines(spec, directions)), density)


def _distinct(spec: Spec, angle_deg: float, points: Sequence[State], step: float) -> list[State]:
    """Without the states that put the source within half a step of where an earlier one does: outermost first."""
    if len(points) == 1 or has_own_gains(spec) or spec.steers_groups:
        return list(points)
    waves = np.array([at.waves(spec, direction(angle_deg)) for at in points])[:, list(spec.array.spread)]
    kept = [0]
    for index in np.argsort(-np.linalg.norm(waves - waves[0], axis=1), kind="stable"):
        if np.linalg.norm(waves[kept] - waves[index], axis=1).min() > step / 2:
            kept.append(index)
    return [points[index] for index in kept]


def means_of(samples: Samples) -> Iterator[tuple[Requirement, MeanField, Indices]]:
    """Each requirement that is a mean, with its measure and its place in `all_rows`."""
    for one, rows in zip(samples.requirements, samples.measure_rows, strict=False):
        if isinstance(one.measure, MeanField):
            yield one, one.measure, rows


def with_means_as_ceilings(samples: Samples) -> Samples:
    """That is stricter than the means, and serves searches that are quickest with plain rows."""
    for one, mean, _ in means_of(samples):
        upper, others = mean.ceilings(one.bound), tuple(other for other in samples.requirements if other is not one)
        samples = replace(samples, requirements=others).followed_by(
            mean.rows, beam=one.beam, lower=0.0, upper=upper, scale=upper, minimized=one.minimized, limit=VIEW
        )
    return samples
