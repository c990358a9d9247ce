"""What every kind of layout file becomes: a table, and what the file says beside it."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import TypeAlias

from sparsebeam.formats.layouts.columns import key_of, words_of
from sparsebeam.formats.tables.table import Table
from sparsebeam.formats.text import option_key
from sparsebeam.formats.units import METRES
from sparsebeam.model.basics.errors import InputError, about, choice
from sparsebeam.model.basics.thresholds import MAX_ELEMENTS

Settings: TypeAlias = Mapping[str, str]

MAX_TABLE_BYTES = 2**26

_MAX_CELLS = 40 * MAX_ELEMENTS


@dataclass(frozen=True)
class Source:
    """`unit`, `phase_unit` and `wavelength_m` hold where the caller gives none.

    `projected` coordinates count from the far corner of a map. `meanings` stand in for the titles of some columns,
    and the `settled` columns need no more reading. `ignored` and `assumed` go into the `Reading`.
    Its normals may be those of an array that `turns_as_matlab` does.
    """

    table: Table
    unit: str | None = None
    phase_unit: str | None = None
    wavelength_m: float | None = None
    projected: bool = False
    meanings: Mapping[int, str] = field(default_factory=dict)
    settled: frozenset[int] = frozenset()
    ignored: tuple[str, ...] = ()
    assumed: tuple[str, ...] = ()
    turns_as_matlab: bool = False


def with_unit_columns(source: Source, kept: Table, skipped: frozenset[int]) -> tuple[Source, set[int]]:
    """With the length unit that a column repeats in each of the `kept` rows, and the places of such columns."""
    unit, places = source.unit, set()
    for place, title in enumerate(kept.titles):
        texts = [text.lower() for text in kept.texts(place)]
        if place in skipped or words_of(title)[-1:] not in (["unit"], ["units"]) or not set(texts) & set(METRES):
            continue
        for text, row in zip(texts, kept.rows, strict=True):
            unit = unit or (text if text in METRES else None)
            if text and METRES.get(text, 0) != METRES.get(unit or "", -1):
                raise InputError(f"line {row.line}: {title!r} changes the length unit to {text[:40]!r}; use one unit")
        places.add(place)
    return replace(source, unit=unit), places


def settings_of(options: Mapping[str, object], known: Iterable[str]) -> dict[str, str]:
    settings = {}
    for key, value in options.items():
        with about(*option_key(key)):
            choice("option", key, known)
        if isinstance(value, Mapping):
            value = [f"{name}={wanted}" for name, wanted in value.items()]
        if value is not None:
            settings[key] = ",".join(map(str, value)) if isinstance(value, list | tuple) else str(value)
    return settings


def listed(settings: Settings, key: str) -> list[str]:
    return [item.strip() for item in settings[key].split(",")] if key in settings else []


def is_ignored(title: str, settings: Settings) -> bool:
    return key_of(title) in map(key_of, listed(settings, "ignore"))


def check_unpacked_size(size_bytes: int) -> None:
    if size_bytes > MAX_TABLE_BYTES:
        raise InputError(f"this unpacks to over the limit of {MAX_TABLE_BYTES >> 20} MB; save the layout alone")


def check_cell_count(count: int) -> None:
    if count > _MAX_CELLS:
        raise InputError(f"{count:,} values exceed the limit of {_MAX_CELLS:,}; save the layout alone")
