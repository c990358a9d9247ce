"""A real browser for the tests of pages."""

import shutil
import sys
from contextlib import contextmanager

import pytest


@contextmanager
def new_tab(patience_s):
    playwright = pytest.importorskip("playwright.sync_api")
    program = shutil.which("chromium") or shutil.which("chromium-browser")
    if not program or sys.platform == "win32":
        pytest.skip("needs Chromium, as chromium on the path")
    playwright.expect.set_options(timeout=1000 * patience_s)
    with playwright.sync_playwright() as driver:
        page = driver.chromium.launch(executable_path=program).new_page(reduced_motion="reduce")  # no spinner
        page.set_default_timeout(1000 * patience_s)
        page.on("dialog", lambda dialog: dialog.accept())
        yield page
