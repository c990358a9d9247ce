"""Records: named numbers and arrays that Python and the kernels both read and write in place.

A kernel takes a record as one pointer. Tuples of arrays would be copied at every call, and take minutes to compile.
"""

from typing import Annotated, Any, ClassVar, NamedTuple, TypeAlias, get_args, get_origin

import numpy as np
from numpy.typing import NDArray

Reals: TypeAlias = Annotated[NDArray[Any], np.float64, 1]
Table: TypeAlias = Annotated[NDArray[Any], np.float64, 2]
Ints: TypeAlias = Annotated[NDArray[Any], np.int64, 1]
IntTable: TypeAlias = Annotated[NDArray[Any], np.int64, 2]
Phasors: TypeAlias = Annotated[NDArray[Any], np.complex128, 1]
PhasorTable: TypeAlias = Annotated[NDArray[Any], np.complex128, 2]


class Slot(NamedTuple):
    """Where a field lies among its record's 64-bit words. An array or a list is its address, and then its shape."""

    kind: Any
    word: int


class Record:
    """Its fields are its annotations: an int, a float, one of the arrays above, a record, or a list of records.

    One that is not given is 0, or empty. An array is shared if it is contiguous and of its type, and else copied.
    """

    slots: ClassVar[dict[str, Slot]]
    _size: ClassVar[int]

    def __init_subclass__(cls) -> None:
        from inspect import get_annotations

        cls.slots, cls._size = {}, 0
        for name, kind in get_annotations(cls).items():
            cls.slots[name] = Slot(kind, cls._size)
            setattr(cls, name, _field(name, kind, cls._size))
            cls._size += 1 + (get_args(kind)[2] if get_origin(kind) is Annotated else get_origin(kind) is list)

    def __init__(self, **values: Any) -> None:
        words = np.zeros(self._size, np.int64)
        self._ints, self._floats = words.data, words.view(np.float64).data
        self._held: dict[str, Any] = {}  # keeps alive whatever the words point at
        self.address: int = words.ctypes.data
        for name, value in values.items():
            if name not in self.slots:
                raise TypeError(f"{type(self).__name__} has no field {name}")
            setattr(self, name, value)


def _field(name: str, kind: Any, word: int) -> property:
    if kind is int:
        return property(lambda own: own._ints[word], lambda own, value: own._ints.__setitem__(word, int(value)))
    if kind is float:
        return property(lambda own: own._floats[word], lambda own, value: own._floats.__setitem__(word, float(value)))

    def set_array(own: Any, value: NDArray[Any]) -> None:
        own._held[name] = array = np.ascontiguousarray(value, dtype)
        own._ints[word] = array.ctypes.data
        for place, length in zip(shape_words, array.shape, strict=True):
            own._ints[place] = length

    def set_list(own: Any, records: list[Record]) -> None:
        addresses = np.array([record.address for record in records], np.int64)
        own._held[name], own._held[name + " addresses"] = records, addresses
        own._ints[word], own._ints[word + 1] = addresses.ctypes.data, len(records)

    def set_record(own: Any, record: Record) -> None:
        own._held[name], own._ints[word] = record, record.address

    if get_origin(kind) is Annotated:
        _, dtype, dimensions = get_args(kind)
        shape_words, empty = range(word + 1, word + 1 + dimensions), np.zeros((0,) * dimensions, dtype)
        return property(lambda own: own._held.get(name, empty), set_array)
    if get_origin(kind) is list:
        return property(lambda own: own._held.get(name, []), set_list)
    return property(lambda own: own._held[name], set_record)
