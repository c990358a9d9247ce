"""One pattern's specification in some of its states: at one frequency, in one beam, or for one component."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from sparsebeam.model.basics.numeric import Floats, direction
from sparsebeam.model.demands.conditions import Target
from sparsebeam.model.demands.patch import Limit, Patch
from sparsebeam.model.demands.states import States
from sparsebeam.model.spec import Spec
from sparsebeam.model.two_way import Path

_ROUNDING = 1e-9


class Narrowing(NamedTuple):
    """Each is None for all that there are. A `target` is a scanned beam's theta and phi, or a focus' x, y and z."""

    frequency_hz: float | None = None
    target: Target | None = None
    component: str | None = None

    @property
    def beam(self) -> Floats | None:
        return direction(*self.target) if self.target and len(self.target) == 2 else None

    @property
    def focus_wl(self) -> Floats | None:
        return np.array(self.target) if self.target and len(self.target) == 3 else None


@dataclass(frozen=True, kw_only=True, eq=False)
class Narrowed(Spec):
    """It has the limits of the `wide` one that bind in these states, under their own names."""

    wide: Spec
    narrowing: Narrowing

    def __post_init__(self) -> None:
        pass

    @staticmethod
    def of(wide: Spec, narrowing: Narrowing) -> "Narrowed":
        band_hz = wide.band_hz if narrowing.frequency_hz is None else (narrowing.frequency_hz,) * 2
        return Narrowed(**wide.tables(band_hz=band_hz), wide=wide, narrowing=narrowing)

    @cached_property
    def states(self) -> States:
        states = replace(self.wide.states, ratios=self.band_ratios)
        if (beam := self.narrowing.beam) is not None:
            u, v = beam[:2].round(15).tolist()
            return replace(states, beams=Patch("u", (u, u), (v, v)), is_round=False)
        if (focus_wl := self.narrowing.focus_wl) is not None:
            return replace(states, foci=tuple((along, along) for along in focus_wl.tolist()))
        return states

    @cached_property
    def all_limits(self) -> tuple[Limit, ...]:
        wanted = (one for one in self.wide.all_limits if self.narrowing.component in (None, one.component))
        return tuple(filter(None, map(self._narrowed, wanted)))

    @property
    def uses_dbi(self) -> bool:
        return self.wide.uses_dbi

    def _narrowed(self, limit: Limit) -> Limit | None:
        """None for one that has states of its own, and none of these among them."""
        if (own := limit.states) is None:
            return limit
        ratios = own.ratios if self.narrowing.frequency_hz is None else self.band_ratios
        is_in_band = own.ratios[0] - _ROUNDING <= ratios[0] and ratios[1] <= own.ratios[1] + _ROUNDING
        if not is_in_band or not (own.moves or self.narrowing.target is None or self.states.holds_aim):
            return None
        return replace(limit, states=replace(self.states if own.moves else own, ratios=ratios))


def narrowing_of(spec: Spec) -> Narrowing:
    """Of one pattern, or of one of its paths."""
    whole = spec.whole if isinstance(spec, Path) else spec
    return whole.narrowing if isinstance(whole, Narrowed) else Narrowing()
