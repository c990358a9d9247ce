"""Enclosures of the array factor of coupled ports, Σ w_n Y_n(state) exp(j2π r_n·k), over cells of k and of states.

The waves Y of `PortSums` are expanded to second order and then summed. Enclosing each by itself would lose all that
cancels between ports, which in a sidelobe is nearly everything. With α the step of a port's phase, what is left is

    Σ |w| (|Y| |α|³ / 6 + |Y'| α² / 2 + |Y''| |α| / 2 + |Y'''| / 6)
"""

from itertools import combinations_with_replacement

import numpy as np

from sparsebeam.analysis.proof.cell_geometry import StateCells
from sparsebeam.analysis.proof.port_sums import PortSums
from sparsebeam.analysis.proof.sum_bounds import ROUNDING, SumBounds, reach_of, second_order
from sparsebeam.analysis.proof.taylor import Curved, Taylor
from sparsebeam.model.basics.numeric import Complexes, Floats, phasors


class CoupledSum:
    """`array` holds the r and the w."""

    def __init__(self, array: SumBounds, ports: PortSums) -> None:
        self._array, self._ports, sizes = array, ports, abs(array.weights)
        apart = (ports.outputs[:, None] - ports.inputs).reshape(-1, ports.inputs.shape[1])
        # Over all pairs of ports, for the matrices and for their rates by frequency.
        self._pairs = [
            SumBounds(apart, (sizes[:, None] * abs(part).max(0)).ravel()) for part in (ports.matrices, ports.rates)
        ]
        self._kinks, self._scales = ports.kinks @ sizes, self._pairs[0].scales
        inputs, outputs = (2j * np.pi * places / self._scales for places in (ports.inputs, ports.outputs))
        self._of_inputs, self._to_derivatives = _monomials(-inputs), _binomials(outputs)
        axes, of_states, of_waves = len(array.scales), _terms(len(self._scales)), _terms(len(array.scales))
        scaled = 2 * np.pi * array.positions / array.scales
        self._outer = np.einsum("n,na,nb->nab", sizes, scaled, scaled).reshape(len(sizes), -1)
        self._orders = np.array([len(term) for term in of_states])
        self._repeats = np.array([len(set(term)) or 1 for term in of_states])
        self._parts = np.transpose(
            [
                (
                    of_states.index(tuple(axis - axes for axis in term if axis >= axes)),
                    of_waves.index(tuple(axis for axis in term if axis < axes)),
                )
                for term in _terms(axes + len(self._scales))
            ]
        )

    def enclose(self, wave: list[Taylor], state: StateCells) -> Taylor:
        ratio, shifts = state.ratio, self._ports.steps(state)
        if not len(ratio.slopes):
            return self._array.with_own_patterns(self._ports.enclose(state), wave)
        which, waves = self._ports.applied(state, self._of_inputs)
        places = np.c_[self._array.positions, self._ports.outputs]
        turns = phasors(np.stack([step.value for step in (*wave, *shifts)], 1) @ places.T)
        wave = [step * scale for step, scale in zip(wave, self._array.scales, strict=True)]
        shifts = [step * scale for step, scale in zip(shifts, self._scales, strict=True)]
        (along, along_shares, _), (across, across_shares, _) = reach_of(wave), reach_of(shifts)
        steps, found = [*wave, *shifts], []
        strays = np.array(
            [
                (one.errors * other.radius + other.errors * one.radius) / (1 + (one is other))
                for one, other in combinations_with_replacement(steps, 2)
            ]
        )
        for (derivatives, sizes), pairs in zip(map(self._derivatives, waves), self._pairs, strict=False):
            moments = (derivatives.take(which, 1) * turns).reshape(-1, len(places)) @ self._array.moments
            sums = moments.reshape(len(derivatives), len(which), -1)[self._parts[0], :, self._parts[1]]
            held, first, second = sizes[:, which] * [along**3 / 6, along**2 * across / 2, along * across**2 / 2]
            rest = along_shares * (held + (2 * first + second) / 3) + ROUNDING * pairs.total / len(along_shares)
            rest += across_shares * ((first + 2 * second) / 3 + pairs.third_moment * across**3 / 6)
            found.append(second_order(sums, steps, rest + np.einsum("kpc,kc->pc", strays, abs(sums[1 + len(steps) :]))))
        return found[0] if len(found) == 1 else self._over_band(found[0], found[1], ratio)

    def _derivatives(self, waves: Complexes) -> tuple[Complexes, Floats]:
        """Y and its derivatives (K, states, ports), from the waves of each monomial of the inputs' places.

        And for each order up to the second, its sum over the ports as it counts in what is left.
        """
        derivatives = np.zeros(waves.shape, complex)
        for (row, column), factors in self._to_derivatives.items():
            derivatives[row] += waves[column] * factors
        squares = (derivatives.real**2 + derivatives.imag**2) * self._repeats[:, None, None]
        held, first, second = (np.sqrt(squares[self._orders == order].sum(0)) for order in range(3))
        lengths, axes = self._array.lengths, len(self._array.scales)
        # Σ s (r·Δ)² ≤ |Δ|² times the largest row sum of Σ s r rᵀ, by Gershgorin
        sizes = [abs(own @ self._outer).reshape(-1, axes, axes).sum(2).max(1) for own in (held * lengths, first)]
        return derivatives, np.array([*sizes, second @ (abs(self._array.weights) * lengths)])

    def _over_band(self, held: Curved, rate: Curved, ratio: Taylor) -> Curved:
        errors = ratio.errors * abs(rate.value) + ratio.shares * (self._ports.past_kinks(ratio) @ self._kinks)
        errors += (ratio.spreads * rate.radius + rate.spreads * ratio.radius) / 2
        return Curved(held.value, held.slopes + ratio.slopes * rate.value, held.curvature, held.beyond + errors)


def _terms(count: int) -> list[tuple[int, ...]]:
    """The axes that are multiplied in each monomial, in the order of `SumBounds.moments`."""
    return [term for order in range(3) for term in combinations_with_replacement(range(count), order)]


def _monomials(places: Complexes) -> Complexes:
    return np.array([places[:, list(term)].prod(1) for term in _terms(places.shape[1])])


def _binomials(outputs: Complexes) -> dict[tuple[int, int], Complexes]:
    """For each monomial of outputs + inputs, and each of the inputs alone, the factor of the second in the first."""
    terms = _terms(outputs.shape[1])
    found: dict[tuple[int, int], Complexes] = {}
    for row, term in enumerate(terms):
        for is_input in np.ndindex((2,) * len(term)):
            own, rest = ([axis for axis, flag in zip(term, is_input, strict=True) if flag == side] for side in (1, 0))
            key = row, terms.index(tuple(own))
            found[key] = found.get(key, 0) + outputs[:, rest].prod(1)
    return found
