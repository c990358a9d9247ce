"""The small search's fits, on the product of two sides."""

from dataclasses import replace

import numpy as np

from sparsebeam.formulation.excitation import least_amplitude
from sparsebeam.formulation.samples import Samples
from sparsebeam.formulation.sampling import sample
from sparsebeam.formulation.unknowns.arrangement import Arrangement, Frame
from sparsebeam.formulation.unknowns.two_way import ProductField, SidedClearance, side_of
from sparsebeam.methods.local.fit import LocalFit, Strictness
from sparsebeam.methods.local.fits import JobFits
from sparsebeam.model.layout import diameter_wl
from sparsebeam.model.numeric import Floats
from sparsebeam.model.spec import Spec
from sparsebeam.model.two_way import virtual_spec

# Few pairs reach the virtual array's ends, so its lobes are wider than those of a filled one.
_PER_LOBE_ON_LINE, _PER_LOBE = 6.0, 2.5


class TwoWayFit(LocalFit):
    field: ProductField

    def __init__(self, spec: Spec, samples: Samples, frame: Frame, strictness: Strictness, level: float) -> None:
        super().__init__(virtual_spec(spec), samples, frame, strictness, level)
        self.field = ProductField(spec, self.field.rows, frame, self.field.dtype)
        self.clearances = SidedClearance(spec)
        self._least_by_side = np.array([least_amplitude(side) for side in spec.sides.values()])
        self.least_amplitude = float(self._least_by_side.max())

    def rescaled(self, state: Arrangement) -> Arrangement:
        """Each side with amplitudes up to 1."""
        sides, sizes = side_of(state), abs(state.amplitudes)
        largest = np.array([sizes[sides == side].max() or 1.0 for side in range(2)])
        return replace(state, amplitudes=state.amplitudes / largest[sides])

    def least_amplitudes(self, state: Arrangement) -> Floats:
        return self._least_by_side[side_of(state)]


class TwoWayFits(JobFits):
    def new_fit(self, samples: Samples, frame: Frame, strictness: Strictness, level: float) -> LocalFit:
        return TwoWayFit(self.spec, samples, frame, strictness, level)

    def fit_for(self, state: Arrangement) -> LocalFit:
        across_wl = sum(diameter_wl(state.positions[side_of(state) == side]) for side in range(2))
        return self.fit(state.frame, min(across_wl, self.spec.diameter_wl))

    def _sampled(self, frame: Frame, across_wl: float) -> Samples:
        """Radar boards are far wider than tall, so rows are thinned out where the lobes are wide."""
        virtual = virtual_spec(self.spec)
        if virtual.array.line_axis:
            return sample(virtual, across_wl, _PER_LOBE_ON_LINE, self._is_mirrored(frame))
        samples = sample(virtual, across_wl, _PER_LOBE, self._is_mirrored(frame))
        offsets = (samples.rows.wave - virtual.aim)[:, :2]
        cells = np.round(offsets * _PER_LOBE * np.clip(2 * virtual.array.half_sizes[:2], 1, across_wl))
        # Of the rows in a cell, a ceiling is hardest to meet next to the beam and a floor far from it.
        hardest = np.argsort(np.hypot(*offsets.T) * np.where(samples.lower > 0, -1, 1), kind="stable")
        keys = np.c_[cells, samples.limit, samples.beam][hardest]
        return samples.take(np.sort(hardest[np.unique(keys, axis=0, return_index=True)[1]]))
