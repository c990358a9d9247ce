"""The numbers of a Touchstone file, as they are listed.

scikit-rf parses them. It is given a plain header that calls them S, since it takes the options in one order only,
multiplies version 1 Y data by the reference where it should divide, and loses half of a triangular two-port.
"""

import io
import re
import warnings
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from sparsebeam.formats.units import HERTZ, plain
from sparsebeam.model.basics.errors import InputError
from sparsebeam.model.basics.numeric import Complexes, Floats
from sparsebeam.model.basics.thresholds import MAX_ELEMENTS

_AGAIN = "export it again"
_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?"
_COMMENT = re.compile(r"!.*")
_OPTIONS = re.compile(r"^[ \t]*#(.*)", re.MULTILINE)
_KEYWORD = re.compile(r"^[ \t]*\[([^\]\n]*)\]", re.MULTILINE)
_INFORMATION = re.compile(r"\[begin[ _]information\].*?\[end[ _]information\]", re.DOTALL)
# HFSS follows each frequency with these, and wraps them over further comments.
_FIGURES = r"[ \t]*[-+.\d][-+.\de \t]*$"
_PORT_IMPEDANCES = re.compile(rf"^[ \t]*![ \t]*port impedance({_FIGURES}(?:\n[ \t]*!{_FIGURES})*)", re.MULTILINE)
_DEFINITION = re.compile(r"s-parameter uses the (power|pseudo|traveling) definition")
_CHOICES = {"unit": HERTZ, "parameter": ("s", "y", "z", "g", "h"), "form": ("ri", "ma", "db")}
_KEYWORDS = (
    *("version", "number of ports", "two-port data order", "number of frequencies", "number of noise frequencies"),
    *("reference", "matrix format", "network data", "noise data", "end"),
)
_NOISE_COLUMNS = 5


@dataclass(frozen=True, eq=False)
class Listed:
    """`matrices` of the `parameter` "s", "y" or "z". Both kinds of impedance are (frequencies, ports).

    Y and Z are normalised to `units_ohm`. S is on `references_ohm`, in waves of this `definition`.
    """

    frequencies_hz: Floats
    matrices: Complexes
    parameter: str
    units_ohm: Complexes
    references_ohm: Complexes
    definition: str
    has_noise: bool


class _Options(NamedTuple):
    unit: str = "ghz"
    parameter: str = "s"
    form: str = "ma"
    resistances_ohm: tuple[float, ...] = (50.0,)


def parse_touchstone(text: str, suffix: str) -> Listed:
    text = plain(text).lower()
    bare = _INFORMATION.sub(lambda block: "\n" * block[0].count("\n"), _COMMENT.sub("", text))
    options = _options(bare)
    data, sections = _sections(_OPTIONS.sub("", bare))
    ports = _port_count(sections, suffix)
    rows = [line for line in data.split("\n") if line and not line.isspace()]
    noise = _noise_rows(rows) if ports == 2 and not sections else 0
    if len(rows) == noise:
        raise InputError(f"it holds no network data; {_AGAIN}")
    hertz, matrices = _parsed(rows[: len(rows) - noise], ports, options, sections, bare)
    if sections and _whole(sections, "number of frequencies", len(hertz)) != len(hertz):
        raise InputError(
            f"it declares {sections['number of frequencies'].strip()} frequencies, and lists {len(hertz)}; {_AGAIN}"
        )
    if sections and "end" not in sections:
        raise InputError(f"it has no [End], so may be cut short; {_AGAIN}")
    stated = _stated_references(options, sections, ports) + np.zeros((len(hertz), 1), complex)
    references = _port_impedances(text, stated)
    if not (np.isfinite(references).all() and references.real.min() > 0 and stated.real.min() > 0):
        raise InputError("a reference impedance has no positive resistance; export it renormalised, as to 50 ohms")
    definition = found[1] if (found := _DEFINITION.search(text)) else "traveling"
    units = np.ones_like(stated) if sections else stated
    return Listed(
        hertz, matrices, options.parameter, units, references, definition, noise > 0 or "noise data" in sections
    )


def _options(bare: str) -> _Options:
    """Of the first option line. They may come in any order, and each may be left out."""
    if (line := _OPTIONS.search(bare)) is None:
        raise InputError("it has no option line such as # GHz S MA R 50; name a Touchstone file, .sNp or .ts")
    found: dict[str, Any] = {}
    rest = line[1]
    if resistances := re.search(rf"\br((?:\s*{_NUMBER}(?!\S))+)", rest):
        found["resistances_ohm"] = tuple(map(float, resistances[1].split()))
        rest = rest.replace(resistances[0], " ", 1)
    for word in rest.split():
        key = next((key for key, words in _CHOICES.items() if word in words), None)
        if key is None or found.setdefault(key, word) != word:
            raise InputError(f"{word!r:.30} does not belong in its option line; write one such as # GHz S MA R 50")
    if found.get("parameter") in ("g", "h"):
        raise InputError(f"it holds {found['parameter'].upper()} parameters; export S, Y or Z")
    return _Options(**found)


def _sections(bare: str) -> tuple[str, dict[str, str]]:
    """The network data, and what follows each keyword. Version 1 has no keywords."""
    head, *parts = _KEYWORD.split(bare)
    names = [" ".join(name.replace("_", " ").split()) for name in parts[::2]]
    sections = dict(zip(names, parts[1::2], strict=True))
    if not sections:
        return head, {}
    if "mixed-mode order" in sections:
        raise InputError("it holds mixed-mode data; export single-ended ports, one for each element")
    for name in names:
        if name not in _KEYWORDS or names.count(name) > 1:
            raise InputError(
                f"its keyword [{name:.40}] is {'repeated' if name in _KEYWORDS else 'not known'}; {_AGAIN}"
            )
    for name in ("version", "number of ports", "network data"):
        if name not in sections:
            raise InputError(f"it has keywords of version 2, but no [{name.title()}]; {_AGAIN}")
    if (version := sections["version"].strip()) not in ("2", "2.0", "2.1"):
        raise InputError(f"its version {version!r:.20} is not known; export Touchstone 1 or 2")
    return sections["network data"], sections


def _whole(sections: dict[str, str], name: str, default: int) -> int:
    stated = sections.get(name, str(default)).strip()
    if not re.fullmatch("[0-9]{1,9}", stated):
        raise InputError(f"its [{name.title()}] is {stated!r:.30}, not a whole number; {_AGAIN}")
    return int(stated)


def _port_count(sections: dict[str, str], suffix: str) -> int:
    named = re.fullmatch(r"\.[syzgh]([0-9]{1,9})p", suffix.lower())
    if not sections and named is None:
        raise InputError("a file of version 1 has its number of ports in its name; end that in .sNp, such as .s16p")
    ports = _whole(sections, "number of ports", int(named[1]) if named else 0)
    if not 0 < ports <= 2 * MAX_ELEMENTS:
        raise InputError(f"it claims {ports:,} ports; export one for each element")
    return ports


def _noise_rows(rows: list[str]) -> int:
    """Those of a two-port end a file of version 1, and start again at or below its last frequency."""
    count = next((count for count, row in enumerate(reversed(rows)) if len(row.split()) != _NOISE_COLUMNS), 0)
    try:
        return count if count and float(rows[-count].split()[0]) <= float(rows[-count - 1].split()[0]) else 0
    except ValueError:
        return 0


def _parsed(
    rows: list[str], ports: int, options: _Options, sections: dict[str, str], bare: str
) -> tuple[Floats, Complexes]:
    from skrf.io.touchstone import Touchstone  # not Network, which would try to unpickle the file

    storage = sections.get("matrix format", "full").strip()
    order = sections.get("two-port data order", "" if sections else "21_12").strip()
    if storage not in ("full", "lower", "upper"):
        raise InputError(f"its [Matrix Format] is {storage!r:.30}, not Full, Lower or Upper; {_AGAIN}")
    if ports != 2 or storage != "full":
        order = "12_21"
    if order not in ("12_21", "21_12"):
        raise InputError(f"it has no [Two-Port Data Order] of 12_21 or 21_12; {_AGAIN}")
    blocks = _blocks(rows, ports, 1 + ports * (2 * ports if storage == "full" else ports + 1), bare, not sections)
    header = [
        *("[Version] 2.0", f"# Hz S {options.form} R 50", f"[Number of Ports] {ports}"),
        *(f"[Two-Port Data Order] {order}", f"[Matrix Format] {storage}", "[Network Data]"),
    ]
    stream = io.StringIO("\n".join([*header, *blocks, "[End]\n"]))
    stream.name = "network.ts"
    try:
        with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
            hertz, matrices = Touchstone(stream).get_sparameter_arrays()
    except ValueError:
        raise _not_numbers(bare) from None
    return hertz * HERTZ[options.unit], matrices


def _blocks(rows: list[str], ports: int, size: int, bare: str, in_pairs: bool) -> list[str]:
    """One line for each frequency. Each has `size` numbers and starts a row, which shows up a wrong port count."""
    ends = np.cumsum(counts := [len(row.split()) for row in rows])
    starts = np.r_[0, np.flatnonzero(ends % size == 0) + 1]
    # Three frequencies of one port are as many numbers as one of two ports, but not in pairs.
    is_paired = ports > 2 or not in_pairs or np.count_nonzero(np.remainder(counts, 2)) < len(starts)
    if ends[-1] == size * (len(starts) - 1) and is_paired:
        return [" ".join(rows[start:stop]) for start, stop in pairwise(starts)]
    raise _not_numbers(
        bare,
        f"its numbers do not make whole matrices of {ports:,} port{'s' * (ports > 1)}, with {size:,} to a frequency; "
        "check that it is not cut short, and that it has that many ports",
    )


def _not_numbers(bare: str, otherwise: str = f"it is damaged; {_AGAIN}") -> InputError:
    for place, line in enumerate(bare.split("\n"), 1):
        for word in () if line.lstrip().startswith(("#", "[")) else line.split():
            if not re.fullmatch(_NUMBER, word):
                remedy = "export it with decimal points and spaces" if "," in word else _AGAIN
                return InputError(f"line {place} has {word!r:.30}, which is not a number; {remedy}")
    return InputError(otherwise)


def _stated_references(options: _Options, sections: dict[str, str], ports: int) -> Floats:
    """(ports,)"""
    listed = sections["reference"].split() if "reference" in sections else options.resistances_ohm
    if len(listed) != ports and ("reference" in sections or len(listed) > 1):
        raise InputError(f"it has {len(listed):,} reference impedances for {ports:,} ports; {_AGAIN}")
    return np.broadcast_to(_numbers(listed), ports)


def _port_impedances(text: str, stated: Complexes) -> Complexes:
    """Those in the comments of HFSS, which overrule the `stated` ones."""
    blocks = [block.replace("!", " ").split() for block in _PORT_IMPEDANCES.findall(text)]
    (count, ports), sizes = stated.shape, {len(block) for block in blocks}
    if not blocks:
        return stated
    if len(blocks) != count or sizes not in ({2 * ports}, {2 * ports**2}):
        raise InputError(f"its comments do not give a Port Impedance for each port and frequency; {_AGAIN}")
    impedances = _numbers(blocks).view(complex)
    if impedances.shape == stated.shape:
        return impedances
    return impedances[:, :: ports + 1]  # a terminal solution lists a matrix


def _numbers(words: Any) -> Floats:
    try:
        return np.array(words, float)
    except ValueError:
        raise InputError(f"its reference impedances are not numbers; {_AGAIN}") from None
