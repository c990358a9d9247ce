"""The keys of `[array]`, `[transmit]` and `[tile]`."""

from dataclasses import replace

from sparsebeam.model.basics.thresholds import HIGHEST_Q, LOWEST_LEVEL_DB, MAX_APERTURE_WL, MAX_ELEMENTS, MAX_TAPS
from sparsebeam.model.keys.element import ELEMENT, ELEMENT_NAMES
from sparsebeam.model.keys.files import CALIBRATION, COUPLING, SITE_SETTINGS
from sparsebeam.model.keys.forms import (
    Choice,
    Either,
    File,
    Flag,
    Length,
    ListOf,
    Number,
    Whole,
    decibels,
    degrees,
    pair,
    word,
)
from sparsebeam.model.keys.regions import PHI, POINT, THETA
from sparsebeam.model.keys.table import Key, Table, grouped

EXCITATIONS = ("complex", "real", "positive", "equal", "phase-only")
SIZE_KEYS = {
    "line": "length",
    "rectangle": "size",
    "disc": "radius",
    "rings": "radius",
    "circle": "radius",
    "polygon": "vertices",
}
GROUP_SHAPES = ("domino", "I", "L", "square", "T", "L4")

_FARTHEST_WL = 50 * MAX_APERTURE_WL  # from the origin; farther out, a length has lost its unit
_MOST_TURNS = 360

ON_BOARD = Length(-_FARTHEST_WL, _FARTHEST_WL, hint=" wavelengths (a length in another unit must name it)")
TURNS = Either(
    ListOf(
        degrees(-360, 360),
        f'"free", or a list of up to {_MOST_TURNS} degrees such as [0, 90, 180, 270]',
        1,
        _MOST_TURNS,
    ),
    word("free"),
)
_SIDE = Length(is_positive=True)
_PITCH = Either(_SIDE, pair(_SIDE))
_PLACE = pair(ON_BOARD)
_CORNERS = ListOf(_PLACE, "the corners in turn, as [[x, y], [x, y], [x, y]]", 3)
COUNT = Whole(1, MAX_ELEMENTS)
BLOCK_COUNT = pair(COUNT, "[along x, along y] for a uniform rectangle")
ELEMENT_NUMBERS = ListOf(COUNT, "a list of element numbers, counted from 1", 0)
_REFLECTION = decibels(LOWEST_LEVEL_DB, 60, " (a VSWR of 2 is -9.54 dB)")

KEEP_OUT = Table(
    (
        Key("centre", "Centre", "Of a circle", _PLACE),
        Key("radius", "Radius", "Of a circle", _SIDE),
        Key("vertices", "Corners", "Of a polygon", _CORNERS),
    )
)
REACH = Table(
    (
        Key("from", "From", "Where the chip is", _PLACE, is_required=True),
        Key("max", "At most", "The farthest that an element may be from there", _SIDE, is_required=True),
    )
)
FEED = Table(
    (
        Key("position", "Horn at", "Of a horn that is aimed at the origin", POINT),
        Key("q", "Exponent", "The horn's field is cos^q off its axis", Number(0, HIGHEST_Q)),
        Key("theta", "Wave from theta", "Where a plane wave comes from", THETA),
        Key("phi", "Wave from phi", "Where a plane wave comes from", PHI),
    )
)

_SITES = grouped(
    "Where elements sit",
    Key(
        "shape",
        "Shape",
        "`line`, `rectangle`, `disc`, `circle` (the rim alone) or `rings`, centred on the origin in z = 0; or "
        "`polygon`. Each ring is three or more elements, evenly spaced and fed",
        Choice(tuple(SIZE_KEYS)),
    ),
    Key("length", "Length", "Of a line", _SIDE),
    Key("axis", "Along", "A line's axis: `x`, `y` or `z`", Choice(("x", "y", "z")), "`x`"),
    Key("size", "Size", "A rectangle's `[x, y]`", pair(_SIDE)),
    Key("radius", "Radius", "Of a disc, a circle or the outermost ring", _SIDE),
    Key("vertices", "Corners", "A polygon's corners in turn, as `[[x, y], ...]`. It need not be convex", _CORNERS),
    Key(
        "grid",
        "Grid",
        "The pitch of a lattice to choose sites from, or `[x, y]`. It has a site on the lowest corner of a line or a "
        "rectangle, and otherwise at the origin",
        _PITCH,
    ),
    Key(
        "count",
        "Count",
        "The number of elements. With `spacing`, `[x, y]` for a rectangle, numbered with x fastest",
        Either(COUNT, BLOCK_COUNT),
    ),
    Key("spacing", "Spacing", "The pitch of a uniform array, or `[x, y]`", _PITCH),
    Key(
        "lattice",
        "Lattice",
        "`triangular` shifts every other row by half the pitch along x. With one pitch its triangles are equilateral",
        Choice(("rectangular", "triangular")),
        "`rectangular`",
    ),
    Key(
        "file",
        "Table of sites",
        "A [table of sites](formats.md) in any 3-D arrangement, with any weights, filters or normals",
        File("sites"),
    ),
    Key(
        "min_spacing",
        "Least spacing",
        "The least distance between elements",
        Length(0),
        "0.5 if free, the pitch of a `grid`, or half that of a given array",
    ),
)
_BOARD = grouped(
    "The board",
    Key(
        "keep_out",
        "Keep-outs",
        "Zones in which no centre may lie, whatever its z: a list of `{ centre = [x, y], radius = r }` or `{ vertices "
        "= [...] }`. They count as their union",
        ListOf(KEEP_OUT, "a list, as [{ centre = [0, 0], radius = 1 }]", 0),
    ),
    Key(
        "footprint",
        "Footprint",
        "`[x, y]` of a rectangle about each centre. They may touch but not overlap",
        pair(_SIDE),
    ),
    Key(
        "clearance",
        "Clearance",
        "Footprints keep this far from the outline, the keep-outs, each other and the other side's",
        Length(0),
    ),
    Key(
        "fixed",
        "Fixed elements",
        "Positions that must hold an element, each `[x, y]` or one length along a line. "
        "They are counted, and their weights are free",
        ListOf(
            Either(ListOf(Length(), "[x, y]", 1, 3), Length()),
            "a list of positions, each [x, y], or one length along a line",
            0,
        ),
    ),
    Key("max_spacing", "Widest gap", "On a line, the widest gap between neighbours", _SIDE),
    Key(
        "offset",
        "Offset",
        "`[x, y]`: where the shape, the vertices and the sites lie on [the board](boards.md)",
        _PLACE,
    ),
    Key("reach", "Reach", "`{ from = [x, y], max = length }`: no element is farther than that from the chip", REACH),
    Key("snap", "Snap", "Positions are multiples of this length, and are proved so", _SIDE),
    Key("tiles", "Tiles", "The number of copies of the [tile](tiles.md)", COUNT),
    Key(
        "failed",
        "Failed elements",
        "The [dead elements](nulls.md#failed-elements) of a given array, counted from 1",
        ELEMENT_NUMBERS,
    ),
    Key(
        "any_failed",
        "Any failed",
        "With 1, every limit also holds with [any one element dead](hardware.md#dead-elements) and the weights "
        "unchanged",
        Whole(0, 1),
    ),
)
_ELEMENT = grouped(
    "The element",
    Key(
        "element",
        "Element",
        'A built-in pattern\'s name, or a table such as `{ name = "cosine", q = 1.5 }`',
        Either(Choice(ELEMENT_NAMES), ELEMENT),
        "`isotropic`",
    ),
    Key(
        "element_gain_dbi",
        "Element's gain",
        "Its peak gain, at most its directivity. Of embedded patterns, that of the highest",
        Number(-60, 60, "dBi"),
    ),
    Key(
        "element_efficiency",
        "Element's efficiency",
        "The share of its power that it radiates",
        Number(1e-6, 1, hint=" (it is a share of the power, so 0.8 for 80%)"),
        "1",
    ),
    Key(
        "rotations",
        "Turns",
        "The [turns](polarisation.md#turns-and-ports) that each element may get, in degrees, or `free`",
        TURNS,
    ),
    Key("ports", "Ports", "2 gives each site two ports at right angles", Whole(1, 2), "1"),
)
_WEIGHTS = grouped(
    "How they are fed",
    Key(
        "excitation",
        "Excitation",
        "`complex`, `real`, `positive`, `equal` or `phase-only`, judged without the steering phase. "
        "Under `phase-only` changes, a taper stays",
        Choice(EXCITATIONS),
        "`complex`",
    ),
    Key("max_dynamic_range_db", "Dynamic range", "Largest over smallest amplitude", Number(0, unit="dB")),
    Key("phase_bits", "Phase bits", "Each phase as fed is a multiple of 360° / 2^bits", Whole(1, 16)),
    Key(
        "amplitude_bits",
        "Amplitude bits",
        "Each amplitude is one of 2^bits settings of an attenuator, from the largest down",
        Whole(1, 16),
    ),
    Key("amplitude_step_db", "Attenuator's step", "The attenuator's step", Number(unit="dB", is_positive=True), "0.5"),
    Key(
        "calibration",
        "Calibration",
        "A [file](formats.md#calibration) of each given channel's measured gain and phase, which multiply its weight",
        Either(File("calibration"), CALIBRATION),
    ),
    Key(
        "feed",
        "Feed",
        "[What lights the elements](feeds.md): a cos^q horn aimed at the origin, `{ position = [x, y, z], q = 4 }`, "
        "or a plane wave from `{ theta = 30, phi = 180 }`",
        FEED,
    ),
    Key(
        "taps",
        "Taps",
        "The length of a real [FIR filter](filters.md) behind each element. Needs `band` and `sample_rate`",
        Whole(1, MAX_TAPS),
    ),
)
_MATCH = grouped(
    "Coupling",
    Key("coupling", "Coupling", 'The ports\' network: `{ file = "panel.s16p", radiates = "current" }`', COUPLING),
    Key(
        "max_active_reflection_db",
        "Active reflection",
        "The [most](coupling.md#limits) that any one port may reflect",
        _REFLECTION,
    ),
    Key("max_reflected_power_db", "Reflected power", "The most that all together may", _REFLECTION),
)
_SHARING = grouped(
    "What they share",
    Key(
        "shared_amplitudes",
        "Shared amplitudes",
        "`true` gives all [patterns](several-patterns.md) one set of amplitudes",
        Flag(),
    ),
    Key(
        "subarrays",
        "Subarrays",
        "The most [groups](subarrays.md) to form, given blocks of `[x, y]` sites, or `tiles`. "
        "A column `subarray` of `file` gives any others",
        Either(COUNT, pair(COUNT, "a number of groups, or a block [along x, along y]"), word("tiles")),
    ),
    Key("max_subarray_size", "Largest subarray", "The most elements in a group", COUNT),
    Key(
        "subarray_shape",
        "Subarrays' shape",
        "The one shape of every group, in any turn: `domino`, `I`, `L`, `square`, `T`, `L4`, or cells such as `[[0, "
        "0], [1, 0], [0, 1]]`",
        Either(Choice(GROUP_SHAPES), ListOf(pair(Whole(-MAX_ELEMENTS, MAX_ELEMENTS)), "a list of cells")),
    ),
    Key(
        "subarray_shares",
        "A subarray shares",
        "`amplitude` leaves each element its own steering phase",
        Choice(("weight", "amplitude")),
        "`weight`",
    ),
)
_CHANGES = grouped(
    "What may change",
    Key(
        "adjustable",
        "Adjustable elements",
        "Those that may change or move, counted from 1. `[]` leaves one of two sides alone",
        ELEMENT_NUMBERS,
        "all",
    ),
    Key(
        "max_changes",
        "Most changes",
        "At most this many may. With `minimize` on the nulls, asks for the deepest nulls that they can give",
        COUNT,
    ),
    Key("max_move", "Farthest move", "The farthest that an element may move", _SIDE),
)
_COINCIDING = Key(
    "coinciding",
    "Coinciding channels",
    "Virtual channels at one place, to 0.001 wavelengths, count `each`, or `once`, as in radars that drop or average "
    "them",
    Choice(("each", "once")),
    "`each`",
    "Two sides",
)

ARRAY = Table((*_SITES, *SITE_SETTINGS, *_BOARD, *_ELEMENT, *_WEIGHTS, *_MATCH, *_SHARING, *_CHANGES), ("coinciding",))
TRANSMIT = Table((*ARRAY.keys, _COINCIDING))
TILE = Table(
    (
        Key(
            "size",
            "Outline",
            "Its outline, `[x, y]` about its centre",
            pair(_SIDE, "its outline as [x, y]"),
            is_required=True,
        ),
        *(replace(ARRAY.by_name[name], group="") for name in ("count", "spacing", "lattice")),
        Key("file", "Table of sites", "Its sites about its centre. Only their positions are used", File("sites")),
        Key("rotations", "Turns", "The allowed turns in degrees, or `free`", TURNS, "0"),
        *SITE_SETTINGS,
    )
)
