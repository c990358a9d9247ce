"""The scattering matrix of a given array, as its user states it."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from sparsebeam.model.basics.errors import InputError, about, choice
from sparsebeam.model.basics.numeric import Complexes, Floats, Indices, frozen
from sparsebeam.model.basics.reading import Reading
from sparsebeam.model.elements.wideband import megahertz

if TYPE_CHECKING:
    from sparsebeam.model.arrays.array import Array

RADIATED_SIGNS = {"embedded": 0, "current": -1, "voltage": 1}
_MOST_GAIN = 1.002  # of a passive network, as a solver or an analyser rounds it
_SAME_FREQUENCY = 1e-6


@dataclass(frozen=True, eq=False)
class Coupling:
    """Scattering `matrices` (frequencies, ports, ports), or one (ports, ports), with ports in the order of the sites.

    Between the rising `frequencies_hz` each entry is linear in frequency. One matrix needs no frequency.
    Of incident waves a, what `radiates` is a under "embedded", (I - S) a under "current" and (I + S) a under "voltage".
    """

    matrices: Complexes
    frequencies_hz: Floats | None = None
    radiates: str | None = None
    source: str = "the coupling matrix"
    reading: Reading | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        try:
            matrices = frozen(self.matrices, complex)
            hertz = None if self.frequencies_hz is None else frozen(np.atleast_1d(self.frequencies_hz))
        except (TypeError, ValueError):
            raise InputError(f"{self.source} or its frequencies are not numbers; give arrays of them") from None
        matrices = matrices[None] if matrices.ndim == 2 else matrices
        if matrices.ndim != 3 or matrices.shape[1] != matrices.shape[2] or not matrices.size:
            raise InputError(f"{self.source} has shape {matrices.shape}; give (frequencies, ports, ports)")
        if not np.isfinite(matrices).all():
            raise InputError(f"{self.source} has entries that are not finite; export it again")
        if (len(matrices),) != ((1,) if hertz is None else hertz.shape):
            raise InputError(f"{self.source} has {len(matrices)} matrices; give one frequency for each")
        if hertz is not None and not (np.isfinite(hertz).all() and hertz[0] >= 0 and (np.diff(hertz) > 0).all()):
            raise InputError(f"the frequencies of {self.source} do not rise; list each once, from the lowest")
        if self.radiates is not None:
            with about("array", "coupling", "radiates"):
                choice("array.coupling.radiates", self.radiates, RADIATED_SIGNS)
        self.__dict__.update(matrices=matrices, frequencies_hz=hertz)

    @property
    def ports(self) -> int:
        return self.matrices.shape[1]

    def needed_for(self, span_hz: tuple[float, float] | None) -> slice:
        """The matrices on which these frequencies rest. Without any stated, there must be just one."""
        hertz = self.frequencies_hz
        if span_hz is None or hertz is None:
            if len(self.matrices) > 1:
                raise InputError(
                    f"{self.source} holds {self._held}; give the specification a frequency", key=("frequency",)
                )
            if span_hz is not None and span_hz[0] < span_hz[1]:
                raise InputError(f"{self.source} has no frequencies, so cannot serve a band; give it some")
            return slice(1)
        low, high = span_hz[0] * (1 + _SAME_FREQUENCY), span_hz[1] * (1 - _SAME_FREQUENCY)
        if low < hertz[0] or high > hertz[-1]:
            needed = " to ".join(dict.fromkeys(map(megahertz, span_hz)))
            raise InputError(f"{self.source} holds {self._held}, and {needed} MHz is needed; export that too")
        first = int(hertz.searchsorted(low, "right")) - 1
        return slice(first, max(int(hertz.searchsorted(high)), first) + 1)

    @property
    def _held(self) -> str:
        ends = np.asarray(self.frequencies_hz)[[0, -1]]
        return " to ".join(dict.fromkeys(map(megahertz, ends))) + " MHz"

    def check_passive(self, needed: slice) -> None:
        """A mean of passive matrices is passive, so these answer for the frequencies between them too."""
        gains = np.linalg.norm(self.matrices[needed], 2, (1, 2))
        if gains.max() > _MOST_GAIN:
            hertz = self.frequencies_hz
            where = "" if hertz is None else f" at {megahertz(hertz[needed][gains.argmax()])} MHz"
            raise InputError(
                f"{self.source} is not passive{where}: some feed would get back {gains.max() ** 2:.4g} times its "
                "power; check its number format and parameter, or export it with passivity enforced"
            )


@dataclass(frozen=True, eq=False, kw_only=True)
class PartlyFed(Coupling):
    """That of some `sites` of a `whole` array. The others stay where they are, matched, and radiate."""

    whole: "Array"
    sites: Indices
