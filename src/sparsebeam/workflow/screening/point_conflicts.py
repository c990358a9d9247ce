"""Limits on points that contradict the focus or each other. One that is reported is certain."""

import numpy as np

from sparsebeam.model.basics.numeric import Floats
from sparsebeam.model.basics.thresholds import LEVEL_TOLERANCE_DB
from sparsebeam.model.demands.patch import Limit
from sparsebeam.model.key_paths import level_key, region_key
from sparsebeam.model.rules.reach import Reach, first_at, first_at_foci
from sparsebeam.model.spec import Spec
from sparsebeam.workflow.screening.impossible import ImpossibleError

_MOST_REGIONS = 40  # of each sense, that are held against each other
_PROBES = 200


def conflict_at_points(spec: Spec) -> ImpossibleError | None:
    """One, if any is found."""
    limits = [limit for limit in spec.near_limits if limit.component == "co"]
    for limit in (one for one in limits if not one.absolute):
        levels_db = limit.level_db(first_at_foci(spec, limit))
        if limit.sense == "min" and (levels_db > LEVEL_TOLERANCE_DB).any():
            return ImpossibleError(
                f"{_named(limit)} contains the focus, which is 0 dB; lower its floor", key=level_key(spec, limit)
            )
        if limit.sense != "min" and ((levels_db < -LEVEL_TOLERANCE_DB) | (limit.sense == "minimize")).any():
            scan = ", wherever the [scan] takes that" * (spec.states.foci is not None)
            return ImpossibleError(
                f"{_named(limit)} contains the focus, which is 0 dB; start the region outside the spot{scan}",
                key=region_key(spec, limit.region),
            )
    steady = [one for one in limits if spec.states.holds_aim and not one.region.scales]
    floors, ceilings = ([one for one in steady if one.sense == sense][:_MOST_REGIONS] for sense in ("min", "max"))
    probes_wl = {limit: Reach(limit.name, limit.patch).spread_wl(_PROBES) for limit in floors + ceilings * bool(floors)}
    for floor in floors:
        for ceiling in (one for one in ceilings if (one.absolute, one.states) == (floor.absolute, floor.states)):
            points_wl = np.r_[probes_wl[floor], probes_wl[ceiling]]
            if (_levels_db(floor, points_wl) > _levels_db(ceiling, points_wl) + 2 * LEVEL_TOLERANCE_DB).any():
                return ImpossibleError(
                    f"the floor of {_named(floor)} overlaps the lower ceiling of {_named(ceiling)}; "
                    "leave a transition between them",
                    key=region_key(spec, ceiling.region),
                )
    return None


def _levels_db(limit: Limit, points_wl: Floats) -> Floats:
    """Under the stated beam or focus; NaN outside the region."""
    first = first_at(limit.patch, points_wl)
    return np.where(np.isnan(first), np.nan, limit.level_db(np.nan_to_num(first)))


def _named(limit: Limit) -> str:
    return f"{limit.name} ({limit.region})"
