"""What the filters do to each element's signal, in the band and outside it. It is sampled, not proved."""

import numpy as np

from sparsebeam.model.arrays.layout import Layout
from sparsebeam.model.basics.numeric import Floats, to_db
from sparsebeam.model.filters import responses, tap_periods
from sparsebeam.model.result import Verdict
from sparsebeam.model.spec import Spec
from sparsebeam.model.statement import Statement

_PER_RIPPLE = 16  # samples in each 1 / taps of the sample rate, which miss a peak by under 0.05 dB


def ratios_between(side: Statement, low: float, high: float) -> Floats:
    """Frequency ratios that follow the response of a side's filters."""
    ripples = (high - low) * tap_periods(side) * (side.array.taps or 1)
    return np.linspace(low, high, int(_PER_RIPPLE * ripples) + 2)


def nyquist_zone(side: Statement) -> tuple[float, float]:
    """The frequency ratios of the half of the sample rate that holds the band. All others mirror it."""
    half = 0.5 / tap_periods(side)
    low = np.mean(side.band_ratios) // half * half
    return float(low), float(low + half)


def filter_gains(side: Statement, layout: Layout, low: float, high: float) -> Floats:
    """(frequencies, N): |w| between two frequency ratios."""
    assert layout.filters is not None
    return abs(responses(side, layout.filters, ratios_between(side, low, high)))


def typical_amplitudes(side: Statement, layout: Layout) -> Floats:
    """Of one side. That of a filter is its rms over the band, since at one frequency it may have a zero."""
    if not side.array.taps:
        return layout.amplitudes
    return np.asarray(np.sqrt((filter_gains(side, layout, *side.band_ratios) ** 2).mean(0)))


def filter_figures(spec: Spec, layout: Layout, verdict: Verdict) -> dict[str, float]:
    """Each is the highest of the sides that have filters."""
    inside, outside = [], []
    for side, own in zip(spec.sides.values(), layout.sides, strict=True):
        if side.array.taps:
            (low, high), (start, end) = side.band_ratios, nyquist_zone(side)
            inside.append(filter_gains(side, own, low, high).max())
            outside += [filter_gains(side, own, a, b).max() for a, b in ((start, low), (high, end)) if b - a > 1e-9]
    return {
        "distortion_db": max((one.level_db for one in verdict.findings if one.kind == "ripple"), default=np.nan),
        "filter_gain_db": to_db(max(inside, default=np.nan)),
        "out_of_band_gain_db": to_db(max(outside, default=np.nan)),
    }
