"""The elements of a given array that move."""

from collections.abc import Hashable, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from sparsebeam.formulation.elements import Elements
from sparsebeam.formulation.excitation import Excitation
from sparsebeam.formulation.unknowns.arrangement import HELD, MOVE, Arrangement, Frame
from sparsebeam.formulation.unknowns.places import Places, Wiring
from sparsebeam.formulation.unknowns.site_weights import SiteWeights
from sparsebeam.model.arrays.turns import SAME_TURN_DEG, apart_deg
from sparsebeam.model.basics.numeric import Complexes, Floats, Indices
from sparsebeam.model.basics.thresholds import LENGTH_TOLERANCE_WL
from sparsebeam.model.statement import Statement


class Moves(Places):
    """The units are those elements of a given array that move. All keep their weights, and their groups."""

    def __init__(self, spec: Statement, by_pattern: Sequence[Statement]) -> None:
        super().__init__(spec, by_pattern)
        self.homes_wl, self.least_amplitude = np.asarray(spec.array.sites), 0.0

    @cached_property
    def weights(self) -> Complexes:
        """(sets, N)"""
        return self._given(self.frame).sets

    @property
    def frame(self) -> Frame:
        kind = Excitation.REAL if self.taps else Excitation.COMPLEX
        excitations, carriers = (kind,) * len(self.ratios), ((0.0, 0.0, 0.0),) * len(self.ratios)
        return replace(super().frame, excitations=excitations, carriers=carriers, is_cophased=False)

    @cached_property
    def _home_rolls(self) -> Floats | None:
        return self._given(self.frame).rolls_rad

    def moving(self, elements: Indices, positions_wl: Floats | None = None) -> Arrangement:
        """These elements, free to move from their homes or from their places among these positions."""
        positions_wl = self.homes_wl if positions_wl is None else positions_wl
        side = Arrangement.unfed(self.frame, positions_wl[elements], True, elements)
        side.free[:, MOVE + 1 :] = False
        return replace(
            side.fed(self.weights[:, elements]), rolls=None if self._home_rolls is None else self._home_rolls[elements]
        )

    def _elements(self, side: Arrangement, own_set: int) -> Elements:
        positions = self.ratios[own_set] * self._positions(side)
        return Elements(
            positions, self.weights[own_set], np.zeros(3), np.arange(len(positions)), True, self._groups(own_set)
        )

    def _wiring(self, side: Arrangement, own_set: int) -> Wiring:
        stays = (owners := self.owners(side)) == HELD
        tapers, turns = np.where(stays, self.weights[own_set], 1), np.eye(3) * ~stays[:, None, None]
        origins_wl = self.homes_wl * stays[:, None]
        rolls = None if self._home_rolls is None else self._home_rolls * stays
        return Wiring(owners, tapers, origins_wl, turns, np.arange(len(owners)), self._groups(own_set), rolls)

    def shape_of(self, side: Arrangement) -> Hashable:
        return np.asarray(side.sites).tobytes()

    def _groups(self, own_set: int) -> Indices | None:
        return self.spec.array.given_subarrays if self.by_set[own_set].steers_groups else None

    def owners(self, side: Arrangement) -> Indices:
        owners = np.full(len(self.homes_wl), HELD)
        owners[side.sites] = np.arange(len(side))
        return owners

    def _site_weights(self, side: Arrangement) -> SiteWeights:
        sites, rolls_rad = np.arange(len(self.homes_wl)), None if side.rolls is None else self._rolls(side)
        return SiteWeights(self._positions(side), self.weights, sites, self.spec.array.given_subarrays, rolls_rad)

    def _rolls(self, side: Arrangement) -> Floats:
        rolls = super()._rolls(side)
        return rolls if self._home_rolls is None else np.where(self.owners(side) == HELD, self._home_rolls, rolls)

    def _arrangement_of(self, own: SiteWeights, frame: Frame) -> Arrangement:
        has_moved = np.linalg.norm(own.positions_wl - self.homes_wl, axis=1) > LENGTH_TOLERANCE_WL
        if own.rolls_rad is not None and self._home_rolls is not None:
            has_moved |= apart_deg(np.degrees(own.rolls_rad), np.degrees(self._home_rolls)) > SAME_TURN_DEG
        side = self.moving(np.intersect1d(np.flatnonzero(has_moved), self.spec.adjustable), own.positions_wl)
        return side if own.rolls_rad is None else replace(side, rolls=own.rolls_rad[side.sites])

    def _positions(self, side: Arrangement) -> Floats:
        positions = self.homes_wl.copy()
        positions[side.sites] = side.positions
        return positions
