"""What comes back to each port of a coupled array, in samples of its states."""

from functools import lru_cache

import numpy as np

from sparsebeam.analysis.transmit_side import side_result
from sparsebeam.field.reflection import Match, beams_over_scan, match_over, ratios_over_band
from sparsebeam.field.state import State
from sparsebeam.model.basics.numeric import Floats
from sparsebeam.model.result import Result


def _proved_states(side: Result) -> list[State]:
    return [State.of(side.spec, one) for one in side.verdict.findings if one.kind == "match"]


def sampled_ratios(side: Result) -> Floats:
    """Over the band, and where the proof found its worst."""
    return np.unique(np.r_[ratios_over_band(side.spec), [at.ratio for at in _proved_states(side)]])


def sampled_beams(side: Result) -> Floats:
    """All over the scan, and where the proof found its worst."""
    return np.array([*beams_over_scan(side.spec), *(at.aim(side.spec) for at in _proved_states(side))])


@lru_cache(maxsize=2)  # the plots and the table both ask
def coupled_sides(result: Result) -> dict[int, tuple[Result, Match]]:
    """Of one pattern: by its place, each side that has a scattering matrix, and its match in the sampled states."""
    places = (place for place, side in enumerate(result.spec.sides.values()) if side.array.coupling is not None)
    sides = {place: side_result(result, place) for place in places}
    return {
        place: (own, match_over(own.spec, own.layout, sampled_ratios(own), sampled_beams(own)))
        for place, own in sides.items()
    }


def worst_reflections(result: Result) -> Floats | None:
    """For each row of the layout; NaN where it is not driven, or its side is not coupled. None without coupling."""
    worst = np.full(len(result.layout), np.nan)
    for place, (_, match) in coupled_sides(result).items():
        worst[result.layout.side_members[place]] = match.reflections.max((0, 1))
    return worst if coupled_sides(result) else None
