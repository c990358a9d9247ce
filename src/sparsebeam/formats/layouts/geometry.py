"""Positions in wavelengths."""

import re

import numpy as np

from sparsebeam.formats.layouts.angles import site_directions
from sparsebeam.formats.layouts.columns import AXES, Column
from sparsebeam.formats.layouts.earth import east_north_up, is_earth_centred
from sparsebeam.formats.layouts.source import Source
from sparsebeam.formats.tables.cells import parse
from sparsebeam.formats.tables.table import Table
from sparsebeam.formats.text import option, option_key
from sparsebeam.formats.units import METRES, plain, wavelengths_per
from sparsebeam.model.basics.errors import InputError, about
from sparsebeam.model.basics.numeric import Floats

_SAME_PLACE_WL = 1e-4
_MOST_ROUNDING_WL = 0.01
_SAME_WAVELENGTH = 1e-6
_DECIMALS = re.compile(r"(?<=[.,])\d+")


class RivalLengthsError(InputError):
    """A table gives its positions in two units, which disagree."""


def read_positions(
    source: Source, columns: dict[str, Column], given: str | None, wavelength_m: float | None
) -> tuple[Floats, list[str]]:
    """The positions, and what was assumed to reach them."""
    assumed = _about_wavelength(source.wavelength_m, wavelength_m)
    table, wavelength_m = source.table, wavelength_m or source.wavelength_m or None
    positions, physical = np.zeros((len(table.rows), 3)), False
    along = {role: np.eye(3)[axis] for axis, role in enumerate(AXES) if role in columns}
    if "distance" in columns:
        along["distance"], conventions = site_directions(table, columns)
        assumed += conventions
    if given and source.unit and METRES.get(given.lower(), 0) != METRES[source.unit]:
        assumed.append(f"its lengths would be in {source.unit}, but {given} was used")
    for role, directions in along.items():
        column = columns[role]
        values, stated = table.numbers(column.place)
        if values.any():
            unit = _unit(column, stated or column.unit, given, source.unit, wavelength_m)
            lengths_wl = values * wavelengths_per(f"column {column.title!r}", unit, wavelength_m)
            positions += lengths_wl[:, None] * directions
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
        raise InputError(
            f"column {column.title!r} has no length unit; set {option('unit')} to wl, m, mm or another",
            key=option_key("unit"),
        )
    if stated and stated not in METRES:
        unit = given or stated
    if wavelength_m is None and _is_physical(unit):
        raise InputError(
            f"column {column.title!r} is in {unit}, which needs a frequency; give {option('wavelength_m')}"
        )
    with about(*option_key("unit")):
        if given and len({wavelengths_per(option("unit"), name, wavelength_m or np.inf) for name in (given, unit)}) > 1:
            raise InputError(
                f"{column.title!r} is in {stated}, not {given}; leave out {option('unit')}", key=option_key("unit")
            )
    return unit


def compared_lengths(
    table: Table,
    repeats: list[Column],
    chosen: dict[str, Column],
    positions_wl: Floats,
    wavelength_m: float | None,
    given: str | None,
) -> dict[Column, str]:
    """A clause on each length in a second unit that puts an element elsewhere.

    By more than its rounding, that is refused unless the unit was `given`.
    """
    clauses = {}
    for column, errors_wl in _errors_wl(table, repeats, positions_wl, wavelength_m).items():
        used, worst_wl = chosen[column.role], float(errors_wl.max())
        if worst_wl <= _SAME_PLACE_WL:
            continue
        amount = f" by up to {worst_wl:.3g} wavelengths" * bool(np.isfinite(worst_wl))
        rounding_wl = sum(_rounding_wl(table, one, wavelength_m) for one in (column, used))
        was_chosen = given is not None and METRES.get(given.lower(), 0) == METRES.get(used.unit, -1)
        if not was_chosen and not worst_wl <= min(rounding_wl, _MOST_ROUNDING_WL):
            raise RivalLengthsError(
                f"line {table.rows[errors_wl.argmax()].line}: the columns {used.title!r} and {column.title!r} disagree"
                f"{amount}, as after an edit or at another frequency; "
                f"set {option('unit')} to {used.unit} or {column.unit} to say which holds"
            )
        clauses[column] = f"{column.title} disagrees with {used.title}{amount}, and {used.title} was taken"
    return clauses


def _errors_wl(
    table: Table, repeats: list[Column], positions_wl: Floats, wavelength_m: float | None
) -> dict[Column, Floats]:
    """Without a wavelength, the lengths need only be in proportion."""
    pairs = {}
    for column in repeats:
        metres = METRES.get(column.unit, np.nan)
        try:
            values = table.numbers(column.place)[0]
        except InputError:  # cells left empty beside a new row
            values = np.array([(parse(text) or (np.inf,))[0] for text in table.texts(column.place)])
        pairs[column] = values * (1 if metres is None else metres / (wavelength_m or 1)), AXES.index(column.role)
    ratios = [
        ratio for values, axis in pairs.values() for ratio in positions_wl[:, axis] / values if 0 < ratio < np.inf
    ]
    scale = float(np.median(ratios)) if ratios and wavelength_m is None else 1.0
    return {column: abs(scale * values - positions_wl[:, axis]) for column, (values, axis) in pairs.items()}


def _rounding_wl(table: Table, column: Column, wavelength_m: float | None) -> float:
    """Half of the finest digit that the column shows."""
    decimals = max(len(match[0]) if (match := _DECIMALS.search(text)) else 0 for text in table.texts(column.place))
    metres = METRES.get(column.unit)
    return 0.5 * 0.1**decimals * (metres / wavelength_m if metres and wavelength_m else 1.0)
