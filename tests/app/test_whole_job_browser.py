"""A scanned circularly polarised panel on a board with a keep-out, from an empty page to a saved table of beams."""

import csv
import tomllib

from app_support import designer
from app_user import User, expect

from sparsebeam.cli.main import main


def test_a_new_user_reaches_a_saved_beam_table_without_touching_the_text(page, tmp_path):
    page.set_viewport_size({"width": 1024, "height": 768})
    with designer(cwd=tmp_path) as app:
        page.goto(app.address)
        user = User(page)
        page.get_by_role("button", name="Empty page").click()
        user.sees("Empty page")
        expect(page.locator("#text")).to_be_hidden()

        user.types("Frequency", "12 GHz")
        user.chooses("Shape", "rectangle")
        user.types("Size", "37.5 x 37.5 mm")
        user.chooses("positions", "on a grid")
        user.types("Grid", "12.5 mm")
        user.button("Add a keep-out").click()
        user.types("keep-out 1 Centre", "18, 18 mm")
        user.types("keep-out 1 Radius", "4 mm")
        user.chooses("element Pattern", "cosine")
        user.chooses("element Polarisation", "rhcp")
        user.types("Phase bits", "5")
        user.button("Add scan").click()
        user.types("scan Cone", "15°")
        user.types("scan Step", "12°")

        user.sees("Next step")
        user.button("Go there").click()
        expect(user.button("Add beam")).to_be_focused()
        user.keys.press("Enter")
        user.types("beam Directivity", "12 dBi")
        user.button("Add a mask").click()
        user.types("mask 1 Ceiling", "-5 dB")
        user.text()
        app.ended()
        user.sees("Complies")

        page.get_by_role("tab", name="Board").click()
        expect(page.locator("#board-view").get_by_role("button", name="keep-out 1").first).to_be_visible()
        user.button("Save as…").click()
        user.keys.type("panel\n")
        expect(page.locator("#standing")).to_have_text("Saved")
        expect(page.locator("#text")).to_be_hidden()

    saved = tomllib.loads((tmp_path / "panel.toml").read_text())
    assert saved["array"]["element"] == {"name": "cosine", "polarisation": "rhcp"}
    assert saved["array"]["keep_out"] == [{"centre": ["18 mm", "18 mm"], "radius": "4 mm"}]
    (table,) = tmp_path.glob("*/beams.csv")
    rows = list(csv.DictReader(table.read_text().splitlines()))
    assert len({row["beam"] for row in rows}) > 1 and max(float(row["theta_deg"]) for row in rows) == 15
    assert {int(row["phase_code"]) for row in rows} <= {*range(2**5)}
    assert main(["check", str(tmp_path / "panel.toml"), str(table)]) == 0
