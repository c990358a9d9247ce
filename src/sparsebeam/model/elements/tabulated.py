"""Element patterns given as tables, and the spline that defines them between samples."""

import dataclasses
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from sparsebeam.model.basics.errors import InputError
from sparsebeam.model.basics.numeric import Complexes, Flags, Floats, Indices, angles_deg, frozen
from sparsebeam.model.basics.reading import Reading
from sparsebeam.model.elements.element import Element, factors_of
from sparsebeam.model.elements.jones import SPHERICAL, rotated

WIDEST_STEP_DEG = 45.0  # samples farther apart in phi are separate cuts, with nothing known between them
NOTHING = 1e-30  # scales a table that stands for no field, since none may be zero everywhere
_ON_SAMPLE_DEG = 1e-4
_POLE_NOISE = 0.02  # a pole's samples that agree to this share of the peak are one value, rounded differently


@dataclass(frozen=True, eq=False)
class Tabulated(Element):
    """One polarisation of a far field, interpolated by a bicubic spline of its real and imaginary parts.

    `theta_deg` rises within [0, 180] and `phi_deg` within [0, 360). `values` is (theta, phi) for a pattern that
    all elements share, or (sites, theta, phi) for embedded ones. Phases refer to each element's own position.
    `cross_values` is the orthogonal polarisation, in the same shape, where it is known.
    """

    theta_deg: Floats
    phi_deg: Floats
    values: Complexes
    polarisation: str = ""
    source: str = "table"
    cross_values: Complexes | None = None
    reading: Reading | None = dataclasses.field(default=None, compare=False)

    def __post_init__(self) -> None:
        for key, dtype in (("theta_deg", float), ("phi_deg", float), ("values", complex)):
            object.__setattr__(self, key, frozen(getattr(self, key), dtype))
        for key, axis, top in (("theta_deg", self.theta_deg, 180), ("phi_deg", self.phi_deg, 360 - _ON_SAMPLE_DEG)):
            if axis.ndim != 1 or not len(axis) or not (axis[0] >= 0 and axis[-1] <= top and (np.diff(axis) > 0).all()):
                raise InputError(f"the pattern's {key} must rise from 0 or more to {top:.0f} or less, without repeats")
        if self.values.ndim not in (2, 3) or self.values.shape[-2:] != (len(self.theta_deg), len(self.phi_deg)):
            raise InputError(f"the pattern has shape {self.values.shape}; give (theta, phi) or (sites, theta, phi)")
        if not np.isfinite(self.values).all() or not self.values.any():
            raise InputError("the pattern is zero everywhere or not finite; check its file and polarisation")
        if self.cross_values is not None:
            object.__setattr__(self, "cross_values", frozen(self.cross_values, complex))
            if self.cross_values.shape != self.values.shape or not np.isfinite(self.cross_values).all():
                raise InputError("the other polarisation is not finite or has another shape; give it like the first")

    @property
    def name(self) -> str:
        part = "both polarisations together" if self.polarisation == "total" else f"{self.polarisation} polarisation"
        return f"{self.source}, {part}" if self.polarisation else self.source

    @property
    def site_count(self) -> int | None:
        return len(self.values) if self.values.ndim == 3 else None

    def on_sites(self, sites: Indices) -> "Tabulated":
        if self.site_count is None:
            return self
        cross_values = None if self.cross_values is None else self.cross_values[sites]
        return dataclasses.replace(self, values=self.values[sites], cross_values=cross_values)

    def is_like(self, other: "Tabulated") -> bool:
        """Whether the two have the same sites, angles and components."""
        if self.values.shape != other.values.shape or (self.cross_values is None) != (other.cross_values is None):
            return False
        return np.allclose(np.r_[self.theta_deg, self.phi_deg], np.r_[other.theta_deg, other.phi_deg], 0, 1e-9)

    @cached_property
    def cross(self) -> "Tabulated | None":
        """The other polarisation as an element of its own, or None where it is unknown or zero."""
        if self.cross_values is None or not self.cross_values.any():
            return None
        return Tabulated(self.theta_deg, self.phi_deg, self.cross_values, source=self.source)

    @cached_property
    def on_ludwig_basis(self) -> "Tabulated":
        """Theta and phi components as x and y, which have one value at the zenith. Any others stay as they are."""
        if self.polarisation not in SPHERICAL or self.cross_values is None:
            return self
        theta, phi = (self.values, self.cross_values)[:: 1 if self.polarisation == "theta" else -1]
        x, y = rotated(theta, phi, np.radians(self.phi_deg))
        return Tabulated(self.theta_deg, self.phi_deg, x if x.any() else NOTHING * y, "x", self.source, y)

    @property
    def is_whole(self) -> bool:
        """Whether the pattern is known all over the sphere."""
        return self._reaches(180)

    @property
    def is_upper_half(self) -> bool:
        return self._reaches(90)

    @property
    def is_all_round(self) -> bool:
        return bool(np.diff(self.phi_deg, append=self.phi_deg[0] + 360).max() <= WIDEST_STEP_DEG)

    def _reaches(self, theta_deg: float) -> bool:
        return self.is_all_round and bool(max(self.theta_deg[0], abs(self.theta_deg[-1] - theta_deg)) < _ON_SAMPLE_DEG)

    @property
    def coverage(self) -> str:
        """Where the pattern is known, such as "theta 0 to 90 degrees in the cuts phi = 0, 180"."""
        thetas = f"theta {_span(self.theta_deg)} degrees"
        steps = np.diff(self.phi_deg, append=self.phi_deg[0] + 360)
        gaps = np.flatnonzero(steps > WIDEST_STEP_DEG)
        if not len(gaps):
            return f"{thetas} at every phi"
        # A stretch that runs through phi = 0 starts at a negative angle.
        start = (gaps[-1] + 1) % len(steps)
        phis = np.r_[self.phi_deg[start:] - 360 * (start > 0), self.phi_deg[:start]]
        stretches = np.split(phis, np.flatnonzero(np.diff(phis) > WIDEST_STEP_DEG) + 1)
        where = "at" if len(stretches) < len(phis) else "in the cuts" if len(phis) > 1 else "in the cut"
        return f"{thetas} {where} phi = {', '.join(map(_span, stretches))}"

    @cached_property
    def spline(self) -> Any:
        """A real `NdBSpline` of (theta, phi) in radians, with trailing axes (site, real or imaginary)."""
        from scipy.interpolate import NdBSpline, make_interp_spline

        theta, phi = np.radians(self.theta_deg), np.radians(self.phi_deg)
        table = np.moveaxis(self.values.reshape(-1, len(theta), len(phi)), 0, -1).copy()
        for row in np.flatnonzero(np.sin(theta) < 1e-9):
            if abs(table[row] - table[row].mean(0)).max() < _POLE_NOISE * abs(table).max():
                table[row] = table[row].mean(0)
        if len(theta) < 4:  # too few for a cubic: carry their polynomial on four rows
            rows = np.linspace(theta[0], max(theta[-1], theta[0] + 1e-3), 4)
            table = make_interp_spline(theta, table, len(theta) - 1)(rows) if len(theta) > 1 else table[[0] * 4]
            theta = rows
        if len(phi) == 1:
            phi, table = phi[0] + np.arange(4) * np.pi / 2, table[:, [0] * 4]
        phi_knots, around = _periodic_spline(phi, np.stack([table.real, table.imag], -1).swapaxes(0, 1))
        down = make_interp_spline(theta, around.swapaxes(0, 1))
        return NdBSpline((down.t, phi_knots), np.ascontiguousarray(down.c), 3)

    def interpolate(self, theta: Floats, phi: Floats, orders: tuple[int, int] = (0, 0)) -> Complexes:
        """The spline, or a derivative of it, at angles in radians: (..., sites), with one site when shared."""
        knots, first_phi = self.spline.t[0], np.radians(self.phi_deg[0])
        points = np.stack([np.clip(theta, knots[0], knots[-1]), (phi - first_phi) % (2 * np.pi) + first_phi], -1)
        return np.ascontiguousarray(self.spline(points, nu=orders)).view(complex)[..., 0]

    def field(self, directions: Floats) -> Complexes:
        theta_deg, phi_deg = angles_deg(directions)
        values = self.interpolate(np.radians(theta_deg), np.radians(phi_deg))
        return values if self.site_count else values[:, 0]

    def covers(self, directions: Floats) -> Flags:
        theta, phi = angles_deg(directions)
        edges = np.r_[self.phi_deg[-1] - 360, self.phi_deg, self.phi_deg[0] + 360]
        after = np.searchsorted(edges, phi, side="right")
        behind, ahead = phi - edges[after - 1], edges[after] - phi
        at_pole = np.minimum(theta, 180 - theta) < _ON_SAMPLE_DEG
        around = (behind + ahead <= WIDEST_STEP_DEG) | (np.minimum(behind, ahead) < _ON_SAMPLE_DEG) | at_pole
        return around & (theta > self.theta_deg[0] - _ON_SAMPLE_DEG) & (theta < self.theta_deg[-1] + _ON_SAMPLE_DEG)


def table_of(element: Element) -> Tabulated | None:
    """The table behind an element, however that is turned or coupled."""
    while hasattr(element, "element"):
        element = element.element
    return element if isinstance(element, Tabulated) else None


def faces_up(element: Element) -> bool:
    """Whether no site has a normal of its own."""
    inner = getattr(element, "element", None)
    return getattr(element, "normals", None) is None and (inner is None or faces_up(inner))


def tables_of_element(element: Element) -> list[Tabulated]:
    """The table behind an element, or those behind the two sides of a product."""
    return [table for factor in factors_of(element) if (table := table_of(factor)) is not None]


def _periodic_spline(phi: Floats, values: Floats) -> tuple[Floats, Floats]:
    """The knots and coefficients of a cubic round the circle, through values (phi, ...)."""
    from scipy.interpolate import make_interp_spline

    if values[0].size > len(phi):  # SciPy solves for one column at a time, so many are made from the unit ones
        knots, units = _periodic_spline(phi, np.eye(len(phi)))
        return knots, np.tensordot(units, values, 1)
    spline = make_interp_spline(np.r_[phi, phi[0] + 2 * np.pi], np.r_[values, values[:1]], bc_type="periodic")
    return spline.t, spline.c


def _span(angles_deg: Floats) -> str:
    return f"{angles_deg[0]:g}" + f" to {angles_deg[-1]:g}" * (len(angles_deg) > 1)
