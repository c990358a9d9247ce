"""Limits on what comes back to the amplifiers, in the states that a search is given.

    active reflection: each |(S a)ₙ / aₙ|        reflected power: ρ = ‖S a‖ / ‖a‖        realised gain: √(P / (1 - ρ²))

The first two do not scale with the weights, so they are held against 1 and not against the beam.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from sparsebeam.field.reflection import beams_over_scan
from sparsebeam.field.state import State, extreme_states
from sparsebeam.formulation.chain import chained
from sparsebeam.formulation.elements import Elements
from sparsebeam.formulation.radiated import Radiated
from sparsebeam.formulation.requirement import Measure, Requirement, Slopes
from sparsebeam.model.arrays.array_checks import MATCH_KEYS
from sparsebeam.model.basics.numeric import Complexes, Floats, Indices, from_db
from sparsebeam.model.elements.coupled import Network
from sparsebeam.model.spec import Spec

_LEAST_ACCEPTED = 1e-6  # of the incident power
_TINY = 1e-100
_ROOM = 0.3  # near what an endless array reflects, a hundredth of a dB of match is worth tenths in the sidelobes


def _ports(network: Network, elements: Elements) -> Indices:
    return network.fed if elements.sites is None else network.fed[elements.sites]


def _feeds(elements: Elements, shifts: ArrayLike) -> Complexes:
    """What takes the tapers to the incident waves, for one shift or for each of several."""
    turns = elements.turned_by(shifts)
    return turns if elements.mixes is None else turns * elements.mixes.shares[:, 0]


@dataclass(frozen=True)
class ActiveReflection(Measure):
    """Each port's highest in some states, which have these `shifts`. 0 at a port that is not driven.

    The match of a weak port ripples quickly across a scan. So a measure follows the top over a patch of beams.
    """

    network: Network
    ratio: float
    shifts: tuple[tuple[float, ...], ...]
    per_element = True

    def _parts(self, elements: Elements) -> tuple[Complexes, Complexes, Floats]:
        """S among the elements, the feeds (states, N), and the size of what returns (..., states, N)."""
        ports, feeds = _ports(self.network, elements), _feeds(elements, self.shifts)
        matrix = self.network.at(self.ratio)[np.ix_(ports, ports)]
        return matrix, feeds, abs((elements.tapers[..., None, :] * feeds) @ matrix.T)

    def values(self, sizes: Floats, elements: Elements) -> Floats:
        fed = abs(elements.tapers)
        return self._parts(elements)[2].max(-2) / np.where(fed > 0, fed, np.inf)

    def slopes(self, sizes: Floats, elements: Elements, mix: Floats) -> Slopes:
        (matrix, feeds, in_states), tapers = self._parts(elements), elements.tapers
        matrix = matrix * feeds[in_states.argmax(0)]
        returned, inverses = matrix @ tapers, 1 / np.where(tapers == 0, np.inf, abs(tapers))
        by_returned = (mix * inverses * np.exp(1j * np.angle(returned))) @ matrix.conj()
        return Slopes(by_tapers=by_returned - mix * abs(returned) * inverses**3 * tapers)


@dataclass(frozen=True)
class ReflectedPower(Measure):
    """In one state, whose scan or delays turn each weight by exp(j2π r·shift)."""

    network: Network
    ratio: float
    shift: tuple[float, ...]

    def _matrix(self, elements: Elements) -> Complexes:
        """From the tapers to the waves that leave every port."""
        return self.network.at(self.ratio)[:, _ports(self.network, elements)] * _feeds(elements, self.shift)

    def values(self, sizes: Floats, elements: Elements) -> Floats:
        returned, fed = elements.tapers @ self._matrix(elements).T, elements.tapers
        return np.linalg.norm(returned, axis=-1, keepdims=True) / (np.linalg.norm(fed, axis=-1, keepdims=True) + _TINY)

    def slopes(self, sizes: Floats, elements: Elements, mix: Floats) -> Slopes:
        matrix, tapers, share = self._matrix(elements), elements.tapers, self.values(sizes, elements)
        pulls = matrix.conj().T @ (matrix @ tapers) - share**2 * tapers
        return Slopes(by_tapers=mix * pulls / (share * np.vdot(tapers, tapers).real + _TINY))


@dataclass(frozen=True)
class Incident(Measure):
    """The root of the power that must be fed for what is radiated."""

    radiated: Radiated
    reflected: ReflectedPower

    @classmethod
    def at(cls, spec: Spec, point: State, factor: float) -> "Incident":
        radiated = Radiated.at(spec, point, factor)
        assert spec.network is not None
        return cls(radiated, ReflectedPower(spec.network, radiated.ratio, radiated.shift))

    def _accepted(self, sizes: Floats, elements: Elements) -> Floats:
        return np.maximum(1 - self.reflected.values(sizes, elements) ** 2, _LEAST_ACCEPTED)

    def values(self, sizes: Floats, elements: Elements) -> Floats:
        return self.radiated.values(sizes, elements) / np.sqrt(self._accepted(sizes, elements))

    def slopes(self, sizes: Floats, elements: Elements, mix: Floats) -> Slopes:
        accepted = self._accepted(sizes, elements)
        by_share = self.values(sizes, elements) * self.reflected.values(sizes, elements) / accepted
        own = self.radiated.slopes(sizes, elements, mix / np.sqrt(accepted)).by_tapers
        returned = self.reflected.slopes(sizes, elements, mix * by_share).by_tapers
        assert own is not None and returned is not None
        return Slopes(by_tapers=own + returned)


def reflections(spec: Spec, step: float, points: Sequence[State]) -> Iterator[Requirement]:
    """The match ripples across a scan, so the first states are not only those at its edge, and share out all beams."""
    if not (spec.array.match_limits_db and spec.scans and len(points) > 1):
        return reflections_at(spec, points)
    points, beams = extreme_states(spec, 2, spec.states.spread[::2]), beams_over_scan(spec)
    aims = np.array([at.aim(spec) for at in points])
    nearest = aims[(beams @ aims.T).argmax(1)]
    return reflections_at(spec, points, [np.r_[[aim], beams[(nearest == aim).all(1)]] for aim in aims])


def reflections_at(spec: Spec, points: Sequence[State], patches: Sequence[Floats] = ()) -> Iterator[Requirement]:
    """Each of the `patches` has the beams that a point stands for, with its own first."""
    room = _ROOM if spec.states.dimensions <= 1 else 1.0  # so that a dear proof passes at once
    for key, limit_db in spec.array.match_limits_db.items():
        assert spec.network is not None
        for at, beams in zip(points, patches or [at.aim(spec)[None] for at in points], strict=True):
            shifts = tuple(map(tuple, (-spec.states.shifts(beams, at.ratio)).tolist()))
            measure: Measure = ReflectedPower(spec.network, at.ratio, shifts[0])
            if key == MATCH_KEYS[0]:
                measure = ActiveReflection(spec.network, at.ratio, shifts)
            upper = float(from_db(limit_db))
            yield Requirement(
                f"{spec.table_name}.{key}", chained(spec, measure, at), upper, room, at=at, is_relative=False
            )
