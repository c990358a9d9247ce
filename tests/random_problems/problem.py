"""A problem as plain data. Lengths are nominal wavelengths, and frequencies are ratios."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from random_problems.geometry import unit_vectors


@dataclass
class Element:
    """`field` and `cross` take directions (..., 3) and frequencies (...), and give (..., 1) or (..., rows).

    A polarised one has a `vector` field instead, from directions (..., rows, 3) along its own axes.
    """

    kind: str
    field: Callable | None
    cross: Callable | None = None
    q: float = 1.0
    normals: np.ndarray | None = None
    kinks: tuple = ()  # the frequencies of its tables, if it has several
    vector: Callable | None = None
    polarisation: str | float | None = None
    cross_db: float | None = None
    piston: dict | None = None


@dataclass
class Network:
    """One matrix needs no `frequencies`."""

    matrices: np.ndarray
    frequencies: np.ndarray | None
    radiates: str

    def at(self, frequencies):
        """(..., ports, ports)"""
        if self.frequencies is None:
            return self.matrices[0]
        shares = [np.interp(frequencies, self.frequencies, unit) for unit in np.eye(len(self.matrices))]
        return np.tensordot(np.stack(shares, -1), self.matrices, 1)


@dataclass
class Side:
    """It has a row for each port of each site, of which the layout holds those that are `kept`.

    `steered_at` is the point whose phase each is given. `weights` has a set for each pattern.
    """

    positions: np.ndarray
    element: Element
    steered_at: np.ndarray
    weights: np.ndarray | None = None
    groups: np.ndarray | None = None
    delays: np.ndarray | None = None
    keys: dict = field(default_factory=dict)  # of its table, with no bearing on the sums
    ports: int = 1
    turning: str | None = None
    turns_deg: np.ndarray | None = None
    network: Network | None = None
    kept: np.ndarray | None = None
    feed: dict | None = None
    filters: np.ndarray | None = None  # (patterns, rows, taps), which then take the place of the weights

    @property
    def rows(self):
        return np.arange(len(self.positions)) if self.kept is None else np.flatnonzero(self.kept)


@dataclass
class Limit:
    """Named as its finding is. A mask's level changes by `slope_db` along the first coordinate of its `region`."""

    name: str
    kind: str
    region: dict = field(default_factory=dict)
    band: tuple | None = None
    in_dbi: bool = False
    slope_db: float = 0.0
    level_db: float | None = None
    component: str = "co"

    @property
    def sign(self):
        return -1 if self.kind in ("min", "gain") else 1


@dataclass(eq=False)
class Pattern:
    """`frequency` is over the nominal one, and `band` over `frequency`. `beam` is its theta and phi."""

    frequency: float
    band: tuple | None
    has_own_band: bool
    beam: tuple | None
    delayed: bool
    states_squint: bool
    limits: list = field(default_factory=list)
    polarisation: str | float | None = None
    focus: tuple | None = None  # along the beam

    @property
    def aim(self):
        return np.zeros(3) if self.beam is None else unit_vectors(*self.beam)


@dataclass
class Problem:
    """The side that transmits comes first. `broken_rules` has a word from each fault that the hardware must draw."""

    dimensions: int
    scan: dict | None
    band: tuple | None
    sides: list = field(default_factory=list)
    patterns: list = field(default_factory=list)
    view: dict | None = None
    states_view: bool = False
    merges: bool = False
    broken_rules: list = field(default_factory=list)
    traits: set = field(default_factory=set)
    is_near: bool = False  # whether it may have a focus, points, a feed or filters
    foci: dict = field(default_factory=dict)  # the ranges over which a focus moves
    sample_rate: float = 3.7
