"""Which site, port and pattern each row of one side's layout stands for."""

from typing import TYPE_CHECKING

import numpy as np

from sparsebeam.model.arrays.layout import Layout
from sparsebeam.model.arrays.radiating import Radiators, isolated_element, placed_radiators
from sparsebeam.model.basics.errors import InputError
from sparsebeam.model.basics.numeric import Complexes, Indices, unit_phasors
from sparsebeam.model.elements.element import Element

if TYPE_CHECKING:
    from sparsebeam.model.statement import Statement


def check_rows(spec: "Statement", layout: Layout) -> None:
    if spec.array.port_count == 2 and 2 * layout.site_count != len(layout):
        raise InputError(
            "ports = 2 needs two rows for each site, of which the second is turned 90 degrees further; "
            "give the layout a column rotation_deg of 0 and 90"
        )
    if spec.array.port_count == 1 and layout.site_count != len(layout):
        raise InputError("the layout has two ports at a site; set ports = 2, or give one row for each site")


def sites_of(spec: "Statement", layout: Layout) -> Indices:
    return spec.site_indices(layout.bare_sites.positions_wl)[layout.site_of_rows]


def port_indices(spec: "Statement", layout: Layout) -> Indices:
    """For each row, its number among the ports of all the sites."""
    if spec.array.port_count == 1:
        return spec.site_indices(layout.positions_wl)
    return spec.array.port_count * sites_of(spec, layout) + layout.is_second_port


def pattern_indices(spec: "Statement", element: Element, layout: Layout) -> Indices | None:
    """For each row, which of the element's patterns it has. None where there is just one."""
    if not element.site_count:
        return None
    is_one_site = element.site_count == spec.array.port_count
    return layout.is_second_port * (element.site_count - 1) if is_one_site else port_indices(spec, layout)


def radiators_of(spec: "Statement", element: Element, layout: Layout) -> Radiators:
    turns_deg = layout.rotations_deg if spec.array.rotations else None
    return placed_radiators(element, pattern_indices(spec, element, layout), turns_deg)


def beam_phasors(spec: "Statement", layout: Layout) -> Complexes:
    """The phase of each row's own co-polar field in the beam, which `excitation` does not count."""
    ones = np.ones(len(layout), complex)
    if spec.polarisation is None or spec.beam is None or not spec.has_own_patterns:
        return ones
    uncoupled = radiators_of(spec, isolated_element(spec.array, spec.polarisation), layout)
    return ones * unit_phasors(uncoupled.field_at(spec.aim[None])[0])


def fed_phasors(side: "Statement", layout: Layout) -> Complexes:
    """The same, but the ports that one phase shifter feeds have their mean."""
    phasors = beam_phasors(side, layout)
    if not side.shares_weights or layout.subarrays is None:
        return phasors
    feeds, sums = 2 * layout.subarrays + layout.is_second_port, np.zeros(2 * len(layout), complex)
    np.add.at(sums, feeds, phasors)
    return unit_phasors(sums)[feeds]
