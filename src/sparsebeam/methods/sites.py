"""Whether a search has any choice of sites, and the order in which it hands in its elements."""

import numpy as np

from sparsebeam.model.layout import Layout
from sparsebeam.model.spec import Spec
from sparsebeam.model.statement import Statement


def keeps_all_sites(spec: Spec) -> bool:
    """Whether a level is minimised with an element on every site, so that only the weights are left to choose."""
    sites = spec.array.sites
    return sites is not None and spec.seeks_level and spec.array.total_count in (None, len(sites))


def tidied(spec: Statement, layout: Layout) -> Layout:
    """In order of site or position, with a largest amplitude of 1. Given arrays and rings are left alone."""
    if spec.transmit is not None:
        return Layout.of_sides(*map(tidied, spec.sides.values(), layout.sides))
    if spec.modifies or spec.array.shape == "rings":
        return layout
    positions = layout.positions_wl
    order = np.lexsort(positions.T) if spec.array.sites is None else np.argsort(spec.site_indices(positions))
    return Layout(positions[order] + 0.0, layout.weights[order] / layout.amplitudes.max())
