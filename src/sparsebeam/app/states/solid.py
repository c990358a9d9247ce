"""The pattern of one state all round the array, as a mesh for the page to turn.

The mesh lies in rings about a pole. That is the beam, round which the rings are as close as its width needs; or the
axis of a line, whose lobes are cones about it. Where the lobes are finer than the mesh, each corner moves to the
highest direction about it, so that none is missed and every level is still that of its own direction.
"""

from typing import Any

import numpy as np

from sparsebeam.analysis.lobes import lobe_width, main_direction, most_points
from sparsebeam.app.engine import Line
from sparsebeam.app.pickled import Design, opened
from sparsebeam.app.states.look import Look
from sparsebeam.app.states.shown import Shown
from sparsebeam.app.states.steppers import state_name, steppers_of
from sparsebeam.field.state import State
from sparsebeam.model.basics.numeric import Floats, direction, direction_from_uv, turned
from sparsebeam.model.demands.images import blind_axes
from sparsebeam.model.result import Result
from sparsebeam.model.two_way import virtual_result
from sparsebeam.report.chart import Scale
from sparsebeam.report.html import packed
from sparsebeam.report.maps import most_nominal
from sparsebeam.report.mask import components_of, level_range_db
from sparsebeam.report.near_mask import state_caption
from sparsebeam.report.scale import axis_label, pattern_db, zero_db

_RINGS, _SPOKES = 120, 144  # about a beam
_RINGS_OF_LINE, _SPOKES_OF_LINE = 720, 48
_CLOSE_RINGS, _RINGS_PER_LOBE = 36, 6
_SAMPLES_PER_LOBE = 3
_MOST_SAMPLES = 400_000  # which take about a second
_NO_LEVEL_DB = -300.0


def solid_of(design: Design, look: Look, _: Line | None = None) -> dict[str, Any]:
    """`directions` are the x, y and z of each corner in turn, and the corners go round each ring in turn."""
    shown = Shown.of(opened(design), look)
    result = virtual_result(shown.unjudged)
    spec, at = result.spec, most_nominal(result.spec)
    samples, is_coarse = _samples(result, at)
    levels_db = np.nan_to_num(pattern_db(result, samples, at, component=components_of(spec)[0]), nan=_NO_LEVEL_DB)
    highest = levels_db.argmax(-1)[..., None]
    top_db = max(float(levels_db.max()), zero_db(result, at))
    steppers = steppers_of(shown, None)
    is_named = all(one.is_narrowed for one in steppers if one.key != "component")
    caption = state_caption(spec, at) * (not is_named) + " It is the two-way pattern." * (len(spec.through) > 1)
    caption += " It is the far field." * spec.is_focused + " It is co-polar." * (len(components_of(spec)) > 1)
    caption += " The lobes are finer than the mesh, which follows their tops." * (samples.shape[2] > 1)
    caption += " Far from the beam a narrow one may not show." * is_coarse
    return {
        "name": state_name(steppers),
        "spokes": samples.shape[1],
        "directions": packed(np.take_along_axis(samples, highest[..., None], 2).ravel()),
        "levels": packed(np.take_along_axis(levels_db, highest, 2).ravel()),
        "scale": packed(Scale(axis_label(result), level_range_db(result, 0)[0], top_db)),
        "caption": caption.strip(),
    }


def _samples(result: Result, at: State) -> tuple[Floats, bool]:
    """The directions (rings, spokes, samples, 3) about each corner, and whether they may miss a lobe."""
    lobe_deg = float(np.degrees(lobe_width(result.layout) / at.ratio))
    is_line = len(blind := blind_axes(result.layout.positions_wl)) == 2
    if is_line:
        pole, spokes = np.cross(*blind), _SPOKES_OF_LINE
        rings_deg = np.linspace(0, 180, int(np.clip(180 / lobe_deg * _RINGS_PER_LOBE, _RINGS, _RINGS_OF_LINE)) + 1)
        nearest = abs(
            rings_deg - (beam_deg := np.degrees(np.arccos(np.clip(_peak(result, at) @ pole, -1, 1))))
        ).argmin()
        rings_deg[nearest] = beam_deg
    else:
        pole, spokes, even_deg = _peak(result, at), _SPOKES, np.linspace(0, 180, _RINGS + 1)
        close_deg = min(lobe_deg / _RINGS_PER_LOBE, even_deg[1]) * np.arange(_CLOSE_RINGS)
        rings_deg = np.r_[close_deg, even_deg[even_deg > close_deg[-1] + close_deg[1] / 2]]
    gaps_deg = np.gradient(rings_deg)
    needed = np.array([gaps_deg.max(), 360 / spokes * (not is_line)]) * _SAMPLES_PER_LOBE / lobe_deg
    afforded = min(_MOST_SAMPLES, most_points(result.spec) / 4) / len(rings_deg) / spokes
    counts = np.maximum(np.minimum(needed, afforded if is_line else afforded**0.5), 1).astype(int) | 1
    along, across = (np.linspace(-0.5, 0.5, 2 * count + 1)[1::2] for count in counts)
    thetas_deg = (rings_deg[:, None] + gaps_deg[:, None] * along).clip(0, 180)
    phis_deg = (np.arange(spokes)[:, None] + across) * 360 / spokes
    about_pole = direction(thetas_deg[:, None, :, None], phis_deg[None, :, None, :])
    return turned(about_pole.reshape(len(rings_deg), spokes, -1, 3), pole), bool((needed > 2 * counts).any())


def _peak(result: Result, at: State) -> Floats:
    """Where the beam of a state points. Under phase shifters, that of a flat array drifts along the band."""
    spec = result.spec
    towards = main_direction(spec, result.layout) if at.beam is None else at.beam
    if spec.states.delayed or at.ratio == 1 or 2 in spec.array.spread:
        return towards
    sines = towards[:2] / max(at.ratio, float(np.hypot(*towards[:2])))
    return direction_from_uv(*sines) * [1, 1, np.copysign(1, towards[2])]
