"""Design a pencil beam: search under ordinary masks, judge the true beam, and move the start of the sidelobes.

A start that is too far out lets a sidelobe hide before it. One that is too far in presses on the main lobe, and costs
level or gain, or leaves no design at all. Each search shows which, and the next starts between the two.
"""

import time
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from sparsebeam.analysis.main_lobe import half_power_widths_deg, trace_main_lobe
from sparsebeam.analysis.pencil_masks import stated_widths_deg
from sparsebeam.methods.accelerators.many import has_many_patterns
from sparsebeam.methods.run import Candidate, Clock
from sparsebeam.model.arrays.layout import Layout
from sparsebeam.model.basics.errors import InputError, naming
from sparsebeam.model.basics.numeric import Floats, from_db
from sparsebeam.model.basics.thresholds import LOWEST_LEVEL_DB
from sparsebeam.model.key_paths import in_pattern
from sparsebeam.model.result import Progress, Result
from sparsebeam.model.several import with_demands
from sparsebeam.model.spec import Spec
from sparsebeam.workflow.pencil_beams import pencil_guess as guess
from sparsebeam.workflow.screening.impossible import ImpossibleError

Watcher = Callable[[Progress], None]

_MOST_SEARCHES = 7  # enough to halve a bracket down to a few per cent
_TRIAL_SHARE = 0.3  # of the time left, for a search whose start is still in doubt
_LATE_SECONDS = 2.5  # past the limit, within which a start is still moved if that alone keeps a design from complying
_HIDDEN_DB = 0.02  # a true sidelobe this far over those under the masks was hidden from the search
_PRESSED_DB = 0.1  # a flank this near the sidelobes' ceiling at its start is held down by it
_STEP = 1.15  # of a start that moves with nothing else to go by: about half the way from Dolph's null to his top
_SAME_START = 0.02  # starts that differ by a smaller share give the same design
_UNIFORM_DB = -13.26  # the sidelobes that a width alone is taken to have
_SEARCH_FIGURES = ("uniform_elements", "elements_without_margin")


def design_pencil(
    spec: Spec,
    clock: Clock,
    search: Callable[[Spec, Clock, Watcher | None], Result],
    check: Callable[[Spec, Layout], Result],
    on_progress: Watcher | None,
) -> Result:
    """The best true pencil beam of a few searches. None is proved optimal, as each knows only its own masks."""
    started, brackets = time.monotonic(), _Brackets(spec)
    results: list[Result] = []
    posed: list[Spec] = []
    is_last = interrupted = False

    def watch(progress: Progress) -> None:
        if on_progress is not None:
            on_progress(replace(progress, seconds=time.monotonic() - started))

    for done in range(1, _MOST_SEARCHES + 1):
        is_last = is_last or done == _MOST_SEARCHES
        share = clock if is_last else clock.share(_TRIAL_SHARE)
        # What time is left goes to the start that has done best.
        has_best = is_last and any(result.complies for result in results)
        posed.append(posed[results.index(min(results, key=_rank))] if has_best else brackets.masked)
        if has_best and not clock.limited:
            break
        try:
            found = search(posed[-1], share, watch)
            used_its_time = share.expired
            results.append(_as_searched(check(spec, found.layout), found))
        except (KeyboardInterrupt, InputError) as error:
            if not results:
                raise
            interrupted = not isinstance(error, ImpossibleError)  # which only says that this start is too far in
            break
        interrupted = found.interrupted
        # Of a long table some beam would always ask for another start, and all would be searched again for it.
        is_enough = spec.table is not None and has_many_patterns(spec) and results[-1].complies and not clock.limited
        lacks_start = found.complies and not any(result.complies for result in results) and clock.left > -_LATE_SECONDS
        if interrupted or is_last or is_enough or (clock.expired and not lacks_start):
            break
        if not brackets.move(found, results[-1]):
            if not used_its_time:
                break
            is_last = True
    return replace(min(results, key=_rank), seconds=time.monotonic() - started, interrupted=interrupted)


def _rank(result: Result) -> tuple[float, ...]:
    return Candidate(result.layout, result.verdict).rank


def _as_searched(judged: Result, found: Result) -> Result:
    compared = {name: found.figures[name] for name in _SEARCH_FIGURES if name in found.figures and judged.complies}
    # What a search says of its failure is about its own masks.
    notes = (*(found.notes if found.complies or found.interrupted else ()), *judged.notes)
    return replace(judged, figures={**judged.figures, **compared}, notes=notes, method=found.method, seed=found.seed)


def _stated_level_db(spec: Spec) -> float | None:
    """With the margin that is asked for. None where there is no level."""
    level_db = spec.beam.max_sidelobe_db if spec.beam else None
    return level_db - (spec.tolerance.margin_db if spec.tolerance else 0) if isinstance(level_db, float) else None


def _first_reach(spec: Spec) -> Floats:
    widths_deg, level_db = stated_widths_deg(spec), _stated_level_db(spec)
    fills_aperture = spec.maximizes or spec.modifies  # these goals want the narrowest beam, or keep it
    if widths_deg is None:
        if level_db is None or not fills_aperture:
            raise ImpossibleError(
                f"beam.max_sidelobe_db alone lets {spec.goal} widen the beam until it has no sidelobes; "
                "add beam.max_beamwidth_deg",
                key=("beam", "max_beamwidth_deg"),
            )
        return guess.reach_for_aperture(spec, level_db)
    if spec.goal == "fewest-elements" and level_db is None and not (spec.gain_floors or _has_own_masks(spec)):
        raise ImpossibleError(
            "beam.max_beamwidth_deg alone is met by a few elements far apart, with lobes as high as the beam; "
            "add beam.max_sidelobe_db, or a floor on gain",
            key=("beam", "max_sidelobe_db"),
        )
    if level_db is None:
        return guess.reach_for_widths(
            spec, widths_deg, guess.lowest_level_db(spec, widths_deg) if spec.minimizes else _UNIFORM_DB
        )
    reach = guess.reach_for_widths(spec, widths_deg, level_db)
    return np.minimum(reach, guess.reach_for_aperture(spec, level_db)) if fills_aperture else reach


def _has_own_masks(spec: Spec) -> bool:
    return any(not mask.pencil for mask in spec.masks)


def _sidelobes_db(result: Result) -> float:
    return max((one.level_db for one in result.verdict.findings if one.name == "sidelobes"), default=LOWEST_LEVEL_DB)


class _Brackets:
    """One for each pattern that has a pencil beam."""

    def __init__(self, spec: Spec) -> None:
        self._spec = spec
        self._brackets: dict[int, _Bracket] = {}
        for place, (label, own) in enumerate(zip(spec.pattern_labels, spec.by_pattern, strict=True)):
            with naming(label), in_pattern(spec, place):
                self._brackets |= {place: _Bracket(own, _first_reach(own))} if own.is_pencil else {}

    @property
    def masked(self) -> Spec:
        specs = list(self._spec.by_pattern)
        for place, bracket in self._brackets.items():
            specs[place] = guess.masked(specs[place], bracket.reach)
        return with_demands(self._spec, specs)

    def move(self, found: Result, judged: Result) -> bool:
        moved = [
            bracket.move(found.patterns[place], judged.patterns[place]) for place, bracket in self._brackets.items()
        ]
        return any(moved)


@dataclass
class _Bracket:
    """The start to try, between the last that was too far in and the last that was too far out."""

    spec: Spec
    reach: Floats
    inner: Floats | None = None
    outer: Floats | None = None

    def move(self, found: Result, judged: Result) -> bool:
        """Learn from a design, as the search saw it and as it truly is. False when no other start is worth a search."""
        if self.spec.beam is None or self.spec.beam.max_sidelobe_db is None:
            return False
        stated_db = _stated_level_db(self.spec)
        level_db = _sidelobes_db(found) if stated_db is None else stated_db
        is_hidden = _sidelobes_db(judged) > max(level_db, _sidelobes_db(found)) + _HIDDEN_DB
        if found.complies and (is_hidden or not judged.complies):
            self.outer, wanted = self.reach, self._further_in(judged, level_db)
        elif self._is_pressed(found, level_db):
            self.inner, wanted = self.reach, self._further_out(level_db)
        else:
            return False
        if self.inner is not None and self.outer is not None:
            wanted = np.sqrt(self.inner * self.outer)
        has_moved = not np.allclose(wanted, self.reach, rtol=_SAME_START, atol=0)
        self.reach = wanted if has_moved else self.reach
        return has_moved

    def _further_in(self, judged: Result, level_db: float) -> Floats:
        """To where the sidelobes of the beam that was found would begin, if the aperture can form that."""
        own = guess.reach_for_widths(self.spec, half_power_widths_deg(self.spec, judged.layout)[0], level_db)
        wanted = np.minimum(np.maximum(own, guess.reach_for_aperture(self.spec, level_db)), self.reach)
        return wanted if (wanted * _STEP < self.reach).any() else self.reach / _STEP

    def _further_out(self, level_db: float) -> Floats:
        """No farther than the stated width has use for, though a level that is sought may fall with each step."""
        wanted = self.reach * _STEP
        if (widths_deg := stated_widths_deg(self.spec)) is None:
            return wanted
        widest = guess.reach_for_widths(self.spec, widths_deg, level_db)
        return np.maximum(widest, wanted) if self.spec.minimizes else np.clip(widest, self.reach, wanted)

    def _is_pressed(self, found: Result, level_db: float) -> bool:
        """Whether the start cost anything: there was no design, or the main lobe reaches the ceiling there."""
        if not found.complies:
            return not self.spec.minimizes
        lobe = trace_main_lobe(self.spec, found.layout)
        flank_deg = lobe.falls_to_deg(float(from_db(level_db - _PRESSED_DB)))
        starts_deg = guess.starts_deg(self.spec, self.reach, lobe.phi_deg)
        return bool((flank_deg >= starts_deg * (1 - _SAME_START)).any())
