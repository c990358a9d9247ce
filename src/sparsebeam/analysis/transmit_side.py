"""The transmit side's own pattern, on which the limits in dBi and the axial ratios of two sides lie."""

from dataclasses import replace

import numpy as np

from sparsebeam.analysis.lobes import climb, magnitude, sampled
from sparsebeam.model.result import Result
from sparsebeam.model.two_way import path_results, side_path, verdict_along


def side_result(result: Result, place: int) -> Result:
    """Of one pattern along one side alone, with the findings that belong there. Its 0 dB is still the whole's."""
    if result.spec.transmit is None:
        return result
    path = side_path(result.spec, place)
    return replace(result, spec=path, layout=result.layout.sides[place], verdict=verdict_along(path, result.verdict))


def transmit_result(result: Result) -> Result | None:
    """Of one pattern, with 0 dB at that side's own beam or peak. None unless it has limits on its own levels."""
    paths = path_results(result)[1:]
    own = next((path for path in paths if any(limit.absolute for limit in path.spec.all_limits)), None)
    if own is None:
        return None
    spec, layout, top = own.spec, own.layout, own.spec.aim
    if spec.beam is None:
        directions, levels = sampled(spec, layout, spec.ceiling.patch)
        top = climb(spec, layout, directions[levels.argmax()])
    reference = float(np.nan_to_num(magnitude(spec, layout, top)))
    return replace(own, verdict=replace(own.verdict, reference=reference, minimized_db=None))
