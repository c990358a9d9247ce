"""Polarised elements as Cartesian fields, turned by rotation matrices and projected on a basis."""

import numpy as np
from scipy.spatial.transform import Rotation

from random_problems.elements import TABLES, draw_element, draw_kinks, varying
from random_problems.problem import Element

CIRCULAR, SPHERICAL = ("rhcp", "lhcp"), ("theta", "phi")
LUDWIG = ("x", "y", *CIRCULAR)
DIPOLES = ("short-dipole-x", "short-dipole-y", "short-dipole-z")


def basis_of(polarisation, directions):
    """The unit vector (..., 3) of a polarisation in each direction, and the orthogonal one."""
    phi = np.arctan2(directions[..., 1:2], directions[..., :1])
    around = np.concatenate([-np.sin(phi), np.cos(phi), 0 * phi], -1)
    down = np.cross(around, directions)
    x, y = down * np.cos(phi) - around * np.sin(phi), down * np.sin(phi) + around * np.cos(phi)
    if not isinstance(polarisation, str):
        cos, sin = np.cos(np.radians(polarisation)), np.sin(np.radians(polarisation))
        return cos * x + sin * y, cos * y - sin * x
    pair = (down, around) if polarisation in SPHERICAL else (x, y)
    if polarisation in CIRCULAR:
        pair = (x - 1j * y) / np.sqrt(2), (x + 1j * y) / np.sqrt(2)
    return pair[:: 1 if polarisation in ("x", "theta", "rhcp") else -1]


def frames_of(normals, turns_deg):
    """(rows, 3, 3), whose columns are each element's own axes: turned about +z, and then tilted to its normal."""
    hinges = np.cross([0, 0, 1], normals)
    tilts = hinges / np.sinc(np.arccos(normals[:, 2:]) / np.pi)
    return (Rotation.from_rotvec(tilts) * Rotation.from_rotvec(np.outer(np.radians(turns_deg), [0, 0, 1]))).as_matrix()


def components(element, frames, polarisation, directions, frequencies):
    """The co-polar and the cross-polar field (..., rows). `frames` may be None."""
    if frames is None:
        fields = element.vector(directions[..., None, :], frequencies[..., None])
    else:
        local = np.einsum("...a,nab->...nb", directions, frames, optimize=True)
        fields = (frames * element.vector(local, frequencies[..., None])[..., None, :]).sum(-1)
    return [(fields @ unit.conj()[..., None])[..., 0] for unit in basis_of(polarisation, directions)]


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

    def vector(d, at):
        own, other = basis_of(element.polarisation, d)
        return element.field(d, at) * (own + share * other)

    element.vector = vector
    return element


def _table(kind, rng, rows, is_wideband):
    """Electric and magnetic dipoles whose moments are linear in the direction. They send most of it forwards."""
    listed = str(rng.choice([*LUDWIG, *SPHERICAL]))
    moment = basis_of(str(rng.choice(LUDWIG)) if listed in SPHERICAL else listed, np.eye(3)[2])[0]

    def smooth(size):
        own, tilts = (rng.normal(size=(*shape, 2)) @ [0.1, 0.1j] for shape in ((rows, 3), (rows, 3)))

        def vector(d, _):
            electric = size * (moment + own) * (1 + (d * tilts).sum(-1, keepdims=True))
            magnetic = 0.6 * np.cross([0, 0, 1], electric)
            return electric - d * (d * electric).sum(-1, keepdims=True) - np.cross(d, magnetic)

        return vector

    kinks = draw_kinks(rng) if is_wideband else ()
    element = Element(kind, None, kinks=kinks, vector=varying(rng, smooth, 1.0, kinks), polarisation=listed)
    element.field, element.cross = (
        lambda d, at, part=part: components(element, None, listed, d, at)[part] for part in range(2)
    )
    return element
