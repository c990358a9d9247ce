"""HFSS: the geometry file of a custom array, and the table of Edit Sources."""

import csv
import io
import re

from sparsebeam.formats.exports.built import Built, on_all_sites
from sparsebeam.formats.text import option, read_text
from sparsebeam.model.arrays.layout import Layout
from sparsebeam.model.basics.errors import InputError, about, choice

SOLUTIONS = ("modal", "terminal")


def array_text(built: Built) -> str:
    """Every value carries its unit, since HFSS reads bare ones as model units and radians."""
    rows = [
        f"{x * 1e3:.12g}mm {y * 1e3:.12g}mm {z * 1e3:.12g}mm {amplitude:.12g}V {phase:.12g}deg"
        for x, y, z, amplitude, phase in built.rows()
    ]
    return "\n".join([str(len(rows)), *rows]) + "\n"


def sources_text(built: Built, sources: str = "Port{n}:1", solution: str = "modal") -> str:
    """A modal design is driven by power and a terminal design by voltage. Unused sites are listed, at zero."""
    with about("solution"):
        modal = choice(option("solution"), solution, SOLUTIONS) == "modal"
    with about("sources"):
        names, layout = _named(built.numbered, sources)
    writer = csv.writer(buffer := io.StringIO(), lineterminator="\n")
    writer.writerow(["Source", "Magnitude", "Phase"])
    for name, amplitude, phase in zip(names, layout.amplitudes, layout.phases_deg, strict=True):
        writer.writerow([name, f"{amplitude**2:.12g}W" if modal else f"{amplitude:.12g}V", f"{phase + 0:.12g}deg"])
    return buffer.getvalue()


def names_file(sources: str) -> bool:
    return "{n}" not in sources


def _named(built: Built, sources: str) -> tuple[list[str], Layout]:
    """The names of the sources, and what they feed."""
    layout = on_all_sites(built.spec, built.layout)
    if not names_file(sources):
        layout = layout if built.spec.given is not None else built.layout
        names = [sources.replace("{n}", str(n)) for n in range(1, len(layout) + 1)]
    else:
        names = _listed_names(sources)
        layout = layout if len(names) == len(layout) else built.layout
    if len(names) != len(layout):
        fed = "elements" if layout.site_count == len(layout) else "ports"
        raise InputError(f"{sources} names {len(names)} sources for {len(layout)} {fed}; give one each, in order")
    for name in names:
        if not re.match(r"\w", name) or not name.isprintable():
            raise InputError(f"{name!r} cannot name a source; start it with a letter or a digit")
    return names, layout


def _listed_names(path: str) -> list[str]:
    """The first column of a table saved from Edit Sources, of an element map, or of a plain list."""
    lines = [line.strip() for line in read_text(path).split("\n") if line.strip()]
    header = lines.pop(0) if lines and re.match(r'"?(source|name)"?\s*($|[,;\t]|name)', lines[0], re.IGNORECASE) else ""
    if re.match(r"source\s+name\s+file", header, re.IGNORECASE):
        return [line.split()[0] for line in lines]
    delimiter = next((mark for mark in ";\t," if mark in header), "\n")
    # Names such as A[1,2]patch:1 hold the delimiter, quoted or not.
    first_cell = re.compile(rf'"([^"]*)"|((?:\[[^\]]*\]|[^{delimiter}])*)')
    return [(match[1] or match[2] or "").strip() for line in lines if (match := first_cell.match(line))]
