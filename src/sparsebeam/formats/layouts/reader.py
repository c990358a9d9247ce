"""A table of sites, with or without weights, from any of the supported files."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from sparsebeam.formats.layouts.acoular import read_acoular
from sparsebeam.formats.layouts.columns import Column, by_role, list_columns, names_positions, recognise, words_of
from sparsebeam.formats.layouts.dialects import Dialect, dialect_of
from sparsebeam.formats.layouts.earth import east_north_up, is_earth_centred
from sparsebeam.formats.layouts.weights import read_weights
from sparsebeam.formats.tables.cells import is_number
from sparsebeam.formats.tables.table import Table, load_table
from sparsebeam.formats.tables.workbook import is_workbook
from sparsebeam.formats.text import AnyPath, decode, naming, option, read_bytes
from sparsebeam.formats.units import METRES, plain, wavelengths_per
from sparsebeam.model.errors import InputError, choice
from sparsebeam.model.layout import checked_positions, checked_weights
from sparsebeam.model.limits import MAX_ELEMENTS
from sparsebeam.model.numeric import Complexes, Floats

TABLE_OPTIONS = {
    "unit": "length unit of positions whose titles give none: wl, m, mm, in, ...",
    "columns": "what each column holds, in order, with - for one to skip: name,x,y,-,amplitude_db,phase_deg",
    "phase_unit": "deg or rad, for phases whose title gives none",
    "where": "keep the rows with these values: station=CS002,antenna-type=LBA",
    "sheet": "the sheet of a workbook",
    "decimal": "the decimal mark, . or , where the numbers leave it open",
    "encoding": "code page of a file that is not Unicode, such as cp1251",
}

_MAX_TABLE_BYTES = 2**26


@dataclass(frozen=True, eq=False)
class SiteTable:
    """`positions_wl` and `normals` are (N, 3); `weights` are as fed."""

    positions_wl: Floats
    weights: Complexes | None = None
    normals: Floats | None = None
    names: tuple[str, ...] | None = None


def read_table(path: AnyPath, *, wavelength_m: float | None = None, **options: object) -> SiteTable:
    """Read a layout. `options` are those of `TABLE_OPTIONS`; lengths other than wavelengths need `wavelength_m`."""
    data = read_bytes(path, _MAX_TABLE_BYTES)
    with naming(path), np.errstate(all="ignore"):  # overflow is reported as a value that is not finite
        settings = _settings(options)
        table, dialect = _load(data, Path(path), settings)
        table = _filtered(table, settings.get("where"))
        if len(table.rows) > MAX_ELEMENTS:
            raise InputError(f"{len(table.rows):,} rows exceed the limit of {MAX_ELEMENTS:,} elements; use fewer")
        columns = by_role(_titles(table, dialect, settings.get("columns")), settings.get("unit"))
        positions = _positions_wl(table, columns, dialect, settings.get("unit"), wavelength_m)
        weights = read_weights(table, columns, settings.get("phase_unit", dialect.phase_unit))
        normals = _vectors(table, columns, ("nx", "ny", "nz"))
        return SiteTable(
            checked_positions(positions),
            None if weights is None else checked_weights(weights, len(positions)),
            normals,
            tuple(table.texts(columns["name"].place)) if "name" in columns else None,
        )


def _settings(options: Mapping[str, object]) -> dict[str, str]:
    settings = {}
    for key, value in options.items():
        choice("option", key, TABLE_OPTIONS)
        if isinstance(value, Mapping):
            value = [f"{name}={wanted}" for name, wanted in value.items()]
        if value is not None:
            settings[key] = ",".join(map(str, value)) if isinstance(value, list | tuple) else str(value)
    return settings


def _load(data: bytes, path: Path, settings: dict[str, str]) -> tuple[Table, Dialect]:
    sheet, encoding, decimal = (settings.get(key) for key in ("sheet", "encoding", "decimal"))
    if not is_workbook(data) and (text := decode(data, encoding)).lstrip().startswith("<"):
        return read_acoular(text, decimal), Dialect(unit="m")
    table = load_table(data, names_positions, sheet=sheet, encoding=encoding, decimal=decimal)
    return table, dialect_of(table, path)


def _filtered(table: Table, where: str | None) -> Table:
    keys = ["-".join(words_of(title)) for title in table.titles]
    for condition in where.split(",") if where else ():
        key, equals, wanted = condition.partition("=")
        if not equals or not keys:
            raise InputError(f"{option('where')} needs a header and conditions such as station=CS002; check both")
        texts = table.texts(keys.index(choice(option("where"), "-".join(words_of(key)), keys)))
        wanted = choice(f"{option('where')} {key}", wanted.strip().lower(), sorted(set(map(str.lower, texts))))
        table = replace(
            table, rows=[row for row, text in zip(table.rows, texts, strict=True) if text.lower() == wanted]
        )
    if {"station", "antenna-type"} <= set(keys):
        kinds = table.texts(keys.index("antenna-type"))
        if len(set(kinds)) > 1:
            raise InputError(
                f"this lists several arrays; choose one with {option('where')}: station=CS002,antenna-type=LBA"
            )
    return table


def _titles(table: Table, dialect: Dialect, listed: str | None) -> list[str]:
    if listed is not None:
        titles = [title.strip() for title in listed.split(",")]
        known = {column.title for column in recognise(titles)} | {"-", ""}
        if unknown := [title for title in titles if title not in known]:
            raise InputError(f"{unknown[0]!r} is not a kind of column; {list_columns()}")
        if len(titles) > table.width or not names_positions(titles):
            raise InputError(f"the table has {table.width} columns, with x, y or z among them; {list_columns()}")
        return titles
    if dialect.titles:
        return list(dialect.titles[: table.width])
    if table.titles:
        if not names_positions(table.titles):
            raise InputError(
                f"no column of {', '.join(table.titles)[:80]!r} is x, y or z; if this is a layout, {list_columns()}"
            )
        return table.titles
    numeric = [place for place in range(table.width) if any(map(is_number, table.texts(place)[:20]))]
    if not 1 <= len(numeric) <= 3 or (len(numeric) > 1 and _counts_rows(table, numeric)):
        raise InputError(
            f"the {table.width} columns have no header to say what they are; if this is a layout, {list_columns()}"
        )
    axes = dict(zip(numeric, "xyz", strict=False))
    return [axes.get(place, "name" if table.texts(place)[0] else "-") for place in range(table.width)]


def _counts_rows(table: Table, numeric: list[int]) -> bool:
    """Whether the first column may be the element's number rather than its x."""
    counts = [[str(number) for number in range(start, start + len(table.rows))] for start in (0, 1)]
    return table.texts(numeric[0]) in counts and len(set(table.texts(numeric[1]))) > 1


def _vectors(table: Table, columns: dict[str, Column], roles: tuple[str, ...]) -> Floats | None:
    if not set(roles) & set(columns):
        return None
    zeros = np.zeros(len(table.rows))
    return np.stack([table.numbers(columns[role].place)[0] if role in columns else zeros for role in roles], 1)


def _positions_wl(
    table: Table, columns: dict[str, Column], dialect: Dialect, given: str | None, wavelength_m: float | None
) -> Floats:
    positions, physical = np.zeros((len(table.rows), 3)), False
    for axis, column in ((axis, columns[role]) for axis, role in enumerate("xyz") if role in columns):
        values, stated = table.numbers(column.place)
        if not values.any():
            continue
        stated = stated or column.unit
        if not (unit := stated or given or dialect.unit):
            raise InputError(
                f"column {column.title!r} has no length unit; set {option('unit')} to wl, m, mm or another"
            )
        if stated and stated not in METRES:
            unit = given or stated
        if wavelength_m is None and METRES.get(plain(unit).strip().lower()):
            raise InputError(
                f"column {column.title!r} is in {unit}, which needs a frequency; give {option('wavelength_m')}"
            )
        scale = wavelengths_per(f"column {column.title!r}", unit, wavelength_m)
        if given and wavelengths_per(option("unit"), given, wavelength_m or np.nan) != scale:
            raise InputError(f"{column.title!r} is in {stated}, not {given}; leave out {option('unit')}")
        positions[:, axis], physical = values * scale, METRES[plain(unit).strip().lower()] is not None
    if dialect.projected:
        return positions - positions.mean(0)
    if physical and wavelength_m and is_earth_centred(positions * wavelength_m):
        return east_north_up(positions * wavelength_m) / wavelength_m
    return positions
