"""The patterns of arrays as built: one layout, with the random errors of a `[tolerance]` table."""

from collections.abc import Iterator
from dataclasses import dataclass
from math import factorial
from statistics import NormalDist

import numpy as np

from sparsebeam.field.chain import delay_span
from sparsebeam.field.pattern import array_factor, phase_terms
from sparsebeam.model.arrays.layout import Layout
from sparsebeam.model.arrays.radiating import Radiators
from sparsebeam.model.basics.numeric import Complexes, Floats, box_middle, from_db, phasors
from sparsebeam.model.spec import Spec
from sparsebeam.model.two_way import Path, PathLayout

LARGEST_MATRIX = 8e6  # directions by elements; past it, each trial goes through the fast transform
_BLOCK = 500_000  # values at a time


@dataclass(frozen=True, eq=False)
class Probes:
    """(M, 3) directions with their wave vectors, and each one's frequency over the nominal one."""

    direction: Floats
    wave: Floats
    ratio: Floats

    def __len__(self) -> int:
        return len(self.ratio)

    @staticmethod
    def nominal(directions: Floats) -> "Probes":
        return Probes(directions, directions, np.ones(len(directions)))

    @staticmethod
    def joined(parts: "list[Probes]") -> "Probes":
        return Probes(
            *(np.concatenate([getattr(part, key) for part in parts]) for key in ("direction", "wave", "ratio"))
        )


def trial_cost(spec: Spec, layout: Layout, count: int) -> float:
    """Roughly the nanoseconds of one trial at this many probes. A formula, so that a seed repeats its result."""
    moves = bool(spec.tolerance and spec.tolerance.position)
    if _is_dense(spec, layout, count):
        return count * (len(layout) * (6 if moves else 0.4) + 20) + 200 * len(layout)
    return (count + len(layout)) * (800 if moves else 300)


def _is_dense(spec: Spec, layout: Layout, count: int) -> bool:
    has_no_transform = bool(spec.has_own_patterns or spec.steers_groups or delay_span(spec, layout))
    return has_no_transform or count * len(layout) <= LARGEST_MATRIX


def built_magnitudes(
    spec: Spec, layout: Layout, probes: Probes, trials: int, seed: int, radiators: Radiators | None = None
) -> Iterator[Floats]:
    """|F| as blocks of (trials, M). A seed gives the same arrays in the same order, whatever the probes.

    `radiators` stand in for the layout's own, as its other polarisation does.
    """
    assert spec.tolerance is not None
    rng, positions = np.random.default_rng(seed), layout.positions_wl
    # Steering knows only the nominal positions, so a displacement acts along the true direction.
    true_wave = probes.ratio[:, None] * probes.direction
    gain, matrix = (radiators or spec.radiators(layout)).field_at(probes.direction, probes.ratio), None
    if _is_dense(spec, layout, len(probes)):
        places, vectors = phase_terms(spec, layout, probes.direction, probes.wave, probes.ratio)
        matrix = phasors(vectors @ places.T)
        matrix *= gain
    step = max(1, _BLOCK // max(len(probes), 6 * len(layout)))
    for start in range(0, trials, step):
        weights, shifts = _draw(spec, layout, rng, min(step, trials - start))
        if not spec.tolerance.position:
            yield abs(
                array_factor(positions, weights.T, probes.wave).T * gain.T if matrix is None else weights @ matrix.T
            )
        elif matrix is None:
            yield abs(
                np.array([_transformed(positions, *one, probes.wave) for one in zip(weights, shifts, strict=True)])
                * gain.T
            )
        else:
            yield abs(_summed(matrix, weights, shifts, true_wave))


def built_weights(spec: Spec, layout: Layout, trials: int, seed: int) -> Iterator[Complexes]:
    """The weights of those same arrays, as blocks of (trials, N)."""
    assert spec.tolerance is not None
    rng, step = np.random.default_rng(seed), max(1, _BLOCK // (6 * len(layout)))
    for start in range(0, trials, step):
        yield _draw(spec, layout, rng, min(step, trials - start))[0]


def _draw(spec: Spec, layout: Layout, rng: np.random.Generator, trials: int) -> tuple[Complexes, Floats]:
    """Weights (trials, N) and displacements (trials, N, 3). A channel has the errors of both its elements."""
    if isinstance(spec, Path) and isinstance(layout, PathLayout):
        factors, shifts = _errors(spec.whole, layout.whole, rng, trials)
        return layout.weights * factors[:, layout.members].prod(2), shifts[:, layout.members].sum(2)
    factors, shifts = _errors(spec, layout, rng, trials)
    return layout.weights * factors, shifts


def _errors(spec: Spec, layout: Layout, rng: np.random.Generator, trials: int) -> tuple[Complexes, Floats]:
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
    return from_db(tolerance.amplitude_db * normal[..., 0]) * turns * works, tolerance.position * normal[..., 3:]


def _summed(matrix: Complexes, weights: Complexes, shifts: Floats, waves: Floats) -> Complexes:
    """The direct sum. Single precision is several times quicker, and its noise is far below that of any error."""
    moved, waves = shifts.astype(np.float32), (2 * np.pi * waves.T).astype(np.float32)
    fed = np.stack([weights.real, weights.imag], axis=1).astype(np.float32)
    result, rows = np.empty((len(weights), len(matrix)), complex), max(1, 30_000 // matrix.shape[1])
    for start in range(0, len(matrix), rows):  # a block stays in the cache for all the trials
        block = slice(start, start + rows)
        size, angle = (np.ascontiguousarray(part(matrix[block]).T, np.float32) for part in (np.abs, np.angle))
        for trial in range(len(weights)):
            phase = moved[trial] @ waves[:, block] + angle
            even, odd = fed[trial] @ (size * np.cos(phase)), fed[trial] @ (size * np.sin(phase))
            result.real[trial, block], result.imag[trial, block] = even[0] - odd[1], even[1] + odd[0]
    return result


def _transformed(positions: Floats, weights: Complexes, shifts: Floats, waves: Floats) -> Complexes:
    """The array factor of displaced elements. Displacements out of a plane enter by a series, to keep it a plane.

    Under a scan they act along the wave vector, which turns each element's error but leaves its size about the same.
    """
    flat = np.ptp(positions, axis=0) == 0
    if not flat.any():
        return array_factor(positions + shifts, weights, waves)
    axis = int(np.argmax(np.where(flat, np.ptp(waves, axis=0), -1)))
    moved = positions + shifts * ((np.ptp(waves, axis=0) > 0) & (np.arange(3) != axis))
    middle = box_middle(waves)
    weights = weights * np.exp(2j * np.pi * (positions + shifts - moved) @ middle)
    lift, offset = 2j * np.pi * shifts[:, axis], waves[:, axis] - middle[axis]
    size = abs(lift).max() * abs(offset).max()
    if size > 3:
        return array_factor(
            moved + np.outer(shifts[:, axis], np.eye(3)[axis]), weights * np.exp(-lift * middle[axis]), waves
        )
    orders = np.arange(next(order for order in range(2, 20) if size**order / factorial(order) <= 0.01 * size))
    columns = weights[:, None] * lift[:, None] ** orders / [factorial(order) for order in orders]
    return (array_factor(moved, columns, waves) * offset[:, None] ** orders).sum(1)
