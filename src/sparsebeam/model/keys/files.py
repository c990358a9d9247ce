"""The keys that name a file, and settle what it leaves open. The commands' flags are made from them too."""

from sparsebeam.model.basics.thresholds import MAX_ELEMENTS
from sparsebeam.model.keys.forms import Choice, Either, File, Frequency, ListOf, Number, Text, Whole
from sparsebeam.model.keys.table import Key, Table, grouped

RADIATES = ("embedded", "current", "voltage")
BASES = ("ludwig3", "theta-phi")

_TITLE = Either(Text(), Whole(0, MAX_ELEMENTS))
_TITLES = Either(ListOf(_TITLE, "a list of titles", 0), *_TITLE.forms)
_IGNORE = Key("ignore", "Ignore", "Columns or variables to leave unread, by title or number: `status,7`", _TITLES)
_SHEET = Key("sheet", "Sheet", "The sheet of a workbook", _TITLE)
_DECIMAL = Key("decimal", "Decimal mark", "The decimal mark, where the numbers leave it open", Choice((".", ",")))
_ENCODING = Key("encoding", "Encoding", "The code page of a file that is not Unicode, such as `cp1251`", Text())


def _columns(example: str) -> Key:
    return Key("columns", "Columns", f"What each column holds, in order, with `-` to skip one: `{example}`", _TITLES)


SITE_SETTINGS = grouped(
    "Reading the file",
    Key("unit", "Unit", "The length unit of positions whose titles give none, such as `mm`", Text()),
    _columns("name,x,y,-,amplitude_db,phase_deg"),
    _IGNORE,
    Key(
        "sites_in",
        "Sites are in",
        "`rows` or `columns`, for a matrix that may be either way round",
        Choice(("rows", "columns")),
    ),
    Key("phase_unit", "Phase unit", "`deg` or `rad`, for phases whose title gives none", Choice(("deg", "rad"))),
    Key(
        "where",
        "Only rows where",
        "Keeps the rows with these values: `station=CS002,antenna-type=LBA`. `*` matches any text",
        Either(Text(), Table(())),
    ),
    Key("port", "Port", "Keeps one port of each site, by its number or the end of its name", _TITLE),
    _SHEET,
    _DECIMAL,
    _ENCODING,
)
PATTERN_SETTINGS = grouped(
    "Reading the file",
    Key(
        "phase_origin",
        "Phase origin",
        "Whether embedded phases refer to the `array` origin, as NEC's do, or to each `element`",
        Choice(("array", "element")),
    ),
    Key(
        "frequency", "Frequency in the file", "The one of a file's frequencies to use, if not the design's", Frequency()
    ),
    Key("block", "Block", "Which of a file's patterns to use, counted from 1", Whole(1, MAX_ELEMENTS)),
    Key(
        "boresight",
        "Boresight",
        "The array's axis, `x`, `y` or `z`, that points to the file's [azimuth 0, elevation "
        "0](patterns.md#azimuth-and-elevation)",
        Choice(("x", "y", "z")),
    ),
    Key("basis", "Basis", "`ludwig3` or `theta-phi`, for circular components whose basis no pole shows", Choice(BASES)),
    _columns("theta_deg,phi_deg,-,gain_db"),
    _IGNORE,
    _SHEET,
    _DECIMAL,
)
CALIBRATION_SETTINGS = grouped("Reading the file", _IGNORE, _SHEET, _DECIMAL, _ENCODING)

CALIBRATION = Table(
    (Key("file", "File", "A row for each channel", File("calibration"), is_required=True), *CALIBRATION_SETTINGS)
)
COUPLING = Table(
    (
        Key(
            "file",
            "Touchstone file",
            "The [scattering matrix](coupling.md#the-matrix), with ports in the order of the sites",
            File("coupling"),
            is_required=True,
        ),
        Key(
            "radiates",
            "What radiates",
            "The incident wave for `embedded` patterns, or each port's `current` or `voltage`",
            Choice(RADIATES),
        ),
        Key(
            "impedance",
            "Impedance",
            "That of every feed, to which the matrix is [renormalised](formats.md#touchstone-files)",
            Number(1e-3, 1e6, "ohms", " (it is the ohms of each feed, such as 50)"),
            "the file's",
        ),
    )
)


def flag_help(keys: tuple[Key, ...]) -> dict[str, str]:
    return {key.name: key.plain_meaning[0].lower() + key.plain_meaning[1:] for key in keys}
