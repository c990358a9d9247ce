"""The unknowns of a given array whose elements are fed in groups: one taper t_g for each.

    F = held + Σ_g t_g C_g,        C_g = exp(j2π c_g·shift) Σ_{n in g} gain_n exp(j2π r_n·(wave - shift - carrier))

`shift` is the scan's, where it steers each group by its centre c_g. An element in no group is held: at its given
weight under changes, and else it is left out.
"""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from sparsebeam.formulation.excitation import Excitation
from sparsebeam.formulation.requirement import Elements
from sparsebeam.formulation.rows import Rows
from sparsebeam.formulation.unknowns.arranged_field import ArrangedField, amplitude_unit
from sparsebeam.formulation.unknowns.arrangement import Arrangement, Frame
from sparsebeam.model.layout import Layout, steering
from sparsebeam.model.numeric import Complexes, Flags, Floats, Indices
from sparsebeam.model.spec import Spec
from sparsebeam.model.subarrays import centres_wl

HELD = -1  # in place of a group's number
_BLOCK = 1_000_000  # terms at a time


@dataclass(frozen=True, eq=False)
class Grouping(Arrangement):
    """An arrangement of groups, at their centres. `labels` gives each member's group, or HELD.

    Its count is that of the groups, or with `counts_members` that of the elements in them.
    """

    labels: Indices = field(kw_only=True)
    counts_members: bool = False

    @property
    def count(self) -> int:
        return int((self.labels != HELD).sum()) if self.counts_members else len(self)

    @cached_property
    def groups(self) -> list[Indices]:
        """The members of each."""
        order = np.argsort(self.labels, kind="stable")
        return np.split(order, np.searchsorted(self.labels[order], np.arange(len(self))))[1:]

    def take(self, kept: Indices | Flags) -> "Grouping":
        """The other groups' members are held."""
        numbers = np.full(len(self) + 1, HELD)
        numbers[:-1][kept] = np.arange(len(numbers[:-1][kept]))
        own = {key: getattr(self, key)[kept] for key in ("positions", "amplitudes", "phases", "free", "central")}
        return replace(self, labels=numbers[self.labels], **own)

    def unfolded(self, excitation: Excitation) -> "Grouping":
        if excitation is self.frame.excitation or not excitation.phased:
            return self
        tapers, frame = self.tapers, replace(self.frame, excitation=excitation)
        free = frame.freedoms(len(self), False)
        return replace(self, frame=frame, amplitudes=abs(tapers), phases=np.angle(tapers), free=free)


class Members:
    """The sites of one pattern's array that are on the board. `held` are their tapers where they are in no group.

    Weights are tapers · `basis`. That steers each element, unless its group has one weight as fed.
    """

    def __init__(self, spec: Spec) -> None:
        assert spec.given is not None
        self.spec, self.sites = spec, np.flatnonzero(~spec.blocked)
        self.positions_wl, self.works = spec.given.positions_wl[self.sites], ~spec.array.dead[self.sites]
        is_as_fed = spec.shares_weights and Excitation.of(spec).phased
        self.carrier = np.zeros(3) if is_as_fed else spec.aim
        self.basis = steering(self.positions_wl, self.carrier)
        self.held = np.zeros(len(self.sites), complex)
        if spec.modifies:
            self.basis = self.basis * (spec.given.weights / self.basis)[spec.given.amplitudes.argmax()]
            self.held = spec.given.weights / self.basis

    def __len__(self) -> int:
        return len(self.sites)

    @cached_property
    def given_centres_wl(self) -> Floats:
        return centres_wl(self.positions_wl, np.asarray(self.spec.array.given_subarrays))

    def grouping(self, excitation: Excitation, labels: Indices, tapers: Complexes, gain: float = 1.0) -> Grouping:
        """With the nearest tapers of this kind. Under changes, one that holds amplitudes holds those given."""
        frame, count = Frame(excitation, tuple(self.carrier.tolist())), len(tapers)
        tapers = excitation.nearest(tapers, abs(tapers) if self.spec.modifies else np.ones(count))
        amplitudes, phases = (abs(tapers), np.angle(tapers)) if excitation.phased else (tapers.real, np.zeros(count))
        return Grouping(
            frame,
            group_means(labels, self.positions_wl, count),
            amplitudes,
            phases,
            frame.freedoms(count, False),
            np.zeros(count, bool),
            gain=gain,
            labels=labels,
            counts_members=self.spec.goal != "fewest-subarrays" and (self.spec.modifies or not self.spec.seeks_level),
        )

    def tapers(self, state: Grouping) -> Complexes:
        """Of each member."""
        return np.where(state.labels == HELD, self.held, np.append(state.tapers, 0)[state.labels] * self.works)

    def layout(self, state: Grouping) -> Layout:
        spec, weights = self.spec, self.tapers(state) * self.basis
        if spec.modifies and spec.given is not None:
            weights = np.where(state.labels == HELD, spec.given.weights, weights)
            return Layout(self.positions_wl, weights, subarrays=spec.array.given_subarrays)
        used = state.labels != HELD
        return Layout(self.positions_wl[used], state.gain * weights[used], subarrays=state.labels[used])


def group_sums(labels: Indices, values: Complexes, count: int) -> Complexes:
    """(count, ...), of the values of each group's members."""
    sums = np.zeros((count + 1, *values.shape[1:]), values.dtype)
    np.add.at(sums, labels, values)
    return sums[:-1]


def group_means(labels: Indices, values: Complexes, count: int) -> Complexes:
    sizes = np.bincount(labels[labels != HELD], minlength=count)
    return (group_sums(labels, values, count).T / np.maximum(sizes, 1)).T


class GroupField(ArrangedField):
    """It keeps the columns of the last grouping, and sums again only the groups that differ from those."""

    def __init__(self, members: Members, rows: Rows, frame: Frame, dtype: Any, peak_row: int | None) -> None:
        super().__init__(members.spec, Rows(rows.wave), frame, dtype, peak_row)
        self.rows, self.members, self._complex = rows, members, np.result_type(dtype, np.complex64)
        self._shifts = None if rows.shift is None else (2 * np.pi * rows.shift[:, self.axes].T).astype(dtype)
        self._waves = self.waves.T if self._shifts is None else self.waves.T - self._shifts
        self._labels: Indices | None = None
        self._row_of: dict[bytes, int] = {}
        self._sums = np.zeros((0, len(rows)), self._complex)
        self.summed = 0  # terms, so far
        self._given_fields = self._given_sum(np.flatnonzero(members.held))

    def terms(self, chosen: Indices) -> Complexes:
        """(chosen members, rows), before any shift."""
        members = self.members
        terms = self._phasors(members.positions_wl[chosen], self._waves)
        terms[~members.works[chosen]] = 0
        self.summed += terms.size
        return (
            terms if self.rows.gain is None else terms * self.rows.gain.T[members.sites[chosen]].astype(self._complex)
        )

    def shifts(self, state: Arrangement) -> Complexes:
        """(groups, rows) or (groups, 1): what the scan multiplies each group by."""
        return (
            np.ones((len(state), 1), self._complex)
            if self._shifts is None
            else self._phasors(state.positions, self._shifts)
        )

    def values(self, state: Arrangement) -> Complexes:
        fields = state.tapers.astype(self._complex) @ self._columns(state) + self._held_fields
        if self.peak_row is not None:
            fields[self.peak_row] = 1 / state.gain
        return np.asarray(fields)

    def columns(self, state: Arrangement, rows: Indices | slice = slice(None)) -> Complexes:
        return self._columns(state)[:, rows].T * np.exp(1j * state.phases).astype(self._complex)

    def along(self, state: Arrangement, rows: Indices, towards: Floats) -> Floats:
        terms = (
            self.columns(state, rows) * (amplitude_unit(state) * np.exp(-1j * towards)).astype(self._complex)[:, None]
        )
        _, amplitudes, phases = state.varies
        blocks = [*[terms.real] * amplitudes, *[-terms.imag] * phases, np.zeros((len(rows), 1), self.dtype)]
        return self._with_peak(np.concatenate(blocks, axis=1), state, rows, towards)

    def elements(self, state: Arrangement) -> Elements:
        assert isinstance(state, Grouping)
        members = self.members
        centres = None
        if self._shifts is not None:
            centres = members.given_centres_wl if members.spec.modifies else state.positions[state.labels]
        return Elements(members.positions_wl, members.tapers(state), members.carrier, members.sites, False, centres)

    def through_elements(self, state: Arrangement, by_tapers: Complexes | None, by_positions: Floats | None) -> Floats:
        assert isinstance(state, Grouping) and by_tapers is not None
        by_groups = group_sums(state.labels, (by_tapers * self.members.works).T, len(state)).T
        return super().through_elements(state, by_groups, None)

    def _phasors(self, positions_wl: Floats, waves: Floats) -> Complexes:
        angles = positions_wl[:, self.axes].astype(self.dtype) @ waves
        phasors = np.empty(angles.shape, self._complex)
        phasors.real, phasors.imag = np.cos(angles), np.sin(angles)
        return phasors

    def _sum(self, chosen: Indices) -> Complexes:
        return np.sum([self.terms(block).sum(0) for block in self._blocks(chosen)], 0)

    def _columns(self, state: Arrangement) -> Complexes:
        """(groups, rows)"""
        assert isinstance(state, Grouping)
        if state.labels is not self._labels:
            keys, sums = (
                [group.tobytes() for group in state.groups],
                np.empty((len(state), len(self.rows)), self._complex),
            )
            for row, (key, group) in enumerate(zip(keys, state.groups, strict=True)):
                sums[row] = self._sums[self._row_of[key]] if key in self._row_of else self._sum(group)
            self._labels, self._row_of, self._sums = state.labels, {key: row for row, key in enumerate(keys)}, sums
            self._shifted = sums if self._shifts is None else sums * self.shifts(state)
            self._held_fields = self._given_fields
            if self.members.spec.modifies:
                self._held_fields = self._given_fields - self._given_sum(np.flatnonzero(state.labels != HELD))
        return self._shifted

    def _given_sum(self, chosen: Indices) -> Complexes:
        """The field of these members at their given weights, each scanned with its given group."""
        members, total = self.members, np.zeros(len(self.rows), self._complex)
        for block in self._blocks(chosen):
            terms = self.terms(block)
            if self._shifts is not None and len(block):
                terms *= self._phasors(members.given_centres_wl[block], self._shifts)
            total += members.held[block].astype(self._complex) @ terms
        return total

    def _blocks(self, chosen: Indices) -> list[Indices]:
        return np.array_split(chosen, len(chosen) * len(self.rows) // _BLOCK + 1)
