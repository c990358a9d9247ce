"""A Touchstone file as the `Coupling` of an array."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from sparsebeam.formats.folders import Folder
from sparsebeam.formats.text import AnyPath, advising, option, option_key, read_text
from sparsebeam.formats.touchstone import waves
from sparsebeam.formats.touchstone.parsing import Listed, parse_touchstone
from sparsebeam.model.arrays.coupling import Coupling
from sparsebeam.model.basics.errors import InputError, about, naming
from sparsebeam.model.basics.numeric import Complexes
from sparsebeam.model.basics.reading import Reading
from sparsebeam.model.basics.thresholds import MAX_PATTERN_BYTES
from sparsebeam.model.keys.files import COUPLING

_USUAL_OHM = 50
_SAME_IMPEDANCE = 1e-6


def load_coupling(path: AnyPath, radiates: str | None = None, impedance: float | None = None) -> Coupling:
    """Read a Touchstone file of S, Y or Z data, with all its frequencies. `radiates` is as in `Coupling`.

    S is on the file's own references, unless `impedance` gives the ohms of every port's feed.
    """
    if impedance is not None:
        with about(*option_key("impedance")):
            impedance = COUPLING.by_name["impedance"].form.checked(option("impedance"), impedance)
    text, name = read_text(path, max_bytes=MAX_PATTERN_BYTES), Path(path).name
    with naming(path):
        listed = parse_touchstone(text, Path(path).suffix)
        matrices = _scattering(listed, impedance)
    ports = matrices.shape[1]
    used = f"{listed.parameter.upper()} of {ports:,} port{'s' * (ports > 1)}"
    assumed = _on_references(listed) if impedance is None else ()
    reading = Reading(name, (used,), ("noise data",) * listed.has_noise, assumed)
    return Coupling(matrices, listed.frequencies_hz, radiates, name, reading=reading)


@about("array", "coupling", "file")
def read_coupling(table: Mapping[str, Any], folder: Folder, span_hz: tuple[float, float] | None) -> Coupling:
    """The `coupling` of a specification, with just the frequencies on which its span rests."""
    COUPLING.check_names("array.coupling", table)
    if not isinstance(file := table.get("file"), str):
        raise InputError('array.coupling names no file; give one, such as file = "panel.s16p"')
    with naming("array.coupling"), advising({"impedance": "array.coupling.impedance"}, ("array", "coupling")):
        whole = load_coupling(folder.file(file), None, table.get("impedance"))
        needed = whole.needed_for(span_hz)
        try:
            whole.check_passive(needed)
        except InputError as error:  # on complex references a passive network may seem to gain
            is_open = whole.reading is not None and bool(whole.reading.assumed)
            raise error.reworded(f"{error}" + f", or set {option('impedance')}" * is_open) from None
    hertz = np.asarray(whole.frequencies_hz)[needed]
    return replace(whole, matrices=whole.matrices[needed], frequencies_hz=hertz, radiates=table.get("radiates"))


@np.errstate(all="ignore")  # `Coupling` refuses what is not finite
def _scattering(listed: Listed, impedance_ohm: float | None) -> Complexes:
    references = listed.references_ohm
    wanted = references if impedance_ohm is None else np.full_like(references, impedance_ohm)
    if listed.parameter != "s":
        terminals = waves.of_immittances(listed.parameter, listed.matrices, listed.units_ohm)
    elif (wanted != references).any():
        terminals = waves.of_scattering(listed.matrices, references, listed.definition)
    else:
        return listed.matrices
    try:
        return waves.scattering(terminals, wanted)
    except np.linalg.LinAlgError:
        raise InputError("it is not passive, and has no scattering matrix; check its parameter and format") from None


def _on_references(listed: Listed) -> tuple[str, ...]:
    """Where the feeds that the file's references stand for may not be those of the user."""
    references, remedy = listed.references_ohm, f"set {option('impedance')} to renormalise it to that of the feeds"
    first = references[0, 0].real
    if abs(references - first).max() <= _SAME_IMPEDANCE * first:
        is_plain = listed.parameter == "s" or first == _USUAL_OHM
        return () if is_plain else (f"S was taken on its reference of {first:g} ohms, so {remedy}",)
    faults = {
        "differ from port to port": references - references[:, :1],
        "change with frequency": references - references[:1],
        "are complex": references.imag,
    }
    how = " and ".join(text for text, apart in faults.items() if abs(apart).max() > _SAME_IMPEDANCE * first / 3)
    return (f"S stays on its own reference impedances, which {how}, so {remedy}",)
