"""Groups of one shape and one feed, whose field is that of their centres times that of a single group."""

from typing import NamedTuple

import numpy as np

from sparsebeam.model.basics.numeric import Complexes, Floats, Indices

_ALIKE = 1e-13  # in wavelengths, and as a share of the largest weight
_DECIMALS = 6  # of the offsets, by which a group's elements are put in order


class LikeGroups(NamedTuple):
    """Element j of group g has the offset `offsets_wl[j]` and the weight `weights[g] * shares[j]`."""

    firsts: Indices  # an element of each group
    weights: Complexes
    offsets_wl: Floats
    shares: Complexes


def like_groups(labels: Indices, offsets_wl: Floats, weights: Complexes) -> LikeGroups | None:
    """From each element's group, its offset from that group's centre, and its weight. None unless all are alike."""
    sizes = np.unique(labels, return_counts=True)[1]
    if np.ptp(sizes):
        return None
    members = np.lexsort((*offsets_wl.round(_DECIMALS).T, labels)).reshape(len(sizes), -1)
    table = weights[members]
    group, place = np.unravel_index(abs(table).argmax(), table.shape)
    found = LikeGroups(members[:, 0], table[:, place], offsets_wl[members[group]], table[group] / table[group, place])
    is_fed_alike = abs(table - np.outer(found.weights, found.shares)).max() <= _ALIKE * abs(table).max()
    return found if is_fed_alike and abs(offsets_wl[members] - found.offsets_wl).max() <= _ALIKE else None
