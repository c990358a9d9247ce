"""The circles along which a pattern is cut, and the states and the samples that each is drawn at."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from sparsebeam.analysis.lobes import lobe_width, main_direction, principal_axes, turned
from sparsebeam.field.state import State
from sparsebeam.model.basics.numeric import Floats, angles_deg, direction
from sparsebeam.model.narrowed import narrowing_of
from sparsebeam.model.result import Finding, Result
from sparsebeam.model.spec import Spec
from sparsebeam.report import words
from sparsebeam.report.chart import OTHERS
from sparsebeam.report.mask import (
    beam_of,
    direction_of,
    is_of_beam,
    limits_db,
    tightest_findings,
)

_Z = np.array([0.0, 0.0, 1.0])
_WORST_CUTS = 2
_MOST_SAMPLES = 40_000


@dataclass(frozen=True, eq=False)
class Cut:
    """The circle that `origin` traces about `axis`, from `span[0]` to `span[1]` degrees.

    `beam` is a scanned beam, and `focus_wl` the place of a focus that moves.
    Directions within `slack` radians of the circle count as on it.
    """

    title: str
    label: str
    origin: Floats
    axis: Floats
    span: tuple[float, float] = (-180.0, 180.0)
    beam: Floats | None = None
    slack: float = 1e-6
    focus_wl: Floats | None = None

    def state(self, ratio: float = 1.0) -> State:
        return State(self.beam, ratio, self.focus_wl)

    def directions(self, angles: Floats) -> Floats:
        return turned(self.origin, self.axis, np.radians(angles))

    def angle_of(self, towards: Floats) -> float:
        """Where a direction lies on the circle, near the span; NaN if it is off the circle."""
        across = self.origin - (self.origin @ self.axis) * self.axis
        angle = np.degrees(np.arctan2(towards @ np.cross(self.axis, across), towards @ across))
        angle -= 360 * np.round((angle - sum(self.span) / 2) / 360)
        return float(angle) if np.linalg.norm(self.directions(np.array([angle])) - towards) < self.slack else np.nan

    def shows(self, finding: Finding) -> bool:
        angle = self.angle_of(direction_of(finding))
        if finding.focus_wl is not None and (self.focus_wl is None or not np.allclose(finding.focus_wl, self.focus_wl)):
            return False
        return is_of_beam(finding, self.beam, self.slack) and self.span[0] - 1e-6 <= angle <= self.span[1] + 1e-6


def chosen_cuts(result: Result, principal: list[Cut], findings: list[Finding]) -> list[Cut]:
    """The principal and the scanned ones, and those through the tightest findings. A failure comes first."""
    scanned = [*_scanned(result)]
    cuts = [*principal, *scanned] if result.spec.states.holds_aim else [*scanned, *principal]
    # Under a scan, a null that stays put has a worst beam of its own, which no other cut is likely to have.
    for wanted in (findings, [one for one in findings if words.is_null(one) and result.spec.scans]):
        most = len(cuts) + _WORST_CUTS
        for finding in wanted:
            if len(cuts) < most and not any(cut.shows(finding) for cut in cuts):
                cuts.append(_through(result, finding))
    if findings and not findings[0].holds:
        cuts.sort(key=lambda cut: not cut.shows(findings[0]))
    return cuts


def _scanned(result: Result) -> Iterator[Cut]:
    """Through the ends of a cut, the corners of a box, or the rim of a cone in the principal planes."""
    spec = result.spec
    if spec.scan is None or not spec.scans or narrowing_of(spec).target:
        return
    beams = spec.states.edge
    if spec.scan.max_theta is not None:
        beams = direction(spec.scan_deg, np.array({"x": [0], "y": [90]}.get(spec.array.line_axis or "", [0, 90])))
    for beam in beams[beams[:, :2].any(1)]:
        cut = _elevation(spec, plane_deg(float(angles_deg(beam)[1])))
        yield trimmed(result, replace(cut, title=f"Scanned to {words.beam_text(beam)}", beam=beam))


def plane_deg(phi_deg: float) -> float:
    """One of the two azimuths of a plane through z, and the same for both."""
    return (round(phi_deg, 9) + 45) % 180 - 45


def _through(result: Result, finding: Finding) -> Cut:
    spec, beam = result.spec, beam_of(finding)
    cut = _elevation(spec, finding.phi_deg if spec.array.line_axis == "z" else plane_deg(finding.phi_deg))
    title = f"Worst of {words.subject(finding)}, {cut.title if beam is None else 'scanned'}"
    return trimmed(result, replace(cut, title=title, beam=beam, focus_wl=State.of(spec, finding).focus))


def _elevation(spec: Spec, phi_deg: float) -> Cut:
    label = "θ (deg)" if spec.array.line_axis == "z" else f"θ from +z towards φ = {phi_deg:.4g}° (deg)"
    label = "Angle from broadside (deg)" if spec.array.line_axis == "x" and phi_deg == 0 else label
    return Cut(f"φ = {phi_deg:.4g}°", label, _Z, direction(90, phi_deg + 90))


def _azimuth(theta_deg: float, centre_deg: float) -> Cut:
    return Cut(f"θ = {theta_deg:.4g}°", "φ (deg)", direction(theta_deg), _Z, (centre_deg - 180, centre_deg + 180))


def middle_of(result: Result) -> Floats:
    """Where the array looks, or the one scanned beam that the result is narrowed to."""
    beam = narrowing_of(result.spec).beam
    return main_direction(result.spec, result.layout) if beam is None else beam


def principal_cuts(spec: Spec, middle: Floats) -> list[Cut]:
    only = narrowing_of(spec)
    beam = None if only.beam is None or only.beam[2] == 1 else only.beam
    return [replace(cut, beam=beam, focus_wl=only.focus_wl) for cut in _principal_circles(spec, middle)]


def _principal_circles(spec: Spec, middle: Floats) -> list[Cut]:
    view, (theta, phi) = spec.ceiling.patch, (round(float(angle), 9) for angle in angles_deg(middle))
    centre = 180.0 if 90 < phi < 270 else 0.0
    axes = principal_axes(spec, middle)
    if view.dimensions == 1 and view.kind in ("theta", "w"):
        if view.spans[0]:
            return [_elevation(spec, view.second[0])]
        theta = view.first[0] if view.kind == "theta" else np.degrees(np.arcsin(min(view.first[0], 1)))
        return [_azimuth(theta, centre if view.second[1] - view.second[0] == 360 else sum(view.second) / 2)]
    if len(axes) == 1:
        return [Cut("Through the beam", "Angle from the beam (deg)", middle, axes[0])]
    if np.hypot(*middle[:2]) < 1e-6:
        phi = (spec.beam.phi or 0.0) if spec.beam else 0.0
        # The cross-polar field of most elements is at its highest between the principal planes.
        return [_elevation(spec, phi + turn) for turn in (0, 90, *[45] * (spec.polarisation is not None))]
    if 2 in spec.array.spread or theta > 80:
        return [_azimuth(theta, centre), _elevation(spec, phi)]
    return [_elevation(spec, phi), Cut("Across the beam", "Angle from the beam (deg)", middle, axes[1])]


def trimmed(result: Result, cut: Cut) -> Cut:
    """The cut without the ends of which nothing is asked."""
    cut = replace(cut, slack=lobe_width(result.layout) / 100)
    view, angles = result.spec.ceiling.patch, cut.span[0] + (np.arange(720) + 0.5) / 2
    directions = cut.directions(angles)
    asked = np.isfinite(view.locate(directions))
    if view.dimensions > 1 or result.spec.array.shape == "line" or not asked.any():
        asked |= np.isfinite(_all_limits_db(result, directions, drawn_states(result, cut, []))).any(0)
    ends = [*angles[asked] - 0.25, *angles[asked] + 0.25]
    ends += [cut.angle_of(direction_of(finding)) for finding in tightest_findings(result) if cut.shows(finding)]
    return replace(cut, span=(min(ends), max(ends))) if len(ends) > 1 and max(ends) > min(ends) else cut


def drawn_states(result: Result, cut: Cut, findings: list[Finding]) -> dict[str, State]:
    """Those that a cut draws, by their frequencies: the nominal one last, and before it the band's edges and the
    worst frequencies of each component's tightest finding, of nulls, and of regions with a band of their own."""
    spec = result.spec
    if not (spec.band_hz and spec.frequency_hz):
        return {"": cut.state()}
    if (only_hz := narrowing_of(spec).frequency_hz) is not None:
        return {words.frequency_text(only_hz): cut.state(only_hz / spec.frequency_hz)}
    banded = {limit.name for limit in spec.all_limits if limit.region.band_hz}
    tightest = {words.component_of(spec, one): one for one in reversed(findings)}
    telling = [
        *(one for one in findings if one in tightest.values()),
        *(one for one in findings if words.is_null(one) or one.name in banded),
    ]
    named: dict[str, State] = {}
    for hertz in (spec.frequency_hz, *spec.band_hz, *(one.frequency_hz for one in telling if one.frequency_hz)):
        named.setdefault(words.frequency_text(hertz), cut.state(hertz / spec.frequency_hz))
    nominal, *others = named.items()
    return dict([*others[: len(OTHERS)], nominal])


def _all_limits_db(result: Result, directions: Floats, states: dict[str, State]) -> Floats:
    components = {"co", *(limit.component for limit in result.spec.polar_limits)}
    each = (limits_db(result, directions, at, component) for at in states.values() for component in components)
    return np.array([row for limits in each for row in limits.values()])


def sample_angles(result: Result, cut: Cut, marked: Floats, states: dict[str, State]) -> Floats:
    """Even samples, with more at the marks and where the mask steps."""
    lobes = np.radians(cut.span[1] - cut.span[0]) * max(result.spec.band_ratios[1], 1) / lobe_width(result.layout)
    count = min(max(12 * lobes, 1800), _MOST_SAMPLES, max(1e7 / (result.spec.element.site_count or 1), 1800))
    angles = np.union1d(np.linspace(*cut.span, int(count) // 2 * 2 + 1), marked)
    limits = np.nan_to_num(_all_limits_db(result, cut.directions(angles), states), nan=999)
    steps = np.flatnonzero((abs(np.diff(limits)) > 0.5).any(0))[:200]
    return np.union1d(angles, np.linspace(angles[steps], angles[steps + 1], 32))
