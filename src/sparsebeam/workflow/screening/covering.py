"""Sites that groups of one shape cannot cover."""

import numpy as np

from sparsebeam.methods.covers.cover import Cover
from sparsebeam.methods.covers.whole import first_cover
from sparsebeam.model.arrays.group_shape import GroupShape
from sparsebeam.model.statement import Statement
from sparsebeam.workflow.screening.impossible import ImpossibleError


def lack_of_cover(spec: Statement) -> ImpossibleError | None:
    for (name, side), count in zip(spec.sides.items(), spec.side_counts, strict=True):
        shape = side.array.group_shape
        if shape and side.array.given_subarrays is None and (cause := _lack_on(name, side, shape, count)):
            return ImpossibleError(f"{name}.subarray_shape = {shape.name} {cause}", key=(name, "subarray_shape"))
    return None


def _lack_on(name: str, side: Statement, shape: GroupShape, elements: int | None) -> str | None:
    """`elements` is None where the search finds their count."""
    ways, laid, most = first_cover(side, None if elements is None else elements // shape.size)
    if not len(laid):
        return "fits nowhere on these sites; give a smaller shape"
    cover, stated = Cover(ways, laid), side.array.subarrays
    if len(cover.lacking) or (isinstance(stated, int) and len(np.unique(cover.way_at[ways.needed])) > stated):
        return f"was not found to cover {name}.fixed; fix fewer sites, or allow more groups"
    if elements is None or (elements % shape.size == 0 and elements <= len(laid) * shape.size):
        return None
    verb = "cannot cover" if elements > most * shape.size else "was not found to cover"
    sites = f"{elements:,} of these sites" if elements < len(ways.cells) else f"these {elements:,} sites"
    other = 'goal = "fewest-elements"' if side.goal == "fewest-subarrays" else f"{name}.subarrays = {len(laid)}"
    remedy = f"change the shape or the aperture, or leave sites empty with {other}"
    return f"{verb} {sites} with groups of {shape.size}; {remedy}"
