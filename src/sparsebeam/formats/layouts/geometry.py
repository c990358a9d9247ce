"""Positions in wavelengths, and the way that each element faces."""

import numpy as np

from sparsebeam.formats.layouts.columns import AXES, Column, rivalry
from sparsebeam.formats.layouts.earth import east_north_up, is_earth_centred
from sparsebeam.formats.layouts.source import Source
from sparsebeam.formats.tables.table import RADIANS, Table
from sparsebeam.formats.text import option
from sparsebeam.formats.units import METRES, plain, wavelengths_per
from sparsebeam.model.errors import InputError
from sparsebeam.model.numeric import Floats, direction

NORMALS = ("nx", "ny", "nz")
NORMAL_ANGLES = ("normal_theta", "normal_phi")

_SAME_PLACE_WL = 1e-4
_SAME_WAVELENGTH = 1e-6


def read_positions(
    source: Source, columns: dict[str, Column], given: str | None, wavelength_m: float | None
) -> tuple[Floats, list[str]]:
    """The positions, and what was assumed to reach them."""
    assumed = _about_wavelength(source.wavelength_m, wavelength_m)
    table, wavelength_m = source.table, wavelength_m or source.wavelength_m or None
    positions, physical = np.zeros((len(table.rows), 3)), False
    for axis, column in ((axis, columns[role]) for axis, role in enumerate(AXES) if role in columns):
        values, stated = table.numbers(column.place)
        if values.any():
            unit = _unit(column, stated or column.unit, given, source.unit, wavelength_m)
            positions[:, axis] = values * wavelengths_per(f"column {column.title!r}", unit, wavelength_m)
            physical = _is_physical(unit)
    if source.projected:
        return positions - positions.mean(0), [*assumed, "map coordinates were counted from their mean"]
    if physical and wavelength_m and is_earth_centred(positions * wavelength_m):
        turned = "Earth-centred coordinates became east, north and up about their mean"
        return east_north_up(positions * wavelength_m) / wavelength_m, [*assumed, turned]
    return positions, assumed


def _about_wavelength(stated_m: float | None, given_m: float | None) -> list[str]:
    if not stated_m or (given_m and abs(given_m / stated_m - 1) < _SAME_WAVELENGTH):
        return []
    if given_m is None:
        return [f"the wavelength was taken as {stated_m:.6g} m, from its own frequency"]
    return [f"its own frequency has a wavelength of {stated_m:.6g} m, but {given_m:.6g} m was used"]


def _is_physical(unit: str) -> bool:
    return METRES.get(plain(unit).strip().lower()) is not None


def _unit(column: Column, stated: str, given: str | None, usual: str | None, wavelength_m: float | None) -> str:
    if not (unit := stated or given or usual):
        raise InputError(f"column {column.title!r} has no length unit; set {option('unit')} to wl, m, mm or another")
    if stated and stated not in METRES:
        unit = given or stated
    if wavelength_m is None and _is_physical(unit):
        raise InputError(
            f"column {column.title!r} is in {unit}, which needs a frequency; give {option('wavelength_m')}"
        )
    if given and len({wavelengths_per(option("unit"), name, wavelength_m or np.inf) for name in (given, unit)}) > 1:
        raise InputError(f"{column.title!r} is in {stated}, not {given}; leave out {option('unit')}")
    return unit


def contradicting(
    table: Table, repeats: list[Column], positions_wl: Floats, wavelength_m: float | None
) -> dict[Column, float]:
    """The lengths in a second unit that put an element elsewhere, with the largest distance in wavelengths.

    Without a wavelength, they need only be in proportion.
    """
    pairs = {}
    for column in repeats:
        metres = METRES.get(column.unit, np.nan)
        try:
            values = table.numbers(column.place)[0]
        except InputError:  # cells left empty beside a new row
            values = np.full(len(table.rows), np.inf)
        pairs[column] = values * (1 if metres is None else metres / (wavelength_m or 1)), AXES.index(column.role)
    ratios = [
        ratio for values, axis in pairs.values() for ratio in positions_wl[:, axis] / values if 0 < ratio < np.inf
    ]
    scale = float(np.median(ratios)) if ratios and wavelength_m is None else 1.0
    errors = {
        column: float(abs(scale * values - positions_wl[:, axis]).max()) for column, (values, axis) in pairs.items()
    }
    return {column: error for column, error in errors.items() if not error <= _SAME_PLACE_WL}


def read_normals(table: Table, columns: dict[str, Column]) -> Floats | None:
    parts, angles = ([columns[role] for role in roles if role in columns] for roles in (NORMALS, NORMAL_ANGLES))
    zeros = np.zeros(len(table.rows))
    if parts and angles:
        raise rivalry(parts[0], angles[0], "the way that elements face")
    if angles:
        theta, phi = (_radians(table, columns[role]) if role in columns else zeros for role in NORMAL_ANGLES)
        return direction(np.degrees(theta), np.degrees(phi))
    if not parts:
        return None
    return np.stack([table.numbers(columns[role].place)[0] if role in columns else zeros for role in NORMALS], 1)


def _radians(table: Table, column: Column) -> Floats:
    values, unit = table.numbers(column.place)
    if (unit or column.unit) not in RADIANS and values.any():
        raise InputError(f"{column.title!r} may be degrees or radians; call it {column.role}_deg or {column.role}_rad")
    return values * RADIANS.get(unit or column.unit, 0)
