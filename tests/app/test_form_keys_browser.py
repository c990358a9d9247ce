"""Every key of the description has a control that a user can reach."""

from app_user import GIVEN, expect

from sparsebeam.app.edits.shorthand import main_key
from sparsebeam.model.keys.specification import SPECIFICATION

# It has a mistake, so that no search runs.
SMALL = 'frequency = 0\n[array]\nshape = "line"\nlength = 2\n'
_NAMES_IN_SIGHT = """controls => controls
    .filter(control => control.checkVisibility() && !control.disabled && control.labels.length && control.ariaLabel)
    .map(control => control.name)"""


def names_of(leaves):
    """A value that stands for its table has the control of that table's main key."""
    return {".".join(map(str, [*path, *filter(None, [main_key(key)])])) for path, key in leaves}


def opened_names(user, page):
    """After a press on each button that opens a group, or adds a table of which there is none."""
    closed = page.locator('#form [aria-expanded="false"]:enabled, #form .empty > .head > [value="add"]')
    wanted = closed.and_(page.locator(':not([aria-label="Add a pattern"])'))
    while user.text() and wanted.count():
        wanted.first.focus()
        user.keys.press("Enter")
    return set(page.locator("#form :is(input, select)").evaluate_all(_NAMES_IN_SIGHT))


def test_every_key_has_a_control(user, page):
    user.pastes(SMALL)
    names = opened_names(user, page)
    user.button("Add a pattern").click()
    user.button("Show pattern 1").click()
    expect(page.get_by_role("heading", name="Beam of pattern 1")).to_be_visible()
    assert names_of(SPECIFICATION.leaves()) - names - opened_names(user, page) == set()


def test_the_search_leads_to_a_key_of_each_table_that_is_not_yet_stated(user, page):
    last_of_tables = {path[:-1]: path for path, _ in SPECIFICATION.leaves() if path[0] != "pattern" or len(path) == 3}
    for path in last_of_tables.values():
        if path[0] != "transmit" or len(path) == 2:
            user.finds(" ".join(part for part in path if isinstance(part, str)))
            expect(page.locator("#form :focus")).to_have_attribute("name", ".".join(map(str, path)))
    assert user.text() == GIVEN
