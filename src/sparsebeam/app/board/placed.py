"""A design's elements and tiles as the board draws them, in the wavelengths of the specification."""

from typing import Any

import numpy as np

from sparsebeam.app.board.culprits import culprits
from sparsebeam.app.board.hand_edits import free_places_wl
from sparsebeam.app.board.sites import listed
from sparsebeam.model.arrays.layout import Layout
from sparsebeam.model.result import Result
from sparsebeam.model.statement import Statement


def placed(result: Result) -> dict[str, Any]:
    """By the table of each side. Each list has an entry for every site, and `rows` are theirs in the whole layout."""
    spec, layout = result.spec, result.layout
    faults = [{} for _ in spec.sides] if result.complies else culprits(spec, layout)
    sides = zip(spec.sides.items(), layout.sides, layout.side_members, faults, strict=True)
    return {
        name: {
            "rows": rows[~own.is_second_port].tolist(),
            "positions": listed(own.bare_sites.positions_wl),
            "off": np.flatnonzero(np.bincount(own.site_of_rows, abs(own.weight_sets).sum(0)) == 0).tolist(),
            "faults": dict(own_faults),
            "spread": list(side.array.spread),
            "hops": free_places_wl(side, own) is not None,
            "tiles": _tiles(side, own.bare_sites),
        }
        for (name, side), own, rows, own_faults in sides
    }


def _tiles(side: Statement, sites: Layout) -> dict[str, Any] | None:
    if side.tile is None or sites.tiles is None or not sites.tile_count:
        return None
    centres_wl, turns_deg = side.tile.poses_in(sites)
    return {
        "ofSites": sites.tiles.tolist(),
        "centres": listed(centres_wl),
        "turnsDeg": turns_deg.tolist(),
        "size": list(side.tile.size),
        "canTurn": len(side.tile.turns_along(side.array.spread)) > 1,
    }
