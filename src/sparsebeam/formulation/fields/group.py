"""The field of groups, from a stored column for each.

    F = held + Σ_g t_g C_g,        C_g = exp(j2π c_g·shift) Σ_{n in g} gain_n exp(j2π r_n·(wave - shift - carrier))

`shift` is that of a state which steers each group by its centre c_g. A group has a column for each *mode*: each
term of the series in its roll, for each port.
"""

from typing import Any

import numpy as np

from sparsebeam.field.terms import ways_of
from sparsebeam.formulation.chain import cophasors, series_on, state_steering, stated_radiators
from sparsebeam.formulation.fields.side import SideField
from sparsebeam.formulation.rows import Rows
from sparsebeam.formulation.unknowns.arrangement import HELD, Arrangement, Frame
from sparsebeam.formulation.unknowns.groups import Groups
from sparsebeam.kernels.field import Factor
from sparsebeam.model.arrays.layout import steering
from sparsebeam.model.arrays.radiating import of_ports
from sparsebeam.model.arrays.subarrays import centres_wl
from sparsebeam.model.basics.numeric import Complexes, Floats, Indices, phasors
from sparsebeam.model.filters import tap_lags
from sparsebeam.model.ports import lit

_BLOCK = 1_000_000  # terms at a time


class GroupField(SideField):
    """It keeps the columns of the last grouping, and sums again only the groups that differ from those."""

    def __init__(self, groups: Groups, place: int, pattern: int, rows: Rows, frame: Frame, dtype: Any) -> None:
        super().__init__(groups, place, pattern, rows, frame)
        self._groups, self._rows, self._dtype = groups, rows, dtype
        self._complex, turns = np.result_type(dtype, np.complex64), 2 * np.pi * groups.ratios[pattern]
        waves = rows.wave - frame.carriers[pattern] - (0 if rows.shift is None else rows.shift)
        self._waves = (turns * waves[:, groups.axes].T).astype(dtype)
        self._shifts = None if rows.shift is None else (turns * rows.shift[:, groups.axes].T).astype(dtype)
        self._labels: Indices | None = None
        self._sums: dict[bytes, Complexes] = {}
        self._sets, self._terms = np.arange(len(groups.held))[frame.sets_of(pattern)], len(self._turning.orders)
        self._given_fields = self._given_sum(np.flatnonzero(groups.held[self._sets].any(0))) + rows.constants

    def terms(self, members: Indices) -> Complexes:
        """(members, modes, rows), before any shift."""
        terms = self._phasors(self._groups.positions_wl[members], self._waves)
        terms[~self._groups.works[members]] = 0
        if self._gain is None:
            return terms[:, None]
        modes = len(self._sets) * self._terms
        columns = of_ports(self._groups.sites[members], modes) % self._gain.shape[1]
        return terms[:, None] * self._gain.T[columns.reshape(len(members), modes)].astype(self._complex)

    def mode_shares(self, side: Arrangement) -> Complexes:
        """(groups, modes): what multiplies each, beside the shift."""
        tapers = side.tapers[self._sets].T
        if side.rolls is None:
            return tapers
        mixes = self._turning.mixes(np.zeros(len(side), int), side.rolls, side.frame.is_cophased)
        assert mixes is not None
        return (tapers[..., None] * mixes.shares[:, None]).reshape(len(side), -1)

    def shifts(self, side: Arrangement) -> Complexes:
        """(groups, rows) or (groups, 1): what the steering multiplies each group by."""
        return np.ones((len(side), 1), self._complex) if self._shifts is None else self._steering(side.positions)

    def _steering(self, centres_wl: Floats) -> Complexes:
        assert self._shifts is not None
        return self._phasors(centres_wl, self._shifts)

    def factor(self, side: Arrangement) -> Factor:
        if (labels := self._groups.owners(side)) is not self._labels:
            self._labels, units, held = labels, np.arange(len(side) * len(self._sets)), self._given_fields
            if self._groups.spec.modifies:
                held = held - self._given_sum(np.flatnonzero(labels != HELD))
            self._factor = Factor(
                **self._common,
                waves=np.zeros((0, len(self._rows))),
                owners=units // len(self._sets),
                sets=np.tile(self._sets, len(side)),
                shares=np.ones(len(units)),
                turns=np.zeros(len(units)),
                rolls=np.zeros(len(units)),
                in_beam=np.tile(self._in_beam, len(units)),
                first_links=np.zeros(len(units) + 1, int),
                columns=self._columns(side, labels),
                column_of=units * self._terms,
                held=held,
            )
        return self._factor

    def _phasors(self, positions_wl: Floats, waves: Floats) -> Complexes:
        angles = positions_wl[:, self._groups.axes].astype(self._dtype) @ waves
        phasors = np.empty(angles.shape, self._complex)
        phasors.real, phasors.imag = np.cos(angles), np.sin(angles)
        return phasors

    def _columns(self, side: Arrangement, labels: Indices) -> Complexes:
        """(groups × modes, rows)"""
        order, known = np.argsort(labels, kind="stable"), self._sums
        sums, self._sums = np.empty((len(side), len(self._sets) * self._terms, len(self._rows)), complex), {}
        for row, members in enumerate(np.split(order, np.searchsorted(labels[order], np.arange(len(side))))[1:]):
            key = members.tobytes()
            sums[row] = known[key] if key in known else self._sum(members)
            self._sums[key] = sums[row]
        sums = sums if self._shifts is None else sums * self.shifts(side)[:, None]
        return sums.reshape(-1, len(self._rows))

    def _sum(self, members: Indices) -> Complexes:
        return np.sum([self.terms(block).sum(0) for block in self._blocks(members)], 0)

    def _given_sum(self, members: Indices) -> Complexes:
        """The field of these members at their given weights, each steered with its given group."""
        groups, total = self._groups, np.zeros(len(self._rows), self._complex)
        for block in self._blocks(members):
            terms = self.terms(block)
            if self._shifts is not None and len(block):
                terms *= self._steering(centres_wl(groups.positions_wl, groups.given_labels)[block])[:, None]
            for port, held in enumerate(groups.held[self._sets][:, block]):
                total += held.astype(self._complex) @ terms[:, port]
        return total

    def _blocks(self, members: Indices) -> list[Indices]:
        return np.array_split(members, len(members) * len(self._rows) // _BLOCK + 1)


class TracedGroupField(GroupField):
    """The same where the terms are no plane waves."""

    def __init__(self, groups: Groups, place: int, pattern: int, rows: Rows, frame: Frame, dtype: Any) -> None:
        self._side, self._frame = groups.by_pattern[pattern], frame
        super().__init__(groups, place, pattern, rows, frame, dtype)

    def terms(self, members: Indices) -> Complexes:
        groups, side, lines, count = self._groups, self._side, self._rows.lines, self._side.array.port_count
        positions_wl = groups.ratios[self._pattern] * groups.positions_wl[members].repeat(count, 0)
        ports = of_ports(groups.sites[members], count)
        shares = steering(positions_wl, np.array(self._frame.carriers[self._pattern])) * groups.works[members].repeat(
            count
        )
        if self._frame.is_cophased and not self._turning.rolls:
            shares *= cophasors(side, positions_wl, ports)
        ways = ways_of(side, positions_wl, lines) * lit(side, stated_radiators(side, ports), positions_wl, lines.ratio)
        ways = ways.T * shares[:, None]
        ways = ways * self._steering(groups.positions_wl[members]).repeat(count, 0) if self._shifts is None else ways
        ports_terms = series_on(side, self._rows, positions_wl, ports) * ways[:, None]
        taps = phasors(-np.outer(tap_lags(side), lines.ratio))
        terms = ports_terms.reshape(len(members), 1, count * self._terms, len(lines)) * taps[:, None]
        return terms.reshape(len(members), len(self._sets) * self._terms, len(lines)).astype(self._complex)

    def _steering(self, centres_wl: Floats) -> Complexes:
        side, lines, places_wl = self._side, self._rows.lines, self._groups.ratios[self._pattern] * centres_wl
        own = phasors(-lines.shift @ places_wl.T) * state_steering(side, places_wl, lines.focus, lines.ratio)
        return own.T.astype(self._complex)
