"""Maps of the level on planes of the near field, with the regions, their worst points and the spot."""

from collections.abc import Iterator

import numpy as np

from sparsebeam.analysis.near_levels import element_places_wl, focus_of
from sparsebeam.analysis.spot import Spot
from sparsebeam.model.basics.numeric import Flags, Floats
from sparsebeam.model.basics.space import as_directions
from sparsebeam.model.demands.patch import Limit
from sparsebeam.model.result import Result
from sparsebeam.report import words
from sparsebeam.report.board import Unit
from sparsebeam.report.chart import GREY, INK, OTHERS, WHITE, Chart, Image, Scale, Series, padded
from sparsebeam.report.mask import breaks, marks, relative_depth_db
from sparsebeam.report.near_mask import (
    bound_limits,
    levels_at_db,
    limit_at_db,
    limits_at_db,
    near_findings,
    state_caption,
    zero_caption,
)
from sparsebeam.report.near_planes import Plane, axis_name, chosen_planes
from sparsebeam.report.outline import outline

_PER_DETAIL = 6  # pixels
_FEWEST_PIXELS, _MOST_PIXELS = 61, 301  # along a side
_MOST_TERMS = 3e6  # of one map, which take about half a second
_MOST_OUTLINES = 40
_MOST_SLENDER = 4.0  # beyond which a map is not to scale
_SPOT_WORDS = ("wide in x", "wide in y", "deep")


def across_maps(result: Result, most: int | None = None) -> list[Chart]:
    """Of one path."""
    return [_map(result, plane) for plane in chosen_planes(result)[0][:most]] if result.spec.is_near else []


def along_maps(result: Result, most: int | None = None) -> list[Chart]:
    return [_map(result, plane) for plane in chosen_planes(result)[1][:most]] if result.spec.is_near else []


def _map(result: Result, plane: Plane) -> Chart:
    spec, at, unit = result.spec, plane.at, Unit.of(result.spec)
    x, y, is_coarse = _pixels_wl(result, plane)
    points_wl = _points_wl(plane, np.stack(np.meshgrid(x, y), -1))
    levels_db = levels_at_db(result, points_wl, at, plane.component)
    broken = np.zeros(levels_db.shape, bool)
    if not all(finding.holds for finding in result.verdict.findings):
        limits = limits_at_db(result, points_wl.reshape(-1, 3), at, plane.component)
        broken = breaks(levels_db.ravel(), limits).reshape(broken.shape)

    def seen(points_wl: Floats) -> Floats:
        return unit.per_wavelength * plane.axes @ np.reshape(points_wl, (-1, 3)).T

    findings = [one for one in near_findings(result) if plane.shows(spec, one)]
    lines = unit.per_wavelength * _outlines_wl(result, plane, x, y)
    series = [Series("", "line", WHITE, lines[0], lines[1])]
    if plane.shows_elements:
        places = seen(element_places_wl(spec, result.layout))
        series.append(Series("Elements", "dots", GREY, places[0], places[1]))
    caption = zero_caption(spec) + _place_caption(result, plane) + state_caption(spec, at)
    if plane.spot is not None and plane.off_wl(focus_of(spec, at)) < x[1] - x[0]:
        series += _spot_series(result, plane, plane.spot)
        caption += _spot_caption(plane, plane.spot, unit)
    worst = seen(np.array([one.point_wl for one in findings]))
    caption += " White lines outline the regions." * bool(lines.size) + " Red pixels break a limit." * bool(
        broken.any()
    )
    caption += " The pixels are coarser than the lobes; the proof does not use them." * is_coarse
    x, y = unit.per_wavelength * x, unit.per_wavelength * y
    highest_db = max([0.0, *(one.level_db for one in findings if not one.absolute)])
    return Chart(
        title=plane.title + f", {words.COMPONENTS[plane.component]}" * (plane.component != "co"),
        x_label=unit.label(axis_name(plane.axes[0])),
        y_label=unit.label(axis_name(plane.axes[1])),
        x_range=(x[0], x[-1]),
        y_range=(y[0], y[-1]),
        series=[*series, *marks(spec, findings, worst[0], worst[1])],
        reads="levels",
        caption=caption,
        to_scale=bool(1 / _MOST_SLENDER < np.ptp(x) / np.ptp(y) < _MOST_SLENDER),
        scale=Scale("Level (dB)", relative_depth_db(result), highest_db),
        image=Image(levels_db, broken, (x[0], x[-1], y[0], y[-1])),
        component=plane.component,
        span_wl=[_points_wl(plane, np.zeros(2)).tolist(), *(plane.axes / unit.per_wavelength).tolist()],
        at=at,
    )


def _points_wl(plane: Plane, places_wl: Floats) -> Floats:
    return np.asarray(plane.origin_wl + (places_wl - plane.axes @ plane.origin_wl) @ plane.axes)


def _pixels_wl(result: Result, plane: Plane) -> tuple[Floats, Floats, bool]:
    """Their two coordinates, and whether they may miss a lobe. One lies on the origin, and so in a flat region."""
    places_wl, held_wl = element_places_wl(result.spec, result.layout), plane.axes @ plane.held_wl.T
    least_wl = max(np.ptp(held_wl, axis=1).max() / 20, 1e-3)
    ends_wl = np.array([padded(along, least_wl, 0.05) for along in held_wl])
    # The field has one lobe in each wavelength over the spread of the rays' components.
    spreads = np.ptp(as_directions(plane.origin_wl - places_wl)[0] @ plane.axes.T, axis=0)
    lobes = np.ptp(ends_wl, axis=1) * spreads * plane.at.ratio
    counts = np.clip(_PER_DETAIL * lobes, _FEWEST_PIXELS, _MOST_PIXELS)
    if plane.shows_elements:  # close to them the lobes are finer
        counts = np.clip(_PER_DETAIL * np.ptp(ends_wl, axis=1), counts, _MOST_PIXELS)
    counts = np.maximum(counts * min(_MOST_TERMS / len(places_wl) / counts.prod(), 1) ** 0.5, _FEWEST_PIXELS)
    x, y = (
        origin + step * np.arange(np.floor((low - origin) / step), np.ceil((high - origin) / step) + 1)
        for origin, step, (low, high) in zip(
            plane.axes @ plane.origin_wl, np.ptp(ends_wl, axis=1) / counts, ends_wl, strict=True
        )
    )
    return x, y, bool((counts < 2 * lobes).any())


def _outlines_wl(result: Result, plane: Plane, x: Floats, y: Floats) -> Floats:
    limits = {one.patch: one for one in bound_limits(result.spec, plane.at, plane.component)}
    pixels_wl, lines = np.stack(np.meshgrid(x, y), -1).reshape(-1, 2), [np.zeros((2, 0))]
    for limit in list(limits.values())[:_MOST_OUTLINES]:

        def is_inside(places_wl: Floats, limit: Limit = limit) -> Flags:
            thickness_wl = min(x[1] - x[0], y[1] - y[0])
            return np.isfinite(limit_at_db(result.spec, limit, _points_wl(plane, places_wl), plane.at, thickness_wl))

        lines.append(outline(x, y, is_inside(pixels_wl).reshape(len(y), len(x)), is_inside))
    return np.concatenate(lines, axis=1)


def _sizes_in(plane: Plane, spot: Spot) -> list[int]:
    """Which of the spot's sizes are known, and lie more in the plane than across it."""
    return np.flatnonzero(np.isfinite(spot.sizes_wl) & (abs(spot.axes @ np.cross(*plane.axes)) < 0.5)).tolist()


def _spot_series(result: Result, plane: Plane, spot: Spot) -> Iterator[Series]:
    scaled = Unit.of(result.spec).per_wavelength * plane.axes
    if sizes := _sizes_in(plane, spot):
        bars = np.concatenate([np.r_[spot.ends_wl[size], np.full((1, 3), np.nan)] for size in sizes]) @ scaled.T
        yield Series("Half power", "line", INK, bars[:, 0], bars[:, 1])
    points = [("Focus", INK, focus_of(result.spec, plane.at))]
    if spot.peak_wl is not None and 2 in sizes:
        points.append(("Peak", OTHERS[2], spot.peak_wl))
    for name, colour, point_wl in points:
        x, y = scaled @ point_wl[:, None]
        yield Series(name, "dots", colour, x, y, labels=[name])


def _spot_caption(plane: Plane, spot: Spot, unit: Unit) -> str:
    sizes = (f"{unit.text(spot.sizes_wl[size])} {_SPOT_WORDS[size]}" for size in _sizes_in(plane, spot))
    return f" At half power the spot is {text}." if (text := " and ".join(sizes)) else ""


def _place_caption(result: Result, plane: Plane) -> str:
    normal = abs(np.cross(*plane.axes))
    if normal.max() < 1:
        return ""
    return f" The plane is {axis_name(normal)} = {Unit.of(result.spec).text(plane.origin_wl @ normal)}."
