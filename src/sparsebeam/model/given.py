"""The array that a user already has."""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from sparsebeam.model.arrays.layout import Layout, steering
from sparsebeam.model.arrays.subarrays import centres_wl
from sparsebeam.model.filters import nominal_weights
from sparsebeam.model.ports import fed_phasors

if TYPE_CHECKING:
    from sparsebeam.model.statement import Statement


def given_of(spec: "Statement") -> Layout | None:
    """Without weights of its own, it is fed evenly and adds up in the beam."""
    array, sites, bits = spec.array, spec.array.sites, spec.array.phase_bits
    if sites is None or (array.grid is not None and not spec.has_subarrays):
        return None
    labels, weights, rows = array.given_subarrays, array.weights, np.arange(len(sites)).repeat(array.port_count)
    turns_deg = array.port_turns_deg(np.arange(len(sites)))
    bare = Layout.of_sets(sites[rows], [np.ones(len(rows))], None if labels is None else labels[rows], turns_deg)
    if array.filters is not None:  # of several patterns, the first's
        filters = array.filters.reshape(-1, len(rows), array.filters.shape[-1])[0] * ~array.dead[rows, None]
        return replace(bare, weights=nominal_weights(spec, filters), filters=filters)
    if weights is None:
        if labels is not None and spec.shares_weights:
            weights = steering(centres_wl(sites, labels), spec.aim)[rows]
        else:
            weights = steering(bare.positions_wl, spec.aim)
        weights = weights / fed_phasors(spec, bare)
        if bits and spec.goal == "fewest-moves":  # as commanded, since no search sets them
            weights = np.exp(2j * np.pi * np.round(np.angle(weights) / (2 * np.pi) * 2**bits) / 2**bits)
    return replace(bare, weights=np.where(array.dead[rows], 0, weights))
