"""The part of a design that a look picks out: one set of weights, in those of the chosen states that it has."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from sparsebeam.analysis.narrowing import narrowed_result, of_component
from sparsebeam.app.states.look import Look
from sparsebeam.model.basics.numeric import Floats, direction
from sparsebeam.model.demands.conditions import Target
from sparsebeam.model.narrowed import Narrowed, Narrowing
from sparsebeam.model.result import Result
from sparsebeam.model.spec import Spec
from sparsebeam.model.two_way import virtual_spec
from sparsebeam.report.mask import components_of

_SLACK = 1e-6  # by which the verifier's worst state may lie outside a range


@dataclass(frozen=True, eq=False)
class Shown:
    """`place` is among all the sets of weights of the `result`."""

    result: Result
    place: int
    narrowing: Narrowing

    @staticmethod
    def of(result: Result, look: Look) -> "Shown":
        place = shown_place(result.spec, look.pattern, look.target)
        return Shown(result, place, narrowing_within(result.spec.by_pattern[place], look))

    @property
    def own(self) -> Result:
        """In all its states."""
        return self.result.patterns[self.place]

    @property
    def pattern(self) -> int:
        """The place of the stated pattern."""
        return self.place // beams_each(self.result.spec)

    @cached_property
    def of_every_component(self) -> Result:
        return narrowed_result(self.own, self.narrowing.frequency_hz, self.narrowing.target)

    @cached_property
    def in_state(self) -> Result:
        component = self.narrowing.component
        return self.of_every_component if component is None else of_component(self.of_every_component, component)

    @property
    def unjudged(self) -> Result:
        """Enough for its levels. The findings are still those of all its states."""
        return replace(self.own, spec=Narrowed.of(self.own.spec, self.narrowing))


def beams_each(spec: Spec) -> int:
    """How many sets of weights each stated pattern has."""
    return len(spec.table_targets) if spec.all_patterns and spec.table else 1


def shown_place(spec: Spec, pattern: int, target: Target | None = None) -> int:
    """Among all sets of weights: the stated pattern at this place, or the last, at the entry nearest to `target`."""
    each = beams_each(spec)
    start = each * min(pattern, len(spec.by_pattern) // each - 1)
    return start + (int(_distances(spec, start // each, target).argmin()) if each > 1 else 0)


def _distances(spec: Spec, pattern: int, target: Target | None) -> Floats:
    """Of each entry of a table from the target, or else from broadside or the stated focus."""
    entries, beam = np.array(spec.table_targets), spec.patterns[pattern].beam if spec.patterns else spec.beam
    if target is None or len(target) != entries.shape[1]:
        target = (0.0, 0.0) if beam is None or beam.focus is None else tuple(beam.focus)
    offsets = entries - target if len(target) == 3 else direction(*entries.T) - direction(*target)
    return np.asarray(np.linalg.norm(offsets, axis=1))


def components_in(spec: Spec) -> list[str]:
    """Of one pattern."""
    return components_of(virtual_spec(spec))


def narrowing_within(spec: Spec, look: Look) -> Narrowing:
    """Of one pattern, without what it does not have."""
    components = components_in(spec)
    component = look.component if len(components) > 1 and look.component in components else None
    return Narrowing(_frequency_within(spec, look.frequency_hz), _target_within(spec, look.target), component)


def _frequency_within(spec: Spec, hertz: float | None) -> float | None:
    if hertz is None or spec.band_hz is None:
        return None
    nearest_hz = min(max(hertz, spec.band_hz[0]), spec.band_hz[1])
    return nearest_hz if abs(nearest_hz - hertz) <= _SLACK * nearest_hz else None


def _target_within(spec: Spec, target: Target | None) -> Target | None:
    states, wanted = spec.states, Narrowing(target=target)
    if states.scans and wanted.beam is not None:
        return target if np.allclose(states.nearest(wanted.beam[:2]), wanted.beam, rtol=0, atol=_SLACK) else None
    if states.foci is not None and wanted.focus_wl is not None:
        nearest_wl = wanted.focus_wl.clip(*states.focus_box.T)
        return tuple(nearest_wl.tolist()) if np.allclose(nearest_wl, wanted.focus_wl, rtol=0, atol=_SLACK) else None
    return None
