"""Enclosures of what a network makes of the waves that are fed to it, over cells of scanned beams and frequencies.

    Y_n = Σ_m M_nm(ratio) a_m exp(j2π (p_n - c_m)·shift)

Row m is steered by the place c_m. The places p_n turn only the phase of Y_n: near the c that count most, they leave
it slow to change.
"""

import numpy as np

from sparsebeam.analysis.proof.cell_geometry import StateCells, distinct_rows
from sparsebeam.analysis.proof.taylor import Taylor, combine
from sparsebeam.field.chain import own_delays, steered_at_wl
from sparsebeam.model.arrays.layout import Layout
from sparsebeam.model.basics.numeric import Complexes, Floats, Indices, phasors
from sparsebeam.model.elements.coupled import Network
from sparsebeam.model.ports import port_indices
from sparsebeam.model.statement import Statement


class PortSums:
    """The reflected waves S a at every port; or if they `radiate`, (I ± S) a against each port's own steering."""

    def __init__(self, spec: Statement, layout: Layout, network: Network, radiate: bool = False) -> None:
        self._network, self.ports = network, network.fed[port_indices(spec, layout)]
        matrices = network.matrices[:, :, self.ports]
        if radiate:
            matrices = np.eye(len(network.positions_wl))[:, self.ports] + network.sign * matrices
        self.matrices, ratios = matrices * layout.weights, network.ratios
        self.rates = (
            np.diff(self.matrices, axis=0) / np.diff(ratios)[:, None, None] if len(ratios) > 1 else 0 * matrices
        )
        delays = own_delays(spec, layout)
        inputs = np.c_[steered_at_wl(spec, layout), np.zeros(len(layout)) if delays is None else delays]
        outputs = np.c_[network.positions_wl, np.zeros(len(network.positions_wl))]
        if not radiate:
            outputs[self.ports] = inputs
        self._axes = np.flatnonzero(np.ptp(np.r_[inputs, outputs], axis=0)).tolist() or [0]
        self.inputs, self.outputs = inputs[:, self._axes], outputs[:, self._axes]
        # For each output, the sums that bound what a first-order model leaves out.
        apart = 2 * np.pi * abs(self.outputs.T[:, :, None] - self.inputs.T[:, None])
        self._bends = np.sqrt((abs(self.matrices).max(0) * apart**2).sum(2))
        self._twists = (abs(self.rates).max(0) * apart).sum(2)
        self.kinks = abs(np.diff(self.rates, axis=0)).sum(2)

    def steps(self, state: StateCells) -> list[Taylor]:
        """What the columns of `inputs` and `outputs` are multiplied by."""
        steps = (*state.shift, state.ratio - 1.0)
        return [steps[axis] for axis in self._axes]

    def past_kinks(self, ratio: Taylor) -> Floats:
        """(cells, kinks): how far each cell reaches past each of the `kinks`, from its centre's side."""
        return np.maximum(ratio.radius[:, None] - abs(ratio.value[:, None] - self._network.ratios[1:-1]), 0)

    def enclose(self, state: StateCells) -> Taylor:
        """With the ports along a last axis."""
        ratio, steps = state.ratio, self.steps(state)
        turns = phasors(np.stack([step.value for step in steps], 1) @ self.outputs.T)
        factors = np.r_[np.ones((1, len(self.inputs))), self.inputs.T]
        which, found = self.applied(state, factors if len(ratio.slopes) else factors[:1])
        sums = found[0].take(which, 1)
        if not len(ratio.slopes):
            return Taylor(turns * sums[0], *np.zeros((2, 0, *turns.shape)))
        by_steps = [
            2j * np.pi * turns * (along * sums[0] - own) for along, own in zip(self.outputs.T, sums[1:], strict=True)
        ]
        *steps, ratio = (part.reshaped(lambda values: values[..., None]) for part in (*steps, ratio))
        linear = combine([*by_steps, turns * found[1:, 0].sum(0)[which]], [*steps, ratio])
        bent, twisted = (
            sum(step.spreads * own for step, own in zip(steps, moments, strict=True))
            for moments in (self._bends, self._twists)
        )
        left_out = bent * np.sum(bent, 0) / 2 + ratio.spreads * np.sum(twisted, 0)
        left_out += ratio.shares * (self.past_kinks(state.ratio) @ self.kinks)
        return Taylor(turns * sums[0], linear.slopes, linear.errors + left_out)

    def applied(self, state: StateCells, factors: Complexes) -> tuple[Indices, Complexes]:
        """Which state each cell's centre has, since cells that differ only in direction share one; and the sums.

        Those are (1 or 2, K, states, ports): M, and its rate by frequency if it has one, times the waves that are fed,
        which are first multiplied by each of the `factors` (K, rows).
        """
        centres = np.stack([step.value for step in (*self.steps(state), state.ratio)], 1)
        firsts, which = distinct_rows(centres)
        waves, ratios = factors[:, None] * phasors(-centres[firsts, :-1] @ self.inputs.T), centres[firsts, -1]
        below = self._network.stretches(ratios)[0]
        found = np.empty((min(len(self.matrices), 2), *waves.shape[:2], len(self.outputs)), complex)
        for place in np.unique(below):
            own = np.flatnonzero(below == place)
            fed = waves[:, own].reshape(-1, len(self.inputs))
            for part, matrices in zip(found, (self.matrices, self.rates), strict=False):
                part[:, own] = (fed @ matrices[place].T).reshape(len(factors), len(own), -1)
        if len(found) > 1:
            found[0] += (ratios - self._network.ratios[below])[:, None] * found[1]
        return which, found
