"""Products with the fields A of a paired feed on a lattice, at a cost that does not grow with rows × unknowns².

Column m is 2 Re(t_m e(r_m)) with e(r) = exp(j2π r·wave). On a lattice e is a factor along x times one along y, so A x
and Aᵀ d are products of thin tables. With D(r) = Σ d e(r) over the rows, entry (m, n) of Aᵀ diag(d) A is

    2 Re(t_m conj(t_n) D(r_m - r_n) + t_m t_n D(r_m + r_n))

Those sums and differences take few values, and D on all of them is again one product of two tables.
"""

import numpy as np

from sparsebeam.formulation.unknowns.tapering import Tapering
from sparsebeam.model.basics.numeric import Complexes, Floats, Indices, phasors

_FEWEST_UNKNOWNS = 150  # below this the plain product is as quick
_LEAST_SAVING = 16  # entries of the result for each value of D
_SAME_DIGITS = 12
_BLOCK_ROWS, _BLOCK_WAVES = 32, 768  # of the Gram matrix and of the tables, which stay in the cache


class Lattice:
    """Unknown m lies on the `lines_wl` along x and y at their flat index `places[m]`."""

    def __init__(self, turns: Complexes, lines_wl: list[Floats], line: list[Indices]) -> None:
        self.turns, self.lines_wl, self.places = turns, lines_wl, line[0] * len(lines_wl[1]) + line[1]
        self.spans_wl, nodes = [], []
        for own_wl in lines_wl:
            spans_wl = _differences_and_sums(own_wl)
            _, first, node = np.unique(spans_wl.round(_SAME_DIGITS), return_index=True, return_inverse=True)
            self.spans_wl.append(spans_wl.ravel()[first])
            nodes.append(node.reshape(spans_wl.shape))
        along_x, along_y = (node[:, own[:, None], own] for node, own in zip(nodes, line, strict=True))
        quarters = _differences_and_sums(np.rint(np.angle(turns) / (np.pi / 2)).astype(int)) % 4
        entries = 4 * (along_x * len(self.spans_wl[1]) + along_y) + quarters  # into Re(j^q D), for q from 0 to 3
        self.blocks = [entries[:, row : row + _BLOCK_ROWS, row:].copy() for row in range(0, len(turns), _BLOCK_ROWS)]

    @classmethod
    def of(cls, feed: Tapering) -> "Lattice | None":
        """None unless the feed is paired, on a plane lattice, and large."""
        if feed.pairs is None or feed.turns is None or len(feed) < _FEWEST_UNKNOWNS or feed.offsets_wl[:, 2].any():
            return None
        found = [np.unique(along_wl, return_inverse=True) for along_wl in feed.offsets_wl[feed.pairs[0], :2].T]
        lattice = cls(feed.turns, [lines_wl for lines_wl, _ in found], [line for _, line in found])
        is_worth_it = _LEAST_SAVING * len(lattice.spans_wl[0]) * len(lattice.spans_wl[1]) < len(feed) ** 2
        return lattice if is_worth_it else None

    def on(self, waves: Floats) -> "LatticeRows":
        return LatticeRows(self, waves)


class LatticeRows:
    """A, on these wave vectors."""

    def __init__(self, lattice: Lattice, waves: Floats) -> None:
        self._lattice = lattice
        self._lines, self._spans = _Grid(lattice.lines_wl, waves), _Grid(lattice.spans_wl, waves)

    def times(self, x: Floats) -> Floats:
        tapers = np.zeros(self._lines.size, complex)
        np.add.at(tapers, self._lattice.places, 2 * x * self._lattice.turns)
        return self._lines.on_rows(tapers)

    def adjoint(self, values: Floats) -> Floats:
        return 2 * (self._lines.on_nodes(values)[self._lattice.places] * self._lattice.turns).real

    def add_gram(self, weights: Floats, normal: Floats) -> None:
        sums, sizes = 2 * self._spans.on_nodes(weights), abs(self._lattice.turns)
        table = np.column_stack([sums.real, -sums.imag, -sums.real, sums.imag]).ravel()
        has_middle = sizes.min() < 1  # an element that is its own opposite
        for row, (differences, totals) in zip(range(0, len(sizes), _BLOCK_ROWS), self._lattice.blocks, strict=True):
            block, rows = table.take(differences, mode="clip"), slice(row, row + len(totals))
            block += table.take(totals, mode="clip")
            normal[rows, row : len(sizes)] += block * np.outer(sizes[rows], sizes[row:]) if has_middle else block


class _Grid:
    """e(r) on the nodes of a grid. Opposite lines share a cosine and a sine, so the large products are real."""

    def __init__(self, lines_wl: list[Floats], waves: Floats) -> None:
        self.size, self._mixes, tables = len(lines_wl[0]) * len(lines_wl[1]), [], []
        for axis, own_wl in enumerate(lines_wl):
            _, first, place = np.unique(abs(own_wl).round(_SAME_DIGITS), return_index=True, return_inverse=True)
            tables.append(phasors(np.outer(waves[:, axis], abs(own_wl[first]))).view(float))
            picks = np.eye(2 * len(first))
            self._mixes.append(picks[:, 2 * place] + 1j * np.sign(own_wl) * picks[:, 2 * place + 1])
        blocks = [slice(row, row + _BLOCK_WAVES) for row in range(0, len(waves), _BLOCK_WAVES)]
        self._blocks = [(rows, tables[0][rows].T.copy(), tables[1][rows].T.copy()) for rows in blocks]

    def on_rows(self, tapers: Complexes) -> Floats:
        """Re Σ taper e(r), over the nodes."""
        mix_x, mix_y = self._mixes
        mixed = (mix_x @ tapers.reshape(mix_x.shape[1], -1) @ mix_y.T).real.copy()
        return np.concatenate([np.einsum("ij,ij->j", on_x, mixed @ on_y) for _, on_x, on_y in self._blocks])

    def on_nodes(self, weights: Floats) -> Complexes:
        """Σ weight e(r), over the rows."""
        summed = sum((on_x * weights[rows]) @ on_y.T for rows, on_x, on_y in self._blocks)
        return np.asarray(self._mixes[0].T @ summed @ self._mixes[1]).ravel()


def _differences_and_sums(values: Floats) -> Floats:
    return np.stack([values[:, None] - values, values[:, None] + values])
