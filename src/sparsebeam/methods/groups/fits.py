"""The small search's fits, with a group in the place of each element."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from sparsebeam.formulation.excitation import Excitation, least_amplitude
from sparsebeam.formulation.samples import Samples
from sparsebeam.formulation.unknowns.arrangement import Arrangement, Frame
from sparsebeam.formulation.unknowns.clearance import NoClashes
from sparsebeam.formulation.unknowns.grouping import GroupField, Grouping, Members, group_sums
from sparsebeam.formulation.unknowns.shared import SharedArrangement
from sparsebeam.methods.local.fit import LocalFit, Strictness
from sparsebeam.methods.shared.fits import PatternFits, SharedFits, pattern_frame
from sparsebeam.model.layout import Layout
from sparsebeam.model.numeric import Complexes, Indices

_SUMS_PER_TERM = 8  # stored columns are this much quicker than sines


class GroupFit(LocalFit):
    field: GroupField

    def __init__(self, members: Members, samples: Samples, frame: Frame, strictness: Strictness, level: float) -> None:
        super().__init__(members.spec, samples, frame, strictness, level)
        self.field = GroupField(members, self.field.rows, frame, self.field.dtype, self.field.peak_row)
        self.clearances, self.least_amplitude = NoClashes(members.spec), least_amplitude(members.spec)

    def _work_of(self, state: Arrangement) -> int:
        summed, self.field.summed = self.field.summed, 0
        return summed + len(self.field.rows) * len(state) // _SUMS_PER_TERM


class PatternGroupFits(PatternFits):
    @cached_property
    def members(self) -> Members:
        return Members(self.spec)

    def new_fit(self, samples: Samples, frame: Frame, strictness: Strictness, level: float) -> GroupFit:
        fit = GroupFit(self.members, samples, frame, strictness, level)
        fit.frequency_ratio = self.frequency_ratio
        return fit

    def fit_for(self, state: Arrangement) -> LocalFit:
        return self.fit(state.frame, self.spec.diameter_wl)

    def whole_layout(self, state: Arrangement) -> Layout:
        assert isinstance(state, Grouping)
        return self.members.layout(state)


class GroupFits(SharedFits):
    """Between arrangements and plain tables: each member's group, and its taper in each pattern."""

    parts_kind = PatternGroupFits
    parts: list[PatternGroupFits]  # type: ignore[assignment]

    def excitations(self, frame: Frame) -> list[Excitation]:
        """For each pattern. Real tapers will do only where they need not carry the steering."""
        kinds = []
        for part in self.parts:
            is_steered = (part.spec.aim - part.members.carrier)[list(self.spec.array.spread)].any()
            own = pattern_frame(self.spec, part.spec, frame).excitation
            kinds.append(Excitation.of(part.spec) if is_steered or self.spec.modifies else own)
        return kinds

    def labels(self, state: Arrangement) -> Indices:
        first = state.each[0]
        assert isinstance(first, Grouping)
        return first.labels

    def member_tapers(self, state: Arrangement) -> Complexes:
        """(members, patterns). One that has failed has that of its group."""
        labels = self.labels(state)
        own = [
            np.append(one.tapers, 0)[labels] + part.members.held * (labels < 0)
            for part, one in zip(self.parts, state.each, strict=True)
        ]
        return np.array(own).T

    def grouped(self, kinds: list[Excitation], labels: Indices, member_tapers: Complexes) -> Arrangement:
        """With the mean taper of each group's members."""
        count, counted = labels.max() + 1, self.parts[0].members.works + 1e-9
        tapers = (
            group_sums(labels, member_tapers * counted[:, None], count) / group_sums(labels, counted, count)[:, None]
        )
        own = zip(self.parts, kinds, tapers.T, strict=True)
        parts = [
            part.members.grouping(kind, labels, taper).scaled(1 / part.frequency_ratio) for part, kind, taper in own
        ]
        return SharedArrangement.of(parts)

    def regrouped(self, state: Arrangement, labels: Indices, member_tapers: Complexes | None = None) -> Arrangement:
        tapers = self.member_tapers(state) if member_tapers is None else member_tapers
        fresh = self.grouped([one.frame.excitation for one in state.each], labels, tapers)
        return SharedArrangement.of(
            [replace(new, gain=old.gain) for new, old in zip(fresh.each, state.each, strict=True)]
        )
