"""Cells of directions, and their angles."""

from typing import TypeAlias

import numpy as np

from sparsebeam.analysis.proof.taylor import Taylor, arctan2, combine, cos_sin
from sparsebeam.model.basics.numeric import Indices

Vector: TypeAlias = tuple[Taylor, Taylor, Taylor]

_IN_CUT = 1e-15  # a sine this small is rounding


class Angled(tuple[Taylor, Taylor, Taylor]):
    """A direction that keeps the angles it came from, since bases of polarisation turn with phi even at a pole.

    Theta may be negative, as along a cut.
    """

    phi_rad: Taylor
    theta_rad: Taylor | None

    def __new__(cls, direction: Vector, phi_rad: Taylor, theta_rad: Taylor | None = None) -> "Angled":
        angled = super().__new__(cls, direction)
        angled.phi_rad, angled.theta_rad = phi_rad, theta_rad
        return angled


class Listed(Angled):
    """One at whose own angles a table is to be read. Past a pole the table's sign is taken to change."""


def of_cells(direction: Vector, cells: Indices) -> Vector:
    x, y, z = (part.of_cells(cells) for part in direction)
    if not isinstance(direction, Listed):
        return x, y, z
    return Listed((x, y, z), direction.phi_rad.of_cells(cells), polar_angle_of(direction).of_cells(cells))


def known_azimuth(direction: Vector) -> Taylor | None:
    """Phi, or half a turn more. That changes the sign of all that is polarised along theta or phi, and nothing else."""
    if isinstance(direction, Angled):
        return direction.phi_rad
    x, y, _ = direction
    cuts = (phi for across, phi in ((y, 0.0), (x, np.pi / 2)) if (abs(across.value) + across.radius < _IN_CUT).all())
    return next((x * 0.0 + phi for phi in cuts), None)


def azimuth_of(direction: Vector) -> Taylor:
    return known_azimuth(direction) or arctan2(direction[1], direction[0])


def polar_angle_of(direction: Angled) -> Taylor:
    """Theta, with the sign that goes with its phi."""
    x, y, z = direction
    return direction.theta_rad or arctan2(combine(cos_sin(direction.phi_rad), [x, y]), z)
