"""Several patterns as so many plain specifications and layouts, and the way back. A plain one passes as it is."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from sparsebeam.model.arrays.layout import Layout, delay_phasors
from sparsebeam.model.basics.errors import InputError, naming
from sparsebeam.model.demands.scaling import scaled_demands
from sparsebeam.model.filters import with_filters
from sparsebeam.model.key_paths import in_pattern
from sparsebeam.model.spec import Spec


def as_plain(spec: Spec) -> Spec:
    """What a search is given: a single pattern is a plain specification, and a table is spelt out."""
    return spec.by_pattern[0] if len(spec.all_patterns) == 1 else spec.spelt_out


def layouts_of(spec: Spec, layout: Layout) -> list[Layout]:
    """The layout with each pattern's weights, and its positions in that pattern's wavelengths."""
    filters = [None] * len(layout.weight_sets) if layout.filter_sets is None else list(layout.filter_sets)
    if not spec.all_patterns:
        return [layout if layout.other_weights is None else replace(layout, other_weights=None, filters=filters[0])]
    if len(sets := layout.weight_sets) != len(spec.all_patterns):
        raise InputError(
            f"the layout has weights for {len(sets):,} of {len(spec.all_patterns):,} patterns; "
            "give amplitude and phase_deg for the first, amplitude_2 and phase_deg_2 for the second, and so on"
        )
    delays = layout.delays_periods
    return [
        replace(
            layout,
            positions_wl=ratio * layout.positions_wl,
            weights=weights * delay_phasors(delays, ratio - 1),
            other_weights=None,
            delays_periods=None if delays is None else ratio * delays,
            filters=own,
        )
        for ratio, weights, own in zip(spec.frequency_ratios, sets, filters, strict=True)
    ]


def each_pattern(spec: Spec, layout: Layout) -> list[tuple[Spec, Layout]]:
    return list(zip(spec.by_pattern, layouts_of(spec, layout), strict=True))


def joined_layout(spec: Spec, layouts: Sequence[Layout]) -> Layout:
    """From one for each pattern, which list the same elements in the same order."""
    if not spec.all_patterns:
        return layouts[0]
    first = Layout.of_patterns(layouts)
    return replace(first, positions_wl=first.positions_wl / spec.frequency_ratios[0], delays_periods=None)


def given_layout(spec: Spec) -> Layout:
    """The given array with each pattern's given weights, and its given groups."""
    sides = []
    for name, side in spec.sides.items():
        each = [given for own in spec.by_pattern if (given := own.sides[name].given) is not None]
        assert side.given is not None
        sides.append(replace(Layout.of_patterns(each), positions_wl=side.given.positions_wl))
    return Layout.of_sides(*sides)


def with_given_turns(spec: Spec, layout: Layout) -> Layout:
    """A layout that does not say how its elements are turned has them as its sites do."""
    if layout.rotations_deg is not None or not any(side.has_turns for side in spec.sides.values()):
        return layout
    turns_deg = np.zeros(len(layout))
    for side, members in zip(spec.sides.values(), layout.side_members, strict=False):
        if side.tile and side.element_turns and layout.tile_turns_deg is not None:
            turns_deg[members] = layout.tile_turns_deg[members]
        if side.array.rotations_deg is not None and (not spec.modifies or len(members) == len(side.usable)):
            turns_deg[members] = side.array.rotations_deg[side.site_indices(layout.positions_wl[members])]
    return replace(layout, rotations_deg=turns_deg)


def with_tile_turns(spec: Spec, layout: Layout) -> Layout:
    """A layout that does not say how its tiles are turned has them as its elements show."""
    if layout.tiles is None or layout.tile_turns_deg is not None:
        return layout
    turns_deg = np.zeros(len(layout))
    for side, own, members in zip(spec.sides.values(), layout.sides, layout.side_members, strict=False):
        if side.tile is not None and own.tiles is not None:
            turns_deg[members] = np.append(side.tile.poses_in(own).turns_deg, 0)[own.tiles]
    return replace(layout, tile_turns_deg=turns_deg)


def with_filtered_weights(spec: Spec, layout: Layout) -> Layout:
    """With the weights that its filters give at each pattern's frequency, on each side that has both."""
    if layout.filters is None:
        return layout
    sets = layout.weight_sets.copy()
    for side, own, members in zip(spec.sides.values(), layout.sides, layout.side_members, strict=False):
        if own.filter_sets is not None and side.array.taps and len(sets) == len(side.frequency_ratios):
            sets[:, members] = with_filters(side, own, own.filter_sets).weight_sets
    return layout.with_sets(sets)


def with_demands(spec: Spec, specs: Sequence[Spec]) -> Spec:
    """With the beam and the regions of one plain specification for each pattern."""
    if not spec.all_patterns:
        return specs[0]
    if all(new is old for new, old in zip(specs, spec.by_pattern, strict=True)):
        return spec
    patterns = [
        replace(pattern, **scaled_demands(own, 1 / ratio))
        for pattern, own, ratio in zip(spec.all_patterns, specs, spec.frequency_ratios, strict=True)
    ]
    return replace(spec.spelt_out, patterns=patterns)


def for_each_pattern(spec: Spec, look: Callable[[Spec], object]) -> None:
    """Any mistake that is found names its pattern."""
    for place, own in enumerate(spec.by_pattern):
        with naming(spec.pattern_labels[place]), in_pattern(spec, place):
            look(own)
