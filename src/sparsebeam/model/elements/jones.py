"""Polarisations as Jones vectors: pairs along x and y of Ludwig's third basis, or along theta and phi."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from sparsebeam.model.basics.numeric import Complexes, Floats, from_db, to_db

Polarisation: TypeAlias = str | float  # a name, or degrees of slant from x towards y

CIRCULAR, SPHERICAL = ("rhcp", "lhcp"), ("theta", "phi")
LUDWIG = ("x", "y", *CIRCULAR)
_PAIRS = {("x", "y"): np.eye(2), SPHERICAL: np.eye(2), CIRCULAR: np.array([[1, -1j], [1, 1j]]) / np.sqrt(2)}


def basis(polarisation: Polarisation) -> Complexes:
    """Rows: its own vector, and the orthogonal one."""
    if not isinstance(polarisation, str):
        return np.array(rotated(np.array([1.0, 0]), np.array([0, 1.0]), np.radians(polarisation))).T + 0j
    names, vectors = next(pair for pair in _PAIRS.items() if polarisation in pair[0])
    return vectors[:: 1 if polarisation == names[0] else -1] + 0j


def rotated(first: Complexes, second: Complexes, angle_rad: Floats | float) -> tuple[Complexes, Complexes]:
    """A vector after an anticlockwise turn. Whole quarter turns are exact."""
    cos, sin = (np.where(abs(part) < 1e-15, 0.0, part) for part in (np.cos(angle_rad), np.sin(angle_rad)))
    return cos * first - sin * second, sin * first + cos * second


def size_of(component: str, part: Callable[[bool], Complexes]) -> Floats:
    """What a limit on this component bounds. `part` gives the cross-polar field for True, and else the co-polar."""
    if component in ("co", "cross"):
        return abs(part(component == "cross"))
    co, cross = abs(part(False)), abs(part(True))
    return np.hypot(co, cross) if component == "total" else cross / np.maximum(co, 1e-30)


def polarisation_name(polarisation: Polarisation) -> str:
    return polarisation if isinstance(polarisation, str) else f"{polarisation:g}° slant"


def cross_db_of(axial_ratio_db: float) -> float:
    """The wrong hand's level against the right one's, at this ratio of major to minor axis."""
    ratio = from_db(axial_ratio_db)
    return float(to_db((ratio - 1) / (ratio + 1)))


def axial_ratio_db_of(cross_db: Floats | float) -> Floats:
    """The way back. Where the wrong hand is the stronger it is 600 dB, which stands for infinity."""
    share = from_db(np.minimum(cross_db, 0))
    return np.minimum(to_db(1 + share) - to_db(1 - share), 600.0)
