"""The root of the mean power on the sphere, against which directivity and every level in dBi are measured."""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from sparsebeam.field.power import PowerForm, power_form
from sparsebeam.field.state import State
from sparsebeam.formulation.elements import Elements, Mixes
from sparsebeam.formulation.requirement import Measure, Norm, Slopes
from sparsebeam.formulation.turning import turning_of
from sparsebeam.model.arrays.radiating import of_ports
from sparsebeam.model.basics.numeric import Complexes, Floats
from sparsebeam.model.elements.element import Element
from sparsebeam.model.spec import Spec

_MOST_STORED = 1500  # elements that stand still, and whose Q is kept
_ROUNDING = 1e-14  # of Q's largest eigenvalue


@dataclass(frozen=True)
class Radiated(Measure):
    """`factor` √(vᴴ Q v) in one state, whose scan or delays turn each weight by exp(j2π r·shift)."""

    element: Element
    ratio: float
    shift: tuple[float, ...]
    factor: float = 1.0

    @classmethod
    def at(cls, spec: Spec, point: State, factor: float = 1.0) -> "Radiated":
        return cls(turning_of(spec).element, point.ratio, tuple(point.waves(spec, np.zeros(3)).tolist()), factor)

    def values(self, sizes: Floats, elements: Elements) -> Floats:
        find = _remembered if elements.tapers.ndim == 1 else _applied
        applied = find(self.element, self.ratio, self.shift, elements)[0]
        power = np.einsum("...n,...n->...", elements.tapers.conj(), applied).real
        return self.factor * np.sqrt(np.maximum(power, 1e-30))[..., None]

    def slopes(self, sizes: Floats, elements: Elements, mix: Floats) -> Slopes:
        applied, by_positions = _remembered(self.element, self.ratio, self.shift, elements)
        share = mix * self.factor**2 / self.values(sizes, elements)  # d√P = dP / 2√P
        return Slopes(None, share * applied, None if by_positions is None else share[..., None] * by_positions / 2)

    def norm(self, elements: Elements) -> Norm:
        powers, modes = np.linalg.eigh(_matrix(power_form(self.element, self.ratio, elements.positions_wl), elements))
        root = np.sqrt(np.maximum(powers, _ROUNDING * powers.max()))[:, None] * modes.conj().T
        return Norm(2, self.factor * root * elements.turned_by(self.shift))


def _applied(
    element: Element, ratio: float, shift: tuple[float, ...], elements: Elements
) -> tuple[Complexes, Floats | None]:
    """Half of ∂P by the tapers, and ∂P by the positions if they move."""
    if elements.mixes is not None:
        return _through_mixes(element, ratio, shift, elements, elements.mixes)
    if elements.sites is not None and element.site_count:
        elements = replace(elements, sites=elements.sites % element.site_count)
    positions, turns = elements.positions_wl, elements.turned_by(shift)
    form, weights = power_form(element, ratio, positions), elements.tapers * turns
    if not elements.moving and len(positions) <= _MOST_STORED:
        return weights @ _matrix(form, elements).T * turns.conj(), None
    if weights.ndim > 1:
        return np.array([form.applied(positions, elements.sites, one)[0] for one in weights]) * turns.conj(), None
    applied, by_positions = form.applied(positions, elements.sites, weights)
    # A move also turns the element's own weight.
    by_turn = 4 * np.pi * (weights.conj() * applied).imag
    by_positions += np.outer(elements.through_centres(by_turn), shift) - np.outer(by_turn, elements.carrier)
    return applied * turns.conj(), by_positions


def _through_mixes(
    element: Element, ratio: float, shift: tuple[float, ...], elements: Elements, mixes: Mixes
) -> tuple[Complexes, Floats | None]:
    """Each term of an element's pattern radiates as an element of its own."""
    (count, terms), tapers = mixes.shares.shape, elements.tapers[..., None]
    owners, sites = np.arange(count).repeat(terms), np.zeros(count, int) if elements.sites is None else elements.sites
    each = replace(
        elements,
        positions_wl=elements.positions_wl[owners],
        tapers=(tapers * mixes.shares).reshape(*tapers.shape[:-2], -1),
        sites=of_ports(sites, terms),
        groups=None if elements.groups is None else elements.groups[owners],
        mixes=None,
    )
    applied, by_positions = _applied(element, ratio, shift, each)
    applied = applied.reshape(*tapers.shape[:-1], terms)
    by_places = None if by_positions is None else by_positions.reshape(count, terms, 3).sum(1)
    if mixes.rates is not None and tapers.ndim == 2:
        by_rolls = 2 * ((tapers * mixes.rates).conj() * applied).real.sum(1)
        by_places = np.c_[np.zeros((count, 3)) if by_places is None else by_places, by_rolls]
    return (applied * mixes.shares.conj()).sum(-1), by_places


# A value, its slopes, and the levels in dBi beside it all ask for the same, at each state.
_remembered = lru_cache(maxsize=64)(_applied)


def _matrix(form: PowerForm, elements: Elements) -> Complexes:
    sites = None if elements.sites is None else tuple(elements.sites.tolist())
    return _stored_matrix(form, elements.positions_wl.tobytes(), sites)


@lru_cache(maxsize=6)
def _stored_matrix(form: PowerForm, positions: bytes, sites: tuple[int, ...] | None) -> Complexes:
    return form.matrix(np.frombuffer(positions).reshape(-1, 3), None if sites is None else np.array(sites)) + 0j
