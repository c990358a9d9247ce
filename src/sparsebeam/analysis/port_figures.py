"""The figures of merit of polarisation and of match."""

import numpy as np

from sparsebeam.analysis.gain_figures import side_prefixes
from sparsebeam.analysis.lobes import affordable_step, lobe_width, most_points
from sparsebeam.analysis.near_levels import focus_of, magnitude_at
from sparsebeam.analysis.proof.reflection import match_finding
from sparsebeam.field.pattern import field
from sparsebeam.field.spreading import spread_over
from sparsebeam.model.arrays.array_checks import MATCH_KEYS
from sparsebeam.model.arrays.layout import Layout
from sparsebeam.model.basics.numeric import Floats, to_db
from sparsebeam.model.elements.jones import CIRCULAR, axial_ratio_db_of
from sparsebeam.model.result import Verdict
from sparsebeam.model.spec import Spec
from sparsebeam.model.two_way import side_path

_SAMPLES_PER_LOBE, _MOST_SAMPLES = 12, 200_000
_NOTHING_DB = -140.0  # a level under this is rounding


def polarisation_figures(spec: Spec, layout: Layout, verdict: Verdict, towards: Floats) -> dict[str, float]:
    """Of one path, at the nominal beam and frequency. An axial ratio with a limit is the worst over band and scan."""
    if spec.polarisation is None:
        return {}
    if spec.is_focused:
        found = {
            "cross_polar_db": max(to_db(magnitude_at(spec, layout, focus_of(spec), component="axial")), _NOTHING_DB)
        }
    else:
        found = _far_cross_polar_db(spec, layout, verdict.reference, towards)
    if spec.polarisation in CIRCULAR and found["cross_polar_db"] < 0:
        found["axial_ratio_db"] = float(axial_ratio_db_of(found["cross_polar_db"]))
    limited = next((finding for finding in verdict.findings if finding.name == "beam"), None)
    return found if limited is None else found | {"axial_ratio_db": limited.level_db}


def _far_cross_polar_db(spec: Spec, layout: Layout, reference: float, towards: Floats) -> dict[str, float]:
    view, cross = spec.ceiling.patch, spec.radiators(layout).cross
    step = affordable_step(view, lobe_width(layout) / _SAMPLES_PER_LOBE, min(most_points(spec), _MOST_SAMPLES))
    directions = spread_over(view, step)[1]
    directions = np.r_[towards[None], directions[cross.element.covers(directions)]]
    sizes = abs(field(spec, layout, directions, radiators=cross))
    in_beam_db = max(to_db(sizes[0]) - to_db(field(spec, layout, towards[None])[0]), _NOTHING_DB)
    return {"cross_polar_db": in_beam_db, "peak_cross_polar_db": max(to_db(sizes.max() / reference), _NOTHING_DB)}


def match_figures(spec: Spec, layout: Layout, verdict: Verdict) -> dict[str, float]:
    """The worst over band and scan. Each of two sides has its own, under its name."""
    known, found = {one.name: one for one in verdict.findings if one.kind == "match"}, {}
    prefixes = side_prefixes(spec)
    for place, ((table, side), own) in enumerate(zip(spec.sides.items(), layout.sides, strict=True)):
        for key in MATCH_KEYS if side.network else ():
            finding = known.get(f"{table}.{key}") or match_finding(side_path(spec, place), own, key)
            found[prefixes[place] + key.removeprefix("max_")] = finding.level_db
    return found
