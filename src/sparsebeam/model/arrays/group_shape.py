"""One shape for every group: its cells, the ways in which a lattice lets it turn, and where it fits."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sparsebeam.model.arrays.lattice import Lattice
from sparsebeam.model.arrays.subarrays import pitches_of_wl
from sparsebeam.model.basics.errors import InputError, about, choice, whole
from sparsebeam.model.basics.numeric import Flags, Floats, Indices
from sparsebeam.model.basics.thresholds import MAX_ELEMENTS
from sparsebeam.model.keys.forms import is_list

Cells = tuple[tuple[int, ...], ...]

NAMED_SHAPES: dict[str, Cells] = {
    "domino": ((0, 0), (1, 0)),
    "I": ((0, 0), (1, 0), (2, 0)),
    "L": ((0, 0), (1, 0), (0, 1)),
    "square": ((0, 0), (1, 0), (0, 1), (1, 1)),
    "T": ((0, 0), (1, 0), (2, 0), (1, 1)),
    "L4": ((0, 0), (1, 0), (2, 0), (0, 1)),
}
_KEY = "array.subarray_shape"
_MOST_CELLS = 64
_TURNS_DEG = (0, 60, 90, 120, 180, 240, 270, 300)  # no lattice has any other
_SAME_STEP = 1e-3  # of a pitch, since tables round their positions


@about("array", "subarray_shape")
def checked_shape(value: object) -> str | Cells:
    if isinstance(value, str):
        return choice(_KEY, value, NAMED_SHAPES)
    listed = list(value) if is_list(value) else []  # type: ignore[call-overload]
    if not listed or not all(is_list(cell) and len(cell) == 2 for cell in listed):
        raise InputError(
            f'{_KEY} = {value!r:.60} has the wrong form; give a name such as "domino" or "L", '
            "or cells such as [[0, 0], [1, 0], [0, 1]]"
        )
    if len(listed) > _MOST_CELLS:
        raise InputError(f"{_KEY} has {len(listed):,} cells, above the limit of {_MOST_CELLS}; give a smaller shape")
    cells = tuple(tuple(whole(_KEY, step, -MAX_ELEMENTS, MAX_ELEMENTS) for step in cell) for cell in listed)
    if repeated := [cell for cell in cells if cells.count(cell) > 1]:
        raise InputError(f"{_KEY} lists the cell {list(repeated[0])} twice; keep one")
    return cells


@dataclass(frozen=True, eq=False)
class GroupShape:
    """`site_cells` (sites, 2) counts each site's steps along the lattice. `forms` has the shape in each turn."""

    name: str
    site_cells: Indices
    forms: tuple[Cells, ...]

    @classmethod
    @about("array", "subarray_shape")
    def on(
        cls, stated: str | Sequence[Sequence[int]], sites_wl: Floats, rows: Lattice | None, axes: Sequence[int]
    ) -> "GroupShape":
        cells = np.array(NAMED_SHAPES[stated] if isinstance(stated, str) else stated)
        name = f'"{stated}"' if isinstance(stated, str) else str(cells.tolist())
        if (pitches_wl := pitches_of_wl(sites_wl, rows)) is None or len(axes) > 2:
            raise InputError(
                f"{_KEY} needs a lattice, but the sites lie in no even rows of a plane; "
                "give array.max_subarray_size instead"
            )
        offsets_wl, pitches_wl = (sites_wl - sites_wl[0])[:, list(axes)], pitches_wl[list(axes)]
        if len(axes) == 1:
            if np.ptp(cells, axis=0).all():
                raise InputError(f'{_KEY} = {name} has several rows, but a line has one; give one such as "domino"')
            offsets_wl, steps_wl = np.c_[offsets_wl, 0 * offsets_wl], pitches_wl[0] * np.eye(2)
        else:
            steps_wl = _steps_wl(offsets_wl, pitches_wl, rows)
        if not _hangs_together(cells, is_triangular=bool(steps_wl[1].all())):
            raise InputError(f"{_KEY} = {name} is in pieces; give cells that join side to side")
        forms = dict.fromkeys(_from_first(cells @ turn) for turn in _turns(steps_wl))
        return cls(name, np.rint(offsets_wl @ np.linalg.inv(steps_wl)).astype(int), tuple(forms))

    @property
    def size(self) -> int:
        return len(self.forms[0])

    def misshapen(self, sites: Indices, labels: Indices) -> Indices | None:
        """The elements of the first group that has another shape, from each element's site and group."""
        order = np.argsort(labels, kind="stable")
        groups = np.split(order, np.flatnonzero(np.diff(labels[order])) + 1)
        return next((own for own in groups if _from_first(self.site_cells[sites[own]]) not in self.forms), None)

    def placements(self, is_open: Flags) -> tuple[Indices, Indices]:
        """Each way to lay it on open sites, (ways, size) by their numbers among those; and the form of each way."""
        numbers = np.append(np.where(is_open, np.cumsum(is_open) - 1, -1), -1)
        sites = numbers[self._covered_sites]
        forms, firsts = np.nonzero((sites >= 0).all(2))
        return sites[forms, firsts], forms

    @cached_property
    def _covered_sites(self) -> Indices:
        """(forms, sites, size): with its first cell on each site. It is -1 where there is none."""
        cells = self.site_cells.tolist()
        site_at = {(x, y): site for site, (x, y) in enumerate(cells)}
        return np.array([[[site_at.get((x + i, y + j), -1) for i, j in form] for x, y in cells] for form in self.forms])


def _steps_wl(offsets_wl: Floats, pitches_wl: Floats, rows: Lattice | None) -> Floats:
    """(2, 2): the step to the next site of a row, and that to the next row, which slants on a triangular lattice."""
    x, y = pitches_wl
    if rows is not None:
        return np.array([[x, 0], [rows.shift_wl, y]])
    if (np.rint(offsets_wl / pitches_wl).sum(1) % 2).any():
        return np.diag(pitches_wl)
    return np.array([[2 * x, 0] if x <= y else [0, 2 * y], [x, y]])  # a file's rows interlock


def _turns(steps_wl: Floats) -> list[Indices]:
    """What cells are multiplied by, for each rigid turn that takes the lattice into itself."""
    cosines, sines = np.cos(np.radians(_TURNS_DEG)), np.sin(np.radians(_TURNS_DEG))
    turns = steps_wl @ np.array([[cosines, sines], [-sines, cosines]]).transpose(2, 0, 1) @ np.linalg.inv(steps_wl)
    return [np.rint(turn).astype(int) for turn in turns if abs(turn - np.rint(turn)).max() < _SAME_STEP]


def _from_first(cells: Indices) -> Cells:
    """The same wherever they lie, and in whatever order they are listed."""
    ordered = sorted(cells.tolist())
    return tuple((x - ordered[0][0], y - ordered[0][1]) for x, y in ordered)


def _hangs_together(cells: Indices, is_triangular: bool) -> bool:
    apart = cells[:, None] - cells
    touch = (abs(apart).sum(2) <= 1) | (is_triangular & (apart.prod(2) == -1))
    return bool(np.linalg.matrix_power(touch, len(cells)).all())
