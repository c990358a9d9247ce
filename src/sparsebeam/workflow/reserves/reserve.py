"""Margins: the stricter specification that leaves room for rounding and for random errors."""

from dataclasses import astuple, dataclass, replace
from typing import Any, TypeVar

import numpy as np

from sparsebeam.analysis.proof.fault_texts import fault_text
from sparsebeam.analysis.proof.verifier import allowed_squint_db, verify
from sparsebeam.model.arrays.array import Array
from sparsebeam.model.arrays.layout import Layout
from sparsebeam.model.basics.errors import InputError
from sparsebeam.model.basics.thresholds import HIGHEST_GAIN_DB, LEAST_AXIAL_RATIO_DB, LOWEST_LEVEL_DB
from sparsebeam.model.demands.conditions import Beam
from sparsebeam.model.demands.region import Interferer, Mask
from sparsebeam.model.elements.jones import axial_ratio_db_of, cross_db_of
from sparsebeam.model.rules.reach import first_at_foci
from sparsebeam.model.several import with_demands
from sparsebeam.model.spec import Spec

Entry = TypeVar("Entry", bound=Mask | Interferer)

_ROOM_SHARE = 0.85  # of a band, a squint or a loss of gain: the most that a search gives to its reserve


@dataclass(frozen=True)
class Reserve:
    """dB to keep under ceilings that have no floor, inside regions that have one, in gain, and under the squint."""

    sidelobe_db: float = 0.0
    ripple_db: float = 0.0
    gain_db: float = 0.0
    squint_db: float = 0.0

    def __add__(self, other: "Reserve") -> "Reserve":
        return Reserve(*(ours + theirs for ours, theirs in zip(astuple(self), astuple(other), strict=True)))


def asked_reserve(spec: Spec) -> Reserve:
    if spec.tolerance is None:
        return Reserve()
    reserve = Reserve(spec.tolerance.margin_db, spec.tolerance.ripple_margin_db)
    if reserve.ripple_db > ripple_room_db(spec):
        raise InputError(
            f"tolerance.ripple_margin_db = {reserve.ripple_db:g} leaves no room between a floor and its ceiling; "
            f"give less than {ripple_room_db(spec):.3g}, or widen the band",
            key=("tolerance", "ripple_margin_db"),
        )
    return reserve


def grown(spec: Spec, reserve: Reserve, more: Reserve) -> Reserve:
    """Their sum, as far as the specification has room for it."""
    larger = reserve + more
    ripple_db = max(min(larger.ripple_db, _ROOM_SHARE * ripple_room_db(spec)), reserve.ripple_db)
    rooms_db = [allowed_squint_db(own) for own in spec.by_pattern if own.has_ceiling]
    squint_db = min(larger.squint_db, _ROOM_SHARE * max(rooms_db, default=0.0))
    return replace(larger, ripple_db=ripple_db, squint_db=squint_db)


def ripple_room_db(spec: Spec) -> float:
    """The largest ripple reserve that leaves every band open."""
    if spec.all_patterns:
        return min(map(ripple_room_db, spec.by_pattern))
    rooms, squint_db = [np.inf], (spec.beam and spec.beam.max_squint_db) or 0.0
    for mask in spec.masks:
        if mask.min_db is not None:
            stays_from_db = _stays_from_db(spec, mask)
            top = squint_db if mask.is_co_polar and not stays_from_db else HIGHEST_GAIN_DB
            ceiling = np.asarray(top if mask.max_db is None else mask.max_db, float)
            rooms.append(np.min((np.minimum(ceiling, top) - mask.min_db) / np.where(ceiling < stays_from_db, 2, 1)))
        if mask.min_dbi is not None and mask.max_dbi is not None:
            rooms.append(np.min(np.subtract(mask.max_dbi, mask.min_dbi)) / 2)
    return float(min(rooms))


def _stays_from_db(spec: Spec, entry: Mask | Interferer) -> float:
    """The level from which a ceiling is not lowered: 0 dB, wherever the peak or the focus may lie under it."""
    if isinstance(entry, Interferer) or not entry.is_near:
        return 0.0 if spec.has_ceiling else np.inf
    holds_focus = any(len(first_at_foci(spec, limit)) for limit in spec.near_limits if limit.region is entry)
    return 0.0 if holds_focus else np.inf


def tightened(spec: Spec, reserve: Reserve) -> Spec:
    """Reflections are ceilings too, and so is the level of the wrong hand that an axial ratio allows."""
    if reserve == Reserve():
        return spec
    spec, arrays = with_demands(spec, [_tightened_pattern(own, reserve) for own in spec.by_pattern]), dict[str, Any]()
    for name, side in spec.sides.items():
        if limits_db := side.array.match_limits_db:
            keys: dict[str, Any] = {
                key: max(one - reserve.sidelobe_db, LOWEST_LEVEL_DB) for key, one in limits_db.items()
            }
            arrays[name] = replace(side.array, **keys)
    return replace(spec, **arrays) if arrays else spec


def _rounder(table: Beam | Mask | Interferer, reserve: Reserve) -> dict[str, Any]:
    if (ratio_db := getattr(table, "max_axial_ratio_db", None)) is None:
        return {}
    tighter_db = float(axial_ratio_db_of(cross_db_of(ratio_db) - reserve.sidelobe_db))
    return {"max_axial_ratio_db": max(tighter_db, LEAST_AXIAL_RATIO_DB)}


def _tightened_pattern(spec: Spec, reserve: Reserve) -> Spec:
    """A ceiling at 0 dB stays where it is, since the peak is there by definition. One in dBi has no such level."""

    def tighten(entry: Entry) -> Entry:
        under_db = reserve.ripple_db if isinstance(entry, Mask) and entry.has_floor else reserve.sidelobe_db
        levels = {}
        for key in ("min_db", "min_dbi"):
            if (floor := getattr(entry, key, None)) is not None:
                levels[key] = np.minimum(np.add(floor, reserve.ripple_db), HIGHEST_GAIN_DB).tolist()
        for key, stays_from in (("max_db", _stays_from_db(spec, entry)), ("max_dbi", np.inf)):
            if (ceiling := getattr(entry, key, None)) is not None and not isinstance(ceiling, str):
                levels[key] = np.maximum(ceiling - under_db * np.less(ceiling, stays_from), LOWEST_LEVEL_DB).tolist()
        return replace(entry, **levels, **_rounder(entry, reserve))

    masks = [tighten(mask) for mask in spec.masks]
    return replace(
        spec,
        beam=spec.beam and _tightened_beam(spec, spec.beam, masks, reserve),
        masks=masks,
        nulls=[tighten(null) for null in spec.nulls],
        interferers=[tighten(source) for source in spec.interferers],
    )


def _tightened_beam(spec: Spec, beam: Beam, masks: list[Mask], reserve: Reserve) -> Beam:
    """The peak keeps some room above the beam, and above the highest floor of the tightened `masks`."""
    keys: dict[str, Any] = {
        floor.kind.key: min(floor.floor_db + reserve.gain_db, HIGHEST_GAIN_DB)
        for floor in spec.gain_floors
        if floor.floor_db is not None
    }
    if beam.max_gain_loss_db is not None:
        keys["max_gain_loss_db"] = beam.max_gain_loss_db - min(reserve.gain_db, _ROOM_SHARE * beam.max_gain_loss_db)
    if reserve.squint_db and spec.has_ceiling:
        floors = [mask.min_db for mask in masks if mask.min_db is not None and mask.is_co_polar and not mask.is_near]
        floor_db = max([0.0, *(float(np.max(floor)) for floor in floors)])
        allowed_db = allowed_squint_db(spec)
        keys["max_squint_db"] = allowed_db - min(reserve.squint_db, _ROOM_SHARE * (allowed_db - floor_db))
    return replace(beam, **keys, **_rounder(beam, reserve))


def without_steps(spec: Spec) -> Spec:
    """With ideal shifters and attenuators, of the same range."""
    arrays: dict[str, Any] = {name: _ideal(side.array, spec.modifies) for name, side in spec.sides.items()}
    return replace(spec, **arrays) if spec.has_steps else spec


def _ideal(array: Array, modifies: bool) -> Array:
    range_db = array.max_dynamic_range_db
    if array.amplitude_bits and not modifies:
        reach_db = (2**array.amplitude_bits - 1) * array.amplitude_step_db
        range_db = reach_db if range_db is None else min(range_db, reach_db)
    return replace(array, phase_bits=None, amplitude_bits=None, max_dynamic_range_db=range_db)


def reserve_faults(spec: Spec, layout: Layout) -> list[str]:
    """A line if the layout meets the mask but not the margin asked for."""
    strict = tightened(spec, asked_reserve(spec))
    if strict is spec:
        return []
    verdict = verify(strict, layout)  # whose rules are not in question, and which dead elements may seem to break
    missed = [fault_text(finding) for finding in verdict.findings if not finding.holds][:1]
    return [f"with the margin asked for, {fault}" for fault in verdict.faults if fault.endswith(tuple(missed))][:1]
