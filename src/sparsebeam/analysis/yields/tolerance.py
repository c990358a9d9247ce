"""The share of built arrays that meet the specification, by seeded Monte Carlo on sampled directions and points."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import islice

import numpy as np

from sparsebeam.analysis.pencil_masks import with_pencil_masks_for
from sparsebeam.analysis.proof.verifier import allowed_squint_db
from sparsebeam.analysis.sidelobes import SHOULDER_DB
from sparsebeam.analysis.yields.built import built_magnitudes, trial_cost
from sparsebeam.analysis.yields.built_gain import BuiltGains
from sparsebeam.analysis.yields.built_match import built_match_margins_db
from sparsebeam.analysis.yields.confidence import CLEAR_Z, most_trials, too_few_trials, trials_to_show, wilson_interval
from sparsebeam.analysis.yields.probes import SIGMAS, near_peak, of_interferer, of_limits, references
from sparsebeam.field.state import NOMINAL
from sparsebeam.field.terms import scales_wl
from sparsebeam.model.arrays.layout import Layout
from sparsebeam.model.basics.errors import InputError
from sparsebeam.model.basics.numeric import Flags, Floats, from_db, frozen, to_db
from sparsebeam.model.basics.thresholds import LEVEL_TOLERANCE_DB, LOWEST_LEVEL_DB
from sparsebeam.model.demands.conditions import Tolerance
from sparsebeam.model.demands.points import Points, Sightlines
from sparsebeam.model.elements.jones import size_of
from sparsebeam.model.result import Result
from sparsebeam.model.several import each_pattern
from sparsebeam.model.spec import Spec
from sparsebeam.model.two_way import as_one_way, each_path

_BUDGET_NS = 5e9
_DEFAULT_TRIALS = 1000  # asking for more raises the budget in proportion
_FEWEST_TRIALS = 10
_DECIDING_BUDGETS = 4  # the time that deciding min_yield may take, in budgets of a plain study


@dataclass(frozen=True, kw_only=True, eq=False)
class ToleranceStudy:
    """One entry per trial. A margin is infinite where the specification has no such limit.

    `sidelobe_margins_db` is the least margin under ceilings that have no floor, interferers and
    reflections included, and axial ratios as levels of the wrong hand;
    `ripple_margins_db` the least in regions with a floor; `squint_margins_db` that of the peak over the beam;
    `gain_margins_db` the least over the floors on gain. `minimized_db` is the highest level over the regions to
    minimise, and `maximized_db` the gain to maximise, which cannot fail. `masked_db` is the highest level under the
    masks that bound sidelobes in dB.

    With `[[pattern]]` each is the worst of them all, and `patterns` has a study of each.
    """

    spec: Spec
    layout: Layout
    seed: int
    sidelobe_margins_db: Floats
    ripple_margins_db: Floats
    squint_margins_db: Floats
    gain_margins_db: Floats
    minimized_db: Floats
    maximized_db: Floats
    masked_db: Floats
    patterns: "tuple[ToleranceStudy, ...]" = ()

    @property
    def trials(self) -> int:
        return len(self.minimized_db)

    @property
    def margins_db(self) -> Floats:
        """Each trial's least margin over masks, nulls, interferers and floors on gain, as in a verdict."""
        return np.minimum(np.minimum(self.sidelobe_margins_db, self.ripple_margins_db), self.gain_margins_db)

    @property
    def passed(self) -> Flags:
        return np.minimum(self.margins_db, self.squint_margins_db) >= -LEVEL_TOLERANCE_DB

    @property
    def yield_share(self) -> float:
        return float(self.passed.mean())

    @property
    def yield_interval(self) -> tuple[float, float]:
        """Wilson's 95% confidence interval."""
        return wilson_interval(self.yield_share, self.trials)

    @property
    def figures(self) -> dict[str, float]:
        """The yield, and what `tolerance.percentile` of the built arrays reach or better."""
        assert self.spec.tolerance is not None
        share = self.spec.tolerance.percentile
        spreads = {
            "built_minimized_db": (self.minimized_db, share),
            "built_masked_db": (self.masked_db, share),
            "built_maximized_db": (self.maximized_db, 100 - share),
            "built_margin_db": (self.margins_db, 100 - share),
        }
        built = {
            name: float(np.percentile(*spread)) for name, spread in spreads.items() if np.isfinite(spread[0]).all()
        }
        return {"yield": self.yield_share} | built

    @property
    def faults(self) -> list[str]:
        """A line unless the trials show `min_yield`. Their lower confidence bound decides."""
        assert self.spec.tolerance is not None
        (low, high), wanted = self.yield_interval, self.spec.tolerance.min_yield or 0
        if low >= wanted:
            return []
        seen = f"the yield is {self.yield_share:.1%} in {self.trials:,} trials"
        if high < wanted:
            return [f"{seen}, below min_yield = {wanted:g}"]
        remedy = too_few_trials(self.spec.tolerance) or f"more tolerance.trials may show min_yield = {wanted:g}"
        return [f"{seen}, which shows only {low:.2%}: {remedy}"]

    def percentile_db(self, directions: Floats) -> tuple[Floats, Floats]:
        """The levels that `tolerance.percentile` of the built arrays stay above, and below, in each direction.

        They hold in the nominal state, each trial against its own 0 dB.
        """
        spec, layout = as_one_way(self.spec, self.layout)
        assert spec.tolerance is not None
        reference = NOMINAL.to_beam(spec) if spec.beam else NOMINAL.sightlines(spec, near_peak(spec, layout))
        probes = Sightlines.joined([reference, NOMINAL.sightlines(spec, directions)])
        affordable = min(_BUDGET_NS / 5 / trial_cost(spec, layout, probes), 1e7 / len(probes))
        trials = min(self.trials, max(int(affordable), 2 * _FEWEST_TRIALS))
        levels_db = to_db(np.concatenate(list(built_magnitudes(spec, layout, probes, trials, self.seed))))
        levels_db = levels_db[:, len(reference) :] - levels_db[:, : len(reference)].max(1, keepdims=True)
        low, high = np.percentile(levels_db, [100 - spec.tolerance.percentile, spec.tolerance.percentile], axis=0)
        return low, high


def monte_carlo(spec: Spec, layout: Layout, seed: int = 0) -> ToleranceStudy:
    """Judge `tolerance.trials` builds over band and scan, or as many as a few seconds allow.

    With `min_yield`, judge as many more as it takes to decide that. The product keeps to the default seed, so that a
    design and a later check of it agree.
    """
    if spec.tolerance is None:
        raise InputError(
            "a yield needs errors; add a [tolerance] with amplitude_db, phase_deg, position or failure_rate",
            key=("tolerance",),
        )
    return _study(with_pencil_masks_for(spec, layout), layout, seed)


def study_of(result: Result) -> ToleranceStudy | None:
    """The study behind a result's yield, if its specification states any errors."""
    has_errors = result.spec.tolerance is not None and result.spec.tolerance.has_errors
    return monte_carlo(result.spec, result.layout) if has_errors else None


@lru_cache(maxsize=2)  # the report asks again for the study that the design ended with
def _study(spec: Spec, layout: Layout, seed: int) -> ToleranceStudy:
    """Each pattern is judged on the same built arrays, of which one passes only if it does so in them all."""
    assert spec.tolerance is not None
    patterns = each_pattern(spec, layout)
    builds = [[_Builds(*path, seed) for path in each_path(*own)] for own in patterns]
    stages = _stages(spec.tolerance, sum(one.cost_ns for paths in builds for one in paths))
    for trials in stages:
        # Many patterns cannot all keep their matrices, and so start over at each stage.
        studies = [
            _worst_of(*own, [one.study(trials, stages[-1] if len(builds) == 1 else trials) for one in paths])
            for own, paths in zip(patterns, builds, strict=True)
        ]
        study = replace(_worst_of(spec, layout, studies), patterns=tuple(studies)) if spec.all_patterns else studies[0]
        low, high = wilson_interval(study.yield_share, trials, CLEAR_Z)
        if not low < (spec.tolerance.min_yield or 0) <= high:
            break
    return study


def _worst_of(spec: Spec, layout: Layout, studies: list[ToleranceStudy]) -> ToleranceStudy:
    keys = ("sidelobe_margins_db", "ripple_margins_db", "squint_margins_db", "gain_margins_db", "maximized_db")
    worst = {key: frozen(np.min([getattr(one, key) for one in studies], 0)) for key in keys}
    worst |= {key: frozen(np.max([getattr(one, key) for one in studies], 0)) for key in ("minimized_db", "masked_db")}
    return ToleranceStudy(spec=spec, layout=layout, seed=studies[0].seed, patterns=(), **worst)


class _Builds:
    """One pattern of the built arrays."""

    def __init__(self, spec: Spec, layout: Layout, seed: int) -> None:
        self.spec, self.layout, self.seed, self.regions = spec, layout, seed, of_limits(spec, layout)
        asked = [*self.regions, *(of_interferer(spec, source) for source in spec.interferers)]
        parts = [points.sightlines for points in asked]
        self.ends = np.cumsum([0, *map(len, parts)])
        self.beams, self.beam = references(spec, asked)
        self.gains = gains = BuiltGains(spec, layout) if spec.gain_floors or spec.uses_dbi else None
        self.probes = Sightlines.joined([*parts, self.beams, *([gains.beams] if gains else [])])
        self.cost_ns = trial_cost(spec, layout, self.probes) + (gains.cost_ns if gains else 0)
        self._blocks: list[list[Floats]] = []
        self._coming: Iterator[list[Floats]] | None = None

    def study(self, trials: int, most: int) -> ToleranceStudy:
        """Of the first `trials`. Until there are `most`, a later call goes on from these."""
        if self._coming is None:
            self._blocks, self._coming = [], self._margins(most)
        while sum(len(block[0]) for block in self._blocks) < trials:
            self._blocks.append(next(self._coming))
        self._coming = self._coming if trials < most else None
        sidelobe, ripple, squint, minimized, masked, gain, maximized = np.concatenate(self._blocks, axis=1)[:, :trials]
        has_squint = self.spec.beam is not None and not self.spec.is_focused
        return ToleranceStudy(
            spec=self.spec,
            layout=self.layout,
            seed=self.seed,
            sidelobe_margins_db=frozen(sidelobe),
            ripple_margins_db=frozen(ripple),
            squint_margins_db=frozen(squint + (allowed_squint_db(self.spec) if has_squint else np.inf)),
            gain_margins_db=frozen(gain),
            minimized_db=frozen(-minimized),
            maximized_db=frozen(maximized),
            masked_db=frozen(-masked),
        )

    def _margins(self, trials: int) -> Iterator[list[Floats]]:
        spec, gains, ends = self.spec, self.gains, self.ends
        is_far = ~self.probes.is_near[: ends[-1]]
        isotropic = {
            place: gains.isotropic(points.beam_direction, points.ratio, points.focus)
            for place, points in enumerate(self.regions)
            if gains and points.limit.absolute
        }
        powers = gains.trials(trials, self.seed) if gains else iter(())
        matches_db = built_match_margins_db(spec, self.layout, trials, self.seed)
        parts = [False, True][: 1 + bool(spec.polar_limits)]
        for both in zip(
            *(built_magnitudes(spec, self.layout, self.probes, trials, self.seed, one) for one in parts), strict=True
        ):
            # An array with nothing working fails.
            fields = both[0]
            asked, at_beams, for_gains = np.split(fields + 1e-30, ends[-1] + np.array([0, len(self.beams)]), axis=1)
            reference = asked[:, is_far].max(1, keepdims=True) if spec.beam is None else at_beams[:, self.beam]
            levels, rows = (
                np.split(asked / reference, ends[1:], axis=1)[:-1],
                np.array(list(islice(powers, len(fields)))),
            )
            for place, points in enumerate(self.regions):
                limit, own = points.limit, slice(ends[place], ends[place + 1])
                if limit.absolute or limit.component != "co":
                    sizes = size_of(limit.component, [one[:, own] + 1e-30 for one in both].__getitem__)
                    zero = isotropic[place](rows) if limit.absolute else np.broadcast_to(reference, asked.shape)[:, own]
                    if limit.absolute and limit.patch.is_near:  # which counts the point's own distance
                        sizes = sizes * (points.distance / scales_wl(spec, points.sightlines))
                    levels[place] = sizes if limit.component == "axial" else sizes / zero
            gains_db = gains.margins_db(for_gains, rows) if gains else np.full((2, len(fields)), np.inf)
            # Ceilings in dBi alone would pass one that radiates nothing.
            works = fields.max(1) > 0
            sidelobe_db, *others = _least_margins_db(spec, self.regions, levels, len(fields))
            if spec.array.match_limits_db:
                sidelobe_db = np.minimum(sidelobe_db, list(islice(matches_db, len(fields))))
            yield [np.where(works | (not isotropic), sidelobe_db, LOWEST_LEVEL_DB), *others, *gains_db]


def _stages(tolerance: Tolerance, cost_ns: float) -> list[int]:
    """The numbers of trials after which to ask whether `min_yield` is decided."""
    affordable = _BUDGET_NS * max(tolerance.trials / _DEFAULT_TRIALS, 1) / cost_ns
    stages = [min(tolerance.trials, max(int(affordable), _FEWEST_TRIALS))]
    if tolerance.min_yield and not too_few_trials(tolerance):
        # Whatever they cost, enough that a few failures do not hide a yield that is there.
        needed = 3 * trials_to_show(tolerance.min_yield)
        most = int(min(max(_DECIDING_BUDGETS * affordable, needed), most_trials(tolerance)))
        while stages[-1] < most:
            stages.append(min(2 * stages[-1], most))
    return stages


def _least_margins_db(spec: Spec, regions: list[Points], levels: list[Floats], trials: int) -> list[Floats]:
    """Each trial's least margin of each kind, from levels (trials, points) of the regions and then the interferers."""
    least = {kind: np.full(trials, np.inf) for kind in ("sidelobe", "ripple", "squint", "minimize", "masked")}
    floored = {(limit.name, limit.component) for limit in spec.all_limits if limit.sense == "min"}
    for points, level in zip(regions, levels, strict=False):
        limit = points.limit
        over_limit = level / from_db(limit.level_db(points.first))
        margin_db = to_db(over_limit.min(1)) if limit.sense == "min" else -to_db(over_limit.max(1))
        kind = "minimize" if limit.sense == "minimize" else "sidelobe"
        kind = "ripple" if (limit.name, limit.component) in floored else kind
        kind = "squint" if limit.name == spec.ceiling.name else kind
        least[kind] = np.minimum(least[kind], margin_db)
        is_co_polar_mask = limit.component == "co" and not (limit.is_null or limit.absolute)
        if kind == "sidelobe" and is_co_polar_mask and min(limit.levels_db) <= SHOULDER_DB:
            least["masked"] = np.minimum(least["masked"], -to_db(level.max(1)))
    for source, level in zip(spec.interferers, levels[len(regions) :], strict=True):
        kind, limit_db = ("minimize", 0.0) if isinstance(source.max_db, str) else ("sidelobe", source.max_db)
        mean = np.average(level.reshape(len(level), -1, len(SIGMAS)), axis=2, weights=np.exp(-(SIGMAS**2) / 2)).max(1)
        least[kind] = np.minimum(least[kind], limit_db - to_db(mean))
    return list(least.values())
