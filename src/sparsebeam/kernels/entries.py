"""The kernels as Python calls them."""

import threading
from collections.abc import Callable
from functools import cache
from typing import NamedTuple

from sparsebeam.kernels import descent, field, path, switching
from sparsebeam.kernels.record import Ints, Phasors, PhasorTable, Reals, Table
from sparsebeam.kernels.units import Units


class Entries(NamedTuple):
    """Arguments are not checked: each array must be contiguous, and of the very type that its kernel states."""

    advance: Callable[[descent.Descent], int]
    sum_field: Callable[[field.Factor, Units, Reals, Reals], None]
    unit_fields: Callable[[field.Factor, Units, Ints, Phasors, PhasorTable], None]
    write_probes: Callable[[path.Path, Table], None]


_LOADING = threading.Lock()
_loaded: Entries | None = None


def kernels() -> Entries:
    global _loaded
    if _loaded is None:
        with _LOADING:
            from sparsebeam.kernels.compiler import compiled

            _loaded = _loaded or Entries(
                *compiled([descent.advance, field.sum_field, field.unit_fields, path.write_probes])
            )
    return _loaded


@cache
def surface_sweep() -> Callable[[switching.Switching], None]:
    """Compiled apart, so that neither search waits for the other's kernels."""
    with _LOADING:
        from sparsebeam.kernels.compiler import compiled

        return compiled([switching.sweep])[0]
