"""What a file's components mean. Each likely reading is tried at a pole, where only the right one gives one field."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from sparsebeam.formats.patterns.grid import Grid
from sparsebeam.formats.patterns.poles import (
    NOISE,
    NORTH,
    SOUTH,
    Pole,
    peaks,
    rms,
    row_of,
    scatter,
    spherical_at,
    with_row,
)
from sparsebeam.formats.text import option, option_key
from sparsebeam.model.basics.errors import InputError
from sparsebeam.model.basics.numeric import Complexes

_FAINT = 0.03  # of the peak: a pole weaker than this shows only noise
_NEAR_DEG = 45.0  # a row farther from a pole says nothing of it
_HOPELESS = 0.35  # a scatter that no reading can be said to explain
_CLEARLY = 2.0  # one scatter over another

# From a file's pair of components to a linear pair. R = (a + jb)/√2 and L = (a − jb)/√2.
_AS_GIVEN = np.eye(2)
_FROM_CIRCULAR = np.array([[1, 1], [-1j, 1j]]) / np.sqrt(2)
_VERTICAL_DOWN = np.array([[0, 1], [1, 0]])
_VERTICAL_UP = np.array([[0, -1], [1, 0]])
_UNSIGNED = "components at negative theta are taken along the unit vectors of phi + 180 degrees"


@dataclass(frozen=True)
class _Meaning:
    """`clause` is empty for what the titles say. `basis` is set for circular components."""

    read: Callable[[Grid], Grid]
    clause: str = ""
    basis: str | None = None


def with_basis_settled(grid: Grid, basis: str | None = None, *, stated: str | None, needed: bool) -> Grid:
    """The components as a vector where they give one.

    Circular ones are on the `basis` that the user names, or on that which the pole shows, or else on that `stated` by
    the format. Failing all three it is asked for if `needed`, as it is to find a linear polarisation.
    """
    meanings = _meanings(grid)
    if basis is not None and not (meanings := [meaning for meaning in meanings if meaning.basis == basis]):
        raise InputError(
            f"{option('basis')} applies to complex rhcp and lhcp components; leave it out", key=option_key("basis")
        )
    count = len(grid.theta_deg)
    rim = grid.rows(sorted({0, 1 % count, (count - 2) % count, count - 1}))
    best, *rivals = _fitting(meanings, rim, _telling_pole(grid))
    result = best.read(grid).assuming(best.clause)
    if best.basis is None or best.basis == stated:
        return result
    in_doubt = any(rival.basis != best.basis and _differ(rival.read(rim), best.read(rim)) for rival in rivals)
    if in_doubt and needed:
        raise InputError(
            "no pole shows the basis of the circular components, and the linear ones depend on it; "
            f'set {option("basis")} to "ludwig3", or to "theta-phi" if they are (Eθ ± jEφ)/√2',
            key=option_key("basis"),
        )
    name = "Ludwig 3" if best.basis == "ludwig3" else "theta-phi"
    return result.assuming(f"circular components are on the {name} basis" + ", though no pole shows it" * in_doubt)


def _differ(grid: Grid, other: Grid) -> bool:
    return not all(np.allclose(grid.components[name], values) for name, values in other.components.items())


def _meanings(grid: Grid) -> list[_Meaning]:
    """The ways to read the components, the likeliest first."""
    names = set(grid.components)
    if not grid.has_phase:
        return [_Meaning(_with_total)]
    if names <= {"theta", "phi"}:
        turning = partial(_vector, ("theta", "phi"), _AS_GIVEN, False) if len(names) == 2 else partial(_component)
        plain = "theta and phi components do not turn with phi at the pole, so each is taken as a plain pattern"
        return [_Meaning(turning), _Meaning(partial(turning, signed=False), _UNSIGNED), _Meaning(_as_given, plain)]
    if {"rhcp", "lhcp"} <= names:
        circular = partial(_vector, ("rhcp", "lhcp"), _FROM_CIRCULAR)
        fixed = [_Meaning(partial(circular, True), basis="ludwig3")]
        turned = [
            _Meaning(partial(circular, False), basis="theta-phi"),
            _Meaning(partial(circular, False, signed=False), _UNSIGNED, "theta-phi"),
        ]
        return turned + fixed if grid.azimuthal else fixed + turned
    if {"x", "y"} <= names:
        linear = partial(_vector, ("x", "y"))
        clause = "the horizontal and vertical components are those along phi and theta"
        upright = [_Meaning(partial(linear, matrix, False), clause) for matrix in (_VERTICAL_UP, _VERTICAL_DOWN)]
        return upright if grid.azimuthal else [_Meaning(partial(linear, _AS_GIVEN, True)), *upright]
    aligned = _Meaning(_aligned, "the phase of each cut is referred to its value at theta = 0")
    return [_Meaning(_as_given), *[aligned] * NORTH.is_sampled(grid)]


def _telling_pole(grid: Grid) -> Pole | None:
    """The pole whose field is strong enough to test, if there is one. The north is preferred."""

    def strength(pole: Pole) -> float:
        unseen = not pole.is_sampled(grid) and (pole.gap_deg(grid, pole.row) > _NEAR_DEG or pole.is_null(grid))
        return 0.0 if unseen else float(np.linalg.norm(rms(row_of(grid, pole.row))) / np.linalg.norm(peaks(grid)))

    north, south = strength(NORTH), strength(SOUTH)
    return NORTH if north > max(_FAINT, south / 3) else SOUTH if south > _FAINT else None


def _fitting(meanings: list[_Meaning], rim: Grid, pole: Pole | None) -> list[_Meaning]:
    """Those that the pole, and then the row beside it, does not rule out. If it rules out all, the likeliest."""
    if pole is None:
        return meanings
    trials = {meaning: meaning.read(rim) for meaning in meanings}
    likeliest = trials[meanings[0]]
    if pole is SOUTH or rim.azimuthal:  # too little is known there of scalars for them to compete
        trials = {meaning: trial for meaning, trial in trials.items() if trial.nature == likeliest.nature}
    ring = pole.ring if pole.is_sampled(rim) else pole.row
    has_ring = pole.gap_deg(rim, ring) <= _NEAR_DEG
    beside = {meaning: scatter(trial, pole, ring) if has_ring else 0.0 for meaning, trial in trials.items()}
    fitting = list(trials)
    if pole.is_sampled(rim):
        at_pole = {meaning: scatter(trial, pole, pole.row) for meaning, trial in trials.items()}
        allowed = max(NOISE, min(_CLEARLY * min(at_pole.values()), _HOPELESS))
        fitting = [meaning for meaning in fitting if at_pole[meaning] <= allowed]
    allowed = max(_HOPELESS, _CLEARLY * min(beside.values()))
    return [meaning for meaning in fitting if beside[meaning] <= allowed] or meanings[:1]


def _as_given(grid: Grid) -> Grid:
    return grid


def _with_total(grid: Grid) -> Grid:
    """Magnitudes give no other polarisation, but those along theta and phi give the whole field."""
    parts = grid.components
    if not {"theta", "phi"} <= set(parts):
        return grid
    return replace(grid, components=parts | {"total": np.hypot(abs(parts["theta"]), abs(parts["phi"])) + 0j})


def _signs(grid: Grid, signed: bool) -> Complexes:
    """Folding a cut over reverses the unit vectors θ and φ, unless the file's writer had folded them already."""
    return np.where(grid.folded if signed else grid.copied, -1, 1)


def _component(grid: Grid, signed: bool = True) -> Grid:
    components = {name: values * _signs(grid, signed) for name, values in grid.components.items()}
    return replace(grid, components=components, nature="component")


def _vector(names: tuple[str, ...], matrix: Complexes, ludwig: bool, grid: Grid, signed: bool = True) -> Grid:
    """Theta and phi components from a pair that `matrix` makes linear: Ludwig 3, or else along θ and φ."""
    first, second = (grid.components[name] for name in names)
    a, b = (row[0] * first + row[1] * second for row in matrix)
    cos, sin = grid.cos_sin
    signs = _signs(grid, signed)
    theta, phi = (a * cos + b * sin, b * cos - a * sin) if ludwig else (a * signs, b * signs)
    vector = replace(grid, components={"theta": theta, "phi": phi}, nature="vector")
    for pole in (NORTH, SOUTH):
        vector = _unrepeated(vector, pole, np.array([a[:, pole.row], b[:, pole.row]]))
    return vector


def _unrepeated(grid: Grid, pole: Pole, listed: Complexes) -> Grid:
    """Conical cuts repeat the components of phi = 0 all round a pole. Turn them, unless the next row does not turn."""
    repeated = abs(listed - listed[..., :1]).max() <= 1e-4 * abs(listed).max()
    faint = abs(listed).max() < _FAINT * peaks(grid).max()
    if not pole.is_sampled(grid) or not repeated or faint or scatter(grid, pole, pole.row) <= NOISE:
        return grid
    turned = spherical_at(grid, pole, np.cos(np.radians(pole.theta_deg)) * listed[0], listed[1])
    if pole.gap_deg(grid, pole.ring) <= _NEAR_DEG:
        ring = row_of(grid, pole.ring)
        if np.linalg.norm(ring - turned) > _CLEARLY * np.linalg.norm(ring - row_of(grid, pole.row)):
            return grid
    clause = f"the components repeated round {pole.name(grid)} are taken as those of phi = 0"
    return with_row(grid, pole.row, turned).assuming(clause)


def _aligned(grid: Grid) -> Grid:
    """Cuts that were measured one by one, or circular components on the theta-phi basis, differ by a phase alone."""
    at_pole = row_of(grid, NORTH.row)
    turns = np.exp(-1j * np.angle((at_pole * at_pole[..., :1].conj()).sum((0, 1))))
    if NORTH.gap_deg(grid, NORTH.ring) <= _NEAR_DEG:
        ring = row_of(grid, NORTH.ring)
        before, after = (np.linalg.norm(row.std(-1)) for row in (ring, ring * turns))
        if after > max(_CLEARLY * before, _HOPELESS * np.linalg.norm(rms(ring))):  # only the pole's phases are astray
            return grid
    return replace(grid, components={name: values * turns for name, values in grid.components.items()})
