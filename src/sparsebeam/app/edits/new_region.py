"""A first mask or null to edit: one that suits the array's axis, and that the other limits leave room for."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

from sparsebeam.app.edits.text import Change, edited, table_at, tables_in, value_at
from sparsebeam.app.engine import Line
from sparsebeam.app.problem import Problem
from sparsebeam.formats.folders import GivenFiles
from sparsebeam.formats.spec_file import ARRAYS, Table, spec_from_tables
from sparsebeam.model.basics.errors import InputError, KeyPath
from sparsebeam.workflow.screening.screen import screen

# Signed degrees from broadside, and sines from a scanned beam, each in the order in which they are tried.
_ANGLES_DEG = {"mask": ([60, 90], [-90, -60], [0, 20], [-20, 0]), "null": (40, -40, 60, -60, 50, -50, 70, -70, 20, 0)}
_SINES = {"mask": ([0.7, 1],), "null": (0.6, 0.7, 0.5, 0.8, 0.4)}
_ABOUT_FOCUS: dict[str, list[Table]] = {
    "mask": [{"off_focus": [near_wl, 2 * near_wl]} for near_wl in (3, 6, 12)],
    "null": [{"off_focus": away_wl, "phi": phi} for away_wl in (4, 8) for phi in (0, 180, 90, 270)],
}
_LEVELS_DB = {"mask": -30, "null": -50}


def new_region(problem: Problem, root: KeyPath, kind: str, _: Line) -> Change:
    """`root` leads to the pattern. In a specification with other mistakes, it is the first that suits the array."""
    tables = tables_in(problem.text)
    others = listed if isinstance(listed := value_at(tables, (*root, kind)), list) else []
    places = list(_places(kind, _line_axis(problem, tables), bool(table_at(tables, ("scan",)).get("max_theta"))))
    if "focus" in table_at(tables, (*root, "beam")):
        places = list(_ABOUT_FOCUS[kind])
    places.sort(key=lambda place: any(isinstance(one, dict) and place.items() <= one.items() for one in others))
    levels = (_LEVELS_DB[kind], "minimize")
    changes = [Change((*root, kind, len(others)), place | {"max_db": level}) for level in levels for place in places]
    for change in changes:
        with suppress(InputError):
            screen(replace(problem, text=edited(problem.text, [change])).spec)
            return change
    return changes[0]


def _line_axis(problem: Problem, tables: Table) -> str | None:
    """The specification may ask nothing yet, so its array is read with a demand that suits any."""
    probe = {key: tables[key] for key in ("frequency", "wave_speed", "tile", *ARRAYS) if key in tables}
    if "sample_rate" in tables:  # filters cannot be read without these
        probe |= {key: tables[key] for key in ("band", "sample_rate") if key in tables} | {"beam": {"theta": 0}}
    probe["null"] = [{"theta": 40, "phi": 45, "max_db": _LEVELS_DB["null"]}]
    with suppress(InputError):
        return spec_from_tables(probe, GivenFiles(dict(problem.files))).aperture.line_axis
    array = table_at(tables, ("array",))
    return str(array.get("axis", "x")) if array.get("shape") == "line" else None


def _places(kind: str, line_axis: str | None, scans: bool) -> Iterator[Table]:
    if scans:
        yield from ({{"x": "u", "y": "v"}.get(str(line_axis), "w"): sines} for sines in _SINES[kind])
        return
    for angles in _ANGLES_DEG[kind]:
        if line_axis == "x":
            yield {"angle": angles}
        elif line_axis == "z":
            yield {"theta": [90 - angle for angle in angles[::-1]] if isinstance(angles, list) else 90 - angles}
        elif line_axis == "y" or not isinstance(angles, list):
            yield {"theta": angles, "phi": 90 if line_axis else 0}
        elif angles[0] >= 0:
            yield {"theta": angles}
