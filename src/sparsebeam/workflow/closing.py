"""What follows a search: its last proof, the figures, the yield and the report. A time limit must hold these too."""

from collections.abc import Callable
from functools import lru_cache

from sparsebeam.analysis.figures import figures
from sparsebeam.methods.run import Candidate, Clock
from sparsebeam.model.arrays.layout import Layout
from sparsebeam.model.result import Result, Verdict
from sparsebeam.model.several import each_pattern
from sparsebeam.model.spec import Spec
from sparsebeam.workflow.judging import judged
from sparsebeam.workflow.usable_sites import with_failed_elements

# A report has plots of a bounded size. They take about as long as the figures up to this, and a share beyond.
_REPORT_SECONDS, _REPORT_SHARE = 1.0, 0.3
# Work that is done for the first time loads libraries, and so seems longer. A short limit is not given up for that.
_SLACK_SECONDS, _SLIGHT_SHARE = 1.0, 0.1
_MOST_HELD_SHARE = 0.5  # of the time, while there is no design: to have one matters more than to be on time


class Closing:
    """Times that work on the first layouts of a search, and holds as much back on the clock.

    `usable` is the specification as it is searched, if no reserve is needed.
    """

    def __init__(self, spec: Spec, usable: Spec, clock: Clock) -> None:
        self._spec, self._usable, self._clock, self._seconds = spec, usable, clock, clock.left
        self._judged = lru_cache(1)(self._judged_afresh)
        self._proof_seconds, self._judging_seconds = 0.0, 0.0
        self._has_design = self._is_rehearsed = False

    def result(self, layout: Layout, searched: Spec, verdict: Verdict | None) -> Result:
        """Of a layout that was found for `searched`, and got this verdict there."""
        return self._judged(layout, verdict if searched is self._spec else None)

    def foresee(self, searched: Spec, found: Candidate) -> None:
        """Learn from a layout. It may be that of a stage, with fewer patterns or other limits."""
        if not self._clock.limited:
            return
        patterns = len(self._spec.by_pattern)
        proof_seconds = found.seconds * patterns / len(searched.by_pattern)
        self._proof_seconds = max(proof_seconds, (self._proof_seconds + proof_seconds) / 2)  # one slow proof fades
        is_design = found.verdict.complies and len(searched.by_pattern) == patterns
        self._has_design |= is_design
        if is_design and not self._is_rehearsed and (patterns == 1 or self._has_study):
            self._is_rehearsed, self._judging_seconds = True, self._timed(lambda: self._rehearse(searched, found))
        elif not self._judging_seconds:
            own, verdict = each_pattern(searched, found.layout)[0], (found.verdict.patterns or [found.verdict])[0]
            self._judging_seconds = patterns * self._timed(lambda: figures(*own, verdict))
        report_seconds = min(self._judging_seconds, _REPORT_SECONDS) + _REPORT_SHARE * self._judging_seconds
        seconds = self._proof_seconds + self._judging_seconds + report_seconds
        seconds = max(seconds - _SLACK_SECONDS, min(seconds, _SLIGHT_SHARE * self._seconds))
        self._clock.hold_back(seconds if self._has_design else min(seconds, _MOST_HELD_SHARE * self._seconds))

    @property
    def _has_study(self) -> bool:
        return self._spec.tolerance is not None and self._spec.tolerance.has_errors

    def _rehearse(self, searched: Spec, found: Candidate) -> None:
        """Where it can, on the result itself, which is then at hand if nothing better is found."""
        if searched is self._usable:
            self.result(found.layout, searched, found.verdict)
        else:
            judged(searched, found.layout, found.verdict)

    def _judged_afresh(self, layout: Layout, verdict: Verdict | None) -> Result:
        return judged(self._spec, with_failed_elements(self._spec, layout), verdict)

    def _timed(self, work: Callable[[], object]) -> float:
        before = self._clock.left
        work()
        return before - self._clock.left
