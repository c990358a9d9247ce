"""One side on its board. Each fault has a depth, which grows along a push on one point, and against it on another."""

import math

from sparsebeam.kernels.equations import FIXED, Equations, Tally, add_entry, new_row
from sparsebeam.kernels.marks import kernel
from sparsebeam.kernels.record import Ints, Reals, Record, Table
from sparsebeam.kernels.units import MOVE_WL, Units

_NOBODY = -1


class Room(Record):
    """`points` are the images of the units, each its `owner` under a turn of nine entries, and then any that stay put.

    Lengths include the slack, and are infinite or 0 where they set no limit. Under a symmetry of the whole, the pairs
    that hold a unit itself stand for all. `edges` (x, y, x, y) bound an area by the even-odd rule.
    """

    units: Units
    owners: Ints
    turns: Table
    points: Table
    is_symmetric: int
    along: int
    spacing_wl: float
    footprint_wl: Reals
    half_sizes_wl: Reals
    radius_wl: float
    ring_wl: float
    edges: Table
    widest_gap_wl: float
    homes_wl: Table
    max_move_wl: float
    counts_fixed: int  # faults that no move could mend; else fixed elements may sit right on a limit
    stiffness_per_wl: float
    foresight_wl: float
    allowed_wl: float
    deepest_wl: float
    tally: Tally
    equations: Equations


@kernel
def settle_on_ring(room: Room) -> None:
    """No slack can hold a search to a curve."""
    units = room.units
    for unit in range(len(units.positions) if room.ring_wl else 0):
        if units.move_numbers[unit, 0] != FIXED:
            angle = math.atan2(units.positions[unit, 1], units.positions[unit, 0])
            units.positions[unit, 0] = room.ring_wl * math.cos(angle)
            units.positions[unit, 1] = room.ring_wl * math.sin(angle)


@kernel
def hold_room(room: Room) -> None:
    positions, points, turns = room.units.positions, room.points, room.turns
    room.deepest_wl = 0.0
    for image in range(len(room.owners)):
        own = positions[room.owners[image]]
        for axis in range(3):
            turn = turns[image, 3 * axis :]
            points[image, axis] = turn[0] * own[0] + turn[1] * own[1] + turn[2] * own[2]
    if room.spacing_wl or len(room.footprint_wl):
        _keep_apart(room)
    for image in range(len(room.owners)):
        _keep_inside(room, image)
        if len(room.edges):
            _keep_on_area(room, image)
    if room.widest_gap_wl < math.inf:
        _keep_together(room)


@kernel
def _keep_apart(room: Room) -> None:
    points, owners, footprint_wl = room.points, room.owners, room.footprint_wl
    reach_wl = math.inf if len(footprint_wl) else room.spacing_wl + room.foresight_wl
    for own in range(len(room.units.positions) if room.is_symmetric else len(owners)):
        for other in range(own + 1, len(points)):
            x, y = points[own, 0] - points[other, 0], points[own, 1] - points[other, 1]
            z = points[own, 2] - points[other, 2]
            squared = x * x + y * y + z * z
            if squared >= reach_wl * reach_wl:
                continue
            if room.is_symmetric and other < len(owners) and owners[other] < own:
                continue
            if len(footprint_wl):  # the shorter way apart
                wide, tall = footprint_wl[0] - abs(x), footprint_wl[1] - abs(y)
                push = 1.0 if (x if wide <= tall else y) < 0 else -1.0
                _fault(room, min(wide, tall), own, other, push * (wide <= tall), push * (wide > tall), 0.0)
            if not squared:  # those that coincide are parted along the line
                x, y, z = 1.0 * (room.along == 0), 1.0 * (room.along == 1), 1.0 * (room.along == 2)
            length = math.sqrt(squared) if squared else 1.0
            _fault(room, room.spacing_wl - math.sqrt(squared), own, other, -x / length, -y / length, -z / length)


@kernel
def _keep_inside(room: Room, image: int) -> None:
    point = room.points[image]
    for axis in range(len(room.half_sizes_wl)):
        push, depth_wl = math.copysign(1.0, point[axis]), abs(point[axis]) - room.half_sizes_wl[axis]
        if depth_wl > -room.foresight_wl:
            _fault(room, depth_wl, image, _NOBODY, push * (axis == 0), push * (axis == 1), push * (axis == 2))
    if image < len(room.units.positions) and min(room.radius_wl, room.ring_wl or math.inf) < math.inf:
        _keep_within(room, image, point[0], point[1], point[2], room.ring_wl or room.radius_wl)
    if len(room.homes_wl):
        home = room.homes_wl[image]
        _keep_within(room, image, point[0] - home[0], point[1] - home[1], point[2] - home[2], room.max_move_wl)


@kernel
def _keep_within(room: Room, image: int, x: float, y: float, z: float, reach_wl: float) -> None:
    """A ring's row is always open, so that steps run along it."""
    length = math.sqrt(x * x + y * y + z * z) + 1e-300
    least_wl = 1e-12 if room.ring_wl else -math.inf
    _fault(room, max(length - reach_wl, least_wl), image, _NOBODY, x / length, y / length, z / length)


@kernel
def _keep_on_area(room: Room, image: int) -> None:
    edges, x, y = room.edges, room.points[image, 0], room.points[image, 1]
    is_inside, least, way_x, way_y = False, math.inf, 0.0, 0.0
    for edge in range(len(edges)):
        from_x, from_y = x - edges[edge, 0], y - edges[edge, 1]
        run, rise = edges[edge, 2] - edges[edge, 0], edges[edge, 3] - edges[edge, 1]
        if (edges[edge, 1] > y) != (edges[edge, 3] > y) and from_x < from_y * run / rise:
            is_inside = not is_inside
        share = min(max((from_x * run + from_y * rise) / (run * run + rise * rise + 1e-300), 0.0), 1.0)
        off_x, off_y = from_x - share * run, from_y - share * rise
        if off_x * off_x + off_y * off_y < least:
            least, way_x, way_y = off_x * off_x + off_y * off_y, off_x, off_y
    depth_wl = math.sqrt(least + 1e-300) * (1 - 2 * is_inside)
    _fault(room, depth_wl, image, _NOBODY, way_x / depth_wl, way_y / depth_wl, 0.0)


@kernel
def _keep_together(room: Room) -> None:
    """Each point of a line, and the next one."""
    points, axis = room.points, room.along
    for lower in range(len(points)):
        gap_wl, upper = math.inf, _NOBODY
        for other in range(len(points)):
            apart_wl = points[other, axis] - points[lower, axis]
            if (apart_wl > 0 or (apart_wl == 0 and other > lower)) and apart_wl < gap_wl:
                gap_wl, upper = apart_wl, other
        if upper != _NOBODY:
            depth_wl = gap_wl - room.widest_gap_wl
            _fault(room, depth_wl, upper, lower, 1.0 * (axis == 0), 1.0 * (axis == 1), 1.0 * (axis == 2))


@kernel
def _fault(room: Room, depth_wl: float, own: int, other: int, x: float, y: float, z: float) -> None:
    tally, stiffness = room.tally, room.stiffness_per_wl
    if depth_wl <= (-room.foresight_wl if tally.wants_rows else 0.0):
        return
    if not (room.counts_fixed or _moves(room, own) or _moves(room, other)):
        return
    if not tally.wants_rows:
        tally.cost += stiffness * depth_wl * stiffness * depth_wl
        tally.broken += not depth_wl <= room.allowed_wl
        room.deepest_wl = max(room.deepest_wl, depth_wl)
        return
    row = new_row(room.equations, stiffness * depth_wl, depth_wl > 0)
    for end in range(2):
        image, sign = (other, -1.0) if end else (own, 1.0)
        for axis in range(3 if _moves(room, image) else 0):
            turn = room.turns[image, axis:]
            slope = sign * stiffness * MOVE_WL * (x * turn[0] + y * turn[3] + z * turn[6])
            add_entry(room.equations, row, room.units.move_numbers[room.owners[image], axis], slope)


@kernel
def _moves(room: Room, image: int) -> bool:
    return 0 <= image < len(room.owners) and bool(room.units.move_numbers[room.owners[image], room.along] != FIXED)
