"""The tables of a specification, each sound in itself, and what follows from them."""

from collections.abc import Sequence
from dataclasses import dataclass, field, fields, replace
from functools import cached_property, reduce
from math import prod, sqrt
from typing import Any

import numpy as np

from sparsebeam.model.arrays.array import Array
from sparsebeam.model.arrays.layout import Layout, diameter_wl, least_spacing_wl, nearest
from sparsebeam.model.arrays.radiating import (
    Radiators,
    default_polarisation,
    network_of,
    radiating_element,
)
from sparsebeam.model.arrays.virtual_aperture import virtual_aperture
from sparsebeam.model.basics.errors import InputError, listed_as, positive
from sparsebeam.model.basics.numeric import (
    SPEED_OF_LIGHT_M_S,
    Flags,
    Floats,
    Indices,
)
from sparsebeam.model.basics.reading import Reading
from sparsebeam.model.basics.thresholds import DEFAULT_SPACING_WL, MAX_PATTERNS, MAX_REGIONS
from sparsebeam.model.demands.conditions import Beam, Method, Scan, Tolerance
from sparsebeam.model.demands.patch import Limit, Patch, resolve
from sparsebeam.model.demands.pattern import REGION_KINDS, Pattern, frequency_span_hz
from sparsebeam.model.demands.region import Interferer, Mask, Null, Region, checked_band
from sparsebeam.model.demands.states import States
from sparsebeam.model.elements.component import has_both_components
from sparsebeam.model.elements.coupled import Network
from sparsebeam.model.elements.element import Element, LevelDipole, product_of
from sparsebeam.model.elements.gain import GainFloor, GainKind
from sparsebeam.model.elements.jones import Polarisation
from sparsebeam.model.elements.polarised import Polarised
from sparsebeam.model.elements.tabulated import tables_of_element
from sparsebeam.model.given import given_of
from sparsebeam.model.limits import resolved_limits
from sparsebeam.model.ports import radiators_of
from sparsebeam.model.view import ceiling_of


@dataclass(frozen=True, kw_only=True, eq=False)
class Statement:
    """What a `Spec` holds, before its tables are checked against each other."""

    goal: str = "fewest-elements"
    array: Array
    transmit: Array | None = None
    beam: Beam | None = None
    masks: Sequence[Mask] = ()
    nulls: Sequence[Null] = ()
    interferers: Sequence[Interferer] = ()
    view: Region | None = None
    scan: Scan | None = None
    frequency_hz: float | None = None
    wave_speed_m_s: float = SPEED_OF_LIGHT_M_S
    band_hz: Sequence[float] | None = None
    tolerance: Tolerance | None = None
    method: Method = field(default_factory=Method)
    patterns: Sequence[Pattern] = ()
    readings: tuple[Reading, ...] = field(default=(), repr=False)

    has_ceiling = True  # whether the view is held under the beam

    def __post_init__(self) -> None:
        tables = {"array": Array, "beam": Beam, "view": Region, "scan": Scan, "tolerance": Tolerance, "method": Method}
        for key, kind in (tables | {"transmit": Array}).items():
            value = getattr(self, key)
            if not isinstance(value, kind) and (value is not None or key in ("array", "method")):
                raise InputError(f"{key} is a {type(value).__name__}; give a sparsebeam.{kind.__name__}")
        for key, kind in (REGION_KINDS | {"patterns": Pattern}).items():
            object.__setattr__(self, key, listed_as(key, getattr(self, key), kind))
        if len(self.patterns) > MAX_PATTERNS:
            raise InputError(
                f"{len(self.patterns):,} patterns exceed the limit of {MAX_PATTERNS:,}; "
                "keep fewer, or state beams that are only steered as a [scan]"
            )
        regions = sum(len(getattr(table, key)) for table in self._demands for key in REGION_KINDS)
        if regions > MAX_REGIONS:
            raise InputError(
                f"{regions:,} regions exceed the limit of {MAX_REGIONS:,}; join some, with lists of levels"
            )
        self._check_frequencies()

    def _check_frequencies(self) -> None:
        object.__setattr__(self, "wave_speed_m_s", positive("wave_speed", self.wave_speed_m_s))
        if self.frequency_hz is not None:
            object.__setattr__(self, "frequency_hz", positive("frequency", self.frequency_hz))
        if self.band_hz is None:
            return
        if self.frequency_hz is None:
            raise InputError("band needs a frequency; give the one at which lengths count as wavelengths")
        low, high = checked_band(self.band_hz)
        if high > 100 * self.frequency_hz or low < self.frequency_hz / 1000:
            raise InputError('band is far from frequency; give both with their units, such as "28 GHz"')
        object.__setattr__(self, "band_hz", (low, high))

    @property
    def _demands(self) -> "tuple[Statement | Pattern, ...]":
        """The tables that may hold a beam and regions."""
        return self, *self.patterns

    @property
    def pattern_names(self) -> list[str]:
        return [one.name or f"pattern {place}" for place, one in enumerate(self.patterns, 1)]

    @cached_property
    def pattern_labels(self) -> tuple[str, ...]:
        """How a message names each pattern. Without `[[pattern]]` there is one, which needs no name."""
        names = (f'"{one.name}"' if one.name else place for place, one in enumerate(self.patterns, 1))
        return tuple(f"pattern {name}" for name in names) or ("",)

    @cached_property
    def frequency_ratios(self) -> tuple[float, ...]:
        """Each pattern's frequency over the one at which lengths are stated."""
        nominal_hz = self.frequency_hz or 1.0
        return tuple((one.frequency_hz or nominal_hz) / nominal_hz for one in self.patterns) or (1.0,)

    @property
    def wavelength_m(self) -> float | None:
        return None if self.frequency_hz is None else self.wave_speed_m_s / self.frequency_hz

    @property
    def band_ratios(self) -> tuple[float, float]:
        """The band's edges over the frequency at which lengths are stated."""
        if self.band_hz is None or self.frequency_hz is None:
            return 1.0, 1.0
        return self.band_hz[0] / self.frequency_hz, self.band_hz[1] / self.frequency_hz

    @cached_property
    def aperture(self) -> Array:
        """What the pattern is that of: the array, or the virtual one that it makes with `transmit`."""
        if self.transmit is None:
            return self.array
        return virtual_aperture(self.transmit, self.array, counted=self.goal != "fewest-elements")

    @cached_property
    def sides(self) -> dict[str, "Statement"]:
        """Each array by the name of its table, as if it were the only one. The one that transmits comes first."""
        if self.transmit is None:
            return {"array": self}
        # It is the receive side whose groups are sought.
        goal = "lowest-sidelobes" if self.goal == "fewest-subarrays" else self.goal
        return {"transmit": self.alone(self.transmit, goal), "array": self.alone(self.array)}

    def alone(self, array: Array, goal: str | None = None) -> "Statement":
        """With this as the only array, and nothing checked."""
        return Statement(**self.tables(array=array, transmit=None, goal=goal or self.goal))

    def tables(self, **changes: Any) -> dict[str, Any]:
        return {one.name: getattr(self, one.name) for one in fields(Statement)} | changes

    @cached_property
    def polarisation(self) -> Polarisation | None:
        """What is co-polar in `array`. None where its field is a scalar, as it is unless some key deals in both."""
        array, stated = self.array, None if self.beam is None else self.beam.polarisation
        if not has_both_components(array.shared_pattern):
            return None
        if stated is not None:
            return stated
        is_vector = isinstance(array.shared_pattern, Polarised | LevelDipole) or array.has_turns or self.asks_of_cross
        return default_polarisation(array) if is_vector else None

    @property
    def asks_of_cross(self) -> bool:
        """Whether some limit needs the other polarisation."""
        regions = (*self.masks, *self.nulls)
        has_axial_ratio = any(one is not None and one.max_axial_ratio_db is not None for one in (self.beam, *regions))
        return has_axial_ratio or not all(region.is_co_polar for region in regions)

    @property
    def span_hz(self) -> tuple[float, float] | None:
        """The lowest and the highest frequency at which anything is judged, if any is stated."""
        only_hz = None if self.frequency_hz is None else (self.frequency_hz, self.frequency_hz)
        return frequency_span_hz(self.frequency_hz, self.band_hz, self.patterns) or only_hz

    @cached_property
    def network(self) -> Network | None:
        """That of `array`."""
        return network_of(self.array, self.frequency_hz, self.span_hz)

    @cached_property
    def element(self) -> Element:
        """The co-polar pattern of each weight. Where a design turns the elements, it is that before any turn."""
        if self.transmit is None:
            return radiating_element(self.array, self.polarisation, self.network)
        return product_of(*(side.element for side in self.sides.values()))

    @property
    def stated_shape(self) -> Element:
        """The element without its polarisation and its coupling, whose symmetries decide the view."""
        arrays = filter(None, (self.transmit, self.array))
        return reduce(product_of, (one.element if isinstance(one := own.pattern, Polarised) else one for own in arrays))

    @cached_property
    def has_own_patterns(self) -> bool:
        """Whether the pattern may differ from weight to weight, and so is no factor of the field."""
        return bool(self.element.site_count or any(side.array.rotations for side in self.sides.values()))

    def radiators(self, layout: Layout) -> Radiators:
        """Of one side, or of one path."""
        return radiators_of(self, self.element, layout)

    @property
    def element_varies(self) -> bool:
        """Whether the element's pattern changes along the band."""
        return self.band_hz is not None and bool(self.element.table_ratios)

    @property
    def all_readings(self) -> tuple[Reading, ...]:
        """Those of the tables of sites, of the element's files and of the coupling's."""
        arrays = [side.array for side in self.sides.values()]
        sources = [
            *(table for array in arrays for table in tables_of_element(array.pattern)),
            *(one.coupling for one in arrays),
        ]
        return (*self.readings, *(source.reading for source in sources if source and source.reading))

    @property
    def modifies(self) -> bool:
        """Whether the goal is to touch few elements of a given array."""
        return self.goal in ("fewest-weight-changes", "fewest-moves")

    @cached_property
    def minimizes(self) -> bool:
        """Whether some level is to be as low as possible."""
        levels = [entry.max_db for table in self._demands for key in REGION_KINDS for entry in getattr(table, key)]
        return "minimize" in (*levels, *(table.beam.max_sidelobe_db for table in self._demands if table.beam))

    @property
    def is_pencil(self) -> bool:
        """Whether a beam has a stated width or sidelobe level, for which masks are to be found."""
        return any(table.beam.pencil_keys for table in self._demands if table.beam)

    @cached_property
    def gain_floors(self) -> tuple[GainFloor, ...]:
        return () if self.beam is None else self.beam.gain_floors

    @cached_property
    def maximized_gains(self) -> tuple[GainKind, ...]:
        floors = (floor for table in self._demands if table.beam for floor in table.beam.gain_floors)
        return tuple(dict.fromkeys(floor.kind for floor in floors if floor.floor_db is None))

    @property
    def maximizes(self) -> bool:
        """Whether some gain is to be as high as possible."""
        return bool(self.maximized_gains)

    @property
    def seeks_level(self) -> bool:
        """Whether designs are ranked by a level in dB, and not by a count."""
        return self.minimizes or self.maximizes

    @cached_property
    def aim(self) -> Floats:
        """The beam's direction; zero without a beam, so that steering by it changes nothing."""
        return np.zeros(3) if self.beam is None else self.beam.direction

    @cached_property
    def given(self) -> Layout | None:
        """The array that the user already has, if any, with its failed elements at 0. Subarrays fill a grid."""
        return given_of(self)

    @property
    def has_subarrays(self) -> bool:
        """On any side."""
        arrays = filter(None, (self.array, self.transmit))
        is_stated = any(array.subarrays is not None or array.subarray_labels is not None for array in arrays)
        return is_stated or self.goal == "fewest-subarrays"

    @property
    def has_steps(self) -> bool:
        """Whether a search sets weights, on any side, that shifters or attenuators must round."""
        arrays = filter(None, (self.array, self.transmit))
        return self.goal != "fewest-moves" and any(array.phase_bits or array.amplitude_bits for array in arrays)

    @property
    def shares_weights(self) -> bool:
        """Whether there are subarrays, and each has one phase shifter as well as one attenuator."""
        return self.has_subarrays and self.array.subarray_shares != "amplitude"

    @property
    def scans_subarrays(self) -> bool:
        """Whether the scan steers groups as wholes."""
        return self.scans and self.shares_weights

    @property
    def steers_groups(self) -> bool:
        """Whether some state steers groups as wholes, each by the phase or the delay of its centre."""
        if not self.shares_weights:
            return False
        needs_delays = bool(self.aim[:2].any()) or 2 in self.array.spread
        return self.scans or (self.states.delayed and self.band_hz is not None and needs_delays)

    @cached_property
    def blocked(self) -> Flags:
        """For each site, whether it must stay empty since it is off the board. Changes and moves keep every element."""
        if self.array.sites is None or self.given is None or self.modifies:
            return np.zeros_like(self.array.dead)
        return self.array.is_off_board(self.array.sites)

    @property
    def usable(self) -> Flags:
        """For each site, whether a working element may stand there."""
        return ~(self.blocked | self.array.dead)

    @property
    def stated_count(self) -> int | None:
        """The elements that this array must have: its count, or all that are given and on the board."""
        if self.given is not None and self.array.total_count in (None, self.given.site_count):
            return self.given.site_count - int(self.blocked.sum())
        return self.array.total_count

    @property
    def keeps_given(self) -> bool:
        """Whether every given element that is on the board stays in the design."""
        if self.given is None or self.goal == "fewest-elements":
            return False
        return self.array.total_count in (None, self.given.site_count)

    @cached_property
    def side_counts(self) -> tuple[int | None, ...]:
        """For each of `sides`, the elements that it must have; None where the search finds that.

        Of two sides under fewest-elements, one with a count keeps it, and so does a given one unless both are given.
        """
        sides = list(self.sides.values())
        if self.goal != "fewest-elements":
            return tuple(side.stated_count for side in sides)
        if all(side.given is not None for side in sides):
            return tuple(None if side.array.is_uniform else side.array.total_count for side in sides)
        return tuple(side.stated_count for side in sides)

    @cached_property
    def adjustable(self) -> Indices:
        """The given elements that may be touched, counted from 0."""
        if self.given is None:
            return np.arange(0)
        array, held = self.array, self.array.dead.copy()
        if self.goal == "fewest-moves" and array.fixed is not None:
            held[nearest(array.fixed_wl, self.given.bare_sites.positions_wl)[1]] = True
        listed = np.arange(len(held)) if array.adjustable is None else np.array(array.adjustable, int) - 1
        return listed[~held[listed]]

    @cached_property
    def min_spacing_wl(self) -> float:
        if self.array.min_spacing is not None:
            return self.array.min_spacing
        if self.given is not None:
            return least_spacing_wl(self.given.bare_sites.positions_wl) / 2 if self.given.site_count > 1 else 0.0
        return DEFAULT_SPACING_WL if self.array.rows is None else self.array.rows.least_pitch_wl

    @cached_property
    def room_wl(self) -> float:
        """The least spacing, or the footprint: on a line its length, and else the side of a square as large."""
        footprint, spread = self.array.footprint or (0.0, 0.0), self.array.spread
        return max(self.min_spacing_wl, footprint[spread[0] % 2] if len(spread) == 1 else sqrt(prod(footprint)))

    @cached_property
    def diameter_wl(self) -> float:
        """The size of the aperture, or of the sites."""
        array = self.aperture
        if array.sites is not None or array.vertices is not None:
            return diameter_wl(np.array(array.vertices) if array.sites is None else array.sites)
        return 2 * (array.radius or float(np.linalg.norm(array.half_sizes)))

    @cached_property
    def states(self) -> States:
        return States.of(self.beam, self.scan, self.band_ratios, self.aperture.line_axis)

    @property
    def squint_states(self) -> States | None:
        """Where the squint binds the scanned beam's own lobe too: along a cut or over a box, at the frequency nearest
        the nominal one. Under a cone that lobe is let off, as is a given array's unless its squint is stated."""
        if not (self.scans and self.scan and self.beam) or self.scan.max_theta:
            return None
        if self.modifies and self.beam.max_squint_db is None:
            return None
        nearest_ratio = float(np.clip(1, *self.band_ratios))
        return replace(self.states, ratios=(nearest_ratio, nearest_ratio))

    def states_of(self, limit: Limit) -> States:
        return limit.states or self.states

    @property
    def scans(self) -> bool:
        """Whether the beam moves. A scan of 0 degrees is none."""
        return self.states.scans

    @property
    def scan_sine(self) -> float:
        return self.states.reach

    @property
    def scan_deg(self) -> float:
        """The farthest that the beam goes from broadside."""
        return round(float(np.degrees(np.arcsin(min(self.scan_sine, 1)))), 10)

    @property
    def through(self) -> tuple[int, ...]:
        """The places, among the `sides` of the whole, of those whose product its field is."""
        return (0,)

    @property
    def table_name(self) -> str:
        """The table that `array` was stated in."""
        return "array"

    @property
    def merges_channels(self) -> bool:
        """Whether it is of a virtual array in which channels that coincide count once."""
        return False

    def patch_of(self, region: Region, horizon: float = 1.0) -> Patch:
        return resolve(region, self.aperture.axis if self.aperture.shape == "line" else None, horizon)

    @cached_property
    def all_limits(self) -> tuple[Limit, ...]:
        """Every floor and ceiling of the masks and nulls, named "mask 1", "null 2", or as a pencil beam's part.

        The co-polar ones come first.
        """
        return tuple(sorted(resolved_limits(self), key=lambda limit: limit.component != "co"))

    @cached_property
    def limits(self) -> tuple[Limit, ...]:
        """Those on the co-polar field."""
        return tuple(limit for limit in self.all_limits if limit.component == "co")

    @property
    def polar_limits(self) -> tuple[Limit, ...]:
        """Those that the other polarisation has a part in."""
        return self.all_limits[len(self.limits) :]

    @cached_property
    def steady_limits(self) -> tuple[Limit, ...]:
        """Those that the stated beam must meet just as they are drawn, at every frequency. Bounds may rest on them."""
        is_steady = (None, None, False, "co")
        return tuple(limit for limit in self.limits if limit.moves_with == is_steady and self.states.holds_aim)

    @property
    def has_floors(self) -> bool:
        """Whether a mask's floor shapes the beam. Floors on gain are not counted."""
        return any(mask.has_floor and mask.component != "cross" for mask in self.masks)

    @property
    def uses_dbi(self) -> bool:
        """Whether a level or a floor refers to the mean power on the sphere."""
        has_directivity = any(floor.kind.is_absolute for floor in self.gain_floors)
        return has_directivity or any(limit.absolute for limit in self.all_limits)

    @cached_property
    def ceiling(self) -> Limit:
        """The view, as a limit of 0 dB. A beam may exceed it by its allowed squint."""
        return ceiling_of(self)

    @property
    def view_to_state(self) -> Region | None:
        """The `view` that keeps this one when the sites or the element change. None where no region can state it."""
        return None if self.ceiling.patch.kind == "off_axis" else self.ceiling.region

    def site_indices(self, positions_wl: Floats) -> Indices:
        """Which site each element stands for, as needed to pick its own pattern."""
        if self.array.sites is None or self.modifies:
            return np.arange(len(positions_wl))
        return nearest(positions_wl, self.array.sites)[1]

    def given_subarrays_at(self, positions_wl: Floats) -> Indices | None:
        """The given group of the element at each of these positions, where groups are given."""
        labels = self.array.given_subarrays
        return None if labels is None else labels[nearest(positions_wl, np.asarray(self.array.sites))[1]]

    def neighbours_among(self, positions_wl: Floats) -> Indices:
        """(pairs, 2): the elements whose sites are neighbours."""
        element_at = np.full(len(np.asarray(self.array.sites)), -1)
        element_at[self.site_indices(positions_wl)] = np.arange(len(positions_wl))
        pairs = element_at[self.array.neighbours]
        return pairs[(pairs >= 0).all(1)]
