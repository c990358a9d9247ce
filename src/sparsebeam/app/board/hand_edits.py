"""What a hand does to a layout: move an element, turn a tile, or switch one off. A site or a tile goes as a whole."""

from collections.abc import Callable
from dataclasses import replace
from typing import TypeAlias

import numpy as np

from sparsebeam.app.board.sites import places_of
from sparsebeam.app.pickled import Design, opened
from sparsebeam.app.problem import Problem
from sparsebeam.app.states.shown import shown_place
from sparsebeam.model.arrays.columns import NO_TILE
from sparsebeam.model.arrays.layout import Layout
from sparsebeam.model.arrays.point_sets import nearest
from sparsebeam.model.arrays.tile import Poses
from sparsebeam.model.arrays.turns import apart_deg
from sparsebeam.model.basics.errors import InputError, whole
from sparsebeam.model.basics.numeric import Flags, Floats
from sparsebeam.model.basics.thresholds import LENGTH_TOLERANCE_WL
from sparsebeam.model.result import Result
from sparsebeam.model.spec import Spec
from sparsebeam.model.statement import Statement
from sparsebeam.workflow.design import check
from sparsebeam.workflow.screening.bounds import with_lower_bound

Edit: TypeAlias = Callable[[Spec, Layout, int], Layout]  # of the element in this row

_AFTER_A_HAND_EDIT = "Undo takes this edit back, and Search again goes on from it."
_OF_ROWS = ("transmit", "subarrays", "delays_periods", "rotations_deg", "tiles", "tile_turns_deg")


def by_hand(edit: Edit, element: int, problem: Problem, earlier: Design) -> Result:
    spec, layout = problem.spec, opened(earlier).layout
    layout = edit(spec, layout, whole("the element", element, 0, len(layout) - 1))
    result = with_lower_bound(check(spec, layout), thorough=True)
    # The usual advice is for a search that has failed, and would blame the specification.
    return result if result.complies else replace(result, notes=(_AFTER_A_HAND_EDIT,))


def dragged(by_wl: tuple[float, ...], pattern: int | None, spec: Spec, layout: Layout, element: int) -> Layout:
    """To the nearest free site or multiple of the snap. The plots of a `pattern` are in its own wavelengths."""
    ratio = 1.0 if pattern is None else spec.frequency_ratios[shown_place(spec, pattern)]
    side, own, row = _side_of(spec, layout, element)
    if (free_wl := free_places_wl(side, own)) is None:
        return _snapped(spec, moved(layout, element, tuple(np.divide(by_wl, ratio))), element)
    hops_wl = np.r_[free_wl - _centres_wl(side, own)[row], np.zeros((1, 3))]
    return moved(layout, element, tuple(hops_wl[nearest(np.divide([by_wl], ratio), hops_wl)[1][0]]))


def free_places_wl(side: Statement, own: Layout) -> Floats | None:
    """The empty sites of one side. None where there are none to choose from, so that a drag may end anywhere."""
    if side.modifies or (places_wl := places_of(side.array)) is None:
        return None
    is_free = nearest(places_wl, _centres_wl(side, own))[0] > LENGTH_TOLERANCE_WL
    if side.array.sites is not None:
        is_free &= side.usable
    return places_wl[is_free] if is_free.any() else None


def turned(steps: int, spec: Spec, layout: Layout, element: int) -> Layout:
    """Its tile, about the centre, by so many of the allowed turns anticlockwise. The weights stay as they are fed."""
    side, own, row = _side_of(spec, layout, element)
    if side.tile is None or own.tiles is None or own.tiles[row] == NO_TILE:
        raise InputError("only a tile can be turned; the search turns elements that have array.rotations")
    if len(allowed_deg := np.unique(side.tile.turns_along(side.array.spread) % 360)) < 2:
        raise InputError("this tile has only one turn; list others in tile.rotations")
    centre_wl, was_deg = (one[own.tiles[row]] for one in side.tile.poses_in(own))
    turn_deg = allowed_deg[(apart_deg(allowed_deg, was_deg).argmin() + steps) % len(allowed_deg)]
    members, positions_wl = _joined_to(layout, element), layout.positions_wl.copy()
    pose = Poses(centre_wl[None], np.array([turn_deg - was_deg]))
    positions_wl[members] = pose.placed(positions_wl[members] - centre_wl)[0]
    turns_deg = np.where(members, turn_deg, _tile_turns_deg(spec, layout))
    layout = replace(layout, positions_wl=positions_wl, tile_turns_deg=turns_deg)
    if side.element_turns is not None and layout.rotations_deg is not None:
        layout = replace(layout, rotations_deg=(layout.rotations_deg + members * (turn_deg - was_deg)) % 360)
    return _snapped(spec, layout, element)


def moved(layout: Layout, element: int, by_wl: tuple[float, ...]) -> Layout:
    """Its weights and filters stay as they are fed, and its turn as it is."""
    positions_wl = layout.positions_wl.copy()
    positions_wl[_joined_to(layout, element)] += by_wl
    return replace(layout, positions_wl=positions_wl)


def switched_off(spec: Spec, layout: Layout, element: int) -> Layout:
    """An element of an array that must stay whole is left at amplitude 0, with taps of 0. Any other goes."""
    if _joined_to(layout, element).all():
        raise InputError(f"this is the only {'tile' if layout.tile_count else 'element'}; leave it on")
    sets, kept = layout.weight_sets.copy(), ~_joined_to(layout, element)
    filters = None if layout.filters is None else layout.filters * kept[:, None]
    if _side_of(spec, layout, element)[0].keeps_given:
        sets[:, ~kept], kept = 0, np.ones_like(kept)
    parts = {key: getattr(layout, key) for key in _OF_ROWS}
    taken = {key: part[kept] for key, part in parts.items() if part is not None}
    taken |= {} if filters is None else {"filters": filters[..., kept, :]}
    return Layout(layout.positions_wl[kept], sets[0, kept], other_weights=sets[1:, kept], **taken)


def _side_of(spec: Spec, layout: Layout, element: int) -> tuple[Statement, Layout, int]:
    """That side, its own layout, and the element's row in it."""
    place = int(layout.transmit is not None and not layout.transmit[element])
    row = int(np.searchsorted(layout.side_members[place], element))
    return list(spec.sides.values())[place], layout.sides[place], row


def _centres_wl(side: Statement, own: Layout) -> Floats:
    """For each row of one side, that of its tile, or else its own position."""
    if side.tile is None or own.tiles is None or not own.tile_count:
        return own.positions_wl
    return np.where(own.tiles[:, None] == NO_TILE, own.positions_wl, side.tile.poses_in(own).centres_wl[own.tiles])


def _tile_turns_deg(spec: Spec, layout: Layout) -> Floats:
    """For each row, also where the layout does not state them."""
    turns_deg = np.zeros(len(layout))
    for side, own, rows in zip(spec.sides.values(), layout.sides, layout.side_members, strict=True):
        if side.tile is not None and own.tile_count:
            turns_deg[rows] = side.tile.poses_in(own).turns_deg[own.tiles]
    return turns_deg


def _snapped(spec: Spec, layout: Layout, element: int) -> Layout:
    side, own, row = _side_of(spec, layout, element)
    if side.array.snap is None:
        return layout
    held_wl = own.positions_wl[[row]]
    if side.tile is not None and not side.tile.keeps_to(side.array.snap):
        held_wl = _centres_wl(side, own)[[row]]
    return moved(layout, element, tuple((side.array.snapped(held_wl) - held_wl)[0]))


def _joined_to(layout: Layout, row: int) -> Flags:
    if layout.tiles is not None and layout.tiles[row] != NO_TILE:
        return np.asarray(layout.tiles == layout.tiles[row])
    return np.asarray(layout.site_of_rows == layout.site_of_rows[row])
