"""Plain arrays for MATLAB's phased.ConformalArray."""

import io

import numpy as np

from sparsebeam.formats.exports.built import Built
from sparsebeam.model.numeric import angles_deg


def mat_bytes(built: Built) -> bytes:
    """MATLAB applies `Taper` as it stands and conjugates `Weights`, so a script uses one or the other.

    Both have a column for each pattern.
    """
    from scipy.io import savemat

    weights = built.layout.weight_sets.T
    theta, phi = angles_deg(np.tile([0.0, 0, 1], (len(weights), 1)) if built.normals is None else built.normals)
    variables = {
        "ElementPosition": built.positions_m.T,
        "ElementNormal": np.array([(phi + 180) % 360 - 180, 90 - theta]),
        "Taper": weights,
        "Weights": weights.conj(),
        "Frequency": built.frequency_hz,
        "PropagationSpeed": built.spec.wave_speed_m_s,
    }
    if built.layout.transmit is not None:
        variables["Transmit"] = built.layout.transmit[None]
    if built.spec.patterns:
        variables["PatternNames"] = np.array(built.spec.pattern_names, object)
        variables["PatternFrequency"] = built.frequency_hz * np.array(built.spec.frequency_ratios)
    if (labels := built.layout.subarrays) is not None:  # as phased.PartitionedArray takes them
        variables["SubarraySelection"] = 1.0 * (np.arange(labels.max() + 1)[:, None] == labels)
    savemat(buffer := io.BytesIO(), variables)
    return buffer.getvalue()
