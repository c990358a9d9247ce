"""The fewest elements among candidate sites, by reweighted l1.

G. Buttazzoni, F. Babich, F. Vatta and M. Comisso, "Geometrical synthesis of sparse antenna arrays using
compressive sensing for 5G IoT applications", Sensors 20(2), 350, 2020, table 1. Iteration k solves

    minimise    Σ |w| / (|w of k − 1| + ε)                                  (4, 5)
    subject to  |F − F_d exp(j ∠F of k − 1)| ≤ δ    in the main beam        (8b, 9)
                |F| ≤ M_up                          elsewhere               (8c)

with F_d the middle of the mask and δ half its width (10), until three iterations in a row give the same count.
ε is a share of the largest weight. The paper's first phases, those of equal weights, change sign inside a wide
beam and leave no solution. These are those of a point source, in the middle of the aperture for the first of
`starts` runs and farther off it for each other. Neighbouring candidates are merged, as in section 4.1.
"""

from copy import copy
from dataclasses import replace
from itertools import product

import numpy as np

from sparsebeam.formulation.board import Board
from sparsebeam.formulation.choices import spaced
from sparsebeam.formulation.excitation import Excitation
from sparsebeam.formulation.sampling import sample
from sparsebeam.formulation.unknowns.tapering import Tapering
from sparsebeam.methods.accelerators.convex.fit import MET, ConeFit, clusters, samples_per_lobe
from sparsebeam.methods.papers.repair import merged, repair
from sparsebeam.methods.run import Run
from sparsebeam.model.arrays.layout import Layout, steering
from sparsebeam.model.arrays.point_sets import least_spacing_wl, nearest
from sparsebeam.model.basics.errors import InputError
from sparsebeam.model.basics.numeric import Complexes, Flags, Floats, Indices
from sparsebeam.model.basics.thresholds import LENGTH_TOLERANCE_WL
from sparsebeam.model.spec import Spec

SETTINGS = {"pitch": None, "threshold": 0.01, "max_iterations": 30, "starts": None}

_LINE_PITCH_WL, _MOST_LINE_SITES = 0.01, 4001
_PLANE_PITCH_WL = 0.25
_WIDEST_PITCH_WL = 0.5
_MOST_FREEDOMS = 2000  # sites half a wavelength apart, of which the first iterations can use most
_FEW_FREEDOMS = 250  # larger apertures get one start, and in a plane the widest pitch
_STARTS = 3
_SHIFT_STEP = 0.1  # of the aperture, from the source of one start to that of the next
_CLUSTER_WL = 0.25  # sites closer than this enter the working set one at a time
_INSET = 0.02
_TOLERANCE = 0.002
_PEAK_SHORTFALL = 0.05  # without a beam, a peak farther than this under 1 is pinned there
_MISS_COST = 300.0  # times the norm, for missing every limit by its band
_GRACE_SECONDS = 5.0
_ZERO = 1e-4  # of the largest weight: what the solver leaves of an absent one


def reweighted_l1(run: Run) -> None:
    spec, settings = run.spec, run.settings
    threshold = settings["threshold"]
    iterations = settings["max_iterations"]
    first = first_fit(spec, settings["pitch"])
    starts = _STARTS if _freedoms(spec) <= _FEW_FREEDOMS else 1
    if settings["starts"] is not None:
        starts = settings["starts"]
    layouts: list[tuple[Layout, bool]] = []
    for start, barred in product(range(starts if first.has_floors else 1), _barred_sites(spec, len(first.feed))):
        if not layouts or not run.clock.expired:
            fit = copy(first)
            fit.start_from(min(_SHIFT_STEP, 1 / starts) * start)
            layouts += _readings(spec, fit.feed, _iterated(run, fit, barred, threshold, iterations), threshold)
    for layout, grow in sorted(layouts, key=lambda reading: len(reading[0])):
        if run.best is None or (len(layout) < run.best.score and not run.clock.expired):
            run.offer(repair(spec, layout, run.clock, grow))
        if run.clock.left < -_GRACE_SECONDS:
            return


def first_fit(spec: Spec, pitch_wl: float | None = None) -> ConeFit:
    """The candidate sites and the directions."""
    feed = Tapering.of(spec, candidate_sites(spec, pitch_wl), real=True)
    return ConeFit(spec, feed, sample(spec, per_lobe=samples_per_lobe(spec), real_taper=feed.has_real_tapers))


def candidate_sites(spec: Spec, pitch_wl: float | None = None) -> Floats:
    """The given sites, or the paper's: a lattice on a line or rectangle, and rings on a disc."""
    array = spec.array
    if array.shape == "rings":
        raise InputError(
            'reweighted-l1 places single elements; for rings use the method "smooth-l1" or "auto"',
            key=("method", "name"),
        )
    if not Excitation.of(spec).tapered:
        raise InputError(
            f'reweighted-l1 varies amplitudes; for {array.excitation} weights use the method "auto"',
            key=("method", "name"),
        )
    if array.sites is not None and pitch_wl is not None:
        raise InputError(
            "method.pitch spaces candidates in a free aperture, but the sites are given; leave it out",
            key=("method", "pitch"),
        )
    if (freedoms := _freedoms(spec)) > _MOST_FREEDOMS:
        raise InputError(
            f"this aperture holds {freedoms:,} sites half a wavelength apart, above the limit of "
            f'{_MOST_FREEDOMS:,} for reweighted-l1; use the method "auto"',
            key=("method", "name"),
        )
    if array.sites is not None:
        return array.sites
    if pitch_wl is not None:
        try:
            return _spaced(spec, pitch_wl)
        except InputError as error:
            error.key = ("method", "pitch")  # and not the grid that is made of it
            raise
    if array.length is not None:
        return _spaced(spec, max(_LINE_PITCH_WL, array.length / (_MOST_LINE_SITES - 1)))
    return _spaced(spec, _PLANE_PITCH_WL if freedoms <= _FEW_FREEDOMS else _WIDEST_PITCH_WL)


def _spaced(spec: Spec, pitch_wl: float) -> Floats:
    lattice = replace(spec.array, grid=pitch_wl).sites
    assert lattice is not None
    if spec.array.radius is None:
        return lattice - lattice.mean(0)
    places = [np.zeros(1)]
    for ring in range(1, int(spec.array.radius / pitch_wl + 1e-9) + 1):
        count = int(np.pi / np.arcsin(0.5 / ring) + 1e-9)
        places.append(ring * pitch_wl * np.exp(2j * np.pi * np.arange(count) / count))
    points = np.concatenate(places)
    return np.c_[points.real, points.imag, np.zeros(len(points))]


def _freedoms(spec: Spec) -> int:
    """About how many sites half a wavelength apart there is room for."""
    array = spec.array
    if array.sites is not None:
        return len(np.unique(clusters(array.sites / _WIDEST_PITCH_WL + 1e-6)))
    return int(np.prod(2 * array.half_sizes / _WIDEST_PITCH_WL + 1) * (np.pi / 4 if array.radius else 1))


def _iterated(run: Run, fit: ConeFit, barred: Flags, threshold: float, iterations: int) -> Complexes:
    """Steps 2 to 5 of table 1. Returns the last tapers."""
    alike = clusters(fit.feed.positions_wl / _CLUSTER_WL)
    costs, norm, miss = np.ones(len(fit.feed)), 1.0, 0.0
    tapers = np.isin(np.arange(len(alike)), np.unique(alike, return_index=True)[1]) * 1.0
    counts: list[int] = []
    for _ in range(iterations):
        # Half planes leave the phases more room than discs do, so they serve until the mask is met.
        program = fit.program(_INSET, discs=miss < MET)
        program = replace(
            program, costs=np.where(barred, np.inf, costs), level_cost=_MISS_COST * norm, column_clusters=alike
        )
        solution = fit.solve(program, _TOLERANCE, lambda _: run.clock.expired)
        if solution is None:
            break
        run.report()
        tapers, improving, miss = solution.x, solution.level < 0.9 * miss, solution.level
        sizes = abs(tapers) / abs(tapers).max()
        if not fit.pin_peak(_PEAK_SHORTFALL):
            counts.append(int((sizes >= threshold).sum()))
        costs, norm = 1 / (abs(tapers).max() * (sizes + threshold)), float((sizes / (sizes + threshold)).sum())
        settled = len(counts) >= 3 and len(set(counts[-3:])) == 1 and not (improving and miss >= MET)
        if run.spec.array.sites is not None and len(counts) >= 2:
            crowded = _crowded_sites(run.spec, fit.feed.positions_wl, sizes)
            barred, settled = barred | crowded, settled and not crowded.any()
        if settled or run.clock.expired:
            break
    return tapers


def _barred_sites(spec: Spec, count: int) -> list[Flags]:
    """None; and where given sites are closer than the spacing, all but a close packing, which is the safer start."""
    none, sites = np.zeros(count, bool), spec.array.sites
    if sites is None or least_spacing_wl(sites) >= spec.min_spacing_wl - LENGTH_TOLERANCE_WL:
        return [none]
    return [_giving_way(spec, sites, np.lexsort(sites.T)), none]


def _crowded_sites(spec: Spec, sites_wl: Floats, sizes: Floats) -> Flags:
    """Given sites cannot be pushed apart, so a few at a time, the strongest crowded elements clear their room."""
    fed = np.flatnonzero(sizes >= _ZERO)
    gaps = nearest(sites_wl[fed], sites_wl[fed], 2)[0] if len(fed) > 1 else np.full(1, np.inf)
    crowded = fed[gaps < spec.min_spacing_wl - LENGTH_TOLERANCE_WL]
    return _giving_way(spec, sites_wl, crowded[np.argsort(-sizes[crowded])][: 1 + len(crowded) // 3])


def _giving_way(spec: Spec, sites_wl: Floats, order: Indices) -> Flags:
    """The sites too near those in `order`, of which each is kept unless it has given way itself."""
    too_close = Board.of(spec).conflicts(sites_wl)
    lost = np.zeros(len(sites_wl), bool)
    for site in spaced(order, too_close):
        lost[too_close[site]] = True
    return lost


def _readings(spec: Spec, feed: Tapering, tapers: Complexes, threshold: float) -> list[tuple[Layout, bool]]:
    """The elements above the threshold with neighbours merged, the same apart, and all; only the last may grow."""
    sizes = abs(tapers) / abs(tapers).max()
    layouts = [feed.layout(tapers, np.flatnonzero(sizes >= least)) for least in (threshold, min(_ZERO, threshold))]
    if spec.array.sites is None:
        layouts.insert(0, _neighbours_merged(spec, layouts[0], least_spacing_wl(feed.positions_wl)))
    by_count = {len(layout): layout for layout in (merged(spec, layout) for layout in layouts)}
    return [(layout, count == max(by_count)) for count, layout in by_count.items()]


def _neighbours_merged(spec: Spec, layout: Layout, pitch_wl: float) -> Layout:
    """Two neighbouring candidates in phase stand for one element between them. The weakest are paired first."""
    positions, tapers = layout.positions_wl.copy(), layout.weights / steering(layout.positions_wl, spec.aim)
    adjacent = np.linalg.norm(positions[:, None] - positions, axis=2) < 1.1 * pitch_wl
    pairs = np.argwhere(np.triu(adjacent & (np.outer(tapers, tapers.conj()).real > 0), 1))
    single, kept = np.ones((2, len(layout)), bool)
    for pair in pairs[np.argsort(abs(tapers[pairs]).min(1), kind="stable")]:
        if single[pair].all():
            positions[pair[0]] = np.average(positions[pair], axis=0, weights=abs(tapers[pair]))
            tapers[pair[0]], single[pair], kept[pair[1]] = tapers[pair].sum(), False, False
    return Layout(positions[kept], (tapers * steering(positions, spec.aim))[kept])
