"""The geometry of groups: which sites are neighbours, whether a group hangs together, and blocks of a lattice."""

from collections.abc import Sequence

import numpy as np

from sparsebeam.model.arrays.lattice import Lattice
from sparsebeam.model.arrays.point_sets import least_spacing_wl
from sparsebeam.model.basics.errors import InputError
from sparsebeam.model.basics.numeric import Floats, Indices

_REACH = 1.01  # of a spacing or a pitch, within which sites are neighbours
_ON_ROW_WL = 1e-4  # tables round their positions


def neighbour_pairs(sites_wl: Floats, rows: Lattice | None) -> Indices:
    """(pairs, 2): the sites within reach of the least spacing, and those one pitch apart on a lattice."""
    from scipy.spatial import KDTree

    if len(sites_wl) < 2:
        return np.zeros((0, 2), int)
    pairs = [KDTree(sites_wl).query_pairs(_REACH * least_spacing_wl(sites_wl), output_type="ndarray")]
    if (pitches_wl := pitches_of_wl(sites_wl, rows)) is not None:
        if rows is not None and rows.shift_wl:  # the next row lies half a pitch along
            pitches_wl = pitches_wl * [1, 2 / np.sqrt(3), 1]
        pairs.append(KDTree(sites_wl / pitches_wl).query_pairs(_REACH, output_type="ndarray"))
    return np.unique(np.concatenate(pairs), axis=0)


def pitches_of_wl(sites_wl: Floats, rows: Lattice | None) -> Floats | None:
    """Along x, y and z: as stated, or of the even rows in which the sites lie. None if they lie in no such rows."""
    if rows is not None:
        return rows.pitches_wl
    pitches_wl = np.ones(3)
    for axis, along_wl in enumerate(sites_wl.T):
        gaps_wl = np.diff(np.sort(along_wl))
        if len(gaps_wl := gaps_wl[gaps_wl > _ON_ROW_WL]):
            pitches_wl[axis] = np.ptp(along_wl) / np.rint(gaps_wl / gaps_wl.min()).sum()
            steps = (along_wl - along_wl.min()) / pitches_wl[axis]
            if abs(steps - steps.round()).max() > _REACH - 1:
                return None
    return pitches_wl


def within_groups(pairs: Indices, labels: Indices) -> Indices:
    return pairs[labels[pairs[:, 0]] == labels[pairs[:, 1]]]


def pieces_of(labels: Indices, pairs: Indices) -> Indices:
    """For each element, a number that it shares with those that it can reach within its own group."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    first, second = within_groups(pairs, labels).T
    links = coo_array((np.ones(len(first)), (first, second)), shape=(len(labels),) * 2)
    return np.asarray(connected_components(links, directed=False)[1])


def parted_members(labels: Indices, pairs: Indices) -> tuple[int, int] | None:
    """Two elements of one group between which it has no path, if there are any."""
    pieces, (_, firsts, group_of) = pieces_of(labels, pairs), np.unique(labels, True, True)
    strays = np.flatnonzero(pieces != pieces[firsts[group_of]])
    return (int(firsts[group_of[strays[0]]]), int(strays[0])) if len(strays) else None


def block_labels(sites_wl: Floats, rows: Lattice | None, axes: Sequence[int], block: Sequence[int]) -> Indices:
    """Blocks of so many sites along each of two axes, from the lowest corner. Those on the far edges may be smaller."""
    pitches_wl = pitches_of_wl(sites_wl, rows)
    if pitches_wl is None or len(axes) > 2:
        raise InputError(
            f"array.subarrays = {list(block)} is a block, but the sites lie in no even rows of a plane; "
            "give the file a column subarray instead",
            key=("array", "subarrays"),
        )
    if len(axes) == 1 and min(block) > 1:
        raise InputError(
            f"array.subarrays = {list(block)} is a block of rows, but a line has one; give [{block[0]}, 1]",
            key=("array", "subarrays"),
        )
    cells = np.floor((sites_wl - sites_wl.min(0)) / pitches_wl + _REACH - 1)[:, list(axes)]
    blocks = cells // (block if len(axes) == 2 else max(block))
    return np.unique(blocks[:, ::-1], axis=0, return_inverse=True)[1].ravel()


def centres_wl(positions_wl: Floats, labels: Indices) -> Floats:
    """For each element, the mean position of its group."""
    sums = np.stack([np.bincount(labels, along) for along in positions_wl.T], 1)
    return sums[labels] / np.bincount(labels)[labels, None]
