"""Where the parts of a specification stand in the user's text, for the `key` of an `InputError`."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from sparsebeam.model.basics.errors import InputError, KeyPath
from sparsebeam.model.demands.pattern import REGION_KINDS, Pattern
from sparsebeam.model.demands.region import Interferer, Mask, Region

if TYPE_CHECKING:
    from sparsebeam.model.arrays.array import Array
    from sparsebeam.model.contents import Contents
    from sparsebeam.model.demands.patch import Limit
    from sparsebeam.model.statement import Statement

_REGION_TABLES = {kind.removesuffix("s"): kind for kind in REGION_KINDS}
_PENCIL_KEYS = {"beamwidth": "max_beamwidth_deg", "sidelobes": "max_sidelobe_db"}
_DIRECTION_KEYS = ("angle", "theta", "focus")
_SCAN_KEYS = ("max_theta", "angle", "u", "v", "x", "y", "z", "beams", "foci")


def pattern_key(spec: "Contents", place: int) -> KeyPath:
    """The table of one of `all_patterns`. It is empty where those were only made for the beams of a table."""
    each = len(spec.table_targets) or 1
    is_made = spec.is_spelt_out and len(spec.patterns) <= each and not spec.patterns[0].name
    return ("pattern", place // each) if spec.patterns and not is_made else ()


def table_key(spec: "Contents", region: Region | Interferer) -> KeyPath:
    """That of this very mask, null, interferer or view, since another may equal it."""
    # The only other mask is that of the beam's own axial ratio.
    others = ("beam",) if isinstance(region, Mask) else ("view",)
    return next((table for table, own in _regions(spec) if own is region), others)


def region_key(spec: "Contents", region: Region | Interferer, key: str | None = None) -> KeyPath:
    """This key of a region, or else its first coordinate. A mask that was found for a pencil beam is the beam's."""
    table = table_key(spec, region)
    if table == ("beam",):
        return "beam", "max_axial_ratio_db"
    if table == ("view",) and spec.view is None:
        return table
    if isinstance(region, Mask) and region.pencil and spec.is_pencil:
        return *table[:-2], "beam", _PENCIL_KEYS[region.pencil]
    if key is None:
        coordinates = (region.first_key, "v", "phi") if isinstance(region, Region) else ("angle",)
        key = next(one for one in coordinates if getattr(region, one) is not None)
    return *table, key


def points_key(spec: "Contents", region: Region) -> KeyPath:
    """The one that makes it a region of points."""
    return region_key(spec, region, "distance" if region.distance else None)


def level_key(spec: "Contents", limit: "Limit") -> KeyPath:
    return region_key(spec, limit.region, limit.key)


def beam_key(spec: "Contents", key: str | None = None) -> KeyPath:
    """This key of the first beam, or else its direction. Where there is no beam, the table to add."""
    owners = list(_owners(spec))
    for table, owner in owners:
        if owner.beam is not None:
            return *table, "beam", key or next(one for one in _DIRECTION_KEYS if getattr(owner.beam, one) is not None)
    return *owners[bool(spec.patterns)][0], "beam"


def scan_key(spec: "Contents") -> KeyPath:
    """That of its range or its list."""
    return "scan", *[key for key in _SCAN_KEYS if getattr(spec.scan, key, None) is not None][:1]


def size_key(array: "Array") -> KeyPath:
    """The one that states how large the aperture is."""
    return "array", *[key for key in ("length", "size", "radius", "vertices") if getattr(array, key) is not None]


def sought_key(spec: "Contents", key: str | None = None) -> KeyPath:
    """The first level that is "minimize", or the first gain of this name that is "maximize"."""
    if key is None:
        for _, region in _regions(spec):
            if region.max_db == "minimize":
                return region_key(spec, region, "max_db")
    key, word = ("max_sidelobe_db", "minimize") if key is None else (key, "maximize")
    return next((*table, "beam", key) for table, owner in _owners(spec) if getattr(owner.beam, key, None) == word)


def dbi_key(spec: "Statement") -> KeyPath:
    """The first that refers to the mean power on the sphere, if any does."""
    for limit in spec.all_limits:
        if limit.absolute:
            return level_key(spec, limit)
    return next((("beam", floor.kind.key) for floor in spec.gain_floors if floor.kind.is_absolute), ())


@contextmanager
def about_region(spec: "Contents", region: Region | Interferer) -> Iterator[None]:
    """As `about` its `region_key`, which is looked for only when it is needed."""
    try:
        yield
    except InputError as error:
        error.key = error.key or region_key(spec, region)
        raise


@contextmanager
def in_pattern(spec: "Contents", place: int = 0) -> Iterator[None]:
    """Errors of the plain specification of one of `all_patterns` get the keys that they have in this one.

    A key that names its pattern already is left alone. So this also leads back from `as_plain` and `spelt_out`.
    """
    try:
        yield
    except InputError as error:
        if error.key and spec.all_patterns:
            error.key = _as_stated(spec, place, error.key)
        raise


def _as_stated(spec: "Contents", place: int, key: KeyPath) -> KeyPath:
    pattern = spec.all_patterns[place]
    if pattern.scanned_to is not None:  # the scan has become a list, and each entry the direction of a beam
        aims = [("beam", one) for one in _DIRECTION_KEYS if getattr(pattern.beam, one, None) is not None]
        if key in (*aims, ("scan", "beams"), ("scan", "foci")):
            return scan_key(spec)
    own = ["beam", *_REGION_TABLES] + ["band"] * bool(pattern.band_hz) + ["frequency"] * bool(pattern.frequency_hz)
    return (*pattern_key(spec, place), *key) if key[0] in own else key


def _owners(spec: "Contents") -> Iterator[tuple[KeyPath, "Contents | Pattern"]]:
    """The tables that may hold a beam and regions."""
    yield (), spec
    for place, pattern in enumerate(spec.patterns):
        yield pattern_key(spec, place) if spec.is_spelt_out else ("pattern", place), pattern


def _regions(spec: "Contents") -> Iterator[tuple[KeyPath, Mask | Interferer]]:
    for table, owner in _owners(spec):
        for name, kind in _REGION_TABLES.items():
            for place, region in enumerate(getattr(owner, kind)):
                yield (*table, name, place), region
