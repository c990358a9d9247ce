"""The specification: a statement whose tables agree with each other."""

from collections.abc import Iterable
from copy import copy
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Any

from sparsebeam.model.arrays.array import Array
from sparsebeam.model.arrays.scaling import scaled_lengths
from sparsebeam.model.arrays.tile import with_grid_for
from sparsebeam.model.basics.errors import naming
from sparsebeam.model.basics.reading import Reading
from sparsebeam.model.demands.beam_table import scan_to
from sparsebeam.model.demands.pattern import REGION_KINDS
from sparsebeam.model.demands.scaling import scaled_demands, with_scaled_points
from sparsebeam.model.given import steered_to_each_beam
from sparsebeam.model.key_paths import in_pattern
from sparsebeam.model.keys.specification import SPECIFICATION
from sparsebeam.model.rules.consistency import check_consistency
from sparsebeam.model.rules.pattern_rules import check_patterns
from sparsebeam.model.statement import Statement


@dataclass(frozen=True, kw_only=True, eq=False)
class Spec(Statement):
    """A design problem. Its fields are the tables of the specification file, and `readings` of the files it names."""

    def __post_init__(self) -> None:
        SPECIFICATION.value("", "goal", self.goal)
        super().__post_init__()
        for name in ("array", "transmit"):
            array = getattr(self, name)
            if array is not None and (element := array.pattern.tuned(self.frequency_hz)) is not array.pattern:
                object.__setattr__(self, name, replace(array, element=element))
            if array is not None:
                object.__setattr__(self, name, with_grid_for(getattr(self, name), self.tile_of(getattr(self, name))))
        check_patterns(self)
        if self.all_patterns:
            _ = self._of_patterns  # each checks itself
        else:
            check_consistency(self)

    @property
    def by_pattern(self) -> tuple["Spec", ...]:
        """Each pattern as a plain specification, with lengths in its own wavelengths. A plain one is its own."""
        return self._of_patterns or (self,)

    @cached_property
    def spelt_out(self) -> "Spec":
        """With a pattern for each beam of its table, so that no search need know of tables."""
        if self.all_patterns is self.patterns:
            return self
        arrays: dict[str, Any] = {name: steered_to_each_beam(side) for name, side in self.sides.items()}
        regions: dict[str, Any] = dict.fromkeys(REGION_KINDS, ())
        with in_pattern(self):
            return replace(self, patterns=self.all_patterns, scan=self.table, beam=None, **regions, **arrays)

    def with_readings(self, readings: Iterable[Reading]) -> "Spec":
        """They change no demand, so the beams of a long table are not made and checked again."""
        twin, readings = copy(self), tuple(readings)
        fields = vars(twin)
        for holds_old in ("sides", "spelt_out", "_of_patterns"):
            fields.pop(holds_old, None)
        fields["readings"] = readings
        if self.spelt_out is self:
            fields["_of_patterns"] = tuple(own.with_readings(readings) for own in self._of_patterns)
        else:
            fields["spelt_out"] = self.spelt_out.with_readings(readings)
        return twin

    @cached_property
    def _of_patterns(self) -> tuple["Spec", ...]:
        if self.spelt_out is not self:
            return self.spelt_out.by_pattern
        specs = []
        for place, label in enumerate(self.pattern_labels[: len(self.all_patterns)]):
            with naming(label), in_pattern(self, place):
                specs.append(self._of_pattern(place))
        return tuple(specs)

    def _of_pattern(self, place: int) -> "Spec":
        pattern, ratio = self.all_patterns[place], self.frequency_ratios[place]
        own: dict[str, Any] = scaled_demands(pattern, ratio)
        # Where only other patterns have a level to seek, this one just has its limits to meet.
        seeks_nothing = not self.modifies and self.seeks_level and not Statement(array=self.array, **own).seeks_level
        if seeks_nothing:
            own["goal"] = "fewest-elements"
        for name, side in self.sides.items():
            has_sets = side.array.other_weights is not None or side.array.filters is not None
            weight_set = place * has_sets
            own[name] = _own_array(side.array, weight_set, ratio, side.min_spacing_wl, seeks_nothing)
        own["scan"] = with_scaled_points(
            self.scan if pattern.scanned_to is None else scan_to(pattern.scanned_to), ratio
        )
        if seeks_nothing and self.tile is not None:
            own["array"] = replace(own["array"], tiles=None)
        if ratio != 1:
            own["tile"] = self.tile and self.tile.scaled(ratio)
            own["frequency_hz"] = pattern.frequency_hz
            own["tolerance"] = self.tolerance and replace(self.tolerance, position=ratio * self.tolerance.position)
        own["band_hz"] = pattern.band_hz or (self.band_hz and [ratio * edge for edge in self.band_hz])
        return replace(self, patterns=(), **own)


@lru_cache(maxsize=16)  # a table of beams has one array, whose sites and neighbours are then found once
def _own_array(array: Array, weight_set: int, ratio: float, min_spacing_wl: float, is_uncounted: bool) -> Array:
    changes: dict[str, Any] = {} if ratio == 1 else scaled_lengths(array, min_spacing_wl, ratio)
    if weight_set and array.other_weights is not None:
        changes["weights"] = array.other_weights[weight_set - 1]
    if array.filters is not None and array.filters.ndim == 3:
        changes["filters"] = array.filters[weight_set]
    if is_uncounted and not array.is_uniform:
        changes["count"] = None
    return replace(array, shared_amplitudes=False, other_weights=None, **changes)
