"""The field term by term, towards directions or at points, each in a state of its own.

    at a point:  F = Σ w f exp(-j2π R) / R

That is multiplied by a length, so that it compares with the far field: the distance of the focus from the origin, or
without a focus the point's own. Its phase is counted from the origin.
"""

import numpy as np

from sparsebeam.field.chain import incident_weights, steered_at_wl
from sparsebeam.model.arrays.layout import Layout
from sparsebeam.model.arrays.radiating import Radiators, of_all_ports
from sparsebeam.model.basics.numeric import Complexes, Floats, phasors
from sparsebeam.model.basics.space import as_directions, leads_wl
from sparsebeam.model.basics.thresholds import LENGTH_TOLERANCE_WL
from sparsebeam.model.demands.points import Sightlines
from sparsebeam.model.elements.coupled import Coupled
from sparsebeam.model.statement import Statement
from sparsebeam.model.two_way import sides_along

_BLOCK = 100_000  # terms at a time


def field_on(spec: Statement, layout: Layout, lines: Sightlines, is_cross: bool = False) -> Complexes:
    """F (M,) of one side or one path. Only the side that sends has a cross-polar part."""
    total = np.ones(len(lines), complex)
    for place, (side, own) in enumerate(sides_along(spec, layout)):
        radiators = side.radiators(own).cross if is_cross and not place else side.radiators(own)
        for start in range(0, len(lines), step := _BLOCK // len(own) + 1):
            rows = slice(start, start + step)
            total[rows] *= terms_on(side, own, lines.take(rows), radiators).sum(1)
    return total


def terms_on(side: Statement, layout: Layout, lines: Sightlines, radiators: Radiators) -> Complexes:
    """(M, N): what each row of one side's layout adds, as it is fed."""
    return terms_without_patterns(side, layout, lines) * patterns_on(side, radiators, layout.positions_wl, lines)


def terms_without_patterns(side: Statement, layout: Layout, lines: Sightlines) -> Complexes:
    weights = incident_weights(side, layout, lines.ratio, lines.focus)
    return weights * phasors(-lines.shift @ steered_at_wl(side, layout).T) * ways_of(side, layout.positions_wl, lines)


def scales_wl(side: Statement, lines: Sightlines) -> Floats:
    """The length that the field on each sightline is multiplied by; 1 for a direction."""
    if lines.distance is None:
        return np.ones(len(lines))
    own_wl = side.states.focal_lengths_wl(lines.focus) if side.is_focused else lines.distance
    return np.where(lines.is_near, own_wl, 1.0)


def ways_of(side: Statement, positions_wl: Floats, lines: Sightlines) -> Complexes:
    """(M, N): what an isotropic element at each position sends at weight 1."""
    own_wl, sizes = lines.direction @ positions_wl.T, np.ones((len(lines), len(positions_wl)))
    if len(near := np.flatnonzero(lines.is_near)):
        points_wl = lines.target[near]
        own_wl[near] = leads_wl(positions_wl, points_wl)
        ranges_wl = np.linalg.norm(points_wl, axis=1, keepdims=True) - own_wl[near]
        sizes[near] = scales_wl(side, lines)[near, None] / np.maximum(ranges_wl, LENGTH_TOLERANCE_WL)
    return sizes * phasors(lines.ratio[:, None] * own_wl)


def patterns_on(side: Statement, radiators: Radiators, positions_wl: Floats, lines: Sightlines) -> Complexes:
    """(M, N), or (M, 1) where all share one: what the pattern of each weight multiplies its way by."""
    if not lines.is_near.any():
        return radiators.field_at(lines.direction, lines.ratio)
    if isinstance(coupled := radiators.element, Coupled):
        network, ports_wl = coupled.network, coupled.network.positions_wl
        own, ways = patterns_on(side, of_all_ports(coupled), ports_wl, lines), ways_of(side, ports_wl, lines)
        embedded = own + network.sign * network.received(own * ways, lines.ratio) / ways
        return embedded[:, network.fed[radiators.columns]]
    offsets = lines.target[:, None] - lines.is_near[:, None, None] * positions_wl
    return radiators.towards(as_directions(offsets)[0], lines.ratio)
