"""The published methods' view of a specification: exact zeros of the pattern, A x = y in the changes x."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from sparsebeam.formulation.excitation import Excitation
from sparsebeam.formulation.rows import Rows
from sparsebeam.methods.accelerators.changes.fitting import LARGEST_SUPPORT
from sparsebeam.methods.accelerators.changes.problem import ChangeProblem
from sparsebeam.methods.accelerators.changes.reweighting import slopes, taper_after
from sparsebeam.methods.accelerators.changes.settling import refitted
from sparsebeam.methods.run import Candidate, Run
from sparsebeam.model.basics.errors import InputError
from sparsebeam.model.basics.numeric import Complexes, Floats, Indices, direction
from sparsebeam.model.spec import Spec
from sparsebeam.solvers.sparse import orthonormal

SETTINGS: dict[str, Any] = {"nulls": 0, "null_spacing_deg": 0.05, "refit": True}
_MOST_ZEROS = 8  # across one region, when their number is left open

Proposal = tuple[Indices, Complexes]


def _zero_directions(spec: Spec, across: int, spacing_deg: float) -> Floats:
    """`across` zeros over each wide null, edge to edge, and about each interferer, `spacing_deg` apart.

    A point null takes one zero. A null that is longer than a lobe takes one more for each lobe.
    """
    parts = []
    for source in spec.interferers:
        parts.append(direction(source.angle + spacing_deg * (np.arange(across) - (across - 1) / 2)))
    for patch in (limit.patch for limit in spec.limits if limit.is_null):
        sides = []
        for ends, span in zip((patch.first, patch.second), patch.spans, strict=True):
            count = across + int(span * spec.diameter_wl) if span else 1
            sides.append(_spaced(ends[0], ends[-1], count))
        first, second = np.meshgrid(*sides)
        directions = patch.directions(first.ravel(), second.ravel())
        parts.append(directions[patch.visible(directions)])
    return np.concatenate(parts)


def _spaced(low: float, high: float, count: int) -> Floats:
    return np.linspace(low, high, count) if count > 1 else np.array([(low + high) / 2])


def _equations(problem: ChangeProblem, directions: Floats, frequencies: int) -> tuple[Complexes, Complexes]:
    """A and y with orthonormal rows; real when each weight has one unknown. Over a band each zero is repeated."""
    spec = problem.spec
    ratios = np.unique(_spaced(*spec.band_ratios, frequencies))
    shift = spec.aim * (spec.beam is not None and spec.beam.steering == "delay")
    waves = np.concatenate([ratio * (directions - shift) + shift for ratio in ratios])
    gains = np.vstack([spec.element.field_at(directions, one) for one in ratios]) if spec.element.site_count else None
    base, columns = problem.linearised(Rows(waves, gains))
    if problem.excitation is Excitation.COMPLEX:
        return orthonormal(columns, -base)
    columns = columns * slopes(problem)
    return orthonormal(np.r_[columns.real, columns.imag], -np.r_[base.real, base.imag])


def steer_nulls(run: Run, propose: Callable[[ChangeProblem, Complexes, Complexes], Iterator[Proposal]]) -> None:
    """Offer what `propose` makes of the equations, re-fitted if need be, with more zeros until a design complies."""
    spec, settings = run.spec, run.settings
    across = settings["nulls"]
    spacing_deg = settings["null_spacing_deg"]
    if not spec.interferers and not spec.nulls:
        raise InputError(
            'this method places nulls, and none is asked for; add a [[null]], or use method "auto"', key=("null",)
        )
    problem, tried = ChangeProblem(spec), set()
    given = Candidate.judged(spec, problem.given)
    if given.verdict.complies and not spec.minimizes:
        run.proved_optimal = run.offer(given)
        return
    for zeros in [across] if across else range(1, _MOST_ZEROS + 1):
        directions = _zero_directions(spec, zeros, spacing_deg)
        for support, unknowns in propose(problem, *_equations(problem, directions, zeros)) if len(directions) else ():
            taper = problem.admissible(support, taper_after(problem, support, unknowns))
            if run.offer(problem.layout(support, taper)) and not spec.minimizes:
                return
            if (
                settings["refit"]
                and len(support) <= LARGEST_SUPPORT
                and (key := frozenset(support.tolist())) not in tried
            ):
                tried.add(key)
                if run.offer(refitted(problem, support, taper, run.clock).candidate) and not spec.minimizes:
                    return
            if run.clock.expired:
                return
    if run.closest is None:
        run.offer(given)
