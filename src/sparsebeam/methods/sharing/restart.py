"""From a finished layout back to the small search's unknowns, with the fits that suit them."""

import numpy as np

from sparsebeam.formulation.excitation import Excitation
from sparsebeam.formulation.unknowns.arrangement import Arrangement, Frame, arrangement_of
from sparsebeam.formulation.unknowns.grouping import HELD
from sparsebeam.formulation.unknowns.shared import SharedArrangement
from sparsebeam.methods.groups.fits import GroupFits
from sparsebeam.methods.local.fits import JobFits
from sparsebeam.methods.run import Clock
from sparsebeam.methods.shared.fits import SharedFits
from sparsebeam.model.layout import Layout
from sparsebeam.model.numeric import Indices
from sparsebeam.model.several import each_pattern
from sparsebeam.model.spec import Spec


def restart_from(spec: Spec, layout: Layout, clock: Clock, as_fed: bool = False) -> tuple[JobFits, Arrangement]:
    """With `as_fed`, the tapers of single elements are their weights, steering and all."""
    if spec.has_subarrays:
        return (fits := GroupFits(spec, clock)), grouping_of(fits, layout, np.asarray(layout.subarrays))
    states = [
        arrangement_of(own, its, Frame(Excitation.of(own)) if as_fed else None).scaled(1 / ratio)
        for (own, its), ratio in zip(each_pattern(spec, layout), spec.frequency_ratios, strict=True)
    ]
    if spec.patterns:
        return SharedFits(spec, clock), SharedArrangement.of(states)
    return JobFits(spec, clock), states[0]


def grouping_of(fits: GroupFits, layout: Layout, groups: Indices) -> Arrangement:
    spec, count = fits.spec, len(fits.parts[0].members)
    members = np.searchsorted(fits.parts[0].members.sites, spec.site_indices(layout.positions_wl))
    labels, weights = np.full(count, HELD), np.zeros((count, len(fits.parts)), complex)
    labels[members], weights[members] = groups, layout.weight_sets.T
    tapers = weights / np.array([part.members.basis for part in fits.parts]).T
    return fits.grouped([Excitation.of(spec)] * len(fits.parts), labels, tapers)
