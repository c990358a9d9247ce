"""The paths along which the limits of a transmit and a receive array hold, each a plain one-way problem.

Levels against the beam are those of the virtual array of all pairs:

    F = F_transmit · F_receive = Σ_t Σ_r f_t f_r w_t w_r exp(j2π (r_t + r_r)·d)

Directivity, EIRP, axial ratios and levels in dBi are the transmit side's own.
The gain against noise is the receive side's.
"""

from dataclasses import dataclass, field, fields, replace
from functools import cached_property, lru_cache
from math import prod
from typing import Any

import numpy as np

from sparsebeam.model.arrays.layout import Layout
from sparsebeam.model.arrays.radiating import Radiators
from sparsebeam.model.arrays.virtual_aperture import check_channel_count
from sparsebeam.model.basics.errors import InputError
from sparsebeam.model.basics.numeric import Floats, Indices
from sparsebeam.model.demands.patch import Limit
from sparsebeam.model.demands.states import States
from sparsebeam.model.elements.element import Element, product_of
from sparsebeam.model.elements.gain import GainKind
from sparsebeam.model.elements.jones import Polarisation
from sparsebeam.model.result import Finding, Result, Verdict
from sparsebeam.model.spec import Spec
from sparsebeam.model.statement import Statement

_SAME_CHANNEL_WL = 1e-3  # channels this close differ by under half a degree of phase in any direction
_GAINS_OF_SIDES = ((GainKind.DIRECTIVITY, GainKind.REALISED, GainKind.EIRP), (GainKind.SNR,))


@dataclass(frozen=True, kw_only=True, eq=False)
class Path(Spec):
    """What one pattern of the `whole` asks of the sides that it goes `through`. The whole has checked itself."""

    whole: Spec

    def __post_init__(self) -> None:
        pass

    @cached_property
    def states(self) -> States:
        return self.whole.states

    @cached_property
    def ceiling(self) -> Limit:
        return self.whole.ceiling

    @property
    def has_floors(self) -> bool:
        return any(limit.sense == "min" for limit in self.limits)


@dataclass(frozen=True, kw_only=True, eq=False)
class _OneWay(Path):
    side: int

    is_main_path = False

    @property
    def through(self) -> tuple[int, ...]:
        return (self.side,)

    @cached_property
    def polarisation(self) -> Polarisation | None:
        return list(self.whole.sides.values())[self.side].polarisation

    @property
    def table_name(self) -> str:
        return list(self.whole.sides)[self.side]

    @cached_property
    def all_limits(self) -> tuple[Limit, ...]:
        return tuple(limit for limit in self.whole.all_limits if limit.is_of_sender and self.side == 0)


@dataclass(frozen=True, kw_only=True, eq=False)
class _TwoWay(Path):
    @property
    def through(self) -> tuple[int, ...]:
        return 0, 1

    @cached_property
    def all_limits(self) -> tuple[Limit, ...]:
        return tuple(limit for limit in self.whole.all_limits if not limit.is_of_sender)

    @cached_property
    def element(self) -> Element:
        return self.whole.element

    @cached_property
    def has_own_patterns(self) -> bool:
        return self.whole.has_own_patterns

    @property
    def stated_shape(self) -> Element:
        return self.whole.stated_shape

    @cached_property
    def polarisation(self) -> Polarisation | None:
        return self.whole.sides["transmit"].polarisation

    @property
    def steers_groups(self) -> bool:
        return any(side.steers_groups for side in self.whole.sides.values())

    @property
    def has_filters(self) -> bool:
        return self.whole.has_filters

    @property
    def has_feed(self) -> bool:
        return self.whole.has_feed

    @property
    def has_calibration(self) -> bool:
        return self.whole.has_calibration

    @property
    def merges_channels(self) -> bool:
        return self.whole.transmit is not None and self.whole.transmit.coinciding == "once"

    @cached_property
    def given(self) -> Layout | None:
        sides = [side.given for side in self.whole.sides.values() if side.given is not None and self.modifies]
        return _channels(self, Layout.of_sides(*sides)) if sides else None

    def radiators(self, layout: Layout) -> Radiators:
        if not self.has_own_patterns:
            return Radiators(self.element, None)
        sides = sides_along(self, layout)
        sent, received = (side.radiators(own) for side, own in sides)
        first, second = (
            np.zeros(len(own), int) if one.columns is None else one.columns
            for one, (_, own) in zip((sent, received), sides, strict=True)
        )
        pairs = np.add.outer(first * (received.element.site_count or 1), second).ravel()
        return Radiators(product_of(sent.element, received.element), pairs)


@dataclass(frozen=True, eq=False)
class PathLayout(Layout):
    """Each of its elements is the product of some `members` (N, sides) of the `whole`, whose errors it inherits.

    Where it `is_incident`, its weights are those of one state, after filters, a feed and a focus.
    """

    whole: Layout = field(kw_only=True)
    members: Indices = field(kw_only=True)
    is_incident: bool = field(default=False, kw_only=True)


@lru_cache(maxsize=64)  # much else is cached by the identity of a specification
def paths_of(spec: Spec) -> tuple[Spec, ...]:
    """Of one pattern: first that of the pattern itself, and then each side of which anything is asked alone."""
    if spec.transmit is None:
        return (spec,)

    goal = "lowest-sidelobes" if spec.goal == "fewest-subarrays" else spec.goal
    sides = (side_path(spec, place) for place in range(len(spec.sides)))
    asked = (
        side for side in sides if side.all_limits or side.gain_floors or side.array.match_limits_db or side.array.taps
    )
    return _path(spec, _TwoWay, (), array=spec.aperture, goal=goal, tile=None), *asked


def side_path(spec: Spec, place: int) -> Spec:
    """What one pattern asks of one of its sides alone."""
    if spec.transmit is None:
        return spec
    side = list(spec.sides.values())[place]
    own: dict[str, Any] = {"array": side.array, "tile": side.tile, "goal": side.goal}
    return _path(spec, _OneWay, _GAINS_OF_SIDES[place], interferers=(), side=place, **own)


def _path(spec: Spec, kind: type[Path], gains: tuple[GainKind, ...], **own: Any) -> Spec:
    dropped = [one.key for one in GainKind if one not in gains]
    dropped += ["max_gain_loss_db", "max_sidelobe_db", "max_beamwidth_deg"] * (kind is _OneWay)
    beam = spec.beam and replace(spec.beam, **dict.fromkeys(dropped))  # type: ignore[arg-type]
    return kind(**spec.tables(beam=beam, transmit=None, whole=spec, **own))


def virtual_spec(spec: Spec) -> Spec:
    """The demands on one pattern, as those of a free array with the two sides' apertures added up."""
    return paths_of(spec)[0]


def as_one_way(spec: Spec, layout: Layout) -> tuple[Spec, Layout]:
    """What the pattern is that of. Without `[transmit]`, it is the two themselves."""
    return each_path(spec, layout)[0]


def each_path(spec: Spec, layout: Layout) -> list[tuple[Spec, Layout]]:
    """Of one pattern."""
    check_sides(spec, layout)
    return [(spec, layout)] if spec.transmit is None else _each_path(spec, layout)


def sides_along(path: Statement, layout: Layout) -> list[tuple[Statement, Layout]]:
    """The arrays whose fields multiply to that of a path, each with its own elements."""
    if not isinstance(path, _TwoWay):
        return [(path, layout)]
    assert isinstance(layout, PathLayout)
    return list(zip(path.whole.sides.values(), layout.whole.sides, strict=True))


def check_sides(spec: Statement, layout: Layout) -> None:
    if spec.transmit is None and layout.transmit is not None:
        raise InputError("the layout has a transmit and a receive side; add [transmit], or give one side alone")
    if spec.transmit is not None and layout.transmit is None:
        raise InputError("[transmit] needs each element's side; give the layout a column transmit of 1 or 0")


@lru_cache(maxsize=4)
def _each_path(spec: Spec, layout: Layout) -> list[tuple[Spec, Layout]]:
    virtual, *others = paths_of(spec)
    assert isinstance(virtual, _TwoWay)
    found: list[tuple[Spec, Layout]] = [(virtual, _channels(virtual, layout))]
    for path in others:
        own, members = layout.sides[path.through[0]], layout.side_members[path.through[0]]
        parts = {one.name: getattr(own, one.name) for one in fields(own)}
        found.append((path, PathLayout(**parts, whole=layout, members=members[:, None])))
    return found


def _channels(virtual: _TwoWay, layout: Layout) -> PathLayout:
    """A pair of groups is a group of channels, whose centre is the sum of theirs."""
    check_channel_count(prod(map(len, layout.side_members)))
    members = np.stack(np.meshgrid(*layout.side_members, indexing="ij"), -1).reshape(-1, 2)
    positions, weights, labels = layout.positions_wl[members].sum(1), layout.weights[members].prod(1), None
    if virtual.steers_groups and layout.subarrays is not None:
        is_grouped = [side.steers_groups for side in virtual.whole.sides.values()]
        labels = np.where(is_grouped, layout.subarrays[members], members) @ [len(layout), 1]
    return PathLayout(
        positions,
        weights * channel_shares(positions) if virtual.merges_channels else weights,
        subarrays=labels,
        delays_periods=None if layout.delays_periods is None else layout.delays_periods[members].sum(1),
        whole=layout,
        members=members,
    )


def virtual_result(result: Result) -> Result:
    """For all that reads only the pattern."""
    return path_results(result)[0]


def path_results(result: Result) -> list[Result]:
    """The result of one pattern along each path, with the findings that belong there."""
    if result.spec.transmit is None:
        return [result]
    paths = each_path(result.spec, result.layout)
    return [replace(result, spec=path, layout=own, verdict=verdict_along(path, result.verdict)) for path, own in paths]


def verdict_along(path: Spec, verdict: Verdict) -> Verdict:
    if not isinstance(path, Path):
        return verdict
    gains, is_sender = [floor.kind.key for floor in path.gain_floors], {(0, 1): False, (0,): True}.get(path.through)

    def belongs(finding: Finding) -> bool:
        if finding.kind == "match":
            return len(path.through) == 1 and finding.name.startswith(path.table_name)
        if finding.kind == "ripple":
            return len(path.through) == 1 and finding.name == path.ripple_name
        if finding.kind == "gain":
            return finding.name in gains
        return (finding.absolute or finding.kind == "axial") is is_sender

    return replace(verdict, findings=tuple(filter(belongs, verdict.findings)))


def channel_places(positions_wl: Floats) -> Indices:
    """For each channel, a number from 0 that it shares with those that coincide with it."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components
    from scipy.spatial import KDTree

    places, place_of = np.unique(positions_wl.round(6) + 0.0, axis=0, return_inverse=True)
    first, second = KDTree(places).query_pairs(_SAME_CHANNEL_WL, output_type="ndarray").T
    links = coo_array((np.ones(len(first)), (first, second)), shape=(len(places),) * 2)
    return np.asarray(connected_components(links, directed=False)[1][place_of.ravel()])


def channel_shares(positions_wl: Floats) -> Floats:
    """What each channel counts for where those that coincide are averaged."""
    places = channel_places(positions_wl)
    return 1 / np.bincount(places)[places]
