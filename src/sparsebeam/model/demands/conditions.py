"""The small tables of a specification: beam, scan, tolerances and method."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Literal, TypeAlias

import numpy as np

from sparsebeam.model.basics.errors import InputError, about
from sparsebeam.model.basics.numeric import Floats, direction
from sparsebeam.model.basics.space import as_directions
from sparsebeam.model.demands.region import Region, Span, span_text
from sparsebeam.model.elements.gain import GainFloor, GainKind
from sparsebeam.model.elements.jones import Polarisation
from sparsebeam.model.keys.conditions import BEAM, IN_FRONT, SCAN, TOLERANCE

Target: TypeAlias = tuple[float, ...]  # an entry of a table: theta and phi, or the x, y and z of a focus


@dataclass(frozen=True, kw_only=True)
class Beam:
    """The direction of 0 dB. Over a band, `steering` is by "phase" shifters or by true time "delay".

    Each `min_` key is a floor on a gain over the whole band and scan, or "maximize" under the goal highest-gain.
    `max_sidelobe_db` and `max_beamwidth_deg` state a pencil beam. The width is between half-power points, and a pair
    gives it in the plane through +z and across that.
    `polarisation` says what is co-polar: "x", "y", "rhcp", "lhcp", "theta", "phi", or degrees of slant from x to y.

    A `focus` is a point of 0 dB, in wavelengths, in place of a direction. `max_ripple_db` bounds what filters distort.
    """

    angle: float | None = None
    theta: float | None = None
    phi: float | None = None
    max_gain_loss_db: float | None = None
    max_squint_db: float | None = None
    steering: str = "phase"
    min_directivity_dbi: float | Literal["maximize"] | None = None
    min_snr_gain_db: float | Literal["maximize"] | None = None
    min_eirp_gain_db: float | Literal["maximize"] | None = None
    max_sidelobe_db: float | Literal["minimize"] | None = None
    max_beamwidth_deg: float | Sequence[float] | None = None
    polarisation: Polarisation | None = None
    max_axial_ratio_db: float | None = None
    min_realised_gain_dbi: float | Literal["maximize"] | None = None
    focus: Sequence[float] | None = None
    max_ripple_db: float | None = None

    def __post_init__(self) -> None:
        BEAM.standardise(self, "beam")
        stated = [key for key in ("angle", "theta", "phi", "focus") if getattr(self, key) is not None]
        if stated not in (["angle"], ["theta"], ["theta", "phi"], ["focus"]):
            message = "beam needs one direction; give angle, or theta with an optional phi, or a focus"
            raise InputError(message, key=("beam", *stated[-1:]))

    @property
    def pencil_keys(self) -> list[str]:
        return [key for key in ("max_sidelobe_db", "max_beamwidth_deg") if getattr(self, key) is not None]

    @property
    def gain_floors(self) -> tuple[GainFloor, ...]:
        stated = ((kind, getattr(self, kind.key)) for kind in GainKind)
        return tuple(
            GainFloor(kind, None if value == "maximize" else value) for kind, value in stated if value is not None
        )

    @property
    def direction(self) -> Floats:
        if self.focus is not None:
            return as_directions(np.array(self.focus))[0]
        return direction(self.angle or self.theta or 0.0, self.phi or 0.0)


@dataclass(frozen=True, kw_only=True)
class Scan:
    """The limits hold wherever the beam is steered: within `max_theta` degrees of +z, along a range of `angle`,
    or over a box of `u` and `v`, of which one that is left out is 0.

    A focus moves over a box of `x`, `y` and `z` in wavelengths, of which one that is left out stays as it is.

    In a table each of the `beams`, an angle or [theta, phi], or of the `foci` has weights of its own. `step_deg` makes
    such a list from a range, so that none of its directions is farther than that from a beam.
    """

    max_theta: float | None = None
    angle: Span | None = None
    u: Span | None = None
    v: Span | None = None
    x: Span | None = None
    y: Span | None = None
    z: Span | None = None
    beams: Sequence[float | Sequence[float]] | None = None
    step_deg: float | None = None
    foci: Sequence[Sequence[float]] | None = None

    def __post_init__(self) -> None:
        stated = [getattr(self, key) is not None for key in ("max_theta", "angle", "beams", "foci")]
        if sum(stated) + bool(self.sines) + bool(self.places) != 1:
            raise InputError(
                "scan needs one range; give max_theta, or angle = [from, to], or u and v, or x, y and z, "
                "or else a list of beams",
                key=("scan",),
            )
        SCAN.standardise(self, "scan")
        for key in ("angle", *"uvxyz"):
            if isinstance(span := getattr(self, key), tuple) and span[0] > span[1]:
                message = f"scan.{key} = {list(span)} is not a range; give [from, to], with the lower first"
                raise InputError(message, key=("scan", key))
        if sum(np.max(np.square(span)) for span in self.sines.values()) > 1 + 1e-12:
            message = "scan.u and scan.v reach past the horizon at a corner; keep u² + v² within 1"
            raise InputError(message, key=("scan", "u"))
        self._check_table()

    def _check_table(self) -> None:
        with about("scan", "beams"):
            for theta_deg, _ in self.targets if self.beams else ():
                IN_FRONT.checked("theta of scan.beams", theta_deg)
        if self.step_deg is not None and (self.targets or self.places):
            message = "scan.step_deg makes a list of beams from a range of directions; give one, or leave it out"
            raise InputError(message, key=("scan", "step_deg"))

    @cached_property
    def targets(self) -> tuple[Target, ...]:
        """Those that it lists."""
        entries = self.beams or self.foci or ()
        return tuple(tuple(one) if isinstance(one, Sequence) else (one, 0.0) for one in entries)

    @property
    def sines(self) -> dict[str, Span]:
        return {key: span for key in "uv" if (span := getattr(self, key)) is not None}

    @property
    def places(self) -> dict[str, Span]:
        return {key: span for key in "xyz" if (span := getattr(self, key)) is not None}

    def __str__(self) -> str:
        if count := len(self.targets):
            return f"{count:,} " + (("beam", "beams") if self.beams else ("focus", "foci"))[count > 1]
        if self.step_deg is not None:
            return f"{replace(self, step_deg=None)}, within {self.step_deg:g}° of a beam"
        if self.places:
            return ", ".join(span_text(key, span) for key, span in self.places.items())
        if self.max_theta is not None:
            return f"up to {self.max_theta:g}° from broadside"
        return str(Region(**self.sines) if self.angle is None else Region(angle=self.angle))  # type: ignore[arg-type]


@dataclass(frozen=True, kw_only=True)
class Tolerance:
    """Random errors of the hardware, as standard deviations, and the reserve to design in against them.

    `margin_db` is kept under every ceiling that has no floor, `ripple_margin_db` inside every floor.
    `min_yield` asks for the least margin with which that share of built arrays complies.
    """

    amplitude_db: float = 0.0
    phase_deg: float = 0.0
    position: float = 0.0
    failure_rate: float = 0.0
    trials: int = 1000
    percentile: float = 95.0
    margin_db: float = 0.0
    ripple_margin_db: float = 0.0
    min_yield: float | None = None

    def __post_init__(self) -> None:
        TOLERANCE.standardise(self, "tolerance")
        if self.min_yield is not None and not self.has_errors:
            message = "tolerance.min_yield needs errors; give amplitude_db, phase_deg, position or failure_rate"
            raise InputError(message, key=("tolerance", "min_yield"))

    @property
    def has_errors(self) -> bool:
        return any((self.amplitude_db, self.phase_deg, self.position, self.failure_rate))


@dataclass(frozen=True)
class Method:
    """An algorithm's name, and its own settings."""

    name: str = "auto"
    settings: Mapping[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        object.__setattr__(self, "settings", dict(self.settings))
