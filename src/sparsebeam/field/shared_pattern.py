"""The part of the elements' patterns that is a factor of the whole field, in both polarisations."""

from sparsebeam.model.basics.numeric import Floats
from sparsebeam.model.elements.component import Component
from sparsebeam.model.elements.element import Element, factors_of, polarisations
from sparsebeam.model.elements.jones import size_of
from sparsebeam.model.statement import Statement


def common_shape(spec: Statement) -> Element | None:
    """The pattern of which each weight's is a constant multiple, however it is turned, if there is such."""
    element = spec.element
    if spec.has_own_terms:
        return None
    if not spec.has_own_patterns:
        return element if element.separated is None else element.separated[0]
    stays_alike = all(one.is_round for one in factors_of(element) if isinstance(one, Component))
    return element.separated[0] if element.separated and stays_alike else None


def plain_shape(spec: Statement) -> Element | None:
    """The same, where that multiple is one for all. The array then has the symmetries of a scalar one."""
    return None if spec.has_own_patterns else common_shape(spec)


def shared_sizes(spec: Statement, component: str, directions: Floats, ratios: Floats | float = 1.0) -> Floats:
    """Of a component of the pattern that all elements share; or where they share only its shape, of that."""
    if spec.has_own_patterns and (shape := common_shape(spec)) is not None:
        return abs(shape.field_at(directions, ratios))
    parts = polarisations(spec.element)
    return size_of(component, lambda is_cross: parts[is_cross].field_at(directions, ratios))
