"""What a focus, regions of points and a feed need of the elements: not to touch them, and to be seen by them."""

import numpy as np

from sparsebeam.model.arrays.layout import Layout
from sparsebeam.model.arrays.point_sets import nearest
from sparsebeam.model.arrays.radiating import Radiators, isolated_element
from sparsebeam.model.basics.errors import InputError, about, naming
from sparsebeam.model.basics.numeric import Flags, Floats, direction
from sparsebeam.model.basics.space import as_directions, point_text
from sparsebeam.model.basics.thresholds import FARTHEST_POINT_WL, LENGTH_TOLERANCE_WL
from sparsebeam.model.key_paths import in_pattern, scan_key
from sparsebeam.model.ports import check_rows, pattern_indices, radiators_of
from sparsebeam.model.rules.coverage import check_rays_covered
from sparsebeam.model.rules.reach import Reach, reaches_of
from sparsebeam.model.several import each_pattern
from sparsebeam.model.spec import Spec
from sparsebeam.model.statement import Statement
from sparsebeam.model.two_way import check_sides, paths_of
from sparsebeam.workflow.screening.touching import Gaps, gaps_to_elements, gaps_to_open_places, touching_point_wl

_NO_FIELD = 1e-9
_STAND_INS = 17  # along each side of a free aperture
_MOST_RAYS, _MOST_POINTS = 300_000, 2000  # from the elements to one region, and in it
_IN_FRONT = "put it in front of the elements, which face +z unless they have normals"


def check_given_places(spec: Spec) -> None:
    """Of one pattern, on the sites that a user has, whatever is designed or judged."""
    for table, side in _sides_asked(spec):
        if side.given is not None and not side.blocked.all():
            kept = ~side.blocked.repeat(side.array.port_count)
            _check_elements(spec, table, _standing_at(side, side.given.positions_wl[kept]), "given element")


def check_open_places(spec: Spec) -> None:
    """Of one pattern, wherever else a search may put an element."""
    for table, side in _sides_asked(spec):
        if (gaps_wl := gaps_to_open_places(side)) is not None:
            body = "aperture" if side.given is None else "reach of the moves"
            remedy = f"keep the elements off it by {table}.{'keep_out' if side.given is None else 'max_move'}"
            _check_apart(spec, table, gaps_wl, body, remedy)
        if side.array.sites is None:
            _check_seen(spec, table, _standing_at(side, _all_over_wl(side).repeat(side.array.port_count, 0)))
        elif side.given is None:
            _check_elements(spec, table, _standing_at(side, side.array.port_sites_wl), "site")


def check_placed(spec: Spec, layout: Layout) -> None:
    """On a layout's own positions."""
    if not any(map(_sides_asked, spec.by_pattern)):
        return
    check_sides(spec, layout)
    for place, (own, its_layout) in enumerate(each_pattern(spec, layout)):
        for (table, side), elements in zip(_sides_asked(own), its_layout.sides, strict=False):
            check_rows(side, elements)
            if not (own.modifies and side.given and len(elements) != len(side.given)):  # which the verifier refuses
                with naming(spec.pattern_labels[place]), in_pattern(spec, place):
                    _check_elements(own, table, elements, "element")


def _sides_asked(spec: Spec) -> list[tuple[str, Statement]]:
    return list(spec.sides.items()) if spec.is_near or spec.has_feed else []


def _standing_at(side: Statement, positions_wl: Floats) -> Layout:
    """From a position for each port. Given turns are in the element's patterns already."""
    turns_deg = side.array.port_turns_deg(np.zeros(len(positions_wl) // side.array.port_count, int))
    return Layout(positions_wl, np.ones(len(positions_wl)), rotations_deg=turns_deg)


def _all_over_wl(side: Statement) -> Floats:
    """Places that stand for a free aperture, with its corners and its rim among them."""
    array = side.array
    sides_wl = map(np.unique, np.outer(array.half_sizes, np.linspace(-1, 1, _STAND_INS)))
    grid_wl = array.middle_wl + np.stack(np.meshgrid(*sides_wl), -1).reshape(-1, 3)
    corners_wl = np.zeros((0, 3)) if array.corners_wl is None else np.pad(array.corners_wl, ((0, 0), (0, 1)))
    rim_wl = array.radius * direction(90, np.arange(0, 360, 5)).round(15) if array.radius else np.zeros((0, 3))
    places_wl = np.r_[grid_wl, corners_wl, rim_wl + array.middle_wl, array.fixed_wl]
    places_wl = places_wl[array.outside_wl(places_wl) <= LENGTH_TOLERANCE_WL]
    is_off = array.is_off_board(places_wl)
    return places_wl if is_off.all() else places_wl[~is_off]


def _points_of(spec: Spec, table: str) -> list[Reach]:
    """Those that this side's field is asked for at."""
    place = list(spec.sides).index(table)
    return [*dict.fromkeys(one for path in paths_of(spec) if place in path.through for one in reaches_of(path))]


def _check_elements(spec: Spec, table: str, layout: Layout, kind: str) -> None:
    _check_apart(spec, table, gaps_to_elements(spec.sides[table], layout), kind, "check the lengths' units", layout)
    _check_seen(spec, table, layout)


def _check_apart(spec: Spec, table: str, gaps_wl: Gaps, body: str, remedy: str, layout: Layout | None = None) -> None:
    feed = spec.sides[table].array.source
    horns = []
    if feed and feed.is_horn:
        horns.append(Reach.of_box(f"{table}.feed", np.c_[feed.target, feed.target], (table, "feed", "position")))
    for reach in (*horns, *_points_of(spec, table)):
        if (point_wl := touching_point_wl(reach, gaps_wl)) is None:
            continue
        place = point_text(point_wl.round(1))
        if layout is not None:
            place = point_text(layout.positions_wl[nearest(point_wl[None], layout.positions_wl)[1][0]])
        subject, owner = (
            reach.name + ", as the scan moves it," * reach.is_scanned,
            f" of [{table}]" * bool(spec.transmit),
        )
        raise InputError(
            f"{subject} touches the {body}{owner} at {place} wavelengths, "
            f"where the field has no value; move it away, or {remedy}",
            key=reach.key,
        )


def _check_seen(spec: Spec, table: str, layout: Layout) -> None:
    side, positions_wl = spec.sides[table], layout.positions_wl
    radiators = radiators_of(side, isolated_element(side.array, side.polarisation), layout)
    for reach in _points_of(spec, table):
        points_wl = reach.spread_wl(min(_MOST_RAYS // len(layout), _MOST_POINTS))
        with about(*reach.key):
            check_rays_covered(radiators, positions_wl, points_wl, reach.name, "move it nearer to the elements' axes")
    is_lit = _lit_elements(side, table, layout)
    if spec.states.focus is None:
        return
    foci_wl = np.r_[[spec.states.focus], spec.states.spread_foci()]
    rays = as_directions(foci_wl[:, None] - positions_wl)[0]
    parts = radiators.polarisations if side.element_turns else [radiators]  # a turn may make either co-polar
    sent = np.max([abs(part.towards(rays, np.ones(len(rays)))) * is_lit for part in parts], (0, 2))
    for focus_wl in foci_wl[sent < _NO_FIELD]:
        remedy = _IN_FRONT + ", and check beam.polarisation" * (side.polarisation is not None)
        raise InputError(
            f"no element ({side.array.pattern.name}) sends anything to the focus at {point_text(focus_wl)}; {remedy}",
            key=("beam", "focus") if np.array_equal(focus_wl, foci_wl[0]) else scan_key(spec),
        )


def _lit_elements(side: Statement, table: str, layout: Layout) -> Flags:
    """Those that the feed reaches. It is refused if there are none."""
    if (feed := side.array.source) is None:
        return np.ones(len(layout), bool)
    stated = Radiators(side.array.pattern, pattern_indices(side, side.array.pattern, layout))
    source_wl = feed.target * (1 if feed.is_horn else FARTHEST_POINT_WL**3)
    key = (table, "feed", "position" if feed.is_horn else "theta")
    with about(*key):
        check_rays_covered(stated, layout.positions_wl, source_wl[None], f"{table}.feed", "move the feed")
    rays = feed.rays(layout.positions_wl)
    is_lit = (abs(stated.towards(rays.directions[None], np.ones(1))[0]) >= _NO_FIELD) & (rays.sizes > 0)
    if not is_lit.any():
        raise InputError(
            f"{table}.feed: no element ({side.array.pattern.name}) receives anything from {feed}; {_IN_FRONT}", key=key
        )
    return np.asarray(is_lit)
