"""The distortion of filters in the beam, 20 log10(1 + |F - 1|), proved over the whole band and scan.

F is taken without the delay that all filters have, and its phase is counted from the origin.
"""

from collections.abc import Iterator
from functools import reduce
from operator import mul

import numpy as np

from sparsebeam.analysis.proof.enclosure import Enclosure
from sparsebeam.analysis.proof.state_excess import StateExcess
from sparsebeam.analysis.proof.subdivision import maximum
from sparsebeam.analysis.proof.taylor import magnitude_above
from sparsebeam.analysis.proof.term_bounds import TermBounds
from sparsebeam.model.arrays.layout import Layout
from sparsebeam.model.basics.numeric import Floats
from sparsebeam.model.basics.thresholds import LEVEL_TOLERANCE_DB
from sparsebeam.model.result import Finding
from sparsebeam.model.spec import Spec

_GAP_DB, _CELLS_FOR_GAP = 0.001, 50_000


class _Ripple(StateExcess):
    def __init__(self, spec: Spec, layout: Layout) -> None:
        super().__init__(spec, TermBounds(spec, layout, spec.is_focused, true_phase=True), "ripple", "max", 0.0)
        self.own_reference = False

    def enclose(self, centres: Floats, half_widths: Floats) -> Enclosure:
        error = magnitude_above(reduce(mul, self.beam_factors(self.geometry(centres, half_widths).state)) - 1.0)
        # The logarithm is concave, so lies under its tangent.
        return Enclosure.of(error.chained(np.log1p(error.value), 1 / (1 + error.value), np.zeros(1)))


def ripple_findings(spec: Spec, layout: Layout) -> Iterator[Finding]:
    """One for a side that has taps."""
    if len(spec.through) > 1 or layout.filters is None:
        return
    ripple, limit_db = _Ripple(spec, layout), spec.max_ripple_db
    worst = maximum(ripple, _GAP_DB, limit_db + LEVEL_TOLERANCE_DB, cells_for_gap=_CELLS_FOR_GAP)
    yield Finding(
        name=spec.ripple_name,
        region="the focus" if spec.is_focused else "the beam",
        kind="ripple",
        holds=worst.bound_db <= limit_db + LEVEL_TOLERANCE_DB,
        level_db=worst.reached_db,
        proved_db=min(worst.bound_db, 600.0),
        limit_db=limit_db,
        margin_db=limit_db - worst.reached_db,
        **ripple.keys_at(worst.where),
    )
