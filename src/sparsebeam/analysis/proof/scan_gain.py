"""The most that a shared pattern g can raise a level under a scan: g(b + Δ) / g(b) over every beam b, for offsets Δ.

It comes from bounds on g over square pixels of u and v, so is loose by about what g changes across two of them. That
settles the directions between the tops of lobes for all beams at once.
"""

from collections.abc import Callable
from functools import lru_cache

import numpy as np

from sparsebeam.analysis.proof.directions import Vector
from sparsebeam.analysis.proof.element_bounds import enclose_shared
from sparsebeam.analysis.proof.taylor import Taylor, least_magnitude, most_magnitude, power
from sparsebeam.model.basics.numeric import Flags, Floats
from sparsebeam.model.demands.states import States
from sparsebeam.model.elements.element import Element

# From directions and frequency ratios: the factors of g, each with the largest magnitude that it can have.
Pattern = Callable[[Vector, Taylor], list[tuple[Taylor, Floats | float]]]

_PIXELS = 48  # from broadside to the horizon
_SINGLE_ROUNDING = 1e-4  # nepers
_TINY = 1e-30


class _Highest:
    """The highest of a square table of pixels over any box. The table lies evenly about 0."""

    def __init__(self, pixels: Floats) -> None:
        # Table n holds the highest of the 2^n by 2^n pixels that start at each.
        self._tables = np.array([pixels] * len(pixels).bit_length(), np.float32) + np.float32(_SINGLE_ROUNDING)
        for level in range(1, len(self._tables)):
            table, step = self._tables[level], 2 ** (level - 1)
            table[:] = self._tables[level - 1]
            table[:-step] = np.maximum(table[:-step], table[step:])
            table[:, :-step] = np.maximum(table[:, :-step], table[:, step:])

    def over(self, u: Taylor, v: Taylor) -> Floats:
        size = self._tables.shape[1]
        ends = [[part.value + side * part.radius for part in (u, v)] for side in (-1, 1)]
        low, high = (np.array(ends) * _PIXELS + size / 2).clip(0, size - 1).astype(int)
        level = np.frexp((high - low).max(0) + 1)[1] - 1  # two squares of this side span the box each way
        rows, columns = np.stack([low, np.maximum(high + 1 - (1 << level), low)], 1)
        return np.asarray(self._tables.take(((level * size + rows) * size)[:, None] + columns).max((0, 1)), float)


class ScanGain:
    """In nepers, for directions in front of the array (`side` 1) or behind it (-1). For a floor it is the loss."""

    def __init__(self, pattern: Pattern, states: States, side: int, is_loss: bool) -> None:
        size = 2 * _PIXELS
        centres = (np.indices((size, size)) + 0.5) / _PIXELS - 1
        nearest = np.hypot(*np.maximum(abs(centres) - 0.5 / _PIXELS, 0))
        in_sight, is_beam = nearest <= 1, _holds_beams(states, centres, nearest)
        of_directions, of_beams = np.full((2, size, size), -np.inf, np.float32)
        of_directions[in_sight] = _log_bounds(pattern, centres[:, in_sight], states, side, is_loss)[1]
        of_beams[is_beam] = -_log_bounds(pattern, centres[:, is_beam], states, 1, is_loss)[0]
        # The node at a whole number of pixels holds the pairs that are so far apart. Their offsets lie within a pixel.
        nodes = np.full((2 * size + 1, 2 * size + 1), -np.inf, np.float32)
        for row, column, own in zip(*(size - np.argwhere(is_beam).T).tolist(), of_beams[is_beam], strict=True):
            window = nodes[row : row + size, column : column + size]
            np.maximum(window, of_directions + own, out=window)
        of_offsets = np.maximum.reduce([nodes[:-1, :-1], nodes[1:, :-1], nodes[:-1, 1:], nodes[1:, 1:]])
        self._offsets, self._directions, self._beams = map(_Highest, (of_offsets, of_directions, of_beams))

    def over(self, offset: tuple[Taylor, Taylor], direction: Vector, beam: Vector) -> Floats:
        """The most in each cell."""
        by_own_beams = self._directions.over(*direction[:2]) + self._beams.over(*beam[:2])
        return np.asarray(np.minimum(self._offsets.over(*offset), by_own_beams))

    def at(self, offset: tuple[Taylor, Taylor]) -> Floats:
        """The most that `over` can be once the first two parameters of each cell have narrowed to its centre."""
        return self._offsets.over(*(Taylor(part.value, part.slopes[2:], part.errors[2:]) for part in offset))


@lru_cache(maxsize=8)
def element_scan_gain(element: Element, states: States, side: int, is_loss: bool) -> ScanGain:
    return ScanGain(lambda *cells: [enclose_shared(element, *cells)], states, side, is_loss)


def _holds_beams(states: States, centres: Floats, nearest: Floats) -> Flags:
    """The pixels that meet both the disc and the box that hold the scan."""
    reach = 0.5 / _PIXELS + 1e-12
    is_cone = states.is_round and states.along is None
    lows, highs = (np.full(2, side * states.reach) for side in (-1, 1))
    if not is_cone:
        lows, highs = states.spread[:, :2].min(0), states.spread[:, :2].max(0)
    in_box = ((centres + reach >= lows[:, None, None]) & (centres - reach <= highs[:, None, None])).all(0)
    return np.asarray(in_box & (nearest <= states.reach + 1e-12))


def _log_bounds(pattern: Pattern, centres: Floats, states: States, side: int, is_loss: bool) -> Floats:
    """The least and the most of ln |g|, or of its negative, in each pixel, over the whole band."""
    (low, high), count = states.ratios, 2 + (states.ratios[0] < states.ratios[1])
    u, v = (Taylor.parameter(axis, centres[axis], 0.5 / _PIXELS, count) for axis in range(2))
    ratio = Taylor.parameter(2 if count > 2 else None, np.full(len(u.value), (low + high) / 2), (high - low) / 2, count)
    factors = pattern((u, v, power(-(u * u + v * v) + 1.0, 0.5) * side), ratio)
    sizes = [(least_magnitude(factor), np.fmin(most_magnitude(factor), largest)) for factor, largest in factors]
    bounds = np.log(np.fmax(sizes, _TINY)).sum(0)
    return np.asarray(-bounds[::-1] if is_loss else bounds)
