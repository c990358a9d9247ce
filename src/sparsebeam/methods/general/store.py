"""What the jobs of one search have built, kept for the next ones in the same process. It changes no result."""

from collections.abc import Hashable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any
from uuid import uuid4

from sparsebeam.formulation.samples import Samples
from sparsebeam.methods.general.fit import Fit
from sparsebeam.methods.general.path_fit import Meter
from sparsebeam.model.basics.recent import Recent
from sparsebeam.model.spec import Spec

_KEPT_FITS = 24


@dataclass
class Kept:
    """Fits hold the room that descents work in, so they serve one job at a time. The samples are shared."""

    samples: dict[Hashable, Samples] = field(default_factory=dict)
    fits: Recent[Fit] = field(default_factory=lambda: Recent(_KEPT_FITS))
    meter: Meter = field(default_factory=Meter)


class Store:
    """It travels empty. A worker gives each job of a search the store, and the very specification, of the first."""

    def __init__(self, spec: Spec, name: str | None = None) -> None:
        self.spec, self.name = spec, name or uuid4().hex
        self._samples: dict[Hashable, Samples] = {}
        self._idle: list[Kept] = []

    def __reduce__(self) -> tuple[Any, ...]:
        return _arrived, (self.spec, self.name)

    @contextmanager
    def lent(self) -> Iterator[Kept]:
        try:
            kept = self._idle.pop()
        except IndexError:
            kept = Kept(self._samples)
        yield kept
        self._idle.append(kept)


_latest: Store | None = None


def _arrived(spec: Spec, name: str) -> Store:
    global _latest
    if (store := _latest) is None or store.name != name:
        store = _latest = Store(spec, name)
    return store
