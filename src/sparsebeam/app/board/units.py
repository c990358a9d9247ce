"""The unit in which a board is drawn: the one that its lengths are written in."""

from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from sparsebeam.app.edits.text import table_at
from sparsebeam.formats.spec_file import ARRAYS, Table
from sparsebeam.formats.units import METRES, frequency_hz, quantity
from sparsebeam.model.arrays.array_checks import SIZE_KEYS
from sparsebeam.model.basics.errors import InputError, positive
from sparsebeam.model.basics.numeric import SPEED_OF_LIGHT_M_S
from sparsebeam.model.keys.array import ARRAY

_WAVELENGTHS = ""  # the unit of a bare number
_LONGEST_WAVE_IN_MM = 1.0  # metres; a board for longer waves is drawn in metres


def board_units(tables: Table) -> dict[str, Any]:
    """Its `name`, and the `sizes` in it of all units that can be converted. The tables may have any mistake."""
    wavelength_m = _wavelength_m(tables)
    metres = {name: size or wavelength_m for name, size in (METRES | {_WAVELENGTHS: None}).items()}
    name = _commonest_unit(tables)
    if name is None:
        name = _WAVELENGTHS if wavelength_m is None else "mm" if wavelength_m < _LONGEST_WAVE_IN_MM else "m"
    if (own_m := metres[name]) is None:
        return {"name": name, "sizes": {other: 1.0 for other, size_m in metres.items() if size_m is None}}
    return {"name": name, "sizes": {other: size_m / own_m for other, size_m in metres.items() if size_m is not None}}


def _wavelength_m(tables: Table) -> float | None:
    with suppress(InputError):
        speed_m_s = positive("wave_speed", tables.get("wave_speed", SPEED_OF_LIGHT_M_S))
        return positive("the wavelength", speed_m_s / frequency_hz("frequency", tables.get("frequency")))
    return None


def _commonest_unit(tables: Table) -> str | None:
    """The outline's, if it has a size: other lengths, such as a least spacing, are often left in wavelengths."""
    holders = [table_at(tables, (name,)) for name in (*ARRAYS, "tile")]
    for keys in (dict.fromkeys(SIZE_KEYS.values()), (*ARRAY.lengths, "keep_out", "reach")):
        if units := Counter(_units_in([holder.get(key) for holder in holders for key in keys])):
            return units.most_common(1)[0][0]
    return None


def _units_in(value: Any) -> Iterator[str]:
    if isinstance(value, list | dict):
        for item in value.values() if isinstance(value, dict) else value:
            yield from _units_in(item)
    elif (read := quantity(str(value))) and read[0] and (read[1] in METRES or read[1] == _WAVELENGTHS):
        yield read[1]
