"""What a page may ask of the desk, read from JSON that is not trusted to have the right form."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeVar

from sparsebeam.app.desk import Desk
from sparsebeam.app.problem import Problem
from sparsebeam.app.text_edits import Change, edited, with_element, with_sites
from sparsebeam.formats.spec_file import MAX_SPEC_BYTES
from sparsebeam.formats.text import read_text, too_large
from sparsebeam.model.errors import InputError, choice, number, whole
from sparsebeam.model.thresholds import MAX_PATTERNS
from sparsebeam.studies.examples import examples

T = TypeVar("T")


def act(desk: Desk, asked: Any) -> None:
    asked = _as(dict, asked)
    _ACTIONS[choice("do", asked.get("do"), _ACTIONS)](desk, asked)


def _as(kind: type[T], value: Any) -> T:
    if not isinstance(value, kind):
        raise InputError(f"the request has {value!r:.40} where a {kind.__name__} belongs; reload the page")
    return value


def _example(desk: Desk, asked: Mapping[str, Any]) -> None:
    name = choice("example", asked.get("name"), texts := examples())
    desk.open(Problem(name, texts[name]))


def _write(desk: Desk, asked: Mapping[str, Any]) -> None:
    text = _as(str, asked.get("text"))
    desk.rewrite(lambda problem: _with_text(problem, text), str(asked.get("gesture", "")))


def _edit(desk: Desk, asked: Mapping[str, Any]) -> None:
    listed = [_as(dict, one) for one in _as(list, asked.get("changes"))]
    changes = [Change(_as(list, one.get("path")), one.get("value")) for one in listed]
    desk.rewrite(lambda problem: _with_text(problem, edited(problem.text, changes)), str(asked.get("gesture", "")))


def _with_text(problem: Problem, text: str) -> Problem:
    if len(text.encode(errors="replace")) > MAX_SPEC_BYTES:
        raise too_large("the specification", MAX_SPEC_BYTES)
    return replace(problem, text=text)


def _uploaded(desk: Desk, asked: Mapping[str, Any]) -> dict[str, Path]:
    if not (files := desk.shelf.uploaded([_as(str, name) for name in _as(list, asked.get("files"))])):
        raise InputError("no file was chosen; choose one")
    return files


def _open(desk: Desk, asked: Mapping[str, Any]) -> None:
    """A specification with the files that it names, or a design."""
    files = _uploaded(desk, asked)
    name = min(files, key=lambda name: (not name.lower().endswith(".toml"), not name.lower().endswith(".json")))
    with Problem(files=tuple(files.items())).in_its_own_names():
        if name.lower().endswith(".json"):
            desk.open_design(files[name], Path(name).stem)
        else:
            desk.open(Problem(Path(name).stem, read_text(files[name], max_bytes=MAX_SPEC_BYTES), tuple(files.items())))


def _bring_in(desk: Desk, asked: Mapping[str, Any]) -> None:
    files = _uploaded(desk, asked)

    def change(problem: Problem) -> Problem:
        names, is_table = list(files), asked["do"] == "sites"
        text = with_sites(problem.text, names[0]) if is_table else with_element(problem.text, names)
        return replace(problem, text=text, files=tuple((dict(problem.files) | files).items()))

    desk.rewrite(change)


def _by_hand(desk: Desk, asked: Mapping[str, Any]) -> None:
    by_wl = None
    if asked["do"] == "move":
        by_wl = tuple(number("the move", step) for step in [*_as(list, asked.get("by")), 0, 0, 0][:3])
    desk.edit_by_hand(_as(int, asked.get("picture")), _as(int, asked.get("element")), by_wl)


_ACTIONS = {
    "example": _example,
    "open": _open,
    "write": _write,
    "edit": _edit,
    "sites": _bring_in,
    "element": _bring_in,
    "move": _by_hand,
    "switch-off": _by_hand,
    "search": lambda desk, _: desk.search_again(),
    "stop": lambda desk, _: desk.stop(),
    "undo": lambda desk, _: desk.travel(-1),
    "redo": lambda desk, _: desk.travel(1),
    "pin": lambda desk, _: desk.look(pins=True),
    "unpin": lambda desk, _: desk.look(pins=False),
    "pattern": lambda desk, asked: desk.look(whole("the pattern", asked.get("place"), 0, MAX_PATTERNS)),
}
