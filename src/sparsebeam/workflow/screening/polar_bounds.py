"""Axial ratios that no weights can give, since all the elements have one polarisation."""

import numpy as np

from sparsebeam.field.covering import cover
from sparsebeam.model.arrays.radiating import isolated_element
from sparsebeam.model.basics.numeric import NO_FIELD, to_db
from sparsebeam.model.basics.thresholds import LEVEL_TOLERANCE_DB
from sparsebeam.model.elements.element import polarisations
from sparsebeam.model.elements.jones import axial_ratio_db_of
from sparsebeam.model.spec import Spec
from sparsebeam.workflow.screening.impossible import ImpossibleError

_STEP = 0.1
_NO_SENSE_DB = 100.0


def fixed_axial_ratio(spec: Spec) -> ImpossibleError | None:
    """For one side in one pattern."""
    element = isolated_element(spec.array, spec.polarisation)
    for limit in () if element.site_count or spec.element_turns else spec.polar_limits:
        if limit.component != "axial" or limit.patch.is_near:  # each element sees a point from another side
            continue
        points = cover(spec, limit, _STEP)
        co, cross = (abs(part.field_at(points.direction, points.ratio)) for part in polarisations(element))
        shares = (cross / np.maximum(co, NO_FIELD))[np.hypot(co, cross) > NO_FIELD]
        own_db, wanted_db = axial_ratio_db_of(np.array([to_db(shares.max(initial=0)), limit.levels_db[0]]))
        if own_db > wanted_db + 2 * LEVEL_TOLERANCE_DB:
            own = f"reaches {own_db:.2f} dB there" if own_db < _NO_SENSE_DB else "is not of that hand there"
            return ImpossibleError(
                f"{limit.name}: max_axial_ratio_db = {wanted_db:.4g} cannot be met by elements that are all alike, as "
                f"the element ({element.name}) {own}; let array.rotations turn them, or give them ports = 2",
                key=(spec.table_name, "rotations"),
            )
    return None
