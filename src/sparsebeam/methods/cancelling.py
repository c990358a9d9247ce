"""Cancelling a search from another thread. Every search looks at its clock, and the clock looks here."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_IS_WANTED: ContextVar[Callable[[], bool] | None] = ContextVar("cancelling", default=None)


class Cancelled(KeyboardInterrupt):
    """Ends a search as Ctrl-C does, with what it has found."""


@contextmanager
def cancelled_when(is_wanted: Callable[[], bool] | None) -> Iterator[None]:
    token = _IS_WANTED.set(is_wanted)
    try:
        yield
    finally:
        _IS_WANTED.reset(token)


def heed_cancelling() -> None:
    """Raises only once, so that the best design can still be finished."""
    if (is_wanted := _IS_WANTED.get()) is not None and is_wanted():
        _IS_WANTED.set(None)
        raise Cancelled
