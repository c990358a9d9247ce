"""Enclosures of an array's field over cells of directions."""

import numpy as np

from sparsebeam.analysis.proof.element_bounds import Vector, enclose_per_site, enclose_shared
from sparsebeam.analysis.proof.like_groups import like_groups
from sparsebeam.analysis.proof.scan_gain import ScanGain, element_scan_gain
from sparsebeam.analysis.proof.sum_bounds import SumBounds
from sparsebeam.analysis.proof.taylor import Taylor
from sparsebeam.field.direct import ROUGH_ERROR
from sparsebeam.field.pattern import own_delays, steered_at_wl
from sparsebeam.model.arrays.layout import Layout, diameter_wl
from sparsebeam.model.basics.numeric import Floats, from_db
from sparsebeam.model.demands.states import States
from sparsebeam.model.elements.element import Isotropic
from sparsebeam.model.spec import Spec

_SHALLOW = 4000  # times the error of a rough sum: a level that it blurs by no more than a proof's gap
_DEEP_SHARE = 0.25  # of its diameter; an array that is higher is quicker to prove by angles than by offsets


class FieldBounds:
    """F over cells, as a product of factors that are each enclosed: the `array` factor, and a pattern that is shared.

    Groups that are scanned as wholes add axes to the first: their centres go with the wave vector, their offsets with
    the direction at that frequency. But where they are all alike, the offsets make a `group` factor of the second.
    Delays add an axis that goes with the frequency.
    """

    def __init__(self, spec: Spec, layout: Layout) -> None:
        self.element, self.layout = spec.element, layout
        self.diameter_wl = max(diameter_wl(layout.positions_wl), 1.0)
        self.axes = np.flatnonzero(np.ptp(layout.positions_wl, axis=0) > 0).tolist() or [0]
        amplitudes = layout.amplitudes
        self.total = float(amplitudes.sum())
        self.sites = spec.site_indices(layout.positions_wl) if self.element.site_count else None
        self.delays = own_delays(spec, layout)
        centres = steered_at_wl(spec, layout)
        offsets = layout.positions_wl - centres
        self.inner_axes = np.flatnonzero(offsets.any(0)).tolist()
        # Moving the origin turns only the phase of F, and the centroid makes its derivatives least.
        columns = [(centres - amplitudes @ centres / self.total)[:, self.axes], offsets[:, self.inner_axes]]
        self.group: SumBounds | None = None
        self._scan_gains: dict[tuple[States, int, bool], ScanGain] = {}
        may_factor = self.inner_axes and self.sites is None and self.delays is None
        if (
            may_factor
            and layout.subarrays is not None
            and (like := like_groups(layout.subarrays, columns[1], layout.weights))
        ):
            self.array = SumBounds(columns[0][like.firsts], like.weights)
            self.group = SumBounds(like.offsets_wl, like.shares)
            return
        if self.delays is not None:
            columns.append((amplitudes @ self.delays / self.total - self.delays)[:, None])
        # Four axes have no fast transform, so single precision takes its place where the limits leave room for that.
        is_rough = len(self.inner_axes) > 1 and _is_shallow(spec, layout)
        self.array = SumBounds(np.concatenate(columns, 1), layout.weights, is_rough)

    @property
    def is_deep(self) -> bool:
        return 2 in self.axes and bool(np.ptp(self.layout.positions_wl[:, 2]) > _DEEP_SHARE * self.diameter_wl)

    @property
    def cell_cost(self) -> int:
        """The work and memory of one cell, relative to one with a shared element."""
        return self.element.site_count or 1

    @property
    def is_separable(self) -> bool:
        """Whether the array is flat, and its factor leaves all that depends on the direction to the shared pattern."""
        return self.sites is None and 2 not in self.axes and (self.group is not None or not self.inner_axes)

    def factors(self, direction: Vector, wave: Vector, ratio: Taylor) -> list[tuple[Taylor, Floats | float]]:
        """The factors of F, each with the largest magnitude that it can have there."""
        steps = self._steps(direction, wave, ratio)
        if self.sites is not None:
            patterns = enclose_per_site(self.element, direction, ratio, self.sites)
            return [(self.array.with_own_patterns(patterns, steps), np.inf)]
        return [(self.array.enclose(steps), self.array.total), *self._shared_factors(direction, ratio)]

    def scan_gain(self, states: States, side: int, is_loss: bool) -> ScanGain:
        """Of the shared pattern."""
        if self.group is None:
            return element_scan_gain(self.element, states, side, is_loss)
        if (key := (states, side, is_loss)) not in self._scan_gains:
            self._scan_gains[key] = ScanGain(self._shared_factors, *key)
        return self._scan_gains[key]

    def _steps(self, direction: Vector, wave: Vector, ratio: Taylor) -> list[Taylor]:
        steps = [wave[axis] for axis in self.axes]
        steps += [] if self.group else [direction[axis] * ratio for axis in self.inner_axes]
        return steps if self.delays is None else [*steps, ratio - 1.0]

    def _shared_factors(self, direction: Vector, ratio: Taylor) -> list[tuple[Taylor, Floats | float]]:
        factors = [] if isinstance(self.element, Isotropic) else [enclose_shared(self.element, direction, ratio)]
        if self.group:
            factors.append(
                (self.group.enclose([direction[axis] * ratio for axis in self.inner_axes]), self.group.total)
            )
        return factors


def _is_shallow(spec: Spec, layout: Layout) -> bool:
    if spec.minimizes or any(limit.absolute for limit in spec.limits):
        return False
    lowest = from_db(min((min(limit.levels_db) for limit in spec.limits), default=0.0))
    return bool(lowest * abs(layout.weights.sum()) > _SHALLOW * ROUGH_ERROR * layout.amplitudes.sum())
