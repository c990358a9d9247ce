"""The images that a line or a plane of any tilt makes of its beam, and the view that leaves them out.

The array factor of a plane is the same on its two sides, and that of a line all round it. Where the element has that
symmetry too, the other directions only repeat those of one half space, or of one half plane.
"""

import numpy as np

from sparsebeam.model.basics.numeric import Floats, angles_deg, turned
from sparsebeam.model.demands.patch import Patch
from sparsebeam.model.elements.element import Cosine, Element, Isotropic, ShortDipole
from sparsebeam.model.elements.piston import is_round_piston

_ROUGHNESS_WL = 0.005  # off a line or a plane, which covers a table that was rounded to two decimals
_ROUGHNESS_SHARE = 0.01  # of the array's own reach, so that a tiny solid is not taken for a plane
_SAME_AXIS = 1e-2  # the sine between two axes that are one, given that roughness
_ROUNDING = 1e-9
_UP = np.array([0.0, 0, 1])


def blind_axes(sites_wl: Floats) -> Floats:
    """Unit vectors along which the sites do not differ: none for a solid, a plane's normal, or two across a line."""
    offsets_wl = sites_wl - sites_wl.mean(0)
    axes = np.linalg.eigh(offsets_wl.T @ offsets_wl)[1].T
    reaches_wl = abs(offsets_wl @ axes.T).max(0)
    return np.asarray(axes[:2][reaches_wl[:2] <= min(_ROUGHNESS_WL, _ROUGHNESS_SHARE * reaches_wl[2])])


def view_without_images(sites_wl: Floats, element: Element, towards: Floats, scan_deg: float) -> Patch | None:
    """The half space or half plane that holds `towards`, and all that a scan takes it to. None if there is none."""
    blind = blind_axes(sites_wl)
    if len(blind) == 1:
        return _half_space(blind[0], element, towards, scan_deg)
    if len(blind) == 2 and not scan_deg:
        return _half_plane(np.cross(*blind), element, towards)
    return None


def _half_space(normal: Floats, element: Element, towards: Floats, scan_deg: float) -> Patch | None:
    is_upright, is_level = abs(normal[2]) < _SAME_AXIS, np.hypot(*normal[:2]) < _SAME_AXIS
    is_mirrored = {Isotropic: True, ShortDipole: is_upright or is_level, Cosine: is_upright}.get(_kind(element))
    front = _facing(normal, towards)
    if not is_mirrored or front @ towards < np.sin(np.radians(scan_deg)) - _ROUNDING:
        return None
    return Patch("off_axis", (0.0, 90.0), (0.0, 360.0)).about(front)


def _half_plane(line: Floats, element: Element, towards: Floats) -> Patch | None:
    line = _facing(line, _UP)
    is_plumb = np.hypot(*line[:2]) < _SAME_AXIS
    # Of each cone about a line, a cosine element is highest on the side of +z.
    side, up = (vector - (vector @ line) * line for vector in (towards, _UP))
    leans_up = np.linalg.norm(np.cross(side, up)) < _SAME_AXIS and side @ up > -_SAME_AXIS
    if not {Isotropic: True, ShortDipole: is_plumb, Cosine: is_plumb or leans_up}.get(_kind(element)):
        return None
    across = turned(np.eye(3), line) @ (side if np.linalg.norm(side) > _ROUNDING else up)
    azimuth_deg = float(angles_deg(across)[1])
    return Patch("off_axis", (0.0, 180.0), (azimuth_deg, azimuth_deg)).about(line)


def _kind(element: Element) -> type[Element]:
    """A round piston has the symmetries of a cosine element."""
    return Cosine if is_round_piston(element) else type(element)


def _facing(axis: Floats, towards: Floats) -> Floats:
    """The sense of an axis that points that way. Where both do alike, the one towards +z, +x or +y."""
    shares = np.array([axis @ towards, axis[2], axis[0], axis[1]])
    return np.asarray(axis * np.sign(shares[abs(shares) > _ROUNDING][0]))
