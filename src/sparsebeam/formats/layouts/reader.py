"""A table of sites, with or without weights, from any of the supported files."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from sparsebeam.formats.layouts.angles import HORIZONTAL, read_degrees, read_normals, read_turns
from sparsebeam.formats.layouts.columns import AXES, Column, by_role, key_of, list_columns, recognise
from sparsebeam.formats.layouts.delays import misstatements, restating_places
from sparsebeam.formats.layouts.doubts import doubt_about, is_label
from sparsebeam.formats.layouts.geometry import compared_lengths, read_positions
from sparsebeam.formats.layouts.loading import load_source
from sparsebeam.formats.layouts.rows import kept_rows
from sparsebeam.formats.layouts.sharing import read_other_weights, read_sides, read_subarrays
from sparsebeam.formats.layouts.site_table import SiteTable
from sparsebeam.formats.layouts.source import MAX_TABLE_BYTES, Settings, Source, settings_of, with_unit_columns
from sparsebeam.formats.layouts.taps import Taps, filters_beside, holds_taps, is_tap, read_taps, read_taps_beside
from sparsebeam.formats.layouts.tiles import read_tiling
from sparsebeam.formats.layouts.titles import Titles, titles_of
from sparsebeam.formats.layouts.weights import read_feed
from sparsebeam.formats.matlab_turns import is_upward, uprights_of
from sparsebeam.formats.tables.cells import parse
from sparsebeam.formats.tables.table import Table
from sparsebeam.formats.text import AnyPath, option, read_bytes
from sparsebeam.model.arrays.columns import checked_filters, checked_other_weights, checked_positions, checked_weights
from sparsebeam.model.arrays.layout import delay_phasors
from sparsebeam.model.basics.errors import InputError, naming, positive
from sparsebeam.model.basics.reading import Reading
from sparsebeam.model.basics.thresholds import MAX_ELEMENTS
from sparsebeam.model.keys.files import SITE_SETTINGS, flag_help

TABLE_OPTIONS = flag_help(SITE_SETTINGS)

# The columns that begin elements.csv, and those after them that only describe its positions and weights.
_OWN_TITLES = ["x_wl", "y_wl", "z_wl", "amplitude", "phase_deg"]
_OWN_REMARKS = ("changed", "moved", "ring")


def read_table(
    path: AnyPath, *, wavelength_m: float | None = None, frequency_hz: float | None = None, **options: object
) -> SiteTable:
    """Read a layout. `options` are those of `TABLE_OPTIONS`.

    Lengths other than wavelengths need `wavelength_m`, unless the file states its own. Delays need `frequency_hz`.
    Filters are the columns tap_1 and on, of this table or of the filters.csv beside an elements.csv.
    """
    data = read_bytes(path, MAX_TABLE_BYTES)
    with naming(path), np.errstate(all="ignore"):  # overflow is reported as a value that is not finite
        settings = settings_of(options, TABLE_OPTIONS)
        frequency_hz = None if frequency_hz is None else positive("frequency_hz", frequency_hz)
        return _sites(load_source(data, Path(path), settings), Path(path), settings, wavelength_m, frequency_hz)


def _sites(
    source: Source, path: Path, settings: Settings, wavelength_m: float | None, frequency_hz: float | None
) -> SiteTable:
    titles = titles_of(source, settings)
    splitting = restating_places(titles.meant)
    columns = [column for column in recognise(titles.meant) if column.place not in splitting]
    columns = [column for column in columns if not _is_turn_in_words(source.table, column)]
    chosen = by_role(columns, settings.get("unit"))
    table, deciding = kept_rows(_with_labels(source.table, titles, columns), titles.shown, chosen, settings)
    if len(table.rows) > MAX_ELEMENTS:
        raise InputError(f"{len(table.rows):,} rows exceed the limit of {MAX_ELEMENTS:,} elements; use fewer")

    source, of_units = with_unit_columns(source, table, titles.skipped)
    positions, about_positions = read_positions(
        replace(source, table=table), chosen, settings.get("unit"), wavelength_m
    )
    feed = read_feed(table, columns, settings.get("phase_unit", source.phase_unit), frequency_hz)
    repeats = [column for column in columns if column.role in AXES and column != chosen[column.role]]
    differing = compared_lengths(table, repeats, chosen, positions, wavelength_m, settings.get("unit"))
    normals, about_normals = read_normals(table, chosen)
    uprights = None
    if source.turns_as_matlab and normals is not None and set(HORIZONTAL) <= set(chosen):
        uprights, about_normals = uprights_of(*read_degrees(table, chosen, HORIZONTAL).values()), []
        normals = None if is_upward(normals) else normals

    other_weights, of_patterns = read_other_weights(table, titles.meant if feed.has_phases else [])
    used = deciding | of_patterns | of_units | {column.place for column in chosen.values() if column.role != "file"}
    tiling = read_tiling(table, titles.meant)
    used |= tiling.places
    restated = {column.place for column in columns if column.role not in ("name", "file") and column not in differing}
    taps = _taps(path, source.table, table, titles, settings)
    of_taps = {place for place, title in enumerate(titles.meant) if is_tap(title)}
    settled = used | restated | splitting | of_taps | (source.settled - titles.skipped)
    missing_axes = set(AXES[2:] if "distance" in chosen else AXES) - set(chosen)
    unread = _unread(table, titles, settled, {column.place for column in columns}, missing_axes)
    dropped = len(source.table.rows) - len(table.rows)
    reading = Reading(
        path.name,
        (*(titles.shown[place] for place in sorted(used)), *taps.used),
        (*unread, *source.ignored, *taps.ignored, *[f"{dropped:,} of {len(source.table.rows):,} rows"] * (dropped > 0)),
        (
            *source.assumed,
            *titles.assumed,
            *about_positions,
            *differing.values(),
            *about_normals,
            *feed.assumed,
            *misstatements(table, titles.meant, frequency_hz),
        ),
    )
    names, files = (tuple(table.texts(chosen[role].place)) if role in chosen else None for role in ("name", "file"))
    return SiteTable(
        checked_positions(positions),
        None if feed.weights is None else checked_weights(feed.weights, len(positions)),
        normals,
        names,
        files=files,
        has_phases=feed.has_phases,
        reading=reading,
        transmit=read_sides(table, chosen.get("transmit")),
        other_weights=checked_other_weights(
            [one * delay_phasors(feed.delays_periods) for one in other_weights], len(positions)
        ),
        delays_periods=feed.delays_periods,
        subarrays=read_subarrays(table, chosen.get("subarray")),
        uprights=uprights,
        rotations_deg=read_turns(table, chosen),
        filters=None if taps.filters is None else checked_filters(taps.filters, len(positions)),
        tiles=tiling.tiles,
        tile_turns_deg=tiling.turns_deg,
    )


def _taps(path: Path, whole: Table, kept: Table, titles: Titles, settings: Settings) -> Taps:
    """The table's own come before those of a file beside it."""
    if (own := read_taps(kept, titles.meant)).filters is not None:
        beside = filters_beside(path)
        return own._replace(ignored=(beside.name,) * holds_taps(beside))
    rows = set(map(id, kept.rows))
    return read_taps_beside(path, [id(row) in rows for row in whole.rows], settings)


def _is_turn_in_words(table: Table, column: Column) -> bool:
    """Such as CW, which is no angle, and is treated as any column that is not known."""
    return column.role == "rotation" and not any(map(parse, table.texts(column.place)))


def _with_labels(table: Table, titles: Titles, columns: list[Column]) -> Table:
    roles = {column.place: column.role for column in columns}
    labels = {
        place
        for place, title in enumerate(titles.shown)
        if (roles[place] in ("name", "file", "subarray") if place in roles else is_label(title))
    }
    return replace(table, labels=frozenset(labels))


def _unread(table: Table, titles: Titles, settled: set[int], known: set[int], missing_axes: set[str]) -> list[str]:
    """The columns that hold something and were not used. One that could change the pattern is asked about."""
    is_own = titles.meant[: len(_OWN_TITLES)] == _OWN_TITLES
    unread = []
    for place, title in enumerate(titles.shown):
        if place in settled or (is_own and key_of(title) in _OWN_REMARKS) or not any(texts := table.texts(place)):
            continue
        if place not in known | titles.skipped and (content := doubt_about(title, texts, missing_axes)):
            raise InputError(
                f"the column {title!r} may or may not give {content}; "
                f"name it in {option('ignore')} to leave it out, or {list_columns()}"
            )
        unread.append(title)
    return unread
