"""The waves at the ports of a coupled array, in given states."""

import numpy as np

from sparsebeam.field.pattern import incident_waves
from sparsebeam.field.state import State
from sparsebeam.model.arrays.layout import Layout
from sparsebeam.model.basics.numeric import Complexes, Floats
from sparsebeam.model.ports import port_indices
from sparsebeam.model.statement import Statement


def port_waves(
    spec: Statement, layout: Layout, at: State, factors: Complexes | float = 1.0
) -> tuple[Complexes, Complexes]:
    """The incident and the reflected waves (K, ports), with the weights multiplied by each of K rows of `factors`."""
    network = spec.network
    assert network is not None
    ports, shift = network.fed[port_indices(spec, layout)], -at.waves(spec, np.zeros(3))
    own = np.atleast_2d(incident_waves(spec, layout, shift, at.ratio) * factors)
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
