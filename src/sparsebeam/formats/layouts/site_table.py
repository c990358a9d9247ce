"""What a layout file holds, and how a specification takes it."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from sparsebeam.formats.layouts.columns import recognise
from sparsebeam.formats.layouts.delays import SAME_DELAY_PERIODS
from sparsebeam.formats.layouts.tiles import is_tile_title
from sparsebeam.formats.matlab_turns import is_unturned, is_upward, rolls_apart
from sparsebeam.formats.text import option
from sparsebeam.model.arrays.columns import SIDE_NAMES
from sparsebeam.model.arrays.layout import steering
from sparsebeam.model.arrays.subarrays import centres_wl
from sparsebeam.model.basics.errors import InputError, whole
from sparsebeam.model.basics.numeric import Complexes, Flags, Floats, Indices
from sparsebeam.model.basics.reading import Reading
from sparsebeam.model.basics.space import leads_wl
from sparsebeam.model.basics.thresholds import MAX_TAPS
from sparsebeam.model.demands.conditions import Beam
from sparsebeam.model.elements.element import Element, Isotropic, Oriented, ShortDipole
from sparsebeam.model.elements.tabulated import Tabulated

_PLACEHOLDER = "{file}"
_COLUMNS = (
    "positions_wl",
    "weights",
    "normals",
    "transmit",
    "subarrays",
    "delays_periods",
    "uprights",
    "rotations_deg",
    "tiles",
    "tile_turns_deg",
)


@dataclass(frozen=True, eq=False)
class SiteTable:
    """`positions_wl` and `normals` are (N, 3). `weights` are as fed, or a taper unless `has_phases`.

    `files` name each site's pattern, as an HFSS element map does. `reading` says what was used and what was not.
    `transmit` is true for that side's elements, where the file marks sides. `other_weights` are those of further
    patterns, and `subarrays` each site's group from 0, where it has such columns. `delays_periods` are as in `Layout`.
    `uprights` (N, 3) come with the normals of a MATLAB array, which turn a dipole by its side and not by its axis.
    `rotations_deg` turn each element anticlockwise about its normal. Rows are as listed, so a site may have two.
    `filters` are (N, taps), or (patterns, N, taps) for several. `tiles` and `tile_turns_deg` are as in `Layout`.
    """

    positions_wl: Floats
    weights: Complexes | None = None
    normals: Floats | None = None
    names: tuple[str, ...] | None = None
    files: tuple[str, ...] | None = None
    has_phases: bool = True
    reading: Reading = field(default=Reading("", ()))
    transmit: Flags | None = None
    other_weights: Complexes | None = None
    subarrays: Indices | None = None
    delays_periods: Floats | None = None
    uprights: Floats | None = None
    rotations_deg: Floats | None = None
    filters: Floats | None = None
    tiles: Indices | None = None
    tile_turns_deg: Floats | None = None


def assuming(table: SiteTable, clause: str) -> SiteTable:
    return replace(table, reading=replace(table.reading, assumed=(*table.reading.assumed, clause)))


def one_side(table: SiteTable, transmits: bool | None) -> SiteTable:
    """Of a table that marks both sides, the rows of one. `transmits` is None where there is only one array."""
    if table.transmit is not None and transmits is not None and (table.transmit != transmits).all():
        raise InputError(
            f"its column transmit puts no element on the {SIDE_NAMES[not transmits]} side; "
            f"mark some, or name the column in {option('ignore')}"
        )
    if table.transmit is None or table.transmit.all() or not table.transmit.any():
        return replace(table, transmit=None)
    if transmits is None:
        raise InputError(
            f"it lists a transmit and a receive side; add [transmit], or take one with {option('where')}: transmit=0"
        )
    own = table.transmit == transmits
    return replace(rows_of(table, np.flatnonzero(own)), transmit=None, subarrays=_groups_among(table, own))


def rows_of(table: SiteTable, rows: Indices) -> SiteTable:
    taken: dict[str, Any] = {key: own[rows] for key in _COLUMNS if (own := getattr(table, key)) is not None}
    taken |= {key: tuple(own[row] for row in rows) for key in ("names", "files") if (own := getattr(table, key))}
    taken |= {} if table.filters is None else {"filters": table.filters[..., rows, :]}
    return replace(table, other_weights=None if table.other_weights is None else table.other_weights[:, rows], **taken)


def joined(first: SiteTable, second: SiteTable) -> SiteTable:
    """The rows of two parts of one table, without their names."""
    own: dict[str, Any] = {
        key: np.concatenate([getattr(first, key), getattr(second, key)], axis=int(key == "other_weights"))
        for key in (*_COLUMNS, "other_weights")
        if getattr(first, key) is not None
    }
    if first.filters is not None and second.filters is not None:
        own["filters"] = np.concatenate([first.filters, second.filters], axis=-2)
    assumed = tuple(dict.fromkeys((*first.reading.assumed, *second.reading.assumed)))
    return replace(first, names=None, files=None, reading=replace(first.reading, assumed=assumed), **own)


def _groups_among(table: SiteTable, rows: Flags) -> Indices | None:
    """None for a side without groups, each of whose elements has a number of its own."""
    if table.subarrays is None:
        return None
    groups, labels = np.unique(table.subarrays[rows], return_inverse=True)
    return labels if len(groups) < len(np.unique(table.positions_wl[rows], axis=0)) else None


def undelayed(table: SiteTable, beam: Beam | None, kept_over_band: bool) -> SiteTable:
    """For a given array, which holds only weights. Over a band, `beam` alone can say that they are delays."""
    if table.delays_periods is None:
        return table
    beside_beam = table.delays_periods - (table.positions_wl @ beam.direction if beam else 0)
    if beam is not None and beam.focus is not None:
        beside_beam = table.delays_periods - leads_wl(table.positions_wl, np.array(beam.focus))
    if beam is not None and beam.steering == "delay" and np.ptp(beside_beam) < SAME_DELAY_PERIODS:
        return replace(table, delays_periods=None)
    if kept_over_band and np.ptp(table.delays_periods):
        raise InputError(
            "its delays cannot be kept over a band while elements change; "
            'set beam.steering = "delay" if they only steer to the beam, or leave out the band'
        )
    clause = "its delays were taken as their phases at the design frequency"
    return replace(assuming(table, clause), delays_periods=None)


def for_patterns(table: SiteTable, count: int) -> SiteTable:
    """With only its first weights and filters, unless it has a set for each pattern."""
    if table.filters is not None and table.filters.ndim == 3 and len(table.filters) != count:
        clause = f"it has filters for {len(table.filters)} patterns, and only those of the first were taken"
        table = replace(assuming(table, clause), filters=table.filters[0])
    if table.other_weights is None or len(table.other_weights) + 1 == count:
        return table
    clause = f"it has weights for {len(table.other_weights) + 1} patterns, and only those of the first were taken"
    return replace(assuming(table, clause), other_weights=None)


def unfiltered(table: SiteTable, reason: str = "the specification has no taps") -> SiteTable:
    if table.filters is None or not table.filters.any():  # of two sides, one may have none
        return replace(table, filters=None)
    return replace(assuming(table, f"its filters were not applied, as {reason}"), filters=None)


def for_taps(table: SiteTable, taps: object, is_kept: bool) -> SiteTable:
    """For a given array, which has filters or weights. Unless it `is_kept`, filters of another length may go."""
    if table.filters is None or taps is None or not table.filters.any():
        return unfiltered(table)
    length = whole("array.taps", taps, 1, MAX_TAPS)
    filters = table.filters if table.filters[..., length:].any() else table.filters[..., :length]  # less any padding
    table = replace(table, filters=filters, weights=None, other_weights=None, delays_periods=None)
    return table if is_kept or filters.shape[-1] == length else unfiltered(table, f"they have {filters.shape[-1]} taps")


def ungrouped(table: SiteTable) -> SiteTable:
    if table.subarrays is None:
        return table
    return replace(
        assuming(table, "its subarrays were not applied, as the specification has none or its own"), subarrays=None
    )


def untiled(table: SiteTable) -> SiteTable:
    """Without a `[tile]`, such a column is only a remark."""
    titles = [title for title in table.reading.used if is_tile_title(title) and table.tiles is not None]
    return _with_titles_unused(replace(table, tiles=None, tile_turns_deg=None), titles)


def steered(table: SiteTable, aims: Floats, as_wholes: bool = False) -> SiteTable:
    """A taper without phases, turned to each pattern's beam as a table without weights is.

    `aims` (patterns, 3) are scaled by their frequencies. Its subarrays may be steered `as_wholes`.
    """
    places_wl = table.positions_wl
    if as_wholes and table.subarrays is not None:
        places_wl = centres_wl(places_wl, table.subarrays)
    if table.weights is None or table.has_phases or np.allclose(phasors := steering(places_wl, aims.T).T, 1):
        return table
    table, sets = (
        assuming(table, "it has no phases, so its amplitudes were steered to the beam"),
        table.weights * phasors,
    )
    return replace(table, weights=sets[0], other_weights=sets[1:] if len(sets) > 1 else None, has_phases=True)


def is_turned(table: SiteTable) -> bool:
    return table.normals is not None and not is_unturned(table.normals, table.uprights)


def normals_for(element: Element, table: SiteTable) -> Floats | None:
    """Where the table turns this element's own +z, or None if it leaves the element as it is."""
    if isinstance(element, Isotropic):
        return None
    if table.uprights is None:
        return table.normals
    if isinstance(element.element if isinstance(element, Oriented) else element, ShortDipole):
        stands = is_upward(table.uprights) and not isinstance(element, Oriented)
        return None if stands else table.uprights
    if isinstance(element, Tabulated) and is_unturned(table.normals, table.uprights):
        return None
    if table.normals is None and isinstance(element, Oriented):
        return np.tile([0.0, 0, 1], (len(table.positions_wl), 1))
    return table.normals


def turned_element(element: Element, table: SiteTable) -> tuple[Element, SiteTable]:
    """The element facing along the table's normals in place of its own, where that can be done."""
    normals, shared = normals_for(element, table), element.element if isinstance(element, Oriented) else element
    if normals is None and table.normals is not None and isinstance(element, Tabulated) and not element.site_count:
        return element, assuming(table, "an ElementNormal of [0; 0] leaves the pattern in the axes of its file")
    if normals is None or isinstance(shared, Isotropic):
        return shared, table
    if shared.site_count is not None:
        return shared, assuming(table, "its normals were not applied, as embedded patterns already face their own way")
    if table.uprights is not None and rolls_apart(shared, normals, table.uprights, table.rotations_deg):
        table = assuming(table, "each element takes the shortest turn to its normal, and not MATLAB's")
    return Oriented(shared, normals), table


def with_pattern_files(element: Mapping[str, Any], table: SiteTable) -> tuple[dict[str, Any], SiteTable]:
    """The `element` table of a specification, with {file} standing for each site's file in turn."""
    form = element.get("files")
    form = form[0] if isinstance(form, list) and len(form) == 1 else form
    if not isinstance(form, str) or _PLACEHOLDER not in form:
        return dict(element), table
    if table.files is None:
        raise InputError(
            f"array.element: {_PLACEHOLDER} needs an array.file with a column of file names, "
            "as an HFSS element map has; list the files instead",
            key=("array", "element", "files"),
        )
    return {**element, "files": [form.replace(_PLACEHOLDER, name) for name in table.files]}, _with_files_used(table)


def _with_files_used(table: SiteTable) -> SiteTable:
    reading = table.reading
    title = next((column.title for column in recognise(list(reading.ignored)) if column.role == "file"), None)
    if title is None:
        return table
    ignored = tuple(name for name in reading.ignored if name != title)
    return replace(table, reading=replace(reading, used=(*reading.used, title), ignored=ignored))


def with_column_unused(table: SiteTable, role: str) -> SiteTable:
    titles = [column.title for column in recognise(list(table.reading.used)) if column.role == role]
    return _with_titles_unused(table, titles)


def _with_titles_unused(table: SiteTable, titles: list[str]) -> SiteTable:
    reading = table.reading
    used = tuple(title for title in reading.used if title not in titles)
    return replace(table, reading=replace(reading, used=used, ignored=(*titles, *reading.ignored)))
