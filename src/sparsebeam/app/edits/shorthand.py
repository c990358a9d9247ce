"""Tables that one value may stand for, as "cosine" does for `{ name = "cosine" }`. Edits see them all as tables."""

from typing import Any

from sparsebeam.app.edits.text import Change, table_at, value_at
from sparsebeam.app.edits.typed import forms_of
from sparsebeam.formats.spec_file import Table
from sparsebeam.model.basics.errors import KeyPath
from sparsebeam.model.keys.specification import SPECIFICATION
from sparsebeam.model.keys.table import Key, inner_table, without_markup


def main_key(key: Key | None) -> str | None:
    """The one of its table whose value may stand alone."""
    if key is None or (table := inner_table(key.form)) is None:
        return None
    return next((one.name for one in table.keys if one.form in forms_of(key.form)), None)


def in_full(tables: Table, path: KeyPath) -> Table:
    """The table at `path`, which is empty if none is stated."""
    main, value = main_key(SPECIFICATION.key_at(path)), value_at(tables, path)
    return {main: value} if main and not isinstance(value, dict | None) else table_at(tables, path)


def changes_to(tables: Table, path: KeyPath, table: Table) -> list[Change]:
    """Those that leave this table at `path`, in its shortest form. What is added takes the place of what goes."""
    key, old = SPECIFICATION.key_at(path), in_full(tables, path)
    if key is None or (main := main_key(key)) is None:
        changes = [Change((*path, name), table.get(name)) for name in table | old]
        return [change for change in changes if change.value is None or change.value != old.get(str(change.path[-1]))]
    value: Any = table[main] if table.keys() == {main} else table
    return [Change(path, None if value in ({}, without_markup(key.default) or {}) else value)]
