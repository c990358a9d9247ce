"""The problem of each seed.

Each coordinate of direction, beam or frequency makes a proof many times dearer, so problems that have many are rare.
"""

import numpy as np

from random_problems.drawing import Drawing
from random_problems.elements import TABLES
from random_problems.near_drawing import NearDrawing, NearPortDrawing
from random_problems.port_drawing import PortDrawing

PORT_STEP = 3  # seeds that are multiples of this have polarisation or coupling
NEAR_FROM = 10**9  # seeds from here on have a focus, points, a feed or filters as well
_KEPT_SHARES = {4: 0.35, 5: 0.12, 6: 0.04, 7: 0.01, 8: 0.0}  # by dearness


def problem_of(seed):
    rng = np.random.default_rng(seed)
    while True:
        plain, with_ports = (Drawing, PortDrawing) if seed < NEAR_FROM else (NearDrawing, NearPortDrawing)
        problem = (plain if seed % PORT_STEP else with_ports)(rng).problem
        if rng.random() < _KEPT_SHARES.get(dearness(problem), 1):
            return problem


def _coordinates(region):
    ranges = sum(np.ptp(region.get(key, 0)) > 0 for key in ("x", "y", "z", "distance"))
    return ranges + 2 * ("off_focus" in region or "distance" in region)


def dearness(problem):
    """The coordinates of the widest proof, and one more for an element that is slow to enclose."""
    scan = problem.scan or {}
    directions = 1 if problem.dimensions == 1 and "angle" in problem.view else 2
    beams = 2 if "max_theta" in scan and problem.dimensions > 1 else len(scan)
    regions = [limit.region for pattern in problem.patterns for limit in pattern.limits]
    if problem.is_near:
        directions = max(directions, *map(_coordinates, regions))
    is_slow = any(side.element.kind in TABLES or side.element.normals is not None for side in problem.sides)
    return directions + beams + len(problem.foci) + any(one.band for one in problem.patterns) + is_slow
