"""What a page asks, read from JSON that is not trusted to have the right form."""

from collections.abc import Mapping
from typing import Any, TypeAlias, TypeVar

from sparsebeam.model.basics.errors import InputError, KeyPath

T = TypeVar("T")
Asked: TypeAlias = Mapping[str, Any]


def expected(kind: type[T], value: Any) -> T:
    if not isinstance(value, kind):
        raise InputError(f"the request has {value!r:.40} where a {kind.__name__} belongs; reload the page")
    return value


def path_in(asked: Asked, key: str = "path") -> KeyPath:
    """Only the `root` of a pattern may be empty."""
    parts = expected(list, asked.get(key))
    if key == "path" and not parts:
        raise InputError("the request names no key; reload the page")
    return tuple(part if type(part) is int and part >= 0 else expected(str, part) for part in parts)
