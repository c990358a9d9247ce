"""NEC-2 card decks for an array of centre-fed wire dipoles in free space."""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import takewhile

import numpy as np

from sparsebeam.formats.exports.built import Built, on_all_sites
from sparsebeam.formats.exports.cards import COLUMNS, card, shortest
from sparsebeam.formats.text import option
from sparsebeam.formats.units import length_wl, quantity
from sparsebeam.model.arrays.layout import Layout
from sparsebeam.model.arrays.point_sets import nearest
from sparsebeam.model.arrays.radiating import default_polarisation
from sparsebeam.model.basics.errors import InputError, about, choice, number
from sparsebeam.model.basics.numeric import SPEED_OF_LIGHT_M_S, Complexes, Floats
from sparsebeam.model.basics.thresholds import LENGTH_TOLERANCE_WL
from sparsebeam.model.elements.element import ShortDipole
from sparsebeam.model.elements.jones import CIRCULAR, SPHERICAL, Polarisation, basis, rotated
from sparsebeam.model.elements.wideband import Wideband
from sparsebeam.model.keys.element import polarisations
from sparsebeam.model.statement import Statement

DIPOLE_OPTIONS = {
    "dipole_axis": "x, y, z, degrees from x towards y, or rhcp or lhcp for crossed pairs "
    "(default: the element's polarisation, or else the axis most nearly across the beam and the view)",
    "dipole_length": "length of each dipole (default 0.47 wavelengths)",
    "wire_radius": "radius of the wire (default 0.001 wavelengths)",
    "impedance": "resistance of each source in ohms (default 50)",
}
SEGMENTS = 11
_LENGTHS_WL = (0.02, 1.1)  # which that many segments model

_DEFAULTS = {"dipole_axis": None, "dipole_length": 0.47, "wire_radius": 0.001, "impedance": 50.0}
_NAME = re.compile(
    r"NEC dipoles (?:along|crossed for) (\S+?)(?: degrees)?, (\S+) long and (\S+) in radius, fed through (\S+) ohm"
)
FEED = SEGMENTS // 2 + 1
_WEAKEST_SOURCE = 1e-9  # NEC takes a source of zero for 1 V
_RADIUS_DIGITS = 5  # the same in every wire, whose impedance follows only its logarithm
# Rounding its place to a step s changes a wire's field by about πs of itself: -90 dB at the coarsest.
_STEPS_WL = (1e-9, 1e-5)


@dataclass(frozen=True)
class Dipoles:
    """The wires, and the frequency at which they are simulated.

    A port has one wire, or for a circular `axis` two that are fed in quadrature. `turns_deg` turn each port's about z.
    Wires of one site cross at their feeds without joining, as NEC joins only the ends of segments.
    """

    axis: Polarisation
    length_wl: float
    radius_wl: float
    impedance_ohm: float
    frequency_hz: float
    turns_deg: tuple[float, ...] = ()

    @property
    def lie(self) -> str:
        if not isinstance(self.axis, str):
            return f"along {self.axis:.9g} degrees"
        return f"{'crossed for' if self.axis in CIRCULAR else 'along'} {self.axis}"

    @property
    def name(self) -> str:
        return (
            f"NEC dipoles {self.lie}, {self.length_wl:.9g} long and {self.radius_wl:.9g} in radius, "
            f"fed through {self.impedance_ohm:.9g} ohm"
        )

    @property
    def along(self) -> Floats:
        """(wires of a port, 3), before any turn."""
        if self.axis == "z":
            return np.eye(3)[2:]
        return np.eye(3)[:2] if self.axis in CIRCULAR else np.r_[basis(self.axis)[0].real, 0][None]

    @property
    def shares(self) -> Complexes:
        """Of a port's voltage, for each of its wires."""
        return basis(self.axis)[0] if self.axis in CIRCULAR else np.ones(1, complex)

    def volts(self, weights: Complexes) -> Complexes:
        """For each wire."""
        return np.kron(weights, self.shares)

    def wires(self, positions_wl: Floats) -> tuple[Floats, Floats]:
        """The centres and the directions (wires, 3), port by port."""
        x, y, z = np.tile(self.along, (len(positions_wl), 1)).T
        turns_rad = np.radians(self.turns_deg or np.zeros(len(positions_wl))).repeat(len(self.along))
        return positions_wl.repeat(len(self.along), 0), np.c_[*rotated(x, y, turns_rad), z]

    def turned_as(self, layout: Layout) -> "Dipoles":
        return replace(self, turns_deg=() if layout.rotations_deg is None else tuple(layout.rotations_deg.tolist()))

    def can_be_at(self, ratio: float) -> bool:
        return _LENGTHS_WL[0] <= self.length_wl * ratio <= _LENGTHS_WL[1]

    def at(self, ratio: float) -> "Dipoles":
        """The same wires at a multiple of the frequency."""
        length_wl = self.length_wl * ratio
        if not self.can_be_at(ratio):
            raise InputError(
                f"the dipoles are {length_wl:.3g} wavelengths long at another of the design's frequencies, outside "
                f"{_LENGTHS_WL[0]} to {_LENGTHS_WL[1]}; choose another {option('dipole_length')}",
                key=("dipole_length",),
            )
        radius_wl, frequency_hz = self.radius_wl * ratio, self.frequency_hz * ratio
        return replace(self, length_wl=length_wl, radius_wl=radius_wl, frequency_hz=frequency_hz)


def dipoles_for(spec: Statement, frequency_hz: float | None, **options: object) -> Dipoles:
    """A design that was fitted to NEC's dipoles keeps them. Without a frequency, the wavelength is one metre."""
    fitted = _NAME.match(spec.stated_shape.name)
    settings: dict[str, object] = dict(zip(_DEFAULTS, fitted.groups() if fitted else _DEFAULTS.values(), strict=True))
    if fitted and isinstance(
        element := spec.stated_shape, Wideband
    ):  # they were cut for the frequency that it is rated at
        ratio = element.nominal_hz / element.rated_hz
        settings |= {"dipole_length": float(fitted[2]) * ratio, "wire_radius": float(fitted[3]) * ratio}
    settings |= {choice("option", key, DIPOLE_OPTIONS): value for key, value in options.items() if value is not None}
    dipole_axis, dipole_length, wire_radius, impedance = settings.values()
    if abs(spec.wave_speed_m_s / SPEED_OF_LIGHT_M_S - 1) > 0.01:
        raise InputError("NEC models wires in free space, but this design has another wave_speed; export to csv")
    wavelength_m = None if frequency_hz is None else SPEED_OF_LIGHT_M_S / frequency_hz
    length_key, radius_key = option("dipole_length"), option("wire_radius")
    with about("dipole_length"):
        length = number(length_key, length_wl(length_key, dipole_length, wavelength_m), *_LENGTHS_WL, " wavelengths")
    with about("wire_radius"):
        radius = length_wl(radius_key, wire_radius, wavelength_m)
        radius = number(radius_key, radius, 1e-8, length / SEGMENTS / 2, " wavelengths")
    with about("dipole_axis"):
        axis = default_axis(spec) if dipole_axis is None else _checked_axis(dipole_axis)
        if spec.array.port_count == 2 and axis in ("z", *CIRCULAR):
            raise InputError(
                f"two ports are two level wires that cross, which {axis} is not; give {option('dipole_axis')} x"
            )
    with about("impedance"):
        impedance_ohm = _checked_impedance_ohm(impedance, axis in CIRCULAR or spec.array.coupling is not None)
    return Dipoles(axis, length, radius, impedance_ohm, frequency_hz or SPEED_OF_LIGHT_M_S)


def _checked_impedance_ohm(value: object, has_waves: bool) -> float:
    parts = quantity(value) if isinstance(value, str) else None
    resistance = parts[0] if parts and parts[1] in ("", "ohm", "ohms", "ω") else value
    if not (impedance_ohm := number(option("impedance"), resistance, 0, 1e6)) and has_waves:
        raise InputError(f"waves at ports and in hybrids need sources with a resistance; give {option('impedance')} 50")
    return impedance_ohm


def _checked_axis(value: object) -> Polarisation:
    parts = quantity(value) if isinstance(value, str) else None
    value = parts[0] if parts and not parts[1] else value
    return polarisations("x", "y", "z", *CIRCULAR).checked(option("dipole_axis"), value)


def default_axis(spec: Statement) -> Polarisation:
    """That of the element's polarisation. A table of theta and phi has none, and takes the co-polar one."""
    if spec.polarisation is None:
        return _free_axis(spec)
    if isinstance(spec.array.shared_pattern, ShortDipole):
        return "z"
    own = default_polarisation(spec.array)
    own = spec.polarisation if own in SPHERICAL else own
    if own == "phi":
        raise InputError(f"no dipole is polarised along phi everywhere; give {option('dipole_axis')}")
    return "z" if own == "theta" else own


def _free_axis(spec: Statement) -> str:
    """The axis that keeps the dipoles' nulls farthest from where the array is to radiate."""
    if isinstance(spec.stated_shape, ShortDipole) or spec.array.line_axis == "z":
        return "z"
    view = spec.ceiling.patch
    grid = np.meshgrid(np.linspace(view.first[0], view.first[-1], 19), np.linspace(*view.second, 25))
    shares = (view.directions(*grid).reshape(-1, 3) ** 2).mean(0) + spec.aim**2
    return "xyz"[int(shares.argmin())]


def deck(dipoles: Dipoles, positions_wl: Floats, runs: Iterable[str]) -> str:
    """The wires, each with its source's resistance, followed by the cards of `runs`."""
    _check_apart(dipoles, positions_wl)
    count, turned = len(positions_wl) * len(dipoles.along), " before their turns" * any(dipoles.turns_deg)
    cards = [f"CM {count} dipoles {dipoles.lie}{turned}, written by sparsebeam"[:COLUMNS], "CE"]
    cards += [*_geometry_cards(dipoles, positions_wl), "GE 0"]
    if dipoles.impedance_ohm:
        cards += [card(f"LD 4 {n + 1} {FEED} {FEED}", [dipoles.impedance_ohm, 0]) for n in range(count)]
    return "\n".join([*cards, card("FR 0 1 0 0", [dipoles.frequency_hz / 1e6, 0]), *runs, "EN"]) + "\n"


def _geometry_cards(dipoles: Dipoles, positions_wl: Floats) -> list[str]:
    """Wires of exactly one length, in metres, with as many decimals as every card has room for.

    Where that is too few, each wire is drawn at the origin and moved by a GM card, which has room for all digits.
    """
    wavelength_m = SPEED_OF_LIGHT_M_S / dipoles.frequency_hz
    centres_wl, axes = dipoles.wires(positions_wl)
    centres, halves = centres_wl * wavelength_m, axes * dipoles.length_wl / 2 * wavelength_m
    radius = float(f"{dipoles.radius_wl * wavelength_m:.{_RADIUS_DIGITS}g}")

    def wire(tag: int, centre: Floats, decimals: int) -> str:
        middle, arm = centre.round(decimals), halves[tag - 1].round(decimals)
        ends = np.r_[middle - arm, middle + arm].round(decimals).tolist()
        return " ".join([f"GW {tag} {SEGMENTS}", *map(shortest, [*ends, radius])])

    finest, coarsest = (math.ceil(-math.log10(step_wl * wavelength_m)) for step_wl in _STEPS_WL)
    for decimals in range(finest, coarsest - 1, -1):
        wires = (wire(tag, centre, decimals) for tag, centre in enumerate(centres, 1))
        if len(cards := list(takewhile(lambda text: len(text) <= COLUMNS, wires))) == len(centres):
            return cards
    return [
        text
        for tag, centre in enumerate(centres, 1)
        for text in (wire(tag, np.zeros(3), finest), card("GM 0 0 0 0 0", centre.tolist(), str(tag)))
    ]


def source_cards(weights: Complexes) -> list[str]:
    """Voltages, the largest of them 1 V."""
    volts = weights / abs(weights).max()
    fed = np.flatnonzero(abs(volts) > _WEAKEST_SOURCE)
    return [card(f"EX 0 {n + 1} {FEED} 0", [volts[n].real, volts[n].imag]) for n in fed]


def pattern_card(theta_deg: Floats | list[float], phi_deg: Floats | list[float]) -> str:
    """A request for the far field over evenly spaced angles."""
    steps = [angles[1] - angles[0] if len(angles) > 1 else 0 for angles in (theta_deg, phi_deg)]
    return card(f"RP 0 {len(theta_deg)} {len(phi_deg)} 1000", [theta_deg[0], phi_deg[0], *steps])


def _check_apart(dipoles: Dipoles, positions_wl: Floats) -> None:
    if len(positions_wl) < 2:
        return
    centres, axes = dipoles.wires(positions_wl)
    if dipoles.axis == "z" or (dipoles.axis in ("x", "y") and not any(dipoles.turns_deg)):
        clearance = np.where(axes[0], dipoles.length_wl + 2 * dipoles.radius_wl, 4 * dipoles.radius_wl)
        distances = nearest(centres / clearance, centres / clearance, 2)[0]
        touching = [int(distances.argmin())] * bool(distances.min() < 1)
    else:
        touching = _touching(centres, axes * dipoles.length_wl / 2, 4 * dipoles.radius_wl)
    if touching:
        raise InputError(
            f"dipole {touching[0] + 1} touches a neighbour; "
            f"choose another {option('dipole_axis')} or a shorter {option('dipole_length')}",
            key=("dipole_axis",),
        )


def _touching(centres: Floats, halves: Floats, gap: float) -> list[int]:
    """The level wires that come within `gap` of another site's."""
    import shapely

    lines = shapely.linestrings(np.stack([centres - halves, centres + halves], 1)[..., :2])
    one, other = shapely.STRtree(lines).query(lines, "dwithin", gap)
    apart = centres[one] - centres[other]
    is_near = np.hypot(shapely.distance(lines[one], lines[other]), apart[:, 2]) < gap
    crosses = (abs(apart).max(1) < LENGTH_TOLERANCE_WL) & (abs(one - other) < 2)
    return sorted(one[is_near & ~crosses].tolist())


def deck_text(built: Built, **options: str) -> str:
    """Sites whose embedded patterns or coupling were designed with stay in the model, even if they are not fed."""
    layout = on_all_sites(built.spec, built.layout) if built.spec.array.pattern.site_count else built.numbered.layout
    dipoles = dipoles_for(built.spec, built.stated_hz, **options).turned_as(layout)
    runs = [*source_cards(dipoles.volts(layout.weights)), pattern_card(np.arange(0, 181.0), np.arange(0, 360.0, 5))]
    return deck(dipoles, layout.positions_wl, runs)
