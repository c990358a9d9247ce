"""Whether a tabulated element is known in every direction, and at every frequency, that a specification asks about."""

from collections.abc import Iterator
from itertools import chain

import numpy as np

from sparsebeam.model.arrays.radiating import Radiators
from sparsebeam.model.basics.errors import InputError, about
from sparsebeam.model.basics.numeric import Floats, angles_deg, direction, direction_from_uv
from sparsebeam.model.basics.space import as_directions
from sparsebeam.model.demands.patch import Limit, Patch
from sparsebeam.model.demands.pattern import frequency_span_hz
from sparsebeam.model.demands.region import Interferer, Region
from sparsebeam.model.elements.element import Element, factors_of
from sparsebeam.model.elements.tabulated import faces_up, table_of, tables_of_element
from sparsebeam.model.elements.wideband import Wideband, megahertz
from sparsebeam.model.key_paths import about_region, beam_key, dbi_key, scan_key
from sparsebeam.model.statement import Statement

_INTERFERER_SIGMAS = 6
_POLES = np.array([[0.0, 0, 1], [0, 0, -1]])
_COMPASS = direction(90, np.arange(0, 360, 7.5))
_MOST_RAYS = 200_000  # besides those of the outermost elements
_SCAN_GRID = (9, 49)  # beams along the two coordinates of a scan
_PAST_HORIZON = 0.15  # about the step between those beams, across which a region may touch the horizon
_ROUNDING = 1e-9
_CLEAR_DIP_DB = 0.5  # as from a turn of 39 degrees in phase between two tables


def check_regions_covered(spec: Statement) -> None:
    """The beam, and the inside of each region as it is stated."""
    patches = _patches(spec)  # resolving them checks them, whatever the element
    if not tables_of_element(spec.element):
        return
    if spec.beam is not None and not spec.is_focused:
        with about(*beam_key(spec)):
            check_covered(spec.element, spec.aim[None], "beam", "turn the beam")
    for name, patch, region in patches:
        directions = patch.directions(*_grid(patch, 61, 47))
        with about_region(spec, region):
            check_covered(spec.element, directions[patch.visible(directions)], name, _remedy(name))


def check_reach_covered(spec: Statement) -> None:
    """All else that a proof relies on: the regions' edges and poles, and wherever a scan takes the beam and them."""
    if not tables_of_element(spec.element):
        return
    if spec.scans:
        with about(*scan_key(spec)):
            check_covered(spec.element, _beams(spec), "scan", "narrow the [scan]")
    for limit in spec.all_limits:
        if limit.region.scales and limit.patch.kind != "off_axis" and not limit.patch.is_near:
            with about_region(spec, limit.region):
                for directions in _widening(spec, limit):
                    check_covered(spec.element, directions, f"{limit.name}, as it widens", "narrow the region")
    for name, patch, region in _patches(spec):
        if patch.kind != "off_axis":  # which lies within the view
            with about_region(spec, region):
                _check_edges_covered(spec, name, patch)


def _check_edges_covered(spec: Statement, name: str, patch: Patch) -> None:
    edges = _up_to_horizon(patch)
    if spec.scans and name != "view" and patch.kind != "theta":
        remedy = "narrow the region or the [scan]"
        for directions in _swept(spec, edges[:, :2]):
            check_covered(spec.element, directions, f"{name}, as the scan moves it", remedy)
    else:
        poles = _POLES[np.isfinite(patch.locate(_POLES))]
        check_covered(spec.element, np.r_[edges, poles], name, _remedy(name))


def check_rays_covered(
    radiators: Radiators, positions_wl: Floats, points_wl: Floats, subject: str, remedy: str
) -> None:
    """The directions from each element to each of some points."""
    element, columns = radiators
    if table_of(element) is None or not len(points_wl):
        return
    subject += ", as the elements see it"
    if columns is None:
        step = len(positions_wl) * len(points_wl) // _MOST_RAYS + 1
        outermost = (positions_wl @ np.r_[_COMPASS, _POLES].T).argmax(0)
        rows = np.union1d(outermost, np.arange(0, len(positions_wl), step))
        rays = as_directions(points_wl[:, None] - positions_wl[rows])[0]
        check_covered(element, rays.reshape(-1, 3), subject, remedy)
        return
    for column in np.unique(columns):
        rays = as_directions(points_wl[:, None] - positions_wl[columns == column])[0]
        check_covered(element.on_sites(np.array([column])), rays.reshape(-1, 3), subject, remedy)


def check_sphere_covered(spec: Statement) -> None:
    if spec.uses_dbi:
        keys = (f"{limit.name}: {limit.key}" for limit in spec.all_limits if limit.absolute)
        floors = (f"beam.{floor.kind.key}" for floor in spec.gain_floors if floor.kind.is_absolute)
        with about(*dbi_key(spec)):
            check_power_known(spec.element, next(chain(keys, floors)), "use levels in dB and min_snr_gain_db")


def check_power_known(element: Element, key: str, remedy: str) -> None:
    """A directivity needs all the power that is radiated: over the sphere, or over the half above a ground plane."""
    table = table_of(element)
    if table is None or table.is_whole or (faces_up(element) and table.is_upper_half):
        return
    half = " (or to 90 over a ground plane)" * faces_up(element)
    raise InputError(
        f"{key} needs the power on the whole sphere, but the pattern {table.name} covers only {table.coverage}; "
        f"export theta 0 to 180{half} at every phi, or {remedy}"
    )


def frequency_notes(spec: Statement) -> list[str]:
    """Where a table serves frequencies other than its own, or two are too unlike to interpolate between."""
    if (span_hz := frequency_span_hz(spec.frequency_hz, spec.band_hz, spec.patterns)) is None:
        return []
    notes, needed = [], "{} to {} MHz".format(*map(megahertz, span_hz))
    for table in tables_of_element(spec.element):
        if not isinstance(table, Wideband):
            notes.append(f"One table of {table.source} serves all of {needed}, as if frequency did not change it.")
            continue
        held_hz, dips_db = table.frequencies_hz, table.dips_db
        if span_hz[0] < held_hz[0] * (1 - _ROUNDING) or span_hz[1] > held_hz[-1] * (1 + _ROUNDING):
            notes.append(
                f"The tables of {table.source} reach from {megahertz(held_hz[0])} to {megahertz(held_hz[-1])} MHz, "
                f"so the nearest one serves the rest of {needed}; export more frequencies."
            )
        if dips_db[worst := int(np.argmax(dips_db))] > _CLEAR_DIP_DB:
            notes.append(
                f"The tables of {table.source} at {megahertz(held_hz[worst])} and {megahertz(held_hz[worst + 1])} MHz "
                f"differ so much that the field between them dips by {dips_db[worst]:.1f} dB; "
                "export more frequencies, or take the feed's delay out of their phases."
            )
    return list(dict.fromkeys(notes))


def check_covered(element: Element, directions: Floats, subject: str, remedy: str) -> None:
    for factor in factors_of(element):
        _check_table_covers(factor, directions, subject, remedy)


def _check_table_covers(element: Element, directions: Floats, subject: str, remedy: str) -> None:
    known, table = element.covers(directions), table_of(element)
    if table is None or known.all():
        return
    thetas, phis = angles_deg(directions[~known])
    turned = "" if faces_up(element) else " about each site's normal"
    raise InputError(
        f"{subject}: the pattern {element.name} does not cover theta {thetas.max():.4g}, "
        f"phi {phis[thetas.argmax()].round(2) % 360:.4g}; it covers {table.coverage}{turned}, "
        f"so export more angles, or {remedy}"
    )


def _remedy(name: str) -> str:
    return "add a [view] within what it covers" if name == "view" else "narrow the region"


def _patches(spec: Statement) -> list[tuple[str, Patch, Region | Interferer]]:
    regions = {(limit.name, limit.patch): limit.region for limit in spec.all_limits if not limit.patch.is_near}
    patches: list[tuple[str, Patch, Region | Interferer]] = [(*named, region) for named, region in regions.items()]
    view = spec.ceiling.patch
    if not spec.is_focused or any(patch.kind == "off_axis" for _, patch in regions):  # which lie within it
        patches.append(("view", view, spec.ceiling.region))
    for place, source in enumerate(spec.interferers, 1):
        reach = _INTERFERER_SIGMAS * source.sigma
        patch = Patch("theta", (source.angle - reach, source.angle + reach), (0, 0))
        patches.append((f"interferer {place}", patch, source))
    return patches


def _grid(patch: Patch, rows: int, columns: int) -> tuple[Floats, Floats]:
    first, second = np.meshgrid(np.linspace(patch.first[0], patch.first[-1], rows), np.linspace(*patch.second, columns))
    return first.ravel(), second.ravel()


def _up_to_horizon(patch: Patch) -> Floats:
    """A grid on the patch, whose points past the horizon are drawn back onto it."""
    first, second = _grid(patch, 31 if patch.spans[0] else 1, 25 if patch.spans[1] else 1)
    if patch.kind == "u":
        widest = np.sqrt(max(patch.horizon**2 - np.clip(0, *patch.second) ** 2, 0))
        first = first.clip(-widest, widest)
        reach = np.sqrt(np.maximum(patch.horizon**2 - first**2, 0))
        second = second.clip(-reach, reach)
    return patch.directions(first, second)


def _beams(spec: Statement) -> Floats:
    first, second = (
        np.unique(np.linspace(low, high, count))
        for (low, high), count in zip(spec.states.ranges[:2], _SCAN_GRID, strict=True)
    )
    return spec.states.beams_at(first[:, None], second).reshape(-1, 3)


def _swept(spec: Statement, offsets: Floats) -> Iterator[Floats]:
    """For each beam, the directions of these offsets from it."""
    return (_in_sight(offsets + beam[:2]) for beam in _beams(spec))


def _widening(spec: Statement, limit: Limit) -> Iterator[Floats]:
    states = spec.states_of(limit)
    waves = _up_to_horizon(limit.widened(states.wave_reach, states.ratios[1]).patch)[:, :2]
    for ratio in np.linspace(*states.ratios, 3):
        yield from (_in_sight((waves + shift[:2]) / ratio) for shift in states.shifts(states.spread, ratio))


def _in_sight(sines: Floats) -> Floats:
    """Those that are, and the horizon in place of the others that lie just past it."""
    lengths = np.linalg.norm(sines, axis=1, keepdims=True)
    near = (lengths[:, 0] <= 1 + _PAST_HORIZON) & (lengths.min() <= 1)
    return direction_from_uv(*(sines / np.maximum(lengths, 1))[near].T)
