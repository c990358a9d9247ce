"""An element whose pattern is tabulated at several frequencies."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from itertools import pairwise

import numpy as np

from sparsebeam.model.basics.errors import InputError, positive
from sparsebeam.model.basics.numeric import Complexes, Floats, Indices, to_db
from sparsebeam.model.elements.tabulated import NOTHING, Tabulated

_KEPT_VALUES = range(1000, 200_000)  # of one table; fewer are quick to find again, and more take too much room


@dataclass(frozen=True, eq=False, kw_only=True)
class Wideband(Tabulated):
    """Between two of its `tables` the complex field is linear in frequency, and past the last it stays the same.

    As a `Tabulated` it is the pattern at `nominal_hz`, from which ratios count. That starts as `rated_hz`, where the
    element's gain is quoted, and follows the specification or the `[[pattern]]` that the element serves.
    """

    tables: tuple[Tabulated, ...]
    frequencies_hz: tuple[float, ...]
    nominal_hz: float
    rated_hz: float

    @staticmethod
    def of(tables: Sequence[Tabulated], frequencies_hz: Sequence[float], rated_hz: float) -> "Wideband":
        frequencies_hz = tuple(positive("the frequency of a pattern", one) for one in frequencies_hz)
        if not 1 < len(tables) == len(frequencies_hz) or min(np.diff(frequencies_hz)) <= 0:
            raise InputError("the patterns need one frequency each, in rising order; give two or more")
        if not all(table.is_like(tables[0]) for table in tables):
            raise InputError("the patterns differ in their angles or components; export all frequencies alike")
        rated_hz = positive("frequency", rated_hz)
        shares = _shares(frequencies_hz, np.array([rated_hz]))[:, 0]
        used, first = [(share, table) for share, table in zip(shares, tables, strict=True) if share], tables[0]
        cross = [share * table.cross_values for share, table in used if table.cross_values is not None]
        return Wideband(
            first.theta_deg,
            first.phi_deg,
            np.sum([share * table.values for share, table in used], 0),
            first.polarisation,
            first.source,
            np.sum(cross, 0) if cross else None,
            tables=tuple(tables),
            frequencies_hz=frequencies_hz,
            nominal_hz=rated_hz,
            rated_hz=rated_hz,
        )

    def _with(self, tables: Sequence[Tabulated], nominal_hz: float) -> "Wideband":
        other = Wideband.of(tables, self.frequencies_hz, nominal_hz)
        return replace(other, rated_hz=self.rated_hz, reading=self.reading)

    @property
    def table_ratios(self) -> tuple[float, ...]:
        return tuple(one / self.nominal_hz for one in self.frequencies_hz)

    def tuned(self, frequency_hz: float | None) -> "Wideband":
        frequency_hz = frequency_hz or self.rated_hz
        return self if frequency_hz == self.nominal_hz else self._with(self.tables, frequency_hz)

    def on_sites(self, sites: Indices) -> "Wideband":
        return self._with([one.on_sites(sites) for one in self.tables], self.nominal_hz) if self.site_count else self

    @cached_property
    def cross(self) -> "Wideband | None":
        if not any(table.cross for table in self.tables):
            return None
        parts = [one.cross or Tabulated(one.theta_deg, one.phi_deg, NOTHING * one.values) for one in self.tables]
        return self._with(parts, self.nominal_hz)

    @cached_property
    def on_ludwig_basis(self) -> "Wideband":
        tables = [table.on_ludwig_basis for table in self.tables]
        if tables[0] is self.tables[0]:
            return self
        return self._with(tables, self.nominal_hz)

    @property
    def dips_db(self) -> list[float]:
        """For each pair of neighbouring tables, how far the field halfway between falls short of their mean size."""
        size = np.linalg.norm
        pairs = pairwise(table.values for table in self.tables)
        return [-float(to_db(size(one + other) / (size(one) + size(other)))) for one, other in pairs]

    def field(self, directions: Floats) -> Complexes:
        return self.field_at(directions, 1.0)

    def field_at(self, directions: Floats, ratios: Floats | float) -> Complexes:
        total = np.zeros((len(directions), *self.values.shape[:-2]), complex)
        distinct, places = np.unique(np.broadcast_to(ratios, len(directions)), return_inverse=True)
        is_kept = len(distinct) == 1 and total.size in _KEPT_VALUES
        for table, shares in zip(self.tables, _shares(self.table_ratios, distinct), strict=True):
            if shares.any():
                rows = np.flatnonzero(shares[places])
                own = (
                    _kept_field(table, directions.astype(float).tobytes()) if is_kept else table.field(directions[rows])
                )
                total[rows] += (own.T * shares[places[rows]]).T
        return total


@lru_cache(maxsize=24)  # the radiated power asks for the same few quadratures at one frequency after another
def _kept_field(table: Tabulated, directions: bytes) -> Complexes:
    return table.field(np.frombuffer(directions).reshape(-1, 3))


def megahertz(hertz: float) -> str:
    return f"{hertz / 1e6:.7g}"


def _shares(known: Sequence[float], wanted: Floats) -> Floats:
    """(known, wanted): how much each table counts at each frequency."""
    return np.array([np.interp(wanted, known, unit) for unit in np.eye(len(known))])
