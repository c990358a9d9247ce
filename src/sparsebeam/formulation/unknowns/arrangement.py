"""The unknowns of a refinement: one element of each symmetric set, and which of its numbers are free."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from sparsebeam.formulation.board import Board
from sparsebeam.formulation.excitation import Excitation
from sparsebeam.model.layout import Layout, steering
from sparsebeam.model.numeric import Complexes, Flags, Floats, Indices
from sparsebeam.model.spec import Spec

MOVE, AMPLITUDE, PHASE = range(3)


@dataclass(frozen=True)
class Frame:
    """How a few unknowns make a whole array.

    Each is repeated `order` times about z and, when `paired`, again at -r with the conjugate taper, which makes
    the pattern real. `excitation` may be stricter than the specification's. Tapers are steered to `carrier`.
    """

    excitation: Excitation
    carrier: tuple[float, ...] = (0.0, 0.0, 0.0)
    order: int = 1
    paired: bool = False

    @property
    def copies(self) -> int:
        return self.order * (1 + self.paired)

    @property
    def real(self) -> bool:
        return not self.excitation.phased

    @cached_property
    def turns(self) -> Floats:
        """(copies, 3, 3): the first `order` are rotations, and the rest their opposites."""
        angles = 2 * np.pi * np.arange(self.order) / self.copies
        turns = np.tile(np.eye(3), (self.order, 1, 1))
        turns[:, 0, 0] = turns[:, 1, 1] = np.cos(angles)
        turns[:, 1, 0], turns[:, 0, 1] = np.sin(angles), -np.sin(angles)
        return np.r_[turns, -turns] if self.paired else turns

    @cached_property
    def signs(self) -> Floats:
        """(copies, 1): -1 for the images whose taper is the conjugate."""
        return np.where(np.arange(self.copies) < self.order, 1, -1)[:, None]

    def freedoms(self, count: int, movable: bool) -> Flags:
        return np.tile([movable, self.excitation.tapered, self.excitation.phased], (count, 1))


def plain_frame(spec: Spec) -> Frame:
    return Frame(Excitation.of(spec), tuple(spec.aim.tolist()))


@dataclass(frozen=True, eq=False)
class Arrangement:
    """Tapers are amplitude · exp(j phase). A `central` element is its own image, and so is counted once.

    `free` (n, 3) is indexed by MOVE, AMPLITUDE and PHASE. `sites` is set when elements have sites of their own.
    Without a beam, `gain` scales the pattern to a peak of 1. Of two sides, `transmit` marks one.
    """

    frame: Frame
    positions: Floats
    amplitudes: Floats
    phases: Floats
    free: Flags
    central: Flags
    sites: Indices | None = None
    gain: float = 1.0
    transmit: Flags | None = None

    def __len__(self) -> int:
        return len(self.positions)

    @property
    def count(self) -> int:
        """The elements of the whole array."""
        return len(self) * self.frame.copies - int(self.central.sum()) * (self.frame.copies - 1)

    @property
    def each(self) -> tuple["Arrangement", ...]:
        """One for each pattern."""
        return (self,)

    @property
    def tapers(self) -> Complexes:
        return self.amplitudes * np.exp(1j * self.phases)

    @property
    def images(self) -> Floats:
        """(copies, n, 3)"""
        return self.positions[None] if self.frame.copies == 1 else self.positions @ self.frame.turns.swapaxes(1, 2)

    @property
    def image_phasors(self) -> Complexes:
        """(copies, n)"""
        return np.exp(1j * self.phases * self.frame.signs)

    @cached_property
    def distinct(self) -> Flags:
        """(copies, n): the images that are elements of their own."""
        return (np.arange(self.frame.copies)[:, None] == 0) | ~self.central

    @cached_property
    def image_indices(self) -> Indices:
        """(copies, n): where each distinct image comes in the whole array."""
        return np.cumsum(self.distinct).reshape(self.distinct.shape) - 1

    @cached_property
    def shares(self) -> Floats:
        """The part of an element's field that each of its images gives."""
        return np.where(self.central, 1 / self.frame.copies, 1.0)

    @cached_property
    def varies(self) -> tuple[bool, ...]:
        """Whether any element is free to MOVE, in AMPLITUDE and in PHASE."""
        return tuple(np.any(self.free, axis=0).ravel().tolist())

    def stepped(self, positions: Floats, amplitudes: Floats, phases: Floats, gain: float) -> "Arrangement":
        """With new values of the same unknowns. It keeps what is cached, as this is the inner loop."""
        state = object.__new__(type(self))
        state.__dict__.update(self.__dict__, positions=positions, amplitudes=amplitudes, phases=phases, gain=gain)
        return state

    def mapped(self, change: Callable[["Arrangement"], "Arrangement"]) -> "Arrangement":
        """With a change made to the arrangement of each pattern."""
        return change(self)

    def scaled(self, ratio: float) -> "Arrangement":
        """In the wavelengths of `ratio` times the frequency."""
        return self if ratio == 1 else self.stepped(ratio * self.positions, self.amplitudes, self.phases, self.gain)

    def take(self, kept: Indices | Flags) -> "Arrangement":
        parts = (self.positions, self.amplitudes, self.phases, self.free, self.central)
        positions, amplitudes, phases, free, central = (part[kept] for part in parts)
        sites, transmit = (None if part is None else part[kept] for part in (self.sites, self.transmit))
        return Arrangement(self.frame, positions, amplitudes, phases, free, central, sites, self.gain, transmit)

    def without(self, dropped: Indices | int) -> "Arrangement":
        return self.take(np.delete(np.arange(len(self)), dropped))

    def added(self, position: Floats, taper: complex, movable: bool, site: int = 0) -> "Arrangement":
        frame = self.frame
        central = frame.copies > 1 and not position.any()
        free = frame.freedoms(1, movable and not central)
        free[0, PHASE] &= not (central and frame.paired)
        amplitude, phase = (abs(taper), np.angle(taper)) if free[0, PHASE] else (taper.real, 0.0)
        return Arrangement(
            frame,
            np.r_[self.positions, position[None]],
            np.r_[self.amplitudes, amplitude if free[0, AMPLITUDE] else 1.0],
            np.r_[self.phases, phase],
            np.r_[self.free, free],
            np.r_[self.central, central],
            None if self.sites is None else np.r_[self.sites, site],
            self.gain,
        )

    def unfolded(self, excitation: Excitation) -> "Arrangement":
        """The same array, free of its symmetry."""
        frame = Frame(excitation, self.frame.carrier)
        own, signs = self.distinct, self.frame.signs
        amplitudes, phases = (self.amplitudes + 0 * signs)[own], (self.phases * signs)[own]
        if not frame.real:
            amplitudes, phases = abs(amplitudes), phases + np.pi * (amplitudes < 0)
        free = frame.freedoms(self.count, self.varies[MOVE])
        free[:, MOVE] &= np.broadcast_to(self.free[:, MOVE] | self.central, own.shape)[own]
        central = np.zeros(self.count, bool)
        return replace(
            self,
            frame=frame,
            positions=self.images[own],
            amplitudes=amplitudes,
            phases=phases,
            free=free,
            central=central,
        )

    def layout(self) -> Layout:
        whole = self.unfolded(self.frame.excitation)
        tapers = whole.gain * whole.amplitudes * np.exp(1j * whole.phases)
        return Layout(whole.positions, tapers * steering(whole.positions, np.array(self.frame.carrier)), self.transmit)

    def normalised(self) -> "Arrangement":
        """With a largest amplitude of 1, from which the dynamic range is measured."""
        largest = float(abs(self.amplitudes).max()) or 1.0
        return replace(self, amplitudes=self.amplitudes / largest, gain=self.gain * largest)


def arrangement_of(spec: Spec, layout: Layout, frame: Frame | None = None) -> Arrangement:
    """The nearest arrangement that is fed as the frame says. It may move when the aperture is free."""
    frame = frame or plain_frame(spec)
    tapers = layout.weights / steering(layout.positions_wl, np.array(frame.carrier))
    free = frame.freedoms(len(layout), spec.array.sites is None)
    free[Board.of(spec).is_fixed(layout.positions_wl), MOVE] = False
    amplitudes, phases = abs(tapers), np.angle(tapers)
    if frame.real:
        turned = (tapers * np.exp(-1j * phases[amplitudes.argmax()])).real
        amplitudes, phases = (turned if frame.excitation is Excitation.REAL else amplitudes), 0 * phases
    if not free[0, AMPLITUDE]:
        amplitudes = np.full(len(layout), amplitudes.mean())
    sites = None if spec.array.sites is None else spec.site_indices(layout.positions_wl)
    central = np.zeros(len(layout), bool)
    return Arrangement(frame, layout.positions_wl.copy(), amplitudes, phases, free, central, sites).normalised()
