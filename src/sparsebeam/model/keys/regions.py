"""The keys of masks, nulls, interferers and the view."""

from sparsebeam.model.basics.thresholds import (
    FARTHEST_POINT_WL,
    HIGHEST_GAIN_DB,
    LEAST_AXIAL_RATIO_DB,
    LOWEST_LEVEL_DB,
    TOUCHING_WL,
)
from sparsebeam.model.keys.forms import (
    Choice,
    Either,
    Flag,
    Frequency,
    Length,
    ListOf,
    Number,
    Numbers,
    decibels,
    degrees,
    pair,
    word,
)
from sparsebeam.model.keys.table import Key, Table, grouped

COMPONENTS = ("co", "cross", "total")
BELOW_THE_BEAM = " (0 dB is the beam, so sidelobes are negative)"

THETA, PHI = degrees(-180, 180), degrees(-360, 360)
IN_SPACE = Length(-FARTHEST_POINT_WL, FARTHEST_POINT_WL)
POINT = ListOf(IN_SPACE, "[x, y, z]", 3, 3)
BAND = pair(Frequency(), "[lowest, highest]")
AXIAL_RATIO = decibels(LEAST_AXIAL_RATIO_DB, 60, " (a circle has 0 dB, and no field is exactly that)")
GAIN_DBI = Number(LOWEST_LEVEL_DB, HIGHEST_GAIN_DB, "dBi")
LEVEL_DB = decibels(LOWEST_LEVEL_DB, 60, BELOW_THE_BEAM)

_DIRECTIONS = grouped(
    "Where",
    Key("angle", "Angle", "Signed, from +z towards +x: the angle from broadside of a line along x", Numbers(THETA)),
    Key("theta", "Theta", "From +z: 90° minus the elevation", Numbers(THETA)),
    Key("w", "w", "sin θ, in the upper half space", Numbers(Number(0, 2))),
    Key("u", "u", "sin θ cos φ, in the upper half space", Numbers(Number(-2, 2))),
    Key("v", "v", "sin θ sin φ, in the upper half space", Numbers(Number(-2, 2), 2)),
)
_OTHER_COORDINATES = grouped(
    "Where",
    Key("off_axis", "Off axis", "Degrees from the beam, within the view", Numbers(degrees(0, 180))),
    Key(
        "distance",
        "Distance",
        "Makes the directions [points](near-field.md) at this length from the origin",
        Numbers(Length(TOUCHING_WL, FARTHEST_POINT_WL), 2),
    ),
    Key("x", "x", "With `y` and `z`, a box, a plane, a line or a point", Numbers(IN_SPACE)),
    Key("y", "y", "Of that box", Numbers(IN_SPACE, 2)),
    Key("z", "z", "Of that box, or the plane of `off_focus`", Numbers(IN_SPACE, 2)),
    Key(
        "off_focus",
        "Off focus",
        "The length from the focus, within its own plane or that of `z`",
        Numbers(Length(0, FARTHEST_POINT_WL)),
    ),
)
_PHI = Key(
    "phi",
    "Phi",
    "From +x towards +y. Beside `off_axis` or `off_focus` it is a sector, from the side of rising θ",
    Numbers(PHI, 2),
    group="Where",
)
_WIDTH = Key(
    "width",
    "Width",
    "Widens a single value of the first coordinate to a range centred on it, in its degrees or sines",
    Number(is_positive=True),
    group="Where",
)
_OVER_BAND = grouped(
    "Over a band",
    Key("band", "Band", "The region holds in this part of the band alone", BAND),
    Key(
        "scales",
        "Scales",
        "With `true`, its `u`, `v`, `w` or `off_axis` edges are those at `frequency`, and widen with the wavelength. "
        "An edge on the horizon or at 180° stays there",
        Flag(),
    ),
)
_CEILINGS = grouped(
    "Limits",
    Key(
        "max_db",
        "Ceiling",
        "The highest level, or `minimize` for the lowest that can be had",
        Either(Numbers(LEVEL_DB), word("minimize")),
    ),
    Key(
        "max_dbi",
        "Ceiling in dBi",
        "The highest [directivity](specification.md#levels-in-dbi) in any of its directions",
        Numbers(GAIN_DBI),
    ),
)
_FLOORS = grouped(
    "Limits",
    Key("min_db", "Floor", "Of a mask: the lowest level", Numbers(LEVEL_DB)),
    Key("min_dbi", "Floor in dBi", "Of a mask: the lowest directivity", Numbers(GAIN_DBI)),
)
_OF_LIMITS = grouped(
    "Limits",
    Key(
        "component",
        "Component",
        "[What is bounded](polarisation.md#limits): `co`, `cross` or `total`",
        Choice(COMPONENTS),
        "`co`",
    ),
    Key("max_axial_ratio_db", "Axial ratio", "The most that the major axis may exceed the minor", AXIAL_RATIO),
    Key(
        "log_scale",
        "Logarithmic",
        "With `true`, listed levels are joined against the logarithm of the first coordinate, which must stay on one "
        "side of 0",
        Flag(),
    ),
)
_COORDINATES = (*_DIRECTIONS, *_OTHER_COORDINATES, _PHI, _WIDTH)

MASK = Table((*_COORDINATES, *_CEILINGS, *_FLOORS, *_OF_LIMITS, *_OVER_BAND), ("pencil",))
NULL = Table((*_COORDINATES, *_CEILINGS, *_OF_LIMITS, *_OVER_BAND), ("pencil", "min_db", "min_dbi"))
VIEW = Table((*_DIRECTIONS, _PHI, _WIDTH), (*(key.name for key in _OTHER_COORDINATES + _OVER_BAND), "log_scale"))
INTERFERER = Table(
    (
        Key("angle", "Angle", "The mean of its direction", THETA, is_required=True),
        Key("sigma", "Spread", "The standard deviation of its direction", degrees(1e-6, 30), is_required=True),
        Key(
            "max_db",
            "Rejection",
            "Bounds the Gaussian-weighted mean of \\|F\\| over \\|F(beam)\\|; or `minimize`",
            Either(decibels(LOWEST_LEVEL_DB, 0), word("minimize")),
            is_required=True,
        ),
    )
)
