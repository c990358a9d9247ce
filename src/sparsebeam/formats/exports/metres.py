"""A plain table in metres."""

import numpy as np

from sparsebeam.formats.exports.built import Built
from sparsebeam.model.layout import set_suffixes


def csv_text(built: Built) -> str:
    layout = built.layout
    columns = dict(zip(("x_m", "y_m", "z_m"), built.positions_m.T + 0.0, strict=True))
    for suffix, weights in zip(set_suffixes(layout), layout.weight_sets, strict=True):
        columns |= {"amplitude" + suffix: abs(weights), "phase_deg" + suffix: np.degrees(np.angle(weights)) + 0.0}
    if built.normals is not None:
        columns |= dict(zip(("nx", "ny", "nz"), built.normals.T, strict=True))
    if layout.transmit is not None:
        columns["transmit"] = layout.transmit.astype(int)
    if layout.subarrays is not None:
        columns["subarray"] = layout.subarrays + 1
    rows = zip(*(values.tolist() for values in columns.values()), strict=True)
    return "\n".join([",".join(columns), *(",".join(map(repr, row)) for row in rows)]) + "\n"
