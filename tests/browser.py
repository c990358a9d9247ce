"""A real browser for the tests of pages: Chromium, or Firefox where SPARSEBEAM_BROWSER is "firefox"."""

import os
import shutil
import sys
import time
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

import pytest

BROWSER = os.environ.get("SPARSEBEAM_BROWSER", "chromium")
_PROGRAMS = {"chromium": ("chromium", "chromium-browser"), "firefox": ("firefox-esr", "firefox")}
# The channel drives Mozilla's own build, and not Playwright's patched one. Its panel of downloads would take the focus.
_MOZILLA = {"channel": "moz-firefox", "firefox_user_prefs": {"browser.download.alwaysOpenPanel": False}}


@contextmanager
def new_tab(patience_s=30):
    playwright = pytest.importorskip("playwright.sync_api")
    program = next(filter(None, map(shutil.which, _PROGRAMS[BROWSER])), None)
    if not program or sys.platform == "win32":
        pytest.skip(f"needs {BROWSER} on the path")
    playwright.expect.set_options(timeout=1000 * patience_s)
    with playwright.sync_playwright() as driver, TemporaryDirectory() as downloads:
        if BROWSER == "firefox":
            browser = driver.firefox.launch(executable_path=program, downloads_path=downloads, **_MOZILLA)
        else:
            browser = driver.chromium.launch(executable_path=program)
        page = browser.new_page(reduced_motion="reduce")  # no spinner
        page.set_default_timeout(1000 * patience_s)
        page.on("dialog", lambda dialog: dialog.accept())
        page.downloads, page.patience_s = Path(downloads), patience_s
        yield page
        browser.close()


def downloaded(button, folder):
    """The file that a click on it gives, moved to this folder."""
    page = button.page
    if BROWSER != "firefox":
        with page.expect_download() as started:
            button.click()
        started.value.save_as(path := folder / started.value.suggested_filename)
        return path
    button.click()  # Playwright does not hear of a file that a script gives to Firefox
    deadline = time.monotonic() + page.patience_s
    while not (found := _whole_files(page.downloads)):
        assert time.monotonic() < deadline, "nothing was downloaded"
        page.wait_for_timeout(20)
    return Path(shutil.move(found[0], folder / found[0].name))


def _whole_files(folder):
    """Firefox makes an empty file, and then renames a part to it."""
    files = list(folder.iterdir())
    return [] if any(file.suffix == ".part" for file in files) else [file for file in files if file.stat().st_size]
