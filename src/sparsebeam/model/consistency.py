"""Rules that tie the tables of a specification to each other."""

from sparsebeam.model.board_rules import check_board
from sparsebeam.model.coverage import check_regions_covered
from sparsebeam.model.element import Isotropic
from sparsebeam.model.errors import InputError, in_table
from sparsebeam.model.off_axis import principal_phis_deg
from sparsebeam.model.statement import Statement
from sparsebeam.model.subarray_rules import check_stated_subarrays
from sparsebeam.model.tabulated import Tabulated
from sparsebeam.model.two_way_rules import check_two_way

_ROUNDING = 1e-9


def check_consistency(spec: Statement) -> None:
    for name, side in spec.sides.items():
        with in_table(name):
            check_board(side)
    if spec.transmit is not None:
        check_two_way(spec)
        spec = spec.alone(spec.aperture)
    check_stated_subarrays(spec)
    _check_pencil(spec)
    _check_asked(spec)
    check_goal(spec)
    _check_floors(spec)
    _check_angles(spec)
    _check_conditions(spec)
    _check_coverage(spec)


def _check_pencil(spec: Statement) -> None:
    if any(null.pencil for null in spec.nulls) or (not spec.is_pencil and any(mask.pencil for mask in spec.masks)):
        raise InputError("pencil marks the masks that were found for a pencil beam in [beam]; leave it out")
    if spec.beam is None or not spec.is_pencil:
        return
    key, view = f"beam.{spec.beam.pencil_keys[0]}", spec.ceiling.patch
    if spec.scans or spec.band_ratios != (1, 1):
        raise InputError(
            f"{key} cannot go with a {'[scan]' if spec.scans else 'band'}, over which the sidelobes begin at no one "
            "angle; give a [[mask]] with off_axis instead"
        )
    if spec.beam.max_sidelobe_db == "minimize" and spec.goal != "lowest-sidelobes":
        raise InputError(
            f'beam.max_sidelobe_db = "minimize" has no meaning for {spec.goal}; give a level, or use lowest-sidelobes'
        )
    if spec.array.line_axis and view.dimensions == 2:
        raise InputError(f"{key} has no meaning all round the fan beam of a line; give a [view] of one cut along it")
    try:
        planes = len(principal_phis_deg(spec.beam, view))
    except InputError:
        planes = 0
    if not planes or view.distance(spec.aim[None])[0] > _ROUNDING:
        raise InputError(f"{key} needs the beam in a view that is an area or a plane cut; turn the beam or the [view]")
    if planes == 1 and isinstance(spec.beam.max_beamwidth_deg, tuple):
        raise InputError("beam.max_beamwidth_deg is a pair, but a line or a view of one cut has one plane; give one")


def _check_maximized(spec: Statement) -> None:
    keys = [f"beam.{kind.key}" for kind in spec.maximized_gains]
    if spec.goal != "highest-gain":
        if keys:
            raise InputError(
                f'{keys[0]} = "maximize" has no meaning for {spec.goal}; give a level, or use highest-gain'
            )
        return
    if not keys:
        raise InputError(
            'highest-gain has nothing to raise; give the [beam] a key such as min_directivity_dbi = "maximize"'
        )
    if len(keys) > 1:
        raise InputError(f'{keys[0]} and {keys[1]} are both "maximize"; keep one, and give the other a level')
    if spec.minimizes:
        raise InputError('max_db = "minimize" has no meaning for highest-gain; give a level, or use lowest-sidelobes')


def _check_asked(spec: Statement) -> None:
    is_asked = spec.limits or spec.interferers or spec.gain_floors or spec.is_pencil
    if not is_asked and spec.goal != "highest-gain":
        raise InputError(
            "nothing is asked of the pattern; add a [[mask]], [[null]] or [[interferer]], or a floor on gain"
        )


def check_goal(spec: Statement) -> None:
    """Against the array, and against the levels that are sought in any pattern."""
    array, goal = spec.array, spec.goal
    _check_maximized(spec)
    if spec.modifies:
        if spec.given is None:
            raise InputError(f"{goal} needs a given array; give array.file, or array.count with array.spacing")
        if spec.beam is None and not spec.patterns:
            raise InputError(f"{goal} needs a [beam]; add one with the direction that the array looks in")
        if array.total_count not in (None, len(spec.given)):
            raise InputError(f"array.count differs from the {len(spec.given)} given elements; leave it out")
        if not len(spec.adjustable):
            raise InputError(
                "every element that may be touched has failed or is fixed; list others in array.adjustable"
            )
        if spec.minimizes and array.max_changes is None and array.adjustable is None:
            raise InputError('max_db = "minimize" needs a budget; give array.max_changes or array.adjustable')
    else:
        for key in ("adjustable", "max_changes"):
            if getattr(array, key) is not None:
                raise InputError(f"array.{key} applies to fewest-weight-changes and fewest-moves; leave it out")
        if spec.beam is not None and spec.beam.max_gain_loss_db is not None:
            raise InputError("beam.max_gain_loss_db applies to fewest-weight-changes and fewest-moves; leave it out")
    if array.max_move is not None and goal != "fewest-moves":
        raise InputError("array.max_move applies to fewest-moves; leave it out")
    if goal == "fewest-moves" and isinstance(spec.element, Tabulated) and spec.element.site_count:
        raise InputError("embedded patterns change when elements move; use one shared pattern for fewest-moves")
    if goal in ("fewest-elements", "fewest-subarrays") and spec.minimizes:
        raise InputError(f'max_db = "minimize" has no meaning for {goal}; give a level, or use lowest-sidelobes')
    if goal == "fewest-elements" and array.count is not None and not array.is_uniform:
        raise InputError("fewest-elements finds the count; leave out array.count, or use lowest-sidelobes")
    if goal == "lowest-sidelobes" and not spec.minimizes:
        raise InputError('lowest-sidelobes has nothing to lower; give some region max_db = "minimize"')
    if goal in ("lowest-sidelobes", "highest-gain") and array.count is None and spec.given is None:
        raise InputError(f"{goal} needs array.count, or a given array in array.file")


def _check_floors(spec: Statement) -> None:
    """A floor may rise above the beam, as an isoflux pattern's does, only as far as the peak may."""
    squint_db = (spec.beam and spec.beam.max_squint_db) or 0
    for limit in spec.limits:
        if limit.sense == "min" and not limit.absolute and (floor_db := max(limit.levels_db)) > squint_db:
            raise InputError(
                f"{limit.name}: min_db = {floor_db:g} is above the peak that is allowed, {squint_db:g} dB; "
                "lower it, or give a [beam] with a max_squint_db above it"
            )


def _check_angles(spec: Statement) -> None:
    """Catch regions stated in a coordinate that a line cannot tell apart."""
    axis = spec.array.line_axis
    if axis is None or spec.element.site_count:
        return
    remedy = {"y": "give theta with phi = 90, or v", "z": "give theta, which is 90 at broadside"}.get(axis)
    regions = [(limit.name, limit.region) for limit in spec.limits] + ([("view", spec.view)] if spec.view else [])
    uses_angle = [name for name, region in regions if region.angle is not None]
    uses_angle += ["beam"] * (spec.beam is not None and spec.beam.angle is not None)
    uses_angle += ["interferer 1"] * bool(spec.interferers)
    if remedy and uses_angle:
        raise InputError(
            f"{uses_angle[0]}: angle is from broadside of a line along x, but this is along {axis}; {remedy}"
        )
    for name, region in regions:
        if axis != "z" and name != "view" and region.first_key in ("theta", "w") and region.phi is None:
            raise InputError(
                f"{name}: {region.first_key} without phi cuts through the fan beam of a line along {axis}; "
                + (remedy or "give angle or u instead")
            )
        is_endfire = abs(spec.aim["xyz".index(axis)]) > 1 - 1e-12
        if region.off_axis is not None and region.phi is None and spec.ceiling.patch.dimensions > 1 and not is_endfire:
            raise InputError(
                f"{name}: off_axis all round the beam cuts through the fan beam of a line along {axis}; "
                "give a [view] that is one cut along the line"
            )


def _check_conditions(spec: Statement) -> None:
    array = spec.array
    if spec.interferers and spec.beam is None:
        raise InputError("an interferer is measured against the beam; add a [beam]")
    if spec.interferers and (spec.band_hz or spec.scans):
        raise InputError("an interferer cannot be combined with a band or a scan; use a [[null]] with a width")
    if (
        array.phase_bits
        and array.excitation not in ("complex", "phase-only")
        and abs(spec.aim[list(array.spread)]).max() > 1e-9
    ):
        raise InputError(
            f"array.phase_bits cannot give the exact steering that {array.excitation} weights need; "
            'use excitation = "complex" or "phase-only"'
        )
    if spec.goal == "fewest-moves" and (array.phase_bits or array.amplitude_bits):
        raise InputError("fewest-moves leaves the weights alone; leave out array.phase_bits and array.amplitude_bits")
    if not spec.scans:
        return
    if spec.beam is not None and spec.aim[2] < 1 - 1e-12:
        raise InputError("a [scan] starts from broadside; set the [beam] to theta = 0")
    if spec.beam is None and not (isinstance(spec.element, Isotropic) and 2 not in array.spread):
        raise InputError("a [scan] of this array needs a beam to refer to; add [beam] with theta = 0")
    if array.line_axis == "z":
        raise InputError('a [scan] is a cone about +z, the end of this line; use axis = "x"')
    if array.phase_bits:
        raise InputError("array.phase_bits cannot be proved over a [scan]; design one beam at a time")
    scan_phi = {"x": 0, "y": 90}.get(array.line_axis or "")
    for limit in spec.limits:
        in_cut = limit.patch.kind == "off_axis" and spec.ceiling.patch.dimensions < 2
        if in_cut and limit.patch.second[0] % 180 != scan_phi:
            raise InputError(
                f"{limit.name}: the [scan] takes the beam out of the view's cut, so off_axis has no meaning there; "
                "leave out the [view], or give u, v or w"
            )
        if limit.patch.kind == "theta":
            raise InputError(
                f"{limit.name}: under a [scan] regions are measured from the beam; give u, v or w, or off_axis"
            )


def _check_coverage(spec: Statement) -> None:
    """The element's pattern must be known wherever it is asked about, and must radiate towards the beam."""
    element = spec.element
    check_regions_covered(spec)
    if spec.beam and abs(element.field(spec.aim[None])).max() < 1e-9:
        raise InputError(
            f"the element ({element.name}) radiates nothing towards the beam; turn the beam or the element"
        )
