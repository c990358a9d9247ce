"""Feko far fields (.ffe): a block of `#key: value` lines and a titled table for each request and frequency."""

import re
from collections.abc import Sequence
from dataclasses import replace

from sparsebeam.formats.patterns.far_field import FarField, stated_frame
from sparsebeam.formats.patterns.lines import Lines, numbers_in
from sparsebeam.formats.patterns.titled import Columns, from_columns


def read_ffe(text: str, ignore: Sequence[str] = ()) -> list[FarField]:
    lines = Lines(text, comment="**")
    fields = _block(lines, ignore)
    while lines:
        if not lines.peek().startswith("#"):
            lines.finish()
        fields += _block(lines, ignore)
    return fields


def _block(lines: Lines, ignore: Sequence[str]) -> list[FarField]:
    keys, titles = {}, list[str]()
    while lines.peek().startswith("#"):
        text = lines.take().lstrip("# \t")
        if text.startswith('"'):
            titles = titles or re.findall(r'"([^"]+)"?', text)
        key, _, value = text.partition(":")
        keys[key.strip().lower()] = value.strip()
    if (
        keys.get("coordinate system", "spherical").lower() != "spherical"
        or "rcs" in keys.get("result type", "").lower()
    ):
        raise lines.error("this is a u-v grid or a radar cross-section; export gain over theta and phi", back=1)

    def stated(key: str) -> float:
        if not (values := numbers_in(keys.get(key, ""))):
            raise lines.error(f"the block has no {key!r}; check that this is a whole far-field file", back=1)
        return values[0]

    def vector(key: str, default: list[float]) -> list[float]:
        values = numbers_in(keys[key].strip("()")) if key in keys else default
        if values is None or len(values) != 3:
            raise lines.error(f"the block's {key!r} is not three numbers; check the file", back=1)
        return values

    own_axes = {"x": vector("u-vector", [1, 0, 0]), "y": vector("v-vector", [0, 1, 0])}
    origin, axes = stated_frame(vector("origin", [0, 0, 0]), own_axes)
    label = " ".join(keys[key] for key in ("configuration name", "request name") if keys.get(key))
    count = lines.count(stated("no. of theta samples")) * lines.count(stated("no. of phi samples"))
    frequency = stated("frequency")
    table, numbers = lines.rows(count, len(titles))
    titles = [title + "[dBi]" * bool(re.search("gain|directivity", title.lower())) for title in titles]
    fields = from_columns(Columns(titles, lambda column: table[:, column], numbers, ignore=ignore, degrees=True))
    return [replace(field, frequency_hz=frequency, label=label, origin=origin, axes=axes) for field in fields]
