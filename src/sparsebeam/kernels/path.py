"""One path in one pattern: its field, the hinges on its levels, and their Gauss-Newton rows.

    level = size / reference,        d level = (d size - level · d reference) / reference

Sizes and references are entries of one list: |F| on each row, and then the measures, which Python supplies.
"""

import math

import numpy as np

from sparsebeam.kernels.equations import FIXED, Equations, Tally, new_row
from sparsebeam.kernels.field import BLOCK, LANES, Factor, add_slopes, keep_beam_signs, padded_count, sum_field
from sparsebeam.kernels.lapack import add_scaled, clear, copy
from sparsebeam.kernels.marks import kernel
from sparsebeam.kernels.record import Ints, IntTable, Phasors, Reals, Record, Table
from sparsebeam.kernels.units import Units

NO_ROW = -1
_TINY = 1e-20  # keeps a reference above zero
_RESTING_WEIGHT = 0.2  # holds a deep row that is met where it is
_LEAST_BEND = 0.03  # and this holds its phase


class Limits(Record):
    """For each ratio: its entries, hinge = max(slope (level - knee), 0), and how far that may stay open.

    One that is `deep` is a null, which any long step would leave. Without a beam, one of `peaks` must reach its knee.
    The size of an entry that is `joined` is that of the vector which it makes with the next. That list may be empty.
    """

    sizes: Ints
    references: Ints
    first_reference: int
    knees: Reals
    slopes: Reals
    allowances: Reals
    deep: Ints
    peaks: Ints
    joined: Ints  # a flag for each entry
    foresight: float


class Probes(Record):
    """Rows of a Jacobian in the making: the slopes of Re(pull · entry), less `weight` times an earlier row."""

    count: int
    entries: Ints
    pulls: Phasors
    rows: Ints
    earlier: Ints
    weights: Reals
    slopes: Table


def new_probes(most: int, width: int) -> Probes:
    entries, rows, earlier = np.empty((3, most), np.int64)
    slopes = np.empty((width, BLOCK + LANES))  # rows a power of two apart would evict each other from the cache
    pulls, weights = np.empty(most, complex), np.empty(most)
    return Probes(entries=entries, pulls=pulls, rows=rows, earlier=earlier, weights=weights, slopes=slopes)


class Path(Record):
    """F is a sum of products, each of `arity` factors in turn. `sums` has the real and imaginary field of each.

    Without a beam, the entry at `peak_row` is the level that the pattern's gain makes 0 dB.
    """

    sides: list[Units]
    factors: list[Factor]
    arity: int
    sums: Table
    pattern: int
    equations: Equations
    limits: Limits
    can_turn: int  # else F is real
    peak_row: int
    gain: Reals
    gain_number: int
    real: Reals
    imag: Reals
    sizes: Reals
    inverses: Reals  # of the sizes that are references
    gaps: Reals  # the hinges, negative where they are closed
    short_peak: int  # the ratio that falls short of being the peak
    measure_slopes: Table
    bends: Table  # more rows of the measures, with no residual
    reference_rows: IntTable  # (entries, 2): where the slopes of each lie, along its phase and across it
    probes: Probes


@kernel
def sum_path(path: Path, tally: Tally) -> None:
    real, imag, sums, rows = path.real, path.imag, path.sums, path.sums.shape[1]
    for place in range(len(path.factors)):
        factor = path.factors[place]
        sum_field(factor, path.sides[factor.side], sums[2 * place], sums[2 * place + 1])
        tally.work += rows * len(factor.owners) * (2 - factor.paired)
    if path.arity == 1:
        copy(real, sums[0])
        copy(imag, sums[1])
    else:
        clear(real, rows)
        clear(imag, rows)
        for place in range(0, len(sums), 4):
            for row in range(rows):
                real[row] += sums[place, row] * sums[place + 2, row] - sums[place + 1, row] * sums[place + 3, row]
                imag[row] += sums[place, row] * sums[place + 3, row] + sums[place + 1, row] * sums[place + 2, row]
    if path.peak_row != NO_ROW:
        real[path.peak_row], imag[path.peak_row] = 1 / path.gain[0], 0.0


@kernel
def judge_path(path: Path, tally: Tally) -> None:
    """A level that is not a number breaks its limit."""
    limits, real, imag, sizes, gaps = path.limits, path.real, path.imag, path.sizes, path.gaps
    own, references, knees, slopes, inverses = (
        limits.sizes,
        limits.references,
        limits.knees,
        limits.slopes,
        path.inverses,
    )
    for entry in range(len(sizes)):
        sizes[entry] = math.sqrt(real[entry] * real[entry] + imag[entry] * imag[entry]) + _TINY
    joined = limits.joined
    for entry in range(len(joined)):
        if joined[entry]:
            sizes[entry] = math.sqrt(sizes[entry] * sizes[entry] + sizes[entry + 1] * sizes[entry + 1])
    for entry in range(limits.first_reference, len(sizes)):
        inverses[entry] = 1 / sizes[entry]
    for ratio in range(len(gaps)):  # unsigned, or each would be checked for counting from the end
        gaps[ratio] = sizes[np.uint64(own[ratio])] * inverses[np.uint64(references[ratio])]
    for ratio in range(len(gaps)):
        gaps[ratio] = (gaps[ratio] - knees[ratio]) * slopes[ratio]
    cost, broken, allowances = 0.0, 0, limits.allowances
    for ratio in range(len(gaps)):
        if not gaps[ratio] <= 0:
            cost += gaps[ratio] * gaps[ratio]
            broken += not gaps[ratio] <= allowances[ratio]
    tally.cost += cost
    tally.broken += broken
    _reach_peak(path, tally)


@kernel
def _reach_peak(path: Path, tally: Tally) -> None:
    limits, gaps = path.limits, path.gaps
    peaks, slopes, knees = limits.peaks, limits.slopes, limits.knees
    top = NO_ROW
    highest = -math.inf
    for ratio in peaks:
        if gaps[ratio] > highest * slopes[ratio] * knees[ratio]:
            top, highest = ratio, gaps[ratio] / (slopes[ratio] * knees[ratio])
    path.short_peak = top if highest < 0 else NO_ROW
    if path.short_peak != NO_ROW:
        tally.cost += gaps[top] * gaps[top]
        tally.broken += -gaps[top] > limits.allowances[top]


@kernel
def linearise_path(path: Path) -> None:
    """The hinges that are open or nearly so, and rows with no residual that stand for the curvature.

    |F| curves across its own phase, sharply so in a null and on a row far too high. The rows' slopes are left
    to `write_probes`.
    """
    limits, equations, gaps = path.limits, path.equations, path.gaps
    deep, foresight, short_peak = limits.deep, limits.foresight, path.short_peak
    for entry in range(limits.first_reference, len(path.reference_rows)):
        path.reference_rows[entry, 0] = path.reference_rows[entry, 1] = NO_ROW
    for ratio in range(len(gaps)):
        gap = gaps[ratio]
        if gap <= -foresight and not deep[ratio] and ratio != short_peak:
            continue
        is_open, slope, knee = gap > 0 or ratio == short_peak, limits.slopes[ratio], limits.knees[ratio]
        level = knee + gap / slope
        if is_open or gap > -foresight:
            _add_ratio(path, ratio, new_row(equations, gap, is_open), slope, 0)
        if deep[ratio] and not is_open:
            _add_ratio(path, ratio, new_row(equations, 0.0, True), _RESTING_WEIGHT * slope, 0)
        is_far = is_open and level > 2 * knee and limits.sizes[ratio] < path.sums.shape[1]
        if path.can_turn and (deep[ratio] or is_far):
            bend = math.sqrt(max(1 - knee / (abs(level) + 1e-30), _LEAST_BEND))
            _add_ratio(path, ratio, new_row(equations, 0.0, True), bend * slope, 1)
    for factor in path.factors:
        keep_beam_signs(factor, path.sides[factor.side], equations)
    for bend_row in range(len(path.bends)):
        copy(equations.rows[new_row(equations, 0.0, True)], path.bends[bend_row])


@kernel
def _add_ratio(path: Path, ratio: int, row: int, weight: float, across: int) -> None:
    own, reference = path.limits.sizes[ratio], path.limits.references[ratio]
    if path.reference_rows[reference, across] == NO_ROW:
        path.reference_rows[reference, across] = new_row(path.equations, -math.inf, False)
        _add_probe(path, reference, 1.0, across, path.reference_rows[reference, across], NO_ROW, 0.0)
    weight *= path.inverses[reference]
    level = path.sizes[own] * path.inverses[reference]
    earlier, share = path.reference_rows[reference, across], weight * level
    if len(path.limits.joined) and path.limits.joined[own]:
        partner = new_row(path.equations, -math.inf, False)
        _add_probe(path, own + 1, weight * path.sizes[own + 1] / path.sizes[own], across, partner, earlier, share)
        earlier, share = partner, -1.0
    _add_probe(path, own, weight, across, row, earlier, share)


@kernel
def _add_probe(path: Path, entry: int, size: float, across: int, row: int, earlier: int, weight: float) -> None:
    probes, real, imag = path.probes, path.real[entry], path.imag[entry]
    size /= path.sizes[entry]
    real = real if real or imag else _TINY  # a field of nothing grows along any phase
    place = probes.count
    probes.pulls[place] = complex(-imag * size, -real * size) if across else complex(real * size, -imag * size)
    probes.entries[place], probes.rows[place], probes.earlier[place], probes.weights[place] = (
        entry,
        row,
        earlier,
        weight,
    )
    probes.count += 1


@kernel
def write_probes(path: Path, table: Table) -> None:
    """Into their rows of the table, which leaves none waiting."""
    probes, sums, equations = path.probes, path.sums, path.equations
    slopes, width, rows = probes.slopes, len(equations.numbers), sums.shape[1]
    for first in range(0, probes.count, BLOCK):
        count = min(BLOCK, probes.count - first)
        for column in range(width):
            clear(slopes[column], padded_count(count))
        for place in range(len(path.factors)):
            factor = path.factors[place]
            _load_block(path, place, first, count)
            add_slopes(factor, path.sides[factor.side], equations, slopes)
        for probe in range(first, first + count):
            row, entry, pull = table[probes.rows[probe]], probes.entries[probe], probes.pulls[probe]
            for column in range(width):
                row[column] = slopes[column, probe - first]
            if entry >= rows:
                add_scaled(row, pull.real, path.measure_slopes[entry - rows], width)
            elif entry == path.peak_row and path.gain_number != FIXED:
                row[equations.columns[path.gain_number]] = -pull.real * path.real[entry]
            if probes.earlier[probe] != NO_ROW:
                add_scaled(row, -probes.weights[probe], table[probes.earlier[probe]], width)
    probes.count = 0


@kernel
def _load_block(path: Path, place: int, first: int, count: int) -> None:
    """Some probes as one factor sees them: its partner in the product is part of the pull."""
    probes, sums, block, partner = path.probes, path.sums, path.factors[place].block, 2 * (place ^ 1)
    block.count = count
    for probe in range(count):
        entry, pull = probes.entries[first + probe], probes.pulls[first + probe]
        if entry >= sums.shape[1] or entry == path.peak_row:
            entry, pull = 0, 0j
        elif path.arity == 2:
            pull *= complex(sums[partner, entry], sums[partner + 1, entry])
        block.rows[probe], block.pull_real[probe], block.pull_imag[probe] = entry, pull.real, pull.imag
