"""Element patterns as formulas. The product is given the smooth ones as tables, which it follows to 0.001 dB."""

from functools import partial

import numpy as np
from scipy.special import jv

from random_problems.geometry import unit_vectors
from random_problems.problem import Element

TABLES = ("table", "half table", "embedded")
KINDS = ("isotropic", "short-dipole-z", "cosine", "3gpp", "oriented", *TABLES)


def draw_element(kind, rng, count, is_wideband):
    if kind in TABLES:
        sites = count if kind == "embedded" else 1
        kinks = draw_kinks(rng) if is_wideband else ()
        field, cross = (varying(rng, partial(_smooth, rng, sites), size, kinks) for size in (1.0, 0.3))
        return Element(kind, field, cross if rng.random() < 0.5 else None, kinks=kinks)
    if kind == "cosine":
        q = float(rng.choice([1, rng.uniform(0.4, 3)]))
        return Element(kind, lambda d, _: np.maximum(d[..., 2:], 0) ** q, q=q)
    if kind == "oriented":
        normals = rng.normal(size=(count, 3)) * 0.4 + [0, 0, 2]
        normals /= np.linalg.norm(normals, axis=1, keepdims=True)
        return Element(kind, lambda d, _: np.maximum(d @ normals.T, 0) ** 1.5, q=1.5, normals=normals)
    return Element(kind, {"isotropic": _isotropic, "short-dipole-z": _dipole, "3gpp": _three_gpp}[kind])


def draw_piston(rng):
    keys = {"radius": rng.uniform(0.1, 0.4)} if rng.random() < 0.5 else {"size": rng.uniform(0.2, 0.7, 2).tolist()}

    def field(d, at):
        if "size" in keys:
            own = np.sinc(d[..., :2] * keys["size"] * at[..., None]).prod(-1)
        else:
            x = 2 * np.pi * keys["radius"] * at * np.hypot(d[..., 0], d[..., 1])
            own = jv(0, x) + jv(2, x)
        return (own * (d[..., 2] > -1e-12))[..., None]

    return Element("piston", field, piston=keys)


def _isotropic(d, _):
    return np.ones_like(d[..., :1])


def _dipole(d, _):
    return np.hypot(d[..., :1], d[..., 1:2])


def _three_gpp(d, _):
    vertical_deg, horizontal_deg = np.degrees([np.arcsin(d[..., 1].clip(-1, 1)), np.arctan2(d[..., 0], d[..., 2])])
    return 10 ** (-np.minimum(12 * (vertical_deg**2 + horizontal_deg**2) / 65**2, 30) / 20)[..., None]


def _smooth(rng, sites, size):
    tilts = 0.2 * (rng.normal(size=(3, sites)) + 1j * rng.normal(size=(3, sites))) + [[0], [0], [0.8]]
    return lambda d, _: size * (1.7 + d @ tilts + 0.5 * d[..., :1] * d[..., 1:2])


def draw_kinks(rng):
    return rng.uniform(0.5, 0.85), rng.uniform(0.9, 1.1), rng.uniform(1.15, 1.6)


def varying(rng, smooth, size, kinks):
    """Linear in frequency between the kinks, and steady past them."""
    if not kinks:
        return smooth(size)
    parts = [smooth(size * np.exp(rng.normal(size=2) @ [0.15, 0.3j])) for _ in kinks]
    pairs = list(zip(parts, np.eye(len(kinks)), strict=True))
    return lambda d, at: sum(part(d, at) * np.interp(at, kinks, unit)[..., None] for part, unit in pairs)


def table_of(element, field, frequency):
    """Theta, phi, and the samples (sites, theta, phi) of one of the element's polarisations."""
    step = 10.0 if element.vector is None else 5.0
    theta, phi = np.arange(0, 91 if element.kind == "half table" else 181, step), np.arange(0, 360, step)
    theta_at = theta if element.vector is None else theta.clip(1e-7, 180 - 1e-7)  # so that a pole keeps its phi
    return theta, phi, np.moveaxis(field(unit_vectors(theta_at[:, None], phi), np.array([frequency])), -1, 0)


def peak_of(element, frequency, is_vector):
    """What counts as 1 in the gain against noise and in the EIRP."""
    if element.kind not in TABLES:
        return 1.0
    parts = filter(None, (element.field, element.cross)[: 1 + is_vector])
    return np.linalg.norm([table_of(element, part, frequency)[2] for part in parts], axis=0).max()
