"""One of the several patterns that a layout serves."""

import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from sparsebeam.model.basics.errors import InputError, about, expect, listed_as, number, positive
from sparsebeam.model.basics.numeric import Floats
from sparsebeam.model.demands.conditions import Beam, Target
from sparsebeam.model.demands.region import Interferer, Mask, Null, checked_band
from sparsebeam.model.keys.forms import is_list

_LONGEST_NAME = 100
_NOT_TEXT = ("Cc", "Cs", "Zl", "Zp")  # controls, halves of characters, and line breaks
REGION_KINDS: dict[str, type] = {"masks": Mask, "nulls": Null, "interferers": Interferer}


@dataclass(frozen=True, kw_only=True, eq=False)
class Pattern:
    """A `[[pattern]]` table: what one set of weights must give, at its own frequency or band if it has one.

    `scanned_to` marks one that was made for an entry of a beam table, whose direction or focus its beam already has.
    """

    name: str | None = None
    beam: Beam | None = None
    masks: Sequence[Mask] = ()
    nulls: Sequence[Null] = ()
    interferers: Sequence[Interferer] = ()
    frequency_hz: float | None = None
    band_hz: Sequence[float] | None = None
    scanned_to: Target | None = None

    def __post_init__(self) -> None:
        if self.name is not None and not _is_name(self.name):
            raise InputError(
                f"name = {self.name!r:.40} is not a name; give one line of up to {_LONGEST_NAME} characters, in quotes",
                key=("name",),
            )
        if self.beam is not None:
            expect("beam", self.beam, Beam, "make one with Beam(angle=0)")
        for key, kind in REGION_KINDS.items():
            object.__setattr__(self, key, listed_as(key, getattr(self, key), kind))
        if self.frequency_hz is not None:
            with about("frequency"):
                object.__setattr__(self, "frequency_hz", positive("frequency", self.frequency_hz))
        if self.band_hz is not None:
            with about("band"):
                object.__setattr__(self, "band_hz", checked_band(self.band_hz))
        if self.scanned_to is not None:
            object.__setattr__(self, "scanned_to", _checked_target(self.scanned_to))


@about("scanned_to")
def _checked_target(target: Target) -> Target:
    if not is_list(target) or len(target) not in (2, 3):
        raise InputError("scanned_to marks the patterns that were made for a beam table; leave it out")
    return tuple(number("scanned_to", one) for one in target)


def frequency_span_hz(
    frequency_hz: float | None, band_hz: Sequence[float] | None, patterns: Sequence[Pattern]
) -> tuple[float, float] | None:
    """The lowest and the highest frequency of a specification, or None if it has only one."""
    if frequency_hz is None:
        return None
    with about("band"):
        edges_hz, needed_hz = () if band_hz is None else checked_band(band_hz), [frequency_hz]
    for pattern in patterns or [Pattern()]:
        own_hz = pattern.frequency_hz or frequency_hz
        needed_hz += [own_hz, *(pattern.band_hz or (edge * own_hz / frequency_hz for edge in edges_hz))]
    return (min(needed_hz), max(needed_hz)) if min(needed_hz) < max(needed_hz) else None


def scaled_aims(beam: Beam | None, patterns: Sequence[Pattern], nominal_hz: float | None) -> Floats:
    """(patterns, 3): each beam's wave vector, in turns per nominal wavelength. It is zero where there is no beam."""
    aims = np.zeros((len(patterns) or 1, 3))
    for place, pattern in enumerate(patterns or [Pattern(beam=beam)]):
        if pattern.beam is not None:
            ratio = pattern.frequency_hz / nominal_hz if pattern.frequency_hz and nominal_hz else 1.0
            aims[place] = ratio * pattern.beam.direction
    return aims


def _is_name(name: object) -> bool:
    if not isinstance(name, str) or not name.strip() or len(name) > _LONGEST_NAME:
        return False
    return all(unicodedata.category(character) not in _NOT_TEXT for character in name)
