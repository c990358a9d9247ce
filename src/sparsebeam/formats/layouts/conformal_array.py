"""The variables of MATLAB's phased.ConformalArray, and those that the export writes beside them."""

import math
from dataclasses import replace

import numpy as np

from sparsebeam.formats.layouts.source import Settings, Source, is_ignored
from sparsebeam.formats.layouts.variables import Values, Variables, source_of
from sparsebeam.formats.text import option
from sparsebeam.model.arrays.layout import delay_phasors
from sparsebeam.model.basics.errors import InputError
from sparsebeam.model.basics.numeric import SPEED_OF_LIGHT_M_S

_REMARKS = ("PatternNames", "PatternFrequency", "SampleRate", "Illumination")  # the specification has them all


def conformal_array(variables: Variables, settings: Settings) -> Source:
    try:
        return _source(variables, settings)
    except InputError:
        raise
    except (ValueError, TypeError):
        raise InputError(
            "the variables do not fit phased.ConformalArray; store ElementPosition as 3 x N, ElementNormal as 2 x N, "
            "and Frequency as one number"
        ) from None


def _source(variables: Variables, settings: Settings) -> Source:
    """Metres, and normals as azimuth and elevation. MATLAB applies `Taper` as it stands and conjugates `Weights`."""
    assumed = []
    if "ElementNormal" not in variables and not is_ignored("ElementNormal", settings):
        assumed.append("with no ElementNormal the elements face +x, as in MATLAB")
    variables = {"ElementNormal": np.zeros(2)} | variables
    dropped = tuple(name for name in variables if is_ignored(name, settings))
    others = {name: values for name, values in variables.items() if name not in (*dropped, *_REMARKS)}
    positions = others.pop("ElementPosition", np.empty(0))
    x, y, z = positions if len(positions) == 3 else positions.T
    columns: Variables = {"x": x, "y": y, "z": z}
    if "ElementNormal" in others:
        azimuth, elevation = (np.broadcast_to(row, np.shape(x)) for row in others.pop("ElementNormal").astype(float))
        columns |= {"normal_azimuth_deg": azimuth, "normal_elevation_deg": elevation}
    if "Weights" in others and "Taper" in others and np.array_equal(others["Weights"], others["Taper"].conj()):
        del others["Weights"]
    elif "Weights" in others:
        others["Weights"] = others["Weights"].conj()
        assumed.append("Weights were conjugated, as MATLAB does")
    hertz, speed = float(others.pop("Frequency", 0)), float(others.pop("PropagationSpeed", SPEED_OF_LIGHT_M_S))
    feeds = [name for name in ("Taper", "Weights") if name in others]
    if len(feeds) == 1:
        if "DelayInTaper" in others and hertz:
            columns["delay_s"] = others.pop("DelayInTaper")
            others[feeds[0]] = (others[feeds[0]].T / delay_phasors(columns["delay_s"] * hertz)).T
        columns |= _weight_columns(feeds[0], others.pop(feeds[0]), np.shape(x))
    if "Filters" in others:
        columns |= _tap_columns(others.pop("Filters"), np.size(x), np.size(variables.get("PatternFrequency", 1)))
    if "SubarraySelection" in others:
        columns["subarray"] = _groups(others.pop("SubarraySelection"), np.shape(x))
    source = source_of(columns | others, settings)
    return replace(
        source,
        unit="m",
        wavelength_m=speed / hertz if hertz and 0 < speed / hertz < math.inf else None,
        ignored=(*dropped, *source.ignored),
        assumed=tuple(assumed),
        turns_as_matlab=True,
    )


def _weight_columns(name: str, weights: Values, shape: tuple[int, ...]) -> Variables:
    """A matrix has a column for each pattern."""
    if weights.ndim != len(shape) + 1 or weights.shape[:-1] != shape:
        return {name: weights}
    first, *others = weights.astype(complex).T
    columns = {name: first}
    for place, own in enumerate(others, 2):
        columns |= {f"amplitude_{place}": abs(own), f"phase_deg_{place}": np.degrees(np.angle(own))}
    return columns


def _tap_columns(filters: Values, count: int, patterns: int) -> Variables:
    """From taps x N, with a page for each pattern. Axes of one entry were lost in reading."""
    if (
        np.iscomplexobj(filters)
        or filters.size % (count * patterns)
        or (count > 1 and filters.shape[-1 - (patterns > 1)] != count)
    ):
        raise InputError(f"Filters is not real, with a column for each element; name it in {option('ignore')}")
    return {
        f"tap_{tap}_{place}": values
        for place, own in enumerate(filters.reshape(-1, count, patterns).transpose(2, 0, 1), 1)
        for tap, values in enumerate(own, 1)
    }


def _groups(selection: Values, shape: tuple[int, ...]) -> Values:
    """From a row for each subarray, as phased.PartitionedArray takes them."""
    rows = selection[None] if selection.shape == shape else selection
    if rows.shape[1:] != shape or not np.isin(rows, (0, 1)).all() or (rows.sum(0) != 1).any():
        raise InputError(
            "SubarraySelection does not put each element in one subarray; "
            f"give each of its columns a single 1, or name it in {option('ignore')}"
        )
    return np.asarray(rows.argmax(0) + 1)
