"""What the mouse does to a layout: move an element, or switch one off. A site or a tile goes as a whole."""

from dataclasses import replace

import numpy as np

from sparsebeam.app.pickled import Design, opened
from sparsebeam.app.problem import Problem
from sparsebeam.app.states.look import Look
from sparsebeam.app.states.picture import shown_place
from sparsebeam.model.arrays.columns import NO_TILE
from sparsebeam.model.arrays.layout import Layout
from sparsebeam.model.basics.errors import InputError, whole
from sparsebeam.model.basics.numeric import Flags
from sparsebeam.model.result import Result
from sparsebeam.model.spec import Spec
from sparsebeam.workflow.design import check
from sparsebeam.workflow.screening.bounds import with_lower_bound

_AFTER_A_HAND_EDIT = "Undo takes this edit back, and Search again goes on from it."
_OF_ROWS = ("transmit", "subarrays", "delays_periods", "rotations_deg", "tiles", "tile_turns_deg")


def by_hand(element: int, by_wl: tuple[float, ...] | None, problem: Problem, earlier: Design, look: Look) -> Result:
    """With an element moved, in the wavelengths of the pattern on screen; or else switched off."""
    spec, layout = problem.spec, opened(earlier).layout
    element = whole("the element", element, 0, len(layout) - 1)
    if by_wl is None:
        layout = switched_off(spec, layout, element)
    else:
        ratio = spec.frequency_ratios[shown_place(spec, look.pattern)]
        layout = moved(layout, element, tuple(step / ratio for step in by_wl))
    result = with_lower_bound(check(spec, layout), thorough=True)
    # The usual advice is for a search that has failed, and would blame the specification.
    return result if result.complies else replace(result, notes=(_AFTER_A_HAND_EDIT,))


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
    side = spec.sides["transmit" if layout.transmit is not None and layout.transmit[element] else "array"]
    filters = None if layout.filters is None else layout.filters * kept[:, None]
    if side.keeps_given:
        sets[:, ~kept], kept = 0, np.ones_like(kept)
    parts = {key: getattr(layout, key) for key in _OF_ROWS}
    taken = {key: part[kept] for key, part in parts.items() if part is not None}
    taken |= {} if filters is None else {"filters": filters[..., kept, :]}
    return Layout(layout.positions_wl[kept], sets[0, kept], other_weights=sets[1:, kept], **taken)


def _joined_to(layout: Layout, row: int) -> Flags:
    if layout.tiles is not None and layout.tiles[row] != NO_TILE:
        return np.asarray(layout.tiles == layout.tiles[row])
    return np.asarray(layout.site_of_rows == layout.site_of_rows[row])
