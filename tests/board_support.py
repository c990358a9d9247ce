"""Boards to test on, and a judge of them that shares no code with the product."""

from itertools import combinations

import numpy as np
from matplotlib.path import Path

import sparsebeam as sb

SLACK_WL = 2e-6


def depths_inside(vertices, points):
    """The distance from a polygon's edge; negative outside."""
    starts = np.array(vertices, float)
    edges, offsets = np.roll(starts, -1, 0) - starts, points[:, None, :2] - starts
    along = np.clip((offsets * edges).sum(2) / (edges**2).sum(1), 0, 1)
    distances = np.linalg.norm(offsets - along[..., None] * edges, axis=2).min(1)
    return np.where(Path(starts).contains_points(points[:, :2]), distances, -distances)


def broken_rules(array, points):
    """The keys of the board that these positions break."""
    apart = abs(np.array([one - other for one, other in combinations(points, 2)])).reshape(-1, 3)
    radii = np.linalg.norm(points, axis=1)
    excesses = {"min_spacing": (array.min_spacing or 0) - np.linalg.norm(apart, axis=1)}
    if array.vertices:
        excesses["vertices"] = -depths_inside(array.vertices, points)
    if array.radius:
        excesses["radius"] = abs(radii - array.radius) if array.shape == "circle" else radii - array.radius
    if array.size or array.length:
        excesses["size"] = abs(points[:, :2]) - np.array(array.size or (array.length, 0)) / 2
    if array.keep_out:
        excesses["keep_out"] = [
            depths_inside(zone.vertices, points)
            if zone.vertices
            else zone.radius - np.linalg.norm(points[:, :2] - zone.centre, axis=1)
            for zone in array.keep_out
        ]
    if array.footprint:
        excesses["footprint"] = (array.footprint - apart[:, :2]).min(1)
    if array.fixed is not None:
        excesses["fixed"] = np.linalg.norm(array.fixed[:, None] - points, axis=2).min(1)
    if array.max_spacing:
        excesses["max_spacing"] = np.diff(np.sort(points[:, 0])) - array.max_spacing
    return [key for key, excess in excesses.items() if np.max(excess, initial=0) > SLACK_WL]


def star(rng, radius, centre=(0, 0), corners=7):
    """A simple polygon that is seldom convex."""
    turns = 2 * np.pi * (np.arange(corners) + rng.uniform(0, 0.7, corners)) / corners
    return (centre + radius * rng.uniform(0.6, 1, (corners, 1)) * np.c_[np.cos(turns), np.sin(turns)]).tolist()


def random_board(rng, radius, grid=None):
    """The keys of a planar array: some outline, with some of keep-outs, a footprint and fixed elements."""
    centre = rng.uniform(-radius, radius, 2) if (kind := rng.integers(4)) > 1 else np.zeros(2)
    keys = [{"shape": "disc", "radius": radius}, {"shape": "rectangle", "size": (2 * radius, 1.6 * radius)}, {}, {}][
        kind
    ]
    keys = keys or {"shape": "polygon", "vertices": star(rng, 1.2 * radius, centre)}
    places = centre + rng.uniform(-0.7, 0.7, (2, 2)) * radius
    zones = [{"centre": places[0], "radius": 0.2 * radius}, {"vertices": star(rng, 0.25 * radius, places[1], 5)}]
    keys |= {"keep_out": zones[: rng.integers(1, 3)], "min_spacing": 0.4, "grid": grid}
    if grid:
        keys["lattice"] = rng.choice(["rectangular", "triangular"]).item()
    if rng.random() < 0.5:
        keys["footprint"] = rng.uniform(0.3, 0.7, 2).tolist()
    if rng.random() < 0.5:
        array = sb.Array(**keys)
        points = array.sites if grid else np.c_[centre + rng.uniform(-radius, radius, (60, 2)), np.zeros(60)]
        fixed = []
        for point in rng.permutation(points)[:60]:
            if len(fixed) < 3 and not broken_rules(array, np.array([*fixed, point])):
                fixed.append(point)
        keys["fixed"] = fixed
    return keys


def beam_spec(array, edge, level_db="minimize", **more):
    """A broadside beam whose sidelobes begin at this sine."""
    is_line = array.shape == "line" and getattr(more.get("transmit"), "shape", "line") == "line"
    regions = [{"u": (-1, -edge)}, {"u": (edge, 1)}] if is_line else [{"w": (edge, 1)}]
    goal = "lowest-sidelobes" if level_db == "minimize" else "fewest-elements"
    masks = [sb.Mask(**region, max_db=level_db) for region in regions]
    return sb.Spec(**{"goal": goal, "array": array, "beam": sb.Beam(theta=0), "masks": masks} | more)
