"""The field of one side on its rows, and its slopes.

    F = held + Σ over elements of  amplitude · share · column · exp(j(phase + 2π (turn + place · wave)))

An element has the amplitude and phase of the unit that owns it, and its place is linear in the units' positions.
Where the unit has a roll α, the column is a series in that: Σₖ columnₖ exp(jkα), less its own phase in the beam.
Legs add the ways to points.
"""

import math

import numpy as np

from sparsebeam.kernels.equations import FIXED, Equations, add_entry, new_row
from sparsebeam.kernels.lapack import add_scaled, clear, dot, fill, multiply_add
from sparsebeam.kernels.legs import NO_SIZE, Leg, add_leg_slopes, add_turns, apply_sizes, gather_leg
from sparsebeam.kernels.marks import kernel
from sparsebeam.kernels.record import Ints, IntTable, Phasors, PhasorTable, Reals, Record, Table
from sparsebeam.kernels.units import MOVE_WL, Units, amplitude_unit
from sparsebeam.model.basics.numeric import NO_FIELD

BLOCK = 256  # rows at a time, which stay in the nearest cache
MOST_DIMENSIONS = 7  # of a place: the element's own, the centre by which its group is steered, and a tap's delay
LANES = 8  # a block is padded to whole vectors
_WALL_RAD, _WALL_STIFFNESS = 0.002, 1e3


def _polynomial(function: object) -> tuple[float, ...]:
    """In x², for x up to 1/2. Six terms are good to 1e-9, and far quicker than the sines of any library."""
    fitted = np.polynomial.Chebyshev.interpolate(function, 5, (0, 0.25))  # type: ignore[call-overload]
    return tuple(fitted.convert(kind=np.polynomial.Polynomial).coef.round(13).tolist())


_SINE = _polynomial(lambda square: np.pi * np.sinc(np.sqrt(square)))  # sin(πx) / x
_COSINE = _polynomial(lambda square: np.cos(np.pi * np.sqrt(square)))


class Block(Record):
    """Some rows, and room to work on them. A `pull` is a complex factor for each."""

    count: int
    rows: Ints
    waves: Table
    turns: Reals
    real: Reals
    imag: Reals
    pull_real: Reals
    pull_imag: Reals
    mixed: Phasors
    place_wl: Reals


def new_block() -> Block:
    arrays = {name: np.zeros(BLOCK) for name in ("turns", "real", "imag", "pull_real", "pull_imag")}
    arrays["place_wl"] = np.zeros(MOST_DIMENSIONS)
    return Block(
        rows=np.zeros(BLOCK, int), waves=np.zeros((MOST_DIMENSIONS, BLOCK)), mixed=np.zeros(BLOCK, complex), **arrays
    )


class Factor(Record):
    """`waves` is (dimensions, rows), and `origins` (elements, dimensions). `columns` and `held` may be empty.

    Each of an element's `links` is a dimension, a unit and an axis, and adds that coordinate times its `gear`.
    Where the side is `paired`, F is twice the real part. `sets` says which of its unit's tapers each element has.
    With `orders`, an element has as many columns in a row, and as many entries of `in_beam` if that is not empty.
    Its roll is then its own of `rolls`, and its unit's.
    """

    side: int
    pattern: int
    paired: int
    waves: Table
    owners: Ints
    sets: Ints
    shares: Reals
    turns: Reals
    origins: Table
    first_links: Ints
    links: IntTable
    gears: Reals
    columns: PhasorTable
    column_of: Ints
    orders: Ints
    in_beam: Phasors
    rolls: Reals
    held: Phasors
    legs: list[Leg]
    block: Block


@kernel
def sum_field(factor: Factor, units: Units, real: Reals, imag: Reals) -> None:
    """On every row."""
    block, rows = factor.block, factor.waves.shape[1]
    for first in range(0, rows, BLOCK):
        count = block.count = min(BLOCK, rows - first)
        for place in range(count):
            block.rows[place] = first + place
        padded = _gather(factor)
        total_real, total_imag = block.pull_real, block.pull_imag
        clear(total_real, padded)
        clear(total_imag, padded)
        for element in range(len(factor.owners)):
            size = _term(factor, units, element, padded, factor.paired, 0) * _amplitude(factor, units, element)
            add_scaled(total_real, size, block.real, padded)
            add_scaled(total_imag, size, block.imag, 0 if factor.paired else padded)
        for place in range(count):
            held = factor.held[first + place] if len(factor.held) else 0j
            real[first + place], imag[first + place] = total_real[place] + held.real, total_imag[place] + held.imag


@kernel
def unit_fields(factor: Factor, units: Units, rows: Ints, pulls: Phasors, fields: PhasorTable) -> None:
    """Add each port's field at amplitude 1 to `fields` (ports × units, rows); or with `pulls`, Σ pull · field."""
    block = factor.block
    for first in range(0, len(rows), BLOCK):
        count = block.count = min(BLOCK, len(rows) - first)
        for place in range(count):
            block.rows[place], pull = rows[first + place], pulls[first + place] if len(pulls) else 0j
            block.pull_real[place], block.pull_imag[place] = pull.real, pull.imag
        padded = _gather(factor)
        real, imag, pull_real, pull_imag = block.real[:count], block.imag[:count], block.pull_real, block.pull_imag
        for element in range(len(factor.owners)):
            owner = factor.owners[element]
            if owner < 0:
                continue
            owner += factor.sets[element] // units.patterns * len(units.positions)
            size = _term(factor, units, element, padded, factor.paired, 0)
            clear(imag, count if factor.paired else 0)
            if len(pulls):
                along, across = dot(real, pull_real) - dot(imag, pull_imag), dot(real, pull_imag) + dot(imag, pull_real)
                fields[owner, 0] += complex(size * along, size * across)
            else:
                own = fields[owner, first:]
                for place in range(count):
                    own[place] += complex(size * real[place], size * imag[place])


@kernel
def add_slopes(factor: Factor, units: Units, equations: Equations, slopes: Table) -> None:
    """Those of Re(pull · F) on the rows of the factor's block, to `slopes` (the equations' columns, BLOCK)."""
    block, columns = factor.block, equations.columns
    padded, scale = _gather(factor), amplitude_unit(units, factor.pattern)
    real, imag = block.real, block.imag
    clear(block.pull_imag, padded if factor.paired else 0)
    for element in range(len(factor.owners)):
        owner, own_set = factor.owners[element], factor.sets[element]
        if owner >= 0 and len(units.roll_numbers):
            size = _term(factor, units, element, padded, 0, 1) * _amplitude(factor, units, element)
            _pull(block, padded)
            add_scaled(slopes[columns[units.roll_numbers[owner]]], size, real, padded)
        size = _term(factor, units, element, padded, 0, 0)
        _pull(block, padded)
        if owner >= 0:
            by_amplitude = columns[units.amplitude_numbers[own_set, owner]]
            by_phase = columns[units.phase_numbers[own_set, owner]]
            if by_amplitude != FIXED:
                add_scaled(slopes[by_amplitude], size * scale, real, padded)
            if by_phase != FIXED:
                add_scaled(slopes[by_phase], -size * scale, imag, padded)
        reach = MOVE_WL * size * _amplitude(factor, units, element)
        arm = -2 * math.pi * reach
        for link in range(factor.first_links[element], factor.first_links[element + 1]):
            column = columns[units.move_numbers[factor.links[link, 1], factor.links[link, 2]]]
            if column != FIXED:
                own, waves, gear = slopes[column], block.waves[factor.links[link, 0]], arm * factor.gears[link]
                for place in range(padded):
                    own[place] += gear * waves[place] * imag[place]
                for leg in factor.legs:
                    dimension, gear = factor.links[link, 0], reach * factor.gears[link]
                    add_leg_slopes(leg, dimension, block.place_wl, gear, real, imag, own, padded)


@kernel
def _pull(block: Block, count: int) -> None:
    real, imag, pull_real, pull_imag = block.real, block.imag, block.pull_real, block.pull_imag
    for place in range(count):
        along, across = real[place], imag[place]
        real[place] = along * pull_real[place] - across * pull_imag[place]
        imag[place] = along * pull_imag[place] + across * pull_real[place]


@kernel
def padded_count(count: int) -> int:
    return (count + LANES - 1) // LANES * LANES


@kernel
def _gather(factor: Factor) -> int:
    """The waves of the block's rows. Returns their padded count."""
    block = factor.block
    rows, padded = block.rows, padded_count(block.count)
    for place in range(block.count, padded):
        rows[place] = rows[0]
    for dimension in range(len(factor.waves)):
        own, every = block.waves[dimension], factor.waves[dimension]
        for place in range(padded):
            own[place] = every[np.uint64(rows[place])]
    for leg in factor.legs:
        gather_leg(leg, rows, padded)
    return padded


@kernel
def _amplitude(factor: Factor, units: Units, element: int) -> float:
    owner = factor.owners[element]
    return float(units.amplitudes[factor.sets[element], owner]) if owner >= 0 else 1.0


@kernel
def _term(factor: Factor, units: Units, element: int, count: int, is_real: int, by_roll: int) -> float:
    """Put one element's field at amplitude 1 into the block: or its real part, or its slope by its roll.

    Returns a factor yet to apply.
    """
    block, owner, turn = factor.block, factor.owners[element], factor.turns[element]
    real, imag = block.real, block.imag
    if owner >= 0:
        turn += units.phases[factor.sets[element], owner] * (0.5 / math.pi)
    if len(factor.waves):
        _propagate(factor, units, element, turn, count, is_real)
    else:
        fill(real, math.cos(2 * math.pi * turn), count)
        fill(imag, math.sin(2 * math.pi * turn), count)
    if len(factor.orders):
        _mix(factor, element, factor.rolls[element] + (units.rolls[owner] if owner >= 0 else 0.0), count, by_roll)
    elif len(factor.columns):
        column, rows = factor.columns[factor.column_of[element]], block.rows
        for place in range(count):
            term = complex(real[place], imag[place]) * column[np.uint64(rows[place])]
            real[place], imag[place] = term.real, term.imag
    return float(factor.shares[element]) * (1 + factor.paired)


@kernel
def keep_beam_signs(factor: Factor, units: Units, equations: Equations) -> None:
    """Where a roll takes an element's field in the beam through 0, its weight changes sign and the cost jumps.

    The best rolls often lie right there. So each has a row ahead, which stops a step just short of it.
    """
    for element in range(len(factor.owners) if len(factor.in_beam) and len(units.roll_numbers) else 0):
        owner = factor.owners[element]
        field, slope = _towards_beam(factor, element, units.rolls[owner])
        size = abs(field) + NO_FIELD
        row = new_row(equations, _WALL_STIFFNESS * (_WALL_RAD - size / (abs(slope) + size)), False)
        rate = (slope * field.conjugate()).real / (size * (abs(slope) + size))
        add_entry(equations, row, units.roll_numbers[owner], -_WALL_STIFFNESS * rate)


@kernel
def _towards_beam(factor: Factor, element: int, roll: float) -> tuple[complex, complex]:
    """The element's series there, and its slope."""
    orders, field, slope = factor.orders, 0j, 0j
    for term in range(len(orders) if len(factor.in_beam) else 0):
        angle = orders[term] * roll
        own = factor.in_beam[factor.column_of[element] + term] * complex(math.cos(angle), math.sin(angle))
        field, slope = field + own, slope + own * complex(0.0, orders[term])
    return field, slope


@kernel
def _mix(factor: Factor, element: int, roll: float, count: int, by_roll: int) -> None:
    """Multiply the block by the element's series."""
    orders, first, mixed, rows = factor.orders, factor.column_of[element], factor.block.mixed, factor.block.rows
    field, slope = _towards_beam(factor, element, roll)
    square = field.real * field.real + field.imag * field.imag
    lag = math.atan2(field.imag, field.real) if square > NO_FIELD * NO_FIELD else 0.0
    lag_rate = (slope * field.conjugate()).imag / (square + NO_FIELD)
    for place in range(count):
        mixed[place] = 0j
    for term in range(len(orders)):
        angle, column = orders[term] * roll - lag, factor.columns[first + term]
        share = complex(math.cos(angle), math.sin(angle)) * (complex(0.0, orders[term] - lag_rate) if by_roll else 1.0)
        for place in range(count):
            mixed[place] += share * column[np.uint64(rows[place])]
    real, imag = factor.block.real, factor.block.imag
    for place in range(count):
        product = complex(real[place], imag[place]) * mixed[place]
        real[place], imag[place] = product.real, product.imag


@kernel
def _propagate(factor: Factor, units: Units, element: int, turn: float, count: int, is_real: int) -> None:
    block = factor.block
    turns, real, imag = block.turns, block.real, block.imag
    fill(turns, turn, count)
    for dimension in range(len(factor.waves)):
        place_wl = factor.origins[element, dimension]
        for link in range(factor.first_links[element], factor.first_links[element + 1]):
            if factor.links[link, 0] == dimension:
                place_wl += factor.gears[link] * units.positions[factor.links[link, 1], factor.links[link, 2]]
        add_scaled(turns, place_wl, block.waves[dimension], count)
        block.place_wl[dimension] = place_wl
    for leg in factor.legs:
        add_turns(leg, block.place_wl, turns, count)
    if is_real:  # by the sine and cosine of half the angle
        for place in range(count):
            part = turns[place] - np.rint(turns[place])
            sine = part * _series(_SINE, part * part)
            real[place] = multiply_add(sine, -2 * sine, 1.0)
        return
    for place in range(count):
        part = turns[place] - np.rint(turns[place])
        sine = part * _series(_SINE, part * part)
        twice = sine + sine
        real[place], imag[place] = multiply_add(-sine, twice, 1.0), twice * _series(_COSINE, part * part)
    for leg in factor.legs:
        if leg.exponent != NO_SIZE:
            apply_sizes(leg, block.place_wl, real, imag, count)


@kernel
def _series(terms: tuple[float, ...], x: float) -> float:
    """In pairs, so that the processor need not wait for each product in turn."""
    higher = multiply_add(multiply_add(terms[5], x, terms[4]), x * x, multiply_add(terms[3], x, terms[2]))
    return multiply_add(higher, x * x, multiply_add(terms[1], x, terms[0]))
