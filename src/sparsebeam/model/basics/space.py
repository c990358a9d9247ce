"""Points in space, and the ways to them from the elements."""

from collections.abc import Sequence

import numpy as np

from sparsebeam.model.basics.numeric import Floats


def point_text(point_wl: Sequence[float] | Floats) -> str:
    return "({:.4g}, {:.4g}, {:.4g})".format(*(round(float(along), 6) + 0.0 for along in point_wl))


def as_directions(points_wl: Floats) -> tuple[Floats, Floats]:
    """Unit vectors (..., 3) and lengths (...). The origin itself is taken to lie along +z."""
    lengths_wl = np.sqrt(np.einsum("...i,...i->...", points_wl, points_wl))
    is_away = lengths_wl[..., None] > 0
    return np.where(is_away, points_wl / np.where(is_away, lengths_wl[..., None], 1), [0.0, 0, 1]), lengths_wl


def leads_wl(positions_wl: Floats, points_wl: Floats) -> Floats:
    """(..., N): how much nearer than the origin each position is to each point (..., 3)."""
    squares = np.einsum("...i,...i->...", points_wl, points_wl)[..., None]
    gained = 2 * points_wl @ positions_wl.T - np.einsum("ni,ni->n", positions_wl, positions_wl)
    # A difference of two long ways would lose its digits.
    return np.asarray(gained / (np.sqrt(squares) + np.sqrt(np.maximum(squares - gained, 0)) + 1e-300))
