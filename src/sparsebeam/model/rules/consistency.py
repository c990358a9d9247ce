"""Rules that tie the tables of a specification to each other."""

from collections.abc import Iterator

from sparsebeam.model.basics.errors import InputError, KeyPath, in_table
from sparsebeam.model.demands.off_axis import principal_phis_deg
from sparsebeam.model.demands.region import Region
from sparsebeam.model.elements.element import Isotropic
from sparsebeam.model.key_paths import beam_key, level_key, region_key, scan_key, table_key
from sparsebeam.model.rules.board_rules import check_board
from sparsebeam.model.rules.chain_rules import check_chain, check_filters
from sparsebeam.model.rules.coverage import check_regions_covered
from sparsebeam.model.rules.goal_rules import check_goal
from sparsebeam.model.rules.near_rules import check_near, check_scan_fits
from sparsebeam.model.rules.port_rules import check_polarisation, check_ports
from sparsebeam.model.rules.subarray_rules import check_stated_subarrays
from sparsebeam.model.rules.tile_rules import check_tiles
from sparsebeam.model.statement import Statement

_ROUNDING = 1e-9


def check_consistency(spec: Statement) -> None:
    check_sides(spec)
    check_near(spec)
    check_filters(spec)
    check_polarisation(spec)
    _check_pencil(spec)
    _check_asked(spec)
    _check_floors(spec)
    _check_angles(spec)
    _check_conditions(spec)
    _check_coverage(spec)


def check_sides(spec: Statement) -> None:
    """Each array against its own keys, the goal, and the levels that are sought in any pattern."""
    if spec.array.coinciding is not None:
        raise InputError(
            "array.coinciding is said of the channels of two sides; move it under [transmit]",
            key=("array", "coinciding"),
        )
    for name, side in spec.sides.items():
        with in_table(name):
            check_tiles(side)
            check_ports(side)
            check_chain(side)
            check_board(side)
            if side.tile is None:
                check_stated_subarrays(side)
    check_goal(spec)


def _check_pencil(spec: Statement) -> None:
    if marked := [one for one in (*spec.nulls, *(() if spec.is_pencil else spec.masks)) if one.pencil]:
        raise InputError(
            "pencil marks the masks that were found for a pencil beam in [beam]; leave it out",
            key=(*table_key(spec, marked[0]), "pencil"),
        )
    if spec.beam is None or not spec.is_pencil:
        return
    key, view = f"beam.{spec.beam.pencil_keys[0]}", spec.ceiling.patch
    if spec.beam.max_sidelobe_db == "minimize" and spec.goal != "lowest-sidelobes":
        raise InputError(
            f'beam.max_sidelobe_db = "minimize" has no meaning for {spec.goal}; give a level, or use lowest-sidelobes',
            key=("beam", "max_sidelobe_db"),
        )
    if spec.aperture.line_axis and view.dimensions == 2:
        raise InputError(
            f"{key} has no meaning all round the fan beam of a line; give a [view] of one cut along it", key=("view",)
        )
    try:
        planes = len(principal_phis_deg(spec.beam, view))
    except InputError:
        planes = 0
    if not planes or view.distance(spec.aim[None])[0] > _ROUNDING:
        raise InputError(
            f"{key} needs the beam in a view that is an area or a plane cut; turn the beam or the [view]",
            key=beam_key(spec),
        )
    if planes == 1 and isinstance(spec.beam.max_beamwidth_deg, tuple):
        raise InputError(
            "beam.max_beamwidth_deg is a pair, but a line or a view of one cut has one plane; give one",
            key=("beam", "max_beamwidth_deg"),
        )


def _check_asked(spec: Statement) -> None:
    is_asked = spec.all_limits or spec.interferers or spec.gain_floors or spec.is_pencil
    if not is_asked and spec.goal != "highest-gain":
        raise InputError(
            "nothing is asked of the pattern; add a [[mask]], [[null]] or [[interferer]], or a floor on gain",
            key=("mask",),
        )


def _check_floors(spec: Statement) -> None:
    """A floor may rise above the beam, as an isoflux pattern's does, only as far as the peak may."""
    squint_db = (spec.beam and spec.beam.max_squint_db) or 0
    for limit in spec.limits if spec.has_ceiling else ():
        if limit.sense == "min" and not limit.absolute and (floor_db := max(limit.levels_db)) > squint_db:
            raise InputError(
                f"{limit.name}: min_db = {floor_db:g} is above the peak that is allowed, {squint_db:g} dB; "
                "lower it, or give a [beam] with a max_squint_db above it",
                key=level_key(spec, limit),
            )


def _check_angles(spec: Statement) -> None:
    """Catch regions stated in a coordinate that a line cannot tell apart."""
    axis = spec.aperture.line_axis
    if axis is None or spec.stated_shape.site_count:
        return
    remedy = {"y": "give theta with phi = 90, or v", "z": "give theta, which is 90 at broadside"}.get(axis)
    regions = [(limit.name, limit.region) for limit in spec.all_limits if limit.name != "beam"]
    regions += [("view", spec.view)] if spec.view else []
    if remedy and (first := next(_uses_of_angle(spec, regions), None)):
        name, key = first
        raise InputError(
            f"{name}: angle is from broadside of a line along x, but this is along {axis}; {remedy}", key=key
        )
    for name, region in regions:
        if axis != "z" and name != "view" and region.first_key in ("theta", "w") and region.phi is None:
            raise InputError(
                f"{name}: {region.first_key} without phi cuts through the fan beam of a line along {axis}; "
                + (remedy or "give angle or u instead"),
                key=region_key(spec, region),
            )
        is_endfire = abs(spec.aim["xyz".index(axis)]) > 1 - 1e-12
        if region.off_axis is not None and region.phi is None and spec.ceiling.patch.dimensions > 1 and not is_endfire:
            raise InputError(
                f"{name}: off_axis all round the beam cuts through the fan beam of a line along {axis}; "
                "give a [view] that is one cut along the line",
                key=("view",),
            )


def _uses_of_angle(spec: Statement, regions: list[tuple[str, Region]]) -> Iterator[tuple[str, KeyPath]]:
    yield from ((name, region_key(spec, region)) for name, region in regions if region.angle is not None)
    if spec.beam is not None and spec.beam.angle is not None:
        yield "beam", ("beam", "angle")
    if spec.interferers:
        yield "interferer 1", ("interferer", 0, "angle")


def _check_conditions(spec: Statement) -> None:
    if spec.interferers and spec.beam is None:
        raise InputError("an interferer is measured against the beam; add a [beam]", key=("beam",))
    for name, side in spec.sides.items():
        with in_table(name):
            _check_shifters(side)
    if spec.scans:
        _check_scan(spec)


def _check_shifters(spec: Statement) -> None:
    array = spec.array
    is_steered = abs(spec.aim[list(array.spread)]).max() > 1e-9 or spec.is_focused or spec.has_feed
    if array.phase_bits and array.excitation not in ("complex", "phase-only") and is_steered:
        raise InputError(
            f"array.phase_bits cannot give the exact steering that {array.excitation} weights need; "
            'use excitation = "complex" or "phase-only"',
            key=("array", "excitation"),
        )


def _check_scan(spec: Statement) -> None:
    aperture, along = spec.aperture, spec.states.along
    if spec.beam is not None and spec.scan is not None:
        check_scan_fits(spec.scan, spec.beam)
    is_rigid = isinstance(spec.element, Isotropic) and 2 not in aperture.spread and not spec.has_own_terms
    if spec.beam is None and not is_rigid:
        raise InputError("a [scan] of this array needs a beam to refer to; add [beam] with theta = 0", key=("beam",))
    if aperture.line_axis == "z":
        raise InputError('a [scan] is a cone about +z, the end of this line; use axis = "x"', key=("array", "axis"))
    if aperture.line_axis not in (None, along):
        sine, across = ("u", "v") if aperture.line_axis == "x" else ("v", "u")
        raise InputError(
            f"scan: a line along {aperture.line_axis} cannot steer across itself; give {sine} alone",
            key=("scan", across) if spec.scan and across in spec.scan.sines else scan_key(spec),
        )
    scan_phi = {"x": 0, "y": 90}.get(along or "")
    for limit in spec.all_limits:
        in_cut = limit.patch.kind == "off_axis" and spec.ceiling.patch.dimensions < 2 and spec.states_of(limit).scans
        if in_cut and limit.patch.second[0] % 180 != scan_phi:
            raise InputError(
                f"{limit.name}: the [scan] takes the beam out of the view's cut, so off_axis has no meaning there; "
                "leave out the [view], or give u, v or w",
                key=("view",),
            )


def _check_coverage(spec: Statement) -> None:
    """The element's pattern must be known wherever it is asked about, and must radiate towards the beam."""
    element = spec.element
    check_regions_covered(spec)
    if spec.beam is None or spec.is_focused or abs(element.field(spec.aim[None])).max() >= 1e-9:
        return
    if spec.transmit is not None and spec.element_turns:  # a turn may bring the receiver into line
        return
    if element.cross is None or spec.polarisation is None or abs(element.cross.field(spec.aim[None])).max() < 1e-9:
        raise InputError(
            f"the element ({element.name}) radiates nothing towards the beam; turn the beam or the element",
            key=beam_key(spec),
        )
    if not any(side.element_turns for side in spec.sides.values()):
        raise InputError(
            f"the element ({element.name}) sends the beam only the other polarisation; "
            "change beam.polarisation, or let array.rotations turn it",
            key=("beam", "polarisation"),
        )
