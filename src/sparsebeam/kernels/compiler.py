"""Compiles the kernels that Python calls, or loads them from the cache. Importing it takes half a second."""

import hashlib
import os
import pickle
import shutil
import sys
from collections.abc import Callable, Iterator
from contextlib import suppress
from inspect import get_annotations
from pathlib import Path
from typing import Any

import numba
from llvmlite.binding import get_host_cpu_features, get_host_cpu_name
from numba.extending import register_jitable

from sparsebeam.kernels.marks import KERNELS, compiling
from sparsebeam.kernels.native_types import native_type

_SOURCES = Path(__file__).parent
# No fast maths: code that was just compiled would round differently from that in the cache, and give another design.
_OPTIONS = {
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
    "_nrt": False,  # counting references to arrays would cost more than the short loops over them
}
_KEPT: list[Any] = []  # the machine code lives as long as its dispatcher

for _function in KERNELS:
    register_jitable(**_OPTIONS)(_function)


def compiled(entries: list[Callable[..., Any]]) -> list[Callable[..., Any]]:
    """One process fills the cache while any others wait. Without a sound cache, each compiles for itself."""
    if (folder := next(_cache_folders(), None)) is not None:
        try:
            if (complete := folder / f"complete-{entries[0].__name__}").exists():
                return [_entry(function, folder) for function in entries]
            from filelock import FileLock

            with compiling(), FileLock(folder / "lock"):
                made = [_entry(function, folder) for function in entries]
                complete.touch()
                return made
        except (OSError, EOFError, NotImplementedError, pickle.UnpicklingError):
            shutil.rmtree(folder, ignore_errors=True)
    with compiling():
        return [_entry(function, None) for function in entries]


def _entry(function: Callable[..., Any], folder: Path | None) -> Callable[..., Any]:
    arguments = tuple(native_type(kind) for name, kind in get_annotations(function).items() if name != "return")
    dispatcher = numba.njit(nogil=True, **_OPTIONS)(function)
    if folder is not None:
        users_folder, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
        try:
            dispatcher.enable_caching()
        finally:
            numba.config.CACHE_DIR = users_folder
    _KEPT.append(dispatcher)
    return dispatcher.compile(arguments)


def _cache_folders() -> Iterator[Path]:
    """Those that can be written, each named after all that the code depends on: Numba watches one file alone."""
    sources = [(str(path), path.stat().st_mtime_ns, path.read_bytes()) for path in sorted(_SOURCES.glob("*.py"))]
    makers = numba.__version__, sys.version, get_host_cpu_name(), get_host_cpu_features().flatten()
    digest = hashlib.sha256(repr((sources, makers)).encode()).hexdigest()
    for root in filter(None, (numba.config.CACHE_DIR, _SOURCES / "__pycache__", _user_cache())):
        with suppress(OSError):
            (folder := Path(root, f"sparsebeam-{digest[:16]}")).mkdir(parents=True, exist_ok=True)
            if os.access(folder, os.W_OK):
                yield folder


def _user_cache() -> str:
    if sys.platform == "win32":
        return os.environ.get("LOCALAPPDATA", "")
    home = "~/Library/Caches" if sys.platform == "darwin" else os.environ.get("XDG_CACHE_HOME") or "~/.cache"
    return "" if (path := os.path.expanduser(home)).startswith("~") else path
