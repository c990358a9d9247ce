"""Sets of directions as users state them, and the limits that they put on them."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, Literal, TypeAlias

import numpy as np

from sparsebeam.model.basics.errors import InputError, choice, number, positive
from sparsebeam.model.basics.thresholds import (
    FARTHEST_POINT_WL,
    HIGHEST_GAIN_DB,
    LEAST_AXIAL_RATIO_DB,
    LOWEST_LEVEL_DB,
    TOUCHING_WL,
)

Span: TypeAlias = float | Sequence[float]

COMPONENTS = ("co", "cross", "total")
_RANGES = {
    **dict.fromkeys("xy", (-FARTHEST_POINT_WL, FARTHEST_POINT_WL)),
    "off_focus": (0, FARTHEST_POINT_WL),
    "off_axis": (0, 180),
    "angle": (-180, 180),
    "theta": (-180, 180),
    "phi": (-360, 360),
    "w": (0, 2),
    "u": (-2, 2),
    "v": (-2, 2),
    "z": (-FARTHEST_POINT_WL, FARTHEST_POINT_WL),
    "distance": (TOUCHING_WL, FARTHEST_POINT_WL),
}
_FORMS = ({"angle"}, {"theta", "phi"}, {"w", "phi"}, {"u", "v"}, {"off_axis", "phi"})


def _numbers(key: str, value: Any, low: float, high: float, hint: str = "") -> float | tuple[float, ...]:
    value = value.tolist() if isinstance(value, np.ndarray) else value
    if not isinstance(value, list | tuple):
        return number(key, value, low, high, hint)
    if not value:
        raise InputError(f"{key} is an empty list; give a number or a range")
    values = tuple(number(key, item, low, high, hint) for item in value)
    return values if len(values) > 1 else values[0]


def checked_span(key: str, value: Any, low: float, high: float) -> float | tuple[float, ...]:
    span = _numbers(key, value, low, high)
    if isinstance(span, tuple) and (len(span) > 2 or span[0] > span[1]):
        raise InputError(f"{key} = {list(span)} is not a range; give [from, to], with the lower first")
    return span


def span_text(key: str, span: Span) -> str:
    return f"{key} {span[0]:g} to {span[-1]:g}" if isinstance(span, Sequence) else f"{key} {span:g}"


def _check_form(keys: list[str]) -> None:
    stated, found = set(keys), " with ".join(keys) + " is not a region"
    if stated & {"x", "y", "z", "off_focus"}:
        if stated != set("xyz") and not {"off_focus"} <= stated <= {"off_focus", "z", "phi"}:
            raise InputError(f"{found}; give all of x, y and z, or off_focus with an optional z and phi")
    elif not stated - {"distance"} or not any(stated - {"distance"} <= form for form in _FORMS):
        found = found if stated - {"distance"} else "no directions are given"
        raise InputError(f"{found}; give angle, or theta and phi, or w and phi, or u and v, or off_axis")


def checked_axial_ratio(prefix: str, value: object) -> float:
    return number(
        prefix + "max_axial_ratio_db",
        value,
        LEAST_AXIAL_RATIO_DB,
        60,
        " (a circle has 0 dB, and no field is exactly that)",
    )


def checked_band(value: Any) -> tuple[float, float]:
    if np.ndim(value) != 1 or len(value) != 2:
        raise InputError("band has the wrong form; give [lowest, highest]")
    low, high = (positive("band", edge) for edge in value)
    if low > high:
        raise InputError("band is reversed; give [lowest, highest]")
    return low, high


@dataclass(frozen=True, kw_only=True)
class Region:
    """`angle`; or `theta` and `phi`; or `w` and `phi`; or `u` and `v`; or `off_axis`. Each a number or a range.

    Angles are degrees. `off_axis` is from the beam, and `phi` beside it is a sector round the beam, from the side of
    rising theta. With `log_scale`, listed levels are joined by lines against the logarithm of the first coordinate.
    A limit holds only in `band_hz`, if that is given. The edges of a region that `scales` widen with the wavelength.

    Points are stated in wavelengths: as directions at a `distance` from the origin; as a box of `x`, `y` and `z`; or
    by `off_focus`, the distance from the focus within its plane or that of `z`, with a sector of `phi`.
    """

    angle: Span | None = None
    theta: Span | None = None
    phi: Span | None = None
    w: Span | None = None
    u: Span | None = None
    v: Span | None = None
    width: float | None = None
    off_axis: Span | None = None
    log_scale: bool = False
    band_hz: Sequence[float] | None = None
    scales: bool = False
    x: Span | None = None
    y: Span | None = None
    z: Span | None = None
    off_focus: Span | None = None
    distance: Span | None = None

    def __post_init__(self) -> None:
        keys = [key for key in _RANGES if getattr(self, key) is not None]
        _check_form(keys)
        for key in keys:
            values = _numbers(key, getattr(self, key), *_RANGES[key])
            object.__setattr__(self, key, values)
            if isinstance(values, tuple):
                self._check_range(key, values)
        if self.first_key in ("x", "off_focus") and (self.width is not None or self.scales):
            key = "width" if self.width is not None else "scales"
            raise InputError(f"{key} applies to directions; give {self.first_key} its range, and any band its own")
        if self.width is not None:
            object.__setattr__(self, "width", positive("width", self.width))
            if not isinstance(getattr(self, self.first_key), float):
                raise InputError(f"width widens a single value of {self.first_key}; give one, or leave out width")
        if self.theta is not None and np.min(self.theta) < 0 and not isinstance(self.phi, float):
            raise InputError("theta is negative, but it runs from +z; give 0 to 180, or use angle for a signed one")
        for key in ("log_scale", "scales"):
            if not isinstance(flag := getattr(self, key), bool):
                raise InputError(f"{key} = {flag!r} is not true or false; give one of them, without quotes")
        if self.band_hz is not None:
            object.__setattr__(self, "band_hz", checked_band(self.band_hz))
        if self.scales and self.first_key in ("angle", "theta"):
            raise InputError(
                f"scales widens a region about the beam, but {self.first_key} stays put; give u, v, w or off_axis"
            )
        first = getattr(self, self.first_key)
        if self.log_scale and (first is None or np.min(first) <= 0 <= np.max(first)):
            raise InputError(f"log_scale has no value where {self.first_key} is 0; give a range on one side of 0")

    def _check_range(self, key: str, values: tuple[float, ...]) -> None:
        if key in ("phi", "v", "y", "z", "distance") and len(values) > 2:
            raise InputError(f"{key} lists {len(values)} points; give a number or [from, to]")
        if key == "phi":
            if abs(values[1] - values[0]) > 360:
                raise InputError(f"phi = {list(values)} spans more than a turn; give 360 degrees at most")
        elif any(b < a or (b == a and len(values) > 2) for a, b in pairwise(values)):
            raise InputError(f"{key} = {list(values)} does not rise; list it from the lowest value to the highest")

    @property
    def first_key(self) -> str:
        """The coordinate along which levels may vary."""
        for key in ("x", "off_focus", "off_axis"):
            if getattr(self, key) is not None:
                return key
        if self.u is not None or self.v is not None:
            return "u"
        return "angle" if self.angle is not None else "w" if self.w is not None else "theta"

    @property
    def is_near(self) -> bool:
        """Whether it is made of points."""
        return self.x is not None or self.off_focus is not None or self.distance is not None

    def __str__(self) -> str:
        parts = [span_text(key, value) for key in _RANGES if (value := getattr(self, key)) is not None]
        parts += [f"width {self.width:g}"] if self.width else []
        parts += ["{:g} to {:g} Hz".format(*self.band_hz)] if self.band_hz else []
        return ", ".join(parts + ["widening with the wavelength"] * self.scales)


@dataclass(frozen=True, kw_only=True)
class Mask(Region):
    """A region with a floor, a ceiling or both. A list of levels follows the points of the first coordinate.

    `min_db` and `max_db` are relative to 0 dB. `min_dbi` and `max_dbi` are the directivity in each direction.
    They bound one `component`: "co" by default, "cross" or "total". `max_axial_ratio_db` bounds major over minor axis.
    `pencil` marks a mask that was found for a pencil beam. Each design and check finds those anew.
    """

    min_db: Span | None = None
    max_db: Span | Literal["minimize"] | None = None
    min_dbi: Span | None = None
    max_dbi: Span | None = None
    pencil: Literal["beamwidth", "sidelobes"] | None = None
    component: str | None = None
    max_axial_ratio_db: float | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.pencil is not None:
            choice("pencil", self.pencil, ("beamwidth", "sidelobes"))
        if self.component is not None:
            choice("component", self.component, COMPONENTS)
        if self.max_axial_ratio_db is not None:
            object.__setattr__(self, "max_axial_ratio_db", checked_axial_ratio("", self.max_axial_ratio_db))
        is_idle = self.max_axial_ratio_db is None or self.component is not None
        if is_idle and not self.has_floor and self.max_db is None and self.max_dbi is None:
            others = "" if isinstance(self, Null) else ", min_db or both"
            raise InputError(f"no level is given; add max_db{others}, or a level in dBi such as max_dbi")
        if isinstance(self.max_db, str) and self.max_db != "minimize":
            raise InputError(f'max_db = {self.max_db!r} is not known; give a number or "minimize"')
        minimizes = isinstance(self.max_db, str)
        for key in ("min_db",) if minimizes else ("min_db", "max_db"):
            # Only a floor, where the beam may squint, the other polarisation and points can be above 0 dB.
            self._check_levels(
                key,
                60 if self.has_floor or not self.is_co_polar or self.is_near else 0,
                " (0 dB is the beam, so sidelobes are negative)",
            )
        for key in ("min_dbi", "max_dbi"):
            self._check_levels(key, HIGHEST_GAIN_DB)
        for floor, ceiling in (("min_db", "max_db"), ("min_dbi", "max_dbi")):
            low, high = getattr(self, floor), getattr(self, ceiling)
            if low is not None and minimizes:
                raise InputError(f'{floor} cannot go with max_db = "minimize"; put the floor in a region of its own')
            if low is not None and high is not None and np.any(np.greater(low, high)):
                raise InputError(f"{floor} is above {ceiling}; swap them")

    @property
    def has_floor(self) -> bool:
        return self.min_db is not None or self.min_dbi is not None

    @property
    def is_co_polar(self) -> bool:
        return self.component in (None, "co")

    def __str__(self) -> str:
        return super().__str__() + {"cross": ", cross-polar", "total": ", both polarisations"}.get(
            self.component or "", ""
        )

    def _check_levels(self, key: str, highest: float, hint: str = "") -> None:
        if getattr(self, key) is None:
            return
        levels = _numbers(key, getattr(self, key), LOWEST_LEVEL_DB, highest, hint)
        object.__setattr__(self, key, levels)
        points = np.size(getattr(self, self.first_key))
        if isinstance(levels, tuple) and len(levels) != points:
            raise InputError(
                f"{key} lists {len(levels)} levels and {self.first_key} lists {points}; give one level, or one each"
            )
        if isinstance(levels, tuple) and np.ptp(getattr(self, self.first_key)) == 0:
            raise InputError(f"{key} lists several levels for one {self.first_key}; give one level, or a range")


@dataclass(frozen=True, kw_only=True)
class Null(Mask):
    """A region to suppress, to `max_db`, to `max_dbi` or as far as possible."""

    def __post_init__(self) -> None:
        if self.has_floor:
            raise InputError(f"a null has no {'min_dbi' if self.min_db is None else 'min_db'}; use a mask for a floor")
        super().__post_init__()


@dataclass(frozen=True, kw_only=True)
class Interferer:
    """A source with a Gaussian spread of `angle`. `max_db` bounds the weighted mean of |F| over |F(beam)|."""

    angle: float
    sigma: float
    max_db: float | Literal["minimize"]

    def __post_init__(self) -> None:
        object.__setattr__(self, "angle", number("angle", self.angle, -180, 180))
        object.__setattr__(self, "sigma", number("sigma", self.sigma, 1e-6, 30))
        if not isinstance(self.max_db, str) or self.max_db != "minimize":
            object.__setattr__(self, "max_db", number("max_db", self.max_db, LOWEST_LEVEL_DB, 0))

    def __str__(self) -> str:
        return f"angle {self.angle:g}, sigma {self.sigma:g}"
