"""Earth-centred coordinates, turned into east, north and up.

A layout counts as such when every site lies 6,350 to 6,390 km from the origin.
"""

import numpy as np

from sparsebeam.model.basics.numeric import Floats

_RADII_M = (6.35e6, 6.39e6)
_ECCENTRICITY_SQUARED = 6.69437999014e-3  # WGS 84


def is_earth_centred(positions_m: Floats) -> bool:
    radii = np.hypot.reduce(positions_m, axis=1)
    return bool(((radii > _RADII_M[0]) & (radii < _RADII_M[1])).all())


def east_north_up(positions_m: Floats) -> Floats:
    """About the mean position, with up along the normal of the ellipsoid there."""
    centre = positions_m.mean(0)
    up = centre / [1, 1, 1 - _ECCENTRICITY_SQUARED]
    up /= np.linalg.norm(up) or 1
    longitude = np.arctan2(centre[1], centre[0])
    east = np.array([-np.sin(longitude), np.cos(longitude), 0])
    return (positions_m - centre) @ np.array([east, np.cross(up, east), up]).T
