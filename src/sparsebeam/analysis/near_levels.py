"""Levels at points, and samples of regions of points, for figures and plots. These are not proofs."""

import numpy as np

from sparsebeam.field.chain import at_frequency
from sparsebeam.field.state import NOMINAL, State
from sparsebeam.field.terms import field_on
from sparsebeam.model.arrays.layout import Layout
from sparsebeam.model.basics.numeric import Floats
from sparsebeam.model.basics.space import as_directions
from sparsebeam.model.demands.patch import Patch
from sparsebeam.model.elements.jones import size_of
from sparsebeam.model.statement import Statement
from sparsebeam.model.two_way import sides_along

_MOST_TERMS = 2e6  # of one region, which take a fraction of a second
_MOST_SAMPLES = 20_000


def magnitude_at(
    spec: Statement, layout: Layout, points_wl: Floats, at: State = NOMINAL, component: str = "co"
) -> Floats:
    """|F| at (..., 3) points, on the scale of `field/terms.py`. `component` is as that of a `Limit`."""
    lines = at.to_points(spec, points_wl.reshape(-1, 3))
    if len(spec.through) == 1:  # the chain is then worked out once, and not for each point
        layout = at_frequency(spec, layout, at.ratio, at.focus)
    return size_of(component, lambda is_cross: field_on(spec, layout, lines, is_cross)).reshape(points_wl.shape[:-1])


def focus_of(spec: Statement, at: State = NOMINAL) -> Floats:
    return np.array(spec.states.focus) if at.focus is None else at.focus


def element_places_wl(spec: Statement, layout: Layout) -> Floats:
    """Where the elements of a path really are, which is not where its virtual channels are."""
    return np.concatenate([own.positions_wl for _, own in sides_along(spec, layout)])


def to_own_distance(spec: Statement, points_wl: Floats, at: State) -> Floats:
    """What takes |F| at points to the scale of a level in dBi, which counts each point's own distance."""
    distances_wl = as_directions(points_wl)[1]
    return distances_wl / (spec.states.focal_lengths_wl(at.focus) if spec.is_focused else distances_wl + 1e-300)


def spread_points(spec: Statement, layout: Layout, patch: Patch, at: State = NOMINAL) -> tuple[Floats, Floats]:
    """The first coordinate and the place of as many samples of a patch of points as are quick to evaluate.

    The patch is where it lies for the stated beam, and for the focus of this state.
    """
    assert patch.third is not None
    ranges = [(patch.first[0], patch.first[-1]), patch.second, patch.third]
    count = min(_MOST_SAMPLES, _MOST_TERMS / len(element_places_wl(spec, layout)))
    each = int(count ** (1 / max(sum(high > low for low, high in ranges), 1))) | 1
    first, second, third = (one.ravel() for one in np.meshgrid(*(np.unique(np.linspace(*e, each)) for e in ranges)))
    kept = patch.visible(patch.directions(first, second)) if patch.is_of_directions else np.ones(len(first), bool)
    return first[kept], patch.points_wl(first, second, third, at.focus)[kept]
