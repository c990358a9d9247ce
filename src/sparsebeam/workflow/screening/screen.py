"""Refuse, before any search and with the cause named, what no search could meet."""

import math

import numpy as np

from sparsebeam.analysis.gain import with_equal_weights
from sparsebeam.analysis.yields.confidence import too_few_trials, trials_to_show
from sparsebeam.field.chain import at_frequency
from sparsebeam.field.pattern import field
from sparsebeam.methods.sites import least_subarrays
from sparsebeam.model.basics.errors import InputError
from sparsebeam.model.basics.numeric import Complexes, Floats, direction, from_db
from sparsebeam.model.basics.thresholds import LEVEL_TOLERANCE_DB, MAX_ELEMENTS, MAX_TRIALS
from sparsebeam.model.demands.patch import Limit
from sparsebeam.model.demands.region import Interferer, Region
from sparsebeam.model.key_paths import region_key, table_key
from sparsebeam.model.several import for_each_pattern
from sparsebeam.model.spec import Spec
from sparsebeam.model.two_way import paths_of
from sparsebeam.workflow.screening.bounds import hopeless_count
from sparsebeam.workflow.screening.conflicts import ANGLE_REMINDER, LimitGrids, conflict
from sparsebeam.workflow.screening.covering import lack_of_cover
from sparsebeam.workflow.screening.failures import sole_element, too_deep_for_a_failure
from sparsebeam.workflow.screening.gain_bounds import unreachable_gain
from sparsebeam.workflow.screening.impossible import ImpossibleError
from sparsebeam.workflow.screening.point_conflicts import conflict_at_points
from sparsebeam.workflow.screening.polar_bounds import fixed_axial_ratio
from sparsebeam.workflow.screening.premises import check_premises
from sparsebeam.workflow.screening.room import capacity, lack_of_room
from sparsebeam.workflow.screening.surroundings import check_open_places

_HALF_POWER_DB = -3.0103
_NEAREST_NULLS = 8
_MOST_ENTRIES = 40_000  # of the matrix of nulls by weights


def screen(spec: Spec) -> None:
    """Refuse a specification that is certainly impossible. Passing promises nothing."""
    try:
        check_premises(spec)
        for_each_pattern(spec, check_open_places)
    except InputError as error:
        raise ImpossibleError(str(error), key=error.key) from None
    for find in (lack_of_room, _too_few_trials, _too_few_subarrays, lack_of_cover, sole_element):
        if refusal := find(spec):
            raise refusal
    for_each_pattern(spec, _screen_pattern)
    if refusal := hopeless_count(spec):
        raise refusal


def _screen_pattern(spec: Spec) -> None:
    for find in (
        _repeated_null,
        _dark_floor,
        conflict,
        conflict_at_points,
        _null_in_main_beam,
        _too_many_nulls,
        too_deep_for_a_failure,
        _lacking_gain,
        fixed_axial_ratio,
    ):
        for path in paths_of(spec):
            if (path.is_main_path or find in (_lacking_gain, fixed_axial_ratio)) and (refusal := find(path)):
                raise refusal


def _too_few_trials(spec: Spec) -> ImpossibleError | None:
    if spec.tolerance is None or (cause := too_few_trials(spec.tolerance)) is None:
        return None
    can_be_shown = trials_to_show(spec.tolerance.min_yield or 0) <= MAX_TRIALS
    return ImpossibleError(cause, key=("tolerance", "trials" if can_be_shown else "min_yield"))


def _too_few_subarrays(spec: Spec) -> ImpossibleError | None:
    for name, side in spec.sides.items():
        count, size = side.array.subarrays, side.array.max_subarray_size
        if isinstance(count, int) and spec.goal != "fewest-elements" and count < (least := least_subarrays(side)):
            bound = "" if size is None else f" of at most {size:,} elements"
            return ImpossibleError(
                f"{name}.subarrays = {count} is too few: these sites need {least:,} connected groups{bound}; raise it",
                key=(name, "subarrays"),
            )
    return None


def _lacking_gain(spec: Spec) -> ImpossibleError | None:
    if not (spec.gain_floors or spec.uses_dbi):
        return None
    array = spec.array
    most: float = spec.total_count or (math.inf if array.sites is None else spec.usable.sum())
    if spec.given is None:
        most = min(most, capacity(spec))
    return unreachable_gain(spec, min(most, MAX_ELEMENTS))


def _repeated_null(spec: Spec) -> ImpossibleError | None:
    places: list[tuple[str, Region | Interferer, object]] = [
        (one.name, one.region, (one.patch, one.sense, one.absolute, one.moves_with))
        for one in spec.all_limits
        if one.is_null
    ]
    places += [(f"interferer {n}", one, (one.angle, one.sigma)) for n, one in enumerate(spec.interferers, 1)]
    seen: dict[object, str] = {}
    for name, region, place in places:
        if seen.setdefault(place, name) != name:
            return ImpossibleError(
                f"{name} repeats {seen[place]} ({region}); keep one, with the lower max_db",
                key=region_key(spec, region),
            )
    return None


def _dark_floor(spec: Spec) -> ImpossibleError | None:
    floors = [limit for limit in spec.limits if limit.sense == "min"]
    if spec.scans or spec.element_varies or spec.element_turns or not floors:
        return None
    probed, directions, _ = LimitGrids.on(floors).flat(max(2, 200_000 // (spec.element.site_count or 100)))
    if probed and (dark := abs(spec.element.field(directions)).reshape(len(probed), -1).max(1) < 1e-15).any():
        floor = probed[dark.argmax()]
        return ImpossibleError(
            f"{floor.name} has a floor where the element ({spec.element.name}) radiates nothing; "
            f"narrow the region or use another element ({ANGLE_REMINDER})",
            key=region_key(spec, floor.region),
        )
    return None


def _null_in_main_beam(spec: Spec) -> ImpossibleError | None:
    """A null is in the main beam when the given pattern stays above half power all the way to it.

    So must that of equal weights: elements that are weak or off can narrow the beam once they are fed.
    Neither is the narrowest beam under a feed's taper or behind filters, and a focus has none.
    """
    if not spec.modifies or spec.given is None or spec.has_chain or not spec.states.holds_aim:
        return None
    targets: list[tuple[str, Region | Interferer, Floats]] = [
        (one.name, one.region, ends) for one, ends in _nearest_nulls(spec)
    ]
    for place, source in enumerate(spec.interferers[:_NEAREST_NULLS], 1):
        if isinstance(source.max_db, str) or source.max_db < 2 * _HALF_POWER_DB:
            targets.append((f"interferer {place}", source, direction(source.angle + source.sigma * np.r_[-1, 1])))
    layouts = [spec.given]
    if spec.goal == "fewest-weight-changes":
        layouts.append(with_equal_weights(spec, spec.given, spec.aim))
    for name, region, ends in targets:
        path = (spec.aim + np.linspace(0, 1, 33)[:, None, None] * (ends - spec.aim)).reshape(-1, 3)
        path /= np.maximum(np.linalg.norm(path, axis=1, keepdims=True), 1e-12)
        levels = (abs(field(spec, layout, path)) for layout in layouts)  # the path starts at the beam
        if spec.element.covers(path).all() and all((one > one[0] * from_db(_HALF_POWER_DB)).all() for one in levels):
            return ImpossibleError(
                f"{name} ({region}) is inside the main beam of the given array, within its half-power width; "
                "move it out, steer the beam away from it, or use a longer array",
                key=region_key(spec, region),
            )
    return None


def _nearest_nulls(spec: Spec) -> list[tuple[Limit, Floats]]:
    """The few deep nulls closest to the beam, each with its closest direction."""

    def distances(probes: LimitGrids) -> Floats:
        offsets = (probes.directions - spec.aim)[..., list(spec.array.spread)]
        return np.nan_to_num(np.linalg.norm(offsets, axis=2), nan=np.inf)

    nulls = [
        one
        for one in spec.steady_limits
        if one.is_null and not one.absolute and (one.sense == "minimize" or max(one.levels_db) < 2 * _HALF_POWER_DB)
    ]
    order = distances(LimitGrids.on(nulls, 3)).min(1).argsort()[:_NEAREST_NULLS]
    near = LimitGrids.on([nulls[row] for row in order], 33)
    closest = zip(near.limits, near.directions, distances(near), strict=True)
    return [(limit, grid[[gaps.argmin()]]) for limit, grid, gaps in closest if np.isfinite(gaps.min())]


def _too_many_nulls(spec: Spec) -> ImpossibleError | None:
    """n free weights form n nulls beside the beam. More can be shallow or alike, so least squares must prove it."""
    sites = spec.array.sites
    if (
        sites is None
        or len(spec.through) > 1
        or spec.beam is None
        or spec.goal == "fewest-moves"
        or spec.band_hz
        or spec.scans
        or spec.is_focused
        or spec.array.has_turns
    ):
        return None
    nulls = [one for one in spec.limits if one.is_null and one.sense == "max" and not one.absolute]
    free = spec.adjustable if spec.modifies else np.arange(len(sites))
    formable = min(len(free), len(sites) - 1)
    if len(nulls) <= formable or len(nulls) * len(sites) > _MOST_ENTRIES:
        return None
    _, directions, levels_db = LimitGrids.on(nulls, 1).flat()
    directions = np.r_[spec.aim[None], directions]
    columns = np.exp(2j * np.pi * directions @ sites.T) * spec.element.field(directions).reshape(len(directions), -1)
    if spec.given is not None and len(free) < len(sites):  # the fixed elements act as one
        fixed = np.setdiff1d(np.arange(len(sites)), free)
        columns = np.c_[columns[:, free], columns[:, fixed] @ at_frequency(spec, spec.given, 1.0).weights[fixed]]
    if not _proved_above_one(columns[0], columns[1:] / from_db(levels_db + LEVEL_TOLERANCE_DB)[:, None]):
        return None
    kind, remedy = ("adjustable elements", "adjust") if len(free) < len(sites) else ("elements", "use")
    return ImpossibleError(
        f"{len(nulls)} nulls are more than {len(free)} {kind} can form beside the beam, which is at most {formable}; "
        f"ask for fewer or shallower nulls, or {remedy} more elements",
        key=table_key(spec, nulls[-1].region),
    )


def _proved_above_one(beam: Complexes, rows: Complexes) -> bool:
    """Whether max|rows·w| > 1 for every w with beam·w = 1. Any weighted mean square bounds it from below (Lawson)."""
    pivot = abs(beam).argmax()
    target = rows[:, pivot] / beam[pivot]
    others = np.delete(rows - np.outer(target, beam), pivot, 1)
    shares = np.ones(len(rows))
    for _ in range(10):
        roots = np.sqrt(shares / shares.sum())
        residual = target - others @ np.linalg.lstsq(others * roots[:, None], target * roots, rcond=None)[0]
        if np.linalg.norm(residual * roots) > 1.01:
            return True
        shares = shares * abs(residual) + 1e-12
    return False
