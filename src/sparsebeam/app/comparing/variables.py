"""The keys of a specification that a sweep can vary."""

import re
from collections.abc import Iterator
from typing import Any, NamedTuple

from sparsebeam.app.comparing.key_names import EVERY, readable_name, readable_table, readable_value
from sparsebeam.formats.units import quantity
from sparsebeam.model.basics.errors import KeyPath
from sparsebeam.model.keys.files import SITE_SETTINGS
from sparsebeam.model.keys.forms import Choice, Either, Flag, Form, Frequency, ListOf, Number, Numbers, Quantity, Whole
from sparsebeam.model.keys.specification import SPECIFICATION
from sparsebeam.model.keys.table import Table, inner_table
from sparsebeam.report.words import frequency_text

NOT_STATED = "Not stated yet"
_MOST_PARTS = 4  # of a list whose numbers are offered one by one
_MOST_ENTRIES = 32  # of a list of tables, such as the masks
_OPEN_TABLES = ("array", "transmit", "tile", "beam", "scan", "tolerance")  # whose other keys are offered too
_ALSO_OFFERED = (("array", "element", "q"), ("array", "element", "cross_db"), ("method", "name"), ("method", "effort"))


class Variable(NamedTuple):
    """`key` is dotted, as the command takes it. `form` is that of one value, and `stated` is None if there is none."""

    key: str
    label: str
    group: str
    form: Number | Whole | Choice | Flag
    stated: Any = None

    @property
    def options(self) -> tuple[str | bool, ...]:
        """A number has none."""
        return self.form.options if isinstance(self.form, Choice) else (False, True) * isinstance(self.form, Flag)

    @property
    def stated_quantity(self) -> tuple[float, str] | None:
        """The number, and its unit as it is written."""
        stated = self.stated
        if isinstance(stated, int | float) and not self.options:
            stated = frequency_text(stated) if isinstance(self.form, Frequency) and stated > 0 else repr(stated)
        if not isinstance(stated, str) or (parts := quantity(stated)) is None:
            return None
        return parts[0], stated.strip()[-len(parts[1]) :] if parts[1] else ""

    @property
    def stated_text(self) -> str:
        """Without its unit, or empty."""
        stated = self.stated_quantity[0] if self.stated_quantity else self.stated
        return "" if stated is None else readable_value(stated)

    @property
    def unit(self) -> str:
        """That of a number which is typed without one. A frequency has none until it is stated."""
        if isinstance(self.form, Quantity) and (stated := self.stated_quantity) and stated[1]:
            return stated[1]
        return self.form.unit if isinstance(self.form, Number) and not isinstance(self.form, Frequency) else ""


def variables_of(tables: dict[str, Any]) -> dict[str, Variable]:
    """By their dotted keys: those that are stated, and then others."""
    found = {variable.key: variable for variable in _stated((), SPECIFICATION, tables)}
    for path in _unstated(tables):
        key = SPECIFICATION.key_at(path)
        if key is not None and (form := _single(key.form, None)) is not None:
            found.setdefault(_dotted(path), Variable(_dotted(path), readable_name(path), NOT_STATED, form))
    return found


def _stated(path: KeyPath, described: Table, table: dict[str, Any]) -> Iterator[Variable]:
    for name, value in table.items():
        if (key := described.by_name.get(name)) is None:
            continue
        own, inner = (*path, name), inner_table(key.form)
        if inner is not None and isinstance(value, dict):
            yield from _stated(own, inner, value)
        elif inner is not None and isinstance(value, list):
            yield from _of_entries(own, inner, [entry if isinstance(entry, dict) else {} for entry in value])
        elif isinstance(value, list):
            yield from _of_numbers(own, key.form.meant_by(value), value)
        elif (form := _single(key.form, value)) is not None:
            yield Variable(_dotted(own), readable_name(own), _group(own), form, value)


def _of_entries(path: KeyPath, described: Table, entries: list[dict[str, Any]]) -> Iterator[Variable]:
    """First the keys that several entries have as one value, which can be varied together."""
    for name in dict.fromkeys(name for entry in entries for name in entry):
        values = [entry[name] for entry in entries if name in entry]
        if len(values) > 1 and not any(isinstance(value, list | dict) for value in values):
            yield from _stated((*path, EVERY), described, {name: values[-1]})
    for place, entry in enumerate(entries[:_MOST_ENTRIES]):
        yield from _stated((*path, place), described, entry)


def _of_numbers(path: KeyPath, form: Form, values: list[Any]) -> Iterator[Variable]:
    """Each number of a range, a size or a point. Both sides of a size can be varied together."""
    if not isinstance(form, ListOf | Numbers) or not isinstance(item := form.item, Number | Whole):
        return
    if len(values) > _MOST_PARTS or (isinstance(form, ListOf) and form.least != form.most):
        return
    label, key = readable_name(path), _dotted(path)
    is_size = isinstance(form, ListOf) and (isinstance(item, Whole) or item.is_positive)
    if is_size and len(values) == 2 and not isinstance(item, Frequency):
        yield Variable(f"{key}.{EVERY}", f"{label}, both", _group(path), item, values[0])
    for place, (part, value) in enumerate(zip(_part_names(form, len(values)), values, strict=True), 1):
        yield Variable(f"{key}.{place}", f"{label}, {part}", _group(path), item, value)


def _part_names(form: ListOf | Numbers, count: int) -> list[str]:
    spelt = re.search(r"\[(.*)\]", form.wanted if isinstance(form, ListOf) else "[from, to]")
    names = spelt[1].split(", ") if spelt else []
    return names if len(names) == count else [f"number {place + 1}" for place in range(count)]


def _single(form: Form, stated: Any) -> Number | Whole | Choice | Flag | None:
    """The form of one value like the stated one. A lone word, such as "minimize", only stands in for a number."""
    if isinstance(form, Either):
        forms = form.forms if stated is None else (form.meant_by(stated), *form.forms)
        return next(filter(None, (_single(one, stated) for one in forms)), None)
    if isinstance(form, Numbers):
        return form.item
    is_word = isinstance(form, Choice) and len(form.options) == 1
    return form if isinstance(form, Number | Whole | Choice | Flag) and not is_word else None


def _unstated(tables: dict[str, Any]) -> Iterator[KeyPath]:
    yield from ((name,) for name in SPECIFICATION.names if name not in tables)
    for name in _OPEN_TABLES:
        table = tables.get(name, {} if name in ("scan", "tolerance") else None)
        if isinstance(table, dict) and (described := inner_table(SPECIFICATION.by_name[name].form)):
            offered = (key for key in described.keys if key not in SITE_SETTINGS and not isinstance(key.form, Numbers))
            yield from ((name, key.name) for key in offered if key.name not in table)
    yield from _ALSO_OFFERED


def _dotted(path: KeyPath) -> str:
    return ".".join(str(part + 1) if isinstance(part, int) else part for part in path)


def _group(path: KeyPath) -> str:
    return readable_table(path[:1]) if len(path) > 1 else "Specification"
