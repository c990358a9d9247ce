"""What must be so before any verdict means anything. Designs and checks both ask.

A specification is not refused for these when it is built, so that every stored one opens.
"""

import numpy as np

from sparsebeam.analysis.element_loss import element_loss_db
from sparsebeam.analysis.gain import beam_level
from sparsebeam.analysis.lobes import HALF_POWER
from sparsebeam.analysis.proof.verifier import peak_over_beam
from sparsebeam.analysis.rules import step_faults
from sparsebeam.field.chain import at_frequency
from sparsebeam.field.state import NOMINAL, State
from sparsebeam.model.arrays.array import Array
from sparsebeam.model.arrays.outline import holding_zones
from sparsebeam.model.basics.errors import InputError, about, in_table
from sparsebeam.model.basics.numeric import to_db
from sparsebeam.model.key_paths import beam_key
from sparsebeam.model.rules.coverage import check_reach_covered, check_sphere_covered
from sparsebeam.model.rules.subarray_rules import check_labelled_subarrays
from sparsebeam.model.several import for_each_pattern
from sparsebeam.model.spec import Spec
from sparsebeam.model.two_way import paths_of, virtual_spec
from sparsebeam.workflow.screening.surroundings import check_given_places


def check_premises(spec: Spec) -> None:
    check_labelled_subarrays(spec)
    for table, side in spec.sides.items():
        with in_table(table):
            element_loss_db(side.array)  # which refuses a gain that the pattern cannot have
            _check_fixed_off_seams(side.array)
    for_each_pattern(spec, check_given_places)
    for_each_pattern(spec, _check_pattern)


def _check_fixed_off_seams(array: Array) -> None:
    for index in (zones := holding_zones(array.zones, array.fixed_wl)).nonzero()[0]:
        raise InputError(
            f"array.fixed {index + 1} lies on the seam between keep_out {zones[index]} and another; move one of them",
            key=("array", "fixed"),
        )


def _check_pattern(spec: Spec) -> None:
    check_labelled_subarrays(spec)  # against this pattern's own beam
    for path in paths_of(spec):
        check_sphere_covered(path)
        check_reach_covered(path)
    fed = [name for name, side in spec.sides.items() if side.array.weights is not None]
    with about(*((fed[0], "file") if fed else beam_key(spec))):
        _check_given_beam(virtual_spec(spec))
    for name, side in spec.sides.items():
        if (
            side.goal == "fewest-moves"
            and side.given
            and (faults := list(step_faults(side, side.given, ~side.array.dead.repeat(side.array.port_count))))
        ):
            raise InputError(
                f"fewest-moves keeps the given weights, of which {faults[0].text}; "
                f"round them, or leave out {name}'s bits",
                key=(name, "file"),
            )


def _check_given_beam(spec: Spec) -> None:
    """Changes and moves keep the given beam, so it must be the stated one.

    It is if the elements add nearly in phase there, though their own pattern may lift another lobe higher.
    A focus has no rule on where the peak lies, so any weights will do.
    """
    given = spec.given
    if not spec.modifies or given is None or spec.beam is None or spec.is_focused:
        return
    at = State(None, float(np.clip(1, *spec.band_ratios))) if spec.has_filters else NOMINAL
    amplitudes = at_frequency(spec, given, at.ratio).amplitudes
    in_phase = float(np.sum(amplitudes * abs(spec.radiators(given).field_at(spec.aim[None], at.ratio))))
    if beam_level(spec, given, at) >= HALF_POWER * in_phase:
        return
    peak_db, theta_deg, phi_deg = peak_over_beam(spec, given)
    if peak_db > max(-to_db(HALF_POWER), spec.beam.max_squint_db or 0):
        raise InputError(
            f"the given array's main lobe does not hold the [beam]: it peaks at theta {theta_deg:.1f}, "
            f"phi {phi_deg * (theta_deg >= 0.05):.1f}, {min(peak_db, 200):.1f} dB higher; "
            "give weights that include the steering exp(-j2π r·d), check the sign of their phases, or turn the [beam]"
        )
