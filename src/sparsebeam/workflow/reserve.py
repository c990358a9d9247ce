"""Margins: the stricter specification that leaves room for rounding and for random errors."""

from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np

from sparsebeam.analysis.verifier import verify
from sparsebeam.model.errors import InputError
from sparsebeam.model.layout import Layout
from sparsebeam.model.region import Interferer, Mask
from sparsebeam.model.spec import Spec
from sparsebeam.model.thresholds import LOWEST_LEVEL_DB

Entry = TypeVar("Entry", bound=Mask | Interferer)


@dataclass(frozen=True)
class Reserve:
    """dB to keep under ceilings that have no floor, and inside regions that have one."""

    sidelobe_db: float = 0.0
    ripple_db: float = 0.0

    def __add__(self, other: "Reserve") -> "Reserve":
        return Reserve(self.sidelobe_db + other.sidelobe_db, self.ripple_db + other.ripple_db)


def asked_reserve(spec: Spec) -> Reserve:
    if spec.tolerance is None:
        return Reserve()
    reserve = Reserve(spec.tolerance.margin_db, spec.tolerance.ripple_margin_db)
    if reserve.ripple_db > ripple_room_db(spec):
        raise InputError(
            f"tolerance.ripple_margin_db = {reserve.ripple_db:g} leaves no room between a floor and its ceiling; "
            f"give less than {ripple_room_db(spec):.3g}, or widen the band"
        )
    return reserve


def ripple_room_db(spec: Spec) -> float:
    """The largest ripple reserve that leaves every band open."""
    rooms, top = [np.inf], (spec.beam and spec.beam.max_squint_db) or 0.0
    for mask in spec.masks:
        if mask.min_db is not None:
            ceiling = np.asarray(top if mask.max_db is None else mask.max_db, float)
            rooms.append(np.min((np.minimum(ceiling, top) - mask.min_db) / np.where(ceiling < 0, 2, 1)))
    return float(min(rooms))


def tightened(spec: Spec, reserve: Reserve) -> Spec:
    """A ceiling at 0 dB stays where it is, since the peak is there by definition."""
    if reserve == Reserve():
        return spec

    def tighten(entry: Entry) -> Entry:
        floor, levels = getattr(entry, "min_db", None), {}
        if floor is not None:
            levels["min_db"] = np.add(floor, reserve.ripple_db).tolist()
        if entry.max_db is not None and not isinstance(entry.max_db, str):
            ceiling = np.asarray(entry.max_db)
            lowered = ceiling - (reserve.sidelobe_db if floor is None else reserve.ripple_db) * (ceiling < 0)
            levels["max_db"] = np.maximum(lowered, LOWEST_LEVEL_DB).tolist()
        return replace(entry, **levels)

    return replace(
        spec,
        masks=[tighten(mask) for mask in spec.masks],
        nulls=[tighten(null) for null in spec.nulls],
        interferers=[tighten(source) for source in spec.interferers],
    )


def without_steps(spec: Spec) -> Spec:
    """With ideal shifters and attenuators, of the same range."""
    array = spec.array
    if not (array.phase_bits or array.amplitude_bits):
        return spec
    range_db = array.max_dynamic_range_db
    if array.amplitude_bits and not spec.modifies:
        reach_db = (2**array.amplitude_bits - 1) * array.amplitude_step_db
        range_db = reach_db if range_db is None else min(range_db, reach_db)
    return replace(spec, array=replace(array, phase_bits=None, amplitude_bits=None, max_dynamic_range_db=range_db))


def reserve_faults(spec: Spec, layout: Layout) -> list[str]:
    """A line if the layout meets the mask but not the margin asked for."""
    strict = tightened(spec, asked_reserve(spec))
    if strict is spec:
        return []
    return [f"with the margin asked for, {fault}" for fault in verify(strict, layout).faults[:1]]
