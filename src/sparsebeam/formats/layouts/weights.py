"""Complex weights from amplitude and phase, decibels, power, real and imaginary parts, delays, or on-off flags."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from sparsebeam.formats.layouts.columns import SIGNS, SIZES, SWITCHES, Column, rivalry
from sparsebeam.formats.layouts.doubts import FLAGS
from sparsebeam.formats.tables.cells import parse
from sparsebeam.formats.tables.table import PERIODS, RADIANS, Table
from sparsebeam.formats.text import option, option_key
from sparsebeam.formats.units import SECONDS, plain
from sparsebeam.model.arrays.columns import checked_delays
from sparsebeam.model.arrays.layout import delay_phasors
from sparsebeam.model.basics.errors import InputError
from sparsebeam.model.basics.numeric import Complexes, Flags, Floats, from_db

_LINEAR = ("", "lin", "linear", "v", "mv", "a", "ma", "au")
_WATTS = ("w", "mw")
_POLARITIES = dict.fromkeys(("1", "+", "normal", "norm", "nor", "positive", "pos"), True) | dict.fromkeys(
    ("-1", "-", "inverted", "invert", "inverse", "inv", "reversed", "reverse", "rev", "negative", "neg"), False
)
_FAINTEST = 1e-15  # weights near the floor that keeps logarithms finite would give wrong levels
_ROUNDING = 0.01  # of the largest weight: how far two columns may differ and still say the same


@dataclass(frozen=True, eq=False)
class Feed:
    """`weights` are None where no column gives any. Without phases, they are a taper that is yet to be steered.

    They hold the phases of `delays_periods` at the design frequency.
    """

    weights: Complexes | None
    has_phases: bool
    assumed: tuple[str, ...] = ()
    delays_periods: Floats | None = None


def read_feed(table: Table, columns: list[Column], phase_unit: str | None, frequency_hz: float | None) -> Feed:
    """Size, phase, polarity, delay and flags multiply. Of each the fullest form is taken, and any other must agree."""
    size, weights = _sized(table, columns)
    phased, weights = _phased(table, columns, size, weights, phase_unit)
    delay, delays = _delays(table, columns, frequency_hz)
    assumed = []
    if delay is not None and delays is not None:
        phasors = np.asarray(delay_phasors(delays))
        # Half turns are left out, as an inverted element may well be delayed by half a period.
        if phased and abs(phasors.imag).max() > _ROUNDING and _agree(abs(weights) * phasors, weights):
            assumed.append(f"{phased.title} was taken to restate {delay.title}, and not to add to it")
        else:
            weights = weights * phasors
    factors = [_factors(table, column) for column in columns if column.role in (*SIGNS, *SWITCHES)]
    factor, has_phases = np.prod(factors, 0), phased is not None or delay is not None
    if size is None and not has_phases and np.all(factor == 1):
        return Feed(None, has_phases=False)
    if 0 < (largest := abs(weights).max()) < _FAINTEST:
        weights = weights / largest
        assumed.append(f"its amplitudes were taken relative to the largest, {largest:.3g}")
    return Feed(weights * factor + 0j, has_phases, tuple(assumed), delays)


def _sized(table: Table, columns: list[Column]) -> tuple[Column | None, Complexes]:
    """The column that gives the amplitudes, and those. They are complex where it gives the phases too."""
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
    return size, weights


def _phased(
    table: Table, columns: list[Column], size: Column | None, weights: Complexes, phase_unit: str | None
) -> tuple[Column | None, Complexes]:
    """The column that gives the phases, and the weights with those."""
    angles = [column for column in columns if column.role == "phase"]
    phased = size if np.iscomplexobj(weights) else None
    if phased is None and angles:
        phased = angles.pop(0)
        weights = weights * np.exp(1j * _radians(table, phased, phase_unit))
    for column in angles:
        # A column that only repeats the phases may do so in either unit.
        is_open = not (phase_unit or column.unit or table.numbers(column.place)[1])
        readings = (_radians(table, column, unit) for unit in (("deg", "rad") if is_open else (phase_unit,)))
        if phased is not None and not any(_agree(abs(weights) * np.exp(1j * phases), weights) for phases in readings):
            raise rivalry(phased, column, "phase, and differ")
    return phased, weights


def _delays(table: Table, columns: list[Column], frequency_hz: float | None) -> tuple[Column | None, Floats | None]:
    """The column that gives the delays, and those in periods unless all are 0."""
    found = {column: _periods(table, column, frequency_hz) for column in columns if column.role == "delay"}
    if not found:
        return None, None
    (first, delays), *repeats = found.items()
    for column, others in repeats:
        if 2 * np.pi * abs(others - delays).max() > _ROUNDING:
            raise rivalry(first, column, "delay, and differ")
    return first, checked_delays(delays, len(delays)) if delays.any() else None


def _agree(first: Complexes, second: Complexes) -> bool:
    first, second = (values / (abs(values).max() or 1) for values in (first, second))
    return bool(abs(first - second).max() <= _ROUNDING)


def _factors(table: Table, column: Column) -> Floats:
    """What a column of switches or of signs multiplies each weight by."""
    if column.role == "polarity":
        return np.where(read_flags(table, column, _POLARITIES, "normal nor inverted; write 1 or -1"), 1.0, -1.0)
    when_on, when_off = {"active": (1.0, 0.0), "inactive": (0.0, 1.0), "inverted": (-1.0, 1.0)}[column.role]
    return np.where(read_flags(table, column), when_on, when_off)


def read_flags(
    table: Table, column: Column, states: Mapping[str, bool] = FLAGS, neither: str = "on nor off; write 1 or 0"
) -> Flags:
    flags = []
    for text, row in zip(table.texts(column.place), table.rows, strict=True):
        number = parse(text)
        if (state := states.get(f"{number[0]:g}{number[1]}" if number else plain(text).lower())) is None:
            raise InputError(
                f"line {row.line}: {column.title!r} holds {repr(text[:40]) if text else 'nothing'}, "
                f"which is neither {neither}, or name the column in {option('ignore')}"
            )
        flags.append(state)
    return np.array(flags)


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


def _radians(table: Table, column: Column, given: str | None) -> Floats:
    values, unit = table.numbers(column.place)
    stated, asked = RADIANS.get(unit or column.unit), RADIANS.get((given or "").lower())
    if given is not None and asked is None:
        raise InputError(
            f"{option('phase_unit')} = {given!r} is not known; use deg or rad", key=option_key("phase_unit")
        )
    if stated and asked and stated != asked:
        raise InputError(
            f"{column.title!r} is not in {given}; leave out {option('phase_unit')}", key=option_key("phase_unit")
        )
    if not (stated or asked) and values.any():
        raise InputError(
            f"{column.title!r} may be degrees or radians; set {option('phase_unit')} to deg or rad",
            key=option_key("phase_unit"),
        )
    return values * (stated or asked or 0)


def _periods(table: Table, column: Column, frequency_hz: float | None) -> Floats:
    delays, unit = table.numbers(column.place)
    if (unit := unit or column.unit) == PERIODS or not delays.any():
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
