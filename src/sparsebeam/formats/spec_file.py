"""The specification file: TOML to tables, tables to a `Spec`, and a `Spec` back to tables."""

import difflib
import re
import tomllib
from collections.abc import Iterable, Mapping
from dataclasses import MISSING, fields
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from sparsebeam.formats.array_files import READ_FROM_FILE, ReadArray, Setting, with_files, with_tapers_in_phase
from sparsebeam.formats.folders import Folder
from sparsebeam.formats.stored_element import analytic_element, fields_of
from sparsebeam.formats.text import AnyPath, read_text
from sparsebeam.formats.units import frequency_hz, length_wl, plain
from sparsebeam.model.arrays.array import Array
from sparsebeam.model.arrays.scaling import ARRAY_LENGTHS
from sparsebeam.model.arrays.tile import Tile
from sparsebeam.model.basics.errors import InputError, NotToml, in_table, naming, positive, suggest
from sparsebeam.model.basics.numeric import SPEED_OF_LIGHT_M_S
from sparsebeam.model.basics.reading import Reading
from sparsebeam.model.demands.conditions import Beam, Method, Scan, Tolerance
from sparsebeam.model.demands.pattern import Pattern
from sparsebeam.model.demands.region import Interferer, Mask, Null, Region
from sparsebeam.model.demands.scaling import POINT_LENGTHS
from sparsebeam.model.spec import Spec

Table: TypeAlias = dict[str, Any]

MAX_SPEC_BYTES = 2**24

REPEATED: dict[str, type] = {"mask": Mask, "null": Null, "interferer": Interferer}
_SINGLE: dict[str, type] = {"beam": Beam, "view": Region, "scan": Scan, "tolerance": Tolerance, "tile": Tile}
_VALUES = ("goal", "frequency", "wave_speed", "band", "sample_rate")
ARRAYS = ("array", "transmit")
_TOP_KEYS = (*_VALUES, *ARRAYS, *_SINGLE, *REPEATED, "pattern", "method")
_PATTERN_KEYS = ("name", "frequency", "band", "beam", *REPEATED, "scanned_to")
_LENGTHS = (*ARRAY_LENGTHS, "position", "centre", *POINT_LENGTHS)
# Keys that are easily put in the wrong table, or taken for another.
_MEANT = {
    ("array", "polarisation"): 'put it in the element, as in element = { name = "cosine", polarisation = "rhcp" }',
    ("array", "cross_db"): "put it in the braces of element, beside its polarisation",
    ("array", "radiates"): "put it in the braces of coupling, beside its file",
    ("array", "impedance"): "put it in the braces of coupling, beside its file",
    ("array", "rotation_deg"): "that is a column of array.file, and rotations lists the turns to choose from",
    ("mask", "polarisation"): 'say what is co-polar under [beam], and bound the other with component = "cross"',
    ("beam", "component"): "move it under a [[mask]], which may hold the beam if it is cross-polar",
    ("array", "q"): "put it in the braces of element, or of feed",
    ("array", "position"): "put it in the braces of feed, as in feed = { position = [0, 0, 6], q = 4 }",
    ("array", "filters"): "give their length as taps, and any given filters as the columns tap_1 and on of array.file",
    ("array", "focus"): "move it under [beam]",
    **{("beam", key): "give the point as focus = [x, y, z]" for key in ("x", "y", "z", "distance", "position")},
    ("beam", "off_focus"): "move it under a [[mask]] or a [[null]]",
    ("mask", "focus"): "move it under [beam], and give the distance from it as off_focus",
    ("null", "focus"): "move it under [beam], and give the distance from it as off_focus",
    ("scan", "focus"): "move it under [beam], and give the box that it moves over as x, y and z",
    ("", "feed"): "put it under [array], as in feed = { position = [0, 0, 6], q = 4 }",
}
_SINGLY_BRACKETED = r"^\[(pattern|(pattern\.)?(mask|null|interferer))\]"
_STRAIGHT_QUOTES = str.maketrans("“”„‘’", '"""\'\'')
_OUTSIDE_STRINGS = re.compile(r"""("[^"\n]*"|'[^'\n]*')|[^\0-\x7f]""")


def load_spec(path: AnyPath) -> Spec:
    """Read a specification file, and the tables of sites and element patterns that it names."""
    tables = read_tables(path)
    with naming(path):
        return spec_from_tables(tables, Path(path).parent)


def read_tables(path: AnyPath) -> Table:
    text = read_text(path, max_bytes=MAX_SPEC_BYTES)
    with naming(path):
        return parse_tables(text)


def parse_tables(text: str) -> Table:
    try:
        tables = tomllib.loads(text)
    except (ValueError, RecursionError):
        tables = _parse_pasted(text)
    if not tables:
        raise InputError("the specification is empty; `sparsebeam example` writes one to start from")
    return tables


def _parse_pasted(text: str) -> Table:
    """Text from a word processor or a paper, whose curly quotes, long dashes and special spaces TOML forbids."""
    text = _OUTSIDE_STRINGS.sub(lambda match: match[1] or _plainer(match[0]), text)
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise _not_toml(text, str(error)) from None


def _plainer(character: str) -> str:
    # Not `plain` alone, which would read 10² as 102.
    return character if character.isalnum() else plain(character.translate(_STRAIGHT_QUOTES))


def _not_toml(text: str, cause: str) -> NotToml:
    place = re.search(r" \(at line (\d+), column \d+\)", cause)
    if place is None:
        return NotToml(f"this is not TOML ({cause[:100]}); look for a missing quote or bracket")
    line = text.split("\n")[int(place[1]) - 1].strip()
    code = line.split("#")[0]
    remedies = {
        r"\\": "write a path with / or in 'single quotes'",
        _SINGLY_BRACKETED: "give each region and pattern double brackets, such as [[mask]]",
        r"=\s*[-+]?\d+,\d": "use a decimal point, and put a list in [brackets]",
        r"[-+=\s\[,]\.\d|\d\.(?!\d)": "put a digit on both sides of a decimal point",
        r"(angle|theta|phi|off_axis|_dbi?|_deg|sigma|width)\s*=.*\d\s*(dB|°|deg)": (
            "give degrees and dB as bare numbers"
        ),
        r"=\s*([^\W\d]|[\d.]+\s*[^\W\d])": 'put text, and a number with a unit, in "quotes"',
    }
    repeated = re.search("overwrite|twice", cause) and not re.match(_SINGLY_BRACKETED, code)
    found = (remedy for pattern, remedy in remedies.items() if re.search(pattern, code))
    remedy = "give each key and table once" if repeated else next(found, "write key = value under a [table]")
    mistake = NotToml(f"line {place[1]}, {line[:60]!r}, is not TOML ({cause[: place.start()].lower()}); {remedy}")
    mistake.line = int(place[1])
    return mistake


@np.errstate(all="ignore")  # a value that overflows is refused as too large
def spec_from_tables(tables: Mapping[str, Any], folder: Path | Folder | None = None) -> Spec:
    """Files are named relative to `folder`. Without one the tables are resolved, and no file is ever opened."""
    _check_keys("", tables, _TOP_KEYS)
    if "array" not in tables:
        raise InputError('[array] is missing; add one, such as shape = "line" with a length')
    frequency = frequency_hz("frequency", tables["frequency"]) if "frequency" in tables else None
    speed = positive("wave_speed", tables.get("wave_speed", SPEED_OF_LIGHT_M_S))
    wavelength_m = None if frequency is None else positive("wave_speed / frequency", speed / frequency)
    parts: Table = {key: tables[key] for key in ("goal",) if key in tables}
    if "band" in tables:
        parts["band_hz"] = _band_hz(tables["band"])
    if "sample_rate" in tables:
        parts["sample_rate_hz"] = frequency_hz("sample_rate", tables["sample_rate"])
    readings: tuple[Reading, ...] = ()
    if "tile" in tables and folder is not None:
        tile, readings = _read_tile(tables["tile"], Folder.of(folder), frequency, wavelength_m)
        tables = {**tables, "tile": tile}
    for key, kind in _SINGLE.items():
        if key in tables:
            parts[key] = _single(key, kind, tables[key], wavelength_m)
    parts |= _regions(tables, wavelength_m)
    parts["patterns"] = [_pattern(place, entry, wavelength_m) for place, entry in _entries(tables, "pattern")]
    read: dict[str, ReadArray] = {}
    for key in filter(tables.__contains__, ARRAYS):
        array = _table(key, tables[key])
        with in_table(key):
            array = _array_in_wavelengths(array, wavelength_m)
            if folder is not None:
                _check_file_keys("array", Array, array)
                transmits = key == "transmit" if "transmit" in tables else None
                read[key] = with_files(array, Setting(Folder.of(folder), frequency, wavelength_m, parts, transmits))
                array = read[key].table
            elif isinstance(array.get("element"), Mapping):
                array["element"] = analytic_element(array["element"])
            parts[key] = Array(**_checked("array", Array, array))
    method = _method(tables.get("method", {}))
    readings += tuple(one for own in read.values() for one in own.readings)
    spec = Spec(frequency_hz=frequency, wave_speed_m_s=speed, method=method, readings=readings, **parts)
    return with_tapers_in_phase(spec, [key for key, own in read.items() if own.is_tapered])


def _read_tile(
    value: object, folder: Folder, frequency: float | None, wavelength_m: float | None
) -> tuple[Table, tuple[Reading, ...]]:
    _check_file_keys("tile", Tile, tile := _table("tile", value))
    if set(tile) <= set(_keys(Tile)):
        return tile, ()
    from sparsebeam.formats.tile_file import with_tile_file

    tile, reading = with_tile_file(tile, folder, frequency, wavelength_m)
    return tile, (reading,)


def _band_hz(edges: object) -> Any:
    return [frequency_hz("band", edge) for edge in edges] if isinstance(edges, list | tuple) else edges


def _entries(tables: Mapping[str, Any], key: str, heading: str = "") -> Iterable[tuple[int, Any]]:
    if not isinstance(entries := tables.get(key, []), list | tuple):
        raise InputError(f"{key} is not a list of tables; head each one [[{heading}{key}]], with double brackets")
    return enumerate(entries, 1)


def _regions(tables: Mapping[str, Any], wavelength_m: float | None, heading: str = "") -> Table:
    return {
        key + "s": [_region(f"{key} {n}", kind, entry, wavelength_m) for n, entry in _entries(tables, key, heading)]
        for key, kind in REPEATED.items()
    }


def _pattern(place: int, value: object, wavelength_m: float | None) -> Pattern:
    table = _table(name := f"pattern {place}", value)
    _check_keys(name, table, _PATTERN_KEYS)
    with naming(name):
        return Pattern(
            name=table.get("name"),
            beam=_single("beam", Beam, table["beam"], wavelength_m) if "beam" in table else None,
            frequency_hz=frequency_hz("frequency", table["frequency"]) if "frequency" in table else None,
            band_hz=_band_hz(table.get("band")),
            scanned_to=table.get("scanned_to"),
            **_regions(table, wavelength_m, "pattern."),
        )


def tables_of(spec: Spec) -> Table:
    """The resolved tables of a specification: lengths in wavelengths, and files replaced by what they held."""
    values = zip(
        _VALUES, (spec.goal, spec.frequency_hz, spec.wave_speed_m_s, spec.band_hz, spec.sample_rate_hz), strict=True
    )
    tables: Table = {key: value for key, value in values if value is not None}
    tables |= {key: _array_table(spec.sides[key].array) for key in ARRAYS if key in spec.sides}
    tables |= {key: fields_of(getattr(spec, key)) for key in _SINGLE if getattr(spec, key) is not None}
    tables |= {"pattern": [_pattern_table(one) for one in spec.patterns]} if spec.patterns else _region_tables(spec)
    return tables | {"method": {"name": spec.method.name, **spec.method.settings}}


def _region_tables(owner: Spec | Pattern) -> Table:
    return {key: [_region_table(entry) for entry in getattr(owner, key + "s")] for key in REPEATED}


def _region_table(entry: Region | Interferer) -> Table:
    return {_file_key(key): value for key, value in fields_of(entry).items()}


def _file_key(field_name: str) -> str:
    return "band" if field_name == "band_hz" else field_name


def _pattern_table(pattern: Pattern) -> Table:
    stated: Table = {"name": pattern.name, "frequency": pattern.frequency_hz, "band": pattern.band_hz}
    stated |= {"beam": pattern.beam and fields_of(pattern.beam), "scanned_to": pattern.scanned_to}
    return {key: value for key, value in stated.items() if value is not None} | _region_tables(pattern)


def _array_table(array: Array) -> Table:
    table = fields_of(array)
    table |= {"keep_out": [fields_of(zone) for zone in array.zones]} if array.zones else {}
    table |= {"feed": fields_of(array.feed)} if array.feed else {}
    return table | ({} if array.fixed is None else {"fixed": array.fixed_wl.tolist()})


def _table(name: str, value: object) -> Table:
    if not isinstance(value, Mapping):
        raise InputError(f"{name} is not one table; put its keys under [{name.split()[0]}], with single brackets")
    return dict(value)


def _keys(kind: type) -> list[str]:
    return [_file_key(field.name) for field in fields(kind)]


def _check_keys(name: str, table: Mapping[str, Any], known: Iterable[str]) -> None:
    known = list(known)
    for key in table:
        if key in known:
            continue
        homes = [f"under [{home}]" for home, kind in ({"array": Array} | _SINGLE).items() if key in _keys(kind)]
        homes = [home for home in homes if home != "under [tile]"]  # its keys are all those of [array] too
        homes = ["to the top of the file, above the first table"] if key in _VALUES else homes
        # A key of a region may belong to any mask or null as well.
        misplaced = len(homes) == 1 and key not in _keys(Region)
        misplaced = misplaced and not difflib.get_close_matches(key, known, cutoff=0.8)
        remedy = f"move it {homes[0]}" if misplaced and key not in READ_FROM_FILE else suggest(key, known)
        remedy = _MEANT.get((name.partition(" ")[0], key.replace("polariz", "polaris")), remedy)
        raise InputError(f"{name + ': ' if name else ''}the key {key!r} is not known; {remedy}")


def _checked(name: str, kind: type, value: object) -> Table:
    table = _table(name, value)
    _check_keys(name, table, _keys(kind))
    for field in fields(kind):
        if field.default is MISSING and field.name not in table:
            raise InputError(f"{name}: {field.name} is missing; add it")
    return table


def _single(name: str, kind: type, value: object, wavelength_m: float | None) -> Any:
    if kind is Region:
        return _region(name, kind, value, wavelength_m)
    return kind(**_in_wavelengths(f"{name}.", _checked(name, kind, value), wavelength_m))


def _region(name: str, kind: type, value: object, wavelength_m: float | None) -> Any:
    table = _checked(name, kind, value)
    with naming(name):
        band = {"band_hz": _band_hz(table.pop("band"))} if "band" in table else {}
        return kind(**_in_wavelengths("", table, wavelength_m), **band)


def _in_wavelengths(
    prefix: str, table: Mapping[str, Any], wavelength_m: float | None, keys: Iterable[str] = _LENGTHS
) -> Table:
    def converted(key: str, value: Any, depth: int) -> Any:
        if depth and isinstance(value, list | tuple):
            return [converted(key, item, depth - 1) for item in value]
        return length_wl(prefix + key, value, wavelength_m)

    return {**table, **{key: converted(key, table[key], 2) for key in keys if table.get(key) is not None}}


def _array_in_wavelengths(array: Mapping[str, Any], wavelength_m: float | None) -> Table:
    table = _in_wavelengths("array.", array, wavelength_m)
    if isinstance(zones := table.get("keep_out"), list | tuple) and all(isinstance(zone, Mapping) for zone in zones):
        table["keep_out"] = [_in_wavelengths("array.keep_out.", zone, wavelength_m) for zone in zones]
    if isinstance(table.get("reach"), Mapping):
        table["reach"] = _in_wavelengths("array.reach.", table["reach"], wavelength_m, ("from", "max"))
    for key in ("feed", "element"):
        if isinstance(table.get(key), Mapping):
            table[key] = _in_wavelengths(f"array.{key}.", table[key], wavelength_m)
    return table


def _method(value: object) -> Method:
    settings = _table("method", value)
    name = settings.pop("name", "auto")
    if not isinstance(name, str):
        raise InputError(f'method.name = {name!r} is not a name; give one in quotes, such as "auto"')
    return Method(name, settings)


def _check_file_keys(name: str, kind: type, table: Table) -> None:
    known = [key for key in _keys(kind) if key not in READ_FROM_FILE]
    if not set(table) <= set(known):
        from sparsebeam.formats.layouts import TABLE_OPTIONS

        _check_keys(name, table, [*known, "file", *TABLE_OPTIONS])
