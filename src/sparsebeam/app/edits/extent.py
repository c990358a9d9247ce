"""The box round an outline, in the unit that it is written in, from which others of that size are made."""

from typing import Any, NamedTuple

import numpy as np

from sparsebeam.app.edits.typed import with_unit
from sparsebeam.formats.spec_file import Table
from sparsebeam.formats.units import quantity
from sparsebeam.model.basics.numeric import Floats

_USUAL_SIDE_WL = 6.0


class Extent(NamedTuple):
    """`unit` is empty for wavelengths."""

    width: float = _USUAL_SIDE_WL
    height: float = _USUAL_SIDE_WL
    unit: str = ""
    middle: tuple[float, float] = (0.0, 0.0)

    def written(self, numbers: Any) -> Any:
        """A number, or lists of them, as lengths in its unit."""
        if isinstance(numbers, list | tuple):
            return [self.written(number) for number in numbers]
        return with_unit(float(f"{numbers:.10g}"), self.unit)

    def stated_as(self, key: str) -> Any:
        """The value of a key that gives an outline its size or its place."""
        x, y = self.middle
        signs = ((-1, -1), (1, -1), (1, 1), (-1, 1))
        numbers = {
            "length": self.width,
            "size": [self.width, self.height],
            "radius": min(self.width, self.height) / 2,
            "centre": self.middle,
            "vertices": [[x + across * self.width / 2, y + up * self.height / 2] for across, up in signs],
        }
        return self.written(numbers[key])


def extent_of(table: Table) -> Extent:
    """Of an array or a keep-out. It is a usual one where they state no size in one unit."""
    for key, scale in (("length", 1), ("size", 1), ("radius", 2)):
        if read := _in_one_unit(table.get(key)):
            sides, unit = read
            centre = _in_one_unit(table.get("centre"))
            x, y = centre[0][[0, -1]] if centre and centre[1] == unit else (0, 0)
            return Extent(scale * sides[0], scale * sides[-1], unit, (x, y))
    if (read := _in_one_unit(table.get("vertices"))) and len(read[0]) % 2 == 0:
        corners = read[0].reshape(-1, 2)
        (width, height), (x, y) = np.ptp(corners, axis=0), (corners.min(0) + corners.max(0)) / 2
        return Extent(width, height, read[1], (x, y))
    if (pitches := _in_one_unit(table.get("spacing"))) and (counts := _in_one_unit(table.get("count"))):
        width, height = np.maximum(counts[0][[0, -1]] - 1, 1) * pitches[0][[0, -1]]
        return Extent(width, height, pitches[1])
    return Extent()


def _in_one_unit(value: Any) -> tuple[Floats, str] | None:
    read = [quantity(str(length)) for length in np.array(value, object).flat]
    lengths = [length for length in read if length is not None and np.isfinite(length[0])]
    units = {unit for number, unit in lengths if number}
    return (np.array([number for number, _ in lengths]), units.pop()) if lengths == read and len(units) == 1 else None
