"""What comes back to each port of a coupled array, in samples of its states."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from sparsebeam.analysis.transmit_side import side_result
from sparsebeam.field.reflection import port_waves, reflected_share
from sparsebeam.field.state import State
from sparsebeam.model.arrays.subarrays import centres_wl
from sparsebeam.model.basics.numeric import Floats, phasors
from sparsebeam.model.ports import port_indices
from sparsebeam.model.result import Result

_FREQUENCIES = 7
_BEAMS_OF_SCAN = (1, 121, 25)  # along each coordinate, by how many the scan has


class Match(NamedTuple):
    """|(S a)ₙ / aₙ| (..., rows), NaN where a port is not driven, and ‖S a‖² / ‖a‖² (...)."""

    reflections: Floats
    power: Floats

    def highest(self, axis: int) -> "Match":
        return Match(self.reflections.max(axis), self.power.max(axis))


def match_over(side: Result, ratios: Floats, beams: Floats) -> Match:
    """Of one side, at (frequencies, beams). Subarrays that share a weight are steered as wholes."""
    spec, layout = side.spec, side.layout
    assert spec.network is not None
    ports, places_wl, each = spec.network.fed[port_indices(spec, layout)], layout.positions_wl, []
    if spec.shares_weights and layout.subarrays is not None:
        places_wl = centres_wl(places_wl, layout.subarrays)
    for ratio in ratios:
        shifts = spec.states.shifts(beams, ratio) - spec.states.shifts(spec.aim, ratio)
        incident, reflected = port_waves(spec, layout, State(None, ratio), phasors(-shifts @ places_wl.T))
        fed = np.where(layout.weights == 0, np.nan, abs(incident[:, ports]))
        each.append((abs(reflected[:, ports]) / fed, reflected_share(incident, reflected)))
    return Match(*map(np.array, zip(*each, strict=True)))


def _proved_states(side: Result) -> list[State]:
    return [State.of(side.spec, one) for one in side.verdict.findings if one.kind == "match"]


def sampled_ratios(side: Result) -> Floats:
    """Over the band: even ones, those of the file, and where the proof found its worst."""
    assert side.spec.network is not None
    (low, high), own = side.spec.band_ratios, side.spec.network.ratios
    listed = own[:: len(own) // (2 * _FREQUENCIES) + 1].clip(low, high)
    return np.unique(np.r_[np.linspace(low, high, _FREQUENCIES), listed, [at.ratio for at in _proved_states(side)]])


def sampled_beams(side: Result) -> Floats:
    """All over the scan, and where the proof found its worst."""
    states = side.spec.states
    count = _BEAMS_OF_SCAN[np.count_nonzero(np.ptp(states.ranges[:2], axis=1))]
    first, second = (np.unique(np.linspace(low, high, count)) for low, high in states.ranges[:2])
    beams = states.beams_at(first[:, None], second).reshape(-1, 3)
    return np.array([*beams, *(at.aim(side.spec) for at in _proved_states(side))])


@lru_cache(maxsize=2)  # the plots and the table both ask
def coupled_sides(result: Result) -> dict[int, tuple[Result, Match]]:
    """Of one pattern: by its place, each side that has a scattering matrix, and its match in the sampled states."""
    places = (place for place, side in enumerate(result.spec.sides.values()) if side.array.coupling is not None)
    sides = {place: side_result(result, place) for place in places}
    return {place: (own, match_over(own, sampled_ratios(own), sampled_beams(own))) for place, own in sides.items()}


def worst_reflections(result: Result) -> Floats | None:
    """For each row of the layout; NaN where it is not driven, or its side is not coupled. None without coupling."""
    worst = np.full(len(result.layout), np.nan)
    for place, (_, match) in coupled_sides(result).items():
        worst[result.layout.side_members[place]] = match.reflections.max((0, 1))
    return worst if coupled_sides(result) else None
