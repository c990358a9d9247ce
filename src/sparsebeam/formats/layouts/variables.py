"""Named arrays, as NumPy, MATLAB and JSON hold them, laid side by side as a table."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from sparsebeam.formats.layouts.columns import AXES, PLACES, recognise, words_of
from sparsebeam.formats.layouts.doubts import hinted_by_title
from sparsebeam.formats.layouts.orientation import TURNED, matrix_in_columns
from sparsebeam.formats.layouts.source import Settings, Source, check_cell_count, is_ignored
from sparsebeam.formats.tables.delimited import Row
from sparsebeam.formats.tables.table import Table
from sparsebeam.formats.text import option
from sparsebeam.formats.units import METRES
from sparsebeam.model.basics.errors import InputError

Values: TypeAlias = NDArray[Any]
Variables: TypeAlias = dict[str, Values]

_POSITIONS = re.compile(r"(ant|mic)?pos|positions?|coord(inate)?s?|xyz?|enu|loc(ation)?s?|sites|layout|geometry|points")
_NORMALS = {"normal", "normals"}
_UNIT_NAMES = ("unit", "units", "length_unit")


def flattened(content: Mapping[str, Any]) -> Variables:
    """The arrays of nested mappings. A list of records gives an array for each of their keys."""
    variables: Variables = {}
    leaves = list(_leaves(content, ""))
    remarks = {name for name, values in leaves if values.size == 1 and isinstance(values.item(), str)}
    for name, values in leaves:
        short = name.rpartition(" ")[2]
        key = short if short not in remarks and _adds_nothing(name) else name
        if key in variables and name in variables:
            raise InputError(f"two parts of the file are called {name!r}; rename or remove one")
        variables[name if key in variables else key] = np.squeeze(values)
    return variables


def _leaves(value: Any, name: str) -> Iterator[tuple[str, Values]]:
    if isinstance(value, Mapping) and value:
        value = _unkeyed(value)
    if isinstance(value, list) and value and all(isinstance(record, Mapping) for record in value):
        keys = dict.fromkeys(key for record in value for key in record)
        check_cell_count(len(keys) * len(value))
        value = {key: [record.get(key) for record in value] for key in keys}
    if isinstance(value, Mapping):
        for key, item in value.items():
            yield from _leaves(item, f"{name.rpartition(' ')[2]} {str(key).replace(' ', '_')}".strip())
    else:
        yield name, value if isinstance(value, np.ndarray) else np.array(value, object)


def _unkeyed(mapping: Mapping[str, Any]) -> Any:
    """Entries by element number as a list, and sites by name as records."""
    if all(str(key).isdecimal() for key in mapping):
        return list(mapping.values())
    if len(mapping) > 1 and all(isinstance(site, Mapping) and _is_site(site) for site in mapping.values()):
        return [{"name": name, **site} for name, site in mapping.items()]
    are_points = all(isinstance(site, list) and len(site) in (2, 3) for site in mapping.values())
    if are_points and len(mapping) > 3 and not recognise(list(mapping)):
        return [{"name": name, "position": site} for name, site in mapping.items()]
    return mapping


def _is_site(record: Mapping[str, Any]) -> bool:
    """Whether this has one position, and is not a whole array."""
    coordinates = [record[column.title] for column in recognise(list(record)) if column.role in AXES]
    return bool(coordinates) and all(map(np.isscalar, coordinates))


def _adds_nothing(name: str) -> bool:
    """Whether the parent's name may go, as from "array x" but not from "normal x" or "rotation x"."""
    return not hinted_by_title(name.partition(" ")[0]) and not recognise([name])


def source_of(variables: Variables, settings: Settings) -> Source:
    """The variables with a value for each site become columns, and the others are named as ignored."""
    dropped = [name for name in variables if name and is_ignored(name, settings)]
    variables = {name: np.squeeze(values) for name, values in variables.items() if name not in dropped}
    unit = _popped_unit(variables)
    if (name := _positions_matrix(variables)) is None:
        source = _side_by_side(variables, _shape_of_sites(variables), False)
    else:
        source = _with_matrix(name, variables, settings)
    return replace(source, unit=unit, ignored=(*dropped, *source.ignored))


def _popped_unit(variables: Variables) -> str | None:
    for name, values in variables.items():
        if name.lower() in _UNIT_NAMES and not values.ndim and (unit := str(values).lower()) in METRES:
            del variables[name]
            return unit
    return None


def _positions_matrix(variables: Variables) -> str | None:
    """The variable that holds whole positions, unless x, y and z each have their own."""
    arrays = [name for name, values in variables.items() if values.size > 1]
    roles = {column.title: column.role for column in recognise(arrays)}
    axes = [name for name, role in roles.items() if role in PLACES]
    if "x" in roles.values():  # alone, a matrix X is no mesh
        return axes[0] if len(axes) == 1 and variables[axes[0]].ndim == 2 else None
    unknown = [name for name in arrays if name not in roles and not hinted_by_title(name)]
    named = [name for name in unknown if any(map(_POSITIONS.fullmatch, words_of(name)))]
    if sum(bool(set(AXES) & set(words_of(name))) for name in named) > 1:  # each holds one axis, and none the whole
        return None
    if axes and not named:
        return None
    matrices = [name for name in unknown if variables[name].ndim == 2 and min(variables[name].shape) <= 3]
    if len(rivals := named or matrices) > 1:
        raise InputError(f"{rivals[0]!r} and {rivals[1]!r} may each hold the positions; name one in {option('ignore')}")
    return next(iter(rivals), unknown[0] if len(unknown) == 1 else None)


def _shape_of_sites(variables: Variables) -> tuple[int, ...]:
    """That of x, which may be a mesh, or else that of the first array."""
    axes = [variables[column.title] for column in recognise(list(variables)) if column.role in PLACES]
    arrays = axes or [values for values in variables.values() if values.size > 1]
    if not arrays or not (largest := max(arrays, key=np.size)).size:
        raise InputError("there is no array of positions; store one, or x, y and z")
    return largest.shape


def _with_matrix(name: str, variables: Variables, settings: Settings) -> Source:
    others = {key: values for key, values in variables.items() if key != name}
    matrix = variables[name]
    if matrix.ndim > 2:
        raise InputError(f"{name or 'the array'} has shape {matrix.shape}; reshape it to a row of x, y, z per site")
    if np.iscomplexobj(matrix) and matrix.ndim == 1:
        raise InputError(f"{name or 'the array'} is complex, which no position is; store x and y as real columns")
    check_cell_count(matrix.size)
    if any(isinstance(value, list) for value in matrix.flat):
        raise InputError(f"the rows of {name or 'the array'} differ in length; give each site the same values")
    in_columns = matrix.ndim == 2 and matrix_in_columns(matrix, settings)
    columns = matrix if in_columns else np.atleast_2d(matrix.T)
    words = words_of(name)
    is_named = any(map(_POSITIONS.fullmatch, words))
    unit = f"_{words[-1]}" if len(words) > 1 and words[-1] in METRES else ""
    assumed = (TURNED,) * (in_columns and "sites_in" not in settings)
    if len(columns) <= 3 and (is_named or unit or any(values.size > 1 for values in others.values())):
        titles = [axis + unit for axis in AXES[: len(columns)]]
        assumed += (f"{name} was taken as the positions",) * (not is_named)
    else:
        titles = [f"column {place + 1}" for place in range(len(columns))]
    if repeated := [title for title in titles if title in others]:
        raise InputError(f"{name!r} and {repeated[0]!r} both give positions; name one in {option('ignore')}")
    source = _side_by_side(dict(zip(titles, columns, strict=True)) | others, columns[0].shape, in_columns)
    if source.table.titles == titles and titles[0] == "column 1":
        source = replace(source, table=replace(source.table, titles=[]))
    return replace(source, assumed=assumed)


def _side_by_side(variables: Variables, shape: tuple[int, ...], in_columns: bool) -> Source:
    count, columns, ignored = int(np.prod(shape)), {}, []
    for name, values in variables.items():
        if values.shape == shape:  # a list beside a mesh could run either way through it
            columns[name] = values
        elif _NORMALS & set(words_of(name)) and len(shape) < 2 and values.shape in ((count, 3), (3, count)):
            by_axis = values if len(values) == 3 and (in_columns or count != 3) else values.T
            columns |= dict(zip(("nx", "ny", "nz"), by_axis, strict=True))
        elif not values.ndim and [column.role for column in recognise([name])] in (["y"], ["z"]):
            columns[name] = np.broadcast_to(values, shape)
        else:
            _check_harmless(name, values, count)
            ignored.append(name)
    check_cell_count(count * len(columns))
    texts = [[_text(value) for value in values.ravel().tolist()] for values in columns.values()]
    rows = [Row(place, list(cells)) for place, cells in enumerate(zip(*texts, strict=True), 1)]
    return Source(Table(list(columns), rows, decimal="."), ignored=tuple(ignored))


def _text(value: object) -> str:
    return "" if value is None else str(value).strip()


def _check_harmless(name: str, values: Values, count: int) -> None:
    """A variable of another shape may still be meant for the sites, as a matrix of several beams' weights is."""
    roles = {column.role for column in recognise([name])} - {"name", "file", "rotation"}
    if values.size > 1 and (roles or (hinted_by_title(name) and (count in values.shape or count == values.size))):
        raise InputError(
            f"{name!r} has shape {values.shape} for {count} sites; "
            f"store one value for each site, in the shape of x, or name it in {option('ignore')}"
        )
