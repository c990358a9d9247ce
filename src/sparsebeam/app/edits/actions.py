"""What the form, the text and the grips of a pattern ask."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

from sparsebeam.app.asked import Asked, expected, path_in
from sparsebeam.app.edits import board
from sparsebeam.app.edits.coordinates import restated
from sparsebeam.app.edits.draft import Draft
from sparsebeam.app.edits.new_region import new_region
from sparsebeam.app.edits.steering import steered
from sparsebeam.app.edits.text import Change
from sparsebeam.app.edits.typed import typed_value
from sparsebeam.app.keeping.opening import Opened
from sparsebeam.app.problem import Problem
from sparsebeam.app.workspace import Action, Query, Workspace
from sparsebeam.model.basics.errors import choice
from sparsebeam.studies.examples import examples, files_of_example


def rewriting(change: Callable[[Asked, Draft], Draft]) -> Action:
    """The changes of one gesture are one step."""
    return lambda space, asked: space.desk.rewrite(partial(change, asked), str(asked.get("gesture", "")))


def _edit(asked: Asked, draft: Draft) -> Draft:
    listed = [expected(dict, one) for one in expected(list, asked.get("changes"))]
    return draft.changed([Change(path_in(one), one.get("value")) for one in listed])


def _type(asked: Asked, draft: Draft) -> Draft:
    path = path_in(asked)
    return draft.changed([Change(path, typed_value(str(path[-1]), expected(str, asked.get("text"))))])


def _steer(asked: Asked, draft: Draft) -> Draft:
    line_axis = None if asked.get("lineAxis") is None else choice("the axis", asked["lineAxis"], ("x", "y", "z"))
    return steered(draft, path_in(asked, "root"), expected(dict, asked.get("aim")), line_axis)


def _add(space: Workspace, asked: Asked) -> None:
    desk, kind = space.desk, choice("kind", asked.get("kind"), ("mask", "null"))
    change = desk.compute(partial(new_region, desk.problem or Problem(), path_in(asked, "root"), kind))
    desk.rewrite(lambda draft: draft.changed([change]))


def _example(space: Workspace, asked: Asked) -> None:
    name = choice("example", asked.get("name"), texts := examples())
    space.desk.open(Opened(Problem(name, texts[name], tuple(files_of_example(name).items()))))


def _bring_in(space: Workspace, asked: Asked) -> None:
    files = space.desk.shelf.uploaded(asked)

    def change(draft: Draft) -> Draft:
        names, is_table = list(files), asked["do"] == "sites"
        draft = board.with_sites(draft, names[0]) if is_table else board.with_pattern_files(draft, names)
        return replace(draft, problem=replace(draft.problem, files=tuple((dict(draft.problem.files) | files).items())))

    space.desk.rewrite(change)


ACTIONS: dict[str, Action] = {
    "write": rewriting(lambda asked, draft: draft.with_text(expected(str, asked.get("text")))),
    "edit": rewriting(_edit),
    "type": rewriting(_type),
    "steer": rewriting(_steer),
    "restate": rewriting(lambda asked, draft: restated(draft, path_in(asked), expected(str, asked.get("value")))),
    "reshape": rewriting(lambda asked, draft: board.reshaped(draft, expected(str, asked.get("value")))),
    "choose-element": rewriting(lambda asked, draft: board.with_chosen_element(draft, asked.get("value"))),
    "polarise": rewriting(lambda asked, draft: board.polarised(draft, asked.get("value"))),
    "example": _example,
    "add": _add,
    "sites": _bring_in,
    "element": _bring_in,
}
QUERIES: dict[str, Query] = {}
