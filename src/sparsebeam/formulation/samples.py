"""What a search must meet: rows of directions with bounds on |F|, and requirements on the array as a whole."""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import accumulate, pairwise
from typing import Any

import numpy as np

from sparsebeam.formulation.requirement import Measure, Requirement
from sparsebeam.formulation.rows import Rows
from sparsebeam.model.basics.numeric import Flags, Floats, Indices
from sparsebeam.model.spec import Spec

VIEW = -1  # in place of a limit's index: the ceiling over the whole view
PER_ROW = ("beam", "lower", "upper", "scale", "minimized", "limit")


@dataclass(frozen=True, eq=False)
class Samples:
    """Each row asks for lower ≤ |F| / reference[beam] ≤ upper.

    A row has either a floor (`upper` is infinite) or a ceiling (`lower` is 0). On `minimized` rows the level to
    minimise is |F| / upper. `limit` indexes `spec.all_limits`, or is VIEW. `scale` is the width of the band that the
    row lies in, by which to measure a violation.

    The references are `beam_gain` |F| on the `beams`, of which row 0 is the stated beam, and a band or a scan adds
    others. After them come `other_references`, which `beam` counts from the end. Without a stated beam 0 dB is the
    peak, and `beams` is empty until a search has `pinned` that.
    """

    rows: Rows
    beams: Rows
    beam: Indices
    lower: Floats
    upper: Floats
    scale: Floats
    minimized: Flags
    limit: Indices
    requirements: tuple[Requirement, ...] = ()
    other_references: tuple[Measure, ...] = ()
    beam_gain: float = 1.0

    def __len__(self) -> int:
        return len(self.rows)

    @property
    def bound(self) -> Floats:
        """Each row's floor or ceiling."""
        return np.where(self.lower > 0, self.lower, self.upper)

    @cached_property
    def measures(self) -> tuple[Measure, ...]:
        """Those of the requirements, and then the other references."""
        return (*(one.measure for one in self.requirements), *self.other_references)

    @property
    def tail(self) -> Rows:
        """The beams, and then each measure's rows."""
        return Rows.joined([self.beams, *(measure.rows for measure in self.measures)])

    @property
    def all_rows(self) -> Rows:
        return Rows.joined([self.rows, self.tail])

    @cached_property
    def beam_rows(self) -> Indices:
        """Where the beams lie in `all_rows`."""
        return len(self) + np.arange(len(self.beams))

    @cached_property
    def measure_rows(self) -> list[Indices]:
        """Where each measure's rows lie in `all_rows`."""
        ends = accumulate((len(measure.rows) for measure in self.measures), initial=len(self) + len(self.beams))
        return [np.arange(start, end) for start, end in pairwise(ends)]

    def in_null(self, spec: Spec) -> Flags:
        """The rows that belong to a null rather than to a mask."""
        return np.array([limit.is_null for limit in spec.all_limits] + [False])[self.limit]

    def necessary(self, spec: Spec) -> Flags:
        """The ceilings that every design meets against the stated beam, on which a proof may rest.

        Under a scan, a direction that is a stray lobe of one design may lie in the beam of another.
        """
        return (self.beam == 0) & np.isfinite(self.upper) & ((self.limit != VIEW) | (not spec.scans))

    def take(self, rows: Indices | Flags) -> "Samples":
        return replace(self, rows=self.rows.take(rows), **{key: getattr(self, key)[rows] for key in PER_ROW})

    def followed_by(self, rows: Rows, **columns: Any) -> "Samples":
        """With more rows. Each of PER_ROW is given for all of them, or for each."""
        joined = {key: np.r_[getattr(self, key), np.broadcast_to(columns[key], len(rows))] for key in PER_ROW}
        return replace(self, rows=Rows.joined([self.rows, rows]), **joined)

    def repeated(self, originals: Indices, rows: Rows | None = None, **columns: Any) -> "Samples":
        """With more rows, which are like the `originals` in all that is not given."""
        alike = {key: getattr(self, key)[originals] for key in PER_ROW}
        return self.followed_by(self.rows.take(originals) if rows is None else rows, **(alike | columns))

    def pinned(self, peak: Rows, element_field: float = 1.0) -> "Samples":
        """With the peak held on this row, where a shared element has this field, unless there is a beam."""
        return self if len(self.beams) else replace(self, beams=peak, beam_gain=element_field)

    def without_idle_beams(self) -> "Samples":
        used = np.unique(np.r_[0, self.beam[self.beam >= 0], [one.beam for one in self.requirements]]).astype(int)
        return replace(
            self,
            beams=self.beams.take(used),
            beam=np.where(self.beam < 0, self.beam, np.searchsorted(used, self.beam)),
            requirements=tuple(replace(one, beam=int(np.searchsorted(used, one.beam))) for one in self.requirements),
        )
