"""What comes back to the amplifiers, proved over the whole band and scan.

active reflection = max over driven ports of |(S a)ₙ / aₙ|,        reflected power = ‖S a‖² / ‖a‖²
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from sparsebeam.analysis.proof.cell_geometry import StateCells
from sparsebeam.analysis.proof.enclosure import Enclosure
from sparsebeam.analysis.proof.field_bounds import bounds_of
from sparsebeam.analysis.proof.incident import Incident, folded, folds, reflected
from sparsebeam.analysis.proof.port_sums import PortSums
from sparsebeam.analysis.proof.state_excess import StateExcess
from sparsebeam.analysis.proof.subdivision import maximum
from sparsebeam.analysis.proof.taylor import Taylor, highest, log_magnitude, magnitude_above, quotient, squared_size
from sparsebeam.field.reflection import active_reflections, beams_over_scan, match_over, ratios_over_band
from sparsebeam.field.state import State
from sparsebeam.model.arrays.array_checks import MATCH_KEYS
from sparsebeam.model.arrays.layout import Layout
from sparsebeam.model.basics.numeric import Floats, to_db
from sparsebeam.model.basics.thresholds import LEVEL_TOLERANCE_DB
from sparsebeam.model.ports import port_indices
from sparsebeam.model.result import Finding
from sparsebeam.model.spec import Spec

_GAP_DB, _CELLS_FOR_GAP = 0.002, 20_000
_MATCHED_DB = -140.0  # under which no reflection is worth finding
_NEAR_DB = 0.02  # of its limit: where one port breaks it, those this near are reported too
_MOST_MISMATCHES, _FINENESS = 24, 4  # states that one look reports, and its beams for each step of a search's


class Reflections:
    """Of one layout, over cells of states."""

    def __init__(self, spec: Spec, layout: Layout) -> None:
        assert spec.network is not None
        layout = folded(spec, layout)
        layout = replace(layout, weights=layout.weights / layout.amplitudes.max())
        self._sums, self._amplitudes = PortSums(spec, layout, spec.network), layout.amplitudes

    def worst_port(self, state: StateCells) -> Taylor:
        """The largest |(S a)ₙ / aₙ|, with errors that hold above it."""
        driven = self._amplitudes > 0
        waves = self._sums.enclose(state).reshaped(lambda part: part[..., self._sums.ports[driven]])
        return highest(magnitude_above(waves) * (1 / self._amplitudes[driven]))

    def power(self, state: StateCells) -> Taylor:
        squares = squared_size(self._sums.enclose(state))
        return squares.reshaped(lambda part: part.sum(-1)) * (1 / (self._amplitudes @ self._amplitudes))


class ChainedReflections:
    """The same, where each state changes each incident wave in a way of its own."""

    def __init__(self, spec: Spec, layout: Layout) -> None:
        assert spec.network is not None
        self._network, self._ports = spec.network, spec.network.fed[port_indices(spec, layout)]
        self._incident = Incident(spec, layout)

    def _waves(self, state: StateCells) -> tuple[Taylor, Taylor]:
        """The amplitudes that are fed, and the waves that come back."""
        fed = self._incident.amplitudes(state.ratio).to_first_order(state.ratio) * (1 / self._incident.sizes.max())
        return fed, reflected(
            self._network, self._ports, fed * self._incident.all_phases(state).as_phasors(), state.ratio
        )

    def worst_port(self, state: StateCells) -> Taylor:
        (fed, back), driven = self._waves(state), self._incident.sizes > 0
        back = back.reshaped(lambda part: part[..., self._ports[driven]])
        return highest(magnitude_above(quotient(back, fed.reshaped(lambda part: part[..., driven]))))

    def power(self, state: StateCells) -> Taylor:
        fed, back = (squared_size(one).reshaped(lambda part: part.sum(-1)) for one in self._waves(state))
        return quotient(back, fed)


def reflections_of(spec: Spec, layout: Layout) -> Reflections | ChainedReflections:
    return Reflections(spec, layout) if folds(spec, layout) else ChainedReflections(spec, layout)


class _Returned(StateExcess):
    def __init__(self, spec: Spec, layout: Layout, key: str) -> None:
        super().__init__(spec, bounds_of(spec, layout), key, "max", 0.0)
        self._reflections, self.is_of_ports = reflections_of(spec, layout), key == MATCH_KEYS[0]
        self.own_reference = False

    @property
    def cell_cost(self) -> int:
        return len(self.field.layout)

    def enclose(self, centres: Floats, half_widths: Floats) -> Enclosure:
        state = self.geometry(centres, half_widths).state
        if self.is_of_ports:
            return Enclosure.of(log_magnitude(self._reflections.worst_port(state), True))
        return Enclosure.of(log_magnitude(self._reflections.power(state), True) * 0.5)


def match_findings(spec: Spec, layout: Layout) -> Iterator[Finding]:
    for key, limit_db in spec.array.match_limits_db.items():
        yield match_finding(spec, layout, key, limit_db)


def match_finding(spec: Spec, layout: Layout, key: str, limit_db: float | None = None) -> Finding:
    """Of one of `MATCH_KEYS`. Without a limit it only says how high the level goes."""
    returned = _Returned(spec, layout, key)
    decide_db = np.inf if limit_db is None else limit_db + LEVEL_TOLERANCE_DB
    worst = maximum(returned, _GAP_DB, decide_db, min(_MATCHED_DB, decide_db - 1), _CELLS_FOR_GAP)
    at, region = returned.state_at(worst.where), "all ports"
    if returned.is_of_ports:
        row = np.nanargmax(abs(active_reflections(spec, layout, at)))
        port = f"port {1 + layout.is_second_port[row]} of " * (spec.array.port_count > 1)
        region = f"{port}element {layout.site_of_rows[row] + 1}"
    return Finding(
        name=f"{spec.table_name}.{key}",
        region=region,
        kind="match",
        holds=worst.bound_db <= decide_db,
        level_db=worst.reached_db,
        proved_db=min(worst.bound_db, 600.0),
        limit_db=limit_db,
        margin_db=None if limit_db is None else limit_db - worst.reached_db,
        **returned.keys_at(worst.where),
    )


def mismatches(spec: Spec, layout: Layout) -> list[State]:
    """States of a band or a scan that break a limit on reflection: each port's worst. A verdict costs far more."""
    if not spec.array.match_limits_db or spec.states == spec.states.nominal:
        return []
    if spec.states.foci is not None:
        return _unmatched_states(spec, layout)
    ratios, beams = ratios_over_band(spec), beams_over_scan(spec, _FINENESS)
    match = match_over(spec, layout, ratios, beams)
    sizes = dict(zip(MATCH_KEYS, (np.nan_to_num(match.reflections), np.sqrt(match.power)[..., None]), strict=True))
    excesses_db = np.concatenate([to_db(sizes[key]) - limit for key, limit in spec.array.match_limits_db.items()], 2)
    excesses_db = excesses_db.reshape(len(ratios) * len(beams), -1)
    worst_db = excesses_db.max(0)
    near_db = 0.0 if worst_db.max() <= LEVEL_TOLERANCE_DB / 2 else _NEAR_DB
    broken = np.argsort(-worst_db)[: np.count_nonzero(worst_db > LEVEL_TOLERANCE_DB / 2 - near_db)]
    places = [divmod(place, len(beams)) for place in dict.fromkeys(excesses_db.argmax(0)[broken].tolist())]
    found = [State(beams[beam] if spec.scans else None, float(ratios[ratio])) for ratio, beam in places]
    return found[:_MOST_MISMATCHES] or _unmatched_states(spec, layout)


def _unmatched_states(spec: Spec, layout: Layout) -> list[State]:
    return [State.of(spec, one) for one in match_findings(spec, layout) if not one.holds]
