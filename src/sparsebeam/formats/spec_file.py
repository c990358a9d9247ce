"""The specification file: TOML to tables, tables to a `Spec`, and a `Spec` back to tables."""

import re
import tomllib
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from sparsebeam.formats.array_files import READ_FROM_FILE, ReadArray, Setting, with_files, with_tapers_in_phase
from sparsebeam.formats.folders import Folder
from sparsebeam.formats.quantities import without_units
from sparsebeam.formats.stored_element import analytic_element, fields_of
from sparsebeam.formats.text import AnyPath, read_text
from sparsebeam.formats.units import plain
from sparsebeam.formats.unknown_keys import check_keys
from sparsebeam.model.arrays.array import Array
from sparsebeam.model.arrays.tile import Tile
from sparsebeam.model.basics.errors import InputError, NotToml, about, in_table, naming, positive, under
from sparsebeam.model.basics.numeric import SPEED_OF_LIGHT_M_S
from sparsebeam.model.basics.reading import Reading
from sparsebeam.model.demands.conditions import Beam, Method, Scan, Tolerance
from sparsebeam.model.demands.pattern import Pattern
from sparsebeam.model.demands.region import Interferer, Mask, Null, Region
from sparsebeam.model.keys.files import SITE_SETTINGS
from sparsebeam.model.keys.specification import PATTERN, SPECIFICATION, TOP_LEVEL_VALUES
from sparsebeam.model.keys.table import Table as KeyTable
from sparsebeam.model.keys.table import inner_table
from sparsebeam.model.spec import Spec

Table: TypeAlias = dict[str, Any]

MAX_SPEC_BYTES = 2**24

REPEATED: dict[str, type] = {"mask": Mask, "null": Null, "interferer": Interferer}
_SINGLE: dict[str, type] = {"beam": Beam, "view": Region, "scan": Scan, "tolerance": Tolerance, "tile": Tile}
ARRAYS = ("array", "transmit")
_FIELDS = {
    "frequency": "frequency_hz",
    "wave_speed": "wave_speed_m_s",
    "band": "band_hz",
    "sample_rate": "sample_rate_hz",
}
_FILE_KEYS = {"file", *(key.name for key in SITE_SETTINGS)}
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
    check_keys("", tables, SPECIFICATION.names)
    if "array" not in tables:
        raise InputError('[array] is missing; add one, such as shape = "line" with a length', key=("array", "shape"))
    values = {key.name: tables[key.name] for key in TOP_LEVEL_VALUES if tables.get(key.name) is not None}
    values = without_units(SPECIFICATION, "", values, None)
    values |= {key: SPECIFICATION.value("", key, values[key]) for key in values.keys() - {"goal"}}
    frequency, speed = values.get("frequency"), values.get("wave_speed", SPEED_OF_LIGHT_M_S)
    with about("frequency"):
        wavelength_m = None if frequency is None else positive("wave_speed / frequency", speed / frequency)
    parts: Table = {_FIELDS.get(key, key): value for key, value in values.items()}
    readings: tuple[Reading, ...] = ()
    if "tile" in tables and folder is not None:
        tile, readings = _read_tile(tables["tile"], Folder.of(folder), frequency, wavelength_m)
        tables = {**tables, "tile": tile}
    parts |= {key: _single(key, tables[key], wavelength_m) for key in _SINGLE if key in tables}
    parts |= _regions(tables, wavelength_m)
    parts["patterns"] = [_pattern(place, entry, wavelength_m) for place, entry in _entries(tables, "pattern")]
    read: dict[str, ReadArray] = {}
    for key in filter(tables.__contains__, ARRAYS):
        with under(key):
            array = _table(key, tables[key])
        with in_table(key), about("array"):
            array = _stated("array", array, wavelength_m, has_files=folder is not None)
            if folder is not None:
                transmits = key == "transmit" if "transmit" in tables else None
                read[key] = with_files(array, Setting(Folder.of(folder), frequency, wavelength_m, parts, transmits))
                array = read[key].table
            elif isinstance(array.get("element"), Mapping):
                array["element"] = analytic_element(array["element"])
            parts[key] = Array(**array)
    readings += tuple(one for own in read.values() for one in own.readings)
    spec = Spec(method=_method(tables.get("method", {})), readings=readings, **parts)
    return with_tapers_in_phase(spec, [key for key, own in read.items() if own.is_tapered])


def _read_tile(
    value: object, folder: Folder, frequency: float | None, wavelength_m: float | None
) -> tuple[Table, tuple[Reading, ...]]:
    if _FILE_KEYS.isdisjoint(tile := _stated("tile", value, wavelength_m, has_files=True)):
        return tile, ()
    from sparsebeam.formats.tile_file import with_tile_file

    tile, reading = with_tile_file(tile, folder, frequency, wavelength_m)
    return tile, (reading,)


def _entries(tables: Mapping[str, Any], key: str, heading: str = "") -> Iterable[tuple[int, Any]]:
    if not isinstance(entries := tables.get(key, []), list | tuple):
        message = f"{key} is not a list of tables; head each one [[{heading}{key}]], with double brackets"
        raise InputError(message, key=(key,))
    return enumerate(entries)


def _regions(tables: Mapping[str, Any], wavelength_m: float | None, heading: str = "") -> Table:
    return {
        key + "s": [_region((key, n), entry, wavelength_m) for n, entry in _entries(tables, key, heading)]
        for key in REPEATED
    }


def _region(path: tuple[str] | tuple[str, int], value: object, wavelength_m: float | None) -> Any:
    name = path[0] if len(path) == 1 else f"{path[0]} {path[1] + 1}"
    with under(*path):
        table = _known(name, value)
        with naming(name):
            table = without_units(_description(name), "", table, wavelength_m)
            return (REPEATED | _SINGLE)[path[0]](**{_FIELDS.get(key, key): item for key, item in table.items()})


def _pattern(place: int, value: object, wavelength_m: float | None) -> Pattern:
    with under("pattern", place):
        table = _known(name := f"pattern {place + 1}", value)
        with naming(name):
            values = {key: item for key, item in table.items() if key not in ("beam", *REPEATED)}
            values = {_FIELDS.get(key, key): item for key, item in without_units(PATTERN, "", values, None).items()}
            beam = _single("beam", table["beam"], wavelength_m) if "beam" in table else None
            return Pattern(beam=beam, **values, **_regions(table, wavelength_m, "pattern."))


def _single(name: str, value: object, wavelength_m: float | None) -> Any:
    if name == "view":
        return _region((name,), value, wavelength_m)
    with about(name):
        return _SINGLE[name](**_stated(name, value, wavelength_m))


def _method(value: object) -> Method:
    with under("method"):
        settings = _table("method", value)
    if not isinstance(name := settings.pop("name", "auto"), str):
        message = f'method.name = {name!r} is not a name; give one in quotes, such as "auto"'
        raise InputError(message, key=("method", "name"))
    return Method(name, settings)


def _stated(name: str, value: object, wavelength_m: float | None, *, has_files: bool = False) -> Table:
    """A top-level table, with known keys and no units."""
    with under(name):
        return without_units(_description(name), name, _known(name, value, has_files), wavelength_m)


def _known(name: str, value: object, has_files: bool = False) -> Table:
    """Tables that are resolved have what their files held, in place of the keys that name those."""
    table, description = _table(name, value), _description(name)
    known = [*description.names, *description.unlisted]
    if "file" in known and not has_files:
        held = READ_FROM_FILE if name == "array" else ("positions",)
        known = [*(key for key in known if key not in _FILE_KEYS), *held]
    check_keys(name, table, known)
    for key in description.keys:
        if key.is_required and key.name not in table:
            raise InputError(f"{name}: {key.name} is missing; add it", key=(key.name,))
    return table


def _description(name: str) -> KeyTable:
    description = inner_table(SPECIFICATION.by_name[name.partition(" ")[0]].form)
    assert description is not None
    return description


def _table(name: str, value: object) -> Table:
    if not isinstance(value, Mapping):
        raise InputError(f"{name} is not one table; put its keys under [{name.split()[0]}], with single brackets")
    return dict(value)


def tables_of(spec: Spec) -> Table:
    """The resolved tables of a specification: lengths in wavelengths, and files replaced by what they held."""
    values = {key.name: getattr(spec, _FIELDS.get(key.name, key.name)) for key in TOP_LEVEL_VALUES}
    tables: Table = {key: value for key, value in values.items() if value is not None}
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
