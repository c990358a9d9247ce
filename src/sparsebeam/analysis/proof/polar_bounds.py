"""Enclosures of the cross-polar field, of the whole field, and of the first over the co-polar one."""

from functools import reduce
from math import prod
from operator import mul

import numpy as np

from sparsebeam.analysis.proof.cell_geometry import StateCells
from sparsebeam.analysis.proof.element_bounds import Vector, enclose_shared
from sparsebeam.analysis.proof.field_bounds import Factor, FieldBounds
from sparsebeam.analysis.proof.taylor import Taylor, joint_magnitude, quotient
from sparsebeam.model.elements.coupled import Coupled
from sparsebeam.model.elements.element import Isotropic
from sparsebeam.model.spec import Spec


def component_bounds(spec: Spec, co: FieldBounds, component: str) -> FieldBounds:
    return co if component == "co" else {"cross": _Cross, "total": _Total, "axial": _Axial}[component](spec, co)


class _Cross(FieldBounds):
    def __init__(self, spec: Spec, co: FieldBounds) -> None:
        super().__init__(spec, co.layout, spec.radiators(co.layout).cross)
        self.co, self.is_like_co = co, self.shared == co.shared and not (self.group or co.group)

    @property
    def zero_db(self) -> FieldBounds | None:
        return self.co

    @property
    def is_separable(self) -> bool:
        return self.is_like_co and super().is_separable


class _Total(_Cross):
    is_one_sum = False

    def factors(self, direction: Vector, wave: Vector, state: StateCells) -> list[Factor]:
        pairs = self.co.factors(direction, wave, state), super().factors(direction, wave, state)
        unlike = 1 if self.is_like_co else max(map(len, pairs))
        (co, co_top), (cross, cross_top) = (_product(own[:unlike]) for own in pairs)
        return [(joint_magnitude(co, cross), np.hypot(co_top, cross_top)), *pairs[0][unlike:]]


class _Axial(_Cross):
    """What the two have in common is taken out first, since it may vanish."""

    is_one_sum = False

    def __init__(self, spec: Spec, co: FieldBounds) -> None:
        super().__init__(spec, co)
        element = spec.radiators(co.layout).element
        self._element = element.element if isinstance(element, Coupled) else element

    @property
    def zero_db(self) -> None:
        return None

    @property
    def shape(self) -> Isotropic | None:
        return Isotropic() if self.is_like_co and super().shape is not None else None

    @property
    def is_separable(self) -> bool:
        return False

    def factors(self, direction: Vector, wave: Vector, state: StateCells) -> list[Factor]:
        element, cross_element = self._element, self._element.cross
        assert cross_element is not None
        if element.site_count:
            pairs = self.co.factors(direction, wave, state), super().factors(direction, wave, state)
            co, cross = (_product(own[: 1 if self.is_like_co else None])[0] for own in pairs)
        elif element.separated and cross_element.separated:
            co, cross = (state.ratio * 0.0 + parts[1][0] for parts in (element.separated, cross_element.separated))
        else:
            co, cross = (enclose_shared(one, direction, state.ratio)[0] for one in (element, cross_element))
        return [(quotient(cross, co), np.inf)]


def _product(factors: list[Factor]) -> Factor:
    models: list[Taylor] = [model for model, _ in factors]
    is_bounded = all(np.isfinite(top).all() for _, top in factors)
    return reduce(mul, models), prod(top for _, top in factors) if is_bounded else np.inf
