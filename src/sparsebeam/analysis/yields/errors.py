"""The random errors of a `[tolerance]` table, drawn for each element of each built array."""

from collections.abc import Iterator
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from sparsebeam.model.arrays.layout import Layout
from sparsebeam.model.basics.numeric import Complexes, Floats, Indices, from_db, phasors
from sparsebeam.model.spec import Spec
from sparsebeam.model.two_way import Path, PathLayout

BLOCK = 500_000  # values at a time


class Errors(NamedTuple):
    """For each trial and row: what its weight is multiplied by, how far it lies from its place (trials, N, 3), and how
    much longer that makes the way from a feed."""

    factors: Complexes
    shifts_wl: Floats
    detours_wl: Floats

    def of(self, members: Indices) -> "Errors":
        """Of rows that are each the product of some `members` (N, sides): a channel has the errors of both."""
        return Errors(self.factors[:, members].prod(2), *(part[:, members].sum(2) for part in self[1:]))

    def along(self, path: Spec, layout: Layout) -> "Errors":
        """Those of the rows of a path, from those of the whole."""
        return self.of(layout.members) if isinstance(path, Path) and isinstance(layout, PathLayout) else self

    def factors_at(self, ratio: float) -> Complexes:
        """With the phase of the detours, at one frequency."""
        return self.factors * phasors(-ratio * self.detours_wl) if self.detours_wl.any() else self.factors


def drawn_errors(path: Spec, layout: Layout, trials: int, seed: int, step: int | None = None) -> Iterator[Errors]:
    """Of the whole that a path is of, `step` trials at a time. A seed gives the same arrays, whatever the step."""
    rng, step = np.random.default_rng(seed), step or max(1, BLOCK // (6 * len(layout)))
    whole = (path.whole, layout.whole) if isinstance(path, Path) and isinstance(layout, PathLayout) else (path, layout)
    for start in range(0, trials, step):
        yield _drawn(*whole, rng, min(step, trials - start))


def _drawn(spec: Spec, layout: Layout, rng: np.random.Generator, trials: int) -> Errors:
    """What a subarray shares has one error for all of it."""
    tolerance = spec.tolerance
    assert tolerance is not None
    normal, rate = rng.standard_normal((trials, len(layout), 6)), tolerance.failure_rate
    for side, own, members in zip(spec.sides.values(), layout.sides, layout.side_members, strict=True):
        if side.has_subarrays and own.subarrays is not None:
            shared = slice(2 if side.shares_weights else 1)
            normal[:, members, shared] = normal[
                :, members[side.array.port_count * own.subarrays + own.is_second_port], shared
            ]
    normal[:, layout.is_second_port, 3:] = normal[:, np.roll(layout.is_second_port, -1), 3:]  # a site moves as one
    turns = np.exp(1j * np.radians(tolerance.phase_deg) * normal[..., 1])
    works = normal[..., 2] > NormalDist().inv_cdf(rate) if 0 < rate < 1 else rate == 0
    factors, shifts_wl = (
        from_db(tolerance.amplitude_db * normal[..., 0]) * turns * works,
        tolerance.position * normal[..., 3:],
    )
    detours_wl = np.zeros(factors.shape)
    for side, members in zip(spec.sides.values(), layout.side_members, strict=True):
        if (feed := side.array.source) is not None and tolerance.position:  # a displaced cell is lit differently
            places_wl = layout.positions_wl[members]
            planned, built = feed.rays(places_wl), feed.rays((places_wl + shifts_wl[:, members]).reshape(-1, 3))
            factors[:, members] *= built.sizes.reshape(trials, -1) / np.where(planned.sizes > 0, planned.sizes, np.inf)
            detours_wl[:, members] = built.paths_wl.reshape(trials, -1) - planned.paths_wl
    return Errors(factors, shifts_wl, detours_wl)
