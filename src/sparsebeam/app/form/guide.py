"""For each table of a specification: its usual keys, the alternative that it has, and defaults that rest on others."""

from collections.abc import Iterator
from typing import Any

from sparsebeam.app.edits import element
from sparsebeam.app.edits.alternatives import ALTERNATIVES, SITES
from sparsebeam.app.edits.shorthand import in_full, main_key
from sparsebeam.app.edits.text import table_at, table_name, value_at
from sparsebeam.formats.spec_file import ARRAYS, Table
from sparsebeam.model.basics.errors import KeyPath
from sparsebeam.model.elements.jones import LUDWIG
from sparsebeam.model.keys.array import SIZE_KEYS
from sparsebeam.model.keys.forms import ListOf
from sparsebeam.model.keys.specification import GOALS, SPECIFICATION
from sparsebeam.model.keys.table import Table as KeyTable
from sparsebeam.model.keys.table import inner_table
from sparsebeam.workflow.catalog import METHODS

_MOST_ENTRIES = 200  # of a list, as the page shows no more
_ALWAYS = {
    "pattern": ("name",),
    "reach": ("from", "max"),
    "coupling": ("file", "radiates"),
    "calibration": ("file",),
    "interferer": ("angle", "sigma", "max_db"),
    "tolerance": ("amplitude_db", "phase_deg", "position", "min_yield"),
}
_ARRAY_KEYS_OF_GOALS = {
    "fewest-weight-changes": ("adjustable", "max_changes"),
    "fewest-moves": ("adjustable", "max_changes", "max_move"),
    "fewest-subarrays": ("max_subarray_size", "subarray_shape"),
}


def guide_to(tables: Table) -> dict[str, dict[str, Any]]:
    """By the table's path, with dots. The tables may have any mistake."""
    return {".".join(map(str, path)): _guide(tables, path) for path in _table_paths(tables, SPECIFICATION, ())}


def _table_paths(tables: Table, keys: KeyTable, path: KeyPath) -> Iterator[KeyPath]:
    """Those that are stated, and those that the form has in any case."""
    yield path
    for key in keys.keys:
        if not (inner := inner_table(key.form)) or not inner.keys:
            continue
        value = value_at(tables, own := (*path, key.name))
        if isinstance(key.form, ListOf):
            for place in range(min(len(value), _MOST_ENTRIES) if isinstance(value, list) else 0):
                yield from _table_paths(tables, inner, (*own, place))
        elif value is not None or key.is_required or main_key(key):
            yield from _table_paths(tables, inner, own)


def _guide(tables: Table, path: KeyPath) -> dict[str, Any]:
    name, table = table_name(path), in_full(tables, path)
    guide: dict[str, Any] = {"usual": [*_ALWAYS.get(name, ())]}
    if alternatives := ALTERNATIVES.get(name):
        guide["chosen"] = alternatives.chosen_in(table)
        if option := alternatives.options.get(guide["chosen"]):
            guide["usual"] += [*option.marks, *option.beside]
    if name in ARRAYS and "transmit" in tables:
        guide["title"] = "Receive array" if name == "array" else "Transmit array"
    if name == "method":
        guide["defaults"] = _settings_of_method(tables)
        guide["usual"] += ["name", *guide["defaults"]]
    if name == "element" and element.is_built_in(table):
        guide |= {"defaults": {"name": element.default_name(tables, path)}, "offered": {"polarisation": LUDWIG}}
    elif name == "element":
        guide["defaults"] = {"name": ""}
    applies = _conditions(tables, path)
    guide["usual"] = [key for key in dict.fromkeys([*guide["usual"], *applies]) if applies.get(key, True)]
    return guide


def _conditions(tables: Table, path: KeyPath) -> dict[str, Any]:
    """Keys that are usual only at times, each with whether it is now."""
    name, table = table_name(path), in_full(tables, path)
    if not name:
        has_taps = any("taps" in table_at(tables, (side,)) for side in ARRAYS)
        return {"goal": True, "frequency": True, "wave_speed": True, "band": has_taps, "sample_rate": has_taps}
    if name in ARRAYS:
        return _of_array(tables, path)
    if name == "element":
        pattern, is_built_in = element.name_of(tables, path), element.is_built_in(table)
        own = dict.fromkeys(element.OWN_KEYS.get(pattern, ()), is_built_in)
        own |= {"polarisation": False} if is_built_in and element.has_own_polarisation(pattern) else {}
        return own | {"cross_db": is_built_in and "polarisation" in table}
    if name == "beam":
        return _of_beam(tables, table)
    return _of_region(tables, name, table) if name in ("mask", "null") else {}


def _of_array(tables: Table, path: KeyPath) -> dict[str, Any]:
    array, goal = table_at(tables, path), str(tables.get("goal", GOALS[0]))
    sites, shape = SITES.chosen_in(array), str(array.get("shape"))
    is_sought = sites in ("free", "grid") and shape in SIZE_KEYS
    needs_count = goal in ("lowest-sidelobes", "highest-gain") and "tile" not in tables
    return {
        "shape": sites != "file",
        **({SIZE_KEYS[shape]: is_sought} if shape in SIZE_KEYS else {}),
        "axis": shape == "line",
        "count": sites == "uniform" or (is_sought and (needs_count or shape == "circle")),
        "lattice": sites in ("grid", "uniform") and shape != "line",
        "min_spacing": is_sought and sites == "free",
        "unit": sites == "file",
        "keep_out": bool(array),
        "tiles": "tile" in tables,
        "element": bool(array),
        **dict.fromkeys(("rotations", "ports"), _is_vector(tables, path)),
        **dict.fromkeys(("excitation", "phase_bits"), bool(array)),
        **dict.fromkeys(("max_active_reflection_db", "max_reflected_power_db"), "coupling" in array),
        **dict.fromkeys(_ARRAY_KEYS_OF_GOALS.get(goal, ()), True),
    }


def _of_beam(tables: Table, beam: Table) -> dict[str, Any]:
    sender = _sender(tables)
    return {
        **dict.fromkeys(("max_beamwidth_deg", "max_sidelobe_db", "min_directivity_dbi"), "focus" not in beam),
        "min_snr_gain_db": "focus" in beam or tables.get("goal") == "highest-gain",
        "min_realised_gain_dbi": "coupling" in table_at(tables, sender),
        "max_axial_ratio_db": _is_vector(tables, sender),
        "max_gain_loss_db": tables.get("goal") in ("fewest-weight-changes", "fewest-moves"),
        "steering": "band" in tables and "sample_rate" not in tables,
        "max_ripple_db": "sample_rate" in tables,
    }


def _of_region(tables: Table, kind: str, region: Table) -> dict[str, Any]:
    array = table_at(tables, ("array",))
    scale = "dbi" if region.keys() & {"min_dbi", "max_dbi"} else "db"
    is_one_cut = array.get("shape") == "line" and array.get("axis") != "y"
    first = [region[key] for key in ("angle", "theta", "u", "w", "off_axis") if key in region]
    return {
        **({"phi": False, "v": False} if is_one_cut else {}),
        "width": kind == "null" and first and not isinstance(first[0], list),
        f"max_{scale}": True,
        f"min_{scale}": kind == "mask",
        "component": _is_vector(tables, _sender(tables)),
    }


def _sender(tables: Table) -> KeyPath:
    """The side whose element decides what the keys of polarisation and the match can apply to."""
    return ("transmit" if "transmit" in tables else "array",)


def _is_vector(tables: Table, side: KeyPath) -> bool:
    own = in_full(tables, (*side, "element"))
    return "polarisation" in own or not element.is_built_in(own) or element.has_own_polarisation(own.get("name"))


def _settings_of_method(tables: Table) -> dict[str, str]:
    """With their defaults. A method that does not serve the goal has those of its first."""
    goals = METHODS.get(str(table_at(tables, ("method",)).get("name", "auto")), {})
    algorithm = goals.get(str(tables.get("goal", GOALS[0])), next(iter(goals.values()), None))
    return {key: _in_words(value) for key, value in (algorithm.settings if algorithm else {}).items()}


def _in_words(default: Any) -> str:
    if isinstance(default, bool):
        return "yes" if default else "no"
    return "automatic" if default is None else default if isinstance(default, str) else f"{default:g}"
