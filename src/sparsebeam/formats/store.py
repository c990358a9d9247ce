"""design.json: a result as strict JSON that opens whole, with no other file."""

import json
import math
from collections.abc import Mapping
from dataclasses import replace
from functools import cache
from types import NoneType, UnionType
from typing import Any, Literal, Union, get_args, get_origin, get_type_hints

import numpy as np

from sparsebeam.formats.spec_file import ARRAYS, Table, spec_from_tables, tables_of
from sparsebeam.formats.stored_element import (
    MAX_STORED_BYTES,
    element_from,
    fields_of,
    packed,
    stored_element,
    unpacked,
)
from sparsebeam.formats.text import AnyPath, read_text
from sparsebeam.model.arrays.coupling import Coupling
from sparsebeam.model.arrays.layout import Layout, set_suffixes
from sparsebeam.model.basics.errors import InputError, naming
from sparsebeam.model.basics.numeric import Complexes
from sparsebeam.model.basics.reading import Reading
from sparsebeam.model.basics.version import VERSION
from sparsebeam.model.certificate import Certificate, EdgeCertificate, LatticeCertificate, PowerCertificate
from sparsebeam.model.elements.element import Element
from sparsebeam.model.result import Finding, Result, Verdict
from sparsebeam.model.several import with_filtered_weights
from sparsebeam.model.spec import Spec

# A release refuses a specification with keys that it does not know, so new keys need no new format. Format 2 is only
# for elements with further weights or a group, and format 3 for those with delays, which earlier readers would drop.
# Format 4 is for tiles, and for a table of beams, which no key need state.
FORMAT_VERSION = 4

_RUN_KEYS = ("figures", "method", "seed", "seconds", "proved_optimal", "interrupted", "notes")
# Of a verdict and its findings, and left out if empty.
_ADDED_KEYS = (
    "absolute",
    "maximized_db",
    "pattern",
    "subarrays",
    "patterns",
    "point_wl",
    "focus_wl",
    "dead_element",
    "dead_elements",
)
# Each kind has a key of its own, so that a release which knows only the first still opens the file.
_CERTIFICATE_KEYS: dict[type[Certificate], str] = {
    LatticeCertificate: "certificate",
    EdgeCertificate: "edge_certificate",
    PowerCertificate: "power_certificate",
}
_NOT_FINITE = ("inf", "-inf", "nan")
_REMEDY = "run the design again, or check its elements.csv"


def design_json(result: Result) -> str:
    document = {
        "format_version": _format_needed(result.spec, result.layout),
        "product_version": VERSION,
        "complies": result.complies,
        **{key: getattr(result, key) for key in _RUN_KEYS},
        **({"pattern_figures": result.pattern_figures} if result.spec.all_patterns else {}),
        **({} if result.lower_bound is None else {"lower_bound": result.lower_bound}),
        **{
            key: vars(result.certificate) for kind, key in _CERTIFICATE_KEYS.items() if type(result.certificate) is kind
        },
        "verdict": _stored_verdict(result.verdict),
        "specification": stored_spec(result.spec),
        "readings": [vars(reading) for reading in result.spec.readings],
    }
    elements = _stored_elements(with_filtered_weights(result.spec, result.layout))  # too many values for `jsonable`
    return laid_out(jsonable(document) | {"elements": elements}, 3) + "\n"


def _format_needed(spec: Spec, layout: Layout) -> int:
    if spec.table is not None or layout.tiles is not None:
        return 4
    return 3 if layout.delays_periods is not None else 2 if spec.all_patterns or spec.has_subarrays else 1


def _stored_elements(layout: Layout) -> list[Table]:
    columns = dict(zip(("x_wl", "y_wl", "z_wl"), layout.positions_wl.T, strict=True))
    for suffix, weights in zip(set_suffixes(layout), layout.weight_sets, strict=True):
        own = {"amplitude": abs(weights), "phase_deg": np.degrees(np.angle(weights))}
        own["weight"] = np.c_[weights.real, weights.imag]
        columns |= {key + suffix: values for key, values in own.items()}
    if layout.filter_sets is not None:
        columns |= {"taps" + suffix: own for suffix, own in zip(set_suffixes(layout), layout.filter_sets, strict=True)}
    columns |= {} if layout.transmit is None else {"transmit": layout.transmit.astype(int)}
    columns |= {} if layout.subarrays is None else {"subarray": layout.subarrays + 1}
    columns |= {} if layout.delays_periods is None else {"delay_periods": layout.delays_periods}
    columns |= {} if layout.rotations_deg is None else {"rotation_deg": layout.rotations_deg}
    columns |= {} if layout.tiles is None else {"tile": layout.tiles + 1}
    columns |= {} if layout.tile_turns_deg is None else {"tile_turn_deg": layout.tile_turns_deg}
    return [
        dict(zip(columns, row, strict=True)) for row in zip(*(one.tolist() for one in columns.values()), strict=True)
    ]


def _stored_verdict(verdict: Verdict) -> Table:
    stored = {"complies": verdict.complies, **_stored(verdict), "findings": [_stored(one) for one in verdict.findings]}
    return stored | ({"patterns": [_stored_verdict(one) for one in verdict.patterns]} if verdict.patterns else {})


def _stored(value: Verdict | Finding) -> Table:
    """The later keys are written only where they say something, so a design without them is stored as it always was."""
    return {
        key: item
        for key, item in vars(value).items()
        if key not in _ADDED_KEYS or not (item is None or item is False or item == ())
    }


def stored_spec(spec: Spec) -> Table:
    """The resolved specification, as JSON values."""
    return jsonable(tables_of(spec))


def jsonable(value: Any) -> Any:
    """Plain values. A complex number is [real, imaginary]; what JSON has no number for is "inf", "-inf" or "nan"."""
    value = value.tolist() if isinstance(value, np.ndarray | np.generic) else value
    if isinstance(value, float):
        return value if math.isfinite(value) else str(value)
    if isinstance(value, complex):
        return [value.real, value.imag]
    if isinstance(value, Element):
        return jsonable(stored_element(value))
    if isinstance(value, Coupling):
        stated = {key: item for key, item in fields_of(value).items() if key != "reading"}
        return jsonable(stated | {"matrices": packed(value.matrices), "shape": value.matrices.shape})
    if isinstance(value, Mapping):
        return {str(key): jsonable(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [jsonable(item) for item in value]
    return value if value is None or isinstance(value, int | str) else str(value)


def laid_out(value: Any, depth: int, indent: str = "") -> str:
    """JSON with a line for each key, element or region, and not one for each number."""
    inner = indent + " "
    if depth and isinstance(value, dict) and value:
        lines = [f"{inner}{json.dumps(key)}: {laid_out(item, depth - 1, inner)}" for key, item in value.items()]
        return "{\n" + ",\n".join(lines) + f"\n{indent}}}"
    if isinstance(value, list) and value and isinstance(value[0], dict):
        return "[\n" + ",\n".join(inner + laid_out(item, 0) for item in value) + f"\n{indent}]"
    return json.dumps(value, allow_nan=False)


def read_design(path: AnyPath) -> Result:
    text = read_text(path, "utf-8", max_bytes=MAX_STORED_BYTES)
    with naming(path):
        return design_from_json(text)


def design_from_json(text: str) -> Result:
    try:
        document = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"this is not JSON, or is cut short ({error}); {_REMEDY}") from None
    found = document.get("format_version") if isinstance(document, dict) else None
    if found is None:
        raise InputError("this is not a stored design, as it has no format_version; name a design.json")
    if type(found) is not int or found < 1:
        raise InputError(f"this design is damaged (format_version {found!r:.20} is not a whole number); {_REMEDY}")
    if found > FORMAT_VERSION:
        raise InputError(
            f"format_version {found} is newer than the {FORMAT_VERSION} that this release reads; upgrade sparsebeam"
        )
    try:
        return _result(document)
    except KeyError as error:
        raise InputError(f"this design is damaged ({error} is missing); {_REMEDY}") from None
    except (ValueError, TypeError, AttributeError, IndexError, OverflowError, RecursionError) as error:
        raise InputError(f"this design is damaged ({str(error).split(';')[0][:120]}); {_REMEDY}") from None


def _result(document: Table) -> Result:
    tables, rows = document["specification"], document["elements"]
    arrays = {key: _array(tables[key]) for key in ARRAYS if key in tables}
    readings = _typed("readings", document.get("readings", []), tuple[Reading, ...])
    spec = spec_from_tables(tables | arrays).with_readings(readings)
    positions = np.array([[row["x_wl"], row["y_wl"], row["z_wl"]] for row in rows], float)
    sides = None if spec.transmit is None else np.array([row["transmit"] for row in rows])
    others = [_weights(rows, f"_{place}") for place in range(2, len(spec.all_patterns) + 1)]
    groups = np.array([row["subarray"] for row in rows]) if spec.has_subarrays else None
    delays, turns, tiles, tile_turns = (
        np.array([row[key] for row in rows]) if any(key in row for row in rows) else None
        for key in ("delay_periods", "rotation_deg", "tile", "tile_turn_deg")
    )
    layout = Layout(
        positions, _weights(rows, ""), sides, np.array(others), groups, delays_periods=delays, rotations_deg=turns
    )
    if tiles is not None:
        layout = replace(layout, tiles=tiles - 1, tile_turns_deg=tile_turns)
    if any("taps" in row for row in rows):
        layout = _with_filters(spec, layout, rows)
    verdict = _typed("verdict", document["verdict"], Verdict)
    if document["complies"] is not verdict.complies:
        raise ValueError("complies differs from the verdict")
    if not all(0 <= index < layout.site_count for index in verdict.touched or ()):
        raise ValueError("touched names an element that is not there")
    hints = get_type_hints(Result)
    keys = (*_RUN_KEYS, *["pattern_figures"] * bool(spec.all_patterns), *{"lower_bound"} & {*document})
    found = [
        _typed(key, document[key], kind) for kind, key in _CERTIFICATE_KEYS.items() if document.get(key) is not None
    ]
    result = Result(
        spec=spec,
        layout=layout,
        verdict=verdict,
        certificate=next(iter(found), None),
        **{key: _typed(key, document[key], hints[key]) for key in keys},
    )
    if not len(verdict.patterns) == len(result.pattern_figures) == len(spec.all_patterns):
        raise ValueError("some pattern has no verdict or no figures")
    if result.certificate is not None and not result.certificate.suits(len(spec.by_pattern), len(spec.aperture.spread)):
        raise ValueError("certificate has the wrong form")
    return result


def _with_filters(spec: Spec, layout: Layout, rows: list[Table]) -> Layout:
    filters = np.array([[row["taps" + suffix] for row in rows] for suffix in set_suffixes(layout)], float)
    layout = replace(layout, filters=filters)
    responses = with_filtered_weights(spec, layout).weight_sets
    if not np.allclose(responses, layout.weight_sets, rtol=0, atol=1e-9 * abs(filters).sum(-1).max()):
        raise ValueError("the weights differ from the response of the taps")
    return layout


def _weights(rows: list[Table], suffix: str) -> Complexes:
    weights = _complex([row["weight" + suffix] for row in rows])
    polar = np.array([[row["amplitude" + suffix], row["phase_deg" + suffix]] for row in rows], float)
    if not np.allclose(polar[:, 0] * np.exp(1j * np.radians(polar[:, 1])), weights, rtol=1e-9, atol=0):
        raise ValueError(f"amplitude{suffix} and phase_deg{suffix} differ from weight{suffix}")
    return weights


def _array(stored: Table) -> Table:
    weights: Table = {key: _complex(stored[key]) for key in ("weights", "calibration") if key in stored}
    weights |= (
        {"other_weights": np.array([*map(_complex, stored["other_weights"])])} if "other_weights" in stored else {}
    )
    coupling = {"coupling": _coupling(stored["coupling"])} if "coupling" in stored else {}
    return stored | {"element": element_from(stored["element"])} | weights | coupling


def _coupling(stored: Table) -> Coupling:
    matrices = unpacked(stored["matrices"], stored["shape"])
    return Coupling(matrices, stored.get("frequencies_hz"), stored.get("radiates"), str(stored["source"]))


def _complex(pairs: Any) -> Complexes:
    return np.array([complex(real, imaginary) for real, imaginary in pairs])


@cache  # a table has a verdict for each beam
def _hints_of(kind: Any) -> dict[str, Any]:
    return get_type_hints(kind)


def _typed(key: str, value: Any, hint: Any) -> Any:
    """A JSON value as the type that the model declares for it."""
    origin, arguments = get_origin(hint), get_args(hint)
    if origin in (Union, UnionType):
        return None if value is None and NoneType in arguments else _typed(key, value, arguments[0])
    if hint in (Verdict, Finding, Reading, *_CERTIFICATE_KEYS):
        kinds = {
            name: kind
            for name, kind in _hints_of(hint).items()
            if name in value or name not in _ADDED_KEYS or hint in _CERTIFICATE_KEYS
        }
        return hint(**{name: _typed(name, value[name], kind) for name, kind in kinds.items()})
    if origin is tuple and isinstance(value, list) and (... in arguments or len(value) == len(arguments)):
        return tuple(_typed(key, item, arguments[0]) for item in value)
    if origin is Mapping and isinstance(value, dict):
        return {name: _typed(name, item, arguments[1]) for name, item in value.items()}
    if hint is float and value in _NOT_FINITE:
        return float(value)
    if type(value) is hint or (hint is float and type(value) is int) or (origin is Literal and value in arguments):
        return value
    raise ValueError(f"{key} has the wrong form")
