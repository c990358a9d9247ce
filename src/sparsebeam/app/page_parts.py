"""The designer's page, put together from the markup, styles and scripts of its parts."""

from collections.abc import Iterator
from functools import cache
from importlib.resources import files
from urllib.parse import urlencode

from sparsebeam.app.form.description import form_description
from sparsebeam.app.gallery import gallery
from sparsebeam.app.keeping.exporting import export_description
from sparsebeam.app.questions import QUESTIONS, question_rules
from sparsebeam.report.html import render_from

_PAGE = "app/page"


def page_html(nonce: str, token: str) -> str:
    # An import sends no header, so the page maps each module to an address that has the token.
    imports = {address: f"{address}?{urlencode({'token': token})}" for address in scripts()}
    style = "".join(_text(path) for path in _paths(_PAGE, ".css"))
    parts = {"gallery": gallery(), "form": form_description(), "exports": export_description()}
    parts |= {"questions": QUESTIONS, "question_rules": question_rules()}
    return render_from(_markup, "designer.html", nonce=nonce, imports=imports, style=style, **parts)


@cache
def scripts() -> dict[str, str]:
    """Each module by its address, which is its path in the package."""
    return {f"/{path}": _text(path) for folder in (_PAGE, "report/templates") for path in _paths(folder, ".js")}


def _paths(folder: str, suffix: str) -> Iterator[str]:
    """A folder's own files come before those of its parts, whose styles then win."""
    for entry in sorted(files("sparsebeam").joinpath(folder).iterdir(), key=lambda one: (one.is_dir(), one.name)):
        if entry.is_dir():
            yield from _paths(f"{folder}/{entry.name}", suffix)
        elif entry.name.endswith(suffix):
            yield f"{folder}/{entry.name}"


def _markup(name: str) -> str:
    return _text(f"{_PAGE}/{name}")


def _text(path: str) -> str:
    return files("sparsebeam").joinpath(path).read_text("utf-8")
