"""The sites of a grid or of a given array, which are drawn before there is any design."""

from contextlib import suppress
from typing import Any

from sparsebeam.app.edits.text import table_at, tables_in
from sparsebeam.app.engine import Line
from sparsebeam.app.problem import Problem
from sparsebeam.formats.folders import GivenFiles
from sparsebeam.formats.layouts import TABLE_OPTIONS
from sparsebeam.formats.spec_file import ARRAYS, Table, spec_from_tables
from sparsebeam.model.arrays.array import Array
from sparsebeam.model.arrays.tile import TileGrid
from sparsebeam.model.basics.errors import InputError
from sparsebeam.model.basics.numeric import Floats
from sparsebeam.model.keys.array import SIZE_KEYS
from sparsebeam.model.spec import Spec

_PLACING_KEYS = {
    *("shape", "axis", *SIZE_KEYS.values(), "file", *TABLE_OPTIONS, "grid", "spacing", "lattice"),
    *("keep_out", "footprint", "clearance", "offset", "reach", "snap"),
}
_HARMLESS_DEMANDS = {"beam": {"theta": 0, "min_snr_gain_db": 0}}
_DECIMALS = 9  # of a wavelength; a fixed element must lie on its site to six


def places_of(array: Array) -> Floats | None:
    """Those that hold its elements, or the centres of its tiles."""
    return array.centres_wl if isinstance(array, TileGrid) else array.sites


def listed(lengths_wl: Floats) -> Any:
    return lengths_wl.round(_DECIMALS).tolist()


def sites_of(problem: Problem, _: Line | None = None) -> dict[str, Any]:
    """By the table of each side that has some, with the offset that they include. None where the board is mistaken."""
    with suppress(InputError):
        arrays = {name: side.array for name, side in _board_of(problem).sides.items()}
        return {
            name: {"places": listed(places_wl), "offset": listed(array.offset_wl), "holdsTiles": array.sites is None}
            for name, array in arrays.items()
            if (places_wl := places_of(array)) is not None
        }
    return {}


def _board_of(problem: Problem) -> Spec:
    """Where something else is missing or mistaken, the board alone."""
    with suppress(InputError):
        return problem.spec
    tables = tables_in(problem.text)
    board: Table = {key: tables[key] for key in ("frequency", "wave_speed", "tile") if key in tables}
    for name in filter(tables.__contains__, ARRAYS):
        array = table_at(tables, (name,))
        is_uniform = "spacing" in array or array.get("shape") == "circle"  # or else its count is a demand
        board[name] = {key: array[key] for key in array if key in _PLACING_KEYS or (key == "count" and is_uniform)}
    return spec_from_tables(board | _HARMLESS_DEMANDS, GivenFiles(dict(problem.files)))
