"""The certificates that are quick to find for a lower bound on the count.

Its points pack as closely as the beam is wide, within a shape whose differences all lie under ceilings. Lattices of
several pitches are tried. On the best, the weights descend on Σ a_i a_k m_ik², which drops points that cost too much.
"""

from collections.abc import Iterator

import numpy as np

from sparsebeam.analysis.count_bound import ceilings_on
from sparsebeam.methods.bounds.rays import Ray, rays_of
from sparsebeam.model.basics.numeric import Floats
from sparsebeam.model.certificate import LatticeCertificate
from sparsebeam.model.spec import Spec

_MOST_ACROSS = {1: 4000, 2: 100}  # points along a side, by the array's dimensions
_MOST_EDGES = 3  # that are tried
_WIDENINGS = (1.0, 1.5, 2.5)  # of the first edge, for a mask that slopes
_SHRINKINGS = (1.0, 0.85, 0.65, 0.4)  # of the shape, for ceilings that rise far from the beam
_INSIDE = 1e-7  # the share by which points keep inside each edge
_DESCENTS, _HEAVIEST = 60, 99
_UNBOUNDED = 1e3  # stands for an infinite ceiling while weights are sought


def lattice_certificates(spec: Spec) -> Iterator[LatticeCertificate]:
    """The best with equal weights, and then with its weights refined."""
    if not (rays := rays_of(spec)) or not all(len(ray.low) for ray in rays):
        return
    reaches, tried = np.array([ray.reach() for ray in rays]) * (1 - _INSIDE), []
    for steps in _lattices(rays):
        packing = _Packing(rays[0], steps, reaches)
        shapes = [packing.within(share, centre) for share in _SHRINKINGS for centre in (0, 0.5)]
        tried += [(packing.bound(shape), packing, shape) for shape in shapes if shape.any()]
    _, packing, shape = max(tried, key=lambda entry: entry[0])
    yield packing.certificate(shape)
    yield packing.certificate(packing.refined(shape))


def _lattices(rays: list[Ray]) -> Iterator[Floats]:
    """Steps (2, axes): even on a line, and in a plane triangular or square, stretched as the beam is."""
    edges = [ray.edges()[:_MOST_EDGES] or [float(ray.low[0])] for ray in rays]
    firsts = np.array([own[0] for own in edges]) * (1 + _INSIDE)
    for scale in sorted({*_WIDENINGS, *(edge / edges[0][0] for edge in edges[0])}):
        if len(rays) == 1:
            yield np.array([[1.0], [0.0]]) * scale * firsts
        else:
            yield from (np.array([[1, 0], second]) * scale * firsts for second in ([0.5, np.sqrt(0.75)], [0, 1]))


class _Packing:
    """Weights on one lattice. `reaches` are the longest differences along each axis."""

    def __init__(self, ray: Ray, steps: Floats, reaches: Floats) -> None:
        self._reference, self._steps = ray.reference, steps
        widest = (_MOST_ACROSS[len(reaches)] * np.diag(steps) / reaches).min() * (1 if len(reaches) == 1 else 0.85)
        self._reaches = reaches * min(widest, 1)
        spans = np.linalg.norm(self._reaches[:, None] * np.linalg.pinv(steps), axis=0)
        self._shape = 2 * np.ceil(spans / 2).astype(int) + 1
        self._cells = np.moveaxis(np.indices(self._shape.tolist()), 0, -1) - self._shape // 2
        self._padded = (2 * self._shape - 1).tolist()
        differences = np.moveaxis(np.indices(self._padded), 0, -1) - self._shape + 1
        ceilings = ceilings_on(ray.spec, ray.reference, steps, differences.reshape(-1, 2)).reshape(self._padded)
        self._spectrum = np.fft.rfft2(np.fft.ifftshift(np.minimum(ceilings, _UNBOUNDED) ** 2)).real

    def within(self, share: float, centre: float) -> Floats:
        """Weights of 1 in an ellipse about a node, or about a place between nodes."""
        points = (self._cells - centre) @ self._steps
        return 1.0 * (np.linalg.norm(2 * points / self._reaches, axis=-1) <= share)

    def bound(self, weights: Floats) -> float:
        return float(weights.sum() ** 2 / (weights * self._prices(weights)).sum())

    def refined(self, weights: Floats) -> Floats:
        """At the least, all points in use have one price. Each weight falls as its own lies above the mean."""
        for _ in range(_DESCENTS):
            prices = np.maximum(self._prices(weights), 1e-30)
            weights = weights * np.sqrt((weights * prices).sum() / (weights.sum() * prices))
        return np.rint(_HEAVIEST * weights / weights.max())

    def certificate(self, weights: Floats) -> LatticeCertificate:
        return LatticeCertificate(
            pattern=0,
            reference=tuple(self._reference.tolist()),
            steps=tuple(map(tuple, self._steps.tolist())),
            weights=tuple(map(tuple, weights.astype(int).tolist())),
        )

    def _prices(self, weights: Floats) -> Floats:
        """Σ_k a_k m_ik² for each point i."""
        prices = np.fft.irfft2(np.fft.rfft2(weights, self._padded) * self._spectrum, self._padded)
        return prices[: len(weights), : weights.shape[1]]
