"""A certificate for a shaped beam, whose steep edges need more elements than its width does.

Entry (i, k) of its matrix is the array factor at a row's node plus a column's. The diagonal lies on floors, best at
their edges. One step outwards from there is already a sidelobe, so the matrix is nearly triangular, and has full rank.
Pairs of a row and a column are packed closely while that can be shown; a few are then taken out, and the gap refilled.
"""

from collections.abc import Iterator

import numpy as np

from sparsebeam.analysis.implied_ceiling import directions_along, implied_ceiling, least_levels
from sparsebeam.model.basics.numeric import Floats, Indices
from sparsebeam.model.certificate import EdgeCertificate
from sparsebeam.model.spec import Spec

MOST_PAIRS = 16  # each takes from the others' pivots, so larger counts are better bounded by a lattice

_NODES_TO_HORIZON = {1: 300, 2: 40}  # by the array's dimensions
_MOST_FLOOR_NODES = {1: 8, 2: 16}
_MOST_REMOVED = 4
_WORK, _LEAST_WORK = 1e7, 5e4  # entries looked up: in all, and what any insertion counts as
_UNBOUNDED, _JITTER = 1e3, 1e-4
_FULLEST = 0.98  # the share of its floor that the other entries may take from a pair's pivot
_MOST_THRIFT = 2.0  # the price of that share, against the squared distance from the other pairs


def edge_certificates(spec: Spec, reference: Floats) -> Iterator[EdgeCertificate]:
    """For a pattern with no beam. `reference` is any direction on a floor. One in dBi implies nothing."""
    if least_levels(spec, reference[None])[0] and len((grid := _Grid(spec, reference)).floor_nodes):
        rng = np.random.default_rng(0)
        pairs = np.zeros((0, 2), int)
        while grid.work < _WORK and len(pairs) < MOST_PAIRS:
            kept = pairs[rng.permutation(len(pairs))[rng.integers(1, _MOST_REMOVED + 1) :]]
            pairs = max(grid.filled(kept, rng), pairs, key=len)
        yield grid.certificate(pairs)


class _Grid:
    """Ceilings and floors of the array factor on nodes. A pair is a row's node, and an index into `floor_nodes`.

    Nodes are flat indices from the middle, so they add as vectors do. A wide border keeps those sums on the grid.
    """

    def __init__(self, spec: Spec, reference: Floats) -> None:
        axes = list(spec.array.spread)
        self.work, self._reach = 0.0, _NODES_TO_HORIZON[len(axes)]
        cells = np.indices([2 * self._reach + 1] * len(axes)).reshape(len(axes), -1).T - self._reach
        self._side, self._axes, along = 8 * self._reach + 1, len(axes), cells / self._reach
        nodes, self._middle = cells @ self._side ** np.arange(len(axes)), self._side ** len(axes) // 2
        ceilings = implied_ceiling(spec, reference, along - reference[axes]) * _floors(spec, reference[None])
        self._ceilings = np.full(2 * self._middle + 1, _UNBOUNDED, np.float32)
        self._ceilings[self._middle + nodes] = np.minimum(ceilings, _UNBOUNDED)
        self._bounded = nodes[ceilings < _UNBOUNDED]
        directions = np.stack([*directions_along(axes, along)])
        floors = np.stack([_floors(spec, one) for one in directions])
        chosen = _far_apart(along, np.flatnonzero(floors.max(0) > 0), _MOST_FLOOR_NODES[len(axes)])
        self.floor_nodes, self._floors = nodes[chosen], floors.max(0)[chosen]
        self._references = directions[floors.argmax(0)[chosen], chosen]

    def filled(self, pairs: Indices, rng: np.random.Generator) -> Indices:
        if not len(pairs):
            pairs = np.array([[0, rng.integers(len(self.floor_nodes))]])
        pairs = pairs - [pairs[0, 0], 0]  # rows and columns may shift against each other, and must stay on the grid
        thrift = rng.uniform(0, _MOST_THRIFT)
        while len(pairs) < MOST_PAIRS and (pair := self._closest_fitting(pairs, thrift, rng)) is not None:
            pairs = np.r_[pairs, [pair]]
        return pairs

    def _closest_fitting(self, pairs: Indices, thrift: float, rng: np.random.Generator) -> Indices | None:
        """A pair fits if its pivot stays positive, when every other entry is as large and as harmful as it can be."""
        rows, floors = pairs.T
        columns = self.floor_nodes[floors] - rows
        worst = -self._ceiling(rows[:, None] + columns)
        np.fill_diagonal(worst, self._floors[floors])
        new_rows = self._seeing_all(columns)
        pushes = self._ceiling(new_rows[:, None] + columns) @ np.linalg.inv(worst).astype(np.float32)
        new_columns, is_seen = self.floor_nodes - new_rows[:, None], np.zeros(len(self._ceilings), bool)
        is_seen[self._middle + self._seeing_all(rows)] = True
        row, floor = np.nonzero(is_seen.take(self._middle + new_columns, mode="clip"))
        self.work += max(len(row) * len(pairs) + new_columns.size, _LEAST_WORK)
        taken = np.einsum("ij,ij->i", pushes[row], self._ceiling(new_columns[row, floor, None] + rows))
        taken = taken / self._floors[floor]
        fits = taken < _FULLEST
        if not fits.any():
            return None
        row, floor = row[fits], floor[fits]
        spread = self._spread(new_rows[row], rows) + self._spread(new_columns[row, floor], columns)
        best = (spread + thrift * taken[fits] + _JITTER * rng.random(len(row))).argmin()
        return np.array([new_rows[row[best]], floor[best]])

    def _ceiling(self, nodes: Indices) -> Floats:
        return self._ceilings.take(self._middle + nodes, mode="clip")

    def _seeing_all(self, others: Indices) -> Indices:
        """The nodes whose sum with each of these is under a ceiling."""
        nodes = self._bounded - others[0]
        for other in others[1:]:
            nodes = nodes[self._ceiling(nodes + other) < _UNBOUNDED]
        return nodes

    def _spread(self, nodes: Indices, others: Indices) -> Floats:
        return ((self._sines(nodes) - self._sines(others).mean(0)) ** 2).sum(1)

    def _sines(self, nodes: Indices) -> Floats:
        if self._axes == 1:
            return nodes[:, None] / self._reach
        second = np.rint(nodes / self._side)
        return np.c_[nodes - second * self._side, second] / self._reach

    def certificate(self, pairs: Indices) -> EdgeCertificate:
        return EdgeCertificate(
            pattern=0,
            points=tuple(map(tuple, self._sines(pairs[:, 0]).tolist())),
            references=tuple(map(tuple, self._references[pairs[:, 1]].tolist())),
        )


def _floors(spec: Spec, directions: Floats) -> Floats:
    """Of the array factor."""
    levels = least_levels(spec, directions)
    levels[levels > 0] /= abs(spec.element.field(directions[levels > 0])) + 1e-30
    return levels


def _far_apart(points: Floats, among: Indices, most: int) -> Indices:
    """The outermost in directions all round, and on a line some evenly between them."""
    if not len(among):
        return among
    if points.shape[1] == 1:
        gaps = np.flatnonzero(np.diff(among) > 1)[:most]
        return among[np.unique(np.r_[gaps, gaps + 1, np.linspace(0, len(among) - 1, most)].astype(int))]
    angles = 2 * np.pi * np.arange(most) / most
    return np.unique(among[(points[among] @ [np.cos(angles), np.sin(angles)]).argmax(0)])
