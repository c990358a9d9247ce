"""Marking functions as kernels, and loading them when one is first called."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, TypeVar

F = TypeVar("F", bound=Callable[..., Any])

KERNELS: list[Callable[..., Any]] = []
_ON_COMPILING: ContextVar[Callable[[], None] | None] = ContextVar("on compiling", default=None)
_compiling_seconds = 0.0


def kernel(function: F) -> F:
    """Other kernels may call it."""
    KERNELS.append(function)
    return function


@contextmanager
def announcing_compilation(announce: Callable[[], None]) -> Iterator[None]:
    """`announce` is called before this thread compiles, and not where it only loads."""
    token = _ON_COMPILING.set(announce)
    try:
        yield
    finally:
        _ON_COMPILING.reset(token)


@contextmanager
def compiling() -> Iterator[None]:
    global _compiling_seconds
    if (announce := _ON_COMPILING.get()) is not None:
        announce()
    started = time.monotonic()
    try:
        yield
    finally:
        _compiling_seconds += time.monotonic() - started


def compiling_seconds() -> float:
    """What this process has spent on it, which no time limit counts."""
    return _compiling_seconds
