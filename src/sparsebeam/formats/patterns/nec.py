"""The RADIATION PATTERNS tables of NEC-2 output, one for each frequency and RP card, and the wires' currents."""

import re

import numpy as np

from sparsebeam.formats.patterns.far_field import FarField
from sparsebeam.formats.patterns.lines import Lines, numbers_in
from sparsebeam.model.basics.errors import InputError
from sparsebeam.model.basics.numeric import Complexes

TABLE_TITLE = re.compile(r"- *RADIATION PATTERNS *-", re.IGNORECASE)

_FREQUENCY = re.compile(r"FREQUENCY *[:=] *(\d+\.?\d*(?:E[-+]?\d+)?) *MHZ", re.IGNORECASE)
_ROW = re.compile(r"-?\d*\.\d")
_SENSE = re.compile("LINEAR|RIGHT|LEFT", re.IGNORECASE)
_RUN_TOGETHER = re.compile(r"(?<=\d)(?=-)")
_CURRENTS = re.compile(r"CURRENTS AND LOCATION.*?PHASE\s*\n(.*?)\n\s*\n", re.DOTALL)
_TITLE_LINES = 8


def read_output(text: str) -> list[FarField]:
    lines, fields, frequency = Lines(text), [], None
    while lines:
        line = lines.take()
        if match := _FREQUENCY.search(line):
            frequency = float(match[1]) * 1e6
        elif TABLE_TITLE.search(line):
            fields.append(_table(lines, frequency))
    if not fields:
        raise InputError("there is no RADIATION PATTERNS table; run NEC with an RP card, and give its output")
    return fields


def read_currents(text: str, segments: slice) -> list[Complexes]:
    """In amperes on some segments, for each set of sources. A row ends in real, imaginary, magnitude and phase."""
    tables = (match[1].split("\n")[segments] for match in _CURRENTS.finditer(text))
    return [np.array([row.split()[-4:-2] for row in rows], float) @ np.array([1, 1j]) for rows in tables]


def _table(lines: Lines, frequency_hz: float | None) -> FarField:
    """Rows below a ground are left out, so the RP card's counts say nothing; NEC always prints more after a table."""
    for _ in range(_TITLE_LINES):
        if not _ROW.match(lines.peek()):
            lines.take()
    start, rows = lines.place, []
    while _ROW.match(lines.peek()):
        words = _SENSE.sub("", lines.peek()).split()
        try:
            values = [float(word) for word in words]
        except ValueError:
            values = numbers_in(_RUN_TOGETHER.sub(" ", " ".join(words))) or []
        if len(values) != 11:
            raise lines.error("this row of the pattern is incomplete; check that the file is whole")
        rows.append(values)
        lines.take()
    if not rows or not re.search("[A-Za-z*]{3}|---", lines.peek()):
        raise lines.error("the output ends inside a pattern table; check that the file is whole")
    table = np.array(rows)
    theta, phi = (table[:, 7::2] * np.exp(1j * np.radians(table[:, 8::2]))).T
    numbers = lines.numbers[start : lines.place]
    return FarField(table[:, 0], table[:, 1], {"theta": theta, "phi": phi}, numbers, frequency_hz)
