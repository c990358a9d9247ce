"""What the units of one side stand for: the elements that they make, and the way back for slopes and for layouts."""

from abc import ABC, abstractmethod
from collections.abc import Hashable, Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from sparsebeam.formulation.excitation import Excitation, least_amplitude
from sparsebeam.formulation.requirement import Elements
from sparsebeam.formulation.unknowns.arrangement import HELD, MOVE, Arrangement, Frame, unit_sums
from sparsebeam.formulation.unknowns.clearance import Clearance
from sparsebeam.kernels.units import MOVE_WL
from sparsebeam.model.arrays.layout import Layout, diameter_wl, rings_of, steering
from sparsebeam.model.basics.numeric import Complexes, Floats, Indices
from sparsebeam.model.basics.thresholds import LENGTH_TOLERANCE_WL
from sparsebeam.model.statement import Statement


class Wiring(NamedTuple):
    """How the elements follow the units that own them, in stated wavelengths.

        place = origin + turn @ the unit's position,        taper = own taper · the unit's

    One that is HELD has its own taper alone. Of a side that is paired, one element of each pair is listed.
    """

    owners: Indices
    tapers: Complexes
    origins_wl: Floats
    turns: Floats
    sites: Indices | None = None
    groups: Indices | None = None


class Places(ABC):
    """`spec` is the side alone, and `by_pattern` the same in each pattern's own wavelengths."""

    def __init__(self, spec: Statement, by_pattern: Sequence[Statement]) -> None:
        self.spec, self.by_pattern, self.ratios = spec, by_pattern, spec.frequency_ratios
        self.axes, self.clearance = list(spec.array.spread), Clearance(spec)
        self.least_amplitude = least_amplitude(spec)

    @property
    def frame(self) -> Frame:
        """With no symmetry, and all the weights that are allowed."""
        carriers = tuple(tuple(own.aim.tolist()) for own in self.by_pattern)
        return Frame((Excitation.of(self.spec),) * len(carriers), carriers, rings=self.spec.array.shape == "rings")

    @abstractmethod
    def elements(self, side: Arrangement, pattern: int) -> Elements:
        """The whole side, in the pattern's own wavelengths."""

    @abstractmethod
    def owners(self, side: Arrangement) -> Indices:
        """The unit of each of `elements`, or HELD."""

    @abstractmethod
    def wiring(self, side: Arrangement, pattern: int) -> Wiring:
        """In the order of `elements`."""

    @abstractmethod
    def shape_of(self, side: Arrangement) -> Hashable:
        """All that the wiring depends on, within one frame."""

    @abstractmethod
    def layout(self, side: Arrangement) -> Layout:
        """With the weights of every pattern."""

    @abstractmethod
    def arrangement_of(self, layout: Layout, frame: Frame) -> Arrangement:
        """The nearest one that is fed as the frame says."""

    def diameter_wl(self, side: Arrangement) -> float:
        return self.spec.diameter_wl

    def slopes(
        self, side: Arrangement, pattern: int, by_tapers: Complexes | None, by_positions: Floats | None
    ) -> list[Floats]:
        """From slopes by `elements` to the blocks of `Variables`, by adding up those of each unit."""
        count = len(next(part for part in (by_tapers, by_positions) if part is not None))
        (moves, tapered, phased), owners = side.varies_in(pattern), self.owners(side)
        pushes, pulls, arcs = np.zeros((len(owners), 3, count)), *np.zeros((2, len(owners), count))
        turns, signs = self._turns_and_signs(side)
        if moves and by_positions is not None:
            pushes = by_positions.transpose(1, 2, 0) * (MOVE_WL * self.ratios[pattern])
            pushes = pushes if turns is None else turns.swapaxes(1, 2) @ pushes
        if (tapered or phased) and by_tapers is not None:
            phasors = np.exp(-1j * np.append(side.phases[pattern], 0)[owners] * signs) * abs(signs)
            turned = by_tapers * phasors * side.amplitude_unit(pattern)
            pulls, arcs = turned.real.T, (turned.imag * signs).T
        blocks = [*(pushes[:, axis] for axis in self.axes if moves), *[pulls] * tapered, *[arcs] * phased]
        return [unit_sums(owners, block, len(side)).T for block in blocks]

    def _turns_and_signs(self, side: Arrangement) -> tuple[Floats | None, Floats | float]:
        """How each element follows its unit. A sign of 0 is an element that is never fed."""
        return None, 1.0

    def _steering(self, positions_wl: Floats, frame: Frame) -> Complexes:
        """(patterns, N)"""
        return steering(positions_wl, np.array(frame.carriers).T * self.ratios).T


class Orbits(Places):
    """Every element is an image of a unit, in a free aperture or on sites."""

    def elements(self, side: Arrangement, pattern: int) -> Elements:
        positions, carrier = self.ratios[pattern] * side.points, np.array(side.frame.carriers[pattern])
        return Elements(positions, self._tapers(side, pattern), carrier, side.sites, side.varies[MOVE])

    def owners(self, side: Arrangement) -> Indices:
        return side.images.owners

    def wiring(self, side: Arrangement, pattern: int) -> Wiring:
        owners, turns, _ = (part[side.images.signs > 0] for part in side.images)
        shares = np.where(side.central[owners] & side.frame.paired, 0.5, 1.0)  # it is its own pair
        return Wiring(owners, shares, np.zeros((len(owners), 3)), turns, side.sites)

    def shape_of(self, side: Arrangement) -> Hashable:
        has_own_patterns = side.sites is not None and self.spec.element.site_count
        return np.asarray(side.sites if has_own_patterns else side.sizes).tobytes()

    def layout(self, side: Arrangement) -> Layout:
        return Layout.of_sets(side.points, self._tapers(side, slice(None)) * self._steering(side.points, side.frame))

    def arrangement_of(self, layout: Layout, frame: Frame) -> Arrangement:
        spec, positions = self.spec, layout.positions_wl
        sites = None if spec.array.sites is None else spec.site_indices(positions)
        side = Arrangement.unfed(frame, positions.copy(), sites is None, sites)
        is_fixed = self.clearance.board.is_fixed(positions)
        side.free[is_fixed, MOVE] = False
        tapers = layout.weight_sets / self._steering(positions, frame)
        tapers = np.array([_nearest(*own) for own in zip(frame.excitations, tapers, strict=True)])
        side = side.fed(tapers)
        if not frame.rings:
            return side
        rings = rings_of(positions)
        firsts = side.take(np.array([ring[0] for ring in rings]))
        firsts.free[:, MOVE] = [len(ring) > 1 and not is_fixed[ring].any() for ring in rings]
        return replace(firsts, sizes=np.array([len(ring) for ring in rings]))

    def diameter_wl(self, side: Arrangement) -> float:
        return min(diameter_wl(side.points), self.spec.diameter_wl)

    @staticmethod
    def _tapers(side: Arrangement, patterns: int | slice) -> Complexes:
        owners, _, signs = side.images
        return side.amplitudes[patterns, owners] * np.exp(1j * side.phases[patterns, owners] * signs)

    def _turns_and_signs(self, side: Arrangement) -> tuple[Floats | None, Floats | float]:
        return side.images.turns, side.images.signs


def _nearest(excitation: Excitation, tapers: Complexes) -> Complexes:
    """A phase that is common to all is no departure from real tapers."""
    sizes = abs(tapers) if excitation.tapered else np.full(len(tapers), abs(tapers).mean())
    if excitation is Excitation.REAL:
        return (tapers * np.exp(-1j * np.angle(tapers[sizes.argmax()]))).real + 0j
    return sizes * np.exp(1j * np.angle(tapers) * excitation.phased)


class Moves(Places):
    """The units are those elements of a given array that move. All keep their weights, and their groups."""

    def __init__(self, spec: Statement, by_pattern: Sequence[Statement]) -> None:
        super().__init__(spec, by_pattern)
        self.homes_wl, self.least_amplitude = np.asarray(spec.array.sites), 0.0

    @cached_property
    def weights(self) -> Complexes:
        """(patterns, N)"""
        return np.array([own.given.weights for own in self.by_pattern if own.given is not None])

    @property
    def frame(self) -> Frame:
        return Frame((Excitation.COMPLEX,) * len(self.ratios), ((0.0, 0.0, 0.0),) * len(self.ratios))

    def moving(self, elements: Indices, positions_wl: Floats | None = None) -> Arrangement:
        """These elements, free to move from their homes or from their places among these positions."""
        positions_wl = self.homes_wl if positions_wl is None else positions_wl
        side = Arrangement.unfed(self.frame, positions_wl[elements], True, elements)
        side.free[:, MOVE + 1 :] = False
        return side.fed(self.weights[:, elements])

    def elements(self, side: Arrangement, pattern: int) -> Elements:
        positions = self.ratios[pattern] * self._positions(side)
        return Elements(positions, self.weights[pattern], np.zeros(3), moving=True, groups=self._groups(pattern))

    def wiring(self, side: Arrangement, pattern: int) -> Wiring:
        stays = (owners := self.owners(side)) == HELD
        tapers, turns = np.where(stays, self.weights[pattern], 1), np.eye(3) * ~stays[:, None, None]
        origins_wl = self.homes_wl * stays[:, None]
        return Wiring(owners, tapers, origins_wl, turns, np.arange(len(owners)), self._groups(pattern))

    def shape_of(self, side: Arrangement) -> Hashable:
        return np.asarray(side.sites).tobytes()

    def _groups(self, pattern: int) -> Indices | None:
        return self.spec.array.given_subarrays if self.by_pattern[pattern].steers_groups else None

    def owners(self, side: Arrangement) -> Indices:
        owners = np.full(len(self.homes_wl), HELD)
        owners[side.sites] = np.arange(len(side))
        return owners

    def layout(self, side: Arrangement) -> Layout:
        return Layout.of_sets(self._positions(side), self.weights, self.spec.array.given_subarrays)

    def arrangement_of(self, layout: Layout, frame: Frame) -> Arrangement:
        has_moved = np.linalg.norm(layout.positions_wl - self.homes_wl, axis=1) > LENGTH_TOLERANCE_WL
        return self.moving(np.intersect1d(np.flatnonzero(has_moved), self.spec.adjustable), layout.positions_wl)

    def _positions(self, side: Arrangement) -> Floats:
        positions = self.homes_wl.copy()
        positions[side.sites] = side.positions
        return positions
