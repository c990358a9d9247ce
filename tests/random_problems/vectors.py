"""Polarised elements as Cartesian fields, turned by rotation matrices and projected on a basis."""

import numpy as np
from scipy.spatial.transform import Rotation

from random_problems.elements import TABLES, draw_element, draw_kinks, varying
from random_problems.problem import Element

CIRCULAR, SPHERICAL = ("rhcp", "lhcp"), ("theta", "phi")
LUDWIG = ("x", "y", *CIRCULAR)
DIPOLES = ("short-dipole-x", "short-dipole-y", "short-dipole-z")


def _pairs(polarisation):
    """Its own parts along x and y, or along theta and phi, and those of the orthogonal one."""
    if not isinstance(polarisation, str):
        cos, sin = np.cos(np.radians(polarisation)), np.sin(np.radians(polarisation))
        return np.array([[cos, sin], [-sin, cos]])
    pairs = np.array([[1, -1j], [1, 1j]]) / np.sqrt(2) if polarisation in CIRCULAR else np.eye(2)
    return pairs[:: 1 if polarisation in ("x", "theta", "rhcp") else -1]


def _cartesian(pair, is_spherical, directions):
    """Ludwig's x is θ̂ cos φ - φ̂ sin φ, and his y is θ̂ sin φ + φ̂ cos φ."""
    x, y, z = np.moveaxis(directions, -1, 0)
    sine = np.sqrt(x * x + y * y)
    cos, sin = np.where(sine > 0, x, 1) / (sine + (sine == 0)), y / (sine + (sine == 0))
    down, around = pair if is_spherical else (pair[0] * cos + pair[1] * sin, pair[1] * cos - pair[0] * sin)
    return np.stack([down * (z * cos) - around * sin, down * (z * sin) + around * cos, -sine * down], -1)


def basis_of(polarisation, directions):
    """The unit vector (..., 3) of a polarisation in each direction, and the orthogonal one."""
    return [_cartesian(pair, polarisation in SPHERICAL, directions) for pair in _pairs(polarisation)]


def frames_of(normals, turns_deg):
    """(rows, 3, 3), whose columns are each element's own axes: turned about +z, and then tilted to its normal."""
    hinges = np.cross([0, 0, 1], normals)
    tilts = hinges / np.sinc(np.arccos(normals[:, 2:]) / np.pi)
    return (Rotation.from_rotvec(tilts) * Rotation.from_rotvec(np.outer(np.radians(turns_deg), [0, 0, 1]))).as_matrix()


def components(element, frames, polarisation, directions, frequencies):
    """The co-polar and the cross-polar field (..., rows). `frames` may be None."""

    def own(vectors):
        if frames is None:
            return vectors[..., None, :]
        return (vectors.reshape(-1, 3) @ np.hstack(frames)).reshape(*vectors.shape[:-1], len(frames), 3)

    fields = element.vector(own(directions), frequencies[..., None])
    return [_dot(fields, own(unit.conj()))[..., 0] for unit in basis_of(polarisation, directions)]


def _dot(first, second):
    return np.einsum("...a,...a->...", first, second)[..., None]


def draw_vector_element(kind, rng, rows, is_wideband):
    if kind in DIPOLES:
        axis = np.eye(3)[DIPOLES.index(kind)]
        own = ("x", "y", "theta")[DIPOLES.index(kind)]
        return Element(kind, None, vector=lambda d, _: axis - d * (d @ axis)[..., None], polarisation=own)
    if kind in TABLES:
        return _table(kind, rng, rows if kind == "embedded" else 1, is_wideband)
    element = draw_element(kind, rng, rows, False)
    element.polarisation = (*LUDWIG, *CIRCULAR, rng.uniform(-90, 90))[rng.integers(7)]
    element.cross_db = rng.uniform(-25, -6) if rng.random() < 0.75 else None
    share = 0 if element.cross_db is None else 10 ** (element.cross_db / 20)
    pair = [1, share] @ _pairs(element.polarisation)
    element.vector = lambda d, at: element.field(d, at) * _cartesian(pair, False, d)
    return element


def _table(kind, rng, rows, is_wideband):
    """Electric and magnetic dipoles whose moments are linear in the direction. They send most of it forwards."""
    listed = str(rng.choice([*LUDWIG, *SPHERICAL]))
    moment = basis_of(str(rng.choice(LUDWIG)) if listed in SPHERICAL else listed, np.eye(3)[2])[0]

    def smooth(size):
        own, tilts = (rng.normal(size=(*shape, 2)) @ [0.1, 0.1j] for shape in ((rows, 3), (rows, 3)))
        electric, magnetic = moment + own, 0.6 * np.cross([0, 0, 1], moment + own)
        return lambda d, _: size * (1 + _dot(d, tilts)) * (electric - d * _dot(d, electric) - np.cross(d, magnetic))

    kinks = draw_kinks(rng) if is_wideband else ()
    element = Element(kind, None, kinks=kinks, vector=varying(rng, smooth, 1.0, kinks), polarisation=listed)
    element.field, element.cross = (
        lambda d, at, part=part: components(element, None, listed, d, at)[part] for part in range(2)
    )
    return element
