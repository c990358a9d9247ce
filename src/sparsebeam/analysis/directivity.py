"""The power that an array radiates at one frequency, from which its directivity follows.

P = mean of |F|² on the sphere = Σ_mn w_m w_n* K_mn, with K_mn = mean of f_m f_n* exp(j2π (r_m - r_n)·d).

With x = 2π |r_m - r_n|, K is sin x / x for isotropic elements, and Sonine's integral for cosine ones in a plane. Any
other needs a quadrature, whose error is checked against finer ones. Both polarisations count. A pattern that covers
just the upper half space stands over a ground plane, and radiates nothing below it.
"""

from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from sparsebeam.analysis.lobes import most_points
from sparsebeam.analysis.sphere import SphereRule, polarisations
from sparsebeam.field.pattern import NUFFT_ERROR, array_factor, at_frequency, field, steered_at_wl
from sparsebeam.field.state import NOMINAL, State
from sparsebeam.model.arrays.layout import Layout, diameter_wl
from sparsebeam.model.basics.errors import InputError
from sparsebeam.model.basics.numeric import Complexes, Floats, box_middle, direction, phasors
from sparsebeam.model.elements.element import Cosine, Element, Isotropic
from sparsebeam.model.elements.gain import element_peak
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
    layout = at_frequency(spec, layout, at.ratio)
    rule = SphereRule.fitting(spec.element, layout.positions_wl, at.ratio)
    shifts, budget = -at.waves(spec, np.zeros((1, 3))), _ESTIMATE_BUDGETS * most_points(spec)
    if _pairs_are_quicker(spec, layout, min(len(rule), budget)):
        return float(_by_pairs(spec, layout, shifts, at.ratio, None, rough=len(layout) > _MANY_ELEMENTS)[0])
    return _by_directions(spec, layout, shifts[0], at.ratio, rule) if len(rule) <= budget else np.nan


def bounded_powers(spec: Statement, layout: Layout, shifts: Floats, ratio: float) -> tuple[Floats, Floats]:
    """P and a bound on its error, for each of the patterns whose wave vector is ratio × direction - shift."""
    layout = at_frequency(spec, layout, ratio)
    rule, budget = SphereRule.fitting(spec.element, layout.positions_wl, ratio), _PROOF_BUDGETS * most_points(spec)
    total = float(layout.amplitudes.sum()) * element_peak(spec.element)
    scans = len(shifts) > 1
    if _pairs_are_quicker(spec, layout, np.inf if scans else _CHECKED_RULES * min(len(rule), budget)):
        powers = _by_pairs(spec, layout, shifts, ratio, None)
        rounding = _kernel_rounding(spec, layout.positions_wl * ratio)
        error = total**2 * (rounding + NUFFT_ERROR * (len(shifts) > _FEW_BEAMS))
        # Superdirective weights cancel to P in pairs, but only to √P in the field.
        if scans or error < POWER_ERROR * powers[0] or len(rule) > budget:
            return powers, np.full(len(powers), error)
    if len(rule) > budget:
        raise InputError(
            f"the directivity needs {len(rule):,} directions at this aperture, above the limit of {budget:,.0f}; "
            "ask for min_snr_gain_db and relative levels, or check that lengths carry their units"
        )
    found: list[Floats] = []
    while True:
        if scans:
            found.append(_by_pairs(spec, layout, shifts, ratio, rule))
        else:
            found.append(np.array([_by_directions(spec, layout, shifts[0], ratio, rule)]))
        powers, rule = found[-1], rule.finer()
        errors = _SAFETY * np.ptp(found[-_CHECKED_RULES:], axis=0)
        is_last = len(found) == _MOST_RULES or len(rule) > budget
        if len(found) >= _CHECKED_RULES and (is_last or (errors <= POWER_ERROR * powers).all()):
            return powers, errors + 2 * NUFFT_ERROR * total * (total if scans else np.sqrt(powers))


def coupling_matrix(spec: Statement, positions_wl: Floats, ratio: float) -> tuple[Complexes, float]:
    """K, and a bound on the error of its eigenvalues."""

    def assembled(rule: SphereRule | None) -> Complexes:
        upper = np.zeros((len(positions_wl),) * 2, float if rule is None else complex)
        for rows, block in _couplings(spec, positions_wl, ratio, rule, _TRANSFORM_BLOCK):
            upper[rows, rows.start :] = block
        return np.triu(upper) + np.triu(upper, 1).conj().T

    if _has_closed_form(spec, positions_wl):
        return assembled(None), len(positions_wl) * _kernel_rounding(spec, positions_wl * ratio)
    rule = SphereRule.fitting(spec.element, positions_wl, ratio)
    coarse, fine = assembled(rule), assembled(rule.finer().finer())
    rounding = len(positions_wl) * NUFFT_ERROR * element_peak(spec.element) ** 2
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


def _has_closed_form(spec: Statement, positions_wl: Floats) -> bool:
    return has_closed_form(spec.element, not np.ptp(positions_wl[:, 2]))


def _sonine_q(spec: Statement) -> float | None:
    """None where K reduces to sines and cosines."""
    return spec.element.q if isinstance(spec.element, Cosine) and spec.element.q != 1 else None


def _pairs_are_quicker(spec: Statement, layout: Layout, directions: float) -> bool:
    pairs = len(layout) ** 2 / 2 * (1 if _sonine_q(spec) is None else _SONINE_COST)
    return _has_closed_form(spec, layout.positions_wl) and pairs < _PAIRS_PER_DIRECTION * directions


def _kernel_rounding(spec: Statement, positions_wl: Floats) -> float:
    """x² is a difference of squares of the positions, and near 0 the cosine's form loses 1/x² in its own digits."""
    own = _EPSILON / _SERIES_BELOW**2 if _sonine_q(spec) is None else _SONINE_ERROR
    return own + _EPSILON * (2 * np.pi * diameter_wl(positions_wl)) ** 2


def _by_directions(spec: Statement, layout: Layout, shift: Floats, ratio: float, rule: SphereRule) -> float:
    directions, shares = rule.nodes()
    if spec.element.site_count or spec.steers_groups:
        waves, shares = ratio * directions - shift, shares * spec.element.covers(directions)
        parts = polarisations(spec.element)
        return sum(float(shares @ abs(field(spec, layout, directions, waves, part, ratio)) ** 2) for part in parts)
    directions, shares = _weighted(spec, layout.positions_wl, ratio, directions, shares)
    return float(shares @ abs(array_factor(layout.positions_wl, layout.weights, ratio * directions - shift)) ** 2)


def _weighted(
    spec: Statement, positions_wl: Floats, ratio: float, directions: Floats, shares: Floats
) -> tuple[Floats, Floats]:
    """Shares times a shared element's power. The array factor of a plane is the same on both sides, so those join."""
    powers = np.sum([abs(part.field_at(directions, ratio)) ** 2 for part in polarisations(spec.element)], 0)
    shares, extents = shares * powers * spec.element.covers(directions), np.ptp(positions_wl, axis=0)
    if extents[0] and extents[1] and not extents[2]:
        return directions[: len(shares) // 2], shares.reshape(2, -1).sum(0)
    return directions, shares


def _by_pairs(
    spec: Statement, layout: Layout, shifts: Floats, ratio: float, rule: SphereRule | None, rough: bool = False
) -> Floats:
    positions, weights, powers = layout.positions_wl, layout.weights, np.zeros(len(shifts))
    few, centres = len(shifts) <= _FEW_BEAMS, steered_at_wl(spec, layout)
    steered = weights[:, None] * np.exp(-2j * np.pi * centres @ shifts.T) if few else weights[:, None]
    size = _PAIR_BLOCK if few and rule is None else _TRANSFORM_BLOCK
    for rows, block in _couplings(spec, positions, ratio, rule, size, rough):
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
    spec: Statement, positions_wl: Floats, ratio: float, rule: SphereRule | None, size: int, rough: bool = False
) -> Iterator[tuple[slice, Complexes]]:
    """Blocks of about `size` entries of K: some rows, from their diagonal on. No `rule` means the closed form."""
    positions = ratio * (positions_wl - box_middle(positions_wl))
    if rule is not None and spec.element.site_count:
        yield slice(0, len(positions)), _coupled_sites(spec, positions, spec.site_indices(positions_wl), ratio, rule)
        return
    if rule is not None:
        directions, shares = _weighted(spec, positions_wl, ratio, *rule.nodes())
        directions = directions * (np.ptp(positions, axis=0) > 0)  # which keeps the transform of a plane in two axes
    step, squares = max(1, size // len(positions)), (positions**2).sum(1)
    for start in range(0, len(positions), step):
        rows, rest = slice(start, start + step), slice(start, None)
        if rule is None:
            squared = squares[rows, None] + squares[rest] - 2 * positions[rows] @ positions[rest].T
            yield rows, _closed_form(spec, np.sqrt(np.maximum(squared, 1e-20)), rough)
        else:
            apart = positions[rows, None] - positions[rest]
            yield rows, array_factor(directions, shares + 0j, apart.reshape(-1, 3)).reshape(apart.shape[:2])


def _closed_form(spec: Statement, apart_wl: Floats, rough: bool) -> Floats:
    if (q := _sonine_q(spec)) is not None:
        return sonine_kernel(q, apart_wl)
    x = 2 * np.pi * apart_wl
    phase = (2 * np.pi * (apart_wl - np.rint(apart_wl))).astype(np.float32 if rough else float, copy=False)
    if isinstance(spec.element, Isotropic):
        return np.asarray(np.sin(phase) / x)
    kernel, near = (np.sin(phase) - x * np.cos(phase)) / (2 * x * x * x), x < _SERIES_BELOW
    kernel[near] = np.polyval([1 / 7983360, -1 / 90720, 1 / 1680, -1 / 60, 1 / 6], x[near] ** 2)
    return np.asarray(kernel)


def _coupled_sites(spec: Statement, positions_wl: Floats, sites: Floats, ratio: float, rule: SphereRule) -> Complexes:
    directions, shares = rule.nodes()
    matrix = np.zeros((len(sites), len(sites)), complex)
    step = max(1, _PAIR_BLOCK // (spec.element.site_count or 1))
    for block in (slice(start, start + step) for start in range(0, len(shares), step)):
        roots = np.sqrt(shares[block] * spec.element.covers(directions[block]))[:, None]
        phases = roots * phasors(directions[block] @ positions_wl.T)
        for part in polarisations(spec.element):
            columns = part.field_at(directions[block], ratio)[:, sites] * phases
            matrix += columns.T @ columns.conj()
    return matrix
