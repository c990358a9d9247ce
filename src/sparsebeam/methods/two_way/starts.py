"""Random starts for two sides: how they share the count and the aperture that the mask needs."""

from dataclasses import replace

import numpy as np

from sparsebeam.formulation.choices import chosen
from sparsebeam.formulation.excitation import Excitation
from sparsebeam.formulation.unknowns.arrangement import Arrangement, Frame
from sparsebeam.methods.local.starts import StartSizes, on_board, scattered
from sparsebeam.methods.two_way.places import Places
from sparsebeam.model.layout import nearest
from sparsebeam.model.numeric import Floats, box_middle
from sparsebeam.model.spec import Spec
from sparsebeam.model.virtual_aperture import extent_wl

_SURPLUS = 2.0  # of a first start's pairs, over the elements that one array would need
_SPLITS = (0.35, 0.65)  # the transmit side's share of a count
_NESTED_CHANCE = 0.4  # that one side is dense, and fills the gaps of the other
_STRETCHES = (0.9, 1.9)  # times the size that the mask suggests, drawn evenly in the logarithm
_FIRST_STRETCH = 1.3
_NUDGE_RAD = 0.3  # the deviation of free phases; real tapers are a saddle of the cost


def fresh_sides(
    spec: Spec, places: Places, suggested: StartSizes, frame: Frame, count: int | None, rng: np.random.Generator
) -> Arrangement:
    """About `count` elements in all, unless the sides have their own. Without one, a generous start."""
    counts = _counts(spec, suggested, count, rng)
    stretch = _FIRST_STRETCH if count is None else float(np.exp(rng.uniform(*np.log(_STRETCHES))))
    sizes = _sizes(spec, stretch * np.array(suggested.sizes_wl), counts, rng)
    parts = [_side(spec, places, side, frame, counts[side], sizes[side], rng) for side in range(2)]
    positions, free = (np.concatenate(both) for both in zip(*parts, strict=True))
    size, transmit = len(positions), np.arange(len(positions)) < len(parts[0][0])
    phases = free[:, -1] * rng.normal(0, _NUDGE_RAD, size)
    return Arrangement(frame, positions, np.ones(size), phases, free, np.zeros(size, bool), transmit=transmit)


def _counts(spec: Spec, suggested: StartSizes, count: int | None, rng: np.random.Generator) -> list[int]:
    first, second = spec.side_counts
    pairs = _SURPLUS * suggested.count * rng.uniform(1, 2)
    if first is None and second is None:
        total = count or 2 * np.sqrt(pairs)
        first = max(round(total * rng.uniform(*_SPLITS)), 1)
        return [first, max(round(total - first), 1)]
    held = first or second or 1
    other = max(count - held if count else round(pairs / held), 1)
    return [first or other, second or other]


def _sizes(spec: Spec, sizes_wl: Floats, counts: list[int], rng: np.random.Generator) -> Floats:
    """(2, 3). What one side has no room for, or cannot change, the other makes up."""
    sides = list(spec.sides.values())
    most = np.array([extent_wl(side.array) for side in sides])
    least = most * [
        [side.given is not None and count == len(side.given)] for side, count in zip(sides, counts, strict=True)
    ]
    shares = np.full(2, 0.5)
    if rng.random() < _NESTED_CHANCE:
        dense = int(rng.integers(2))
        shares[dense] = min(counts[1 - dense] ** (-1 / len(spec.aperture.spread)), 0.5)
        shares[1 - dense] = 1 - shares[dense]
    sizes = np.clip(np.outer(shares, sizes_wl), least, most)
    return np.clip(sizes_wl - sizes[::-1], least, most)


def _side(
    spec: Spec, places: Places, side: int, frame: Frame, count: int, sizes_wl: Floats, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """Its positions, and which of its numbers are free."""
    own, board, sites = places.sides[side], places.boards[side], places.sites[side]
    array, excitation, is_held = own.array, Excitation.of(own), spec.side_counts[side] is not None
    frame = replace(frame, excitation=excitation.unphased if frame.real else excitation)
    sizes_wl = np.maximum(sizes_wl, np.minimum(count ** (1 / len(array.spread)) * own.room_wl, extent_wl(array)))
    points = scattered(own, frame, count, sizes_wl, rng).positions
    if sites is not None:
        points = points + box_middle(sites)
        closest, others = np.unique(nearest(points, sites)[1]), np.argsort(nearest(sites, points)[0])
        order = np.r_[rng.permutation(closest), others[~np.isin(others, closest)]]
        too_close = board.conflicts(sites)
        taken = chosen(board, sites, order, too_close, count)
        if len(taken) < count and is_held:  # only an orderly packing holds so many
            taken = chosen(board, sites, np.lexsort(sites.round(6).T), too_close, count)
        return sites[taken], frame.freedoms(len(taken), False)
    tight = places.placings[side].packed(count) if is_held else None
    if tight is not None and len(tight) == count and np.allclose(np.ptp(tight, axis=0), extent_wl(array)):
        return tight, frame.freedoms(count, False)  # an aperture that is exactly full leaves nowhere to move
    state = on_board(own, frame, points, sizes_wl, count, is_held, rng)
    return state.positions, state.free
