"""The lengths and frequencies of a specification's tables, as bare wavelengths and hertz."""

from collections.abc import Mapping
from typing import Any

from sparsebeam.formats.units import frequency_hz, length_wl
from sparsebeam.model.basics.errors import under
from sparsebeam.model.keys.forms import Form, Frequency, Length, ListOf, Numbers
from sparsebeam.model.keys.table import Table, dotted


def without_units(form: Form, name: str, value: Any, wavelength_m: float | None) -> Any:
    """A value that has not its form stays as it is, for its check to refuse."""
    form = form.meant_by(value)
    if isinstance(form, Table) and isinstance(value, Mapping):
        table = dict(value)
        for key in form.keys:
            if key.name in value:
                with under(key.name):
                    table[key.name] = without_units(key.form, dotted(name, key.name), value[key.name], wavelength_m)
        return table
    if isinstance(form, ListOf | Numbers) and isinstance(value, list | tuple):
        items = []
        for place, item in enumerate(value):
            with under(*[place] * isinstance(form.item, Table)):
                items.append(without_units(form.item, name, item, wavelength_m))
        return items
    form = form.item if isinstance(form, Numbers) else form
    if isinstance(form, Length) and isinstance(value, str):
        return length_wl(name, value, wavelength_m)
    return frequency_hz(name, value) if isinstance(form, Frequency) and isinstance(value, str) else value
