"""The field of one side in one pattern, on fixed rows. The kernels sum it from a `Factor`."""

from abc import ABC, abstractmethod
from collections.abc import Hashable
from typing import Any

import numpy as np

from sparsebeam.formulation.rows import Rows
from sparsebeam.formulation.unknowns.arrangement import Arrangement, Frame
from sparsebeam.formulation.unknowns.places import Places
from sparsebeam.kernels.entries import kernels
from sparsebeam.kernels.field import Factor, new_block
from sparsebeam.kernels.units import Units
from sparsebeam.model.basics.numeric import Complexes, Indices

_NO_PULLS, _NO_ROLLS = np.zeros(0, complex), np.zeros(0)


class SideField(ABC):
    """`place` is the side's own among those of an assembly."""

    def __init__(self, places: Places, place: int, pattern: int, rows: Rows, frame: Frame) -> None:
        self._pattern, self._every_row, self._turning = pattern, np.arange(len(rows)), places.turnings[pattern]
        self._common: dict[str, Any] = {"side": place, "pattern": pattern, "block": new_block()}
        self._gain, self._in_beam, turning = rows.gain, np.zeros(0, complex), self._turning
        if turning.rolls:
            self._common["orders"] = turning.orders
        if frame.is_cophased and turning.in_beam is not None and rows.kind is not None:
            if turning.rolls:
                self._in_beam = turning.in_beam.ravel()
            elif rows.gain is not None:
                ports = np.arange(rows.gain.shape[1])
                self._gain = rows.gain * turning.cophasors(ports, 0.0 * ports)

    @abstractmethod
    def factor(self, side: Arrangement) -> Factor:
        """It serves every arrangement of this `Places.shape_of` and these `held_places`."""

    def held_places(self, side: Arrangement) -> Hashable:
        """The units' positions, if the factor holds something that follows them. It is right only for those."""
        return None

    def values(self, side: Arrangement) -> Complexes:
        return summed(self.factor(side), side)

    def columns(self, side: Arrangement, rows: Indices | slice) -> Complexes:
        """(rows, ports × units): the field of each unit, at amplitude 1 and its present phase."""
        chosen = np.ascontiguousarray(self._every_row[rows], np.int64)
        fields = np.zeros((len(side) * side.frame.ports, len(chosen)), complex)
        kernels().unit_fields(self.factor(side), _units(side), chosen, _NO_PULLS, fields)
        return fields.T

    def weighed(self, side: Arrangement, rows: Indices, pulls: Complexes) -> Complexes:
        """(ports × units,): `pulls` @ `columns`, without the table."""
        sums, chosen = (
            np.zeros((len(side) * side.frame.ports, 1), complex),
            np.ascontiguousarray(self._every_row[rows], np.int64),
        )
        if len(pulls):
            own = np.array(pulls, complex).reshape(chosen.shape)
            kernels().unit_fields(self.factor(side), _units(side), chosen, own, sums)
        return sums[:, 0]


def summed(factor: Factor, side: Arrangement) -> Complexes:
    real, imag = np.empty((2, factor.waves.shape[1]))
    kernels().sum_field(factor, _units(side), real, imag)
    return real + 1j * imag


def _units(side: Arrangement) -> Units:
    return Units(
        positions=side.positions,
        amplitudes=side.amplitudes,
        phases=side.phases,
        rolls=_NO_ROLLS if side.rolls is None else side.rolls,
        patterns=side.frame.patterns,
    )
