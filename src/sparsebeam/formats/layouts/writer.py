"""A layout as columns of text, in the titles that the readers know."""

from collections.abc import Mapping

import numpy as np

from sparsebeam.model.layout import Layout, set_suffixes
from sparsebeam.model.numeric import Floats


def position_columns(unit: str, positions: Floats) -> dict[str, list[str]]:
    """Exact."""
    return {
        f"{axis}_{unit}": [repr(x + 0.0) for x in row] for axis, row in zip("xyz", positions.T.tolist(), strict=True)
    }


def weight_columns(layout: Layout) -> dict[str, list[str]]:
    """With 15 digits, which hides the rounding of their polar form."""
    columns = {}
    for suffix, weights in zip(set_suffixes(layout), layout.weight_sets, strict=True):
        phases_deg = np.degrees(np.angle(weights)).tolist()
        columns["amplitude" + suffix] = [f"{amplitude:.15g}" for amplitude in abs(weights)]
        columns["phase_deg" + suffix] = [f"{round(phase, 12) + 0.0:.15g}" for phase in phases_deg]
    return columns


def subarray_columns(layout: Layout) -> dict[str, list[str]]:
    return {} if layout.subarrays is None else {"subarray": [str(label + 1) for label in layout.subarrays.tolist()]}


def csv_text(columns: Mapping[str, list[str]]) -> str:
    return "".join(",".join(row) + "\n" for row in (columns, *zip(*columns.values(), strict=True)))
