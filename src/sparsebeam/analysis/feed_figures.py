"""How well a feed lights the elements, at the nominal frequency.

spillover = Σ over the cells of ∫ cos^2q γ dΩ, over the 2π / (2q + 1) of all that the horn sends forwards
taper     = (Σ |a|)² / (N Σ |a|²), where a is what the feed multiplies each weight by
"""

import numpy as np

from sparsebeam.model.arrays.layout import Layout
from sparsebeam.model.basics.numeric import Floats, to_db
from sparsebeam.model.basics.space import as_directions
from sparsebeam.model.ports import illumination
from sparsebeam.model.statement import Statement

_NEIGHBOURS = 16  # among which a cell's second side is sought
_LEAST_SINE = 0.5  # of the angle between its sides
_NODES, _WIDTHS = np.polynomial.legendre.leggauss(4)  # each way across a cell, for a horn that is close or narrow


def illumination_sizes(side: Statement, layout: Layout) -> Floats:
    """|a| of each element, over the largest. All are 0 where none is lit."""
    sizes = abs(illumination(side, layout, np.ones(1))[0])
    return np.asarray(sizes / (sizes.max() or 1.0))


def feed_figures(side: Statement, layout: Layout) -> dict[str, float]:
    """Of one side."""
    if (feed := side.array.source) is None or not (sizes := illumination_sizes(side, layout)).any():
        return {}
    found = {"taper_efficiency": sizes.sum() ** 2 / (len(sizes) * sizes @ sizes), "edge_taper_db": to_db(sizes.min())}
    if feed.is_horn and (sides_wl := _cell_sides_wl(side, layout.positions_wl)).any():
        offsets = np.stack(np.meshgrid(_NODES, _NODES), -1).reshape(-1, 2) / 2
        rays = feed.rays((layout.positions_wl[:, None] + offsets @ sides_wl).reshape(-1, 3))
        areas = np.cross(sides_wl[:, 0], sides_wl[:, 1]).repeat(len(offsets), 0)
        caught = (rays.sizes**2 * abs((rays.directions * areas).sum(1))).reshape(len(layout), -1)
        share = (caught @ np.outer(_WIDTHS, _WIDTHS).ravel()).sum() / 4 * (2 * (feed.q or 0) + 1) / (2 * np.pi)
        found["spillover_efficiency"] = min(share, 1.0)
    return found


def _cell_sides_wl(side: Statement, positions_wl: Floats) -> Floats:
    """(N, 2, 3): the two sides of each element's cell. Gaps between the cells of a sparse array catch nothing."""
    array = side.array
    plane = np.eye(3)[[2, 1] if array.line_axis == "z" else [0, 1]]
    if array.rows is not None:
        sides_wl = plane * array.rows.pitches_wl
    elif array.sites is None or len(array.sites) < 2:
        sides_wl = plane * np.reshape(array.footprint or side.min_spacing_wl, (-1, 1))
    else:
        return _to_neighbours_wl(array.sites, plane)[side.site_indices(positions_wl)]
    return np.broadcast_to(sides_wl, (len(positions_wl), 2, 3))


def _to_neighbours_wl(sites_wl: Floats, plane: Floats) -> Floats:
    """The steps to each site's nearest neighbour, and to the nearest off that line, which span any lattice's cell.

    Along a single row, a cell is a square in the `plane`.
    """
    from scipy.spatial import KDTree

    rows = np.arange(len(sites_wl))
    steps_wl = sites_wl[KDTree(sites_wl).query(sites_wl, min(_NEIGHBOURS, len(sites_wl)))[1][:, 1:]] - sites_wl[:, None]
    ways, lengths_wl = as_directions(steps_wl)
    is_aside = np.linalg.norm(np.cross(ways[:, :1], ways), axis=2) > _LEAST_SINE
    spanned_wl = np.stack([steps_wl[:, 0], steps_wl[rows, is_aside.argmax(1)]], 1)
    return np.where(is_aside.any(1)[:, None, None], spanned_wl, plane * lengths_wl[:, :1, None])
