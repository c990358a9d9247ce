"""The families of starts that compete for a search's time: each is a symmetry, with real tapers or free ones."""

from dataclasses import dataclass, replace
from typing import NamedTuple

from sparsebeam.formulation.symmetry import is_circular
from sparsebeam.formulation.unknowns.arrangement import Frame
from sparsebeam.formulation.unknowns.assembling import places_of
from sparsebeam.formulation.unknowns.groups import Groups
from sparsebeam.formulation.unknowns.orbits import Orbits
from sparsebeam.formulation.unknowns.places import Places
from sparsebeam.formulation.unknowns.tiles import Tiles
from sparsebeam.methods.general.assembler import held_counts
from sparsebeam.methods.general.starts import StartSizes, relaxes_grid, start_sizes
from sparsebeam.model.elements.element import Cosine, Isotropic
from sparsebeam.model.spec import Spec
from sparsebeam.model.statement import Statement
from sparsebeam.model.two_way import virtual_spec

_ORDERS, _PAIRED_ORDERS, _PHASED_ORDERS = (7, 5, 3, 9, 11), (2, 3), (3, 4, 5)  # rotational symmetries to try
_SCATTERED_ORDER = 3  # the first to try for a scattered array
_FULL_EFFORT_PATTERNS = 3  # with more, each job is dearer, and fewer are made without a time limit
_TAPS_EXPONENT = 0.7  # each job is as much dearer as there are taps, and few minima are worth the search
_WEIGHTS_ONLY_EFFORT = 0.15  # where nothing but the weights of given groups is left to find


class _Family(NamedTuple):
    real: bool
    order: int = 1
    paired: bool = False


@dataclass(frozen=True)
class Portfolio:
    """`families` has the likeliest to succeed first. `effort` scales the work without a time limit.

    Under a shaped beam on a line a near miss is seldom mended, so the search does not `trust_minima`. Under a round one
    complex weights come nearer, take twice as long and end up real, so it `favours_real` ones.
    """

    families: list[tuple[Frame, ...]]
    suggested: StartSizes
    effort: float
    trusts_minima: bool
    favours_real: bool


def portfolio_of(spec: Spec) -> Portfolio:
    places, virtuals = places_of(spec), [virtual_spec(own) for own in spec.by_pattern]
    suggested, effort = start_sizes(spec), min(_FULL_EFFORT_PATTERNS / len(virtuals), 1)
    families, is_free = [_Family(True), _Family(False)], len(places) == 1 and isinstance(places[0], Orbits)
    is_alone = is_free and len(virtuals) == 1
    if is_alone:
        families = _families(virtuals[0], places[0])
    elif is_free:  # the symmetries that every pattern would try; the first job must not hang on one
        shapes = [dict.fromkeys(family[1:] for family in _families(own, places[0])) for own in virtuals]
        common = sorted(
            (one for one in shapes[0] if all(one in own for own in shapes)), key=lambda one: one != (1, False)
        )
        families = [_Family(real, *shape) for shape in common for real in (False, True)]
    elif not suggested.symmetric:
        families = families[1:]
    if spec.seeks_level and is_free:
        count = held_counts(spec)[0] or 0
        families = [
            one for one in families if count % (copies := one.order * (1 + one.paired)) <= 1 and count >= copies
        ]
    if spec.seeks_level and not spec.modifies and all(one.spec.array.given_subarrays is not None for one in places):
        effort *= _WEIGHTS_ONLY_EFFORT
    effort /= max(one.taps or 1 for one in places) ** _TAPS_EXPONENT
    frames = [tuple(_frame(one, virtuals, family) for one in places) for family in families]
    is_round = len(spec.array.spread) == 2 and suggested.symmetric and is_circular(virtuals[0])
    prunes = is_alone and suggested.shaped and not spec.seeks_level
    return Portfolio(
        frames if is_alone else list(dict.fromkeys(frames)),
        suggested,
        effort,
        trusts_minima=not (prunes and len(spec.array.spread) == 1),
        favours_real=prunes and is_round,
    )


def _families(spec: Spec, places: Places) -> list[_Family]:
    """For one pattern of one side. A family that is listed twice gets twice the starts."""
    suggested, is_real = start_sizes(spec), places.frame.real
    real, own = _Family(True), _Family(is_real)
    # Real tapers have fewer local minima, and their phases are freed later. A lopsided beam cannot do without.
    kinds = [own] if is_real else [real, own] if suggested.symmetric or not suggested.shaped else [own, own]
    has_sites = spec.array.sites is not None and not relaxes_grid(spec)
    if has_sites or spec.has_own_patterns or places.frame.rings or not places.clearance.board.is_plain:
        return kinds  # sites, rings and a board that is not plain have no symmetry that a start could keep
    if suggested.shaped and len(places.axes) == 1 and not spec.seeks_level:
        return [*kinds, kinds[0]]  # the sparsest are lopsided: pairs would give up the beam's free phase
    paired = [kind._replace(paired=True) for kind in dict.fromkeys(kinds) if _has_conjugate_pairs(spec)]
    families = [*paired, *kinds] if suggested.symmetric else [*kinds, *paired]
    if len(places.axes) == 2 and is_circular(spec):
        families += [kinds[0]._replace(order=order) for order in _ORDERS]
        families += [_Family(True, order, True) for order in _PAIRED_ORDERS if kinds[0].real and paired]
        families += [_Family(False, order) for order in _PHASED_ORDERS if suggested.shaped and not is_real]
        if not suggested.crowded:  # the lobes of a scattered array stand higher where its pattern is real
            families = [one for one in families if one.order > 1 and one.order % 2 and not one.paired] + kinds[:1]
            families.sort(key=lambda one: one.order != _SCATTERED_ORDER)
    return families


def _has_conjugate_pairs(spec: Spec) -> bool:
    """Whether an element at -r, with the conjugate taper or the taps in reverse, has the conjugate term."""
    return not (spec.is_near or spec.has_feed or spec.has_calibration) and (
        not spec.has_filters or isinstance(spec.element, Isotropic | Cosine)
    )


def _frame(places: Places, virtuals: list[Spec], family: _Family) -> Frame:
    """Where no beam is stated, free phases are counted from the middle of the one that the floors describe."""
    frame, excitations, carriers = places.frame, [], []
    for own_set, (own, carrier) in enumerate(zip(frame.excitations, frame.carriers, strict=True)):
        pattern = own_set % frame.patterns
        is_real = family.real and _may_be_real(places, virtuals, pattern)
        excitations.append(own.unphased if is_real else own)
        has_no_aim = own.phased and virtuals[pattern].beam is None and isinstance(places, Orbits | Tiles)
        carriers.append(start_sizes(virtuals[pattern]).centre if has_no_aim else carrier)
    return replace(
        frame, excitations=tuple(excitations), carriers=tuple(carriers), order=family.order, paired=family.paired
    )


def _may_be_real(places: Places, virtuals: list[Spec], pattern: int) -> bool:
    """Only where the tapers need not carry the steering; and but for free elements with one pattern, a plain beam."""
    is_steered = (virtuals[pattern].aim - places.frame.carriers[pattern])[places.axes].any()
    if is_steered or places.spec.modifies or (places.has_chain and not places.frame.is_cophased):
        return False
    peers = virtuals if places.spec.array.shared_amplitudes else [virtuals[pattern]]
    return (len(virtuals) == 1 and not isinstance(places, Groups)) or all(map(_has_plain_beam, peers))


def _has_plain_beam(spec: Statement) -> bool:
    return spec.beam is not None and not (spec.has_floors or spec.nulls or spec.interferers)
