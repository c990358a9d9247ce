"""A beam that is dragged. On a line the far masks go along with it, by as much in sine as it moves."""

import math

from sparsebeam.app.edits.coordinates import numbers_in
from sparsebeam.app.edits.draft import Draft, trace_of
from sparsebeam.app.edits.text import Change, table_at, value_at
from sparsebeam.app.edits.typed import with_unit
from sparsebeam.formats.spec_file import Table
from sparsebeam.model.basics.errors import InputError, KeyPath
from sparsebeam.model.basics.numeric import direction

_DIRECTION_KEYS = ("angle", "theta", "phi")
_ALONG = {"x": ("angle", "theta", "u"), "y": ("theta", "v"), "z": ("theta",)}  # the coordinates along each line
_CUT_PHI_DEG = {"x": 0, "y": 90}
_NO_SHIFT = 1e-9
_DEGREE_PLACES, _SINE_PLACES = 2, 4


def steered(draft: Draft, root: KeyPath, aim: Table, line_axis: str | None) -> Draft:
    """`root` leads to the pattern. Each mask moves from where the user put it, so none is lost over the horizon."""
    if "focus" in table_at(draft.tables, (*root, "beam")):
        raise InputError("a focus has no direction to drag; type its place")
    changes = [Change((*root, "beam", key), aim.get(key)) for key in _DIRECTION_KEYS]
    changes.sort(key=lambda change: change.value is None)
    masks = value_at(draft.tables, (*root, "mask"))
    if line_axis is None or not isinstance(masks, list):
        return draft.changed(changes)
    by = _sine_of(aim, line_axis) - _sine_of(table_at(draft.tables, (*root, "beam")), line_axis)
    traces, notice = [trace for trace in draft.steered if trace.path[:-2] != root], ""
    for path in ((*root, "mask", place) for place in range(len(masks))):
        mask = table_at(draft.tables, path)
        if (key := _coordinate_along(mask, line_axis)) is not None:
            trace = trace_of(draft.steered, path, {key: mask[key]})
            points = [_shifted(point, key, line_axis, trace.shift + by) for point in trace.stated[key]]
            changes.append(Change((*path, key), points))
            traces.append(trace._replace(written={key: points}, shift=trace.shift + by))
            if len(set(points)) < len(set(trace.stated[key])):
                notice = f"mask {int(path[-1]) + 1} has gone over the horizon. Steering back brings it back."
    return draft.changed(changes, steered=tuple(traces), notice=notice)


def _sine_of(beam: Table, line_axis: str) -> float:
    theta_deg, phi_deg = ([*numbers_in(one), 0][0] for one in (beam.get("angle", beam.get("theta")), beam.get("phi")))
    return float(direction(theta_deg, phi_deg)["xyz".index(line_axis)])


def _coordinate_along(mask: Table, line_axis: str) -> str | None:
    key = next((key for key in _ALONG[line_axis] if len(numbers_in(mask.get(key))) > 1), None)
    is_aside = key == "theta" and line_axis in _CUT_PHI_DEG and mask.get("phi") != _CUT_PHI_DEG[line_axis]
    return None if is_aside or "distance" in mask else key


def _shifted(point: float, key: str, line_axis: str, by: float) -> float | str:
    """An end on the horizon stays there, and so does one straight behind the line."""
    is_sine = key in ("u", "v")
    angle_deg = 90 - point if line_axis == "z" else point
    sine = point if is_sine else math.sin(math.radians(angle_deg))
    if abs(by) < _NO_SHIFT or abs(sine) >= 1 or abs(angle_deg) >= 180:
        return point
    sine = min(max(sine + by, -1), 1)
    if is_sine:
        return with_unit(round(sine, _SINE_PLACES))
    moved_deg = math.degrees(math.asin(sine))
    if abs(angle_deg) > 90:
        moved_deg = min(max(math.copysign(180, angle_deg) - moved_deg, -180), 180)
    return with_unit(round(90 - moved_deg if line_axis == "z" else moved_deg, _DEGREE_PLACES))
