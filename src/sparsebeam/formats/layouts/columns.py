"""What the title of a column says about its content and unit."""

import re
from dataclasses import dataclass

from sparsebeam.formats.tables.table import RADIANS, UNITS
from sparsebeam.formats.text import option
from sparsebeam.formats.units import METRES, plain
from sparsebeam.model.errors import InputError

_SPELLINGS = {
    "x": "x xpos posx xcoord east easting",
    "y": "y ypos posy ycoord north northing",
    "z": "z zpos posz zcoord up height altitude",
    "amplitude": "amplitude amplitudes amp ampl magnitude mag abs gain taper voltage current "
    "weight weights w excitation",
    "power": "power",
    "attenuation": "attenuation atten",
    "phase": "phase phases pha ph arg phaseshift",
    "real": "real re",
    "imaginary": "imaginary imag im",
    "nx": "nx normalx xnormal",
    "ny": "ny normaly ynormal",
    "nz": "nz normalz znormal",
    "name": "name label source sourcename port pad",
}
_ROLES = {spelling: role for role, spellings in _SPELLINGS.items() for spelling in spellings.split()}
_HINTS = (
    {word: role for word, role in _ROLES.items() if role in ("x", "y", "z", "amplitude", "phase") and word != "w"}
    | dict.fromkeys(RADIANS, "phase")
    | {"db": "amplitude"}
)
_COMPASS = {"e": "x", "n": "y", "u": "z"}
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


def _meaning(title: str) -> tuple[str, str]:
    """The name without filler words, and the unit."""
    words, unit = words_of(re.sub(r"(?i)^([xyz])(mm|cm|wl)$", r"\1_\2", title)), ""
    if len(words) > 1 and words[-1] in UNITS and (words[-1] != "w" or words[0] == "power" or "[" in title):
        unit = words.pop()
    elif (bracket := re.fullmatch(r"(.+?)[(\[]([^()\[\]]*)[)\]]", title)) and words[-1:] != ["w"]:
        inside = [word for word in words_of(bracket[2]) if not _FILLER.fullmatch(word) and word not in _WEIGHT_WORDS]
        words, unit = words_of(bracket[1]), "".join(inside)
    words = [word for word in words if not _FILLER.fullmatch(word) and word != "in"]
    return "".join([word for word in words if word not in _WEIGHT_WORDS] or words), unit


def recognise(titles: list[str]) -> list[Column]:
    """The columns whose titles mean something here."""
    meanings = [_meaning(title) for title in titles]
    names = {name for name, _ in meanings}
    roles = _ROLES | (_COMPASS if {"e", "n"} <= names and "x" not in names else {})
    roles |= _QUADRATURE if {"i", "q"} <= names else {}
    return [
        Column(place, titles[place], roles[name], unit) for place, (name, unit) in enumerate(meanings) if name in roles
    ]


def names_positions(titles: list[str]) -> bool:
    return any(column.role in ("x", "y", "z") for column in recognise(titles))


def by_role(titles: list[str], unit: str | None) -> dict[str, Column]:
    """One column for each role. Of several lengths, the one in `unit` wins, or else the one in wavelengths."""
    columns, chosen = recognise(titles), {}
    for role in dict.fromkeys(column.role for column in columns):
        rivals = [column for column in columns if column.role == role]
        if role in ("x", "y", "z"):
            wanted = METRES.get((unit or "wl").lower())
            rivals = [column for column in rivals if METRES.get(column.unit, 0) == wanted] or rivals
        restated = len({column.unit for column in rivals}) == len(rivals) and all(c.unit for c in rivals[1:])
        if not restated and role != "name":
            raise InputError(
                f"the columns {rivals[0].title!r} and {rivals[1].title!r} both give {role}; {list_columns()}"
            )
        chosen[role] = rivals[0]
    _check_none_missed(titles, columns, chosen)
    return chosen


def _check_none_missed(titles: list[str], columns: list[Column], chosen: dict[str, Column]) -> None:
    """A title such as "phase setting" must not be passed over as if the table had no phases."""
    settled = set(chosen)
    settled |= {"amplitude"} if {"power", "attenuation", "real"} & settled else set()
    settled |= {"phase"} if "imaginary" in settled else set()
    for title in (title for title in titles if title not in {column.title for column in columns}):
        words = [word.rstrip("0123456789") for word in words_of(title)]
        if "x" not in settled and {"lat", "latitude"} & set(words):
            raise InputError("latitude and longitude are not read; give east, north and up, or Earth-centred x, y, z")
        for role in (_HINTS.get(word) for word in words):
            if role and role not in settled:
                raise InputError(f"the column {title!r} may or may not give {role}; {list_columns()}")
