"""Branch and bound: the maximum of an excess, by splitting only the cells whose bound is undecided."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from sparsebeam.analysis.proof.deadline import is_late
from sparsebeam.analysis.proof.enclosure import Enclosure
from sparsebeam.analysis.proof.excess import Excess
from sparsebeam.analysis.proof.glance import likely_tops
from sparsebeam.analysis.proof.sieve import Sieve
from sparsebeam.model.basics.numeric import Flags, Floats, Indices

_CHUNKS = (100_000, 16_000)  # cells at a time: for the NUFFT, and with states, for the cache and the deadline
_FIRST_CELLS = 3_000
_FEW_CELLS = 150  # below this a round costs the same whatever its size, so cut finer
_CELLS_PER_LOBE = 400  # with the next, the work after which a loose bound is returned as it is
_LEAST_BUDGET = 1_500_000
_MANY_BUDGETS = 6  # where elements share no pattern, so no cell is settled for all states at once
_FINEST_GAP_DB = 1e-5
_HOPELESS_DB = 40.0
_SILENT_DB = -250.0  # under which no excess is worth finding
_FOLLOWED = 8
_REACH_DB = 12.0
_MAX_ROUNDS, _MOST_SIFTS = 60, 10
_CELLS_BEFORE_DIVE, _DIVE_ROUNDS, _LOOSE_DB = 40_000, 22, 0.5
_SIEVED_PER_LOBE, _LEAST_SIEVED = 300, 30_000  # open cells, past which Taylor models are quicker

Searched: TypeAlias = Excess | Sieve
# From points (P, M) of cells, the excess there, its bound over each cell, and whether the work is spent:
# the cells that stay open, and the level under which no part of each matters.
_Judge: TypeAlias = Callable[[Floats, Floats, Floats, bool], tuple[Indices, Floats | float]]


class TooFineToSieve(Exception):
    """The level is so deep, or so even, that the sieve's cells would be too many."""


@dataclass(frozen=True, eq=False)
class Maximum:
    """`reached_db` is the excess at the parameters `where` (P, 1); nowhere is it above `bound_db`.

    That is infinite if the search was `cut_short` by a deadline.
    """

    reached_db: float
    bound_db: float
    where: Floats
    cut_short: bool = False


def maximum(
    excess: Searched,
    gap_db: float,
    decide_db: float | None = None,
    known_db: float = -np.inf,
    cells_for_gap: float = np.inf,
) -> Maximum:
    """Bracket the maximum to within `gap_db`, and more finely if needed to tell which side of `decide_db` it is.

    `known_db` is reached somewhere; if nothing higher is found, `where` means nothing.
    After `cells_for_gap` cells the gap may stay wider, and only the decision is worked on.
    """
    reached, settled, where = known_db, -np.inf, np.full((len(excess.lobes), 1), 0.5)
    excess.has_reached(reached)
    hopeless_db = _hopeless_db(excess, decide_db)

    def undecided(centres: Floats, values: Floats, bounds: Floats, last: bool) -> tuple[Indices, float]:
        nonlocal reached, settled, where, cells_for_gap
        cells_for_gap -= len(values)
        top = int(values.argmax())
        if values[top] > reached:
            reached, where = float(values[top]), centres[:, [top]]
            excess.has_reached(reached)
        enough = reached + gap_db
        if decide_db is not None and reached <= decide_db:
            enough = min(enough, max(decide_db, reached + _FINEST_GAP_DB))
        if decide_db is not None and cells_for_gap < 0:
            enough = max(enough, decide_db) if reached <= decide_db else np.inf
        done = (bounds <= max(enough, _SILENT_DB)) | (last or reached > hopeless_db)
        settled = max(settled, float(bounds.max(where=done, initial=-np.inf)))
        return np.flatnonzero(~done), reached

    is_whole = _search(excess, undecided, 1.0)
    return Maximum(reached, max(settled, reached) if is_whole else np.inf, where, not is_whole)


def _hopeless_db(excess: Searched, decide_db: float | None) -> float:
    """A floor that meets a zero of the pattern has no finite excess, nor has a ceiling where the beam meets one."""
    if excess.limit.sense == "min":
        return _HOPELESS_DB
    if excess.limit.component == "axial":  # once the other hand is the stronger
        return -min(excess.limit.levels_db)
    if excess.isotropic or not excess.own_reference:
        return np.inf
    return max(_HOPELESS_DB - min(excess.limit.levels_db), -np.inf if decide_db is None else decide_db)


def peaks_above(excess: Searched, threshold_db: float, gap_db: float, thorough: bool) -> Floats:
    """Parameters (P, K) of the worst point, where above the threshold, of each patch of half a lobe."""
    shape = np.where(
        excess.lobes > 0, np.maximum(np.ceil(2 * excess.lobes), 6), 1 if len(excess.lobes) > 2 else 3
    ).astype(int)
    worst = np.full(shape.prod(), threshold_db, np.float32)
    found: list[tuple[Indices, Floats, Floats]] = []

    excess.has_reached(threshold_db)

    def undecided(centres: Floats, values: Floats, bounds: Floats, last: bool) -> tuple[Indices, Floats]:
        patch = np.ravel_multi_index(tuple((centres * shape[:, None]).astype(int)), tuple(shape), mode="clip")
        values = values.astype(np.float32)
        np.maximum.at(worst, patch, values)
        leads = (values >= worst[patch]) & (values > threshold_db)
        found.append((patch[leads], values[leads], centres[:, leads]))
        # A bad violation needs no precision: the next layout will differ anyway.
        enough = worst[patch] + gap_db + 0.2 * (worst[patch] - threshold_db)
        kept = np.flatnonzero((bounds > enough) & (worst[patch] < threshold_db + _HOPELESS_DB / 2) & (not last))
        if thorough or len(shape) < 3 or len(found) <= 2:
            return kept, enough[kept]
        # Over scanned beams or a band a proof takes very many cells. None is needed here, so follow the highest.
        reachable = values[kept] > threshold_db - _REACH_DB * 0.6 ** len(found)
        kept = kept[reachable][np.lexsort((-values[kept][reachable], patch[kept][reachable]))]
        kept = np.sort(kept[np.arange(len(kept)) - np.searchsorted(patch[kept], patch[kept]) < _FOLLOWED])
        return kept, enough[kept]

    _search(excess, undecided, 0.5)
    if not found:
        return np.zeros((len(shape), 0))
    patch, values, centres = (np.concatenate(parts, axis=-1) for parts in zip(*found, strict=True))
    final = np.flatnonzero(values >= worst[patch])
    return centres[:, final[np.unique(patch[final], return_index=True)[1]]]


def _search(excess: Searched, undecided: _Judge, effort: float) -> bool:
    """False if a deadline left cells open."""
    return _sift(excess, undecided) if isinstance(excess, Sieve) else _subdivide(excess, undecided, effort)


def _sift(sieve: Sieve, undecided: _Judge) -> bool:
    lows, sides = sieve.first_cells()
    most = _LEAST_SIEVED + _SIEVED_PER_LOBE * sieve.lobes.prod()
    for _ in range(_MOST_SIFTS):
        open_cells, count = [], 0
        for children, points, values, bounds in sieve.children(lows, sides):
            open_cells.append(children.take(undecided(points, values, bounds, False)[0], 1))
            count += open_cells[-1].shape[1]
            if count and is_late():
                return False
            if count > most:
                raise TooFineToSieve
        if not count:
            return True
        lows, sides = np.concatenate(open_cells, axis=1), sides / sieve.parts
    raise TooFineToSieve


def _subdivide(excess: Excess, undecided: _Judge, effort: float) -> bool:
    cost = excess.cell_cost
    budget = effort * max(_LEAST_BUDGET / cost**0.5, _CELLS_PER_LOBE * float(np.maximum(excess.lobes, 1).prod()))
    budget *= _MANY_BUDGETS if excess.field.needs_many_cells else 1
    chunk, spent = max(_CHUNKS[len(excess.lobes) > 2] // cost, 16), 0
    cells = _first_cells(excess.lobes, min(_FIRST_CELLS, chunk), 1 if excess.scan_gain else 2)
    cells = _faces(*cells) if excess.peaks_on_faces else cells
    has_tops = excess.states.moves and excess.starts_from_tops and len(excess.lobes) > 2
    if has_tops and (tops := likely_tops(excess)).size:
        undecided(tops, excess.values(tops), np.full(tops.shape[1], -np.inf), False)
    parts, dive_at = 1, np.inf if excess.spec.polarisation is None else _CELLS_BEFORE_DIVE / cost**0.5
    for round_number in range(_MAX_ROUNDS + 1):
        last = spent >= budget or round_number == _MAX_ROUNDS
        if spent > dive_at and not last:
            last, dive_at = _never_settles(excess, undecided, *cells[:2]), 3 * spent
        # A weak cross-polar field may need narrow beams, where a region's edge takes all the blame.
        open_cells, is_stalled = [], excess.limit.component != "co" and round_number > _MAX_ROUNDS // 2
        for centres, half_widths in _chunks(cells, parts, chunk):
            spent += centres.shape[1]
            found = excess.enclose(centres, half_widths)
            found.bounds[np.isnan(found.bounds)] = np.inf
            found.bounds[~half_widths.any(0)] = -np.inf  # a probe lies within a cell, which answers for it
            kept, level_db = undecided(centres, found.values, found.bounds, last)
            if len(kept):
                open_cells += _narrowed(
                    centres.take(kept, 1), half_widths.take(kept, 1), found.of_cells(kept), level_db, is_stalled
                )
            if open_cells and is_late():
                return False
        if not open_cells:
            break
        cells = tuple(np.concatenate(part, axis=1) for part in zip(*open_cells, strict=True))
        remaining = cells[0].shape[1]
        parts = 2 if remaining * cost * 4 ** (len(excess.lobes) - 1) > 4 * _FEW_CELLS else 4
    return True


def _never_settles(excess: Excess, undecided: _Judge, centres: Floats, half_widths: Floats) -> bool:
    """Whether the loosest cells stay open and loose however small they get, so that more work would be wasted.

    A polarisation has no one value at a pole of its basis, nor has an axial ratio at a null of both components.
    """
    cells = np.flatnonzero(half_widths.any(0))[:: 1 + centres.shape[1] // _FIRST_CELLS]
    centres, half_widths = centres[:, cells], half_widths[:, cells]
    for _ in range(_DIVE_ROUNDS):
        if not centres.size:
            break
        found = excess.enclose(centres, half_widths)
        bounds = np.nan_to_num(found.bounds, nan=np.inf)
        kept = undecided(centres, found.values, bounds, False)[0]
        kept = kept[np.isfinite(found.values[kept]) & (bounds[kept] > found.values[kept] + _LOOSE_DB)]
        kept = kept[np.argsort(-bounds[kept])[: 2 * _FOLLOWED]]
        if not len(kept):
            break
        halved = centres[:, kept], half_widths[:, kept], half_widths[:, kept] > 0
        centres, half_widths = next(_chunks(halved, 2, _CHUNKS[0]))
    else:
        return True
    return False


def _narrowed(
    centres: Floats, half_widths: Floats, found: Enclosure, level_db: Floats | float, is_stalled: bool
) -> list[tuple[Floats, Floats, Flags]]:
    """What can pass a level of each cell, with the parameters to split that along; and probes uphill in the highest.

    A probe is a cell of no width. It can reach a maximum on the region's edge, which no centre does.
    """
    middles, shares = found.stretches_above(level_db)
    blame = found.blame * shares
    # With many parameters, halving several at once makes far more cells than it settles.
    blamed = ~(blame < (0.3 if len(blame) < 3 or is_stalled else 0.9) * blame.max(0)) & (half_widths > 0)
    hopeful, steps = found.most_hopeful(_FOLLOWED)
    probes = centres[:, hopeful] + half_widths[:, hopeful] * steps
    left = centres + half_widths * middles, half_widths * shares, blamed
    return [left, (probes, np.zeros(probes.shape), np.zeros(probes.shape, bool))]


def _first_cells(lobes: Floats, most: int, fewest: int) -> tuple[Floats, ...]:
    wanted = np.maximum(lobes * (24 if len(lobes) == 1 else 3.3), fewest)
    counts = np.ceil(wanted * min(1, (most / wanted.prod()) ** (1 / len(lobes)))).astype(int)[:, None]
    centres = (np.indices(counts.ravel()).reshape(len(lobes), -1) + 0.5) / counts
    return centres, 0.5 / counts + 0 * centres, np.zeros(centres.shape, bool)


def _faces(centres: Floats, half_widths: Floats, blamed: Flags) -> tuple[Floats, ...]:
    """The cells that touch each face of the box, flattened onto it."""
    faces = []
    for row, side in np.ndindex(len(centres), 2):
        touching = abs(centres[row] - side) < 1.5 * half_widths[row]
        face = centres[:, touching], half_widths[:, touching], blamed[:, touching]
        face[0][row], face[1][row] = side, 0
        faces.append(face)
    return tuple(np.concatenate(part, axis=1) for part in zip(*faces, strict=True))


def _chunks(cells: tuple[Floats, ...], parts: int, size: int) -> Iterator[tuple[Floats, Floats]]:
    """The cells' children, cut in `parts` along each blamed parameter. Neighbours stay together for the NUFFT."""
    all_centres, all_widths, all_blamed = cells
    children = np.cumsum(parts ** all_blamed.sum(0))
    for block in np.split(np.arange(len(children)), np.searchsorted(children, np.arange(size, children[-1], size))):
        centres, half_widths, blamed = all_centres[:, block], all_widths[:, block], all_blamed[:, block]
        for row in range(len(centres)):
            counts = np.where(blamed[row], parts, 1)
            place = np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts)
            centres, half_widths, blamed = (np.repeat(part, counts, axis=1) for part in (centres, half_widths, blamed))
            counts = np.repeat(counts, counts)
            half_widths[row] /= counts
            centres[row] += (2 * place + 1 - counts) * half_widths[row]
        if len(block):
            yield centres, half_widths
