"""The limit on what filters distort: |F(beam) - 1| ≤ 10^(max_ripple_db / 20) - 1, once their delay is taken out."""

from collections.abc import Iterator, Sequence

import numpy as np

from sparsebeam.field.state import State
from sparsebeam.formulation.interferers import MeanField
from sparsebeam.formulation.requirement import Requirement
from sparsebeam.formulation.rows import DISTORTION, Rows
from sparsebeam.model.basics.numeric import from_db
from sparsebeam.model.spec import Spec


def distortion_of(ripple_db: float) -> float:
    return float(from_db(ripple_db)) - 1


def distortions(spec: Spec, step: float, points: Sequence[State]) -> Iterator[Requirement]:
    for at in points if spec.array.taps else ():
        measure = MeanField(Rows.along(spec, at.to_beam(spec), DISTORTION), np.ones(1))
        yield Requirement(spec.ripple_name, measure, distortion_of(spec.max_ripple_db), at=at, is_relative=False)
