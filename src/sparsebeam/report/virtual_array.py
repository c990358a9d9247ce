"""The plot of a virtual array: the sum of each transmit and each receive position."""

import numpy as np

from sparsebeam.model.arrays.layout import element_labels
from sparsebeam.model.basics.numeric import Indices
from sparsebeam.model.basics.thresholds import LENGTH_TOLERANCE_WL
from sparsebeam.model.result import Result
from sparsebeam.model.two_way import as_one_way, channel_places
from sparsebeam.report import words
from sparsebeam.report.board import Unit
from sparsebeam.report.chart import OTHERS, RED, Chart, Series, padded

_MOST_NAMED = 5000  # channels whose pair is given in the read-out


def virtual_chart(result: Result, unit: Unit) -> Chart:
    """On a line, a stem's height is the number of channels at its place."""
    spec, virtual = as_one_way(result.spec, result.layout)
    places, positions = channel_places(virtual.positions_wl), unit.per_wavelength * virtual.positions_wl
    first, sharing = np.unique(places, return_index=True)[1], np.bincount(places)
    axes = np.flatnonzero(np.ptp(virtual.positions_wl, axis=0) > LENGTH_TOLERANCE_WL).tolist() or [spec.array.spread[0]]
    is_line, shared = len(axes) == 1, sharing > 1
    x, y = positions[first, axes[0]], sharing.astype(float) if is_line else positions[first, axes[1]]
    labels = _pairs(result, places) if len(virtual) <= _MOST_NAMED else []
    series = [Series("Channels", "stems" if is_line else "dots", OTHERS[0], x, y, labels=labels)]
    return Chart(
        title="Virtual array",
        x_label=unit.label("xyz"[axes[0]]),
        y_label="Channels" if is_line else unit.label("xyz"[axes[1]]),
        x_range=padded(x, unit.per_wavelength),
        y_range=(0.0, 1.2 * y.max()) if is_line else padded(y, unit.per_wavelength),
        series=series + [Series("Coinciding", "rings", RED, x[shared], y[shared])] * bool(shared.any()),
        caption=f"{words.counted(len(virtual), 'channel')} at {words.counted(len(first), 'place')}.",
        to_scale=not is_line,
        whole_y=is_line,
    )


def _pairs(result: Result, places: Indices) -> list[str]:
    """For each place, the elements whose channels lie there."""
    named: list[list[str]] = [[] for _ in range(places.max() + 1)]
    labels = np.array(element_labels(result.layout))
    transmitters, receivers = (labels[members] for members in result.layout.side_members)
    pairs = (f"{one}+{other}" for one in transmitters for other in receivers)
    for place, pair in zip(places.tolist(), pairs, strict=True):
        named[place].append(pair)
    return [", ".join(words.shortened(list(dict.fromkeys(there)), 5)) for there in named]
