"""The board under a layout: its outline, keep-outs and footprints, and the unit that it is drawn in."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from sparsebeam.model.basics.drawing import Shape, footprint_shapes, keep_out_shapes, outline_shapes
from sparsebeam.model.basics.numeric import Floats
from sparsebeam.model.result import Result
from sparsebeam.model.spec import Spec
from sparsebeam.report.chart import GREY, INK, RED, Kind, Series

_LARGEST_IN_MM = 100.0  # metres across; the ticks of a wider array would not fit
_ROW_GAP = 0.03  # between two sides that are drawn apart, over the length of their virtual array


class Unit(NamedTuple):
    name: str
    per_wavelength: float

    @classmethod
    def of(cls, spec: Spec) -> "Unit":
        if spec.wavelength_m is None:
            return cls("wavelengths", 1.0)
        is_vast = spec.diameter_wl * spec.wavelength_m > _LARGEST_IN_MM
        return cls("m", spec.wavelength_m) if is_vast else cls("mm", 1e3 * spec.wavelength_m)

    @property
    def symbol(self) -> str:
        return "λ" if self.name == "wavelengths" else self.name

    def text(self, length_wl: float) -> str:
        return f"{round(float(length_wl), 3) * self.per_wavelength + 0.0:.4g} {self.symbol}"

    def label(self, quantity: str) -> str:
        return f"{quantity} ({self.name})"


def rows_apart_wl(spec: Spec) -> Floats:
    """(sides, 2): how far each side is drawn from its place. Two on one line would hide each other."""
    shifts_wl, axis = np.zeros((len(spec.sides), 2)), spec.aperture.line_axis
    if spec.transmit is not None and axis in ("x", "y"):
        across = int(axis == "x")
        heights_wl = [(side.array.footprint or (0, 0))[across] for side in spec.sides.values()]
        shifts_wl[0, across] = sum(heights_wl) / 2 + max(_ROW_GAP * spec.diameter_wl, min(heights_wl) / 2)
    return shifts_wl


def board_series(result: Result, unit: Unit) -> Iterator[Series]:
    """In the x-y plane, of both sides together."""
    arrays, shifts_wl = [side.array for side in result.spec.sides.values()], rows_apart_wl(result.spec)
    places = [own.positions_wl for own in result.layout.sides]
    kinds: list[tuple[str, Kind, str, Iterator[list[Shape]]]] = [
        ("Board", "line", INK, map(outline_shapes, arrays)),
        ("Keep-out", "shapes", RED, map(keep_out_shapes, arrays)),
        ("Footprint", "shapes", GREY, map(footprint_shapes, arrays, places)),
    ]
    for name, kind, colour, sides in kinds:
        paths = [shape.path + shift for shapes, shift in zip(sides, shifts_wl, strict=True) for shape in shapes]
        if paths:  # as one line, broken after each shape
            x, y = unit.per_wavelength * np.concatenate([np.r_[path, [[np.nan] * 2]] for path in paths]).T
            yield Series(name, kind, colour, x, y)
