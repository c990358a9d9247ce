"""How phased.ConformalArray turns its elements, against how a specification does.

MATLAB's element has its boresight along +x and stands upright along +z. `ElementNormal`, an azimuth and an elevation,
tilts and then swings it, so [0; 0] leaves it as it is. Here a normal takes an element's own +z, which is the boresight
of a directive element, and the axis of a dipole along z. Only at the zenith does the azimuth turn an element about its
boresight.
"""

import numpy as np

from sparsebeam.model.basics.numeric import Floats, angles_deg, direction
from sparsebeam.model.elements.component import Component
from sparsebeam.model.elements.element import Element, Isotropic, LevelDipole, Oriented, ShortDipole, ThreeGpp
from sparsebeam.model.elements.piston import is_rectangular_piston
from sparsebeam.model.elements.polarised import Polarised
from sparsebeam.model.elements.tabulated import Tabulated

_SAME = 1e-9


def uprights_of(azimuth_deg: Floats, elevation_deg: Floats) -> Floats:
    """Where MATLAB puts each element's own +z."""
    return direction(-elevation_deg, azimuth_deg)


def is_upward(vectors: Floats) -> bool:
    return bool(abs(vectors - [0, 0, 1]).max() < _SAME)


def is_unturned(normals: Floats | None, uprights: Floats | None) -> bool:
    """Whether these are all MATLAB's [0; 0]."""
    return (
        normals is not None and uprights is not None and is_upward(uprights) and bool(normals[:, 0].min() > 1 - _SAME)
    )


def element_normals_deg(shared: Element, normals: Floats | None, turns_deg: Floats) -> Floats:
    """(2, N): the azimuth and elevation that give MATLAB's like element this one's pattern."""
    count = len(turns_deg)
    is_placed = normals is not None or (shared.site_count is None and turns_deg.any())
    if not is_placed and isinstance(shared, ShortDipole | Tabulated):  # a table is in the array's own axes
        return np.zeros((2, count))
    normals = np.tile([0.0, 0, 1], (count, 1)) if normals is None else normals
    if isinstance(shared, ShortDipole):
        theta, phi = angles_deg(np.where(normals[:, 2:] < 0, -normals, normals))
        return np.array([(phi + 180) % 360 - 180, 0.0 - theta])
    theta, phi = angles_deg(normals)
    if _has_an_upright(shared):  # facing +z it is +y, before any turn
        phi = np.where(theta < _SAME, turns_deg - 90.0, phi)
    return np.array([(phi + 180) % 360 - 180, 90 - theta])


def rolls_apart(element: Element, normals: Floats, uprights: Floats, turns_deg: Floats | None = None) -> bool:
    """Whether MATLAB turns a shared element about its boresight otherwise than a design does, and that matters."""
    own = Component(Isotropic(), "x", Oriented(Isotropic(), normals).normals, turns_deg).frames[:, 1]
    return _has_an_upright(element) and bool(abs(own - uprights).max() > 1e-6)


def _has_an_upright(element: Element) -> bool:
    return isinstance(element, ThreeGpp | Tabulated | Polarised | LevelDipole) or is_rectangular_piston(element)
