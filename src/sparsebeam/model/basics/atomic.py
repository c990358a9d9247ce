"""Writing a file whole or not at all, and the scratch names that this takes."""

import os
import uuid
from contextlib import suppress
from pathlib import Path

from sparsebeam.model.basics.errors import InputError


def scratch_path(folder: str | os.PathLike[str]) -> Path:
    """A name that nothing else has, to be tried once. On Windows `tempfile` retries for ever in a protected folder."""
    return Path(folder, f".{uuid.uuid4().hex[:12]}.part")


def write_atomic(path: str | os.PathLike[str], data: str | bytes, mode: int | None = None) -> None:
    """Write text as UTF-8 with its line ends untouched, making the folder if need be. `mode` gives the permissions."""
    target = Path(path)
    draft = scratch_path(target.parent)
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        if mode is not None:
            draft.touch(0o600)
        draft.write_bytes(data.encode(errors="replace") if isinstance(data, str) else data)
        if mode is not None:
            draft.chmod(mode)
        os.replace(draft, target)
    except (OSError, ValueError) as error:
        _check_kinds(target)
        raise InputError(
            f"{target} cannot be written: {getattr(error, 'strerror', error)}; "
            "close it in other programs, or choose another folder"
        ) from None
    finally:
        with suppress(OSError, ValueError):
            draft.unlink()


def _check_kinds(target: Path) -> None:
    """Name a file that stands where a folder must, or the reverse."""
    if os.path.isdir(target):
        raise InputError(f"{target} is a folder, where a file must go; choose another output folder") from None
    if file := next(filter(os.path.isfile, target.parents), None):
        raise InputError(f"{file} is a file, not a folder; choose another output folder") from None
