"""The unknowns of one side, a step in them, and the hinges on their dynamic range."""

import math

from sparsebeam.kernels.equations import Equations, Tally, add_entry, new_row
from sparsebeam.kernels.lapack import dot
from sparsebeam.kernels.marks import kernel
from sparsebeam.kernels.record import Ints, IntTable, Reals, Record, Table

MOVE_WL = 0.5  # the move that counts as much as doubling an amplitude
RANGE_WEIGHT = 5.0
_RUNAWAY_AMPLITUDE = 1e6  # they start at 1; levels ignore their scale, so momentum can carry it to overflow


class Units(Record):
    """Positions are (units, 3), and the tapers (sets, units): a set for each of the `patterns`, for each port in turn.

    `rolls` is empty unless a design turns the units. Each `_numbers` has the variables, or FIXED.
    """

    positions: Table
    amplitudes: Table
    phases: Table
    rolls: Reals
    patterns: int
    move_numbers: IntTable
    roll_numbers: Ints
    amplitude_numbers: IntTable
    phase_numbers: IntTable
    shares_amplitudes: int
    is_positive: int
    least_amplitude: float
    range_inset: float
    range_allowance: float


@kernel
def amplitude_unit(units: Units, pattern: int) -> float:
    """The change of amplitude that a unit step makes."""
    squares = 0.0
    for own in range(pattern % units.patterns, len(units.amplitudes), units.patterns):
        squares += dot(units.amplitudes[own], units.amplitudes[own])
    return math.sqrt(squares / max(len(units.positions), 1))


@kernel
def take_step(units: Units, step: Reals) -> bool:
    """Phases are stepped as arcs. The last entry of the step is 0, for what is fixed. False if it has run away."""
    positions = units.positions
    for unit in range(len(positions)):
        for axis in range(3):
            positions[unit, axis] += step[units.move_numbers[unit, axis]] * MOVE_WL
    for unit in range(len(units.roll_numbers)):
        units.rolls[unit] += step[units.roll_numbers[unit]]
    for pattern in range(units.patterns):
        scale = amplitude_unit(units, pattern)
        for own in range(pattern, len(units.amplitudes), units.patterns):
            if not _step_tapers(units, own, step, scale):
                return False
    return True


@kernel
def _step_tapers(units: Units, own: int, step: Reals, scale: float) -> bool:
    amplitudes, phases = units.amplitudes[own], units.phases[own]
    for unit in range(len(amplitudes)):
        number = units.amplitude_numbers[own, unit]
        amplitude = amplitudes[unit] + step[number] * scale
        if number >= 0 and not abs(amplitude) < _RUNAWAY_AMPLITUDE:
            return False
        arc = step[units.phase_numbers[own, unit]] * scale
        if arc != 0:
            sign = math.copysign(1.0, amplitude)
            phases[unit] += math.atan2(arc * sign, abs(amplitude))
            if number >= 0 and not units.shares_amplitudes:  # a taper that is wholly free takes a straight step
                amplitude = sign * math.sqrt(amplitude * amplitude + arc * arc)
        amplitudes[unit] = abs(amplitude) if units.is_positive else amplitude
    return True


@kernel
def hold_range(units: Units, pattern: int, tally: Tally, equations: Equations) -> None:
    """Amplitudes outside [least, 1]."""
    low, high = units.least_amplitude * (1 + units.range_inset), 1 - units.range_inset
    scale = amplitude_unit(units, pattern)
    for unit in range(len(units.positions)):
        amplitude, number = units.amplitudes[pattern, unit], units.amplitude_numbers[pattern, unit]
        size = abs(amplitude)
        if number >= 0 and not low <= size <= high:
            weight = RANGE_WEIGHT / low if size < low else RANGE_WEIGHT
            hinge = (size - (low if size < low else high)) * weight
            if tally.wants_rows:
                add_entry(equations, new_row(equations, hinge, True), number, math.copysign(weight * scale, amplitude))
            else:
                tally.cost += hinge * hinge
                tally.broken += not abs(hinge) <= units.range_allowance
