"""One scanned beam at one frequency, and the wave vectors that it gives to directions."""

from dataclasses import dataclass

from sparsebeam.model.numeric import Floats
from sparsebeam.model.spec import Spec


@dataclass(frozen=True, eq=False)
class OperatingPoint:
    """`beam` is None for the stated one, and `ratio` is the frequency over the nominal one."""

    beam: Floats | None = None
    ratio: float = 1.0

    def aim(self, spec: Spec) -> Floats:
        return spec.aim if self.beam is None else self.beam

    def waves(self, spec: Spec, directions: Floats) -> Floats:
        """Weights as fed already steer to the stated beam. Delays steer in proportion to the frequency."""
        delayed = spec.beam is not None and spec.beam.steering == "delay"
        return self.ratio * directions - ((self.ratio if delayed else 1.0) * self.aim(spec) - spec.aim)


NOMINAL = OperatingPoint()
