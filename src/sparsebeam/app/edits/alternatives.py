"""Sets of keys of which a table may state only one, such as the kinds of scan."""

from collections.abc import Callable
from typing import NamedTuple

from sparsebeam.app.edits.extent import extent_of
from sparsebeam.formats.spec_file import Table
from sparsebeam.model.keys.element import ANALYTIC_KEYS
from sparsebeam.model.keys.files import PATTERN_SETTINGS, SITE_SETTINGS
from sparsebeam.model.keys.table import Key

NO_FILE = ""  # the name of one that is yet to be chosen


class Option(NamedTuple):
    """A table has it if it states one of its `marks`. The keys `beside` them may be another option's too.

    `settings` are its own as well, but seldom needed. `start` gives its first values, from the table as it was.
    """

    label: str
    marks: tuple[str, ...]
    beside: tuple[str, ...] = ()
    start: Callable[[Table], Table] = lambda _: {}
    settings: tuple[str, ...] = ()

    @property
    def names(self) -> tuple[str, ...]:
        return (*self.marks, *self.beside, *self.settings)


class Alternatives(NamedTuple):
    """An option that has no marks holds where no other does."""

    label: str
    meaning: str
    options: dict[str, Option]

    @property
    def names(self) -> set[str]:
        return {name for option in self.options.values() for name in option.names}

    def chosen_in(self, table: Table) -> str:
        """Empty if none is."""
        marked = (name for name, option in self.options.items() if table.keys() & option.marks)
        return next(marked, next((name for name, option in self.options.items() if not option.marks), ""))


def _first(**values: object) -> Callable[[Table], Table]:
    return lambda _: dict(values)


def _outline(*names: str) -> Callable[[Table], Table]:
    return lambda table: {name: extent_of(table).stated_as(name) for name in names}


def _names(keys: tuple[Key, ...]) -> tuple[str, ...]:
    return tuple(key.name for key in keys)


def _pattern_files(label: str, name: str, *beside: str) -> Option:
    return Option(label, (name,), ("polarisation", *beside), _first(**{name: NO_FILE}), _names(PATTERN_SETTINGS))


_FROM_FILE = Option("from a file", ("file",), (), _first(file=NO_FILE), _names(SITE_SETTINGS))
SITES = Alternatives(
    "Positions",
    "Anywhere within the shape, chosen from a grid, a uniform array that is given, or the sites of a table",
    {
        "free": Option("free", ()),
        "grid": Option("on a grid", ("grid",), ("lattice",)),
        "uniform": Option("uniform", ("spacing",), ("count", "lattice")),
        "file": _FROM_FILE,
    },
)
_TILE = Alternatives(
    "Positions",
    "A uniform block of elements, or the sites of a table",
    {
        "uniform": Option("uniform", ("count", "spacing"), (), _first(count=[2, 2], spacing=0.5), ("lattice",)),
        "file": _FROM_FILE,
    },
)
_ELEMENT = Alternatives(
    "Source",
    "A built-in pattern, or one that was simulated or measured",
    {
        "built-in": Option("built in", (), ("name", "polarisation"), settings=_names(ANALYTIC_KEYS)),
        "file": _pattern_files("from a file", "file"),
        "files": _pattern_files("a file for each site", "files", "phase_origin"),
        "stored": Option("stored", ("stored",), (), _first(stored=NO_FILE)),
    },
)
_AIM = Alternatives(
    "Aimed by",
    "A direction, or a point near the array on which it is focused",
    {
        "theta": Option("theta and phi", ("theta", "phi"), (), lambda beam: {"theta": beam.get("angle", 0)}),
        "angle": Option("angle", ("angle",), (), lambda beam: {"angle": beam.get("theta", 0)}),
        "focus": Option("focus", ("focus",), (), _first(focus=[0, 0, 8])),
    },
)
_SCAN = Alternatives(
    "Over",
    "A range of directions, a box in which a focus moves, or a list",
    {
        "cone": Option("a cone", ("max_theta",), ("step_deg",), _first(max_theta=30)),
        "angle": Option("a range of angles", ("angle",), ("step_deg",), _first(angle=[-30, 30])),
        "sines": Option("a box in u and v", ("u", "v"), ("step_deg",), _first(u=[-0.3, 0.3])),
        "box": Option("a box of foci", ("x", "y", "z"), (), _first(x=[-1, 1])),
        "beams": Option("a list of beams", ("beams",), (), _first(beams=[-20, 0, 20])),
        "foci": Option("a list of foci", ("foci",), (), _first(foci=[[0, 0, 8], [1, 0, 8]])),
    },
)
_FEED = Alternatives(
    "Source",
    "A horn at a point, or a plane wave",
    {
        "horn": Option("horn", ("position", "q"), (), _first(position=[0, 0, 6], q=4)),
        "wave": Option("plane wave", ("theta", "phi"), (), _first(theta=0)),
    },
)
_KEEP_OUT = Alternatives(
    "Shape",
    "Of the zone",
    {
        "circle": Option("circle", ("centre", "radius"), (), _outline("centre", "radius")),
        "polygon": Option("polygon", ("vertices",), (), _outline("vertices")),
    },
)
# Each is named for its first coordinate. One is worked out from another, and so only needs a start after points.
DIRECTIONS = {
    name: Option(label, marks, beside, _first(theta=[60, 90]), ("width", "distance", "scales"))
    for name, label, marks, beside in (
        ("angle", "angle", ("angle",), ()),
        ("theta", "theta, phi", ("theta",), ("phi",)),
        ("u", "u, v", ("u", "v"), ()),
        ("w", "w, phi", ("w",), ("phi",)),
        ("off_axis", "off axis", ("off_axis",), ("phi",)),
    )
}
_POINTS = {
    "box": Option("x, y, z", ("x", "y"), ("z",), _first(x=[3, 6], y=0, z=8)),
    "off_focus": Option("off focus", ("off_focus",), ("phi", "z"), _first(off_focus=[3, 6])),
}
REGION = Alternatives("Coordinates", "Those in which the region is stated", DIRECTIONS | _POINTS)
VIEW = REGION._replace(options={name: option for name, option in DIRECTIONS.items() if name != "off_axis"})

# By the name of the table's key.
ALTERNATIVES = {
    "array": SITES,
    "transmit": SITES,
    "tile": _TILE,
    "element": _ELEMENT,
    "feed": _FEED,
    "keep_out": _KEEP_OUT,
    "beam": _AIM,
    "scan": _SCAN,
    "mask": REGION,
    "null": REGION,
    "view": VIEW,
}
