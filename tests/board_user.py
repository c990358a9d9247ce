"""A user at the Board tab. Places are in the unit of the drawing."""

import json

from app_user import User, expect, settle

from sparsebeam.app.problem import Problem
from sparsebeam.formats.store import design_json
from sparsebeam.workflow.design import check

DRAWING = "board-drawing"


class BoardUser(User):
    def __init__(self, page, app, text, layout=None):
        """At this text, with the layout as its design, or else with none."""
        super().__init__(page)
        app.upload("board.toml", "spec", text)
        if layout is not None:
            app.upload("design.json", "design", design_json(check(Problem(text=text).spec, layout)))
        answer = app.act("open", files=["board.toml", *["design.json"] * (layout is not None)])
        assert "error" not in answer, json.dumps(answer)
        page.goto(app.address)
        page.get_by_role("tab", name="Board").click()
        self.readout = page.locator("#board-readout p")
        expect(page.locator(f"#{DRAWING} .stage")).to_be_visible()
        settle(self, app) if layout is None else self.sees("Complies")

    def grip(self, name):
        return self.page.locator("#board .grips").get_by_role("button", name=name, exact=True)

    def array(self, name="array"):
        return self.tables()[name]

    def clicks(self, x, y):
        self.text()
        self.mouse.click(*self.pixel(DRAWING, x, y))

    def draws(self, start, end):
        self.text()
        self.drags(DRAWING, start, end)
        self.text()

    def pulls(self, name, by):
        """A grip by its middle."""
        self.text()
        box = self.grip(name).bounding_box()
        (x0, y0), (x1, y1) = self.pixel(DRAWING, 0, 0), self.pixel(DRAWING, *by)
        x, y = box["x"] + box["width"] / 2, box["y"] + box["height"] / 2
        self.mouse.move(x, y)
        self.mouse.down()
        self.mouse.move(x + x1 - x0, y + y1 - y0, steps=3)
        self.mouse.up()
        self.text()

    def presses(self, *keys):
        for key in keys:
            self.keys.press(key)

    def reads(self, words):
        expect(self.readout).to_contain_text(words)

    def drawn(self, name):
        """The points of a series of the drawing."""
        return self.page.locator(f"#{DRAWING}").evaluate(
            """({ panel }, name) => {
                const { x = [], y = [] } = panel.chart.series.find(one => one.name === name) ?? {};
                return [...x].map((value, i) => [value, y[i]]).filter(([value]) => !Number.isNaN(value));
            }""",
            name,
        )
