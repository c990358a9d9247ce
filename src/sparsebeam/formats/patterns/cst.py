"""CST far fields: the ASCII export of a plot (.txt) and the far-field source (.ffs)."""

import re
from collections.abc import Sequence

import numpy as np

from sparsebeam.formats.patterns.far_field import FarField, stated_frame
from sparsebeam.formats.patterns.lines import Lines, pairs
from sparsebeam.formats.patterns.titled import Columns, from_columns

ASCII_HEADER = re.compile(r"^\s*(theta|phi|elev\S*|azim\S*) *\[deg\.?\].*abs\(", re.IGNORECASE | re.MULTILINE)


def read_ascii(text: str, ignore: Sequence[str] = ()) -> list[FarField]:
    lines = Lines(text)
    while lines and not ASCII_HEADER.match(lines.peek()):
        lines.take()
    titles = [" ".join(title.split()) for title in re.findall(r"[^\]]+\]", lines.take())]
    if not lines.peek().strip("-"):
        lines.take()
    table, numbers = lines.rows(max(len(lines.texts) - lines.place, 1), len(titles))
    # The total's title names the quantity; linear components of a gain are powers too.
    power = len(titles) > 2 and bool(re.search(r"dir|gain|grlz|\(p", titles[2].lower()))
    return from_columns(Columns(titles, lambda column: table[:, column], numbers, ignore=ignore, power=power))


def read_ffs(text: str) -> list[FarField]:
    """Writers word the labels differently, so only the order of the values is relied on."""
    lines = Lines(text, comment="//")
    if lines.row(1, "the version")[0] < 3:
        raise lines.error("only version 3 of .ffs is read; export the far-field source again", back=1)
    if lines.take().lower().replace(" ", "") != "farfield":
        raise lines.error("the data type is not Farfield; export the source as a far field", back=1)
    blocks = lines.count(lines.row(1, "the number of frequencies")[0])
    position, z_axis, x_axis = (lines.row(3, what) for what in ("the position", "the z axis", "the x axis"))
    origin, axes = stated_frame(position, {"z": z_axis, "x": x_axis})
    frequencies = lines.rows(4 * blocks, 1)[0][3::4, 0]
    fields = []
    for frequency in frequencies:
        counts = [lines.count(count) for count in lines.row(2, "the counts of phi and theta")]
        table, numbers = lines.rows(int(np.prod(counts)), 6)
        components = pairs(table[:, 2:], ("theta", "phi"))
        fields.append(FarField(table[:, 1], table[:, 0], components, numbers, frequency, origin=origin, axes=axes))
    lines.finish()
    return fields
