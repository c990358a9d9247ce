"""Choosing among the patterns of one file: by frequency, by number, or one for each site."""

from bisect import bisect
from dataclasses import replace

from sparsebeam.formats.patterns.far_field import FarField
from sparsebeam.formats.patterns.titles import caption_frequency_hz
from sparsebeam.formats.text import option, option_key
from sparsebeam.model.basics.errors import InputError, about, whole
from sparsebeam.model.elements.wideband import megahertz

_SAME_FREQUENCY = 0.005
_ROUNDING = 1e-9
_MOST_LISTED = 12


def chosen_blocks(fields: list[FarField], wanted_hz: float | None, block: object, *, several: bool) -> list[FarField]:
    """The one that fits, or all that fit if `several` may. The first tells which were used and which were not."""
    with about(*option_key("block")):
        places = [whole(option("block"), block, 1, len(fields)) - 1] if block is not None else list(range(len(fields)))
    places = _at_frequency(fields, places, wanted_hz)
    if len(places) > 1 and not several:
        raise InputError(
            f"{len(places)} patterns fit ({_listed([_name(fields, place) for place in places])}); choose one with "
            f"{option('block')}, or, for a block for each site, give this file alone with {option('phase_origin')}",
            key=option_key("block"),
        )
    first, *others = (fields[place] for place in places)
    if len(fields) > 1:
        used = [_name(fields, place) for place in places]
        ignored = [_name(fields, place) for place in sorted(set(range(len(fields))) - set(places))]
        first = replace(first, used=(*used, *first.used), ignored=(*ignored, *first.ignored))
    return [first, *others]


def spanning_hz(fields: list[FarField], design_hz: float, span_hz: tuple[float, float]) -> list[float]:
    """The fewest of a file's frequencies in a row that reach over the span, or as far as they go.

    There are none if the design's own frequency lies beyond them.
    """
    held = sorted({field.frequency_hz for field in fields if field.frequency_hz})
    if not held or not held[0] - _SAME_FREQUENCY * design_hz <= design_hz <= held[-1] + _SAME_FREQUENCY * design_hz:
        return []
    first, last = bisect(held, span_hz[0] * (1 + _ROUNDING)) - 1, bisect(held, span_hz[1] * (1 - _ROUNDING))
    return held[max(first, 0) : last + 1]


def frequency_clauses(field: FarField, file: str, design_hz: float | None, asked_hz: float | None) -> list[str]:
    """What to tell where a pattern may not be at the design's frequency, or at the one that was asked for."""
    own_hz = field.frequency_hz or caption_frequency_hz(file)
    if own_hz and design_hz and abs(own_hz - design_hz) > field.half_band_hz + _SAME_FREQUENCY * design_hz:
        whose = "the pattern" if field.frequency_hz else "a file named"
        return [f"{whose} for {megahertz(own_hz)} MHz is used at {megahertz(design_hz)} MHz"]
    if asked_hz and not own_hz:
        return [f"the file states no frequency, and is taken to be for {megahertz(asked_hz)} MHz"]
    return []


def _at_frequency(fields: list[FarField], places: list[int], wanted_hz: float | None) -> list[int]:
    held = {hz: fields[place].half_band_hz for place in places if (hz := fields[place].frequency_hz)}
    spans = [megahertz(hz - half) + f" to {megahertz(hz + half)}" * (half > 0) for hz, half in sorted(held.items())]
    if held and wanted_hz:
        nearest = min(held, key=lambda hz: abs(hz - wanted_hz))
        if not abs(nearest - wanted_hz) <= held[nearest] + _SAME_FREQUENCY * wanted_hz:
            raise InputError(
                f"there is no pattern at {megahertz(wanted_hz)} MHz, only at {_listed(spans)} MHz; "
                f"export one, or choose one of these with {option('frequency')}"
            )
        return [place for place in places if fields[place].frequency_hz == nearest]
    if len(held) > 1:
        raise InputError(
            f"there are patterns at {_listed(spans)} MHz; choose one with {option('frequency')}",
            key=option_key("frequency"),
        )
    return places


def _name(fields: list[FarField], place: int) -> str:
    field = fields[place]
    frequency = f" at {megahertz(field.frequency_hz)} MHz" if field.frequency_hz else ""
    return f"block {place + 1}" + f" for {' '.join(field.label.split())}" * bool(field.label) + frequency


def _listed(texts: list[str]) -> str:
    return ", ".join(texts[:_MOST_LISTED]) + ", ..." * (len(texts) > _MOST_LISTED)
