"""A given array whose elements are fed in groups, with one taper for each group.

An element in no group is held: at its given weight under changes, and else it is left out.
"""

from collections.abc import Hashable, Sequence
from dataclasses import replace

import numpy as np

from sparsebeam.formulation.elements import Elements
from sparsebeam.formulation.excitation import Excitation
from sparsebeam.formulation.unknowns.arrangement import HELD, Arrangement, Frame, unit_means, unit_sums
from sparsebeam.formulation.unknowns.places import Places, Wiring
from sparsebeam.formulation.unknowns.site_weights import SiteWeights
from sparsebeam.model.basics.numeric import Complexes, Floats, Indices
from sparsebeam.model.basics.thresholds import WEIGHT_TOLERANCE
from sparsebeam.model.statement import Statement


class Groups(Places):
    """The members are the sites on the board. `held` (sets, members) are their tapers where they are in no group.

    Weights are tapers · `basis`. That steers each element, unless its group has one weight as fed.
    """

    def __init__(self, spec: Statement, by_pattern: Sequence[Statement]) -> None:
        super().__init__(spec, by_pattern)
        self.sites = np.flatnonzero(~spec.blocked)
        self.positions_wl, self.works = np.asarray(spec.array.sites)[self.sites], ~spec.array.dead[self.sites]
        self.basis = self._steering(self.positions_wl, self.frame)
        self.held = np.zeros(self.basis.shape, complex)
        if spec.modifies:
            self._given_sets = sets = self._given(self.frame).sets
            tapers = (
                (sets / self.basis).reshape(self.ports, len(by_pattern), -1).swapaxes(0, 1).reshape(len(by_pattern), -1)
            )
            largest = np.take_along_axis(tapers, abs(tapers).argmax(1)[:, None], 1)
            self.basis *= 1 if self.taps else np.tile(largest, (self.ports, 1))  # the scale of filters counts
            self.held = sets / self.basis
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
        sites_differ = any(len(own.in_beam) > self.ports for own in self.turnings if own.in_beam is not None)
        if sites_differ or self.has_chain:
            frame = replace(frame, is_cophased=not (is_as_fed or self.spec.array.rotations or self.taps))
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

    def grouped(
        self, frame: Frame, labels: Indices, member_tapers: Complexes, member_rolls: Floats | None = None
    ) -> Arrangement:
        """With the taper of the frame's kind that is nearest the mean of each group's (members, sets).

        Where a design turns them, a group has the roll of one of its members.
        """
        count, counted = labels.max() + 1, self.works + 1e-9
        means = unit_sums(labels, member_tapers * counted[:, None], count).T / unit_sums(labels, counted, count)
        amplitudes = abs(means) if self.spec.modifies else np.ones(means.shape)
        tapers = [kind.nearest(*own) for kind, *own in zip(frame.excitations, means, amplitudes, strict=True)]
        side = Arrangement.unfed(frame, unit_means(labels, self.positions_wl, count), False).fed(np.array(tapers))
        counts_members = self.spec.modifies or self.spec.goal == "fewest-elements"
        members = np.bincount(labels[(labels != HELD) & (self.works | (not self.spec.modifies))], minlength=count)
        if side.rolls is not None and member_rolls is not None:
            side.rolls[labels[labels != HELD]] = member_rolls[labels != HELD]
        return replace(side, sizes=members if counts_members else side.sizes, labels=labels)

    def regrouped(self, side: Arrangement, labels: Indices) -> Arrangement:
        return self.grouped(side.frame, labels, self.member_tapers(side), self.member_rolls(side))

    def member_rolls(self, side: Arrangement) -> Floats | None:
        return None if side.rolls is None else np.append(side.rolls, side.frame.first_roll or 0.0)[self.owners(side)]

    def member_tapers(self, side: Arrangement) -> Complexes:
        """(members, patterns). One that has failed has that of its group."""
        labels = self.owners(side)
        return np.where(labels == HELD, self.held, np.c_[side.tapers, np.zeros(len(self.held))][:, labels]).T

    def _elements(self, side: Arrangement, own_set: int) -> Elements:
        labels, groups = self.owners(side), None
        own = np.append(side.amplitudes[own_set] * np.exp(1j * side.phases[own_set]), 0)
        tapers = np.where(labels == HELD, self.held[own_set], own[labels] * self.works)
        if self.by_set[own_set].steers_groups:
            groups = self.given_labels if self.spec.modifies else labels - HELD
        positions, carrier = self.ratios[own_set] * self.positions_wl, np.array(side.frame.carriers[own_set])
        return Elements(positions, tapers, carrier, self.sites, False, groups)

    def _wiring(self, side: Arrangement, own_set: int) -> Wiring:
        labels, groups = self.owners(side), self._elements(side, own_set).groups
        tapers = np.where(labels == HELD, self.held[own_set], self.works)
        return Wiring(labels, tapers, self.positions_wl, np.zeros((len(self), 3, 3)), self.sites, groups)

    def shape_of(self, side: Arrangement) -> Hashable:
        return self.owners(side).tobytes()

    def owners(self, side: Arrangement) -> Indices:
        assert side.labels is not None
        return side.labels

    def _site_weights(self, side: Arrangement) -> SiteWeights:
        labels, sets = self.owners(side), self.member_tapers(side).T * self.works * self.basis
        if self.spec.modifies:
            sets = np.where(labels == HELD, self._given_sets, sets)
            return SiteWeights(self.positions_wl, sets, self.sites, self.spec.array.given_subarrays)
        kept, rolls = labels != HELD, self.member_rolls(side)
        return SiteWeights(
            self.positions_wl[kept],
            sets[:, kept],
            self.sites[kept],
            labels[kept],
            None if rolls is None else rolls[kept],
        )

    def _arrangement_of(self, own: SiteWeights, frame: Frame) -> Arrangement:
        members = np.searchsorted(self.sites, np.asarray(own.sites))
        labels, sets = np.full(len(self), HELD), np.zeros(self.basis.shape, complex)
        sets[:, members], rolls = own.sets, np.zeros(len(self))
        rolls[members] = 0 if own.rolls_rad is None else own.rolls_rad
        tapers = sets / self.basis
        if self.spec.modifies:
            changed = (abs(tapers - self.held) > WEIGHT_TOLERANCE).any(0)
            labels = self.labels_of(np.intersect1d(self.given_labels[changed], self.changeable))
        else:
            labels[members] = own.labels
        return self.grouped(frame, labels, tapers.T, rolls)

    def _turns_and_signs(self, side: Arrangement) -> tuple[Floats | None, Floats | float]:
        return None, 1.0 * self.works
