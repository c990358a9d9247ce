"""The outline of a set of pixels, by marching squares."""

from collections.abc import Callable

import numpy as np

from sparsebeam.model.basics.numeric import Flags, Floats

_HALVINGS = 5


def outline(x: Floats, y: Floats, inside: Flags, test: Callable[[Floats], Flags] | None = None) -> Floats:
    """(2, K): strokes, each followed by NaN, between the pixels (len(y), len(x)) that are `inside` and the others.

    With a `test` of whether places (M, 2) are inside, they follow the true border between the pixels.
    """
    places = np.stack(np.meshgrid(x, y), -1)
    corners = [np.s_[:-1, :-1], np.s_[:-1, 1:], np.s_[1:, 1:], np.s_[1:, :-1]]
    starts, flags = np.stack([places[one] for one in corners], 2), np.stack([inside[one] for one in corners], 2)
    # Each cell has two such sides or four, so they pair up in order.
    crossed = flags != np.roll(flags, -1, 2)
    start, end, is_in = starts[crossed], np.roll(starts, -1, 2)[crossed], flags[crossed]
    for _ in range(_HALVINGS if len(start) else 0):
        if test is not None:
            middle = (start + end) / 2
            is_same = (test(middle) == is_in)[:, None]
            start, end = np.where(is_same, middle, start), np.where(is_same, end, middle)
    strokes = ((start + end) / 2).reshape(-1, 2, 2)
    return np.concatenate([strokes, np.full((len(strokes), 1, 2), np.nan)], 1).reshape(-1, 2).T
