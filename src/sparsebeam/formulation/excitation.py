"""What the excitation leaves free in a taper t = a exp(jφ): the weight, less the phase that steers the beam."""

from enum import Enum

import numpy as np

from sparsebeam.model.basics.numeric import Complexes, Floats, from_db
from sparsebeam.model.statement import Statement


class Excitation(Enum):
    """A search may keep to a narrower kind than the specification's, which has fewer unknowns and local minima."""

    COMPLEX = "complex"
    REAL = "real"
    POSITIVE = "positive"
    EQUAL = "equal"
    PHASE_ONLY = "phase-only"

    @classmethod
    def of(cls, spec: Statement) -> "Excitation":
        return cls.REAL if spec.array.taps else cls(spec.array.excitation)  # each tap is a taper

    def __init__(self, _: str) -> None:
        self.tapered = self.name in ("COMPLEX", "REAL", "POSITIVE")  # a is free
        self.phased = self.name in ("COMPLEX", "PHASE_ONLY")  # φ is free
        self.in_phase = self.name in ("POSITIVE", "EQUAL")  # all add up in the beam, which nothing can then exceed

    @property
    def unphased(self) -> "Excitation":
        """The widest kind within this one whose tapers are real."""
        return {Excitation.COMPLEX: Excitation.REAL, Excitation.PHASE_ONLY: Excitation.EQUAL}.get(self, self)

    @property
    def unsigned(self) -> "Excitation":
        """The widest kind within this one that is in phase."""
        return Excitation.POSITIVE if self.tapered else Excitation.EQUAL

    def phasors(self, tapers: Complexes) -> Complexes:
        """The nearest exp(jφ) that this kind allows."""
        if self.phased:
            return np.exp(1j * np.angle(tapers))
        return np.where((tapers.real < 0) & (not self.in_phase), -1.0, 1.0)

    def nearest(self, tapers: Complexes, amplitudes: Floats) -> Complexes:
        """The nearest tapers of this kind. Where it holds the amplitudes, it holds them at these."""
        if not self.tapered:
            return amplitudes * self.phasors(tapers)
        return tapers if self.phased else np.maximum(tapers.real, 0 if self.in_phase else -np.inf) + 0j

    def normalised(self, tapers: Complexes, least: float) -> Complexes:
        """Of this kind, with amplitudes from `least` to 1."""
        largest = abs(tapers).max(initial=1e-300)
        return (np.maximum(abs(tapers) / largest, least) if self.tapered else 1) * self.phasors(tapers)


def least_amplitude(spec: Statement) -> float:
    """What the dynamic range allows, as a share of the largest; 0 where none is stated."""
    range_db = spec.array.max_dynamic_range_db
    return 0.0 if range_db is None else float(from_db(-range_db))
