"""Complex weights from amplitude and phase, decibels, power, real and imaginary parts, delays, or on-off flags."""

from dataclasses import dataclass

import numpy as np

from sparsebeam.formats.layouts.columns import ANGLES, SIZES, SWITCHES, Column, rivalry
from sparsebeam.formats.layouts.doubts import FLAGS
from sparsebeam.formats.tables.cells import parse
from sparsebeam.formats.tables.table import RADIANS, Table
from sparsebeam.formats.text import option
from sparsebeam.formats.units import SECONDS
from sparsebeam.model.errors import InputError
from sparsebeam.model.numeric import Complexes, Flags, Floats, from_db

_LINEAR = ("", "lin", "linear", "v", "mv", "a", "ma", "au")
_WATTS = ("w", "mw")
_ROUNDING = 0.01  # of the largest weight: how far two columns may differ and still say the same


@dataclass(frozen=True, eq=False)
class Feed:
    """`weights` are None where no column gives any. Without phases, they are a taper that is yet to be steered."""

    weights: Complexes | None
    has_phases: bool
    assumed: tuple[str, ...] = ()


def read_feed(table: Table, columns: list[Column], phase_unit: str | None, frequency_hz: float | None) -> Feed:
    """The fullest form of the weights is taken, and every other must agree with it."""
    parts = {column.role: column for column in columns if column.role in ("real", "imaginary")}
    if "real" not in parts and "imaginary" in parts:
        raise InputError(f"imaginary parts have no real parts beside them; name both in {option('columns')}")
    sizes = {column: _amplitudes(table, column) for column in columns if column.role in (*SIZES, "real")}
    if "imaginary" in parts:
        sizes[parts["real"]] = sizes[parts["real"]] + 1j * table.numbers(parts["imaginary"].place)[0]
    size = max(sizes, key=lambda column: (np.iscomplexobj(sizes[column]), column.role == "amplitude"), default=None)
    weights = np.ones(len(table.rows)) if size is None else sizes.pop(size)
    for column, values in sizes.items():
        compared = (values, weights) if np.iscomplexobj(values) else (abs(values), abs(weights))
        if size is not None and not _agree(*compared):
            raise rivalry(size, column, "amplitude, and differ")
    angles = sorted((column for column in columns if column.role in ANGLES), key=lambda column: column.role != "phase")
    phased, assumed = size if np.iscomplexobj(weights) else None, []
    if phased is None and angles:
        phased = angles.pop(0)
        weights = weights * np.exp(1j * _radians(table, phased, phase_unit, frequency_hz))
        assumed += [f"{phased.title} was taken as its phase at the design frequency"] * (phased.role == "delay")
    for column in angles:
        # A column that only repeats the phases may do so in either unit.
        is_open = not (phase_unit or column.unit or table.numbers(column.place)[1])
        readings = (
            _radians(table, column, unit, frequency_hz) for unit in (("deg", "rad") if is_open else (phase_unit,))
        )
        if phased is not None and not any(_agree(abs(weights) * np.exp(1j * phases), weights) for phases in readings):
            raise rivalry(phased, column, "phase, and differ")
    fed = np.all([_is_fed(table, column) for column in columns if column.role in SWITCHES], 0)
    if size is None and phased is None and fed.all():
        return Feed(None, has_phases=False)
    return Feed(weights * fed + 0j, phased is not None, tuple(assumed))


def _agree(first: Complexes, second: Complexes) -> bool:
    first, second = (values / (abs(values).max() or 1) for values in (first, second))
    return bool(abs(first - second).max() <= _ROUNDING)


def _is_fed(table: Table, column: Column) -> Flags:
    states = []
    for text, row in zip(table.texts(column.place), table.rows, strict=True):
        number = parse(text)
        if (state := FLAGS.get(f"{number[0]:g}{number[1]}" if number else text.lower())) is None:
            raise InputError(
                f"line {row.line}: {column.title!r} holds {text[:40]!r}, which is neither on nor off; "
                f"write 1 or 0, or name the column in {option('ignore')}"
            )
        states.append(state == (column.role == "active"))
    return np.array(states)


def _amplitudes(table: Table, column: Column) -> Complexes:
    texts = table.texts(column.place)
    if any(text.rstrip(")").endswith(("i", "j")) for text in texts):
        return np.array([_complex(text, row.line) for text, row in zip(texts, table.rows, strict=True)])
    values, unit = table.numbers(column.place)
    unit = unit or column.unit
    if unit.startswith("db"):
        return from_db(-abs(values) if column.role == "attenuation" else values)
    is_power = column.role == "power" or unit in _WATTS
    maybe_db = not unit and column.role != "real" and values.min() < 0 and (is_power or values.max() <= 0)
    if unit not in _LINEAR + _WATTS or column.role == "attenuation" or maybe_db:
        raise InputError(
            f"the scale of {column.title!r} is unclear; call it amplitude_db or amplitude_linear, "
            f"in the header or in {option('columns')}"
        )
    return np.sqrt(values) if is_power else values


def _complex(text: str, line: int) -> complex:
    try:
        return complex(text.replace(" ", "").replace("i", "j"))
    except ValueError:
        raise InputError(f"line {line}: {text[:40]!r} is not a weight; write it as 0.5-0.2j") from None


def _radians(table: Table, column: Column, given: str | None, frequency_hz: float | None) -> Floats:
    values, unit = table.numbers(column.place)
    if column.role == "delay":
        return -2 * np.pi * _cycles(values, unit or column.unit, column, frequency_hz)
    stated, asked = RADIANS.get(unit or column.unit), RADIANS.get((given or "").lower())
    if given is not None and asked is None:
        raise InputError(f"{option('phase_unit')} = {given!r} is not known; use deg or rad")
    if stated and asked and stated != asked:
        raise InputError(f"{column.title!r} is not in {given}; leave out {option('phase_unit')}")
    if not (stated or asked) and values.any():
        raise InputError(f"{column.title!r} may be degrees or radians; set {option('phase_unit')} to deg or rad")
    return values * (stated or asked or 0)


def _cycles(delays: Floats, unit: str, column: Column, frequency_hz: float | None) -> Floats:
    if not delays.any():
        return delays
    ignoring = f"or name it in {option('ignore')}"
    if unit not in SECONDS:
        raise InputError(
            f"the delay {column.title!r} has no unit of time; call it delay_ns or the like, "
            f"in the header or in {option('columns')}, {ignoring}"
        )
    if frequency_hz is None:
        raise InputError(f"the delay {column.title!r} needs a frequency; give {option('frequency_hz')}, {ignoring}")
    return delays * SECONDS[unit] * frequency_hz
