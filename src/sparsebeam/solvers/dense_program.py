"""A cone program over real unknowns z, as the interior-point method and Clarabel take it, and their answer."""

from dataclasses import dataclass
from enum import Enum
from functools import cached_property
from typing import Protocol

import numpy as np

from sparsebeam.model.basics.numeric import Floats


class Status(Enum):
    SOLVED = "solved"
    INFEASIBLE = "infeasible"
    STOPPED = "stopped"
    FAILED = "failed"


@dataclass(frozen=True, eq=False)
class Tail:
    """T, which acts on the first unknowns. Balls and programs that share one share its Gram matrix TᵀT."""

    slopes: Floats

    @cached_property
    def gram(self) -> Floats:
        return self.slopes.T @ self.slopes


@dataclass(frozen=True, eq=False)
class DenseBall:
    """The large cone offset + head·z ≥ ‖scale T z‖."""

    offset: float
    head: Floats
    scale: float
    tail: Tail


class Operator(Protocol):
    """A real matrix T with a structure that makes its products quick, so that it is never formed."""

    def times(self, x: Floats) -> Floats: ...

    def adjoint(self, values: Floats) -> Floats: ...

    def add_gram(self, weights: Floats, normal: Floats) -> None:
        """Add Tᵀ diag(weights) T to the first rows and columns of `normal`, on its diagonal and above."""


@dataclass(frozen=True, eq=False)
class Bands:
    """offsets[0] + heads z[level] ≥ |offsets[1] + scales T z[:level]|, row by row."""

    offsets: Floats
    heads: Floats
    scales: Floats
    operator: Operator
    level: int


@dataclass(frozen=True, eq=False)
class WarmStart:
    """The solution of a similar program, which breaks this one's cones by about `miss`.

    `pulls` are the multipliers of the bands' tails.
    """

    z: Floats
    pulls: Floats
    miss: float


@dataclass(frozen=True, eq=False)
class DenseProgram:
    """Minimise linear·z + Σ ridge z² + Σ costs[n] ‖group n of z‖, with equalities @ z = values, z in each
    of `balls` and `bands`, and each offsets[i] + slopes[i] @ z in the cone s[0] ≥ ‖s[1:]‖.

    `slopes` is (cones, dimension, unknowns). The groups are the first unknowns, `group` at a time. Accuracy is
    absolute below 1, so scale the objective and the cones to about that.
    """

    linear: Floats
    ridge: Floats
    costs: Floats
    group: int
    slopes: Floats
    offsets: Floats
    equalities: Floats
    values: Floats
    balls: tuple[DenseBall, ...] = ()
    bands: Bands | None = None

    def objective(self, z: Floats) -> float:
        norms = np.linalg.norm(z[: len(self.costs) * self.group].reshape(-1, self.group), axis=1)
        return float(self.linear @ z + self.ridge @ z**2 + self.costs @ norms)


@dataclass(frozen=True, eq=False)
class DenseSolution:
    """The optimum, with multipliers of the equalities, cones and balls. When infeasible, they are its certificate.

    The bands come first among the cones. The objective may lie `gap` above the least.
    """

    status: Status
    z: Floats
    equality_duals: Floats
    cone_duals: Floats
    ball_duals: tuple[Floats, ...]
    gap: float = 0.0
