"""The product's one error, and the checks that raise it."""

import difflib
import math
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from copy import copy
from numbers import Integral, Real
from typing import Any, Self, TypeAlias

KeyPath: TypeAlias = tuple[str | int, ...]  # names of keys, and places in lists from 0


class InputError(ValueError):
    """Input that cannot be used. The message is one line with the cause and the remedy.

    `key` leads to the key of the specification that is at fault, such as ("mask", 0, "max_db"), if one is.
    """

    def __init__(self, *args: object, key: KeyPath = ()) -> None:
        super().__init__(*args)
        self.key = key

    def reworded(self, message: str) -> Self:
        """The same mistake, about the same key."""
        twin = copy(self)
        twin.args = (message,)
        return twin

    def of_table(self, name: str) -> Self:
        """A mistake in keys of `[array]`, as one in the table of this name."""
        twin = self.reworded(for_table(name, str(self)))
        twin.key = (name, *self.key[1:]) if self.key[:1] == ("array",) else self.key
        return twin


class NotToml(InputError):
    """A text that cannot be parsed, so that the mistake has a `line` and no key."""

    line: int | None = None


def explained(error: Exception) -> str:
    """Any error as a line for the user."""
    if isinstance(error, InputError):
        return str(error)
    if isinstance(error, MemoryError):
        return "out of memory; use a smaller array, or fewer workers for a search"
    cause = f"{type(error).__name__}: {error}"[:300]
    return f"internal error ({cause}); PYTHONDEVMODE=1 shows where, for a bug report"


def for_table(name: str, text: str) -> str:
    """A line about keys of `[array]`, for the table of this name. `[transmit]` has the same keys."""
    return re.sub(r"(?<![\w/\\.-])array(?=\.[a-z]|:| has (?:neither|[\d,]+ sites))", name, text)


@contextmanager
def in_table(name: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise error.of_table(name) from None


@contextmanager
def about(*key: str | int) -> Iterator[None]:
    """The errors raised inside are about this key, unless they have one."""
    try:
        yield
    except InputError as error:
        error.key = error.key or key
        raise


@contextmanager
def under(*table: str | int) -> Iterator[None]:
    """The keys of the errors raised inside are those of this table."""
    try:
        yield
    except InputError as error:
        error.key = (*table, *error.key)
        raise


@contextmanager
def naming(subject: object) -> Iterator[None]:
    """Put the name of a file, a line or a pattern in front of the errors raised inside, unless it is empty."""
    try:
        yield
    except InputError as error:
        raise error.reworded(said_of(str(subject), str(error))) from None


def said_of(subject: str, line: str) -> str:
    return f"{subject}: {line}" if subject else line


def number(key: str, value: object, low: float = -math.inf, high: float = math.inf, hint: str = "") -> float:
    """`value` as a finite float within [low, high]."""
    if isinstance(value, bool) or not isinstance(value, Real):
        raise InputError(f"{key} = {value!r} is not a number; give a number")
    try:
        result = float(value)
    except OverflowError:
        result = math.inf
    if not math.isfinite(result):
        raise InputError(f"{key} = {result} is not finite; give a finite number")
    if not low <= result <= high:
        span = f"of at least {low:g}" if high == math.inf else f"from {low:g} to {high:g}"
        raise InputError(f"{key} = {result:g} is out of range; give a value {span}{hint}")
    return result


def positive(key: str, value: object) -> float:
    result = number(key, value)
    if result <= 0:
        raise InputError(f"{key} = {result:g} is not positive; give a value above 0")
    return result


def whole(key: str, value: object, low: int, high: int) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral):
        raise InputError(f"{key} = {value!r} is not a whole number; give one from {low} to {high:,}")
    if not low <= int(value) <= high:
        raise InputError(f"{key} = {value} is out of range; give a whole number from {low} to the limit of {high:,}")
    return int(value)


def choice(key: str, value: object, options: Iterable[str]) -> str:
    names = list(options)
    if not isinstance(value, str) or value not in names:
        raise InputError(f"{key} = {value!r} is not known; {suggest(str(value), names)}")
    return value


def expect(key: str, value: object, kind: type, remedy: str) -> None:
    if not isinstance(value, kind):
        raise InputError(f"{key} is a {type(value).__name__}, not a sparsebeam.{kind.__name__}; {remedy}")


def listed_as(key: str, entries: object, kind: type) -> tuple[Any, ...]:
    if not isinstance(entries, list | tuple) or not all(isinstance(entry, kind) for entry in entries):
        raise InputError(f"{key} has the wrong form; give a list of sparsebeam.{kind.__name__}")
    return tuple(entries)


def suggest(word: str, options: Iterable[str]) -> str:
    """The remedy for a misspelt word."""
    names = list(options)
    close = difflib.get_close_matches(word.lower(), names, n=1)
    return f"did you mean {close[0]!r}?" if close else "use one of " + ", ".join(names)
