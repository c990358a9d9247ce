"""Tables whose elements are turned or have two ports: which rows make a site."""

from dataclasses import replace

import numpy as np

from sparsebeam.formats.layouts.site_table import SiteTable, assuming, rows_of, with_column_unused
from sparsebeam.formats.text import option
from sparsebeam.model.arrays.turns import PORT_TURNS_DEG, apart_deg
from sparsebeam.model.basics.errors import InputError
from sparsebeam.model.basics.numeric import Floats, Indices

_ROUNDING_DEG = 0.1  # as of a quarter turn in radians with three decimals
_SAME_NORMAL = 1e-6


def check_one_port(table: SiteTable) -> None:
    """Refuse an element map with several rows at a site, and any table with several at every site."""
    sites, counts = _sites(table.positions_wl if table.transmit is None else np.c_[table.positions_wl, table.transmit])
    is_described = table.names is not None or table.rotations_deg is not None
    if not is_described or counts.max() == 1 or (table.files is None and counts.min() == 1):
        return
    first, second = np.flatnonzero(sites == counts.argmax())[:2]
    names = "" if table.names is None else f" ({table.names[first]} and {table.names[second]})"
    raise InputError(
        f"elements {first + 1} and {second + 1}{names} coincide, as the ports of one site do; "
        f"set {option('port')} to 1 or 2 to take one port of each site, or give the array ports = 2"
    )


def _sites(places: Floats) -> tuple[Indices, Indices]:
    """A number for each row's place, and the rows that each number has."""
    _, sites, counts = np.unique(places + 0.0, axis=0, return_inverse=True, return_counts=True)
    return sites.ravel(), counts


def with_two_ports(table: SiteTable, is_grouped: bool) -> SiteTable:
    """One side with two rows for each site, site by site. Any turns are those of the ports."""
    sites, counts = _sites(table.positions_wl)
    if counts.max() == 1:
        if table.filters is not None:
            raise InputError("it has one filter for each site, and ports = 2 needs two; give each site two rows")
        if table.weights is not None and table.has_phases:
            raise InputError(
                "it has one phase for each site, and ports = 2 needs one for each port; "
                f"give each site two rows, or name the phases in {option('ignore')}"
            )
        paired = rows_of(table, np.arange(len(sites)).repeat(2))
        paired = replace(paired, files=table.files)  # a site's pattern cannot serve both of its ports
    elif (counts == 2).all():
        paired = _paired(without_idle_turns(table), sites, is_grouped)
    else:
        row = np.flatnonzero(counts[sites] != 2)[0]
        count = int(counts[sites[row]])
        raise InputError(
            f"the site of element {row + 1} has {count} row{'s' * (count > 1)}; "
            "with ports = 2, give every site two rows at one position, or every site one"
        )
    if paired.rotations_deg is None:
        return paired
    return replace(paired, rotations_deg=(paired.rotations_deg[::2, None] + PORT_TURNS_DEG).ravel())


def _paired(table: SiteTable, sites: Indices, is_grouped: bool) -> SiteTable:
    pairs = sites.argsort(kind="stable").reshape(-1, 2)
    pairs = pairs[pairs[:, 0].argsort()]
    if table.rotations_deg is None:
        table = assuming(table, "the first row at each site was taken as its first port")
    else:
        steps_deg = np.diff(table.rotations_deg[pairs])
        is_listed, is_swapped = (apart_deg(sign * steps_deg, PORT_TURNS_DEG[1]) < _ROUNDING_DEG for sign in (1, -1))
        _check_pairs(pairs[~(is_listed | is_swapped)[:, 0]], "are not turned 90 degrees apart")
        pairs = np.where(is_swapped, pairs[:, ::-1], pairs)
    if is_grouped and table.subarrays is not None:
        _check_pairs(pairs[np.ptp(table.subarrays[pairs], axis=1) > 0], "are in different subarrays")
    if table.normals is not None:
        _check_pairs(pairs[np.ptp(table.normals[pairs], axis=1).max(1) > _SAME_NORMAL], "face different ways")
    if (np.diff(rows := pairs.ravel()) != 1).any():
        table = assuming(table, "its rows were sorted site by site, the order of any coupling or list of patterns")
    return rows_of(table, rows)


def _check_pairs(faulty: Indices, fault: str) -> None:
    for first, second in faulty[:1] + 1:
        raise InputError(
            f"elements {first} and {second} are the ports of one site, but {fault}; "
            f"correct that, or name the column in {option('ignore')}"
        )


def unturned(table: SiteTable, reason: str) -> SiteTable:
    if table.rotations_deg is None:
        return table
    return assuming(replace(table, rotations_deg=None), f"its turns were not applied, as {reason}")


def without_idle_turns(table: SiteTable) -> SiteTable:
    """A column of zeros says nothing."""
    if table.rotations_deg is None or table.rotations_deg.any():
        return table
    return with_column_unused(replace(table, rotations_deg=None), "rotation")
