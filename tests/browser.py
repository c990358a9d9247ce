"""A real browser for the tests of pages: Chromium, or Firefox where SPARSEBEAM_BROWSER is "firefox"."""

import os
import shutil
import sys
from contextlib import contextmanager

import pytest

BROWSER = os.environ.get("SPARSEBEAM_BROWSER", "chromium")
_PROGRAMS = {"chromium": ("chromium", "chromium-browser"), "firefox": ("firefox-esr", "firefox")}


@contextmanager
def new_tab(patience_s=30):
    playwright = pytest.importorskip("playwright.sync_api")
    program = next(filter(None, map(shutil.which, _PROGRAMS[BROWSER])), None)
    if not program or sys.platform == "win32":
        pytest.skip(f"needs {BROWSER} on the path")
    playwright.expect.set_options(timeout=1000 * patience_s)
    with playwright.sync_playwright() as driver:
        if BROWSER == "firefox":  # this channel drives Mozilla's own build, and not Playwright's patched one
            browser = driver.firefox.launch(executable_path=program, channel="moz-firefox")
        else:
            browser = driver.chromium.launch(executable_path=program)
        page = browser.new_page(reduced_motion="reduce")  # no spinner
        page.set_default_timeout(1000 * patience_s)
        page.on("dialog", lambda dialog: dialog.accept())
        yield page
