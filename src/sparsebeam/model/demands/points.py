"""Single directions and points at which a limit is put to the test."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

import numpy as np

from sparsebeam.model.basics.numeric import Flags, Floats, Indices
from sparsebeam.model.basics.space import as_directions
from sparsebeam.model.demands.patch import Limit
from sparsebeam.model.demands.states import States


@dataclass(frozen=True, eq=False)
class Sightlines:
    """M directions from the origin, each with the wave vector and the frequency `ratio` of its own state.

    One ends at a point where its `distance` is finite. `focus` (M, 3) is set wherever the focus moves.
    """

    direction: Floats
    wave: Floats
    ratio: Floats
    distance: Floats | None = None
    focus: Floats | None = None

    def __len__(self) -> int:
        return len(self.direction)

    @cached_property
    def is_near(self) -> Flags:
        return np.zeros(len(self), bool) if self.distance is None else np.isfinite(self.distance)

    @cached_property
    def target(self) -> Floats:
        """Each one's point, or else its direction."""
        if self.distance is None:
            return self.direction
        return self.direction * np.where(self.is_near, self.distance, 1)[:, None]

    @property
    def shift(self) -> Floats:
        """What the steering has taken from ratio × direction to give the wave vector."""
        return self.ratio[:, None] * self.direction - self.wave

    def take(self, kept: Indices | Flags | slice) -> "Sightlines":
        distance, focus = (None if part is None else part[kept] for part in (self.distance, self.focus))
        return Sightlines(self.direction[kept], self.wave[kept], self.ratio[kept], distance, focus)

    @staticmethod
    def joined(parts: "Sequence[Sightlines]") -> "Sightlines":
        """All of them have foci, or none has."""
        direction, wave, ratio = (
            np.concatenate([getattr(part, key) for part in parts]) for key in ("direction", "wave", "ratio")
        )
        distance = np.concatenate(
            [np.full(len(part), np.inf) if part.distance is None else part.distance for part in parts]
        )
        foci = [part.focus for part in parts if part.focus is not None]
        return Sightlines(
            direction,
            wave,
            ratio,
            distance if np.isfinite(distance).any() else None,
            np.concatenate(foci) if foci else None,
        )

    @staticmethod
    def to_beams(states: States, beams: Floats, ratios: Floats, foci: Floats | None = None) -> "Sightlines":
        """Towards the beam, or to the focus, of each of M states."""
        directions, distances = beams, None
        if states.focus is not None:
            directions, distances = as_directions(states.focus + 0 * beams if foci is None else foci)
        return Sightlines(
            directions, ratios[:, None] * directions - states.shifts(beams, ratios), ratios, distances, foci
        )


@dataclass(frozen=True, eq=False)
class Points:
    """Where `limit` applies: level = |Σ w f(direction) exp(j2π r·wave)| over the same sum for the beam.

    `wave` is the direction itself, unless a band scales it or a scan shifts it. All vectors are (M, 3), and
    `first` is the coordinate that gives the limit's level. Without a beam, the beam's vectors are zero.
    `ratio` (M,) is the frequency over the nominal one. An absolute limit's level is over the root of the mean power
    on the sphere, with that beam and at that frequency.

    Those of a limit on points have a `distance` (M,) from the origin. A `focus` (M, 3) is set wherever one moves. The
    beam's vectors are then still those of the stated one.
    """

    limit: Limit
    first: Floats
    direction: Floats
    wave: Floats
    beam_direction: Floats
    beam_wave: Floats
    ratio: Floats
    distance: Floats | None = None
    focus: Floats | None = None

    @property
    def sightlines(self) -> Sightlines:
        return Sightlines(self.direction, self.wave, self.ratio, self.distance, self.focus)

    def to_beams(self, states: States) -> Sightlines:
        if states.focus is None:
            return Sightlines(self.beam_direction, self.beam_wave, self.ratio)
        return Sightlines.to_beams(states, self.beam_direction, self.ratio, self.focus)

    @staticmethod
    def of(states: States, limit: Limit, first: Floats, directions: Floats, beams: Floats, ratios: Floats) -> "Points":
        shifts, scales = states.shifts(beams, ratios), ratios[:, None]
        return Points(limit, first, directions, scales * directions - shifts, beams, scales * beams - shifts, ratios)

    @staticmethod
    def joined(parts: "Sequence[Points]") -> "Points":
        """Of one limit."""
        each = ([getattr(part, one.name) for part in parts] for one in fields(Points)[1:])
        columns: list[Any] = [None if own[0] is None else np.concatenate(own) for own in each]
        return Points(parts[0].limit, *columns)

    def take(self, kept: Indices | Flags) -> "Points":
        parts = (getattr(self, one.name) for one in fields(self)[1:])
        taken: list[Any] = [None if part is None else part[kept] for part in parts]
        return Points(self.limit, *taken)
