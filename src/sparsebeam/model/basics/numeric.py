"""Array types, decibels and directions. The angle conventions are fixed here."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

Floats: TypeAlias = NDArray[Any]
Complexes: TypeAlias = NDArray[Any]
Indices: TypeAlias = NDArray[Any]
Flags: TypeAlias = NDArray[Any]

DB_PER_NEPER = 20 / np.log(10)
NO_FIELD = 1e-12
SPEED_OF_LIGHT_M_S = 299_792_458.0


def to_db(field: ArrayLike) -> Any:
    return 20 * np.log10(np.abs(field) + 1e-30)


def from_db(level_db: ArrayLike) -> Any:
    return 10 ** (np.asarray(level_db, float) / 20)


def phasors(turns: Floats) -> Complexes:
    """exp(j2π turns), from the tangent of the half angle: NumPy vectorises that, and no sine of double precision."""
    tangents = np.tan(np.pi * (turns - np.rint(turns)))
    doubled = 2 / (1 + tangents * tangents)
    result = np.empty(turns.shape, complex)
    result.real, result.imag = doubled - 1, doubled * tangents
    return result


def unit_phasors(values: Complexes) -> Complexes:
    """values / |values|, and 1 for a field that is no more than rounding."""
    sizes = abs(values)
    return np.where(sizes > NO_FIELD, values / np.maximum(sizes, NO_FIELD), 1.0 + 0j)


def frozen(values: ArrayLike, dtype: DTypeLike = float) -> NDArray[Any]:
    """A read-only copy."""
    result = np.array(values, dtype)
    result.flags.writeable = False
    return result


def direction(theta_deg: ArrayLike, phi_deg: ArrayLike = 0.0) -> Floats:
    """Unit vectors (..., 3). With the default phi, a signed theta is the `angle` of a specification."""
    theta, phi = np.broadcast_arrays(np.radians(theta_deg), np.radians(phi_deg))
    return np.stack([np.sin(theta) * np.cos(phi), np.sin(theta) * np.sin(phi), np.cos(theta)], -1)


def direction_from_uv(u: ArrayLike, v: ArrayLike) -> Floats:
    """Vectors (..., 3) in the upper half space. Beyond the horizon z is 0 and the length exceeds 1."""
    x, y = np.broadcast_arrays(np.asarray(u, float), np.asarray(v, float))
    return np.stack([x, y, np.sqrt(np.maximum(1 - x * x - y * y, 0))], -1)


def turned(vectors: Floats, beams: Floats) -> Floats:
    """Vectors (..., 3) after the shortest turn that takes +z to each beam: Rz(φ) Ry(θ) Rz(-φ)."""
    theta, phi = (np.radians(angle) for angle in angles_deg(beams))
    x, y, z = np.moveaxis(vectors, -1, 0)
    outwards = x * np.cos(phi) + y * np.sin(phi)
    gained = outwards * (np.cos(theta) - 1) + z * np.sin(theta)
    return np.stack(
        [x + gained * np.cos(phi), y + gained * np.sin(phi), z * np.cos(theta) - outwards * np.sin(theta)], -1
    )


def angles_deg(directions: Floats) -> tuple[Floats, Floats]:
    """Theta in [0, 180] and phi in [0, 360)."""
    x, y, z = np.moveaxis(directions, -1, 0)
    return np.degrees(np.arctan2(np.hypot(x, y), z)), np.degrees(np.arctan2(y, x)) % 360 % 360


def box_middle(points: Floats) -> Floats:
    """The middle of the smallest box that holds these rows."""
    return (points.max(0) + points.min(0)) / 2
