"""The field and the power of one pattern, summed term by term."""

from functools import cache, cached_property
from itertools import pairwise

import numpy as np
from numpy.polynomial import chebyshev, legendre

from random_problems.geometry import unit_vectors
from random_problems.vectors import components, frames_of

_BAND_DEGREE = 14
_SIGNS = {"current": -1, "voltage": 1, "embedded": 0}


@cache
def sphere_nodes(count, is_upper_half=False):
    """Gauss nodes in z on each half, or on the upper one alone over a ground plane, and their shares of the sphere."""
    z, shares = legendre.leggauss(count)
    z, shares = np.r_[z + 1, z - 1] / 2, np.r_[shares, shares] / 4
    directions = unit_vectors(np.degrees(np.arccos(z))[:, None], np.arange(2 * count) * 180 / count).reshape(-1, 3)
    kept = (directions[:, 2] > 0) | (not is_upper_half)
    return directions[kept], np.repeat(shares, 2 * count)[kept] / (2 * count)


_SAME_CHANNEL_WL = 1e-3  # as the manual defines it


class Sums:
    """A state is one of `beams` (..., 3) with one of `ratios` (...), the frequencies over the pattern's own."""

    def __init__(self, problem, place):
        self.problem, self.place, self.pattern = problem, place, problem.patterns[place]
        self.aim, self._mutual_powers = self.pattern.aim, cache(self._sum_mutual_powers)

    def shifts(self, beams, ratios):
        """What the steering adds to that of the weights, in turns per wavelength."""
        return (ratios[..., None] if self.pattern.delayed else 1) * beams - self.aim

    def weights(self, side, beams, ratios):
        frequency, shifts, turns = self.pattern.frequency, self.shifts(beams, ratios), 0
        if side.delays is not None:  # these take the place of the delays that would steer to the stated beam
            shifts, turns = shifts - self.shifts(self.aim, ratios), (frequency * ratios[..., None] - 1) * side.delays
        return side.weights[self.place] * np.exp(-2j * np.pi * (turns + frequency * shifts @ side.steered_at.T))

    def patterns(self, side, directions, ratios):
        """The co-polar and the cross-polar field (..., rows) of each port alone. A scalar may lack the second."""
        element, frequencies = side.element, self.pattern.frequency * ratios
        if element.vector is None:
            return [field(directions, frequencies) for field in (element.field, element.cross) if field]
        polarisation = self.pattern.polarisation or element.polarisation
        return components(element, self._frames[id(side)], polarisation, directions, frequencies)

    @cached_property
    def _frames(self):
        """Embedded patterns hold their turns already."""
        frames = {}
        for side in self.problem.sides:
            normals, frames[id(side)] = side.element.normals, None
            is_placed = normals is not None or side.turning or side.ports == 2
            if side.element.vector and is_placed and side.element.kind != "embedded":
                normals = np.eye(3)[2:] if normals is None else normals.repeat(side.ports, 0)
                frames[id(side)] = frames_of(normals * np.ones((len(side.turns_deg), 1)), side.turns_deg)
        return frames

    def _unfed(self, side, directions, ratios):
        phases = np.exp(2j * np.pi * self.pattern.frequency * ratios[..., None] * (directions @ side.positions.T))
        return [part * phases for part in self.patterns(side, directions, ratios)]

    def reflected(self, side, incident, ratios):
        return (side.network.at(self.pattern.frequency * ratios) @ incident[..., None])[..., 0]

    def _radiated(self, side, incident, ratios):
        if side.network is None:
            return incident
        return incident + _SIGNS[side.network.radiates] * self.reflected(side, incident, ratios)

    def _sums(self, side, directions, beams, ratios):
        radiated = self._radiated(side, self.weights(side, beams, ratios), ratios)
        return [(part * radiated).sum(-1) for part in self._unfed(side, directions, ratios)]

    def _terms(self, side, directions, beams, ratios):
        """What each row of the layout adds, with all that it makes the other ports radiate."""
        parts = self._unfed(side, directions, ratios)
        if side.network is not None:
            passed = _SIGNS[side.network.radiates] * side.network.at(self.pattern.frequency * ratios)
            parts = [part + (part[..., None, :] @ passed)[..., 0, :] for part in parts]
        return [(part * self.weights(side, beams, ratios))[..., side.rows] for part in parts]

    def one_way(self, side, directions, beams, ratios, component="co"):
        return _size(self._sums(side, directions, beams, ratios), component)

    def field(self, directions, beams, ratios, component="co"):
        """|F|, over all channels if there are two sides."""
        if len(self.problem.sides) == 1:
            return self.one_way(self.problem.sides[0], directions, beams, ratios, component)
        sent, (received, *_) = (self._terms(side, directions, beams, ratios) for side in self.problem.sides)
        return _size([(part @ self._channel_shares * received).sum(-1) for part in sent], component)

    @cached_property
    def _channel_shares(self):
        sent, received = (side.positions[side.rows] for side in self.problem.sides)
        places = sent[:, None] + received
        if not self.problem.merges:
            return np.ones(places.shape[:2])
        channels = places.reshape(-1, 3)
        near = np.linalg.norm(channels[:, None] - channels, axis=-1) <= _SAME_CHANNEL_WL
        return 1 / np.linalg.matrix_power(near, len(near)).sum(1).reshape(places.shape[:2])

    def isotropic(self, beams, ratios):
        """The root of the mean of |F|² on the sphere, of the side that transmits."""
        side = self.problem.sides[0]
        weights = self._radiated(side, self.weights(side, beams, ratios), ratios)
        mutual = self._mutual_powers(1.0)[None] if self.pattern.band is None else self._over_band(ratios)
        return np.sqrt(np.einsum("ma,mab,mb->m", weights.conj(), mutual, weights).real)

    def _over_band(self, ratios):
        found = 0
        for low, high, series in self._pieces:
            terms = chebyshev.chebvander(np.interp(ratios, (low, high), (-1, 1)), _BAND_DEGREE)
            is_past = ratios >= low - 1e-12
            found = np.where(is_past[:, None, None], np.tensordot(terms, series, 1), found)
        return found

    @cached_property
    def _pieces(self):
        """Each part of the band that has no kink, with the mutual powers as a Chebyshev series along it."""
        kinks = np.array(self.problem.sides[0].element.kinks) / self.pattern.frequency
        nodes, pieces = chebyshev.chebpts1(_BAND_DEGREE + 1), []
        for ends in pairwise(np.unique(np.r_[self.pattern.band, kinks.clip(*self.pattern.band)])):
            samples = [self._mutual_powers(ratio) for ratio in np.interp(nodes, (-1, 1), ends)]
            pieces.append((*ends, np.tensordot(np.linalg.inv(chebyshev.chebvander(nodes, _BAND_DEGREE)), samples, 1)))
        return pieces

    def _sum_mutual_powers(self, ratio):
        """(N, N): the mean on the sphere of each product of two elements' fields."""
        side = self.problem.sides[0]
        directions, shares = sphere_nodes(28, side.element.kind == "half table")
        return sum(one.conj().T * shares @ one for one in self._unfed(side, directions, np.array([ratio])))


def _size(parts, component):
    return np.linalg.norm(parts, axis=0) + 1e-30 if component == "total" else abs(parts[component == "cross"]) + 1e-30
