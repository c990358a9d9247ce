"""The field of each site in each direction that matters, from which swaps are priced."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from sparsebeam.formulation.board import Board
from sparsebeam.formulation.elements import Elements
from sparsebeam.formulation.interferers import with_means_as_ceilings
from sparsebeam.formulation.requirement import Measure, Slopes
from sparsebeam.formulation.rows import Rows
from sparsebeam.formulation.samples import PER_ROW, Samples
from sparsebeam.methods.accelerators.large.problem import GridProblem
from sparsebeam.model.basics.numeric import Complexes, Flags, Floats, Indices


@dataclass(frozen=True, eq=False)
class Table:
    """The fields (sites, rows) of some sites on `samples.all_rows`, and the `Unknowns` that their weights are.

    `elements` are those sites, and then any others that are on, whose field is `rest`. `unit` is the field of
    one element. `too_close` (sites, sites) marks the pairs that cannot both be used.
    """

    samples: Samples
    fields: Complexes
    elements: Elements
    unit: float
    rest: Complexes
    board: Board
    too_close: Flags | None = None

    @classmethod
    def of(
        cls, problem: GridProblem, samples: Sequence[Samples], sites: Indices, others: Indices | None = None
    ) -> "Table":
        """With `samples` for each of the problem's parts."""
        tables = [cls._of_one(part, own, sites, others) for part, own in zip(problem.parts, samples, strict=True)]
        return tables[0] if len(tables) == 1 else _stacked(tables)

    @classmethod
    def _of_one(cls, problem: GridProblem, samples: Samples, sites: Indices, others: Indices | None) -> "Table":
        samples, everywhere = with_means_as_ceilings(samples), problem.on_all_sites()
        rows = samples.all_rows
        phases = (2 * np.pi * everywhere.positions[sites] @ problem.offsets(rows.wave).T).astype(np.float32)
        fields = np.empty(phases.shape, np.complex64)
        fields.real, fields.imag = np.cos(phases), np.sin(phases)
        if rows.gain is not None:
            fields *= rows.gain[:, sites].T
        unit = 1.0 if samples.beams.gain is None else float(abs(samples.beams.gain[0]).max())
        elements = problem.elements(everywhere.take(sites if others is None else np.r_[sites, others]))
        return cls(samples, fields, elements, unit, np.zeros(len(rows), np.complex64), Board.of(problem.spec))

    @cached_property
    def by_row(self) -> Complexes:
        return np.ascontiguousarray(self.fields.T)

    def fed(self, on: Flags) -> Elements:
        """With these of the table's sites on, for one choice or for several."""
        tapers = np.ones((*on.shape[:-1], len(self.elements.tapers)))
        tapers[..., : on.shape[-1]] = on
        return replace(self.elements, tapers=tapers)

    def taken(self, on: Flags) -> Floats:
        """The positions of all that are on, the table's own first."""
        return self.elements.positions_wl[self.fed(on).tapers > 0]

    def along(self, rows: Indices, angles: Floats) -> Floats:
        return (self.by_row[rows] * np.exp(-1j * angles)[:, None]).real

    def through_elements(self, by_tapers: Complexes | None, by_positions: Floats | None) -> Floats:
        assert by_tapers is not None
        return by_tapers[:, : len(self.fields)].real


@dataclass(frozen=True, eq=False)
class _OfPattern(Measure):
    """One pattern's measure in a table of several: it sees the elements at its own frequency and steering."""

    rows: Rows = field()
    per_element: bool = field()
    measure: Measure
    own: Elements

    def values(self, sizes: Floats, elements: Elements) -> Floats:
        return self.measure.values(sizes, replace(self.own, tapers=elements.tapers))

    def slopes(self, sizes: Floats, elements: Elements, mix: Floats) -> Slopes:
        return self.measure.slopes(sizes, replace(self.own, tapers=elements.tapers), mix)


def stacked_fields(samples: Sequence[Samples], fields: Sequence[Complexes]) -> Complexes:
    """From fields (..., rows) on each pattern's `all_rows`, those on the rows of a table of them all."""
    if len(samples) == 1:
        return fields[0]
    kinds = []
    for own, values in zip(samples, fields, strict=True):
        required = sum(len(one.measure.rows) for one in own.requirements)
        rows, beams, *measures = np.split(values, np.cumsum([len(own), len(own.beams), required]), -1)
        kinds.append([rows, own.beam_gain * beams, *measures])
    return np.concatenate([part for kind in zip(*kinds, strict=True) for part in kind], -1)


def _stacked(tables: Sequence[Table]) -> Table:
    """Equal elements are fed alike in all patterns but for the steering, so their limits are rows of one problem."""
    parts = [table.samples for table in tables]
    beams_before, others_after = 0, sum(len(part.other_references) for part in parts)
    beams, requirements, others = [], [], []
    for table, part in zip(tables, parts, strict=True):
        others_after -= len(part.other_references)
        beams.append(part.beam + np.where(part.beam < 0, -others_after, beams_before))
        measures = [_OfPattern(one.rows, one.per_element, one, table.elements) for one in part.measures]
        for one, measure in zip(part.requirements, measures, strict=False):
            requirements.append(replace(one, measure=measure, beam=one.beam + beams_before))
        others += measures[len(part.requirements) :]
        beams_before += len(part.beams)
    columns: dict[str, Any] = {key: np.concatenate([getattr(part, key) for part in parts]) for key in PER_ROW}
    columns["beam"] = np.concatenate(beams)
    samples = Samples(
        Rows.joined([part.rows for part in parts]),
        Rows.joined([part.beams for part in parts]),
        **columns,
        requirements=tuple(requirements),
        other_references=tuple(others),
    )
    fields = stacked_fields(parts, [table.fields for table in tables])
    return replace(tables[0], samples=samples, fields=fields, rest=np.zeros(fields.shape[1], np.complex64))
