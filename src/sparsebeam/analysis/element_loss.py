"""By how much an array's gain is below its directivity: the loss of its element, alike for every beam and frequency."""

from functools import lru_cache
from typing import Any

import numpy as np

from sparsebeam.analysis.directivity import bounded_powers
from sparsebeam.model.arrays.array import Array
from sparsebeam.model.arrays.layout import Layout
from sparsebeam.model.basics.errors import InputError, about
from sparsebeam.model.basics.numeric import from_db, to_db
from sparsebeam.model.elements.element import Element, Oriented
from sparsebeam.model.elements.gain import element_peak
from sparsebeam.model.elements.tabulated import Tabulated
from sparsebeam.model.rules.coverage import check_power_known
from sparsebeam.model.statement import Statement

_ROUNDED_DB = 0.05  # a gain that is quoted to one decimal may be this far above the directivity


@about("array", "element_gain_dbi")
def element_loss_db(array: Array) -> float:
    """0 unless `element_efficiency` or `element_gain_dbi` says otherwise."""
    if array.element_gain_dbi is None:
        return -10 * float(np.log10(array.element_efficiency or 1.0)) + 0.0
    check_power_known(array.pattern, "array.element_gain_dbi", "give array.element_efficiency")
    directivity_dbi = _directivity_dbi(array.pattern.tuned(None))
    if array.element_gain_dbi > directivity_dbi + _ROUNDED_DB:
        raise InputError(
            f"array.element_gain_dbi = {array.element_gain_dbi:g} is above the {directivity_dbi:.2f} dBi of "
            f"directivity that {array.pattern.name} has; lower it, or use a narrower pattern, such as cosine with a q"
        )
    return max(directivity_dbi - array.element_gain_dbi, 0.0)


def least_beam_dbi(spec: Statement) -> float | None:
    """The level in dBi that a floor on directivity gives the beam, if there is one."""
    floor_dbi = spec.beam.min_directivity_dbi if spec.beam else None
    return floor_dbi - element_loss_db(spec.array) if isinstance(floor_dbi, float) else None


def loss_keys(array: Array) -> dict[str, Any]:
    """The keys that give another element the same loss."""
    if array.element_gain_dbi is None:
        return {"element_efficiency": array.element_efficiency}
    return {"element_efficiency": float(from_db(-2 * element_loss_db(array))), "element_gain_dbi": None}


@lru_cache(maxsize=8)
def _directivity_dbi(element: Element) -> float:
    """At its peak. Of embedded patterns, that of the one with the highest."""
    if isinstance(element, Oriented):
        element = element.element
    if isinstance(element, Tabulated) and element.site_count:
        element = element.on_sites(abs(element.values).max((1, 2)).argmax(keepdims=True))
    origin = np.zeros((1, 3))
    alone = Statement(array=Array(positions=origin, element=element))
    power = bounded_powers(alone, Layout(origin, np.ones(1)), origin, 1.0)[0][0]
    return float(to_db(element_peak(element) / np.sqrt(power)))
