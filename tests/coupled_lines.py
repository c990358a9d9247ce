"""Scattering matrices for the tests of the searches."""

import numpy as np

import sparsebeam as sb


def mutual(ports, strength=0.1, radiates="current"):
    """Of a line whose coupling falls with distance and lags with frequency, from 0.9 to 1.1 GHz."""
    gaps, ratios = abs(np.subtract.outer(range(ports), range(ports))), np.array([0.9, 1, 1.1])
    others = strength * np.exp(-1j * np.pi * ratios[:, None, None] * gaps) / np.maximum(gaps, 1)
    return sb.Coupling(np.where(gaps, others, 0.05), 1e9 * ratios, radiates)
