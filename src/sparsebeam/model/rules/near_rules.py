"""What a focus and regions of points need of the rest of a specification."""

from collections.abc import Iterator

from sparsebeam.model.basics.errors import InputError, KeyPath
from sparsebeam.model.demands.conditions import Beam, Scan
from sparsebeam.model.key_paths import region_key
from sparsebeam.model.statement import Statement


def check_near(spec: Statement) -> None:
    """Of one pattern."""
    if spec.transmit is not None and spec.transmit.coinciding == "once" and spec.has_own_terms:
        raise InputError(
            "channels that coincide are not alike in the near field, under a feed, when calibrated or behind filters; "
            'leave out transmit.coinciding = "once"',
            key=("transmit", "coinciding"),
        )
    if spec.scan is not None:
        _check_kind_of_scan(spec.scan, spec.is_focused)
    if spec.is_focused:
        _check_focus(spec)


def check_scan_fits(scan: Scan, beam: Beam, beam_table: KeyPath = ("beam",)) -> None:
    """A scan steers a beam that is stated at broadside, or moves a focus."""
    _check_kind_of_scan(scan, beam.focus is not None, beam_table)
    if beam.focus is None and beam.direction[2] < 1 - 1e-12:
        raise InputError(
            "a [scan] starts from broadside; set the [beam] to theta = 0",
            key=(*beam_table, "theta" if beam.angle is None else "angle"),
        )


def _check_kind_of_scan(scan: Scan, is_focused: bool, beam_table: KeyPath = ("beam",)) -> None:
    if bool(scan.places or scan.foci) != is_focused:
        raise InputError(
            "a [scan] of angles steers a beam, and this is a focus; give scan.x, y and z"
            if is_focused
            else f"scan.{'foci' if scan.foci else 'x, y and z'} move a focus; give beam.focus, or scan by angle",
            key=("scan", "x") if is_focused else (*beam_table, "focus"),
        )


def _check_focus(spec: Statement) -> None:
    assert spec.beam is not None
    for key in spec.beam.pencil_keys:
        raise InputError(
            f"beam.{key} describes a beam in the far field; bound the spot by a [[mask]] with off_focus",
            key=("beam", key),
        )
    if spec.beam.max_squint_db is not None:
        raise InputError(
            "a focus has no rule on squint; leave out beam.max_squint_db, or add a [[mask]] about it",
            key=("beam", "max_squint_db"),
        )
    for limit in spec.all_limits if spec.states.foci else ():
        if limit.region.off_axis is not None and limit.name != "beam":
            raise InputError(
                f"{limit.name}: a focus that moves has no one axis; give off_focus, or theta and phi",
                key=region_key(spec, limit.region),
            )
    for subject in _seen_from_afar(spec) if spec.states.meets_origin else ():
        raise InputError(
            f"{subject} takes the field at the focus times its distance from the origin, which is 0 here; "
            "put the origin in the middle of the array",
            key=("beam", "focus"),
        )


def _seen_from_afar(spec: Statement) -> Iterator[str]:
    yield from (limit.name for limit in spec.all_limits if limit.absolute or not limit.patch.is_near)
    yield from (f"beam.{floor.kind.key}" for floor in spec.gain_floors)
    yield from ["interferer 1"] * bool(spec.interferers) + ["array.taps"] * spec.has_filters
