"""A table of beams or foci: the entries that cover a scan, and the pattern that each one asks for."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import product
from math import ceil

import numpy as np

from sparsebeam.model.basics.errors import InputError
from sparsebeam.model.basics.numeric import Floats, angles_deg, direction
from sparsebeam.model.basics.thresholds import DEFAULT_SPACING_WL, MAX_BEAMS
from sparsebeam.model.demands.conditions import Beam, Scan, Target
from sparsebeam.model.demands.patch import ends_of
from sparsebeam.model.demands.pattern import Pattern
from sparsebeam.model.demands.states import LINE_PHI_DEG

# Stored designs have weights for the entries that this file gives, so its rules must never change.
_HALF_BEAMWIDTH_RAD = 0.443  # of an evenly fed aperture one wavelength across
_HALF_FOCAL_DEPTH_WL = 3.5  # times the square of focal length over aperture
_LEAST_F_NUMBER = 0.5  # no spot is finer than it is there
_DECIMALS, _SLACK = 6, 1e-9


def listed(scan: Scan, beam: Beam | None, extent_wl: float, line_axis: str | None) -> Scan:
    """The scan as a list of beams or foci. Without a stated step, neighbours of even weights cross at about -3 dB."""
    if scan.targets:
        return scan
    across_wl = extent_wl + DEFAULT_SPACING_WL
    if scan.places:
        focus = (0.0, 0.0, 0.0) if beam is None or beam.focus is None else beam.focus
        return Scan(foci=_covering_foci(scan, focus, across_wl))
    step_rad = min(_HALF_BEAMWIDTH_RAD / across_wl if scan.step_deg is None else np.radians(scan.step_deg), 1.0)
    return Scan(beams=(np.round(_covering_beams_deg(scan, step_rad, line_axis), _DECIMALS) + 0.0).tolist())


def _covering_beams_deg(scan: Scan, step_rad: float, line_axis: str | None) -> list[tuple[float, float]]:
    """Each is theta, which is signed along a cut, and phi."""
    if scan.angle is not None:
        return _along_cut(*ends_of(scan.angle), 0.0, step_rad)
    if scan.max_theta is not None:
        phi_deg = LINE_PHI_DEG.get(line_axis or "")
        if phi_deg is None:
            return _over_cone(np.radians(scan.max_theta), step_rad)
        return _along_cut(-scan.max_theta, scan.max_theta, phi_deg, step_rad)
    u, v = np.array(ends_of(scan.u)), np.array(ends_of(scan.v))
    if not (u.any() and v.any()):
        from_deg, to_deg = np.degrees(np.arcsin(u + v))
        return _along_cut(from_deg, to_deg, 90.0 * v.any(), step_rad)
    return _over_box(u, v, step_rad)


def _spread(ends: Sequence[float] | Floats, most_gap: float) -> Floats:
    """Evenly, with both ends."""
    low, high = ends
    _check_count(count := ceil((high - low) / most_gap - _SLACK) + 1)
    return np.linspace(low, high, count)


def _along_cut(from_deg: float, to_deg: float, phi_deg: float, step_rad: float) -> list[tuple[float, float]]:
    return [(theta, phi_deg) for theta in _spread((from_deg, to_deg), 2 * np.degrees(step_rad))]


def _gap_along_row_rad(step_rad: float, half_gap_rad: float, radius: float, widest_radius: float) -> float:
    """Between beams on a circle of latitude, which serve those within half the gap to the next (haversine law)."""
    room = np.sin(step_rad / 2) ** 2 - np.sin(half_gap_rad / 2) ** 2
    return 4 * float(np.arcsin(np.sqrt(min(room / max(radius * widest_radius, _SLACK), 1))))


def _over_cone(cone_rad: float, step_rad: float) -> list[tuple[float, float]]:
    thetas, beams = _spread((0, cone_rad), np.sqrt(2) * step_rad), [(0.0, 0.0)]
    for theta in thetas[1:]:
        widest = np.sin(min(theta + thetas[1] / 2, cone_rad))
        gap_rad = _gap_along_row_rad(step_rad, thetas[1] / 2, np.sin(theta), widest)
        beams += [(np.degrees(theta), np.degrees(phi)) for phi in _spread((0, 2 * np.pi), gap_rad)[:-1]]
        _check_count(len(beams))
    return beams


def _over_box(u: Floats, v: Floats, step_rad: float) -> list[tuple[float, float]]:
    """In rows of one elevation e, with v = sin e and u = cos e sin(azimuth). Every beam lies in the box."""
    rows = _spread(np.arcsin(v), np.sqrt(2) * step_rad)
    half_gap_rad, beams = np.ptp(rows[:2]) / 2, list[tuple[float, float]]()
    for row in rows:
        ends = np.clip(row + np.array([-1, 1]) * half_gap_rad, rows[0], rows[-1])
        gap_rad = _gap_along_row_rad(step_rad, half_gap_rad, np.cos(row), np.cos(np.clip(0, *ends)))
        azimuths = _spread(np.arcsin(np.clip(u / np.cos(row), -1, 1)), gap_rad)
        towards = np.c_[np.cos(row) * np.sin(azimuths), np.sin(row) + 0 * azimuths, np.cos(row) * np.cos(azimuths)]
        beams += zip(*angles_deg(towards), strict=True)
        _check_count(len(beams))
    return beams


def _covering_foci(scan: Scan, focus: Sequence[float], across_wl: float) -> list[list[float]]:
    box = np.array([ends_of(scan.places.get(key, stated)) for key, stated in zip("xyz", focus, strict=True)])
    f_number = max(float(np.linalg.norm(np.zeros(3).clip(*box.T))) / across_wl, _LEAST_F_NUMBER)
    steps_wl = [_HALF_BEAMWIDTH_RAD * f_number] * 2 + [_HALF_FOCAL_DEPTH_WL * f_number**2]
    sides = [_spread(ends, 2 * step_wl) for ends, step_wl in zip(box, steps_wl, strict=True)]
    _check_count(int(np.prod([len(side) for side in sides])))
    return np.round(list(product(*sides[::-1])), _DECIMALS)[:, ::-1].tolist()


def _check_count(count: int) -> None:
    if count > MAX_BEAMS:
        raise InputError(
            f"the table needs more beams than the limit of {MAX_BEAMS:,}; "
            "give a larger scan.step_deg or a smaller scan",
            key=("scan", "step_deg"),
        )


def scan_to(target: Target) -> Scan:
    """The table of this one entry."""
    return Scan(foci=[target]) if len(target) == 3 else Scan(beams=[target])


def is_aimed_at(beam: Beam | None, target: Target) -> bool:
    """Whether there is nothing left to steer."""
    if beam is None or (beam.focus is not None) != (len(target) == 3):
        return beam is None
    own, wanted = (beam.direction, direction(*target)) if beam.focus is None else (beam.focus, target)
    return bool(np.allclose(own, wanted, rtol=1e-12, atol=1e-12))


def target_text(target: Target) -> str:
    if len(target) == 3:
        return "x {:.5g}, y {:.5g}, z {:.5g}".format(*target)
    return "theta {:.5g}°, phi {:.5g}°".format(*target) if target[1] else f"{target[0]:.5g}°"


def scanned(pattern: Pattern, target: Target, has_two_planes: bool) -> Pattern:
    """What a pattern asks of one entry of the table. Its regions travel when they are resolved."""
    if (beam := pattern.beam) is None:
        return replace(pattern, scanned_to=target)
    if len(target) == 3:
        return replace(pattern, beam=replace(beam, focus=target), scanned_to=target)
    theta_deg, phi_deg = target
    widths_deg = _broadened_deg(beam.max_beamwidth_deg, theta_deg, phi_deg, has_two_planes)
    beam = replace(beam, angle=None, theta=theta_deg, phi=phi_deg, max_beamwidth_deg=widths_deg)
    return replace(pattern, beam=beam, scanned_to=target)


def _broadened_deg(
    stated_deg: float | Sequence[float] | None, theta_deg: float, phi_deg: float, has_two_planes: bool
) -> float | Sequence[float] | None:
    """The widths of a beam that has the same outline in u and v as the stated one."""
    if stated_deg is None or not (theta_deg or phi_deg):
        return stated_deg
    halves, sine = np.sin(np.radians(np.broadcast_to(stated_deg, 2)) / 2), abs(np.sin(np.radians(theta_deg)))
    along, across = 1 / np.linalg.norm(direction(90, np.array([phi_deg, phi_deg + 90]))[:, :2] / halves, axis=1)
    along_deg = float(np.degrees(np.ptp(np.arcsin(np.clip([sine - along, sine + along], -1, 1)))))
    is_pair = has_two_planes or isinstance(stated_deg, tuple)
    return (along_deg, 2 * float(np.degrees(np.arcsin(min(across, 1))))) if is_pair else along_deg
