"""The files that `[array]` or `[transmit]` names: its sites, its element's patterns, its coupling and calibration."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from sparsebeam.formats.folders import Folder
from sparsebeam.formats.stored_element import analytic_element, read_stored_element
from sparsebeam.formats.text import advising
from sparsebeam.model.arrays.array import Array
from sparsebeam.model.arrays.coupling import Coupling
from sparsebeam.model.basics.errors import InputError, about, naming, whole
from sparsebeam.model.basics.reading import Reading
from sparsebeam.model.demands.pattern import frequency_span_hz, scaled_aims
from sparsebeam.model.elements.component import has_both_components, own_polarisation
from sparsebeam.model.elements.element import Element, Oriented, named_element
from sparsebeam.model.ports import fed_phasors
from sparsebeam.model.spec import Spec

if TYPE_CHECKING:
    from sparsebeam.formats.layouts import SiteTable

READ_FROM_FILE = ("positions", "weights", "other_weights", "subarray_labels", "rotations_deg", "filters")
_KEEPING_GOALS = ("fewest-weight-changes", "fewest-moves")
# A specification has one key for these arguments of `read_table`.
FREQUENCY_ADVICE = dict.fromkeys(
    ("wavelength_m", "frequency_hz"), 'the specification one, such as frequency = "28 GHz"'
)


@dataclass(frozen=True)
class Setting:
    """What reading an array's files depends on. `parts` are the other tables, and one of two sides `transmits`."""

    folder: Folder
    frequency_hz: float | None
    wavelength_m: float | None
    parts: Mapping[str, Any]
    transmits: bool | None

    @property
    def span_hz(self) -> tuple[float, float] | None:
        return frequency_span_hz(self.frequency_hz, self.parts.get("band_hz"), self.parts["patterns"])


@dataclass(frozen=True)
class ReadArray:
    """The arguments of an `Array`, and how its sites were read. Its weights may be from a file that has no phases."""

    table: dict[str, Any]
    readings: tuple[Reading, ...] = ()
    is_tapered: bool = False


def with_files(array: Mapping[str, Any], setting: Setting) -> ReadArray:
    table = dict(array)
    coupling, calibration = table.pop("coupling", None), table.pop("calibration", None)
    if set(table) <= set(Array.__dataclass_fields__):
        read = ReadArray(table | {"element": _element(table, setting)})
    else:
        read = _with_sites(table, setting)
    read = read if calibration is None else _calibrated(read, calibration, setting)
    return read if coupling is None else replace(read, table=read.table | {"coupling": _coupling(coupling, setting)})


def with_tapers_in_phase(spec: Spec, tapered: list[str]) -> Spec:
    """The tapers of these sides also make up for the phase of each turned element and port, a feed and a focus."""
    has_chain = any(own.has_chain for own in spec.by_pattern)
    if not any(has_chain or has_both_components(spec.sides[name].array.shared_pattern) for name in tapered):
        return spec
    arrays: dict[str, Any] = {}
    for name in tapered:
        array, sides = spec.sides[name].array, [own.sides[name] for own in spec.by_pattern]
        phasors = np.array([fed_phasors(side, side.given) for side in sides if side.given is not None])
        if not np.allclose(phasors, 1):
            sets = np.array([array.weights, *(() if array.other_weights is None else array.other_weights)]) / phasors
            arrays[name] = replace(array, weights=sets[0], other_weights=sets[1:])
    return replace(spec, **arrays) if arrays else spec


@about("array", "file")
def _with_sites(array: dict[str, Any], setting: Setting) -> ReadArray:
    from sparsebeam.formats.layouts import TABLE_OPTIONS, site_table

    options = {key: array.pop(key) for key in TABLE_OPTIONS if key in array}
    if not isinstance(file := array.pop("file", None), str):
        cause = f"array.{next(iter(options))} describes array.file" if file is None else f"array.file = {file!r}"
        other = ", or write ports = 2 for two at each site" * (file is None and "port" in options)
        raise InputError(f'{cause}, which names no file; give one, such as file = "sites.csv"{other}')
    with about("array", "ports"):
        parts, each = setting.parts, whole("array.ports", array.get("ports", 1), 1, 2)
    spellings = {key: f"array.{key}" for key in TABLE_OPTIONS} | FREQUENCY_ADVICE
    with naming("array.file"), advising(spellings, ("array",)):
        rows = _rows(file, options, each, setting)
        rows = site_table.for_taps(rows, array.get("taps"), parts.get("goal") in _KEEPING_GOALS)
    is_tapered = rows.weights is not None and not rows.has_phases
    finds_groups = "subarrays" in array or (parts.get("goal") == "fewest-subarrays" and not setting.transmits)
    aims = scaled_aims(parts.get("beam"), parts["patterns"], setting.frequency_hz)
    rows = site_table.for_patterns(rows, len(aims))
    rows = site_table.ungrouped(rows) if finds_groups else rows
    rows = site_table.steered(rows, aims, as_wholes=array.get("subarray_shares") != "amplitude")
    if isinstance(array.get("element"), Mapping):
        array["element"], rows = site_table.with_pattern_files(array["element"], rows)
    sites = site_table.rows_of(replace(rows, files=None), np.arange(0, len(rows.positions_wl), each))
    array |= {"positions": sites.positions_wl, "subarray_labels": sites.subarrays}
    array |= {"weights": rows.weights, "other_weights": rows.other_weights, "filters": rows.filters}
    array["element"] = _element(array, setting, turned=site_table.is_turned(sites))
    if sites.normals is not None or sites.uprights is not None:
        array["element"], sites = site_table.turned_element(_pattern(array["element"]), sites)
    sites = _turned_if_possible(sites, array["element"])
    return ReadArray(array | {"rotations_deg": sites.rotations_deg}, (sites.reading,), is_tapered)


def _rows(file: str, options: Mapping[str, Any], each: int, setting: Setting) -> "SiteTable":
    """Those of this side, with `each` for a site."""
    from sparsebeam.formats.layouts import ports, read_table, site_table

    parts, path = setting.parts, setting.folder.file(file)
    rows = read_table(path, wavelength_m=setting.wavelength_m, frequency_hz=setting.frequency_hz, **options)
    rows = ports.without_idle_turns(site_table.one_side(site_table.untiled(rows), setting.transmits))
    if each == 2:
        rows = ports.with_two_ports(rows, is_grouped=True)
    else:
        ports.check_one_port(rows)
    has_band = "band_hz" in parts or any(one.band_hz for one in parts["patterns"])
    kept_over_band = has_band and parts.get("goal") in _KEEPING_GOALS
    return site_table.undelayed(rows, parts.get("beam"), kept_over_band)


def _pattern(element: Any) -> Element:
    return element if isinstance(element, Element) else named_element(element)


def _turned_if_possible(sites: "SiteTable", element: Any) -> "SiteTable":
    from sparsebeam.formats.layouts.ports import unturned

    if sites.rotations_deg is None or not sites.rotations_deg.any():
        return replace(sites, rotations_deg=None)
    shared = pattern.element if isinstance(pattern := _pattern(element), Oriented) else pattern
    if shared.site_count is not None:
        return sites if has_both_components(shared) else unturned(sites, "embedded patterns already hold them")
    return sites if own_polarisation(shared) is not None else unturned(sites, "the element has no whole vector field")


def _element(array: Mapping[str, Any], setting: Setting, turned: bool = False) -> Any:
    """`array.element`, read or built if it is a table. It may then be `turned` to each site's normal."""
    element = array.get("element", "isotropic")
    if not isinstance(element, Mapping):
        return element
    if {"name", "q", "radius", "size"} & set(element):
        return analytic_element(element)
    if set(element) == {"stored"}:
        with about("array", "element", "stored"):
            return read_stored_element(setting.folder.file(str(element["stored"])))
    _check_pattern_keys(element)
    from sparsebeam.formats.patterns import PATTERN_OPTIONS, read_element

    bare = Array(**{**array, "element": "isotropic"})
    sites_advice = {"positions_wl": "array.file, or array.count and array.spacing"}
    spellings, table = {key: f"array.element.{key}" for key in PATTERN_OPTIONS} | sites_advice, ("array", "element")
    with about(*table, "files" if "files" in element else "file"), advising(spellings, table):
        return read_element(
            element,
            setting.folder,
            frequency_hz=setting.frequency_hz,
            positions_wl=None if bare.sites is None else bare.sites.repeat(bare.port_count, 0),
            line_axis=None if turned else bare.line_axis,
            span_hz=setting.span_hz,
        )


def _check_pattern_keys(element: Mapping[str, Any]) -> None:
    if element and set(element) <= {"polarisation", "polarization", "cross_db"}:
        raise InputError(
            'array.element has neither a name nor a file; add one, such as name = "cosine"',
            key=("array", "element", "name"),
        )
    if "cross_db" in element:
        raise InputError(
            "array.element: a pattern file brings its own cross-polar field; leave out cross_db",
            key=("array", "element", "cross_db"),
        )


def _calibrated(read: ReadArray, stated: Any, setting: Setting) -> ReadArray:
    from sparsebeam.formats.layouts.calibration import read_calibration
    from sparsebeam.formats.layouts.numbered import NUMBERED_OPTIONS

    if isinstance(stated, np.ndarray):
        return replace(read, table=read.table | {"calibration": stated})
    options = dict(stated) if isinstance(stated, Mapping) else {"file": stated}
    table = ("array", "calibration")
    file_key = (*table, "file") if isinstance(stated, Mapping) else table
    if not isinstance(file := options.pop("file", None), str):
        raise InputError(
            'array.calibration names no file; give one, such as calibration = "channels.csv"', key=file_key
        )
    spellings = {key: f"array.calibration = {{ file = ..., {key} = ... }}" for key in NUMBERED_OPTIONS}
    with naming("array.calibration"), about(*file_key), advising(spellings, table * isinstance(stated, Mapping)):
        gains, reading = read_calibration(setting.folder.file(file), options)
    return replace(read, table=read.table | {"calibration": gains}, readings=(*read.readings, reading))


def _coupling(table: Any, setting: Setting) -> Coupling:
    from sparsebeam.formats.touchstone import read_coupling

    if isinstance(table, Coupling):
        return table
    if not isinstance(table, Mapping):
        raise InputError(
            'array.coupling has the wrong form; give { file = "panel.s16p", radiates = "current" }',
            key=("array", "coupling"),
        )
    only_hz = None if setting.frequency_hz is None else (setting.frequency_hz, setting.frequency_hz)
    return read_coupling(table, setting.folder, setting.span_hz or only_hz)
