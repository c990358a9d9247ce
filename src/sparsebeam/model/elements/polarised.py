"""An analytic element that has a polarisation."""

from dataclasses import dataclass

import numpy as np

from sparsebeam.model.basics.errors import InputError, under
from sparsebeam.model.basics.numeric import Complexes, Floats, from_db
from sparsebeam.model.elements.element import Cosine, Element, Isotropic, ShortDipole, ThreeGpp, named_element
from sparsebeam.model.elements.jones import LUDWIG, Polarisation, basis, polarisation_name
from sparsebeam.model.elements.piston import Piston
from sparsebeam.model.keys.element import ELEMENT, polarisations


@dataclass(frozen=True, init=False)
class Polarised(Element):
    """The field g (p + c p⊥) on Ludwig's third basis, where g is that of `element`.

    p is "x", "y", "rhcp", "lhcp" or degrees of slant. c is real, and 0 unless `cross_db` gives its level.
    """

    element: Element
    polarisation: Polarisation
    cross_db: float | None

    def __init__(self, element: str | Element, polarisation: Polarisation, cross_db: float | None = None) -> None:
        element = element if isinstance(element, Element) else named_element(element)
        if not isinstance(element, Isotropic | ShortDipole | Cosine | ThreeGpp | Piston):
            raise InputError(
                f"array.element: {element.name} has a polarisation of its own; give it no other",
                key=("array", "element", "polarisation"),
            )
        with under("array"):
            cross_db = cross_db if cross_db is None else ELEMENT.value("element", "cross_db", cross_db)
            polarisation = ELEMENT.value("element", "polarisation", polarisation, polarisations(*LUDWIG))
        self.__dict__.update(element=element, polarisation=polarisation, cross_db=cross_db)

    @property
    def name(self) -> str:
        cross = "" if self.cross_db is None else f" with {self.cross_db:g} dB of the other"
        return f"{self.element.name}, {polarisation_name(self.polarisation)} polarisation{cross}"

    @property
    def jones(self) -> Complexes:
        return np.array([1, 0.0 if self.cross_db is None else from_db(self.cross_db)]) @ basis(self.polarisation)

    @property
    def across_wl(self) -> float:
        return self.element.across_wl

    def scaled(self, ratio: float) -> "Polarised":
        return Polarised(self.element.scaled(ratio), self.polarisation, self.cross_db)

    def field(self, directions: Floats) -> Complexes:
        return self.element.field(directions)

    def field_at(self, directions: Floats, ratios: Floats | float) -> Complexes:
        return self.element.field_at(directions, ratios)
