"""The parts of stated regions that a verdict does not cover, and what samples show there. These are not proofs.

An off_axis region keeps to the view. On a line, a region that gives one coordinate keeps to the line's cut.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from sparsebeam.analysis.gain import beam_level
from sparsebeam.analysis.lobes import affordable_step, lobe_width, magnitude, most_points, telling_ratios
from sparsebeam.analysis.near_levels import magnitude_at, spread_points, to_own_distance
from sparsebeam.analysis.proof.isotropic_level import isotropic_level
from sparsebeam.field.spreading import spread_over
from sparsebeam.field.state import State
from sparsebeam.model.arrays.layout import Layout
from sparsebeam.model.basics.numeric import Flags, Floats, angles_deg, to_db
from sparsebeam.model.basics.space import as_directions
from sparsebeam.model.basics.thresholds import LEVEL_TOLERANCE_DB
from sparsebeam.model.demands.off_axis import uncut_patches
from sparsebeam.model.demands.patch import Limit, Patch, limits_of, resolve
from sparsebeam.model.demands.region import Mask
from sparsebeam.model.elements.element import Cosine, Isotropic, ShortDipole
from sparsebeam.model.elements.tabulated import tables_of_element
from sparsebeam.model.result import Verdict
from sparsebeam.model.spec import Spec

_ANGLES, _AZIMUTHS = 46, 25  # of the probes that find what a view cuts off
_SAMPLES_PER_LOBE, _MOST_SAMPLES = 8, 20_000
_EDGE = 1e-6
_DARK = 1e-12  # of an element's field


def left_out_notes(spec: Spec, layout: Layout, verdict: Verdict) -> Iterator[str]:
    """One for each region of which a part was not judged. It is of one pattern of one array."""
    named = {limit.name: limit for limit in spec.limits}
    others = (limit for limit in spec.all_limits if limit.patch.is_of_directions)  # no view cuts a box or a ring
    named |= {limit.name: limit for limit in others if limit.name not in (*named, "beam")}
    for limit in named.values():
        mask = limit.region
        assert isinstance(mask, Mask)
        if mask.pencil is None and mask.off_axis is not None:
            yield from _cut_by_view(spec, layout, verdict, limit, mask)
        elif mask.pencil is None and spec.array.shape == "line":
            yield from _beside_the_cut(spec, layout, verdict, limit, mask)
    if "sidelobes" in named:
        yield from _lobes_behind(spec, layout, verdict)


def _cut_by_view(spec: Spec, layout: Layout, verdict: Verdict, stated: Limit, mask: Mask) -> Iterator[str]:
    assert spec.beam is not None
    view, name = spec.ceiling.patch, stated.name
    patches = uncut_patches(spec.beam, mask, view)
    if (span_deg := _hidden_span_deg(spec, patches, mask.has_floor or mask.is_near)) is None:
        return
    angles = " to ".join(dict.fromkeys(f"{round(angle, 1):g}" for angle in span_deg))
    miss = _miss(spec, layout, verdict, _on_patches(spec, stated, mask, patches), view)
    yield (
        f"The view ({_view_text(spec)}) cuts {name} ({mask}): what lies outside it, {angles} degrees off axis"
        f"{' as the beam is scanned' * spec.scans}, was left out of the verdict. {miss and f'There it is {miss}. '}"
        "Give a wider [view] to judge all of it."
    )


def _beside_the_cut(spec: Spec, layout: Layout, verdict: Verdict, limit: Limit, mask: Mask) -> Iterator[str]:
    """Only an element that is higher beside the cut than in it can break a ceiling there."""
    if isinstance(spec.stated_shape, Isotropic | Cosine) or mask.has_floor:
        return
    whole = resolve(mask, None, limit.patch.horizon)
    if replace(whole, third=limit.patch.third) == limit.patch:
        return
    if miss := _miss(spec, layout, verdict, _on_patches(spec, limit, mask, [whole]), limit.patch):
        cut, remedy = ("v = 0", "v = [-1, 1]") if whole.kind == "u" else ("phi = 0", "phi = [0, 360]")
        yield (
            f"On a line, {limit.name} ({mask}) was judged in the cut {cut} alone. Beside it, it is {miss}. "
            f"Give it {remedy} to judge all of it."
        )


def _lobes_behind(spec: Spec, layout: Layout, verdict: Verdict) -> Iterator[str]:
    """A pencil beam's sidelobes are those in the view, but a line's default one omits what its element sends back."""
    assert spec.beam is not None
    if spec.view is not None or spec.scans or isinstance(spec.stated_shape, Isotropic | Cosine | ShortDipole):
        return
    widest = max((one for one in spec.limits if one.name == "sidelobes"), key=lambda one: one.patch.first[-1])
    assert isinstance(widest.region, Mask)
    patches = uncut_patches(spec.beam, replace(widest.region, phi=None), spec.ceiling.patch)
    if miss := _miss(spec, layout, verdict, _on_patches(spec, widest, widest.region, patches), spec.ceiling.patch):
        yield (
            f"The sidelobes were judged within the view ({_view_text(spec)}). Outside it, one is {miss}. "
            "Give a wider [view] to judge them all."
        )


def _on_patches(spec: Spec, judged: Limit, mask: Mask, patches: Sequence[Patch]) -> list[Limit]:
    """The limits of a mask on other patches, in the states of one that was judged."""
    patches = [replace(patch, third=judged.patch.third) for patch in patches]
    limits = (limit for patch in patches for limit in limits_of(judged.name, mask, patch, patch.first))
    scales = {one.is_of_sender for one in spec.all_limits if one.name == judged.name}  # two sides part these
    return [replace(limit, states=judged.states) for limit in limits if limit.is_of_sender in scales]


def _states_as_drawn(spec: Spec, limit: Limit) -> list[State]:
    """Those of the stated beam in which a limit holds, with its edges where they are stated."""
    ratios = {1.0} if limit.region.scales else telling_ratios(spec, *spec.states_of(limit).ratios)
    return [at for ratio in ratios if (at := State(None, ratio)).is_bound_by(spec, limit)]


def _view_text(spec: Spec) -> str:
    if spec.view_to_state is None:
        return f"by default, the beam's side of the {'line' if spec.ceiling.patch.dimensions < 2 else 'plane'}"
    return "by default, " * (spec.view is None) + str(spec.view_to_state)


def _hidden_span_deg(spec: Spec, patches: Sequence[Patch], counts_dark: bool) -> tuple[float, float] | None:
    """The least and the most angle off axis at which the view cuts something off, for any scanned beam.

    The elements see a point from other directions than the origin does, so none counts as dark.
    """
    beams = spec.states.spread

    def hidden(angles_deg: Floats) -> Flags:
        found = np.zeros(len(angles_deg), bool)
        for patch in patches:
            azimuths_deg = np.unique(np.linspace(*patch.second, _AZIMUTHS))
            directions = np.stack([patch.about(beam).directions(angles_deg[:, None], azimuths_deg) for beam in beams])
            outside = spec.ceiling.patch.distance(directions) > _EDGE
            if outside.any() and not counts_dark:  # no ceiling can be broken where nothing is radiated
                outside[outside] = ~_is_dark(spec, directions[outside])
            found |= outside.any((0, 2))
        return found

    angles = np.linspace(patches[0].first[0], patches[0].first[-1], _ANGLES)
    if not len(rows := np.flatnonzero(hidden(angles))):
        return None
    ends = []
    for inside, beside in ((rows[0], max(rows[0] - 1, 0)), (rows[-1], min(rows[-1] + 1, _ANGLES - 1))):
        cut_deg, seen_deg = angles[inside], angles[beside]
        while abs(cut_deg - seen_deg) > 0.01:
            finer = np.linspace(seen_deg, cut_deg, _ANGLES)
            first = max(int(hidden(finer).argmax()), 1)
            cut_deg, seen_deg = finer[first], finer[first - 1]
        ends.append(float(cut_deg))
    return ends[0], ends[1]


def _is_dark(spec: Spec, directions: Floats) -> Flags:
    """A table that ends at the horizon stands over a ground plane."""
    element, known = spec.element, spec.element.covers(directions)
    dark = ~known & any(table.is_upper_half for table in tables_of_element(element))
    shape = spec.stated_shape
    if known.any() and not shape.site_count:
        dark[known] = abs(shape.field(directions[known])) < _DARK
    return np.asarray(dark)


def _miss(spec: Spec, layout: Layout, verdict: Verdict, limits: Sequence[Limit], judged: Patch) -> str:
    """By how much and where the worst sample outside `judged` breaks a limit, for the stated beam; or nothing."""
    worst_db, text = LEVEL_TOLERANCE_DB, ""
    for limit in limits:
        first, places = _samples(spec, layout, limit.patch)
        directions = as_directions(places)[0] if limit.patch.is_near else places
        kept = (judged.distance(directions) > _EDGE) & (np.linalg.norm(directions, axis=1) < 1 + _EDGE)
        if not kept.any():
            continue
        first, places, directions = first[kept], places[kept], directions[kept]
        bounds_db = limit.level_db(first) + (verdict.minimized_db or 0.0) * (limit.sense == "minimize")
        for at in _states_as_drawn(spec, limit):
            levels_db = to_db(_sizes(spec, layout, limit, places, at)) - to_db(_zero(spec, layout, verdict, limit, at))
            misses_db = np.nan_to_num((levels_db - bounds_db) * (-1 if limit.sense == "min" else 1))
            if misses_db.max() > worst_db:
                worst_db, (theta, phi) = float(misses_db.max()), angles_deg(directions[misses_db.argmax()])
                side = {"min": "below its floor", "max": "above its limit"}.get(limit.sense, "above the level reached")
                where = f"theta {theta:.1f}, phi {phi.round(1) % 360 * (0 < theta.round(1) < 180):.1f}"
                text = f"{min(worst_db, 200):.2f} dB {side} at {where}"
    return text


def _samples(spec: Spec, layout: Layout, patch: Patch) -> tuple[Floats, Floats]:
    """The first coordinate of each, and its direction or its point."""
    if patch.is_near:
        return spread_points(spec, layout, patch)
    step = lobe_width(layout) / (_SAMPLES_PER_LOBE * spec.band_ratios[1])
    return spread_over(patch, affordable_step(patch, step, min(_MOST_SAMPLES, most_points(spec))))


def _sizes(spec: Spec, layout: Layout, limit: Limit, places: Floats, at: State) -> Floats:
    if not limit.patch.is_near:
        return magnitude(spec, layout, places, at, limit.component)
    sizes = magnitude_at(spec, layout, places, at, limit.component)
    return sizes * to_own_distance(spec, places, at) if limit.absolute else sizes


def _zero(spec: Spec, layout: Layout, verdict: Verdict, limit: Limit, at: State) -> float:
    """The |F| that is 0 on a limit's scale."""
    if limit.component == "axial":
        return 1.0
    if limit.absolute:
        return float(isotropic_level(spec, layout).at(spec.aim[None], np.array([at.ratio]), at.to_beam(spec).focus)[0])
    return verdict.reference if spec.beam is None else beam_level(spec, layout, at)
