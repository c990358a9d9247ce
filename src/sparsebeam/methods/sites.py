"""Choosing among given sites, some of which may be closer than the spacing allows."""

import numpy as np

from sparsebeam.model.layout import Layout, least_spacing_wl
from sparsebeam.model.numeric import Flags, Floats, Indices
from sparsebeam.model.spec import Spec
from sparsebeam.model.thresholds import LENGTH_TOLERANCE_WL


def keeps_all_sites(spec: Spec) -> bool:
    """Whether a level is minimised with an element on every site, so that only the weights are left to choose."""
    sites = spec.array.sites
    return sites is not None and spec.minimizes and spec.array.total_count in (None, len(sites))


def conflicts(sites: Floats, spacing_wl: float) -> list[Indices]:
    """For each site, the others that are closer than the spacing."""
    if least_spacing_wl(sites) >= spacing_wl - LENGTH_TOLERANCE_WL / 2:
        return [np.zeros(0, int)] * len(sites)
    from scipy.spatial import KDTree

    near = KDTree(sites).query_ball_point(sites, spacing_wl - LENGTH_TOLERANCE_WL / 2)
    return [np.setdiff1d(others, site, assume_unique=True) for site, others in enumerate(near)]


def spaced(order: Indices, too_close: list[Indices]) -> Indices:
    """The sites of `order`, less each that is too close to one taken before it."""
    free: Flags = np.ones(len(too_close), bool)
    for site in order:
        if free[site]:
            free[too_close[site]] = False
    return order[free[order]]


def too_close_among(sites: Indices, too_close: list[Indices]) -> Flags | None:
    """The pairs of these sites that are in each other's lists; None if there are none."""
    if not any(len(too_close[site]) for site in sites):
        return None
    return np.array([np.isin(sites, too_close[site]) for site in sites])


def tidied(spec: Spec, layout: Layout) -> Layout:
    """In the order of the sites or of position, with a largest amplitude of 1. A given array is left alone."""
    if spec.modifies:
        return layout
    positions = layout.positions_wl
    order = np.lexsort(positions.T) if spec.array.sites is None else np.argsort(spec.site_indices(positions))
    return Layout(positions[order] + 0.0, layout.weights[order] / layout.amplitudes.max())
