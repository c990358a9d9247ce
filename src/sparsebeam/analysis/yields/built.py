"""The patterns of arrays as built: one layout, with the random errors of a `[tolerance]` table."""

from collections.abc import Callable, Iterator
from math import factorial, prod
from typing import TypeAlias

import numpy as np

from sparsebeam.analysis.yields.built_terms import MOST_KEPT_TERMS, BuiltTerms
from sparsebeam.analysis.yields.errors import BLOCK, Errors, drawn_errors
from sparsebeam.field.chain import at_frequency, own_delays
from sparsebeam.field.pattern import array_factor, phase_terms
from sparsebeam.model.arrays.layout import Layout
from sparsebeam.model.basics.numeric import Complexes, Floats, box_middle, phasors
from sparsebeam.model.demands.points import Sightlines
from sparsebeam.model.spec import Spec
from sparsebeam.model.two_way import PathLayout, sides_along

LARGEST_MATRIX = 8e6  # directions by elements; past it, each trial goes through the fast transform

Fields: TypeAlias = Callable[[Errors], Complexes]  # (trials, M), from the errors of the whole


def trial_cost(spec: Spec, layout: Layout, lines: Sightlines) -> float:
    """Roughly the nanoseconds of one trial. A formula, so that a seed repeats its result."""
    moves, count = bool(spec.tolerance and spec.tolerance.position), len(lines)
    if _is_by_terms(spec, layout, lines):
        terms = count * sum(len(own) for _, own in sides_along(spec, layout))
        anew = 100 * (terms > MOST_KEPT_TERMS) / _trials_at_once(layout, lines)
        return terms * ((12 if moves else 0.4) + anew) + 20 * count + 200 * len(layout)
    if not spec.has_own_terms and _is_dense(spec, layout, count):
        return count * (len(layout) * (6 if moves else 0.4) + 20) + 200 * len(layout)
    return (count + len(layout) * (len(_states_of(lines)[0]) if spec.has_chain else 1)) * (800 if moves else 300)


def built_magnitudes(
    spec: Spec, layout: Layout, lines: Sightlines, trials: int, seed: int, is_cross: bool = False
) -> Iterator[Floats]:
    """|F| as blocks of (trials, M). A seed gives the same arrays in the same order, whatever the sightlines."""
    if _is_by_terms(spec, layout, lines):
        fields = _by_terms(spec, layout, lines, is_cross)
    elif spec.has_own_terms:
        fields = _state_by_state(spec, layout, lines, is_cross)
    else:
        fields = _of_plane_waves(spec, layout, lines, is_cross, _is_dense(spec, layout, len(lines)))
    return (abs(fields(errors)) for errors in drawn_errors(spec, layout, trials, seed, _trials_at_once(layout, lines)))


def _trials_at_once(layout: Layout, lines: Sightlines) -> int:
    return max(1, BLOCK // max(len(lines), 6 * len(layout)))


def _is_dense(spec: Spec, layout: Layout, count: int) -> bool:
    has_delays = own_delays(spec, layout) is not None and not spec.has_chain  # which each state's weights then hold
    return bool(spec.has_own_patterns or spec.steers_groups or has_delays) or count * len(layout) <= LARGEST_MATRIX


def _is_by_terms(spec: Spec, layout: Layout, lines: Sightlines) -> bool:
    return spec.has_own_terms and bool(lines.is_near.any() or _is_dense(spec, layout, len(lines)))


def _by_terms(spec: Spec, layout: Layout, lines: Sightlines, is_cross: bool) -> Fields:
    """The product of the sides' fields. Only the side that sends has a cross-polar part."""
    sides = [
        BuiltTerms(side, own, lines, side.radiators(own).polarisations[is_cross and not place])
        for place, (side, own) in enumerate(sides_along(spec, layout))
    ]

    def fields(errors: Errors) -> Complexes:
        if len(sides) == 1:
            return sides[0].fields(errors.along(spec, layout))
        assert isinstance(layout, PathLayout)
        each = zip(sides, layout.whole.side_members, strict=True)
        return np.asarray(prod(side.fields(errors.of(members[:, None])) for side, members in each))

    return fields


def _states_of(lines: Sightlines) -> tuple[Floats, Floats]:
    """Rows of a frequency ratio and any focus, and which of them each sightline has."""
    table = lines.ratio[:, None] if lines.focus is None else np.c_[lines.ratio, lines.focus]
    states, which = np.unique(table, axis=0, return_inverse=True)
    return states, which.ravel()


def _state_by_state(spec: Spec, layout: Layout, lines: Sightlines, is_cross: bool) -> Fields:
    """Towards directions, the weights that are incident in one state send plane waves, which have a transform."""
    states, which = _states_of(lines)
    parts = [
        _of_plane_waves(
            spec,
            at_frequency(spec, layout, ratio, np.array(focus) if focus else None),
            lines.take(which == place),
            is_cross,
            False,
        )
        for place, (ratio, *focus) in enumerate(states.tolist())
    ]
    order = np.argsort(np.argsort(which, kind="stable"))

    def fields(errors: Errors) -> Complexes:
        each = zip(parts, states[:, 0], strict=True)
        return np.hstack([part(errors._replace(factors=errors.factors_at(ratio))) for part, ratio in each])[:, order]

    return fields


def _of_plane_waves(spec: Spec, layout: Layout, lines: Sightlines, is_cross: bool, is_dense: bool) -> Fields:
    assert spec.tolerance is not None
    positions, moves = layout.positions_wl, spec.tolerance.position
    # Steering knows only the nominal positions, so a displacement acts along the true direction.
    true_wave = lines.ratio[:, None] * lines.direction
    gain, matrix = spec.radiators(layout).polarisations[is_cross].field_at(lines.direction, lines.ratio), None
    if is_dense:
        places, vectors = phase_terms(spec, layout, lines.direction, lines.wave, lines.ratio)
        matrix = phasors(vectors @ places.T)
        matrix *= gain

    def fields(errors: Errors) -> Complexes:
        factors, shifts, _ = errors.along(spec, layout)
        weights = layout.weights * factors
        if matrix is not None:
            return _summed(matrix, weights, shifts, true_wave) if moves else weights @ matrix.T
        if not moves:
            return array_factor(positions, weights.T, lines.wave).T * gain.T
        return (
            np.array([_transformed(positions, *one, lines.wave) for one in zip(weights, shifts, strict=True)]) * gain.T
        )

    return fields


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
