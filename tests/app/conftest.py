"""One browser and one designer for all the tests of the page.

Their arrays are given and their masks loose, so that no test waits for a search or rests on its luck.
"""

from functools import cache

import pytest
from app_support import PATIENCE_S, designer
from browser import new_tab

import sparsebeam as sb
from sparsebeam.app.problem import Problem
from sparsebeam.formats.store import design_json


@pytest.fixture(scope="module")
def tab():
    with new_tab(PATIENCE_S) as page:
        yield page


@pytest.fixture(scope="session")
def app(tmp_path_factory):
    with designer(cwd=tmp_path_factory.mktemp("elsewhere")) as running:
        yield running


@pytest.fixture
def page(tab):
    errors = []
    listeners = {
        "pageerror": lambda error: errors.append(error),
        "console": lambda line: "Content Security" in line.text and errors.append(line.text),
    }
    for event, listener in listeners.items():
        tab.on(event, listener)
    tab.set_viewport_size({"width": 1280, "height": 800})
    yield tab
    for event, listener in listeners.items():
        tab.remove_listener(event, listener)
    assert not errors


@pytest.fixture
def user(page, app, request):
    """At a proved design of GIVEN, or of the text that the test is marked with."""
    from app_user import GIVEN, User

    app.upload("line.toml", "spec", text := getattr(request, "param", GIVEN))
    app.upload("design.json", "design", designed(text))
    app.act("open", files=["line.toml", "design.json"])
    page.goto(app.address)
    page.get_by_role("tab", name="Pattern").click()
    user = User(page)
    user.sees("Complies")
    return user


@cache
def designed(text):
    return design_json(sb.design(Problem(text=text).spec, workers=1))
