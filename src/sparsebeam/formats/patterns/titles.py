"""What the title of a column says: an angle, a part of a component, and the values that are fixed for it."""

import re
from dataclasses import dataclass

from sparsebeam.formats.tables.table import RADIANS, UNITS
from sparsebeam.formats.units import HERTZ, quantity

_AXES = {
    name: axis
    for axis, names in {
        "theta": "theta θ zenith",
        "phi": "phi φ ϕ",
        "angle": "angle",
        "azimuth": "azimuth azim az",
        "elevation": "elevation elev el",
        "freq": "frequency frequencies freq freqs f",
    }.items()
    for name in names.split()
}
_COMPONENTS = {
    "theta": r"theta|θ|\beth?\b",
    "phi": r"phi|φ|\beph?\b",
    "rhcp": r"rhc|right",
    "lhcp": r"lhc|left",
    "x": r"l3x|horiz|\bh ?pol|\bazim\b",
    "y": r"l3y|verti|\bv ?pol|\belev\b",
    "cross": r"cross|\bx ?pol|\bcx\b",
    "co": r"copol|\bco\b",
}
_PARTS = {
    "ratio": r"ratio|\btilt\b|\bsense\b",
    "real": r"^re\b|\bre$|\breal\b",
    "imaginary": r"\bim\b|\bimag",
    "phase": r"phase|\bc?ang\b|\barg\b",
    "power": r"gain|\bdir|grlz|power",
    "field": r"\bmag|\babs|\bamp|field|level|pattern|\bdbi?\b|\br?e(theta|phi|total)?\b",
}
_NUMBER = r"[-+]?\d+(?:[.,]\d+)?(?:e[-+]?\d+)?"
_FREQUENCY = re.compile(r"(?<![\d.,])(\d+(?:[.,p]\d+)?(?:e[-+]?\d+)?)[ _]?([kmgt]?hz)(?![a-z])")
_FIXED = (
    re.compile(r"([^\W\d][^\W_]*|\$\w+)\s*=\s*'([^']*)'"),  # HFSS: Phi='90deg'
    re.compile(rf"([^\W\d_]+)\s*=\s*({_NUMBER}(?:\s*(?:deg[a-z]*|°|rad|[kmgt]?hz|[cm]?m)(?![a-z]))?)"),  # Phi = 90 deg
    re.compile(r"(?<![a-z])(?<!\be_)(phi|port|element|site|channel)[ _]?(\d+)(?:\s*(?:deg|°))?(?![\d.])"),  # port2
)
_STATED_FREQUENCY = re.compile(rf"\bfreq[a-z]*[\s_(\[]*([kmgt]?hz)[)\]\s:=,;]*({_NUMBER})")  # Frequency (MHz): 900
_OTHER_FREQUENCY = re.compile(r"band|\b[rvi]?f?bw\b|\bif\b|span|range|step|start|stop|rate")


@dataclass(frozen=True)
class Title:
    """`fixed` holds pairs such as ("phi", "90deg"), for what a column's values share."""

    place: int
    text: str
    words: str
    unit: str
    fixed: tuple[tuple[str, str], ...] = ()

    @property
    def axis(self) -> str | None:
        if self.unit.startswith("db"):
            return None
        words = re.sub(r" angle$|^angle ", "", self.words)
        return axis_named(words) or ("freq" if self.unit in HERTZ and words.startswith("freq") else None)

    @property
    def part(self) -> str | None:
        return None if self.axis else _first_match(_PARTS, self.words)

    @property
    def component(self) -> str:
        return _first_match(_COMPONENTS, self.words) or "total"

    @property
    def in_db(self) -> bool:
        return self.unit.startswith("db") or bool(re.search(r"\bdb", self.words))


def axis_named(word: str) -> str | None:
    return _AXES.get(word)


def parse_title(place: int, text: str) -> Title:
    """Empty brackets are how simulators mark a linear ratio."""
    title, fixed = " ".join(text.lower().split()), dict[str, str]()
    for pattern in _FIXED:
        fixed |= {axis_named(name) or name: value for name, value in pattern.findall(title)}
        title = pattern.sub(" ", title)
    if bare := _FREQUENCY.search(title):
        fixed, title = {"freq": bare[1].replace("p", ".") + bare[2]} | fixed, _FREQUENCY.sub(" ", title)
    name, bracket, rest = title.partition("[")
    words, unit = re.findall(r"[^\W_]+|°", name), rest.partition("]")[0].strip(" .")
    last = words.pop() if len(words) > (not fixed) and words[-1] in UNITS else ""
    within = next((word for word in words if word in RADIANS), "")  # as in ang_deg(rETheta)
    unit = unit or last or within or "linear" * bool(bracket)
    return Title(place, text, " ".join(words), unit, tuple(sorted(fixed.items())))


def _first_match(patterns: dict[str, str], words: str) -> str | None:
    return next((name for name, pattern in patterns.items() if re.search(pattern, words)), None)


def names_an_axis(titles: list[str]) -> bool:
    return any(parse_title(place, title).axis for place, title in enumerate(titles))


def fixed_quantity(text: str) -> tuple[float, str] | None:
    """The number and unit of a fixed value."""
    return quantity(text.replace(",", "."))


def caption_frequency_hz(caption: str) -> float | None:
    """The frequency that the lines above a table state, if they state just one."""
    found = set()
    for line in caption.lower().split("\n"):
        if not _OTHER_FREQUENCY.search(line):
            pairs = _FREQUENCY.findall(line) + [(number, unit) for unit, number in _STATED_FREQUENCY.findall(line)]
            found |= {float(re.sub("[,p]", ".", number)) * HERTZ[unit] for number, unit in pairs}
    return found.pop() if len(found) == 1 else None


def caption_quantity(caption: str) -> str:
    """The last of the lines above a table that names a quantity, for columns whose titles name none."""
    named = [line for line in caption.split("\n") if parse_title(0, line).part or parse_title(0, line).in_db]
    return named[-1] if named else ""
