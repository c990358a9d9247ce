"""The figures of merit of polarisation and of match."""

import numpy as np

from sparsebeam.analysis.lobes import affordable_step, lobe_width, most_points
from sparsebeam.analysis.proof.reflection import match_finding
from sparsebeam.field.covering import spread_over
from sparsebeam.field.pattern import field
from sparsebeam.model.arrays.array_checks import MATCH_KEYS
from sparsebeam.model.arrays.layout import SIDE_NAMES, Layout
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
    view, cross = spec.ceiling.patch, spec.radiators(layout).cross
    step = affordable_step(view, lobe_width(layout) / _SAMPLES_PER_LOBE, min(most_points(spec), _MOST_SAMPLES))
    directions = spread_over(view, step)[1]
    directions = np.r_[towards[None], directions[cross.element.covers(directions)]]
    sizes = abs(field(spec, layout, directions, radiators=cross))
    in_beam_db = max(to_db(sizes[0]) - to_db(field(spec, layout, towards[None])[0]), _NOTHING_DB)
    found = {
        "cross_polar_db": in_beam_db,
        "peak_cross_polar_db": max(to_db(sizes.max() / verdict.reference), _NOTHING_DB),
    }
    if spec.polarisation in CIRCULAR and in_beam_db < 0:
        found["axial_ratio_db"] = float(axial_ratio_db_of(in_beam_db))
    limited = next((finding for finding in verdict.findings if finding.name == "beam"), None)
    return found if limited is None else found | {"axial_ratio_db": limited.level_db}


def match_figures(spec: Spec, layout: Layout, verdict: Verdict) -> dict[str, float]:
    """The worst over band and scan. Each of two sides has its own, under its name."""
    known, found = {one.name: one for one in verdict.findings if one.kind == "match"}, {}
    prefixes = [""] if spec.transmit is None else [f"{name}_" for name in SIDE_NAMES]
    for place, ((table, side), own) in enumerate(zip(spec.sides.items(), layout.sides, strict=True)):
        for key in MATCH_KEYS if side.network else ():
            finding = known.get(f"{table}.{key}") or match_finding(side_path(spec, place), own, key)
            found[prefixes[place] + key.removeprefix("max_")] = finding.level_db
    return found
