"""The field that counts as 0 dBi, √P, for every scanned beam or focus and frequency, enclosed over cells of them.

P is the power that is fed: what is radiated, and what the element is stated to lose.

It is a sum of exponentials that turn by at most 2π × diameter for each unit of wave vector. So samples closer than
half that period miss nothing, and a spline through ln √P follows it between them. The spline's error is checked by
leaving out every other sample, and its curvature is bounded by its coefficients. An element with tables at several
frequencies puts a kink at each, so every stretch between them has a spline of its own.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property, lru_cache
from itertools import pairwise, product
from math import prod
from typing import Any

import numpy as np

from sparsebeam.analysis.directivity import POWER_ERROR, bounded_powers
from sparsebeam.analysis.element_loss import element_loss_db
from sparsebeam.analysis.proof.cell_geometry import distinct_rows
from sparsebeam.analysis.proof.taylor import Taylor, combine
from sparsebeam.field.chain import at_frequency, delay_span
from sparsebeam.field.state import State
from sparsebeam.model.arrays.layout import Layout
from sparsebeam.model.arrays.point_sets import diameter_wl
from sparsebeam.model.basics.errors import InputError
from sparsebeam.model.basics.numeric import DB_PER_NEPER, Floats
from sparsebeam.model.basics.space import as_directions
from sparsebeam.model.key_paths import scan_key
from sparsebeam.model.rules.coverage import check_sphere_covered
from sparsebeam.model.spec import Spec

_DEGREE = 5
_SAMPLES_PER_PERIOD = 3  # two would only just show the quickest term
_FEWEST_STEPS = 2 * _DEGREE + 2  # so that every other sample still carries a spline
_MOST_REFINED = 2_000_000  # samples, past which the error stands as it is
_MOST_SAMPLES = 30_000_000
_MOST_DOUBLINGS = 5
_UNKNOWN_DB = 600.0
_SAME_RATIO = 1e-12


class IsotropicLevel:
    """ln √P against the coordinates of the states. It is right to within `doubt_db`."""

    def __init__(self, spec: Spec, layout: Layout, ratios: tuple[float, float]) -> None:
        check_sphere_covered(spec)
        self._spec, self._ranges = spec, np.r_[replace(spec.states, ratios=ratios).ranges, spec.states.focus_box]
        self._layout = layout
        self._axes = np.flatnonzero(self._ranges[:, 1] > self._ranges[:, 0]).tolist()
        steps = self._first_steps()
        if np.prod(steps + 1.0) > _MOST_SAMPLES:
            raise InputError(
                f"the directivity needs {np.prod(steps + 1.0):,.0f} beams and frequencies at this aperture, above the "
                f"limit of {_MOST_SAMPLES:,}; narrow the scan or the band, or use min_snr_gain_db and levels in dB",
                key=scan_key(spec) if spec.scan else ("band",),
            )
        for _ in range(_MOST_DOUBLINGS + 1):
            self._grids = [
                np.linspace(low, high, count + 1) for (low, high), count in zip(self._ranges, steps, strict=True)
            ]
            self._table, own_error = self._sampled()
            misses = np.array([self._miss(axis) if axis in self._axes else 0.0 for axis in range(len(steps))])
            coarse = misses > max(POWER_ERROR / 2, own_error)
            steps = steps * (1 + coarse)
            if not coarse.any() or np.prod(steps + 1.0) > _MOST_REFINED:
                break
        # Along each axis a spline of this degree may about double the errors of its samples.
        doubt_db = DB_PER_NEPER * (misses.sum() + own_error * 2 ** len(self._axes))
        self.doubt_db = float(doubt_db) if doubt_db < _UNKNOWN_DB else _UNKNOWN_DB

    def _first_steps(self) -> Floats:
        spec, widths = self._spec, np.ptp(self._ranges, axis=1)
        # Phase shifters move the wave vector with the beam alone. Delays move it with the frequency too.
        delayed, is_box = spec.states.delayed, spec.states.beams is not None and spec.states.beams.kind == "u"
        lead = spec.band_ratios[1] if delayed else 1.0
        travels = (
            np.array([*lead * (np.ones(2) if is_box else np.radians([1, spec.scan_sine])), 1 + delayed]) * widths[:3]
        )
        periods = np.r_[travels * diameter_wl(self._layout.positions_wl), lead * widths[3:] * self._views()]
        periods[2] += widths[2] * delay_span(spec, self._layout)
        return np.where(
            widths > 0, np.maximum(2 * np.ceil(periods * _SAMPLES_PER_PERIOD / 2), _FEWEST_STEPS), 0
        ).astype(int)

    def _views(self) -> Floats:
        """How far apart the elements' directions towards a focus can be, along each axis."""
        foci_wl = self._spec.states.spread_foci(3)
        return np.asarray(np.ptp(as_directions(foci_wl[:, None] - self._layout.positions_wl)[0], axis=1).max(0))

    def _sampled(self) -> tuple[Floats, float]:
        """ln √P on the grids, and the largest error of a sample."""
        spec, (firsts, seconds, *others) = self._spec, self._grids
        beams = spec.states.beams_at(firsts[:, None], seconds).reshape(-1, 3)
        table, share = np.empty((len(beams), prod(map(len, others)))), 0.0
        for place, (ratio, *focus) in enumerate(product(*others)):
            shifts = -State(beams, ratio).waves(spec, np.zeros(3))
            incident = at_frequency(spec, self._layout, ratio, None if spec.states.foci is None else np.array(focus))
            scale = float(incident.amplitudes.max())  # taken out, so that no square overflows
            powers, errors = bounded_powers(spec, replace(incident, weights=incident.weights / scale), shifts, ratio)
            powers = np.fmax(powers, 1e-300)
            table[:, place] = np.log(powers) / 2 + np.log(scale) + element_loss_db(spec.array) / DB_PER_NEPER
            share = max(share, float(np.nan_to_num(np.minimum(errors, powers) / powers, nan=1.0).max()))
        return table.reshape([len(grid) for grid in self._grids]), -np.log1p(-share) / 2 if share < 1 else np.inf

    def _miss(self, axis: int) -> float:
        """The error of a spline through every other sample, which is many times that of one through all."""
        from scipy.interpolate import make_interp_spline

        grid, table = self._grids[axis], np.moveaxis(self._table, axis, 0)
        return float(abs(make_interp_spline(grid[::2], table[::2], _DEGREE)(grid[1::2]) - table[1::2]).max())

    @cached_property
    def _spline(self) -> Any:
        from scipy.interpolate import NdBSpline, make_interp_spline

        table = self._table.squeeze()
        knots: list[Floats] = []
        for place, axis in enumerate(self._axes):
            along = make_interp_spline(self._grids[axis], table, _DEGREE, axis=place)
            table, knots = np.moveaxis(along.c, 0, place), [*knots, along.t]
        return NdBSpline(tuple(knots), np.ascontiguousarray(table), _DEGREE)

    @cached_property
    def extremes(self) -> tuple[float, float]:
        """A B-spline lies in the convex hull of its coefficients."""
        values = self._spline.c if self._axes else self._table
        return float(values.min()), float(values.max())

    @cached_property
    def _bends(self) -> Floats:
        """Bounds on the second derivatives, which are B-splines too."""
        units = np.eye(len(self._axes), dtype=int)

        def largest(orders: Floats) -> float:
            table = self._spline.c
            for place, (knots, order) in enumerate(zip(self._spline.t, orders, strict=True)):
                for degree in range(_DEGREE, _DEGREE - order, -1):
                    spans = knots[degree + 1 : -1] - knots[1 : -degree - 1]
                    table = np.moveaxis(degree * np.diff(np.moveaxis(table, place, -1)) / spans, -1, place)
                    knots = knots[1:-1]
            return float(abs(table).max())

        return np.array([[largest(one + other) for other in units] for one in units])

    def enclose(self, state: Sequence[Taylor]) -> Taylor:
        """Over cells of states: |remainder| ≤ Σ_ab bend_ab radius_a radius_b / 2."""
        if not self._axes:
            return state[0] * 0.0 + self.extremes[0]
        parts = [state[axis] for axis in self._axes]
        # Cells that differ only in direction share a state, and the spline is dear.
        centres = np.stack([part.value for part in parts], 1)
        firsts, which = distinct_rows(centres)
        value = self._spline(centres[firsts])[which]
        slopes = [self._spline(centres[firsts], nu=orders)[which] for orders in np.eye(len(parts), dtype=int)]
        linear, bent = combine(slopes, parts), self._bends @ np.stack([part.radius for part in parts])
        errors = linear.errors + sum(part.spreads * bend / 2 for part, bend in zip(parts, bent, strict=True))
        low, high = self.extremes
        return Taylor(value, linear.slopes, errors).or_within(np.maximum(high - value, value - low), errors)

    def at(self, beams: Floats, ratios: Floats, foci_wl: Floats | None = None) -> Floats:
        """√P for beams (M, 3) of the scan, their frequency ratios, and their foci if those are not the stated one."""
        if not self._axes:
            return np.full(len(ratios), np.exp(self.extremes[0]))
        states = self._spec.states
        foci_wl = np.tile(states.focus or (0, 0, 0), (len(ratios), 1)) if foci_wl is None else foci_wl
        places = np.c_[states.coordinates(beams, ratios), foci_wl.clip(*states.focus_box.T)]
        return np.exp(self._spline(places[:, self._axes]))


class KinkedLevel:
    """The same, in stretches of the band that meet at `kinks`."""

    def __init__(self, spec: Spec, layout: Layout, kinks: Sequence[float]) -> None:
        low, high = spec.band_ratios
        self._kinks = kinks
        self._pieces = [IsotropicLevel(spec, layout, ends) for ends in pairwise((low, *kinks, high))]
        self.doubt_db = max(piece.doubt_db for piece in self._pieces)
        self.extremes = min(one.extremes[0] for one in self._pieces), max(one.extremes[1] for one in self._pieces)

    def enclose(self, state: Sequence[Taylor]) -> Taylor:
        """A cell across a kink is expanded at its middle frequency. Its errors reach what each stretch can be there."""
        beam, ratio, focus = state[:2], state[2], state[3:]
        low, high = ratio.value - ratio.radius, ratio.value + ratio.radius
        is_across = np.searchsorted(self._kinks, low, "right") < np.searchsorted(self._kinks, high)
        middle, homes = ratio * ~is_across + ratio.value * is_across, np.searchsorted(self._kinks, ratio.value)
        value, (slopes, errors) = np.zeros(len(low)), np.zeros((2, *ratio.slopes.shape))
        for place in np.unique(homes):
            cells = np.flatnonzero(homes == place)
            own = self._pieces[place].enclose([part.of_cells(cells) for part in (*beam, middle, *focus)])
            value[cells], slopes[:, cells], errors[:, cells] = own.value, own.slopes, own.errors
        for piece, ends in zip(self._pieces, pairwise((-np.inf, *self._kinks, np.inf)), strict=True):
            start, end = np.clip([low, high], *ends)
            if len(cells := np.flatnonzero(is_across & (start < end))):
                within = Taylor((start + end) / 2, 0 * ratio.slopes, ratio.shares * (end - start) / 2)
                own = piece.enclose([part.of_cells(cells) for part in (*beam, within, *focus)])
                apart = abs(own.slopes - slopes[:, cells]) + ratio.shares[:, cells] * abs(own.value - value[cells])
                errors[:, cells] = np.maximum(errors[:, cells], own.errors + apart)
        return Taylor(value, slopes, errors)

    def at(self, beams: Floats, ratios: Floats, foci_wl: Floats | None = None) -> Floats:
        levels, homes = np.empty(len(ratios)), np.searchsorted(self._kinks, ratios)
        for place in np.unique(homes):
            rows = homes == place
            levels[rows] = self._pieces[place].at(beams[rows], ratios[rows], None if foci_wl is None else foci_wl[rows])
        return levels


@lru_cache(maxsize=4)  # each limit in dBi, the floor on directivity and the figures all ask
def isotropic_level(spec: Spec, layout: Layout) -> IsotropicLevel | KinkedLevel:
    low, high = spec.band_ratios
    kinks = [ratio for ratio in spec.element.table_ratios if low + _SAME_RATIO < ratio < high - _SAME_RATIO]
    return KinkedLevel(spec, layout, kinks) if kinks else IsotropicLevel(spec, layout, (low, high))
