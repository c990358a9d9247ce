"""Gains that the count, the sites or the aperture cannot give.

With a_n the field of element n towards the beam, over its peak:

    snr gain ≤ Σ |a_n|²,  eirp gain ≤ (Σ |a_n|)²,  directivity ≤ aᴴ K⁻¹ a on given sites.

A free aperture has no bound on directivity, so there the limit is a generous one, past which weights would have to be
superdirective: spherical waves above degree L = 2π × radius hardly radiate, and those up to it give (L + 1)².
"""

from dataclasses import replace

import numpy as np

from sparsebeam.analysis.directivity import coupling_matrix, mean_power
from sparsebeam.analysis.element_loss import element_loss_db
from sparsebeam.analysis.lobes import most_points
from sparsebeam.analysis.sphere import SphereRule
from sparsebeam.field.chain import at_frequency
from sparsebeam.model.arrays.layout import Layout
from sparsebeam.model.arrays.point_sets import least_spacing_wl
from sparsebeam.model.basics.errors import KeyPath
from sparsebeam.model.basics.numeric import Floats, from_db, to_db
from sparsebeam.model.basics.thresholds import LEVEL_TOLERANCE_DB
from sparsebeam.model.elements.gain import GainKind, element_peak
from sparsebeam.model.key_paths import level_key
from sparsebeam.model.spec import Spec
from sparsebeam.workflow.screening.impossible import ImpossibleError

_MOST_SITES = 600  # whose matrix is decomposed in a fraction of a second
_LOADINGS = np.r_[0, np.logspace(-12, 4, 161)]
_TAME_SPACING_WL = 0.4  # from here up, little of a pattern is out of sight to be superdirective with
_SPARE_DEGREES = 2  # of spherical waves, which ordinary weights still reach past the aperture's edge
_SPARE_DB = 1.5
# Closer elements may be superdirective, up to the degree at which 16 digits run out: L + 11.4 L^⅓ + 15.
_DENSE_DEGREES = (11.4, 15.0)
_MOST_DEGREES = 20_000  # above those of the largest aperture at its nominal frequency


def unreachable_gain(spec: Spec, most_elements: float) -> ImpossibleError | None:
    """A floor on gain or in dBi that is out of reach of this many elements."""
    # An element that is nearer to a focus than the origin is gives it more than 1, so none of these bounds holds there.
    floors = {one.kind: one.floor_db for one in spec.gain_floors if one.floor_db is not None and not spec.is_focused}
    if spec.element_turns or spec.array.ports == 2:  # what each site can give is then not known beforehand
        return None
    for kind in (GainKind.SNR, GainKind.EIRP):
        if kind in floors and floors[kind] > (most_db := _in_phase_db(spec, kind, most_elements)) + LEVEL_TOLERANCE_DB:
            scan = " at the edge of the scan" * spec.scans
            return ImpossibleError(
                f"beam.{kind.key} = {floors[kind]:g} is more than {most_elements:,.0f} elements can give towards the "
                f"beam{scan}, which is {most_db:.2f} dB; lower it, or {_more(spec)}",
                key=("beam", kind.key),
            )
    for kind in filter(lambda one: one.is_absolute, floors):
        wanted_dbi, snr_db = floors[kind], floors.get(GainKind.SNR)
        asked = f"beam.{kind.key} = {wanted_dbi:g}"
        if wanted_dbi > (most_dbi := _on_sites_dbi(spec, snr_db)) + 2 * LEVEL_TOLERANCE_DB:
            held = "" if snr_db is None else f" with min_snr_gain_db = {snr_db:g}"
            return ImpossibleError(
                f"{asked} is more than any weights on these sites can give{held}, which is {most_dbi:.2f} dBi; "
                f"lower it, or {_more(spec)}",
                key=("beam", kind.key),
            )
        if refusal := _past_aperture(spec, asked, ("beam", kind.key), wanted_dbi, most_elements):
            return refusal
    shaped = [limit for limit in spec.limits if limit.absolute and limit.sense == "min"]
    if not shaped:
        return None
    # Only its lowest level is sure to be in sight.
    limit = max(shaped, key=lambda one: min(one.levels_db))
    level_dbi = min(limit.levels_db)
    loss_db = element_loss_db(spec.array)
    asked = f"{limit.name}: min_dbi = {level_dbi:g}" + f", with {loss_db:.2f} dB lost in the element," * bool(loss_db)
    return _past_aperture(spec, asked, level_key(spec, limit), level_dbi + loss_db, most_elements)


def _more(spec: Spec) -> str:
    if spec.total_count is not None or spec.given is not None:
        return "use more tiles" if spec.tile else "use more elements"
    return "enlarge the aperture"


def _in_phase_db(spec: Spec, kind: GainKind, count: float) -> float:
    """The gain of the `count` strongest elements in phase, at the scanned beam where that is lowest."""
    beams, power = spec.states.spread, 2 if kind is GainKind.SNR else 1
    terms = (abs(spec.element.field_at(beams, spec.band_ratios[0])) / element_peak(spec.element)) ** power
    sums = np.sort(terms)[:, -int(count) :].sum(1) if spec.element.site_count else count * terms
    return float(to_db(np.nan_to_num(sums, nan=np.inf).min()) / power)


def _on_sites_dbi(spec: Spec, snr_db: float | None) -> float:
    """For any loading μ ≥ 0, |F|² ≤ g (P + μ Σ|w|²) with g = aᴴ (K + μ)⁻¹ a. So D ≤ g / (1 - μ g / snr)."""
    sites, element, ratio = spec.array.sites, spec.element, spec.band_ratios[0]
    if sites is None or spec.goal == "fewest-moves" or len(sites) > _MOST_SITES:
        return np.inf
    if len(SphereRule.fitting(element, sites, ratio)) > most_points(spec):
        return np.inf
    matrix, error = coupling_matrix(spec, sites, ratio)
    values, vectors = np.linalg.eigh(matrix)
    beams, peak = spec.states.spread, element_peak(element)
    towards = element.field_at(beams, ratio).reshape(len(beams), -1) * np.exp(2j * np.pi * ratio * beams @ sites.T)
    loadings = peak**2 * _LOADINGS[: 1 if snr_db is None else None]
    loadings = loadings[values[0] - error + loadings > 0]
    gains = abs(towards @ vectors.conj()) ** 2 @ (1 / (values[:, None] - error + loadings))
    rooms = 1 - loadings * gains / (peak * from_db((snr_db or 0) - LEVEL_TOLERANCE_DB)) ** 2
    return float(to_db((gains[rooms > 0] / rooms[rooms > 0]).min(initial=np.inf)) / 2)


def _past_aperture(spec: Spec, asked: str, key: KeyPath, wanted_dbi: float, count: float) -> ImpossibleError | None:
    if spec.element.site_count or spec.element_varies or (spec.goal == "fewest-moves" and spec.array.max_move is None):
        return None
    alone = at_frequency(spec, Layout(np.zeros((1, 3)), np.ones(1)), 1.0)  # whose weight no feed then changes
    own = element_peak(spec.element) ** 2 / mean_power(spec, replace(alone, weights=np.ones(1)))
    degree = _highest_degree(spec, own)
    modes = (degree + 1) ** 2
    towards_beam = key[0] == "beam"
    if towards_beam and spec.array.line_axis and spec.goal != "fewest-moves" and degree < _MOST_DEGREES:
        modes = min(modes, own * _line_directivity(int(degree) + 1, spec.aim[spec.array.spread[0]]))
    # However close they are, N elements give no more than N² times one (Uzkov).
    by_aperture_dbi, by_count_dbi = (to_db(gain) / 2 + _SPARE_DB for gain in (modes, own * count**2))
    if not wanted_dbi > min(by_aperture_dbi, by_count_dbi):
        return None
    if by_count_dbi < by_aperture_dbi:
        return ImpossibleError(
            f"{asked} is more than {count:,.0f} elements can give, which is under {by_count_dbi:.1f} dBi even with "
            f"superdirective weights; lower it, or {_more(spec)}",
            key=key,
        )
    return ImpossibleError(
        f"{asked} would need superdirective weights: an aperture {spec.diameter_wl:.4g} wavelengths across gives "
        f"under {by_aperture_dbi:.1f} dBi; lower it, or enlarge the aperture",
        key=key,
    )


def _highest_degree(spec: Spec, element_directivity: float) -> float:
    """Of the spherical waves that can be radiated at the bottom of the band. An element has about √D of its own."""
    ratio, sites = spec.band_ratios[0], spec.array.sites
    degree = np.pi * ratio * (spec.diameter_wl + 2 * (spec.array.max_move or 0)) + np.sqrt(element_directivity)
    spacing_wl = spec.min_spacing_wl
    if sites is not None and spec.goal != "fewest-moves":
        spacing_wl = max(spacing_wl, least_spacing_wl(sites))
    if ratio * spacing_wl >= _TAME_SPACING_WL or spec.array.excitation in ("positive", "equal"):
        return float(degree + _SPARE_DEGREES)
    return float(degree + _DENSE_DEGREES[0] * np.cbrt(degree) + _DENSE_DEGREES[1])


def _line_directivity(degree: int, cosine: float) -> float:
    """Σ (2l + 1) P_l(cosine)², the most from waves up to this degree that are alike all round an axis."""
    legendre: Floats = np.polynomial.legendre.legvander([cosine], degree)[0]
    return float((2 * np.arange(degree + 1) + 1) @ legendre**2)
