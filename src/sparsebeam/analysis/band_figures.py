"""The range over a band of the figures that are otherwise those of one frequency. It is sampled, not proved."""

import numpy as np

from sparsebeam.analysis.filter_figures import ratios_between
from sparsebeam.analysis.gain_figures import gains_in_state
from sparsebeam.analysis.lobes import climb, half_power_width_deg, magnitude, principal_axes, unit
from sparsebeam.analysis.spot import SIZE_NAMES, spot_of
from sparsebeam.field.state import State
from sparsebeam.model.arrays.layout import Layout
from sparsebeam.model.basics.numeric import Floats
from sparsebeam.model.result import Verdict
from sparsebeam.model.spec import Spec
from sparsebeam.model.two_way import as_one_way

WIDTH_NAMES = ("beamwidth_deg", "cross_beamwidth_deg")

_FREQUENCIES = 5
_FEWEST_FILTERED, _MOST_FILTERED = 41, 201
_MOST_PAIRS = 20_000_000  # of elements, over all those frequencies: the work of a directivity


def band_figures(spec: Spec, layout: Layout, verdict: Verdict, towards: Floats) -> dict[str, float]:
    """`lowest_` and `highest_` of each width and gain, for the unscanned beam, which looks `towards`."""
    low, high = spec.band_ratios
    if low == high:
        return {}
    ratios = np.unique([*np.linspace(low, high, _FREQUENCIES), np.clip(1, low, high)])
    widths = [_widths(*as_one_way(spec, layout), towards, State(None, ratio)) for ratio in ratios]
    if spec.has_filters:
        ratios = np.union1d(ratios, filtered_ratios(spec, layout, verdict))
    gains = [gains_in_state(spec, layout, towards, State(None, ratio)) for ratio in ratios]
    found = {
        f"{end}_{name}": float(pick([row[name] for row in rows]))
        for rows in (widths, gains)
        for name in rows[0]
        for end, pick in (("lowest", np.min), ("highest", np.max))
    }
    if spec.has_filters and not spec.is_focused:
        found |= {
            "low_edge_beamwidth_deg": widths[0][WIDTH_NAMES[0]],
            "high_edge_beamwidth_deg": widths[-1][WIDTH_NAMES[0]],
        }
    return found


def filtered_ratios(spec: Spec, layout: Layout, verdict: Verdict) -> Floats:
    """Frequencies that follow the gains of filters, which may dip anywhere in the band, and those of their findings."""
    count = max(len(ratios_between(side, *spec.band_ratios)) for side in spec.sides.values() if side.array.taps)
    most = max(min(_MOST_FILTERED, _MOST_PAIRS // len(layout) ** 2), _FREQUENCIES)
    worst = [State.of(spec, one).ratio for one in verdict.findings if one.kind in ("gain", "ripple")]
    return np.union1d(np.linspace(*spec.band_ratios, min(max(count, _FEWEST_FILTERED), most)), worst)


def _widths(spec: Spec, layout: Layout, towards: Floats, at: State) -> dict[str, float]:
    if spec.is_focused:
        return dict(zip(SIZE_NAMES, spot_of(spec, layout, at).sizes_wl, strict=True))
    return _widths_deg(spec, layout, towards, at)


def _widths_deg(spec: Spec, layout: Layout, towards: Floats, at: State) -> dict[str, float]:
    """A beam that phases steer drifts with the frequency, perhaps by more than its width."""
    along = towards * np.isin(range(3), spec.array.spread) / at.ratio
    drifted = unit(along + unit(towards - along * at.ratio) * np.sqrt(max(1 - along @ along, 0)))
    starts = np.stack([towards, drifted])
    start = starts[np.nan_to_num(magnitude(spec, layout, starts, at)).argmax()]
    top = climb(spec, layout, start, at)
    peak = float(magnitude(spec, layout, top, at))
    axes = zip(WIDTH_NAMES, principal_axes(spec, start), strict=False)
    return {name: half_power_width_deg(spec, layout, top, axis, peak, at) for name, axis in axes}
