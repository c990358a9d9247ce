"""What a page may ask of the desk, read from JSON that is not trusted to have the right form."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, TypeAlias, TypeVar

from sparsebeam.app.desk import Desk
from sparsebeam.app.edits import board
from sparsebeam.app.edits.coordinates import restated
from sparsebeam.app.edits.draft import Draft
from sparsebeam.app.edits.new_region import new_region
from sparsebeam.app.edits.places import KeyPath
from sparsebeam.app.edits.steering import steered
from sparsebeam.app.edits.text import Change
from sparsebeam.app.edits.typed import typed_value
from sparsebeam.app.opening import Opened, open_files
from sparsebeam.app.problem import Problem
from sparsebeam.model.basics.errors import InputError, choice, number, whole
from sparsebeam.model.basics.thresholds import MAX_PATTERNS
from sparsebeam.studies.examples import examples, files_of_example

T = TypeVar("T")
Asked: TypeAlias = Mapping[str, Any]


def act(desk: Desk, asked: Any) -> None:
    asked = _as(dict, asked)
    if (name := choice("do", asked.get("do"), _EDITS | _OTHERS)) in _EDITS:
        desk.rewrite(partial(_EDITS[name], asked), str(asked.get("gesture", "")))
    else:
        _OTHERS[name](desk, asked)


def _as(kind: type[T], value: Any) -> T:
    if not isinstance(value, kind):
        raise InputError(f"the request has {value!r:.40} where a {kind.__name__} belongs; reload the page")
    return value


def _path(asked: Asked, key: str = "path") -> KeyPath:
    """Only the `root` of a pattern may be empty."""
    path = tuple(part if type(part) is int and part >= 0 else _as(str, part) for part in _as(list, asked.get(key)))
    if key == "path" and not path:
        raise InputError("the request names no key; reload the page")
    return path


def _edit(asked: Asked, draft: Draft) -> Draft:
    listed = [_as(dict, one) for one in _as(list, asked.get("changes"))]
    return draft.changed([Change(_path(one), one.get("value")) for one in listed])


def _type(asked: Asked, draft: Draft) -> Draft:
    path = _path(asked)
    return draft.changed([Change(path, typed_value(str(path[-1]), _as(str, asked.get("text"))))])


def _steer(asked: Asked, draft: Draft) -> Draft:
    line_axis = None if asked.get("lineAxis") is None else choice("the axis", asked["lineAxis"], ("x", "y", "z"))
    return steered(draft, _path(asked, "root"), _as(dict, asked.get("aim")), line_axis)


def _add(desk: Desk, asked: Asked) -> None:
    kind = choice("kind", asked.get("kind"), ("mask", "null"))
    change = desk.compute(partial(new_region, desk.problem or Problem(), _path(asked, "root"), kind))
    desk.rewrite(lambda draft: draft.changed([change]))


def _example(desk: Desk, asked: Asked) -> None:
    name = choice("example", asked.get("name"), texts := examples())
    desk.open(Opened(Problem(name, texts[name], tuple(files_of_example(name).items()))))


def _uploaded(desk: Desk, asked: Asked) -> dict[str, Path]:
    if not (files := desk.shelf.uploaded([_as(str, name) for name in _as(list, asked.get("files"))])):
        raise InputError("no file was chosen; choose one")
    return files


def _open(desk: Desk, asked: Asked) -> None:
    desk.open(desk.compute(partial(open_files, _uploaded(desk, asked), desk.problem, desk.shelf.new_folder())))


def _bring_in(desk: Desk, asked: Asked) -> None:
    files = _uploaded(desk, asked)

    def change(draft: Draft) -> Draft:
        names, is_table = list(files), asked["do"] == "sites"
        draft = board.with_sites(draft, names[0]) if is_table else board.with_pattern_files(draft, names)
        return replace(draft, problem=replace(draft.problem, files=tuple((dict(draft.problem.files) | files).items())))

    desk.rewrite(change)


def _by_hand(desk: Desk, asked: Asked) -> None:
    by_wl = None
    if asked["do"] == "move":
        by_wl = tuple(number("the move", step) for step in [*_as(list, asked.get("by")), 0, 0, 0][:3])
    picture = None if asked.get("picture") is None else _as(int, asked["picture"])
    desk.edit_by_hand(picture, _as(int, asked.get("element")), by_wl)


_EDITS: dict[str, Callable[[Asked, Draft], Draft]] = {
    "write": lambda asked, draft: draft.with_text(_as(str, asked.get("text"))),
    "edit": _edit,
    "type": _type,
    "steer": _steer,
    "restate": lambda asked, draft: restated(draft, _path(asked), _as(str, asked.get("value"))),
    "reshape": lambda asked, draft: board.reshaped(draft, _as(str, asked.get("value"))),
    "choose-element": lambda asked, draft: board.with_chosen_element(draft, asked.get("value")),
    "polarise": lambda asked, draft: board.polarised(draft, asked.get("value")),
}
_OTHERS: dict[str, Callable[[Desk, Asked], None]] = {
    "example": _example,
    "open": _open,
    "add": _add,
    "sites": _bring_in,
    "element": _bring_in,
    "move": _by_hand,
    "switch-off": _by_hand,
    "search": lambda desk, _: desk.search_again(),
    "stop": lambda desk, _: desk.stop(),
    "undo": lambda desk, _: desk.travel(-1),
    "redo": lambda desk, _: desk.travel(1),
    "cancel": lambda desk, asked: desk.cancel(_as(str, asked.get("gesture"))),
    "pin": lambda desk, asked: desk.pin(_as(int, asked.get("picture"))),
    "unpin": lambda desk, _: desk.pin(None),
    "pattern": lambda desk, asked: desk.show_pattern(whole("the pattern", asked.get("value"), 0, MAX_PATTERNS)),
}
