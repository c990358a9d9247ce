"""Directions and points at which a search evaluates the field."""

from dataclasses import dataclass, fields, replace
from functools import cached_property

import numpy as np

from sparsebeam.field.chain import steered_at_wl
from sparsebeam.field.pattern import array_factor
from sparsebeam.field.terms import patterns_on, terms_without_patterns
from sparsebeam.formulation.turning import turning_of
from sparsebeam.model.arrays.layout import Layout
from sparsebeam.model.arrays.radiating import Radiators
from sparsebeam.model.basics.numeric import Complexes, Flags, Floats, Indices, phasors
from sparsebeam.model.demands.points import Sightlines
from sparsebeam.model.elements.element import Element, polarisations
from sparsebeam.model.statement import Statement
from sparsebeam.model.two_way import sides_along

CO, CROSS, JOINED, DISTORTION = range(4)


@dataclass(frozen=True, eq=False)
class Rows:
    """Fields F = Σ w gain exp(j2π r·wave), one per row of `wave` (M, 3).

    `gain` (M, sites), `direction` and the frequency's `ratio` are set only when sites have patterns of their own. A
    shared pattern is folded into the bounds. `shift` (M, 3) is set only when groups are steered as wholes. It is the
    steering's part of `wave`, and acts on each group's centre in place of the element's own position.
    `kind` goes with the gains. A row is CO or CROSS, or JOINED: co-polar, with the next row's field in its size.
    One of DISTORTION is the co-polar field less 1.

    Where the terms are no plane waves, the rows have no `gain` but are `lines`, with a `distance` and any `focus`.
    No pattern is then folded into the bounds.
    """

    wave: Floats
    gain: Complexes | None = None
    shift: Floats | None = None
    direction: Floats | None = None
    ratio: Floats | None = None
    kind: Indices | None = None
    distance: Floats | None = None
    focus: Floats | None = None

    @classmethod
    def along(cls, spec: Statement, lines: Sightlines, kind: Indices | int = CO) -> "Rows":
        if not spec.has_own_terms:
            return cls.of(spec, lines.wave, lines.direction, lines.ratio, kind)
        distance = np.full(len(lines), np.inf) if lines.distance is None else lines.distance
        shift, kinds = -lines.shift if spec.steers_groups else None, np.broadcast_to(kind, len(lines))
        return cls(lines.wave, None, shift, lines.direction, lines.ratio, kinds, distance, lines.focus)

    @classmethod
    def of(
        cls, spec: Statement, wave: Floats, directions: Floats, ratios: Floats | float = 1.0, kind: Indices | int = CO
    ) -> "Rows":
        """Of directions, under the stated focus if there is one."""
        if spec.has_own_terms:
            foci = None if spec.states.foci is None else spec.states.focus + 0 * wave
            return cls.along(spec, Sightlines(directions, wave, ratios + np.zeros(len(wave)), None, foci), kind)
        shift = wave - np.reshape(ratios, (-1, 1)) * directions if spec.steers_groups else None
        if not spec.has_own_patterns:
            return cls(wave, None, shift)
        rows = cls(wave, None, shift, directions, *(np.broadcast_to(own, len(wave)) for own in (ratios, kind)))
        # Of a product, each side has gains of its own.
        return rows if len(spec.through) > 1 else rows.of_side(spec, sends=True)

    def __len__(self) -> int:
        return len(self.wave)

    @cached_property
    def joined_rows(self) -> Indices:
        return np.arange(0) if self.kind is None else np.flatnonzero(self.kind == JOINED)

    @cached_property
    def lines(self) -> Sightlines:
        assert self.direction is not None and self.ratio is not None
        return Sightlines(self.direction, self.wave, self.ratio, self.distance, self.focus)

    @property
    def constants(self) -> Floats:
        """What each row adds to the field."""
        return np.zeros(len(self)) if self.kind is None else -1.0 * (self.kind == DISTORTION)

    def of_side(self, side: Statement, sends: bool) -> "Rows":
        """The same rows, for one factor of a product. Only the side that `sends` has a cross-polar part."""
        own = replace(self, shift=self.shift if side.steers_groups else None)
        if self.kind is None:
            return own
        own = own if sends else replace(own, kind=np.full(len(self), CO))
        return own if side.has_own_terms else replace(own, gain=own.gains(turning_of(side).element))

    def gains(self, element: Element) -> Complexes:
        """(M, its patterns), towards directions."""
        assert self.direction is not None and self.ratio is not None
        gains = np.empty((len(self), element.site_count or 1), complex)
        for part, is_own in zip(polarisations(element), (self.kind != CROSS, self.kind == CROSS), strict=False):
            rows = np.flatnonzero(is_own)
            gains[rows] = part.field_at(self.direction[rows], self.ratio[rows]).reshape(len(rows), gains.shape[1])
        return gains

    def patterns(self, side: Statement, radiators: Radiators, positions_wl: Floats) -> Complexes:
        """(M, N), towards directions or points."""
        values = np.empty((len(self), len(positions_wl)), complex)
        for part, is_own in zip(radiators.polarisations, (self.kind != CROSS, self.kind == CROSS), strict=False):
            if len(rows := np.flatnonzero(is_own)):
                values[rows] = patterns_on(side, part, positions_wl, self.lines.take(rows))
        return values

    def of_layout(self, spec: Statement, layout: Layout) -> Complexes:
        """F on every row."""
        if not spec.has_own_terms:
            return self.on_layout(spec, layout) @ layout.weights
        sides = enumerate(sides_along(spec, layout))
        sums = (self.of_side(side, not place)._terms(side, own).sum(1) for place, (side, own) in sides)
        return np.prod(list(sums), 0) + self.constants

    def _terms(self, side: Statement, layout: Layout) -> Complexes:
        patterns = self.patterns(side, side.radiators(layout), layout.positions_wl)
        return terms_without_patterns(side, layout, self.lines) * patterns

    def on_layout(self, spec: Statement, layout: Layout) -> Complexes:
        """A with F = A @ weights, for the elements of a layout as they are turned. Filters have no such matrix."""
        if spec.has_own_terms:
            return self._terms(spec, replace(layout, weights=np.ones(len(layout)), filters=None))
        element, columns = spec.radiators(layout)
        own = replace(self, gain=None if self.kind is None else self.gains(element))
        return own.matrix(layout.positions_wl, columns, steered_at_wl(spec, layout))

    def matrix(self, positions_wl: Floats, sites: Indices | None = None, centres_wl: Floats | None = None) -> Complexes:
        """A with F = A @ weights. `sites` says which site each position is; all of them by default."""
        turns = self.wave @ positions_wl.T
        if self.shift is not None and centres_wl is not None:
            turns += self.shift @ (centres_wl - positions_wl).T
        columns = phasors(turns)
        return columns if self.gain is None else columns * on_sites(self.gain, sites)

    def fields(self, positions_wl: Floats, weights: Complexes) -> Complexes:
        """F on every row, for elements on all the sites."""
        if self.gain is None:
            return array_factor(positions_wl, weights, self.wave)
        return self.matrix(positions_wl) @ weights

    def take(self, rows: Indices | Flags | slice) -> "Rows":
        optional = (getattr(self, one.name) for one in fields(self)[1:])
        return Rows(self.wave[rows], *(None if part is None else part[rows] for part in optional))

    @staticmethod
    def joined(parts: "list[Rows]") -> "Rows":
        listed = ([own for part in parts if (own := getattr(part, one.name)) is not None] for one in fields(Rows)[1:])
        optional = (np.concatenate(values) if values else None for values in listed)
        return Rows(np.concatenate([part.wave for part in parts]), *optional)


def has_own_gains(spec: Statement) -> bool:
    """Whether the elements' patterns are in the rows' fields, and not folded into their bounds."""
    return spec.has_own_patterns or spec.has_own_terms


def on_sites(table: Complexes, sites: Indices | None) -> Complexes:
    """The columns of these sites. A table of one column serves them all."""
    return table if sites is None or table.shape[1] == 1 else table[:, sites]


NO_ROWS = Rows(np.zeros((0, 3)))
