"""MATLAB's .mat up to version 7, with plain variables or those of phased.ConformalArray."""

import io
import math
import struct
import warnings
import zlib
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from sparsebeam.formats.layouts.source import MAX_TABLE_BYTES, Settings, Source, check_unpacked_size, is_ignored
from sparsebeam.formats.layouts.variables import Variables, flattened, source_of
from sparsebeam.model.errors import InputError
from sparsebeam.model.numeric import SPEED_OF_LIGHT_M_S, direction

_HEADER_BYTES = 128
_BYTE_ORDERS = {b"\x00\x01IM": "<", b"\x01\x00MI": ">"}  # the version, and two letters in the writer's order
_HDF5_MARKS = (b"MATLAB 7.3", b"\x89HDF")
# The types of element and the classes of array, as "MAT-File Format" numbers them.
_MATRIX, _COMPRESSED = 14, 15
_DATA_TYPES = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18}
_CONTAINERS, _SPARSE, _OPAQUE = {1, 2, 3, 16, 17}, 5, 17
_COMPLEX_FLAG = 0x800
_FACING_UP = 1e-12


def is_matlab(data: bytes, path: Path) -> bool:
    is_version_4 = path.suffix.lower() == ".mat" and data[:20].count(0) > 10
    return data[124:128] in _BYTE_ORDERS or data.startswith((b"MATLAB 5.0 MAT-file", *_HDF5_MARKS)) or is_version_4


def matlab_variables(data: bytes) -> Variables:
    from scipy.io import loadmat

    if data.startswith(_HDF5_MARKS):
        raise InputError("this is HDF5, as a .mat of version 7.3 is, and that is not read; save it again with '-v7'")
    try:
        _check_elements(memoryview(data)[_HEADER_BYTES:], _BYTE_ORDERS[data[124:128]])
        with warnings.catch_warnings(action="error", category=UserWarning):
            content = loadmat(io.BytesIO(data), simplify_cells=True)
        return flattened({name: value for name, value in content.items() if not name.startswith("__")})
    except InputError:
        raise
    except Exception:  # SciPy has no one error for a damaged file
        raise InputError("this .mat file is damaged, or of version 4; save it again with '-v7'") from None


def read_matlab(data: bytes, settings: Settings) -> Source:
    variables = matlab_variables(data)
    if "ElementPosition" not in variables:
        return source_of(variables, settings)
    try:
        return _conformal_array(variables, settings)
    except (ValueError, TypeError) as error:
        raise error if isinstance(error, InputError) else _not_conformal() from None


def _not_conformal() -> InputError:
    return InputError(
        "the variables do not fit phased.ConformalArray; store ElementPosition as 3 x N, ElementNormal as 2 x N, "
        "and Frequency as one number"
    )


def _conformal_array(variables: Variables, settings: Settings) -> Source:
    """Metres, and normals as azimuth and elevation. MATLAB applies `Taper` as it stands and conjugates `Weights`."""
    dropped = tuple(name for name in variables if is_ignored(name, settings))
    others = {name: values for name, values in variables.items() if name not in dropped}
    positions = others.pop("ElementPosition", np.empty(0))
    x, y, z = positions if len(positions) == 3 else positions.T
    columns: Variables = {"x": x, "y": y, "z": z}
    if "ElementNormal" in others:
        azimuth, elevation = others.pop("ElementNormal").astype(float)
        normals = np.broadcast_to(direction(90 - elevation, azimuth), (np.size(x), 3))
        if not (normals[:, 2] > 1 - _FACING_UP).all():
            columns |= dict(zip(("nx", "ny", "nz"), normals.T, strict=True))
    assumed: tuple[str, ...] = ()
    if "Weights" in others and "Taper" in others and np.array_equal(others["Weights"], others["Taper"].conj()):
        del others["Weights"]
    elif "Weights" in others:
        others["Weights"], assumed = others["Weights"].conj(), ("Weights were conjugated, as MATLAB does",)
    hertz, speed = float(others.pop("Frequency", 0)), float(others.pop("PropagationSpeed", SPEED_OF_LIGHT_M_S))
    source = source_of(columns | others, settings)
    wavelength_m = speed / hertz if hertz and 0 < speed / hertz < math.inf else None
    return replace(source, unit="m", wavelength_m=wavelength_m, ignored=(*dropped, *source.ignored), assumed=assumed)


def _check_elements(body: memoryview, order: str) -> None:
    """SciPy unpacks without a limit and trusts each tag, so a damaged file could end the process."""
    unpacked_bytes = 0
    for kind, content in _elements(body, order):
        inner = [(kind, content)]
        if kind == _COMPRESSED:
            unpacked = zlib.decompressobj().decompress(content, MAX_TABLE_BYTES + 1 - unpacked_bytes)
            check_unpacked_size(unpacked_bytes := unpacked_bytes + len(unpacked))
            inner = list(_elements(memoryview(unpacked), order))
        for _, matrix in inner:
            _check_matrix(matrix, order)


def _elements(body: memoryview, order: str) -> Iterator[tuple[int, memoryview]]:
    start = 0
    while start < len(body):
        kind, size = struct.unpack_from(f"{order}II", body, start)
        if small_size := kind >> 16:  # up to four bytes share the tag
            yield kind & 0xFFFF, body[start + 4 : start + 4 + small_size]
            start += 8
            continue
        if not kind or start + 8 + size > len(body):
            raise ValueError
        yield kind, body[start + 8 : start + 8 + size]
        start += 8 + size + (0 if kind == _COMPRESSED else -size % 8)


def _check_matrix(body: memoryview, order: str) -> None:
    """Flags, dimensions and a name, followed by values or, in a container, by more matrices."""
    if not body:
        return
    parts = list(_elements(body, order))
    flags, _ = struct.unpack(f"{order}II", parts[0][1])
    array_class = flags & 0xFF
    if array_class not in (_SPARSE, _OPAQUE):
        shape = np.frombuffer(parts[1][1], f"{order}i4").tolist()
        if not shape or min(shape) < 0 or math.prod(shape) > len(body):
            raise ValueError
    needed = (6 if array_class == _SPARSE else 4) + bool(flags & _COMPLEX_FLAG)
    if array_class not in _CONTAINERS and len(parts) < needed:
        raise ValueError
    for kind, content in parts:
        if kind == _MATRIX and array_class in _CONTAINERS:
            _check_matrix(content, order)
        elif kind not in _DATA_TYPES:
            raise ValueError
