"""A flat face that moves as one in a rigid baffle, as a transducer or a loudspeaker does."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from sparsebeam.model.basics.errors import InputError, about
from sparsebeam.model.basics.numeric import Floats
from sparsebeam.model.elements.element import Element
from sparsebeam.model.keys.element import ELEMENT

# The field fades over this cosine behind the baffle. A proof could never close in on a jump.
EDGE = 1e-4
_WIDEST_WL = 100


@dataclass(frozen=True, kw_only=True)
class Piston(Element):
    """Round, with the field 2 J₁(ka sin θ) / (ka sin θ) for the `radius` a, and nothing behind.

    Or a rectangle of `size` [x, y], with sinc(x u) sinc(y v). Lengths are wavelengths, so it narrows along a band.
    """

    radius: float | None = None
    size: Sequence[float] | None = None

    def __post_init__(self) -> None:
        if (self.radius is None) == (self.size is None):
            raise InputError(
                "array.element: a piston is round or rectangular; give it a radius, or size = [x, y]",
                key=("array", "element", "radius"),
            )
        with about("array", "element", "radius" if self.size is None else "size"):
            self._check_size()

    def _check_size(self) -> None:
        ELEMENT.standardise(self, "array.element")
        if self.across_wl > _WIDEST_WL:
            raise InputError(
                f"array.element is {self.across_wl:,.6g} wavelengths across, above the limit of {_WIDEST_WL}; "
                'a bare number is wavelengths, so name any other unit, as in "1.5 mm"'
            )

    @property
    def name(self) -> str:
        if self.size is None:
            return f"piston of radius {self.radius:.4g} wavelengths"
        return "piston of {:.4g} by {:.4g} wavelengths".format(*self.size)

    @property
    def across_wl(self) -> float:
        return 2 * (self.radius or 0.0) if self.size is None else math.hypot(*self.size)

    def scaled(self, ratio: float) -> "Piston":
        if self.size is None:
            return Piston(radius=ratio * (self.radius or 0.0))
        return Piston(size=[ratio * side for side in self.size])

    def field(self, directions: Floats) -> Floats:
        return self.field_at(directions, 1.0)

    def field_at(self, directions: Floats, ratios: Floats | float) -> Floats:
        u, v, height = directions.T
        if self.size is None:
            return jinc(np.pi * self.across_wl * ratios * np.hypot(u, v)) * in_front(height)
        return np.sinc(self.size[0] * ratios * u) * np.sinc(self.size[1] * ratios * v) * in_front(height)


def jinc(x: Floats) -> Floats:
    """2 J₁(x) / x, for x ≥ 0."""
    from scipy.special import j1

    x = np.maximum(x, 1e-20)
    return np.asarray(2 * j1(x) / x)


def in_front(heights: Floats) -> Floats:
    """1 on the baffle and before it, and 0 behind."""
    return np.clip(1 + heights / EDGE, 0, 1)


def is_round_piston(element: Element | None) -> bool:
    return isinstance(element, Piston) and element.size is None


def is_rectangular_piston(element: Element | None) -> bool:
    return isinstance(element, Piston) and element.size is not None
