"""The specifications that come with the package."""

from pathlib import Path

_PACKAGE = Path(__file__).parent.parent


def examples() -> dict[str, str]:
    """Their texts by name. A wheel carries them inside the package; a checkout has them at its root."""
    folder = _PACKAGE / "examples" if (_PACKAGE / "examples").is_dir() else _PACKAGE.parent.parent / "examples"
    paths = sorted(folder.glob("*.toml"), key=lambda path: path.stem)
    return {path.stem: path.read_text(encoding="utf-8") for path in paths}


def headline(text: str) -> str:
    return text.splitlines()[0].lstrip("# ")
