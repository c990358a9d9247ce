"""The export formats, and the one call that writes any of them."""

import warnings
from collections.abc import Callable
from operator import attrgetter
from pathlib import Path
from typing import Any, NamedTuple

from sparsebeam.formats.exports import adar1000, beams_json, c_header, cst, dxf, hfss, matlab, metres, nec, wav
from sparsebeam.formats.exports.built import Built
from sparsebeam.formats.exports.cautions import export_cautions
from sparsebeam.formats.exports.settings import SETTINGS
from sparsebeam.formats.text import AnyPath, option
from sparsebeam.formats.units import frequency_hz
from sparsebeam.model.arrays.columns import SIDE_NAMES
from sparsebeam.model.basics.atomic import write_atomic
from sparsebeam.model.basics.errors import InputError, about, choice, said_of
from sparsebeam.model.result import Result, expect_result
from sparsebeam.model.spec import Spec


class _Format(NamedTuple):
    """One that cannot mark an element's side has a file for each: `split` gives what they hold.

    It also holds just one set of weights, and so has a file for each pattern. One that `lists_sites` has a file for
    each of their two ports, and one that `lists_filters` has none for a side without them. A `content` that is a
    list has a file for each item.
    """

    title: str
    file_name: str
    content: Callable[..., str | bytes | list[str]]
    split: Callable[[Built], list[Built]] | None = None
    lists_sites: bool = False
    lists_filters: bool = False


_SIDES = attrgetter("sides")
_FORMATS = {
    "csv": _Format("Table in metres", "elements-metres.csv", metres.csv_text),
    "matlab": _Format("MATLAB", "array.mat", matlab.mat_bytes),
    "hfss-array": _Format("HFSS array", "hfss-array.txt", hfss.array_text, _SIDES, lists_sites=True),
    "hfss-sources": _Format("HFSS sources", "hfss-sources.csv", hfss.sources_text, attrgetter("driven_in_turn")),
    "cst": _Format("CST array", "cst-array.tsv", cst.array_text, _SIDES, lists_sites=True),
    "nec": _Format("NEC deck", "array.nec", nec.deck_text, _SIDES),
    "dxf": _Format("DXF drawing", "board.dxf", dxf.dxf_text),
    "wav": _Format("Filters as WAV", "filters.wav", wav.wav_bytes, _SIDES, lists_filters=True),
    "c-header": _Format("C header", "beams.h", c_header.header_text),
    "json": _Format("Beams as JSON", "beams.json", beams_json.json_text),
    "adar1000": _Format("ADAR1000 memory", "adar1000.csv", adar1000.table_texts),
}
EXPORT_FORMATS = tuple(_FORMATS)
EXPORT_TITLES = {to: own.title for to, own in _FORMATS.items()}
EXPORT_OPTIONS = {key: said_of(setting.format or "", setting.purpose) for key, setting in SETTINGS.items()}


def export(result: Result, to: str, folder: AnyPath, **options: Any) -> list[Path]:
    """Write a compliant design into `folder` in one of `EXPORT_FORMATS`, and return the files.

    A `UserWarning` says what the files leave out, or what would keep a board from being built.
    """
    paths = write_export(result, to, folder, **options)
    for caution in export_cautions(result, to):
        warnings.warn(caution, stacklevel=2)
    return paths


def write_export(result: Result, to: str, folder: AnyPath, **options: Any) -> list[Path]:
    """All of the files are made before any is written."""
    contents = {Path(folder, name): content for name, content in export_contents(result, to, **options).items()}
    for path, content in contents.items():
        write_atomic(path, content)
    return list(contents)


def export_contents(result: Result, to: str, **options: Any) -> dict[str, str | bytes]:
    """By the names of its files. An error in a setting has that as its key."""
    expect_result(result)
    target = _FORMATS[choice("format", to, _FORMATS)]
    options = {choice("option", key, EXPORT_OPTIONS): str(value) for key, value in options.items() if value is not None}
    with about("frequency"):
        built = Built(result.spec, result.layout, design_frequency_hz(result.spec, options.pop("frequency", None)))
    if unused := [key for key in options if not SETTINGS[key].serves(to)]:
        raise InputError(f"{option(unused[0])} does not apply to the {to} export; leave it out")
    if not result.complies:
        raise InputError(f"this design does not comply ({result.verdict.faults[0]}); export one that does")
    path = Path(target.file_name)
    parts = {path: built} if target.split is None else _parts(built, path, target.split)
    if target.lists_filters and not (parts := {file: one for file, one in parts.items() if one.spec.array.taps}):
        raise InputError(f"the {to} export holds filters, and this design has none; design it with array.taps")
    if target.lists_sites:
        parts = {_of_port(file, one.port): one for file, part in parts.items() for one in part.each_port}
    contents: dict[str, str | bytes] = {}
    for file, part in parts.items():
        items = found if isinstance(found := target.content(part, **options), list) else [found]
        contents |= {f"{file.stem}{_number(n, len(items))}{file.suffix}": item for n, item in enumerate(items, 1)}
    return contents


def _parts(built: Built, path: Path, split: Callable[[Built], list[Built]]) -> dict[Path, Built]:
    """A file for each side, and for each pattern. None of these formats has a place for a feed or a calibration."""
    patterns = [own.lit for own in built.patterns]
    parts: dict[Path, Built] = {}
    for place, own in enumerate(patterns, 1):
        number = _number(place, len(patterns))
        sides = (
            [("", own)]
            if own.spec.transmit is None
            else zip((f"-{name}" for name in SIDE_NAMES), split(own), strict=True)
        )
        parts |= {path.with_stem(path.stem + side + number): part for side, part in sides}
    return parts


def _number(place: int, count: int) -> str:
    return f"-{place:0{len(str(count))}}" * (count > 1)


def _of_port(path: Path, port: int | None) -> Path:
    return path if port is None else path.with_stem(f"{path.stem}-port{port + 1}")


def design_frequency_hz(spec: Spec, given: object) -> float | None:
    """The specification's frequency, or the one given for a design that has none."""
    if given is None:
        return spec.frequency_hz
    hertz = frequency_hz(option("frequency"), given)
    if hertz < 1 or (spec.frequency_hz and abs(hertz / spec.frequency_hz - 1) > 1e-9):
        own = f"the design is for {spec.frequency_hz:g} Hz; leave it out" if spec.frequency_hz else "give its unit"
        raise InputError(f"{option('frequency')} = {given!r} cannot be used: {own}")
    return hertz
