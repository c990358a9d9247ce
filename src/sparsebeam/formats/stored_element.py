"""An element as JSON values that give it back exactly: within design.json, or in a file beside a specification."""

import base64
import json
from collections.abc import Mapping
from dataclasses import fields
from pathlib import Path
from typing import Any

import numpy as np

from sparsebeam.formats.text import read_text
from sparsebeam.model.basics.errors import InputError, suggest
from sparsebeam.model.basics.numeric import Complexes
from sparsebeam.model.elements.element import Cosine, Element, Oriented, named_element
from sparsebeam.model.elements.piston import Piston
from sparsebeam.model.elements.polarised import Polarised
from sparsebeam.model.elements.tabulated import Tabulated
from sparsebeam.model.elements.wideband import Wideband
from sparsebeam.model.keys.element import ANALYTIC_KEYS

MAX_STORED_BYTES = 2**31
_ANALYTIC_KEYS = tuple(key.name for key in ANALYTIC_KEYS)
_PACKED = {"values", "cross_values"}  # the fields of a tabulated element that are stored as bytes


def fields_of(value: Any) -> dict[str, Any]:
    """The fields of a frozen value that are set. A switch that is off is not, so older releases read the rest."""
    stated = {field.name: getattr(value, field.name) for field in fields(value)}
    return {key: item for key, item in stated.items() if item is not None and item is not False}


def analytic_element(table: Mapping[str, Any]) -> Element:
    table = {key.replace("polariz", "polaris"): value for key, value in table.items()}
    for key in table.keys() - {*_ANALYTIC_KEYS}:
        raise InputError(
            f"array.element: the key {key!r} is not known; {suggest(key, _ANALYTIC_KEYS)}",
            key=("array", "element", key),
        )
    lengths = {key: table[key] for key in ("radius", "size") if key in table}
    name = table.get("name", "cosine")
    element = Piston(**lengths) if isinstance(name, str) and name == "piston" else named_element(name, "name")
    if lengths and not isinstance(element, Piston):
        raise InputError(
            f'array.element: {min(lengths)} applies to a piston; give name = "piston", or leave it out',
            key=("array", "element", min(lengths)),
        )
    if "q" in table:
        if not isinstance(element, Cosine):
            raise InputError(
                f"array.element: q applies to cosine, not to {element.name}; leave it out",
                key=("array", "element", "q"),
            )
        element = Cosine(table["q"])
    if "polarisation" in table:
        return Polarised(element, table["polarisation"], table.get("cross_db"))
    if "cross_db" in table:
        raise InputError(
            'array.element: cross_db needs a polarisation; add one, such as polarisation = "x"',
            key=("array", "element", "polarisation"),
        )
    return element


def packed(values: Complexes) -> str:
    return base64.b64encode(values.astype("<c16").tobytes()).decode()


def unpacked(text: str, shape: Any) -> Complexes:
    return np.frombuffer(base64.b64decode(text, validate=True), "<c16").reshape(shape)


def stored_element(element: Element) -> Any:
    if isinstance(element, Oriented):
        return fields_of(element)
    if isinstance(element, Polarised):
        own, shape = fields_of(element), stored_element(element.element)
        del own["element"]
        return ({"name": shape} if isinstance(shape, str) else shape) | own
    if isinstance(element, Wideband):  # with no "values", so that a release that knows only one table refuses it
        tables = [stored_element(table) for table in element.tables]
        return {"tables": tables, "frequencies_hz": element.frequencies_hz, "rated_hz": element.rated_hz}
    if isinstance(element, Tabulated):
        stored = {key: value for key, value in fields_of(element).items() if key != "reading"}
        return stored | {"shape": element.values.shape} | {key: packed(stored[key]) for key in _PACKED & {*stored}}
    if isinstance(element, Piston):
        return {"name": "piston", **fields_of(element)}
    return {"name": "cosine", **fields_of(element)} if isinstance(element, Cosine) else element.name


def element_from(stored: Any) -> str | Element:
    if isinstance(stored, str):
        return stored
    if "normals" in stored:
        inner = element_from(stored["element"])
        return Oriented(named_element(inner) if isinstance(inner, str) else inner, stored["normals"])
    if "tables" in stored:
        return Wideband.of([_table_from(one) for one in stored["tables"]], stored["frequencies_hz"], stored["rated_hz"])
    return _table_from(stored) if "values" in stored else analytic_element(stored)


def _table_from(stored: Any) -> Tabulated:
    tables: dict[str, Any] = {key: unpacked(stored[key], stored["shape"]) for key in _PACKED & {*stored}}
    polarisation, source = str(stored["polarisation"]), str(stored["source"])
    return Tabulated(stored["theta_deg"], stored["phi_deg"], polarisation=polarisation, source=source, **tables)


def read_stored_element(path: Path) -> str | Element:
    text = read_text(path, "utf-8", max_bytes=MAX_STORED_BYTES)
    try:
        return element_from(json.loads(text)["element"])
    except (KeyError, ValueError, TypeError, AttributeError, IndexError, OverflowError, RecursionError):
        raise InputError(
            f"array.element: {path} is damaged, or was not written with a specification; name a pattern with file"
        ) from None
