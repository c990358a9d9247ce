"""Small problems with several patterns or subarrays, and plain sums that share no code with the product."""

import numpy as np

import sparsebeam as sb

JAMMER = sb.Null(angle=50, width=2, max_db=-40)
FLAT = sb.Pattern(
    name="flat",
    masks=[
        sb.Mask(angle=(-12, 12), min_db=-2),
        sb.Mask(angle=(-90, -32), max_db=-14),
        sb.Mask(angle=(32, 90), max_db=-14),
    ],
)


def sidelobes(angle=0.0, start=0.25, max_db=-18):
    u = np.sin(np.radians(angle))
    return [sb.Mask(u=(-1, u - start), max_db=max_db), sb.Mask(u=(u + start, 1), max_db=max_db)]


def steered(angle, start=0.25, max_db=-18, beam=None, **more):
    return sb.Pattern(beam=sb.Beam(angle=angle, **(beam or {})), masks=sidelobes(angle, start, max_db), **more)


def line(count=12, **keys):
    return sb.Array(shape="line", count=count, spacing=0.5, **keys)


def panel(columns=6, rows=6, **keys):
    return sb.Array(**{"shape": "rectangle", "count": [columns, rows], "spacing": 0.5} | keys)


def designed(spec):
    return sb.design(spec, workers=1)


def line_levels_db(x_wl, weights, u):
    return 20 * np.log10(abs(np.exp(2j * np.pi * np.outer(u, x_wl)) @ weights) + 1e-30)


def assert_meets_on_a_line(result):
    """Every mask and null of every pattern, on 4,001 directions."""
    spec, u = result.spec, np.linspace(-1, 1, 4001)
    assert result.complies, result.verdict.faults
    for pattern, weights in zip(spec.patterns, result.layout.weight_sets, strict=True):
        x_wl = result.layout.positions_wl[:, 0] * (
            pattern.frequency_hz / spec.frequency_hz if pattern.frequency_hz else 1
        )
        levels = line_levels_db(x_wl, weights, u)
        levels -= (
            line_levels_db(x_wl, weights, [np.sin(np.radians(pattern.beam.angle))]) if pattern.beam else levels.max()
        )
        for mask in (*pattern.masks, *pattern.nulls):
            ends = mask.u or np.sin(np.radians(np.add(mask.angle, np.array([-0.5, 0.5]) * (mask.width or 0))))
            inside = levels[(u >= ends[0]) & (u <= ends[1])]
            ceiling = result.verdict.minimized_db if mask.max_db == "minimize" else mask.max_db
            assert ceiling is None or inside.max() <= ceiling + 0.011
            assert mask.min_db is None or inside.min() >= mask.min_db - 0.011


def assert_well_grouped(result, most=np.inf, reach_wl=0.505):
    """Each group is of one piece, small enough, and fed alike in every pattern."""
    layout = result.layout
    assert result.complies, result.verdict.faults
    for label in range(result.subarrays):
        members = np.flatnonzero(layout.subarrays == label)
        places = layout.positions_wl[members]
        touches = np.linalg.norm(places[:, None] - places, axis=2) < reach_wl
        assert 0 < len(members) <= most
        assert np.linalg.matrix_power(touches, len(members)).all()
        sets = layout.weight_sets[:, members[layout.amplitudes[members] > 0]]
        sets = abs(sets) if result.spec.array.subarray_shares == "amplitude" else sets
        assert abs(sets - sets[:, :1]).max(initial=0) < 1e-9


def scanned_as_wholes(layout, directions, beam):
    """|F| of isotropic elements, with each group delayed by the phase of its mean position."""
    centres = np.array([layout.positions_wl[layout.subarrays == label].mean(0) for label in layout.subarrays])
    weights = layout.weights * np.exp(-2j * np.pi * centres @ (beam - [0, 0, 1]))
    return abs(np.exp(2j * np.pi * directions @ layout.positions_wl.T) @ weights)
