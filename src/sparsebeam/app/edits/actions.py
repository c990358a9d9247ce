"""What the form, the text and the grips of a pattern ask."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

from sparsebeam.app.asked import Asked, expected, path_in
from sparsebeam.app.edits import entries
from sparsebeam.app.edits.draft import Draft
from sparsebeam.app.edits.new_region import new_region
from sparsebeam.app.edits.stating import chosen, stated, with_files
from sparsebeam.app.edits.steering import steered
from sparsebeam.app.edits.text import Change, value_at
from sparsebeam.app.edits.typed import typed_value
from sparsebeam.app.keeping.opening import Opened
from sparsebeam.app.problem import Problem
from sparsebeam.app.questions import specification_from
from sparsebeam.app.workspace import Action, Query, Workspace
from sparsebeam.model.basics.errors import InputError, choice
from sparsebeam.model.keys.specification import SPECIFICATION
from sparsebeam.studies.examples import examples, files_of_example


def rewriting(change: Callable[[Asked, Draft], Draft]) -> Action:
    """The changes of one gesture are one step."""
    return lambda space, asked: space.desk.rewrite(partial(change, asked), str(asked.get("gesture", "")))


def _edit(asked: Asked, draft: Draft) -> Draft:
    listed = [expected(dict, one) for one in expected(list, asked.get("changes"))]
    return draft.changed([Change(path_in(one), one.get("value")) for one in listed])


def _type(asked: Asked, draft: Draft) -> Draft:
    path = path_in(asked)
    return stated(draft, path, typed_value(SPECIFICATION.key_at(path), expected(str, asked.get("text"))))


def _steer(asked: Asked, draft: Draft) -> Draft:
    line_axis = None if asked.get("lineAxis") is None else choice("the axis", asked["lineAxis"], ("x", "y", "z"))
    return steered(draft, path_in(asked, "root"), expected(dict, asked.get("aim")), line_axis)


def _add(space: Workspace, asked: Asked) -> None:
    """A new pattern comes on screen."""
    desk, path = space.desk, path_in(asked)
    if path[-1] in ("mask", "null"):
        change = desk.compute(partial(new_region, desk.problem or Problem(), path[:-1], str(path[-1])))
        desk.rewrite(lambda draft: draft.changed([change]))
        return
    desk.rewrite(lambda draft: entries.added(draft, path))
    if path == ("pattern",):
        desk.look_with(pattern=len(value_at(desk.step.draft.tables, path)) - 1)


def _remove(space: Workspace, asked: Asked) -> None:
    """The pattern on screen stays there, or else gives way to the one before it."""
    desk, path = space.desk, path_in(asked)
    desk.rewrite(lambda draft: entries.removed(draft, path))
    if path[:-1] == ("pattern",) and desk.look.pattern >= max(expected(int, path[-1]), 1):
        desk.look_with(pattern=desk.look.pattern - 1)


def _answers(_: Workspace, asked: Asked) -> dict[str, object]:
    try:
        return {"text": specification_from(expected(dict, asked.get("answers")))}
    except InputError as error:
        return {"mistake": str(error), "question": next(iter(error.key), "")}


def _example(space: Workspace, asked: Asked) -> None:
    name = choice("example", asked.get("name"), texts := examples())
    space.desk.open(Opened(Problem(name, texts[name], tuple(files_of_example(name).items()))))


def _bring_in(space: Workspace, asked: Asked) -> None:
    files = space.desk.shelf.uploaded(asked)

    def change(draft: Draft) -> Draft:
        draft = with_files(draft, path_in(asked), list(files))
        return replace(draft, problem=replace(draft.problem, files=tuple((dict(draft.problem.files) | files).items())))

    space.desk.rewrite(change)


ACTIONS: dict[str, Action] = {
    "write": rewriting(lambda asked, draft: draft.with_text(expected(str, asked.get("text")))),
    "edit": rewriting(_edit),
    "type": rewriting(_type),
    "steer": rewriting(_steer),
    "set": rewriting(lambda asked, draft: stated(draft, path_in(asked), asked.get("value"))),
    "choose": rewriting(lambda asked, draft: chosen(draft, path_in(asked), expected(str, asked.get("value")))),
    "example": _example,
    "add": _add,
    "remove": _remove,
    "bring-in": _bring_in,
}
QUERIES: dict[str, Query] = {"answers": _answers}
