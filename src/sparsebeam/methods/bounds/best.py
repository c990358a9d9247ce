"""The certificate that gives the highest lower bound on the count."""

from dataclasses import replace
from functools import lru_cache

from sparsebeam.analysis.count_bound import certified_channels
from sparsebeam.methods.bounds.edges import MOST_PAIRS, edge_certificates
from sparsebeam.methods.bounds.packing import lattice_certificates
from sparsebeam.methods.bounds.prices import power_certificates
from sparsebeam.methods.bounds.rays import rays_of
from sparsebeam.model.certificate import Certificate
from sparsebeam.model.spec import Spec
from sparsebeam.model.two_way import virtual_spec

_MOST_PATTERNS = 8  # that are tried


def best_certificate(spec: Spec, thorough: bool = False) -> Certificate | None:
    """None where the limits imply nothing. A pencil beam's masks are only those of one layout.

    A `thorough` search adds the kinds that take some tenths of a second, for the pattern that seems to need most.
    """
    return None if spec.is_pencil else _best_of_all(spec) if thorough else _best_lattice(spec)


@lru_cache(maxsize=8)
def _best_lattice(spec: Spec) -> Certificate | None:
    found: list[Certificate] = []
    for place in range(0, len(spec.by_pattern), -(-len(spec.by_pattern) // _MOST_PATTERNS)):
        found += [replace(one, pattern=place) for one in lattice_certificates(virtual_spec(spec.by_pattern[place]))]
    return _best(spec, found)


@lru_cache(maxsize=8)
def _best_of_all(spec: Spec) -> Certificate | None:
    lattice = _best_lattice(spec)
    place = 0 if lattice is None else lattice.pattern
    pattern = spec.by_pattern[place]
    slower: list[Certificate] = [*power_certificates(pattern)]
    is_small = lattice is None or certified_channels(spec, lattice) < MOST_PAIRS - 1
    if pattern.beam is None and is_small and (rays := rays_of(virtual_spec(pattern))):
        slower += edge_certificates(rays[0].spec, rays[0].reference)
    found = [replace(one, pattern=place) for one in slower]
    return _best(spec, found if lattice is None else [lattice, *found]) if found else lattice


def _best(spec: Spec, found: list[Certificate]) -> Certificate | None:
    bounds = [certified_channels(spec, one) for one in found]
    return found[bounds.index(max(bounds))] if max(bounds, default=1) > 1 else None
