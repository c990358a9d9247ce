"""Turns of elements about their normals, in degrees anticlockwise."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from sparsebeam.model.basics.errors import about
from sparsebeam.model.basics.numeric import Floats
from sparsebeam.model.keys.array import TURNS

PORT_TURNS_DEG = (0.0, 90.0)
SAME_TURN_DEG = 1e-5


@about("array", "rotations")
def checked_rotations(value: Any) -> str | tuple[float, ...]:
    """Either "free", or distinct turns from 0 to 360 in the order given."""
    turns = TURNS.checked("array.rotations", value)
    return turns if isinstance(turns, str) else tuple(dict.fromkeys(turn % 360 for turn in turns))


def summed_turns(first: str | Sequence[float], second: str | Sequence[float]) -> str | tuple[float, ...]:
    """All that one allowed turn after another can give."""
    if isinstance(first, str) or isinstance(second, str):
        return "free"
    return tuple(dict.fromkeys(round(one + other, 9) % 360 for one in first for other in second))


def apart_deg(first: Floats | float, second: Floats | float) -> Floats:
    """The angle between two turns, from 0 to 180."""
    return abs((np.subtract(first, second) + 180) % 360 - 180)


def nearest_turns_deg(turns_deg: Floats, allowed_deg: Floats) -> Floats:
    return allowed_deg[apart_deg(turns_deg[:, None], allowed_deg).argmin(1)]
