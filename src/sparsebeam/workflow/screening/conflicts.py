"""Floors and ceilings that no weights can meet together, because they overlap or the array cannot tell them apart.

The search probes each region at a few points, so it may miss a conflict. One that it reports is certain.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice
from typing import NamedTuple, TypeAlias

import numpy as np

from sparsebeam.analysis.element_loss import least_beam_dbi
from sparsebeam.model.basics.numeric import Floats, to_db
from sparsebeam.model.basics.thresholds import LEVEL_TOLERANCE_DB
from sparsebeam.model.demands.patch import Limit
from sparsebeam.model.elements.element import Isotropic
from sparsebeam.model.key_paths import beam_key, region_key
from sparsebeam.model.spec import Spec
from sparsebeam.workflow.screening.impossible import ImpossibleError

ANGLE_REMINDER = "theta runs from +z, so it is 90 minus the elevation"

_MOST_PAIRS = 500_000  # of a probe and a region's bounding box
_MOST_PROBES = 20_000
_MOST_REGIONS = 100  # that are looked into closely, for each symmetry

_Probes: TypeAlias = tuple[Sequence[Limit | None], Floats, Floats]  # as from `LimitGrids.flat`, with None for the beam


class _Symmetry(NamedTuple):
    """Why the array cannot tell two directions apart, with the remedy; and the key of `[array]` that this changes."""

    text: str
    array_key: str


@dataclass(frozen=True)
class LimitGrids:
    """A grid on each of some limits: `directions` (limits, points, 3), NaN past the horizon, and their levels."""

    limits: Sequence[Limit]
    directions: Floats
    levels_db: Floats

    @classmethod
    def on(cls, limits: Sequence[Limit], side: int = 5) -> "LimitGrids":
        along, across = (steps.ravel() for steps in np.meshgrid(*(np.linspace(0, 1, n) for n in (side, 2 * side - 1))))
        ends = [(one.patch.first[0], one.patch.first[-1], *one.patch.second, one.levels_db[0]) for one in limits]
        low, high, left, right, level = np.reshape(ends, (-1, 5)).T[..., None]
        first, second, levels_db = low + (high - low) * along, left + (right - left) * across, level + 0 * along
        directions = np.empty((*first.shape, 3))
        for kind, patch in {one.patch.kind: one.patch for one in limits}.items():
            rows = np.array([one.patch.kind == kind for one in limits])
            found = patch.directions(first[rows], second[rows])
            directions[rows] = np.where(patch.visible(found)[..., None], found, np.nan)
        for row, one in enumerate(limits):
            if len(set(one.levels_db)) > 1:
                levels_db[row] = one.level_db(first[row])
        return cls(limits, directions, levels_db)

    def flat(self, most: int = _MOST_PROBES) -> tuple[list[Limit], Floats, Floats]:
        """The limit, direction and level of up to `most` visible probes."""
        rows, columns = np.nonzero(np.isfinite(self.directions[..., 0]))
        stride = (len(rows) // most + 1) | 1
        rows, columns = rows[::stride], columns[::stride]
        return (
            [self.limits[row] for row in rows.tolist()],
            self.directions[rows, columns],
            self.levels_db[rows, columns],
        )


def conflict(spec: Spec) -> ImpossibleError | None:
    """One conflict, if any is found."""
    has_beam = spec.beam is not None and not spec.is_focused  # the far field behind a focus may have any level
    lowered = [limit for limit in spec.steady_limits if limit.sense == "minimize" and has_beam]
    for limit in lowered[:_MOST_REGIONS]:
        if np.isfinite(limit.patch.locate(spec.aim)):
            return _refusal(spec, None, limit, None, "0 dB")
    relative, absolute = ([one for one in spec.steady_limits if one.absolute is scale] for scale in (False, True))
    if (beam_dbi := least_beam_dbi(spec)) is None or not has_beam:
        return _among(spec, relative, 0.0 if has_beam else None, "0 dB") or _among(spec, absolute, None, "")
    # With a floor on the beam's directivity, every floor relative to the beam is one in dBi too.
    absolute += [
        replace(one, levels_db=tuple(level + beam_dbi for level in one.levels_db), absolute=True)
        for one in relative
        if one.sense == "min"
    ]
    return _among(spec, relative, 0.0, "0 dB") or _among(spec, absolute, beam_dbi, f"{beam_dbi:.4g} dBi or more")


def _among(spec: Spec, limits: list[Limit], beam_db: float | None, beam_level: str) -> ImpossibleError | None:
    """A conflict among limits on one scale, on which the beam is at least `beam_db`."""
    floors, ceilings = (LimitGrids.on([one for one in limits if one.sense == sense]) for sense in ("min", "max"))
    if not ceilings.limits:
        return None
    searches: list[tuple[_Probes, LimitGrids]] = []
    if beam_db is not None:
        searches.append((([None], spec.aim[None], np.array([beam_db])), ceilings))
    if floors.limits:
        for probed, other in ((floors, ceilings), (ceilings, floors)):
            searches.append((probed.flat(min(_MOST_PROBES, _MOST_PAIRS // len(other.limits))), other))
    for (owners, directions, levels_db), other in searches:
        sign = -1 if other is floors else 1
        if found := _search(spec, directions, levels_db, other, sign):
            probe, limit, cause = found
            high, low = (owners[probe], limit) if sign > 0 else (limit, owners[probe])
            assert low is not None
            return _refusal(spec, high, low, cause, beam_level)
    return None


def _refusal(
    spec: Spec, floor: Limit | None, ceiling: Limit, cause: _Symmetry | None, beam_level: str
) -> ImpossibleError:
    """Without a floor, it is the beam that the ceiling is too low for."""
    high, low = ("the beam" if one is None else f"{one.name} ({one.region})" for one in (floor, ceiling))
    if cause is not None:
        is_aimed_behind = floor is None and spec.array.line_axis in ("x", "y") and spec.aim[2] < 0  # likely a slip
        key = beam_key(spec) if is_aimed_behind else ("array", cause.array_key)
        return ImpossibleError(f"{low} asks for less than {high}, but {cause.text}", key=key)
    if floor is None:
        text = f"{low} contains the beam, which is {beam_level}; "
        text += f"start the region outside the main beam ({ANGLE_REMINDER})"
    else:
        text = f"the floor of {high} overlaps the lower ceiling of {low}; leave a transition between them"
    return ImpossibleError(text, key=region_key(spec, ceiling.region))


def _search(
    spec: Spec, directions: Floats, levels_db: Floats, other: LimitGrids, sign: int
) -> tuple[int, Limit, _Symmetry | None] | None:
    """A probe that forces the pattern above a ceiling of `other` (sign 1), or below a floor (sign -1)."""
    conical = len(spec.array.spread) == 1 and isinstance(spec.element, Isotropic)
    axes = list(spec.array.spread) if conical else [0, 1, 2]
    low, high = (extreme.reduce(other.directions[..., axes], axis=1) for extreme in (np.fmin, np.fmax))
    slack = 1e-9 + 0.1 * (high - low).max(1, keepdims=True, initial=0)
    # Under a scan an image may be seen only from another beam, which has another directivity.
    # So may one of a region that stays put, and then only where the scan takes the beam that far.
    stays_put = any(limit.patch.kind == "theta" for limit in spec.limits) or not spec.states.is_round
    only_itself = spec.scans and (other.limits[0].absolute or stays_put)
    for cause, images, gains_db in islice(_images(spec, directions), 1 if only_itself else None):
        places = images[:, None, axes]
        near = ((places >= low - slack) & (places <= high + slack)).all(2)
        for row in np.flatnonzero(near.any(0))[:_MOST_REGIONS]:
            limit, forced_db = other.limits[row], levels_db + gains_db
            trials = [(cause, limit.level_db(limit.patch.locate(images)))]
            if conical and limit.patch.kind != "off_axis" and not only_itself:  # the view may cut that kind in two
                on_cone = (places[:, 0, 0] >= low[row] - 1e-12) & (places[:, 0, 0] <= high[row] + 1e-12)
                loosest_db = max(limit.levels_db) if sign > 0 else min(limit.levels_db)
                trials.append((cause or _cone_cause(spec), np.where(on_cone, loosest_db, np.nan)))
            for reason, bounds_db in trials:
                if (broken := sign * (forced_db - bounds_db) > 2 * LEVEL_TOLERANCE_DB).any():
                    return int(broken.argmax()), limit, reason
    return None


def _cone_cause(spec: Spec) -> _Symmetry:
    return _Symmetry(
        f"a line radiates alike all round its axis, {spec.array.line_axis}; "
        f"use a planar array, or check the angles ({ANGLE_REMINDER})",
        "shape" if spec.array.positions is None else "file",
    )


def _images(spec: Spec, directions: Floats) -> Iterator[tuple[_Symmetry | None, Floats, Floats]]:
    """Directions where the array factor must repeat its magnitude: the cause, those, and the element's rise in dB."""
    yield None, directions, np.zeros(len(directions))
    array, element = spec.array, spec.element
    if spec.has_own_patterns or spec.element_varies or (spec.scans and not isinstance(element, Isotropic)):
        return
    spread = np.isin(range(3), array.spread)
    flat = next((axis for axis in (2, 0, 1) if not spread[axis]), None)
    moves = []
    if flat is not None:
        mirror = _Symmetry(
            "a flat array radiates alike to its front and back; "
            f'give it a one-sided element such as "cosine", or check the angles ({ANGLE_REMINDER})',
            "element",
        )
        moves.append((_cone_cause(spec) if array.line_axis else mirror, directions * np.where(np.eye(3)[flat], -1, 1)))
    steers_exactly = not (spec.band_hz or spec.goal == "fewest-moves") or abs(spec.aim[spread]).max() < 1e-12
    if array.excitation in ("real", "positive", "equal") and steers_exactly and not spec.has_chain:
        centre = "the beam" if spec.beam else "broadside"
        cause = _Symmetry(
            f"{array.excitation} weights make the pattern symmetric about {centre}; "
            'use excitation = "complex" or "phase-only", or make the mask symmetric',
            "excitation",
        )
        moves.append((cause, np.where(spread, 2 * spec.aim - directions, directions)))
    if array.rows is not None and spec.goal != "fewest-moves":
        cause = _Symmetry(
            f"a pitch of {array.pitch_text} wavelengths repeats the one in the other as a grating lobe; "
            "use a finer pitch, or end the region before the lobe",
            "spacing" if array.grid is None else "grid",
        )
        periods = array.rows.periods[spread] / spec.band_ratios[1]
        moves += [(cause, directions + period) for period in (*periods, *-periods)]
    own_db = to_db(element.field(directions))
    for cause, moved in moves:
        images = _on_sphere(moved, flat, 1 + spec.scan_sine)
        gains_db = np.full(len(images), np.nan)
        known = np.flatnonzero(np.isfinite(images).all(1))
        if len(known) and len(known := known[element.covers(images[known])]):
            gains_db[known] = to_db(element.field(images[known])) - own_db[known]
            yield cause, images, gains_db


def _on_sphere(vectors: Floats, flat: int | None, horizon: float) -> Floats:
    """Directions that differ from `vectors` only along the axis that the array ignores; NaN where there is none."""
    if flat is None:
        return np.where(abs(np.linalg.norm(vectors, axis=1, keepdims=True) - 1) < 1e-12, vectors, np.nan)
    rest = (np.delete(vectors, flat, 1) ** 2).sum(1)
    result = vectors.copy()
    result[:, flat] = np.copysign(np.sqrt(np.maximum(1 - rest, 0)), vectors[:, flat])
    return np.where(rest[:, None] <= horizon**2 + 1e-12, result, np.nan)
