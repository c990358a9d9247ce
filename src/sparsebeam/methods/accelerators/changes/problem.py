"""A specification as the weight-changing methods see it: fields that are linear in the changes.

Weights are handled as a taper: the steering phase is taken out and the largest given weight is 1.
"""

from dataclasses import dataclass

import numpy as np

from sparsebeam.formulation.elements import Elements
from sparsebeam.formulation.excitation import Excitation
from sparsebeam.formulation.gain import split_crest
from sparsebeam.formulation.rows import Rows
from sparsebeam.formulation.samples import VIEW, Samples
from sparsebeam.formulation.sampling import sample, unsampled
from sparsebeam.methods.certify import Lesson
from sparsebeam.model.arrays.layout import Layout, steering
from sparsebeam.model.basics.errors import InputError
from sparsebeam.model.basics.numeric import Complexes, Floats, Indices, from_db
from sparsebeam.model.basics.thresholds import WEIGHT_TOLERANCE
from sparsebeam.model.key_paths import beam_key
from sparsebeam.model.spec import Spec

_MOST_CANDIDATES = 4096
_MOST_ENTRIES = 3_000_000  # of the matrix of directions by elements; the verifier supplies any other row that matters
_MOST_ROWS = 3000
_MEASURE_PER_LOBE = 8.0  # |F| has a kink at each zero, so its mean needs closer samples than its peak
_DEEP = 1e-3  # a ceiling below this needs double precision
_FEW_CEILING_ROWS = 200  # up to which the ceiling over the view is kept whole
_NEAR_CEILING = 0.5  # else its rows are kept where the given pattern is above this share of it


@dataclass(frozen=True)
class Demand:
    """What a search tightens as it goes.

    `level` is that of the regions to minimise, and `crest` is max|taper| / |F(beam)|, the gain lost as a factor.
    `miss` raises every other stated ceiling, so that a failure too can come as close as it may.
    """

    level: float = 1e3
    crest: float = np.inf
    miss: float = 1.0
    seeks_gain: bool = False


class ChangeProblem:
    """The given array, the elements that may change, and the rows known so far.

    A support indexes `candidates`. `base + columns @ change` gives the fields on `samples.all_rows`, with the given
    beam at 1. That is row `beam`.
    """

    def __init__(self, spec: Spec, samples: Samples | None = None) -> None:
        assert spec.given is not None and spec.beam is not None
        if Excitation.of(spec) is Excitation.EQUAL:
            raise InputError(
                'equal weights leave nothing to change; use excitation = "phase-only" or fewest-moves',
                key=("array", "excitation"),
            )
        self.spec, self.given, self.excitation = spec, spec.given, Excitation.of(spec)
        phases = steering(self.given.positions_wl, spec.aim)
        self.basis = phases * (self.given.weights / phases)[self.given.amplitudes.argmax()]
        self.whole_taper = self.given.weights / self.basis
        range_db = spec.array.max_dynamic_range_db
        self.dynamic_range = np.inf if range_db is None else float(from_db(range_db))
        misfits = self._misfits()
        self.candidates = self._candidates(misfits)
        self.forced = np.flatnonzero(np.isin(self.candidates, misfits))
        self.taper = self.whole_taper[self.candidates]
        self.budget = min(spec.array.max_changes or len(self.candidates), len(self.candidates))
        crest, first = split_crest(self._first_samples() if samples is None else unsampled(spec, 1.0))
        self.use(first if samples is None else samples)
        self._scale = self.given.amplitudes.max() / abs(self._given_field(first.beams)[0])  # from tapers to fields
        self.demand = Demand(crest=crest / self._scale)

    def use(self, samples: Samples) -> None:
        """Work with these rows from now on."""
        self.samples, self.beam = samples, len(samples)
        self.base, self.columns = self.linearised(samples.all_rows)
        # Ranking every candidate is most of a search's work. Shallow limits let it be done in single precision.
        is_shallow = samples.upper.min(initial=1) > _DEEP and not samples.requirements and not self.spec.minimizes
        self.ranking_columns = self.columns.astype(np.complex64) if is_shallow else self.columns

    def learn(self, lesson: Lesson) -> None:
        self.use(lesson.added_to(self.samples))

    def elements(self, support: Indices, taper: Complexes) -> Elements:
        tapers = self.whole_taper.copy()
        tapers[self.candidates[support]] = taper
        return Elements(self.given.positions_wl, self._scale * tapers, self.spec.aim)

    def unknowns(self, support: Indices, columns: Complexes) -> "_Changes":
        """`columns` are the support's own."""
        return _Changes(columns, self.candidates[support], self._scale)

    def linearised(self, rows: Rows) -> tuple[Complexes, Complexes]:
        """The given fields in these rows, and their derivatives by each candidate's taper, over the given beam's."""
        beam = self._given_field(self.samples.beams)[0]
        if abs(beam) < 1e-12 * self.given.amplitudes.sum():
            raise InputError(
                "the given weights put a null where the [beam] points; check its direction and theirs",
                key=beam_key(self.spec),
            )
        columns = rows.matrix(self.given.positions_wl[self.candidates], self.candidates)
        return self._given_field(rows) / beam, columns * (self.basis[self.candidates] / beam)

    def layout(self, support: Indices, taper: Complexes) -> Layout:
        """The given array with new weights on the support. All others are copied exactly."""
        changed = abs(taper - self.taper[support]) > 1e-12
        elements, weights = self.candidates[support[changed]], self.given.weights.copy()
        weights[elements] = taper[changed] * self.basis[elements]
        return Layout(self.given.positions_wl, weights) if weights.any() else self.given

    def admissible(self, support: Indices, taper: Complexes) -> Complexes:
        """The nearest taper of the kind that the excitation allows."""
        return self.excitation.nearest(taper, abs(self.taper[support]))

    def untouched_amplitudes(self, support: Indices) -> Floats:
        return np.delete(abs(self.whole_taper), self.candidates[support])

    def _given_field(self, rows: Rows) -> Complexes:
        return rows.fields(self.given.positions_wl, self.given.weights)

    def _misfits(self) -> Indices:
        """Elements whose given weight is not of the kind allowed, or lies outside the fullest dynamic range."""
        taper, amplitudes = self.whole_taper, abs(self.whole_taper)
        wrong = np.zeros(len(taper), bool)
        if not self.excitation.phased:
            wrong = abs(self.excitation.nearest(taper, amplitudes) - taper) > WEIGHT_TOLERANCE
        if self.dynamic_range < np.inf and self.excitation.tapered:
            lows = np.sort(amplitudes[amplitudes > 0])
            highs = lows * self.dynamic_range * (1 + WEIGHT_TOLERANCE)
            fullest = (np.searchsorted(lows, highs, side="right") - np.arange(len(lows))).argmax()
            wrong |= (amplitudes < lows[fullest]) | (amplitudes > highs[fullest])
        return np.flatnonzero(wrong)

    def _candidates(self, misfits: Indices) -> Indices:
        """The adjustable elements; of very many, the outermost and a scattering of the rest."""
        elements = self.spec.adjustable
        if len(elements) <= _MOST_CANDIDATES:
            return elements
        offsets = self.given.positions_wl[elements] - self.given.positions_wl.mean(0)
        outwards = np.argsort(-(abs(offsets) / (abs(offsets).max(0) + 1e-9)).max(1), kind="stable")
        rim, rest = np.split(elements[outwards], [_MOST_CANDIDATES // 2])
        scattered = np.random.default_rng(0).choice(rest, _MOST_CANDIDATES // 2, replace=False)
        return np.unique(np.r_[rim, scattered, np.intersect1d(misfits, elements)])

    def _first_samples(self) -> Samples:
        """The nulls, and as many of the other rows as is affordable, those nearest to their limits first."""
        samples = sample(self.spec, measure_step=1 / (_MEASURE_PER_LOBE * max(self.spec.diameter_wl, 1.0)))
        beams = np.maximum(abs(self._given_field(samples.beams)), 1e-30)
        level = abs(self._given_field(samples.rows)) / beams[np.maximum(samples.beam, 0)]
        closeness = np.maximum(level / samples.upper, samples.lower / (level + 1e-30))
        ceiling = samples.limit == VIEW
        is_null = samples.in_null(self.spec)
        if samples.minimized.any():
            closeness[samples.minimized] /= closeness[samples.minimized].max() + 1e-30
        wanted = ~ceiling | (closeness > _NEAR_CEILING) | (ceiling.sum() <= _FEW_CEILING_ROWS)
        room = min(_MOST_ROWS, _MOST_ENTRIES // len(self.candidates))
        nulls, others = np.flatnonzero(is_null), np.flatnonzero(wanted & ~is_null)
        share = max(room - len(others), 3 * room // 4)
        if len(nulls) > share:
            nulls = np.random.default_rng(0).choice(nulls, share, replace=False)
        others = others[np.argsort(-closeness[others], kind="stable")[: room - len(nulls)]]
        return samples.take(np.sort(np.r_[nulls, others])).without_idle_beams()


@dataclass(frozen=True, eq=False)
class _Changes:
    """The `Unknowns` of a support. Each is complex, and a slope K stands for Re(K change)."""

    columns: Complexes
    elements: Indices
    scale: float

    def along(self, rows: Indices, angles: Floats) -> Complexes:
        return self.columns[rows] * np.exp(-1j * angles)[:, None]

    def through_elements(self, by_tapers: Complexes | None, by_positions: Floats | None) -> Complexes:
        assert by_tapers is not None
        return self.scale * by_tapers[:, self.elements].conj()
