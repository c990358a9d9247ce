"""Limits as cones, convex about the phases that the fields last had. With turn = exp(-j∠F):

    ceiling:    |F| ≤ bound Re(turn F[beam]) + slack t
    floor:      bound |F[beam]| ≤ Re(turn F) + slack t

A beam that the program holds at 1 is a constant, and its ceilings are then exact. A requirement is such a ceiling
on its measure's norm.
"""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from sparsebeam.formulation.elements import Elements
from sparsebeam.formulation.requirement import Measure, Norm
from sparsebeam.formulation.samples import Samples
from sparsebeam.formulation.sampling import unsampled
from sparsebeam.model.basics.numeric import Complexes, Flags, Floats, Indices
from sparsebeam.model.spec import Spec
from sparsebeam.solvers.cone import Ball, Limits, Sum

HELD = -1  # in place of a beam's row


def ratio_limits(
    rows: Indices,
    bound: Floats,
    values: Complexes,
    beams: Indices | int = HELD,
    floor: Flags | bool = False,
    **given: ArrayLike,
) -> Limits:
    """`values` are the last fields, and `given` any other fields of `Limits`."""
    held, beams = np.equal(beams, HELD), np.maximum(beams, 0)
    own_turn, beam_turn = (np.exp(-1j * np.angle(values[index])) for index in (rows, beams))
    return Limits.on(
        np.where(floor & ~held, beams, rows),
        np.where(held, np.where(floor, -bound, bound), 0),
        gain=np.where(floor, bound * ~held, 1.0),
        lean=np.where(floor, own_turn, bound * ~held * beam_turn),
        reference=np.where(floor, rows, beams),
        **given,
    )


def has_cones(spec: Spec) -> bool:
    """Whether every requirement has a convex form, and every level is measured against a beam."""
    samples = unsampled(spec, 1.0)
    single = Elements(np.zeros((1, 3)), np.ones(1), spec.aim, np.zeros(1, int))
    return not samples.other_references and all(measure.norm(single) for measure in samples.measures)


class Norms:
    """The requirements' norms on fixed positions. Their `matrix` on the tapers follows `all_rows` in a program's."""

    def __init__(self, samples: Samples, elements: Elements, known: "Norms | None" = None) -> None:
        self._of: dict[Measure, Norm] = {} if known is None else known._of
        for measure in samples.measures:
            if measure not in self._of:
                norm = measure.norm(elements)
                assert norm is not None, "only a specification that `has_cones` can be a cone program"
                self._of[measure] = norm
        first, starts = len(samples.all_rows), {}
        matrices: list[Complexes] = []
        for measure in dict.fromkeys(samples.measures):
            if (matrix := self._of[measure].matrix) is not None:
                starts[measure] = first + np.arange(len(matrix))
                first, matrices = first + len(matrix), [*matrices, matrix]
        self.matrix = np.concatenate(matrices) if matrices else None
        self.norms = [self._of[measure] for measure in samples.measures]
        self.rows = [starts.get(*pair) for pair in zip(samples.measures, samples.measure_rows, strict=True)]

    def spread(self, places: Indices, each: Limits) -> tuple[list[Limits], tuple[Sum, ...], tuple[Ball, ...]]:
        """From one limit for each of these requirements, as if its measure were a row, to their cones."""
        limits, sums, balls = [], [], []
        for index, place in enumerate(places):
            norm, rows = self.norms[place], self.rows[place]
            if norm.density is not None:
                sums.append(Sum(rows, norm.density, each.bound[index], each.slack[index]))
            elif norm.order == 2:
                fields = (each.bound, each.slack, each.lean, each.reference, each.unit)
                balls.append(Ball(rows, *(part[index] for part in fields)))
            else:
                limits.append(replace(each.take(np.full(len(rows), index)), row=rows, cluster=-1 - rows))
        return limits, tuple(sums), tuple(balls)
