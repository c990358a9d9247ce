"""Interferers: Σ density |F| / |F(beam)| ≤ max_db, over directions that sample a Gaussian spread of angle."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from sparsebeam.field.operating import OperatingPoint
from sparsebeam.formulation.requirement import Elements, Measure, Norm, Requirement, Slopes
from sparsebeam.formulation.rows import Rows
from sparsebeam.formulation.samples import VIEW, Samples
from sparsebeam.model.numeric import Floats, Indices, direction, from_db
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


def interferers(spec: Spec, step: float, _: Sequence[OperatingPoint]) -> Iterator[Requirement]:
    """With rows at most `step` radians apart."""
    for place, source in enumerate(spec.interferers, 1):
        count = max(int(2 * _SIGMAS * np.radians(source.sigma) / step), _FEWEST_ROWS) | 1
        sigmas = np.linspace(-_SIGMAS, _SIGMAS, count)
        directions = direction(source.angle + source.sigma * sigmas)
        density = np.exp(-(sigmas**2) / 2)
        density /= density.sum()
        if not spec.element.site_count:
            density *= abs(spec.element.field(directions) / spec.element.field(spec.aim[None]))
        mean = MeanField(Rows.of(spec, directions, directions), density)
        if isinstance(source.max_db, str):
            yield Requirement(f"interferer {place}", mean, 1.0, minimized=True)
        else:
            yield Requirement(f"interferer {place}", mean, float(from_db(source.max_db)))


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
            mean.rows, beam=0, lower=0.0, upper=upper, scale=upper, minimized=one.minimized, limit=VIEW
        )
    return samples
