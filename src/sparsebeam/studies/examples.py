"""The specifications that come with the package."""

from pathlib import Path

_PACKAGE = Path(__file__).parent.parent
# A wheel carries them inside the package; a checkout has them at its root.
_FOLDER = _PACKAGE / "examples" if (_PACKAGE / "examples").is_dir() else _PACKAGE.parent.parent / "examples"


def examples() -> dict[str, str]:
    """Their texts by name."""
    paths = sorted(_FOLDER.glob("*.toml"), key=lambda path: path.stem)
    return {path.stem: path.read_text(encoding="utf-8") for path in paths}


def files_of_example(name: str) -> dict[str, Path]:
    """What it reads: the files that have its name and another ending."""
    return {path.name: path for path in sorted(_FOLDER.glob(f"{name}.*")) if path.suffix != ".toml"}


def headline(text: str) -> str:
    return text.splitlines()[0].lstrip("# ")
