"""Spread directions evenly over a patch."""

import math
from dataclasses import replace
from functools import lru_cache

import numpy as np

from sparsebeam.model.basics.errors import InputError
from sparsebeam.model.basics.numeric import Floats
from sparsebeam.model.demands.patch import Patch

MAX_POINTS = 20_000_000
_FEWEST_STEPS = 4  # across a region that is narrower than a lobe, where deep nulls ripple
_COARSEST_STEP = 0.05  # radians, so that an element's own pattern is followed


def spread_over(patch: Patch, step: float, axes: tuple[int, ...] = (0, 1, 2)) -> tuple[Floats, Floats]:
    """The first coordinates and directions of points that lie `step` apart along `axes`, borders included."""
    first, directions = _spread_over_rectangle(patch, step, axes)
    if patch.view is None:
        return first, directions
    # The view's own edge is a border too, where it cuts the patch.
    edge = _outline(patch.view, step, axes)
    first = np.r_[np.where(patch.visible(directions), first, np.nan), patch.locate(edge)]
    return first[np.isfinite(first)], np.r_[directions, edge][np.isfinite(first)]


def _outline(view: Patch, step: float, axes: tuple[int, ...]) -> Floats:
    ends = [replace(view, first=(end, end)) for end in (view.first[0], view.first[-1])]
    sides = [replace(view, second=(end, end)) for end in view.second if view.second[1] - view.second[0] < 360]
    if view.dimensions < 2:
        ends, sides = (ends, []) if view.spans[0] else ([], sides)
    return np.concatenate([np.zeros((0, 3)), *(_spread_over_rectangle(part, step, axes)[1] for part in ends + sides)])


def _spread_over_rectangle(patch: Patch, step: float, axes: tuple[int, ...]) -> tuple[Floats, Floats]:
    check_size(math.prod(span / step + 1 for span in patch.spans) * (len(axes) > 1))
    rows = _rows(patch, step, axes)
    low, high = np.full(len(rows), patch.second[0]), np.full(len(rows), patch.second[1])
    if patch.kind == "u":
        reach = np.sqrt(np.maximum(patch.horizon**2 - rows**2, 0))
        low, high = np.maximum(low, -reach), np.minimum(high, reach)
        shown = (low <= high + 1e-12) & (abs(rows) <= patch.horizon + 1e-12)
        rows, low, high = rows[shown], low[shown], high[shown]
    if patch.second[0] == patch.second[1]:
        return rows, patch.directions(rows, low)
    path = patch.directions(rows[:, None], np.linspace(low, high, 17, axis=1))
    counts = _steps(_travel(_legs(path, axes), step).sum(1)) + 1
    row = np.repeat(np.arange(len(rows)), counts)
    place = np.arange(len(row)) - np.repeat(np.cumsum(counts) - counts, counts)
    last = np.maximum(counts - 1, 1)[row]
    # Odd rows are staggered, which covers the plane with fewer points; their ends stay on the border.
    share = np.where(
        (row % 2 == 1) & (place > 0) & (place < last), (place - 0.5) / np.maximum(last - 1, 1), place / last
    )
    return rows[row], patch.directions(rows[row], low[row] + share * (high - low)[row])


def _rows(patch: Patch, step: float, axes: tuple[int, ...]) -> Floats:
    """First coordinates a step apart, with the corners of the limit among them."""
    fine, legs = _across_rows(patch, axes)
    travelled = np.c_[np.zeros(len(fine)), np.cumsum(_travel(legs, step), axis=1)]
    pieces = zip(_steps(travelled[:, -1]), travelled, fine, strict=True)
    rows = [np.interp(np.arange(count + 1) / max(count, 1) * far[-1], far, own) for count, far, own in pieces]
    return np.unique(np.concatenate(rows))


@lru_cache(maxsize=256)  # a search samples one patch for arrays of many sizes
def _across_rows(patch: Patch, axes: tuple[int, ...]) -> tuple[Floats, Floats]:
    """Close first coordinates from each corner to the next, and the longest legs between them."""
    corners = np.array(patch.first, float)
    if patch.kind == "u":
        reach = np.sqrt(max(patch.horizon**2 - np.clip(0, *patch.second) ** 2, 0))
        corners = corners.clip(-reach, reach)
    fine, probes = np.linspace(corners[:-1], corners[1:], 65, axis=1), np.unique(np.linspace(*patch.second, 9))
    return fine, _legs(patch.directions(fine, probes[:, None, None]), axes).max(1)


def _legs(path: Floats, axes: tuple[int, ...]) -> Floats:
    """The lengths of the legs of paths (..., points, 3): along the axes, and in all."""
    squares = np.diff(path, axis=-2) ** 2
    return np.sqrt([squares[..., list(axes)].sum(-1), squares.sum(-1)])


def _travel(legs: Floats, step: float) -> Floats:
    """The steps that each leg needs."""
    return np.maximum(legs[0] / step, legs[1] / _COARSEST_STEP)


def _steps(travel: Floats) -> Floats:
    return np.where(travel > 1e-9, np.maximum(np.ceil(travel), _FEWEST_STEPS), 0).astype(int)


def check_size(count: float) -> None:
    if count > MAX_POINTS:
        raise InputError(
            f"the regions need {count:,.0f} samples at this aperture, above the limit of {MAX_POINTS:,}; "
            "narrow the regions, the [view] or the band, or check that lengths carry their units"
        )
