"""A key, and a table of keys."""

import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, TypeAlias

from sparsebeam.model.basics.errors import InputError, KeyPath, suggest
from sparsebeam.model.keys.forms import Either, Form, Length, ListOf, Number, number_in

Check: TypeAlias = Form | Callable[[Any], Any]
OwnChecks: TypeAlias = Mapping[str, Check | None]


@dataclass(frozen=True)
class Key:
    """`label` heads its control. `meaning` and `default` are Markdown, with links from the manual's folder."""

    name: str
    label: str
    meaning: str
    form: Form
    default: str = ""
    group: str = ""
    is_required: bool = False

    @property
    def plain_meaning(self) -> str:
        return without_markup(self.meaning)


@dataclass(frozen=True, eq=False)
class Table(Form):
    """The reader also lets `unlisted` keys pass, which the product writes itself or refuses in its own words."""

    keys: tuple[Key, ...]
    unlisted: tuple[str, ...] = ()

    @cached_property
    def by_name(self) -> dict[str, Key]:
        return {key.name: key for key in self.keys}

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(self.by_name)

    @cached_property
    def lengths(self) -> tuple[str, ...]:
        """Its own keys that hold lengths."""
        return tuple(key.name for key in self.keys if isinstance(number_in(key.form), Length))

    def suits(self, value: object) -> bool:
        return isinstance(value, Mapping)

    def checked(self, name: str, value: Any) -> dict[str, Any]:
        wanted = "give { " + ", ".join(f"{key} = ..." for key in self.names) + " }"
        if not isinstance(value, Mapping):
            raise InputError(f"{name} = {value!r:.40} has the wrong form; {wanted}")
        self.check_names(name, value)
        for key in self.keys:
            if key.is_required and key.name not in value:
                raise InputError(f"{name}.{key.name} is missing; {wanted}", key=_path(name, key.name))
        return {key: self.value(name, key, item) for key, item in value.items()}

    def check_names(self, name: str, table: Mapping[str, Any]) -> None:
        for key in table:
            if key not in self.by_name and key not in self.unlisted:
                remedy = suggest(str(key), self.names)
                raise InputError(f"{name}: the key {key!r} is not known; {remedy}", key=_path(name, key))

    def value(self, name: str, key: str, value: Any, check: Check | None = None) -> Any:
        """That of one key, by its form or by a `check` of its own. `name` is the table's, such as "array", or empty."""
        check = check or self.by_name[key].form
        try:
            return check.checked(dotted(name, key), value) if isinstance(check, Form) else check(value)
        except InputError as error:
            error.key = error.key or _path(name, key)
            raise

    def standardise(self, owner: object, name: str, own_checks: OwnChecks | None = None) -> None:
        """Check each field of a frozen value that is a key, and leave it in its standard type.

        `own_checks` stand in for the forms that cannot say it all, such as a polygon's. None leaves a key to the owner.
        """
        own_checks = own_checks or {}
        for key in filter(lambda key: key.name in vars(owner) and own_checks.get(key.name, True), self.keys):
            value = getattr(owner, key.name)
            may_be_none = getattr(type(owner), key.name, False) is None or isinstance(key.form, Number)
            if value is not None or key.is_required or not may_be_none:
                object.__setattr__(owner, key.name, self.value(name, key.name, value, own_checks.get(key.name)))

    def leaves(self, path: KeyPath = ()) -> Iterator[tuple[KeyPath, Key]]:
        """Every key at any depth that takes something other than a table. A list of tables counts as its first."""
        for key in self.keys:
            forms = key.form.forms if isinstance(key.form, Either) else (key.form,)
            if not all(inner_table(form) for form in forms):
                yield (*path, key.name), key
            for form in forms:
                if table := inner_table(form):
                    yield from table.leaves((*path, key.name, *[0] * isinstance(form, ListOf)))

    def key_at(self, path: KeyPath) -> Key | None:
        """Places in lists are passed over."""
        names = [part for part in path if isinstance(part, str)]
        if not names or (key := self.by_name.get(names[0])) is None:
            return None
        if len(names) == 1:
            return key
        table = inner_table(key.form)
        return None if table is None else table.key_at(tuple(names[1:]))


def inner_table(form: Form) -> Table | None:
    """The one that the form is, lists, or may be."""
    if isinstance(form, Either):
        return next(filter(None, map(inner_table, form.forms)), None)
    return inner_table(form.item) if isinstance(form, ListOf) else form if isinstance(form, Table) else None


def grouped(group: str, *keys: Key) -> tuple[Key, ...]:
    return tuple(replace(key, group=group) for key in keys)


def without_markup(markdown: str) -> str:
    return re.sub(r"\[([^\[\]]+)\]\([^)\s]+\)", r"\1", markdown).replace("`", "").replace("\\|", "|")


def dotted(table: str, key: str) -> str:
    return f"{table}.{key}" if table else key


def _path(name: str, key: str) -> KeyPath:
    return (*filter(None, name.split(".")), key)
