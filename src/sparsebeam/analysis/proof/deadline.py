"""Cutting proofs short. One that is cut short has no bound, and so is never a pass."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar

_CONDITIONS: ContextVar[tuple[Callable[[], bool], ...]] = ContextVar("proof deadlines", default=())


def proofs_cut_short_when(is_late: Callable[[], bool]) -> AbstractContextManager[None]:
    """Within the block, proofs ask this between batches of cells. Those of outer blocks still count."""
    return _under((*_CONDITIONS.get(), is_late))


def proofs_in_full() -> AbstractContextManager[None]:
    """For a result that is kept for later."""
    return _under(())


@contextmanager
def _under(conditions: tuple[Callable[[], bool], ...]) -> Iterator[None]:
    token = _CONDITIONS.set(conditions)
    try:
        yield
    finally:
        _CONDITIONS.reset(token)


def is_late() -> bool:
    return any(condition() for condition in _CONDITIONS.get())
