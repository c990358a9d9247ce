"""The one place that turns a user's file into text, however it was saved."""

import codecs
import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from os import PathLike
from pathlib import Path
from statistics import mode
from typing import TypeAlias

from sparsebeam.model.basics.errors import InputError, KeyPath, about, choice, naming

AnyPath: TypeAlias = str | PathLike[str]

MAX_FILE_BYTES = 2**28

# The UTF-32 marks come first, since one of them starts with a UTF-16 mark.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_ZERO_BYTES = {"0111": "utf-32-le", "1110": "utf-32-be", "0101": "utf-16-le", "1010": "utf-16-be"}
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19]")
_SPELLINGS: ContextVar[Mapping[str, str]] = ContextVar("spellings")
_OPTIONS_TABLE: ContextVar[KeyPath] = ContextVar("options_table", default=())


def read_bytes(path: AnyPath, max_bytes: int = MAX_FILE_BYTES) -> bytes:
    try:
        if Path(path).is_dir():
            raise InputError(f"{path} is a folder; name a file")
        data = b""
        if (size := Path(path).stat().st_size) <= max_bytes:
            with open(path, "rb") as file:
                data = file.read(size or max_bytes + 1)  # a pipe has no size
    except FileNotFoundError:
        raise InputError(f"{path} does not exist; check its name and folder") from None
    except InputError:
        raise
    except (OSError, ValueError) as error:
        raise InputError(
            f"{path} cannot be read: {getattr(error, 'strerror', error)}; check its name and rights"
        ) from None
    if max(size, len(data)) > max_bytes:
        raise too_large(path, max_bytes)
    return data


def too_large(name: object, max_bytes: int) -> InputError:
    return InputError(f"{name} is larger than the limit of {max_bytes / 2**20:g} MB; check that it is the right file")


def read_text(path: AnyPath, encoding: str | None = None, *, max_bytes: int = MAX_FILE_BYTES) -> str:
    """The file's text, with plain line feeds and no byte-order mark.

    Unicode is recognised by its mark or its zero bytes. Anything else that is not UTF-8 is read as Windows-1252:
    code pages agree on digits and keywords, so a wrong one can garble a comment or a label but not a value.
    """
    data = read_bytes(path, max_bytes)
    with naming(path):
        return decode(data, encoding)


def decode(data: bytes, encoding: str | None = None) -> str:
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), encoding or _wide_encoding(data))
    try:
        text = data.decode(encoding or "utf-8")
    except LookupError:
        raise InputError(
            f"{option('encoding')} = {encoding!r} is not known; give one such as cp1251", key=option_key("encoding")
        ) from None
    except ValueError:
        if encoding:
            raise InputError(f"this is not valid {encoding} text; save it again as UTF-8") from None
        text = data.decode("cp1252", "replace")
    text = text.replace("\ufeff", "").rstrip("\x00\x1a")
    if _CONTROL.search(text, 0, 100_000):
        raise InputError("this is a binary file; save it as text")
    return re.sub(r"\r{1,2}\n|\r", "\n", text) if "\r" in text else text


def encoded_like(text: str, earlier: bytes) -> bytes:
    """As the file that it replaces was saved: with its mark, its encoding and its commonest line end.

    What Windows-1252 cannot hold makes it UTF-8.
    """
    mark, encoding = next((own for own in _MARKS if earlier.startswith(own[0])), (b"", _wide_encoding(earlier)))
    if encoding in ("utf-16", "utf-32"):
        encoding += "-le" if mark.startswith(codecs.BOM_UTF16_LE) else "-be"
    try:
        earlier_text = earlier.decode(encoding := encoding or "utf-8")
    except ValueError:
        earlier_text = earlier.decode(encoding := "cp1252", "replace")
    text = text.replace("\n", mode(re.findall(r"\r\n|\r|\n", earlier_text) or ["\n"]))
    try:
        return mark + text.encode(encoding)
    except ValueError:
        return text.encode(errors="replace")


def _wide_encoding(data: bytes) -> str | None:
    """UTF-16 or UTF-32 without a mark: text that is mostly ASCII has its zero bytes in fixed places."""
    columns = [data[start:4096:4] for start in range(4)]
    return _ZERO_BYTES.get("".join(str(int(2 * column.count(0) > len(column))) for column in columns))


def option(key: str) -> str:
    """A setting as the present caller writes it: a Python argument, unless `advising` says otherwise."""
    return _SPELLINGS.get({}).get(key, key)


def option_key(key: str) -> KeyPath:
    """Where a specification has this setting. It is empty for any other caller."""
    return (*table, key) if (table := _OPTIONS_TABLE.get()) else ()


def chosen_option(key: str, value: object, options: Iterable[str]) -> str:
    with about(*option_key(key)):
        return choice(option(key), value, options)


@contextmanager
def advising(spellings: Mapping[str, str], table: KeyPath = ()) -> Iterator[None]:
    """Make the messages raised inside name each setting by its flag, or by its key in a specification's `table`."""
    token, table_token = _SPELLINGS.set(spellings), _OPTIONS_TABLE.set(table)
    try:
        yield
    finally:
        _SPELLINGS.reset(token)
        _OPTIONS_TABLE.reset(table_token)
