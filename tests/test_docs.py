"""The manual's examples run, and its links lead somewhere."""

import re
import runpy
from urllib.parse import unquote

import pytest
from support import ROOT, until

from sparsebeam import load_spec
from sparsebeam.model.keys.specification import SPECIFICATION

each_page = pytest.mark.parametrize(
    "page", [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))], ids=lambda page: page.name
)
FENCE = re.compile(r"^```(\w*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)


def blocks(page, language):
    """Each block's code, after as many empty lines as make an error name the line of the page."""
    text = page.read_text(encoding="utf-8")
    return [
        "\n" * text.count("\n", 0, found.start(2)) + found[2] for found in FENCE.finditer(text) if found[1] == language
    ]


def prose(page):
    return FENCE.sub("", page.read_text(encoding="utf-8"))


def anchors(page):
    headings = re.findall(r"^#+ (.+)$", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@each_page
def test_examples_run(page, tmp_path, monkeypatch, counted_time):
    until(monkeypatch)
    monkeypatch.chdir(tmp_path)
    namespace = {"__name__": "__main__"}
    for code in blocks(page, "python"):
        exec(compile(code, str(page), "exec"), namespace)


@each_page
def test_specifications_load(page, tmp_path):
    for text in blocks(page, "toml"):
        if text.lstrip().startswith("goal =") and not re.search(r"\bfiles? =", text):
            (path := tmp_path / "spec.toml").write_text(text, encoding="utf-8")
            assert f'goal = "{load_spec(path).goal}"' in text


@each_page
def test_links_resolve(page):
    for link in re.findall(r"\]\(([^)\s]+)", re.sub(r"`[^`\n]*`", "", prose(page))):
        if not re.match(r"[a-z]+:", link):
            name, _, anchor = unquote(link).partition("#")
            target = page.parent / name if name else page
            assert target.exists(), link
            assert not anchor or target.suffix != ".md" or anchor in anchors(target), link


KEY_TABLES = runpy.run_path(str(ROOT / "docs" / "key_tables.py"))


@each_page
def test_tables_of_keys_are_up_to_date(page):
    assert page.read_text(encoding="utf-8") == KEY_TABLES["with_tables"](page), "run python docs/key_tables.py"


def test_the_manual_has_every_key():
    """In a row of its own, or in that of the key which holds it, as `feed` has `position`."""
    marks = [mark for page in KEY_TABLES["PAGES"] for mark in KEY_TABLES["MARKED"].findall(page.read_text("utf-8"))]
    listed = {key for _, path, groups, _ in marks for key in KEY_TABLES["keys_of"](path, groups or None)}
    for path, key in SPECIFICATION.leaves():
        holder = SPECIFICATION.key_at(path[:-1])
        assert key in listed or (holder in listed and re.search(rf"\b{key.name}\b", holder.meaning)), path


def test_the_manual_stays_short():
    pages = [ROOT / "README.md", *(ROOT / "docs").glob("*.md")]
    assert sum(len(page.read_text(encoding="utf-8").split()) for page in pages) < 25_000
