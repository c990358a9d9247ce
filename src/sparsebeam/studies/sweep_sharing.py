"""Each point of a sweep is offered the designs of the others, so that no curve slopes the wrong way.

A design that meets one value of a limit meets every looser one. So it is enough to offer each to its neighbours along
every key, and to pass on whatever is taken.
"""

from collections import deque
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

from sparsebeam.formats.units import quantity
from sparsebeam.methods.run import Candidate
from sparsebeam.model.basics.errors import InputError
from sparsebeam.model.result import Result
from sparsebeam.studies.sweep_table import SweepPoint
from sparsebeam.workflow.design import check

_LEAST_GAIN = 1e-3  # of a score, in dB: less is the verifier's own rounding
_KEPT_FIGURES = ("uniform_elements", "elements_without_margin")  # these are of the specification, not of the layout


def better_points(points: Sequence[SweepPoint]) -> Iterator[tuple[int, Result]]:
    """The place of each point that does better with another's design, and its new result. A place may come again."""
    results = {place: point.result for place, point in enumerate(points) if point.result is not None}
    neighbours = _neighbours({place: points[place].values for place in results})
    finders = {place: place for place in results}  # of the design that each point holds
    offered = set(finders.items())
    waiting = deque(sorted(results, key=lambda place: _score(results[place])))
    while waiting:
        holder = waiting.popleft()
        held, finder = results[holder], finders[holder]
        for place in neighbours[holder]:
            if _beats(held, results[place]) and (place, finder) not in offered:
                offered.add((place, finder))
                origin = ", ".join(f"{key} = {value}" for key, value in points[finder].values.items())
                if (taken := _taken(results[place], held, origin)) is not None:
                    results[place], finders[place] = taken, finder
                    waiting.append(place)
                    yield place, taken


def bettered(point: SweepPoint, held: Result, origin: str) -> SweepPoint:
    """With a design from outside the sweep, if that does better. `origin` says what it was found for."""
    if point.result is None or any(map(_is_of_method, point.values)) or not _beats(held, point.result):
        return point
    taken = _taken(point.result, held, origin)
    return point if taken is None else replace(point, result=taken)


def _is_of_method(key: str) -> bool:
    """Methods are varied to be compared, so they share nothing."""
    return key.split(".")[0] == "method"


def _beats(one: Result, other: Result) -> bool:
    return one.complies and (not other.complies or _score(one) < _score(other) - _LEAST_GAIN)


def _score(result: Result) -> float:
    return Candidate(result.layout, result.verdict).score


def _taken(own: Result, held: Result, origin: str) -> Result | None:
    try:
        judged = check(own.spec, held.layout)
    except InputError:  # such as a layout for another count of given elements
        return None
    if not _beats(judged, own):
        return None
    return replace(
        own,
        spec=judged.spec,
        layout=judged.layout,
        verdict=judged.verdict,
        figures={**judged.figures, **{name: own.figures[name] for name in _KEPT_FIGURES if name in own.figures}},
        pattern_figures=judged.pattern_figures,
        proved_optimal=own.proved_optimal and own.complies,
        notes=(f"This design was found for {origin}, and does better here than this point's own.", *judged.notes),
    )


def _neighbours(values: Mapping[int, Mapping[str, Any]]) -> dict[int, list[int]]:
    """Of the points that differ in one key: the next on each side if its values have an order, and else all."""
    lines: dict[tuple[str, str], list[int]] = {}
    for place, point in values.items():
        for key in point:
            if not _is_of_method(key):
                lines.setdefault((key, repr({**point, key: None})), []).append(place)
    found: dict[int, list[int]] = {place: [] for place in values}
    for (key, _), places in lines.items():
        sizes = {place: _size(values[place][key]) for place in places}
        is_ordered = len({unit for _, unit in sizes.values()}) == 1 and None not in (size for size, _ in sizes.values())
        places = sorted(places, key=lambda place: sizes[place][0] or 0.0)
        for rank, place in enumerate(places):
            near = places[max(rank - 1, 0) : rank + 2] if is_ordered else places
            found[place] += [other for other in near if other != place]
    return found


def _size(value: object) -> tuple[float | None, str]:
    """A number and its unit."""
    if isinstance(value, int | float):
        return value, ""
    return (quantity(value) if isinstance(value, str) else None) or (None, "")
