"""The states that the user can step to, in each way that a design has more than one."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from sparsebeam.app.states.look import Look
from sparsebeam.app.states.shown import Shown, beams_each, components_in, narrowing_within
from sparsebeam.model.basics.numeric import angles_deg
from sparsebeam.model.demands.conditions import Target
from sparsebeam.model.narrowed import Narrowing
from sparsebeam.model.spec import Spec
from sparsebeam.report import words

_FREQUENCIES, _FILTERED_FREQUENCIES = 5, 13  # behind filters the pattern may change all along the band
_FOCI_ALONG_ONE, _FOCI_ALONG_EACH = 5, 3


class Stepper(NamedTuple):
    """Of the `key` of a look: the value at each of its stops by its label, and the label of the one on screen."""

    key: str
    noun: str
    stops: dict[str, Any]
    chosen: str

    @property
    def is_narrowed(self) -> bool:
        return self.stops[self.chosen] is not None

    def described(self) -> dict[str, Any]:
        stops = [{"label": label, "value": value} for label, value in self.stops.items()]
        return {"key": self.key, "noun": self.noun, "stops": stops, "place": list(self.stops).index(self.chosen)}


def steppers_of(shown: Shown, worst: Look | None) -> list[Stepper]:
    """The worst state is among the stops, wherever it lies, and so is the one on screen."""
    spec, now = shown.own.spec, shown.narrowing
    also = narrowing_within(spec, worst) if worst else Narrowing()
    found = [_patterns(shown)]
    if spec.band_hz is not None and spec.band_hz[0] < spec.band_hz[1]:
        found.append(_frequencies(spec, now.frequency_hz, also.frequency_hz))
    if beams_each(shown.result.spec) > 1:
        found.append(_entries(shown))
    elif spec.states.moves:
        found.append(_targets(spec, now.target, also.target))
    if len(components := components_in(spec)) > 1:
        stops = {"All": None} | {words.COMPONENTS[one].capitalize(): one for one in components}
        found.append(
            Stepper("component", "Component", stops, words.COMPONENTS.get(now.component or "", "all").capitalize())
        )
    return [one for one in found if len(one.stops) > 1]


def state_name(steppers: Iterable[Stepper]) -> str:
    """Such as "flat top · 27 GHz · Beam 30°"."""
    narrowed = (one for one in steppers if one.is_narrowed)
    return " · ".join(f"{one.noun} {one.chosen}" if one.key == "target" else one.chosen for one in narrowed)


def _patterns(shown: Shown) -> Stepper:
    spec = shown.result.spec
    stated = spec.all_patterns[:: beams_each(spec)]
    labels = [one.name or f"pattern {number}" for number, one in enumerate(stated, 1)] or [""]
    return Stepper("pattern", "Pattern", {label: place for place, label in enumerate(labels)}, labels[shown.pattern])


def _frequencies(spec: Spec, now_hz: float | None, worst_hz: float | None) -> Stepper:
    assert spec.band_hz is not None
    low_hz, high_hz = spec.band_hz
    even_hz = np.linspace(low_hz, high_hz, _FILTERED_FREQUENCIES if spec.has_filters else _FREQUENCIES).tolist()
    own_hz = (edge for region in (*spec.masks, *spec.nulls) for edge in region.band_hz or ())
    wanted_hz = (*even_hz, *own_hz, spec.frequency_hz, worst_hz, now_hz)  # of two that read alike, the later stays
    held = {words.frequency_text(one): one for one in wanted_hz if one and low_hz <= one <= high_hz}
    stops = {"Whole band": None, **dict(sorted(held.items(), key=lambda stop: stop[1]))}
    return Stepper("frequency_hz", "Frequency", stops, words.frequency_text(now_hz) if now_hz else "Whole band")


def _entries(shown: Shown) -> Stepper:
    """Numbered on through the patterns, as in beams.csv."""
    spec = shown.result.spec
    first = shown.pattern * beams_each(spec)
    stops = {f"{first + number}: {_label(spec, one)}": one for number, one in enumerate(spec.table_targets, 1)}
    return Stepper("target", _noun(shown.own.spec), stops, list(stops)[shown.place - first])


def _targets(spec: Spec, now: Target | None, worst: Target | None) -> Stepper:
    states = spec.states
    if states.foci is not None:
        is_line = np.count_nonzero(np.ptp(states.focus_box, axis=1)) == 1
        even = states.spread_foci(_FOCI_ALONG_ONE if is_line else _FOCI_ALONG_EACH).tolist()
    else:
        even = np.transpose(angles_deg(states.spread)).round(9).tolist()
    stated = (states.focus or (0.0, 0.0)) if states.holds_aim else None
    wanted = (_along_cut(spec, tuple(one)) for one in (*even, stated, worst) if one)
    held = {_label(spec, one): one for one in wanted}
    chosen = "Whole scan"
    if now is not None:
        held[chosen := _label(spec, _along_cut(spec, now))] = now
    in_order = sorted(held.items(), key=lambda stop: np.round(_along_cut(spec, stop[1]), 4).tolist())
    return Stepper("target", _noun(spec), {"Whole scan": None, **dict(in_order)}, chosen)


def _along_cut(spec: Spec, target: Target) -> Target:
    """With a signed theta, where the scan keeps to one plane."""
    if spec.states.along is None:
        return target
    beam, axis = Narrowing(target=target).beam, "xy".index(spec.states.along)
    assert beam is not None
    return round(float(np.degrees(np.arctan2(beam[axis], beam[2]))), 9) + 0.0, 90.0 * axis


def _label(spec: Spec, target: Target) -> str:
    if len(target) == 3:
        return words.place_text(spec, target)
    theta_deg, phi_deg = (round(angle, 3) + 0.0 for angle in target)
    phi_deg = phi_deg % 360 if theta_deg else 0.0
    return f"θ {theta_deg:.4g}°, φ {phi_deg:.4g}°" if spec.aperture.line_axis != "x" or phi_deg else f"{theta_deg:.4g}°"


def _noun(spec: Spec) -> str:
    return "Focus" if spec.is_focused else "Beam"
