"""The keys of a whole specification."""

from sparsebeam.model.keys.array import ARRAY, TILE, TRANSMIT
from sparsebeam.model.keys.conditions import BEAM, SCAN, TOLERANCE
from sparsebeam.model.keys.forms import Choice, Frequency, ListOf, Number, Text
from sparsebeam.model.keys.method import METHOD
from sparsebeam.model.keys.regions import BAND, INTERFERER, MASK, NULL, VIEW
from sparsebeam.model.keys.table import Key, Table, grouped

GOALS = (
    "fewest-elements",
    "lowest-sidelobes",
    "fewest-weight-changes",
    "fewest-moves",
    "highest-gain",
    "fewest-subarrays",
)


def _several(table: Table) -> ListOf:
    return ListOf(table, "a list of tables", 0)


TOP_LEVEL_VALUES = (
    Key("goal", "Goal", "What to find", Choice(GOALS), "`fewest-elements`"),
    Key("frequency", "Frequency", "Lets lengths carry units, and adds metres to the output", Frequency()),
    Key(
        "wave_speed",
        "Wave speed",
        "Such as 343 for sound in air",
        Number(unit="m/s", is_positive=True),
        "that of light",
    ),
    Key("band", "Band", "`[lowest, highest]` frequency over which every limit must hold. Needs `frequency`", BAND),
    Key("sample_rate", "Sample rate", "Of the [filters](filters.md)", Frequency(doubtful_below_hz=1e3)),
)
_DEMANDS = grouped(
    "Demands",
    Key("beam", "Beam", "The direction or point of 0 dB, and the limits on it", BEAM),
    Key("mask", "Masks", "Regions with a floor, a ceiling or both", _several(MASK)),
    Key("null", "Nulls", "Regions to suppress", _several(NULL)),
    Key("interferer", "Interferers", "Sources whose direction has a Gaussian spread", _several(INTERFERER)),
)
PATTERN = Table(
    (
        Key("name", "Name", "For messages and the report. No two may be alike", Text(), "`pattern 2`, and so on"),
        Key(
            "frequency",
            "Frequency",
            "At which this pattern holds. Lengths count at the top-level `frequency`",
            Frequency(),
            "that one",
        ),
        Key("band", "Band", "Over which this pattern holds", BAND, "the top-level one, scaled to its `frequency`"),
        *_DEMANDS,
    ),
    ("scanned_to",),
)
SPECIFICATION = Table(
    (
        *TOP_LEVEL_VALUES,
        Key("array", "Array", "Where elements may sit, and how they may be fed", ARRAY, is_required=True),
        Key("transmit", "Transmit", "A [second array](radar.md), which sends what the first receives", TRANSMIT),
        Key("tile", "Tile", "A [module](tiles.md) that is built once and repeated", TILE),
        *_DEMANDS,
        Key("pattern", "Patterns", "[Several patterns](several-patterns.md) from one layout", _several(PATTERN)),
        Key("scan", "Scan", "Where the beam may be steered, with every limit kept", SCAN),
        Key("view", "View", "The region over which the peak is sought", VIEW),
        Key("tolerance", "Tolerances", "Random errors of the hardware, and the reserve against them", TOLERANCE),
        Key("method", "Method", "The algorithm and its settings", METHOD),
    )
)
