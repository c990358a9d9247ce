"""What the title of a column says about its content and unit."""

import re
from dataclasses import dataclass

from sparsebeam.formats.tables.table import RADIANS, UNITS
from sparsebeam.formats.text import option
from sparsebeam.formats.units import METRES, plain
from sparsebeam.model.basics.errors import InputError

_SPELLINGS = {
    "x": "x xpos posx xcoord east easting",
    "y": "y ypos posy ycoord north northing",
    "z": "z zpos posz zcoord up height altitude",
    "amplitude": "amplitude amplitudes amp ampl magnitude mag abs gain taper voltage current "
    "weight weights w excitation",
    "power": "power",
    "attenuation": "attenuation atten",
    "phase": "phase phases pha ph arg phaseshift",
    "delay": "delay delays timedelay truetimedelay ttd tau",
    "polarity": "polarity sign",
    "inverted": "inverted invert inverse reversed polarityinverted polarityinvert invertpolarity phaseinvert",
    "active": "active isactive on ison onoff enabled isenabled enable",
    "inactive": "inactive off disabled failed dead",
    "real": "real re",
    "imaginary": "imaginary imag im",
    "nx": "nx normalx xnormal",
    "ny": "ny normaly ynormal",
    "nz": "nz normalz znormal",
    "normal_theta": "normaltheta",
    "normal_phi": "normalphi",
    "normal_azimuth": "normalazimuth normalaz azimuthnormal aznormal",
    "normal_elevation": "normalelevation normalelev normalel elevationnormal elnormal",
    "rotation": "rotation rotations rotationangle",
    "subarray": "subarray subarrays subarrayid subarrayno subarraynumber subarrayindex subarrayname subarraylabel",
    "transmit": "transmit istransmit",
    "name": "name names label labels source sourcename port pad",
    "file": "file filename patternfile",
}
AXES = ("x", "y", "z")
POLAR_ANGLES = ("bearing", "azimuth", "elevation", "theta", "phi")
PLACES = (*AXES, "distance", *POLAR_ANGLES)
SIZES = ("amplitude", "power", "attenuation")
ANGLES = ("phase", "delay")
SIGNS = ("polarity", "inverted")
SWITCHES = ("active", "inactive")
FEEDS = (*SIZES, *ANGLES, *SIGNS, *SWITCHES, "real", "imaginary")
ROLES = {spelling: role for role, spellings in _SPELLINGS.items() for spelling in spellings.split()}
_COMPASS = {"e": "x", "n": "y", "u": "z"}
_DISTANCES = dict.fromkeys(("r", "rho", "ρ", "radius", "distance", "dist", "range"), "distance")
_ELEVATIONS, _AZIMUTHS = ("elevation", "elev", "el"), ("azimuth", "azim", "az")
_POLAR = {"bearing": "bearing", "theta": "theta", "θ": "theta", "phi": "phi", "φ": "phi", "angle": "phi"}
_POLAR |= dict.fromkeys(_AZIMUTHS, "azimuth") | dict.fromkeys(_ELEVATIONS, "elevation")
# Beside one of these, a title may be a size of the element, or a third coordinate.
_DOUBTFUL = {
    "w": {"l", "len", "length", "h", "height", "d", "depth", "t", "thickness", "v"},
    "height": {"w", "width", "l", "length"},
}
_NO_PLACE = re.compile(
    r"n|d|i|size|width|length|dim|pitch|spacing|err|error|sigma|std|tol|idx|index|id|count|num|normals?|dir|direction|"
    r"rot|rotation|tilt|angle|pol|gain|phase|delay|rcu|port|channel|input|vel|velocity"
)
_QUADRATURE = {"i": "real", "q": "imaginary"}
_FILLER = re.compile(
    r"pos|positions?|coord(inate)?s?|loc|location|offset|axis|cent(re|er)|element|antenna|ant|mic|of|part|"
    r"etrs|itrf|ecef|rel|relative|norm|normali[sz]ed|feed"
)
_WEIGHT_WORDS = ("w", "weight", "weights", "excitation")


@dataclass(frozen=True)
class Column:
    place: int
    title: str
    role: str
    unit: str


def list_columns() -> str:
    """The remedy for any doubt about a column."""
    return f"list what each column holds in {option('columns')}, with - for one to skip: name,x,y,-,phase_deg"


def words_of(title: str) -> list[str]:
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])|(?<=\b[xyzXYZ])(?=[A-Z][a-z]{2})", " ", plain(title))
    return re.findall(r"[^\W_]+|°", spaced.lower())


def key_of(title: str) -> str:
    """A title as a setting names it, whatever its case and punctuation."""
    return "-".join(words_of(title)) or title.strip()


def _meaning(title: str) -> tuple[list[str], str]:
    """The words of the name, without fillers, and the unit."""
    words, unit = words_of(re.sub(r"(?i)^([xyz])(mm|cm|wl)$", r"\1_\2", title)), ""
    if len(words) > 1 and words[-1] in UNITS and (words[-1] != "w" or words[0] == "power" or "[" in title):
        unit = words.pop()
    elif (bracket := re.fullmatch(r"(.+?)[(\[]([^()\[\]]*)[)\]]", title)) and words[-1:] != ["w"]:
        inside = [word for word in words_of(bracket[2]) if not _FILLER.fullmatch(word) and word not in _WEIGHT_WORDS]
        words, unit = words_of(bracket[1]), "".join(inside)
    words = [word for word in words if not _FILLER.fullmatch(word) and word != "in"]
    return [word for word in words if word not in _WEIGHT_WORDS] or words, unit


def recognise(titles: list[str]) -> list[Column]:
    """The columns whose titles mean something here. Some do only beside others."""
    meanings = [_meaning(title) for title in titles]
    units = {"".join(words): unit for words, unit in meanings}
    roles = ROLES | (_COMPASS if {"e", "n"} <= set(units) and "x" not in units else {})
    roles |= _QUADRATURE if {"i", "q"} <= set(units) else {}
    if not {"x", "y"} & {roles.get(name) for name in units}:
        roles |= _prefixed_axes([words for words, _ in meanings]) or _polar_roles(units)
    roles |= _elevation_roles(units, {roles[name] for name in units if name in roles})
    named = [("".join(words), unit) for words, unit in meanings]
    return [
        Column(place, titles[place], roles[name], unit) for place, (name, unit) in enumerate(named) if name in roles
    ]


def _prefixed_axes(names: list[list[str]]) -> dict[str, str]:
    """Titles that differ only in their axis, as geometry_x and geometry_y do, if there is one such set."""
    sets: dict[tuple[str, ...], dict[str, str]] = {}
    for words in names:
        stem = tuple(word for word in words if word not in AXES)
        if len(words) == len(stem) + 1 and not any(map(_NO_PLACE.fullmatch, stem)):
            sets.setdefault(stem, {})["".join(words)] = next(word for word in words if word in AXES)
    found = [axes for axes in sets.values() if len(axes) > 1]
    return found[0] if len(found) == 1 else {}


def _polar_roles(units: dict[str, str]) -> dict[str, str]:
    angles = {name: role for name, role in _POLAR.items() if name in units and units[name] not in METRES}
    return _DISTANCES | angles if angles and set(units) & set(_DISTANCES) else {}


def _elevation_roles(units: dict[str, str], taken: set[str]) -> dict[str, str]:
    """An elevation is a height if it is a length or stands beside a map's axes, and with an azimuth a normal."""
    elevation, azimuth = (next((name for name in names if name in units), None) for names in (_ELEVATIONS, _AZIMUTHS))
    if elevation is None or "elevation" in taken or not taken & set(PLACES):
        return {}
    if units[elevation] not in METRES and azimuth is not None:
        is_open = set(units) & set(_DISTANCES) or any(role.startswith("normal") or role == "nz" for role in taken)
        return {} if is_open else {azimuth: "normal_azimuth", elevation: "normal_elevation"}
    on_map = bool(set(units) & {"north", "northing"}) or {"e", "n"} <= set(units)
    is_height = units[elevation] in METRES or (on_map and units[elevation] not in RADIANS)
    return {elevation: "z"} if is_height and "z" not in taken else {}


def doubtful_places(titles: list[str]) -> set[int]:
    """The columns whose neighbours give their titles a second meaning, as l makes a width of w."""
    names = ["".join(_meaning(title)[0]) for title in titles]
    return {place for place, name in enumerate(names) if _DOUBTFUL.get(name, set()) & set(names)}


def names_positions(titles: list[str]) -> bool:
    return any(column.role in PLACES for column in recognise(titles))


def by_role(columns: list[Column], unit: str | None) -> dict[str, Column]:
    """The first column of each role. Of several lengths, the one in `unit` wins, or else the one in wavelengths."""
    chosen = {}
    for role in dict.fromkeys(column.role for column in columns):
        rivals = [column for column in columns if column.role == role]
        if role in AXES:
            wanted = METRES.get((unit or "wl").lower())
            rivals = [column for column in rivals if METRES.get(column.unit, 0) == wanted] or rivals
        in_other_units = len({column.unit for column in rivals}) == len(rivals) and all(c.unit for c in rivals[1:])
        # Sizes and angles are compared by their values, once the weights are known.
        if len(rivals) > 1 and role not in ("name", "file", *SIZES, *ANGLES) and not (role in AXES and in_other_units):
            raise rivalry(rivals[0], rivals[1], role)
        chosen[role] = rivals[0]
    return chosen


def rivalry(first: Column, second: Column, content: str) -> InputError:
    return InputError(
        f"the columns {first.title!r} and {second.title!r} both give {content}; "
        f"name one in {option('ignore')}, or {list_columns()}"
    )
