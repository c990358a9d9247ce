"""The arrays that a path's limits must hold for: the whole one, and under `any_failed` each that lacks one element."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from sparsebeam.analysis.gain import beam_level
from sparsebeam.analysis.proof.bounds import Bounds
from sparsebeam.analysis.proof.deadline import is_late
from sparsebeam.analysis.proof.field_bounds import FieldBounds, bounds_of
from sparsebeam.analysis.proof.polar_bounds import limit_bounds
from sparsebeam.analysis.proof.worst_failure import WorstFailure
from sparsebeam.field.state import NOMINAL
from sparsebeam.model.arrays.layout import Layout
from sparsebeam.model.basics.numeric import Floats
from sparsebeam.model.demands.patch import Limit
from sparsebeam.model.failures import after, failures_of
from sparsebeam.model.result import Finding
from sparsebeam.model.spec import Spec

_NO_LEVEL = 1e-30
_FEW_FAILURES = 16  # up to which a proof for each is quicker, where every term and 0 dB vary with the state
_SAME_DB, _NO_BOUND_DB = 1e-9, 600.0


class Case(NamedTuple):
    """A field to prove, and the least and the most that its 0 dB can be."""

    bounds: Bounds
    least: float
    most: float
    dead_element: str | None = None

    def named_in(self, finding: Finding) -> Finding:
        return finding if self.dead_element is None else replace(finding, dead_element=self.dead_element)


class Cases:
    """`peak_of` brackets the peak of a field, which is 0 dB without a beam. It is that of the `wide` path, if any."""

    def __init__(
        self,
        spec: Spec,
        layout: Layout,
        peak_of: Callable[[Spec, Bounds], tuple[float, float]],
        may_fail: bool = True,
        wide: Spec | None = None,
    ) -> None:
        self.spec, self.layout, self._peak_of, self._wide = spec, layout, peak_of, wide
        self.failures, self.whole = failures_of(spec, layout) if may_fail else [], self._case(layout)

    def of_limit(self, limit: Limit) -> Iterator[Case]:
        """One for all failures where the field is one sum over the elements, and else one for each."""
        if self.failures and not limit.absolute and (joint := self._joint(limit)) is not None:
            return iter([joint])
        return (one._replace(bounds=limit_bounds(self.spec, one.bounds, limit)) for one in self.each)

    def of_view(self) -> Sequence[Case]:
        """For the ceiling over the view."""
        joint = self._joint(None) if self.failures else None
        return self.each if joint is None else [joint]

    def worst_findings(self, check: Callable[[Spec, Layout], Iterable[Finding]]) -> list[Finding]:
        """Of a check that judges one array at a time."""
        findings = list(check(self.spec, self.layout))
        for label, layout in self.layouts if findings else ():
            if is_late():
                return [replace(one, holds=False, proved_db=_worse_way(one) * _NO_BOUND_DB) for one in findings]
            others = (replace(one, dead_element=label) for one in check(self.spec, layout))
            findings = [_worse(*pair) for pair in zip(findings, others, strict=True)]
        return findings

    @cached_property
    def layouts(self) -> list[tuple[str, Layout]]:
        return [(one.label, after(one, self.spec, self.layout)) for one in self.failures]

    @cached_property
    def each(self) -> list[Case]:
        return [self.whole, *(self._case(layout, label) for label, layout in self.layouts)]

    def _case(self, layout: Layout, label: str | None = None) -> Case:
        bounds = bounds_of(self.spec, layout)
        if self.spec.beam is None:
            peaked = (self.spec, bounds) if self._wide is None else (self._wide, bounds_of(self._wide, layout))
            return Case(bounds, *self._peak_of(*peaked), label)
        level = max(beam_level(self.spec, layout, NOMINAL), _NO_LEVEL)
        return Case(bounds, level, level, label)

    def _joint(self, limit: Limit | None) -> Case | None:
        spec, whole = self.spec, self.whole
        bounds = whole.bounds
        if isinstance(bounds, FieldBounds) and bounds.group:
            bounds = FieldBounds(spec, self.layout, factors_groups=False)
        is_steady = spec.beam is None or spec.states == spec.states.nominal or _has_one_beam_sum(spec, bounds)
        bounds = bounds if limit is None else limit_bounds(spec, bounds, limit)
        if not bounds.has_terms or not (is_steady or (bounds.zero_db and bounds.zero_db.has_terms)):
            return None
        if not is_steady and bounds.term_sizes is None and len(self.failures) <= _FEW_FAILURES:
            return None
        least, most = self._references.T if is_steady else np.array([[whole.least], [whole.most]])
        joint = WorstFailure(bounds, self.failures, whole.least / least if is_steady else None)
        return Case(joint, whole.least, whole.least * float((most / least).max()))

    @cached_property
    def _references(self) -> Floats:
        """(1 + failures, 2)"""
        if self.spec.beam is None:
            return np.array([(one.least, one.most) for one in self.each])
        levels = [self.whole.least, *(beam_level(self.spec, layout, NOMINAL) for _, layout in self.layouts)]
        return np.maximum(np.c_[levels, levels], _NO_LEVEL * max(self.whole.least, 1))


def _has_one_beam_sum(spec: Spec, bounds: Bounds) -> bool:
    """Whether each term adds the same to the beam in every state, but for a pattern that all share."""
    is_plain = bounds.has_fixed_weights and bounds.shape is not None and not bounds.inner_axes
    return is_plain and (spec.band_hz is None or spec.states.delayed)


def _worse_way(finding: Finding) -> int:
    return -1 if finding.kind == "gain" else 1


def _worse(first: Finding, second: Finding) -> Finding:
    """With the looser bound of the two. Of equals, the first."""
    sign = _worse_way(first)
    worst = second if sign * (second.level_db - first.level_db) > _SAME_DB else first
    proved_db = sign * max(sign * first.proved_db, sign * second.proved_db)
    return replace(worst, holds=first.holds and second.holds, proved_db=proved_db)
