"""From pattern files to an element: the format, the frequency, the polarisation and the origin of phase."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from sparsebeam.formats import units
from sparsebeam.formats.folders import Folder
from sparsebeam.formats.patterns import cst, feko, grasp, hfss, msi, nec
from sparsebeam.formats.patterns.arrays import read_arrays, variables_in
from sparsebeam.formats.patterns.basis import with_basis_settled
from sparsebeam.formats.patterns.blocks import chosen_blocks, frequency_clauses, spanning_hz
from sparsebeam.formats.patterns.far_field import FarField, distinct
from sparsebeam.formats.patterns.grid import Grid, about_own_positions, check_alike, gridded, stacked, tabulate
from sparsebeam.formats.patterns.mounting import FRAMES, boresight_of, frame_clauses, mounting_clause, turned
from sparsebeam.formats.patterns.paths import pattern_paths
from sparsebeam.formats.patterns.plain_table import read_csv
from sparsebeam.formats.patterns.poles import with_steady_poles
from sparsebeam.formats.tables.workbook import is_workbook
from sparsebeam.formats.text import AnyPath, chosen_option, decode, option, option_key, read_bytes
from sparsebeam.model.arrays.columns import checked_positions
from sparsebeam.model.basics.errors import InputError, about, choice, naming
from sparsebeam.model.basics.numeric import Floats
from sparsebeam.model.basics.reading import Reading
from sparsebeam.model.basics.thresholds import MAX_PATTERN_BYTES
from sparsebeam.model.elements.tabulated import Tabulated
from sparsebeam.model.elements.wideband import Wideband, megahertz
from sparsebeam.model.keys.element import FILE_POLARISATION
from sparsebeam.model.keys.files import BASES, PATTERN_SETTINGS, flag_help

_Files: TypeAlias = list[tuple[Path, list[FarField]]]

PATTERN_OPTIONS = flag_help((FILE_POLARISATION, *PATTERN_SETTINGS))

_BY_SUFFIX: dict[str, Callable[[str], list[FarField]]] = {
    ".ffd": hfss.read_ffd,
    ".ffs": cst.read_ffs,
    ".ffe": feko.read_ffe,
    ".cut": grasp.read_cut,
    ".msi": msi.read_msi,
    ".pln": msi.read_msi,
}
_BY_CONTENT = (
    (re.compile(r"// *CST Far", re.IGNORECASE), cst.read_ffs),
    (re.compile(r"## *File Type", re.IGNORECASE), feko.read_ffe),
    (cst.ASCII_HEADER, cst.read_ascii),
    (
        re.compile(r"NUMERICAL ELECTROMAGNETICS|STRUCTURE SPECIFICATION|RADIATION PATTERNS *-|^GW\s", re.M),
        nec.read_output,
    ),
    (msi.CUT_HEADER, msi.read_msi),
)


def read_fields(
    path: AnyPath,
    *,
    decimal: str | None = None,
    sheet: str | None = None,
    ignore: Sequence[str] = (),
    columns: Sequence[str] = (),
) -> list[FarField]:
    """Every block of a file, as it is stored."""
    data = read_bytes(path, MAX_PATTERN_BYTES)
    with naming(path), np.errstate(all="ignore"):
        variables = variables_in(data, Path(path), ignore)
        text = "" if variables is not None or is_workbook(data) else decode(data)
        marked = (read for mark, read in _BY_CONTENT if mark.search(text, 0, 20_000))
        read = _BY_SUFFIX.get(Path(path).suffix.lower()) or next(marked, None)
        if columns and (read or variables is not None):
            raise InputError(
                f"{option('columns')} is for plain tables, and this format names its own; leave it out",
                key=option_key("columns"),
            )
        if variables is not None:
            return read_arrays(variables, ignore)
        if titled := next((reader for reader in (cst.read_ascii, feko.read_ffe) if reader is read), None):
            return titled(text, ignore)
        return read(text) if read else read_csv(data, decimal, sheet, ignore, columns)


def load_pattern(
    files: AnyPath | Sequence[AnyPath],
    *,
    polarisation: str | None = None,
    frequency: float | str | None = None,
    block: int | None = None,
    phase_origin: str | None = None,
    positions_wl: Floats | None = None,
    boresight: str | None = None,
    basis: str | None = None,
    ignore: str | Sequence[str] | None = None,
    sheet: str | None = None,
    decimal: str | None = None,
    columns: str | Sequence[str] | None = None,
) -> Tabulated:
    """An element from one pattern that all sites share, or from embedded ones: a file or a block for each site.

    Embedded patterns need `phase_origin`: "element" if each phase refers to the element's own position, "array" if to
    the common origin, and then `positions_wl` too. `frequency` or `block` (from 1) chooses among a file's patterns.
    The other settings answer what a file leaves open. The element's `reading` says what was used and assumed.
    """
    table = {key: value for key, value in locals().items() if key in PATTERN_OPTIONS and value is not None}
    named = {"file": files} if isinstance(files, str | PathLike) else {"files": list(files)}
    return read_element(table | named, Path(), frequency_hz=None, positions_wl=positions_wl)


@np.errstate(all="ignore")  # overflow is reported as a pattern that is not finite
def read_element(
    table: Mapping[str, Any],
    folder: Path | Folder,
    *,
    frequency_hz: float | None,
    positions_wl: Floats | None,
    line_axis: str | None = None,
    span_hz: tuple[float, float] | None = None,
) -> Tabulated:
    """The `element` table of a specification in `folder`, whose frequency, sites and any line of them are given.

    `span_hz` holds all its frequencies, where it has a band or patterns at others.
    """
    keys = ("file", "files", *PATTERN_OPTIONS)
    for key in table:
        with about(*option_key(key)):
            choice("array.element key", key.replace("polariz", "polaris"), keys)
    table = {key.replace("polariz", "polaris"): value for key, value in table.items()}
    paths, wanted_hz = pattern_paths(table, folder), _wanted_hz(table, frequency_hz)
    if "files" in table and "phase_origin" not in table:
        raise InputError(
            f'embedded patterns need {option("phase_origin")}: "array" if their phases refer to the common origin, '
            "as NEC's do, or \"element\" if to each element's own position",
            key=option_key("phase_origin"),
        )
    files = _files(table, paths)
    read = partial(_at_frequency, table, files, frequency_hz, positions_wl, line_axis)
    if frequency_hz and (frequencies_hz := _frequencies_hz(table, files, frequency_hz, span_hz)):
        return _over_frequencies(read, frequencies_hz, frequency_hz)
    return read(wanted_hz, frequency_hz)[0]


def _over_frequencies(
    read: Callable[..., tuple[Tabulated, str]], frequencies_hz: list[float], design_hz: float
) -> Tabulated:
    """The pattern at the first frequency sets the polarisation. Others that cannot join it are told of."""
    nearest_hz = frequencies_hz[0]
    (nearest, polarisation), found, faults = read(nearest_hz, nearest_hz), {}, []
    for own_hz in sorted(frequencies_hz):
        try:
            own = nearest if own_hz == nearest_hz else read(own_hz, own_hz, polarisation)[0]
            if not own.is_like(nearest):
                raise InputError("its angles or components differ from the others'; export all frequencies alike")
            found[own_hz] = own
        except InputError as error:
            faults.append(f"the pattern at {megahertz(own_hz)} MHz is left out ({error})")
    if len(found) == 1:
        found[nearest_hz] = read(nearest_hz, design_hz)[0]
    tables = list(found.values())
    readings = [table.reading for table in tables if table.reading]
    used, ignored, assumed = (
        distinct(*(getattr(one, key) for one in readings)) for key in ("used", "ignored", "assumed")
    )
    reading = Reading(readings[0].file, used, tuple(one for one in ignored if one not in used), (*assumed, *faults))
    return replace(Wideband.of(tables, list(found), design_hz) if len(tables) > 1 else tables[0], reading=reading)


def _at_frequency(
    table: Mapping[str, Any],
    contents: _Files,
    frequency_hz: float | None,
    positions_wl: Floats | None,
    line_axis: str | None,
    wanted_hz: float | None,
    served_hz: float | None,
    default_polarisation: str | None = None,
) -> tuple[Tabulated, str]:
    """The pattern at `wanted_hz`, for use at `served_hz`, and the name of its polarisation in the file's axes."""
    ports, paths = _ports(table, contents, wanted_hz), [path for path, _ in contents]
    embedded, (_, first) = "files" in table or len(ports) > 1, ports[0]
    offsets_wl = _offsets_wl(table.get("phase_origin"), embedded, len(ports), len(paths), positions_wl)
    if offsets_wl is not None and frequency_hz and wanted_hz:
        offsets_wl = offsets_wl * wanted_hz / frequency_hz
    grid, fields = _gridded(ports, embedded), [field for _, field in ports]
    files = paths[0].name + f" and {len(paths) - 1} more" * (len(paths) > 1)
    with naming(paths[0] if len(paths) == 1 else paths[0].with_name(files)):
        assumed = frequency_clauses(first, paths[0].name, served_hz, table.get("frequency") and wanted_hz)
        assumed += frame_clauses(fields, common_origin=offsets_wl is not None)
        if boresight := boresight_of(first, table.get("boresight"), line_axis):
            grid = replace(grid, azimuthal=True).assuming(mounting_clause(first, boresight))
        if offsets_wl is not None:
            grid = about_own_positions(grid, offsets_wl @ FRAMES[boresight or "x"].T)
        polarisation = str(table["polarisation"]).lower() if "polarisation" in table else None
        basis = chosen_option("basis", table["basis"], BASES) if "basis" in table else None
        is_linear = polarisation in ("theta", "phi", "x", "y")
        grid = with_steady_poles(with_basis_settled(grid, basis, stated=first.basis, needed=is_linear))
        source = f"{len(ports)} embedded patterns from {paths[0].name}" if embedded else paths[0].name
        as_filed = tabulate(grid, default_polarisation or polarisation, source, embedded=embedded)
        element, lost = turned(as_filed, boresight or "x", line_axis)
    used = distinct(*(field.used or [f"the {' and '.join(field.components)} components"] for field in fields))
    ignored = distinct(*(field.ignored for field in fields))
    assumed = [*distinct(*(field.assumed for field in fields)), *assumed, *grid.assuming(lost).assumed]
    return replace(element, reading=Reading(files, used, ignored, tuple(assumed))), as_filed.polarisation


def pattern_count(
    table: Mapping[str, Any], folder: Path, frequency_hz: float | None, span_hz: tuple[float, float] | None
) -> int:
    """For how many sites an `element` table has a pattern."""
    paths = pattern_paths(table, folder)
    if len(paths) > 1:
        return len(paths)
    files = _files(table, paths)
    nearest_hz = next(iter(_frequencies_hz(table, files, frequency_hz, span_hz)), _wanted_hz(table, frequency_hz))
    return len(_ports(table, files, nearest_hz))


def _frequencies_hz(
    table: Mapping[str, Any], files: _Files, design_hz: float | None, span_hz: tuple[float, float] | None
) -> list[float]:
    """Those to interpolate between, from the nearest to the design's. There are none where one pattern serves."""
    if not (span_hz and design_hz) or {"frequency", "block"} & set(table):
        return []
    held_hz = spanning_hz(files[0][1], design_hz, span_hz)
    return sorted(held_hz, key=lambda one: abs(one - design_hz)) if len(held_hz) > 1 else []


def _wanted_hz(table: Mapping[str, Any], frequency_hz: float | None) -> float | None:
    with about(*option_key("frequency")):
        return units.frequency_hz(option("frequency"), table["frequency"]) if "frequency" in table else frequency_hz


def _files(table: Mapping[str, Any], paths: list[Path]) -> _Files:
    decimal, sheet = (str(table[key]) if key in table else None for key in ("decimal", "sheet"))
    ignore, columns = (_listed(table.get(key, [])) for key in ("ignore", "columns"))
    return [(path, read_fields(path, decimal=decimal, sheet=sheet, ignore=ignore, columns=columns)) for path in paths]


def _ports(table: Mapping[str, Any], files: _Files, wanted_hz: float | None) -> list[tuple[Path, FarField]]:
    """One pattern from each file, or every one that fits from a single file whose origin of phase is given."""
    several = len(files) == 1 and "phase_origin" in table
    ports = []
    for path, fields in files:
        with naming(path):
            ports += [(path, field) for field in chosen_blocks(fields, wanted_hz, table.get("block"), several=several)]
    return ports


def _listed(names: object) -> list[str]:
    return [str(name).strip() for name in (names if isinstance(names, list | tuple) else str(names).split(","))]


def _gridded(ports: list[tuple[Path, FarField]], embedded: bool) -> Grid:
    grids = []
    for path, field in ports:
        with naming(f"{path}, {field.label}" if field.label and embedded else path):
            if embedded and not field.has_phase:
                raise InputError("an embedded pattern needs its phase; export the complex field")
            grids.append(gridded(field))
            check_alike(grids[-1], grids[0])
    return stacked(grids)


def _offsets_wl(origin: object, embedded: bool, count: int, files: int, positions_wl: Floats | None) -> Floats | None:
    """The positions whose phase the patterns contain."""
    if not embedded:
        if origin not in (None, "element"):
            raise InputError(
                f"{option('phase_origin')} applies to one pattern per site; leave it out, or give them all",
                key=option_key("phase_origin"),
            )
        return None
    if positions_wl is not None and len(positions_wl) != count:
        held = f"{count} pattern files" if files == count else f"{count} patterns in the file"
        kind = "site" if len(np.unique(positions_wl, axis=0)) == len(positions_wl) else "port"
        raise InputError(f"there are {held} for {len(positions_wl)} {kind}s; give one per {kind}, in order")
    if chosen_option("phase_origin", origin, ("array", "element")) == "element":
        return None
    if positions_wl is None:
        raise InputError(
            f'{option("phase_origin")} = "array" needs the positions of the sites; give {option("positions_wl")}',
            key=option_key("phase_origin"),
        )
    return checked_positions(positions_wl)
