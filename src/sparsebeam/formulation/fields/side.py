"""The field of one side in one pattern, on fixed rows. The kernels sum it from a `Factor`."""

from abc import ABC, abstractmethod

import numpy as np

from sparsebeam.formulation.unknowns.arrangement import Arrangement
from sparsebeam.kernels.entries import kernels
from sparsebeam.kernels.field import Factor, new_block
from sparsebeam.kernels.units import Units
from sparsebeam.model.basics.numeric import Complexes, Indices

_NO_PULLS = np.zeros(0, complex)


class SideField(ABC):
    """`place` is the side's own among those of an assembly."""

    def __init__(self, place: int, pattern: int, row_count: int) -> None:
        self._pattern, self._every_row = pattern, np.arange(row_count)
        self._common = {"side": place, "pattern": pattern, "block": new_block()}

    @abstractmethod
    def factor(self, side: Arrangement) -> Factor:
        """It serves every arrangement of this `Places.shape_of`."""

    def values(self, side: Arrangement) -> Complexes:
        return summed(self.factor(side), side)

    def columns(self, side: Arrangement, rows: Indices | slice) -> Complexes:
        """(rows, units): the field of each unit, at amplitude 1 and its present phase."""
        chosen = np.ascontiguousarray(self._every_row[rows], np.int64)
        fields = np.zeros((len(side), len(chosen)), complex)
        kernels().unit_fields(self.factor(side), _units(side), chosen, _NO_PULLS, fields)
        return fields.T

    def weighed(self, side: Arrangement, rows: Indices, pulls: Complexes) -> Complexes:
        """(units,): `pulls` @ `columns`, without the table."""
        sums, chosen = np.zeros((len(side), 1), complex), np.ascontiguousarray(self._every_row[rows], np.int64)
        if len(pulls):
            own = np.array(pulls, complex).reshape(chosen.shape)
            kernels().unit_fields(self.factor(side), _units(side), chosen, own, sums)
        return sums[:, 0]


def summed(factor: Factor, side: Arrangement) -> Complexes:
    real, imag = np.empty((2, factor.waves.shape[1]))
    kernels().sum_field(factor, _units(side), real, imag)
    return real + 1j * imag


def _units(side: Arrangement) -> Units:
    return Units(positions=side.positions, amplitudes=side.amplitudes, phases=side.phases)
