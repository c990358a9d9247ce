"""The small search's fits, for every pattern at once."""

from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache

import numpy as np

from sparsebeam.formulation.excitation import Excitation
from sparsebeam.formulation.samples import Samples
from sparsebeam.formulation.unknowns.arrangement import MOVE, PHASE, Arrangement, Frame, plain_frame
from sparsebeam.formulation.unknowns.clearance import NoClashes
from sparsebeam.formulation.unknowns.shared import SharedArrangement
from sparsebeam.methods.certify import Lesson
from sparsebeam.methods.local.fit import LocalFit, Strictness
from sparsebeam.methods.local.fits import JobFits
from sparsebeam.methods.local.starts import start_sizes
from sparsebeam.methods.run import Clock
from sparsebeam.methods.shared.fit import SharedFit
from sparsebeam.model.layout import Layout
from sparsebeam.model.several import joined_layout
from sparsebeam.model.spec import Spec

_GRACE_SECONDS, _PROOF_GRACE_SECONDS = 1.0, 15.0  # past the time limit: for a descent, and for one before a proof


class PatternFits(JobFits):
    """Of one pattern among several. Only the one that `holds_board` counts faults on that."""

    def __init__(self, spec: Spec, clock: Clock, frequency_ratio: float, holds_board: bool) -> None:
        super().__init__(spec, clock)
        self.frequency_ratio, self._holds_board = frequency_ratio, holds_board

    def new_fit(self, samples: Samples, frame: Frame, strictness: Strictness, level: float) -> LocalFit:
        return self._placed(super().new_fit(samples, frame, strictness, level))

    def _placed(self, fit: LocalFit) -> LocalFit:
        fit.frequency_ratio = self.frequency_ratio
        if not self._holds_board:
            fit.clearances = NoClashes(self.spec)
        return fit


class SharedFits(JobFits):
    """The board goes with the highest frequency, since a slack in its wavelengths is the tightest."""

    parts_kind = PatternFits

    def __init__(self, spec: Spec, clock: Clock, budget: float = np.inf) -> None:
        super().__init__(spec, clock, budget)
        ratios = spec.frequency_ratios
        self.parts = [
            self.parts_kind(own, clock, ratio, place == np.argmax(ratios))
            for place, (own, ratio) in enumerate(zip(spec.by_pattern, ratios, strict=True))
        ]

    @property
    def work(self) -> int:
        return self.overhead + sum(part.work for part in self.parts)

    def fit_for(self, state: Arrangement) -> LocalFit:
        for part in self.parts:
            part.level = self.level
        return self._together([part.fit_for(own) for part, own in self._own(state)], _GRACE_SECONDS)

    def restated(self, fit: LocalFit, strictness: Strictness) -> LocalFit:
        return self._together([part.restated(own, strictness) for part, own in zip(self.parts, fit.parts, strict=True)])

    def taught(self, fit: LocalFit, lesson: Lesson, level: float) -> LocalFit:
        parts = zip(self.parts, fit.parts, lesson.parts, strict=True)
        return self._together([part.taught(own, its_lesson, level) for part, own, its_lesson in parts])

    def for_patterns(self, state: Arrangement) -> Arrangement:
        parts = []
        for own in self.spec.by_pattern:
            frame = pattern_frame(self.spec, own, state.frame)
            free = frame.freedoms(len(state), False)
            free[:, MOVE] = state.free[:, MOVE]
            free[:, PHASE] &= ~(state.central & frame.paired)
            parts.append(replace(state, frame=frame, free=free, phases=np.zeros(len(state))))
        return SharedArrangement.of(parts)

    def whole_layout(self, state: Arrangement) -> Layout:
        return joined_layout(self.spec, [part.whole_layout(own) for part, own in self._own(state)])

    def _own(self, state: Arrangement) -> list[tuple[PatternFits, Arrangement]]:
        return [(part, own.scaled(part.frequency_ratio)) for part, own in zip(self.parts, state.each, strict=True)]

    def _together(self, fits: Sequence[LocalFit], grace_seconds: float = _PROOF_GRACE_SECONDS) -> SharedFit:
        return SharedFit(self.spec, fits, Clock(self.clock.left + grace_seconds))


def pattern_frame(spec: Spec, own: Spec, frame: Frame) -> Frame:
    """One pattern's part in a frame. If that is real, so are the tapers of a plain beam; any other needs its phases."""
    excitation, carrier = Excitation.of(own), plain_frame(own).carrier
    if excitation.phased and own.beam is None:
        carrier = _centre(own)
    peers = spec.by_pattern if spec.array.shared_amplitudes else [own]
    if frame.real and all(one.beam and not (one.has_floors or one.nulls or one.interferers) for one in peers):
        excitation = excitation.unphased
    return replace(frame, excitation=excitation, carrier=carrier)


@lru_cache(maxsize=64)
def _centre(spec: Spec) -> tuple[float, ...]:
    return start_sizes(spec).centre
