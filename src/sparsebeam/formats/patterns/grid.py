"""Far fields on a grid of theta and phi, and the element made of one polarisation and its partner."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from sparsebeam.formats.patterns.far_field import FarField, distinct
from sparsebeam.formats.text import chosen_option
from sparsebeam.model.basics.errors import InputError
from sparsebeam.model.basics.numeric import Complexes, Flags, Floats, Indices, direction
from sparsebeam.model.elements.tabulated import Tabulated

SAME_DEG = 1e-4
PAIRS = (("theta", "phi"), ("x", "y"), ("rhcp", "lhcp"), ("co", "cross"))

_PARTNERS = dict(PAIRS) | {second: first for first, second in PAIRS}
_REPEAT_NOISE = 0.02  # of the peak


@dataclass(frozen=True, eq=False)
class Grid:
    """Components (ports, theta, phi) over rising angles, with theta in [0, 180] and phi in [0, 360).

    A `folded` sample was listed at negative theta. A `copied` one is a pole's, lent to the opposite half of its cut.
    Components are plain "scalars" until their basis is settled; then they may be the theta and phi of a "vector",
    or one "component" of those two.
    """

    theta_deg: Floats
    phi_deg: Floats
    components: dict[str, Complexes]
    folded: Flags
    copied: Flags
    has_phase: bool = True
    azimuthal: bool = False
    nature: Literal["scalars", "vector", "component"] = "scalars"
    assumed: tuple[str, ...] = ()

    @property
    def polarisations(self) -> list[str]:
        if self.nature != "vector":
            return list(self.components)
        return ["theta", "phi", *(() if self.azimuthal else ("x", "y")), "rhcp", "lhcp"]

    @property
    def cos_sin(self) -> tuple[Floats, Floats]:
        return np.cos(np.radians(self.phi_deg)), np.sin(np.radians(self.phi_deg))

    def component(self, name: str) -> Complexes:
        """x and y follow Ludwig's third definition, and the circular pair is made from them."""
        if name in self.components:
            return self.components[name]
        cos, sin = self.cos_sin
        x = self.components["theta"] * cos - self.components["phi"] * sin
        y = self.components["theta"] * sin + self.components["phi"] * cos
        return x if name == "x" else y if name == "y" else (x + (1j if name == "rhcp" else -1j) * y) / np.sqrt(2)

    def rows(self, places: Sequence[int]) -> "Grid":
        """The grid at some of its values of theta."""
        return replace(
            self,
            theta_deg=self.theta_deg[places],
            components={name: values[:, places] for name, values in self.components.items()},
            folded=self.folded[:, places],
            copied=self.copied[:, places],
        )

    def assuming(self, *clauses: str) -> "Grid":
        return replace(self, assumed=distinct(self.assumed, [clause for clause in clauses if clause]))


def gridded(field: FarField) -> Grid:
    """One port's samples, with signed theta folded onto the sphere: (−θ, φ) is (θ, φ + 180°)."""
    _check_rectangular(field)
    signed = np.where(abs(field.theta_deg) > 180 + SAME_DEG, (field.theta_deg + 180) % 360 - 180, field.theta_deg)
    at_pole = np.minimum(abs(signed), 180 - abs(signed)) < SAME_DEG
    samples, folded = np.arange(len(signed)), signed < -SAME_DEG
    if folded.any():  # a cut through a pole serves both of its halves
        samples, folded = np.r_[samples[at_pole], samples], np.r_[~folded[at_pole], folded]
    thetas, rows = _levels(np.minimum(abs(signed[samples]), 180))
    phis, columns = _levels((field.phi_deg[samples] + 180 * folded + 2 * SAME_DEG) % 360 - 2 * SAME_DEG)
    places = np.full((len(thetas), len(phis)), -1)
    places[rows, columns] = np.arange(len(samples))
    whole = np.flatnonzero((places >= 0).all(1))
    if not len(whole) or whole[-1] - whole[0] >= len(whole):
        raise InputError("negative and positive theta have different samples; export a range that is even about 0")
    assumed = [_repeats(field, samples, samples[places[rows, columns]])]
    if len(whole) < len(thetas):
        span = f"theta {thetas[whole[0]]:g} to {thetas[whole[-1]]:g} degrees"
        assumed.append(f"only {span} is used, as the other rows lie on one side of the pole alone")
    places = places[None, whole]
    components = {name: values[samples[places]].astype(complex) for name, values in field.components.items()}
    flags = folded[places], places < len(samples) - len(signed)
    grid = Grid(thetas[whole], np.maximum(phis, 0), components, *flags, field.has_phase, field.azimuthal)
    return grid.assuming(*assumed)


def _levels(angles_deg: Floats) -> tuple[Floats, Indices]:
    """The distinct angles, and each sample's place among them."""
    values, places = np.unique(angles_deg, return_inverse=True)
    starts = np.diff(values, prepend=-np.inf) > SAME_DEG
    return values[starts].round(9), (np.cumsum(starts) - 1)[places]


def _check_rectangular(field: FarField) -> None:
    if (beyond := (abs(field.theta_deg) > 360) | (abs(field.phi_deg) > 720)).any():
        raise InputError(f"line {field.lines[beyond.argmax()]}: the angles are out of range; give degrees")
    (thetas, rows), (phis, columns) = _levels(field.theta_deg), _levels(field.phi_deg)
    firsts = np.unique(rows * len(phis) + columns, return_index=True)[1]
    if len(firsts) < len(rows):
        repeat = np.setdiff1d(np.arange(len(rows)), firsts)[0]
        raise InputError(f"line {field.lines[repeat]} repeats a direction; export one pattern to a file")
    if len(rows) < len(thetas) * len(phis):
        grid = "elevation at every azimuth" if field.azimuthal else "theta at every phi"
        raise InputError(
            f"line {field.lines[-1]}: the pattern ends after {len(rows):,} of {len(thetas)} × {len(phis)} "
            f"directions; check that the file is whole, with every {grid}"
        )


def _repeats(field: FarField, listed: Indices, kept: Indices) -> str:
    """A clause on a direction that is listed twice, as at phi = 0 and 360, if its two levels differ."""
    levels = np.linalg.norm(list(field.components.values()), axis=0)
    gaps = abs(levels[listed] - levels[kept])
    if not gaps.max() > _REPEAT_NOISE * levels.max():
        return ""
    lines = " and ".join(str(field.lines[samples[gaps.argmax()]]) for samples in (listed, kept))
    return f"of two values for one direction, which differ most in lines {lines}, the later is used"


def check_alike(grid: Grid, first: Grid) -> None:
    axes = ((grid.theta_deg, first.theta_deg), (grid.phi_deg, first.phi_deg))
    same_angles = all(a.shape == b.shape and np.allclose(a, b, atol=1e-3) for a, b in axes)
    if not same_angles or set(grid.components) != set(first.components) or grid.azimuthal != first.azimuthal:
        raise InputError("its angles or components differ from those of the first port; export all ports alike")


def stacked(grids: Sequence[Grid]) -> Grid:
    """Ports that are alike, as one grid."""
    return replace(
        grids[0],
        components={name: np.concatenate([grid.components[name] for grid in grids]) for name in grids[0].components},
        folded=np.concatenate([grid.folded for grid in grids]),
        copied=np.concatenate([grid.copied for grid in grids]),
        assumed=distinct(*(grid.assumed for grid in grids)),
    )


def about_own_positions(grid: Grid, positions_wl: Floats) -> Grid:
    """The ports without the phase exp(+j2π r·d) that their positions give them about the common origin."""
    directions = direction(grid.theta_deg[:, None], grid.phi_deg)
    phases = np.exp(-2j * np.pi * np.moveaxis(directions @ positions_wl.T, -1, 0))
    return replace(grid, components={name: values * phases for name, values in grid.components.items()})


def tabulate(grid: Grid, polarisation: str | None, source: str, *, embedded: bool) -> Tabulated:
    """The element in one polarisation, by default the strongest, with the orthogonal one where the grid has it."""
    name = _dominant(grid) if polarisation is None else chosen_option("polarisation", polarisation, grid.polarisations)
    ports = slice(None) if embedded else 0
    cross = grid.component(_PARTNERS[name])[ports] if _PARTNERS.get(name) in grid.polarisations else None
    return Tabulated(grid.theta_deg, grid.phi_deg, grid.component(name)[ports], name, source, cross)


def _dominant(grid: Grid) -> str:
    """The polarisation with the most power. In a tie, the later one, as it is continuous through the pole."""
    if "total" in grid.components and not grid.has_phase:
        return "total"
    areas = np.sin(np.radians(grid.theta_deg))[:, None] + 1e-3
    powers = {name: float((areas * abs(grid.component(name)) ** 2).sum()) for name in grid.polarisations}
    tied = [name for name, power in powers.items() if power >= max(powers.values()) * (1 - 1e-9)] or list(powers)
    levels = abs(grid.component(tied[0]))
    return tied[-1] if grid.theta_deg[0] == 0 and levels[:, 0].max() > 0.01 * levels.max() else tied[0]
