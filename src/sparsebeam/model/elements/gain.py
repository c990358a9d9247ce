"""The gains of a beam, and a floor on one of them.

directivity = |F(beam)|² / mean of |F|² on the sphere
realised    = directivity × the share of the incident power that is neither reflected nor lost
snr gain    = |F(beam)|² / (peak² Σ|w|²)
eirp gain   = |F(beam)|² / (peak² max|w|²), where peak is the element's own highest field
"""

from dataclasses import dataclass
from enum import Enum
from math import prod

import numpy as np

from sparsebeam.model.elements.component import Component
from sparsebeam.model.elements.coupled import Coupled
from sparsebeam.model.elements.element import Element, factors_of
from sparsebeam.model.elements.tabulated import table_of


class GainKind(Enum):
    """Each value is the name of the figure."""

    DIRECTIVITY = "directivity_dbi"
    SNR = "snr_gain_db"
    EIRP = "eirp_gain_db"
    REALISED = "realised_gain_dbi"

    @property
    def key(self) -> str:
        """The key of `[beam]` that puts a floor on it."""
        return "min_" + self.value

    @property
    def unit(self) -> str:
        return "dBi" if self.is_absolute else "dB"

    @property
    def is_absolute(self) -> bool:
        """Whether it rests on the power that is radiated."""
        return self in (GainKind.DIRECTIVITY, GainKind.REALISED)


@dataclass(frozen=True)
class GainFloor:
    """The least gain over the whole band and scan. `floor_db` is None for the gain that is maximised."""

    kind: GainKind
    floor_db: float | None


def element_peak(element: Element) -> float:
    """The field that counts as 1 in the snr and eirp gains: a table's highest sample, over all its sites.

    It is that at the nominal frequency, so what an element loses towards the edges of a band counts against the gain.
    """
    return prod(_peak_of(factor) for factor in factors_of(element))


def _peak_of(element: Element) -> float:
    """Of a vector, both components count, so that the basis on which its table is listed does not matter."""
    if (table := table_of(element)) is None:
        return 1.0
    is_vector = isinstance(element.element if isinstance(element, Coupled) else element, Component)
    across = table.cross_values if is_vector and table.cross_values is not None else 0.0
    return float(np.hypot(abs(table.values), np.abs(across)).max())
