"""What turns, ports, coupling and limits on polarisation need of the element and of the goal."""

from sparsebeam.model.arrays.array import Array
from sparsebeam.model.arrays.coupling import Coupling, PartlyFed
from sparsebeam.model.basics.errors import InputError, KeyPath, about, in_table, naming
from sparsebeam.model.elements.component import has_both_components, own_polarisation
from sparsebeam.model.elements.element import Oriented
from sparsebeam.model.elements.jones import CIRCULAR, polarisation_name
from sparsebeam.model.elements.tabulated import table_of
from sparsebeam.model.statement import Statement


def check_ports(side: Statement) -> None:
    array = side.array
    if side.has_turns:
        _check_turns(side)
    if array.coupling is not None:
        _check_coupling(side, array.coupling)
    for key in array.match_limits_db if array.coupling is None else ():
        raise InputError(f"array.{key} needs the scattering matrix; give array.coupling", key=("array", "coupling"))


def turning_key(side: Statement) -> KeyPath:
    """The key by which its elements are turned."""
    array = side.array
    if not array.has_turns:
        return "tile", "rotations"
    return "array", "rotations" if array.rotations else "ports" if array.ports == 2 else "file"


def _check_turns(side: Statement) -> None:
    array = side.array
    key = "array.rotations" if array.rotations else "array.ports = 2" if array.ports == 2 else "array.rotations_deg"
    key = key if array.has_turns else "tile.rotations"
    if array.rotations and array.ports == 2:
        raise InputError(
            "two ports give any polarisation without a turn; leave out array.rotations or array.ports",
            key=("array", "rotations"),
        )
    if array.rotations and (array.is_embedded or array.coupling is not None):
        what = "embedded patterns" if array.is_embedded else "array.coupling"
        raise InputError(
            f"turning the elements would change {what}; leave out array.rotations, and give the turns that were "
            "simulated in a column rotation_deg of array.file",
            key=("array", "rotations"),
        )
    if array.rotations and side.goal == "fewest-weight-changes":
        raise InputError(
            "fewest-weight-changes turns no element; leave out array.rotations, or use fewest-moves",
            key=("array", "rotations"),
        )
    if array.is_embedded:
        return
    _check_vector(array, key)
    table = table_of(array.pattern)
    if side.element_turns and table is not None and not table.is_all_round:
        raise InputError(
            f"{key} turns the pattern {table.name}, which covers only {table.coverage}; export every phi",
            key=turning_key(side),
        )


def _check_vector(array: Array, key: str) -> None:
    element = array.shared_pattern
    if own_polarisation(element) is not None:
        return
    if table_of(element) is None:
        raise InputError(
            f"{key} needs a polarisation, and the element ({element.name}) has none; "
            'give array.element one, as in { name = "cosine", polarisation = "rhcp" }',
            key=("array", "element"),
        )
    raise InputError(
        f"{key} needs the whole vector field, which the pattern {element.name} does not give; "
        "export both components with their phases, as theta and phi, x and y, or rhcp and lhcp",
        key=("array", "element"),
    )


def _check_coupling(side: Statement, coupling: Coupling) -> None:
    array = side.array
    if array.sites is None:
        raise InputError(
            "array.coupling is that of given sites; give array.file, or count and spacing", key=("array", "file")
        )
    if side.goal == "fewest-moves" and len(side.adjustable):
        raise InputError(
            "array.coupling changes when elements move; leave it out, or use fewest-weight-changes",
            key=("array", "coupling"),
        )
    if isinstance(coupling, PartlyFed):
        return
    if coupling.ports != (ports := len(array.sites) * array.port_count):
        raise InputError(
            f"array.coupling: {coupling.source} has {coupling.ports:,} ports, and the array {ports:,}; "
            "export one port for each, in the order of the sites",
            key=("array", "coupling", "file"),
        )
    if coupling.radiates is None and not array.is_embedded:
        raise InputError(
            'array.coupling does not say what radiates; add radiates = "current" for dipoles, "voltage" for slots '
            'and patches, or "embedded" if the pattern holds the coupling already',
            key=("array", "coupling", "radiates"),
        )
    with naming("array.coupling"), about("array", "coupling", "file"):
        coupling.check_passive(coupling.needed_for(side.span_hz))


def check_polarisation(spec: Statement) -> None:
    """Of one pattern. The limits are those of what the first side sends."""
    name, sender = next(iter(spec.sides.items()))
    beam, array = spec.beam, sender.array
    with in_table(name):
        if beam is not None and beam.min_realised_gain_dbi is not None and array.coupling is None:
            raise InputError(
                "beam.min_realised_gain_dbi needs the scattering matrix; give array.coupling", key=("array", "coupling")
            )
        for limit in spec.polar_limits:
            key = f"{limit.name}: {limit.key if limit.component == 'axial' else 'component'}"
            is_as_listed = has_both_components(array.shared_pattern) and not isinstance(array.pattern, Oriented)
            if limit.component == "axial" or not is_as_listed:
                _check_vector(array, key)
            if limit.component == "axial" and sender.polarisation not in CIRCULAR:
                raise InputError(
                    f"{key} needs a sense of turning, but {polarisation_name(sender.polarisation or 0)} is co-polar; "
                    'set beam.polarisation to "rhcp" or "lhcp", or bound component = "cross"',
                    key=("beam", "polarisation"),
                )
    for name, side in spec.sides.items():
        is_judged = side is sender or has_both_components(side.array.shared_pattern)
        if beam is not None and beam.polarisation is not None and is_judged:
            with in_table(name):
                _check_vector(side.array, "beam.polarisation")
