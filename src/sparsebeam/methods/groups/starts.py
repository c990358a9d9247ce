"""The tapers by which the first groups are formed."""

import numpy as np

from sparsebeam.methods.groups.fits import GroupFits
from sparsebeam.model.layout import steering
from sparsebeam.model.numeric import Complexes, box_middle

_PEDESTALS = (0.15, 0.7)  # the amplitude at the rim


def first_tapers(fits: GroupFits, rng: np.random.Generator) -> Complexes:
    """(members, patterns): a bell about the middle, with any steering that the tapers must carry."""
    pedestal, tapers = rng.uniform(*_PEDESTALS), []
    for part in fits.parts:
        positions_wl = part.members.positions_wl
        offsets = (positions_wl - box_middle(positions_wl)) / (np.ptp(positions_wl, axis=0) / 2 + 1e-9)
        taper = pedestal ** (offsets**2).sum(1) * steering(positions_wl, part.spec.aim - part.members.carrier)
        if part.spec.element.site_count and part.spec.beam is not None:  # each counts as far as it sees the beam
            taper = taper * part.spec.element.field(part.spec.aim[None])[0, part.members.sites].conj()
        tapers.append(taper / (abs(taper).max() + 1e-30))
    return np.array(tapers).T
