"""Keeping the memory of temporary arrays in the process."""

from functools import cache

_BLOCK_BYTES = 30 << 20  # just under the most that glibc adapts to


@cache  # once is enough, and the next block would be cleared by hand
def keep_freed_memory() -> None:
    """Spare each temporary array of over 128 kB its page faults, which can cost more than its arithmetic.

    glibc gives such blocks back to the system at once, until it has seen a larger one freed. Elsewhere this is idle.
    """
    bytes(_BLOCK_BYTES)
