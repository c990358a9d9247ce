"""The desk's steps and pieces of work."""

from contextlib import closing

import pytest
from app_user import GIVEN

import sparsebeam as sb
from sparsebeam.app.actions import act
from sparsebeam.app.pickled import closed
from sparsebeam.app.problem import Problem
from sparsebeam.app.workspace import Workspace


@pytest.fixture(scope="module")
def space():
    with closing(Workspace()) as own:
        yield own


@pytest.mark.parametrize("text", ["", " \n", "# To do.\r\n\r\n  # Later.\n"])
def test_an_empty_page_is_new_work_with_no_search_and_no_mistake(space, text):
    before = space.desk.work_number
    act(space, {"do": "start", "name": "panel", "text": text})
    step = space.state()["step"]
    assert (step["name"], step["activity"], step["mistake"]) == ("panel", "empty", None)
    assert space.desk.work_number == before + 1


def test_a_stored_design_is_verified_again_as_a_step_of_the_same_work(space):
    act(space, {"do": "start"})
    number, stored = space.desk.work_number, closed(sb.design(Problem(text=GIVEN).spec, workers=1))
    strict = Problem(text=GIVEN + "\n[[mask]]\nangle = [40, 90]\nmax_db = -120\n")
    for problem, complies in ((Problem(text=GIVEN), True), (strict, False)):
        space.desk.return_to(problem, stored)
        state = space.state()
        assert (state["step"]["activity"], state["isCurrent"]) == ("opened", True)
        assert state["picture"]["complies"] == complies
    space.desk.travel(-1)
    assert (space.desk.problem.text, space.desk.work_number) == (GIVEN, number)
