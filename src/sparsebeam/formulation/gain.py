"""Limits on gain, each as the inverse of a ratio: max |w| / |F(beam)| ≤ 10^(-gain / 20)."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from sparsebeam.field.operating import OperatingPoint
from sparsebeam.formulation.requirement import Elements, Measure, Norm, Requirement, Slopes
from sparsebeam.formulation.rows import Rows
from sparsebeam.formulation.samples import Samples
from sparsebeam.model.numeric import Floats, from_db
from sparsebeam.model.spec import Spec

_LOSS_ROOM = 0.02  # moves change the gain far less than they change a sidelobe


@dataclass(frozen=True)
class Drive(Measure):
    """Each element's amplitude."""

    per_element = True

    def values(self, sizes: Floats, elements: Elements) -> Floats:
        return abs(elements.tapers)

    def slopes(self, sizes: Floats, elements: Elements, mix: Floats) -> Slopes:
        return Slopes(by_tapers=mix * np.exp(1j * np.angle(elements.tapers)))

    def norm(self, elements: Elements) -> Norm:
        return Norm(np.inf, np.eye(len(elements.positions_wl)))


def gain_loss(spec: Spec, step: float, _: Sequence[OperatingPoint]) -> Iterator[Requirement]:
    """What a given array may lose by its changes, at the same largest weight."""
    if spec.given is not None and spec.beam is not None and spec.beam.max_gain_loss_db is not None:
        beam = Rows.of(spec, spec.aim[None], spec.aim[None]).fields(spec.given.positions_wl, spec.given.weights)[0]
        upper = spec.given.amplitudes.max() / (abs(beam) + 1e-30) * from_db(spec.beam.max_gain_loss_db)
        yield Requirement("max_gain_loss_db", Drive(), float(upper), _LOSS_ROOM)


def split_crest(samples: Samples) -> tuple[float, Samples]:
    """The tightest bound on max |w| / |F| in the stated beam, and the samples less what it implies."""
    crests = [one for one in samples.requirements if one.measure == Drive() and one.beam == 0]
    others = tuple(one for one in samples.requirements if one not in crests)
    return min((one.bound for one in crests), default=np.inf), replace(samples, requirements=others)
