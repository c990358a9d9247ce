"""Enclosures of what a network makes of the waves that are fed to it, over cells of scanned beams and frequencies.

    Y_n = Σ_m M_nm(ratio) a_m exp(j2π (p_n - c_m)·shift)

Row m is steered by the place c_m. The places p_n turn only the phase of Y_n: near the c that count most, they leave
it slow to change.
"""

import numpy as np

from sparsebeam.analysis.proof.cell_geometry import StateCells
from sparsebeam.analysis.proof.taylor import Taylor, combine
from sparsebeam.field.pattern import own_delays, steered_at_wl
from sparsebeam.model.arrays.layout import Layout
from sparsebeam.model.basics.numeric import Complexes, Floats, phasors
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
        self._matrices = matrices * layout.weights
        delays = own_delays(spec, layout)
        inputs = np.c_[steered_at_wl(spec, layout), np.zeros(len(layout)) if delays is None else delays]
        outputs = np.c_[network.positions_wl, np.zeros(len(network.positions_wl))]
        if not radiate:
            outputs[self.ports] = inputs
        self._axes = np.flatnonzero(np.ptp(np.r_[inputs, outputs], axis=0)).tolist() or [0]
        self._inputs, self._outputs = inputs[:, self._axes], outputs[:, self._axes]
        self._find_moments()

    def _find_moments(self) -> None:
        """For each output, the sums that bound what a first-order model leaves out."""
        matrices, ratios = self._matrices, self._network.ratios
        self._rates = np.diff(matrices, axis=0) / np.diff(ratios)[:, None, None] if len(ratios) > 1 else 0 * matrices
        apart = 2 * np.pi * abs(self._outputs.T[:, :, None] - self._inputs.T[:, None])
        self._bends = np.sqrt((abs(matrices).max(0) * apart**2).sum(2))
        self._twists = (abs(self._rates).max(0) * apart).sum(2)
        self._kinks = np.cumsum(abs(np.diff(self._rates, axis=0, prepend=self._rates[:1])).sum(2), 0)

    def enclose(self, state: StateCells) -> Taylor:
        """With the ports along a last axis."""
        ratio, steps = state.ratio, [(*state.shift, state.ratio - 1.0)[axis] for axis in self._axes]
        centres = np.stack([step.value for step in steps], 1)
        fed, turns = phasors(-centres @ self._inputs.T), phasors(centres @ self._outputs.T)
        if not len(ratio.slopes):
            value = turns * self._applied(fed[None], ratio.value)[0][0]
            return Taylor(value, *np.zeros((2, 0, *value.shape)))
        sums, rates = self._applied(np.array([fed, *(fed * along for along in self._inputs.T)]), ratio.value)
        by_steps = [
            2j * np.pi * turns * (along * sums[0] - own) for along, own in zip(self._outputs.T, sums[1:], strict=True)
        ]
        *steps, ratio = (part.reshaped(lambda values: values[..., None]) for part in (*steps, ratio))
        linear = combine([*by_steps, turns * rates], [*steps, ratio])
        bent, twisted = (
            sum(step.spreads * own for step, own in zip(steps, moments, strict=True))
            for moments in (self._bends, self._twists)
        )
        low, high = (self._network.stretches(ratio.value[:, 0] + side * ratio.radius[:, 0])[0] for side in (-1, 1))
        left_out = bent * np.sum(bent, 0) / 2 + ratio.spreads * (
            np.sum(twisted, 0) + self._kinks[high] - self._kinks[low]
        )
        return Taylor(turns * sums[0], linear.slopes, linear.errors + left_out)

    def _applied(self, waves: Complexes, ratios: Floats) -> tuple[Complexes, Complexes]:
        """M times each of (K, cells, rows) at its cell's frequency, and its rate by frequency times the first."""
        below = self._network.stretches(ratios)[0]
        sums = np.empty((*waves.shape[:2], len(self._outputs)), complex)
        rates = np.zeros(sums.shape, complex)
        for place in np.unique(below):
            cells = np.flatnonzero(below == place)
            sums[:, cells] = waves[:, cells] @ self._matrices[place].T
            if len(self._matrices) > 1:
                rates[:, cells] = waves[:, cells] @ self._rates[place].T
        return sums + (ratios - self._network.ratios[below])[:, None] * rates, rates[0]
