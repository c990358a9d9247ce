"""A user at the designer's page, with real keys and a real mouse. Every wait is for a state, and none for a time."""

import tomllib

import pytest
from app_support import LINE
from browser import BROWSER, downloaded

expect = pytest.importorskip("playwright.sync_api").expect

PLANE = """goal = "highest-gain"

[array]
shape = "rectangle"
count = [6, 6]
spacing = 0.5

[beam]
theta = 0
min_snr_gain_db = "maximize"

[[mask]]
w = [0.6, 1]
max_db = -15

[[null]]
u = [0.6, 0.7]
v = [-0.1, 0.1]
max_db = -25
"""
GIVEN = (
    LINE.replace("fewest-elements", "highest-gain")
    .replace("length = 6", "count = 14\nspacing = 0.5")
    .replace("angle = 0", 'angle = 0\nmin_snr_gain_db = "maximize"')
)
PENCIL = GIVEN.partition("\n[[mask]]")[0] + "max_beamwidth_deg = 9\nmax_sidelobe_db = -15\n"
POLARISED = (
    PLANE.partition("[[null]]")[0]
    .replace("[6, 6]", "[3, 3]")
    .replace("-15", "-3")
    .replace("[array]", '[array]\nelement = { name = "cosine", polarisation = "rhcp", cross_db = -30 }')
    + '[[mask]]\nw = [0, 0.3]\ncomponent = "cross"\nmax_db = -20\n'
)


def starting_from(text):
    return pytest.mark.parametrize("user", [text], indirect=True, ids=[""])


def settle(user, app):
    """Until the search has ended and the page shows that, so that the plots stand still."""
    user.text()
    app.ended()
    expect(user.page.locator("#search")).to_have_text("Search again")


class User:
    def __init__(self, page):
        self.page, self.keys, self.mouse = page, page.keyboard, page.mouse

    def sees(self, title):
        expect(self.page.locator("#title")).to_have_text(title)

    def text(self):
        """Once the server has answered all that was done."""
        expect(self.page.locator("#work")).to_have_attribute("aria-busy", "false")
        return self.page.locator("#text").input_value()

    def tables(self):
        return tomllib.loads(self.text())

    def button(self, name):
        return self.page.get_by_role("button", name=name, exact=True)

    def field(self, name):
        """By its accessible name, such as "beam Theta", or by the end of its path, such as "mask 1 max_db"."""
        path = ".".join(str(int(word) - 1) if word.isdigit() else word for word in name.split())
        return self.page.locator(f'#form :is([aria-label="{name}"], [name="{path}"], [name$=".{path}"])')

    def types(self, name, text, then="Enter"):
        self.field(name).click()
        self.keys.press("ControlOrMeta+a")
        self.keys.type(text) if text else self.keys.press("Backspace")
        if then:
            self.keys.press(then)

    def finds(self, words):
        """A setting, which then has the focus."""
        self.text()
        self.page.get_by_role("combobox", name="Find a setting").click()
        self.keys.type(f"{words}\n")
        expect(self.page.locator("#form :focus")).to_be_visible()

    def pastes(self, text):
        self.page.locator("#text").click()
        self.keys.press("ControlOrMeta+a")
        self.keys.insert_text(text)

    def chooses(self, name, label):
        self.text()
        field = self.field(name)
        place = field.locator("option").all_text_contents().index(label)
        if BROWSER == "firefox":  # whose open list is a window of its own, which a driver's keys do not reach
            field.focus()
            by = place - field.evaluate("list => list.selectedIndex")
            keys = ["ArrowDown" if by > 0 else "ArrowUp"] * abs(by)
        else:
            field.click()
            keys = ["Home", *["ArrowDown"] * place, "Enter"]
        for key in keys:
            self.keys.press(key)
        expect(field.locator("option:checked")).to_have_text(label)

    def presses_slowly(self, target, words):
        """With the button down until the page has been sent these words, and has had its turn to draw."""
        target.hover()
        with self.page.expect_response(lambda response: words in response.text()):
            self.mouse.down()
        self.page.evaluate("new Promise(done => requestAnimationFrame(() => requestAnimationFrame(done)))")
        self.mouse.up()

    def pixel(self, plot, x, y):
        """Of a point of the chart in the figure with this id."""
        return self.page.locator(f"#{plot}").evaluate(
            """async ({ panel }, [x, y]) => {
                await new Promise(done => setTimeout(done));  // the page shows what a click did in the next turn
                const { stage, frame } = panel;
                stage.scrollIntoView({ block: "nearest" });
                const { left, top } = stage.getBoundingClientRect();
                return [left + frame.px(x), top + frame.py(y)];
            }""",
            [x, y],
        )

    def holds(self, plot, start, end):
        """By whole pixels, as Firefox has no others, and so to within half a pixel of the end."""
        start, end = self.pixel(plot, *start), self.pixel(plot, *end)
        self.mouse.move(*map(round, start))
        self.mouse.down()
        self.mouse.move(*(round(first) + round(last - first) for first, last in zip(start, end, strict=True)), steps=3)

    def drags(self, plot, start, end):
        self.holds(plot, start, end)
        self.mouse.up()

    def uploads(self, button, *paths):
        with self.page.expect_file_chooser() as chooser:
            self.button(button).click()
        with self.page.expect_response("**/act*"):
            chooser.value.set_files(paths)

    def downloads(self, label, folder):
        self.page.get_by_text("Download", exact=True).click()
        return downloaded(self.button(label), folder)
