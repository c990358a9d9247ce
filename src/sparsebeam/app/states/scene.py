"""What the page needs to carry a place on a plot back to the keys that the user wrote."""

from typing import Any

from sparsebeam.app.states.shown import Shown
from sparsebeam.model.demands.travelled import FARTHEST_OFFSET
from sparsebeam.model.narrowed import Narrowing


def scene_of(shown: Shown) -> dict[str, Any]:
    """The `Scene` of the page's types."""
    spec, stated = shown.own.spec, shown.result.spec
    entry_beam = Narrowing(target=spec.scanned_to).beam
    banded = (one for one in spec.all_limits if one.region.band_hz)
    return {
        "lineAxis": spec.aperture.line_axis,
        "scans": spec.scans or entry_beam is not None,
        "entryBeam": None if entry_beam is None else entry_beam.tolist(),
        "horizon": 1 + spec.scan_sine if entry_beam is None else FARTHEST_OFFSET,
        "isDelayed": spec.states.delayed,
        "isOneFrequency": shown.narrowing.frequency_hz is not None,
        "isOneComponent": shown.narrowing.component is not None,
        "hasTwoSides": spec.transmit is not None,
        "bands": {one.name: spec.states_of(one).ratios for one in banded},
        "minimizedDb": shown.own.verdict.minimized_db,
        "focus": spec.states.focus,
        "focusAim": spec.aim.tolist() if spec.is_focused else None,
        "scannedAxes": [
            bool(stated.scan and (stated.scan.targets or axis in stated.scan.places)) and spec.is_focused
            for axis in "xyz"
        ],
        "frequencyRatio": stated.frequency_ratios[shown.place],
    }
