"""The uniform array that a design is compared with, sought on a worker while the search goes on."""

from concurrent.futures import Future
from functools import partial

from sparsebeam.methods.run import Pool
from sparsebeam.model.spec import Spec


class Baseline:
    def __init__(self, spec: Spec) -> None:
        self._spec = spec
        self._applies = spec.goal == "fewest-elements" and spec.transmit is None
        self._pending: Future[int | None] | None = None

    def start(self, pool: Pool) -> None:
        if self._pending is None and self._applies and pool.workers > 1:
            self._pending = pool.submit(partial(_uniform_count, self._spec))

    def count(self) -> int | None:
        """From the worker, or found here if none was asked."""
        if not self._applies:
            return None
        return _uniform_count(self._spec) if self._pending is None else self._pending.result()


def _uniform_count(spec: Spec) -> int | None:
    from sparsebeam.methods.convex.uniform_baseline import smallest_uniform_count

    return smallest_uniform_count(spec)
