"""The gain of a layout, and of equal weights on the same sites to hold it against."""

from typing import NamedTuple

import numpy as np

from sparsebeam.analysis.directivity import mean_power
from sparsebeam.model.layout import Layout, steering
from sparsebeam.model.numeric import Floats, to_db
from sparsebeam.model.spec import Spec
from sparsebeam.model.tabulated import table_of


class Gain(NamedTuple):
    """|F|² over its mean on the sphere, NaN where that is not known; and over Σ|w|², the gain against white noise."""

    directivity_dbi: float
    snr_gain_db: float


def gain_of(spec: Spec, layout: Layout, beam_level: float) -> Gain:
    """The gain where |F| is `beam_level`. Against noise, the element's own peak counts as 1."""
    power, table = mean_power(spec, layout), table_of(spec.element)
    element_peak = 1.0 if table is None else abs(table.values).max()
    return Gain(
        float(to_db(beam_level) - to_db(power) / 2) if power > 0 else np.nan,
        float(to_db(beam_level / element_peak / np.linalg.norm(layout.weights))),
    )


def with_equal_weights(spec: Spec, layout: Layout, towards: Floats) -> Layout:
    """The same elements at amplitude 1, adding in phase in a direction."""
    weights = steering(layout.positions_wl, towards)
    if spec.element.site_count:
        own = spec.element.field(towards[None])[0, spec.site_indices(layout.positions_wl)]
        weights = weights * np.exp(-1j * np.angle(own))
    return Layout(layout.positions_wl, weights)
