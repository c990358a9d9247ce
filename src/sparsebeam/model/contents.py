"""The tables of a specification, each sound in itself, and what can be read off them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from sparsebeam.model.arrays.array import Array
from sparsebeam.model.arrays.tile import Tile
from sparsebeam.model.arrays.virtual_aperture import extent_wl, virtual_aperture
from sparsebeam.model.basics.errors import InputError, about, listed_as, positive
from sparsebeam.model.basics.numeric import SPEED_OF_LIGHT_M_S, Floats, direction
from sparsebeam.model.basics.reading import Reading
from sparsebeam.model.basics.thresholds import DEFAULT_RIPPLE_DB, MAX_BEAMS, MAX_PATTERNS, MAX_REGIONS
from sparsebeam.model.demands import beam_table
from sparsebeam.model.demands.conditions import Beam, Method, Scan, Target, Tolerance
from sparsebeam.model.demands.pattern import REGION_KINDS, Pattern, frequency_span_hz
from sparsebeam.model.demands.region import Interferer, Mask, Null, Region, checked_band
from sparsebeam.model.elements.gain import GainFloor, GainKind
from sparsebeam.model.key_paths import scan_key

_POSITIVE_FIELDS = {"wave_speed": "wave_speed_m_s", "frequency": "frequency_hz", "sample_rate": "sample_rate_hz"}


@dataclass(frozen=True, kw_only=True, eq=False)
class Contents:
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
    sample_rate_hz: float | None = None
    tile: Tile | None = None
    readings: tuple[Reading, ...] = field(default=(), repr=False)

    def __post_init__(self) -> None:
        tables = {"array": Array, "beam": Beam, "view": Region, "scan": Scan, "tolerance": Tolerance, "method": Method}
        for key, kind in (tables | {"transmit": Array, "tile": Tile}).items():
            value = getattr(self, key)
            if not isinstance(value, kind) and (value is not None or key in ("array", "method")):
                raise InputError(f"{key} is a {type(value).__name__}; give a sparsebeam.{kind.__name__}", key=(key,))
        for key, kind in (REGION_KINDS | {"patterns": Pattern}).items():
            object.__setattr__(self, key, listed_as(key, getattr(self, key), kind))
        self._check_counts()
        self._check_frequencies()

    def _check_counts(self) -> None:
        patterns = self.patterns[:: len(self.table_targets) or 1] if self.is_spelt_out else self.patterns
        if len(patterns) > MAX_PATTERNS:
            raise InputError(
                f"{len(self.patterns):,} patterns exceed the limit of {MAX_PATTERNS:,}; "
                "keep fewer, or state beams that are only steered as a [scan]",
                key=("pattern",),
            )
        regions = sum(len(getattr(table, key)) for table in (self, *patterns) for key in REGION_KINDS)
        if regions > MAX_REGIONS:
            raise InputError(
                f"{regions:,} regions exceed the limit of {MAX_REGIONS:,}; join some, with lists of levels",
                key=("mask",),
            )

    def _check_frequencies(self) -> None:
        for key, name in _POSITIVE_FIELDS.items():
            if (value := getattr(self, name)) is not None or key == "wave_speed":
                with about(key):
                    object.__setattr__(self, name, positive(key, value))
        if self.band_hz is None:
            return
        if self.frequency_hz is None:
            raise InputError(
                "band needs a frequency; give the one at which lengths count as wavelengths", key=("frequency",)
            )
        with about("band"):
            low, high = checked_band(self.band_hz)
        if high > 100 * self.frequency_hz or low < self.frequency_hz / 1000:
            raise InputError('band is far from frequency; give both with their units, such as "28 GHz"', key=("band",))
        object.__setattr__(self, "band_hz", (low, high))

    @property
    def _demands(self) -> "tuple[Contents | Pattern, ...]":
        """The tables that may hold a beam and regions."""
        return self, *self.patterns

    @cached_property
    def table(self) -> Scan | None:
        """The scan as a list, where each beam or focus has weights of its own. Shifters with steps imply that."""
        if (scan := self.scan) is None or scan.targets:
            return scan
        arrays = filter(None, (self.array, self.transmit))
        if scan.step_deg is None and not any(array.phase_bits for array in arrays):
            return None
        beam = next((table.beam for table in self._demands if table.beam), None)
        found = beam_table.listed(scan, beam, float(extent_wl(self.aperture).max()), self.aperture.line_axis)
        first, *others = found.targets
        stays = not others and beam_table.is_aimed_at(beam or Beam(theta=0), first)
        return None if stays and scan.step_deg is None else found

    @property
    def table_targets(self) -> tuple[Target, ...]:
        return () if self.table is None else self.table.targets

    @property
    def is_spelt_out(self) -> bool:
        """Whether its `patterns` were made for the entries of its table."""
        return bool(self.patterns) and self.patterns[0].scanned_to is not None

    @cached_property
    def scanned_to(self) -> Target | None:
        """Where it is one beam of a table, and so a plain specification whose regions have travelled: that entry."""
        targets = self.table_targets
        is_one = len(targets) == 1 and not self.patterns and beam_table.is_aimed_at(self.beam, targets[0])
        return targets[0] if is_one else None

    @cached_property
    def scanned_sines(self) -> Floats:
        """The u and v of that beam; 0 for anything else."""
        target = self.scanned_to
        return np.zeros(2) if target is None or len(target) == 3 else direction(*target)[:2].round(15)

    @cached_property
    def has_travelled(self) -> bool:
        """Whether it is a beam of a table, and off broadside."""
        return bool(self.scanned_sines.any())

    @cached_property
    def all_patterns(self) -> Sequence[Pattern]:
        """One for each set of weights: each stated pattern in turn, at every entry of a table. None if it is plain."""
        if self.table is None or self.is_spelt_out or self.scanned_to is not None:
            return self.patterns
        stated = self.patterns or [Pattern(beam=self.beam, **{key: getattr(self, key) for key in REGION_KINDS})]
        if (count := len(stated) * len(self.table_targets)) > MAX_BEAMS:
            raise InputError(
                f"the patterns have {count:,} beams in all, above the limit of {MAX_BEAMS:,}; list fewer",
                key=scan_key(self),
            )
        has_two_planes = self.view is None and self.aperture.line_axis is None
        return tuple(beam_table.scanned(one, target, has_two_planes) for one in stated for target in self.table_targets)

    @cached_property
    def pattern_names(self) -> tuple[str, ...]:
        return self._of_each_pattern(lambda place, name: name or f"pattern {place}")

    @cached_property
    def pattern_labels(self) -> tuple[str, ...]:
        """How a message names each pattern. A plain specification has one, which needs no name."""
        return self._of_each_pattern(lambda place, name: f'pattern "{name}"' if name else f"pattern {place}") or ("",)

    def _of_each_pattern(self, called: Callable[[int, str | None], str]) -> tuple[str, ...]:
        """The beams of a table are numbered on through all the patterns, as their weights are."""
        each, texts = len(self.table_targets) or 1, []
        for place, pattern in enumerate(self.all_patterns):
            text, target = called(place // each + 1, pattern.name), pattern.scanned_to
            if target is not None:
                beam = f"beam {place + 1} ({beam_table.target_text(target)})"
                text = f"{text}, {beam}" if pattern.name or len(self.all_patterns) > each else beam
            texts.append(text)
        return tuple(texts)

    @cached_property
    def frequency_ratios(self) -> tuple[float, ...]:
        """Each pattern's frequency over the one at which lengths are stated."""
        nominal_hz = self.frequency_hz or 1.0
        return tuple((one.frequency_hz or nominal_hz) / nominal_hz for one in self.all_patterns) or (1.0,)

    @property
    def wavelength_m(self) -> float | None:
        return None if self.frequency_hz is None else self.wave_speed_m_s / self.frequency_hz

    @property
    def band_ratios(self) -> tuple[float, float]:
        """The band's edges over the frequency at which lengths are stated."""
        if self.band_hz is None or self.frequency_hz is None:
            return 1.0, 1.0
        return self.band_hz[0] / self.frequency_hz, self.band_hz[1] / self.frequency_hz

    @property
    def span_hz(self) -> tuple[float, float] | None:
        """The lowest and the highest frequency at which anything is judged, if any is stated."""
        only_hz = None if self.frequency_hz is None else (self.frequency_hz, self.frequency_hz)
        return frequency_span_hz(self.frequency_hz, self.band_hz, self.patterns) or only_hz

    @cached_property
    def aperture(self) -> Array:
        """What the pattern is that of: the array, or the virtual one that it makes with `transmit`."""
        if self.transmit is None:
            return self.array
        return virtual_aperture(self.transmit, self.array, counted=self.goal != "fewest-elements")

    @property
    def asks_of_cross(self) -> bool:
        """Whether some limit needs the other polarisation."""
        regions = (*self.masks, *self.nulls)
        has_axial_ratio = any(one is not None and one.max_axial_ratio_db is not None for one in (self.beam, *regions))
        return has_axial_ratio or not all(region.is_co_polar for region in regions)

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
        """The direction of the beam or the focus; zero without either, so that steering by it changes nothing."""
        return np.zeros(3) if self.beam is None else self.beam.direction

    @property
    def has_floors(self) -> bool:
        """Whether a mask's floor shapes the beam. Floors on gain are not counted."""
        return any(mask.has_floor and mask.component != "cross" for mask in self.masks)

    @property
    def is_focused(self) -> bool:
        """Whether 0 dB is at a point."""
        return self.beam is not None and self.beam.focus is not None

    @cached_property
    def is_near(self) -> bool:
        """Whether anything is asked of the field at points."""
        return self.is_focused or any(region.is_near for region in (*self.masks, *self.nulls))

    @property
    def has_filters(self) -> bool:
        """On any side."""
        return any(array.taps for array in filter(None, (self.array, self.transmit)))

    @property
    def has_feed(self) -> bool:
        """On any side."""
        return any(array.feed for array in filter(None, (self.array, self.transmit)))

    @property
    def has_calibration(self) -> bool:
        """On any side."""
        return any(array.calibration is not None for array in filter(None, (self.array, self.transmit)))

    @cached_property
    def has_chain(self) -> bool:
        """Whether the weights that are incident in a state are more than the stated ones, steered as a plane wave."""
        return self.is_focused or self.has_feed or self.has_filters or self.has_calibration

    @property
    def has_own_terms(self) -> bool:
        """Whether the field is no plain sum of plane waves, so that nothing may rest on that form."""
        return self.has_chain or self.is_near

    @property
    def max_ripple_db(self) -> float:
        """What filters may distort the beam by."""
        stated_db = None if self.beam is None else self.beam.max_ripple_db
        return DEFAULT_RIPPLE_DB if stated_db is None else stated_db

    @property
    def has_subarrays(self) -> bool:
        """On any side."""
        arrays = filter(None, (self.array, self.transmit))
        is_stated = any(one.subarrays or one.subarray_shape or one.subarray_labels is not None for one in arrays)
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
