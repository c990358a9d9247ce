"""The regions of a specification, resolved into limits on patches of directions or points."""

from dataclasses import replace
from typing import TYPE_CHECKING

from sparsebeam.model.basics.errors import InputError, naming
from sparsebeam.model.basics.numeric import angles_deg
from sparsebeam.model.demands.off_axis import patches_about, patches_in_view
from sparsebeam.model.demands.patch import Limit, Patch, ends_of, limits_of, resolve_points
from sparsebeam.model.demands.region import Mask, Region
from sparsebeam.model.demands.states import States
from sparsebeam.model.demands.travelled import FARTHEST_OFFSET, carried, with_scanned_sector
from sparsebeam.model.key_paths import about_region, region_key

if TYPE_CHECKING:
    from sparsebeam.model.statement import Statement


def resolved_limits(spec: "Statement") -> tuple[Limit, ...]:
    """Those of the masks, of the nulls, and last that on the beam's axial ratio."""
    limits, view = [], spec.ceiling.patch
    for table, entries in (("mask", spec.masks), ("null", spec.nulls)):
        for place, entry in enumerate(entries, 1):
            with naming(f"{table} {place}"), about_region(spec, entry):
                states = _states_of_region(spec, entry)
                within = view if spec.view and entry.pencil and entry.off_axis is None else None
                for patch, stated in _patches(spec, entry, view, states or spec.states):
                    patch = patch if entry.distance is None else replace(patch, third=ends_of(entry.distance))
                    own = limits_of(entry.pencil or f"{table} {place}", entry, patch, stated)
                    limits += [replace(one, states=states, within=within) for one in own] if states or within else own
    return (*limits, *_in_the_beam(spec))


def _in_the_beam(spec: "Statement") -> list[Limit]:
    if spec.beam is None or spec.beam.max_axial_ratio_db is None:
        return []
    theta, phi = map(float, angles_deg(spec.aim))
    patch = (
        Patch("u", (0.0, 0.0), (0.0, 0.0), 1 + spec.scan_sine)
        if spec.scans
        else Patch("theta", (theta,) * 2, (phi,) * 2)
    )
    if spec.is_focused:
        patch = resolve_points(Region(off_focus=0, phi=0), spec.states.focus)
    return limits_of("beam", Mask(off_axis=0, max_axial_ratio_db=spec.beam.max_axial_ratio_db), patch, patch.first)


def _states_of_region(spec: "Statement", mask: Mask) -> States | None:
    """None for all of them."""
    if mask.pencil == "beamwidth":
        return None if spec.states == spec.states.nominal else spec.states.nominal
    if (mask.band_hz is not None or (mask.scales and not mask.pencil)) and spec.band_hz is None:
        key = "scales" if mask.band_hz is None else "band"
        raise InputError(
            f"{key} of a region applies within a band; give one at the top of the file, or leave it out", key=("band",)
        )
    if mask.band_hz is None or spec.band_hz is None or spec.frequency_hz is None:
        return None
    (low, high), (lowest, highest) = mask.band_hz, spec.band_hz
    if low < lowest * (1 - 1e-9) or high > highest * (1 + 1e-9):
        raise InputError(
            f"band reaches outside the {lowest:g} to {highest:g} Hz of the design; keep it within that",
            key=region_key(spec, mask, "band"),
        )
    return replace(spec.states, ratios=(low / spec.frequency_hz, high / spec.frequency_hz))


def _patches(spec: "Statement", region: Mask, view: Patch, states: States) -> list[tuple[Patch, tuple[float, ...]]]:
    if spec.table is not None and not spec.is_focused and region.first_key in ("u", "w"):
        return carried(spec.patch_of(region, FARTHEST_OFFSET), spec.scanned_sines, region.scales)
    if region.off_axis is None:
        patch = spec.patch_of(region, 1 + states.reach)
        return [(patch, patch.first)]
    if spec.beam is None:
        raise InputError("off_axis is measured from the beam; add a [beam], or give theta", key=("beam",))
    if spec.has_travelled:
        region = with_scanned_sector(region, spec.beam)
        return patches_in_view(spec.beam, region, view, 180.0 * region.scales, is_tight=True)
    return patches_about(spec.beam, region, view, 180.0 if region.scales else spec.scan_deg * states.scans)
