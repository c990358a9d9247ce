"""The waves at the ports of a coupled array, in given states."""

from typing import NamedTuple

import numpy as np

from sparsebeam.field.chain import steered_at_wl
from sparsebeam.field.pattern import incident_waves
from sparsebeam.field.state import State
from sparsebeam.model.arrays.layout import Layout
from sparsebeam.model.basics.numeric import Complexes, Floats, phasors
from sparsebeam.model.ports import port_indices
from sparsebeam.model.statement import Statement

_FREQUENCIES = 7
_STEPS_OF_CUT, _STEPS_OF_BOX, _STEPS_OF_CONE = (120, 120), (24, 24), (10, 60)  # along each coordinate


class Match(NamedTuple):
    """|(S a)ₙ / aₙ| (..., rows), NaN where a port is not driven, and ‖S a‖² / ‖a‖² (...)."""

    reflections: Floats
    power: Floats

    def highest(self, axis: int) -> "Match":
        return Match(self.reflections.max(axis), self.power.max(axis))


def port_waves(
    spec: Statement, layout: Layout, at: State, factors: Complexes | float = 1.0
) -> tuple[Complexes, Complexes]:
    """The incident and the reflected waves (K, ports), with the weights multiplied by each of K rows of `factors`."""
    network = spec.network
    assert network is not None
    ports, shift = network.fed[port_indices(spec, layout)], -at.waves(spec, np.zeros(3))
    own = np.atleast_2d(incident_waves(spec, layout, shift, at.ratio, at.focus) * factors)
    incident = np.zeros((len(own), len(network.positions_wl)), complex)
    incident[:, ports] = own
    return incident, incident @ network.at(at.ratio).T


def active_reflections(spec: Statement, layout: Layout, at: State) -> Complexes:
    """(S a)ₙ / aₙ for each row of the layout; NaN where it is not driven."""
    assert spec.network is not None
    ports = spec.network.fed[port_indices(spec, layout)]
    incident, reflected = (waves[0, ports] for waves in port_waves(spec, layout, at))
    return np.divide(reflected, incident, out=np.full(len(ports), np.nan + 0j), where=incident != 0)


def reflected_share(incident: Complexes, reflected: Complexes) -> Floats:
    """‖S a‖² / ‖a‖², along the last axis."""
    scale = abs(incident).max(-1, keepdims=True) + 1e-300
    return np.asarray((abs(reflected / scale) ** 2).sum(-1) / ((abs(incident / scale) ** 2).sum(-1) + 1e-300))


def match_over(spec: Statement, layout: Layout, ratios: Floats, beams: Floats) -> Match:
    """Of one side, at (frequencies, beams). Subarrays that share a weight are steered as wholes."""
    assert spec.network is not None
    ports, places_wl, each = spec.network.fed[port_indices(spec, layout)], steered_at_wl(spec, layout), []
    for ratio in ratios:
        shifts = spec.states.shifts(beams, ratio) - spec.states.shifts(spec.aim, ratio)
        incident, reflected = port_waves(spec, layout, State(None, ratio), phasors(-shifts @ places_wl.T))
        fed = np.where(incident[:, ports] == 0, np.nan, abs(incident[:, ports]))
        each.append((abs(reflected[:, ports]) / fed, reflected_share(incident, reflected)))
    return Match(*map(np.array, zip(*each, strict=True)))


def ratios_over_band(spec: Statement) -> Floats:
    """Even ones, and those of the file."""
    assert spec.network is not None
    (low, high), own = spec.band_ratios, spec.network.ratios
    listed = own[:: len(own) // (2 * _FREQUENCIES) + 1].clip(low, high)
    return np.unique(np.r_[np.linspace(low, high, _FREQUENCIES), listed])


def beams_over_scan(spec: Statement, fineness: int = 1) -> Floats:
    states, ranges = spec.states, spec.states.ranges[:2]
    counts = _STEPS_OF_CUT if not np.ptp(ranges, axis=1).all() else _STEPS_OF_CONE if states.is_round else _STEPS_OF_BOX
    first, second = (np.unique(np.linspace(a, b, fineness * n + 1)) for (a, b), n in zip(ranges, counts, strict=True))
    return states.beams_at(first[:, None], second).reshape(-1, 3)
