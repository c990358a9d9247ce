"""The file that `[tile]` names: the sites of one module."""

from collections.abc import Mapping
from typing import Any

from sparsebeam.formats.array_files import FREQUENCY_ADVICE
from sparsebeam.formats.folders import Folder
from sparsebeam.formats.layouts import TABLE_OPTIONS, read_table
from sparsebeam.formats.layouts.ports import check_one_port
from sparsebeam.formats.layouts.site_table import assuming, is_turned, untiled
from sparsebeam.formats.text import advising
from sparsebeam.model.basics.errors import InputError, about, naming
from sparsebeam.model.basics.reading import Reading


@about("tile", "file")
def with_tile_file(
    stated: Mapping[str, Any], folder: Folder, frequency_hz: float | None, wavelength_m: float | None
) -> tuple[dict[str, Any], Reading]:
    """The arguments of a `Tile`, and how its sites were read."""
    tile = dict(stated)
    options = {key: tile.pop(key) for key in TABLE_OPTIONS if key in tile}
    if not isinstance(file := tile.pop("file", None), str):
        cause = f"tile.{next(iter(options))} describes tile.file" if file is None else f"tile.file = {file!r}"
        raise InputError(f'{cause}, which names no file; give one, such as file = "module.csv"')
    spellings = {key: f"tile.{key}" for key in TABLE_OPTIONS} | FREQUENCY_ADVICE
    with naming("tile.file"), advising(spellings, ("tile",)):
        sites = untiled(read_table(folder.file(file), wavelength_m=wavelength_m, frequency_hz=frequency_hz, **options))
        check_one_port(sites)
    holds = {
        "weights": sites.weights is not None or sites.filters is not None,
        "normals": is_turned(sites),
        "turns": sites.rotations_deg is not None and sites.rotations_deg.any(),
        "subarrays": sites.subarrays is not None,
        "sides": sites.transmit is not None,
    }
    if unused := [name for name, is_held in holds.items() if is_held]:
        sites = assuming(sites, f"its {' and '.join(unused)} were not applied, as a tile has only positions")
    return tile | {"positions": sites.positions_wl}, sites.reading
