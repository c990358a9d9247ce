"""Every element that breaks a rule of the board. The verdict names only the first for each rule."""

from collections import defaultdict
from collections.abc import Iterator
from typing import TypeAlias

import numpy as np

from sparsebeam.analysis.placement import footprints_of
from sparsebeam.model.arrays.bodies import Bodies
from sparsebeam.model.arrays.layout import Layout
from sparsebeam.model.arrays.outline import holding_zones
from sparsebeam.model.arrays.point_sets import nearest
from sparsebeam.model.arrays.tile import Tile, tile_members
from sparsebeam.model.basics.numeric import Flags, Floats, Indices
from sparsebeam.model.basics.thresholds import LENGTH_TOLERANCE_WL
from sparsebeam.model.spec import Spec
from sparsebeam.model.statement import Statement

Blame: TypeAlias = Iterator[tuple[int, str]]  # a site of one side, and what is wrong with it


def culprits(spec: Spec, layout: Layout) -> list[dict[int, list[str]]]:
    """For each side, what is wrong with each of its sites that is at fault."""
    sides = [(side, own.bare_sites) for side, own in zip(spec.sides.values(), layout.sides, strict=True)]
    found: list[dict[int, list[str]]] = []
    for place, (side, sites) in enumerate(sides):
        blames = [*_misplaced(side, sites), *_crowded(side, sites)]
        if side.tile is not None and sites.tile_count:
            blames += _of_tiles(side, side.tile, sites)
        if (clearance_wl := spec.clearance_between_wl) is not None:
            blames += _near_other_side(sides[place], sides[1 - place], clearance_wl)
        found.append(defaultdict(list))
        for site, fault in dict.fromkeys(blames):
            found[-1][site].append(fault)
    return found


def _each(is_faulty: Flags, fault: str) -> Blame:
    return ((int(site), fault) for site in np.flatnonzero(is_faulty))


def _both(pairs: Indices) -> dict[int, int]:
    """One partner for each member of any pair."""
    return dict(np.r_[pairs, pairs[:, ::-1]].tolist())


def _misplaced(side: Statement, sites: Layout) -> Blame:
    array, positions_wl = side.array, sites.positions_wl
    outside = "off the circle" if array.shape == "circle" else "outside the outline"
    yield from _each(array.outside_wl(positions_wl) > LENGTH_TOLERANCE_WL, outside)
    yield from _each(array.past_reach_wl(positions_wl) > LENGTH_TOLERANCE_WL, "out of reach")
    if array.sites is not None and not side.modifies:
        yield from _each(nearest(positions_wl, array.sites)[0] > LENGTH_TOLERANCE_WL, "on no site")
    holders = holding_zones(array.zones, positions_wl)
    for number, zone in enumerate(array.zones, 1):
        yield from _each(holders == number, f"in {side.zone_name(zone)}")
    if array.clearance is not None:
        yield from _near_edges(side, footprints_of(side, sites), array.clearance)


def _near_edges(side: Statement, bodies: Bodies, clearance_wl: float) -> Blame:
    if side.array.clearance is not None:
        yield from _each(bodies.near_outline(side.array, clearance_wl), "too close to the outline")
    for zone in side.array.zones:
        yield from _each(bodies.near_zone(zone, clearance_wl), f"too close to {side.zone_name(zone)}")


def _crowded(side: Statement, sites: Layout) -> Blame:
    array, positions_wl, partners = side.array, sites.positions_wl, {}
    if array.footprint is not None or array.clearance is not None:
        pairs = footprints_of(side, sites).near_each_other(array.clearance or 0.0)
        partners = _both(pairs if sites.tiles is None else pairs[np.diff(sites.tiles[pairs])[:, 0] != 0])
    if len(sites) > 1:
        distances_wl, seconds = nearest(positions_wl, positions_wl, 2)
        for site in np.flatnonzero(distances_wl < side.min_spacing_wl - LENGTH_TOLERANCE_WL).tolist():
            if (other := int(seconds[site])) == site:  # of two at one place, either may count as the nearer
                other = next(one for one in _at_place_of(positions_wl, site) if one != site)
            partners[site] = other
    return ((site, f"too close to element {other + 1}") for site, other in partners.items())


def _at_place_of(positions_wl: Floats, site: int) -> list[int]:
    return list(np.flatnonzero((positions_wl == positions_wl[site]).all(1)))


def _of_tiles(side: Statement, tile: Tile, sites: Layout) -> Blame:
    outlines, clearance_wl = tile.bodies(tile.poses_in(sites)), side.array.clearance or 0.0
    crowded = _both(outlines.near_each_other(clearance_wl))
    blames = [(own, f"too close to tile {other + 1}") for own, other in crowded.items()]
    return _on_tiles(sites, [*blames, *_near_edges(side, outlines, clearance_wl)])


def _on_tiles(sites: Layout, blames: list[tuple[int, str]]) -> Blame:
    members = tile_members(sites)
    return ((int(site), fault) for own, fault in blames for site in members[own])


def _near_other_side(own: tuple[Statement, Layout], other: tuple[Statement, Layout], clearance_wl: float) -> Blame:
    for place, bodies in enumerate(_bodies(*own)):
        near = {int(one) for others in _bodies(*other) for one in bodies.near_each_other(clearance_wl, others)[:, 0]}
        blames = [(one, "too close to the other side") for one in sorted(near)]
        yield from _on_tiles(own[1], blames) if place else blames


def _bodies(side: Statement, sites: Layout) -> Iterator[Bodies]:
    """The footprints, and then any tiles."""
    yield footprints_of(side, sites)
    if side.tile is not None and sites.tile_count:
        yield side.tile.bodies(side.tile.poses_in(sites))
