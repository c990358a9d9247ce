"""Dotted keys such as `mask.2.max_db`, and the values that a sweep gives them."""

import tomllib
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import product
from math import prod
from typing import Any

import numpy as np

from sparsebeam.formats.spec_file import REPEATED, Table
from sparsebeam.formats.stored_element import stored_element
from sparsebeam.formats.units import plain, quantity
from sparsebeam.model.arrays.coupling import Coupling
from sparsebeam.model.basics.errors import InputError
from sparsebeam.model.elements.element import Element, Oriented
from sparsebeam.model.elements.tabulated import Tabulated

MAX_POINTS = 10_000


def parse_vary(arguments: Iterable[str]) -> dict[str, list[Any]]:
    """From texts such as `array.size=[4,4],[5,5]`. A value is read as in TOML, but text needs no quotes."""
    vary: dict[str, list[Any]] = {}
    for argument in arguments:
        key, _, listed = (part.strip() for part in argument.partition("="))
        if not key or not all(items := _split(listed)):
            raise InputError(f"--vary {argument!r} lacks a key or a value; write it like mask.2.max_db=-25,-30")
        if key in vary:
            raise InputError(f"--vary names {key} twice; list all its values in one")
        vary[key] = [_value(item) for item in items]
    return vary


def _split(text: str) -> list[str]:
    """Split at the commas that are outside brackets and quotes."""
    items, depth, quote = [""], 0, ""
    for character in text:
        if quote:
            quote = quote * (character != quote)
        elif character in "\"'":
            quote = character
        else:
            depth += (character in "[{") - (character in "]}")
        if character == "," and not depth and not quote:
            items.append("")
        else:
            items[-1] += character
    if depth or quote:
        raise InputError(f"--vary has a bracket or quote without its partner in {text!r}; close it")
    return [item.strip() for item in items]


def _value(text: str) -> Any:
    try:
        return tomllib.loads(f"value = {plain(text)}")["value"]
    except (ValueError, RecursionError):
        parts = quantity(text)
        return parts[0] if parts and not parts[1] else text


def combinations(vary: Mapping[str, Sequence[Any]]) -> list[dict[str, Any]]:
    """Every point of the sweep, with the last key changing fastest."""
    if not isinstance(vary, Mapping) or not vary:
        raise InputError('a sweep needs keys to vary; give a mapping such as {"mask.2.max_db": [-25, -30]}')
    for key, values in vary.items():
        if not isinstance(key, str) or not isinstance(values, list | tuple | range | np.ndarray) or not len(values):
            raise InputError(f"{key} has no list of values; give one, such as [-25, -30]")
    if (total := prod(len(values) for values in vary.values())) > MAX_POINTS:
        raise InputError(f"the sweep has {total:,} points, above the limit of {MAX_POINTS:,}; vary fewer values")
    lists = ([v.tolist() if isinstance(v, np.ndarray | np.generic) else v for v in values] for values in vary.values())
    return [dict(zip(vary, point, strict=True)) for point in product(*lists)]


def with_values(tables: Table, values: Mapping[str, Any]) -> Table:
    """A copy of a specification's tables with these keys set. Tables that are missing are made."""
    for key, value in values.items():
        tables = _assigned(tables, key.split("."), value, key, "")
    return tables


def _assigned(node: Any, path: list[str], value: Any, key: str, name: str) -> Any:
    if not path:
        return value
    head, rest = path[0], path[1:]
    if name == "element":
        node = _element_table(node, head)
    if isinstance(node, Coupling):
        if path != ["radiates"]:
            raise InputError(f"{key} cannot be set, as a Spec holds the matrices as they were read; sweep its file")
        return replace(node, radiates=value)
    if isinstance(node, Mapping):
        return {
            **node,
            head: _assigned(node.get(head, [] if head in (*REPEATED, "pattern") else {}), rest, value, key, head),
        }
    if not isinstance(node, list | tuple):
        raise InputError(f"{key} goes on past {name}, which is a single value; end the key there")
    if not node:
        raise InputError(f"{key} names a {name}, but the specification has none; add one")
    if head == "*":
        # `mask.*.max_db` means every ceiling, and adds none to a mask that has only a floor.
        having = [n for n, item in enumerate(node) if rest and isinstance(item, Mapping) and rest[0] in item]
        places = having or list(range(len(node)))
    elif head.isdecimal() and 1 <= int(head) <= len(node):
        places = [int(head) - 1]
    else:
        raise InputError(f"{key} needs a number from 1 to {len(node)} after {name}, or * for all")
    chosen = set(places)
    return [_assigned(item, rest, value, key, head) if n in chosen else item for n, item in enumerate(node)]


def _element_table(element: Any, key: str) -> Any:
    """An analytic element as the table in which this key can be set."""
    if isinstance(element, Element) and not isinstance(element, Oriented | Tabulated):
        element = stored_element(element)
        if isinstance(element, dict) and key == "name":
            element = {name: value for name, value in element.items() if name not in ("q", "radius", "size")}
    if element == {} and key in ("polarisation", "cross_db"):
        element = "isotropic"
    return {"name": element} if isinstance(element, str) else element
