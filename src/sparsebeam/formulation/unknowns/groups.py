"""A given array whose elements are fed in groups, with one taper for each group.

An element in no group is held: at its given weight under changes, and else it is left out.
"""

from collections.abc import Hashable, Sequence
from dataclasses import replace

import numpy as np

from sparsebeam.formulation.excitation import Excitation
from sparsebeam.formulation.requirement import Elements
from sparsebeam.formulation.unknowns.arrangement import HELD, Arrangement, Frame, unit_means, unit_sums
from sparsebeam.formulation.unknowns.places import Places, Wiring
from sparsebeam.model.arrays.layout import Layout
from sparsebeam.model.basics.numeric import Complexes, Floats, Indices
from sparsebeam.model.basics.thresholds import WEIGHT_TOLERANCE
from sparsebeam.model.statement import Statement


class Groups(Places):
    """The members are the sites on the board. `held` (patterns, members) are their tapers where they are in no group.

    Weights are tapers · `basis`. That steers each element, unless its group has one weight as fed.
    """

    def __init__(self, spec: Statement, by_pattern: Sequence[Statement]) -> None:
        super().__init__(spec, by_pattern)
        self.sites = np.flatnonzero(~spec.blocked)
        self.positions_wl, self.works = np.asarray(spec.array.sites)[self.sites], ~spec.array.dead[self.sites]
        self.basis = self._steering(self.positions_wl, self.frame)
        self.held = np.zeros(self.basis.shape, complex)
        if spec.modifies:
            self._given = np.array([own.given.weights for own in by_pattern if own.given is not None])
            self.basis *= np.take_along_axis(self._given / self.basis, abs(self._given).argmax(1)[:, None], 1)
            self.held = self._given / self.basis
        given = spec.array.given_subarrays
        self.given_labels: Indices = np.unique(self.sites if given is None else given[self.sites], return_inverse=True)[
            1
        ]

    def __len__(self) -> int:
        return len(self.sites)

    @property
    def frame(self) -> Frame:
        frame = super().frame
        is_as_fed = self.spec.shares_weights and Excitation.of(self.spec).phased
        return replace(frame, carriers=((0.0, 0.0, 0.0),) * len(self.ratios)) if is_as_fed else frame

    @property
    def steering_reach(self) -> float:
        """The longest wave vector by which a state steers a group as a whole."""
        return self.spec.states.reach * self.spec.steers_groups

    @property
    def changeable(self) -> Indices:
        """The given groups that can change as a whole."""
        adjustable = np.isin(self.sites, self.spec.adjustable)
        return np.setdiff1d(self.given_labels[adjustable], self.given_labels[~adjustable & self.works])

    def labels_of(self, chosen: Indices) -> Indices:
        """With only these of the given groups, in this order."""
        numbers = np.full(self.given_labels.max() + 1, HELD)
        numbers[chosen] = np.arange(len(chosen))
        return numbers[self.given_labels]

    def grouped(self, frame: Frame, labels: Indices, member_tapers: Complexes) -> Arrangement:
        """With the taper of the frame's kind that is nearest the mean of each group's (members, patterns)."""
        count, counted = labels.max() + 1, self.works + 1e-9
        means = unit_sums(labels, member_tapers * counted[:, None], count).T / unit_sums(labels, counted, count)
        amplitudes = abs(means) if self.spec.modifies else np.ones(means.shape)
        tapers = [kind.nearest(*own) for kind, *own in zip(frame.excitations, means, amplitudes, strict=True)]
        side = Arrangement.unfed(frame, unit_means(labels, self.positions_wl, count), False).fed(np.array(tapers))
        counts_members = self.spec.modifies or self.spec.goal == "fewest-elements"
        members = np.bincount(labels[(labels != HELD) & (self.works | (not self.spec.modifies))], minlength=count)
        return replace(side, sizes=members if counts_members else side.sizes, labels=labels)

    def regrouped(self, side: Arrangement, labels: Indices) -> Arrangement:
        return self.grouped(side.frame, labels, self.member_tapers(side))

    def member_tapers(self, side: Arrangement) -> Complexes:
        """(members, patterns). One that has failed has that of its group."""
        labels = self.owners(side)
        return np.where(labels == HELD, self.held, np.c_[side.tapers, np.zeros(len(self.held))][:, labels]).T

    def elements(self, side: Arrangement, pattern: int) -> Elements:
        labels, groups = self.owners(side), None
        own = np.append(side.amplitudes[pattern] * np.exp(1j * side.phases[pattern]), 0)
        tapers = np.where(labels == HELD, self.held[pattern], own[labels] * self.works)
        if self.by_pattern[pattern].steers_groups:
            groups = self.given_labels if self.spec.modifies else labels - HELD
        positions, carrier = self.ratios[pattern] * self.positions_wl, np.array(side.frame.carriers[pattern])
        return Elements(positions, tapers, carrier, self.sites, False, groups)

    def wiring(self, side: Arrangement, pattern: int) -> Wiring:
        labels, groups = self.owners(side), self.elements(side, pattern).groups
        tapers = np.where(labels == HELD, self.held[pattern], self.works)
        return Wiring(labels, tapers, self.positions_wl, np.zeros((len(self), 3, 3)), self.sites, groups)

    def shape_of(self, side: Arrangement) -> Hashable:
        return self.owners(side).tobytes()

    def owners(self, side: Arrangement) -> Indices:
        assert side.labels is not None
        return side.labels

    def layout(self, side: Arrangement) -> Layout:
        labels, sets = self.owners(side), self.member_tapers(side).T * self.works * self.basis
        if self.spec.modifies:
            sets = np.where(labels == HELD, self._given, sets)
            return Layout.of_sets(self.positions_wl, sets, self.spec.array.given_subarrays)
        return Layout.of_sets(self.positions_wl[labels != HELD], sets[:, labels != HELD], labels[labels != HELD])

    def arrangement_of(self, layout: Layout, frame: Frame) -> Arrangement:
        members = np.searchsorted(self.sites, self.spec.site_indices(layout.positions_wl))
        labels, sets = np.full(len(self), HELD), np.zeros(self.basis.shape, complex)
        sets[:, members] = layout.weight_sets
        tapers = sets / self.basis
        if self.spec.modifies:
            changed = (abs(tapers - self.held) > WEIGHT_TOLERANCE).any(0)
            labels = self.labels_of(np.intersect1d(self.given_labels[changed], self.changeable))
        else:
            labels[members] = layout.subarrays
        return self.grouped(frame, labels, tapers.T)

    def _turns_and_signs(self, side: Arrangement) -> tuple[Floats | None, Floats | float]:
        return None, 1.0 * self.works
