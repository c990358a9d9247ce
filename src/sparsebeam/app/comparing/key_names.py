"""Keys and their values, as a reader knows them from the form."""

from typing import Any

from sparsebeam.model.basics.errors import KeyPath
from sparsebeam.model.keys.forms import Either, ListOf, Number, Numbers, Quantity
from sparsebeam.model.keys.specification import SPECIFICATION

EVERY = "*"  # in a path, in place of an entry's number


def readable_name(path: KeyPath) -> str:
    """Such as "Pattern 2, mask 1: Ceiling"."""
    key, holders = SPECIFICATION.key_at(tuple(part for part in path if part != EVERY)), readable_table(path[:-1])
    label = str(path[-1]) if key is None else key.label
    return f"{holders}: {label}" if holders else label


def name_with_unit(path: KeyPath) -> str:
    """A length or a frequency has its own, if it is not in wavelengths or hertz."""
    form = key.form if (key := SPECIFICATION.key_at(path)) else None
    while isinstance(form, Either | ListOf | Numbers):
        form = form.forms[0] if isinstance(form, Either) else form.item
    unit = form.unit if isinstance(form, Number) and not isinstance(form, Quantity) else ""
    return f"{readable_name(path)} ({unit})" if unit else readable_name(path)


def readable_table(path: KeyPath) -> str:
    names: list[str] = []
    for part in path:
        if isinstance(part, int):
            names[-1] += f" {part + 1}"
        elif part == EVERY:
            names[-1] = f"every {names[-1]}"
        else:
            names.append(part.replace("_", "-"))
    return ", ".join(names).capitalize()


def readable_value(value: Any) -> str:
    if isinstance(value, list):
        separator = "; " if any(isinstance(item, list) for item in value) else ", "
        return separator.join(map(readable_value, value)) or "none"
    if isinstance(value, bool):
        return str(value).lower()
    return f"{value:.12g}" if isinstance(value, float) else str(value)
