"""What to tell a user about a key that its table does not have."""

import difflib
from collections.abc import Mapping, Sequence
from typing import Any

from sparsebeam.model.basics.errors import InputError, said_of, suggest
from sparsebeam.model.keys.array import ARRAY
from sparsebeam.model.keys.conditions import BEAM, SCAN, TOLERANCE
from sparsebeam.model.keys.files import SITE_SETTINGS
from sparsebeam.model.keys.regions import VIEW
from sparsebeam.model.keys.specification import TOP_LEVEL_VALUES

# Keys that are easily put in the wrong table, or taken for another.
_MEANT = {
    ("array", "polarisation"): 'put it in the element, as in element = { name = "cosine", polarisation = "rhcp" }',
    ("array", "cross_db"): "put it in the braces of element, beside its polarisation",
    ("array", "radiates"): "put it in the braces of coupling, beside its file",
    ("array", "impedance"): "put it in the braces of coupling, beside its file",
    ("array", "rotation_deg"): "that is a column of array.file, and rotations lists the turns to choose from",
    ("mask", "polarisation"): 'say what is co-polar under [beam], and bound the other with component = "cross"',
    ("beam", "component"): "move it under a [[mask]], which may hold the beam if it is cross-polar",
    ("array", "q"): "put it in the braces of element, or of feed",
    ("array", "position"): "put it in the braces of feed, as in feed = { position = [0, 0, 6], q = 4 }",
    ("array", "filters"): "give their length as taps, and any given filters as the columns tap_1 and on of array.file",
    ("array", "focus"): "move it under [beam]",
    **{("beam", key): "give the point as focus = [x, y, z]" for key in ("x", "y", "z", "distance", "position")},
    ("beam", "off_focus"): "move it under a [[mask]] or a [[null]]",
    ("mask", "focus"): "move it under [beam], and give the distance from it as off_focus",
    ("null", "focus"): "move it under [beam], and give the distance from it as off_focus",
    ("scan", "focus"): "move it under [beam], and give the box that it moves over as x, y and z",
    ("", "feed"): "put it under [array], as in feed = { position = [0, 0, 6], q = 4 }",
}
_HOMES = {"array": ARRAY, "beam": BEAM, "scan": SCAN, "tolerance": TOLERANCE}
# These may as well belong to any mask or null, or to any file.
_HOMELESS = {*VIEW.names, *VIEW.unlisted, "file", *(key.name for key in SITE_SETTINGS)}


def check_keys(name: str, table: Mapping[str, Any], known: Sequence[str]) -> None:
    """`name` is the table's, such as "mask 2". The error's key is within that table."""
    for key in table:
        if key not in known:
            remedy = _MEANT.get((name.partition(" ")[0], key.replace("polariz", "polaris"))) or _remedy(key, known)
            raise InputError(said_of(name, f"the key {key!r} is not known; {remedy}"), key=(key,))


def _remedy(key: str, known: Sequence[str]) -> str:
    homes = [f"under [{home}]" for home, table in _HOMES.items() if key in (*table.names, *table.unlisted)]
    if any(key == value.name for value in TOP_LEVEL_VALUES):
        homes = ["to the top of the file, above the first table"]
    is_misplaced = len(homes) == 1 and key not in _HOMELESS and not difflib.get_close_matches(key, known, cutoff=0.8)
    return f"move it {homes[0]}" if is_misplaced else suggest(key, known)
