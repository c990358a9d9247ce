"""The ways from an element to targets that may be points: a probe, a focus or a horn.

    turns += rate · lead,        lead = |target| - |target - place|, or target · place for a direction

A leg to the probe also scales the term by cos^exponent θ / R.
"""

import math

import numpy as np

from sparsebeam.kernels.lapack import add_scaled, fill
from sparsebeam.kernels.marks import kernel
from sparsebeam.kernels.record import Ints, Reals, Record, Table

X, Y, Z, IS_POINT, LENGTH, RATE, SCALE = range(7)
NO_SIZE = -1  # in place of an exponent, for a leg that only turns the phase
_LEAST_WL = 1e-9


class Leg(Record):
    """`targets` is (7, rows), and `gathered` the same for a block. A leg that `is_fixed` has one target for all rows.

    It starts at the place whose x is the `first_dimension`. `ranges` are those of the element that was traced last.
    """

    first_dimension: int
    exponent: int
    is_fixed: int
    targets: Table
    gathered: Table
    ranges: Reals


@kernel
def gather_leg(leg: Leg, rows: Ints, count: int) -> None:
    for line in range(len(leg.targets)):
        own, every = leg.gathered[line], leg.targets[line]
        for place in range(count):
            own[place] = every[np.uint64(rows[place])]


@kernel
def add_turns(leg: Leg, place_wl: Reals, turns: Reals, count: int) -> None:
    table, ranges, first = leg.gathered, leg.ranges, leg.first_dimension
    x, y, z = place_wl[first], place_wl[first + 1], place_wl[first + 2]
    xs, ys, zs, are_points, lengths, rates = table[X], table[Y], table[Z], table[IS_POINT], table[LENGTH], table[RATE]
    lead_wl = 0.0
    for row in range(1 if leg.is_fixed else count):
        is_point = are_points[row]
        along, across, up = xs[row] - is_point * x, ys[row] - is_point * y, zs[row] - is_point * z
        ranges[row] = range_wl = math.sqrt(along * along + across * across + up * up) + _LEAST_WL
        lead_wl = is_point * (lengths[row] - range_wl) + (1 - is_point) * (along * x + across * y + up * z)
        turns[row] += rates[row] * lead_wl
    if leg.is_fixed:
        fill(ranges, ranges[0], count)
        add_scaled(turns[1:], lead_wl, rates[1:], count - 1)


@kernel
def apply_sizes(leg: Leg, place_wl: Reals, real: Reals, imag: Reals, count: int) -> None:
    ranges, zs, are_points, scales = leg.ranges, leg.gathered[Z], leg.gathered[IS_POINT], leg.gathered[SCALE]
    z = place_wl[leg.first_dimension + 2]
    for power in range(max(leg.exponent, 1)):
        has_cosine, is_first = leg.exponent > 0, power == 0
        for row in range(count):
            inverse = 1 / ranges[row]
            size = max(zs[row] - are_points[row] * z, 0.0) * inverse if has_cosine else 1.0
            size *= scales[row] * inverse if is_first else 1.0
            real[row] *= size
            imag[row] *= size


@kernel
def add_leg_slopes(
    leg: Leg, dimension: int, place_wl: Reals, gear: float, real: Reals, imag: Reals, slopes: Reals, count: int
) -> None:
    """Those of a term's real part by one dimension of its place, times the gear."""
    axis = dimension - leg.first_dimension
    if not 0 <= axis < 3:
        return
    targets, are_points, rates, ranges = leg.gathered[axis], leg.gathered[IS_POINT], leg.gathered[RATE], leg.ranges
    along_wl, powers = place_wl[dimension], float(leg.exponent + 1)
    for row in range(count):
        inverse = 1 / ranges[row]
        cosine = (targets[row] - are_points[row] * along_wl) * inverse
        slopes[row] += (
            gear * cosine * (powers * are_points[row] * inverse * real[row] - 2 * math.pi * rates[row] * imag[row])
        )
    for row in range(count if axis == Z and leg.exponent > 0 else 0):
        slopes[row] -= gear * leg.exponent * are_points[row] * real[row] / max(targets[row] - along_wl, _LEAST_WL)
