"""What a layout file holds, and how a specification takes it."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from itertools import compress
from typing import Any

import numpy as np

from sparsebeam.formats.layouts.columns import recognise
from sparsebeam.formats.text import option
from sparsebeam.model.element import Element, Isotropic, Oriented
from sparsebeam.model.errors import InputError
from sparsebeam.model.layout import steering
from sparsebeam.model.numeric import Complexes, Flags, Floats
from sparsebeam.model.reading import Reading

_PLACEHOLDER = "{file}"


@dataclass(frozen=True, eq=False)
class SiteTable:
    """`positions_wl` and `normals` are (N, 3). `weights` are as fed, or a taper unless `has_phases`.

    `files` name each site's pattern, as an HFSS element map does. `reading` says what was used and what was not.
    `transmit` is true for that side's elements, where the file marks sides.
    """

    positions_wl: Floats
    weights: Complexes | None = None
    normals: Floats | None = None
    names: tuple[str, ...] | None = None
    files: tuple[str, ...] | None = None
    has_phases: bool = True
    reading: Reading = field(default=Reading("", ()))
    transmit: Flags | None = None


def assuming(table: SiteTable, clause: str) -> SiteTable:
    return replace(table, reading=replace(table.reading, assumed=(*table.reading.assumed, clause)))


def one_side(table: SiteTable, transmits: bool | None) -> SiteTable:
    """Of a table that marks both sides, the rows of one. `transmits` is None where there is only one array."""
    if table.transmit is None or table.transmit.all() or not table.transmit.any():
        return replace(table, transmit=None)
    if transmits is None:
        raise InputError(
            f"it lists a transmit and a receive side; add [transmit], or take one with {option('where')}: transmit=0"
        )
    own = table.transmit == transmits
    names, files = (None if texts is None else tuple(compress(texts, own)) for texts in (table.names, table.files))
    weights, normals = (None if rows is None else rows[own] for rows in (table.weights, table.normals))
    return SiteTable(table.positions_wl[own], weights, normals, names, files, table.has_phases, table.reading)


def steered(table: SiteTable, aim: Floats) -> SiteTable:
    """A taper without phases, turned to the beam as a table without weights is."""
    if table.weights is None or table.has_phases or np.allclose(phasors := steering(table.positions_wl, aim), 1):
        return table
    table = assuming(table, "it has no phases, so its amplitudes were steered to the beam")
    return replace(table, weights=table.weights * phasors, has_phases=True)


def turned_element(element: Element, table: SiteTable) -> tuple[Element, SiteTable]:
    """The element facing along the table's normals, where that makes a difference and can be done."""
    if table.normals is None or isinstance(element, Isotropic):
        return element, table
    if element.site_count is not None:
        return element, assuming(table, "its normals were not applied, as embedded patterns already face their own way")
    return Oriented(element, table.normals), table


def with_pattern_files(element: Mapping[str, Any], table: SiteTable) -> tuple[dict[str, Any], SiteTable]:
    """The `element` table of a specification, with {file} standing for each site's file in turn."""
    form = element.get("files")
    form = form[0] if isinstance(form, list) and len(form) == 1 else form
    if not isinstance(form, str) or _PLACEHOLDER not in form:
        return dict(element), table
    if table.files is None:
        raise InputError(
            f"array.element: {_PLACEHOLDER} needs an array.file with a column of file names, "
            "as an HFSS element map has; list the files instead"
        )
    return {**element, "files": [form.replace(_PLACEHOLDER, name) for name in table.files]}, _with_files_used(table)


def _with_files_used(table: SiteTable) -> SiteTable:
    reading = table.reading
    title = next((column.title for column in recognise(list(reading.ignored)) if column.role == "file"), None)
    if title is None:
        return table
    ignored = tuple(name for name in reading.ignored if name != title)
    return replace(table, reading=replace(reading, used=(*reading.used, title), ignored=ignored))


def check_one_port(table: SiteTable) -> None:
    """Refuse an element map with several rows at a site, and any table with several at every site."""
    places = table.positions_wl if table.transmit is None else np.c_[table.positions_wl, table.transmit]
    _, sites, counts = np.unique(places + 0.0, axis=0, return_inverse=True, return_counts=True)
    if table.names is None or counts.max() == 1 or (table.files is None and counts.min() == 1):
        return
    first, second = np.flatnonzero(sites.ravel() == counts.argmax())[:2]
    raise InputError(
        f"elements {first + 1} and {second + 1} ({table.names[first]} and {table.names[second]}) coincide, "
        f"as the ports of one site do; set {option('port')} to 1 or 2 to take one port of each site"
    )
