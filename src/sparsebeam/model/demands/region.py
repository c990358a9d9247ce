"""Sets of directions as users state them, and the limits that they put on them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any, Literal, TypeAlias

import numpy as np

from sparsebeam.model.basics.errors import InputError, about, choice
from sparsebeam.model.keys.forms import Numbers
from sparsebeam.model.keys.regions import BAND, INTERFERER, LEVEL_DB, MASK

Span: TypeAlias = float | Sequence[float]

_COORDINATES = ("x", "y", "off_focus", "off_axis", "angle", "theta", "phi", "w", "u", "v", "z", "distance")
_FORMS = ({"angle"}, {"theta", "phi"}, {"w", "phi"}, {"u", "v"}, {"off_axis", "phi"})
_NO_HIGHER_THAN_THE_BEAM = Numbers(replace(LEVEL_DB, high=0))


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


def _check_range(key: str, values: tuple[float, ...]) -> None:
    with about(key):
        if key == "phi":
            if abs(values[1] - values[0]) > 360:
                raise InputError(f"phi = {list(values)} spans more than a turn; give 360 degrees at most")
        elif any(b < a or (b == a and len(values) > 2) for a, b in pairwise(values)):
            raise InputError(f"{key} = {list(values)} does not rise; list it from the lowest value to the highest")


@about("band")
def checked_band(value: Any) -> tuple[float, float]:
    low, high = BAND.checked("band", value)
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
        keys = [key for key in _COORDINATES if getattr(self, key) is not None]
        _check_form(keys)
        MASK.standardise(self, "")
        for key in keys:
            if isinstance(values := getattr(self, key), tuple):
                _check_range(key, values)
        if self.band_hz is not None:
            object.__setattr__(self, "band_hz", checked_band(self.band_hz))
        if self.theta is not None and np.min(self.theta) < 0 and not isinstance(self.phi, float):
            message = "theta is negative, but it runs from +z; give 0 to 180, or use angle for a signed one"
            raise InputError(message, key=("theta",))
        self._check_first_coordinate()

    def _check_first_coordinate(self) -> None:
        name, first = self.first_key, getattr(self, self.first_key)
        if name in ("x", "off_focus") and (self.width is not None or self.scales):
            key = "width" if self.width is not None else "scales"
            message = f"{key} applies to directions; give {name} its range, and any band its own"
        elif self.width is not None and not isinstance(first, float):
            key, message = "width", f"width widens a single value of {name}; give one, or leave out width"
        elif self.scales and name in ("angle", "theta"):
            key = "scales"
            message = f"scales widens a region about the beam, but {name} stays put; give u, v, w or off_axis"
        elif self.log_scale and (first is None or np.min(first) <= 0 <= np.max(first)):
            key, message = "log_scale", f"log_scale has no value where {name} is 0; give a range on one side of 0"
        else:
            return
        raise InputError(message, key=(key,))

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
        parts = [span_text(key, value) for key in _COORDINATES if (value := getattr(self, key)) is not None]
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
        is_idle = self.max_axial_ratio_db is None or self.component is not None
        if is_idle and not self.has_floor and self.max_db is None and self.max_dbi is None:
            others = "" if isinstance(self, Null) else ", min_db or both"
            message = f"no level is given; add max_db{others}, or a level in dBi such as max_dbi"
            raise InputError(message, key=("max_db",))
        minimizes = isinstance(self.max_db, str)
        # Only a floor, where the beam may squint, the other polarisation and points can be above 0 dB.
        if self.max_db is not None and not (minimizes or self.has_floor or not self.is_co_polar or self.is_near):
            MASK.value("", "max_db", self.max_db, _NO_HIGHER_THAN_THE_BEAM)
        for key in ("min_db", "max_db", "min_dbi", "max_dbi"):
            self._check_list_of_levels(key)
        for floor, ceiling in (("min_db", "max_db"), ("min_dbi", "max_dbi")):
            low, high = getattr(self, floor), getattr(self, ceiling)
            if low is not None and minimizes:
                message = f'{floor} cannot go with max_db = "minimize"; put the floor in a region of its own'
                raise InputError(message, key=(floor,))
            if low is not None and high is not None and np.any(np.greater(low, high)):
                raise InputError(f"{floor} is above {ceiling}; swap them", key=(floor,))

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

    def _check_list_of_levels(self, key: str) -> None:
        if not isinstance(levels := getattr(self, key), tuple):
            return
        name, first = self.first_key, getattr(self, self.first_key)
        if len(levels) != np.size(first):
            message = f"{key} lists {len(levels)} levels and {name} lists {np.size(first)}; give one level, or one each"
            raise InputError(message, key=(key,))
        if np.ptp(first) == 0:
            raise InputError(f"{key} lists several levels for one {name}; give one level, or a range", key=(key,))


@dataclass(frozen=True, kw_only=True)
class Null(Mask):
    """A region to suppress, to `max_db`, to `max_dbi` or as far as possible."""

    def __post_init__(self) -> None:
        if self.has_floor:
            key = "min_dbi" if self.min_db is None else "min_db"
            raise InputError(f"a null has no {key}; use a mask for a floor", key=(key,))
        super().__post_init__()


@dataclass(frozen=True, kw_only=True)
class Interferer:
    """A source with a Gaussian spread of `angle`. `max_db` bounds the weighted mean of |F| over |F(beam)|."""

    angle: float
    sigma: float
    max_db: float | Literal["minimize"]

    def __post_init__(self) -> None:
        INTERFERER.standardise(self, "")

    def __str__(self) -> str:
        return f"angle {self.angle:g}, sigma {self.sigma:g}"
