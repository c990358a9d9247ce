"""The power that an array radiates at one frequency, from which its directivity follows.

P = mean of |F|² on the sphere = Σ_mn w_m w_n* K_mn, with K_mn = mean of f_m f_n* exp(j2π (r_m - r_n)·d).

With x = 2π |r_m - r_n|, K is sin x / x for isotropic elements, and Sonine's integral for cosine ones in a plane. Any
other needs a quadrature, whose error is checked against finer ones. Both polarisations count. A pattern that covers
just the upper half space stands over a ground plane, and radiates nothing below it.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache

import numpy as np

from sparsebeam.analysis.lobes import most_points
from sparsebeam.analysis.sphere import SphereRule
from sparsebeam.field.chain import at_frequency, steered_at_wl
from sparsebeam.field.pattern import NUFFT_ERROR, array_factor, field
from sparsebeam.field.state import NOMINAL, State
from sparsebeam.model.arrays.layout import Layout
from sparsebeam.model.arrays.point_sets import diameter_wl
from sparsebeam.model.arrays.radiating import Radiators
from sparsebeam.model.basics.errors import InputError
from sparsebeam.model.basics.numeric import Complexes, Floats, box_middle, direction, phasors
from sparsebeam.model.elements.element import Cosine, Element, Isotropic, polarisations
from sparsebeam.model.elements.gain import element_peak
from sparsebeam.model.key_paths import dbi_key
from sparsebeam.model.statement import Statement

POWER_ERROR = 2e-4  # the share of P that is aimed at, about 0.001 dB
_PAIRS_PER_DIRECTION = 75  # the cost of one direction of the quadrature, in pairs of the closed form
_SONINE_COST = 6  # of one pair, in the same unit
_HIGHEST_SONINE_Q, _SONINE_ERROR = 20, 1e-12  # up to which SciPy's series keeps its digits, and all that it loses
_PAIR_BLOCK = 100_000  # which stays in the cache
_TRANSFORM_BLOCK = 2_000_000  # pairs, enough to repay the set-up of a NUFFT
_FEW_BEAMS = 64  # up to here a product of matrices is quicker than a transform of the pairs
_MANY_ELEMENTS = 1000  # from here an estimate may use single precision; superdirective arrays are smaller
_CHECKED_RULES = 3  # two may agree by chance
_MOST_RULES = 8
_SAFETY = 2.0  # on the spread of those rules, as an error that falls slowly exceeds it
_ESTIMATE_BUDGETS, _PROOF_BUDGETS = 8, 20  # the work allowed, in units of `most_points`
_SERIES_BELOW = 0.1  # radians, under which sin x - x cos x cancels
_EPSILON = float(np.finfo(float).eps)


@lru_cache(maxsize=4)  # a design is ranked by its gain, and then described
def mean_power(spec: Statement, layout: Layout, at: State = NOMINAL) -> float:
    """An estimate of P, for figures; NaN where the element is not known widely enough, or the cost is too high."""
    theta, phi = np.meshgrid(np.linspace(2, 178, 24), np.arange(2.5, 360, 15))
    known = spec.element.covers(direction(theta, phi).reshape(-1, 3))
    if not (known.all() or np.array_equal(known, theta.ravel() < 90)):
        return np.nan
    return sum(_estimate(spec, *part, at) for part in _parts(spec, at_frequency(spec, layout, at.ratio, at.focus)))


def _parts(spec: Statement, layout: Layout) -> list[tuple[Radiators, Layout]]:
    """Whose powers add up to P: each polarisation by itself, where that leaves a pattern that all share."""
    radiators = spec.radiators(layout)
    if radiators.element.separated is None:
        return [(radiators, layout)]
    parts = (one.separated(layout.weights) for one in radiators.polarisations)
    return [(shared, replace(layout, weights=weights)) for shared, weights in parts if weights.any()]


def _estimate(spec: Statement, radiators: Radiators, layout: Layout, at: State) -> float:
    rule = SphereRule.fitting(radiators.element, layout.positions_wl, at.ratio)
    shifts, budget = -at.waves(spec, np.zeros((1, 3))), _ESTIMATE_BUDGETS * most_points(spec)
    if _pairs_are_quicker(radiators.element, layout, min(len(rule), budget)):
        return float(_by_pairs(spec, radiators, layout, shifts, at.ratio, None, rough=len(layout) > _MANY_ELEMENTS)[0])
    return _by_directions(spec, radiators, layout, shifts[0], at.ratio, rule) if len(rule) <= budget else np.nan


def bounded_powers(spec: Statement, layout: Layout, shifts: Floats, ratio: float) -> tuple[Floats, Floats]:
    """P and a bound on its error, for each of the patterns whose wave vector is ratio × direction - shift."""
    parts = _parts(spec, at_frequency(spec, layout, ratio))
    powers, errors = np.sum([_bounded(spec, *part, shifts, ratio) for part in parts], 0)
    return powers, errors


def _bounded(
    spec: Statement, radiators: Radiators, layout: Layout, shifts: Floats, ratio: float
) -> tuple[Floats, Floats]:
    element = radiators.element
    rule, budget = SphereRule.fitting(element, layout.positions_wl, ratio), _PROOF_BUDGETS * most_points(spec)
    total = float(layout.amplitudes.sum()) * element_peak(element)
    scans = len(shifts) > 1
    if _pairs_are_quicker(element, layout, np.inf if scans else _CHECKED_RULES * min(len(rule), budget)):
        powers = _by_pairs(spec, radiators, layout, shifts, ratio, None)
        rounding = _kernel_rounding(element, layout.positions_wl * ratio)
        error = total**2 * (rounding + NUFFT_ERROR * (len(shifts) > _FEW_BEAMS))
        # Superdirective weights cancel to P in pairs, but only to √P in the field.
        if scans or error < POWER_ERROR * powers[0] or len(rule) > budget:
            return powers, np.full(len(powers), error)
    if len(rule) > budget:
        raise InputError(
            f"the directivity needs {len(rule):,} directions at this aperture, above the limit of {budget:,.0f}; "
            "ask for min_snr_gain_db and relative levels, or check that lengths carry their units",
            key=dbi_key(spec),
        )
    found: list[Floats] = []
    while True:
        if scans:
            found.append(_by_pairs(spec, radiators, layout, shifts, ratio, rule))
        else:
            found.append(np.array([_by_directions(spec, radiators, layout, shifts[0], ratio, rule)]))
        powers, rule = found[-1], rule.finer()
        errors = _SAFETY * np.ptp(found[-_CHECKED_RULES:], axis=0)
        is_last = len(found) == _MOST_RULES or len(rule) > budget
        if len(found) >= _CHECKED_RULES and (is_last or (errors <= POWER_ERROR * powers).all()):
            return powers, errors + 2 * NUFFT_ERROR * total * (total if scans else np.sqrt(powers))


def coupling_matrix(spec: Statement, positions_wl: Floats, ratio: float) -> tuple[Complexes, float]:
    """K, and a bound on the error of its eigenvalues."""
    element = spec.element
    radiators = Radiators(element, spec.site_indices(positions_wl) if element.site_count else None)

    def assembled(rule: SphereRule | None) -> Complexes:
        upper = np.zeros((len(positions_wl),) * 2, float if rule is None else complex)
        for rows, block in _couplings(radiators, positions_wl, ratio, rule, _TRANSFORM_BLOCK):
            upper[rows, rows.start :] = block
        return np.triu(upper) + np.triu(upper, 1).conj().T

    if _has_closed_form(element, positions_wl):
        return assembled(None), len(positions_wl) * _kernel_rounding(element, positions_wl * ratio)
    rule = SphereRule.fitting(element, positions_wl, ratio)
    coarse, fine = assembled(rule), assembled(rule.finer().finer())
    rounding = len(positions_wl) * NUFFT_ERROR * element_peak(element) ** 2
    return fine, _SAFETY * float(np.linalg.norm(fine - coarse)) + rounding


def has_closed_form(element: Element, is_flat: bool) -> bool:
    """Whether K has one. An array `is_flat` if all its elements have the same z."""
    return isinstance(element, Isotropic) or (
        is_flat and isinstance(element, Cosine) and element.q <= _HIGHEST_SONINE_Q
    )


def sonine_kernel(q: float, apart_wl: Floats) -> Floats:
    """K as Sonine's integral of cos^2q θ J₀(x sin θ) over a half space, or over both for isotropic elements (q = 0)."""
    from scipy.special import hyp0f1

    return np.asarray(hyp0f1(q + 1.5, -((np.pi * apart_wl) ** 2)) / (4 * q + 2 if q else 1))


def _has_closed_form(element: Element, positions_wl: Floats) -> bool:
    return has_closed_form(element, not np.ptp(positions_wl[:, 2]))


def _sonine_q(element: Element) -> float | None:
    """None where K reduces to sines and cosines."""
    return element.q if isinstance(element, Cosine) and element.q != 1 else None


def _pairs_are_quicker(element: Element, layout: Layout, directions: float) -> bool:
    pairs = len(layout) ** 2 / 2 * (1 if _sonine_q(element) is None else _SONINE_COST)
    return _has_closed_form(element, layout.positions_wl) and pairs < _PAIRS_PER_DIRECTION * directions


def _kernel_rounding(element: Element, positions_wl: Floats) -> float:
    """x² is a difference of squares of the positions, and near 0 the cosine's form loses 1/x² in its own digits."""
    own = _EPSILON / _SERIES_BELOW**2 if _sonine_q(element) is None else _SONINE_ERROR
    return own + _EPSILON * (2 * np.pi * diameter_wl(positions_wl)) ** 2


def _by_directions(
    spec: Statement, radiators: Radiators, layout: Layout, shift: Floats, ratio: float, rule: SphereRule
) -> float:
    element, (directions, shares) = radiators.element, rule.nodes()
    if element.site_count or spec.steers_groups:
        waves, shares = ratio * directions - shift, shares * element.covers(directions)
        parts = radiators.polarisations
        return sum(float(shares @ abs(field(spec, layout, directions, waves, part, ratio)) ** 2) for part in parts)
    directions, shares = _weighted(element, layout.positions_wl, ratio, directions, shares)
    return float(shares @ abs(array_factor(layout.positions_wl, layout.weights, ratio * directions - shift)) ** 2)


def _weighted(
    element: Element, positions_wl: Floats, ratio: float, directions: Floats, shares: Floats
) -> tuple[Floats, Floats]:
    """Shares times a shared element's power. The array factor of a plane is the same on both sides, so those join."""
    powers = np.sum([abs(part.field_at(directions, ratio)) ** 2 for part in polarisations(element)], 0)
    shares, extents = shares * powers * element.covers(directions), np.ptp(positions_wl, axis=0)
    if extents[0] and extents[1] and not extents[2]:
        return directions[: len(shares) // 2], shares.reshape(2, -1).sum(0)
    return directions, shares


def _by_pairs(
    spec: Statement,
    radiators: Radiators,
    layout: Layout,
    shifts: Floats,
    ratio: float,
    rule: SphereRule | None,
    rough: bool = False,
) -> Floats:
    positions, weights, powers = layout.positions_wl, layout.weights, np.zeros(len(shifts))
    few, centres = len(shifts) <= _FEW_BEAMS, steered_at_wl(spec, layout)
    steered = weights[:, None] * np.exp(-2j * np.pi * centres @ shifts.T) if few else weights[:, None]
    size = _PAIR_BLOCK if few and rule is None else _TRANSFORM_BLOCK
    for rows, block in _couplings(radiators, positions, ratio, rule, size, rough):
        rest = slice(rows.start, None)
        block[:, len(block) :] *= 2  # K is Hermitian, so these pairs stand for their mirror images too
        if few and rule is None:
            parts = np.hstack([steered.real, steered.imag])
            powers += (parts[rows] * (block @ parts[rest])).sum(0).reshape(2, -1).sum(0)
        elif few:
            powers += (steered[rows] * (block @ steered[rest].conj())).sum(0).real
        else:  # the pairs are an array of their own, whose pattern is P
            apart = (centres[rows, None] - centres[rest]).reshape(-1, 3)
            powers += array_factor(apart, (steered[rows] * block * weights[rest].conj()).ravel(), -shifts).real
    return powers


def _couplings(
    radiators: Radiators, positions_wl: Floats, ratio: float, rule: SphereRule | None, size: int, rough: bool = False
) -> Iterator[tuple[slice, Complexes]]:
    """Blocks of about `size` entries of K: some rows, from their diagonal on. No `rule` means the closed form."""
    element, positions = radiators.element, ratio * (positions_wl - box_middle(positions_wl))
    if rule is not None and element.site_count:
        yield slice(0, len(positions)), _coupled_sites(radiators, positions, ratio, rule)
        return
    if rule is not None:
        directions, shares = _weighted(element, positions_wl, ratio, *rule.nodes())
        directions = directions * (np.ptp(positions, axis=0) > 0)  # which keeps the transform of a plane in two axes
    step, squares = max(1, size // len(positions)), (positions**2).sum(1)
    for start in range(0, len(positions), step):
        rows, rest = slice(start, start + step), slice(start, None)
        if rule is None:
            squared = squares[rows, None] + squares[rest] - 2 * positions[rows] @ positions[rest].T
            yield rows, _closed_form(element, np.sqrt(np.maximum(squared, 1e-20)), rough)
        else:
            apart = positions[rows, None] - positions[rest]
            yield rows, array_factor(directions, shares + 0j, apart.reshape(-1, 3)).reshape(apart.shape[:2])


def _closed_form(element: Element, apart_wl: Floats, rough: bool) -> Floats:
    if (q := _sonine_q(element)) is not None:
        return sonine_kernel(q, apart_wl)
    x = 2 * np.pi * apart_wl
    phase = (2 * np.pi * (apart_wl - np.rint(apart_wl))).astype(np.float32 if rough else float, copy=False)
    if isinstance(element, Isotropic):
        return np.asarray(np.sin(phase) / x)
    kernel, near = (np.sin(phase) - x * np.cos(phase)) / (2 * x * x * x), x < _SERIES_BELOW
    kernel[near] = np.polyval([1 / 7983360, -1 / 90720, 1 / 1680, -1 / 60, 1 / 6], x[near] ** 2)
    return np.asarray(kernel)


def _coupled_sites(radiators: Radiators, positions_wl: Floats, ratio: float, rule: SphereRule) -> Complexes:
    element, (directions, shares) = radiators.element, rule.nodes()
    matrix = np.zeros((len(positions_wl),) * 2, complex)
    step = max(1, _PAIR_BLOCK // (element.site_count or 1))
    for block in (slice(start, start + step) for start in range(0, len(shares), step)):
        roots = np.sqrt(shares[block] * element.covers(directions[block]))[:, None]
        phases = roots * phasors(directions[block] @ positions_wl.T)
        for part in radiators.polarisations:
            columns = part.field_at(directions[block], ratio) * phases
            matrix += columns.T @ columns.conj()
    return matrix
